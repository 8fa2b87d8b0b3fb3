"""Amplitude amplification of a flag that is turned by an angle of the basis state."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import count

import numpy as np
from attrs import frozen
from flint import arb

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.arithmetic.constants import ball, nearest_fraction, working_precision
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires, size
from bloqs.engine.gates import AND, CZ, H, X, Z
from bloqs.engine.record import Port, Role


@frozen(cache_hash=True)
class ZeroReflection(ValueGate):
    """Gives the sign -1 to the value 0, for two Toffolis fewer than it has bits."""

    bits: int = size(2)
    stage = "amplification"
    part_names = ("reflection",)
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"value": self.bits}

    def define(self, c: Builder, value: Wires) -> None:
        # Each And joins two earlier nodes, so the last two nodes cover all the bits.
        nodes = [*value, *c.reserve(self.bits - 2)]

        def tree() -> None:
            c.each(X, value)
            c.each(AND, nodes[:-2:2], nodes[1:-2:2], nodes[self.bits :])

        with c.within(tree):
            c.gate(CZ, *nodes[-2:])

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        return np.where(np.array(values) == 0, -1.0, 1.0).reshape(-1, 1, 1)

    def __str__(self) -> str:
        return "1 − 2|0⟩⟨0|"


@frozen(cache_hash=True)
class Amplification(LibraryCircuit):
    """Takes |0>|0> to c·|ψ>|0> plus a part on which `failed` is 1, where ψ_z ∝ sin θ_z.

    With sin φ the root mean square of sin θ_z, c = sin((2·rounds + 1)·φ). A rotation, a Z and its
    inverse are one rotation by twice the angle, so θ_z is computed only `rounds` + 1 times.

    Args:
        turn: Keeps z, and takes its register `qubit` from |0> to cos θ_z |0> + sin θ_z |1> by a
            plane rotation. It may then give z a phase, which ψ_z gets.
        double_turn: The plane rotation by exactly 2θ_z, on the same registers.
        superposed: The names of the registers that hold z.
        rounds: How many times to amplify.

    Registers:
        failed: The turns' `qubit`. Their other registers pass through under their own names.
    """

    turn: Circuit
    double_turn: Circuit
    superposed: tuple[str, ...]
    rounds: int = size(0)
    part_names = ("amplification",)
    per_level = False

    def inputs(self) -> Mapping[str, int]:
        widths = {port.name: port.width for port in self.turn.ports}
        return {name: bits for name, bits in widths.items() if name != "qubit"} | {"failed": 1}

    def _role_of(self, name: str) -> Role:
        roles = {port.name: port.role for port in self.turn.ports if port.name != "qubit"}
        return Role.CHANGED if name in self.superposed else roles.get(name, Role.CHANGED)

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def define(self, c: Builder, /, failed: Wires, **registers: Wires) -> None:
        z = [wire for name in self.superposed for wire in registers[name]]
        c.each(H, z)
        for _ in range(self.rounds):
            c.call(self.double_turn, qubit=failed, **registers)
            # This is -Z. Its sign makes c positive, whatever the number of rounds.
            for gate in (X, Z, X):
                c.each(gate, failed)
            with c.within(lambda: c.each(H, z)):
                c.call(ZeroReflection(len(z) + 1), value=[*failed, *z])
        c.call(self.turn, qubit=failed, **registers)
        c.each(X, failed)

    def __str__(self) -> str:
        return "Amplify"


def exact_scale(rounds: int, bits: int) -> Fraction:
    """1/sin φ, to `bits` fraction bits, for the φ at which so many rounds make c = 1."""
    with working_precision(bits + 2 * rounds.bit_length()):
        return nearest_fraction(1 / (arb.pi() / (4 * rounds + 2)).sin(), bits)


def fewest_rounds(scale: Fraction, shortfall: Fraction = Fraction(0)) -> int:
    """The least k with (2k + 1)·φ provably at least π/2 - `shortfall`, for sin φ = 1/`scale`."""
    if scale <= 1:
        return 0
    with working_precision(0):
        angle, goal = ball(1 / scale).asin(), arb.pi() / 2 - ball(shortfall)
        return next(k for k in count() if (2 * k + 1) * angle >= goal)
