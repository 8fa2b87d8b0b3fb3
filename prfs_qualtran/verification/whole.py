"""Runs a whole generator on many paths at once, and compares each with the ideal engine."""

import random
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from bloqs.compiler import CircuitError
from bloqs.engine import progress
from bloqs.stages.base import Generator
from prfs_qualtran.amplitudes import Path, run_paths
from prfs_qualtran.catalogue import resolved
from prfs_qualtran.ideal import ideal_amplitude
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.counts import count_faults, oracle_notes
from prfs_qualtran.verification.report import (
    Verification,
    clean_and_counted,
    counted,
    power,
    title_of,
)
from prfs_qualtran.verification.tolerance import Tolerance

_PATHS_A_RUN = 1024
# The engine loses a few bits at each Hadamard, and there are fewer than 2^17 of those.
_ROUNDING_BITS = 32


class _Compared(NamedTuple):
    path: Path
    found: Any
    ideal: Any
    allowed: Any
    promised: bool

    @property
    def error(self) -> Any:
        return abs(self.found - self.ideal)

    @property
    def wrong(self) -> bool:
        return bool(self.error > self.allowed)


def verify_whole(subject: Subject, count: int, rng: random.Random) -> Verification:
    generator = subject.generator
    paths = _choose_paths(generator, count, rng)
    judge, faults = _Judge(subject), list[str]()
    amplitudes, gates, qubits = list[Any](), 0, 0
    try:
        for start in range(0, len(paths), _PATHS_A_RUN):
            values, stream = run_paths(subject, paths[start:][:_PATHS_A_RUN], judge.precision)
            amplitudes += values
            gates, qubits = stream.tally().gates, stream.qubits_used()
        faults += count_faults(stream)
    except CircuitError as error:
        faults.append(str(error))
        judge.notes.append("The run stopped at that fault, so the gates were not counted.")
    rows = judge.compare(paths[: len(amplitudes)], amplitudes, rng)
    exhaustive = len(rows) == 1 << (generator.n + generator.x_bits)
    return Verification(
        title=title_of(subject),
        method="whole",
        faults=[*faults, *judge.faults(rows)],
        paths=len(rows),
        exhaustive=exhaustive,
        gates=gates,
        covered=tuple(_covered(generator, judge.tolerance, rows, exhaustive, gates, qubits))
        if rows
        else (),
        notes=(*judge.notes, *oracle_notes(subject)),
    )


def _choose_paths(generator: Generator, count: int, rng: random.Random) -> list[Path]:
    n, bits = generator.n, generator.n + generator.x_bits
    chosen = set(range(1 << bits)) if 1 << bits <= count else set()
    while len(chosen) < min(count, 1 << bits):
        chosen.add(rng.getrandbits(bits))
    return [Path(generator.x or index >> n, index % (1 << n)) for index in sorted(chosen)]


class _Judge:
    """Holds amplitudes to the ideal engine, within the construction's tolerance."""

    def __init__(self, subject: Subject) -> None:
        generator = subject.generator
        self._instance, self._stream = subject.reference
        # Enough to see the last bit of an angle, on an amplitude far below the typical 2^(-n/2).
        self.precision = 2 * generator.n + generator.lam + 2 * _ROUNDING_BITS
        self._mp = context(self.precision)
        self._rounding = self._mp.ldexp(1, _ROUNDING_BITS - self.precision)
        assert subject.construction is not None
        self.tolerance: Tolerance = resolved(subject.construction.tolerance)(subject)
        self.notes: list[str] = []

    def compare(self, paths: list[Path], found: list[Any], rng: random.Random) -> list[_Compared]:
        rows, mp = [], self._mp
        for path, value in zip(paths, found, strict=True):
            ideal = ideal_amplitude(self._instance, self._stream, *path, bits=self.precision)
            error, promised = self.tolerance.of(path)
            allowed = self._rounding + error
            rows.append(_Compared(path, mp.mpc(value), mp.mpc(ideal), allowed, promised))
            progress.advance("comparing paths", 1, len(paths))
        if outside := sum(not row.promised for row in rows):
            self.notes.append(
                f"Outside the promise: {counted(outside, 'path')} {self.tolerance.unpromised}. "
                "The other checks hold there too."
            )
        wrong = any(row.wrong for row in rows)
        if not wrong or not (excuse := self.tolerance.excuse(paths, rng)):
            return rows
        self.notes.append(excuse.note)
        return [row._replace(ideal=excuse.amplitude(mp, row.path)) for row in rows]

    def faults(self, rows: list[_Compared]) -> Iterator[str]:
        squares: dict[int, Any] = defaultdict(int)
        for row in rows:
            if row.wrong:
                yield (
                    f"the amplitude at {row.path} is off by {power(row.error)}, "
                    f"where {power(row.allowed)} is allowed"
                )
            elif row.promised:
                squares[row.path.x] += row.error**2
        most = self.tolerance.state_error
        for x, square in squares.items():
            if most is not None and (norm := square**0.5) > most + self._rounding:
                yield (
                    f"the state at x = {x:#x} is off by at least {power(norm)}, "
                    f"where {power(most)} is allowed"
                )


def _covered(
    generator: Generator,
    tolerance: Tolerance,
    rows: list[_Compared],
    exhaustive: bool,
    gates: int,
    qubits: int,
) -> Iterator[str]:
    paths = f"all {len(rows):,} paths" if exhaustive else counted(len(rows), "random path")
    yield f"Ran the whole circuit on {paths}: {gates:,} gates on {qubits:,} qubits."
    amplitudes = "Compared each amplitude with the ideal engine"
    if tolerance.state_error is None:
        yield f"{amplitudes}, to within {power(rows[0].allowed)}."
    elif promised := [row for row in rows if row.promised]:
        worst = max(promised, key=lambda row: row.error / row.allowed)
        yield (
            f"{amplitudes}. The closest to its bound is off by {power(worst.error)}, "
            f"where {power(worst.allowed)} is allowed."
        )
    yield from clean_and_counted(generator)
