"""Reads and checks the arguments of `compile_function`."""

import keyword
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import ceil, floor
from typing import Any

import sympy
from attrs import evolve

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.fixed_point import Format, as_format, as_fraction, two_to
from bloqs.arithmetic.formulas.definitions import from_formula
from bloqs.arithmetic.formulas.grammar import MAGNITUDE_BITS, Refused, number
from bloqs.arithmetic.formulas.grid import decimal
from bloqs.arithmetic.formulas.intervals import Enclosures, Interval
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.arithmetic.formulas.rewriting import rewritten
from bloqs.arithmetic.formulas.tables import MOST_ENTRIES, Table
from bloqs.arithmetic.formulas.values import WIDEST_REGISTER

FINEST_ERROR_BITS = 128
WIDEST_INPUT = 256
# The library's other registers, and the parameters of Qualtran's own methods.
_RESERVED = ("out", "junk", "target", "self", "bb", "bloq", "qubit_manager")
_DENOMINATOR_BITS = MAGNITUDE_BITS + 64

Bounds = tuple[Fraction, Fraction]


def read_formula(expression: Any, names: Iterable[str], tables: Any = None) -> Node:
    """The tree to compile, which prints as it was given."""
    written = parse_formula(expression, names, tables_of(tables, names))
    formula = rewritten(from_formula(written))
    text = " ".join(expression.split()) if isinstance(expression, str) else str(written)
    return evolve(formula, origin=Node("text", (written,), text))


def tables_of(tables: Any, inputs: Iterable[str]) -> list[Table]:
    if not isinstance(tables, Mapping | None):
        raise TypeError(f"tables must map each name to its values, not {tables!r}")
    found = []
    for name, given in (tables or {}).items():
        if not isinstance(name, str) or not name.isidentifier() or name in inputs:
            raise ValueError(f"{name!r} cannot name a table: use an identifier that no input has")
        if isinstance(given, str | set) or not hasattr(given, "__len__"):
            raise TypeError(f"the table {name} must be a list, or map positions to values")
        if not 1 <= len(given) <= MOST_ENTRIES:
            raise ValueError(f"the table {name} has {len(given)} entries: use 1 to {MOST_ENTRIES}")
        rows = given.items() if isinstance(given, Mapping) else enumerate(given)
        exact = {_entry(name, place): _entry(name, value) for place, value in rows}
        if len(exact) < len(given):
            raise ValueError(f"the table {name} gives a position twice")
        found.append(Table(name, *zip(*sorted(exact.items()), strict=True)))
    return found


def _entry(table: str, value: Any) -> Fraction:
    try:
        return Fraction(number(_real(f"an entry of the table {table}", value)).value)
    except Refused as cause:
        raise ValueError(f"an entry of the table {table} is refused: {cause}") from None


def formats_of(inputs: Mapping[str, Any]) -> dict[str, Format]:
    if not isinstance(inputs, Mapping):
        raise TypeError(f"inputs must map each name to a Format or a QFxp, not {inputs!r}")
    formats = {}
    for key, kind in inputs.items():
        name = key.name if isinstance(key, sympy.Symbol) else key
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise ValueError(f"{name!r} cannot name an input: use a Python identifier")
        if name in _RESERVED or name in formats:
            raise ValueError(f"{name} cannot name an input, since that name is taken")
        form = formats[name] = as_format(kind)
        if not 1 <= form.bits <= WIDEST_INPUT or abs(form.fraction_bits) > 2 * WIDEST_INPUT:
            raise ValueError(
                f"the input {name} has {form.bits} bits, {form.fraction_bits} after the point: use "
                f"1 to {WIDEST_INPUT} bits, with the point at most {2 * WIDEST_INPUT} places away"
            )
    return formats


def result_format(kind: Any) -> Format:
    form = as_format(kind)
    if not 1 <= form.bits <= WIDEST_REGISTER or abs(form.fraction_bits) > WIDEST_REGISTER:
        raise ValueError(
            f"out has {form.bits} bits, {form.fraction_bits} after the point: use 1 to "
            f"{WIDEST_REGISTER} bits, with the point at most as many places away"
        )
    return form


def bounds_of(formats: Mapping[str, Format], domain: Any) -> dict[str, Bounds]:
    if not isinstance(domain, Mapping | None):
        raise TypeError(f"domain must map a name to its bounds (low, high), not {domain!r}")
    bounds = {name: (f.centre - f.radius, f.centre + f.radius) for name, f in formats.items()}
    for key, ends in (domain or {}).items():
        if (name := str(key)) not in formats:
            raise ValueError(f"domain names {name}, but the inputs are {', '.join(formats)}")
        if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise ValueError(f"the domain of {name} must be a pair (low, high), not {ends!r}")
        low, high = (_real(f"an end of the domain of {name}", end) for end in ends)
        if low > high:
            raise ValueError(f"the domain of {name} is empty: {decimal(low)} > {decimal(high)}")
        held_values(name, formats[name], low, high)
        bounds[name] = max(low, bounds[name][0]), min(high, bounds[name][1])
    return bounds


def held_values(name: str, form: Format, low: Fraction, high: Fraction) -> Interval:
    """From the least to the greatest value in the bounds that the format holds."""
    least = form.centre - form.radius
    first = max(0, ceil((low - least) / form.unit))
    last = min((1 << form.bits) - 1, floor((high - least) / form.unit))
    if first > last:
        raise ValueError(
            f"the domain [{decimal(low)}, {decimal(high)}] of {name} holds no value of its format, "
            f"which runs from {decimal(least)} to {decimal(form.centre + form.radius)} in steps of "
            f"{decimal(form.unit)}"
        )
    return Interval.of(least + first * form.unit, least + last * form.unit)


def tolerance_of(error: Any) -> Fraction:
    tolerance = _real("error", error)
    if tolerance < two_to(-FINEST_ERROR_BITS):
        raise ValueError(
            f"error = {decimal(tolerance)} is too small: use 2^-{FINEST_ERROR_BITS} or more"
        )
    return tolerance


def constant_value(expression: str | sympy.Expr) -> Fraction:
    """Of a formula with no input. It is exact if it is a rational, even one like log(256, 2)."""
    constant = from_formula(parse_formula(expression, ()))
    with working_precision(4 * _DENOMINATOR_BITS):
        low, high = Enclosures({})[constant].ends
    return low if low == high else low.limit_denominator(1 << _DENOMINATOR_BITS)


def _real(what: str, value: Any) -> Fraction:
    try:
        if isinstance(value, bool):
            raise TypeError
        return constant_value(value) if isinstance(value, str | sympy.Expr) else as_fraction(value)
    except (TypeError, ValueError, ArithmeticError) as cause:
        kind = TypeError if isinstance(cause, TypeError) else ValueError
        raise kind(f"{what} must be a finite real number, not {value!r}") from None
