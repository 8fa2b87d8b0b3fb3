"""From an address to the position in its segment, whose width differs from one to the next."""

from collections.abc import Collection, Iterator
from math import gcd
from typing import Any, NamedTuple

from bloqs.arithmetic.fixed_point import Format, flip_if
from bloqs.arithmetic.words.select import swap_if
from bloqs.compiler import Builder, Wires
from bloqs.engine.gates import X


def as_address(c: Builder, x: Wires, form: Format, *, mirrored: bool) -> Wires:
    """Makes x, or its distance from the centre, an unsigned number in place."""
    if form.signed != mirrored:
        c.each(X, x[-1:])
    if mirrored:
        flip_if(c, x[-1], x[:-1])
    return x[:-1] if mirrored else x


def shift_steps(widths: Collection[int]) -> tuple[int, ...]:
    """Few steps, largest first, of which some add up to each width's distance from the widest."""
    stride = gcd(*(max(widths) - width for width in widths))
    steps, spread = [], (max(widths) - min(widths)) // (stride or 1)
    while spread:
        steps.append((spread - spread // 2) * stride)
        spread //= 2
    return tuple(steps)


class Shifter(NamedTuple):
    """Brings `bits` bits of a segment's position up to the place below bit `widest`."""

    widest: int
    bits: int
    steps: tuple[int, ...]

    @property
    def lowest(self) -> int:
        """The lowest bit of the address that can be brought up."""
        return max(0, self.widest - sum(self.steps) - self.bits)

    def swaps(self) -> Iterator[tuple[range, range]]:
        """For each step, the bits that it exchanges. From the top down, the top ones sink."""
        for done, step in enumerate(self.steps, 1):
            needed = self.widest - self.bits - sum(self.steps[done:])
            last = max(self.lowest + step, needed) - 1
            yield range(self.widest - 1, last, -1), range(self.widest - 1 - step, last - step, -1)

    def flags(self, segment_bits: int) -> int:
        """The steps that such a segment takes, one bit for each."""
        flags, shift = 0, self.widest - segment_bits
        for place, step in enumerate(self.steps):
            if shift >= step:
                flags, shift = flags | 1 << place, shift - step
        return flags

    def position(self, c: Builder, flags: Wires, address: Wires) -> Wires:
        """Shifts `address` in place, and gives the bits of the position."""
        for flag, pairs in zip(flags, self.swaps(), strict=True):
            swap_if(c, flag, *([address[place] for place in places] for places in pairs))
        return address[self.widest - self.bits : self.widest]

    def lag(self, start: Any, segment_bits: int) -> Any:
        """A short position is followed by its segment's own address bits, which have come round.

        So the position that is read is lag/2^bits too low. `start` is one address, or an array.
        """
        sources, taken = list(range(self.widest)), self.flags(segment_bits)
        for place, pairs in enumerate(self.swaps()):
            for upper, lower in zip(*pairs, strict=True) if taken >> place & 1 else ():
                sources[upper], sources[lower] = sources[lower], sources[upper]
        following = sources[self.widest - self.bits :][: max(0, self.bits - segment_bits)]
        return sum(1 - 2 * (start >> at & 1) << place for place, at in enumerate(following))
