"""A circuit's one description, and the record, costs and decomposition that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, cast

import attrs
from qualtran import Bloq, BloqBuilder, DecomposeTypeError, Register, Side, Signature
from qualtran.drawing import Circle, Text, WireSymbol
from qualtran.resource_counting import QubitCount

from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.checked import CheckedBuilder
from bloqs.compiler.decompose import add_record
from bloqs.compiler.notation import Notation
from bloqs.compiler.registers import dtype_of, port_values, register_values
from bloqs.compiler.sizes import Size, is_symbolic
from bloqs.compiler.summaries import recent, remembered
from bloqs.engine import progress
from bloqs.engine.classical import run_gates
from bloqs.engine.counting import summarize
from bloqs.engine.gates import ALLOC, FREE
from bloqs.engine.program import offer
from bloqs.engine.record import (
    Action,
    Callee,
    CircuitError,
    Columns,
    Port,
    Record,
    Role,
    Routine,
    Summary,
)
from bloqs.engine.verifier import verified


class Definition(Bloq):
    """The part of `Circuit` that needs neither an adjoint nor a control."""

    # The line of an estimate's breakdown that this circuit, with all it calls, belongs to.
    stage: ClassVar[str | None] = None
    # Its name in `--stage`, and other spellings of that.
    part_names: ClassVar[tuple[str, ...]] = ()
    # Whether a generator has one for each level.
    per_level: ClassVar[bool] = True
    # A few gates on single qubits, such as one bit of an adder, which call graphs leave out.
    is_cell: ClassVar[bool] = False
    self_inverse: ClassVar[bool] = False
    opaque: ClassVar[bool] = False
    # The registers that a diagram shows as dots.
    controls: ClassVar[tuple[str, ...]] = ("ctrl",)
    # Whether its gates spell out a table, so that no picture may open it.
    spells_table: ClassVar[bool] = False
    # Whether `define` applies the steps of a generator, and whether it is one such step by itself.
    applies_steps: ClassVar[bool] = False
    is_level: ClassVar[bool] = False
    builder_class: ClassVar[type[Builder]] = CheckedBuilder
    # The inputs that may come out with another value, and those that only have a function of the
    # others XORed into them. It keeps the rest. With None, the planner reads that from the gates.
    changed_registers: ClassVar[tuple[str, ...] | None] = None
    xored_registers: ClassVar[tuple[str, ...]] = ()
    # What it does to basis states, where its gates do not show that.
    declared_action: ClassVar[Action | None] = None

    @property
    def notation(self) -> Notation:
        """Its symbols in pictures."""
        return Notation()

    def inputs(self) -> Mapping[str, Size]:
        """Widths of the registers that enter. One of width 0 is left out of the signature."""
        raise NotImplementedError(
            f"{type(self).__name__} needs a method inputs() that maps each register to its width"
        )

    def consumed(self) -> tuple[str, ...]:
        """The inputs that do not come out again."""
        return ()

    def define(self, *args: Any, **kwargs: Any) -> Outputs | None:
        """Takes a `Builder` and each input's wires; returns the registers created, if any."""
        raise NotImplementedError(f"{type(self).__name__} needs a method define(c, ...)")

    def symbolic_calls(self) -> Mapping[Any, Size]:
        """The callees as formulas, for parameters that are sympy expressions."""
        raise DecomposeTypeError(f"{self} has symbolic parameters and no formula below it")

    def symbolic_work(self) -> Size:
        """The peak of qubits beyond those of the registers, as a formula."""
        raise DecomposeTypeError(f"{self} has symbolic parameters and no formula for its qubits")

    @property
    def symbolic(self) -> bool:
        return _holds_symbol(self)

    @property
    def held_bytes(self) -> int:
        """About how much memory its parameters take, where that can be much."""
        return 0

    def written_record(self) -> Record:
        """Its calls as `define` makes them, before any planning."""
        return self.record_from(self.define, self.input_ports())

    def record_from(
        self, define: Callable[..., Any], ports: Sequence[Port], builder: Builder | None = None
    ) -> Record:
        if self.symbolic:
            raise DecomposeTypeError(f"{self} has symbolic parameters: substitute numbers first")
        builder = builder or self.builder_class()
        try:
            inputs = {port: builder.receive(port.width) for port in ports}
            outputs = define(builder, **{port.name: wires for port, wires in inputs.items()})
            return builder.finish(inputs, outputs)
        except CircuitError as error:
            raise CircuitError(f"{self}: {error}") from None

    def record(self) -> Record:
        """The calls that are counted and run."""
        return self.written_record()

    def derive_summary(self) -> Summary:
        record = self.record()
        offer(self, record)
        return summarize(record.ports, record.nodes)

    @property
    def summary(self) -> Summary:
        return recent(self) or remembered(self)

    def fresh_summary(self) -> Summary:
        progress.advance("compiling")
        summary = self.derive_summary()
        if self.declared_action is not None:
            summary = summary._replace(action=self.declared_action)
        return summary

    def calls(self) -> Mapping[Callee, int]:
        """How often each callee is called. An inverse shares its summary's list, turned round."""
        return self.summary.calls

    def act(self, /, **columns: Sequence[int]) -> Columns:
        """The classical action on many inputs at once, by running the gates."""
        return run_gates(cast(Routine, self), **columns)

    def as_bloq(self) -> Bloq:
        return self

    def input_ports(self) -> list[Port]:
        consumed = self.consumed()
        return [
            Port(name, width, Side.LEFT, Role.CHANGED)
            if name in consumed
            else Port(name, width, Side.THRU, self._role_of(name))
            for name, width in self.inputs().items()
        ]

    def passing_ports(self) -> list[Port]:
        """The `ports` of a circuit that creates no register, which need no compiling."""
        return [port for port in self.input_ports() if port.width != 0]

    def _role_of(self, name: str) -> Role:
        if self.changed_registers is None:
            return Role.UNDECLARED
        if name in self.changed_registers:
            return Role.CHANGED
        return Role.XORED if name in self.xored_registers else Role.KEPT

    # Qualtran's protocols.

    @property
    def ports(self) -> Sequence[Port]:
        if summary := recent(self):
            return summary.ports
        return self.passing_ports() if self.symbolic else self.summary.ports

    @property
    def signature(self) -> Signature:
        return Signature(Register(port.name, dtype_of(port), side=port.side) for port in self.ports)

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        return add_record(bb, verified(self.record(), self), self.signature, soqs)

    def build_call_graph(self, ssa: Any) -> dict[Bloq, Any]:
        counts: dict[Bloq, Any] = {}
        for callee, times in (self.symbolic_calls() if self.symbolic else self.calls()).items():
            if callee not in (ALLOC, FREE) and times != 0:
                bloq = callee.as_bloq()
                counts[bloq] = counts.get(bloq, 0) + times
        return counts

    def my_static_costs(self, cost_key: Any) -> Any:
        if not isinstance(cost_key, QubitCount):
            return NotImplemented
        # Qualtran's own count reorders the circuit, and leaves out a symbolic one's work qubits.
        if self.symbolic:
            return sum(port.width for port in self.ports) + self.symbolic_work()
        return self.summary.qubits

    def on_classical_vals(self, /, **vals: Any) -> Any:
        tally = self.summary.tally
        if tally.hadamards or tally.rotations or tally.t_gates:
            return NotImplemented
        given = port_values(self, vals, Side.LEFT)
        columns = self.act(**{name: [value] for name, value in given.items()})
        return register_values(self, {name: row[0] for name, row in columns.items()}, Side.RIGHT)

    def wire_symbol(self, reg: Register | None, idx: tuple[int, ...] = ()) -> WireSymbol:
        if reg is None:
            return Text(str(self))
        return Circle() if reg.name in self.controls else super().wire_symbol(reg, idx)


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in attrs.fields(kind)) if attrs.has(kind) else ()


def _holds_symbol(value: Any) -> bool:
    if names := _field_names(type(value)):  # type: ignore[arg-type]
        return any(_holds_symbol(getattr(value, name)) for name in names)
    return type(value) is not int and is_symbolic(value)
