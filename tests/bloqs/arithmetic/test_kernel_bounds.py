"""Each term in the error bound of a kernel, against the most that its step can do.

Errors seldom all line up, so the result alone cannot show that one term is too small. Here each
step is held to its own error by gates, and a model in mpmath says how far it moves the result.
"""

import itertools
import math
from contextlib import contextmanager
from fractions import Fraction
from unittest import mock

import mpmath
import pytest
from attrs import frozen
from flint import arb

from bloqs.arithmetic import (
    ArcCos,
    Divide,
    Format,
    Log,
    Multiply,
    SinCos,
    Square,
    SquareRoot,
    constants,
)
from bloqs.arithmetic.constants import ROUNDING, above, nearest, working_precision
from bloqs.arithmetic.dedicated import arccos, sine_cosine
from bloqs.arithmetic.kernels import cordic, mantissa_log
from bloqs.arithmetic.kernels.mantissa_log import MantissaLog
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.compiler import Circuit
from bloqs.engine.classical import run_gates
from tests.harness import real

TINY = Fraction(1, 2**100)
# For comparing two sides that may be equal.
ROUNDED = 1 + 1e-15


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workprec(300):
        yield


def on_every_input(bloq):
    """The registers before and after, one dictionary for each input."""
    rows = itertools.product(*(range(2**bits) for bits in bloq.inputs().values()))
    given = dict(zip(bloq.inputs(), map(list, zip(*rows, strict=True)), strict=True))
    got = run_gates(bloq, **given)
    for index in range(len(next(iter(given.values())))):
        yield tuple({name: column[index] for name, column in side.items()} for side in (given, got))


def worst_error(bloq, formats, exact, out="out"):
    errors = []
    for given, got in on_every_input(bloq):
        values = [form.value(raw) for form, raw in zip(formats, given.values(), strict=True)]
        if (wanted := exact(*values)) is not None:
            value = bloq.out_format.value(got[out])
            errors.append(abs((value if isinstance(wanted, Fraction) else real(value)) - wanted))
    return max(errors)


@contextmanager
def only_erring(errors):
    """Every sum of products claims to be exact, except these."""
    with mock.patch.object(Quadratic, "error_bound", property(lambda step: errors.get(step, 0))):
        yield


def slope_allowed(bound, step):
    """By how much `bound()` grows with the error of one step."""
    with only_erring({step: TINY}):
        grown = bound()
    with only_erring({}):
        return real((grown - bound()) / TINY)


def test_a_constant_is_within_its_rounding_of_every_point_of_its_ball():
    with working_precision(0):
        worst = 0
        for middle, radius in itertools.product(range(-40, 40), (0, 1 / 256, 1 / 65)):
            value = arb(middle / 64, radius / 4)
            worst = max(worst, abs(nearest(value, 2) - middle / 16) + radius)
        assert ROUNDING * 0.99 < worst <= ROUNDING
        with pytest.raises(ArithmeticError, match="not known to 2 bits"):
            nearest(arb(0, 1 / 4 / 63), 2)
    assert real(constants.TWO_PI_ABOVE) > 2 * mpmath.pi and real(constants.LN2_ABOVE) > mpmath.ln2
    for value in (2, 3, Fraction(1, 7)):
        assert constants.sqrt_below(value) ** 2 < value < constants.sqrt_above(value) ** 2


@pytest.mark.parametrize(
    ("operands", "terms", "fraction_bits"),
    [
        pytest.param([Format(2)], [Term(1, (0,)), Term(Fraction(1, 3))], 1, id="the constant"),
        pytest.param(
            [Format.centred(2, 0)] * 2,
            [Term(Fraction(33, 32), (i,)) for i in (0, 1)],
            1,
            id="slopes",
        ),
        pytest.param([Format.centred(5, 4)], [Term(1, (0,))], 1, id="columns left out"),
        pytest.param([Format.centred(3, 3)] * 2, [Term(1, (0, 1))], 4, id="a product"),
        pytest.param([Format.centred(5, 5)], [Term(-1, (0, 0))], 6, id="a square"),
    ],
)
def test_a_sum_of_products_reaches_its_bound(operands, terms, fraction_bits):
    def exact(*values):
        return sum(k * math.prod(values[i] for i in factors) for k, factors in terms)

    operands, terms = tuple(operands), tuple(terms)
    bloq = Quadratic.cheapest(operands, terms, fraction_bits)
    if not terms[-1].factors:
        bloq = Quadratic(operands, terms, Format(8, fraction_bits))
    assert worst_error(bloq, operands, exact) == bloq.error_bound > 0


