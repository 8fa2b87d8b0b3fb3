"""Rotations by addition into a phase-gradient register (Gidney, arXiv:1709.06648).

The register Σ_k e^(-2πi·k/2^w)|k> is an eigenstate of addition: adding a leaves it as it is and
gives the phase a/2^w of a turn. Its top bits are a smaller register of the same kind.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction

import numpy as np
from attrs import frozen

from bloqs.arithmetic.amplitudes.gates import (
    ValueGate,
    phase_factors,
    plane_rotations,
    turns_of,
    y_to_z,
)
from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.words.add import add, add_signed_unless
from bloqs.compiler import Builder, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import H_OPEN, phase


@frozen(cache_hash=True)
class PhaseGradient(LibraryCircuit):
    """Creates the register `out`. Its rotations may ask to be within 2^-precision."""

    bits: int
    precision: int | None = None
    stage = "rotations"
    part_names = ("gradient",)
    per_level = False

    def inputs(self) -> Mapping[str, int]:
        return {}

    def define(self, c: Builder) -> Outputs:
        out = c.allocate(self.bits)
        c.each(H_OPEN, out)
        for index, wire in enumerate(reversed(out), 1):
            c.gate(phase(Fraction(-1, 1 << index), self.precision), wire)
        return {"out": out}

    def __str__(self) -> str:
        return "Gradient"


def lent_gradient(
    c: Builder, bits: int, precision: int | None = None
) -> AbstractContextManager[Wires]:
    """A phase gradient for the length of a block. Whoever needs fewer bits takes its top ones."""
    return c.within(lambda: c.compute(PhaseGradient(bits, precision)) if bits else ())


def rotate(c: Builder, angle: Wires, fraction_bits: int, qubit: Wires, gradient: Wires) -> None:
    """|0> → cos 2πθ |0> + sin 2πθ |1>, for an angle θ in two's complement, by one addition."""
    with c.within(lambda: y_to_z(c, qubit)):
        # About Z, that rotation gives |0> the phase -θ, and |1> the phase θ.
        add_signed_unless(c, qubit[0], angle, gradient[-fraction_bits:], opposite=True)


def rotations_by(angles: Sequence[int], form: Format) -> np.ndarray:
    """The matrices of `rotate`, for the bit patterns of angles in `form`."""
    half = 1 << form.bits - 1
    signed = [(angle + half) % (2 * half) - half for angle in angles]
    return plane_rotations(turns_of(signed, form.fraction_bits)).astype(complex)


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
