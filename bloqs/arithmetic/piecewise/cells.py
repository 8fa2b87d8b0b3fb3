"""Covers a function's domain with cells: long Taylor polynomials, each with a proved error.

This is the only stage that looks at the function. Segments are then cut from the cells by exact
arithmetic on their polynomials.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import NamedTuple, Protocol

from attrs import evolve, frozen
from flint import arb, fmpz_poly

from bloqs.arithmetic.constants import above, ball, nearest, working_precision
from bloqs.arithmetic.fixed_point import Format, bits_for, two_to

MOST_SEGMENTS = 4096
# Coefficients are held to this many bits below the tolerance until the final width is known.
_SPARE_BITS = 24
_SHARE_OF_REMAINDER = Fraction(1, 64)
# The survey gives up after this many cells for each segment that is allowed.
_MOST_JOINED = 2


class NoFit(Exception):
    """The function cannot be followed this way; `place` is where that showed, if anywhere."""

    def __init__(self, cause: str, place: Fraction | None = None) -> None:
        super().__init__(cause)
        self.place = place


class Analytic(Protocol):
    """A function with Taylor expansions and proved bounds, at flint's current precision."""

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        """A bound on what the first `terms` terms miss within `reach` of `centre`, if any."""

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        """Those terms, as the coefficients of t ↦ f(centre + radius·t)."""

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        """A ball around every value on [low, high], if one is known."""


