"""State vectors from three engines that share as little as they can."""

from typing import Any

import numpy as np
from qualtran import Bloq

from prfs_qualtran.simulation.runs import checked_run
from prfs_qualtran.subjects import examine

__all__ = ["simulate"]


def simulate(
    bloq: Bloq,
    *,
    engine: str = "cirq",
    x: int | None = None,
    initial_state: Any = None,
    after_success: bool = True,
) -> np.ndarray:
    """The state vector after `bloq`, big-endian over its registers.

    Args:
        bloq: A generator, a stage, or any bloq that holds generators. `gates` runs others too.
        engine: `cirq` runs `cirq.Simulator` on the levels. `gates` runs every elementary gate,
            and fails on a dirty work qubit. `ideal` evaluates the definition with no circuit.
        x: Gives the 2^n amplitudes of ψ_x. Without it, a generator starts from the uniform
            superposition of its inputs, and anything else from zero.
        initial_state: A vector to start from, over all the registers that `x` leaves. `ideal`
            takes one only for a scrambler.
        after_success: For a heralded bloq that starts from zero, give the state in which `failed`
            is 0, without that register. Otherwise the vector is over all the registers.
    """
    run = checked_run(examine(bloq), engine, x, initial_state)
    if after_success and initial_state is None:
        return run.after_success()[0]
    if run.subject.flag_bits and run.engine == "ideal":
        raise ValueError("only the state after a success has a definition: use cirq or gates")
    return run.state()
