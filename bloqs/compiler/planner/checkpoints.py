"""Cuts a long computation into stretches that are each undone at once (Bennett, 1989).

What a stretch hands on is copied first, so the copies stay as junk in place of all its work.
"""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from attrs import frozen
from qualtran import Side

from bloqs.compiler.circuit import Circuit, LibraryCircuit
from bloqs.compiler.planner.blocks import Effects, analysed
from bloqs.compiler.planner.choices import Choice
from bloqs.compiler.planner.cleaning import Cleaned
from bloqs.compiler.planner.rewriting import Names, Rewriting, checked, junk_of, with_leftovers
from bloqs.compiler.scratch import scratch
from bloqs.engine.masks import Scattered, mask_of
from bloqs.engine.record import Action, Node, Op, Port, Record, Role, Wires, flattened, spine

_MOST_STRETCHES = 16


class _Span(NamedTuple):
    """The nodes from `start` to `stop`, and the wires that are live after them."""

    start: int
    stop: int
    cost: Choice
    effects: Effects
    live: int

    def then(self, later: "_Span") -> "_Span":
        effects = self.effects.then(later.effects)
        return _Span(self.start, later.stop, self.cost.then(later.cost), effects, later.live)


def _wires_on(side: Side, record: Record) -> int:
    ports = (
        wires for port, wires in record.registers() if port.side & side and not port.is_leftover
    )
    return sum(map(mask_of, ports))


@scratch
def _shortest_spans(circuit: Circuit) -> list[_Span]:
    """Each adds about as many qubits. None begins inside a pair."""
    record, blocks, _ = analysed(circuit)
    spans, live, growth = list[_Span](), _wires_on(Side.LEFT, record), 0
    start, cost, effects = 0, Choice(), Effects()
    for stop, block in enumerate(blocks, 1):
        for op in flattened([block.node]):
            cost = cost.then(Choice.of(op.callee, op.times, undone=True))
        for call in (item for item in spine([block.node]) if isinstance(item, Op)):
            live &= ~sum(mask_of(w) for port, w in call.registers() if port.side is Side.LEFT)
            live |= sum(mask_of(w) for port, w in call.registers() if port.side is Side.RIGHT)
        effects = effects.then(block.effects)
        share = (growth + cost.growth) * _MOST_STRETCHES
        if (share >= (len(spans) + 1) * circuit.summary.growth and cost.toffoli) or stop == len(
            blocks
        ):
            spans.append(_Span(start, stop, cost, effects, live))
            start, growth, cost, effects = stop, growth + cost.growth, Choice(), Effects()
    return spans


def _stretches(circuit: Circuit, count: int) -> list[tuple[_Span, int]]:
    """`count` spans, each with the wires that it changes and that are needed after it."""
    spans = _shortest_spans(circuit)
    cuts = pairwise(len(spans) * index // count for index in range(count + 1))
    needed, stretches = _wires_on(Side.RIGHT, analysed(circuit).record), []
    for span in reversed([reduce(_Span.then, spans[start:stop]) for start, stop in cuts]):
        stretches.append((span, span.effects.changed & span.live & needed))
        needed |= span.effects.found
    return stretches[::-1]


def _registers(span: _Span, results: int) -> dict[Port, Wires]:
    found, changed = span.effects.found, span.effects.changed
    groups = (
        ("x", found & ~changed, Side.THRU, Role.KEPT),
        ("before", found & changed, Side.LEFT, Role.CHANGED),
        ("after", results, Side.RIGHT, Role.CHANGED),
    )
    return {
        Port(name, mask.bit_count(), *kind): Scattered(mask) for name, mask, *kind in groups if mask
    }


@frozen(cache_hash=True)
class _Stretch(LibraryCircuit):
    """One of `count` stretches of `original`. It consumes the wires that it changes."""

    original: Circuit
    count: int
    index: int

    @property
    def spells_table(self) -> bool:  # type: ignore[override]
        return self.original.spells_table

    def written_record(self) -> Record:
        whole = analysed(self.original).record
        span, results = _stretches(self.original, self.count)[self.index]
        nodes = whole.nodes[span.start : span.stop]
        return checked(
            with_leftovers(_registers(span, results), nodes, Names(whole.wire_count)), self
        )

    def __str__(self) -> str:
        return f"{self.original}, part {self.index + 1}"


@frozen(cache_hash=True)
class Checkpointed(Rewriting):
    """`original` in `count` stretches, of which all but the last are undone at once."""

    original: Circuit
    count: int

    def rewritten(self) -> Record:
        whole = analysed(self.original).record
        names, nodes = Names(whole.wire_count), list[Node]()
        *early, (last, _) = _stretches(self.original, self.count)
        for index, stretch in enumerate(early):
            callee = Cleaned(_Stretch(self.original, self.count, index))
            given = {port.name: wires for port, wires in _registers(*stretch).items()}
            arguments = (given.get(port.name) or names.take(port.width) for port in callee.ports)
            nodes.append(Op(callee, tuple(arguments)))
        return with_leftovers(dict(whole.registers()), [*nodes, *whole.nodes[last.start :]], names)


@scratch
def checkpointed(circuit: Circuit) -> list[tuple[Choice, Circuit]]:
    """The forms with checkpoints, and what each costs."""
    record, blocks, reads_junk = analysed(circuit)
    is_classical = all(block.effects.action is Action.CLASSICAL for block in blocks)
    owes_signs = any(p.role is Role.OUTCOMES for op in record.ops for p in op.callee.ports)
    if circuit.as_bloq() is not circuit or not junk_of(circuit) or len(blocks) < 2:
        return []
    if reads_junk or owes_signs or not is_classical:
        return []
    # A register that passes through must come out on the qubits that it went in on.
    passing = sum(mask_of(wires) for port, wires in record.registers() if port.side is Side.THRU)
    most, forms = len(_shortest_spans(circuit)), list[tuple[Choice, Circuit]]()
    for count in sorted({min(count, most) for count in (2, 3, 4, 6, 8, _MOST_STRETCHES)} - {1}):
        *early, (last, _) = _stretches(circuit, count)
        if all(results and not passing & span.effects.changed for span, results in early):
            copies = (Choice(results.bit_count(), results.bit_count()) for _, results in early)
            costs = map(Choice.around, (span.cost for span, _ in early), copies)
            forms.append((reduce(Choice.then, [*costs, last.cost]), Checkpointed(circuit, count)))
    return forms
