"""Statistics that compare a construction with Haar-random states. See docs/statistics.md."""

from prfs_qualtran.haar.collisions import Collisions, Hypothesis, collision_test
from prfs_qualtran.haar.experiment import stats
from prfs_qualtran.haar.report import Comparison, Figure, Statistics

__all__ = [
    "Collisions",
    "Comparison",
    "Figure",
    "Hypothesis",
    "Statistics",
    "collision_test",
    "stats",
]
