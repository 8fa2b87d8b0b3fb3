"""Turns a record into a Qualtran decomposition."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qualtran import BloqBuilder, QBit, Register, Side, Signature

from bloqs.compiler.registers import plain_dtype
from bloqs.engine.gates import ALLOC, FREE
from bloqs.engine.record import Op, Record, Wires

_Layout = list[tuple[Register, dict[tuple[int, ...], Wires]]]


class _Soquets:
    """Finds the soquet for a list of wires, splitting a register only when part of it is used."""

    def __init__(self, bb: BloqBuilder) -> None:
        self._bb = bb
        self._holder: dict[int, tuple[tuple[int, ...], Any, Any]] = {}

    def put(self, wires: Wires, soquet: Any, dtype: Any) -> None:
        self._holder.update(dict.fromkeys(wires, (tuple(wires), soquet, dtype)))

    def take(self, wires: Wires, dtype: Any) -> Any:
        bundle, soquet, held_as = self._holder[wires[0]]
        if bundle == tuple(wires) and (len(bundle) == 1 or held_as == dtype):
            return soquet
        bits = [self._bit(wire) for wire in reversed(wires)]
        return bits[0] if len(bits) == 1 else self._bb.join(np.array(bits), dtype)

    def put_all(self, layout: _Layout, side: Side, soquets: dict[str, Any]) -> None:
        for register, elements in layout:
            if register.side & side:
                held = soquets[register.name]
                for index, wires in elements.items():
                    self.put(wires, held[index] if register.shape else held, register.dtype)

    def take_all(self, layout: _Layout, side: Side) -> dict[str, Any]:
        soquets = {}
        for register, elements in layout:
            if register.side & side:
                taken = np.empty(register.shape, dtype=object)
                for index, wires in elements.items():
                    taken[index] = self.take(wires, register.dtype)
                soquets[register.name] = taken if register.shape else taken[()]
        return soquets

    def _bit(self, wire: int) -> Any:
        bundle, soquet, _ = self._holder[wire]
        if len(bundle) > 1:
            for member, bit in zip(reversed(bundle), self._bb.split(soquet), strict=True):
                self.put((member,), bit, QBit())
        return self._holder[wire][1]


def add_record(
    bb: BloqBuilder, record: Record, signature: Signature, inputs: dict[str, Any]
) -> dict[str, Any]:
    soquets, layout = _Soquets(bb), _layout(signature, record.port_wires)
    soquets.put_all(layout, Side.LEFT, inputs)
    for op in record.ops:
        if op.callee in (ALLOC, FREE):
            # An inverse lists these wires backwards; sorted, a register is freed as it was made.
            wires = sorted(op.arguments[0])
            dtype = plain_dtype(len(wires))
            if op.callee == ALLOC:
                soquets.put(wires, bb.allocate(dtype=dtype), dtype)
            else:
                bb.free(soquets.take(wires, dtype))
        else:
            bloq = op.callee.as_bloq()
            for arguments in _single_calls(op):
                call = _layout(bloq.signature, arguments)
                returned = bb.add_d(bloq, **soquets.take_all(call, Side.LEFT))
                soquets.put_all(call, Side.RIGHT, returned)
    return soquets.take_all(layout, Side.RIGHT)


def _layout(signature: Signature, arguments: Iterable[Wires]) -> _Layout:
    # A register with a shape, such as the two controls of an And, spans one argument an element.
    remaining = iter(arguments)
    return [(reg, {idx: next(remaining) for idx in reg.all_idxs()}) for reg in signature]


def _single_calls(op: Op) -> Iterator[tuple[Wires, ...]]:
    if op.times == 1:
        yield op.arguments
    else:
        for row in zip(*op.arguments, strict=True):
            yield tuple((wire,) for wire in row)