@frozen
class Problem:
    """Follow `function` on [low, high] to within `tolerance`, from a register in `form`.

    The true argument may be `slack` away from the register's value. That, with the remainder,
    may use up the part `share` of the tolerance.
    """

    function: Analytic
    form: Format
    low: Fraction
    high: Fraction
    tolerance: Fraction
    # A bound on the function's size, which tells how many terms a cell needs.
    magnitude: Fraction = Fraction(1)
    slack: Fraction = Fraction(0)
    share: Fraction = Fraction(1, 4)
    most_segments: int = MOST_SEGMENTS
    # Whether the cost that counts includes that of the inverse.
    round_trip: bool = False

    def folded(self) -> "Problem":
        """For a register's distance from its centre, which takes one bit fewer."""
        half = Format(self.form.bits - 1, self.form.fraction_bits, offset=self.form.unit / 2)
        return evolve(self, form=half)

    @cached_property
    def least(self) -> Fraction:
        """The value at address 0. An address is the register read as unsigned, in rising order."""
        return self.form.centre - self.form.radius

    @cached_property
    def addresses(self) -> tuple[int, int]:
        """The first and the last that can occur."""
        first = ceil((self.low - self.slack - self.least) / self.form.unit)
        last = floor((self.high + self.slack - self.least) / self.form.unit)
        return max(0, first), min(last, (1 << self.form.bits) - 1)

    @cached_property
    def held_bits(self) -> int:
        return bits_for(self.tolerance) + _SPARE_BITS

    @cached_property
    def significant_bits(self) -> int:
        return max(1, bits_for(self.tolerance / max(self.magnitude, self.tolerance)))

    @cached_property
    def terms(self) -> int:
        return min(self.significant_bits // 4 + 8, self.significant_bits // 9 + 24)


class Cell(NamedTuple):
    """The 2^bits addresses from `start`, across which the position t runs from -1 to 1.

    Coefficients and error are in units of 2^-held_bits.
    """

    start: int
    bits: int
    coefficients: list[int]
    error: int


def survey(problem: Problem) -> list[Cell]:
    """Bisects until every cell has a polynomial. That ends, at worst, with single addresses."""
    cells: list[Cell] = []
    with working_precision(2 * problem.significant_bits + problem.form.bits, problem.terms + 1):
        for found, cell in enumerate(_cells(problem)):
            while cells and (both := _joined(problem, cells[-1], cell)):
                cell = both
                cells.pop()
            cells.append(cell)
            if len(cells) > problem.most_segments or found > _MOST_JOINED * problem.most_segments:
                raise NoFit(f"it needs more than {problem.most_segments} segments")
    return _trimmed(cells)


def _joined(problem: Problem, lower: Cell, upper: Cell) -> Cell | None:
    """One cell for two halves, proved by its distance from their polynomials.

    A remainder over a whole interval can be far too high, and this undoes its needless splits.
    """
    bits, terms = upper.bits, problem.terms
    allowed = int(problem.tolerance * two_to(problem.held_bits) * _SHARE_OF_REMAINDER)
    if bits != lower.bits or lower.start ^ upper.start != 1 << bits or not bits:
        return None
    if max(map(abs, lower.coefficients[-2:] + upper.coefficients[-2:])) > allowed >> terms - 2:
        return None
    centre = problem.least + (upper.start - Fraction(1, 2)) * problem.form.unit
    series = problem.function.taylor(centre, Fraction(0), problem.form.unit * 2**bits, terms)
    if not (model := _held(problem, series, arb(0))):
        return None
    stretched = fmpz_poly([value << terms - j for j, value in enumerate(model[0])])
    error = 0
    for side, half in ((-1, lower), (1, upper)):
        gap = stretched(fmpz_poly([side, 1])) - fmpz_poly(half.coefficients) * 2**terms
        distance = (int(sum(map(abs, gap.coeffs()))) >> terms) + 1
        error = max(error, half.error + distance)
        if distance > allowed or error > problem.share * allowed / _SHARE_OF_REMAINDER:
            return None
    return Cell(lower.start, bits + 1, model[0], error)


def _trimmed(cells: list[Cell]) -> list[Cell]:
    """Drops the top terms that hardly count in any cell, to spare the later stages."""
    terms, negligible = len(cells[0].coefficients), 1 << _SPARE_BITS // 2
    while terms > 1 and all(abs(cell.coefficients[terms - 1]) < negligible for cell in cells):
        terms -= 1
    return [
        Cell(start, bits, values[:terms], error + sum(map(abs, values[terms:])))
        for start, bits, values, error in cells
    ]


def _cells(problem: Problem) -> Iterator[Cell]:
    (first, last), unit = problem.addresses, problem.form.unit
    waiting = [(0, problem.form.bits)]
    while waiting:
        start, bits = waiting.pop()
        if start > last or start + (1 << bits) <= first:
            continue
        centre = problem.least + (2 * start + (1 << bits) - 1) * unit / 2
        reach = ((1 << bits) - 1) * unit / 2 + problem.slack
        model = None
        if bits <= (last - first).bit_length():
            model = bits and _expansion(problem, centre, reach, unit * two_to(bits - 1))
            model = model or _constant(problem, centre, reach)
        if model:
            yield Cell(start, bits, *model)
        elif bits:
            waiting += [(start + (1 << bits >> 1), bits - 1), (start, bits - 1)]
        else:
            raise NoFit("it is too steep for the accuracy of its argument", centre)


def _expansion(
    problem: Problem, centre: Fraction, reach: Fraction, radius: Fraction
) -> tuple[list[int], int] | None:
    error = problem.function.remainder(centre, reach, problem.terms)
    if error is None or not error <= ball(_SHARE_OF_REMAINDER * problem.tolerance):
        return None
    series = problem.function.taylor(centre, reach, radius, problem.terms)
    if problem.slack:
        # The polynomial's own slope carries the argument's error to the value.
        extent, slope = ball(reach / radius), arb(0)
        for degree in range(len(series) - 1, 0, -1):
            slope = slope * extent + degree * series[degree].abs_upper()
        error += slope * ball(problem.slack / radius)
    return _held(problem, series, error)


def _constant(problem: Problem, centre: Fraction, reach: Fraction) -> tuple[list[int], int] | None:
    low, high = max(problem.low, centre - reach), min(problem.high, centre + reach)
    values = problem.function.enclosure(low, high)
    return None if values is None else _held(problem, [values], arb(0))


def _held(problem: Problem, series: list[arb], error: arb) -> tuple[list[int], int] | None:
    """The coefficients as integers, and the error with their radii and rounding."""
    error = sum((coefficient.rad() for coefficient in series), error)
    finite = all(coefficient.is_finite() for coefficient in series)
    if not (finite and error <= ball(problem.share * problem.tolerance)):
        return None
    bits = problem.held_bits
    coefficients = [nearest(coefficient.mid(), bits) for coefficient in series]
    units = ceil(above(error + ball(two_to(-bits))) * two_to(bits)) + len(series)
    return coefficients + [0] * (problem.terms - len(series)), units
