"""How a circuit is written once, and what is derived from it. See docs/own-bloqs.md.

The names in `__all__` are public. The others, and the modules, are internal to the project.
"""

from bloqs.compiler.builder import Builder
from bloqs.compiler.builder import Outputs as Outputs
from bloqs.compiler.checked import phase
from bloqs.compiler.circuit import Circuit
from bloqs.compiler.circuit import Function as Function
from bloqs.compiler.circuit import LibraryCircuit as LibraryCircuit
from bloqs.compiler.foreign import as_circuit
from bloqs.compiler.planner import within_qubits
from bloqs.compiler.sizes import Size as Size
from bloqs.compiler.sizes import size as size
from bloqs.engine.gates import CCX, CSWAP, CX, CZ, H, S, T, X, Z
from bloqs.engine.record import CircuitError
from bloqs.engine.record import Columns as Columns
from bloqs.engine.record import Tally as Tally
from bloqs.engine.record import Wires as Wires

__all__ = [
    "CCX",
    "CSWAP",
    "CX",
    "CZ",
    "Builder",
    "Circuit",
    "CircuitError",
    "H",
    "S",
    "T",
    "X",
    "Z",
    "as_circuit",
    "phase",
    "within_qubits",
]
