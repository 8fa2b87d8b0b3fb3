"""Chooses the degree, the words and the roundings, for the least product of Toffolis and qubits.

It moves one number at a time, for as long as that pays. Floats only steer it: `proof` derives each
constant and the bound exactly. The price of a scheme comes from the code that writes its gates.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import permutations
from math import frexp, inf
from typing import Any, NamedTuple

import numpy as np

from bloqs.arithmetic.fixed_point import Format, floor_log2, two_to
from bloqs.arithmetic.piecewise.cells import NoFit, Problem, survey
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
# A degree is given up if it costs this much more than the best: at its start, and once tuned.
_HOPE_AT_START, _HOPE_TUNED = 1.2, 1.02
_MOST_PROOFS = 8


class Task(NamedTuple):
    """Add the function of `problem` to a register in `target`, to within `tolerance`."""

    problem: Problem
    mirrored: bool
    target: Format
    tolerance: Fraction
    # Those of the whole circuit that the search cannot change.
    other_toffolis: int
    other_qubits: int

    def products(self, toffolis: np.ndarray) -> np.ndarray:
        """Toffolis times qubits, for each number of work qubits."""
        return (toffolis + self.other_toffolis) * (np.arange(len(toffolis)) + self.other_qubits)


class _Trial(NamedTuple):
    cost: float
    settings: Settings
    scheme: Scheme
    cover: Cover


class _Degree:
    """The search among the schemes of one degree."""

    def __init__(self, task: Task, cutter: Cutter, forest: Forest, degree: int) -> None:
        self._task, self._cutter, self.forest, self._degree = task, cutter, forest, degree
        self._tolerance = float(task.tolerance * two_to(cutter.scale)) * (1 - 2**-12)
        self._tried: dict[tuple[int, ...], _Trial | None] = {}

    def start(self, most: int) -> _Trial | None:
        share = float(self._task.problem.tolerance / self._task.tolerance) / 2
        cover = self.forest.cover(None, self._tolerance * share, most)
        if not cover or cover.flat.all():
            return None
        error = floor_log2(self._task.problem.tolerance)
        trials = (self.trial(self._guess(cover, error - finer), 2 * most) for finer in range(3))
        return min(filter(None, trials), key=lambda trial: trial.cost, default=None)

    def _guess(self, cover: Cover, error: int) -> Settings:
        """Each of about eight roundings gets an eighth of 2^error."""
        sloped, degree = cover.rows[~cover.flat], self._degree
        sizes, bits = np.abs(self.forest.powers[sloped]), self.forest.segments.bits[sloped]
        tops = [np.abs(self.forest.powers[cover.rows, 0]).max() + self._tolerance]
        tops += [
            (sizes[:, k:].sum(axis=1) + sizes[:, 2:].sum(axis=1) * (k == 1)).max()
            for k in range(1, degree + 1)
        ]
        settings: dict[Any, int] = {"widest": int(bits.max()), "narrowest": int(bits.min())}
        for k, top in enumerate(tops):
            low = error - 1 + (k == degree > 1)
            top = max(low + 1, frexp(top * 1.01)[1] - self._cutter.scale)
            settings |= {("low", k): low, ("top", k): top, ("sign", k): 0}
        for k in range(1, max(2, degree)):
            rows = max(1, settings["top", k + (k > 1)] - error + 2)
            settings |= {("unread", k): error - 2, ("column", k): error - rows.bit_length() - 1}
        settings |= {"fine column": settings["column", 1] - 1, "narrow rows": 8}
        return settings | (
            {"late rows": error - 2, "update column": error - 4} if degree > 1 else {}
        )

    def _scheme(self, settings: Settings) -> Scheme | None:
        form, numbers = self._task.target, range(self._degree + 1)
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
            and 0 < narrowest <= widest <= self._task.problem.form.bits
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

    def trial(self, settings: Settings, most: int) -> _Trial | None:
        """Where segments come out narrower than the shift can serve, it is widened."""
        progress.advance("fitting")
        scheme = self._scheme(settings)
        if not (scheme and (cover := self.forest.cover(scheme, self._tolerance, most))):
            return None
        bits = self.forest.segments.bits[cover.rows[~cover.flat]]
        if (narrowest := int(bits.min(initial=settings["narrowest"]))) < settings["narrowest"]:
            return self.trial({**settings, "narrowest": narrowest}, most)
        return _Trial(self._cost(scheme, len(cover.rows)), settings, scheme, cover)

    def _cost(self, scheme: Scheme, count: int) -> float:
        """An even tree of about as many entries stands in for the real one."""
        coarse = max(0, count.bit_length() - 3)
        tree = tree_of(range(count >> coarse << coarse))
        rooms = rooms_for(scheme, tree)
        toffolis = loading_toffolis(scheme, tree, 0, rooms) + repair_toffolis(tree, rooms)
        rows = Ladder(scheme, scheme.fine_rows, holds=True).toffolis(rooms - held_bits(scheme))
        return self._task.products(toffolis + rows + (count - tree.stop) * 9 / 8).min()

    def _moved(self, best: _Trial, *moves: tuple[Any, int]) -> _Trial | None:
        """The trial after these moves, if it is cheaper."""
        settings = dict(best.settings)
        for key, step in moves:
            settings[key] += step * (2 if key == "late rows" else 1)
        if (known := tuple(settings.values())) not in self._tried:
            self._tried[known] = self.trial(settings, 3 * len(best.cover.rows) // 2 + 32)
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


def search(task: Task) -> AddPolynomial:
    """The cheapest circuit found, or `NoFit`."""
    form = task.problem.form
    task = task._replace(problem=task.problem.folded()) if task.mirrored else task
    cells = survey(task.problem)
    cutter = Cutter(task.problem, cells)

    def starts() -> Iterator[tuple[_Degree, _Trial]]:
        least = inf
        for degree in range(1, cutter.terms):
            among = _Degree(task, cutter, Forest(cutter, cells, degree), degree)
            if trial := among.start(task.problem.most_segments):
                if trial.cost > _HOPE_AT_START * least:
                    return
                least = min(least, trial.cost)
                yield among, trial

    def hopeful(trials: list[tuple[_Degree, _Trial]], hope: float) -> list[tuple[_Degree, _Trial]]:
        least = min(trial.cost for _, trial in trials)
        return [(among, trial) for among, trial in trials if trial.cost <= hope * least]

    if not (trials := list(starts())):
        raise NoFit("no polynomial with a slope follows it")
    trials = [(among, among.tuned(trial)) for among, trial in hopeful(trials, _HOPE_AT_START)]
    trials = [(among, among.polished(trial)) for among, trial in hopeful(trials, _HOPE_TUNED)]
    among, best = hopeful(trials, 1)[0]
    for _ in range(_MOST_PROOFS):
        scheme, forest = best.scheme, among.forest
        order = np.argsort(forest.starts[best.cover.rows])
        rows, flat = best.cover.rows[order], best.cover.flat[order]
        segments = exactly(cells, forest.segments.where(rows), flat, scheme.degree)
        table, errors = proved(scheme, segments, task.problem.held_bits, task.problem.form.bits)
        failed = [
            row for row, error in zip(rows, errors) if error is None or error > task.tolerance
        ]
        if not failed:
            room = int(task.products(options_of(scheme, table).toffolis).argmin())
            return AddPolynomial(form, task.mirrored, scheme, table, max(errors), room)
        forest.banned += failed
        if not (again := among.trial(best.settings, 2 * len(rows))):
            break
        best = again
    raise NoFit("its roundings cannot be proved to fit")
