"""Many repetitions of one circuit. Those whose outcomes have agreed so far share their gates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from prfs_qualtran.gate_simulator.instructions import Instruction, is_plain_measurement, is_reset
from prfs_qualtran.gate_simulator.state import GateEngineState

# Each qubit whose measurement waits until after later mixing gates can double the branches.
_MOST_QUBITS_POSTPONED = 12


class _Group(NamedTuple):
    """Repetitions that go on from instruction `position`, with `outcome` there if that is set."""

    state: GateEngineState
    position: int
    shots: np.ndarray
    outcome: np.ndarray | None


def sample_records(
    state: GateEngineState, instructions: Sequence[Instruction], repetitions: int
) -> dict[str, np.ndarray]:
    """For each key, its bits by repetition, by instance of the key, and by qubit."""
    body, final = _without_final_measurements(instructions)
    records: dict[str, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    for end, shots in _final_states(state, body, repetitions):
        readings: dict[str, list[Any]] = defaultdict(list)
        for key, instances in end.classical_data.records.items():
            readings[str(key)] += [np.tile(bits, (len(shots), 1)) for bits in instances]
        drawn = end.sparse.draw(len(shots), end.prng)
        for op in final:
            bits = end.sparse.bits(end.get_axes(op.qubits))[drawn]
            readings[op.gate.key].append(bits ^ np.array(op.gate.full_invert_mask(), np.uint8))
        for name, instances in readings.items():
            records[name].append((shots, np.stack(instances, axis=1)))
    return {name: _gathered(groups, repetitions) for name, groups in records.items()}


def _without_final_measurements(
    instructions: Sequence[Instruction],
) -> tuple[list[Instruction], list[Any]]:
    """Takes out the measurements whose qubits and keys nothing else uses later."""
    body, final, used = [], [], set[Any]()
    mixing_follows, postponed = False, 0
    for instruction in reversed(instructions):
        action, needs = instruction.action, set[Any](instruction.qubits)
        needs.update(key for condition in instruction.conditions for key in condition.keys)
        if isinstance(action, cirq.Operation):
            needs |= cirq.measurement_keys_touched(action)
        cost = len(action.qubits) * mixing_follows
        affordable = postponed + cost <= _MOST_QUBITS_POSTPONED
        if is_plain_measurement(action) and used.isdisjoint(needs) and affordable:
            final.append(action)
            postponed += cost
        else:
            body.append(instruction)
            used |= needs
            mixing_follows |= bool(instruction.mixed)
    return body[::-1], final[::-1]


def _final_states(
    start: GateEngineState, instructions: Sequence[Instruction], repetitions: int
) -> Iterator[tuple[GateEngineState, np.ndarray]]:
    pending = [_Group(start, 0, np.arange(repetitions), None)]
    while pending:
        state, first, shots, outcome = pending.pop()
        state = state.copy()
        for position in range(first, len(instructions)):
            action = instructions[position].action
            if not state.holds(instructions[position]):
                continue
            if isinstance(action, cirq.Operation) and outcome is None and len(shots) > 1:
                (shots, outcome), *others = _split(state, action, shots)
                if others:
                    pending += [_Group(state, position, *other) for other in others]
                    state = state.copy()
            if outcome is not None:
                state.sparse.collapse(state.get_axes(action.qubits), outcome)
                outcome = None
            state.apply(action)
        yield state, shots


def _split(
    state: GateEngineState, op: cirq.Operation, shots: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray | None]]:
    """The repetitions by outcome; one by one where Cirq draws further numbers itself."""
    if not (is_plain_measurement(op) or is_reset(op)):
        return [(shot, None) for shot in shots[:, None]]
    bits = state.sparse.bits(state.get_axes(op.qubits))[state.sparse.draw(len(shots), state.prng)]
    outcomes, which = np.unique(bits, axis=0, return_inverse=True)
    return [(shots[which.ravel() == index], outcome) for index, outcome in enumerate(outcomes)]


def _gathered(groups: list[tuple[np.ndarray, np.ndarray]], repetitions: int) -> np.ndarray:
    """A loop can measure more often in one repetition than another: Cirq pads with zeros."""
    instances = max(bits.shape[1] for _, bits in groups)
    records = np.zeros((repetitions, instances, groups[0][1].shape[2]), np.uint8)
    for shots, bits in groups:
        records[shots, : bits.shape[1]] = bits
    return records
