"""Rotations by addition into a phase-gradient register (Gidney, arXiv:1709.06648).

The register Σ_k e^(-2πi·k/2^w)|k> is an eigenstate of addition: adding a leaves it as it is and
gives the phase a/2^w of a turn. Its top bits are a smaller register of the same kind.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction

import numpy as np
from attrs import frozen

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.words.add import ControlledAdd, add, add_signed_unless
from bloqs.compiler import Builder, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import H_OPEN, H, phase
from bloqs.stages.rotations import HADAMARD, ValueGate, phase_factors, plane_rotations, y_to_z


@frozen(cache_hash=True)
class PhaseGradient(LibraryCircuit):
    """Creates the register `out`."""

    bits: int
    stage = "rotations"
    part_names = ("gradient",)
    per_level = False

    def inputs(self) -> Mapping[str, int]:
        return {}

    def define(self, c: Builder) -> Outputs:
        out = c.allocate(self.bits)
        c.each(H_OPEN, out)
        for index, wire in enumerate(reversed(out), 1):
            c.gate(phase(Fraction(-1, 1 << index)), wire)
        return {"out": out}

    def __str__(self) -> str:
        return "Gradient"


def lent_gradient(c: Builder, bits: int) -> AbstractContextManager[Wires]:
    """A phase gradient for the length of a block. Whoever needs fewer bits takes its top ones."""
    return c.within(lambda: c.compute(PhaseGradient(bits)) if bits else ())


@frozen(cache_hash=True)
class PolarRotation(ValueGate):
    """H · P(2πV) · Ry(γ) on `qubit`, for `value = (γ/4π) ‖ V`."""

    angle_format: Format
    turn_bits: int
    stage = "rotations"
    controls = ("value",)
    part_names = ("R",)

    def inputs(self) -> Mapping[str, int]:
        return {
            "value": self.angle_format.bits + self.turn_bits,
            "qubit": 1,
            "gradient": max(self.angle_format.fraction_bits, self.turn_bits),
        }

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        turn, half_angle = value[: self.turn_bits], value[self.turn_bits :]
        with c.within(lambda: y_to_z(c, qubit)):
            # Rz(γ) gives |0> the phase -γ/2, and |1> the phase γ/2.
            top = gradient[-self.angle_format.fraction_bits :]
            add_signed_unless(c, qubit[0], half_angle, top, opposite=True)
        c.call(ControlledAdd(len(turn)), ctrl=qubit, a=turn, b=gradient[-len(turn) :])
        c.gate(H, *qubit)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        half_angles = [float(self.angle_format.value(value >> self.turn_bits)) for value in values]
        matrices = plane_rotations(np.array(half_angles)).astype(complex)
        turns = [value % (1 << self.turn_bits) for value in values]
        matrices[:, 1:] *= phase_factors(turns, self.turn_bits)
        return HADAMARD @ matrices

    def __str__(self) -> str:
        return "H·P·Ry"


@frozen(cache_hash=True)
class GradientPhase(ValueGate):
    """|u> → e^(2πi·u)|u>, for a fraction u of `bits` bits."""

    bits: int
    stage = "phases"
    part_names = ("P", "phases")

    def inputs(self) -> Mapping[str, int]:
        return {"value": self.bits, "gradient": self.bits}

    def define(self, c: Builder, value: Wires, gradient: Wires) -> None:
        add(c, value, gradient)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        return phase_factors(values, self.bits)

    def __str__(self) -> str:
        return "P"
