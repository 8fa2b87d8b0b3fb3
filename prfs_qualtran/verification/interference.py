"""Verifies a generator in which many paths lead to each basis state.

A small one has its whole state compared. A large one has its components run at their true width,
and the whole circuit along single paths, on which each Hadamard keeps just one outcome.
"""

import random
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bloqs.compiler import Circuit, CircuitError
from bloqs.compiler.dense import port_qubits
from bloqs.engine import progress
from bloqs.engine.branches import Branches
from bloqs.stages.steps import Level
from prfs_qualtran.amplitudes import Path, run_from, running_time
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.bench import classical_faults
from prfs_qualtran.verification.counts import count_faults, oracle_notes
from prfs_qualtran.verification.references import Case
from prfs_qualtran.verification.report import (
    Verification,
    clean_and_counted,
    counted,
    power,
    title_of,
)

_FEWEST_AMPLITUDES = 256
# Each step of each path is evaluated in mpmath, and that sets the time.
_MOST_STEPS_FOLLOWED = 1 << 15
_INPUTS_A_STEP = 32
_GUARD_BITS = 64


class Trail:
    """One path through the Hadamards, and the amplitude that the definition gives it."""

    def __init__(self, start: Path) -> None:
        self.start, self.end = start, 0
        # By qubit, from the lowest: the outcome of each Hadamard, or None to keep both.
        self.outcomes: dict[int, list[int | None]] = defaultdict(list)
        self.amplitude: Any = 1
        self._widened: Any = 1

    def times(self, factor: Any, error: Any = 0) -> None:
        self.amplitude *= factor
        self._widened *= abs(factor) + error

    @property
    def allowed(self) -> Any:
        return self._widened - abs(self.amplitude)


class Expected(NamedTuple):
    """Amplitudes or a matrix, and how far the circuit's may be from them in norm."""

    values: Any
    error: Any


class Checker(ABC):
    """What the definition says of each part. Indices are over `state` and any flag after it."""

    # The bloq that turns U into an angle.
    angle: Any
    # Ends the sentence "Outside the promise: 3 inputs …".
    unpromised = ""

    def __init__(self, subject: Subject) -> None:
        self.instance, self.stream = subject.reference
        self.mp = context(self.instance.lam + 2 * _GUARD_BITS)

    def real(self, value: Fraction) -> Any:
        return self.mp.mpf(value.numerator) / value.denominator

    @abstractmethod
    def state(self, start: Path) -> Expected | None:
        """By index, and None outside the promise. Indices that are left out are not compared."""

    @abstractmethod
    def matrix(self, step: int, x: int, prefix: int) -> Expected:
        """Of one of the generator's steps."""

    @abstractmethod
    def trail(self, x: int, rng: random.Random) -> Trail: ...

    @abstractmethod
    def turns(self, uniform: Any) -> Expected:
        """The value of `angle`."""


