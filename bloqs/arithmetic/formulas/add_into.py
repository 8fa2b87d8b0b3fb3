"""A function's value, added to an accumulator with no junk left."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from attrs import evolve, field, frozen
from qualtran import Side

from bloqs.arithmetic.fixed_point import Format, as_format
from bloqs.arithmetic.formulas.accumulating import cheapest_sum
from bloqs.compiler import Circuit, LibraryCircuit
from bloqs.compiler.forms import argument_widths
from bloqs.compiler.planner import TooFewQubits, within_qubits
from bloqs.engine.record import Port, Record, Summary

_ANY_ROOM = 1 << 40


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

    What is added is within `error_bound` of f(x). That is at most the error that the function was
    asked for, plus half a unit of `format`. Of the circuits found, it is the one with the least
    product of Toffolis and qubits. A formula is compiled anew for that, so the last bits may differ
    from those of the function's `out`.

    Args:
        function: A bloq that creates `out` and has an `out_format`.
        format: The `Format` or Qualtran type of the accumulator.
        max_qubits: A budget, within which it adds the same value for the fewest Toffolis found.

    Registers:
        target: The accumulator. The function's own inputs come before it, and are kept.

    References:
        Gu, Kemeny, Yelin and Lukin, arXiv:2610.22367, pose this task.
    """

    function: Any = field(converter=_with_one_result)
    format: Format = field(converter=_accumulator)
    max_qubits: int | None = field(default=None, kw_only=True)
    symbolic = False
    has_forms = True
    changed_registers = ("target",)

    def __attrs_post_init__(self) -> None:
        # A budget that is too small is refused at once.
        _ = self.max_qubits is None or self._chosen

    @property
    def input_formats(self) -> dict[str, Format]:
        return {**getattr(self.function, "input_formats", {}), "target": self.format}

    @property
    def error_bound(self) -> Fraction:
        return cheapest_sum(self.function, self.format)[0].error_bound

    def inputs(self) -> Mapping[str, int]:
        return argument_widths(self.function) | {"target": self.format.bits}

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    @cached_property
    def _chosen(self) -> Circuit:
        way, usual = cheapest_sum(self.function, self.format)
        try:
            return within_qubits(way, usual if self.max_qubits is None else self.max_qubits)
        except TooFewQubits as refusal:
            raise TooFewQubits(str(self), *refusal.args[1:]) from None

    def written_record(self) -> Record:
        return self._chosen.record()

    def derive_summary(self) -> Summary:
        # It may take more qubits or fewer, whatever those that it has do.
        summary = self._chosen.summary
        return summary._replace(gains=True, spare=summary.peak)

    def form_within(self, room: float) -> Circuit:
        budget = self.summary.entering + int(min(room, _ANY_ROOM))
        try:
            return evolve(self, max_qubits=max(1, budget))
        except TooFewQubits as refusal:
            return evolve(self, max_qubits=refusal.least)

    def __str__(self) -> str:
        return f"+= {self.function}"
