"""Chooses the transformations for a number of qubits.

Calls that leave the junk they always did are independent, so each is given the room that the
others leave. Junk couples them, so the ways to shed it are listed from the leaves up, with no
regard to the room. At each choice more room only adds candidates or improves them.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import partial
from math import inf
from typing import Any, NamedTuple

from qualtran import Side

from bloqs.compiler.circuit import Circuit
from bloqs.compiler.planner.blocks import Block, analysed, calls_in, effects_of
from bloqs.compiler.planner.checkpoints import checkpointed
from bloqs.compiler.planner.choices import Choice, Way, best, frontier, in_turn
from bloqs.compiler.planner.cleaning import Cleaned, can_clean
from bloqs.compiler.planner.edited import DEEPEST_PAIR, Closing, Edited, Edits
from bloqs.compiler.planner.holding import Finished, Held, held
from bloqs.compiler.planner.rewriting import Names, calling, junk_of
from bloqs.compiler.scratch import scratch
from bloqs.engine import progress
from bloqs.engine.counting import may_shed_junk
from bloqs.engine.gates import ALLOC
from bloqs.engine.masks import mask_of
from bloqs.engine.record import Action, Op, flattened, inverted

# A smaller saving is not worth the measurements and their feedback.
FEWEST_SAVED_BY_ERASURE = 32


class Erasure(Enum):
    """Where some calls may erase by measurement."""

    NOWHERE = "their Ands are to be kept, which needs an inverse that mirrors them"
    INSIDE = "only inside the pairs that they hold"
    OWING = "their inverse will meet the same values, and so can repair the signs"


class _Part:
    """Calls that offer a choice. If they are `undone`, their inverse counts too."""

    as_written: Choice
    # Whether there is a way for it to leave less junk.
    sheds: bool
    # No choice that leaves the same junk has a lower peak.
    floor: int

    def __init__(self, undone: bool) -> None:
        self.undone = undone
        self._found: dict[tuple[float, Erasure], Choice] = {}

    def within(self, room: float, erasure: Erasure) -> Choice:
        """The best choice that leaves the same junk."""
        if (room, erasure) not in self._found:
            self._found[room, erasure] = self._search(room, erasure)
        return self._found[room, erasure]

    def squeezed(self, room: float, erasure: Erasure) -> Choice:
        """Qubits that were freed at a price are not spent, or less room could cost less."""
        return self.within(min(room, self.as_written.peak), erasure)

    def ways(self, erasure: Erasure) -> list[Way]:
        """Those that spend Toffolis on a lower peak or less junk, and the one as written."""
        step = partial(self.squeezed, erasure=erasure)
        return [Way(step(inf), self.floor, (step,))]

    def _search(self, room: float, erasure: Erasure) -> Choice:
        raise NotImplementedError


class _Sequence(_Part):
    """Blocks in a row. Runs of them that offer no choice are added up once."""

    def __init__(self, parts: Iterable[Choice | _Part], undone: bool) -> None:
        super().__init__(undone)
        self.parts: list[Any] = []
        self.as_written, self.floor = Choice(), 0
        for part in parts:
            is_fixed = isinstance(part, Choice)
            written, floor = (part, part.peak) if is_fixed else (part.as_written, part.floor)  # type: ignore[union-attr]
            self.floor = max(self.floor, self.as_written.growth + floor)
            self.as_written = self.as_written.then(written)  # type: ignore[arg-type]
            if is_fixed and self.parts and isinstance(self.parts[-1], Choice):
                part = self.parts.pop().then(part)
            self.parts.append(part)
        self.choices = [part for part in self.parts if isinstance(part, _Part)]
        self.sheds = any(part.sheds for part in self.choices)
        self._ways: dict[Erasure, list[Way]] = {}

    def _search(self, room: float, erasure: Erasure) -> Choice:
        steps = (
            part if isinstance(part, Choice) else partial(part.within, erasure=erasure)
            for part in self.parts
        )
        return in_turn(steps, max(room, self.floor))

    def ways(self, erasure: Erasure) -> list[Way]:
        if erasure not in self._ways:
            ways = [Way.fixed(Choice())]
            for part in self.parts:
                options = [Way.fixed(part)] if isinstance(part, Choice) else part.ways(erasure)
                ways = [way.then(option) for way in ways for option in options]
                ways = frontier(ways, self.undone) if len(options) > 1 else ways
            self._ways[erasure] = ways
        return self._ways[erasure]


class _Call(_Part):
    def __init__(self, at: int, callee: Circuit, sheds: bool, undone: bool) -> None:
        super().__init__(undone)
        self.at, self.callee, self.sheds = at, callee, sheds
        self.as_written = written = Choice.of(callee, undone=undone)
        self.floor = max(0, written.growth, written.peak - callee.summary.spare)

    def _search(self, room: float, erasure: Erasure) -> Choice:
        if self.as_written.peak <= room and not self.callee.summary.gains:
            return self.as_written
        return self._placed(form_within(self.callee, room, erasure, self.undone))

    def ways(self, erasure: Erasure) -> list[Way]:
        if not self.sheds:
            return super().ways(erasure)
        return [way.inside(self._placed) for way in ways_of(self.callee, erasure, self.undone)]

    def _placed(self, choice: Choice) -> Choice:
        return choice._replace(edits=((self.at, choice.edits[0][1]),)) if choice.edits else choice


class _Compute(NamedTuple):
    """One form of a pair's first half: its calls, and the edit that makes them."""

    calls: _Sequence
    edit: Choice
    can_be_erased: bool


