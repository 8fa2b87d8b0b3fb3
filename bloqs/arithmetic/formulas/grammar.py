"""What a formula may hold. Its parts stay as they were written, and only rationals are folded.

Sympy would turn sqrt(x)**2 into x, so hiding an undefined point, and has no bound on its time.
"""

import difflib
import inspect
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import mpmath
import numpy as np
import sympy

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.fixed_point import two_to
from bloqs.arithmetic.formulas import nodes
from bloqs.arithmetic.formulas.definitions import DEFINED, PRIMITIVE, from_formula
from bloqs.arithmetic.formulas.intervals import Enclosures, Unbounded
from bloqs.arithmetic.formulas.nodes import COMPARISONS, MINUS_ONE, ONE, PI, ZERO, Node

LARGEST_POWER = 1024
# Every constant is 0, or between 2^-MAGNITUDE_BITS and 2^MAGNITUDE_BITS in size.
MAGNITUDE_BITS = 1024
_RATIONAL_BITS = 4096

CONSTANTS = {"pi": PI} | {name: Node(name) for name in ("E", "True", "False")}
LOGIC = ("And", "Or", "Not")
CONDITIONS = (*COMPARISONS, *LOGIC, "True", "False")
_SPELLINGS = {"ln": "log", "abs": "Abs", "min": "Min", "max": "Max", "ceil": "ceiling"}
FUNCTIONS = frozenset(
    {*PRIMITIVE, *DEFINED, *_SPELLINGS, "root", "Rational"} - {*CONSTANTS, "add", "mul"}
)
# What other libraries call them.
_ELSEWHERE = {"sgn": "sign", "lgamma": "loggamma", "gammaln": "loggamma", "where": "Piecewise"}


class Refused(ValueError):
    """The cause of a refusal. Whoever catches it knows the place."""


def number(value: Fraction) -> Node:
    if max(part.bit_length() for part in value.as_integer_ratio()) > _RATIONAL_BITS:
        raise Refused(f"a numerator or denominator has more than {_RATIONAL_BITS} bits")
    _check_size(abs(value), abs(value))
    return nodes.number(value)


def add(terms: Sequence[Node]) -> Node:
    return _checked(reduce(lambda total, term: _sized(nodes.add(total, term)), terms))


def multiply(factors: Sequence[Node]) -> Node:
    return _checked(reduce(lambda total, factor: _sized(nodes.mul(total, factor)), factors))


def divide(dividend: Node, divisor: Node) -> Node:
    return multiply([dividend, power(divisor, MINUS_ONE)])


def power(base: Node, exponent: Node) -> Node:
    if exponent.kind != "number" or base.kind == "E":
        if base.kind == "number" and base.value <= 0:
            hint = "; for a whole n, write (-1)**n as cos(pi*n)" * (base != ZERO)
            raise Refused(f"a power with such an exponent needs a positive base{hint}")
        return _checked(nodes.call("Pow", base, exponent))
    if abs(exponent.value) > LARGEST_POWER:
        raise Refused(f"an exponent is at most {LARGEST_POWER} in size")
    if base == ZERO and exponent.value < 0:
        raise Refused("it divides by zero")
    if base.kind == "number" and exponent.value.denominator == 1:
        return number(base.value**exponent.value)
    return _checked(nodes.power(base, exponent.value))


_FOLDED = {
    "Pow": power,
    "Rational": divide,
    "root": lambda base, degree: power(base, divide(ONE, degree)),
}


def call(name: str, arguments: Sequence[Node]) -> Node:
    """One of the `FUNCTIONS`. The arguments of Piecewise are values and conditions in turn."""
    name, count = _SPELLINGS.get(name, name), len(arguments)
    wanted = inspect.signature(_FOLDED.get(name) or DEFINED.get(name) or abs).parameters.values()
    least = sum(each.default is each.empty for each in wanted)
    if not least <= count <= len(wanted) and all(p.kind != p.VAR_POSITIONAL for p in wanted):
        words = " or ".join(("one", "two")[least - 1 : len(wanted)])
        raise Refused(f"{name} takes {words} argument{'s' * (len(wanted) > 1)}, not {count}")
    for part in arguments[1::2] if name == "Piecewise" else arguments if name in LOGIC else ():
        if part.kind not in CONDITIONS:
            raise Refused(f"{part.label} is no condition, such as x < 1 or True")
    return _FOLDED[name](*arguments) if name in _FOLDED else _checked(nodes.call(name, *arguments))


def unknown_function(name: str) -> Refused:
    """It suggests another only if this is a misspelling, and no function in its own right."""
    known = {each.lower(): each for each in sorted(FUNCTIONS)} | _ELSEWHERE
    plain = name.lower().replace("arc", "a")
    is_real = any(hasattr(library, name) for library in (sympy, mpmath, np, math))
    close = [plain] if is_real else difflib.get_close_matches(plain, known, 1, 0.75)
    if close and close[0] in known:
        return Refused(f"it is an unknown function; did you mean {known[close[0]]}?")
    listed = ", ".join(sorted(FUNCTIONS - {*_SPELLINGS, *_FOLDED, *CONDITIONS}, key=str.lower))
    return Refused(f"it is an unknown function; give it as a table, or use {listed}")


def _sized(term: Node) -> Node:
    for part in (term, *term.args[:1], *term.args[-1:]):
        if part.kind == "number":
            number(part.value)
    return term


def _checked(term: Node) -> Node:
    if term.args and not term.inputs:
        try:
            with working_precision(256):
                values = Enclosures({})[from_formula(term)]
        except Unbounded as fault:
            raise (
                out_of_range() if fault.overflows else Refused("it has no finite real value")
            ) from None
        _check_size(values.least_size, values.magnitude if values.least_size else Fraction(0))
    return term


def _check_size(least: Fraction, greatest: Fraction) -> None:
    if least > two_to(MAGNITUDE_BITS) or 0 < greatest < two_to(-MAGNITUDE_BITS):
        raise out_of_range()


def out_of_range() -> Refused:
    return Refused(
        f"a constant is 0, or between 2^-{MAGNITUDE_BITS} and 2^{MAGNITUDE_BITS} in size"
    )
