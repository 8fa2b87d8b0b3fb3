"""The base class: a bloq that states its circuit once and has the rest derived."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import attrs
import cirq
from attrs import frozen
from qualtran import (
    Bloq,
    BloqBuilder,
    CtrlSpec,
    DecomposeTypeError,
    QBit,
    QUInt,
    Register,
    Side,
    Signature,
)
from qualtran.drawing import Circle, Text, WireSymbol
from qualtran.resource_counting import QubitCount

from bloqs.compiler import progress
from bloqs.compiler.builder import Builder, CircuitError, Outputs
from bloqs.compiler.decompose import add_record
from bloqs.compiler.gates import ALLOC, FREE
from bloqs.compiler.record import Callee, Port, Record, Summary, summarize
from bloqs.compiler.sizes import Size, is_symbolic

Columns = dict[str, list[int]]


class Circuit(Bloq):
    """A frozen attrs class that lists its `inputs` and writes its calls in `define`.

    Its signature, decomposition, call graph, peak qubits, adjoint, controlled form and
    simulation all come from that one description.
    """

    # The line of an estimate's breakdown that this circuit, with all it calls, belongs to.
    stage: ClassVar[str | None] = None
    self_inverse: ClassVar[bool] = False
    # The registers that a diagram shows as dots.
    controls: ClassVar[tuple[str, ...]] = ("ctrl",)

    def inputs(self) -> Mapping[str, Size]:
        """Widths of the registers that enter. One of width 0 is left out of the signature."""
        raise NotImplementedError

    def consumed(self) -> tuple[str, ...]:
        """The inputs that do not come out again."""
        return ()

    def define(self, *args: Any, **kwargs: Any) -> Outputs | None:
        """Takes a `Builder` and each input's wires; returns the registers created, if any."""
        raise NotImplementedError

    def under_control(self) -> "Circuit | None":
        """A cheaper controlled form than the derived one, with `ctrl` as its first register."""
        return None

    def symbolic_calls(self) -> Mapping[Any, Size]:
        """The callees as formulas, for parameters that are sympy expressions."""
        raise DecomposeTypeError(f"{self} has symbolic parameters and no formula below it")

    @property
    def symbolic(self) -> bool:
        return _holds_symbol(self)

    def record(self, *, list_junk: bool = True) -> Record:
        if self.symbolic:
            raise DecomposeTypeError(f"{self} has symbolic parameters: substitute numbers first")
        builder = Builder()
        inputs = {port: builder.receive(port.width) for port in self._input_ports()}
        try:
            outputs = self.define(builder, **{port.name: wires for port, wires in inputs.items()})
            return builder.finish(inputs, outputs, list_junk=list_junk)
        except CircuitError as error:
            raise CircuitError(f"{self}: {error}") from None

    def derive_summary(self) -> Summary:
        record = self.record(list_junk=False)
        return summarize(record.ports, record.ops)

    @property
    def summary(self) -> Summary:
        return _summary_of(self)

    def calls(self) -> Mapping[Callee, int]:
        """How often each callee is called. An inverse shares its summary's list, turned round."""
        return self.summary.calls

    def act(self, **columns: Sequence[int]) -> Columns:
        """The classical action on many inputs at once, by running the gates."""
        from bloqs.compiler.classical import run_gates  # numba is slow to import

        return run_gates(self, **columns)

    def as_bloq(self) -> Bloq:
        return self

    def _input_ports(self) -> list[Port]:
        consumed = self.consumed()
        return [
            Port(name, width, Side.LEFT if name in consumed else Side.THRU)
            for name, width in self.inputs().items()
        ]

    # Qualtran's protocols.

    @property
    def ports(self) -> Sequence[Port]:
        if self.symbolic:
            return [port for port in self._input_ports() if port.width != 0]
        return self.summary.ports

    @property
    def signature(self) -> Signature:
        return Signature(
            Register(name, QBit() if width == 1 else QUInt(width), side=side)
            for name, width, side in self.ports
        )

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        return add_record(bb, self.record(), soqs)

    def build_call_graph(self, ssa: Any) -> dict[Bloq, Any]:
        counts: dict[Bloq, Any] = {}
        for callee, times in (self.symbolic_calls() if self.symbolic else self.calls()).items():
            if callee not in (ALLOC, FREE) and times != 0:
                bloq = callee.as_bloq()
                counts[bloq] = counts.get(bloq, 0) + times
        return counts

    def my_static_costs(self, cost_key: Any) -> Any:
        # Qualtran's own qubit count reorders the circuit, and is no bound in either direction.
        if isinstance(cost_key, QubitCount) and not self.symbolic:
            return self.summary.qubits
        return NotImplemented

    def on_classical_vals(self, **vals: Any) -> Any:
        tally = self.summary.tally
        if tally.hadamards or tally.rotations or tally.t_gates:
            return NotImplemented
        columns = self.act(**{name: [int(value)] for name, value in vals.items()})
        return {name: values[0] for name, values in columns.items()}

    def adjoint(self) -> "Circuit":
        return self if self.self_inverse else Inverse(self)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> Any:
        from bloqs.compiler.control import control_system  # which is built on this class

        return control_system(self, ctrl_spec)

    def as_cirq_op(self, qubit_manager: Any, **cirq_quregs: Any) -> Any:
        if not {Side.LEFT, Side.RIGHT} <= {port.side for port in self.ports}:
            return super().as_cirq_op(qubit_manager, **cirq_quregs)
        # Qualtran's gate miscounts the qubits of a bloq that both consumes and creates registers.
        composite = self.decompose_bloq()
        circuit, leaving = composite.to_cirq_circuit_and_quregs(qubit_manager, **cirq_quregs)
        return cirq.CircuitOperation(circuit.freeze()), leaving

    def wire_symbol(self, reg: Register | None, idx: tuple[int, ...] = ()) -> WireSymbol:
        if reg is None:
            return Text(str(self))
        return Circle() if reg.name in self.controls else super().wire_symbol(reg, idx)


@frozen(cache_hash=True)
class Inverse(Circuit):
    """`forward` run backwards."""

    forward: Circuit

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return self.forward.stage

    @property
    def ports(self) -> Sequence[Port]:
        return [port.flipped() for port in self.forward.ports]

    def record(self, *, list_junk: bool = True) -> Record:
        return self.forward.record(list_junk=list_junk).inverse()

    def derive_summary(self) -> Summary:
        summary = self.forward.summary
        return summary._replace(
            ports=tuple(self.ports), tally=summary.inverse_tally, inverse_tally=summary.tally
        )

    def calls(self) -> Mapping[Callee, int]:
        return {callee.adjoint(): times for callee, times in self.forward.calls().items()}

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {callee.adjoint(): times for callee, times in self.forward.symbolic_calls().items()}

    def adjoint(self) -> Circuit:
        return self.forward

    def __str__(self) -> str:
        return f"{self.forward}†"


@lru_cache(maxsize=1 << 18)
def _summary_of(circuit: Circuit) -> Summary:
    summary = circuit.derive_summary()
    progress.advance("compiling")
    if circuit.self_inverse:
        return summary._replace(inverse_tally=summary.tally)
    return summary


def _holds_symbol(value: Any) -> bool:
    if attrs.has(type(value)):
        return any(_holds_symbol(getattr(value, f.name)) for f in attrs.fields(type(value)))
    return is_symbolic(value)
