"""Runs a generator gate by gate, and holds it to the definition and to its estimate."""

import random

from qualtran import Bloq

from prfs_qualtran.amplitudes import MOST_GATES, check_table_fits
from prfs_qualtran.catalogue import resolved
from prfs_qualtran.subjects import examine_generator
from prfs_qualtran.support.numbers import as_integer, shown
from prfs_qualtran.verification.interference import verify_interfering
from prfs_qualtran.verification.report import Verification
from prfs_qualtran.verification.whole import verify_whole

__all__ = ["Verification", "verify"]

_MOST_GATES_RUN_WHOLE = MOST_GATES
_MOST_PATHS = 1 << 20


def verify(bloq: Bloq, *, paths: int = 256, seed: int | None = None) -> Verification:
    """Runs every gate of a generator on random paths (x, z), and reports what it found.

    Each amplitude is compared with the ideal engine's, every work qubit must return to zero, x must
    come back unchanged, and the gates and qubits that ran must equal `estimate`'s. A `paper`
    circuit of over 4e10 gates has components run at their true width instead: as printed each
    distinct one, and in the lean form as many whole levels as there is time for. `rejection` and
    `kac` have whole states compared while 2^n is at most `paths` or 256, and components beyond
    that. A fault is no exception: read `ok` and `faults`.

    Args:
        bloq: A generator, from `circuit_gen`.
        paths: How many paths to run; an instance with no more than that has all of them run. A
            component gets at most this many inputs.
        seed: Fixes the choice of paths, which is otherwise fresh each time.
    """
    subject = examine_generator(bloq, "verify")
    paths = as_integer(paths, "paths")
    if not 1 <= paths <= _MOST_PATHS:
        raise ValueError(f"paths = {shown(paths)} is out of range: use 1 to {_MOST_PATHS}")
    rng = random.Random(None if seed is None else as_integer(seed, "seed"))
    check_table_fits(subject.generator)
    entry = subject.construction
    if entry and entry.checker:
        checker = resolved(entry.checker)(subject)
        return verify_interfering(subject, checker, paths, rng, _MOST_GATES_RUN_WHOLE)
    components = entry and entry.components
    if components and subject.circuit.summary.tally.gates > _MOST_GATES_RUN_WHOLE:
        return resolved(components)(subject, paths, rng)
    return verify_whole(subject, paths, rng)
