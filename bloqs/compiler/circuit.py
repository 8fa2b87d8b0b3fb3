"""The base class: a bloq that states its circuit once and has the rest derived."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import cirq
import numpy as np
import sympy
from attrs import frozen
from qualtran import BloqBuilder, CtrlSpec, DecomposeTypeError, Register, Side, Signature
from qualtran.drawing import WireSymbol

from bloqs.compiler import cirq_gate, control, dense
from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.definition import Definition
from bloqs.compiler.registers import elements
from bloqs.compiler.scratch import written
from bloqs.compiler.sizes import Size
from bloqs.compiler.summaries import recent
from bloqs.engine.counting import as_if_with_junk
from bloqs.engine.gates import AND, UNAND, Gate, X
from bloqs.engine.record import Callee, Port, Record, Role, Summary, Wires, check_adjoint


class Circuit(Definition):
    """A frozen attrs class that lists its `inputs` and writes its calls in `define`.

    Its signature, decomposition, call graph, peak qubits, adjoint, controlled form and
    simulation all come from that one description.

    Its public members are Qualtran's, `inputs`, `define`, and the optional `input_formats` and
    `out_format`: see docs/own-bloqs.md. The others are internal. Override `adjoint` to declare an
    inverse that is cheaper than the gates in reverse.
    """

    # Whether it does nothing where its first register, one qubit, is 0.
    has_control: ClassVar[bool] = False

    # Whether its record is what the planner makes of the written one, on no more qubits.
    plans_itself: ClassVar[bool] = True
    # Whether it overrides `inverse_record`. The planner then leaves its calls as they are.
    builds_inverse: ClassVar[bool] = False
    # Whether it overrides `form_within`.
    has_forms: ClassVar[bool] = False

    @property
    def declares_adjoint(self) -> bool:
        return type(self).adjoint is not Circuit.adjoint

    @property
    def has_own_inverse(self) -> bool:
        """Whether it, or what it undoes, has an inverse other than its calls in reverse."""
        forward = self.undoes or self
        return forward.declares_adjoint or forward.builds_inverse

    def record(self) -> Record:
        if not self.plans_itself:
            return written(self)
        # The planner's results are circuits, so it can only be imported once they exist.
        from bloqs.compiler.planner import planned_record

        return planned_record(self)

    def inverse_record(self) -> Record:
        return self.record().inverse()

    def derive_inverse_summary(self) -> Summary | None:
        """For an inverse that it builds, if that can be counted without its record."""
        return None

    def derive_summary(self) -> Summary:
        summary = super().derive_summary()
        if summary.gains or not self.plans_itself:
            return summary
        from bloqs.compiler.planner import usual_edits

        # Its plan may have left nothing to gain, and yet another room may suit another plan.
        return summary._replace(gains=bool(usual_edits(self)))

    def fresh_summary(self) -> Summary:
        summary = super().fresh_summary()
        if self.has_own_inverse or (self.self_inverse and summary.mirrored_tally != summary.tally):
            summary = summary._replace(mirrored_tally=None)
        # The qubits that its plan spends on Ands can be had back, like those of junk.
        return as_if_with_junk(summary) if self.plans_itself and summary.gains else summary

    def form_within(self, room: float) -> "Circuit":
        """Its cheapest form on `room` qubits beyond those that enter, or else its narrowest.

        The registers are the same. More room never costs more Toffolis.
        """
        return self

    def value_form(self) -> "Circuit | None":
        """If it XORs a value into `target`: a form that creates `out`, where that is cheaper."""
        from bloqs.compiler.planner import value_form

        return value_form(self)

    def under_control(self) -> "Circuit | None":
        """A cheaper controlled form than the derived one, with `ctrl` as its first register."""
        return None

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        """Those of `symbolic_calls` that a control reaches: the ones outside every `within`.

        A call that needs more qubits under control must be at the circuit's peak of qubits.
        """
        raise DecomposeTypeError(f"{self} has symbolic parameters and no formula under control")

    @property
    def undoes(self) -> "Circuit | None":
        return None

    @property
    def rewrites(self) -> "Circuit | None":
        """The circuit that this one does the same as, with other gates."""
        return None

    def applied_to(self, columns: np.ndarray, inverted: bool = False) -> np.ndarray:
        """Its action, or its adjoint's, on each column: a dense state of its registers."""
        if self.rewrites:
            return self.rewrites.applied_to(columns, inverted)
        return dense.run_columns(self.adjoint() if inverted else self, columns)

    def tensor_contract(self, superoperator: bool = False) -> np.ndarray:
        if dense.passes_through(self):
            return dense.tensor_of(self, superoperator)
        return super().tensor_contract(superoperator)

    def adjoint(self) -> "Circuit":
        return self if self.self_inverse else Inverse(self)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> Any:
        if not control.is_on_qubits(ctrl_spec):
            return super().get_ctrl_system(ctrl_spec)
        controlled = with_control(self, ctrl_spec)

        def add(bb: BloqBuilder, ctrl_soqs: Sequence[Any], in_soqs: dict[str, Any]) -> Any:
            names = [register.name for register in controlled.signature][: len(ctrl_soqs)]
            leaving = bb.add_d(controlled, **dict(zip(names, ctrl_soqs, strict=True)), **in_soqs)
            return [leaving.pop(name) for name in names], leaving.values()

        return controlled, add

    def on(self, *qubits: cirq.Qid) -> cirq.Operation:
        return cirq_gate.operation_on(self, qubits)

    def as_cirq_op(self, /, qubit_manager: Any, **cirq_quregs: Any) -> Any:
        return cirq_gate.operation_and_registers(self, qubit_manager, cirq_quregs)