@pytest.mark.parametrize("bloq", [Multiply(4, 4, 2), Multiply(3, 5, 5), Square(8, 3)], ids=str)
def test_a_rounded_product_comes_near_its_bound(bloq):
    worst = worst_error(bloq, bloq.input_formats.values(), lambda *x: x[0] * x[-1])
    assert bloq.error_bound * 3 / 4 < worst <= bloq.error_bound <= bloq.out_format.unit


def test_a_quotient_and_a_root_come_near_their_bounds():
    for bloq, exact in (
        (Divide(4, 2), lambda a, b: a / b if a < 2 * b else None),
        (SquareRoot(6, 1), lambda x: mpmath.sqrt(real(x))),
    ):
        worst = real(str(worst_error(bloq, bloq.input_formats.values(), exact)))
        assert real(bloq.error_bound) * 0.9 < worst <= real(bloq.error_bound)


@frozen
class Turn(Circuit):
    """One step of CORDIC on a point of integers."""

    step: int
    copies: bool

    def inputs(self):
        return {"clockwise": 1, "x": 8, "y": 8}

    def define(self, c, clockwise, x, y):
        with mock.patch.object(cordic, "_MOST_BITS_COPIED", 99 if self.copies else 0):
            cordic._turn(c, self.step, clockwise[0], x, y)
        return {"spare": c.allocate(1)}


@pytest.mark.parametrize("copies", [True, False])
def test_a_step_of_cordic_moves_the_point_by_no_more_than_its_allowance(copies):
    form, distances = Format(8, signed=True), []
    rows = list(itertools.product((0, 1), range(-16, 16), range(-32, 32)))
    for step in (1, 3):
        signs, xs, ys = zip(*rows, strict=True)
        xs, ys = ([value % 256 for value in column] for column in (xs, ys))
        got = run_gates(Turn(step, copies), clockwise=signs, x=xs, y=ys)
        for (clockwise, x, y), *after in zip(rows, got["x"], got["y"], strict=True):
            exact = complex(x, y) * complex(1, (-1) ** clockwise / 2**step)
            distances.append(abs(complex(*map(form.value, after)) - exact))
    allowance = cordic._STEP_WITH_COPY if copies else cordic._STEP_IN_PLACE
    assert allowance / 2 < max(distances) <= allowance


RADIUS = Format(6, 3)
# (precision, working bits): many steps and a short series, the reverse, and steps of both kinds.
ROTATIONS = [(54, 20), (3, 40), (0, 30), (600, 300)]


def gain(steps):
    return mpmath.fprod(mpmath.hypot(1, mpmath.ldexp(1, -k)) for k in range(1, steps + 1))


def started_point(plan, angle, start=0, radians=0, first_y=0, first_x=0):
    """The series for the last `angle`, with these errors, as long as the steps will make it."""
    length = real(RADIUS.magnitude * plan.start.terms[0].coefficient) + start
    angle = angle / (2 * mpmath.pi) * real(plan.radians.terms[0].coefficient) + radians
    y = length * angle + first_y
    return gain(plan.steps) * mpmath.mpc(length - y * angle / 2 + first_x, y)


@pytest.mark.parametrize("step", ["start", "radians", "first_y", "first_x"])
@pytest.mark.parametrize("sizes", ROTATIONS[:3])
def test_a_rotation_allows_for_the_error_of_each_product(sizes, step):
    plan = cordic._plan(RADIUS, *sizes)
    last = mpmath.atan(mpmath.ldexp(1, -plan.steps))
    moved = started_point(plan, last, **{step: real(TINY)}) - started_point(plan, last)
    allowed = slope_allowed(lambda: cordic._plan(RADIUS, *sizes).error, getattr(plan, step))
    assert abs(moved) / real(TINY) <= allowed * (1 + 1e-6)


