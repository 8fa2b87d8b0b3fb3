"""Puts a record under control. Compute/uncompute pairs cancel by themselves and stay uncontrolled.

Where the control is 0, a qubit created outside such a pair stays zero until it is consumed. So a
register that a controlled circuit creates is zero there.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import qualtran
from qualtran import Bloq, CtrlSpec, DecomposeTypeError, QBit, Register, Side

from bloqs.compiler.builder import Builder, Outputs
from bloqs.engine.gates import ALLOC, CCX, CX, CZ, FREE, Gate, H, S, T, X, Z, phase_gates
from bloqs.engine.record import (
    Callee,
    Node,
    Op,
    Pair,
    Port,
    Record,
    Role,
    Wires,
    flattened,
    rebuilt,
    spine,
)

ONE_MORE_CONTROL = {X: CX, CX: CCX, Z: CZ}


class NotControllable(DecomposeTypeError):
    """The circuit creates or consumes qubits in a way that has no controlled form."""


def is_on_qubits(spec: CtrlSpec) -> bool:
    """Whether the controls are a known number of qubits, with known values."""
    return not spec.is_symbolic() and not spec.num_cbits


def control_registers(inner: Bloq, spec: CtrlSpec | None) -> Sequence[Register]:
    """The registers that go before those of `inner`. No `spec` is one qubit set to 1."""
    if spec:
        return qualtran.Controlled(inner, spec).ctrl_regs
    name, taken = "ctrl", {register.name for register in inner.signature}
    while name in taken:
        name += "2"
    return [Register(name, QBit())]


def control_bits(spec: CtrlSpec | None) -> tuple[int, ...]:
    """The value that each control qubit must have, in the order of the big-endian index."""
    return tuple(map(int, *spec.to_cirq_cv().expand())) if spec else (1,)


def conjoined_record(ports: Sequence[Port], bits: Sequence[int], target: Callee) -> Record:
    """Calls `target` with its first qubit set where the first qubits of `ports` equal `bits`."""
    c = Builder()
    wires = [c.reserve(p.width) if p.side is Side.RIGHT else c.receive(p.width) for p in ports]
    cut = len(ports) - len(target.summary.ports) + 1
    controls = [wire for register in wires[:cut] for wire in reversed(register)]

    def conjoin() -> int:
        c.each(X, [wire for wire, bit in zip(controls, bits, strict=True) if not bit])
        return reduce(c.logical_and, controls)

    with c.within(conjoin) as flag:
        c.append(Op(target, ([flag], *wires[cut:])))
    return Record(tuple(ports), tuple(wires), c.nodes, c.reserve(0).start)


def controlled_record(
    inner: Record, control: Port, controlled: Callable[[Callee], Callee], owner: str
) -> Record:
    """`inner` with `control` as its first register. `controlled` gives each callee one."""
    if _pair_straddles_control(inner):
        raise NotControllable(f"{owner} has a qubit with only one end in a `within`")
    ctrl = inner.wire_count

    def under_control(op: Op) -> Op:
        if op.callee in (ALLOC, FREE):
            return op
        if any(port.role is Role.OUTCOMES for port in op.callee.ports):
            raise NotControllable(f"{owner} repairs a measurement outside every `within`")
        return Op(controlled(op.callee), ([ctrl] * op.times, *op.arguments), op.times)

    nodes = rebuilt(inner.nodes, under_control)
    return Record((control, *inner.ports), ([ctrl], *inner.port_wires), nodes, ctrl + 1)


def _calls(nodes: Sequence[Node]) -> Iterator[tuple[Op, bool]]:
    """Each call in order, and whether it is in a half of some pair."""
    for item in spine(nodes):
        if isinstance(item, Op):
            yield item, False
        else:
            half = item.compute if isinstance(item, Pair) else item.pair.undo
            yield from ((op, True) for op in flattened(half))


def _pair_straddles_control(record: Record) -> bool:
    """Whether a qubit is created with the control and consumed without it, or the reverse.

    A pair may borrow a qubit for a circuit that works in place, since that takes any value.
    """

    def wires_on(side: Side, ports: Sequence[Port], arguments: Sequence[Wires]) -> set[int]:
        chosen = (w for port, w in zip(ports, arguments, strict=True) if port.side is side)
        return set().union(*chosen)

    own = record.ports, record.port_wires
    controlled = wires_on(Side.LEFT, *own) | wires_on(Side.RIGHT, *own)
    in_pairs, borrowed = set[int](), set[int]()
    for op, paired in _calls(record.nodes):
        call = op.callee.summary.ports, op.arguments
        consumed, created = wires_on(Side.LEFT, *call), wires_on(Side.RIGHT, *call)
        if paired and len(created) >= len(consumed):
            borrowed |= consumed - in_pairs
        (in_pairs if paired else controlled).update(consumed, created)
    return not controlled.isdisjoint(in_pairs - borrowed)


def control_gate(c: Builder, gate: Gate, ctrl: Wires, q0: Wires, **rest: Wires) -> Outputs | None:
    """Writes a controlled gate that is not itself elementary."""
    if gate.is_global:
        for part in phase_gates(gate.turns, gate.bits):
            c.gate(part, *ctrl)
        return None
    if gate.summary.tally.hadamards:
        # H is X in a basis an eighth of a turn away.
        def turn_basis() -> None:
            for turn in (S, H, T):
                c.gate(turn, *q0)

        with c.within(turn_basis):
            c.gate(CX, *ctrl, *q0)
        return None
    # The first qubit of every other gate acts as a control.
    with c.within(lambda: c.logical_and(*ctrl, *q0)) as both:
        return c.call(gate, q0=[both], **rest) or None