class LibraryCircuit(Circuit):
    """One of ours. The tests verify its record, so its builder need not check each wire.

    Most are parts of larger circuits, and are planned only with those.
    """

    builder_class = Builder
    plans_itself = False


class Function(LibraryCircuit):
    """It keeps the inputs that it does not consume, and XORs into any register `target`."""

    changed_registers: ClassVar[tuple[str, ...]] = ()
    xored_registers = ("target",)


def inverse_record_of(circuit: Circuit) -> Record:
    """The record of its adjoint, with the registers in its own order."""
    undo = circuit.adjoint()
    if not circuit.declares_adjoint:
        return undo.record()
    check_adjoint(circuit, undo)
    return undo.record().with_ports(port.flipped() for port in circuit.ports)


@frozen(cache_hash=True)
class Inverse(LibraryCircuit):
    """What undoes `forward`: its calls in reverse, unless it builds an inverse of its own."""

    forward: Circuit

    declares_adjoint = False

    @property
    def undoes(self) -> Circuit:
        return self.forward

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return self.forward.stage

    @property
    def is_cell(self) -> bool:  # type: ignore[override]
        return self.forward.is_cell

    @property
    def ports(self) -> Sequence[Port]:
        if summary := recent(self):
            return summary.ports
        return [port.flipped() for port in self.forward.ports]

    @property
    def signature(self) -> Signature:
        return self.forward.signature.adjoint()

    @property
    def symbolic(self) -> bool:
        return self.forward.symbolic

    def applied_to(self, columns: np.ndarray, inverted: bool = False) -> np.ndarray:
        return self.forward.applied_to(columns, not inverted)

    def symbolic_work(self) -> Size:
        return self.forward.symbolic_work()

    def written_record(self) -> Record:
        return self.record() if self.has_own_inverse else written(self.forward).inverse()

    def record(self) -> Record:
        return self.forward.inverse_record()

    def fresh_summary(self) -> Summary:
        forward = self.forward.summary
        if forward.mirrored_tally is None:
            own = self.forward.derive_inverse_summary() or self.derive_summary()
            return own._replace(
                mirrored_tally=None, action=forward.action, gains=forward.gains, spare=forward.spare
            )
        ports, leaving = tuple(self.ports), forward.entering + forward.growth
        return forward._replace(
            ports=ports,
            tally=forward.mirrored_tally,
            mirrored_tally=forward.tally,
            entering=leaving,
            growth=-forward.growth,
            overshoot=forward.mirrored_overshoot,
            mirrored_overshoot=forward.overshoot,
        )

    def calls(self) -> Mapping[Callee, int]:
        if self.forward.summary.mirrored_tally is None:
            return self.summary.calls
        return {callee.adjoint(): times for callee, times in self.forward.calls().items()}

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {callee.adjoint(): times for callee, times in self.forward.symbolic_calls().items()}

    def adjoint(self) -> Circuit:
        return self.forward

    def __str__(self) -> str:
        return f"{self.forward}†"


