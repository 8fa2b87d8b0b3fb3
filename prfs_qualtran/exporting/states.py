"""Only the state that a generator makes from zero, in half the CNOTs of its levels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bloqs.engine import progress
from prfs_qualtran.cirq_circuits.multiplexors import preparing_gates
from prfs_qualtran.exporting import native, qasm
from prfs_qualtran.ideal import ideal_state
from prfs_qualtran.simulation.runs import checked_run, ideal_nodes
from prfs_qualtran.subjects import Subject
from prfs_qualtran.support.memory import check_memory

# For each amplitude: three rotations and a CNOT.
_MOST_GATES = 4
_AFTER_SUCCESS = "This is the state after a success of a heralded generator, so it has no flag."


def _most_gates(subject: Subject) -> int:
    if not (subject.is_generator or subject.flag_bits):
        raise ValueError(
            f"the depth state needs a generator with no adjoint or control, not {subject.circuit}: "
            "use the depth level or gate"
        )
    return _MOST_GATES << subject.width - subject.flag_bits


def most_bytes(subject: Subject, format: str) -> int:
    return native.BYTES_WRITTEN[format] * _most_gates(subject)


def pieces(subject: Subject, format: str) -> Iterator[str]:
    held = native.BYTES_HELD[format] * _most_gates(subject)
    check_memory(held, f"the state of {subject.circuit}", "choose a smaller instance")
    gates, registers = preparing_gates(_states(subject)), qasm.named_registers(subject.circuit)
    if subject.flag_bits:
        return native.pieces(gates, registers[:-1], format, _AFTER_SUCCESS)
    return native.pieces(gates, registers, format)


def _states(subject: Subject) -> np.ndarray:
    """A row for each input: its definition if there is one, and otherwise what the levels make."""
    if not subject.construction:
        inputs = subject.generator.x_bits if subject.is_generator else 0
        return checked_run(subject, "cirq", None).after_success()[0].reshape(1 << inputs, -1)
    run = checked_run(subject, "ideal", None)
    count = partial(progress.advance, "nodes", 1, ideal_nodes(run))
    return np.array([ideal_state(*subject.reference, x, on_node=count) for x in run.inputs])
