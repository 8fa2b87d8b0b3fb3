"""How the bits of a register are read as a number."""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import numpy as np
from attrs import asdict, field, frozen
from qualtran import QBit, QFxp, QInt, QUInt

from bloqs.compiler import Builder, Wires, size
from bloqs.compiler.sizes import checked_int
from bloqs.engine.gates import CX


@lru_cache(maxsize=1 << 12)
def two_to(exponent: int) -> Fraction:
    return Fraction(1 << exponent) if exponent >= 0 else Fraction(1, 1 << -exponent)


def floor_log2(value: Fraction) -> int:
    guess = value.numerator.bit_length() - value.denominator.bit_length()
    return guess if two_to(guess) <= value else guess - 1


def bits_for(error: Fraction) -> int:
    """The least b with 2^-b ≤ `error`."""
    return -floor_log2(error)


def as_fraction(value: Any) -> Fraction:
    """`value` exactly, in Python's integers: a Fraction of numpy's would keep them and overflow."""
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return value
    if isinstance(value, np.floating):
        return Fraction(*value.as_integer_ratio())
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        mantissa, exponent = value.man_exp
        return int(mpmath.sign(value)) * abs(int(mantissa)) * two_to(exponent)
    exact = Fraction(value)
    return Fraction(int(exact.numerator), int(exact.denominator))


@frozen(cache_hash=True)
class Format:
    """A register of `bits` qubits that holds `offset + k / 2^fraction_bits`.

    k is unsigned, or in two's complement if `signed`. An offset costs no gate.
    """

    bits: int = size(0)
    fraction_bits: int = size(None, default=0)
    signed: bool = field(default=False, converter=bool)
    offset: Fraction = field(default=Fraction(0), converter=as_fraction)
    # The Qualtran type that it was made from, if any.
    given_as: Any = field(default=None, init=False, eq=False, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release has no type.
        self.__init__(*(state[name] for name in ("bits", "fraction_bits", "signed", "offset")))  # type: ignore[misc]
        object.__setattr__(self, "given_as", state.get("given_as"))

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    @staticmethod
    def centred(bits: int, fraction_bits: int, centre: Fraction = Fraction(0)) -> "Format":
        """Symmetric about `centre`, so that inverting every bit reflects the value."""
        radius = Format(bits, fraction_bits).radius
        return Format(bits, fraction_bits, offset=as_fraction(centre) - radius)

    @staticmethod
    def signed_up_to(magnitude: Fraction, fraction_bits: int) -> "Format":
        """The narrowest two's complement that holds every value up to `magnitude` in size."""
        steps = int(as_fraction(magnitude) / Format(0, fraction_bits).unit) + 1
        return Format(steps.bit_length() + 1, fraction_bits, signed=True)

    @property
    def unit(self) -> Fraction:
        return two_to(-self.fraction_bits)

    @cached_property
    def radius(self) -> Fraction:
        return ((1 << self.bits) - 1) * self.unit / 2

    @cached_property
    def centre(self) -> Fraction:
        return self.offset + (-self.unit / 2 if self.signed else self.radius)

    @cached_property
    def magnitude(self) -> Fraction:
        return abs(self.centre) + self.radius

    def value(self, raw: int) -> Fraction:
        """The number that the bit pattern `raw` stands for."""
        raw = checked_int("raw", raw)
        # Qualtran gives the pattern of a signed register as a negative number.
        negative = self.signed and raw > 0 and raw >> (self.bits - 1)
        return self.offset + (raw - (1 << self.bits) if negative else raw) * self.unit

    def raw(self, value: Fraction) -> int:
        """The bit pattern nearest to `value`, modulo the range."""
        return round((as_fraction(value) - self.offset) / self.unit) % (1 << self.bits)


def as_format(kind: Format | QFxp) -> Format:
    """The `Format` that reads a register as one of Qualtran's number types does."""
    if isinstance(kind, Format):
        return kind
    if isinstance(kind, QFxp):
        form = Format(kind.bitsize, kind.num_frac, kind.signed)
    elif isinstance(kind, QUInt | QInt | QBit):
        form = Format(kind.num_qubits, signed=isinstance(kind, QInt))
    else:
        raise TypeError(f"a format is a Format or a QFxp, not {kind!r}")
    object.__setattr__(form, "given_as", kind)
    return form


def copy_aligned(c: Builder, source: Wires, width: int, shift: int = 0) -> Wires:
    """A new register that holds `floor(source · 2^shift)` modulo 2^width."""
    copy = c.allocate(width)
    kept, place = source[max(0, -shift) :], copy[max(0, shift) :]
    count = min(len(kept), len(place))
    c.each(CX, kept[:count], place[:count])
    return copy


def flip_if(c: Builder, ctrl: int, wires: Wires) -> None:
    c.each(CX, [ctrl] * len(wires), wires)
