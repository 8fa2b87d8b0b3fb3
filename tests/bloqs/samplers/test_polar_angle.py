import random
from fractions import Fraction

import mpmath
import pytest

from bloqs.engine.classical import output_of
from bloqs.samplers import PolarAngle
from bloqs.samplers.polar_angle import _SLOPE_ON_STRIP, _STRIP
from bloqs.samplers.polar_budget import polar_plan
from tests.harness import assert_counts_agree, real, run


def logarithm_table_edges(log):
    """Mantissas in [1, 2) at which an address of one of the logarithm's tables changes."""
    plan = log._planned
    cells = len(plan.reciprocals.entries)
    yield from (1 + Fraction(index, cells) for index in range(cells))
    mantissa = Fraction(10, 7)
    factor = plan.first.operands[1].value(plan.reciprocals.entries[int((mantissa - 1) * cells)])
    for step in plan.steps:
        digit = step.operands[0]
        for raw in range(2**digit.bits):
            yield (1 + digit.value(raw) + digit.unit / 2) / factor
        factor *= 1 - digit.value(digit.raw(mantissa * factor - 1))


def chosen_uniforms(angle, seed):
    """The first bits of U, on both sides of everything that the circuit branches on."""
    bits, rng = angle.inputs()["uniform"], random.Random(seed)
    top, polynomial = 2**bits, angle.polynomial
    values = {0, top - 1}
    for octave in (2**exponent for exponent in range(bits)):
        inside = octave + rng.randrange(octave)
        values |= {octave - 1, octave, inside, top - octave - 1, top - octave, top - inside}
    if angle.k > 1:
        log = angle.root.plan.log
        margin = max(1, top >> log.precision)
        for mantissa in logarithm_table_edges(log):
            values |= {int(mantissa * top / 2) + side for side in (-margin, margin)}
    unit = real(angle.root.out_format.unit)
    for start in polynomial.table.starts[1:]:
        for side in (-0.5, 0.5):
            root = (start + mpmath.mpf(side)) * unit
            near_one = root < real(angle.root.boundary)
            values.add(int((1 - root * root if near_one else mpmath.exp(-root * root)) * top))
    return sorted(value for value in values if 0 <= value < top)


def assert_within_bound(angle, uniforms):
    bits, bound = angle.inputs()["uniform"], sum(angle.errors)
    assert bound <= angle.tolerance
    worst, exponent, four_pi = 0, mpmath.mpf(1) / angle.k, 4 * mpmath.pi
    # The inverse runs too, so every work qubit is checked on every tape, promised or not.
    for given, got in run(angle, {"uniform": uniforms}):
        if angle.k == 1 or given["uniform"] >> (bits - angle.promise_bits):
            computed = real(angle.out_format.value(got["out"])) * four_pi
            # The unread bits may be anything, from all zeros to all ones.
            for unread in (0, 1):
                exact = mpmath.acos(mpmath.ldexp(given["uniform"] + unread, -bits) ** exponent)
                worst = max(worst, abs(computed - exact))
    assert real(bound) / 16 < worst <= real(bound)


@pytest.mark.parametrize("t", range(32))
def test_every_level_at_full_size(t):
    angle = polar_plan(32, 32, 128).samplers[t].angle
    with mpmath.workprec(320):
        assert_within_bound(angle, chosen_uniforms(angle, t))


@pytest.mark.parametrize(
    ("k", "promise_bits", "tolerance"),
    [(1, 2, 1), (1, 3, Fraction(1, 2)), (3, 4, Fraction(1, 5)), (255, 4, Fraction(1, 16))],
)
def test_small_circuits_on_every_input(k, promise_bits, tolerance):
    angle = PolarAngle(k, promise_bits, tolerance)
    with mpmath.workprec(80):
        assert_within_bound(angle, list(range(2 ** angle.inputs()["uniform"])))


@pytest.mark.parametrize(("n", "m", "lam", "t"), [(1, 200, 64, 0), (40, 0, 9, 31), (2, 0, 256, 1)])
def test_other_shapes(n, m, lam, t):
    angle = polar_plan(n, m, lam).samplers[t].angle
    with mpmath.workprec(2 * lam + 128):
        assert_within_bound(angle, chosen_uniforms(angle, 0))


def test_the_slope_bound_behind_the_taylor_remainders():
    def slope(rho):
        return abs(mpmath.sqrt(rho**2 / mpmath.expm1(rho**2)))

    edge = [slope(mpmath.mpc(step / 100, real(_STRIP))) for step in range(800)]
    assert 1 < max(edge) < real(_SLOPE_ON_STRIP)
    assert max(slope(mpmath.mpf(step) / 100) for step in range(1, 800)) < 1


@pytest.mark.parametrize("lam", [1, 2, 3, 7, 16, 33, 64])
@pytest.mark.parametrize(("n", "m"), [(1, 0), (3, 200), (24, 1)])
def test_the_budget_adds_up_to_no_more_than_the_promise(n, m, lam):
    budget = polar_plan(n, m, lam).budget
    assert all(isinstance(term, Fraction) and term >= 0 for term in budget.terms.values())
    assert Fraction(1, 2**lam) / 64 < budget.total**2 <= Fraction(1, 2**lam)


def test_upper_levels_are_narrower_and_the_top_ones_are_bare():
    samplers = polar_plan(64, 0, 32).samplers
    bare = samplers.count(None)
    assert 0 < bare < 64
    assert samplers[:bare] == (None,) * bare
    precisions = [sampler.angle.root.precision for sampler in samplers[bare:]]
    assert precisions == sorted(precisions)
    assert precisions[0] < precisions[-1] / 4


def test_the_sampler_deals_the_tape_out_to_u_and_v():
    sampler = polar_plan(1, 0, 40).samplers[0]
    stream = random.Random(0).randbytes(64)
    (value,) = sampler.sample([int.from_bytes(stream) >> (512 - sampler.tape_bits)])
    assert value % 2**sampler.turn_bits == int.from_bytes(stream[::4]) >> (128 - sampler.turn_bits)
    uniform = int.from_bytes(bytes(byte for index, byte in enumerate(stream) if index % 4))
    first_bits = uniform >> (384 - sampler.angle.inputs()["uniform"])
    assert [value >> sampler.turn_bits] == output_of(sampler.angle, uniform=[first_bits])


def test_counts_agree():
    assert_counts_agree(PolarAngle(3, 10, Fraction(1, 300)))


def test_an_angle_that_is_always_negligible_is_refused():
    with pytest.raises(ValueError, match="use the angle 0"):
        PolarAngle(2**124, 10, Fraction(1, 2))
