"""The paper's sampler parameters, which all follow from the number of trials."""

from fractions import Fraction
from typing import Any

from attrs import frozen

from bloqs.arithmetic.constants import LN2_ABOVE, sqrt_above
from bloqs.arithmetic.fixed_point import Format
from bloqs.compiler import Size
from bloqs.compiler.sizes import ceil_log2, if_equal


@frozen
class Widths:
    """For q = `trials` a side. The tape is X_1 Y_1 … X_q Y_q, then u_1 … u_2q."""

    trials: Any

    @staticmethod
    def of(precision: Size, accuracy: Size) -> "Widths":
        """For a sample of `precision` bits within 2^-accuracy of the rounded Beta distribution."""
        return Widths(if_equal(accuracy - precision, 0, precision, precision + accuracy + 3))

    @property
    def uniform_bits(self) -> Any:
        """m1: the width of each u, and the fraction bits of each Gaussian."""
        return 3 * self.trials + 6

    @property
    def seed_bits(self) -> Any:
        """g: the width of each X and Y."""
        return 2 * self.uniform_bits + ceil_log2(self.uniform_bits) + 4

    @property
    def tape_bits(self) -> Any:
        return 2 * self.trials * (self.seed_bits + self.uniform_bits)

    @property
    def largest_gaussian(self) -> Fraction:
        return sqrt_above(2 * LN2_ABOVE * (self.seed_bits + 1))

    @property
    def gaussian_format(self) -> Format:
        return Format.signed_up_to(self.largest_gaussian, self.uniform_bits)

    def trial_fields(self, index: int) -> dict[str, slice]:
        """Where trial pair `index` sits on the tape, counted from its least significant bit."""
        seeds = self.tape_bits - 2 * self.seed_bits * index
        uniforms = 2 * self.uniform_bits * (self.trials - index)
        return {
            "seeds": slice(seeds - 2 * self.seed_bits, seeds),
            "uniforms": slice(uniforms - 2 * self.uniform_bits, uniforms),
        }
