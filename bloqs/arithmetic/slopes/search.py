"""Chooses the degree, the words and the roundings, for the least product of Toffolis and qubits.

It moves one number at a time, for as long as that pays. Floats only steer it: `proof` derives each
constant and the bound exactly. The price of a scheme comes from the code that writes its gates.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import permutations
from math import frexp, inf
from typing import Any, NamedTuple

import numpy as np

from bloqs.arithmetic.fixed_point import Format, floor_log2, two_to
from bloqs.arithmetic.piecewise.cells import Cell, NoFit, Problem, survey
from bloqs.arithmetic.piecewise.segments import Cutter, exactly
from bloqs.arithmetic.piecewise.shifter import Shifter, shift_steps
from bloqs.arithmetic.slopes.covers import Cover, Forest
from bloqs.arithmetic.slopes.ladder import Ladder
from bloqs.arithmetic.slopes.polynomial import (
    AddPolynomial,
    held_bits,
    loading_toffolis,
    options_of,
    repair_toffolis,
    rooms_for,
)
from bloqs.arithmetic.slopes.proof import proved
from bloqs.arithmetic.slopes.scheme import Scheme, Word
from bloqs.arithmetic.words.trees import tree_of
from bloqs.engine import progress

# Each key is a name, or a name with the number of a word. Most values are exponents of 2.
Settings = Mapping[Any, int]
# A trial is given up if it costs this much more than the best: at its start, and once tuned.
_HOPE_AT_START, _HOPE_TUNED = 1.35, 1.03
_MOST_BANNED = 256


class Task(NamedTuple):
    """Add the function of `problem` to a register in `target`, to within `tolerance`."""

    problem: Problem
    mirrored: bool
    target: Format
    tolerance: Fraction
    # Those of the whole circuit that the search cannot change.
    other_toffolis: int
    other_qubits: int

    @property
    def seen(self) -> Problem:
        """As a function of the address."""
        return self.problem.folded() if self.mirrored else self.problem

    def products(self, toffolis: np.ndarray) -> np.ndarray:
        """Toffolis times qubits, for each number of work qubits."""
        return (toffolis + self.other_toffolis) * (np.arange(len(toffolis)) + self.other_qubits)


class _Trial(NamedTuple):
    cost: float
    among: "_Degree"
    settings: Settings
    scheme: Scheme
    cover: Cover


class _Degree:
    """The search among the schemes of one degree."""

    def __init__(self, task: Task, cells: Sequence[Cell], cutter: Cutter, degree: int) -> None:
        self.task, self._cells, self._scale, self._degree = task, cells, cutter.scale, degree
        self._forest = Forest(cutter, cells, degree)
        self._tolerance = float(task.tolerance * two_to(cutter.scale)) * (1 - 2**-12)
        self._tried: dict[tuple[int, ...], _Trial | None] = {}

    def start(self, most: int) -> _Trial | None:
        share = float(self.task.problem.tolerance / self.task.tolerance) / 2
        cover = self._forest.cover(None, self._tolerance * share, most)
        if not cover or cover.flat.all():
            return None
        error = floor_log2(self.task.problem.tolerance)
        trials = (self._trial(self._guess(cover, error - finer), 2 * most) for finer in range(3))
        return min(filter(None, trials), key=lambda trial: trial.cost, default=None)

    def _guess(self, cover: Cover, error: int) -> Settings:
        """Each of about eight roundings gets an eighth of 2^error."""
        sloped, degree = cover.rows[~cover.flat], self._degree
        sizes, bits = np.abs(self._forest.powers[sloped]), self._forest.segments.bits[sloped]
        tops = [np.abs(self._forest.powers[cover.rows, 0]).max() + self._tolerance]
        tops += [
            (sizes[:, k:].sum(axis=1) + sizes[:, 2:].sum(axis=1) * (k == 1)).max()
            for k in range(1, degree + 1)
        ]
        settings: dict[Any, int] = {"widest": int(bits.max()), "narrowest": int(bits.min())}
        for k, top in enumerate(tops):
            low = error - 1 + (k == degree > 1)
            top = max(low + 1, frexp(top * 1.01)[1] - self._scale)
            settings |= {("low", k): low, ("top", k): top, ("sign", k): 0}
        for k in range(1, max(2, degree)):
            rows = max(1, settings["top", k + (k > 1)] - error + 2)
            settings |= {("unread", k): error - 2, ("column", k): error - rows.bit_length() - 1}
        settings |= {"fine column": settings["column", 1] - 1, "narrow rows": 8}
        return settings | (
            {"late rows": error - 2, "update column": error - 4} if degree > 1 else {}
        )

    def _scheme(self, settings: Settings) -> Scheme | None:
        form, numbers = self.task.target, range(self._degree + 1)
        target = Word(-form.fraction_bits, form.bits - form.fraction_bits)
        words = [Word(*(settings[name, k] for name in ("low", "top", "sign"))) for k in numbers]
        # c0 reaches into the target, and wraps round with it.
        if words[0].top >= target.top:
            words[0] = Word(words[0].low, target.top)
        words[0] = words[0]._replace(top=max(words[0].top, target.low + 1))
        widest, narrowest = settings["widest"], settings["narrowest"]
        is_sound = all(word.low < word.top and abs(word.sign) <= 1 for word in words)
        if not (
            is_sound
            and words[0].sign >= 0
            and 0 < narrowest <= widest <= self.task.problem.form.bits - self.task.mirrored
        ):
            return None
        digits = max(1, min(widest, words[1].top - settings["unread", 1]))
        updates = 0
        if self._degree > 1:
            updates = max(1, min(digits, (words[2].top - settings["late rows"]) // 2))
        inner = tuple(
            (max(1, min(digits, words[k + 1].top - settings["unread", k])), settings["column", k])
            for k in numbers[2:-1]
        )
        return Scheme(
            target,
            tuple(words),
            Shifter(widest, digits, shift_steps(range(narrowest, widest + 1))),
            (settings["fine column"], settings["column", 1]),
            max(updates, digits - max(0, settings["narrow rows"])),
            updates,
            settings.get("update column", 0),
            inner,
        )

    def _trial(self, settings: Settings, most: int) -> _Trial | None:
        """Where segments come out narrower than the shift can serve, it is widened."""
        progress.advance("fitting")
        scheme = self._scheme(settings)
        if not (scheme and (cover := self._forest.cover(scheme, self._tolerance, most))):
            return None
        bits = self._forest.segments.bits[cover.rows[~cover.flat]]
        if (narrowest := int(bits.min(initial=settings["narrowest"]))) < settings["narrowest"]:
            return self._trial({**settings, "narrowest": narrowest}, most)
        return _Trial(self._cost(scheme, len(cover.rows)), self, settings, scheme, cover)

    def _cost(self, scheme: Scheme, count: int) -> float:
        """An even tree of about as many entries stands in for the real one."""
        coarse = max(0, count.bit_length() - 3)
        tree = tree_of(range(count >> coarse << coarse))
        rooms = rooms_for(scheme, tree)
        toffolis = loading_toffolis(scheme, tree, 0, rooms) + repair_toffolis(tree, rooms)
        rows = Ladder(scheme, scheme.fine_rows, holds=True).toffolis(rooms - held_bits(scheme))
        return self.task.products(toffolis + rows + (count - tree.stop) * 9 / 8).min()

    def _moved(self, best: _Trial, *moves: tuple[Any, int]) -> _Trial | None:
        """The trial after these moves, if it is cheaper."""
        settings = dict(best.settings)
        for key, step in moves:
            settings[key] += step * (2 if key == "late rows" else 1)
        if (known := tuple(settings.values())) not in self._tried:
            self._tried[known] = self._trial(settings, 3 * len(best.cover.rows) // 2 + 32)
        trial = self._tried[known]
        return trial if trial and trial.cost < best.cost else None

    def tuned(self, best: _Trial) -> _Trial:
        before = None
        while before is not best:
            before = best
            for move in ((key, step) for key in best.settings for step in (1, -1)):
                while better := self._moved(best, move):
                    best = better
        return best

    def polished(self, best: _Trial) -> _Trial:
        """Lets one rounding take over a part of the error of another."""
        keys = [key for key in best.settings if key[0] in ("low", "unread", "column")]
        keys += [
            key for key in ("fine column", "late rows", "update column") if key in best.settings
        ]
        for coarser, finer in permutations(keys, 2):
            if better := self._moved(best, (coarser, 1), (finer, -1)):
                best = better
        return self.tuned(best)

    def built(self, trial: _Trial | None) -> AddPolynomial | None:
        """A segment that passed in floats and fails the proof is halved."""
        task, forest = self.task, self._forest
        while trial and len(forest.banned) < _MOST_BANNED:
            scheme, order = trial.scheme, np.argsort(forest.starts[trial.cover.rows])
            rows, flat = trial.cover.rows[order], trial.cover.flat[order]
            segments = exactly(self._cells, forest.segments.where(rows), flat, self._degree)
            table, errors = proved(scheme, segments, task.seen)
            if (bound := max(errors)) <= task.tolerance:
                room = int(task.products(options_of(scheme, table).toffolis).argmin())
                return AddPolynomial(task.problem.form, task.mirrored, scheme, table, bound, room)
            forest.banned += rows[errors > task.tolerance].tolist()
            trial = self._trial(trial.settings, 2 * len(rows))
        return None


def _starts(tasks: Sequence[Task]) -> Iterator[_Trial]:
    """For each task, the degrees up to the first that is clearly too high."""
    for task in tasks:
        try:
            cells = survey(task.seen)
        except NoFit:
            continue
        cutter, least = Cutter(task.seen, cells), inf
        for degree in range(1, cutter.terms):
            if trial := _Degree(task, cells, cutter, degree).start(task.problem.most_segments):
                if trial.cost > _HOPE_AT_START * least:
                    break
                least = min(least, trial.cost)
                yield trial


def _hopeful(trials: Iterable[_Trial], hope: float) -> list[_Trial]:
    ranked = sorted(trials, key=lambda trial: trial.cost)
    return [trial for trial in ranked if trial.cost <= hope * ranked[0].cost]


def search(tasks: Sequence[Task]) -> tuple[Task, AddPolynomial] | None:
    """The cheapest circuit found for any of the tasks."""
    tuned = (trial.among.tuned(trial) for trial in _hopeful(_starts(tasks), _HOPE_AT_START))
    polished = (trial.among.polished(trial) for trial in _hopeful(tuned, _HOPE_TUNED))
    for trial in _hopeful(polished, inf):
        if circuit := trial.among.built(trial):
            return trial.among.task, circuit
    return None
