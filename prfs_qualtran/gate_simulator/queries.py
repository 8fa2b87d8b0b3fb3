"""The circuit of elementary gates that a Cirq gate stands for, if it is one of ours."""

from collections.abc import Mapping
from typing import Any

from attrs import frozen
from qualtran import Bloq, Side
from qualtran.cirq_interop import BloqAsCirqGate

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.arithmetic.amplitudes.gradient import lent_gradient
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires
from bloqs.compiler.foreign import as_circuit
from bloqs.compiler.forms import XorInto
from bloqs.stages.steps import Level, XorSource
from prfs_qualtran.cirq_circuits.gates import ByValueGate, LevelGate, XorValueGate

# Up to this width, a gate that is not ours is applied as its matrix.
MOST_MATRIX_QUBITS = 8


def circuit_of_gate(gate: Any) -> Circuit | None:
    if isinstance(gate, XorValueGate):
        return gate.source if isinstance(gate.source, XorSource) else XorInto(gate.source)
    if isinstance(gate, LevelGate | ByValueGate):
        circuit = Level(gate.step) if isinstance(gate, LevelGate) else _ByValue(gate.gate)
        return circuit.adjoint() if gate.inverted else circuit
    bloq = gate.bloq if isinstance(gate, BloqAsCirqGate) else gate
    if isinstance(bloq, Circuit):
        return bloq
    if not isinstance(bloq, Bloq) or any(reg.side is not Side.THRU for reg in bloq.signature):
        return None
    # Qualtran's wrappers, such as Power or a control on several qubits, can hold one of ours.
    circuit = as_circuit(bloq)
    wide = bloq.signature.n_qubits() > MOST_MATRIX_QUBITS
    return circuit if wide or not circuit.summary.tally.opaque_calls else None


@frozen(cache_hash=True)
class _ByValue(LibraryCircuit):
    gate: ValueGate

    def inputs(self) -> Mapping[str, int]:
        return {name: bits for name, bits in self.gate.inputs().items() if name != "gradient"}

    def define(self, c: Builder, **wires: Wires) -> None:
        with lent_gradient(c, self.gate.gradient_bits) as gradient:
            c.call(self.gate, **wires, gradient=gradient)

    def __str__(self) -> str:
        return str(self.gate)
