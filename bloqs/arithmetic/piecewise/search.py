"""Chooses the degree, the working precision and the segments, by a model of their cost.

It works in floats. They only steer: `fit` derives each constant and the bound exactly.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf, ldexp
from typing import NamedTuple

import numpy as np

from bloqs.arithmetic.fixed_point import bits_for
from bloqs.arithmetic.piecewise.cells import MOST_SEGMENTS, Cell, NoFit, Problem
from bloqs.arithmetic.piecewise.polynomial import covering
from bloqs.arithmetic.piecewise.segments import DEEPEST, Cutter, Segments
from bloqs.arithmetic.piecewise.shifter import Shifter, shift_steps

# What a qubit is worth: kept for an And, it would save one Toffoli.
_TOFFOLIS_A_QUBIT = 1
# A table is undone by measurement, so an entry costs this much for each way of a round trip.
_TOFFOLIS_AN_ERASED_ENTRY = 0.6
# Narrower words are not sought for a shape that starts this much above the best.
_HOPE = 1.02


class Shape(NamedTuple):
    cost: float
    degree: int
    work_bits: int
    segments: Segments
    # Which of the segments make do with a constant.
    flat: np.ndarray
    # In units of the last place: what the products and coefficients round off, and a bound on the
    # size of each partial result from degree 1 up.
    rounding: float
    sizes: list[float]


class Search:
    def __init__(self, problem: Problem, cells: Sequence[Cell]) -> None:
        self._cutter = Cutter(problem, cells)
        self._most = max(min(problem.most_segments, MOST_SEGMENTS), 2 * len(cells))
        self._least_bits, self._least_settled = bits_for(problem.tolerance) - 1, inf
        self._entry = _TOFFOLIS_AN_ERASED_ENTRY if problem.round_trip else 1

    def best(self, caution: Fraction) -> Shape:
        """The cheapest shape found that leaves the part `caution` of the tolerance unused."""
        tolerance = self._cutter.tolerance * float(1 - caution)
        rough = {shape.degree: shape for shape in reversed([*self._by_degree(tolerance)])}
        shapes: list[Shape] = []
        self._least_settled = inf
        # The rough costs can mislead, so the neighbours of the best degree are tried as well.
        waiting = sorted(rough, key=lambda degree: rough[degree].cost)
        while waiting:
            shapes += self._by_precision(rough.pop(waiting.pop(0)), tolerance)
            if shapes:
                best = min(shapes, key=lambda shape: shape.cost)
                waiting = [degree for degree in rough if abs(degree - best.degree) <= 1]
        if not shapes:
            raise NoFit(f"it needs more than {self._most} segments")
        return best

    def _by_degree(self, tolerance: float) -> Iterator[Shape]:
        """A rough shape for each degree, with all of the tolerance given to the segments."""
        segments: Segments | None = self._cutter.cells
        least, work_bits = inf, self._least_bits + 2
        for degree in range(self._cutter.terms - 1, -1, -1):
            assert segments is not None
            if not (segments := self._refined(segments, degree, tolerance, most=least + 32)):
                return
            shape = self._priced(segments, degree, work_bits, tolerance)
            needed = shape.rounding * self._unit(work_bits) / tolerance
            work_bits += 1 + int(np.floor(np.log2(needed) + 0.5))
            shape = self._priced(segments, degree, work_bits, tolerance)
            least = min(least, shape.cost)
            yield shape

    def _by_precision(self, rough: Shape, tolerance: float) -> Iterator[Shape]:
        least = inf
        for work_bits in range(max(self._least_bits, rough.work_bits - 2), rough.work_bits + 8):
            start = self._priced(rough.segments, rough.degree, work_bits, tolerance)
            if shape := self._narrowest(start, tolerance):
                if shape.cost >= least:
                    return
                least = shape.cost
                yield shape

    def _narrowest(self, start: Shape, tolerance: float) -> Shape | None:
        """Splits further segments for as long as that pays, in narrower words or fewer shifts."""
        best = self._settled(start, tolerance, {}, inf)
        self._least_settled = min(self._least_settled, best.cost if best else inf)
        while best and best.cost <= _HOPE * self._least_settled:
            # More segments than this could not pay for themselves.
            most = (2 * len(best.flat) + best.cost) / 3
            trials = (
                self._settled(best, tolerance, limits, widest, most)
                for limits, widest in _tighter(best)
            )
            cost = best.cost
            better = next((shape for shape in trials if shape and shape.cost < cost), None)
            if not better:
                break
            best = better
        return best

    def _settled(
        self,
        shape: Shape,
        tolerance: float,
        limits: dict[int, float],
        widest: float,
        most: float = inf,
    ) -> Shape | None:
        """Refines `shape` until its segments and its rounding together are within tolerance."""
        unit = self._unit(shape.work_bits)
        limits = {degree: size * unit - tolerance for degree, size in limits.items()}
        for _ in range(4):
            allowed = tolerance - shape.rounding * unit
            segments = self._refined(shape.segments, shape.degree, allowed, limits, widest, most)
            if not segments:
                break
            before, shape = shape, self._priced(segments, shape.degree, shape.work_bits, allowed)
            if shape.rounding <= before.rounding:
                return shape
        return None

    def _refined(
        self,
        segments: Segments,
        degree: int,
        allowed: float,
        limits: dict[int, float] | None = None,
        widest: float = inf,
        most: float = inf,
    ) -> Segments | None:
        if allowed <= self._cutter.cell_errors.max():
            return None
        done: list[Segments] = []
        number = 0
        while True:
            failing = segments.bits > widest
            for lowest, size in (limits or {}).items():
                failing |= np.abs(segments.powers[:, lowest : degree + 1]).sum(axis=1) > size
            failing &= segments.errors[:, 0] > allowed
            failing |= segments.errors[:, degree] > allowed
            if not failing.any():
                return segments.joined(*done)
            done.append(segments.where(~failing))
            number += len(done[-1].bits)
            # Only at an end of the domain does a segment leave fewer than two halves.
            least = number + 2 * failing.sum() - 2
            if segments.depth.max() == DEEPEST or least > min(most, self._most):
                return None
            segments, _ = self._cutter.halved(segments.where(failing))

    def _unit(self, work_bits: int) -> float:
        return ldexp(1, self._cutter.scale - work_bits)

    def _priced(self, segments: Segments, degree: int, work_bits: int, allowed: float) -> Shape:
        flat = segments.errors[:, 0] <= allowed
        if flat.all():
            degree = 0
        unit, kept = self._unit(work_bits), self._cutter.shortened(segments, degree)
        kept[flat, 1:] = 0
        swings = np.cumsum(np.abs(kept[:, ::-1]), axis=1)[:, ::-1] - np.abs(kept)
        lows = [int(v) for v in ((kept - swings).min(axis=0) - self._cutter.tolerance) / unit]
        highs = [int(v) for v in ((kept + swings).max(axis=0) + self._cutter.tolerance) / unit]
        sizes = [max(-low, high) + 1 for low, high in zip(lows, highs, strict=True)]
        toffolis, rounding, qubits = (
            self._entry * len(flat),
            (degree + 1) / 2,
            sizes[0].bit_length() + 1,
        )
        if degree:
            widths = np.unique(segments.bits[~flat]).tolist()
            position = min(widths[-1], max(sizes[1:]).bit_length())
            shifter = Shifter(widths[-1], position, shift_steps(widths))
            toffolis += sum(len(upper) for upper, _ in shifter.swaps())
            word = qubits
            for low, high in zip(lows[1:], highs[1:], strict=True):
                bits, centre = covering(low - 1, high + 1)
                # The word's bits give rows of 0 to bits - 1, and its centre's digits one more each.
                full, digits = min(bits, position), (3 * abs(centre) ^ abs(centre)) >> 1
                toffolis += full * (full - 3) // 2 + (bits - full) * position + word
                # A row with every bit of t is exact.
                rounding += min(bits, widths[-1]) / 2
                while digits:
                    row = digits.bit_length()
                    toffolis += min(row, position) - 1
                    rounding += (row < widths[-1]) / 2
                    digits ^= 1 << row - 1
                word = bits
                qubits += 2 * bits
        cost = toffolis + _TOFFOLIS_A_QUBIT * qubits
        return Shape(cost, degree, work_bits, segments, flat, rounding, [*map(float, sizes[1:])])


def _tighter(shape: Shape) -> Iterator[tuple[dict[int, float], float]]:
    """Limits on the partial results, and on the segments' bits, that would each save something."""
    if not shape.degree:
        return
    for degree, size in enumerate(shape.sizes[:3], 1):
        yield {degree: ldexp(1, int(size).bit_length() - 1) - 2}, inf
    widths = shape.segments.bits[~shape.flat]
    least, spread = int(widths.min()), int(widths.max() - widths.min())
    fewer_steps = (1 << spread.bit_length() >> 1) - 1
    for narrower in dict.fromkeys([spread - 1, fewer_steps, 0]):
        if 0 <= narrower < spread:
            yield {}, least + narrower
