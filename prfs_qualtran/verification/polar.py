"""How far one amplitude of a correct `polar` circuit can be from the ideal one."""

from fractions import Fraction
from functools import cache
from typing import Any

from bloqs.samplers.budgets import SYNTHESIS, UNREAD_PHASE
from prfs_qualtran.amplitudes import Path
from prfs_qualtran.ideal.polar import keeps_promise, polar_level
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.subjects import Subject
from prfs_qualtran.verification.tolerance import PathBound, Tolerance, node_input


class PolarTolerance(Tolerance):
    """Bounds from the error budget. The gate engine's rotations are exact: no synthesis error.

    If level t has the amplitude a_t and is off by at most e_t, and the phase by at most d, then
    their product is off by at most (1 + d)·Π(|a_t| + e_t) - Π|a_t|.
    """

    unpromised = "through a node with U < 2^-(n+m+λ), where any angle is allowed"

    def __init__(self, subject: Subject) -> None:
        (instance, stream), plan = subject.reference, subject.core.plan
        self._instance = instance
        self._n, self._stream = instance.n, stream
        # The bound is the difference of two products that agree to λ/2 bits.
        self._mp = context(instance.lam // 2 + 64)
        self._level_errors = [
            self._real(sum(plan.angle_errors(t).values(), plan.turn_error(t)))
            for t in range(self._n)
        ]
        self._phase_error = self._real(plan.budget.terms[UNREAD_PHASE])
        self._node = cache(self._evaluate)
        self.state_error = self._real(plan.budget.total - plan.budget.terms[SYNTHESIS])

    def of(self, path: Path) -> PathBound:
        n, promised = self._n, True
        ideal, widened = self._mp.one, 1 + self._phase_error
        for t, error in enumerate(self._level_errors):
            moduli, inside = self._node(t, node_input(n, t, path))
            modulus = moduli[path.z >> (n - t - 1) & 1]
            ideal *= modulus
            widened *= modulus + (error if inside else 1 + modulus)
            promised &= inside
        return PathBound(widened - ideal, promised)

    def _evaluate(self, t: int, v: int) -> tuple[list[Any], bool]:
        pair = polar_level(self._mp, self._stream, v, self._instance, t)
        return list(map(abs, pair)), keeps_promise(self._instance, self._stream, v)

    def _real(self, value: Fraction) -> Any:
        return self._mp.mpf(value.numerator) / value.denominator
