"""Cirq circuits of our bloqs, at three depths."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, count, islice
from math import inf
from typing import Any

import cirq
from qualtran import Bloq

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.compiler import cirq_ops
from bloqs.compiler.cirq_gate import CircuitGate
from bloqs.compiler.forms import value_bits
from bloqs.engine.gates import Gate
from bloqs.stages.levels import LevelCircuit, Placed, level_circuit
from bloqs.stages.rotations import EvenSplit
from bloqs.stages.steps import Step, XorSource
from prfs_qualtran.cirq_circuits.elementary import gate_circuit
from prfs_qualtran.cirq_circuits.gates import ByValueGate, LevelGate, XorValueGate
from prfs_qualtran.subjects import Subject, examine
from prfs_qualtran.support.names import checked_name

DEPTHS = ("level", "stage", "gate")


def to_cirq(
    bloq: Bloq, depth: str = "level", *, qubits: Sequence[cirq.Qid] | None = None
) -> cirq.Circuit:
    """A Cirq circuit of a generator, of a stage, or of any bloq that holds generators.

    Args:
        bloq: What to convert.
        depth: `level` has one gate for each level and no work qubits. `stage` has B_f^(t), R and
            U_f, with the angle register as its only work qubits. `gate` has every elementary gate.
        qubits: The qubits of the bloq's registers in order, each most significant first. By
            default they are `LineQubit` 0, 1, …. Work qubits are the `LineQubit`s after them.
    """
    depth = checked_name(depth, "depth", DEPTHS)
    subject = examine(bloq)
    subject.check_runnable()
    return cirq_circuit(subject, depth, qubits)


def cirq_circuit(
    subject: Subject, depth: str, qubits: Sequence[cirq.Qid] | None = None
) -> cirq.Circuit:
    circuit, width = subject.circuit, subject.width
    qubits = cirq.LineQubit.range(width) if qubits is None else list(qubits)
    if len(set(qubits)) != len(qubits) or len(qubits) != width:
        raise ValueError(f"{circuit} needs {width} distinct qubits, not {len(set(qubits))}")
    first_work = 1 + max((q.x for q in qubits if isinstance(q, cirq.LineQubit)), default=-1)
    if depth == "gate":
        return gate_circuit(circuit, qubits, first_work)
    levels = levels_of(subject)
    work = map(cirq.LineQubit, count(first_work))
    every = [*qubits, *islice(work, levels.qubits - width)]
    steps = [placed.part.step for placed in levels.parts if placed.part.is_level]
    widths = [value_bits(step.source) for step in steps if step.source and depth == "stage"]
    value = list(islice(work, max(widths, default=0)))
    # A step that is repeated is one gate, whose table is computed once.
    level_gate = cache(LevelGate)
    operations = (_operations(part, every, value, level_gate) for part in levels.parts)
    return circuit_on(every, list(chain.from_iterable(operations)))


def levels_of(subject: Subject, widest: float = inf) -> LevelCircuit:
    core = subject.core
    is_stage = isinstance(core, XorSource) or (
        isinstance(core, ValueGate) and not core.gradient_bits
    )
    if not is_stage and not subject.contents.has_steps:
        raise ValueError(
            f"{core} has no levels or stages: "
            'use engine="gates" in simulate, or depth="gate" in to_cirq'
        )
    # Only for its error, which names a register that does not pass through.
    _ = subject.width
    return level_circuit(subject.circuit, widest)


def circuit_on(qubits: Sequence[cirq.Qid], operations: Sequence[cirq.Operation]) -> cirq.Circuit:
    """A Cirq circuit has only the qubits that something acts on, so idle ones get an identity."""
    used = {qubit for operation in operations for qubit in operation.qubits}
    return cirq.Circuit(operations, cirq.I.on_each(qubit for qubit in qubits if qubit not in used))


def _operations(
    placed: Placed,
    every: Sequence[cirq.Qid],
    value: Sequence[cirq.Qid],
    level_gate: Callable[[Step], LevelGate],
) -> Iterator[cirq.Operation]:
    """With qubits for a `value`, a step is its source, its gate, and its source again."""
    part, qubits = placed.part, [every[index] for index in placed.qubits]
    xor = []
    if not part.is_level:
        operation = _gate_of(part).on(*qubits)
    elif not (source := part.step.source):
        operation = (cirq.H if part.step.gate == EvenSplit() else level_gate(part.step)).on(*qubits)
    elif not value:
        operation = level_gate(part.step).on(*qubits)
    else:
        cut, value = part.address_bits, value[: value_bits(source)]
        xor = [XorValueGate(source).on(*qubits[:cut], *value)]
        operation = ByValueGate(part.step.gate).on(*value, *qubits[cut:])
    operation = operation**-1 if placed.inverted else operation
    controls = [every[index] for index in placed.controls]
    yield from (*xor, operation.controlled_by(*controls, control_values=placed.values), *xor)


def _gate_of(part: Any) -> cirq.Gate:
    if isinstance(part, XorSource):
        return XorValueGate(part)
    if isinstance(part, ValueGate) and not part.gradient_bits:
        return ByValueGate(part)
    if isinstance(part, Gate):
        return cirq_ops.operation(part, cirq.LineQubit.range(len(part.ports)), "").gate  # type: ignore[return-value]
    return CircuitGate(part)
