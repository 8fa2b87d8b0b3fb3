"""Puts off tidying: a circuit stops once its results are ready, and its inverse starts from there.

So a circuit that XORs a value into a target is written once, and the form that holds the value
for a caller is derived from it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from attrs import field, frozen
from qualtran import Side

from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.circuit import Circuit
from bloqs.compiler.notation import Notation
from bloqs.compiler.planner.blocks import Block, analysed, effects_of
from bloqs.compiler.planner.rewriting import Names, Rewriting, calling, with_leftovers
from bloqs.compiler.scratch import scratch, searching
from bloqs.compiler.summaries import noted
from bloqs.engine.gates import ALLOC, CX
from bloqs.engine.masks import Scattered, mask_of
from bloqs.engine.record import Action, Node, Op, Pair, Port, Record, Role, Wires, flattened


@frozen(cache_hash=True)
class Held(Rewriting):
    """`original` up to where the registers `final` have their values. The rest may be unfinished.

    If it `creates` the value, a new register `out` takes the place of a `target` that held zero.
    """

    original: Circuit
    final: frozenset[str] = field(repr=False)
    creates: bool = False

    @property
    def notation(self) -> Notation:  # type: ignore[override]
        notation = self.original.notation
        if not self.creates:
            return notation
        kets = {"out" if name == "target" else name: ket for name, ket in notation.kets.items()}
        return notation._replace(kets=kets)

    def rewritten(self) -> Record:
        record = _holding(self)
        assert record is not None
        return record


@frozen(cache_hash=True)
class Finished(Rewriting):
    """Creates the value as `out` too, but by all of `original`, which needs the fewest qubits."""

    original: Circuit

    @property
    def notation(self) -> Notation:  # type: ignore[override]
        return Held(self.original, frozenset(), creates=True).notation

    def rewritten(self) -> Record:
        ports = [port for port in self.original.ports if port.name != "target"]
        return self.record_from(self.define, ports)

    def define(self, c: Builder, /, **given: Wires) -> Outputs:
        (width,) = (port.width for port in self.original.ports if port.name == "target")
        c.call(self.original, **given, target=(out := c.allocate(width)))
        return {"out": out}


def value_form(circuit: Circuit) -> Circuit | None:
    """For a classical circuit that only XORs into `target`, if holding the value saves Toffolis."""
    return noted(circuit, _value_form)


def _value_form(circuit: Circuit) -> Circuit | None:
    ports = {port.name: port for port in circuit.ports}
    if "out" in ports or "target" not in ports or ports["target"].role is not Role.XORED:
        return None
    with searching():
        return _if_it_saves(Held(circuit, frozenset(ports), creates=True))


def held(callee: Any, final: frozenset[str]) -> Circuit | None:
    """`callee` up to where the registers `final` have their values, if that saves Toffolis."""
    can_stop = isinstance(callee, Circuit) and callee.summary.gains
    return _if_it_saves(Held(callee, final)) if can_stop else None


def _if_it_saves(form: Held) -> Held | None:
    original = form.original
    if original.opaque or original.has_own_inverse or original.spells_table:
        return None
    return form if _holding(form) else None


class _Event(NamedTuple):
    """A call, or one half of a pair."""

    block: Block
    is_undo: bool
    touched: int
    changed: int
    # The wires of a created value that nothing has touched before.
    fresh: int


def _events(blocks: Sequence[Block], fresh: int) -> Iterator[_Event]:
    waiting = [(block, False) for block in reversed(blocks)]
    while waiting:
        block, is_undo = waiting.pop()
        opens = isinstance(block.node, Pair) and block.node.mirrored
        touched, changed, *_ = block.first if opens else block.effects
        yield _Event(block, is_undo, touched, changed, touched & fresh)
        fresh &= ~touched
        if opens and not is_undo:
            waiting += [(block, True), *((part, False) for part in reversed(block.body))]


def _toffolis(nodes: Sequence[Node]) -> bool:
    """Whether they cost any, counting those that a black box hides."""
    tallies = (op.callee.summary.tally for op in flattened(nodes))
    return any(tally.toffoli or tally.opaque_calls for tally in tallies)


@scratch
def _holding(form: Held) -> Record | None:
    record, blocks, reads_junk = analysed(form.original)
    leaves = [port for port in record.ports if port.role in (Role.JUNK, Role.OUTCOMES)]
    if reads_junk or any(port.name in form.final or port.side is Side.LEFT for port in leaves):
        return None
    if form.creates and effects_of(blocks).action is not Action.CLASSICAL:
        return None
    return _Holder(form, record, blocks).record()


class _Holder:
    """Decides from the last call to the first, since all depends on what is still to be read."""

    def __init__(self, form: Held, record: Record, blocks: Sequence[Block]) -> None:
        self._form, self._record, self._names = form, record, Names(record.wire_count)
        self._outer = self._final = self._value = 0
        for port, wires in record.registers():
            mask = 0 if port.is_leftover else mask_of(wires)
            self._outer |= mask
            self._final |= mask * (port.name in form.final)
            self._value |= mask * (form.creates and port.name == "target")
        self._events = list(_events(blocks, self._value))
        # All that the calls after the current one touch.
        self._later = 0
        self._open: set[int] = set()
        self._replaced: dict[int, list[Op]] = {}
        # For a wire of the value: the work wire that becomes it, and so is never copied.
        self._sources: dict[int, int] = {}
        self._saves = False

    def record(self) -> Record | None:
        if not self._form.creates:
            self._drop_tail()
        for event in reversed(self._events):
            block = event.block
            if event.is_undo and self._may_stay_open(event):
                self._open.add(block.at)
                continue
            if isinstance(block.node, Op):
                self._shorten(event, block.node)
            self._later |= event.touched
        if not self._saves:
            return None
        return with_leftovers(self._registers(), self._nodes(), self._names)

    def _drop_tail(self) -> None:
        """Calls that change no final wire commute with whatever only reads those."""
        events, stop = self._events, len(self._events)
        for index, event in reversed(list(enumerate(events))):
            block = event.block
            ends = block.first.ends if block.compute else block.effects.ends
            if event.changed & self._final or ends & self._outer:
                break
            if block.compute and not event.is_undo:
                continue
            if _toffolis(block.node.undo if event.is_undo else [block.node]):  # type: ignore[union-attr]
                stop, self._saves = index, True
        self._open.update(event.block.at for event in events[stop:])
        del events[stop:]

    def _may_stay_open(self, event: _Event) -> bool:
        block, pair = event.block, event.block.node
        assert isinstance(pair, Pair)
        first = block.first
        if not self._value & block.effects.changed or first.action is not Action.CLASSICAL:
            return False
        if event.changed & (self._later | self._outer) or not _toffolis(pair.undo):
            return False
        self._saves = True
        return True

    def _shorten(self, event: _Event, op: Op) -> None:
        at, needed = event.block.at, self._later | self._final
        if op.callee == CX and event.fresh:
            sources, targets = map(mask_of, op.arguments)
            is_move = (
                targets == event.fresh and targets.bit_count() == sources.bit_count() == op.times
            )
            if is_move and not (sources | targets) & self._later and not sources & self._outer:
                self._sources.update(zip(op.arguments[1], op.arguments[0], strict=True))
                self._replaced[at] = []
        elif op.times > 1 or not isinstance(op.callee, Circuit):
            return
        elif self._form.creates:
            given = {port.name: wires for port, wires in op.registers()}
            is_fresh = event.fresh and mask_of(given.get("target", ())) == event.fresh
            if is_fresh and (form := op.callee.value_form()):
                self._replaced[at], self._saves = [calling(op, form, self._names)], True
        elif self._is_last_call(event):
            final = frozenset(p.name for p, wires in op.registers() if mask_of(wires) & needed)
            if form := held(op.callee, final):
                self._replaced[at], self._saves = [calling(op, form, self._names)], True

    def _is_last_call(self, event: _Event) -> bool:
        """Whether only what costs nothing comes after it."""
        if not event.changed & self._final or self._replaced:
            return False
        for later in reversed(self._events):
            if later is event:
                return True
            if not later.is_undo and _toffolis([later.block.node]):
                break
        return False

    def _nodes(self) -> list[Node]:
        levels: list[list[Node]] = [[]]
        unmade = self._value
        for block, is_undo, _, _, fresh in self._events:
            node, replaced = block.node, self._replaced.get(block.at)
            if fresh and replaced is None:
                levels[-1].append(_allocation(fresh))
            unmade &= ~fresh
            if not block.compute:
                levels[-1] += [node] if replaced is None else replaced
            elif block.at in self._open:
                levels[-1] += [] if is_undo else node.compute  # type: ignore[union-attr]
            elif is_undo:
                body = levels.pop()
                levels[-1].append(node._replace(body=body))  # type: ignore[call-arg]
            else:
                levels.append([])
        return [*levels[0], _allocation(unmade)] if unmade else levels[0]

    def _registers(self) -> dict[Port, Sequence[int]]:
        registers: dict[Port, Sequence[int]] = {}
        created: dict[Port, Sequence[int]] = {}
        for port, wires in self._record.registers():
            if self._value and port.name == "target":
                moved = (
                    [self._sources.get(wire, wire) for wire in wires] if self._sources else wires
                )
                created[Port("out", port.width, Side.RIGHT, Role.CHANGED)] = moved
            elif port.side is Side.THRU and port.name not in self._form.final:
                registers[port._replace(role=Role.UNDECLARED)] = wires
            else:
                registers[port] = wires
        return registers | created


def _allocation(mask: int) -> Op:
    return Op(ALLOC, (Scattered(mask),), mask.bit_count())
