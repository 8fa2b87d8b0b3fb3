"""Lists of wires as runs of consecutive numbers, since a record can hold millions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from bloqs.compiler import Wires
from bloqs.engine.masks import Scattered, runs_in
from bloqs.engine.record import Op

Runs = Sequence[range]


def runs_of(wires: Wires) -> Runs:
    """The same wires in the same order."""
    if isinstance(wires, range) and wires.step == 1:
        return [wires]
    if isinstance(wires, Scattered):
        return runs_in(wires.mask)
    if len(wires) == 1:
        return [range(wires[0], wires[0] + 1)]
    array = np.asarray(wires)
    cuts = [0, *(np.flatnonzero(np.diff(array) != 1) + 1).tolist(), len(array)]
    return [range(wires[start], wires[stop - 1] + 1) for start, stop in pairwise(cuts)]


def argument_runs(op: Op) -> Iterator[Runs]:
    """Repeated gates act wire by wire, so there the order does not matter."""
    for wires in op.arguments:
        backwards = op.times > 1 and wires[0] > wires[-1]
        yield runs_of(wires[::-1] if backwards else wires)


def union(runs: Iterable[range]) -> Runs:
    merged: list[range] = []
    for run in sorted(set(runs), key=lambda run: run.start):
        if merged and run.start <= merged[-1].stop:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, run.stop))
        else:
            merged.append(run)
    return merged


class Renumbering:
    """From the wires of one record to those of the whole picture."""

    def __init__(self, fresh: int) -> None:
        """A wire that is not bound to another gets a number from `fresh` up."""
        # The wires from each start to the next have one shift.
        self._starts, self._shifts = [0], [fresh]

    def bind(self, own: Runs, whole: Runs) -> None:
        starts, shifts, targets, target = self._starts, self._shifts, iter(whole), range(0)
        for run in own:
            while run:
                target = target or next(targets)
                piece = run[: len(target)]
                first, last = bisect_left(starts, piece.start), bisect_right(starts, piece.stop)
                starts[first:last] = piece.start, piece.stop
                shifts[first:last] = target.start - piece.start, shifts[last - 1]
                run, target = run[len(piece) :], target[len(piece) :]

    def __call__(self, runs: Runs) -> Runs:
        result = []
        for run in runs:
            first, last = bisect_right(self._starts, run.start), bisect_left(self._starts, run.stop)
            cuts = pairwise([run.start, *self._starts[first:last], run.stop])
            shifts = zip(cuts, self._shifts[first - 1 : last], strict=False)
            result += [range(start + shift, stop + shift) for (start, stop), shift in shifts]
        return result


class Bundles:
    """The longest stretches of wires that none of the given runs cuts, numbered in order."""

    def __init__(self, runs: Iterable[range]) -> None:
        self._cuts = sorted({end for run in runs for end in (run.start, run.stop)})

    def of(self, runs: Runs) -> frozenset[int]:
        cuts = self._cuts
        spans = (range(bisect_left(cuts, run.start), bisect_left(cuts, run.stop)) for run in runs)
        return frozenset().union(*spans)

    def wires(self, bundle: int) -> range:
        return range(self._cuts[bundle], self._cuts[bundle + 1])

    def width(self, bundles: Iterable[int]) -> int:
        return sum(len(self.wires(bundle)) for bundle in bundles)
