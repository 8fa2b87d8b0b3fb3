"""Each term of an error budget, against the worst that its own step can do."""

import random
from fractions import Fraction

import mpmath
import pytest
from attrs import frozen

from bloqs.compiler import Circuit
from bloqs.engine.classical import output_of
from bloqs.samplers.budgets import ANGLE_TERMS, SYNTHESIS, UNREAD_PHASE, Budget
from bloqs.samplers.kac_plan import kac_plan
from bloqs.samplers.polar_budget import polar_plan
from bloqs.samplers.polar_root import RootOfMinusLog
from bloqs.samplers.rejection_plan import rejection_plan
from prfs_qualtran import Instance, circuit_gen, estimate
from tests.harness import real, run, samples


@pytest.fixture(autouse=True)
def high_precision():
    with mpmath.workprec(700):
        yield


def assert_tight(worst, claimed, share=0.99):
    """The claim holds, and the worst case comes within `share` of it."""
    claimed = real(claimed) if isinstance(claimed, Fraction) else claimed
    assert share * claimed <= worst <= claimed


def terms(plan, *names):
    return sum(plan.budget.terms[name] for name in names)


def chord(angle):
    return 2 * abs(mpmath.sin(angle / 2))


def unread_phase(bits):
    return chord(2 * mpmath.pi / 2**bits)


@frozen
class Radicand(Circuit):
    root: Circuit

    def inputs(self):
        return self.root.inputs()

    def consumed(self):
        return ("uniform",)

    def define(self, c, uniform):
        return {"out": self.root._radicand(c, uniform)}


