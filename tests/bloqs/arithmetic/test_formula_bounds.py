"""Each step of a compiled formula keeps its own error, and passes on no more than it says.

A real operand is seldom as wrong as it may be. So here the inputs stand in for operands, and each
is off by the whole error that the step allowed it, in either direction.
"""

import itertools
import math
import random
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import mpmath
import pytest
from attrs import evolve

from bloqs.arithmetic import Divide, Format, Log, compile_function
from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.fixed_point import as_fraction
from bloqs.arithmetic.formulas import fitting, steps, sums
from bloqs.arithmetic.formulas.calculus import odd_part
from bloqs.arithmetic.formulas.compiled import selecting
from bloqs.arithmetic.formulas.definitions import from_formula
from bloqs.arithmetic.formulas.fitting import Fitter
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.kernels import Kernels
from bloqs.arithmetic.formulas.nodes import ONE, Node, call
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.results import planned
from bloqs.arithmetic.formulas.values import Value
from bloqs.arithmetic.kernels.divide import ShortDivide
from bloqs.arithmetic.words.quadratic import Quadratic
from bloqs.engine.classical import output_of
from tests.bloqs.arithmetic.oracle import assert_within_bound, reference
from tests.harness import real

A, B = Node("input", value="a"), Node("input", value="b")
FINE = Format(26, 19, signed=True)
# For mpmath's own rounding.
NOISE = 2.0**-150


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workprec(200), working_precision(100):
        yield


def operation(step):
    """What a step would make of its operands' values if it had no error of its own."""
    circuit = step.circuit
    if isinstance(circuit, Quadratic):
        terms = [(real(k), factors) for k, factors in circuit.terms]
        return lambda *x: sum(k * math.prod(x[i] for i in factors) for k, factors in terms)
    if isinstance(circuit, steps.Extreme):
        return max if circuit.greater else min
    return {
        ShortDivide: lambda a, b: a / b,
        Log: mpmath.ln,
        steps.Root: lambda x: mpmath.sqrt(max(0, x)),
        steps.Magnitude: abs,
        steps.Recast: lambda x: x,
        steps.CopySign: lambda sign, x: -x if sign < 0 else x,
    }[type(circuit)]


class Bench:
    """Plans one formula on operands that are as wrong as they are allowed to be."""

    def __init__(self, text, box, form=FINE, exact=""):
        self.text, self.form, self.exact = text, form, exact
        self.box = {name: tuple(map(Fraction, ends)) for name, ends in box.items()}
        self.node = from_formula(parse_formula(text, self.box))
        leaves = {Node("input", value=name): Interval.of(*e) for name, e in self.box.items()}
        self.ranges, self.leaves = Ranges(leaves, form.bits), {}

    def operand(self, node, tolerance):
        error = Fraction(0) if node.value in self.exact else tolerance
        return self.leaves.setdefault(node.value, Value(node, self.form, error))

    def points(self):
        """Pairs of what a register holds and the true value, for each operand."""
        rng, pools = random.Random(0), []
        for name, (low, high) in self.box.items():
            error, unit = self.leaves[name].error, self.form.unit
            inside = [low + (high - low) * Fraction(rng.random()) for _ in range(300)]
            pool = []
            for true in [low, high, min(max(low, 0), high), *inside]:
                below, above = math.ceil((true - error) / unit), math.floor((true + error) / unit)
                for held, side in ((below * unit, 1), (above * unit, -1)):
                    if abs((nearest := min(max(low, held + side * error), high)) - held) <= error:
                        pool.append((held, nearest))
            pools.append(pool)
        corners = itertools.product(*(pool[:6] for pool in pools))
        return [*corners, *zip(*(rng.choices(pool, k=500) for pool in pools), strict=True)]

    def run(self, plan, tolerance):
        """Holds the result to its bound, and gives the values that each step's gates made."""
        points = self.points()
        raws = {
            self.leaves[name]: [self.form.raw(point[place][0]) for point in points]
            for place, name in enumerate(self.box)
        }
        for step in plan.steps:
            operands = map(raws.get, step.operands)
            columns = dict(zip(step.circuit.inputs(), operands, strict=True))
            raws[step] = output_of(step.circuit, **columns)
        values = {v: [real(v.form.value(raw)) for raw in column] for v, column in raws.items()}
        exact = reference(self.text)
        for point, value in zip(points, values[plan], strict=True):
            true = {name: real(pair[1]) for name, pair in zip(self.box, point, strict=True)}
            assert abs(value - exact(**true)) <= real(plan.error) + NOISE
        assert plan.error <= tolerance
        return values

    def run_step_by_step(self, plan, tolerance):
        values = self.run(plan, tolerance)
        for step in plan.steps:
            exact, own = operation(step), real(step.error - sum(step.passed))
            rows = zip(values[step], *map(values.get, step.operands), strict=True)
            assert max(abs(got - exact(*given)) for got, *given in rows) <= own + NOISE, step.method

    def assert_passes_on_enough(self, step, *ranges):
        """At the corners of the operands' true `ranges`, and of their errors."""
        exact = operation(step)
        errors = [(-real(operand.error), real(operand.error)) for operand in step.operands]
        for true in itertools.product(*([real(end) for end in ends] for ends in ranges)):
            for off in itertools.product(*errors):
                moved = exact(*map(mpmath.fadd, true, off)) - exact(*true)
                assert abs(moved) <= real(sum(step.passed)) + NOISE, step.method


