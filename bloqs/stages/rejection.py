"""Gaussian amplitudes by quantum rejection sampling. See docs/rejection.md."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from attrs import evolve, frozen

from bloqs.arithmetic.amplitudes.amplification import Amplification, ZeroReflection
from bloqs.arithmetic.amplitudes.gates import ValueGate, phase_factors
from bloqs.arithmetic.amplitudes.gradient import PhaseGradient, rotate, rotations_by
from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.words.add import add
from bloqs.compiler import Builder, Circuit, Wires
from bloqs.oracles.calls import OracleCall
from bloqs.samplers.polar_angle import SAMPLER_PARTS
from bloqs.samplers.rejection_plan import RejectionPlan, rejection_plan
from bloqs.stages.base import Approximate, Heralded
from bloqs.stages.node_value import NodeValue
from bloqs.stages.steps import Step


@frozen(cache_hash=True)
class LeafAngle(NodeValue):
    def __str__(self) -> str:
        return "(θ,V)"


@frozen(cache_hash=True)
class FlagRotation(ValueGate):
    """For `value = (θ/2π) ‖ V`: turns `qubit` by θ with the phase V, or `doubled` by 2θ."""

    angle_format: Format
    turn_bits: int
    doubled: bool
    stage = "rotations"
    controls = ("value",)
    part_names = ("R",)

    @property
    def _read_as(self) -> Format:
        form = self.angle_format
        return evolve(form, fraction_bits=form.fraction_bits - self.doubled)

    def inputs(self) -> Mapping[str, int]:
        return {
            "value": self.angle_format.bits + self.turn_bits,
            "qubit": 1,
            "gradient": max(self.angle_format.fraction_bits, self.turn_bits),
        }

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        rotate(c, value[self.turn_bits :], self._read_as.fraction_bits, qubit, gradient)
        if not self.doubled:
            add(c, value[: self.turn_bits], gradient[-self.turn_bits :])

    def matrices(self, values: Sequence[int]) -> np.ndarray:
        matrices = rotations_by([value >> self.turn_bits for value in values], self._read_as)
        return matrices if self.doubled else matrices * phase_factors(values, self.turn_bits)

    def __str__(self) -> str:
        return "R(2θ)" if self.doubled else "P·R(θ)"


@frozen(cache_hash=True, kw_only=True)
class RejectionState(Approximate, Heralded):
    """One attempt: |x>|0>|0> → c_x·|x>|ψ_x>|0>, plus a part on which `failed` is 1. c_x is real.

    ψ_x is a normalized Gaussian vector. After a failure, reset `state` and `failed` and try again.
    Its bound is for classical inputs only.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.
        failed: One qubit, given at zero, and to be measured afterwards.

    References:
        The technique is Brakerski and Shmueli's (2020). The parameters, the amplification and the
        bound are ours: docs/rejection.md.
    """

    has_levels = False

    @property
    def plan(self) -> RejectionPlan:
        return rejection_plan(self.n, self.lam)

    @property
    def mean_success(self) -> Fraction:
        return self.plan.mean_success

    def parts(self) -> Sequence[type[Circuit]]:
        gates = [Amplification, ZeroReflection, FlagRotation, PhaseGradient]
        return [LeafAngle, *self._tables(), *gates, OracleCall, *self.oracle.parts, *SAMPLER_PARTS]

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.x_bits, "state": self.n, "failed": 1}

    def define(self, c: Builder, x: Wires, state: Wires, failed: Wires) -> None:
        n, sampler = self.n, self.plan.sampler
        source = self._or_table(LeafAngle(self.function, n, n, sampler.tape_bits, sampler))
        steps = [
            Step(n, source, FlagRotation(sampler.angle.out_format, sampler.turn_bits, doubled))
            for doubled in (False, True)
        ]
        with self.stepping(c, x, steps) as shared:
            (turn, registers), (double_turn, _) = map(shared.as_circuit, steps)
            amplification = Amplification(turn, double_turn, ("prefix",), self.plan.rounds)
            c.call(amplification, **registers, prefix=state, failed=failed)

    def __str__(self) -> str:
        return self._label("Rejection")
