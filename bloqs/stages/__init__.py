"""The generators and their stages. See docs/constructions.md."""

from bloqs.stages.baselines import BinaryPhaseState, RandomPhaseState
from bloqs.stages.kac import KacState
from bloqs.stages.paper import BetaAngle, RandomAmplitudes, RandomPhases, RandomState
from bloqs.stages.polar import PolarState
from bloqs.stages.postselection import PostSelectedState
from bloqs.stages.rejection import RejectionState
from bloqs.stages.rotations import PhaseGates, RotationLadder
from bloqs.stages.tree import TreeState

__all__ = [
    "BetaAngle",
    "BinaryPhaseState",
    "KacState",
    "PhaseGates",
    "PolarState",
    "PostSelectedState",
    "RandomAmplitudes",
    "RandomPhaseState",
    "RandomPhases",
    "RandomState",
    "RejectionState",
    "RotationLadder",
    "TreeState",
]
