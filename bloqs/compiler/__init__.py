"""How a circuit is written once, and what is derived from it. Internal to the project."""

from bloqs.compiler.builder import Builder, CircuitError, Outputs
from bloqs.compiler.circuit import Circuit, Columns
from bloqs.compiler.record import Tally, Wires
from bloqs.compiler.sizes import Size, size

__all__ = [
    "Builder",
    "Circuit",
    "CircuitError",
    "Columns",
    "Outputs",
    "Size",
    "Tally",
    "Wires",
    "size",
]
