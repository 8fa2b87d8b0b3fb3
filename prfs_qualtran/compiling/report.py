"""What `prfs compile` prints."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

from attrs import frozen

from bloqs.arithmetic import Format
from bloqs.arithmetic.formulas.nodes import shortened_text
from bloqs.compiler import Circuit
from prfs_qualtran.compiling.check import Check
from prfs_qualtran.compiling.request import Bounds, format_name
from prfs_qualtran.estimates import estimate
from prfs_qualtran.support.text import table

_WIDEST_PART = 48


@frozen
class Report:
    """`circuit` computes `function` to within `error_bound`, into `accumulator` if there is one."""

    formula: str
    function: Any
    circuit: Circuit
    accumulator: Format | None
    error_asked: Fraction
    error_bound: Fraction
    check: Check | None
    # Whether the errors are shares of the value's size.
    relative: bool = False
    # What the circuit makes of the formula: a value, a phase, a rotation or a state.
    job: str = "value"

    @property
    def ok(self) -> bool:
        return not (self.check and self.check.beyond_bound)

    def as_dict(self) -> dict[str, Any]:
        summary, function = self.circuit.summary, self.function
        cost = estimate(self.circuit)
        return {
            "formula": self.formula,
            "as": self.job,
            "t_count": cost.t_count,
            "t_count_exact": cost.t_count_exact,
            "toffoli": summary.tally.toffoli,
            "qubits": summary.qubits,
            "error_asked": float(self.error_asked),
            "error_bound": float(self.error_bound),
            "error_bound_exact": str(self.error_bound),
            "relative": self.relative,
            "inputs": {
                name: _format_fields(kind) | {"domain": list(map(str, function.domain[name]))}
                for name, kind in function.input_formats.items()
            },
            "out": _format_fields(function.out_format) if self._creates_out else None,
            "accumulator": self.accumulator and _format_fields(self.accumulator),
            "junk": self._junk,
            "methods": [
                {"part": str(part), "method": method, "toffoli": toffoli, "error": float(error)}
                for part, method, toffoli, error in function.methods
            ],
            "check": self.check and self._check_fields(self.check),
        }

    def __str__(self) -> str:
        summary = self.circuit.summary
        totals = [
            ("Toffolis", summary.tally.toffoli),
            ("Qubits", summary.qubits),
            (f"Proved {self._error_name}", _error(self.error_bound)),
        ]
        if summary.tally.rotations:
            totals.insert(0, ("T count (modelled)", estimate(self.circuit).t_count))
        registers = [("Register", "Format", "Values", "Qubits"), *self._registers()]
        parts = [("Part", "Method", "Toffolis", "Error")] + [
            (shortened_text(str(part), _WIDEST_PART), method, toffoli, _error(error))
            for part, method, toffoli, error in self.function.methods
        ]
        tables = [table(totals), table(registers, text_columns=3), table(parts, text_columns=2)]
        return "\n\n".join([self.formula, *tables, "\n".join(self._remarks())])

    @property
    def _error_name(self) -> str:
        return "relative error" if self.relative else "error"

    @property
    def _creates_out(self) -> bool:
        return self.job == "value" and not self.accumulator

    @property
    def _junk(self) -> int:
        return sum(port.width for port in self.circuit.ports if port.name == "junk")

    def _registers(self) -> Iterator[tuple[object, ...]]:
        for name, kind in self.function.input_formats.items():
            yield name, format_name(kind), _span(self.function.domain[name]), kind.bits
        if self.job != "value":
            yield from [(self.function.qubit, "qubit", "", 1)] * bool(self.function.qubit)
            return
        out = self.accumulator or self.function.out_format
        whole = _span((out.centre - out.radius, out.centre + out.radius))
        yield "target" if self.accumulator else "out", format_name(out), whole, out.bits
        if self._junk:
            yield "junk", "", "", self._junk

    def _check_fields(self, check: Check) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "points": len(check.errors),
            "exhaustive": check.exhaustive,
            "worst_error": abs(check.errors[check.worst]),
            "worst_input": {name: str(xs[check.worst]) for name, xs in check.inputs.items()},
            "beyond_bound": check.beyond_bound,
            "wrapped": check.wrapped,
            "distance": check.distance,
        }

    def _remarks(self) -> Iterator[str]:
        if self.job != "value":
            yield f"The error is a Euclidean distance, for the whole {self.job} with its rotations."
        if self.accumulator:
            yield "The totals are for computing the parts, adding to target, and undoing them."
        if getattr(self.circuit, "max_qubits", None):
            yield "The parts' Toffolis are those with no budget of qubits."
        if self.error_bound > self.error_asked:
            yield "Rounding to target takes the error above that asked for: give it more bits."
        if not (check := self.check):
            yield "The gates were not run."
            if self.job == "state":
                yield f"A state is run whole, which needs --samples {self.function.profile.points}."
            return
        if check.distance is not None:
            yield f"Ran the gates from zero. Against mpmath, the state is {check.distance:.3g} off."
            yield from ["FAULT: that is above the proved bound."] * check.beyond_bound
            return
        count, worst = len(check.errors), check.worst
        place = ", ".join(f"{name} = {float(xs[worst]):.9g}" for name, xs in check.inputs.items())
        yield (
            f"Ran the gates on {'all ' * check.exhaustive}{count:,} inputs. Against mpmath, "
            f"the worst {self._error_name} is {abs(check.errors[worst]):.3g}, at {place}."
        )
        if check.wrapped:
            yield f"At {check.wrapped:,} of them the value wraps around the range of target."
        if check.beyond_bound:
            yield f"FAULT: at {check.beyond_bound:,} of them the error is above the proved bound."


def _format_fields(kind: Format) -> dict[str, Any]:
    return {"bits": kind.bits, "fraction_bits": kind.fraction_bits, "signed": kind.signed}


def _error(value: Fraction) -> str:
    """Rounded up, so that what is printed is still a bound."""
    return f"{float(Context(3, ROUND_CEILING).divide(value.numerator, value.denominator)):g}"


def _span(bounds: Bounds) -> str:
    return " to ".join(f"{float(end):.12g}" for end in bounds)
