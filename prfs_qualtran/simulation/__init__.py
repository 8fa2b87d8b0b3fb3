"""State vectors from three engines that share as little as they can."""

from typing import Any

import numpy as np
from qualtran import Bloq

from prfs_qualtran.simulation.runs import checked_run
from prfs_qualtran.subjects import examine

__all__ = ["simulate"]


def simulate(
    bloq: Bloq, *, engine: str = "cirq", x: int | None = None, initial_state: Any = None
) -> np.ndarray:
    """The state vector after `bloq`, big-endian over its registers.

    Args:
        bloq: A generator, a stage, or any bloq that holds generators. `gates` runs others too.
        engine: `cirq` runs `cirq.Simulator` on the levels. `gates` runs every elementary gate,
            and fails on a dirty work qubit. `ideal` evaluates the definition with no circuit.
        x: Gives the 2^n amplitudes of ψ_x. Without it, a generator starts from the uniform
            superposition of its inputs, and anything else from zero.
        initial_state: A vector over all the registers to start from, for `cirq` and `gates`.
    """
    return checked_run(examine(bloq), engine, x, initial_state).state()
