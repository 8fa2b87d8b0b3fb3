"""A_RN: rounded Gaussians by the Box-Muller transform."""

from collections.abc import Mapping

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if
from bloqs.arithmetic.kernels.cordic import PolarToCartesian
from bloqs.arithmetic.kernels.logarithm import Log
from bloqs.arithmetic.kernels.square_root import square_root
from bloqs.arithmetic.words.compare import LessThan
from bloqs.arithmetic.words.select import masked
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X
from bloqs.samplers.widths import Widths


@frozen(cache_hash=True)
class GaussianPair(Function):
    """A_RN: creates two rounded Gaussians, by the Box-Muller transform.

    Args:
        trials: q. A result is floored to 3q + 6 fraction bits, or is 0 if above 2q in size.

    Registers:
        seeds: The fractions X ‖ Y, at whose width the work is done. X has half a unit added.
        first: sqrt(-2 ln X)·cos 2πY, in `out_format`.
        second: sqrt(-2 ln X)·sin 2πY, likewise.
        junk: What the adjoint takes back.

    References:
        Batra, Chen, Jain and Zhang, appendix G, which leaves the method open.
    """

    trials: int = size()
    part_names = ("A_RN",)

    @property
    def _widths(self) -> Widths:
        return Widths(self.trials)

    @property
    def out_format(self) -> Format:
        return self._widths.gaussian_format

    def inputs(self) -> Mapping[str, int]:
        return {"seeds": 2 * self._widths.seed_bits}

    def define(self, c: Builder, seeds: Wires) -> Outputs:
        bits = len(seeds) // 2
        log = Log(bits + 1, bits + 1, bits)
        with c.constant(1, 1) as half_unit:
            *digits, negative = c.compute(log, x=[*half_unit, *seeds[bits:]])
        # Inverting the bits negates it. Rounding can lift a logarithm to 0, which the mask keeps.
        c.each(X, digits)
        radicand = masked(c, negative, digits)
        radius = square_root(c, radicand, log.out_format.fraction_bits - 1, bits)
        rotation = PolarToCartesian(Format(len(radius), bits), bits, bits)
        point = c.call(rotation, radius=radius, turns=seeds[:bits])
        dropped = rotation.out_format.fraction_bits - self.out_format.fraction_bits
        first, second = (point[name][dropped:][: self.out_format.bits] for name in "xy")
        return {"first": self._clipped(c, first), "second": self._clipped(c, second)}

    def _clipped(self, c: Builder, value: Wires) -> Wires:
        if not self._widths.cuts_off:
            return value
        whole = value[self.out_format.fraction_bits :]
        magnitude, small = copy_aligned(c, whole, len(whole)), c.allocate(1)
        flip_if(c, value[-1], magnitude)
        with c.constant(len(whole), 2 * self.trials) as limit:
            c.call(LessThan(len(whole)), a=magnitude, b=limit, target=small)
        return masked(c, small[0], value)

    def __str__(self) -> str:
        return "A_RN"


@frozen(cache_hash=True)
class NarrowGaussianPair(GaussianPair):
    """A_RN on the leading `bits` bits of X and Y: two Gaussians of as many fraction bits."""

    bits: int = size()

    @property
    def _widths(self) -> Widths:
        return Widths(self.trials, self.bits)


def gaussian_pair(widths: Widths) -> GaussianPair:
    trials, bits = widths.trials, widths.narrowed
    return NarrowGaussianPair(trials, bits) if bits else GaussianPair(trials)
