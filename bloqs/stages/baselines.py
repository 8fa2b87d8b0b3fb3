"""The earlier constructions: Hadamards, then phases. Their distance from Haar ignores λ."""

from collections.abc import Sequence
from fractions import Fraction

from attrs import frozen

from bloqs.compiler import Circuit
from bloqs.compiler.notation import Notation
from bloqs.oracles.calls import OracleCall
from bloqs.stages.base import Tree
from bloqs.stages.node_value import NodeValue
from bloqs.stages.rotations import EvenSplit, PhaseGates
from bloqs.stages.steps import Step


@frozen(cache_hash=True, kw_only=True)
class _PhaseState(Tree):
    synthesis_share = Fraction(1)

    def parts(self) -> Sequence[type[Circuit]]:
        return [NodeValue, *self._tables(), PhaseGates, OracleCall, *self.oracle.parts]

    def _steps_with(self, bits: int) -> Sequence[Step]:
        phases = self._or_table(NodeValue(self.function, self.n, self.n, bits))
        hadamards = [Step(t, None, EvenSplit()) for t in range(self.n)]
        return [*hadamards, Step(self.n, phases, PhaseGates(bits))]


@frozen(cache_hash=True, kw_only=True)
class RandomPhaseState(_PhaseState):
    """Equal magnitudes, with phases of n bits. λ only sets the precision of synthesis.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.

    References:
        Ji, Liu and Song (2018).
    """

    def levels(self) -> Sequence[Step]:
        return self._steps_with(self.n)

    @property
    def notation(self) -> Notation:
        return Notation(widths=("n",))

    def __str__(self) -> str:
        return self._label("RandomPhase")


@frozen(cache_hash=True, kw_only=True)
class BinaryPhaseState(_PhaseState):
    """Equal magnitudes, with random signs. λ has no effect.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.

    References:
        Brakerski and Shmueli (2019).
    """

    def levels(self) -> Sequence[Step]:
        return self._steps_with(1)

    def __str__(self) -> str:
        return self._label("BinaryPhase")
