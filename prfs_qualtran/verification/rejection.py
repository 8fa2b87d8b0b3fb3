"""What the definition of `rejection` says of each part. The gate engine's rotations are exact."""

import random
from fractions import Fraction
from typing import Any

from bloqs.samplers.budgets import UNREAD_PHASE
from prfs_qualtran.amplitudes import Path
from prfs_qualtran.ideal.rejection import leaf
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.interference import Checker, Expected, Trail


class RejectionChecker(Checker):
    unpromised = "with a leaf whose U is too small, where any angle is allowed"

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        plan, mp = subject.core.plan, self.mp
        self.angle, self._rounds = plan.angle, plan.rounds
        self._scale, self._slip = map(
            self.real, (plan.angle.scale, sum(plan.angle.errors, Fraction(0)))
        )
        self._phase_error = self.real(plan.budget.terms[UNREAD_PHASE])
        self._largest = mp.sqrt(plan.angle.promise_bits * mp.ln2)

    def _arcsine(self, magnitude: Any) -> Expected:
        """The angle of a magnitude. The arcsine is convex, so it errs the most upward."""
        if magnitude > self._largest:
            return Expected(0, 2 * self.mp.pi)
        angle = self.mp.asin(magnitude / self._scale)
        return Expected(angle, self.mp.asin((magnitude + self._slip) / self._scale) - angle)

    def state(self, start: Path) -> Expected | None:
        mp, size = self.mp, 1 << self.instance.n
        leaves = [leaf(mp, self.instance, self.stream, start.x, z) for z in range(size)]
        if max(magnitude for magnitude, _ in leaves) > self._largest:
            return None
        norm = mp.sqrt(mp.fsum((magnitude for magnitude, _ in leaves), squared=True))
        mean, odd = norm / mp.sqrt(size), 2 * self._rounds + 1
        angle, angle_error = self._arcsine(mean)
        success = mp.sin(odd * angle)
        direction = self._slip / max(mean - self._slip / 2, mean / 2) + self._phase_error
        # Only a success is defined, and it has `failed` = 0.
        amplitudes = {2 * z: success * mp.fprod(pair) / norm for z, pair in enumerate(leaves)}
        return Expected(amplitudes, abs(success) * direction + odd * angle_error)

    def matrix(self, step: int, x: int, prefix: int) -> Expected:
        magnitude, phase = leaf(self.mp, self.instance, self.stream, x, prefix)
        angle, error = self._arcsine(magnitude)
        if step < self._rounds:
            angle, error, phase = 2 * angle, 2 * error, 1
        else:
            error += self._phase_error
        cos, sin = (phase * part for part in self.mp.cos_sin(angle))
        return Expected([[cos, -sin], [sin, cos]], error)

    def trail(self, x: int, rng: random.Random) -> Trail:
        n, trail = self.instance.n, Trail(Path(x, 0))

        def hadamards(before: int, after: int) -> int:
            trail.times((-1) ** (before & after).bit_count() / self.mp.sqrt(1 << n))
            for bit in range(n):
                trail.outcomes[1 + bit].append(after >> bit & 1)
            return after

        z, flag = hadamards(0, rng.getrandbits(n)), 0
        for step in range(self._rounds + 1):
            (matrix, error), turned = self.matrix(step, x, z), rng.getrandbits(1)
            trail.times(matrix[turned][flag], error)
            # A rotation stands between two Hadamards.
            trail.outcomes[0] += [None, flag := turned]
            if step < self._rounds:
                # The reflection has to tell 0 from its neighbours, which chance would never give.
                between = hadamards(z, rng.choice([0, 1 << rng.randrange(n), rng.getrandbits(n)]))
                trail.times(-1 if between and not flag else 1)
                z = hadamards(between, rng.getrandbits(n))
        trail.end = 2 * z + 1 - flag
        return trail

    def turns(self, uniform: Any) -> Expected:
        angle, error = self._arcsine(self.mp.sqrt(-self.mp.ln(uniform)))
        return Expected(angle / 2 / self.mp.pi, error / 2 / self.mp.pi)
