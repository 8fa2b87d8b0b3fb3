"""Each bound of docs/lean.md, against the probability that it stands for.

Counting differences on tapes cannot see a missing factor of two, since the bounds are far above
what happens. So each event of the proof is measured here, by quadrature or by enumeration, and the
bound must meet their sum.
"""

import itertools
from fractions import Fraction
from functools import cache

import mpmath
import pytest
from attrs import evolve

from bloqs.arithmetic.constants import above, working_precision
from bloqs.engine.classical import output_of
from bloqs.oracles import BlackBox
from bloqs.samplers import lean_bounds, lean_plan
from bloqs.samplers.beta import RoundHalfUp
from bloqs.samplers.lean_bounds import PairPlan
from bloqs.samplers.widths import Widths
from bloqs.stages import RandomState
from tests.bloqs.samplers.allowances import COMPARISON, CUBE, FLOOR, LOG, ROOT, ROTATION, W
from tests.harness import real
from tests.rare_tapes import rejection_rate

LINE, CUBIC = 1, 3
# The two curves that enclose all that the fixed errors can do to one boundary.
EDGES = 2


def unit(bits):
    return mpmath.ldexp(1, -bits)


def evaluated(bound, *arguments):
    with working_precision(0):
        return real(above(bound(*arguments)))


def assert_meets(bound, probability, slack=1e-4):
    assert probability * (1 - 1e-12) <= bound <= probability * (1 + slack)


def threshold(x, alpha=1):
    d = alpha - mpmath.mpf(1) / 3
    w = 1 + x / mpmath.sqrt(9 * d)
    return mpmath.exp(x * x / 2 + d * (1 - w**3 + 3 * mpmath.ln(w))) if w > 0 else 0


@cache
def lines_of_a_test():
    """How often the decision changes along x, at the u where that is most often."""
    curves = [[threshold(x / 8, alpha) for x in range(-200, 200)] for alpha in (1, 4)]
    return max(
        sum((a > u) != (b > u) for a, b in itertools.pairwise(curve))
        for curve in curves
        for u in (0.001, 0.5, 0.999)
    )


def coordinate_error(widths):
    return (ROOT + ROTATION) * unit(widths.seed_bits) + FLOOR * unit(widths.uniform_bits)


def crossing(degree, read_bits, work_bits):
    along_the_ray = degree * (unit(read_bits) + (LOG * unit(work_bits) if work_bits else 0))
    along_the_circle = degree * unit(read_bits)
    return along_the_ray + along_the_circle


def wrong_decision(gaussian, test):
    last_place = unit(test.uniform_bits)
    reach = coordinate_error(gaussian) + W * last_place + (test != gaussian) * FLOOR * last_place
    strip = mpmath.quad(mpmath.npdf, [-reach, reach])
    line = strip + EDGES * crossing(LINE, gaussian.seed_bits, gaussian.seed_bits)
    # The threshold is at most 1, and its logarithm may be off either way.
    doubtful_u = mpmath.expm1(COMPARISON * last_place) - mpmath.expm1(-COMPARISON * last_place)
    return lines_of_a_test() * line + doubtful_u + last_place


@pytest.mark.parametrize(
    ("gaussian", "test"),
    [
        (Widths(9, 12), Widths(9, 12)),
        (Widths(9, 13), Widths(9, 12)),
        (Widths(2), Widths(2)),
        (Widths(3), Widths(3, 11)),
    ],
)
def test_a_wrong_decision(gaussian, test):
    bound = evaluated(lean_bounds.wrong_decision, gaussian, test)
    assert_meets(bound, wrong_decision(gaussian, test))


@cache
def boundaries(precision):
    """Where the gates of the two roundings change the sample, and the ends."""
    fine = precision + 3
    once = output_of(RoundHalfUp(fine + 1, fine), x=range(2 ** (fine + 1) + 1))
    twice = output_of(RoundHalfUp(fine, precision), x=once)
    changes = [k for k in range(1, len(twice)) if twice[k] != twice[k - 1]]
    return [0, *(mpmath.ldexp(k, -fine - 1) for k in changes), 1]


@pytest.mark.parametrize(("read", "work"), [(20, 20), (20, 21), (20, None)])
def test_a_point_that_is_carried_across_a_boundary(read, work):
    bound = evaluated(lean_bounds.across_a_boundary, 3, read, work)
    assert_meets(bound, len(boundaries(3)) * EDGES * crossing(CUBIC, read, work))


@pytest.mark.parametrize("precision", [2, 3, 5])
def test_the_density_at_all_boundaries_is_within_what_the_proof_takes(precision):
    for alpha in (1 << level for level in range(precision - 1)):
        heights = [(t * (1 - t)) ** (alpha - 1) for t in boundaries(precision)]
        assert sum(heights) / mpmath.beta(alpha, alpha) <= 2 ** (precision + 1)


def mean_distance(alpha, cube_error, w_error):
    """From its boundary, of a ratio whose sign the errors can change: the mean over A + B."""
    d = alpha - mpmath.mpf(1) / 3

    def weighted(total):
        root = mpmath.cbrt(total / d)
        moved = (root + w_error) ** 3 - root**3 + cube_error
        return moved * d * total ** (2 * alpha - 2) * mpmath.exp(-total) / mpmath.gamma(2 * alpha)

    return mpmath.quad(weighted, [0, 2 * alpha, 8 * alpha, mpmath.inf])