def only(plan, kind):
    (step,) = (step for step in plan.steps if isinstance(step.circuit, kind))
    return step


@pytest.mark.parametrize("exact", ["", "a", "b"])
@pytest.mark.parametrize(
    ("dividend", "divisor", "tolerance"),
    [
        ((1, 40), ("1/3", 2), "1/100"),
        ((-3, 2), (1, 5), "1/3"),
        ((0, 1), (1, "255/128"), "1/5000"),
        # Only its errors can make this dividend negative, or this quotient reach 2.
        (("1/40", "199/100"), (1, "199/100"), "1/3"),
    ],
)
def test_a_quotient(dividend, divisor, tolerance, exact):
    bench, tolerance = Bench("a/b", {"a": dividend, "b": divisor}, exact=exact), Fraction(tolerance)
    plan = Kernels(bench.ranges, bench.operand).quotient(bench.node, A, B, tolerance)
    bench.run_step_by_step(plan, tolerance)
    sizes = [abs(end) for end in bench.box["a"]]
    bench.assert_passes_on_enough(only(plan, Divide), sizes, bench.box["b"])


@pytest.mark.parametrize("dropped", [1, 2, 3])
def test_a_short_division_is_right_for_a_dividend_within_its_slip(dropped):
    divide, reached = ShortDivide(7, 6, dropped), 0
    pairs = [(a, b) for b in range(24, 129 - int(2 * divide.slip)) for a in range(min(2 * b, 128))]
    found = output_of(divide, a=[a for a, _ in pairs], b=[b for _, b in pairs])
    for (a, b), quotient in zip(pairs, found, strict=True):
        reached = max(reached, quotient * b - 64 * a, 64 * a + 1 - (quotient + 1) * b)
    assert divide.slip / 2 < reached <= divide.slip


@pytest.mark.parametrize("dropped", [1, 2, 3, 4, 5])
def test_a_short_root_is_right_for_a_radicand_within_its_slip(dropped):
    root = steps.Root(Format(16), Format(8), False, dropped)
    x = range(next(x for x in range(1 << 16, 0, -64) if root.holds(Fraction(x))))
    found = zip(x, output_of(root, x=x), strict=True)
    reached = max(max(r * r - value, value + 1 - (r + 1) ** 2) for value, r in found)
    # Only with an odd number can the first step that is cut lose all of its half unit.
    assert root.slip / 2 * (dropped % 2) <= reached + 1 <= root.slip + 1
    assert x.stop > 1 << 13


