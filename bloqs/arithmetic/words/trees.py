"""Walks over the entries of a table, to load them or to repair the signs of their erasure.

The walk is unary iteration (Babbush and others, arXiv:1805.03662). A repair needs no flag for each
entry: a sign is a sum of products of address bits, and one bank of those serves many subtrees
(after Berry and others, arXiv:1902.02134).
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from math import inf

from bloqs.compiler import Builder, Wires
from bloqs.engine.gates import CX, CZ_IF, FORGET, UNAND, Z_IF, X

# A count of forks takes this many bits of a packed list of them.
_COUNT_BITS = 20
WIDEST_BANK = 10
_OF_A_LEAF = dict.fromkeys(range(WIDEST_BANK + 1), (0, 0))


class Tree:
    """The entries from `start` to `stop`. A fork tells its two halves apart by one address bit."""

    __slots__ = (
        "_forks", "_repairs", "flags", "height", "high", "level", "low", "lowest", "start", "stop"
    )  # fmt: skip

    def __init__(self, starts: Sequence[int], start: int, stop: int, shapes: dict) -> None:
        self.start, self.stop = start, stop
        # The bit that it reads, or -1 for one entry; and the lowest bit that is read below it.
        self.level: int = (starts[start] ^ starts[stop - 1]).bit_length() - 1
        self.lowest: float = inf
        self.height = self._forks = 0
        # The qubits of a walk that gives up each flag once it has split it.
        self.flags = 1
        # Subtrees of one shape share what is known of their repair.
        self._repairs: dict[int, tuple[int, int]] = _OF_A_LEAF
        if self.level >= 0:
            middle = bisect_left(starts, starts[stop - 1] >> self.level << self.level, start, stop)
            self.low = Tree(starts, start, middle, shapes)
            self.high = Tree(starts, middle, stop, shapes)
            self.lowest = min(self.level, self.low.lowest, self.high.lowest)
            self.height = 1 + max(self.low.height, self.high.height)
            fewer, more = sorted((self.low.flags, self.high.flags))
            self.flags = max(fewer + 1, more)
            self._forks = self.low._forks + self.high._forks + _one_up_to(self.level)
            shape = self.level, id(self.low._repairs), id(self.high._repairs)
            self._repairs = shapes.setdefault(shape, {})

    def forks_from(self, level: int) -> int:
        """How many of its forks read that bit or a higher one."""
        return self._forks >> _COUNT_BITS * level & (1 << _COUNT_BITS) - 1

    def entries_by(self, level: int, bits: int) -> list[int]:
        """Its entry for each value of `bits` address bits from `level` up, if it reads no other."""
        if self.level < 0:
            return [self.start] * (1 << bits)
        below = self.level - level
        halves = self.low.entries_by(level, below) + self.high.entries_by(level, below)
        return halves * (1 << bits - below - 1)

    def repair(self, widest: int) -> tuple[int, int]:
        """The fewest Ands that repair it under a flag, and the bits of the bank it then starts."""
        if widest not in self._repairs:
            split = 1 + self.low.repair(widest)[0] + self.high.repair(widest)[0]
            self._repairs[widest] = min([(split, 0), *self._banks(widest, self.level + 1)])
        return self._repairs[widest]

    def repair_from_root(self, widest: int) -> tuple[int, int]:
        """The same with no flag: the first fork is free, and cannot be left to a bank."""
        if self.level < 0:
            return 0, 0
        split = self.low.repair(widest)[0] + self.high.repair(widest)[0]
        banks = self._banks(widest, self.level)
        return min([(split, 0), *((ands - 1, bits) for ands, bits in banks)])

    def _banks(self, widest: int, top: int) -> Iterator[tuple[int, int]]:
        lowest = int(self.lowest)
        for bits in range(1, min(widest, top - lowest) + 1):
            yield self.forks_from(lowest + bits) + bank_qubits(bits), bits


@lru_cache(maxsize=1024)
def _one_up_to(level: int) -> int:
    return sum(1 << _COUNT_BITS * below for below in range(level + 1))


@lru_cache(maxsize=256)
def tree_of(starts: Sequence[int]) -> Tree:
    """For entries that each serve an aligned run of addresses, which begin at `starts`."""
    return Tree(starts, 0, len(starts), {})


def bank_qubits(bits: int) -> int:
    """The products of two or more of `bits` bits."""
    return (1 << bits) - bits - 1


def widest_bank(qubits: float) -> int:
    return max(bits for bits in range(1, WIDEST_BANK + 1) if bank_qubits(bits) <= max(0, qubits))


Visit = Callable[[Tree, int], None]


def split(c: Builder, tree: Tree, address: Wires, flag: int | None, visit: Visit) -> None:
    """Visits both halves, each with a wire that is set where the address lies in it."""
    bit = address[tree.level]
    if flag is None:
        visit(tree.high, bit)
        c.gate(X, bit)
        visit(tree.low, bit)
        c.gate(X, bit)
    else:
        half = c.logical_and(flag, bit)
        visit(tree.high, half)
        c.gate(CX, flag, half)
        visit(tree.low, half)
        c.gate(CX, flag, half)
        c.gate(UNAND, flag, bit, half)


def walk(
    c: Builder, tree: Tree, address: Wires, flag: int | None, floor: int, visit: Visit
) -> None:
    """Visits the subtrees that read only bits below `floor`. With no `flag`, there are several."""

    def descend(part: Tree, active: int) -> None:
        if part.level < floor:
            visit(part, active)
        else:
            split(c, part, address, active, descend)

    if flag is None:
        split(c, tree, address, None, descend)
    else:
        descend(tree, flag)


@contextmanager
def bank(c: Builder, bits: Wires) -> Iterator[list[int]]:
    """Lends the product of each set of `bits`, listed by its mask from 1 on."""
    products, made = list[int](), []
    for bit in bits:
        new = [(product, bit, c.logical_and(product, bit)) for product in products]
        products += [bit, *(wires[-1] for wires in new)]
        made += new
    yield products
    for wires in reversed(made):
        c.gate(UNAND, *wires)


def by_products(values: Sequence[int]) -> list[int]:
    """For each product of address bits, its share in a function that has these `values`."""
    shares, step = list(values), 1
    while step < len(shares):
        for start in range(0, len(shares), 2 * step):
            upper = slice(start + step, start + 2 * step)
            shares[upper] = map(int.__xor__, shares[start : start + step], shares[upper])
        step *= 2
    return shares


def repair_signs(
    c: Builder,
    tree: Tree,
    address: Wires,
    flag: int | None,
    *,
    owed: Sequence[int],
    outcomes: Wires,
    widest: int,
) -> None:
    """Settles `outcomes`. For each entry, `owed` has the values that the erased qubits held."""

    def fix(part: Tree, active: int | None) -> None:
        bits = (part.repair_from_root if active is None else part.repair)(widest)[1]
        if part.level < 0:
            c.repair(Z_IF, [active], owed[part.start], outcomes)  # type: ignore[list-item]
        elif not bits:
            split(c, part, address, active, fix)
        else:
            lowest = int(part.lowest)
            with bank(c, address[lowest : lowest + bits]) as products:

                def settle(leaves: Tree, wire: int) -> None:
                    signs = [owed[entry] for entry in leaves.entries_by(lowest, bits)]
                    constant, *shares = by_products(signs)
                    c.repair(Z_IF, [wire], constant, outcomes)
                    for product, share in zip(products, shares, strict=True):
                        if share:
                            c.repair(CZ_IF, [wire, product], share, outcomes)

                walk(c, part, address, active, lowest + bits, settle)

    fix(tree, flag)
    c.each(FORGET, outcomes)
