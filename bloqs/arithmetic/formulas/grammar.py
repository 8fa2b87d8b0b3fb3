"""What a formula may hold, and its value by mpmath.

Terms are built without sympy's evaluation, which turns x/x into 1 and sqrt(x)**2 into x, so
hiding an undefined point, and which has no bound on its time. Only rationals are folded.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import mpmath
import sympy
from sympy import Expr, Rational, S

LARGEST_POWER = 1024
# Every constant is 0, or between 2^-MAGNITUDE_BITS and 2^MAGNITUDE_BITS in size.
MAGNITUDE_BITS = 1024
_RATIONAL_BITS = 4096
_CONSTANT_PRECISION = 256

_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
_ANGULAR = (*_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))
# The functions of one argument that a term can hold. Sympy and mpmath spell them alike.
UNARY = ("exp", "log", *_ANGULAR, *(f"a{name}" for name in _ANGULAR), "erf", "Abs")
CONSTANTS = {"pi": S.Pi, "E": S.Exp1}


class Refused(ValueError):
    """The cause of a refusal. Whoever catches it knows the place."""


def number(value: Rational) -> Expr:
    if max(value.p.bit_length(), value.q.bit_length()) > _RATIONAL_BITS:
        raise Refused(f"a numerator or denominator has more than {_RATIONAL_BITS} bits")
    return _checked(value)


def add(terms: Sequence[Expr]) -> Expr:
    rationals, others = _split(sympy.Add, terms)
    total = reduce(lambda left, right: number(left + right), rationals, S.Zero)
    return _checked(sympy.Add(*others, *([total] if total else []), evaluate=False))


def multiply(factors: Sequence[Expr]) -> Expr:
    rationals, others = _split(sympy.Mul, factors)
    scale = reduce(lambda left, right: number(left * right), rationals, S.One)
    # A repeated factor is a power, and a square costs half as much as a product.
    powers = [power(factor, S(others.count(factor))) for factor in dict.fromkeys(others)]
    return _checked(sympy.Mul(*([scale] if scale != 1 else []), *powers, evaluate=False))


def divide(dividend: Expr, divisor: Expr) -> Expr:
    return multiply([dividend, power(divisor, S.NegativeOne)])


def power(base: Expr, exponent: Expr) -> Expr:
    if base is S.Exp1:
        return call("exp", [exponent])
    if not exponent.is_Rational:
        if base.is_Rational and base <= 0:
            raise Refused("a power with such an exponent needs a positive base")
        return call("exp", [multiply([exponent, call("log", [base])])])
    if abs(exponent) > LARGEST_POWER:
        raise Refused(f"an exponent is at most {LARGEST_POWER} in size")
    if exponent == 1:
        return base
    if base is S.Zero and exponent < 0:
        raise Refused("it divides by zero")
    if base.is_Rational and exponent.is_Integer:
        return number(base**exponent)
    if exponent == -1 and base.is_Pow and base.exp > 0:
        base, exponent = base.base, -base.exp
    return _checked(sympy.Pow(base, exponent, evaluate=False))


_OF_ONE = {
    "sqrt": lambda x: power(x, S.Half),
    "cbrt": lambda x: power(x, Rational(1, 3)),
    "erfc": lambda x: add([S.One, multiply([S.NegativeOne, call("erf", [x])])]),
}
_OF_TWO = {
    "log": lambda x, base: divide(call("log", [x]), call("log", [base])),
    "root": lambda x, degree: power(x, divide(S.One, degree)),
    "Rational": divide,
}
_SPELLINGS = {"ln": "log", "abs": "Abs", "min": "Min", "max": "Max"}
FUNCTIONS = frozenset({*UNARY, "Min", "Max", *_OF_ONE, *_OF_TWO, *_SPELLINGS})


def call(name: str, arguments: Sequence[Expr]) -> Expr:
    """One of the `FUNCTIONS`, as a term that holds only those of `UNARY`, Min and Max."""
    name, count = _SPELLINGS.get(name, name), len(arguments)
    if name in ("Min", "Max"):
        distinct = list(dict.fromkeys(arguments))
        return _checked(getattr(sympy, name)(*distinct, evaluate=False))
    if count == 1 and name in UNARY:
        return _checked(getattr(sympy, name)(*arguments, evaluate=False))
    if rule := {1: _OF_ONE, 2: _OF_TWO}.get(count, {}).get(name):  # type: ignore[attr-defined]
        return rule(*arguments)
    wanted = "two arguments" if name in _OF_TWO else "one argument"
    raise Refused(f"{name} takes {'one or ' if name == 'log' else ''}{wanted}, not {count}")


_BY_MPMATH = {name: getattr(mpmath, name) for name in UNARY if name != "Abs"} | {
    "Abs": abs,
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "Min": min,
    "Max": max,
    "Pi": lambda: +mpmath.pi,
    "Exp1": lambda: +mpmath.e,
}


def evaluate(term: Expr, values: Mapping[str, Any], noise: Any = 0) -> Any:
    """The value of a parsed formula at mpmath's current precision, or `Refused` if it has none.

    An imaginary part up to `noise` is taken for rounding, as in sqrt(sin(pi*x)) at x = 1.
    """
    if term.is_Symbol:
        return values[term.name]
    if term.is_Rational:
        return mpmath.mpf(term.p) / term.q
    arguments = [evaluate(argument, values, noise) for argument in term.args]
    try:
        value = _BY_MPMATH[type(term).__name__](*arguments)
    except ZeroDivisionError:
        raise Refused("it divides by zero") from None
    if abs(mpmath.im(value)) > noise or not mpmath.isfinite(value):
        raise Refused("it has no finite real value")
    return mpmath.re(value)


def _split(kind: type[Expr], terms: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
    flat = [part for term in terms for part in (term.args if isinstance(term, kind) else [term])]
    return [t for t in flat if t.is_Rational], [t for t in flat if not t.is_Rational]


def _checked(term: Expr) -> Expr:
    if not term.free_symbols:
        with mpmath.workprec(_CONSTANT_PRECISION):
            size = abs(evaluate(term, {}))
            if size and not mpmath.ldexp(1, -MAGNITUDE_BITS) <= size <= 1 << MAGNITUDE_BITS:
                raise out_of_range()
    return term


def out_of_range() -> Refused:
    return Refused(
        f"a constant is 0, or between 2^-{MAGNITUDE_BITS} and 2^{MAGNITUDE_BITS} in size"
    )
