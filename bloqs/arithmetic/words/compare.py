"""Comparisons that XOR their answer into a qubit."""

from collections.abc import Mapping
from typing import Any

from attrs import frozen

from bloqs.arithmetic.words.ripple import CarryUp
from bloqs.compiler import Builder, Function, Size, Wires, size
from bloqs.engine.gates import AND, CX, UNAND, X


@frozen(cache_hash=True)
class LessThan(Function):
    """|a>|b>|t> → |a>|b>|t ⊕ (a < b)>, for `bits` Toffolis.

    Args:
        bits: The width of a and of b.

    Registers:
        a: An unsigned integer.
        b: Another.
        target: The qubit t.

    References:
        The carries are those of Gidney's adder, arXiv:1709.06648.
    """

    bits: int = size(symbolic=True)
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.bits, "b": self.bits, "target": 1}

    def define(self, c: Builder, a: Wires, b: Wires, target: Wires) -> None:
        carries = c.reserve(self.bits)

        def carry_out_of_not_a_plus_b() -> None:
            c.each(X, a)
            c.gate(AND, a[0], b[0], carries[0])
            c.each(CarryUp(), carries[:-1], a[1:], b[1:], carries[1:])

        with c.within(carry_out_of_not_a_plus_b):
            c.gate(CX, carries[-1], *target)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {X: 2 * self.bits, AND: self.bits, UNAND: self.bits, CX: 6 * self.bits - 5}

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {CX: 1}

    def symbolic_work(self) -> Size:
        return self.bits

    def __str__(self) -> str:
        return f"LessThan({self.bits})"


@frozen(cache_hash=True)
class AllEqual(Function):
    """|x>|t> → |x>|t ⊕ (every bit of x equals `bit`)>, for `bits - 1` Toffolis.

    Args:
        bits: The width of x.
        bit: Whether to test for ones, or else for zeros.

    Registers:
        x: The word to test.
        target: The qubit t.
    """

    bits: int = size(symbolic=True)
    bit: bool = False
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits, "target": 1}

    def define(self, c: Builder, x: Wires, target: Wires) -> None:
        nodes = [*x, *c.reserve(self.bits - 1)]

        def tree() -> None:
            c.each(X, () if self.bit else x)
            c.each(AND, nodes[:-1:2], nodes[1::2], nodes[self.bits :])

        with c.within(tree):
            c.gate(CX, nodes[-1], *target)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {
            X: 0 if self.bit else 2 * self.bits,
            AND: self.bits - 1,
            UNAND: self.bits - 1,
            CX: 1,
        }

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {CX: 1}

    def symbolic_work(self) -> Size:
        return self.bits - 1

    def __str__(self) -> str:
        return f"All{'Ones' if self.bit else 'Zero'}({self.bits})"


def all_equal(c: Builder, x: Wires, *, bit: bool) -> int:
    """A new qubit that says whether every wire of `x` equals `bit`."""
    flag = c.allocate(1)
    c.call(AllEqual(len(x), bit), x=x, target=flag)
    return flag[0]
