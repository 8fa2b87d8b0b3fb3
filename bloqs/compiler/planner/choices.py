"""What a choice of transformations costs, and how such costs combine."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from bloqs.compiler.planner.edited import Closing, Edits
from bloqs.compiler.planner.keeping import keepable

# The size of a frontier. It does not depend on the budget, so more qubits never cost more.
_MOST_WAYS = 16


class Choice(NamedTuple):
    """Qubits are counted above those that are live at the start.

    The fields after `toffoli` are right only for calls that will be undone.
    """

    peak: int = 0
    growth: int = 0
    toffoli: int = 0
    inverse_toffoli: int = 0
    keepable: int = 0
    inverse_keepable: int = 0
    edits: Edits = ()

    @staticmethod
    def of(callee: Any, times: int = 1, *, undone: bool) -> "Choice":
        """Calls of `callee` as it is."""
        summary = callee.summary
        growth, toffoli, peak = times * summary.growth, times * summary.tally.toffoli, summary.peak
        earlier = max(0, growth - summary.growth)
        if not undone:
            return Choice(peak + earlier, growth, toffoli)
        if summary.mirrored_tally is not None and not summary.tally.hadamards:
            inverse = times * summary.mirrored_tally.toffoli
            return Choice(peak + earlier, growth, toffoli, inverse, inverse, toffoli)
        undo = callee.adjoint()
        peak = max(peak, undo.summary.qubits - summary.entering)
        inverse, kept = times * undo.summary.tally.toffoli, times * keepable(callee)
        return Choice(peak + earlier, growth, toffoli, inverse, kept, times * keepable(undo))

    @property
    def both_ways(self) -> int:
        return self.toffoli + self.inverse_toffoli

    def then(self, later: "Choice") -> "Choice":
        return Choice(
            max(self.peak, self.growth + later.peak),
            self.growth + later.growth,
            self.toffoli + later.toffoli,
            self.inverse_toffoli + later.inverse_toffoli,
            self.keepable + later.keepable,
            self.inverse_keepable + later.inverse_keepable,
            self.edits + later.edits,
        )

    def around(self, body: "Choice") -> "Choice":
        """These calls, then `body`, then their inverse."""
        ands = self.keepable + self.inverse_keepable
        return Choice(
            max(self.peak, self.growth + body.peak, body.growth + self.peak),
            body.growth,
            self.both_ways + body.toffoli,
            self.both_ways + body.inverse_toffoli,
            ands + body.keepable,
            ands + body.inverse_keepable,
            self.edits + body.edits,
        )

    def closing(self, body: "Choice", at: int, how: Closing) -> "Choice":
        """The pair at `at`. With Ands kept, its true peak may be a little lower."""
        pair, kept = self.around(body), how.kept
        if how == Closing(0):
            return pair
        saved = self.inverse_toffoli if how.erased else kept
        return Choice(
            pair.peak + kept,
            pair.growth,
            pair.toffoli - saved,
            pair.inverse_toffoli - kept,
            0 if how.erased else pair.keepable - kept,
            0 if how.erased else pair.inverse_keepable - kept,
            (*pair.edits, (at, how)),
        )


def best(choices: Iterable[Choice], room: float, undone: bool) -> Choice:
    """The cheapest within `room` or, if there is none, the narrowest. The first wins a tie."""
    return min(choices, key=lambda c: (max(c.peak, room), c.both_ways if undone else c.toffoli))


class Way(NamedTuple):
    """A decision on what junk to shed, and its `choice` where there is room for that.

    With less room, its `steps` are chosen in turn. No peak is below `floor`.
    """

    choice: Choice
    floor: int
    steps: tuple[Choice | Callable[[float], Choice], ...]

    @staticmethod
    def fixed(choice: Choice) -> "Way":
        return Way(choice, choice.peak, (choice,))

    def within(self, room: float) -> Choice:
        room = max(room, self.floor)
        return self.choice if self.choice.peak <= room else in_turn(self.steps, room)

    def then(self, later: "Way") -> "Way":
        floor = max(self.floor, self.choice.growth + later.floor)
        return Way(self.choice.then(later.choice), floor, self.steps + later.steps)

    def inside(self, wrap: Callable[[Choice], Choice], held: int = 0) -> "Way":
        """As a part of something that holds `held` more qubits meanwhile."""
        step = cache(lambda room: wrap(self.within(room - held)))
        return Way(wrap(self.choice), self.floor + held, (step,))


def in_turn(steps: Iterable[Choice | Callable[[float], Choice]], room: float) -> Choice:
    choice = Choice()
    for step in steps:
        # Once the room is exceeded, all that matters is by how much.
        room = max(room, choice.peak)
        choice = choice.then(step if isinstance(step, Choice) else step(room - choice.growth))
    return choice


def frontier(ways: Iterable[Way], undone: bool) -> list[Way]:
    """Cheapest first, a spread of those that no other beats in Toffolis, peak and junk at once."""

    def order(way: Way) -> tuple[int, ...]:
        return way.choice.both_ways if undone else way.choice.toffoli, way.floor, way.choice.growth

    kept: list[Way] = []
    sizes: list[tuple[int, int]] = []
    for way in sorted(ways, key=order):
        peak, growth = way.floor, way.choice.growth
        if not any(lower <= peak and less <= growth for lower, less in sizes):
            kept.append(way)
            sizes.append((peak, growth))
    if len(kept) <= _MOST_WAYS:
        return kept
    chosen = {sizes.index(min(sizes)), sizes.index(min(sizes, key=lambda size: size[::-1]))}
    chosen.update(at * len(kept) // (_MOST_WAYS - 2) for at in range(_MOST_WAYS - 2))
    return [kept[at] for at in sorted(chosen)]
