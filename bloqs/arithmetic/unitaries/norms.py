"""Proved bounds on the sum of a formula's squares over its points, however many points it has."""

import heapq
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import count, product
from math import cos, pi, prod
from typing import NamedTuple

from flint import arb, arb_series, ctx, fmpq, fmpq_mat, fmpq_poly

from bloqs.arithmetic.constants import above, ball, working_precision
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.arithmetic.formulas.intervals import Box, Enclosures, Interval
from bloqs.arithmetic.formulas.nodes import power
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.series import series_of
from bloqs.arithmetic.unitaries.profiles import Axis, Profile, box_of

# Profiles up to the first size are summed by gates at once, and up to the second if need be.
_FEW_POINTS, _MOST_POINTS = 1 << 18, 1 << 22
_MOST_CELLS, _MOST_VALUES = 6_000, 300_000
_SPARE_BITS = 512


class Bounds(NamedTuple):
    low: Fraction
    high: Fraction


def sum_of_squares(profile: Profile, share: Fraction) -> Bounds:
    """Bounds above zero, whose gap is at most `share` of the lower one."""
    found = None
    if len(profile.formula.inputs) < 2 or profile.points > _FEW_POINTS:
        with profile.ranges(share) as ranges:
            found = _Quadrature(profile, ranges, share).total()
    if not found and profile.points <= _MOST_POINTS:
        found = _by_gates(profile, share)
    if not found or not found.low:
        advice = "" if found else " If it is not zero, give its inputs at most 22 bits in all."
        raise ValueError(
            f"the norm of {profile.formula.label} on the domain cannot be bounded away from zero, "
            f"or not closely enough to prepare its state.{advice}"
        )
    return found