def test_a_quotient_whose_divisor_is_computed():
    text, inputs = "(x+40)/(x*y/7+1/3)", dict.fromkeys("xy", Format(6, 6))
    function = compile_function(text, inputs=inputs, error=Fraction(1, 2**10))
    assert_within_bound(function, text, Fraction(1, 2**10))


@pytest.mark.parametrize(
    ("text", "ends", "tolerance"),
    [
        ("sqrt(a)", (0, 4), "1/20"),
        ("sqrt(a)", ("1/9", "1023/256"), "1/9"),
        ("sqrt(a)", (1, "1023/256"), "1/30000"),
        # These operands leave their range of formats only by the last part of their error.
        ("sqrt(a)", ("1/100", "399/100"), "1/4"),
        ("log(a)", ("1/5", "159/40"), "1/2"),
        ("log(a)", (3, 40), "1/100"),
        ("Abs(a)", (-3, 2), "1/100"),
    ],
)
def test_a_kernel_of_one_operand(text, ends, tolerance):
    bench, tolerance = Bench(text, {"a": ends}), Fraction(tolerance)
    method = {"sqrt": Kernels.root, "log": Kernels.logarithm, "Abs": Kernels.magnitude}[text[:-3]]
    plan = method(Kernels(bench.ranges, bench.operand), bench.node, tolerance)
    bench.run_step_by_step(plan, tolerance)
    bench.assert_passes_on_enough(plan, bench.box["a"])


@pytest.mark.parametrize("exact", ["", "a", "b"])
@pytest.mark.parametrize("text", ["Max(a, b)", "Min(a, b)"])
def test_the_greater_or_the_lesser(text, exact):
    box, tolerance = {"a": ("-63/16", "255/64"), "b": (-2, 3)}, Fraction(1, 10)
    bench = Bench(text, box, exact=exact)
    plan = Kernels(bench.ranges, bench.operand).extreme(bench.node, tolerance)
    bench.run_step_by_step(plan, tolerance)
    bench.assert_passes_on_enough(plan, *bench.box.values())


@pytest.mark.parametrize("exact", ["", "a", "b"])
def test_a_choice(exact):
    box, tolerance = {"a": ("-63/16", "255/64"), "b": (-2, 3), "c": (-1, 1)}, Fraction(1, 10)
    bench = Bench("Piecewise((a, c < 0), (b, True))", box, exact=exact + "c")
    operands = Kernels(bench.ranges, bench.operand)

    def flag(node, _):
        sign = steps.Recast(Format(FINE.bits), Format(1, 1 - FINE.bits))
        return Value(node, Format(1), Fraction(0), sign, (bench.operand(node.inputs[0], 0),))

    plan = Kernels(bench.ranges, flag).choice(bench.node, operands, operands, tolerance)
    bench.run(plan, tolerance)
    assert plan.error >= max(bench.leaves[name].error for name in "ab")


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("text", ["floor(a/3)", "a/3 < 1/2", "floor(pi*a)", "sqrt(a + 9) < 3"])
def test_a_step_is_exact_for_the_worst_operand(text, side):
    grid = [Fraction(k, 4) for k in range(-36, 37)]
    node = from_formula(parse_formula(text, "a"))
    ranges = Ranges({A: Interval.of(grid[0], grid[-1])}, 8, {A: Fraction(1, 4)})
    fine, asked = Format(60, 50, signed=True), []

    def operand(part, tolerance):
        asked.append((reference(str(part)), tolerance))
        return Value(A, fine, tolerance)

    plan = Kernels(ranges, operand).step(node, Fraction(1, 4))
    ((part, error),) = asked
    held = [fine.raw(as_fraction(part(a=real(a))) + side * (error - fine.unit)) for a in grid]
    found = [plan.form.value(raw) for raw in output_of(plan.circuit, x=held)]
    assert found == [
        int(reference(text.replace("sqrt(a + 9) < 3", "a < 0"))(a=real(a))) for a in grid
    ]
    assert plan.error == 0


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("ends", "out", "tolerance"),
    [
        ((1, 2), Format(5, 3), "1/4"),
        # It has no room for the operand's error.
        ((0, 2), Format(5, 3), "1/4"),
        ((1, "31/8"), Format(5, 3), "1/4"),
        # Here 0 is to stay exact, and in the next the true value does not fit.
        ((-1, 2), Format(6, 3, True), "1/4"),
        (("-1/5", "81/20"), Format(5, 3), "1/4"),
        ((0, 3), Format(6, 3, True, Fraction(1, 3)), "1/15"),
    ],
)
def test_rounding_to_a_given_format(ends, out, tolerance, side):
    bench, tolerance, asked = Bench("a", {"a": ends}), Fraction(tolerance), []

    def result(node, allowed):
        asked.append((reference(str(evolve(node, origin=None))), allowed))
        return Value(A, FINE, allowed)

    selector = SimpleNamespace(formula=A, ranges=bench.ranges, result=result)
    keep_zeros = ends == (-1, 2)
    plan, _ = planned(selector, tolerance, out, keep_zeros=keep_zeros)
    ((part, error),), (low, high) = asked, bench.box["a"]
    true = [low + (high - low) * k / 999 for k in range(1000)]
    held = [FINE.raw(as_fraction(part(a=real(a))) + side * (error - FINE.unit)) for a in true]
    found = list(zip(output_of(plan.circuit, x=held), true, strict=True))
    assert not keep_zeros or (0, 0) in found
    assert plan.error / 2 < max(abs(out.value(raw) - a) for raw, a in found) <= plan.error
    assert plan.error <= tolerance


