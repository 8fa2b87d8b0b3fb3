"""What the definition of `kac` says of each part. The gate engine's rotations are exact."""

import random
from fractions import Fraction
from typing import Any

from bloqs.samplers.budgets import SYNTHESIS
from prfs_qualtran.amplitudes import Path
from prfs_qualtran.ideal.kac import Walk, kac_state
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.interference import Checker, Expected, Trail


class KacChecker(Checker):
    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        plan = subject.core.plan
        self.angle, self._walk = plan.sampler.angle, Walk(self.mp, self.instance, self.stream)
        # Rounding is far below this, and a phase that is read whole has no other error.
        self._phase_error = self.real(plan.phase_error) + self.mp.ldexp(1, 32 - self.mp.prec)
        self._angle_error = self.real(sum(self.angle.errors, Fraction(0)) / 2)
        self._state_error = self.real(plan.budget.total - plan.budget.terms[SYNTHESIS])

    def state(self, start: Path) -> Expected:
        basis = [z == start.z for z in range(1 << self.instance.n)]
        state = kac_state(self.mp, self.instance, self.stream, start.x, lambda: None, basis)
        return Expected(dict(enumerate(state)), self._state_error)

    def matrix(self, step: int, x: int, prefix: int) -> Expected:
        if step == len(self._walk.masks):
            return Expected([[self._walk.phase(x, prefix)]], self._phase_error)
        matrix = self._walk.matrix(step, self._walk.tape(x, prefix, step + 1))
        return Expected(matrix, self._phase_error + self._angle_error)

    def trail(self, x: int, rng: random.Random) -> Trail:
        trail = Trail(Path(x, z := rng.getrandbits(self.instance.n)))
        for step, mask in enumerate(self._walk.masks):
            (first, y), side = self._walk.pair(step, z), rng.getrandbits(1)
            matrix, error = self.matrix(step, x, y)
            trail.times(matrix[side][z != first], error)
            # A rotation stands between two Hadamards, on the top qubit.
            trail.outcomes[self.instance.n - 1] += [None, side]
            z = first ^ side * mask
        trail.times(self._walk.phase(x, z), self._phase_error)
        trail.end = z
        return trail

    def turns(self, uniform: Any) -> Expected:
        return Expected(self.mp.acos(uniform) / 4 / self.mp.pi, self._angle_error / 2 / self.mp.pi)
