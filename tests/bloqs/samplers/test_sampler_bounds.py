"""Each part of the paper's sampler keeps the allowance that the lean proof gives it."""

import itertools
import random
from fractions import Fraction
from unittest import mock

import mpmath
import pytest

from bloqs.arithmetic import ArcCos, Format, Log, SquareRoot
from bloqs.arithmetic.kernels.cordic import PolarToCartesian
from bloqs.arithmetic.words.quadratic import Term
from bloqs.compiler.census import census
from bloqs.engine.classical import output_of, read_after
from bloqs.samplers import GammaTrial, SampleToAngle, angle, gamma
from bloqs.samplers.beta import GammaRatio
from bloqs.samplers.gamma import GammaValue, NarrowGammaTrial
from bloqs.samplers.gaussian import gaussian_pair
from bloqs.samplers.lean_plan import lean_plan
from bloqs.samplers.widths import Widths
from prfs_qualtran.ideal import paper_theta
from tests.bloqs.samplers.allowances import COMPARISON, CUBE, FLOOR, LOG, ROOT, ROTATION, W
from tests.harness import real

ALPHAS = [1, 2, 3, 7, 64, 2**31 - 1, 2**31]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workprec(400):
        yield


def worst_case(result, *errors):
    """How far `result` moves when each of its arguments is off by its error, either way."""
    exact = result(*(Fraction(0) for _ in errors))
    return max(abs(result(*off) - exact) for off in itertools.product(*((-e, e) for e in errors)))


def part_of(bloq, kind):
    (part,) = census(bloq, lambda callee: isinstance(callee, kind))
    return part


@pytest.mark.parametrize("widths", [Widths(9, 8), Widths(9, 12), Widths(9, 30), Widths(2)])
def test_the_steps_of_a_gaussian_are_as_precise_as_allowed(widths):
    pair, unit = gaussian_pair(widths), Fraction(1, 2**widths.seed_bits)
    log, rotation = part_of(pair, Log), part_of(pair, PolarToCartesian)
    # The logarithm is negated by inverting its bits.
    assert Fraction(1, 2**log.precision) + log.out_format.unit <= LOG * unit
    assert rotation.radius_format.unit <= ROOT * unit
    assert rotation.radius_format.bits == part_of(pair, SquareRoot).out_format.bits
    assert Fraction(1, 2**rotation.precision) <= ROTATION * unit
    assert pair.out_format.unit <= FLOOR * Fraction(1, 2**widths.uniform_bits)


def test_every_narrow_gaussian_is_within_those_allowances():
    bits, turns = 8, [0, 21, 64, 99, 128, 170, 255]
    pair, unit = gaussian_pair(Widths(9, bits)), mpmath.ldexp(1, -bits)
    seeds = [x << bits | y for x in range(2**bits) for y in turns]
    columns = read_after(pair, ["first", "second"], {"seeds": seeds}).values()
    for seed, *raws in zip(seeds, *columns, strict=True):
        x, y = divmod(seed, 2**bits)
        log, axis = -mpmath.ln((x + 0.5) * unit), mpmath.expjpi(2 * y * unit)
        least, most = (mpmath.sqrt(2 * max(0, log + side * LOG * unit)) for side in (-1, 1))
        for raw, share in zip(raws, (axis.real, axis.imag), strict=True):
            low, high = sorted([(least - ROOT * unit) * share, most * share])
            value = real(pair.out_format.value(raw))
            assert low - (ROTATION + FLOOR) * unit <= value <= high + ROTATION * unit


@pytest.mark.parametrize("widths", [*map(Widths, range(1, 8)), Widths(355), Widths(9, 8)])
def test_the_largest_gaussian(widths):
    largest = mpmath.sqrt(-2 * mpmath.ln(mpmath.ldexp(0.5, -widths.seed_bits)))
    assert largest <= real(widths.largest_gaussian) <= real(widths.gaussian_format.magnitude)
    assert widths.cuts_off == (largest > 2 * widths.trials - 0.5)


def trials_of(alpha):
    narrow = [Widths(99, bits).gaussian_format for bits in (8, 13, 52)]
    return [
        *(GammaTrial(trials, alpha) for trials in (1, 12)),
        *(NarrowGammaTrial(99, alpha, form, granule) for form in narrow for granule in (1, 4)),
    ]


