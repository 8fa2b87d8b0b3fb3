"""The ways to add a function to an accumulator: its value as a whole, or row by row."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, bits_for, flip_if, two_to
from bloqs.arithmetic.formulas.compiled import CompiledFunction, selecting
from bloqs.arithmetic.formulas.fitting import Route
from bloqs.arithmetic.formulas.values import Value
from bloqs.arithmetic.piecewise import NoFit
from bloqs.arithmetic.slopes import AddPolynomial, Task, search
from bloqs.arithmetic.slopes.ladder import Operand, add_row
from bloqs.arithmetic.words.add import add
from bloqs.compiler import Builder, Function, LibraryCircuit, Outputs, Wires
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.forms import argument_widths
from bloqs.compiler.planner.cleaning import with_cheap_calls_undone
from bloqs.engine.record import Record

# The part of the error that rounding a formula's constant term may take.
_SHARE_OF_CONSTANT = Fraction(1, 32)


@frozen(cache_hash=True)
class _Sum(LibraryCircuit):
    function: Any
    format: Format
    symbolic = False
    plans_itself = True
    changed_registers = ("target",)

    @property
    def error_bound(self) -> Fraction:
        raise NotImplementedError

    def inputs(self) -> Mapping[str, int]:
        return argument_widths(self.function) | {"target": self.format.bits}


@frozen(cache_hash=True)
class _Whole(_Sum):
    """Computes the value, adds it rounded to the nearest unit, and undoes it."""

    @property
    def error_bound(self) -> Fraction:
        rounds = self.function.out_format.fraction_bits > self.format.fraction_bits
        return Fraction(self.function.error_bound + rounds * self.format.unit / 2)

    def define(self, c: Builder, /, target: Wires, **arguments: Wires) -> None:
        form = self.function.out_format
        below = form.fraction_bits - self.format.fraction_bits
        with c.lend(self.function, **arguments) as value:
            add_row(c, Operand(value, form.signed), target[max(0, -below) :], dropped=max(0, below))


@frozen(cache_hash=True)
class _Argument(Function):
    """Creates the value that a polynomial reads."""

    plan: Value = field(repr=False)
    widths: tuple[tuple[str, int], ...]
    symbolic = False

    def inputs(self) -> Mapping[str, int]:
        return dict(self.widths)

    def define(self, c: Builder, /, **inputs: Wires) -> Outputs:
        return {"out": self.plan.compute(c, inputs, self.plan.form)}

    def written_record(self) -> Record:
        return with_cheap_calls_undone(Function.written_record(self), self)

    def __str__(self) -> str:
        return self.plan.node.label


@frozen(cache_hash=True)
class _ByRows(_Sum):
    """Follows a `Route`. A source of x or of the sign is an input's name, or a circuit."""

    x: str | _Argument
    sign: str | _Argument | None
    polynomial: AddPolynomial
    # In units of the target, modulo its range.
    constant: int
    other_error: Fraction

    @property
    def error_bound(self) -> Fraction:
        return self.polynomial.error_bound + self.other_error

    def define(self, c: Builder, /, target: Wires, **inputs: Wires) -> None:
        if self.constant:
            zeros = (self.constant & -self.constant).bit_length() - 1
            with c.constant(self.constant.bit_length() - zeros, self.constant >> zeros) as constant:
                add(c, constant, target[zeros:])
        with ExitStack() as later:
            wires: dict[Any, Wires] = dict(inputs)
            if isinstance(self.x, _Argument):
                wires[self.x] = later.enter_context(c.lend(self.x, **inputs))
            if self.sign:
                # Adding to the complement subtracts.
                later.enter_context(c.within(lambda: flip_if(c, wires[self.sign][-1], target)))
            x = wires[self.x][: self.polynomial.in_format.bits]
            c.call(self.polynomial, x=x, target=target)


@lru_cache(maxsize=64)
def cheapest_sum(function: Any, form: Format) -> _Sum:
    """By Toffolis times qubits. An exact function stays exact."""
    whole, core = _Whole(function, form), unwrap(function)[0]
    if not isinstance(core, CompiledFunction) or not core.error_bound:
        return whole
    sums = [whole, *_by_rows(core, form, whole.summary.tally.toffoli)]
    return min(sums, key=lambda way: way.summary.tally.toffoli * way.summary.qubits)


def _by_rows(function: CompiledFunction, form: Format, most_segments: int) -> Iterator[_Sum]:
    formula, tolerance = function.formula, function.tolerance
    with selecting(formula, function.input_formats, function.domain, tolerance) as selector:
        for route in selector.routes(formula, tolerance, most_segments):
            with suppress(NoFit):
                yield _following(route, selector.bounds(route.parts[0]), function, form)


def _following(
    route: Route, constant: tuple[Fraction, Fraction], function: CompiledFunction, form: Format
) -> _Sum:
    def source(value: Value) -> Any:
        return (
            _Argument(value, tuple(function.inputs().items()))
            if value.circuit
            else value.node.value
        )

    step = max(form.unit, two_to(-bits_for(function.tolerance * _SHARE_OF_CONSTANT)))
    added = round(constant[0] / step) * step
    other_error = route.outside + max(abs(end - added) for end in constant)
    tolerance = function.tolerance + form.unit / 2 - other_error
    x, toffolis, qubits = source(route.x), 0, sum(function.inputs().values()) + form.bits
    if isinstance(x, _Argument):
        toffolis, qubits = 2 * x.summary.tally.toffoli, qubits + x.summary.growth
    polynomial = search(Task(route.problem, route.mirrored, form, tolerance, toffolis, qubits))
    units, sign = int(added / form.unit) % (1 << form.bits), route.sign and source(route.sign)
    return _ByRows(function, form, x, sign, polynomial, units, other_error)
