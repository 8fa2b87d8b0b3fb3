"""The fixed-point functions, run gate by gate against plain integers and mpmath."""

import math
import random
from fractions import Fraction

import mpmath
import pytest

from bloqs.arithmetic import (
    ArcCos,
    Divide,
    Format,
    Log,
    Multiply,
    SinCos,
    Square,
    SquareRoot,
    XorInto,
)
from bloqs.arithmetic.kernels.cordic import PolarToCartesian
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from tests.harness import WIDE, assert_counts_agree, cases, real, run, samples

SMALL = [1, 2, 3, 4, 5, 6]
# (input bits, precision): every small pair, and the wide words.
SHAPES = [(bits, precision) for bits in (1, 2, 3, 6, 10) for precision in (1, 2, 3, 5, 9, 14, 23)]
SHAPES += [(w, w) for w in WIDE] + [(128, 40), (20, 70)]


def assert_close(bloq, raw, expected):
    assert bloq.error_bound <= Fraction(1, 2**bloq.precision)
    assert abs(real(bloq.out_format.value(raw)) - expected) <= real(bloq.error_bound)


@pytest.mark.parametrize("bits", SMALL + WIDE)
def test_products(bits):
    for precision in {1, max(1, bits - 1), bits, 2 * bits} if bits < 200 else {bits}:
        for bloq in (Multiply(bits, bits, precision), Square(bits, precision)):
            assert bloq.error_bound <= (0 if precision == 2 * bits else Fraction(1, 2**precision))
            for given, got in run(bloq):
                factors = list(given.values())
                exact = Fraction(factors[0] * factors[-1], 4**bits)
                assert abs(bloq.out_format.value(got["out"]) - exact) <= bloq.error_bound


def test_unequal_factors_multiply_exactly():
    for given, got in run(Multiply(3, 70)):
        assert got["out"] == given["a"] * given["b"]


def test_truncated_64_bit_product_is_cheap():
    assert Multiply(64, 64, 64).summary.tally.toffoli <= 2900


@pytest.mark.parametrize("seed", range(40))
def test_random_quadratic_forms(seed):
    rng = random.Random(seed)
    operands = tuple(
        Format(
            rng.randint(1, 4),
            rng.randint(-2, 5),
            rng.random() < 0.5,
            Fraction(rng.randint(-3, 3), 3),
        )
        for _ in range(3)
    )
    terms = (
        Term(Fraction(rng.randint(-9, 9), 7)),
        Term(Fraction(rng.randint(-99, 99), 13), (rng.randrange(3),)),
        *(
            Term(Fraction(rng.randint(-9, 9), 4), (rng.randrange(3), rng.randrange(3)))
            for _ in "ab"
        ),
    )
    bits = rng.randint(0, 9)
    for bloq in (
        Quadratic.cheapest(operands, terms, bits),
        Quadratic(operands, terms, Format(bits + 17, bits, signed=True)),
    ):
        for given, got in run(bloq):
            values = [form.value(raw) for form, raw in zip(operands, given.values(), strict=True)]
            exact = sum(k * math.prod(values[i] for i in factors) for k, factors in terms)
            assert abs(bloq.out_format.value(got["out"]) - exact) <= bloq.error_bound


@pytest.mark.parametrize(
    ("bits", "precision"), [(w, p) for w in SMALL for p in (0, 1, 7)] + [(w, w) for w in WIDE]
)
def test_divide(bits, precision):
    columns = cases(Divide(bits, precision))
    columns = {
        "a": columns["a"] + columns["b"] * 2,
        "b": columns["b"] + columns["a"] + columns["b"],
    }
    for given, got in run(Divide(bits, precision), columns):
        if given["a"] < 2 * given["b"]:
            assert got["out"] == (given["a"] << precision) // given["b"]