class _Pair(_Part):
    def __init__(self, block: Block, sequence: Any, reads_junk: bool, undone: bool) -> None:
        super().__init__(undone)
        self.at, self.body = block.at, sequence(block.body, undone=undone)
        calls, first = sequence(block.compute, undone=True), block.first
        self.as_written = calls.as_written.around(self.body.as_written)
        leaves_junk = any(may_shed_junk(op.callee.summary) for op in calls_in(block.compute))
        self.sheds = self.body.sheds and not leaves_junk
        least = Choice() if leaves_junk else Choice(calls.floor, calls.as_written.growth)
        self.floor = least.around(self.body.as_written._replace(peak=self.body.floor)).peak
        body = effects_of(block.body)
        # Whether what the first half works out on the way is still true when the second runs.
        self.stays = calls.as_written.both_ways > 0 and first.survives(body)
        self.computes = [_Compute(calls, Choice(), self.stays and first.only_creates)]
        if self.stays and not reads_junk:
            for blocks, edits in _shorter(block.compute, body.touched):
                calls, is_pure = sequence(blocks, undone=True), effects_of(blocks).only_creates
                self.computes.append(_Compute(calls, Choice(edits=edits), is_pure))

    @property
    def offers_choice(self) -> bool:
        (calls, *_), *others = self.computes
        undoes_toffolis = self.stays and calls.as_written.inverse_toffoli
        return bool(calls.choices or self.body.choices or undoes_toffolis or others)

    def _search(self, room: float, erasure: Erasure) -> Choice:
        found = best(self._with_their_junk(room, erasure), room, self.undone)
        for compute in self.computes:
            calls = compute.calls
            if calls.sheds and calls.as_written.around(self.body.as_written).peak > room:
                for how, inner in self._closings(compute, erasure):
                    for way in calls.ways(inner):
                        found = self._better_of(found, compute.edit, way, how, room, erasure)
        return found

    def _closings(self, compute: _Compute, erasure: Erasure) -> Iterator[tuple[Closing, Erasure]]:
        """Each with where the first half may then erase."""
        inner = Erasure.OWING if self.stays else Erasure.INSIDE
        yield Closing(0), erasure if erasure is Erasure.NOWHERE else inner
        saved = compute.calls.as_written.inverse_toffoli
        if erasure is Erasure.OWING and compute.can_be_erased and saved >= FEWEST_SAVED_BY_ERASURE:
            yield Closing(0, erased=True), Erasure.NOWHERE

    def _with_their_junk(self, room: float, erasure: Erasure) -> Iterator[Choice]:
        body = self.body
        for compute in self.computes:
            calls, edit, _ = compute
            written = calls.as_written
            fits = self.stays and written.around(body.as_written).peak < room
            for how, inner in self._closings(compute, erasure):
                first = edit.then(calls.within(room - max(0, body.as_written.growth), inner))
                yield first.closing(body.within(room - written.growth, erasure), self.at, how)
                if fits and (kept := self._keeping(compute, how, room, erasure)):
                    yield kept

    def _keeping(self, compute: _Compute, how: Closing, room: float, erasure: Erasure) -> Any:
        """The pairs inside come first: they hold their qubits for less time, and save as much."""
        first = compute.edit.then(compute.calls.within(inf, Erasure.NOWHERE))
        if first.peak >= room:
            return None
        body = self.body.within(inf, erasure)
        count = int(min(first.keepable, room - first.around(body).peak))
        return count > 0 and first.closing(body, self.at, how._replace(kept=count))

    def _better_of(
        self, found: Choice, edit: Choice, way: Way, how: Closing, room: float, erasure: Erasure
    ) -> Choice:
        body, growth = self.body, way.choice.growth
        # The best that this way could do, which rules most out with no search.
        hope = way.choice.closing(body.squeezed(inf, erasure), self.at, how)
        hope = hope._replace(peak=max(way.floor, growth + body.floor))
        if best([found, hope], room, self.undone) is found:
            return found
        first = edit.then(way.within(room - max(0, body.as_written.growth)))
        choice = first.closing(body.squeezed(room - growth, erasure), self.at, how)
        return best([found, choice], room, self.undone)

    def ways(self, erasure: Erasure) -> list[Way]:
        if not self.sheds:
            return super().ways(erasure)
        written = self.computes[0].calls.as_written
        return [way.inside(written.around, written.growth) for way in self.body.ways(erasure)]