def test_a_rough_value_does_not_serve_where_an_exact_one_is_due():
    node, formats = from_formula(parse_formula("a**3", "a")), {"a": Format(8)}
    with selecting(node, formats, {"a": (Fraction(0), Fraction(9))}, Fraction(1)) as selector:
        rough = selector.plan(node, Fraction(1, 2))
        assert 0 < rough.error < Fraction(1, 2)
        assert selector.plan(node, rough.error).error == 0


def assert_has_room(step, low, high):
    """For every value of its grid that is within its error of the true range."""
    form = step.form
    assert form.centre - form.radius - form.unit < low - step.error
    assert high + step.error < form.centre + form.radius + form.unit


def ends_near_a_power_of_two(tolerance):
    for margin in (tolerance * k / 16 for k in range(33)):
        yield from ((margin - 4, 1), (-1, 4 - margin), (margin, 1))


def test_the_greater_of_two_has_room_for_both():
    tolerance = Fraction(1, 10)
    for ends in ends_near_a_power_of_two(tolerance):
        bench = Bench("Max(a, b)", {"a": ends, "b": ("1/2", "3/4")})
        plan = Kernels(bench.ranges, bench.operand).extreme(bench.node, tolerance)
        assert_has_room(plan.operands[0], *ends)


@pytest.fixture
def heavy_operands(monkeypatch):
    """An input has no claim on the error, but the operand that it stands for has."""
    for module in (sums, fitting):
        monkeypatch.setattr(module, "weight", lambda node: 3)


@pytest.mark.parametrize(
    ("text", "box", "tolerance"),
    [
        ("5*a/3 - b/7 + 1/3", {"a": (-3, 2), "b": (0, 9)}, "1/50"),
        ("-4*a*b", {"a": (-3, 2), "b": (0, 9)}, "1/50"),
        ("a*b", {"a": (0, "1/64"), "b": (0, "1/64")}, "1/9"),
        ("2*a**2", {"a": (0, "1/64")}, "1/9"),
        ("a*b + 5*a", {"a": (0, 2), "b": (0, 3)}, "1/9"),
    ],
)
def test_a_sum_of_products(text, box, tolerance, heavy_operands):
    bench, tolerance = Bench(text, box), Fraction(tolerance)
    terms = list(sums.products(bench.node))
    plan = sums.plan_sum(bench.node, terms, tolerance, bench.ranges, bench.operand)
    bench.run_step_by_step(plan, tolerance)
    bench.assert_passes_on_enough(plan, *(bench.box[x.node.value] for x in plan.operands))


