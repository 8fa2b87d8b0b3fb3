"""Choices, steps, limits, tables, given formats and usual spellings, run gate by gate."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
import sympy
from qualtran import QBit, QFxp, QInt, QUInt

from bloqs.arithmetic import AddInto, Format, Typed, XorInto, compile_function
from bloqs.arithmetic.fixed_point import as_format
from bloqs.engine.classical import output_of
from tests.bloqs.arithmetic.oracle import (
    TABLES,
    assert_added_within_bound,
    assert_within_bound,
    points,
    reference,
)
from tests.harness import assert_counts_agree, real, run

SIGNED, FRACTION, BYTE = Format(9, 6, signed=True), Format(9, 9), Format(8)
PAIR = dict.fromkeys("xy", Format(5, 3, signed=True))


def compiled(text, inputs, bits=10, **more):
    inputs = inputs if isinstance(inputs, dict) else {"x": inputs}
    return compile_function(text, inputs=inputs, error=Fraction(1, 2**bits), tables=TABLES, **more)


def checked(text, inputs, bits=10, **more):
    assert_within_bound(
        function := compiled(text, inputs, bits, **more), text, Fraction(1, 2**bits)
    )
    return function


def values(function, *rows):
    formats = function.input_formats.items()
    columns = {name: [form.raw(row[k]) for row in rows] for k, (name, form) in enumerate(formats)}
    return [function.out_format.value(raw) for raw in output_of(function, **columns)]


def toffolis(function):
    return function.summary.tally.toffoli


def test_the_angle_of_a_point():
    wide = checked("atan2(y, x)", dict.fromkeys("xy", Format(12, 11, signed=True)), 14)
    assert toffolis(wide) <= 2000
    axes = [(0, 0), (-1, 0), (0, -1), (0.5, 0), (-1, -(2**-11))]
    expected = [math.atan2(y, x) for x, y in axes]
    assert values(wide, *axes) == pytest.approx(expected, abs=2**-14)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("x // (y + 1)", lambda x, y: x // (y + 1)),
        ("x % (y + 1) - x % -3", lambda x, y: x % (y + 1) - x % -3),
        (
            "(x < y) + 2*(x == y) + 4*(x >= 3*y)",
            lambda x, y: (x < y) + 2 * (x == y) + 4 * (x >= 3 * y),
        ),
        ("-3 <= x < y & y != 2 | ~(x > -9)", lambda x, y: (-3 <= x < y != 2) or x <= -9),
        ("floor(hypot(x, y))", lambda x, y: math.isqrt(x * x + y * y)),
        ("floor(log2(y + 1)) + ceiling(x/3)", lambda x, y: (y + 1).bit_length() - 1 - (-x // 3)),
        ("x**3*sign(y - 7)", lambda x, y: x**3 * ((y > 7) - (y < 7))),
        ("Heaviside(x, 1) + Heaviside(x)", lambda x, y: (x >= 0) + (x > 0) + Fraction(x == 0, 2)),
    ],
)
def test_whole_numbers_are_exact(text, exact):
    function = compiled(text, {"x": QInt(5), "y": QUInt(4)})
    rows = [(x, y) for x in range(-16, 16) for y in range(16)]
    assert values(function, *rows) == [exact(*row) for row in rows]
    assert function.error_bound == 0


@pytest.mark.parametrize(
    ("text", "out"),
    [
        ("x*x", Format(16)),
        ("x % 8", Format(3)),
        ("x > 9", Format(1)),
        ("x/4 - 1", Format(9, 2, True)),
    ],
)
def test_an_exact_result_has_no_spare_bit(text, out):
    assert compiled(text, BYTE, 16).out_format == out


@pytest.mark.parametrize("text", ["exp(-4*x**2)", "1 - cos(x)", "Max(x, 0)**3/7", "sin(x)**2"])
def test_a_result_that_cannot_be_negative_is_unsigned(text):
    function = checked(text, SIGNED, 6)
    assert not function.out_format.signed and len(run(function)) == 512


@pytest.mark.parametrize(
    ("text", "inputs"),
    [
        ("Piecewise((log(x), x > 0), (0, True))", SIGNED),
        ("Piecewise((x**2/2, Abs(x) <= 1), (Abs(x) - 1/2, True))", SIGNED),
        ("Piecewise((sqrt(1 - x**2 - y**2), x**2 + y**2 < 1), (x*y, x < y), (1/3, True))", PAIR),
        (
            "Piecewise(" + "".join(f"({k % 5}*x, x < {k}/8), " for k in range(20)) + "(1, True))",
            SIGNED,
        ),
        ("Lt(y, exp(-x**2))", PAIR),
        ("Mod(x, 2*pi) + Mod(3*x, 0.7)", SIGNED),
        ("gamma(x + 1/128)", Format(7, 5, signed=True)),
        ("T[4*x] + T(4*x)", FRACTION),
        ("T(Abs(x*y))", PAIR),
        # The poles lie between two values of the register.
        ("1/(2*x + 1)", Format(4, signed=True)),
        ("tan(x)", SIGNED),
        ("x/(x - y + 1/3)", PAIR),
        ("acot(x*y/3 - 1/7)", PAIR),
        ("sqrt((x - 1/3)**2 - 1e-12)", FRACTION),
        ("sqrt(x**2 - 2*x*y + y**2)", PAIR),
    ],
)
def test_only_the_inputs_that_reach_a_part_count(text, inputs):
    checked(text, inputs)


@pytest.mark.parametrize(
    ("text", "at", "limit"),
    [
        ("sin(x)/x", 0, 1),
        ("x/x", 0, 1),
        ("x*log(x)", 0, 0),
        ("x**x", 0, 1),
        ("Max(x - 1/2, 0)**Max(x - 1/2, 0)", 0.25, 1),
        ("T(x)*x*log(x) + Max(x, 1/2)", 0, 0.5),
        ("exp(-1/x)", 0, 0),
        ("(x**2 - 1/4)/(x - 1/2)", 0.5, 1),
        ("sin(3*pi*x)/sin(pi*x)", 1, 3),
        ("1/x**2 - 1/sin(x)**2", 0, -1 / 3),
        ("(cos(x + 1) - cos(1))/x", 0, -math.sin(1)),
        ("-x*log(x, 2) - (1 - x)*log(1 - x, 2)", 1, 0),
    ],
)
def test_a_removable_singularity_takes_its_limit(text, at, limit):
    function = compiled(text, Format(17, 16), 12, domain={"x": (0, 1)})
    assert values(function, (at,)) == pytest.approx([limit], abs=2**-12)
    inside = [row for row in points(function) if 0 < row[0] < 1]
    assert_within_bound(function, text, 2**-12, inside)
    assert toffolis(function) < 400


@pytest.mark.parametrize("text", ["sin(hypot(x, y))/hypot(x, y)", "x*log(Abs(x)/(y + 3))"])
def test_a_limit_among_several_inputs(text):
    checked(text, PAIR)


@pytest.mark.parametrize(
    ("usual", "best", "form"),
    [
        ("exp(y)/(exp(x) + exp(y))", "(1 + tanh((y - x)/2))/2", Format(16, 9, True)),
        ("log(1 + exp(x))", "Max(x, 0) + log(1 + exp(-Abs(x)))", Format(22, 10, True)),
        ("exp(x)/(1 + exp(x))**2", "(1 - tanh(x/2)**2)/4", Format(22, 10, True)),
        ("log(cosh(x))", "Abs(x) + log((1 + exp(-2*Abs(x)))/2)", Format(22, 10, True)),
        ("sinh(x)/cosh(x)", "tanh(x)", Format(22, 10, True)),
        ("log(x + sqrt(x**2 + 1))", "asinh(x)", Format(16, 10, True)),
        ("exp(x*y - x**2 - y**2)", "exp(-(x - y/2)**2 - 3*y**2/4)", Format(14, 10, True)),
        (
            "(x*exp(x) + y*exp(y))/(exp(x) + exp(y))",
            "x/(1 + exp(y - x)) + y*(1 - tanh((x - y)/2))/2",
            Format(14, 8, True),
        ),
    ],
)
def test_the_usual_spelling_costs_about_what_the_best_does(usual, best, form):
    inputs = {name: form for name in "xy" if name == "x" or "y" in usual}
    assert toffolis(checked(usual, inputs)) <= 2 * toffolis(compiled(best, inputs))


@pytest.mark.parametrize("names", ["abc", "abcdef"])
def test_softmax_costs_little_for_each_term(names):
    text = f"exp(b)/({' + '.join(f'exp({name})' for name in names)})"
    function = checked(text, dict.fromkeys(names, Format(12, 5, True)), 8)
    assert toffolis(function) < 250 * len(names)


def test_a_loose_range_is_reported_with_a_rewrite_and_never_as_a_value():
    inputs, square = dict.fromkeys("xyz", Format(8, 6, True)), "x**4 + (y*z)**2 - 2*x**2*y*z"
    with pytest.raises(ValueError, match=r"bounded only by .* Max\(a, Min\(b, u\)\)") as fault:
        compiled(f"exp(-9999*({square}))", inputs)
    assert "reaches" not in str(fault.value)
    with pytest.warns(UserWarning, match="no value above 1 in size was found"):
        loose = compiled(f"exp(-50*({square}))", inputs, 4)
    assert toffolis(checked(f"exp(Min(0, -50*({square})))", inputs, 4)) < toffolis(loose) / 2


@pytest.mark.parametrize("high", ["log(256, 2)", "sqrt(8)**2", 24 * sympy.asin(1) / sympy.pi / 1.5])
def test_an_end_that_is_a_formula_is_in_the_domain(high):
    function = compiled("2**x", Format(8, 4), domain={"x": ("sin(pi/6)", high)})
    assert function.domain == {"x": (0.5, 8)}
    assert values(function, (8,)) == pytest.approx([256], abs=2**-10)


@pytest.mark.parametrize(
    ("text", "out", "bits"),
    [
        ("sin(pi*x)", QFxp(8, 8), 8),
        ("cos(5*x)", Format(12, 9, True), 6),
        ("x/3", Format(6, 6), 7),
        ("x*512", QUInt(9), 30),
        ("exp(x)", Format(9, 8, offset=Fraction(5, 6)), 8),
    ],
)
def test_a_given_format(text, out, bits):
    function = checked(text, FRACTION, bits, out=out)
    assert function.out_format == as_format(out)
    assert sum(row.error for row in function.methods) == function.error_bound


@pytest.mark.parametrize(
    ("text", "inputs", "out"),
    [
        ("exp(-x**2)", SIGNED, None),
        ("sin(x)", SIGNED, None),
        ("x*tanh(y)", PAIR, None),
        ("x**3", BYTE, None),
        ("1000*sinh(x)", SIGNED, Format(24, 6, True)),
    ],
)
def test_a_relative_error(text, inputs, out):
    function, exact = compiled(text, inputs, 6, relative=True, out=out), reference(text)
    assert function.error_bound <= 2**-6
    rows = points(function)
    for row, found in zip(rows, values(function, *rows), strict=True):
        true = exact(**dict(zip("xy", map(real, row), strict=False)))
        assert abs(real(found) - true) <= real(function.error_bound) * abs(true)


@pytest.mark.parametrize(
    ("text", "more"),
    [("x*log(x)", {}), ("T[4*x]*sinc(9*x)", {}), ("exp(x - 1)", {"relative": True})],
)
def test_the_new_forms_can_be_added_to_an_accumulator(text, more):
    bloq = AddInto(compiled(text, Format(7, 7), 7, **more), Format(12, 9, True))
    assert_added_within_bound(bloq, text, Fraction(1, 2**7))


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (
            "2*x",
            {"out": Format(12, 12)},
            "out holds 0 to 0.9997.*, but 2\\*x is 1.99.* at x = 0.99",
        ),
        ("x - 1/2", {"out": Format(12, 12)}, "is -0.5 at x = 0"),
        ("x/3", {"out": Format(8, 8)}, "give it 10 fraction bits"),
        ("x", {"out": Format(0)}, "out has 0 bits"),
        ("exp(-200*x)", {"relative": True}, "narrow the domain, or use an absolute error"),
        ("x", {"relative": True, "out": Format(30, 28, True, Fraction(1, 3))}, "cannot hold 0"),
        ("T[5*x]", {}, r"5\*x must be in \[0, 4\]"),
        (
            "Piecewise(" + "(x, x < y), " * 15 + "(" + "sec(" * 45 + "x" + ")" * 45 + ", True))",
            {},
            "too large",
        ),
        ("T + 1", {}, "it is a table"),
        ("Lt(sin(x), cos(y))", {}, "too close to 0 .* compare polynomials"),
    ],
)
def test_a_refusal_names_the_cause(text, more, message):
    with pytest.raises(ValueError, match=message):
        compiled(text, dict.fromkeys("xy", Format(20, 20)), **more)


@pytest.mark.parametrize(
    ("table", "message"),
    [([], "has 0 entries"), ([1, math.nan], "finite real"), ({1: 2, "2/2": 3}, "position twice")],
)
def test_a_bad_table(table, message):
    with pytest.raises(ValueError, match=message):
        compile_function("T[x]", inputs={"x": Format(1)}, error=1, tables={"T": table})


def test_a_table_of_whole_numbers_is_exact_for_a_toffoli_an_entry():
    entries = [pow(5, k, 257) for k in range(256)]
    function = compile_function("T[x]", inputs={"x": BYTE}, error=0.25, tables={"T": entries})
    assert values(function, *((k,) for k in range(256))) == entries
    assert function.error_bound == 0 and toffolis(function) <= 256


def test_a_table_with_positions_is_interpolated():
    table = {0: 1, "1/3": 2, 1: 0}
    function = compile_function("T(x)", inputs={"x": FRACTION}, error=2**-12, tables={"T": table})
    assert values(function, (0.25,), (0.75,)) == pytest.approx([1.75, 0.75], abs=2**-12)


def test_sympy_spells_the_same_language():
    x, y = sympy.symbols("x y")
    entry = sympy.IndexedBase("T")[sympy.Abs(y)]
    tree = sympy.Piecewise((sympy.Mod(x, 3), (x > 0) & (y < 1)), (entry * sympy.sign(x), True))
    text = "Piecewise((Mod(x, 3), Lt(0, x) & Lt(y, 1)), (T[Abs(y)]*sign(x), True))"
    function = compiled(tree, PAIR)
    assert_within_bound(function, text, 2**-10)
    assert_counts_agree(function)
    again = compile_function(function.expression, inputs=PAIR, error=2**-10)
    assert_within_bound(again, text, 2**-10)


def test_a_formula_is_reported_as_it_was_given():
    function = compiled("0.1*x*cot(x)", FRACTION)
    assert str(function) == function.methods[-1].expression == "0.1*x*cot(x)"
    assert function.expression.doit() == sympy.sympify("x*cot(x)/10")


def test_registers_keep_the_types_that_they_were_given():
    def types(bloq):
        return [register.dtype for register in Typed(bloq).signature if register.name != "junk"]

    whole, fixed = (compiled("x < 0", {"x": x}, out=QBit()) for x in (QInt(4), QFxp(4, 0, True)))
    assert types(whole) == types(XorInto(whole)) == [QInt(4), QBit()]
    assert types(fixed)[0] == QFxp(4, 0, True) and Typed(whole) != Typed(fixed)
    added = Typed(AddInto(compiled("3*x + 1", {"x": QInt(4)}), QInt(7)))
    assert added.call_classically(x=-5, target=-2) == (-5, -16)


@pytest.mark.parametrize(("join", "exact"), [("Max({})", max), ("{}", sum)])
def test_hundreds_of_inputs(join, exact):
    names = [f"x{k}" for k in range(300)]
    text = join.format(("," if exact is max else "+").join(names))
    rows = [[(k * k + shift) % 13 for k in range(300)] for shift in range(4)]
    assert values(compiled(text, dict.fromkeys(names, Format(4))), *rows) == [*map(exact, rows)]


def test_threads_share_no_precision():
    texts = [f"x*log(x) + erf({k}*log(1 + 1e-30))/log(1 + 1e-30)" for k in range(1, 5)]
    before, job = mpmath.mp.prec, lambda text: compiled(text, Format(4, 4))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, texts)) == list(map(job, texts))
    assert mpmath.mp.prec == before
