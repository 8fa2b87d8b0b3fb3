"""A formula's value by mpmath, as it was written. It shares only the parser with the compiler."""

import operator
from bisect import bisect_right
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import mpmath

from bloqs.arithmetic.fixed_point import as_fraction
from bloqs.arithmetic.formulas.nodes import COMPARISONS, Node
from bloqs.arithmetic.formulas.tables import READINGS

_FLAT = ("floor", "ceiling", "frac", "Mod", "Min", "Max", "sign", "Heaviside")


class NoValue(ArithmeticError):
    """The formula has no finite real value at that point."""


def real(value: Fraction) -> Any:
    return mpmath.mpf(value.numerator) / value.denominator


def _tie_bits() -> int:
    """Values that agree this far are taken to be equal. A step to find a limit is shorter."""
    return min(mpmath.mp.prec // 4, 512)


def _settled(value: Any) -> Any:
    """The nearest integer, if only rounding can have moved the value off it."""
    whole = mpmath.nint(value)
    return whole if abs(value - whole) < mpmath.ldexp(1, -_tie_bits()) else value


def _compared(kind: str) -> Callable[[Any, Any], int]:
    return lambda u, v: int(getattr(operator, kind.lower())(_settled(u - v), 0))


_BY_MPMATH: dict[str, Callable[..., Any]] = {kind: _compared(kind) for kind in COMPARISONS} | {
    "add": lambda *terms: mpmath.fsum(terms),
    "mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "pi": lambda: +mpmath.pi,
    "E": lambda: +mpmath.e,
    "True": lambda: 1,
    "False": lambda: 0,
    "Not": lambda flag: 1 - flag,
    "Abs": abs,
    "Min": lambda *values: min(values),
    "Max": lambda *values: max(values),
    "log2": lambda u: mpmath.log(u, 2),
    "sign": lambda u: mpmath.sign(_settled(u)),
    "Heaviside": lambda u, at_zero=0.5: int(u > 0) if _settled(u) else at_zero,
    "floor": lambda u: mpmath.floor(_settled(u)),
    "ceiling": lambda u: mpmath.ceil(_settled(u)),
    "frac": lambda u: mpmath.frac(_settled(u)),
    "Mod": lambda u, v: v * mpmath.frac(_settled(u / v)),
    "atan2": lambda y, x: mpmath.atan2(_settled(y), _settled(x)),
    "acot": lambda u: mpmath.acot(_settled(u)),
}


def evaluate(term: Node, values: Mapping[str, Any], noise: Any = 0, lift: Any = 0) -> Any:
    """The value of a parsed formula at mpmath's current precision, or `NoValue`.

    An imaginary part up to `noise` is taken for rounding, as in sqrt(sin(pi*x)) at x = 1.
    `lift` is added to each function that can stay flat, which no step in an input would move.
    """
    if term.kind in ("input", "number"):
        return values[term.value] if term.kind == "input" else real(term.value)
    if term.kind == "Piecewise":
        for part, condition in zip(term.args[::2], term.args[1::2], strict=True):
            if evaluate(condition, values, noise, lift):
                return evaluate(part, values, noise, lift)
        raise NoValue
    arguments = (evaluate(argument, values, noise, lift) for argument in term.args)
    if term.kind in ("And", "Or"):
        return mpmath.mpf(all(arguments) if term.kind == "And" else any(arguments))
    try:
        if term.kind in READINGS:
            return _read(term, *arguments) + lift
        if term.kind == "pow":
            value = mpmath.power(*arguments, real(term.value))
        else:
            value = (_BY_MPMATH.get(term.kind) or getattr(mpmath, term.kind))(*arguments)
    except (ValueError, ZeroDivisionError):
        raise NoValue from None
    if abs(mpmath.im(value)) > noise or not mpmath.isfinite(value):
        raise NoValue
    return mpmath.re(value) + lift * (term.kind in _FLAT)


def _read(term: Node, place: Any) -> Any:
    positions, values = term.value.positions, term.value.values
    tie = Fraction(1, 1 << _tie_bits())
    index = bisect_right(positions, as_fraction(place) + tie) - 1
    if index < 0 or as_fraction(place) - tie > positions[-1]:
        raise NoValue
    if term.kind == "entry" or index + 1 == len(values):
        return real(values[index])
    share = (place - real(positions[index])) / real(positions[index + 1] - positions[index])
    return real(values[index]) * (1 - share) + real(values[index + 1]) * share
