"""The collision test: how often two shots agree, against Haar-random and flat states.

A rate below is 2^n times the share of the pairs of shots that agree.
"""

import bisect
import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import Any

import attrs
import numpy as np
from attrs import frozen

from prfs_qualtran.haar.comparison import SPREADS_OF_NOISE
from prfs_qualtran.haar.counts import runs_in
from prfs_qualtran.haar.samples import checked_noise
from prfs_qualtran.support.numbers import as_integer, shown
from prfs_qualtran.support.text import table

_MOST_QUBITS, _MOST_SHOTS = 64, 1 << 62
# Where collisions are rare, a single one is many spreads.
_FEWEST_COLLISIONS = 5


@frozen(kw_only=True)
class Hypothesis:
    """What one kind of state would give, with as many keys and shots.

    Attributes:
        mean, spread: The mean of the rate, and its standard deviation.
        deviation: By how many spreads the measured rate is above the mean.
        rejected: Whether that is over five either way. An excess also takes five collisions.
    """

    mean: float
    spread: float
    deviation: float
    rejected: bool


@frozen(kw_only=True)
class Collisions:
    """What `collision_test` returns. It prints as a report.

    Attributes:
        n, noise: As given.
        keys, shots: How many there were in all.
        rate, error: 2^n times the chance that two shots of a key agree, and an estimate of its
            standard error.
        haar, flat: For Haar-random states with that noise, and for states of equal magnitudes.
        across_keys: For shots of two different keys, whose rate is 1 unless the device is biased.
        fitted_noise: The noise with which Haar-random states come nearest to the rate.
        shots_needed: The shots a key with which these keys must reject `haar` or `flat`, if any do.
        keys_needed: The keys that do so with these shots a key.
    """

    n: int
    noise: float
    keys: int
    shots: int
    rate: float
    error: float
    haar: Hypothesis
    flat: Hypothesis
    across_keys: Hypothesis | None
    fitted_noise: float
    shots_needed: int | None
    keys_needed: int

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs stats --json` gives them."""
        return attrs.asdict(self)

    def __str__(self) -> str:
        rows = [("States", "Rate", "Spread", "Deviation ")]
        rows += [("measured", f"{self.rate:.4f}", f"{self.error:.4f}", "")]
        for name, each in ((f"Haar, noise {self.noise:g}", self.haar), ("flat", self.flat)):
            deviation = f"{each.deviation:+.1f}{'*' if each.rejected else ' '}"
            rows += [(name, f"{each.mean:.4f}", f"{each.spread:.4f}", deviation)]
        now = f"{_keys(self.keys_needed)} with as many shots as now"
        remedy = f"{self.shots_needed:,} shots a key, or {now}" if self.shots_needed else now
        notes = [
            "The rate is 2^n times the chance that two shots of a key agree. A * rules a row out.",
            f"Haar-random states would fit best with a noise of {self.fitted_noise:.2f}.",
            f"To rule one out for sure takes {remedy}.",
        ]
        if (across := self.across_keys) and across.rejected:
            notes += [
                f"Warning: shots of different keys are {across.deviation:+.1f} spreads from "
                "independent, so the rate is in doubt. Look for a biased device, a repeated key "
                "or a wrong n."
            ]
        title = f"Collision test, n = {self.n}: {self.shots:,} shots of {_keys(self.keys)}"
        return "\n\n".join([title, table(rows), "\n".join(notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _keys(count: int) -> str:
    return f"{count:,} key{'s' * (count > 1)}"


def collision_test(counts: Any, *, n: int, noise: float = 0) -> Collisions:
    """Tests measured shots against Haar-random states and flat ones. It needs no key.

    Args:
        counts: The counts of one key, or a list of them. Each is a JSON file, a mapping from
            outcomes to numbers of shots, or a `cirq.Result`. docs/statistics.md has the formats.
        n: The qubits of a state, which are all that a shot may hold.
        noise: The chance that a shot is replaced by uniformly random bits.
    """
    if not 1 <= (n := as_integer(n, "n")) <= _MOST_QUBITS:
        raise ValueError(f"n = {shown(n)} is out of range: use 1 to {_MOST_QUBITS}")
    size, fidelity = 1 << n, 1 - (noise := checked_noise(noise))
    sizes, pairs, pooled = [], [], defaultdict[int, float](float)
    for run in runs_in(counts, n):
        sizes.append(total := run.total())
        pairs.append(sum(math.comb(times, 2) for times in run.values()))
        for z, times in run.items():
            pooled[z] += times / total
    if not (keys := len(sizes)):
        raise ValueError("there are no counts: give those of one key at least")
    rates = np.array([size * p / math.comb(s, 2) for p, s in zip(pairs, sizes, strict=True)])

    def variances(fidelity: float) -> np.ndarray:
        return np.array([_variance(size, shots, fidelity) for shots in sizes])

    def spread(fidelity: float) -> float:
        return math.sqrt(weights**2 @ variances(fidelity))

    def fitted(rate: float) -> float:
        return math.sqrt(min(1, max(0, (rate - 1) / excess)))

    # These follow from the numbers of shots alone, so the mean stays unbiased.
    weights = 1 / variances(fidelity)
    weights /= weights.sum()
    rate, excess = float(weights @ rates), (size - 1) / (size + 1)
    gap = fidelity**2 * excess
    scatter = math.sqrt(weights**2 @ (rates - rate) ** 2 * keys / max(1, keys - 1))

    def keys_needed(shots: int) -> float:
        """No rate is then within five spreads of both means."""
        both = sum(math.sqrt(_variance(size, shots, each)) for each in (0, fidelity))
        return (SPREADS_OF_NOISE * both / gap) ** 2

    least = bisect.bisect(range(_MOST_SHOTS), False, 2, key=lambda s: keys_needed(s) <= keys)
    return Collisions(
        n=n,
        noise=noise,
        keys=keys,
        shots=sum(sizes),
        rate=rate,
        # A rate that is low by chance must not shrink its own error bar.
        error=max(scatter, spread(fitted(rate + spread(fitted(rate))))),
        haar=_tested(rate, 1 + gap, spread(fidelity), sum(pairs)),
        flat=_tested(rate, 1, spread(0), sum(pairs)),
        across_keys=_across_keys(size, sizes, pairs, list(pooled.values())),
        fitted_noise=1 - fitted(rate),
        shots_needed=least if least < _MOST_SHOTS else None,
        keys_needed=math.ceil(keys_needed(sum(sizes) // keys)),
    )


@lru_cache(maxsize=1 << 12)
def _variance(size: int, shots: int, fidelity: float) -> float:
    """Of one key's rate, over its shots and over Haar-random states. Fidelity 0 makes them flat."""
    d, f = Fraction(size), Fraction(fidelity)
    # Of δ = d·p - 1, by Dirichlet's moments: the mean square and cube, and how the first varies.
    square, cube = (d - 1) / (d + 1), 2 * (d - 1) * (d - 2) / ((d + 1) * (d + 2))
    between_keys = f**4 * 4 * d**2 * (d - 1) / ((d + 1) ** 2 * (d + 2) * (d + 3))
    mean, triples = 1 + f**2 * square, 1 + 3 * f**2 * square + f**3 * cube
    # Two pairs of shots have both shots in common, or one, or none.
    both, one = 2 * (d * mean - mean**2), 4 * (shots - 2) * (triples - mean**2)
    return float((both + one + (shots - 2) * (shots - 3) * between_keys) / (shots * (shots - 1)))


def _tested(rate: float, mean: float, spread: float, collisions: float) -> Hypothesis:
    deviation = (rate - mean) / spread
    rejected = abs(deviation) > SPREADS_OF_NOISE and (
        rate < mean or collisions >= _FEWEST_COLLISIONS
    )
    return Hypothesis(mean=float(mean), spread=spread, deviation=deviation, rejected=rejected)


def _across_keys(
    size: int, sizes: list[int], pairs: list[int], pooled: list[float]
) -> Hypothesis | None:
    """The spread is what relabelling each key's outcomes at random would give."""
    own = [Fraction(size * (2 * p + s), s * s) for p, s in zip(pairs, sizes, strict=True)]
    uneven, couples = np.array([float(each - 1) for each in own]), math.comb(len(own), 2)
    if not (products := float(uneven[1:] @ uneven.cumsum()[:-1])):
        return None
    agreeing = (math.fsum(share**2 for share in pooled) - math.fsum(own) / size) / 2
    spread = math.sqrt(products / (size - 1)) / couples
    return _tested(size * agreeing / couples, 1, spread, agreeing * (sum(sizes) / len(own)) ** 2)