def _shorter(compute: Sequence[Block], read: int) -> Iterator[tuple[list[Block], Edits]]:
    """Forms of a pair's first half whose last call holds its result, and does not tidy up."""
    *earlier, last = compute
    if not isinstance(op := last.node, Op) or op.times > 1 or not isinstance(op.callee, Circuit):
        return

    def ending_in(form: Circuit) -> Block:
        call = calling(op, form, Names(effects_of(compute).touched.bit_length()))
        return Block(last.at, call)

    target = next((mask_of(wires) for port, wires in op.registers() if port.name == "target"), 0)
    uses = [block for block in earlier if block.effects.touched & target]
    is_zero = [(use.node[0], use.effects.touched) for use in uses] == [(ALLOC, target)]
    if is_zero and (form := op.callee.value_form()):
        others = [block for block in earlier if block is not uses[0]]
        yield [*others, ending_in(form)], ((uses[0].at, None), (last.at, form))
    final = frozenset(port.name for port, wires in op.registers() if mask_of(wires) & read)
    if form := held(op.callee, final):
        yield [*earlier, ending_in(form)], ((last.at, form),)


def _sequence(blocks: Sequence[Block], *, reads_junk: bool, undone: bool, depth: int) -> _Sequence:
    def part(block: Block) -> Choice | _Part:
        node = block.node
        if isinstance(node, Op):
            callee: Any = node.callee
            if node.times > 1 or not _offers_choice(callee):
                return Choice.of(callee, node.times, undone=undone)
            sheds = junk_of(callee) > 0 and not reads_junk and not callee.has_own_inverse
            return _Call(block.at, callee, sheds, undone)
        if not depth or not node.mirrored:
            return _unchanged(node, undone)
        inside = partial(_sequence, reads_junk=reads_junk, depth=depth - 1)
        pair = _Pair(block, inside, reads_junk, undone)
        return pair if pair.offers_choice else pair.as_written

    return _Sequence(map(part, blocks), undone)


def _unchanged(pair: Any, undone: bool) -> Choice:
    def calls(record: Any) -> Choice:
        choices = (Choice.of(op.callee, op.times, undone=False) for op in flattened(record))
        return in_turn(choices, inf)

    forward = calls([pair])
    if not undone:
        return forward
    backward = calls(inverted([pair]))
    peak = max(forward.peak, backward.peak + forward.growth)
    return forward._replace(peak=peak, inverse_toffoli=backward.toffoli)


def _offers_choice(callee: Any) -> bool:
    if not isinstance(callee, Circuit) or not (callee.summary.gains or callee.summary.spare):
        return False
    return (callee.undoes or callee).has_forms or not callee.has_own_inverse


