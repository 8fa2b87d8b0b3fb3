"""From a scheme and its segments to the table and the error bound, in exact arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bloqs.arithmetic.fixed_point import two_to
from bloqs.arithmetic.piecewise.segments import Segment
from bloqs.arithmetic.slopes.coefficients import EXACT, rounded, shifted
from bloqs.arithmetic.slopes.covers import lags
from bloqs.arithmetic.slopes.polynomial import Table
from bloqs.arithmetic.slopes.scheme import Scheme


class Proved(NamedTuple):
    table: Table
    # For each segment, or None where a word would overflow.
    errors: list[Fraction | None]


def proved(
    scheme: Scheme, segments: Sequence[Segment], held_bits: int, address_bits: int
) -> Proved:
    held, shifter = two_to(-held_bits), scheme.shifter
    words, errors = [0] * len(segments), list[Fraction | None]([None] * len(segments))
    for flat in (False, True):
        if not (places := [at for at, segment in enumerate(segments) if segment.flat == flat]):
            continue
        starts, bits, _, coefficients, fit_errors = (
            np.array(column, object)
            for column in zip(*(segments[at] for at in places), strict=True)
        )
        columns = [*(coefficients * held).T]
        lag = lags(shifter, starts, bits) * two_to(-shifter.bits)
        result = rounded(scheme, columns[:1] if flat else shifted(columns, lag), bits, EXACT)
        totals, entries, filled = fit_errors * held + sum(result.errors.values()), 0, 0
        for word, units in zip(scheme.words, result.words, strict=False):
            raw = np.array(
                [int(value) * (word.sign or 1) % (1 << word.bits) for value in units], object
            )
            entries, filled = entries | raw << filled, filled + word.bits
        for at, entry, total, fits in zip(places, entries, totals, result.fits, strict=True):
            words[at], errors[at] = entry, total if fits else None
    # A constant takes any shift, and with its neighbour's the flags have longer runs.
    flags, taken = [], 0
    for segment in segments:
        flags.append(taken := taken if segment.flat else shifter.flags(segment.bits))
    forks = ((left.start ^ right.start).bit_length() - 1 for left, right in pairwise(segments))
    unread = min(forks, default=address_bits)
    positions = tuple(segment.start >> unread for segment in segments)
    return Proved(Table(positions, unread, tuple(words), tuple(flags)), errors)
