"""The polar construction: the paper's tree with no rejection sampling. See docs/polar.md."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import frozen

from bloqs.arithmetic.amplitudes.gates import ValueGate, phase_factors
from bloqs.arithmetic.amplitudes.gradient import GradientPhase, PhaseGradient, rotate, rotations_by
from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.words.add import ControlledAdd
from bloqs.compiler import Builder, Circuit, Wires
from bloqs.engine.gates import H
from bloqs.oracles.calls import OracleCall
from bloqs.samplers.polar_angle import SAMPLER_PARTS
from bloqs.samplers.polar_budget import PolarPlan, polar_plan
from bloqs.stages.base import Approximate, Tree
from bloqs.stages.node_value import NodeValue
from bloqs.stages.rotations import HADAMARD, EvenSplit
from bloqs.stages.steps import Source, Step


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
        rotate(c, half_angle, self.angle_format.fraction_bits, qubit, gradient)
        c.call(ControlledAdd(len(turn)), ctrl=qubit, a=turn, b=gradient[-len(turn) :])
        c.gate(H, *qubit)

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        matrices = rotations_by([value >> self.turn_bits for value in values], self.angle_format)
        matrices[:, 1:] *= phase_factors(values, self.turn_bits)
        return HADAMARD @ matrices

    def __str__(self) -> str:
        return "H·P·Ry"


@frozen(cache_hash=True, kw_only=True)
class PolarState(Approximate, Tree):
    """Σ α_x |x>|0> → Σ α_x |x>|ψ_x>, where level t makes its qubit H · P(2πV) · Ry(γ) |0>.

    For every f and x the state is within 2^(-λ/2) of ψ_x, unless a node has U < 2^-(n+m+λ). Even
    then the work qubits return to zero.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.

    References:
        Ulrich (1984) for the law of a level. The construction is ours: docs/polar.md.
    """

    @property
    def plan(self) -> PolarPlan:
        return polar_plan(self.n, self.m, self.lam)

    def parts(self) -> Sequence[type[Circuit]]:
        gates = [PolarRotation, GradientPhase, PhaseGradient]
        return [NodeValue, *self._tables(), *gates, OracleCall, *self.oracle.parts, *SAMPLER_PARTS]

    def sources(self) -> Iterator[Source]:
        for t, sampler in enumerate(self.plan.samplers):
            if sampler:
                yield self._or_table(
                    NodeValue(self.function, self.n, t, sampler.tape_bits, sampler)
                )
        yield self._or_table(NodeValue(self.function, self.n, self.n, self.plan.phase_bits))

    def levels(self) -> Sequence[Step]:
        # No circuit is built whose errors do not add up to its promise.
        _ = self.error_budget
        *angles, phases = self.sources()
        samplers = list(filter(None, self.plan.samplers))
        steps = [Step(t, None, EvenSplit()) for t in range(self.n - len(samplers))]
        for source, sampler in zip(angles, samplers, strict=True):
            gate = PolarRotation(sampler.angle.out_format, sampler.turn_bits)
            steps.append(Step(source.t, source, gate))
        return [*steps, Step(self.n, phases, GradientPhase(self.plan.phase_bits))]

    def __str__(self) -> str:
        return self._label("Polar")