def _by_gates(profile: Profile, share: Fraction) -> Bounds:
    """Runs the compiled function on every point. Errors of at most e move the rms by at most e."""
    columns, repeats = {}, 1
    for axis in profile.axes:
        start, modulus = axis.form.raw(axis.first), 1 << axis.form.bits
        column = [(start + step) % modulus for step in range(axis.count) for _ in range(repeats)]
        columns[axis.name], repeats = column * (profile.points // len(column)), len(column)
    with profile.ranges(share) as ranges:
        guess = ranges[profile.formula].magnitude / 16
    for _ in range(3 if guess else 0):
        function = profile.function(guess * share / 8)
        form, error = function.out_format, function.error_bound
        half = form.signed << form.bits - 1
        total = sum(((raw ^ half) - half) ** 2 for raw in function.act(**columns)["out"])
        mean = total * form.unit**2 / profile.points
        with working_precision(bits_for(share)):
            rms = ball(mean).sqrt()
            low, high = max(Fraction(0), -above(-rms) - error), above(rms) + error
        if low and high**2 <= (1 + share) * low**2:
            return Bounds(low**2 * profile.points, high**2 * profile.points)
        guess = low or guess * two_to(-32)
    return Bounds(Fraction(0), Fraction(0))


class _Cell(NamedTuple):
    """Ordered so that the one with the greatest error comes first."""

    minus_error: Fraction
    order: int
    axes: tuple[Axis, ...]
    # Whether the error is that of the rule. Otherwise it is that of `guess`.
    by_rule: bool
    guess: Fraction
    # The axis that adds most to the error.
    worst: int


class _Quadrature:
    """Halves boxes until, in each, a rule that is exact for polynomials gives the sum."""

    def __init__(self, profile: Profile, ranges: Ranges, share: Fraction) -> None:
        self._profile, self._ranges, self._share = profile, ranges, share
        self._square, self._order = power(profile.formula, 2), count()
        self._terms = min(40, bits_for(share) // 4 + 6)
        # Far below any error that counts. Rounding up to it keeps the numbers short.
        self._largest = ball(ranges[profile.formula].magnitude) ** 2
        self._tiny = self._largest * ball(share**2 * two_to(-profile.bits - _SPARE_BITS))

    def total(self) -> Bounds | None:
        cells = [self._cell(self._profile.axes)]
        error, guess, share = -cells[0].minus_error, cells[0].guess, self._share / 4
        while len(cells) <= _MOST_CELLS:
            is_exact = ball(error) <= self._profile.points * self._tiny * (1 << _SPARE_BITS // 2)
            if error <= share * guess or is_exact:
                sums = self._sums(cells)
                if sums is None or sums.high <= (1 + self._share) * sums.low:
                    return sums
                if (share := share / 16) < self._share / (1 << 16) or is_exact:
                    break
            widest = heapq.heappop(cells)
            if (axis := widest.axes[widest.worst]).count == 1:
                break
            error, guess = error + widest.minus_error, guess - widest.guess
            for ends in ((0, axis.count // 2), (axis.count // 2, axis.count)):
                cell = self._cell([axis.cut_to(*ends) if a is axis else a for a in widest.axes])
                heapq.heappush(cells, cell)
                error, guess = error - cell.minus_error, guess + cell.guess
        return Bounds(Fraction(0), guess + error) if len(cells) <= _MOST_CELLS else None

    def _cell(self, axes: Sequence[Axis]) -> _Cell:
        points, box = prod(axis.count for axis in axes), box_of(axes)
        low, high = self._enclosure(axes)
        errors, weight = list[Fraction | None](), Fraction(points)
        for axis in axes:
            # Each axis in turn has its sum replaced by its rule, which may have negative weights.
            rule = _rule(axis.count, self._terms)
            stretch = sum((abs(each) for _, each in rule), Fraction(0)) / axis.count
            remainder: arb | None = arb(0)
            if len(rule) < axis.count:
                remainder = self._remainder(axis, box)
            if remainder is None or not remainder <= self._largest:
                errors.append(None)
            else:
                errors.append(weight * (1 + stretch) * above(remainder + self._tiny))
            weight *= stretch
        known = [error for error in errors if error is not None]
        if by_rule := len(known) == len(axes) and sum(known) < points * (high - low) / 2:
            centre = [axis.cut_to(axis.count // 2, axis.count // 2 + 1) for axis in axes]
            error, guess = sum(known, Fraction(0)), points * self._enclosure(centre).low
            worst = known.index(max(known))
        else:
            error, guess = points * (high - low) / 2, points * (high + low) / 2
            parts = [
                Fraction(axis.count - 1, whole.count)
                for axis, whole in zip(axes, self._profile.axes, strict=True)
            ]
            worst = parts.index(max(parts))
        return _Cell(-error, next(self._order), tuple(axes), by_rule, guess, worst)

    def _remainder(self, axis: Axis, box: Box) -> arb | None:
        """What the Taylor terms miss, about the middle of any line through the box along `axis`."""
        low, high = box[axis.leaf]
        with working_precision(ctx.prec - 64, self._terms + 1):
            variable = arb_series([arb(low).union(arb(high)), arb((high - low) / 2)])
            series = series_of(self._square, axis.leaf, variable, Enclosures(box, self._ranges))
            return None if series is None else series[self._terms].abs_upper()

    def _enclosure(self, axes: Sequence[Axis]) -> Bounds:
        low, high = map(arb, Enclosures(box_of(axes), self._ranges)[self._square])
        return Bounds(-above(-low) if low > self._tiny else Fraction(0), above(high + self._tiny))

    def _sums(self, cells: Sequence[_Cell]) -> Bounds | None:
        total, values = arb(0), 0
        for cell in cells:
            total += arb(0, ball(-cell.minus_error).upper()) + (
                0 if cell.by_rule else ball(cell.guess)
            )
            if not cell.by_rule:
                continue
            rules = [
                [
                    (axis.leaf, Interval.of(axis.at(index), axis.at(index)), ball(weight))
                    for index, weight in _rule(axis.count, self._terms)
                ]
                for axis in cell.axes
            ]
            if (values := values + prod(map(len, rules))) > _MOST_VALUES:
                return None
            for nodes in product(*rules):
                point = {leaf: side for leaf, side, _ in nodes}
                low, high = Enclosures(point, self._ranges)[self._square]
                total += arb(low).union(arb(high)) * prod(weight for *_, weight in nodes)
        return Bounds(max(Fraction(0), -above(-total)), above(total))


@lru_cache(maxsize=1024)
def _rule(points: int, terms: int) -> list[tuple[int, Fraction]]:
    """Indices and weights that sum any polynomial of `terms` terms over range(points)."""
    if points <= 2 * terms:
        return [(index, Fraction(1)) for index in range(points)]
    # Any distinct indices would do. Near Chebyshev's points, the weights stay small.
    spread = (Fraction((1 - cos(pi * step / (terms - 1))) / 2) for step in range(terms))
    indices = [step + round(place * (points - terms)) for step, place in enumerate(spread)]
    sums = []
    for degree in range(1, terms + 1):
        bernoulli = fmpq_poly.bernoulli_poly(degree)
        sums.append([(bernoulli(points) - bernoulli(0)) / degree])
    powers = fmpq_mat([[fmpq(index) ** degree for index in indices] for degree in range(terms)])
    weights = powers.solve(fmpq_mat(sums)).entries()
    return [(i, Fraction(int(w.p), int(w.q))) for i, w in zip(indices, weights, strict=True)]
