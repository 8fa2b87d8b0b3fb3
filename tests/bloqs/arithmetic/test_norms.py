"""Each step of a compiled state's bound, held to its own error."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import arb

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


@pytest.mark.parametrize("rough", ["x", "y"])
def test_a_cell_allows_for_the_worst_remainder_under_negative_weights(monkeypatch, rough):
    profile = Profile.read("exp(x + y)", {"x": Format(5, 5), "y": Format(5, 5)}, None)
    weights, remainder = np.array([64, -32] + [0] * 30), 2.0**-20
    monkeypatch.setattr(norms, "_rule", lambda points, terms: [(0, 64), (1, -32)])
    monkeypatch.setattr(
        norms._Quadrature, "_remainder", lambda _, axis, box: arb(remainder * (axis.name == rough))
    )
    with profile.ranges(SHARE) as ranges:
        cell = norms._Quadrature(profile, ranges, SHARE)._cell(profile.axes)
    # The rule along x comes first, and so multiplies what the rule along y misses.
    other_axis = 32 if rough == "x" else abs(weights).sum()
    assert -cell.minus_error >= remainder * abs(1 - weights).sum() * other_axis


@pytest.mark.parametrize("side", [1, -1])
def test_the_sum_by_gates_allows_for_their_whole_error(monkeypatch, side):
    profile = Profile.read("3 + 0*x", {"x": Format(2)}, None)
    off = SimpleNamespace(
        out_format=Format(8, 6),
        error_bound=Fraction(1, 64),
        act=lambda x: {"out": [3 * 64 + side] * len(x)},
    )
    monkeypatch.setattr(Profile, "function", lambda *_: off)
    low, high = norms._by_gates(profile, Fraction(1, 4))
    assert low <= 36 <= high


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


def bound_with_exact_angles(profile, error):
    _, ((part, bound), *_) = states._amplifications(profile, error)
    return part, bound - part.turn.error_bound - part.rounds * part.double_turn.error_bound


def test_the_bound_of_a_state_has_the_doubt_about_its_norm(monkeypatch):
    profile, total = Profile.read("x", {"x": Format(2)}, None), Fraction(14)
    monkeypatch.setattr(states, "sum_of_squares", lambda *_: norms.Bounds(total, total * 101 / 100))
    part, bound = bound_with_exact_angles(profile, Fraction(1, 2))
    state = part.tensor_contract()[:, 0]
    distance = np.linalg.norm(state - np.kron(np.arange(4) / 14**0.5, [1, 0]))
    assert 0.9 * bound <= distance <= 1.05 * bound


def test_the_bound_of_a_state_has_the_heaviest_tails_that_it_may_drop(monkeypatch):
    profile, total = Profile.read("x", {"x": Format(2)}, None), Fraction(14)
    dropped, scalings = [], []

    def trimmed(profile, allowed, share):
        dropped.append(allowed)
        return profile, allowed

    def scaling(*arguments, real=states._scaling):
        scalings.append(arguments[0])
        return real(*arguments)

    monkeypatch.setattr(states, "sum_of_squares", lambda *_: norms.Bounds(total, total))
    monkeypatch.setattr(states, "_trimmed", trimmed)
    monkeypatch.setattr(states, "_scaling", scaling)
    _, bound = bound_with_exact_angles(profile, Fraction(1, 2))
    assert bound >= 2 * np.sin(np.arcsin(float(sum(dropped) / total) ** 0.5) / 2)
    assert scalings[0].low <= (total - sum(dropped)) / 4
