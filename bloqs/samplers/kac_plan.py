"""The length and widths of Kac's walk, a step's sampler, and the error budget. See docs/kac.md."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import count

from attrs import frozen

from bloqs.arithmetic.constants import TWO_PI_ABOVE, sqrt_below
from bloqs.arithmetic.fixed_point import bits_for, flip_if, two_to
from bloqs.compiler import Builder, Function, Outputs, Wires
from bloqs.engine.classical import output_of
from bloqs.engine.gates import X
from bloqs.oracles.windows import wires_at
from bloqs.samplers.budgets import SMALL_SHARE, SYNTHESIS, UNREAD_PHASE, Budget
from bloqs.samplers.polar_angle import PolarAngle

_BLOCK_BITS = 512


@frozen(cache_hash=True)
class PairSampler(Function):
    """Consumes a pair's `tape`, and creates `out = (θ/2π) ‖ (U < 1/2) ‖ α ‖ β`.

    The tape is α and β of `word_bits` each, and the start of U. The phases are cut to
    `phase_bits`. cos²θ is the larger of U and 1 - U, so 2θ is the arccosine of |2U - 1|.
    """

    angle: PolarAngle
    word_bits: int
    phase_bits: int
    stage = "sampler"
    part_names = ("sampler",)

    @property
    def tape_bits(self) -> int:
        return 2 * self.word_bits + 1 + self.angle.inputs()["uniform"]

    def inputs(self) -> Mapping[str, int]:
        return {"tape": self.tape_bits}

    def consumed(self) -> tuple[str, ...]:
        return ("tape",)

    def define(self, c: Builder, tape: Wires) -> Outputs:
        alpha, beta = (wires_at(tape, at, self.phase_bits) for at in (0, self.word_bits))
        *uniform, is_low = tape[: -2 * self.word_bits]
        c.gate(X, is_low)
        flip_if(c, is_low, uniform)
        return {"out": [*beta, *alpha, is_low, *c.compute(self.angle, uniform=uniform)]}

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return output_of(self, tape=tapes)

    def __str__(self) -> str:
        return "(θ, α, β)"


@frozen
class KacPlan:
    # In operator norm, on the whole walk.
    allowed: Fraction
    steps: int
    # The stream bits from one step's tape to the next.
    stride: int
    sampler: PairSampler

    @property
    def phase_error(self) -> Fraction:
        """Of the phases of one step, and of the last ones."""
        return TWO_PI_ABOVE * (two_to(-self.sampler.phase_bits) - two_to(-self.sampler.word_bits))

    @property
    def synthesis(self) -> Fraction:
        return SMALL_SHARE * self.allowed

    @cached_property
    def budget(self) -> Budget:
        terms = {
            UNREAD_PHASE: (self.steps + 1) * self.phase_error,
            **self.sampler.angle.errors.named(Fraction(self.steps, 2)),
            SYNTHESIS: self.synthesis,
        }
        return Budget(terms, self.allowed).checked()


@lru_cache(maxsize=64)
def kac_plan(n: int, lam: int) -> KacPlan:
    steps = next(t for t in count() if 3**t >> t + n + 2 * lam + 5)
    word_bits = (lam + 1) // 2 + 20
    stride = -(-4 * word_bits // _BLOCK_BITS) * _BLOCK_BITS
    allowed = sqrt_below(two_to(-lam)) / 4
    small = SMALL_SHARE * allowed
    phase_bits = min(word_bits, bits_for(small / (steps + 1) / TWO_PI_ABOVE))
    # With k = 1 the angle is the plain arccosine, and its promise excludes nothing.
    angle = PolarAngle(1, 2, 2 * (allowed - 2 * small) / steps)
    return KacPlan(allowed, steps, stride, PairSampler(angle, word_bits, phase_bits))
