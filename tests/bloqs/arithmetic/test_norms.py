"""Each step of a compiled state's bound, held to its own error."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from bloqs.arithmetic import Format
from bloqs.arithmetic.unitaries import norms, states
from bloqs.arithmetic.unitaries.profiles import Profile

SHARE = Fraction(1, 1 << 24)


def squares(profile, function):
    axes = [
        float(axis.first) + float(axis.form.unit) * np.arange(axis.count) for axis in profile.axes
    ]
    return function(*np.meshgrid(*axes, indexing="ij")) ** 2


@pytest.mark.parametrize("points", [5, 17, 1000, 12345])
def test_a_rule_sums_polynomials_exactly_on_points_of_the_grid(points):
    rule = norms._rule(points, 8)
    assert {index for index, _ in rule} <= set(range(points))
    for degree in range(8):
        assert sum(w * index**degree for index, w in rule) == sum(j**degree for j in range(points))


@pytest.mark.parametrize(
    ("formula", "inputs", "function"),
    [
        (
            "exp(-5000*(x - 1/3)**2)",
            {"x": Format(18, 18)},
            lambda x: np.exp(-5000 * (x - 1 / 3) ** 2),
        ),
        ("sqrt(Abs(x - 1/3))", {"x": Format(16, 15, True)}, lambda x: abs(x - 1 / 3) ** 0.5),
        ("cos(x*y)", {"x": Format(10, 9), "y": Format(11, 10)}, lambda x, y: np.cos(x * y)),
        (
            "Max(x, y) - 1",
            {"x": Format(6, 5), "y": Format(5, 4)},
            lambda x, y: np.maximum(x, y) - 1,
        ),
    ],
)
def test_the_bounds_hold_the_sum_closely(formula, inputs, function):
    profile = Profile.read(formula, inputs, None)
    low, high = norms.sum_of_squares(profile, SHARE)
    total = squares(profile, function).sum()
    assert low * (1 - 1e-13) <= total <= high * (1 + 1e-13)
    assert high <= (1 + SHARE) * low


def test_a_geometric_series_of_2_to_the_60_terms():
    profile = Profile.read("exp(-x)", {"x": Format(60, 57)}, None)
    low, high = norms.sum_of_squares(profile, Fraction(1, 1 << 90))
    with mpmath.workprec(400):
        total = mpmath.expm1(-16) / mpmath.expm1(-(mpmath.mpf(2) ** -56))
        assert low.numerator <= total * low.denominator
        assert total * high.denominator <= high.numerator


@pytest.mark.parametrize(("along_x", "along_y"), [(1, 0.001), (0.001, 1), (1, 1)])
def test_one_cell_is_within_the_error_of_its_rule(along_x, along_y):
    """With two terms the remainder is nearly reached, on either axis."""
    inputs = {"x": Format(6, 10), "y": Format(6, 10)}
    profile = Profile.read(f"exp({along_x}*x + {along_y}*y)", inputs, None)
    with profile.ranges(SHARE) as ranges:
        quadrature = norms._Quadrature(profile, ranges, SHARE)
        quadrature._terms = 2
        low, high = quadrature._sums([quadrature._cell(profile.axes)])
    total = squares(profile, lambda x, y: np.exp(along_x * x + along_y * y)).sum()
    assert low <= total <= high
    assert abs(total - float(low + high) / 2) >= float(high - low) / 8


def test_the_sum_by_gates_allows_for_their_error():
    profile = Profile.read("exp(x*y)", {"x": Format(2, 2), "y": Format(1, 1)}, None)
    low, high = norms._by_gates(profile, Fraction(1, 4))
    assert low < squares(profile, lambda x, y: np.exp(x * y)).sum() < high


@pytest.mark.parametrize("largest", [Fraction(1), Fraction(3, 2), Fraction(9)])
def test_doubt_about_the_norm_is_within_its_own_error(largest):
    mean_square = norms.Bounds(Fraction(999, 1000), Fraction(1))
    rounds, scale, error = states._scaling(mean_square, largest, Fraction(1, 100))
    assert scale * largest <= 1
    angles = [(2 * rounds + 1) * np.arcsin(float(scale) * float(end) ** 0.5) for end in mean_square]
    worst = max(np.hypot(np.sin(angle) - 1, np.cos(angle)) for angle in angles)
    assert 0.9 * error <= worst <= error <= Fraction(1, 100)


def test_dropped_tails_are_within_their_own_error():
    def step(x):
        return np.maximum(1e-3, np.exp(-((x - 100) ** 2)))

    profile = Profile.read("Max(1/1000, exp(-(x - 100)**2))", {"x": Format(8)}, None)
    kept, dropped = states._trimmed(profile, Fraction(31, 100_000), SHARE)
    lost = squares(profile, step).sum() - squares(kept, step).sum()
    assert kept.points <= 16
    assert dropped / 2 < lost <= dropped <= Fraction(31, 100_000)


def test_the_bound_of_a_state_has_its_tails_and_its_doubt():
    """With exact angles, those are all of the error."""
    error = Fraction(1, 2)
    profile = Profile.read("Max(1/2500, exp(-9*(x - 100)**2))", {"x": Format(8)}, None)
    window, ways = states._amplifications(profile, error)
    amplification, bound = ways[0]
    kicks = (
        amplification.turn.error_bound
        + amplification.rounds * amplification.double_turn.error_bound
    )
    assert window.points < 256
    assert bound - kicks >= np.sqrt(256 - window.points) / 2500
