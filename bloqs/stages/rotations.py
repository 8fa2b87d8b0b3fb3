"""Gates by an angle in a register, built from phase gates as in the paper."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from attrs import frozen
from qualtran.bloqs.basic_gates import ZPowGate

from bloqs.arithmetic.amplitudes.gates import (
    ValueGate,
    phase_factors,
    plane_rotations,
    turns_of,
    y_to_z,
)
from bloqs.compiler import Builder, LibraryCircuit, Size, Wires, size
from bloqs.compiler.foreign import as_circuit
from bloqs.compiler.notation import Notation
from bloqs.engine.gates import CX, H, phase

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
# Stands for each bit of an angle in a symbolic call graph.
_ANY_BIT = sympy.Symbol("i", integer=True, positive=True)


@frozen(cache_hash=True)
class ControlledRy(LibraryCircuit):
    """Ry(4π/2^index) on `qubit` where `bit` is set, from two phase gates."""

    index: int = size(symbolic=True)
    controls = ("bit",)

    def inputs(self) -> Mapping[str, int]:
        return {"bit": 1, "qubit": 1}

    def define(self, c: Builder, bit: Wires, qubit: Wires) -> None:
        half = phase(Fraction(1, 1 << self.index))
        with c.within(lambda: y_to_z(c, qubit)):
            c.gate(half, *qubit)
            with c.within(lambda: c.gate(CX, *bit, *qubit)):
                c.gate(half.adjoint(), *qubit)

    @property
    def notation(self) -> Notation:
        angle = {1: "2π", 2: "π", 3: "π/2"}.get(self.index, f"π/2^{self.index - 2}")
        return Notation(label=f"Ry({angle})")

    def __str__(self) -> str:
        return f"Ry(4π/2^{self.index})"


@frozen(cache_hash=True)
class RotationLadder(ValueGate):
    """R: |θ>|0> → |θ>(cos 2πθ |0> + sin 2πθ |1>). The bit of weight 2^-i controls Ry(4π/2^i).

    Args:
        bits: The width of the fraction θ.

    Registers:
        value: θ.
        qubit: The qubit to turn.

    References:
        Batra, Chen, Jain and Zhang: the controlled rotation R.
    """

    bits: int = size(symbolic=True)
    stage = "rotations"
    controls = ("value",)
    part_names = ("R",)

    def inputs(self) -> Mapping[str, int]:
        return {"value": self.bits, "qubit": 1}

    def define(self, c: Builder, value: Wires, qubit: Wires) -> None:
        for index, bit in zip(range(self.bits, 0, -1), value, strict=True):
            c.call(ControlledRy(index), bit=[bit], qubit=qubit)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {ControlledRy(_ANY_BIT): self.bits}

    def symbolic_work(self) -> Size:
        return 0

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        return plane_rotations(turns_of(values, self.bits))

    @property
    def notation(self) -> Notation:
        turned = "cos 2πθ |0⟩ + sin 2πθ |1⟩"
        return Notation(kets={"value": ("|θ⟩", "|θ⟩"), "qubit": ("|0⟩", turned)})

    def __str__(self) -> str:
        return "R"


@frozen(cache_hash=True)
class PhaseGates(ValueGate):
    """|u> → e^(2πi·u)|u>, by one phase gate a bit.

    Args:
        bits: The width of the fraction u.

    Registers:
        value: u.

    References:
        Batra, Chen, Jain and Zhang: the random phases procedure.
    """

    bits: int = size(symbolic=True)
    stage = "phases"
    part_names = ("P", "phases")

    def inputs(self) -> Mapping[str, int]:
        return {"value": self.bits}

    def define(self, c: Builder, value: Wires) -> None:
        for index, bit in enumerate(reversed(value), 1):
            c.gate(phase(Fraction(1, 1 << index)), bit)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        # The first three bits take Z, S and T.
        named = {
            phase(Fraction(1, 2 << i)): sympy.Min(1, sympy.Max(0, self.bits - i)) for i in range(3)
        }
        return {**named, as_circuit(ZPowGate(2 ** (1 - _ANY_BIT))): sympy.Max(0, self.bits - 3)}

    def symbolic_work(self) -> Size:
        return 0

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        return phase_factors(values, self.bits)

    @property
    def notation(self) -> Notation:
        return Notation(kets={"value": ("|u⟩", "e^{2πiu}|u⟩")})

    def __str__(self) -> str:
        return "P"


@frozen(cache_hash=True)
class EvenSplit(ValueGate):
    """A level that is a bare Hadamard."""

    stage = "rotations"
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"qubit": 1}

    def define(self, c: Builder, qubit: Wires) -> None:
        c.gate(H, *qubit)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        return np.broadcast_to(HADAMARD, (len(values), 2, 2))

    def __str__(self) -> str:
        return "H"
