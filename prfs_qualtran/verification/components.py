"""Where a `paper` circuit is too long to run whole: its components, at their true width.

As printed, the same few components repeat, and each runs once. The lean form repeats nothing but
B_f^(t), so some of its levels run whole.
"""

import random
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from bloqs.compiler import Circuit, Tally
from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.engine import progress
from bloqs.engine.bitslice import LANES
from bloqs.engine.gates import Gate
from bloqs.engine.program import forget_programs
from bloqs.oracles import OracleCall, OracleCallWithInput
from bloqs.samplers import GammaTrial, GaussianPair, SampleToAngle
from bloqs.samplers.beta import GammaRatio, RoundHalfUp, TrialPair
from bloqs.stages import BetaAngle, PhaseGates, RandomState, RotationLadder
from bloqs.stages.steps import Precomputed
from prfs_qualtran.amplitudes import running_time
from prfs_qualtran.estimates import estimate
from prfs_qualtran.ideal import paper_widths
from prfs_qualtran.subjects import Subject, forward_form
from prfs_qualtran.support.memory import check_memory
from prfs_qualtran.verification.bench import classical_faults, label, rotation_faults
from prfs_qualtran.verification.counts import oracle_notes, tally_faults
from prfs_qualtran.verification.references import Reference, References
from prfs_qualtran.verification.report import Verification, title_of

_PARTS_A_BENCH = 16
_MOST_GATES_IN_LEVELS = 2 * 10**10
# Measured, with some margin: linked arithmetic grows with the square of Box-Muller's width.
_BYTES_A_SQUARED_BIT = 500


class _Kind(NamedTuple):
    name: str
    classes: Any
    # None for a gate that is not classical.
    reference: Reference | None
    most_inputs: int = LANES


def _kinds(references: References, *, as_printed: bool) -> list[_Kind]:
    sampler = [
        _Kind("A_RN", GaussianPair, references.gaussian_pair),
        _Kind("A_G", GammaTrial, references.gamma_trial),
        _Kind("a/(a+b)", GammaRatio, references.ratio),
        _Kind("rounding", RoundHalfUp, references.rounding),
        _Kind("arccos(√·)/2π", SampleToAngle, references.angle),
    ]
    return [
        # Its output is millions of bits, and rotations are followed in high precision.
        _Kind("U_f", (OracleCall, OracleCallWithInput), references.oracle_call, 32),
        _Kind("tables", Precomputed, references.node),
        *(sampler if as_printed else [_Kind("B_f", BetaAngle, references.node)]),
        _Kind("R", RotationLadder, None, 32),
        _Kind("phase gates", PhaseGates, None, 32),
    ]


def verify_components(subject: Subject, count: int, rng: random.Random) -> Verification:
    # Under a budget this is its rewriting, which has its attributes and the parts that really run.
    generator: Any = subject.circuit
    widths = paper_widths(generator.n, generator.m, generator.lam)
    g = widths.g if generator.as_printed else 2 * widths.p + generator.m
    check_memory(_BYTES_A_SQUARED_BIT * g * g, f"arithmetic of {g:,} bits", "lower n, m or λ")
    references = References(subject, rng)
    kinds = _kinds(references, as_printed=generator.as_printed)
    calls = _calls_of(generator, (*(kind.classes for kind in kinds), Gate))
    work = [(kind, _distinct(calls, kind.classes)) for kind in kinds]
    if generator.as_printed:
        # Its own gates are the same at every α, and the rest of it is A_RN and A_G.
        pair = _distinct(_calls_of(generator, TrialPair), TrialPair)[-1:]
        work.insert(4, (_Kind("trial pair", TrialPair, references.trial_pair), pair))
        notes = [
            f"Of those gates, the copy of the first accepted trial ran once, in {label(part)}."
            for part in pair
        ]
    else:
        notes = _drop_levels(next(parts for kind, parts in work if kind.classes is BetaAngle))

    faults, rows = list(_sum_faults(generator, calls)), []
    total = sum(len(parts) for _, parts in work)
    for kind, parts in work:
        inputs = min(count, kind.most_inputs)
        for start in range(0, len(parts), _PARTS_A_BENCH):
            some = parts[start:][:_PARTS_A_BENCH]
            faults += _faults(kind, some, inputs, rng)
            progress.advance("components", len(some), total)
        if parts:
            gates = sum(p.summary.tally.gates + p.adjoint().summary.tally.gates for p in parts)
            rows.append(
                {"name": kind.name, "distinct": len(parts), "inputs": inputs, "gates": gates}
            )
    return Verification(
        title=title_of(subject),
        method="components",
        faults=faults,
        gates=sum(row["gates"] for row in rows),  # type: ignore[misc]
        components=tuple(rows),
        covered=tuple(_covered(generator)),
        notes=(_wiring(calls), *notes, *oracle_notes(subject)),
    )


def _calls_of(generator: RandomState, classes: Any) -> Counter[Any]:
    return census(generator, lambda callee: isinstance(unwrap(callee)[0], classes))


def _distinct(calls: Counter[Any], classes: Any) -> list[Circuit]:
    cores = {part: unwrap(part) for part in map(forward_form, calls)}
    return [p for p, (core, undoes, _) in cores.items() if isinstance(core, classes) and not undoes]


def _drop_levels(levels: list[Any]) -> list[str]:
    """Keeps the last level, which has the most trials, and those from the first on that fit."""
    left, total = _MOST_GATES_IN_LEVELS, len(levels)
    levels.sort(key=lambda level: (level.t != level.n - 1, level.t))
    for index, level in enumerate(levels):
        left -= 2 * level.summary.tally.gates
        if index and left < 0:
            del levels[index:]
            ran = ", ".join(str(t) for t in sorted(level.t for level in levels))
            return [f"Not run: B_f at {total - index} of its {total} levels. It ran at t = {ran}."]
    return []


def _faults(kind: _Kind, parts: list[Circuit], inputs: int, rng: random.Random) -> list[str]:
    if not (reference := kind.reference):
        return [fault for part in parts for fault in rotation_faults(part, inputs, rng)]
    try:
        return classical_faults({p: [reference(p, i) for i in range(inputs)] for p in parts})
    finally:
        # Each linked bench is up to a gigabyte, and is never run again.
        forget_programs()


def _sum_faults(generator: RandomState, calls: Counter[Any]) -> Iterator[str]:
    total = Tally.total((callee.summary.tally, times) for callee, times in calls.items())
    yield from tally_faults(estimate(generator), total, "are in its components and between them")


def _covered(generator: RandomState) -> Iterator[str]:
    gates = generator.summary.tally.gates
    yield (
        f"The whole circuit was NOT run: its {gates:,} gates would take about "
        f"{running_time(gates)}."
    )
    yield "Ran the components below instead, gate by gate at their true width, and their inverses."
    yield "Compared each result with a reference that uses no circuit."
    yield "Checked that every work qubit returns to zero, and that each inverse restores its input."
    yield "Compared the gates that ran with the components' counts, and those with the estimate."


def _wiring(calls: Counter[Any]) -> str:
    between = sum(n * gate.summary.tally.gates for gate, n in calls.items() if type(gate) is Gate)
    return (
        f"Not run: the wiring from one component to the next, with its {between:,} gates, and so "
        "no amplitude and not the peak of qubits. A smaller instance runs the same wiring whole."
    )
