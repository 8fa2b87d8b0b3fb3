"""The earlier constructions: Hadamards, then phases. Their distance from Haar ignores λ."""

from collections.abc import Sequence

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
    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.symbolic:
            raise ValueError("only the paper's construction takes symbolic sizes: give numbers")

    def parts(self) -> Sequence[type[Circuit]]:
        return [NodeValue, *self._tables(), PhaseGates, OracleCall, *self.oracle.parts]

    def _steps_with(self, bits: int) -> Sequence[Step]:
        phases = self._or_table(NodeValue(self.function, self.n, self.n, bits))
        hadamards = [Step(t, None, EvenSplit()) for t in range(self.n)]
        return [*hadamards, Step(self.n, phases, PhaseGates(bits))]


@frozen(cache_hash=True, kw_only=True)
class RandomPhaseState(_PhaseState):
    """Ji, Liu and Song's states, with phases of n bits. λ only sets the precision of synthesis."""

    def levels(self) -> Sequence[Step]:
        return self._steps_with(self.n)

    @property
    def notation(self) -> Notation:
        return Notation(widths=("n",))

    def __str__(self) -> str:
        return self._label("RandomPhase")


@frozen(cache_hash=True, kw_only=True)
class BinaryPhaseState(_PhaseState):
    """Brakerski and Shmueli's states, whose phases are signs."""

    def levels(self) -> Sequence[Step]:
        return self._steps_with(1)

    def __str__(self) -> str:
        return self._label("BinaryPhase")
