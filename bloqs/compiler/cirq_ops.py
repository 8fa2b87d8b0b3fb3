"""A stream of elementary gates as stock Cirq operations."""

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from functools import cache

import cirq

from bloqs.engine.gates import AND, CCX, CSWAP, CX, CZ, GATES, HADAMARDS, Gate, H, Kind, X, Z
from bloqs.engine.stream import GateStream


class Special(Enum):
    """Operations that are no elementary gate. Feedback reads one earlier measurement."""

    MEASURE = "measure"
    CZ_IF_ONE = "cz"
    Z_IF_ONE = "z"
    X_IF_ONE = "x"
    IDLE = "idle"


Instruction = Gate | Special
FEEDBACK = (Special.CZ_IF_ONE, Special.Z_IF_ONE, Special.X_IF_ONE)
# Measuring a value in the X basis leaves the phase (-1)^value if the outcome is 1.
_SPELLED: dict[Kind, tuple[Instruction, ...]] = {
    Kind.UNAND: (H, Special.MEASURE, Special.CZ_IF_ONE, Special.X_IF_ONE),
    Kind.ERASE: (H, Special.MEASURE, Special.X_IF_ONE),
    Kind.Z_IF: (Special.Z_IF_ONE,),
    Kind.CZ_IF: (Special.CZ_IF_ONE,),
}

_GATES: dict[Instruction, cirq.Gate] = {
    X: cirq.X,
    Z: cirq.Z,
    CX: cirq.CNOT,
    CZ: cirq.CZ,
    AND: cirq.TOFFOLI,
    CCX: cirq.TOFFOLI,
    CSWAP: cirq.CSWAP,
    **{GATES[kind]: cirq.H for kind in HADAMARDS},
    Special.CZ_IF_ONE: cirq.CZ,
    Special.Z_IF_ONE: cirq.Z,
    Special.X_IF_ONE: cirq.X,
    Special.IDLE: cirq.I,
}


def spelled(gate: Gate) -> Sequence[Instruction]:
    return _SPELLED.get(gate.kind, (gate,))


def key_name(measurement: int) -> str:
    return f"unand_{measurement}"


def width_of(instruction: Instruction) -> int:
    return cirq.num_qubits(_GATES[instruction]) if instruction in _GATES else 1


def operation(instruction: Instruction, qubits: Sequence[cirq.Qid], key: str) -> cirq.Operation:
    if instruction is Special.MEASURE:
        return cirq.MeasurementGate(1, key).on(*qubits)
    if isinstance(instruction, Gate) and instruction not in _GATES:
        return cirq.ZPowGate(exponent=float(2 * instruction.turns)).on(*qubits)
    plain = _GATES[instruction].on(*qubits)
    return plain.with_classical_controls(key) if instruction in FEEDBACK else plain


def instructions(
    stream: GateStream, words: Mapping[Gate, Sequence[Gate]]
) -> Iterator[tuple[Instruction, tuple[int, ...], int]]:
    """Each operation with its qubits, and the number of the measurement that it makes or reads.

    A rotation in `words` is spelled out.
    """
    widths = {kind: width_of(gate) for kind, gate in GATES.items()}
    idle, latest, held = set(range(stream.qubit_count)), -1, dict[int, int]()

    @cache
    def phase_gates(index: int, sign: int) -> Sequence[Gate]:
        gate = stream.phase(index, sign)
        return [] if gate.is_global else words.get(gate, [gate])

    for chunk in stream:
        for kind, a, b, c in chunk.tolist():
            parts: Sequence[Instruction] = _SPELLED.get(kind, ())
            places: Sequence[tuple[int, ...]]
            if kind == Kind.UNAND:
                places, number = [(c,), (c,), (a, b), (c,)], (latest := latest + 1)
            elif kind == Kind.ERASE:
                places, number = [(a,)] * 3, (latest := latest + 1)
                held[b] = latest
            elif parts:
                places, number = ([(a,)], held[b]) if kind == Kind.Z_IF else ([(a, b)], held[c])
            elif kind == Kind.PHASE:
                parts = phase_gates(b, c)
                places, number = [(a,)] * len(parts), -1
            elif kind != Kind.FREE:
                parts, places, number = [GATES[kind]], [(a, b, c)[: widths[kind]]], -1
            else:
                continue
            for part, qubits in zip(parts, places, strict=True):
                if idle:
                    idle.difference_update(qubits)
                yield part, qubits, number
    # A Cirq circuit has only the qubits that something acts on.
    for qubit in sorted(idle):
        yield Special.IDLE, (qubit,), -1
