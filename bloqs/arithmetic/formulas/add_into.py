"""A function's value, added to an accumulator with no junk left."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from attrs import evolve, field, frozen
from qualtran import Side

from bloqs.arithmetic.fixed_point import Format, as_format, flip_if
from bloqs.arithmetic.formulas import CompiledFunction
from bloqs.arithmetic.formulas.typed import Typed
from bloqs.arithmetic.words.add import add, subtract
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires
from bloqs.compiler.forms import argument_widths
from bloqs.compiler.planner import within_qubits
from bloqs.engine.record import Record


def _with_one_result(function: Any) -> Any:
    ports = function.ports if isinstance(function, Circuit) else ()
    if not hasattr(function, "out_format") or ("out", Side.RIGHT) not in [p[::2] for p in ports]:
        raise TypeError(
            f"{function} creates no register out with an out_format: "
            "use a function such as Log, or one from compile_function"
        )
    if function.out_format.offset:
        raise ValueError(f"the result of {function} has an offset, which cannot be added for free")
    return function


def _accumulator(kind: Any) -> Format:
    if not (form := as_format(kind)).bits:
        raise ValueError("format has no bits: the target needs at least one")
    return form


@frozen(cache_hash=True)
class AddInto(LibraryCircuit):
    """|x>|y> → |x>|y + f(x)>, with y in `format` and modulo its range. It leaves no junk.

    What is added is within `error_bound` of f(x): the function's own bound, plus half a unit of
    `format` if the value must be rounded. It costs about twice as much as the function. With
    `max_qubits`, the gates are rewritten for the fewest Toffolis on that many qubits.
    """

    function: Any = field(converter=_with_one_result)
    format: Format = field(converter=_accumulator)
    max_qubits: int | None = field(default=None, kw_only=True)
    symbolic = False
    plans_itself = True
    changed_registers = ("target",)

    def __attrs_post_init__(self) -> None:
        # A budget that is too small is refused at once.
        _ = self._budgeted

    @property
    def input_formats(self) -> dict[str, Format]:
        return {**getattr(self.function, "input_formats", {}), "target": self.format}

    @property
    def error_bound(self) -> Fraction:
        rounds = self.function.out_format.fraction_bits > self.format.fraction_bits
        return Fraction(self.function.error_bound + rounds * self.format.unit / 2)

    def inputs(self) -> Mapping[str, int]:
        return argument_widths(self.function) | {"target": self.format.bits}

    def define(self, c: Builder, /, target: Wires, **arguments: Wires) -> None:
        def addends() -> list[tuple[Wires, Format]]:
            function = self.function.bloq if isinstance(self.function, Typed) else self.function
            if isinstance(function, CompiledFunction):
                return function.addends(c, arguments, self.format)
            return [(c.compute(function, **arguments), function.out_format)]

        with c.within(addends) as parts:
            _add_rounded(c, parts, target, self.format.fraction_bits)

    @cached_property
    def _budgeted(self) -> Circuit | None:
        if self.max_qubits is None:
            return None
        return within_qubits(evolve(self, max_qubits=None), self.max_qubits)

    def record(self) -> Record:
        return self._budgeted.record() if self._budgeted else LibraryCircuit.record(self)

    def __str__(self) -> str:
        return f"+= {self.function}"


def _add_rounded(
    c: Builder, parts: Sequence[tuple[Wires, Format]], target: Wires, fraction_bits: int
) -> None:
    """Adds the sum of `parts`, which share a unit, rounded to the nearest unit of `target`."""
    below = parts[0][1].fraction_bits - fraction_bits
    # A lone part is rounded by the first bit that is dropped, whatever the others are.
    unread = max(0, below - 1) if len(parts) == 1 else 0
    guard_bits = max(0, below - unread)

    def add_all(total: Wires, operation: Callable[[Builder, Wires, Wires], None]) -> None:
        for wires, form in parts if total else ():
            missing = max(0, unread + len(total) - len(wires)) * form.signed
            with c.within(partial(_sign_copies, c, wires[-1], missing)) as signs:
                operation(c, [*wires, *signs][unread:], total)

    # Guard bits below the target start at one half, and get back what was added to them.
    with c.constant(guard_bits, 1 << guard_bits >> 1) as guard:
        add_all([*guard, *target[max(0, -below) :]], add)
        add_all(guard, lambda c, a, b: subtract(c, a, b) if a else None)


def _sign_copies(c: Builder, sign: int, count: int) -> Wires:
    copies = c.allocate(count)
    flip_if(c, sign, copies)
    return copies
