"""`compile_function`, and the bloq that it returns."""

import keyword
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import Any

import sympy
from attrs import field, frozen

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.fixed_point import Format, as_format, as_fraction, bits_for, two_to
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.nodes import Node, from_formula, to_formula
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.arithmetic.formulas.ranges import Ranges, decimal
from bloqs.arithmetic.formulas.selector import Selector
from bloqs.arithmetic.formulas.values import WIDEST_REGISTER, Method, Value
from bloqs.compiler import Builder, Function, Outputs, Wires
from bloqs.compiler.planner import within_qubits
from bloqs.compiler.planner.cleaning import with_cheap_calls_undone
from bloqs.engine.record import Record

FINEST_ERROR_BITS = 128
WIDEST_INPUT = 256
# The library's other registers, and the parameters of Qualtran's own methods.
_RESERVED = ("out", "junk", "target", "self", "bb", "bloq", "qubit_manager")

Bounds = tuple[Fraction, Fraction]


@frozen(cache_hash=True)
class CompiledFunction(Function):
    """Keeps its inputs, and creates `out` and `junk`. `compile_function` makes one.

    On its `domain`, `out` read in `out_format` is within `error_bound` of `expression`. Outside
    it, `out` is some value, and the adjoint still undoes it. `methods` lists its steps.
    """

    formula: Node = field(repr=lambda node: repr(str(node)))
    formats: tuple[tuple[str, Format], ...]
    bounds: tuple[Bounds, ...] = field(repr=False)
    plan: Value = field(repr=False)
    # The error that was asked for.
    tolerance: Fraction = field(repr=False)
    # Its plan is too large to search for a symbol, and has none.
    symbolic = False
    plans_itself = True

    @property
    def expression(self) -> sympy.Expr:
        return to_formula(self.formula)

    @property
    def input_formats(self) -> dict[str, Format]:
        return dict(self.formats)

    @property
    def domain(self) -> dict[str, Bounds]:
        return dict(zip(self.input_formats, self.bounds, strict=True))

    @property
    def error_bound(self) -> Fraction:
        return self.plan.error

    @cached_property
    def out_format(self) -> Format:
        # Its binary point lies within its bits, as in a QFxp.
        form = self.plan.form
        fraction_bits = max(0, form.fraction_bits)
        whole_bits = max(form.bits - form.fraction_bits, form.signed)
        return Format(max(whole_bits + fraction_bits, 1 + form.signed), fraction_bits, form.signed)

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.plan.methods(self.record())

    def inputs(self) -> Mapping[str, int]:
        return {name: form.bits for name, form in self.formats}

    def define(self, c: Builder, /, **inputs: Wires) -> Outputs:
        return {"out": self.plan.compute(c, inputs, self.out_format)}

    def written_record(self) -> Record:
        return with_cheap_calls_undone(Function.written_record(self), self)

    def __str__(self) -> str:
        return self.formula.label


def compile_function(
    expression: str | sympy.Expr,
    *,
    inputs: Mapping[str, Any],
    domain: Mapping[str, tuple[Any, Any]] | None = None,
    error: Any,
    max_qubits: int | None = None,
) -> Any:
    """A bloq that creates `out`, within `error` of `expression` for every input in `domain`.

    `expression` is sympy, or text in sympy's spelling. `inputs` maps each name to a `Format` or a
    `QFxp`. `domain` maps a name to closed bounds `(low, high)`, by default its whole format.
    `error` is absolute, and at least 2^-128. A function that is undefined or unbounded anywhere
    in the domain gets a ValueError. With `max_qubits`, the gates are rewritten for the fewest
    Toffolis on that many qubits.
    """
    formats = _formats(inputs)
    bounds, tolerance = _bounds(formats, domain), _tolerance(error)
    formula = from_formula(parse_formula(expression, formats))
    with selecting(formula, formats, bounds, tolerance) as selector:
        plan = selector.result(formula, tolerance)
    registers = tuple(formats.items()), tuple(bounds.values())
    function = CompiledFunction(formula, *registers, plan, tolerance)
    return function if max_qubits is None else within_qubits(function, max_qubits)


@contextmanager
def selecting(
    formula: Node, formats: Mapping[str, Format], bounds: Mapping[str, Bounds], tolerance: Fraction
) -> Iterator[Selector]:
    """A selector for the parts of the formula, at a precision that is enough for all of them."""
    box = {Node("input", value=name): _held(name, formats[name], *bounds[name]) for name in formats}
    input_bits = max((form.bits + abs(form.fraction_bits) for form in formats.values()), default=0)
    precision = 2 * max(0, bits_for(tolerance)) + input_bits + 64
    for _ in range(2):
        with working_precision(precision):
            ranges = Ranges(box, input_bits)
            # Large parts can cancel, so they need as many more bits.
            size = max(ranges[part].magnitude for part in formula.walk())
            extra = min(2 * WIDEST_REGISTER, 2 * int(size).bit_length())
            if ranges[formula].magnitude > tolerance * two_to(WIDEST_REGISTER):
                raise ValueError(
                    f"{formula} reaches {decimal(ranges[formula].magnitude)} on the domain, which "
                    f"at this error needs more than {WIDEST_REGISTER} bits: narrow the domain"
                )
        if extra <= 64:
            break
        precision += extra
    with working_precision(precision):
        yield Selector(formats, ranges)


def _formats(inputs: Mapping[str, Any]) -> dict[str, Format]:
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


def _bounds(formats: Mapping[str, Format], domain: Any) -> dict[str, Bounds]:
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
        _held(name, formats[name], low, high)
        bounds[name] = max(low, bounds[name][0]), min(high, bounds[name][1])
    return bounds


def _held(name: str, form: Format, low: Fraction, high: Fraction) -> Interval:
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


def _tolerance(error: Any) -> Fraction:
    tolerance = _real("error", error)
    if tolerance < two_to(-FINEST_ERROR_BITS):
        raise ValueError(
            f"error = {decimal(tolerance)} is too small: use 2^-{FINEST_ERROR_BITS} or more"
        )
    return tolerance


def _real(what: str, value: Any) -> Fraction:
    try:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, str | sympy.Expr):
            constant = from_formula(parse_formula(value, ()))
            with working_precision(4 * WIDEST_INPUT):
                return Ranges({}, 0)[constant].ends[0]
        return as_fraction(value)
    except (TypeError, ValueError, OverflowError) as cause:
        kind = TypeError if isinstance(cause, TypeError) else ValueError
        raise kind(f"{what} must be a finite real number, not {value!r}") from None
