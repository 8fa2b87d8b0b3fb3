"""Controlled circuits. Compute/uncompute pairs cancel by themselves and stay uncontrolled.

Where the control is 0, a qubit created outside such a pair stays zero until it is consumed.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import frozen
from qualtran import Bloq, CtrlSpec, DecomposeTypeError, Side
from qualtran.bloqs.mcmt.specialized_ctrl import get_ctrl_system_1bit_cv_from_bloqs

from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.circuit import Circuit, Inverse
from bloqs.compiler.gates import ALLOC, CCX, CX, CZ, FREE, Gate, H, S, T, X, Z
from bloqs.compiler.record import Callee, Op, Port, Record, Wires

_ONE_MORE_CONTROL = {X: CX, CX: CCX, Z: CZ}


class NotControllable(DecomposeTypeError):
    """The circuit creates or consumes qubits in a way that has no controlled form."""


def with_control(callee: Any) -> Any:
    """`callee` under one control qubit, which becomes its first register."""
    if any(port.side is not Side.THRU for port in callee.summary.ports):
        raise NotControllable(f"{callee} creates or consumes qubits, so it cannot be controlled")
    return _controlled(callee)


def _controlled(callee: Any) -> Any:
    if isinstance(callee, Gate):
        return _ONE_MORE_CONTROL.get(callee) or _ControlledGate(callee)
    if isinstance(callee, Inverse):
        return _controlled(callee.forward).adjoint()
    return callee.under_control() or Controlled(callee)


def control_system(circuit: Circuit, ctrl_spec: CtrlSpec) -> Any:
    """Qualtran's `get_ctrl_system`, which falls back on Qualtran's own construction."""
    try:
        controlled = with_control(circuit)
        name = controlled.summary.ports[0].name
    except DecomposeTypeError:
        return Bloq.get_ctrl_system(circuit, ctrl_spec)
    return get_ctrl_system_1bit_cv_from_bloqs(
        circuit, ctrl_spec, current_ctrl_bit=None, bloq_with_ctrl=controlled, ctrl_reg_name=name
    )


@frozen(cache_hash=True)
class Controlled(Circuit):
    """`inner` where the qubit `ctrl` is 1, and nothing where it is 0."""

    inner: Circuit

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return self.inner.stage

    @property
    def self_inverse(self) -> bool:  # type: ignore[override]
        return self.inner.self_inverse

    def record(self, *, list_junk: bool = True) -> Record:
        inner = self.inner.record()
        if _pair_straddles_control(inner):
            raise NotControllable(f"{self.inner} has a qubit with only one end in a `within`")
        ctrl = inner.wire_count
        name = "ctrl"
        while any(port.name == name for port in inner.ports):
            name += "2"
        ops = [
            op
            if op.paired or op.callee in (ALLOC, FREE)
            else Op(_controlled(op.callee), ([ctrl] * op.times, *op.arguments), op.times)
            for op in inner.ops
        ]
        return Record((Port(name, 1), *inner.ports), ([ctrl], *inner.port_wires), ops, ctrl + 1)

    def __str__(self) -> str:
        return f"C[{self.inner}]"


def _pair_straddles_control(record: Record) -> bool:
    """Whether a qubit is created with the control and consumed without it, or the reverse."""

    def one_sided(ports: Sequence[Port], arguments: Sequence[Wires]) -> Iterator[Wires]:
        return (w for port, w in zip(ports, arguments, strict=True) if port.side is not Side.THRU)

    def ends(paired: bool) -> Iterator[Wires]:
        for op in record.ops:
            if op.paired == paired:
                yield from one_sided(op.callee.summary.ports, op.arguments)

    controlled = set().union(*one_sided(record.ports, record.port_wires), *ends(paired=False))
    return bool(controlled) and not all(map(controlled.isdisjoint, ends(paired=True)))


@frozen(cache_hash=True)
class _ControlledGate(Circuit):
    gate: Gate

    def inputs(self) -> Mapping[str, int]:
        entering = [port.name for port in self.gate.summary.ports if port.side & Side.LEFT]
        return dict.fromkeys(["ctrl", *entering], 1)

    def consumed(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.gate.summary.ports if port.side is Side.LEFT)

    def define(self, c: Builder, ctrl: Wires, q0: Wires, **rest: Wires) -> Outputs | None:
        if self.gate.summary.tally.hadamards:
            # H is X in a basis an eighth of a turn away.
            def turn_basis() -> None:
                for gate in (S, H, T):
                    c.gate(gate, *q0)

            with c.within(turn_basis):
                c.gate(CX, *ctrl, *q0)
            return None
        # The first qubit of every other gate acts as a control.
        with c.within(lambda: c.logical_and(*ctrl, *q0)) as both:
            return c.call(self.gate, q0=[both], **rest) or None

    def __str__(self) -> str:
        return f"C[{self.gate}]"


def unwrap(circuit: Callee) -> tuple[Any, bool, int]:
    """The circuit under any adjoints and controls, whether it is inverted, and its controls."""
    inverted, controls = False, 0
    while isinstance(circuit, Inverse | Controlled):
        if isinstance(circuit, Inverse):
            circuit, inverted = circuit.forward, not inverted
        else:
            circuit, controls = circuit.inner, controls + 1
    return circuit, inverted, controls
