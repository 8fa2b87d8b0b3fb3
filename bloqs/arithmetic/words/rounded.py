"""Adds or subtracts a word that is rounded on the way, for the Toffolis of one `Add`."""

from collections.abc import Mapping
from functools import lru_cache
from math import inf
from typing import NamedTuple

from attrs import frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.arithmetic.words.add import Add, adder
from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import X


@frozen(cache_hash=True)
class _AddRounded(LibraryCircuit):
    """b ±= a + half, where `half` is the first bit below `a`. A `digit` of 0 turns the sign round.

    Two's complement needs no wider addend: where `sign` is set, a + half = -(~a + ~half).
    """

    adder: Add
    has_digit: bool
    is_signed: bool
    has_half: bool
    a_bits: int
    negative: bool
    changed_registers = ("b",)

    def inputs(self) -> Mapping[str, int]:
        flags = {"digit": self.has_digit, "sign": self.is_signed, "half": self.has_half}
        widths = {"a": self.a_bits, "b": self.adder.b_bits}
        return {name: int(flag) for name, flag in flags.items()} | widths

    def define(
        self, c: Builder, digit: Wires, sign: Wires, half: Wires, a: Wires, b: Wires
    ) -> None:
        def complement() -> None:
            # b - a is the complement of (the complement of b) + a.
            c.each(X, (digit or b) if self.negative != bool(digit) else ())
            for wire in digit:
                flip_if(c, wire, b)
            for wire in sign:
                flip_if(c, wire, [*half, *a, *b])

        carry = half or sign
        with c.within(complement):
            c.call(self.adder, carry=carry if a else (), a=a or carry, b=b)

    def __str__(self) -> str:
        return f"Add±({self.adder.b_bits})"


_gates = lru_cache(maxsize=1 << 12)(_AddRounded)


class Operand(NamedTuple):
    """The wires of a word, and how they are read."""

    wires: Wires
    is_signed: bool = False
    negative: bool = False

    def negated(self, where: bool = True) -> "Operand":
        return Operand(self.wires, self.is_signed, self.negative != where)


def add_rounded(
    c: Builder,
    source: Operand,
    total: Wires,
    room: float = inf,
    dropped: int = 0,
    digit: Wires = (),
) -> None:
    """Adds `source`, rounded by `dropped` bits, on at most `room` more qubits if that works."""
    wires, is_signed, negative = source
    size = len(wires) - is_signed
    if total and dropped <= size:
        a, half = wires[dropped:size][: len(total)], wires[:dropped][-1:]
        usual = adder(max(1, len(a)), len(total), bool(a and (half or is_signed)))
        shape = bool(digit), is_signed, bool(half), len(a), negative
        gates = _gates(usual if room == inf else usual.form_within(room), *shape)
        c.call(gates, digit=digit, sign=wires[size:], half=half, a=a, b=total)
