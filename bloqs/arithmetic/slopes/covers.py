"""The segments that a scheme needs: each is halved until its error is within the tolerance."""

from collections.abc import Sequence
from math import inf, ldexp
from typing import NamedTuple

import numpy as np

from bloqs.arithmetic.piecewise.cells import Cell
from bloqs.arithmetic.piecewise.segments import DEEPEST, Cutter
from bloqs.arithmetic.piecewise.shifter import Shifter
from bloqs.arithmetic.slopes.coefficients import Numbers, rounded, shifted
from bloqs.arithmetic.slopes.scheme import Scheme

_OUTSIDE, _UNKNOWN = -1, -2
_DOUBT = 2.0**-44


class Cover(NamedTuple):
    """Some rows of a `Forest`, and which of them make do with a constant."""

    rows: np.ndarray
    flat: np.ndarray


def lags(shifter: Shifter, starts: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """`Shifter.lag` of each segment, as Python's integers."""
    found = np.zeros(len(starts), object)
    for width in np.unique(bits[bits < shifter.bits]).tolist():
        found[bits == width] = shifter.lag(starts[bits == width], width)
    return found


class Forest:
    """The cells, and all the halves that any scheme of one degree has asked for so far."""

    def __init__(self, cutter: Cutter, cells: Sequence[Cell], degree: int) -> None:
        self._cutter, self._roots, self._degree = cutter, np.arange(len(cells)), degree
        self.segments = cutter.cells
        self.starts = np.array([cell.start for cell in cells], object)
        self.powers = cutter.shortened(cutter.cells, degree)
        # Rows that passed in floats, and failed the proof.
        self.banned: list[int] = []
        self._halves = np.full((len(cells), 2), _UNKNOWN)
        self._columns: dict[Shifter, list[np.ndarray]] = {}
        self._numbers = Numbers(lambda n: ldexp(1, n + cutter.scale), lambda n: ldexp(1, n), _DOUBT)

    def cover(self, scheme: Scheme | None, tolerance: float, most: int) -> Cover | None:
        """With no scheme, by the error of the polynomials alone."""
        while True:
            flat, sloped = (errors <= tolerance for errors in self._errors(scheme))
            passing = flat | sloped
            passing[self.banned] = False
            found, unknown, rows, count = [], [], self._roots, 0
            while len(rows):
                found.append(rows[passing[rows]])
                failing = rows[~passing[rows]]
                halves = self._halves[failing]
                unknown.append(failing[halves[:, 0] == _UNKNOWN])
                rows, count = halves[halves >= 0], count + len(found[-1]) + 2 * len(unknown[-1])
            rows, parents = np.concatenate(found), np.concatenate(unknown)
            if count > most or (len(parents) and not self._halve(parents)):
                return None
            if not len(parents):
                return Cover(rows, flat[rows])

    def _errors(self, scheme: Scheme | None) -> tuple[np.ndarray, np.ndarray]:
        """As a constant, and as a polynomial."""
        bits, errors = self.segments.bits, self.segments.errors
        flat, sloped = errors[:, 0], errors[:, self._degree]
        if scheme:
            constant = rounded(scheme, [self.segments.weights[:, 0]], bits, self._numbers)
            _, terms, fits = rounded(scheme, self._as_read(scheme.shifter), bits, self._numbers)
            flat = flat + sum(constant.errors.values())
            sloped = np.where(
                fits & (bits <= scheme.shifter.widest), sloped + sum(terms.values()), inf
            )
        return flat, sloped

    def _as_read(self, shifter: Shifter) -> list[np.ndarray]:
        if shifter not in self._columns:
            lag = lags(shifter, self.starts, self.segments.bits).astype(float)
            self._columns[shifter] = shifted([*self.powers.T], np.ldexp(lag, -shifter.bits))
        return self._columns[shifter]

    def _halve(self, rows: np.ndarray) -> bool:
        parents = self.segments.where(rows)
        if not parents.bits.all() or parents.depth.max() == DEEPEST:
            return False
        halves, inside = self._cutter.halved(parents)
        numbers = np.where(inside, len(self.starts) + np.cumsum(inside) - 1, _OUTSIDE)
        self._halves[rows] = numbers.reshape(2, -1).T
        self._halves = np.concatenate([self._halves, np.full((inside.sum(), 2), _UNKNOWN)])
        uppers = self.starts[rows] + (1 << parents.bits.astype(object) - 1)
        starts = np.concatenate([self.starts[rows], uppers])[inside]
        self.starts, self.segments = (
            np.concatenate([self.starts, starts]),
            self.segments.joined(halves),
        )
        self.powers = np.concatenate([self.powers, self._cutter.shortened(halves, self._degree)])
        self._columns.clear()
        return True
