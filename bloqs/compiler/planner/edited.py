"""A record with the planner's choices made in it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from attrs import field, frozen

from bloqs.compiler.circuit import Circuit
from bloqs.compiler.planner.blocks import Analysis, Block, analysed
from bloqs.compiler.planner.keeping import keep_last
from bloqs.compiler.planner.rewriting import Names, Rewriting, calling, checked, with_leftovers
from bloqs.compiler.scratch import scratch
from bloqs.engine.gates import ERASE, FORGET, Z_IF
from bloqs.engine.masks import mask_of, runs_in
from bloqs.engine.record import Node, Op, Pair, Record, flattened, inverted

# Pairs that lie deeper in one record stay as they are written.
DEEPEST_PAIR = 24


class Closing(NamedTuple):
    """How a pair ends: the Ands that its first half keeps, and whether it is measured away.

    An erased pair is repaired when the calls around it are undone. Only then does it keep Ands.
    """

    kept: int
    erased: bool = False


# By `Block.at`: a call's new callee, None to leave the call out, or a pair's `Closing`.
Edits = tuple[tuple[int, Any], ...]


class _Calls(NamedTuple):
    """Some calls, and those that undo them if these are not the same in reverse."""

    forwards: list[Node]
    backwards: list[Node] | None

    def undoing(self) -> list[Node]:
        return inverted(self.forwards) if self.backwards is None else self.backwards


class _Editor:
    def __init__(self, analysis: Analysis, edits: Edits) -> None:
        self._edits, self._names = dict(edits), Names(analysis.record.wire_count)
        self.calls = self._sequence(analysis.blocks, DEEPEST_PAIR)
        registers = dict(analysis.record.registers())
        self.record = with_leftovers(registers, self.calls.forwards, self._names)

    def _sequence(self, blocks: Iterable[Block], depth: int) -> _Calls:
        parts = [self._block(block, depth) for block in blocks]
        forwards = [node for part in parts for node in part.forwards]
        if all(part.backwards is None for part in parts):
            return _Calls(forwards, None)
        return _Calls(forwards, [node for part in reversed(parts) for node in part.undoing()])

    def _block(self, block: Block, depth: int) -> _Calls:
        node, edit = block.node, self._edits.get(block.at)
        if isinstance(node, Op):
            if block.at in self._edits:
                return _Calls([calling(node, edit, self._names)] if edit else [], None)
            return _Calls([node], None)
        if not depth or not node.mirrored:
            return _Calls([node], None)
        compute, body = (self._sequence(half, depth - 1) for half in (block.compute, block.body))
        first = compute
        if edit and edit.kept:
            first = _Calls(
                [*keep_last(flattened(compute.forwards), edit.kept, self._names)[0]], None
            )
        undo, is_mirrored = first.undoing(), first.backwards is None
        if edit and edit.erased:
            erasures = list(self._erasures(compute.forwards))
            repairs = [Op(Z_IF, op.arguments, op.times) for op in erasures]
            repairs += [Op(FORGET, op.arguments[1:], op.times) for op in erasures]
            repaired = Pair(first.forwards, [*repairs, *body.undoing()], undo)
            return _Calls([*compute.forwards, *body.forwards, *erasures], [repaired])
        pair = Pair(first.forwards, body.forwards, undo, is_mirrored)
        return _Calls([pair], body.backwards and [pair._replace(body=body.backwards)])

    def _erasures(self, compute: Sequence[Node]) -> Iterator[Op]:
        created = with_leftovers({}, compute, self._names)
        for run in (run for wires in created.port_wires for run in runs_in(mask_of(wires))):
            yield Op(ERASE, (run, self._names.take(len(run))), len(run))


@scratch
def _edited(circuit: Circuit, edits: Edits) -> _Editor:
    return _Editor(analysed(circuit), edits)


@scratch
def edited_record(circuit: Circuit, edits: Edits) -> Record:
    return checked(_edited(circuit, edits).record, circuit)


@frozen(cache_hash=True)
class Edited(Rewriting):
    """Does the same as `original` on all its registers, but for those that it leaves over."""

    original: Circuit
    edits: Edits = field(repr=False)

    @property
    def builds_inverse(self) -> bool:  # type: ignore[override]
        return any(isinstance(edit, Closing) and edit.erased for _, edit in self.edits)

    def rewritten(self) -> Record:
        return _edited(self.original, self.edits).record

    def inverse_record(self) -> Record:
        editor = _edited(self.original, self.edits)
        return checked(editor.record.undone_by(editor.calls.undoing()), self)
