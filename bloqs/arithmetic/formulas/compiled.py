"""`compile_function`, and the bloq that it returns."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from attrs import field, frozen

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.fixed_point import Format, bits_for
from bloqs.arithmetic.formulas.arguments import (
    Bounds,
    bounds_of,
    formats_of,
    held_values,
    read_formula,
    result_format,
    tolerance_of,
)
from bloqs.arithmetic.formulas.limits import with_limits
from bloqs.arithmetic.formulas.margins import looseness
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.results import check_size, planned, smallest_value, with_point_inside
from bloqs.arithmetic.formulas.selector import Selector
from bloqs.arithmetic.formulas.symbolic import to_formula
from bloqs.arithmetic.formulas.values import WIDEST_REGISTER, Method, Value
from bloqs.compiler import Builder, Function, Outputs, Wires
from bloqs.compiler.planner import within_qubits
from bloqs.compiler.planner.cleaning import with_cheap_calls_undone
from bloqs.engine.record import Record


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
    # The absolute error that was asked for.
    tolerance: Fraction = field(repr=False)
    # That of the result, if it is not the plan's.
    form: Format | None = field(default=None, repr=False)
    # For a relative error, no value but 0 is smaller than this.
    scale: Fraction = field(default=Fraction(1), repr=False)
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
        return self.plan.error / self.scale

    @cached_property
    def out_format(self) -> Format:
        return self.form or with_point_inside(self.plan.form)

    @property
    def methods(self) -> tuple[Method, ...]:
        rows = self.plan.methods(self.record())
        return tuple(row._replace(error=row.error / self.scale) for row in rows)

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
    out: Any = None,
    relative: bool = False,
    tables: Mapping[str, Any] | None = None,
    max_qubits: int | None = None,
) -> Any:
    """|x> → |x>|f(x)>|junk>, proved to be within `error` of `expression` on all of `domain`.

    A removable singularity takes its limit. A formula with no value at some input in the domain
    gets a ValueError that names it.

    Args:
        expression: A sympy expression, or text in sympy's spelling, where 0.1 and 1/3 are exact.
        inputs: Maps each name to a `Format`, or to a `QFxp`, `QInt` or `QUInt`.
        domain: Maps a name to closed bounds `(low, high)`, by default its whole format.
        error: The largest error, which is at least 2^-128.
        out: The format or type of the result. It is refused if it cannot hold the values within
            the error.
        relative: Whether the error is a share of the value's size.
        tables: Maps a name to a list of values, or to a dict from positions to values. The formula
            reads an entry as `name[u]`, and interpolates as `name(u)`.
        max_qubits: A budget, within which the gates are rewritten for the fewest Toffolis found.

    Registers:
        out: The result, in `out_format`. One register for each input comes before it, and is kept.
        junk: What the adjoint takes back.

    References:
        Häner, Roetteler and Svore, arXiv:1805.12445, evaluate piecewise polynomials reversibly.
    """
    formats = formats_of(inputs)
    bounds, tolerance = bounds_of(formats, domain), tolerance_of(error)
    form = None if out is None else result_format(out)
    if not isinstance(relative, bool):
        raise TypeError(f"relative must be True or False, not {relative!r}")
    formula = read_formula(expression, formats, tables)
    with selecting(formula, formats, bounds, tolerance) as selector:
        formula, size = selector.formula, smallest_value(selector) if relative else Fraction(1)
        advice = looseness(formula, selector.ranges)
        if not relative:
            plan, form = planned(selector, tolerance, form)
    if relative:
        with selecting(formula, formats, bounds, tolerance * size) as selector:
            plan, form = planned(selector, tolerance * size, form, keep_zeros=True)
    if advice:
        warnings.warn(f"the circuit may cost far more than it need: {advice}", stacklevel=2)
    registers = tuple(formats.items()), tuple(bounds.values())
    function = CompiledFunction(formula, *registers, plan, tolerance * size, form, size)
    return function if max_qubits is None else within_qubits(function, max_qubits)


@contextmanager
def selecting(
    formula: Node, formats: Mapping[str, Format], bounds: Mapping[str, Bounds], tolerance: Fraction
) -> Iterator[Selector]:
    """A selector for the parts of the formula, at a precision that is enough for all of them.

    Its own `formula` has the limits that this one needs on the domain.
    """
    leaves = {name: Node("input", value=name) for name in formats}
    box = {leaf: held_values(name, formats[name], *bounds[name]) for name, leaf in leaves.items()}
    units = {leaf: formats[name].unit for name, leaf in leaves.items()}
    input_bits = max((form.bits + abs(form.fraction_bits) for form in formats.values()), default=0)
    precision = 2 * max(0, bits_for(tolerance)) + input_bits + 64
    for _ in range(2):
        with working_precision(precision):
            formula, ranges = with_limits(formula, lambda: Ranges(box, input_bits, units))
            # Large parts can cancel, so they need as many more bits.
            extra = min(2 * WIDEST_REGISTER, 2 * int(ranges.largest()).bit_length())
        if extra <= 64:
            break
        precision += extra
    with working_precision(precision):
        check_size(formula, ranges, tolerance)
        yield Selector(formula, formats, ranges)
