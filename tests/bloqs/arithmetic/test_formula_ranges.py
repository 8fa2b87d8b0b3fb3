"""What is proved about a formula's parts holds at every input, by fractions and by mpmath."""

import itertools
import math
import random
from fractions import Fraction

import mpmath
import pytest

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.fixed_point import as_fraction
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


@pytest.mark.parametrize("seed", range(30))
def test_a_range_and_a_lattice_hold_every_value(seed):
    rng = random.Random(seed)
    while True:
        try:
            node, ranges, values = examined(random_formula(rng, "xy", 2, 0.5))
            break
        except ValueError:
            continue
    low, high = ranges[node].ends
    assert low - NOISE <= min(values) <= max(values) <= high + NOISE
    if lattice := ranges.lattice(node):
        assert all(abs(v - round(v / lattice.grain) * lattice.grain) < NOISE for v in values)


@pytest.mark.parametrize(
    "text",
    [
        "x**2 - 2*x*y + y**2",
        "x**2 + x*y + 3*y**2 - x + 1/7",
        "x*y - x**2",
        "x**2 + 2*x*y + y**2 - y",
    ],
)
def test_completed_squares_give_a_close_range(text):
    node, ranges, values = examined(text)
    (low, high), spread = ranges[node].ends, max(values) - min(values)
    assert min(values) - spread / 16 < low <= min(values) + NOISE
    assert max(values) - NOISE <= high < max(values) + spread / 16


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "x*y - 1/5",
        "x/(y + 1) - 1",
        "x/y**2",
        "3*sqrt(x**2 + y**2) - 7/2",
        "exp(x) - 2",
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


def test_a_slope_is_not_trusted_across_a_pole_or_a_jump():
    for text in ("1/(x - 1/8) + x/9", "x - 2*floor(x)", "x + Piecewise((3, x < 1/3), (0, True))"):
        node, ranges, values = examined(text)
        low, high = ranges[node].ends
        assert low - NOISE <= min(values) and max(values) <= high + NOISE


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