@pytest.mark.parametrize("sizes", ROTATIONS)
def test_a_rotation_allows_for_its_steps_its_constants_and_its_series(sizes):
    def bound(**allowances):
        zeros = dict.fromkeys(["ROUNDING", "_STEP_WITH_COPY", "_STEP_IN_PLACE"], 0)
        with only_erring({}), mock.patch.multiple(cordic, **zeros | allowances):
            return real(cordic._plan(RADIUS, *sizes).error)

    plan, radius = cordic._plan(RADIUS, *sizes), real(RADIUS.magnitude)
    point, steps = plan.start.out_format, range(1, plan.steps + 1)
    with mpmath.workprec(1000):
        unit, last = real(point.unit), mpmath.atan(mpmath.ldexp(1, -plan.steps))
        place_of_turns = 2 * mpmath.pi * radius * mpmath.ldexp(1, -plan.turn_bits)
        for name, copies in (("_STEP_WITH_COPY", True), ("_STEP_IN_PLACE", False)):
            # The steps run from the smallest up, and each lengthens the errors before it.
            grown = [gain(k - 1) for k in steps if cordic._copies(point.bits, k) == copies]
            assert sum(grown) * unit <= bound(**{name: 1}) - bound()
        assert plan.steps * place_of_turns <= bound(ROUNDING=1) - bound()
        series = abs(started_point(plan, last) - radius * mpmath.expj(last))
        # The turns are cut to their working bits, and a coordinate is negated by its bits.
        assert series + place_of_turns + unit <= bound()


def test_a_rotation_takes_enough_bits_at_every_precision():
    for radius, precision in itertools.product((Format(1), RADIUS), range(1, 41)):
        assert cordic.PolarToCartesian(radius, 8, precision).error_bound <= 2.0**-precision