def error_of_w(base, alpha):
    """With the slope that the circuit holds, against the true one, at the largest x."""
    slope_error = abs(real(base.terms[1].coefficient) - 1 / mpmath.sqrt(9 * alpha - 3))
    return real(base.error_bound) + slope_error * real(base.operands[0].magnitude)


def test_the_error_of_w_covers_the_rounding_of_its_slope():
    x, form = Format(9, 5, signed=True), Format(12, 8, signed=True)
    for alpha in range(1, 40):
        base = gamma._base(x, alpha, form)
        assert error_of_w(base, alpha) <= real(gamma._base_error(base))
    assert real(gamma.LARGEST_SLOPE) >= 1 / mpmath.sqrt(6)


def error_of_comparison(decision, alpha, w):
    """Of d·T(w) - ln u, where T(w) = 9/2·(w - 1)² + 1 - w³ + 3 ln w."""
    _, (square, log, total, _), log_u, margin = decision

    def moved(in_square, in_log, in_total, in_log_u, in_margin):
        w2 = w * w + in_square
        t = Fraction(9, 2) * (w2 - 2 * w + 1) + 1 - w * w2 + 3 * in_log + in_total
        return (alpha - Fraction(1, 3)) * t - in_log_u + in_margin / 3

    return worst_case(moved, *(step.error_bound for step in (square, log, total, log_u, margin)))


@pytest.mark.parametrize("alpha", ALPHAS)
def test_a_trial_keeps_its_allowances_whatever_its_steps_err_by(alpha):
    for trial in trials_of(alpha):
        decision, unit = trial._arithmetic(), Fraction(1, 2 ** trial.inputs()["u"])
        shift, error = decision.errors(alpha)
        in_x = error_of_w(decision.base, alpha) * mpmath.sqrt(9 * alpha - 3)
        assert in_x <= real(shift) <= W * real(unit)
        largest_w = decision.base.out_format.magnitude
        worst = max(error_of_comparison(decision, alpha, w) for w in (-largest_w, largest_w))
        assert worst <= error <= COMPARISON * unit


@pytest.mark.parametrize("alpha", [1, 5, 2**20])
def test_a_trial_that_starts_with_too_few_guard_bits_raises_them(alpha):
    x = Widths(99, 12).gaussian_format
    for guard in range(-14 - alpha.bit_length(), 0, 5):
        precision = 13 + alpha.bit_length()
        decision = gamma._decision(x, x.magnitude, alpha, precision, guard, Log(12, 12, 13))
        shift, error = decision.errors(alpha)
        assert shift <= W * x.unit and error <= COMPARISON * x.unit


@pytest.mark.parametrize("factor", [1 << 20, 3 << 19])
def test_a_w_that_is_too_coarse_gets_more_bits(factor, monkeypatch):
    """It never is, since the comparison and the cube need more. So its error is magnified here."""
    own = gamma._base_error
    monkeypatch.setattr(gamma, "_base_error", lambda base: factor * own(base))
    widths = Widths(99, 12)
    unit = widths.gaussian_format.unit
    assert NarrowGammaTrial(99, 1, widths.gaussian_format, 1)._arithmetic().errors(1)[0] <= W * unit
    assert gamma._base_error(GammaValue(widths, 1)._arithmetic()[0]) <= W * unit


def test_a_signed_sum_has_room_for_its_largest_value_and_its_error():
    x = Format(9, 8, signed=True)
    for factor in (Fraction(k, 16) for k in range(1, 130)):
        total = gamma._signed_sum((x,), (Term(factor, (0, 0)),), 5)
        assert factor * x.magnitude**2 + total.error_bound < total.out_format.magnitude


@pytest.mark.parametrize("alpha", [1, 3])
def test_a_narrow_trial_decides_right_outside_its_allowances(alpha):
    form = Widths(99, 8).gaussian_format
    unit, d = real(form.unit), alpha - mpmath.mpf(1) / 3

    def log_threshold(x):
        w = 1 + x / mpmath.sqrt(9 * d)
        return x * x / 2 + d * (1 - w**3 + 3 * mpmath.ln(w)) if w > 0 else -mpmath.inf

    rows = []
    for raw in range(0, 2**form.bits, 7):
        x = real(form.value(raw))
        low, *_, high = sorted(log_threshold(x + side * W * unit) for side in (-1, 0, 1))
        accepted = int(mpmath.ceil(mpmath.exp(low - COMPARISON * unit) / unit)) - 1
        rejected = int(mpmath.exp(high + COMPARISON * unit) / unit) + 1
        rows += [(raw, u, wanted) for u, wanted in ((accepted, 1), (rejected, 0)) if 0 <= u < 256]
    xs, us, expected = map(list, zip(*rows, strict=True))
    assert output_of(NarrowGammaTrial(99, alpha, form, 4), x=xs, u=us) == expected


