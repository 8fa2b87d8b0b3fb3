"""Qualtran's registers and their values. Each element of a register is one port."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from qualtran import QBit, QUInt, Register, Side

from bloqs.engine.leaves import Outcomes
from bloqs.engine.record import Port, Role


class Element(NamedTuple):
    """One element of a register, and the port that stands for it."""

    register: Register
    idx: tuple[int, ...]
    port: Port


def elements(registers: Iterable[Register]) -> list[Element]:
    return [Element(reg, idx, _port_of(reg, idx)) for reg in registers for idx in reg.all_idxs()]


def _port_of(register: Register, index: tuple[int, ...]) -> Port:
    name = "_".join([register.name, *map(str, index)])
    role = Role.OUTCOMES if isinstance(register.dtype, Outcomes) else Role.UNDECLARED
    return Port(name, int(register.bitsize), register.side, role)


def dtype_of(port: Port) -> Any:
    return Outcomes(port.width) if port.role is Role.OUTCOMES else plain_dtype(port.width)


def plain_dtype(width: Any) -> Any:
    return QBit() if width == 1 else QUInt(width)


def port_values(bloq: Any, values: Mapping[str, Any], side: Side) -> dict[str, int]:
    """The unsigned value of each port on one side, from the registers' own values."""
    unsigned = {}
    for register, index, port in elements(bloq.signature):
        if port.side & side:
            value = np.asarray(values[register.name], object)[index]
            try:
                bits = list(register.dtype.to_bits(value))
            except ValueError:
                bits = []
            if len(bits) != port.width:
                verb = "returns" if side is Side.RIGHT else "is given"
                raise ValueError(f"{bloq} {verb} {value}, which does not fit register {port.name}")
            unsigned[port.name] = int("".join(str(int(bit)) for bit in bits), 2)
    return unsigned


def register_values(bloq: Any, unsigned: Mapping[str, int], side: Side) -> dict[str, Any]:
    """The inverse of `port_values`."""
    values: dict[str, Any] = {}
    for register, index, port in elements(bloq.signature):
        if port.side & side:
            value = unsigned[port.name]
            if register.dtype != dtype_of(port):
                value = register.dtype.from_bits([int(bit) for bit in f"{value:0{port.width}b}"])
            if register.shape:
                kind = np.int64 if isinstance(value, int) and port.width < 64 else object
                values.setdefault(register.name, np.empty(register.shape, kind))[index] = value
            else:
                values[register.name] = value
    return values