def near_a_boundary(precision, value, alpha):
    last_place = unit(value.narrowed or 2 * value.uniform_bits)
    w_error = coordinate_error(value) / mpmath.sqrt(9 * alpha - 3) + W * last_place
    return 2 * mean_distance(alpha, CUBE * last_place, w_error) * 2 ** (precision + 1)


@pytest.mark.parametrize("value", [Widths(9, 3), Widths(9, 16), Widths(2)])
def test_a_ratio_that_is_near_a_boundary(value):
    bound = evaluated(lean_bounds.near_a_boundary, 5, value)
    assert max(near_a_boundary(5, value, alpha) for alpha in (1, 2, 8)) <= bound
    # The proof takes the steepest w, which is at α = 1, and the largest mean of 1/(A + B), which is
    # 1. The slope of the cube is taken at the far end of the error.
    last_place = unit(value.narrowed or 2 * value.uniform_bits)
    w_error = coordinate_error(value) / mpmath.sqrt(6) + W * last_place
    distance = CUBE * last_place + w_error * mpmath.diff(lambda w: w**3, 1 + w_error)
    assert_meets(bound, 2 * distance * 2**6, slack=0.01)


def histories(rate, index):
    """The number of sides that still wait at a pair, with its probability."""
    for rejections in itertools.product((False, True), repeat=2 * index):
        chance = mpmath.fprod(rate if rejected else 1 - rate for rejected in rejections)
        yield all(rejections[:index]) + all(rejections[index:]), chance


def share_by_histories(precision, rate, pairs, value):
    terms = dict.fromkeys(["running out", "decisions", "roundings", "cut-off"], 0)
    terms["roundings"] = evaluated(lean_bounds.near_a_boundary, precision, value)
    cut_radius = 2 * value.trials - 0.5
    beyond = mpmath.quad(lambda r: r * mpmath.exp(-r * r / 2), [cut_radius, cut_radius + 9])
    for index, (first, second, read) in enumerate(pairs):
        curves = EDGES * crossing(CUBIC, min(read, value.seed_bits), value.seed_bits)
        wrong = [wrong_decision(first, test) for test in (first, second) if test]
        narrowest = unit(min(value.seed_bits, first.seed_bits if first else read))
        for waiting, chance in histories(rate, index):
            terms["running out"] += chance * waiting * rate * (not first)
            terms["decisions"] += chance * sum(wrong[:waiting])
            # The pair may hold the winner of any nonempty set of the sides that wait.
            terms["roundings"] += chance * (2**waiting - 1) * len(boundaries(precision)) * curves
            if waiting and value.trials < 5:
                terms["cut-off"] += chance * (beyond + narrowest + LOG * narrowest)
    return terms.values()


@pytest.mark.parametrize("trials", [2, 5])
def test_each_pair_counts_with_the_chance_that_it_is_reached(trials):
    wide, narrow, value = (Widths(trials, bits) for bits in (13, 11, 18))
    pairs = (PairPlan(wide, narrow, 20), PairPlan(narrow, narrow, 12), PairPlan(None, None, 9))
    bounds = lean_bounds.differing_share(3, 1, pairs, value).values()
    measured = share_by_histories(3, rejection_rate(1), pairs, value)
    for bound, probability in zip(bounds, measured, strict=True):
        assert_meets(real(bound), probability)


def test_a_circuit_and_the_definition_are_each_compared_with_the_exact_process():
    printed, plan = Widths(20), lean_plan.lean_plan(20, 20, 1)
    as_printed = (PairPlan(printed, printed, printed.seed_bits),) * 20
    definition = lean_bounds.differing_share(20, 1, as_printed, printed)
    lean = lean_bounds.differing_share(20, 1, plan.pairs, plan.value)
    for chosen, circuit in ((plan, lean), (None, definition)):
        expected = {cause: share + circuit[cause] for cause, share in definition.items()}
        assert lean_plan.differing_tapes(20, 20, 1, chosen) == expected


def test_a_generator_reports_its_worst_level():
    generator = RandomState(n=3, m=2, lam=44, oracle=BlackBox(6))
    shares = [step.source.differing_tapes.total for step in generator.steps()[:3]]
    assert generator.differing_tapes.total == max(shares) > min(shares)


def test_a_plan_whose_share_is_above_the_allowance_is_refused(monkeypatch):
    plan = lean_plan.lean_plan(30, 60, 4)
    shares, refusals = [], []
    for bits in range(plan.value.narrowed, plan.value.narrowed - 6, -1):
        cut = evolve(plan, value=evolve(plan.value, narrowed=bits))
        shares.append(sum(lean_plan.differing_tapes(30, 60, 4, cut).values()))
        monkeypatch.setattr(lean_plan, "_planned", lambda *_, cut=cut: cut)
        try:
            lean_plan.lean_plan.__wrapped__(30, 60, 4)
        except ArithmeticError as error:
            assert "more than a 2^-62 share of tapes" in str(error)
            refusals.append(shares[-1])
    assert refusals == [share for share in shares if share > Fraction(1, 2**62)] != shares
    assert refusals[0] < Fraction(1, 2**61)
