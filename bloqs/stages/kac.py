"""A parallel Kac's walk, which scrambles any state. See docs/kac.md."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from attrs import frozen

from bloqs.arithmetic.amplitudes.gates import ValueGate, phase_factors
from bloqs.arithmetic.amplitudes.gradient import GradientPhase, PhaseGradient, rotate, rotations_by
from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.select import Select
from bloqs.compiler import Builder, Circuit, Wires
from bloqs.engine.gates import CX, CZ, Z
from bloqs.oracles.black_box import BlackBox
from bloqs.oracles.calls import OracleCall
from bloqs.oracles.interface import Oracle
from bloqs.oracles.table import MAX_FILL_BITS, KeyedTable
from bloqs.samplers.kac_plan import KacPlan, kac_plan
from bloqs.samplers.polar_angle import SAMPLER_PARTS
from bloqs.stages.base import Approximate
from bloqs.stages.node_value import NodeValue
from bloqs.stages.pairing import Pairing, masks_of
from bloqs.stages.steps import Step


@frozen(cache_hash=True)
class PairAngles(NodeValue):
    def __str__(self) -> str:
        return "(θ,α,β)"


@frozen(cache_hash=True)
class PairRotation(ValueGate):
    """For `value = (θ/2π) ‖ low ‖ α ‖ β`: the phases α and β on `qubit`, and then a rotation.

    The rotation is by θ, or by π/2 - θ where `low` is set.
    """

    angle_format: Format
    phase_bits: int
    stage = "rotations"
    controls = ("value",)
    part_names = ("R",)

    def inputs(self) -> Mapping[str, int]:
        return {
            "value": self.angle_format.bits + 1 + 2 * self.phase_bits,
            "qubit": 1,
            "gradient": max(self.angle_format.fraction_bits, self.phase_bits),
        }

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        bits = self.phase_bits
        beta, alpha, (low, *angle) = value[:bits], value[bits : 2 * bits], value[2 * bits :]
        with c.lend(Select(bits), choice=qubit, a=alpha, b=beta) as chosen:
            add(c, chosen, gradient[-bits:])
        # The rotation by π/2 - θ is -Z·R(θ)·X.
        c.gate(CX, low, *qubit)
        rotate(c, angle, self.angle_format.fraction_bits, qubit, gradient)
        c.gate(CZ, low, *qubit)
        c.gate(Z, low)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        bits = self.phase_bits
        matrices = rotations_by([value >> 2 * bits + 1 for value in values], self.angle_format)
        low = np.array([value >> 2 * bits & 1 for value in values], bool)
        matrices[low] = matrices[low][:, :, ::-1] * [[-1], [1]]
        matrices[:, :, :1] *= phase_factors([value >> bits for value in values], bits)
        matrices[:, :, 1:] *= phase_factors(values, bits)
        return matrices

    def __str__(self) -> str:
        return "R·P"


@frozen(cache_hash=True, kw_only=True)
class KacState(Approximate):
    """Σ α_x |x>|φ> → Σ α_x |x> W_x|φ>, for a walk W_x that makes any fixed φ close to Haar-random.

    ψ_x is W_x|0>. Each step pairs z with z ⊕ s, and turns each pair by a random unitary.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n qubits to scramble.

    References:
        The walk is that of Lu, Qin, Song, Yao and Zhao. The pairing by XOR, the parameters and the
        bound are ours: docs/kac.md.
    """

    has_levels = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        steps, stride = self.plan.steps, self.plan.stride
        # Each step squeezes its rows afresh, from the start of their streams.
        squeezed = stride * steps**2 // 2 << self.x_bits + self.n - 1
        if isinstance(self.oracle, KeyedTable) and squeezed > MAX_FILL_BITS:
            raise ValueError(
                f"filling the tables of {steps} steps from a key takes over "
                f"2^{MAX_FILL_BITS.bit_length() - 1} bits of its streams: lower n, m or λ, "
                "or use a PRF"
            )
        self.pairings(self.oracle)

    @property
    def plan(self) -> KacPlan:
        return kac_plan(self.n, self.lam)

    def pairings(self, oracle: Oracle) -> Sequence[Pairing]:
        return [Pairing(self.n, mask) for mask in masks_of(oracle, self.n, self.plan.steps)]

    def parts(self) -> Sequence[type[Circuit]]:
        gates = [Pairing, PairRotation, GradientPhase, PhaseGradient]
        return [PairAngles, *self._tables(), *gates, OracleCall, *self.oracle.parts, *SAMPLER_PARTS]

    def define(self, c: Builder, x: Wires, state: Wires) -> None:
        n, sampler = self.n, self.plan.sampler
        # A black box is charged for the bits that a step uses, wherever in the stream they lie.
        stride = 0 if isinstance(self.oracle, BlackBox) else self.plan.stride
        angles = partial(PairAngles, self.function, n, n - 1, sampler.tape_bits, sampler)
        gate = PairRotation(sampler.angle.out_format, sampler.phase_bits)
        walk = [
            Step(n - 1, self._or_table(angles(j * stride)), gate) for j in range(self.plan.steps)
        ]
        words = self._or_table(NodeValue(self.function, n, n, sampler.phase_bits))
        phases = Step(n, words, GradientPhase(sampler.phase_bits))
        with self.stepping(c, x, [*walk, phases]) as shared:
            for step, pairing in zip(walk, self.pairings(self.oracle), strict=True):
                # As a bloq of its own, a step keeps its junk out of this long record.
                turn, registers = shared.as_circuit(step)
                with c.within(partial(c.call, pairing, state=state)):
                    c.call(turn, **registers, prefix=state[:-1], qubit=state[-1:])
            shared.apply(phases, state, ())

    def __str__(self) -> str:
        return self._label("Kac")
