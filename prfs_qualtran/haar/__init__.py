"""Statistics that compare a construction with Haar-random states. See docs/statistics.md."""

from prfs_qualtran.haar.experiment import stats
from prfs_qualtran.haar.report import Comparison, Figure, Statistics

__all__ = ["Comparison", "Figure", "Statistics", "stats"]
