"""From a scheme and its segments to the table and the error bound, in exact arithmetic."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from bloqs.arithmetic.fixed_point import two_to
from bloqs.arithmetic.piecewise.cells import Problem
from bloqs.arithmetic.piecewise.segments import Segment
from bloqs.arithmetic.slopes.coefficients import EXACT, rounded, shifted
from bloqs.arithmetic.slopes.covers import lags
from bloqs.arithmetic.slopes.polynomial import Table
from bloqs.arithmetic.slopes.scheme import Scheme


def proved(
    scheme: Scheme, segments: Sequence[Segment], problem: Problem
) -> tuple[Table, np.ndarray]:
    """With the bound for each segment, which is infinite where a word would overflow."""
    held, shifter = two_to(-problem.held_bits), scheme.shifter
    starts, bits, flat, coefficients, errors = (
        np.array(column, object) for column in zip(*segments, strict=True)
    )
    words, errors, columns = np.zeros(len(segments), object), errors * held, coefficients.T * held
    as_read = shifted([*columns], lags(shifter, starts, bits) * two_to(-shifter.bits))
    for rows, used in ((flat.astype(bool), columns[:1]), (~flat.astype(bool), as_read)):
        result, filled = rounded(scheme, [column[rows] for column in used], bits[rows], EXACT), 0
        errors[rows] = np.where(result.fits, errors[rows] + sum(result.errors.values()), inf)
        for word, units in zip(scheme.words, result.words, strict=False):
            raw = [int(value) * (word.sign or 1) % (1 << word.bits) << filled for value in units]
            words[rows], filled = words[rows] | np.array(raw, object), filled + word.bits
    # A constant takes any shift, and with its neighbour's the flags have longer runs.
    flags, taken = [], 0
    for segment in segments:
        flags.append(taken := taken if segment.flat else shifter.flags(segment.bits))
    forks = ((left.start ^ right.start).bit_length() - 1 for left, right in pairwise(segments))
    unread = min(forks, default=problem.form.bits)
    positions = tuple(segment.start >> unread for segment in segments)
    return Table(positions, unread, tuple(words), tuple(flags)), errors
