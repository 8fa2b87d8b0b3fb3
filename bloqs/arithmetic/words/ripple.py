"""The carry chain of an adder: one And a bit (Gidney, arXiv:1709.06648), or fewer qubits."""

from collections.abc import Mapping
from functools import lru_cache
from math import isqrt
from typing import NamedTuple

from attrs import frozen

from bloqs.compiler import Builder, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import AND, CCX, CX, UNAND


@frozen(cache_hash=True)
class CarryUp(LibraryCircuit):
    """Creates the majority of three bits, and leaves `carry` XORed into `a` and `b`."""

    is_cell = True
    changed_registers = ("a", "b")

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1}

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> Outputs:
        c.gate(CX, *carry, *a)
        c.gate(CX, *carry, *b)
        next_carry = c.logical_and(*a, *b)
        c.gate(CX, *carry, next_carry)
        return {"next_carry": [next_carry]}


@frozen(cache_hash=True)
class SumDown(LibraryCircuit):
    """Undoes `CarryUp`, but leaves the sum bit in `b`."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1, "next_carry": 1}

    def consumed(self) -> tuple[str, ...]:
        return ("next_carry",)

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires, next_carry: Wires) -> None:
        c.gate(CX, *carry, *next_carry)
        c.gate(UNAND, *a, *b, *next_carry)
        c.gate(CX, *carry, *a)
        c.gate(CX, *a, *b)


@frozen(cache_hash=True)
class HalfSumDown(LibraryCircuit):
    """Undoes the And of two bits, and leaves their sum bit in `b`."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"a": 1, "b": 1, "next_carry": 1}

    def consumed(self) -> tuple[str, ...]:
        return ("next_carry",)

    def define(self, c: Builder, a: Wires, b: Wires, next_carry: Wires) -> None:
        c.gate(UNAND, *a, *b, *next_carry)
        c.gate(CX, *a, *b)


@frozen(cache_hash=True)
class _CarryInPlace(LibraryCircuit):
    """Leaves the majority of three bits in `a` (Cuccaro and others, arXiv:quant-ph/0410184)."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1}

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> None:
        c.gate(CX, *a, *b)
        c.gate(CX, *a, *carry)
        c.gate(CCX, *carry, *b, *a)


@frozen(cache_hash=True)
class _SumInPlace(_CarryInPlace):
    """Undoes `_CarryInPlace`, but leaves the sum bit in `b`."""

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> None:
        c.gate(CCX, *carry, *b, *a)
        c.gate(CX, *a, *carry)
        c.gate(CX, *carry, *b)


class Chain(NamedTuple):
    """The qubits for carries: all of them, and the fewest that cost no Toffoli or that work.

    Each qubit below `plenty` costs one Toffoli.
    """

    whole: int
    plenty: int
    fewest: int


@lru_cache(maxsize=1 << 14)
def chain(a_bits: int, b_bits: int, has_carry: bool) -> Chain:
    whole = b_bits - 1
    above_a = max(0, whole - a_bits)
    # Blocks of r, r - 1, … carries fit on r qubits, and the last carry needs none.
    in_blocks = (isqrt(8 * above_a - 8) + 1) // 2 if above_a else 0
    return Chain(whole, whole - (above_a > 0), in_blocks + (whole > 0 and not has_carry))


def ripple(c: Builder, carry: Wires, a: Wires, b: Wires, spared: int = 0) -> None:
    """b += a + carry, with `spared` qubits fewer than there are carries. `carry` may be empty."""
    top = len(b) - 1
    if top and not carry:
        first = [c.logical_and(a[0], b[0])]
        ripple(c, first, a[1:], b[1:], spared)
        c.each(HalfSumDown(), a[:1], b[:1], first)
        return
    # carries[i] enters bit i, and the first `full` bits have three inputs.
    full = min(len(a), top)
    cut = min(full, max(0, spared - (top > full)))
    carries = [*carry, *a[:cut], *c.reserve(full - cut)]
    in_place = carries[:cut], a[:cut], b[:cut]
    three = carries[cut:full], a[cut:full], b[cut:full], carries[cut + 1 :]
    c.each(_CarryInPlace(), *in_place)
    c.each(CarryUp(), *three)
    if top > full:
        _increment(c, carries[-1], b[full:], spared - cut)
    else:
        addends = [*carries[-1:], *a[top:]]
        c.each(CX, addends, [b[top]] * len(addends))
    c.each(SumDown(), *_backwards(three))
    c.each(_SumInPlace(), *_backwards(in_place))


def _increment(c: Builder, carry: int, b: Wires, spared: int) -> None:
    """A block that must give up its qubits keeps only its last carry, and makes the rest again."""
    room, links = len(b) - 1 - spared, len(b) - 1 - (spared > 0)
    blocks = []
    while links > room:
        size = min(room, links - room + 1)
        *inner, end = c.reserve(size)
        c.each(AND, [carry, *inner], b[:size], [*inner, end])
        c.each(UNAND, *_backwards(([carry, *inner][:-1], b[: size - 1], inner)))
        blocks.append((carry, b[:size], end))
        carry, b, links, room = end, b[size:], links - size, room - 1
    carries = [carry, *c.reserve(links)]
    last = carries[:-1], b[:links], carries[1:]
    c.each(AND, *last)
    if spared:
        c.gate(CCX, carries[-1], b[links], b[-1])
    c.gate(CX, carries[-1], b[links])
    c.each(HalfSumDown(), *_backwards(last))
    for carry, bits, end in reversed(blocks):
        carries = [carry, *c.reserve(len(bits) - 1)]
        c.each(AND, carries[:-1], bits[:-1], carries[1:])
        c.each(HalfSumDown(), *_backwards((carries, bits, [*carries[1:], end])))


def _backwards(columns: tuple[Wires, ...]) -> list[Wires]:
    return [column[::-1] for column in columns]
