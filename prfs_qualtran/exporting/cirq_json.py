"""Cirq's JSON, written an operation at a time."""

import json
from collections.abc import Iterator
from functools import lru_cache

import cirq

from bloqs.compiler import Circuit
from bloqs.compiler.cirq_ops import (
    FEEDBACK,
    Instruction,
    Special,
    instructions,
    key_name,
    operation,
    spelled,
    width_of,
)
from bloqs.engine.gates import Gate
from prfs_qualtran.cirq_circuits.gate_level import big_endian_stream
from prfs_qualtran.estimates.synthesis import Words

_OPEN_MOMENT = '{"cirq_type":"Moment","operations":[\n'
_NEXT_MOMENT = "]}," + _OPEN_MOMENT
_KEY = "KEY"
_LINES_A_PIECE = 1 << 12


def gate_bytes(circuit: Circuit, gate: Gate) -> int:
    """At most this much text is written for one gate."""
    steps = spelled(gate)
    summary = circuit.summary
    longest, key = [summary.qubits] * 3, key_name(summary.tally.measurements)
    return sum(len(_NEXT_MOMENT + _template(step).format(*longest, key=key)) for step in steps)


def pieces(circuit: Circuit, words: Words) -> Iterator[str]:
    """A moment ends at the first operation that does not fit it, so none is held in memory."""
    lines = ['{"cirq_type":"Circuit","moments":[']
    busy: set[int] = set()
    measured: set[int] = set()
    for action, qubits, measurement in instructions(big_endian_stream(circuit), words):
        if not busy:
            lines.append(_OPEN_MOMENT)
        elif busy.isdisjoint(qubits) and not (action in FEEDBACK and measurement in measured):
            lines.append(",\n")
        else:
            lines.append(_NEXT_MOMENT)
            busy.clear()
            measured.clear()
        busy.update(qubits)
        if action is Special.MEASURE:
            measured.add(measurement)
        lines.append(_template(action).format(*qubits, key=key_name(measurement)))
        if len(lines) >= _LINES_A_PIECE:
            yield "".join(lines)
            lines.clear()
    yield "".join(lines) + "]}" * bool(busy) + "]}\n"


@lru_cache(maxsize=1 << 12)
def _template(action: Instruction) -> str:
    """Cirq's own JSON for an operation, as a format string over its qubits and its key."""
    qubits = cirq.LineQubit.range(width_of(action))
    fields = json.loads(cirq.to_json(operation(action, qubits, _KEY)))
    text = json.dumps(fields, separators=(",", ":")).replace("{", "{{").replace("}", "}}")
    for qubit in qubits:
        text = text.replace(f'"x":{qubit.x}', f'"x":{{{qubit.x}}}')
    return text.replace(_KEY, "{key}")