@scratch
def calls_of(circuit: Circuit, undone: bool) -> _Sequence:
    progress.advance("planning")
    _, blocks, reads_junk = analysed(circuit)
    return _sequence(blocks, reads_junk=reads_junk, undone=undone, depth=DEEPEST_PAIR)


def _allowed(circuit: Circuit, erasure: Erasure) -> Erasure:
    """A circuit can be classical as a whole and yet have Hadamards, across which no sign waits."""
    mixes = erasure is Erasure.OWING and effects_of(analysed(circuit).blocks).action is Action.ANY
    return Erasure.INSIDE if mixes else erasure


def _as_form(form: Circuit, choice: Choice) -> Choice:
    return choice._replace(edits=((0, form),))


def _as_one(circuit: Circuit, choice: Choice) -> Choice:
    """Its edits as a single one, which holds the circuit that they make."""
    if choice.edits or (circuit.undoes or circuit).plans_itself:
        return _as_form(Edited(circuit, choice.edits), choice)
    return choice


def form_within(circuit: Circuit, room: float, erasure: Erasure, undone: bool) -> Choice:
    """The best choice that leaves the same junk. It has at most one edit, which holds its form."""
    usual, forward = Choice.of(circuit, undone=undone), circuit.undoes or circuit
    if forward.has_forms:
        form = forward.form_within(room + (forward.summary.growth if circuit.undoes else 0))
        form = form.adjoint() if circuit.undoes else form
        return best([usual, _as_form(form, Choice.of(form, undone=undone))], room, undone)
    if forward.plans_itself and room == usual.peak and erasure is Erasure.INSIDE:
        return usual
    found = _as_one(circuit, calls_of(circuit, undone).within(room, _allowed(circuit, erasure)))
    return best([usual, found], room, undone)


@scratch
def ways_of(circuit: Circuit, erasure: Erasure, undone: bool) -> list[Way]:
    """To run a circuit that leaves junk. Each has at most one edit, which holds its form."""
    ways = _uncleaned(circuit, erasure, undone)
    made = sum(p.width for p in circuit.ports if p.side is Side.RIGHT and not p.is_leftover)
    if not (0 < made < ways[0].choice.growth and can_clean(circuit)):
        return frontier(ways, undone)
    if isinstance(circuit, Held) and circuit.creates:
        ways = ways + _finishing(Finished(circuit.original), erasure, undone)

    def cleaned(how: Closing, choice: Choice) -> Choice:
        form: Circuit = Cleaned(choice.edits[0][1] if choice.edits else circuit)
        if how.erased:
            form = Edited(form, ((analysed(Cleaned(circuit)).blocks[0].at, how),))
        return _as_form(form, choice.closing(Choice(made, made), 0, how))

    closings = [(Closing(0), erasure if erasure is Erasure.NOWHERE else Erasure.OWING)]
    consumes = any(port.side is Side.LEFT for port in circuit.ports)
    is_worth_it = ways[0].choice.inverse_toffoli >= FEWEST_SAVED_BY_ERASURE
    if erasure is Erasure.OWING and is_worth_it and not consumes:
        closings.append((Closing(0, erased=True), Erasure.NOWHERE))
    for how, inner in closings:
        inside = _uncleaned(circuit, inner, True)
        ways = ways + [way.inside(partial(cleaned, how), made) for way in inside]
    return frontier(ways, undone)


def _finishing(form: Finished, erasure: Erasure, undone: bool) -> list[Way]:
    def named(choice: Choice) -> Choice:
        return choice if choice.edits else _as_form(form, choice)

    # A floor that it cannot reach would push narrower ways off the frontier.
    ways = (way.inside(named) for way in _uncleaned(form, erasure, undone))
    return [way._replace(floor=way.within(0).peak) for way in ways]


@scratch
def _uncleaned(circuit: Circuit, erasure: Erasure, undone: bool) -> list[Way]:
    inside = calls_of(circuit, undone).ways(_allowed(circuit, erasure))
    ways = [way.inside(partial(_as_one, circuit)) for way in inside]
    return ways + [Way.fixed(_as_form(form, choice)) for choice, form in checkpointed(circuit)]
