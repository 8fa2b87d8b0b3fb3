"""The ways to add a function to an accumulator: its value as a whole, or row by row."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, bits_for, flip_if, two_to
from bloqs.arithmetic.formulas.compiled import CompiledFunction, selecting
from bloqs.arithmetic.formulas.steps import Recast
from bloqs.arithmetic.formulas.values import Value
from bloqs.arithmetic.slopes import AddPolynomial, Task, search
from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.rounded import Operand, add_rounded
from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Outputs, Wires
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.forms import argument_widths
from bloqs.compiler.planner import TooFewQubits, within_qubits
from bloqs.compiler.planner.cleaning import with_cheap_calls_undone
from bloqs.engine.record import Record

# The part of the error that rounding a formula's constant term may take.
_SHARE_OF_CONSTANT = Fraction(1, 32)
_BUDGETS_TRIED = 12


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
        # A relative error is a share of this.
        scale = getattr(unwrap(self.function)[0], "scale", 1)
        return Fraction(self.function.error_bound * scale + rounds * self.format.unit / 2)

    def define(self, c: Builder, /, target: Wires, **arguments: Wires) -> None:
        form = self.function.out_format
        below = form.fraction_bits - self.format.fraction_bits
        with c.lend(self.function, **arguments) as value:
            add_rounded(
                c, Operand(value, form.signed), target[max(0, -below) :], dropped=max(0, below)
            )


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
    """Follows a `Route`. A source of x or of the sign is an input's name, or a circuit.

    The polynomial reads the low bits of x, or all of them with zeros below.
    """

    x: str | _Argument
    sign: str | _Argument | None
    # In units of the target, modulo its range.
    constant: int
    other_error: Fraction
    polynomial: AddPolynomial

    @property
    def error_bound(self) -> Fraction:
        return self.polynomial.error_bound + self.other_error

    def define(self, c: Builder, /, target: Wires, **inputs: Wires) -> None:
        if self.constant:
            low = (self.constant & -self.constant).bit_length() - 1
            with c.constant(self.constant.bit_length() - low, self.constant >> low) as constant:
                add(c, constant, target[low:])
        with ExitStack() as later:
            wires: dict[Any, Wires] = dict(inputs)
            if isinstance(self.x, _Argument):
                wires[self.x] = later.enter_context(c.lend(self.x, **inputs))
            if self.sign:
                # Adding to the complement subtracts.
                later.enter_context(c.within(lambda: flip_if(c, wires[self.sign][-1], target)))
            bits = self.polynomial.in_format.bits
            zeros = later.enter_context(c.constant(max(0, bits - len(wires[self.x]))))
            c.call(self.polynomial, x=[*zeros, *wires[self.x]][:bits], target=target)


@lru_cache(maxsize=64)
def cheapest_sum(function: Any, form: Format) -> tuple[_Sum, int]:
    """The way, and the budget for it, with the least product of Toffolis and qubits."""
    ways: list[_Sum] = [_Whole(function, form)]
    core, most_segments = unwrap(function)[0], ways[0].summary.tally.toffoli
    # An exact function stays exact.
    if isinstance(core, CompiledFunction) and core.error_bound:
        ways += _by_rows(core, form, most_segments)
    best = min(ways, key=_product)
    forms = [best] if isinstance(best, _ByRows) and isinstance(best.x, str) else _narrower(best)
    return best, min(forms, key=_product).summary.qubits


def _product(circuit: Circuit) -> int:
    return circuit.summary.tally.toffoli * circuit.summary.qubits


def _narrower(way: _Sum) -> Iterator[Circuit]:
    """The way as it is, and on ever fewer qubits."""
    yield way
    work = way.summary.peak
    with suppress(TooFewQubits):
        for room in range(work, 0, -(work // _BUDGETS_TRIED + 1))[1:]:
            yield within_qubits(way, way.summary.entering + room)


def _by_rows(function: CompiledFunction, form: Format, most_segments: int) -> Iterator[_Sum]:
    formula, tolerance = function.formula, function.tolerance
    step = max(form.unit, two_to(-bits_for(tolerance * _SHARE_OF_CONSTANT)))
    tasks, ways = [], []
    with selecting(formula, function.input_formats, function.domain, tolerance) as selector:
        for route in selector.routes(formula, tolerance, most_segments):
            low, high = selector.bounds(route.parts[0])
            added = round(low / step) * step
            other_error = route.outside + max(abs(low - added), abs(high - added))
            x = _source(route.x, function)
            sign = _source(route.sign, function) if route.sign else None
            toffolis, qubits = 0, sum(function.inputs().values()) + form.bits
            if isinstance(x, _Argument):
                toffolis, qubits = 2 * x.summary.tally.toffoli, qubits + x.summary.growth
            left = tolerance + form.unit / 2 - other_error
            tasks.append(Task(route.problem, route.mirrored, form, left, toffolis, qubits))
            constant = int(added / form.unit) % (1 << form.bits)
            ways.append(partial(_ByRows, function, form, x, sign, constant, other_error))
        if found := search(tasks):
            yield ways[tasks.index(found[0])](found[1])


def _source(value: Value, function: CompiledFunction) -> str | _Argument:
    # An input with zeros below it needs no copy.
    if isinstance(value.circuit, Recast) and value.node.kind == "input" and not value.error:
        (value,) = value.operands
    return _Argument(value, tuple(function.inputs().items())) if value.circuit else value.node.value