@frozen(cache_hash=True)
class Controlled(LibraryCircuit):
    """`inner` where the control qubits match `spec`, and nothing elsewhere.

    No `spec` is one qubit set to 1. All the controls of nested forms are joined into one qubit.
    """

    inner: Circuit
    spec: CtrlSpec | None = None

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return self.inner.stage

    @property
    def self_inverse(self) -> bool:  # type: ignore[override]
        return self.inner.self_inverse

    @property
    def symbolic(self) -> bool:
        return self.inner.symbolic

    @cached_property
    def _registers(self) -> Sequence[Register]:
        return control.control_registers(self.inner, self.spec)

    @property
    def ports(self) -> Sequence[Port]:
        controls = (each.port._replace(role=Role.KEPT) for each in elements(self._registers))
        return [*controls, *self.inner.ports]

    @property
    def signature(self) -> Signature:
        return Signature([*self._registers, *self.inner.signature])

    @property
    def _conjoined(self) -> tuple[tuple[int, ...], Circuit] | None:
        """The control values to join, and what their And controls. None if there is just one 1."""
        bits, core = control.control_bits(self.spec), self.inner
        while isinstance(core, Controlled):
            bits, core = bits + control.control_bits(core.spec), core.inner
        if core.has_control:
            return (*bits, 1), core
        return None if bits == (1,) and not self.spec else (bits, with_control(core))

    @property
    def builds_inverse(self) -> bool:  # type: ignore[override]
        return not self.symbolic and not self._conjoined and self.inner.has_own_inverse

    def written_record(self) -> Record:
        return self._around(type(self.inner).written_record)

    def record(self) -> Record:
        return self._around(type(self.inner).record)

    def inverse_record(self) -> Record:
        return self._around(inverse_record_of) if self.builds_inverse else self.record().inverse()

    def _around(self, record_of: Callable[[Circuit], Record]) -> Record:
        if self.symbolic:
            return Circuit.written_record(self)
        if conjoined := self._conjoined:
            return control.conjoined_record(self.ports, *conjoined)
        inner = self.inner
        return control.controlled_record(record_of(inner), self.ports[0], with_control, str(inner))

    def symbolic_calls(self) -> Mapping[Any, Size]:
        if conjoined := self._conjoined:
            bits, target = conjoined
            return {AND: len(bits) - 1, UNAND: len(bits) - 1, X: 2 * bits.count(0), target: 1}
        calls: Counter[Any] = Counter(self.inner.symbolic_calls())
        for callee, times in self.inner.symbolic_unpaired().items():
            calls[callee] -= times
            calls[with_control(callee)] += times
        return calls

    def symbolic_work(self) -> Size:
        if conjoined := self._conjoined:
            return len(conjoined[0]) - 1 + conjoined[1].symbolic_work()
        unpaired = self.inner.symbolic_unpaired()
        growth = (_work(with_control(callee)) - _work(callee) for callee in unpaired)
        return self.inner.symbolic_work() + sympy.Max(*growth)

    def applied_to(self, columns: np.ndarray, inverted: bool = False) -> np.ndarray:
        bits = control.control_bits(self.spec)
        blocks = columns.astype(complex).reshape(*(2,) * len(bits), -1, columns.shape[1])
        blocks[bits] = self.inner.applied_to(blocks[bits], inverted)
        return blocks.reshape(columns.shape)

    def wire_symbol(self, reg: Register | None, idx: tuple[int, ...] = ()) -> WireSymbol:
        if reg in self._registers:
            return (self.spec or CtrlSpec()).wire_symbol(self._registers.index(reg), reg, idx)
        return self.inner.wire_symbol(reg, idx) if reg else super().wire_symbol(reg, idx)

    def __str__(self) -> str:
        values = "=" + "".join(map(str, control.control_bits(self.spec))) if self.spec else ""
        return f"C{values}[{self.inner}]"


@frozen(cache_hash=True)
class _ControlledGate(LibraryCircuit):
    """An elementary gate under one more control."""

    gate: Gate

    def inputs(self) -> Mapping[str, int]:
        entering = [port.name for port in self.gate.summary.ports if port.side & Side.LEFT]
        return dict.fromkeys(["ctrl", *entering], 1)

    def consumed(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.gate.summary.ports if port.side is Side.LEFT)

    def define(self, c: Builder, **wires: Wires) -> Outputs | None:
        return control.control_gate(c, self.gate, **wires)

    def __str__(self) -> str:
        return f"C[{self.gate}]"


def with_control(callee: Any, spec: CtrlSpec | None = None) -> Any:
    """`callee` under controls, which become its first registers; by default one qubit set to 1."""
    if isinstance(callee, Gate):
        return control.ONE_MORE_CONTROL.get(callee) or _ControlledGate(callee)
    if isinstance(callee, Inverse):
        return with_control(callee.forward, spec).adjoint()
    if spec and spec != CtrlSpec():
        return Controlled(callee, spec)
    return callee.under_control() or Controlled(callee)


def unwrap(circuit: Callee) -> tuple[Any, bool, int]:
    """What is under any adjoints, controls and rewritings; if inverted; its control qubits."""
    core, inverted, bits = _unwrapped(circuit)
    return core, inverted, len(bits)


def control_values(circuit: Callee) -> tuple[int, ...]:
    """The value that each of `unwrap`'s control qubits must have. They are the first qubits."""
    return _unwrapped(circuit)[2]


def _unwrapped(circuit: Any) -> tuple[Any, bool, tuple[int, ...]]:
    inverted, bits = False, tuple[int, ...]()
    while True:
        if type(circuit) is Inverse:
            circuit, inverted = circuit.forward, not inverted
        elif type(circuit) is Controlled:
            circuit, bits = circuit.inner, bits + control.control_bits(circuit.spec)
        elif original := getattr(circuit, "rewrites", None):
            circuit = original
        else:
            break
    return circuit, inverted, bits


def _work(callee: Any) -> Size:
    if isinstance(callee, Circuit) and callee.symbolic:
        return callee.symbolic_work()
    return callee.summary.qubits - sum(port.width for port in callee.summary.ports)
