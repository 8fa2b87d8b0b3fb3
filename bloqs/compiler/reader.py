"""Reads the decomposition of a Qualtran bloq into a record."""

from collections.abc import Callable, Mapping
from typing import Any

from qualtran import Bloq, CompositeBloq, LeftDangle, RightDangle, Side
from qualtran.bloqs import basic_gates, bookkeeping, mcmt

from bloqs.compiler.builder import Builder
from bloqs.compiler.registers import elements
from bloqs.compiler.stock import STOCK, write_stock
from bloqs.engine.gates import ALLOC, AND, CX, GATES, UNAND, Kind, S, T, X, Z
from bloqs.engine.record import Callee, Op, Port, Record, Wires

_SAME_GATE = {
    gate.as_bloq(): gate
    for gate in (*GATES.values(), Z, S, T, S.adjoint(), T.adjoint())
    if gate.kind not in (Kind.H_OPEN, Kind.H_CLOSE)
}
_REWIRING = (
    bookkeeping.Split,
    bookkeeping.Join,
    bookkeeping.Partition,
    bookkeeping.Split2,
    bookkeeping.Join2,
    bookkeeping.Cast,
)
_TRANSLATED = (
    mcmt.And,
    basic_gates.TwoBitSwap,
    basic_gates.Identity,
    bookkeeping.Allocate,
    bookkeeping.Free,
    *STOCK,
)


class NoCircuitError(ValueError):
    """Gates or values were asked of a bloq that has none."""


def is_elementary(bloq: Bloq) -> bool:
    """Whether `read` has gates of its own for the bloq."""
    return bloq in _SAME_GATE or isinstance(bloq, _TRANSLATED)


def read(bloq: Bloq, composite: CompositeBloq, callee_of: Callable[[Bloq], Callee]) -> Record:
    """The record of `bloq`, whose decomposition is `composite`."""
    c, own = Builder(), elements(bloq.signature)
    inputs = {port: c.receive(port.width) for *_, port in own if port.side & Side.LEFT}
    produced: dict[Any, Wires] = {
        (LeftDangle, reg.name, idx): inputs[port] for reg, idx, port in own if port in inputs
    }

    def arriving(connections: Any) -> dict[Any, Wires]:
        return {
            (link.right.reg.name, link.right.idx): produced.pop(
                (link.left.binst, link.left.reg.name, link.left.idx)
            )
            for link in connections
        }

    for instance, before, _ in composite.iter_bloqnections():
        for (name, index), wires in _apply(c, instance.bloq, arriving(before), callee_of).items():
            produced[instance, name, index] = wires
    final = arriving(k for k in composite.connections if k.right.binst is RightDangle)
    leaving = {port: final[reg.name, idx] for reg, idx, port in own if port.side & Side.RIGHT}
    registers = inputs | _restore_order(c, inputs, leaving)
    ports = tuple(port for *_, port in own)
    return Record(ports, tuple(registers[port] for port in ports), c.nodes, c.reserve(0).start)


def _apply(
    c: Builder, bloq: Bloq, given: dict[Any, Wires], callee_of: Callable[[Bloq], Callee]
) -> dict[Any, Wires]:
    """Records one bloq of a decomposition, and returns its outgoing wires by register element."""
    slots = [(reg, (reg.name, idx)) for reg in bloq.signature for idx in reg.all_idxs()]
    if isinstance(bloq, _REWIRING):
        bits = [w for reg, key in slots if reg.side & Side.LEFT for w in reversed(given[key])]
        rewired: dict[Any, Wires] = {}
        for reg, key in slots:
            if reg.side & Side.RIGHT:
                rewired[key], bits = bits[: reg.bitsize][::-1], bits[reg.bitsize :]
        return rewired
    arguments = tuple(
        c.reserve(reg.bitsize) if reg.side is Side.RIGHT else given[key] for reg, key in slots
    )
    if is_elementary(bloq):
        _emit(c, bloq, arguments)
    else:
        c.append(Op(callee_of(bloq), arguments))
    return {
        key: wires
        for (reg, key), wires in zip(slots, arguments, strict=True)
        if reg.side & Side.RIGHT
    }


def _emit(c: Builder, bloq: Bloq, arguments: tuple[Wires, ...]) -> None:
    if bloq in _SAME_GATE:
        c.append(Op(_SAME_GATE[bloq], arguments))
    elif isinstance(bloq, bookkeeping.Allocate):
        c.each(ALLOC, *arguments)
    elif isinstance(bloq, bookkeeping.Free):
        c.free(*arguments)
    elif isinstance(bloq, mcmt.And):
        negated = [
            w[0] for w, value in zip(arguments, (bloq.cv1, bloq.cv2), strict=False) if not value
        ]
        with c.within(lambda: c.each(X, negated)):
            c.append(Op(UNAND if bloq.uncompute else AND, arguments))
    elif isinstance(bloq, basic_gates.TwoBitSwap):
        _swap(c, arguments[0][0], arguments[1][0])
    elif isinstance(bloq, STOCK):
        write_stock(c, bloq, arguments)


def _swap(c: Builder, left: int, right: int) -> None:
    c.each(CX, [left, right, left], [right, left, right])


def _restore_order(
    c: Builder, inputs: Mapping[Port, Wires], leaving: Mapping[Port, Wires]
) -> dict[Port, Wires]:
    """Swaps each passed-through register back onto the wires it came in on."""
    current = [wire for wires in leaving.values() for wire in wires]
    position = {wire: index for index, wire in enumerate(current)}
    spans, start = {}, 0
    for port in leaving:
        spans[port], start = range(start, start + port.width), start + port.width
    for port, span in spans.items():
        for index, home in zip(span, inputs[port], strict=True) if port.side is Side.THRU else ():
            if home not in position:
                raise NoCircuitError(f"register {port.name} is freed and allocated again")
            if (wire := current[index]) != home:
                _swap(c, wire, home)
                other = position[home]
                current[index], current[other] = home, wire
                position[home], position[wire] = index, other
    return {port: [current[index] for index in span] for port, span in spans.items()}
