"""Any circuit that holds generators, as a list of their steps and of its own calls between them.

It is read from the same `define` as the gates are, so the two cannot disagree. No sampler is
compiled for it.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import attrs
import numpy as np
from attrs import frozen
from qualtran import Side

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.arithmetic.amplitudes.gradient import PhaseGradient
from bloqs.compiler import Circuit, LibraryCircuit, Wires
from bloqs.compiler.circuit import Controlled, Inverse, unwrap
from bloqs.compiler.control import control_bits
from bloqs.compiler.dense import adjoints
from bloqs.compiler.foreign import Imported
from bloqs.compiler.summaries import noted
from bloqs.engine.gates import ALLOC, AND, CCX, FREE, UNAND, Gate
from bloqs.engine.masks import Scattered, mask_of
from bloqs.engine.record import Node, Op, Pair, Port, Record, Role, flattened, spine
from bloqs.oracles.interface import Oracle
from bloqs.stages.pairing import Pairing
from bloqs.stages.steps import LevelBuilder


class Contents(NamedTuple):
    """What a circuit holds, wherever that is."""

    oracles: frozenset[Oracle] = frozenset()
    has_steps: bool = False


def contents(circuit: Any) -> Contents:
    return noted(circuit, _contents) if isinstance(circuit, Circuit) else Contents()


def _contents(circuit: Circuit) -> Contents:
    # One of ours can only hold what it was given, and need not be compiled to know.
    if circuit.rewrites:
        return contents(circuit.rewrites)
    if isinstance(circuit, LibraryCircuit) and not isinstance(circuit, Imported):
        parts: list[Any] = list(_given_to(circuit))
    else:
        parts = [] if circuit.symbolic else [op.callee for op in circuit.written_record().ops]
    inner = [contents(part) for part in dict.fromkeys(parts)]
    oracles = {part for part in parts if isinstance(part, Oracle)}
    has_levels = any(getattr(part, "is_level", False) for part in parts)
    has_steps = circuit.applies_steps or has_levels or any(part.has_steps for part in inner)
    return Contents(frozenset(oracles.union(*(part.oracles for part in inner))), has_steps)


def _given_to(value: Any) -> Iterator[Circuit | Oracle]:
    is_record = attrs.has(type(value))
    for part in attrs.astuple(value, recurse=False) if is_record else value:
        if isinstance(part, Circuit | Oracle):
            yield part
        elif attrs.has(type(part)) or (isinstance(part, tuple) and not _is_numbers(part)):
            yield from _given_to(part)


def _is_numbers(values: tuple[Any, ...]) -> bool:
    """A table's entries are too many to look through. A named tuple can hold anything."""
    return type(values) is tuple and (not values or type(values[0]) is int)


class Placed(NamedTuple):
    """A gate, a `Level` or another circuit, where the `controls` have their `values`.

    Its registers pass through, and lie on `qubits` in order, each most significant first.
    """

    part: Any
    qubits: tuple[int, ...]
    inverted: bool = False
    controls: tuple[int, ...] = ()
    values: tuple[int, ...] = ()


class LevelCircuit(NamedTuple):
    """The registers are its first qubits. Any others are work qubits that outlive some part."""

    parts: Sequence[Placed]
    qubits: int


def level_circuit(
    circuit: Circuit, widest: float = inf, opens_pairings: bool = True
) -> LevelCircuit:
    """For a circuit whose registers pass through. Other calls are opened only beyond `widest`.

    A `Pairing` is a few CNOTs, which serve better than its matrix unless the key is to change.
    """
    lowering, start, registers = _Lowering(circuit, widest, opens_pairings), 0, []
    for port in circuit.ports:
        registers.append(range(start, start := start + port.width)[::-1])
    lowering.count = start
    parts = lowering.call(circuit, registers)
    return LevelCircuit(parts, lowering.count)


@frozen(eq=False)
class _Fragment(LibraryCircuit):
    """One pair of `owner`, on the wires that it finds."""

    owner: Circuit
    pair: Record

    symbolic = False

    def written_record(self) -> Record:
        return self.pair

    def __str__(self) -> str:
        return f"part of {self.owner}"


# A phase gradient only mediates rotations, and has no qubit here.
_Qubits = Sequence[int | None]


