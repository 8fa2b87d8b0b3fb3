"""What is proved about a formula's parts holds at every input, by fractions and by mpmath."""

import itertools
import math
import random
from contextlib import suppress
from fractions import Fraction

import mpmath
import pytest

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.fixed_point import as_fraction
from bloqs.arithmetic.formulas.algebra import completed_squares
from bloqs.arithmetic.formulas.arguments import read_formula
from bloqs.arithmetic.formulas.intervals import Enclosures, Interval
from bloqs.arithmetic.formulas.margins import least_size, margin
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.ranges import Ranges, Undefined
from bloqs.arithmetic.formulas.series import series_across
from tests.bloqs.arithmetic.oracle import TABLES, random_formula, reference
from tests.harness import real

X, Y = Node("input", value="x"), Node("input", value="y")
STEP, NOISE = Fraction(1, 4), Fraction(1, 2**100)
AXES = {X: [k * STEP for k in range(-6, 10)], Y: [k * STEP + Fraction(1, 3) for k in range(-4, 4)]}


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workprec(300), working_precision(100, 7):
        yield


def examined(text):
    """The tree, its ranges, and all its values."""
    box = {leaf: Interval.of(axis[0], axis[-1]) for leaf, axis in AXES.items()}
    node, ranges = read_formula(text, "xy", TABLES), Ranges(box, 8, dict.fromkeys(AXES, STEP))
    ranges[node]
    exact, points = reference(text), itertools.product(*AXES.values())
    return node, ranges, [as_fraction(exact(x=real(x), y=real(y))) for x, y in points]


def assert_all_are_held(node, ranges, values):
    low, high = ranges[node].ends
    assert low - NOISE <= min(values) <= max(values) <= high + NOISE
    if lattice := ranges.lattice(node):
        step, offset = lattice.step or 1, lattice.offset
        assert all(abs(v - offset - round((v - offset) / step) * step) < NOISE for v in values)


@pytest.mark.parametrize("seed", range(20))
def test_the_range_and_the_lattice_of_a_random_formula(seed):
    rng = random.Random(seed)
    while True:
        with suppress(ValueError):
            return assert_all_are_held(*examined(random_formula(rng, "xy", 2, 0.5)))


@pytest.mark.parametrize(
    "text",
    [
        *("x*y", "y*x", "y**2", "Max(x, y)", "Abs(y)", "Mod(y, -3/4)", "loggamma(x + 2)"),
        # No slope may be trusted across a pole or a jump.
        *("1/(x - 1/8) + x/9", "x - 2*floor(x)", "x + Piecewise((3, x < 1/3), (0, True))"),
    ],
)
def test_a_range_and_a_lattice_hold_every_value(text):
    assert_all_are_held(*examined(text))


@pytest.mark.parametrize(
    "text",
    [
        "x**2 - 2*x*y + y**2",
        "x**2 + x*y + 3*y**2 - x + 1/7",
        "x*y - x**2",
        "x**2 + 2*x*y + y**2 - y",
    ],
)
def test_completed_squares_have_the_same_values(text):
    node, _, values = examined(text)
    squares = examined(str(completed_squares(node)))[2]
    assert all(abs(a - b) < NOISE for a, b in zip(values, squares, strict=True))


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "x*y - 1/5",
        "x/(y + 1) - 1",
        "x/y**2",
        "3*sqrt(x**2 + y**2) - 7/2",
        "exp(x) - 2",
        # These come as near to a step as their kind can.
        "sqrt((4*x + 20)**2 - 1 + 0*y) - 29",
        "sqrt((4*x + 20)**2 - 1 + 0*y)/7 - 4",
        "(4*x + 20)/(4*x + 21 + 0*y) - 1",
        "exp(x)/1000 - y + 1/3 - 1/500",
        "log(x + 7/4, 2) - 1",
        "sin(x) - y",
        "exp(x) - cos(y)",
        "Piecewise((log(x), x > 0), (y, True))",
    ],
)
def test_no_value_is_below_a_step_by_less_than_the_margin(text, whole):
    node, ranges, values = examined(text)
    gaps = [(math.floor(v + NOISE) + 1 if whole else 0) - v for v in values]
    least = min(gap for gap in gaps if gap > NOISE)
    assert least / 2**16 < margin(node, ranges, whole=whole) <= least + NOISE


@pytest.mark.parametrize("text", ["sin(x)*y", "exp(x) - 1", "x - y", "Max(x, 0)*exp(y)"])
def test_the_least_size_that_is_not_zero(text):
    node, ranges, values = examined(text)
    least = min(abs(value) for value in values if abs(value) > NOISE)
    assert least / 16 < least_size(node, ranges) <= least + NOISE


def test_a_branch_has_only_what_its_condition_gives():
    examined("Piecewise((log(x - y), x > y), (sqrt(y - x), True))")
    with pytest.raises(Undefined):
        examined("Piecewise((log(x - y - 1/4), x > y), (0, True))")


@pytest.mark.parametrize("centre", [Fraction(1, 64), Fraction(-1, 2)])
@pytest.mark.parametrize(
    "text",
    [
        "sqrt(x**2 + 1) - x",
        "exp(3*x) - sinh(3*x) - x**6",
        "(x - tan(x))/x**3",
        "coth(x) - 1/x",
        "sinc(5*x)",
        "erfinv(x)",
        "loggamma(x + 1)",
        "log(1 + exp(9*x))",
    ],
)
def test_a_series_holds_the_coefficients_all_across_its_interval(text, centre):
    node, reach, exact = read_formula(text, "x"), Fraction(1, 32), reference(text)
    values = Enclosures({X: Interval.of(centre - reach, centre + reach)})
    series = series_across(node, X, Fraction(centre), reach, values)
    for side in (-0.999, 0.999):
        at = real(centre + reach * Fraction(side))
        with mpmath.workprec(64):
            terms = mpmath.taylor(lambda t, at=at: exact(x=at + t * real(reach)), 0, 6)
        assert all(series[j].overlaps(ball(as_fraction(term))) for j, term in enumerate(terms))
        assert values[node].ends[0] <= as_fraction(terms[0]) <= values[node].ends[1]
