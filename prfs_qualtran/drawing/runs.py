"""Lists of wires as runs of consecutive numbers, since a record can hold millions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from bloqs.compiler import Wires
from bloqs.engine.masks import Scattered, runs_in
from bloqs.engine.record import Op, Record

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


def port_runs(record: Record) -> list[Runs]:
    return list(map(runs_of, record.port_wires))


class Renumbering:
    """From the wires of one record to those of the whole picture."""

    def __init__(self, fresh: int) -> None:
        """A wire that is not bound to another gets a number from `fresh` up."""
        self._fresh = fresh
        # The latest binding first. Each lists runs in order, with their shifts.
        self._bindings: list[list[tuple[range, int]]] = []

    def bind(self, pairs: Iterable[tuple[Runs, Runs]]) -> None:
        pieces = (piece for own, whole in pairs for piece in _aligned(own, whole))
        self._bindings.insert(0, sorted(pieces, key=lambda piece: piece[0].start))

    def __call__(self, runs: Runs) -> Runs:
        result = []
        for run in runs:
            while run:
                length, shift = self._first_piece(run)
                result.append(range(run.start + shift, run.start + shift + length))
                run = run[length:]
        return result

    def _first_piece(self, run: range) -> tuple[int, int]:
        """How many of the first wires of `run` have one shift, and that shift."""
        stop = run.stop
        for pieces in self._bindings:
            index = bisect_right(pieces, run.start, key=lambda piece: piece[0].stop)
            if index < len(pieces):
                piece, shift = pieces[index]
                if run.start in piece:
                    return min(stop, piece.stop) - run.start, shift
                stop = min(stop, piece.start)
        return stop - run.start, self._fresh


def _aligned(inner: Runs, outer: Runs) -> Iterator[tuple[range, int]]:
    """Pieces of `inner`, each with the shift that takes it to the same places of `outer`."""
    targets, target = iter(outer), range(0)
    for run in inner:
        while run:
            target = target or next(targets)
            length = min(len(run), len(target))
            yield run[:length], target.start - run.start
            run, target = run[length:], target[length:]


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
