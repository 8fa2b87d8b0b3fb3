import random
from fractions import Fraction

import mpmath
import pytest
import sympy

from bloqs.arithmetic.formulas.nodes import number as exact
from bloqs.arithmetic.formulas.parser import parse_formula
from prfs_qualtran.compiling.reference import NoValue, evaluate
from tests.bloqs.arithmetic.oracle import OF_ONE

x, y = sympy.symbols("x y")


def value(formula, **point):
    return evaluate(parse_formula(formula, point), {k: mpmath.mpf(v) for k, v in point.items()})


def random_text(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "2", "0.3", "1e-1", "pi", "E", "7/3"])
    a, b = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    shapes = ["{a}+{b}", "{a}-{b}", "{a}*{b}", "{a}/{b}", "-{a}", "({a})", "({a})**2", "({a})**-1"]
    shapes += ["2**-sin({a})", "Max({a}, {b})", "Min({a},{b},1)", "atan({a})", "sqrt(Abs({a}))"]
    return rng.choice(shapes).format(a=a, b=b)


def test_text_and_sympy_mean_what_sympy_says():
    rng = random.Random(0)
    for _ in range(60):
        text = random_text(rng, 4)
        theirs = sympy.sympify(text, rational=True)
        if not theirs.has(sympy.zoo, sympy.nan):
            expected = pytest.approx(float(theirs.evalf(subs={x: 0.625, y: -1.75})), abs=1e-9)
            assert value(text, x=0.625, y=-1.75) == expected, text
            assert value(theirs, x=0.625, y=-1.75) == expected, text


@pytest.mark.parametrize("name", sorted({*OF_ONE} - {"erfinv"}))
def test_each_function_has_sympys_branch_and_domain(name):
    for point in (-1.5, -0.5, 0.5, 1.5):
        expected = complex(getattr(sympy, name)(sympy.Float(point)).evalf())
        if expected.imag:
            with pytest.raises(NoValue):
                value(f"{name}(x)", x=point)
        else:
            assert value(f"{name}(x)", x=point) == pytest.approx(expected.real)


@pytest.mark.parametrize(
    "text, number",
    [("1/3", "1/3"), ("0.1", "1/10"), ("1_0.e-3", "1/100"), ("2^3^2", "512"), ("−2**-2", "-1/4")],
)
def test_numbers_are_exact(text, number):
    assert parse_formula(text, []) == exact(Fraction(number))


def test_what_sympy_makes_of_abs_is_read_for_real_inputs():
    term = sympy.Abs(sympy.exp(sympy.sin(x)) * x)
    assert term.has(sympy.re, sympy.im)
    assert value(term, x=-2) == pytest.approx(2 * mpmath.exp(mpmath.sin(-2)))


def test_inputs_take_any_name_and_symbols_match_by_name():
    assert value("E*lambda + pi + sin(sin)", E=2, pi=3, sin=0, **{"lambda": 5}) == 13
    assert parse_formula(sympy.Symbol("x", positive=True), ["x"]) == parse_formula("x", ["x"])
    assert value("log(x, 2) + root(x, 3) + x**x", x=8) == pytest.approx(5 + 8**8)


@pytest.mark.parametrize(
    "formula",
    ["(x+1)/(x+1)", "sqrt(x)**2", "exp(log(x))", "0*log(x)", "log(x)-log(x)", "1/(1/(x+1))"],
)
def test_no_undefined_point_is_simplified_away(formula):
    with pytest.raises(NoValue):
        value(formula, x=-1)


def doubled(term, times):
    for _ in range(times):
        term = sympy.Add(term, term, evaluate=False)
    return term


REFUSED = [
    ("", "empty"),
    ("x + 9**9**9", "character 5 .*exponent is at most 1024"),
    ("(9**300)**1000", "more than 4096 bits"),
    ("1e99999999999999999999", r"2\^1024"),
    ("sin(exp(exp(exp(10))))", r"character 9 .*'exp\(exp\(10\)\)'"),
    ("x + 1/(2-2)", "character 5 .*divides by zero"),
    ("x*log(-1)", "character 3 .*no finite real value"),
    ("(-2)**x", "positive base"),
    ("2x", "character 2 .*operator"),
    ("(x", r"expected an operator or \), but found the end"),
    ("x + z", "character 5 .*'z'.*unknown name.*inputs are x"),
    ("arcsin(x)", "did you mean asin"),
    ("sin(x, x)", "one argument, not 2"),
    ("x(2)", "product"),
    ("__import__('os')", "unknown function"),
    ("x.real", "character 2"),
    ("x if x else 1", "character 3"),
    ("(" * 1000 + "x" + ")" * 1000, "nested at most 50"),
    ("-" * 1000 + "x", "nested at most 50"),
    ("x+" * 2000 + "x", "at most 2000"),
    ("x+" * 11000, "at most 20000"),
    (sympy.zeta(x), "zeta.*unknown function; give it as a table"),
    ("erfi(x)", "unknown function; give it as a table"),
    ("Heavyside(x)", "did you mean Heaviside"),
    ("sgn(x)", "did you mean sign"),
    ("Piecewise((1, x))", "x is no condition"),
    ("Piecewise(1, x < 0)", "expected a pair"),
    ("T[x]", "no table of that name"),
    (sympy.Function("sin")(x), "not sympy's"),
    (sympy.I * x, "I is refused"),
    (x / 0, "zoo"),
    (y, "y .*unknown name"),
    (x**5000, "exponent"),
    (doubled(x, 12), "too large"),
]


@pytest.mark.parametrize("formula, message", REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_the_place_and_the_cause(formula, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(formula, ["x"])