def verify_interfering(
    subject: Subject, checker: Checker, count: int, rng: random.Random, most_gates: int
) -> Verification:
    generator, gates = subject.generator, subject.circuit.summary.tally.gates
    if 1 << generator.n <= max(count, _FEWEST_AMPLITUDES) and gates <= most_gates:
        return _whole(subject, checker, count, rng)
    rows, faults = _components(subject, checker, count, rng, most_gates)
    covered = [
        "Too many paths interfere, or there are too many gates, to compute a whole state.",
        "Ran the components below at their true width, against values that use no circuit.",
    ]
    notes, paths = ["Not run: the sum over the paths. A smaller instance runs that whole."], 0
    if gates > most_gates:
        notes = [f"Not run: the whole circuit, whose gates would take about {running_time(gates)}."]
    else:
        paths = min(count, _MOST_STEPS_FOLLOWED // len(generator.steps()))
        trails = [checker.trail(_any_input(subject, rng), rng) for _ in range(paths)]
        faults += _guarded(_trail_faults(subject, checker, trails))
        rows.append({"name": "single paths", "distinct": 1, "inputs": paths, "gates": gates})
        covered += [
            f"Ran the whole circuit along {counted(paths, 'path')}, each with one outcome of every "
            "Hadamard, and held each amplitude to the definition.",
            *clean_and_counted(generator),
        ]
    return Verification(
        title=title_of(subject),
        method="components",
        faults=faults,
        paths=paths,
        gates=sum(row["gates"] for row in rows),
        components=tuple(rows),
        covered=tuple(covered),
        notes=(*notes, *oracle_notes(subject)),
    )


def _guarded(faults: Iterator[str]) -> list[str]:
    try:
        return list(faults)
    except CircuitError as error:
        return [str(error)]


def _any_input(subject: Subject, rng: random.Random) -> int:
    return subject.generator.x or rng.getrandbits(subject.generator.x_bits)


def _distance(mp: Any, found: Mapping[int, Any], expected: Mapping[int, Any]) -> Any:
    gaps = (mp.mpc(found.get(index, 0)) - value for index, value in expected.items())
    return mp.sqrt(mp.fsum(gaps, absolute=True, squared=True))


def _whole(subject: Subject, checker: Checker, count: int, rng: random.Random) -> Verification:
    generator, inputs = subject.generator, set[int]()
    while len(inputs) < min(max(1, count >> generator.n), 1 << generator.x_bits):
        inputs.add(_any_input(subject, rng))
    starts = [Path(x, 0) for x in sorted(inputs)]
    paths, exhaustive = len(inputs) << generator.n, len(inputs) == 1 << generator.x_bits
    covered = [
        f"Ran the whole circuit on {'all ' * exhaustive}{paths:,} paths (x, z), and compared the "
        "state of each input with the ideal engine."
    ]
    if subject.construction and subject.construction.scrambles:
        starts.append(Path(starts[0].x, rng.randrange(1, 1 << generator.n)))
        covered.append("Did the same from a random basis state in place of zero.")
    expected = dict(zip(starts, map(checker.state, starts), strict=True))

    def faults() -> Iterator[str]:
        states, stream = run_from(subject, starts, checker.mp.prec)
        for start, found in zip(starts, states, strict=True):
            ideal = expected[start]
            if ideal and (error := _distance(checker.mp, found, ideal.values)) > ideal.error:
                yield (
                    f"the state from {start} is off by {power(error)}, "
                    f"where {power(ideal.error)} is allowed"
                )
        yield from count_faults(stream)

    outside = list(expected.values()).count(None)
    notes = [f"Outside the promise: {counted(outside, 'input')} {checker.unpromised}."]
    return Verification(
        title=title_of(subject),
        method="whole",
        faults=_guarded(faults()),
        paths=paths,
        exhaustive=exhaustive,
        gates=subject.circuit.summary.tally.gates,
        covered=(*covered, *clean_and_counted(generator)),
        notes=(*notes[:outside], *oracle_notes(subject)),
    )


def _trail_faults(subject: Subject, checker: Checker, trails: Sequence[Trail]) -> Iterator[str]:
    def in_turn(qubit: int) -> Iterator[np.ndarray | None]:
        for column in zip(*(trail.outcomes[qubit] for trail in trails), strict=True):
            yield None if column[0] is None else np.array(column)

    outcomes = {qubit: in_turn(qubit) for qubit in trails[0].outcomes}
    ends, stream = run_from(subject, [trail.start for trail in trails], checker.mp.prec, outcomes)
    for trail, found in zip(trails, ends, strict=True):
        expected = dict.fromkeys(found, 0) | {trail.end: trail.amplitude}
        if (error := _distance(checker.mp, found, expected)) > trail.allowed:
            yield (
                f"a path from {trail.start} is off by {power(error)}, "
                f"where {power(trail.allowed)} is allowed"
            )
    yield from count_faults(stream)


def _components(
    subject: Subject, checker: Checker, count: int, rng: random.Random, most_gates: int
) -> tuple[list[dict[str, Any]], list[str]]:
    cases = [_angle_case(checker, index, rng) for index in range(count)]
    faults = classical_faults({checker.angle: cases})
    steps = subject.generator.steps()
    # The first step, and the last two, are all the kinds that there are.
    levels = {index: Level(steps[index]) for index in (0, len(steps) - 2, len(steps) - 1)}
    levels = {i: level for i, level in levels.items() if level.summary.tally.gates <= most_gates}
    for index, level in levels.items():
        faults += _guarded(_step_faults(subject, checker, index, level, rng))
        progress.advance("components", 1, len(levels))

    def row(name: str, parts: Sequence[Circuit], distinct: int, inputs: int) -> dict[str, Any]:
        gates = sum(part.summary.tally.gates for part in parts)
        return {"name": name, "distinct": distinct, "inputs": inputs, "gates": gates}

    return [
        row("angle", [checker.angle, checker.angle.adjoint()], 1, count),
        row("steps", list(levels.values()), len(levels), _INPUTS_A_STEP),
    ], faults


def _angle_case(checker: Checker, index: int, rng: random.Random) -> Case:
    """U and 1 - U of every size in turn, which random paths would never meet."""
    mp, form, bits = checker.mp, checker.angle.out_format, checker.angle.inputs()["uniform"]
    small = rng.getrandbits(rng.randrange(1, bits + 1))
    uniform = small if index % 2 else (1 << bits) - 1 - small
    turns, error = checker.turns(mp.ldexp(2 * uniform + 1, -bits - 1))
    value, slack = (mp.ldexp(part, form.fraction_bits) for part in (turns, error))
    return Case({"uniform": uniform}, {"out": int(mp.nint(value))}, int(slack + 0.5))


def _step_faults(
    subject: Subject, checker: Checker, index: int, level: Level, rng: random.Random
) -> Iterator[str]:
    t, turned = level.step.t, level.inputs()["qubit"]
    width, generator = level.address_bits + turned, subject.generator
    starts = [rng.getrandbits(width) for _ in range(_INPUTS_A_STEP)]
    branches = Branches(
        width, [1] * len(starts), labels=range(len(starts)), precision=checker.mp.prec
    )
    branches.states.set_integers(range(width), starts)
    branches.run(level, port_qubits(level.ports))
    found: dict[int, dict[int, Any]] = defaultdict(dict)
    ends = branches.states.integers(range(width))
    for label, end, amplitude in zip(branches.labels, ends, branches.amplitudes, strict=True):
        found[label][end] = amplitude
    for label, start in enumerate(starts):
        address, bit = start >> turned, start % (1 << turned)
        matrix, error = checker.matrix(index, generator.x or address >> t, address % (1 << t))
        column = {address << turned | end: row[bit] for end, row in enumerate(matrix)}
        if _distance(checker.mp, found[label], column) > error:
            yield f"step {index}, {level.step.gate}, differs from its definition"
