"""Brings any Qualtran bloq under the compiler: by its decomposition, or as one opaque call."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from attrs import frozen
from qualtran import (
    Bloq,
    CompositeBloq,
    DecomposeNotImplementedError,
    DecomposeTypeError,
    LeftDangle,
    RightDangle,
    Side,
)
from qualtran.bloqs import basic_gates, bookkeeping, mcmt
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

from bloqs.compiler.builder import Builder
from bloqs.compiler.circuit import Circuit, Columns
from bloqs.compiler.gates import AND, CX, GATES, UNAND, Gate, Kind, S, T, X, Z, phase
from bloqs.compiler.record import Op, Port, Record, Summary, Tally, Wires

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
_NO_DECOMPOSITION = (DecomposeNotImplementedError, DecomposeTypeError)


class NoCircuitError(ValueError):
    """Gates or values were asked of a bloq that has none."""


def as_circuit(bloq: Bloq) -> Circuit:
    if isinstance(bloq, Circuit):
        return bloq
    if not isinstance(bloq, Bloq):
        raise TypeError(f"expected a Qualtran bloq, not {type(bloq).__name__}")
    return Imported(bloq) if _decomposition(bloq) else Opaque(bloq)


class _Foreign(Circuit):
    """Has one port for each element of each register of `bloq`."""

    bloq: Bloq

    def _elements(self) -> list[tuple[Any, tuple[int, ...], Port]]:
        return [
            (reg, idx, Port("_".join([reg.name, *map(str, idx)]), reg.bitsize, reg.side))
            for reg in self.bloq.signature
            for idx in reg.all_idxs()
        ]

    @property
    def symbolic(self) -> bool:
        return any(register.is_symbolic() for register in self.bloq.signature)

    def as_bloq(self) -> Bloq:
        return self.bloq

    def adjoint(self) -> Circuit:
        return as_circuit(self.bloq.adjoint())

    def under_control(self) -> Circuit:
        return as_circuit(self.bloq.controlled())

    def __str__(self) -> str:
        return str(self.bloq)


@frozen(cache_hash=True)
class Opaque(_Foreign):
    """A bloq with no decomposition. It costs what it declares and runs by its classical action."""

    bloq: Bloq

    def record(self, *, list_junk: bool = True) -> Record:
        raise NoCircuitError(f"{self} has no decomposition into gates")

    def derive_summary(self) -> Summary:
        ports = tuple(port for _, _, port in self._elements())
        qubits = max(int(get_cost_value(self.bloq, QubitCount())), sum(p.width for p in ports))
        return Summary(ports, _declared(self.bloq), _declared(self.bloq.adjoint()), qubits, {})

    def act(self, **columns: Sequence[int]) -> Columns:
        results = [
            self._act_once(dict(zip(columns, row, strict=True)))
            for row in zip(*columns.values(), strict=True)
        ]
        return {name: [result[name] for result in results] for name in results[0]}

    def _act_once(self, values: Mapping[str, int]) -> dict[str, int]:
        given: dict[str, Any] = {}
        for register, index, port in self._elements():
            if port.side & Side.LEFT:
                bits = [int(bit) for bit in f"{values[port.name]:0{port.width}b}"]
                value = register.dtype.from_bits(bits)
                if register.shape:
                    given.setdefault(register.name, np.empty(register.shape, object))[index] = value
                else:
                    given[register.name] = value
        returned: Any = self.bloq.on_classical_vals(**given)
        if returned is NotImplemented:
            raise NoCircuitError(
                f"{self} has neither a decomposition nor a classical action, so it can be "
                "counted but not simulated"
            )
        results = {}
        for register, index, port in self._elements():
            if port.side & Side.RIGHT:
                value = np.asarray(returned[register.name], object)[index]
                results[port.name] = int(
                    "".join(str(int(b)) for b in register.dtype.to_bits(value)), 2
                )
        return results


@frozen(cache_hash=True)
class Imported(_Foreign):
    """A bloq read through its decomposition."""

    bloq: Bloq

    def record(self, *, list_junk: bool = True) -> Record:
        composite = _decomposition(self.bloq)
        assert composite is not None
        c = Builder()
        elements = self._elements()
        inputs = {port: c.receive(port.width) for *_, port in elements if port.side & Side.LEFT}
        produced: dict[Any, Wires] = {
            (LeftDangle, reg.name, idx): inputs[port]
            for reg, idx, port in elements
            if port in inputs
        }

        def arriving(connections: Any) -> dict[Any, Wires]:
            return {
                (link.right.reg.name, link.right.idx): produced.pop(
                    (link.left.binst, link.left.reg.name, link.left.idx)
                )
                for link in connections
            }

        for instance, before, _ in composite.iter_bloqnections():
            for (name, index), wires in _apply(c, instance.bloq, arriving(before)).items():
                produced[instance, name, index] = wires
        final = arriving(k for k in composite.connections if k.right.binst is RightDangle)
        leaving = {port: final[r.name, i] for r, i, port in elements if port.side & Side.RIGHT}
        outputs = _restore_order(c, inputs, leaving)
        ports = tuple(port for *_, port in elements)
        wires = tuple((inputs | outputs)[port] for port in ports)
        return Record(ports, wires, c.ops, c.reserve(0).start)


@lru_cache(maxsize=256)
def _decomposition(bloq: Bloq) -> CompositeBloq | None:
    if isinstance(bloq, CompositeBloq):
        return bloq
    if _is_elementary(bloq):
        return bloq.as_composite_bloq()
    try:
        return bloq.decompose_bloq()
    except _NO_DECOMPOSITION:
        return None


def _declared(bloq: Bloq) -> Tally:
    try:
        cost = get_cost_value(bloq, QECGatesCost())
    except _NO_DECOMPOSITION:
        return Tally(opaque_calls=1)
    counts = (cost.and_bloq, cost.toffoli, cost.cswap, cost.t, cost.rotation, cost.clifford)
    tally = Tally(*map(int, (*counts, cost.measurement)))
    return tally._replace(opaque_calls=1, toffoli_depth=tally.toffoli)


def _is_elementary(bloq: Bloq) -> bool:
    others = (mcmt.And, basic_gates.TwoBitSwap, basic_gates.Identity, basic_gates.ZPowGate)
    return bloq in _SAME_GATE or isinstance(bloq, others)


def _apply(c: Builder, bloq: Bloq, given: dict[Any, Wires]) -> dict[Any, Wires]:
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
    _emit(c, bloq, arguments)
    return {
        key: wires
        for (reg, key), wires in zip(slots, arguments, strict=True)
        if reg.side & Side.RIGHT
    }


def _emit(c: Builder, bloq: Bloq, arguments: tuple[Wires, ...]) -> None:
    if bloq in _SAME_GATE:
        c.append(Op(_SAME_GATE[bloq], arguments))
    elif isinstance(bloq, bookkeeping.Allocate | basic_gates.ZeroState):
        c.each(GATES[Kind.ALLOC], *arguments)
    elif isinstance(bloq, bookkeeping.Free | basic_gates.ZeroEffect):
        c.free(*arguments)
    elif isinstance(bloq, mcmt.And):
        negated = [
            w[0] for w, value in zip(arguments, (bloq.cv1, bloq.cv2), strict=False) if not value
        ]
        with c.within(lambda: c.each(X, negated)):
            c.append(Op(UNAND if bloq.uncompute else AND, arguments))
    elif isinstance(bloq, basic_gates.TwoBitSwap):
        _swap(c, arguments[0][0], arguments[1][0])
    elif isinstance(bloq, basic_gates.ZPowGate):
        exponent = sympy.Rational(bloq.exponent)
        for gate in _phase_gates(Fraction(exponent.p, 2 * exponent.q)):
            c.append(Op(gate, arguments))
    elif not isinstance(bloq, basic_gates.Identity):
        c.append(Op(as_circuit(bloq), arguments))


def _phase_gates(turns: Fraction) -> list[Gate]:
    if (8 * turns).denominator > 1:
        return [phase(turns)]
    return [gate for gate, bit in ((T, 1), (S, 2), (Z, 4)) if int(8 * turns) & bit]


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