class _Lowering:
    def __init__(self, whole: Circuit, widest: float, opens_pairings: bool) -> None:
        self._whole, self._widest, self._opens_pairings = whole, widest, opens_pairings
        self._free: list[int] = []
        self.count = 0

    def call(self, callee: Any, registers: list[Any]) -> list[Placed]:
        """Replaces each register that is created, in `registers`, by its qubits."""
        passes = all(port.side is Side.THRU for port in callee.ports)
        core = unwrap(callee)[0]
        stays_whole = sum(map(len, registers)) <= self._widest or is_multiplexed(core)
        if isinstance(core, Pairing):
            stays_whole = not self._opens_pairings
        if isinstance(callee, Gate):
            return [self._placed(callee, registers)]
        if isinstance(callee, Inverse) and passes and not callee.has_own_inverse:
            parts = self.call(callee.forward, registers)
            return [part._replace(inverted=not part.inverted) for part in reversed(parts)]
        if isinstance(callee, Controlled) and passes:
            cut = len(callee.ports) - len(callee.inner.ports)
            controls, values = (
                self._placed(callee, registers[:cut]).qubits,
                control_bits(callee.spec),
            )
            return [
                part._replace(controls=controls + part.controls, values=values + part.values)
                for part in self.call(callee.inner, registers[cut:])
            ]
        if callee.rewrites and passes:
            return self.call(callee.rewrites, registers)
        if passes and stays_whole and not contents(callee).has_steps:
            return [self._placed(callee, registers)]
        return self._opened(callee, registers)

    def _placed(self, part: Any, registers: Sequence[_Qubits]) -> Placed:
        qubits = tuple(qubit for register in registers for qubit in reversed(register))
        if None in qubits:
            raise self._refusal(f"{part} adds into a phase gradient that a generator shares")
        return Placed(part, qubits)  # type: ignore[arg-type]

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self._whole} has no level circuit, since {cause}: use its gates")

    def _opened(self, circuit: Any, registers: list[Any]) -> list[Placed]:
        record = level_record(circuit)
        place: dict[int, int | None] = {}
        for (port, wires), qubits in zip(record.registers(), registers, strict=True):
            place.update(zip(wires, qubits, strict=True) if port.side & Side.LEFT else ())
        parts = [part for node in record.nodes for part in self._node(circuit, record, node, place)]
        for index, (port, wires) in enumerate(record.registers()):
            if port.side is Side.RIGHT:
                registers[index] = [place[wire] for wire in wires]
        return parts

    def _node(self, owner: Any, record: Record, node: Node, place: dict[int, Any]) -> list[Placed]:
        if isinstance(node, Op):
            return [part for op in _single_calls(node) for part in self._op(op, place)]
        if (found := _closed_wires(node)) is not None and len(found) <= self._widest:
            ports = (Port("wires", len(found)),)
            fragment = _Fragment(owner, Record(ports, (found,), [node], record.wire_count))
            return [self._placed(fragment, [[place[wire] for wire in found]])]
        inside = [*node.compute, *node.body, *node.undo]
        return [part for item in inside for part in self._node(owner, record, item, place)]

    def _op(self, op: Op, place: dict[int, Any]) -> list[Placed]:
        callee: Any = op.callee
        if any(port.role is Role.OUTCOMES for port in callee.ports):
            raise self._refusal("it holds the outcome of a measurement")
        if isinstance(unwrap(callee)[0], PhaseGradient):
            place.update(dict.fromkeys(op.arguments[0]))
            return []
        if callee in (ALLOC, AND):
            self._free = self._free or [self.count]
            self.count = max(self.count, self._free[-1] + 1)
            place[op.arguments[-1][0]] = self._free.pop()
        registers = [[place.get(wire) for wire in wires] for wires in op.arguments]
        if callee in (FREE, UNAND):
            self._free.append(place[op.arguments[-1][0]])
        if callee in (ALLOC, FREE):
            return []
        parts = self.call(CCX if callee in (AND, UNAND) else callee, registers)
        for wires, qubits in zip(op.arguments, registers, strict=True):
            place.update(zip(wires, qubits, strict=True))
        return parts


def level_record(circuit: Circuit) -> Record:
    """Its written record, in which each of its own steps is one call."""
    if not circuit.applies_steps:
        return circuit.written_record()
    return circuit.record_from(circuit.define, circuit.input_ports(), LevelBuilder())


def _single_calls(op: Op) -> Iterator[Op]:
    if op.times == 1:
        yield op
    else:
        yield from (Op(op.callee, tuple(zip(row))) for row in zip(*op.arguments, strict=True))


def _closed_wires(pair: Pair) -> Wires | None:
    """The wires that a pair finds, if it holds no step and leaves the same wires."""
    found = touched = 0
    for op in flattened([pair]):
        inner = unwrap(op.callee)[0]
        if (
            contents(op.callee).has_steps
            or is_multiplexed(inner)
            or isinstance(inner, PhaseGradient)
        ):
            return None
        touched |= sum(mask_of(w) for port, w in op.registers() if port.side is Side.RIGHT)
        for wires in op.arguments:
            found |= mask_of(wires) & ~touched
            touched |= mask_of(wires)
    calls = (item for item in spine([pair]) if isinstance(item, Op))
    is_closed = all(port.side is Side.THRU for op in calls for port in op.callee.ports)
    return Scattered(found) if is_closed and found else None


def applied(levels: LevelCircuit, columns: np.ndarray, inverted: bool) -> np.ndarray:
    """Its action, or its adjoint's, on each column: a dense state of all its qubits."""
    tensor = columns.astype(complex).reshape(*(2,) * levels.qubits, -1)
    for part, qubits, backwards, controls, values in levels.parts[:: -1 if inverted else 1]:
        axes = (*controls, *qubits)
        view = np.moveaxis(tensor, axes, range(len(axes)))[values]
        block = view.reshape(1 << len(qubits), -1)
        view[...] = as_part(part).applied_to(block, backwards != inverted).reshape(view.shape)
    return tensor.reshape(columns.shape)


def as_part(part: Any) -> Circuit:
    return Imported(part.as_bloq()) if isinstance(part, Gate) else part


def is_multiplexed(part: Any) -> bool:
    """Whether it gives a small matrix for each value of its first qubits."""
    return part.is_level or (isinstance(part, ValueGate) and not part.gradient_bits)


def matrices_of(part: Any, inverted: bool) -> np.ndarray:
    """Those of a part that `is_multiplexed`, or else its one matrix."""
    if part.is_level:
        return part.matrices(inverted)
    if is_multiplexed(part):
        matrices = part.matrices(range(1 << part.inputs().get("value", 0)))
        return adjoints(matrices) if inverted else matrices
    identity = np.eye(1 << sum(port.width for port in part.ports), dtype=complex)
    return as_part(part).applied_to(identity, inverted)[None]
