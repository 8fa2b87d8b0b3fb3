"""From a chosen shape to the circuit's constants and its error bound, in exact arithmetic."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from math import ceil, floor
from typing import NamedTuple

from attrs import evolve
from flint import fmpz_mat, fmpz_poly

from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.piecewise.basis import DENSE_BITS, shortening
from bloqs.arithmetic.piecewise.cells import Cell, NoFit, Problem, survey
from bloqs.arithmetic.piecewise.polynomial import (
    PiecewisePolynomial,
    Shifter,
    covering,
    shift_steps,
)
from bloqs.arithmetic.piecewise.search import Search, Shape
from bloqs.arithmetic.words.lookup import SegmentLookup
from bloqs.arithmetic.words.quadratic import Quadratic, Term

# An error that is over by less than this part is met with more segments, not with another bit.
_NEAR_MISS = Fraction(1, 8)


class _Segment(NamedTuple):
    """Like a `Cell`, with a polynomial of the final degree."""

    start: int
    bits: int
    flat: bool
    coefficients: list[int]
    error: int


def fit(problem: Problem, *, mirrored: bool = False) -> PiecewisePolynomial:
    """The cheapest piecewise polynomial found, or `NoFit`.

    If `mirrored`, the function's argument is the register's distance from its format's centre.
    """
    form = problem.form
    if mirrored:
        half = Format(form.bits - 1, form.fraction_bits, offset=form.unit / 2)
        problem = evolve(problem, form=half)
    cells = survey(problem)
    search = Search(problem, cells)
    shape = search.best(Fraction(0))
    segments = _segments(cells, shape)
    polynomial = _horner(problem, segments, shape.work_bits)
    # The search's model of the rounding can be low.
    if 0 < (excess := polynomial.error_bound / problem.tolerance - 1) < _NEAR_MISS:
        with suppress(NoFit):
            shape = search.best(excess + _NEAR_MISS / 8)
            segments = _segments(cells, shape)
            polynomial = _horner(problem, segments, shape.work_bits)
    for work_bits in range(shape.work_bits + 1, problem.held_bits):
        if polynomial.error_bound <= problem.tolerance:
            return evolve(polynomial, in_format=form, mirrored=mirrored)
        polynomial = _horner(problem, segments, work_bits)
    raise NoFit("its argument leaves too little of the error for a polynomial")


def _segments(cells: Sequence[Cell], shape: Shape) -> list[_Segment]:
    terms = len(cells[0].coefficients)

    @cache
    def stretched(number: int, depth: int) -> fmpz_poly:
        """2^(depth·(terms - 1)) times the cell's polynomial at t/2^depth."""
        coefficients = enumerate(cells[number].coefficients)
        return fmpz_poly([value << depth * (terms - 1 - j) for j, value in coefficients])

    groups = defaultdict(list)
    columns = (column.tolist() for column in (*shape.segments[:4], shape.flat))
    for number, depth, index, bits, flat in zip(*columns, strict=True):
        groups[min(bits, DENSE_BITS), flat].append((number, depth, index, bits))
    segments = []
    for (kind, flat), members in groups.items():
        degree = 0 if flat else shape.degree
        rows = [
            stretched(number, depth)(fmpz_poly([2 * index + 1 - (1 << depth), 1])).coeffs()
            for number, depth, index, _ in members
        ]
        matrix, denominator = shortening(kind, terms, degree)
        shortened = fmpz_mat([row + [0] * (terms - len(row)) for row in rows]) * matrix
        for (number, depth, index, bits), row in zip(members, shortened.tolist(), strict=True):
            cell, scale = cells[number], denominator << depth * (terms - 1)
            coefficients = [int(value) // scale for value in row[: degree + 1]]
            coefficients += [0] * (shape.degree - degree)
            # Each division above, and this one, rounds off less than a unit.
            error = cell.error + int(sum(map(abs, row[degree + 1 :]))) // scale + degree + 2
            segments.append(_Segment(cell.start + (index << bits), bits, flat, coefficients, error))
    return sorted(segments)


def _horner(problem: Problem, segments: list[_Segment], work_bits: int) -> PiecewisePolynomial:
    widths = {segment.bits for segment in segments if not segment.flat} or {0}
    widest, degree = max(widths), len(segments[0].coefficients) - 1
    held_unit, dropped = two_to(-problem.held_bits), problem.held_bits - work_bits
    largest = max(sum(map(abs, segment.coefficients[1:])) for segment in segments)
    position_bits = min(widest, max(1, (largest >> dropped).bit_length()))
    position = Format.centred(position_bits, position_bits - 1)
    shifter = Shifter(widest, position_bits, shift_steps(widths))
    segments = [_padded(segment, shifter) for segment in segments]
    error = max(segment.error for segment in segments) * held_unit
    # How far the position that is read can be from the true one.
    unread = two_to(-position_bits) - two_to(-widest)
    margin = problem.tolerance * two_to(work_bits)
    partials: list[Format] = []
    products: list[Quadratic] = []
    entries, swings, filled = [0] * len(segments), [0] * len(segments), 0
    for power in range(degree, -1, -1):
        column = [segment.coefficients[power] for segment in segments]
        # A partial result is its coefficient, give or take the sizes of the higher ones.
        low = floor((min(map(int.__sub__, column, swings)) >> dropped) - margin)
        high = ceil(-(-max(map(int.__add__, column, swings)) >> dropped) + margin)
        swings = [swing + abs(value) for value, swing in zip(column, swings, strict=True)]
        size = max(-low, high) * two_to(-work_bits)
        product = None
        if partials:
            terms = (Term(1, (0, 1)),)
            product = Quadratic.cheapest((position, partials[-1]), terms, work_bits)
            products.append(evolve(product, packed=True))
            error += product.error_bound
        # The product's offset and the format's are constants, so the table absorbs them.
        bias = product.out_format.offset if product else Fraction(0)
        if power:
            bits, centre = covering(low, high)
            form = Format.centred(bits, work_bits, centre * two_to(-work_bits))
            error += size * unread
        else:
            # The word itself must fit too, since an accumulator may take it alone.
            words = (abs(value * held_unit + bias) for value in (min(column), max(column)))
            form = Format.signed_up_to(max(size, *words), work_bits)
        rounding = round((bias - form.offset) / held_unit) + (1 << dropped >> 1)
        error += form.unit / 2 + held_unit
        mask = (1 << form.bits) - 1
        entries = [
            entry | ((value + rounding) >> dropped & mask) << filled
            for entry, value in zip(entries, column, strict=True)
        ]
        partials.append(form)
        filled += form.bits
    entries = [
        entry | _steps_taken(segment, shifter) << filled
        for entry, segment in zip(entries, segments, strict=True)
    ]
    starts = tuple(segment.start for segment in segments)
    table = SegmentLookup(starts, problem.form.bits, tuple(entries), filled + len(shifter.steps))
    return PiecewisePolynomial(
        problem.form, False, shifter, table, tuple(partials), tuple(products), error
    )


def _steps_taken(segment: _Segment, shifter: Shifter) -> int:
    flags, shift = 0, 0 if segment.flat else shifter.widest - segment.bits
    for place, step in enumerate(shifter.steps):
        if shift >= step:
            flags, shift = flags | 1 << place, shift - step
    return flags


def _padded(segment: _Segment, shifter: Shifter) -> _Segment:
    """Allows for what follows a short position: the segment's own address bits, come round."""
    spare = shifter.bits - segment.bits
    if segment.flat or spare <= 0:
        return segment
    digits = [segment.start >> place & 1 for place in range(shifter.widest)]
    taken = _steps_taken(segment, shifter)
    for place, pairs in enumerate(shifter.swaps()):
        for upper, lower in zip(*pairs, strict=True) if taken >> place & 1 else ():
            digits[upper], digits[lower] = digits[lower], digits[upper]
    following = digits[shifter.widest - shifter.bits :][:spare]
    # The position that is read is lag/2^bits too low.
    lag = (1 << spare) - 1 - sum(digit << place + 1 for place, digit in enumerate(following))
    bits, values, degree = shifter.bits, segment.coefficients, len(segment.coefficients) - 1
    stretched = fmpz_poly([value << bits * (degree - j) for j, value in enumerate(values)])
    moved = stretched(fmpz_poly([lag, 1 << bits]))
    coefficients = [int(moved[j]) >> bits * degree for j in range(degree + 1)]
    return segment._replace(coefficients=coefficients, error=segment.error + degree + 1)