def logarithm_plans():
    """Some have so few fraction bits that only their checks keep each δ in its register."""
    return [(p + 3, p, bits) for p in (9, 14, 20, 33, 70) for bits in (p // 3 + 2, p + 5)]


@pytest.mark.parametrize("sizes", logarithm_plans())
def test_no_factor_of_a_logarithm_overflows_its_register(sizes):
    plan = mantissa_log._plan(*sizes)
    reciprocal = plan.first.operands[1]
    cells, largest = len(plan.reciprocals.entries), 0
    for index, entry in enumerate(plan.reciprocals.entries):
        for end in (1 + Fraction(index, cells), 1 + Fraction(index + 1, cells)):
            largest = max(largest, abs(end * reciprocal.value(entry) - 1))
    reached = [largest]
    for step in plan.steps:
        corners = itertools.product(*((-form.radius, form.radius) for form in step.operands))
        reached.append(max(abs((1 + digit + rest) * (1 - digit) - 1) for digit, rest in corners))
    for step, size in zip((plan.first, *plan.steps), reached, strict=True):
        assert size + step.error_bound < step.out_format.radius + step.out_format.unit / 2


@pytest.mark.parametrize("sizes", [(23, 20, 40), (60, 33, 60), (30, 70, 90)])
def test_a_logarithm_allows_for_each_product_its_series_and_the_unread_bits(sizes):
    def bound():
        return mantissa_log._plan(*sizes).error

    plan = mantissa_log._plan(*sizes)
    for step in (plan.first, *plan.steps):
        steepest = mpmath.diff(mpmath.log1p, -real(step.out_format.radius))
        assert steepest <= slope_allowed(bound, step)
    assert slope_allowed(bound, plan.series) >= 1
    delta = -real(plan.series.operands[0].radius)
    series = abs(mpmath.log1p(delta) - delta + delta**2 / 2)
    with only_erring({}):
        assert series + mpmath.log1p(mpmath.ldexp(0.5, -sizes[0])) <= real(bound())


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("max_shift", [0, 9, 300])
def test_a_logarithm_allows_for_the_rounding_of_each_table(max_shift, fitted):
    log = MantissaLog(7 if fitted else 30, max_shift, 2, fitted)
    with mock.patch.object(mantissa_log, "add_tables", wraps=mantissa_log.add_tables) as adding:
        log.written_record()
    # The constant is rounded by itself, and then joins the first table.
    roundings = 1 + sum(bool(address) for address, _ in adding.call_args.args[2])
    if fitted:
        rest = real(log._polynomial.error_bound) + mpmath.log1p(2.0 ** -(log.mantissa_bits + 1))
    else:
        rest = real(mantissa_log._plan(log.mantissa_bits, 30, log.out_format.fraction_bits).error)
    needed = rest + real(roundings * ROUNDING * log.out_format.unit)
    assert needed / ROUNDED <= real(log.error_bound) <= 2.0**-log.precision


@pytest.mark.parametrize("fitted", [False, True])
def test_a_logarithm_holds_whatever_bits_would_follow(fitted):
    log = MantissaLog(6, 1, -2, fitted)
    for given, got in on_every_input(log):
        for following in (0, 1):
            x = 1 + mpmath.ldexp(given["mantissa"] + following, -log.mantissa_bits)
            exact = mpmath.ln(mpmath.ldexp(x, -2 - given["shift"]))
            assert abs(real(log.out_format.value(got["out"])) - exact) <= real(log.error_bound)


@pytest.mark.parametrize("precision", [1, 5])
def test_a_whole_logarithm_keeps_its_bound_and_has_room_for_it(precision):
    bloq = Log(8, 3, precision)
    worst = worst_error(bloq, [Format(8, 3)], lambda x: mpmath.ln(real(x)) if x else None)
    assert worst <= real(bloq.error_bound)
    for exponent in range(12):
        log = MantissaLog(precision, 0, exponent, fitted=True)
        largest = (exponent + 1) * mpmath.ln2 + real(log.error_bound)
        assert largest < real(log.out_format.magnitude)


@pytest.mark.parametrize(("reach", "terms"), [(Fraction(1, 2), 3), (Fraction(1, 64), 6)])
def test_the_remainder_of_the_series_of_a_fitted_logarithm(reach, terms):
    centre = Fraction(3, 2)
    with working_precision(0):
        bound = above(mantissa_log._Logarithm().remainder(centre, reach, terms))
    series = mpmath.taylor(mpmath.ln, real(centre), terms - 1)
    rest = mpmath.ln(real(centre - reach)) - mpmath.polyval(series[::-1], -real(reach))
    assert abs(rest) <= real(bound)


def turns_of_arccos(x):
    return mpmath.acos(real(x)) / (2 * mpmath.pi) if abs(x) <= 1 else None


@pytest.mark.parametrize("precision", [3, 8, 41])
def test_an_arccosine_allows_for_its_last_step_its_roundings_and_its_tables(precision):
    bloq = arccos._CordicArcCos(Format(9, 7, signed=True), precision)
    assert worst_error(bloq, [bloq.in_format], turns_of_arccos) <= real(bloq.error_bound)
    assert bloq.error_bound + bloq.out_format.unit / 2 <= Fraction(1, 2**precision)

    def bound(work_bits, rounding):
        with (
            mock.patch.object(type(bloq), "_work_bits", work_bits),
            mock.patch.object(arccos, "ROUNDING", rounding),
        ):
            return real(bloq.error_bound)

    with mock.patch.object(arccos, "add_signed_unless", wraps=arccos.add_signed_unless) as adding:
        bloq.written_record()
    steps = len({call.args[1] for call in adding.call_args_list})
    tables, exact = len(bloq._angle_tables(range(steps))), bound(200, 0)
    assert mpmath.atan(mpmath.ldexp(1, 1 - steps)) <= 2 * mpmath.pi * exact
    assert tables * real(bloq.out_format.unit) <= (bound(200, 1) - exact) * ROUNDED
    # Rounding both coordinates turns the point, at the start and at each step. The steps miss that
    # turn, and it may also be left over after the last one.
    turned = (1 + steps) * mpmath.asin(mpmath.sqrt(2) * mpmath.ldexp(1, -99))
    assert 2 * turned <= 2 * mpmath.pi * (bound(99, 0) - exact)


@pytest.mark.parametrize("precision", [4, 9, 73])
def test_either_arccosine_keeps_its_bound_and_leaves_room_for_half_a_unit(precision):
    bloq = ArcCos(7, precision)
    assert worst_error(bloq, [bloq.in_format], turns_of_arccos) <= real(bloq.error_bound)
    assert bloq.error_bound + bloq.out_format.unit / 2 <= Fraction(1, 2**precision)


def test_a_compiled_arccosine_would_leave_that_room_if_it_used_all_the_error_it_may():
    bloq = ArcCos(7, 4)
    with mock.patch.object(arccos, "compile_function", wraps=arccos.compile_function) as compiling:
        arccos._compiled.__wrapped__(bloq.in_format, 4)
    assert compiling.call_args.kwargs["error"] + bloq.out_format.unit / 2 <= Fraction(1, 16)


@pytest.mark.parametrize(("bits", "precision"), [(4, 6), (9, 12), (6, 49)])
def test_the_bound_of_a_sine_and_cosine_covers_both(bits, precision):
    bloq = SinCos(bits, precision)
    for name, wave in (("sin", mpmath.sinpi), ("cos", mpmath.cospi)):
        worst = worst_error(bloq, [Format(bits, bits)], lambda t, f=wave: f(2 * real(t)), name)
        assert worst <= real(bloq.error_bound)
    # A rotation comes nowhere near its bound, so the gates cannot show that all of it is passed on.
    proved = [plan.error for plan in sine_cosine._compiled(bloq._rotation).values()]
    assert all(error <= bloq.error_bound for error in proved or [bloq._rotation.error_bound])