def test_a_sum_has_room_for_its_errors(heavy_operands):
    tolerance = Fraction(1, 10)
    for ends in ends_near_a_power_of_two(tolerance):
        bench = Bench("a", {"a": ends})
        terms = list(sums.products(A))
        assert_has_room(sums.plan_sum(A, terms, tolerance, bench.ranges, bench.operand), *ends)


def test_two_operands_that_share_a_register(heavy_operands):
    bench, tolerance = Bench("2*a", {"a": (0, 3)}), Fraction(1, 8)
    terms = [sums.Product(ONE, (operand,)) for operand in (A, call("Abs", A))]
    plan = sums.plan_sum(
        bench.node, terms, tolerance, bench.ranges, lambda _, e: bench.operand(A, e)
    )
    bench.assert_passes_on_enough(plan, bench.box["a"])


@pytest.mark.parametrize("tolerance", [Fraction(1, 7), Fraction(9, 64), Fraction(1, 5)])
def test_constants_that_are_known_only_roughly(tolerance):
    bench = Bench("2*a*(1 + 1/256)", {"a": (0, 15)}, Format(14, 10), exact="a")
    rough = Node("between", value=(Fraction(1), 1 + Fraction(1, 256)))
    bench.ranges[rough] = Interval.of(*rough.value)
    terms = [sums.Product(rough, (A,))] * 2
    bench.run(sums.plan_sum(bench.node, terms, tolerance, bench.ranges, bench.operand), tolerance)


@pytest.mark.parametrize(
    ("text", "ends", "form", "even"),
    [
        ("exp(a)", (-1, 2), FINE, False),
        ("exp(-Abs(a))", (-2, 2), FINE, True),
        ("exp(-Abs(a))", (-2, 2), Format(11, 8, signed=True), True),
    ],
)
def test_a_polynomial(text, ends, form, even, heavy_operands):
    bench, tolerance = Bench(text, {"a": ends}, form), Fraction(1, 128)
    fitter = Fitter(bench.ranges, bench.operand, 999)
    route = fitter.through(tolerance, bench.node, call("Abs", A) if even else A, even=even)
    bench.run(plan := fitter.value(route, tolerance), tolerance)
    assert plan.error >= plan.circuit.error_bound
    for ((held, true),) in bench.points():
        # Inverting the bits reflects the register about the centre of its format.
        off = abs(held - route.x.form.centre) - abs(true) if even else held - true
        assert abs(off) <= route.problem.slack


@pytest.mark.parametrize("text", ["a**3", "1/3 + a**3"])
def test_an_odd_function(text):
    bench, tolerance = Bench(text, {"a": (-1, 1)}, Format(10, 8, True), exact="a"), Fraction(1, 99)
    fitter, parts = Fitter(bench.ranges, bench.operand, 999), odd_part(bench.node, A)
    size = call("Abs", A)
    way = partial(Fitter.through, node=parts[1].replacing(A, size), cut=size, even=True)
    bench.run(fitter.value(fitter.odd(tolerance, bench.node, parts, A, way), tolerance), tolerance)


@pytest.mark.parametrize("text", ["sin(a)", "cos(pi*a)"])
def test_a_wave(text, heavy_operands):
    bench, tolerance = Bench(text, {"a": (-9, 9)}), Fraction(1, 100)
    fitter = Fitter(bench.ranges, bench.operand, 999)
    route = fitter.wave(tolerance, bench.node)
    values = bench.run(plan := fitter.value(route, tolerance), tolerance)
    turn, from_peak, size, _ = plan.steps
    steepest = abs(mpmath.diff(mpmath.cospi, 0.5))
    assert real(size.passed[0]) >= steepest * real(from_peak.error) >= steepest * real(turn.error)
    assert route.problem.tolerance + size.passed[0] < tolerance
    for angle, got in zip(values[from_peak], values[size], strict=True):
        assert abs(got - mpmath.cospi(angle)) <= real(size.error - size.passed[0])