@pytest.mark.parametrize("bits", [*range(1, 12), *WIDE])
@pytest.mark.parametrize(("precision", "in_place"), [(0, False), (3, True)])
def test_square_root(bits, precision, in_place):
    bloq = SquareRoot(bits, precision, in_place=in_place)
    squares = [max(0, math.isqrt(x) ** 2 - less) for x in samples(bits) for less in (0, 1)]
    for given, got in run(bloq, {"x": cases(bloq)["x"] + squares}):
        assert got["out"] == math.isqrt(given["x"] << 2 * precision)


@pytest.mark.parametrize(("bits", "precision"), SHAPES)
def test_log(bits, precision):
    with mpmath.workprec(bits + precision + 64):
        for fraction_bits in (bits, bits // 2, -3) if bits < 200 else (bits,):
            bloq = Log(bits, fraction_bits, precision)
            for given, got in run(bloq):
                if given["x"]:
                    assert_close(
                        bloq, got["out"], mpmath.log(mpmath.ldexp(given["x"], -fraction_bits))
                    )


@pytest.mark.parametrize(("bits", "precision"), SHAPES)
def test_sine_and_cosine(bits, precision):
    bloq = SinCos(bits, precision)
    eighths = [((k << bits >> 3) + step) % 2**bits for k in range(8) for step in (-1, 0, 1)]
    with mpmath.workprec(bits + precision + 64):
        for given, got in run(bloq, {"turns": cases(bloq)["turns"] + eighths}):
            half_turns = mpmath.ldexp(given["turns"], 1 - bits)
            assert_close(bloq, got["sin"], mpmath.sinpi(half_turns))
            assert_close(bloq, got["cos"], mpmath.cospi(half_turns))


@pytest.mark.parametrize(
    ("radius", "bits", "precision"),
    [
        (Format(5, 1), 6, 2),
        (Format(6, 6), 6, 11),
        (Format(70, 64), 65, 63),
        (Format(225, 220), 220, 220),
    ],
)
def test_polar_to_cartesian(radius, bits, precision):
    bloq = PolarToCartesian(radius, bits, precision)
    with mpmath.workprec(300):
        for given, got in run(bloq):
            point = real(radius.value(given["radius"])) * mpmath.expjpi(
                mpmath.ldexp(given["turns"], 1 - bits)
            )
            assert_close(bloq, got["x"], point.real)
            assert_close(bloq, got["y"], point.imag)


@pytest.mark.parametrize(("bits", "precision"), [(0, 8), *SHAPES])
def test_arccos(bits, precision):
    bloq = ArcCos(bits, precision)
    ends = [(sign * (2**bits - less)) % 2 ** (bits + 2) for sign in (1, -1) for less in (0, 1, 2)]
    negatives = [-x % 2 ** (bits + 2) for x in samples(bits + 1)]
    with mpmath.workprec(2 * bits + precision + 64):
        for given, got in run(bloq, {"x": cases(bloq)["x"] + ends + negatives}):
            x = bloq.in_format.value(given["x"])
            if abs(x) <= 1:
                assert_close(bloq, got["out"], mpmath.acos(real(x)) / (2 * mpmath.pi))


def test_xor_form_leaves_no_junk():
    for given, got in run(XorInto(SquareRoot(8))):
        assert got == given | {"target": given["target"] ^ math.isqrt(given["x"])}


@pytest.mark.parametrize(
    "bloq",
    [
        Multiply(5, 4, 4),
        Square(5),
        Divide(4, 3),
        SquareRoot(7, 1),
        SquareRoot(4, in_place=True),
        Log(6, 4, 12),
        SinCos(5, 4),
        ArcCos(3, 5),
        XorInto(Square(3)),
    ],
    ids=str,
)
def test_counts_agree(bloq):
    assert_counts_agree(bloq)


@pytest.mark.parametrize("bloq", [Multiply(4, 4, 4), SquareRoot(6), Log(4, 2, 3)], ids=str)
def test_qualtran_runs_the_decomposition_to_the_same_result(bloq):
    gates = bloq.decompose_bloq().flatten()
    for given, got in run(bloq)[1::11]:
        assert gates.call_classically(**given) == tuple(got.values())
