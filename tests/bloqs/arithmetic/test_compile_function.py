"""Compiled functions, run gate by gate against mpmath."""

import pickle
import random
from fractions import Fraction

import pytest
import sympy
from qualtran import QFxp

from bloqs.arithmetic import ArcCos, Format, Log, SinCos, compile_function
from bloqs.arithmetic.kernels.cordic import PolarToCartesian
from bloqs.arithmetic.kernels.mantissa_log import MantissaLog
from tests.bloqs.arithmetic.oracle import OF_ONE, TABLES, TASKS, assert_within_bound, random_formula
from tests.harness import assert_counts_agree, run

FRACTION, SIGNED = Format(10, 10), Format(10, 7, signed=True)


def checked(text, inputs, bits, **domain):
    inputs = inputs if isinstance(inputs, dict) else {"x": inputs}
    function = compile_function(
        text, inputs=inputs, domain=domain, error=Fraction(1, 2**bits), tables=TABLES
    )
    assert_within_bound(function, text, Fraction(1, 2**bits))
    assert sum(row.error for row in function.methods) == function.error_bound
    assert sum(row.toffolis for row in function.methods) == function.summary.tally.toffoli
    return function


def methods(function):
    return " / ".join(row.method for row in function.methods)


@pytest.mark.parametrize("name", TASKS)
def test_the_record_tasks(name):
    task = TASKS[name]
    assert_within_bound(task.compile(), task.text, task.error)


def test_cheap_steps_leave_no_junk():
    whole = checked("Max(1, (a-b)**2 + (c-d)**2)", dict.fromkeys("abcd", Format(8)), 8)
    clamp = checked("Max(1, x)", Format(17), 8)
    junk = [function.signature.get_right("junk").bitsize for function in (whole, clamp)]
    # The sum of 17 bits stays, but the two differences do not.
    assert junk[0] <= junk[1] + 17


@pytest.mark.parametrize(("seed", "novelty"), [(seed, 0.6 * (seed >= 55)) for seed in range(90)])
def test_random_formulas_on_every_input(seed, novelty):
    rng = random.Random(seed)
    for _ in range(20):
        names = "xyz"[: rng.choice([1, 1, 2, 2, 3])]
        text = random_formula(rng, names, rng.randint(2, 3 if novelty else 4), novelty)
        widths = {name: rng.randint(1, 8 // len(names) + 1) for name in names}
        inputs = {
            name: Format(
                bits,
                bits - rng.choice([0, 0, 1, 2, 3, -1]),
                rng.random() < 0.5,
                rng.choice([0, 0, 0, 1, Fraction(1, 3)]),
            )
            for name, bits in widths.items()
        }
        try:
            checked(text, inputs, rng.choice([4, 5, 8, 12, 20]))
            return
        except ValueError as refusal:
            assert any(word in str(refusal) for word in ("defined", "bounded", "refused"))
    pytest.fail("no formula was defined on its domain")


@pytest.mark.parametrize("name", OF_ONE)
def test_every_function(name):
    outside = name in ("acosh", "acoth", "asec", "acsc")
    low, high = (Fraction(9, 8), 3) if outside else (Fraction(1, 8), Fraction(7, 8))
    checked(f"{name}(x)", Format(22, 20), 18, x=(low, high))


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("asin(x)", -1, 1),
        ("acos(x)", -1, 1),
        ("x**(1/7)", 0, 1),
        ("sqrt(x - x**2)", 0, 1),
        ("sqrt(sin(pi*x))", 0, 1),
        ("sqrt(1 - x/3)", -4, 3),
        ("acosh(x)", 1, 3),
        ("Abs(x - 1/3)", -1, 1),
        ("acot(x)", -2, 2),
        ("tan(x)", 0, 1.57),
    ],
)
def test_singular_ends_kinks_and_jumps(text, low, high):
    checked(text, Format(11, 8, signed=True), 12, x=(low, high))
    checked(text, Format(25, 22, signed=True), 16, x=(low, high))


@pytest.mark.parametrize(
    ("text", "inputs", "bits", "method"),
    [
        ("exp(x)", Format(4, 4), 40, "table of 16 entries"),
        ("sqrt(x)", Format(32, 32), 32, "square root"),
        ("log(1 + x)", Format(56, 56), 56, "logarithm kernel"),
        ("x/(y + 1/64)", {"x": SIGNED, "y": FRACTION}, 12, "division"),
        ("Min(x, y) * Max(x, 1/3)", {"x": SIGNED, "y": FRACTION}, 12, "comparison"),
        ("sin(x)", Format(30, 8, signed=True), 14, "sign restored"),
        ("exp(sin(300*x))", Format(20, 20), 16, "sign restored"),
        ("sqrt(x*y + 1/3 - 1/3*cos(x))", {"x": FRACTION, "y": FRACTION}, 10, "product"),
        ("acos(sqrt(1 - x**(2/3))*cos(2*pi*y))", {"x": FRACTION, "y": FRACTION}, 8, "product"),
        ("pi + 0*x", FRACTION, 128, "constant"),
        ("x", Format(5, 7, offset=Fraction(1, 3)), 30, "shifted additions"),
    ],
)
def test_each_method(text, inputs, bits, method):
    assert method in methods(checked(text, inputs, bits))


@pytest.mark.parametrize(
    "text",
    ["acos(2*x/(1 + x**2))", "sqrt(x**2 + y**2 - x*y)", "acos((x + 5)/sqrt((x + 5)**2 + y**2))"],
)
def test_an_argument_may_touch_its_limit(text):
    checked(text, {"x": Format(5, 2, True), "y": Format(5, 2, True)}, 8)


def test_a_function_of_a_product():
    checked("exp(-(x*y)**2)", {"x": FRACTION, "y": SIGNED}, 12)


