"""Files of one-qubit gates and CNOTs, which hardware runs as they are."""

from collections.abc import Iterator

import cirq

from prfs_qualtran.cirq_circuits import circuit_on
from prfs_qualtran.cirq_circuits.multiplexors import Native
from prfs_qualtran.exporting import qasm

# The longest text of a gate, and a measured peak of memory with some margin.
BYTES_WRITTEN, BYTES_HELD = {"qasm": 48, "cirq": 300}, {"qasm": 300, "cirq": 3000}


def pieces(
    gates: list[Native], registers: qasm.Registers, format: str, *remarks: str
) -> Iterator[str]:
    """A remark is a comment in OpenQASM, and a tag of the circuit in Cirq."""
    names = qasm.qubit_names(registers)
    if format == "cirq":
        line = cirq.LineQubit.range(len(names))
        circuit = circuit_on(line, [gate.on(line) for gate in gates]).with_tags(*remarks)
        yield from (cirq.to_json(circuit, indent=None) or "", "\n")
        return
    yield qasm.header(registers)
    yield from (f"// {remark}\n" for remark in remarks)
    for name, qubits, radians in gates:
        angle = "" if radians is None else f"({radians + 0.0!r})"
        yield f"{name}{angle} {', '.join(names[qubit] for qubit in qubits)};\n"
