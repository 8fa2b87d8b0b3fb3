"""Generators as multiplexed rotations: one-qubit gates and CNOTs, with no work qubit of theirs."""

from collections.abc import Iterator

import numpy as np

from bloqs.stages.levels import LevelCircuit, Placed, is_multiplexed, matrices_of
from prfs_qualtran.cirq_circuits import levels_of
from prfs_qualtran.cirq_circuits.multiplexors import (
    Multiplexor,
    as_multiplexors,
    native_gates,
)
from prfs_qualtran.exporting import native, qasm
from prfs_qualtran.subjects import Subject
from prfs_qualtran.support.memory import check_memory

# For each basis state of a step: 2 for its matrices and 2 for a diagonal.
_MOST_GATES = 4
# A bloq's own call on more qubits is opened, since its matrix would take 4^qubits gates.
_WIDEST_MATRIX = 5


def _levels(subject: Subject) -> LevelCircuit:
    if not subject.contents.has_steps:
        raise ValueError(f"{subject.core} has no levels: export it at the depth gate")
    return levels_of(subject, _WIDEST_MATRIX)


def _most_gates(levels: LevelCircuit) -> int:
    widths = (
        len(placed.controls) + len(placed.qubits) * (1 if is_multiplexed(placed.part) else 2)
        for placed in levels.parts
    )
    return sum(_MOST_GATES << width for width in widths)


def most_bytes(subject: Subject, format: str) -> int:
    return native.BYTES_WRITTEN[format] * _most_gates(_levels(subject))


def pieces(subject: Subject, format: str) -> Iterator[str]:
    levels = _levels(subject)
    held = native.BYTES_HELD[format] * _most_gates(levels)
    check_memory(held, f"the levels of {subject.circuit}", "choose a smaller instance")
    # A tree leaves one diagonal for all its levels, so an adjoint is the forward gates reversed.
    parts = levels.parts
    if subject.inverted:
        parts = [part._replace(inverted=not part.inverted) for part in reversed(parts)]
    gates = list(native_gates((m for part in parts for m in _multiplexors(part)), levels.qubits))
    if subject.inverted:
        gates = [gate.inverse() for gate in reversed(gates)]
    work = levels.qubits - subject.width
    registers = qasm.named_registers(subject.circuit) + [("work", work)] * (work > 0)
    return native.pieces(gates, registers, format)


def _multiplexors(placed: Placed) -> Iterator[Multiplexor]:
    part, qubits, inverted, controls, values = placed
    matrices = matrices_of(part, inverted)
    size = matrices.shape[-1]
    padded = np.tile(np.eye(size, dtype=complex), (*[2] * len(controls), len(matrices), 1, 1))
    padded[values] = matrices
    padded = padded.reshape(-1, size, size)
    if is_multiplexed(part):
        yield Multiplexor(padded, [*controls, *qubits])
    else:
        yield from as_multiplexors(padded, controls, qubits)
