"""A circuit as a Cirq gate."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import cirq
import numpy as np
from qualtran import Side
from qualtran.cirq_interop import BloqAsCirqGate

from bloqs.compiler.cirq_ops import Special, instructions, operation
from bloqs.compiler.dense import passes_through
from bloqs.engine.record import Role
from bloqs.engine.stream import GateStream

_UNSHARED = cirq.SimpleQubitManager(prefix="bloqs")
# Keeps apart the measurement keys of operations that Cirq may run side by side.
_CONVERSIONS = count()


class CircuitGate(BloqAsCirqGate):
    """Qualtran's gate, but it acts with no dense matrix and is safe under any qubit manager.

    A gate is `nested` if it is part of another library's decomposition. By the time it is opened,
    that has given the manager back its work qubits, even those that are live around this gate.
    """

    bloq: Any

    def __init__(self, bloq: Any, nested: bool = False) -> None:
        super().__init__(bloq)
        self._nested = nested

    def _has_unitary_(self) -> Any:
        return passes_through(self.bloq) or NotImplemented

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        if not passes_through(self.bloq):
            return NotImplemented
        return apply_to_columns(self.bloq.applied_to, args)

    def _decompose_with_context_(
        self, qubits: Sequence[cirq.Qid], context: cirq.DecompositionContext | None = None
    ) -> Any:
        manager = context.qubit_manager if context else cirq.SimpleQubitManager()
        if self._nested and not isinstance(manager, cirq.SimpleQubitManager):
            manager = _UNSHARED
        if holds_outcomes(self.bloq):
            return _from_the_stream(self.bloq, qubits, manager)
        holding = cirq.DecompositionContext(_HoldingManager(manager))
        parts = super()._decompose_with_context_(qubits, holding)
        if self._nested or parts is NotImplemented:
            return parts
        return [
            CircuitGate(op.gate.bloq).on(*op.qubits) if isinstance(op.gate, CircuitGate) else op
            for op in cirq.flatten_to_ops(parts)
        ]

    def __pow__(self, power: Any, modulo: Any = None) -> Any:
        if power == -1:
            return CircuitGate(self.bloq.adjoint(), self._nested)
        return super().__pow__(power, modulo)


def holds_outcomes(circuit: Any) -> bool:
    """Whether it makes and settles outcomes, which Qualtran would give a qubit each."""

    def passes_outcomes(callee: Any) -> bool:
        return any(port.role is Role.OUTCOMES for port in callee.ports)

    if circuit.symbolic or not circuit.summary.bits or passes_outcomes(circuit):
        return False
    return any(map(passes_outcomes, circuit.calls()))


def _from_the_stream(
    circuit: Any, qubits: Sequence[cirq.Qid], manager: Any
) -> list[cirq.Operation]:
    # The first pass finds the qubits on which the stream leaves each register.
    stream, given, place = GateStream(circuit), iter(qubits), dict[int, cirq.Qid]()
    entering = stream.registers(Side.LEFT)
    deque(stream, 0)
    registers = stream.registers(Side.RIGHT) | entering
    for port in circuit.ports:
        place.update(zip(registers[port.name][::-1].tolist(), given, strict=False))
    work = [qubit for qubit in range(stream.qubit_count) if qubit not in place]
    place.update(zip(work, manager.qalloc(len(work)), strict=True))
    return _operations(GateStream(circuit), place)


def _operations(stream: GateStream, place: Any) -> list[cirq.Operation]:
    prefix = f"erased_{next(_CONVERSIONS)}_"
    return [
        operation(instruction, [place[qubit] for qubit in numbers], f"{prefix}{measurement}")
        for instruction, numbers, measurement in instructions(stream, {})
        if instruction is not Special.IDLE
    ]


def apply_to_columns(action: Any, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
    """Cirq's `_apply_unitary_`, from an action on a matrix whose columns are states."""
    view = np.moveaxis(args.target_tensor, args.axes, range(len(args.axes)))
    view[...] = action(view.reshape(1 << len(args.axes), -1)).reshape(view.shape)
    return args.target_tensor


def operation_on(circuit: Any, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
    if _consumes_and_creates(circuit):
        raise ValueError(
            f"{circuit} both consumes and creates registers, so its results choose their own "
            "qubits: use as_cirq_op, which returns them"
        )
    return CircuitGate(circuit).on(*qubits)


def operation_and_registers(
    circuit: Any, manager: cirq.QubitManager, registers: dict[str, Any]
) -> tuple[cirq.Operation, dict[str, Any]]:
    """Qualtran's `as_cirq_op`."""
    if not _consumes_and_creates(circuit):
        op, leaving = BloqAsCirqGate.bloq_on(circuit, registers, manager)
        return CircuitGate(circuit, nested=True).on(*op.qubits), leaving
    if holds_outcomes(circuit):
        return _relocating(circuit, manager, registers)
    composite = circuit.decompose_bloq()
    gates, leaving = composite.to_cirq_circuit_and_quregs(_HoldingManager(manager), **registers)
    return cirq.CircuitOperation(gates.freeze()), leaving


def _relocating(circuit: Any, manager: Any, registers: dict[str, Any]) -> tuple[Any, Any]:
    """For a circuit whose results lie on the qubits of what it consumes."""
    entering = [qubit for reg in circuit.signature.lefts() for qubit in registers[reg.name][::-1]]
    place = [*entering, *manager.qalloc(circuit.summary.peak)]
    operations = _operations(stream := GateStream(circuit), place)
    leaving = stream.registers(Side.RIGHT).items()
    results = {name: np.array([place[at] for at in qubits[::-1]]) for name, qubits in leaving}
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations)), results


def _consumes_and_creates(circuit: Any) -> bool:
    # Qualtran's gate miscounts the qubits of such a bloq.
    return {Side.LEFT, Side.RIGHT} <= {port.side for port in circuit.ports}


class _HoldingManager(cirq.QubitManager):
    """Reuses qubits within one level of a decomposition, and never gives them back.

    Cirq opens a level's operations only after the level has freed its work qubits. A manager that
    reuses those would hand them to an operation that runs while they are live.
    """

    def __init__(self, source: cirq.QubitManager) -> None:
        self._source = source
        self._free: list[cirq.Qid] = []

    def qalloc(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        reused = [self._free.pop() for _ in range(min(n, len(self._free)))]
        return reused + self._source.qalloc(n - len(reused), dim)

    def qborrow(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        return self.qalloc(n, dim)

    def qfree(self, qubits: Iterable[cirq.Qid]) -> None:
        self._free.extend(qubits)