def test_cells_are_joined_where_intervals_are_too_cautious():
    assert checked("log(1 + exp(x))", Format(16, 8, True), 12).summary.tally.toffoli < 350


def test_the_finest_error():
    checked("exp(x)", Format(128, 136), 128)


def test_a_polynomial_of_integers_is_exact():
    function = checked("x*y - 3*x + y**2", {"x": Format(5), "y": Format(5, signed=True)}, 4)
    assert function.error_bound == 0


@pytest.mark.parametrize("text", ["asin(x)", "log(x + 9/8)*erf(x)", "sqrt(Abs(x))"])
def test_outside_the_domain_the_adjoint_still_undoes_it(text):
    assert len(run(checked(text, SIGNED, 12, x=(-1, 1)))) == 1024


def test_counts_agree():
    assert_counts_agree(checked("x*exp(-y**2)", {"x": Format(3, 2), "y": Format(9, 7, True)}, 7))
    assert_counts_agree(checked("sqrt(x) + sin(x)", Format(9, 8), 10))


def test_sympy_and_qfxp_give_the_same_bloq_as_text():
    x = sympy.Symbol("x", real=True)
    text = compile_function("exp(-x**2)/3", inputs={"x": SIGNED}, error="2**-12")
    tree = compile_function(sympy.exp(-(x**2)) / 3, inputs={x: QFxp(10, 7, True)}, error=2.0**-12)
    copy = pickle.loads(pickle.dumps(text))
    assert text == tree == copy
    assert len({text, tree, copy}) == 1
    assert text.expression.doit() == sympy.exp(-(sympy.Symbol("x") ** 2)) / 3
    assert text.domain == {"x": (-4, 4 - Fraction(1, 128))}
    assert text != compile_function("exp(-x**2)/3", inputs={"x": SIGNED}, error=2.0**-13)


def test_a_budget_of_qubits():
    plain = checked("atan(x)", Format(16, 16), 16)
    arguments = {"inputs": plain.input_formats, "error": Fraction(1, 2**16)}
    roomy = compile_function("atan(x)", **arguments, max_qubits=1000)
    assert roomy.summary.qubits <= 1000
    assert_within_bound(roomy, "atan(x)", plain.error_bound)
    with pytest.raises(ValueError, match="the least that works"):
        compile_function("atan(x)", **arguments, max_qubits=20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log(x)", r"log\(x\) is undefined at x = 0: x must be positive"),
        ("1 + sqrt(x - 1/2)", r"sqrt\(x - 1/2\) is undefined at x = 0: .* but is -0.5"),
        ("sin(x)/x**2", "undefined at x = 0"),
        ("(x - 1/2)/Abs(x - 1/2)", "undefined at x = 0.5"),
        ("x*y/(x**2 + y**2)", "undefined at x = 0, y = 0"),
        ("0*log(x - 1/2)", "undefined at x = 0"),
        ("exp(log(x - 1/2))/(1 + exp(log(x - 1/2)))", "undefined at x = 0"),
        ("Piecewise((1, x < 1/4), (2, x > 1/4))", "undefined at x = 0.25"),
        ("Piecewise((log(x - y), x >= y), (0, True))", r"log\(x - y\) is undefined"),
        ("gamma(x)", r"gamma\(x\) is undefined at x = 0"),
        ("cot(x)", r"cot\(x\) is undefined at x = 0: sin\(x\) must not be zero"),
        ("asin(x + y)", r"undefined at x = 0.999\d*, y = 0.999\d*: x \+ y must be in"),
        ("1/(x - y + 1/4)", "undefined at x = 0, y = 0.25"),
        ("sqrt((x - 1/3)**2 - 1e-6)", "undefined at x = 0.33"),
        ("1/(2*x - 1)", "undefined at x = 0.5"),
        ("exp(exp(exp(9*x)))", "must stay below 2\\^65536"),
        ("(x + 2)**1024", "needs more than 1024 bits"),
        ("y + exp(400*x)", r"exp\(400\*x\) cannot be compiled: .* 2\^320 times its error"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        compile_function(text, inputs={"x": FRACTION, "y": FRACTION}, error=0.001)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"error": 0}, ValueError, "too small"),
        ({"error": 2.0**-129}, ValueError, r"use 2\^-128 or more"),
        ({"error": float("nan")}, ValueError, "error must be a finite real number"),
        ({"error": True}, TypeError, "error must be a finite real number"),
        ({"error": None}, TypeError, "error must be a finite real number"),
        ({"inputs": [FRACTION]}, TypeError, "inputs must map"),
        ({"inputs": {"x": FRACTION, "out": FRACTION}}, ValueError, "out cannot name an input"),
        ({"inputs": {"x": Format(257)}}, ValueError, "use 1 to 256 bits"),
        ({"domain": {"y": (0, 1)}}, ValueError, "domain names y"),
        ({"domain": {"x": 1}}, ValueError, "must be a pair"),
        ({"domain": {"x": (1, 0)}}, ValueError, "is empty"),
        ({"domain": {"x": (2, 3)}}, ValueError, "holds no value of its format"),
    ],
)
def test_bad_arguments(change, kind, message):
    with pytest.raises(kind, match=message):
        compile_function("x", **{"inputs": {"x": FRACTION}, "error": 0.01, **change})


def test_the_fixed_functions_take_a_polynomial_where_it_is_cheaper():
    def toffolis(bloq):
        return bloq.summary.tally.toffoli

    assert toffolis(ArcCos(64, 64)) < 8000
    assert toffolis(SinCos(16, 16)) < toffolis(PolarToCartesian(Format(0, offset=1), 16, 16))
    assert toffolis(Log(1, 0, 16)) < toffolis(MantissaLog(16, 0, 0))
