"""A whole circuit of elementary gates in Cirq."""

from collections.abc import Sequence
from functools import cache

import cirq

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.cirq_ops import (
    FEEDBACK,
    Instruction,
    Special,
    instructions,
    key_name,
    operation,
)
from prfs_qualtran.cirq_circuits.gate_level import big_endian_stream, fewest_gates, gate_counts
from prfs_qualtran.support.memory import check_memory

# A measured peak with some margin. An un-And is four operations, three of them with a key.
_BYTES_A_GATE, _BYTES_AN_UNAND = 700, 5000


def gate_circuit(circuit: Circuit, qubits: Sequence[cirq.Qid], first_work: int) -> cirq.Circuit:
    """Every gate, in the earliest moment that it fits. `qubits` are those of the registers."""
    work, remedy = (
        f"{circuit} as Cirq gates",
        'use depth="level", precompute, or a smaller instance',
    )
    check_memory(
        _BYTES_A_GATE * fewest_gates(unwrap(circuit)[0]), f"just the oracle of {work}", remedy
    )
    sizes = (
        times
        * (
            _BYTES_AN_UNAND
            if gate.summary.tally.measurements or gate.summary.bits
            else _BYTES_A_GATE
        )
        for gate, times in gate_counts(circuit).items()
    )
    check_memory(sum(sizes), work, remedy)
    work_qubits = circuit.summary.qubits - len(qubits)
    every = [*qubits, *cirq.LineQubit.range(first_work, first_work + work_qubits)]

    @cache
    def shared(action: Instruction, numbers: tuple[int, ...]) -> cirq.Operation:
        return operation(action, [every[number] for number in numbers], "")

    # Placed here: Cirq's own placement copies a moment for each operation that it adds.
    moments: list[list[cirq.Operation]] = []
    ready = [0] * len(every)
    measured_at: list[int] = []
    for action, numbers, measurement in instructions(big_endian_stream(circuit), {}):
        at = max([ready[number] for number in numbers])
        if action is Special.MEASURE:
            measured_at.append(at)
        elif action in FEEDBACK:
            at = max(at, measured_at[measurement] + 1)
        if at == len(moments):
            moments.append([])
        moments[at].append(
            operation(action, [every[number] for number in numbers], key_name(measurement))
            if isinstance(action, Special)
            else shared(action, numbers)
        )
        for number in numbers:
            ready[number] = at + 1
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*moment) for moment in moments))
