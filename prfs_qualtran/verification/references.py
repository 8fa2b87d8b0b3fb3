"""Inputs for each component of `paper`, and what the definition makes of them.

The values come from mpmath and `prfs_qualtran.ideal`. Only the width of a register is read from
the circuit.
"""

import random
from collections.abc import Callable
from typing import Any, NamedTuple

from prfs_qualtran.amplitudes import Path
from prfs_qualtran.ideal import paper_theta, paper_widths
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.ideal.streams import read_bits
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.rare_tapes import ideal_theta
from prfs_qualtran.verification.tolerance import node_input

# A trial is tested no nearer to its threshold than 2^this units of u.
_THRESHOLD_MARGIN_BITS = 8


class Case(NamedTuple):
    """Registers as they enter, zero if left out, and those that are created or changed."""

    given: dict[str, int]
    expected: dict[str, int]
    # By how many units, modulo its range, each expected value may be missed.
    slack: int = 0


# Takes the component and the number of the case.
Reference = Callable[[Any, int], Case]


class References:
    """Each public method is a `Reference`. Gaussians are integers in units of 2^-m1."""

    def __init__(self, subject: Subject, rng: random.Random) -> None:
        generator = subject.generator
        self._generator, self._rng = generator, rng
        self._stream = subject.reference[1]
        self._p, self._q, self._m1, self._g, self._tape_bits = paper_widths(
            generator.n, generator.m, generator.lam
        )
        self._mp = context(self._g + generator.n + 64)

    def oracle_call(self, call: Any, index: int) -> Case:
        widths = call.inputs()
        given = {name: self._word(widths.get(name, 0), index) for name in ("x", "argument")}
        x = self._generator.x or given["x"]
        v = x << (self._generator.n + 1) | given["argument"]
        return Case(given, {"target": read_bits(self._stream, v, call.bits)})

    def node(self, source: Any, index: int) -> Case:
        generator, n, t = self._generator, self._generator.n, source.t
        given = {"x": self._word(generator.x_bits, index), "prefix": self._word(t, index)}
        v = node_input(n, t, Path(generator.x or given["x"], given["prefix"] << (n - t)))
        if t == n:
            return Case(given, {"target": read_bits(self._stream, v, generator.lam)})
        theta = ideal_theta(generator, t, read_bits(self._stream, v, self._tape_bits))
        return Case(given, {"target": theta})

    def gaussian_pair(self, pair: Any, index: int) -> Case:
        # Every other X is tiny, which reaches the far tail and the cut-off.
        seeds = self._rng.getrandbits(2 * self._g - index % 2 * self._rng.randrange(self._g))
        first, second = (x % (1 << pair.out_format.bits) for x in self._box_muller(seeds))
        return Case({"seeds": seeds}, {"first": first, "second": second})

    def gamma_trial(self, trial: Any, index: int) -> Case:
        x = self._gaussian(stretched=index % 4 == 3)
        u = self._near_threshold(x, trial.alpha) if index % 16 else 0
        given = {"x": x % (1 << trial.inputs()["x"]), "u": u}
        return Case(given, {"out": self._accepts(x, u, trial.alpha)})

    def trial_pair(self, pair: Any, index: int) -> Case:
        size, seeds = 1 << pair.inputs()["a"], self._rng.getrandbits(2 * self._g)
        given = {"seeds": seeds, "uniforms": 0, "found": index % 4}
        expected = {"found": given["found"]}
        for side, (name, x) in enumerate(zip("ab", self._box_muller(seeds), strict=True)):
            u = self._near_threshold(x, pair.alpha)
            given["uniforms"] = given["uniforms"] << self._m1 | u
            if given["found"] >> side & 1:
                given[name] = self._gaussian() % size
            elif self._accepts(x, u, pair.alpha):
                expected[name] = x % size
                expected["found"] |= 1 << side
        return Case(given, expected)

    def ratio(self, ratio: Any, index: int) -> Case:
        size, found = 1 << ratio.inputs()["a"], min(3, index % 32)
        a, b = (self._winner(ratio.alpha) if found >> side & 1 else 0 for side in (0, 1))
        cube_a, cube_b = (self._base(x, ratio.alpha) ** 3 for x in (a, b))
        sample = cube_a / (cube_a + cube_b) if found == 3 else 0.5
        out = self._floor(self._mp.ldexp(sample, self._q) + 0.5)
        return Case({"found": found, "a": a % size, "b": b % size}, {"out": out})

    def rounding(self, _: Any, index: int) -> Case:
        dropped = self._q - self._p
        tie = (2 * self._rng.getrandbits(self._p) + 1) << (dropped - 1)
        x = (tie, tie - 1, self._sample(self._q, index // 3))[index % 3]
        return Case({"x": x}, {"out": (x + (1 << (dropped - 1))) >> dropped})

    def angle(self, _: Any, index: int) -> Case:
        sample = self._sample(self._p, index)
        return Case({"sample": sample}, {"out": paper_theta(sample, self._p)})

    def _word(self, bits: int, index: int) -> int:
        return (1 << bits) - 1 if index == 1 else self._rng.getrandbits(bits)

    def _sample(self, bits: int, index: int) -> int:
        """In [0, 1]: the exact cases first, then at every distance from 0, 1/2 and 1."""
        one = 1 << bits
        offset = self._rng.getrandbits(self._rng.randrange(bits)) if index >= 4 else 0
        return (offset, one // 2 + offset, one - offset, one // 2 - offset)[index % 4]

    def _floor(self, value: Any) -> int:
        return int(self._mp.floor(value))

    def _box_muller(self, seeds: int) -> list[int]:
        mp, (radial, angular) = self._mp, divmod(seeds, 1 << self._g)
        radius = mp.sqrt(-2 * mp.ln(mp.ldexp(2 * radial + 1, -self._g - 1)))
        point = (radius * part for part in mp.cospi_sinpi(mp.ldexp(angular, 1 - self._g)))
        return [self._floor(mp.ldexp(x, self._m1)) if abs(x) <= 2 * self._q else 0 for x in point]

    def _gaussian(self, *, stretched: bool = False) -> int:
        """A typical value, or one from anywhere in the range of Box-Muller."""
        reach = min(self._g**0.5, 2 * self._q - 1)
        value = self._rng.uniform(-reach, reach) if stretched else self._rng.gauss()
        return (int(value * 256) << (self._m1 - 8)) + self._rng.getrandbits(self._m1 - 8)

    def _winner(self, alpha: int) -> int:
        while self._base(x := self._gaussian(), alpha) <= 0:
            pass
        return x

    def _base(self, x: int, alpha: int) -> Any:
        return 1 + self._mp.ldexp(x, -self._m1) / self._mp.sqrt(9 * alpha - 3)

    def _threshold(self, x: int, alpha: int) -> Any:
        """The trial accepts a u below this, in units of 2^-m1."""
        mp, cube = self._mp, self._base(x, alpha) ** 3
        if cube <= 0:
            return mp.zero
        d = alpha - mp.one / 3
        exponent = mp.ldexp(x, -self._m1) ** 2 / 2 + d * (1 - cube + mp.ln(cube))
        return mp.ldexp(mp.exp(exponent), self._m1)

    def _accepts(self, x: int, u: int, alpha: int) -> int:
        return int(u < self._threshold(x, alpha))

    def _near_threshold(self, x: int, alpha: int) -> int:
        """At every distance on either side. At a large α, a random u would always accept."""
        threshold = self._floor(self._threshold(x, alpha))
        while True:
            distance = 1 << self._rng.randrange(_THRESHOLD_MARGIN_BITS, self._m1)
            u = threshold + self._rng.choice((-1, 1)) * distance
            if 0 <= u < 1 << self._m1:
                return u
