"""The natural logarithm: a shift up to the leading one, and the logarithm of what is left."""

from collections.abc import Mapping
from fractions import Fraction

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned
from bloqs.arithmetic.kernels.mantissa_log import MantissaLog
from bloqs.arithmetic.words.normalize import Normalize
from bloqs.compiler import Builder, Function, Outputs, Wires, size


@frozen(cache_hash=True)
class Log(Function):
    """Creates `out ≈ ln x`, for about w²/3 Toffolis at w bits.

    Args:
        bits: The width of x.
        fraction_bits: How many of them are after the point.
        precision: The error is at most 2^-precision.

    Registers:
        x: An unsigned number above 0.
        out: In two's complement, with guard bits: see `out_format`.
        junk: What the adjoint takes back.
    """

    bits: int = size()
    fraction_bits: int = size(None)
    precision: int = size()

    @property
    def _core(self) -> MantissaLog:
        return MantissaLog.cheapest(
            self.precision, self.bits - 1, self.bits - 1 - self.fraction_bits
        )

    @property
    def input_formats(self) -> dict[str, Format]:
        return {"x": Format(self.bits, self.fraction_bits)}

    @property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        form = self.input_formats["x"]
        return {"x": (form.unit, form.magnitude)}

    @property
    def out_format(self) -> Format:
        return self._core.out_format

    @property
    def error_bound(self) -> Fraction:
        return self._core.error_bound

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        keep = self._core.mantissa_bits + 1
        copy = copy_aligned(c, x, self.bits)
        shift: Wires = ()
        if self.bits > 1:
            shift = c.compute(Normalize(self.bits, self.bits - 1, keep), x=copy)
        padded = [*c.allocate(max(0, keep - self.bits)), *copy]
        return {"out": c.compute(self._core, mantissa=padded[-keep:-1], shift=shift)}

    def __str__(self) -> str:
        return f"Log({self.bits})"
