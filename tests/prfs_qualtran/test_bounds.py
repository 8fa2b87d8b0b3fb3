import math
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from prfs_qualtran.bounds import smallest_lambda, trace_distance_bound
from prfs_qualtran.catalogue import CONSTRUCTIONS


@pytest.fixture(autouse=True)
def high_precision():
    with mpmath.workprec(2000):
        yield


def printed(construction, n, lam, queries, sharp=False):
    step, pairs = mpmath.ldexp(1, -lam), mpmath.ldexp(queries * (queries - 1), -n)
    linear = queries * mpmath.sqrt(step)
    if construction == "paper" and sharp:
        return queries * step * (1 + mpmath.ldexp(mpmath.sqrt(70 * n + 2 * lam + 20) + 2 * n, -n))
    if construction == "paper":
        leading = (1 + mpmath.sqrt(2 * mpmath.pi)) * mpmath.sqrt(n) * linear
        return leading + 2 * mpmath.pi * queries * step + step
    if construction == "polar" and linear <= 64:
        return min(linear + step, mpmath.sqrt(queries * step) + 2 * queries * step)
    return {
        "polar": linear + step,
        "random-phase": pairs / 2 + queries * step if n > 1 else pairs,
        "binary-phase": pairs,
    }.get(construction, linear)


def total(construction, n, lam, queries):
    synthesis = mpmath.ldexp(queries, -lam) if construction == "paper" else 0
    return printed(construction, n, lam, queries) + synthesis


@pytest.mark.parametrize("sharp", [False, True])
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_bound_is_the_next_float_up(construction, sharp):
    for n, lam, queries in [
        (1, 1, 1),
        (1, 7, 3),
        (2, 8, 2),
        (4, 9, 7),
        (32, 128, 2**40),
        (128, 256, 1),
        (3, 100, 2**56),
        (3, 100, 2**56 + 1),
    ]:
        bound = trace_distance_bound(
            construction, n=np.int64(n), lam=lam, queries=np.int64(queries), sharp=sharp
        )
        exact = printed(construction, n, lam, queries, sharp)
        assert type(bound) is float
        assert math.nextafter(bound, -1) < exact <= bound


def test_the_lambdas_for_2_to_the_24_queries_and_2_to_the_minus_40():
    need = {"queries": 2**24, "advantage": 2**-40}
    found = {name: smallest_lambda(name, n=88, **need) for name in CONSTRUCTIONS}
    assert list(found.values()) == [139, 105, 128, 128, 65, 1]
    assert [smallest_lambda("paper", n=32, sharp=s, **need) for s in (False, True)] == [137, 65]


@pytest.mark.parametrize(("construction", "n"), [("random-phase", 87), ("binary-phase", 88)])
def test_a_baseline_that_is_too_short_says_how_long_it_must_be(construction, n):
    assert smallest_lambda(construction, n=n, queries=2**24, advantage=2**-40) <= 88
    with pytest.raises(ValueError, match=f"use n = {n} or more, or choose paper, polar"):
        smallest_lambda(construction, n=n - 1, queries=2**24, advantage=2**-40)
    with pytest.raises(ValueError, match="allow fewer queries"):
        smallest_lambda(construction, n=n, queries=2**300, advantage=0.1)


def test_a_rational_bound_of_two_irrational_factors_is_met_exactly():
    bound = Fraction(1, 2**18) + Fraction(16, 2**39)
    assert smallest_lambda("polar", n=1, queries=8, advantage=bound) == 39


def test_sharp_is_chosen_or_else_shown_beside_the_theorem(prfs):
    line = "estimate -n 1 --queries 4 --advantage 0.5 --prf oracle"
    published, sharp = (prfs(line, "--json", *flag).json for flag in ([], ["--sharp"]))
    assert (published["instance"]["lambda"], sharp["instance"]["lambda"]) == (10, 6)
    assert published["trace_distance_bound"] == pytest.approx(printed("paper", 1, 10, 4))
    assert published["sharp_bound"] == pytest.approx(printed("paper", 1, 10, 4, sharp=True))
    assert sharp["trace_distance_bound"] == sharp["sharp_bound"]
    assert "which --sharp chooses" in prfs(line).out
    assert "no outside review" in prfs(line, "--sharp").out
    assert "raise n" in prfs("estimate -n 1 --lambda 9 --queries 9 --construction binary-phase").out


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_symbols_give_expressions(construction):
    n, lam, queries = sympy.symbols("n lambda l")
    values = {n: 5, lam: 33, queries: 100}
    for given in [(n, lam, queries), (5, 33, queries), (5, lam, 100)]:
        bound = trace_distance_bound(construction, n=given[0], lam=given[1], queries=given[2])
        assert not bound.atoms(sympy.Float)
        value = bound.subs(values).evalf(60)
        assert abs(mpmath.mpf(value) / printed(construction, 5, 33, 100) - 1) < 1e-55
    numbers = {str(symbol): sympy.Integer(value) for symbol, value in values.items()}
    bound = trace_distance_bound(construction, n=numbers["n"], lam=33, queries=numbers["l"])
    assert type(bound) is float


@pytest.mark.parametrize("construction", ["paper", "polar"])
@pytest.mark.parametrize(("queries", "advantage"), [(1, 0.99), (1e6, 0.01), (2**40, 1e-12)])
def test_smallest_lambda(construction, queries, advantage):
    lam = smallest_lambda(construction, n=32, queries=queries, advantage=advantage)
    assert total(construction, 32, lam, queries) <= advantage
    assert total(construction, 32, lam - 1, queries) > advantage


@pytest.mark.parametrize(("construction", "lam"), [("paper", 90), ("polar", 91), ("polar", 90)])
def test_smallest_lambda_at_a_hair_from_the_bound(construction, lam):
    scaled = int(mpmath.ceil(mpmath.ldexp(total(construction, 7, lam, 5), 1000)))
    for numerator, expected in [(scaled, lam), (scaled - 1, lam + 1)]:
        advantage = Fraction(numerator, 2**1000)
        with mpmath.workprec(10):
            assert smallest_lambda(construction, n=7, queries=5, advantage=advantage) == expected


def test_smallest_lambda_stops_at_the_limit():
    advantage = Fraction(2**256 + 1, 2**512)
    assert smallest_lambda("polar", n=1, queries=Fraction(1), advantage=advantage) == 512
    with pytest.raises(ValueError, match="above 512, the limit for polar"):
        smallest_lambda("polar", n=1, queries=1, advantage=Fraction(1, 2**256))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"queries": 0}, ValueError, "queries = 0"),
        ({"queries": 2.5}, ValueError, "queries = 2.5 .* whole number"),
        ({"queries": 10**9000}, ValueError, r"queries = 1.0e\+9000"),
        ({"queries": True}, TypeError, "queries must be"),
        ({"advantage": 0}, ValueError, "advantage = 0"),
        ({"advantage": 1}, ValueError, "below 1"),
        ({"advantage": math.nan}, ValueError, "not finite"),
        ({"advantage": "0.1"}, TypeError, "advantage must be"),
        ({"advantage": Fraction(1, 10**400)}, ValueError, "1.0e-400 need a lambda above 256"),
        ({"n": 129}, ValueError, "n = 129"),
        ({"construction": "haar"}, ValueError, "unknown construction 'haar'"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        smallest_lambda(
            **{"construction": "paper", "n": 3, "queries": 1, "advantage": 0.1} | change
        )


def test_numbers_need_no_sympy():
    check = (
        "import sys; from prfs_qualtran.bounds import trace_distance_bound as bound;"
        "bound('paper', n=3, lam=8); assert 'sympy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", check], check=True)
