"""How long the simulation of a generator will take. Each figure is an estimate.

The cirq and ideal engines are timed on a few nodes, on this machine. The gate engine cannot run
a part of a circuit, so its time is modelled from the counts.
"""

import random
from collections.abc import Callable
from time import perf_counter

from attrs import evolve

from bloqs.engine import progress
from bloqs.limits import LANES
from bloqs.stages.steps import Level
from prfs_qualtran.ideal import ideal_amplitude
from prfs_qualtran.simulation.runs import ENGINES, Run, ideal_nodes

_WORTH_SAYING_SECONDS = 10
_PILOT_NODES, _PILOT_SECONDS = 2048, 0.05
_DOUBLE_BITS = 53
# Measured: levels share parts, so each compiles in about this share of the first one's time.
_LATER_LEVEL_SHARE = 0.3
# Measured seconds: a gate, a gate on a block of branches, and a Hadamard or phase on one branch.
_A_GATE, _A_GATE_A_BLOCK, _A_ROTATION_A_BRANCH = 9e-9, 3e-9, 1e-7
# Measured seconds for a node of a definition that has no single amplitudes to time.
_A_NODE = 1e-4


def forecast(run: Run) -> str | None:
    """What to tell the user first, if the wait is long."""
    if (wait := seconds(run)) <= _WORTH_SAYING_SECONDS:
        return None
    notice = f"This should take about {duration(wait)}."
    others = [name for name in ENGINES if name not in (run.engine, "gates")]
    times = {name: seconds(evolve(run, engine=name)) for name in others}
    best = min(times, key=times.__getitem__)
    if times[best] < wait / 2:
        what = " (the definition, with no circuit)" * (best == "ideal")
        notice += f" --engine {best}{what} should take about {duration(times[best])}."
    return notice


def duration(wait: float) -> str:
    units = ("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1)
    name, size = next((unit for unit in units if wait >= 2 * unit[1]), units[-1])
    count = max(1, int(float(f"{wait / size:.2g}")))
    return f"{count:,} {name}{'s' * (count > 1)}"


def seconds(run: Run) -> float:
    with progress.watched_by(None):
        return {"cirq": _cirq, "gates": _gates, "ideal": _ideal}[run.engine](run)


def _timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def _cirq(run: Run) -> float:
    generator = run.by_levels.generator
    steps = [step for step in dict.fromkeys(generator.steps()) if step.source]
    total = 0.0
    # The last level stands for all the levels. The phases are timed by themselves.
    for group in (
        [s for s in steps if s.t < generator.n],
        [s for s in steps if s.t == generator.n],
    ):
        if group:
            step, counts = group[-1], [1 << (generator.x_bits + step.t) for step in group]
            first = _timed(lambda: step.matrices([0]))  # noqa: B023
            total += first * _LATER_LEVEL_SHARE * (len({step.t for step in group}) - 1)
            if counts[-1] > LANES:
                pilot = range(min(counts[-1], _PILOT_NODES))
                total += _timed(lambda: step.matrices(pilot)) * sum(counts) / len(pilot)  # noqa: B023
    return total


def _ideal(run: Run) -> float:
    if (entry := run.subject.construction) and entry.state:
        return _A_NODE * ideal_nodes(run)
    (instance, stream), rng = run.subject.reference, random.Random(0)
    x, nodes = run.inputs[0], len(run.inputs) << instance.n
    times: list[float] = []
    while sum(times) < _PILOT_SECONDS and len(times) * instance.n < nodes:
        z = rng.getrandbits(instance.n)
        times.append(_timed(lambda: ideal_amplitude(instance, stream, x, z, bits=_DOUBLE_BITS)))  # noqa: B023
    # A path has n nodes.
    return min(times) * nodes / instance.n


def _gates(run: Run) -> float:
    total = 0.0
    for step in run.subject.generator.steps():
        branches = len(run.inputs) << step.t
        turning = step.gate.summary.tally
        gates = Level(step).summary.tally.gates
        total += gates * (_A_GATE + _A_GATE_A_BLOCK * -(-branches // LANES))
        total += _A_ROTATION_A_BRANCH * branches * (turning.hadamards + turning.rotations)
    return total
