"""Gates that a value in a register controls, and their matrices."""

from collections.abc import Sequence

import numpy as np

from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import H, S


class ValueGate(LibraryCircuit):
    """A gate that a register `value` controls: on a register `qubit`, or a phase if it has none."""

    changed_registers = ("qubit", "gradient")

    @property
    def gradient_bits(self) -> int:
        """The width of the phase gradient that it adds into, if any."""
        return self.inputs().get("gradient", 0)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        """Its 2×2 or 1×1 matrix for each value, in double precision."""
        raise NotImplementedError


def turns_of(values: Sequence[int], bits: int) -> np.ndarray:
    return np.array([value / (1 << bits) for value in values])


def y_to_z(c: Builder, qubit: Wires) -> None:
    """The change of basis within which a rotation about Z is one about Y."""
    c.gate(S.adjoint(), *qubit)
    c.gate(H, *qubit)


def plane_rotations(turns: np.ndarray) -> np.ndarray:
    """The matrices that take |0> to cos 2πθ |0> + sin 2πθ |1>."""
    cos, sin = np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
    return np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)


def phase_factors(values: Sequence[int], bits: int) -> np.ndarray:
    """e^(2πi·u) for the fraction u in the low `bits` bits of each value."""
    turns = turns_of([value % (1 << bits) for value in values], bits)
    return np.exp(2j * np.pi * turns).reshape(-1, 1, 1)
