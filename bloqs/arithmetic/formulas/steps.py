"""The small circuits that join the kernels and polynomials of a compiled function.

Their formats have no offset.
"""

from collections.abc import Mapping
from fractions import Fraction

from attrs import frozen

from bloqs.arithmetic.constants import sqrt_above
from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if, two_to
from bloqs.arithmetic.kernels.square_root import root_in_place
from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.compare import LessThan
from bloqs.arithmetic.words.select import Select, masked
from bloqs.compiler import Builder, Function, Outputs, Wires
from bloqs.engine.gates import X


def _copy_as(c: Builder, x: Wires, source: Format, target: Format) -> Wires:
    """A new register that holds x rounded down to `target`."""
    shift = target.fraction_bits - source.fraction_bits
    out = copy_aligned(c, x, target.bits, shift)
    if source.signed:
        flip_if(c, x[-1], out[max(0, len(x) + shift) :])
    return out


@frozen(cache_hash=True)
class Recast(Function):
    """Creates `out`, a copy of x in another format."""

    source: Format
    out_format: Format

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.source.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        return {"out": _copy_as(c, x, self.source, self.out_format)}

    def __str__(self) -> str:
        return f"Recast({self.out_format.bits})"


@frozen(cache_hash=True)
class Root(Function):
    """Creates `out`, the square root of x rounded down. With `clamp`, a negative x gives 0.

    It does without the `dropped` lowest bits of the remainder, for up to half of the Toffolis. Each
    bit of the root is then right for a radicand that is off by at most `slip`.
    """

    source: Format
    out_format: Format
    clamp: bool
    dropped: int = 0

    @property
    def slip(self) -> Fraction:
        """A unit of what is left for cutting x, and half a unit for each step that is cut."""
        steps = (self.dropped + 1) // 2
        return Fraction((2 + steps) << self.dropped, 2) * self.out_format.unit**2 * bool(steps)

    def holds(self, greatest: Fraction) -> bool:
        """Whether the remainder stays in its window, for any x up to `greatest`."""
        unit, first_cut = self.out_format.unit, two_to((self.dropped + 1) // 2)
        reach = sqrt_above(greatest + self.slip) + self.slip / unit + 2 * first_cut * unit
        return not self.dropped or reach <= two_to(self.out_format.bits) * unit

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.source.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        width = 2 * self.out_format.bits - self.dropped
        shift = 2 * self.out_format.fraction_bits - self.dropped - self.source.fraction_bits
        low = c.allocate(min(max(0, shift), width))
        read = x[: len(x) - self.source.signed][max(0, -shift) :][: width - len(low)]
        if self.clamp:
            with c.within(lambda: c.gate(X, x[-1])):
                copy = masked(c, x[-1], read)
        else:
            copy = copy_aligned(c, read, len(read))
        work = [*low, *copy, *c.allocate(width + 1 - len(low) - len(copy))]
        return {"out": root_in_place(c, work, self.out_format.bits)}

    def __str__(self) -> str:
        return f"Root({self.out_format.bits})"


@frozen(cache_hash=True)
class Magnitude(Function):
    """Creates `out = |x|`, unsigned, from a signed x of as many bits."""

    bits: int

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        out = copy_aligned(c, x, self.bits)
        flip_if(c, x[-1], out)
        add(c, x[-1:], out)
        return {"out": out}

    def __str__(self) -> str:
        return f"Abs({self.bits})"


@frozen(cache_hash=True)
class CopySign(Function):
    """Creates `out`, which is x, or one unit less than -x where the top bit of `sign` is set."""

    sign_bits: int
    source: Format
    out_format: Format

    def inputs(self) -> Mapping[str, int]:
        return {"sign": self.sign_bits, "x": self.source.bits}

    def define(self, c: Builder, sign: Wires, x: Wires) -> Outputs:
        out = _copy_as(c, x, self.source, self.out_format)
        flip_if(c, sign[-1], out)
        return {"out": out}

    def __str__(self) -> str:
        return f"CopySign({self.out_format.bits})"


@frozen(cache_hash=True)
class Extreme(Function):
    """Creates `out`, the greater or the lesser of a and b."""

    form: Format
    greater: bool

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.form.bits, "b": self.form.bits}

    def define(self, c: Builder, a: Wires, b: Wires) -> Outputs:
        below = c.allocate(1)
        with c.within(lambda: c.each(X, [a[-1], b[-1]] if self.form.signed else [])):
            c.call(LessThan(len(a)), a=a, b=b, target=below)
        first, second = (a, b) if self.greater else (b, a)
        return {"out": c.compute(Select(len(a)), choice=below, a=first, b=second)}

    def __str__(self) -> str:
        return f"{'Max' if self.greater else 'Min'}({self.form.bits})"
