"""From a chosen shape to the circuit's constants and its error bound, in exact arithmetic."""

from contextlib import suppress
from fractions import Fraction
from math import ceil, floor

from attrs import evolve
from flint import fmpz_poly

from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.piecewise.cells import NoFit, Problem, survey
from bloqs.arithmetic.piecewise.polynomial import PiecewisePolynomial, covering
from bloqs.arithmetic.piecewise.search import Search
from bloqs.arithmetic.piecewise.segments import Segment, exactly
from bloqs.arithmetic.piecewise.shifter import Shifter, shift_steps
from bloqs.arithmetic.words.lookup import SegmentLookup
from bloqs.arithmetic.words.quadratic import Quadratic, Term

# An error that is over by less than this part is met with more segments, not with another bit.
_NEAR_MISS = Fraction(1, 8)


def fit(problem: Problem, *, mirrored: bool = False) -> PiecewisePolynomial:
    """The cheapest piecewise polynomial found, or `NoFit`.

    If `mirrored`, the function's argument is the register's distance from its format's centre.
    """
    form, problem = problem.form, problem.folded() if mirrored else problem
    cells = survey(problem)
    search = Search(problem, cells)
    shape = search.best(Fraction(0))
    segments = exactly(cells, shape.segments, shape.flat, shape.degree)
    polynomial = _horner(problem, segments, shape.work_bits)
    # The search's model of the rounding can be low.
    if 0 < (excess := polynomial.error_bound / problem.tolerance - 1) < _NEAR_MISS:
        with suppress(NoFit):
            shape = search.best(excess + _NEAR_MISS / 8)
            segments = exactly(cells, shape.segments, shape.flat, shape.degree)
            polynomial = _horner(problem, segments, shape.work_bits)
    for work_bits in range(shape.work_bits + 1, problem.held_bits):
        if polynomial.error_bound <= problem.tolerance:
            return evolve(polynomial, in_format=form, mirrored=mirrored)
        polynomial = _horner(problem, segments, work_bits)
    raise NoFit("its argument leaves too little of the error for a polynomial")


def _horner(problem: Problem, segments: list[Segment], work_bits: int) -> PiecewisePolynomial:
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
        entry | (0 if segment.flat else shifter.flags(segment.bits)) << filled
        for entry, segment in zip(entries, segments, strict=True)
    ]
    starts = tuple(segment.start for segment in segments)
    table = SegmentLookup(starts, problem.form.bits, tuple(entries), filled + len(shifter.steps))
    return PiecewisePolynomial(
        problem.form, False, shifter, table, tuple(partials), tuple(products), error
    )


def _padded(segment: Segment, shifter: Shifter) -> Segment:
    """Its polynomial in the position as that is read."""
    if segment.flat or segment.bits >= shifter.bits:
        return segment
    lag = shifter.lag(segment.start, segment.bits)
    bits, values, degree = shifter.bits, segment.coefficients, len(segment.coefficients) - 1
    stretched = fmpz_poly([value << bits * (degree - j) for j, value in enumerate(values)])
    moved = stretched(fmpz_poly([lag, 1 << bits]))
    coefficients = [int(moved[j]) >> bits * degree for j in range(degree + 1)]
    return segment._replace(coefficients=coefficients, error=segment.error + degree + 1)