def uniforms(root):
    """Promised values of U, with U and 1 - U in every octave."""
    bits, rng = root.inputs()["uniform"], random.Random(0)
    small = [2**octave + rng.getrandbits(octave) for octave in range(bits) for _ in range(6)]
    near_one = [2**bits - 1 - value for value in small]
    ones = 2**bits - 2 ** (bits - root.plan.ones)
    edge = [ones + side * rng.getrandbits(bits // 3) for side in (1, -1) for _ in range(100)]
    return [u for u in small + near_one + edge if u >> bits - root.promise_bits]


# Each with the factor from σ to its own measure of error, and that measure as a function of σ.
def polar_angle(n, lam, t):
    angle = polar_plan(n, 0, lam).samplers[t].angle
    slope = mpmath.sqrt(mpmath.mpf(2) / angle.k)
    return angle, slope, 4 * mpmath.pi, lambda sigma: mpmath.acos(mpmath.exp(-(sigma**2) / angle.k))


def gaussian_angle(n, lam):
    angle = rejection_plan(n, lam).angle
    scale = real(angle.scale)
    return angle, 1, 2 * mpmath.pi * scale, lambda sigma: scale * mpmath.asin(sigma / scale)


@pytest.mark.parametrize(
    "build",
    [
        lambda: polar_angle(3, 16, 0),
        lambda: polar_angle(3, 48, 1),
        lambda: gaussian_angle(3, 12),
        lambda: gaussian_angle(32, 128),
    ],
)
def test_each_step_from_u_to_an_angle(build):
    angle, slope, per_turn, measure = build()
    root, errors = angle.root, angle.errors
    bits, unit, boundary = root.inputs()["uniform"], real(root.out_format.unit), real(root.boundary)

    def sigma_of(value):
        return mpmath.sqrt(-mpmath.ln(1 - value**2)) if value < boundary else value

    given = uniforms(root)
    roots = output_of(root, uniform=given)
    logarithm = floor = 0
    for u, radicand, word in zip(
        given, output_of(Radicand(root), uniform=given), roots, strict=True
    ):
        exact_root = mpmath.sqrt(radicand) * unit
        floor = max(floor, abs(sigma_of(exact_root) - sigma_of((2 * word + 1) * unit / 2)))
        if exact_root >= boundary and radicand:
            # The radicand itself is cut off below its last place, which the floor cannot see.
            ends = (mpmath.sqrt(-mpmath.ln(mpmath.ldexp(u + unread, -bits))) for unread in (0, 1))
            above = mpmath.sqrt(radicand + 1) * unit
            logarithm = max(logarithm, *(max(exact_root - end, end - above) for end in ends))
    assert_tight(slope * logarithm, errors.unread_bits + errors.logarithm, 1 / 64)
    assert_tight(slope * floor, errors.square_root * (1 + Fraction(1, 2**50)), 0.7)

    edges = [start + side for start in angle.polynomial.table.starts[1:] for side in (-1, 0)]
    words = [word for word in roots + edges if word <= max(roots)]
    fitted = zip(words, output_of(angle.polynomial, x=words), strict=True)
    worst = max(
        abs(
            per_turn * real(angle.out_format.value(out))
            - measure(sigma_of((2 * word + 1) * unit / 2))
        )
        for word, out in fitted
    )
    assert_tight(worst, errors.polynomial, 1 / 8)
    assert sum(errors) <= angle.tolerance


@pytest.mark.parametrize("ones", [None, 2, 4])
def test_the_three_ways_in_which_the_logarithm_can_be_furthest_off(ones):
    """At its least value, after a shift, or where 1 - U stands in. Each is the worst somewhere."""
    for precision in (6, 8, 14, 20, 24, 27):
        root = RootOfMinusLog(precision, 40, ones)
        h, log, keep, _ = root.plan
        slip, least = real(log.error_bound + log.out_format.unit), mpmath.ldexp(1, -h)
        worst = max(
            mpmath.sqrt(least) - mpmath.sqrt(least - slip),
            mpmath.sqrt(mpmath.ln2) - mpmath.sqrt(mpmath.ln2 - slip - mpmath.ldexp(1, 1 - keep)),
            0 if ones else mpmath.sqrt(-mpmath.ln(1 - least)) - mpmath.sqrt(least),
        )
        assert_tight(worst, root.errors.unread_bits + root.errors.logarithm, 0.9)


POLAR_SIZES = [(1, 0, 40), (5, 3, 33), (24, 0, 12)]


@pytest.mark.parametrize(("n", "m", "lam"), POLAR_SIZES)
def test_polars_angles_add_in_quadrature(n, m, lam):
    plan, overlap = polar_plan(n, m, lam), 1
    for t, sampler in enumerate(plan.samplers):
        largest = mpmath.acos(mpmath.mpf(2) ** (mpmath.mpf(-n - m - lam) / (2 ** (n - t) - 1)))
        overlap *= mpmath.cos((real(sum(sampler.angle.errors)) if sampler else largest) / 2)
    first_order = terms(plan, *ANGLE_TERMS, "levels left as Hadamards")
    assert_tight(mpmath.sqrt(2 - 2 * overlap), first_order)
    assert_tight(1 - overlap, terms(plan, "second order in the angles"), 0.98)


@pytest.mark.parametrize(("n", "m", "lam"), POLAR_SIZES)
def test_polars_unread_bits_add_up(n, m, lam):
    plan, moved = polar_plan(n, m, lam), 0
    for t, sampler in enumerate(plan.samplers):
        largest = mpmath.acos(mpmath.mpf(2) ** (mpmath.mpf(-n - m - lam) / (2 ** (n - t) - 1)))
        moved += mpmath.sin(largest / 2) * unread_phase(sampler.turn_bits) if sampler else 0
    assert_tight(moved, terms(plan, "unread bits of V"), 0.9)
    assert_tight(unread_phase(plan.phase_bits), terms(plan, UNREAD_PHASE))
    # What the sharper bound needs.
    assert plan.phase_bits > lam / 2 + 6
    assert 0 < terms(plan, SYNTHESIS) == plan.synthesis <= Fraction(1, 2**lam)


def test_the_arccosine_of_the_last_level():
    angle = kac_plan(3, 16).sampler.angle
    unit = real(angle.root.out_format.unit)
    steepest = 2 * (mpmath.asin(mpmath.sqrt(0.5)) - mpmath.asin((1 - unit / 2) / mpmath.sqrt(2)))
    assert_tight(steepest, angle.errors.square_root)


REJECTION_SIZES = [(1, 1), (1, 40), (2, 13), (5, 64), (9, 16), (32, 128)]


def below(n, r):
    """The chance that the root mean square of 2^n magnitudes is below r."""
    if n > 20:
        return mpmath.ncdf((r * r - 1) * 2 ** (n / 2))
    return mpmath.gammainc(2**n, 0, 2**n * r * r, regularized=True)


def zeros_of_success(plan):
    odd = 2 * plan.rounds + 1
    return [
        real(plan.angle.scale) * mpmath.sinpi(mpmath.mpf(j) / odd)
        for j in range(1, plan.rounds + 1)
    ]


@pytest.mark.parametrize(("n", "lam"), REJECTION_SIZES)
def test_rejections_exceptions(n, lam):
    plan, share = rejection_plan(n, lam), mpmath.mpf(2) ** (-max(lam, 12) / mpmath.mpf(2) - 1)
    assert_tight(real(plan.allowed), share * (1 + mpmath.eps))
    assert_tight(mpmath.ldexp(1, n - plan.angle.promise_bits), share / 2, 0.7)
    assert mpmath.sqrt(plan.angle.promise_bits * mpmath.ln2) + real(plan.angle.tolerance) < real(
        plan.angle.scale
    )
    assert_tight(below(n, real(plan.least_norm)), share / 4, 1 / 64 if n < 9 else 0)
    gap = real(plan.gap)
    near_zeros = sum(below(n, r + gap) - below(n, r - gap) for r in zeros_of_success(plan))
    assert near_zeros <= share / 4
    assert zeros_of_success(plan)[0] - gap > 1.5
    densest = mpmath.diff(lambda r: below(n, r), 1.5)
    assert_tight(2 * plan.rounds * gap * densest, share / 4, 0.9 if n < 3 else 0)


@pytest.mark.parametrize(("n", "lam"), REJECTION_SIZES)
def test_rejections_errors_after_a_success(n, lam):
    plan = rejection_plan(n, lam)
    slip, norm = real(sum(plan.angle.errors)), real(plan.least_norm)
    # The magnitudes' errors turn the shortest vector that is allowed as far as they can.
    assert_tight(chord(mpmath.asin(slip / norm)), terms(plan, *ANGLE_TERMS))
    assert_tight(unread_phase(plan.sampler.turn_bits), terms(plan, UNREAD_PHASE))

    zeros, room = zeros_of_success(plan), real(plan.gap - plan.angle.tolerance)
    edges = [norm - slip, *(r + side * room for r in zeros for side in (1, -1))]
    # The last zeros lie so close together that one's edge can be within another's gap.
    outside = (r for r in edges if min(abs(r - zero) for zero in zeros) > 0.999 * room)
    sines = (r / real(plan.angle.scale) for r in outside)
    least = min(abs(mpmath.sin((2 * plan.rounds + 1) * mpmath.asin(s))) for s in sines if s <= 1)
    assert_tight(real(plan.least_amplitude), least, 0.45)
    assert_tight(2 * real(plan.synthesis) / least, terms(plan, SYNTHESIS), 0.45)
    assert plan.budget.total <= plan.allowed


@pytest.mark.parametrize(("n", "lam"), [(1, 1), (1, 512), (2, 128), (3, 20), (6, 128)])
def test_rejections_mean_success(n, lam):
    plan, size = rejection_plan(n, lam), 2**n

    def weighted(total):
        sine = min(1, mpmath.sqrt(total / size) / real(plan.angle.scale))
        density = total ** (size - 1) * mpmath.exp(-total) / mpmath.gamma(size)
        return mpmath.sin((2 * plan.rounds + 1) * mpmath.asin(sine)) ** 2 * density

    with mpmath.workprec(53):
        mean = mpmath.quad(weighted, mpmath.linspace(0, 20 * size, 41))
    assert float(plan.mean_success) == pytest.approx(mean, abs=1e-6)


def test_rejection_mostly_succeeds_at_every_size():
    for n in (1, 2, 3, 5, 8, 13, 40, 200, 512):
        for lam in (1, 12, 13, 30, 77, 128, 300, 512):
            assert (0.7 if n < 8 else 0.98) < rejection_plan(n, lam).mean_success <= 1


@pytest.mark.parametrize(("n", "lam"), [(1, 1), (3, 17), (32, 128), (512, 2)])
def test_kacs_steps_add_up(n, lam):
    plan, target = kac_plan(n, lam), mpmath.mpf(2) ** (-lam / mpmath.mpf(2))
    sampler, w = plan.sampler, plan.sampler.word_bits
    unread = chord(2 * mpmath.pi * (mpmath.ldexp(1, -sampler.phase_bits) - mpmath.ldexp(1, -w)))
    assert_tight((plan.steps + 1) * unread, terms(plan, UNREAD_PHASE))
    assert terms(plan, SYNTHESIS) == plan.synthesis

    rest, worst = sampler.tape_bits - 2 * w, 0
    tapes = samples(rest, 200)
    for given, got in run(sampler, {"tape": tapes + [2**rest - 1 - tape for tape in tapes]}):
        angle, is_low = divmod(got["out"] >> 2 * sampler.phase_bits, 2)
        angle = 2 * mpmath.pi * real(sampler.angle.out_format.value(angle))
        for end in (0, 1):
            exact = mpmath.acos(mpmath.sqrt(mpmath.ldexp(given["tape"] + end, -rest)))
            worst = max(worst, abs((mpmath.pi / 2 - angle if is_low else angle) - exact))
    assert_tight(plan.steps * worst, terms(plan, *ANGLE_TERMS), 0.51)
    assert_tight(real(plan.budget.total), target / 4, 0.5)

    # The walk itself: how far it mixes, and the bits that its definition leaves unread.
    assert_tight(mpmath.root(2 ** (n + 1) * (mpmath.mpf(2) / 3) ** plan.steps, 4), target / 2, 0.9)
    assert plan.steps * (unread_phase(w) + mpmath.asin(2.0**-w)) + unread_phase(w) < target / 4


@pytest.mark.parametrize(
    ("construction", "allowed"),
    [
        ("paper", lambda: Fraction(3, 4 * 2**20)),
        ("polar", lambda: Fraction(1, 2**20)),
        ("rejection", lambda: rejection_plan(4, 20).synthesis),
        ("kac", lambda: kac_plan(4, 20).synthesis),
        ("random-phase", lambda: Fraction(1, 2**20)),
    ],
)
def test_the_rotations_keep_to_the_share_of_synthesis(construction, allowed):
    counts = estimate(circuit_gen(Instance(n=4, lam=20, construction=construction, prf="oracle")))
    assert (
        allowed() / 2 < Fraction(counts.rotations, 2**counts.rotation_precision_bits) <= allowed()
    )


def test_the_papers_synthesis_leaves_room_for_its_wrong_nodes():
    bloq = circuit_gen(Instance(n=3, m=2, lam=20))
    assert bloq.synthesis_budget + 2**5 * bloq.differing_tapes.allowed == Fraction(1, 2**20)


def test_a_budget_that_is_exceeded_is_refused():
    with pytest.raises(ArithmeticError, match="exceeded"):
        Budget({"first": Fraction(1, 2), "second": Fraction(2, 3)}, Fraction(1)).checked()
