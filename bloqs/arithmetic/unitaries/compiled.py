"""`compile_phase`, `compile_rotation`, and the bloq that they and `compile_state` return."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy
from attrs import field, frozen

from bloqs.arithmetic.amplitudes.gradient import PhaseGradient, lent_gradient
from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.formulas.arguments import tolerance_of
from bloqs.arithmetic.formulas.nodes import call
from bloqs.arithmetic.formulas.symbolic import to_formula
from bloqs.arithmetic.formulas.values import Method
from bloqs.arithmetic.unitaries.kicks import Effect, Kick, gradient_kicks
from bloqs.arithmetic.unitaries.parities import parity_kick
from bloqs.arithmetic.unitaries.profiles import Profile
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires, within_qubits
from bloqs.compiler.census import census
from bloqs.engine.gates import Gate
from bloqs.engine.record import Port


class Form(NamedTuple):
    """One way to do the job: a circuit on a kick's registers, and the gradient that it needs."""

    body: Circuit
    gradient: PhaseGradient
    error_bound: Fraction

    @staticmethod
    def within(error: Fraction, body: Circuit, body_error: Fraction) -> "Form":
        """The gradient's rotations, there and back, get the error that the body leaves."""
        bits = next((port.width for port in body.ports if port.name == "gradient"), 0)
        if not (rotations := 2 * PhaseGradient(bits).summary.tally.rotations):
            return Form(body, PhaseGradient(bits), body_error)
        precision = bits_for((error - body_error) / rotations)
        return Form(
            body, PhaseGradient(bits, precision), body_error + rotations * two_to(-precision)
        )

    @property
    def t_gates(self) -> int:
        return modelled_t_gates(self.body) + 2 * modelled_t_gates(self.gradient)


def modelled_t_gates(callee: Any) -> int:
    """To choose by: 4 for a Toffoli, and 3 for each bit of a rotation's precision."""
    tally = callee.summary.tally
    if not tally.rotations:
        return int(4 * tally.toffoli + tally.t_gates)
    if isinstance(callee, Gate):
        return 3 * (callee.bits or 0)
    return sum(times * modelled_t_gates(part) for part, times in callee.calls().items())


@frozen(cache_hash=True)
class CompiledUnitary(LibraryCircuit):
    """A phase, a rotation or a state that a formula gives, to within `error_bound`.

    The bound is a Euclidean distance, and includes the synthesis of its rotations. Of its `forms`
    it takes the one with the fewest T gates.
    """

    profile: Profile = field(repr=False)
    label: str
    # The name of the qubit after the inputs, if there is one.
    qubit: str | None
    forms: tuple[Form, ...] = field(repr=False)
    symbolic = False
    plans_itself = True

    @property
    def form(self) -> Form:
        return min(self.forms, key=lambda form: form.t_gates)

    @property
    def error_bound(self) -> Fraction:
        return self.form.error_bound

    @property
    def expression(self) -> sympy.Expr:
        return to_formula(self.profile.formula)

    @property
    def methods(self) -> tuple[Method, ...]:
        """Each angle, with the Toffolis and the error of all its calls."""
        kicks = census(self.form.body, lambda part: isinstance(part, Kick))
        return tuple(
            Method(k.profile.formula, k.method, n * k.summary.tally.toffoli, n * k.error_bound)
            for k, n in kicks.items()
        )

    @property
    def input_formats(self) -> dict[str, Format]:
        return dict(self.profile.formats)

    @property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        return dict(self.profile.domain)

    @property
    def changed_registers(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.inputs()) if self.qubit == "failed" else ("target",)

    def inputs(self) -> Mapping[str, int]:
        widths = {name: form.bits for name, form in self.profile.formats.items()}
        return widths | ({self.qubit: 1} if self.qubit else {})

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def define(self, c: Builder, /, **registers: Wires) -> None:
        form = self.form
        with lent_gradient(c, form.gradient.bits, form.gradient.precision) as gradient:
            self.apply(c, form, registers, gradient)

    def apply(
        self, c: Builder, form: Form, registers: Mapping[str, Wires], gradient: Wires
    ) -> None:
        value = [wire for name in self.profile.formats for wire in registers[name]]
        top = gradient[len(gradient) - form.gradient.bits :]
        c.call(form.body, value=value, qubit=registers.get(self.qubit or "", ()), gradient=top)

    def __str__(self) -> str:
        return self.label


def kicks_for(angles: Sequence[Profile], effect: Effect, error: Fraction) -> Iterator[list[Kick]]:
    """Each way to apply all the angles. A gradient's own error must fit in what the kicks leave."""
    by_parities = [kick for angle in angles if (kick := parity_kick(angle, effect, error))]
    if is_possible := len(by_parities) == len(angles):
        yield by_parities
    if not is_possible or (angles[0].axes and any(k.summary.tally.rotations for k in by_parities)):
        yield gradient_kicks(angles, effect, error)


def allowed_error(error: Any) -> Fraction:
    return min(tolerance_of(error), Fraction(1))


def finished(unitary: CompiledUnitary, max_qubits: int | None) -> Any:
    return unitary if max_qubits is None else within_qubits(unitary, max_qubits)


def _forms(angle: Profile, effect: Effect, error: Fraction) -> tuple[Form, ...]:
    kicks = kicks_for([angle], effect, error)
    return tuple(Form.within(error, kick, kick.error_bound) for (kick,) in kicks)


def compile_phase(
    expression: Any,
    *,
    inputs: Mapping[str, Any],
    domain: Mapping[str, tuple[Any, Any]] | None = None,
    error: Any,
    tables: Mapping[str, Any] | None = None,
    max_qubits: int | None = None,
) -> Any:
    """A bloq that multiplies each basis state in `domain` by e^(i·expression).

    Outside the domain it applies some phase. It leaves no junk.

    Args:
        expression: The angle in radians. It and the others are as for `compile_function`.
        error: The Euclidean distance allowed, with the synthesis of all rotations.

    Registers:
        One for each input.

    References:
        The phase gradient is Gidney's, arXiv:1709.06648. The error bound is ours: docs/phases.md.
    """
    profile = Profile.read(expression, inputs, domain, tables, error := allowed_error(error))
    if not profile.axes:
        raise ValueError("inputs is empty, but a phase needs a register to act on")
    label = f"exp(i·({profile.formula.label}))"
    return finished(
        CompiledUnitary(profile, label, None, _forms(profile, Effect.PHASE, error)), max_qubits
    )


def compile_rotation(
    expression: Any,
    *,
    inputs: Mapping[str, Any],
    domain: Mapping[str, tuple[Any, Any]] | None = None,
    error: Any,
    tables: Mapping[str, Any] | None = None,
    max_qubits: int | None = None,
) -> Any:
    """A bloq that gives `target` the rotation Ry(2·asin v), so that |0> gets v as its part of |1>.

    Outside the domain it applies some angle. It leaves no junk.

    Args:
        expression: The value v, in [-1, 1]. It and the others are as for `compile_function`.
        error: The Euclidean distance allowed, with the synthesis of all rotations.

    Registers:
        target: One qubit, after a register for each input.

    References:
        The phase gradient is Gidney's, arXiv:1709.06648. The error bound is ours: docs/phases.md.
    """
    profile = Profile.read(expression, inputs, domain, tables, error := allowed_error(error))
    forms = _forms(profile.of(call("asin", profile.formula)), Effect.TURN, error)
    label = f"Ry(2·asin({profile.formula.label}))"
    return finished(CompiledUnitary(profile, label, "target", forms), max_qubits)
