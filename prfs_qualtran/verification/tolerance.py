"""How far a correct circuit can be from the ideal engine. The catalogue says which applies."""

import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from prfs_qualtran.amplitudes import Path
from prfs_qualtran.ideal.streams import oracle_input
from prfs_qualtran.subjects import Subject


class PathBound(NamedTuple):
    error: Any
    # False where the construction promises nothing for a node on the path.
    promised: bool


class Excuse(NamedTuple):
    """A difference that the definition allows, and the amplitude `(mp, path)` that follows."""

    note: str
    amplitude: Callable[[Any, Path], Any]


class Tolerance:
    """For a circuit that follows its definition exactly."""

    # In Euclidean norm, on one input's state and so on any part of it.
    state_error: Any = None
    # Ends the sentence "Outside the promise: 3 paths …".
    unpromised = ""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject

    def of(self, path: Path) -> PathBound:
        return PathBound(0, True)

    def excuse(self, paths: Sequence[Path], rng: random.Random) -> Excuse | None:
        """Asked only if an amplitude is wrong."""
        return None


def node_input(n: int, t: int, path: Path) -> int:
    """What f is given at level `t` of a path. The phase is level n."""
    return oracle_input(n, path.x, t, path.z >> (n - t))
