"""Rounds the polynomials of many segments to a scheme's words, and bounds the error of each.

The same code serves the search, on floats, and the proof, on Fractions.
"""

from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bloqs.arithmetic.fixed_point import two_to
from bloqs.arithmetic.piecewise.basis import DENSE_BITS, basis
from bloqs.arithmetic.slopes.scheme import Power, Row, Scheme


class Numbers(NamedTuple):
    # `value` is for the function's values, which a search scales, and `ratio` for all else.
    value: Power
    ratio: Power
    # The relative error of its arithmetic.
    doubt: float


EXACT = Numbers(two_to, two_to, 0)


class Rounded(NamedTuple):
    """Each has one entry for each segment."""

    # For each word, its value in its own units.
    words: list[np.ndarray]
    errors: dict[str, Any]
    # Whether every word stays in its register while it is added to.
    fits: np.ndarray


def shifted(columns: list[np.ndarray], by: np.ndarray) -> list[np.ndarray]:
    """The coefficients of t ↦ p(t + by), from those of p."""
    columns = list(columns)
    for low in range(len(columns) - 1):
        for k in range(len(columns) - 2, low - 1, -1):
            columns[k] = columns[k] + by * columns[k + 1]
    return columns


@cache
def _chebyshev(degree: int) -> list[Fraction]:
    """The monic one, whose size on [-1, 1] is at most 2^(1 - degree)."""
    *_, last = basis(DENSE_BITS, degree + 1).powers.tolist()
    return [Fraction(int(value.p), int(value.q)) for value in last]


def rounded(scheme: Scheme, columns: list[np.ndarray], bits: np.ndarray, kind: Numbers) -> Rounded:
    """`columns` has the coefficients by power, for segments of 2^bits addresses.

    With only one column the segments are constants, for which every row is exactly zero.
    """
    value, ratio, doubt = kind
    rest, words, sizes = list(columns), list[np.ndarray](), dict[int, np.ndarray]()
    rest[0] = rest[0] + scheme.floor_error(value)
    untouched = ratio(-2 * scheme.update_count)
    kappa = scheme.squares(ratio) + untouched / 2
    errors, fits = {"words": 0, "floor": scheme.floor_error(value)}, np.ones(len(bits), bool)
    for k in reversed(range(len(columns))):
        word, unit = scheme.words[k], value(scheme.words[k].low)
        wanted = rest[k] / unit
        units = (2 * wanted + 1) // 2
        swing = _swing(scheme, k, sizes[k + 1]) if 0 < k < len(columns) - 1 else 0
        if k or word.top < scheme.target.top:
            span = 1 << word.top - word.low
            least, most = {1: (0, span - 1), -1: (1 - span, 0), 0: (-span, span - 1)}[word.sign]
            least, most = (ratio(0) * least + swing, ratio(0) * most - swing)
            fits = fits & (least <= most)
            units = np.minimum(np.maximum(units, least), most)
        words.insert(0, units)
        sizes[k] = abs(units) + swing
        # What is rounded off is left as a Chebyshev polynomial; lower words make up the rest.
        residue = rest[k] - units * unit
        unseen = np.minimum(abs(wanted) * doubt, 0.5) * unit if doubt else 0
        errors["words"] = errors["words"] + (abs(residue) + unseen) * ratio(min(0, 1 - k))
        for lower in range(k - 2, -1, -2):
            rest[lower] = rest[lower] - residue * (ratio(0) * _chebyshev(k)[lower])
        if k > 1:
            rest[k - 2] = rest[k - 2] + units * unit * kappa
    if len(columns) > 1:
        steepest = sum(k * abs(column) for k, column in enumerate(columns))
        errors["position"] = steepest * (bits > scheme.shifter.bits) * ratio(-scheme.shifter.bits)
        errors["rows"] = scheme.row_error(value)
    if len(columns) > 2:
        curvature = sum(abs(words[k]) * value(scheme.words[k].low) for k in range(2, len(words)))
        errors["late rows"] = curvature * untouched / 2
        errors["updates"] = scheme.update_error(value)
    for k, rows in scheme.products.items() if len(columns) > 1 else ():
        unread = ratio(-len(rows)) - ratio(-scheme.shifter.bits)
        slip = (
            scheme.product_error(k, value) + sizes[k + 1] * value(scheme.words[k + 1].low) * unread
        )
        errors[f"product {k}"] = slip * (1 - scheme.squares(ratio))
    return Rounded(words, errors, fits)


def _swing(scheme: Scheme, k: int, size: np.ndarray) -> np.ndarray:
    """How far word k can move, in its own units, if the next has this size in its."""

    def total(rows: list[Row], low: int) -> Any:
        return sum(each.of(size) * (1 << each.column - low) for each in rows)

    if k == 1:
        return total(scheme.updates, scheme.words[1].low)
    into = scheme.into(k)
    moved = into.of(total(scheme.products[k], into.column - into.dropped))
    return moved * (1 << into.column - scheme.words[k].low)