@pytest.mark.parametrize("widths", [Widths(1), Widths(5), *(Widths(99, b) for b in range(8, 30))])
def test_a_winner_keeps_its_allowances_and_its_cube_stays_above_zero(widths):
    unit = Fraction(1, 2 ** (widths.narrowed or 2 * widths.uniform_bits))
    for alpha in (1, 2, 2**31):
        base, (square, cube, error) = GammaValue(widths, alpha)._arithmetic()
        assert error_of_w(base, alpha) <= W * real(unit)
    largest_w, bias = base.out_format.magnitude, cube.terms[1].coefficient
    worst = worst_case(lambda a, b: largest_w * a + b, square.error_bound, cube.error_bound)
    assert worst <= bias
    assert worst + bias <= error <= CUBE * unit


def test_the_ratio_is_the_exact_rounding_of_the_two_cubes():
    widths, rng = Widths(6, 8), random.Random(0)
    value, form, unit = GammaValue(widths, 1), widths.gaussian_format, mpmath.ldexp(1, -8)
    xs = [Fraction(k, 256) for k in range(-626, int(256 * widths.largest_gaussian))]
    raws = list(map(form.raw, xs))
    cubes = dict(zip(raws, output_of(value, x=raws), strict=True))
    for x, cube in zip(xs, cubes.values(), strict=True):
        low, high = ((1 + real(x) / mpmath.sqrt(6) + side * W * unit) ** 3 for side in (-1, 1))
        assert low - CUBE * unit <= real(value.out_format.value(cube)) <= high + CUBE * unit
    a, b = (rng.choices(raws[20:], k=256) for _ in "ab")
    ratios = [Fraction(cubes[x], cubes[x] + cubes[y]) for x, y in zip(a, b, strict=True)]
    expected = [int(ratio * 2**6 + Fraction(1, 2)) for ratio in ratios]
    assert output_of(GammaRatio(widths, 1), found=[3] * 256, a=a, b=b) == expected


def exact_angle(sample, precision):
    """In units of its last place. The three exact cases must not fall just short."""
    turns = mpmath.acos(mpmath.sqrt(mpmath.ldexp(sample, -precision))) / (2 * mpmath.pi)
    return mpmath.ldexp(turns, precision) + mpmath.ldexp(1, -200)


@pytest.mark.parametrize(("precision", "work_bits"), [(4, 5), (9, 10), (10, 12)])
def test_an_angle_is_never_too_small_and_too_large_by_its_last_working_place(precision, work_bits):
    bloq, samples = SampleToAngle(precision, work_bits), range(2**precision + 1)
    for sample, theta in zip(samples, output_of(bloq, sample=samples), strict=True):
        exact = exact_angle(sample, precision)
        assert int(exact) <= theta <= exact + 2.0 ** (precision - work_bits)
    # The same for any arccosine within its bound, which gives twice the angle.
    with mock.patch.object(angle, "add_constant", wraps=angle.add_constant) as adding:
        bloq.written_record()
    arccos = part_of(bloq, ArcCos)
    lift = adding.call_args.args[1] * arccos.out_format.unit
    assert arccos.error_bound <= lift <= Fraction(2, 2**work_bits) - arccos.error_bound


def test_the_lean_angle_can_be_one_unit_above_the_definition():
    """The sample of docs/lean.md, at n = m = 32 and λ = 128."""
    sample, bits = 2**159 - 5293386250278608690, lean_plan(160, 192, 1).angle_bits
    (theta,) = output_of(SampleToAngle(160, bits), sample=[sample])
    assert theta == paper_theta(sample, 160) + 1
    assert 0 < theta - exact_angle(sample, 160) <= 2 ** (160 - bits) == 2**-64
