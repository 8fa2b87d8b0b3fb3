"""Loads public tables on few qubits, by measuring away each flag and word as soon as it has served.

Whatever is measured is a function of the table's entry, so one pass at the end repairs all signs.
It takes savings that depend on the entries, and so is not for a table that comes from a key.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from bloqs.arithmetic.words.trees import Tree, repair_signs, tree_of
from bloqs.compiler import Builder, Wires
from bloqs.engine.gates import CX, X

Path = tuple[Tree, ...]


@lru_cache(maxsize=256)
def runs_of(starts: tuple[int, ...], entries: tuple[int, ...]) -> tuple[Tree, tuple[int, ...]]:
    """The tree that is left when equal neighbours are joined, and the first entry of each leaf."""

    def firsts(part: Tree) -> Iterator[int]:
        if len(set(entries[part.start : part.stop])) == 1:
            yield part.start
        else:
            yield from firsts(part.low)
            yield from firsts(part.high)

    found = tuple(firsts(tree_of(starts)))
    return tree_of(tuple(starts[first] for first in found)), found


def fewest_flags(tree: Tree) -> int:
    return min(2, tree.flags)


def _paths(tree: Tree, most_flags: int, above: Path = ()) -> Iterator[Path]:
    """From the root to each subtree that is walked by itself. The root's fork is free."""
    if tree.level < 0 or (above and tree.flags <= most_flags):
        yield (*above, tree)
    else:
        yield from _paths(tree.low, most_flags, (*above, tree))
        yield from _paths(tree.high, most_flags, (*above, tree))


def load_toffolis(tree: Tree, most_flags: int) -> int:
    """With no control."""
    paths = _paths(tree, most_flags)
    return sum(max(0, len(path) - 2) + path[-1].stop - path[-1].start - 1 for path in paths)


class Ledger:
    """Its entries serve aligned runs of addresses from `starts`. Where `ctrl` is 0, all are 0."""

    def __init__(self, c: Builder, starts: tuple[int, ...], address: Wires, ctrl: Wires) -> None:
        self._c, self._starts, self._address, self._ctrl = c, starts, address, ctrl
        self._outcomes: list[int] = []
        # For each entry, the values that the measured qubits held.
        self._owed = [0] * len(starts)
        self._is_constant = len(starts) == 1 and not ctrl

    def load(self, entries: tuple[int, ...], bits: int, most_flags: int) -> Wires:
        """A new register with the entry, by a walk that holds at most `most_flags` more qubits."""
        c, word = self._c, self._c.allocate(bits)
        if self._is_constant or not bits:
            c.xor_constant(word, entries[0])
            return word
        tree, firsts = runs_of(self._starts, entries)
        ends = *firsts, len(entries)

        def retire(part: Tree, flag: int) -> None:
            for entry in range(ends[part.start], ends[part.stop]):
                self._owed[entry] |= 1 << len(self._outcomes)
            self._outcomes += c.erase([flag])

        def walk(part: Tree, flag: int) -> None:
            if part.level < 0:
                c.fan_out(flag, entries[firsts[part.start]], word)
                retire(part, flag)
            else:
                # The half that needs fewer flags goes first, while the other's flag waits.
                for half in sorted(self._split(part, flag), key=lambda half: half[0].flags):
                    walk(*half)

        for path in _paths(tree, most_flags):
            (flag,) = c.allocate(1)
            if self._ctrl:
                c.gate(CX, *self._ctrl, flag)
            elif len(path) == 1:
                c.gate(X, flag)
            else:
                c.gate(CX, self._address[tree.level], flag)
                c.xor_constant([flag], path[1] is tree.low)
            for depth in range(not self._ctrl, len(path) - 1):
                for half, wire in self._split(path[depth], flag):
                    if half is path[depth + 1]:
                        flag = wire
                    else:
                        retire(half, wire)
            walk(path[-1], flag)
        return word

    def _split(self, part: Tree, flag: int) -> list[tuple[Tree, int]]:
        high = self._c.logical_and(flag, self._address[part.level])
        self._c.gate(CX, high, flag)
        return [(part.low, flag), (part.high, high)]

    def erase(self, wires: Wires, entries: Sequence[int]) -> None:
        """Gives up `wires`, which hold the low bits of these entries."""
        if self._is_constant:
            self._c.xor_constant(wires, entries[0])
            self._c.free(wires)
            return
        mask, filled = (1 << len(wires)) - 1, len(self._outcomes)
        pairs = zip(self._owed, entries, strict=True)
        self._owed = [owed | (entry & mask) << filled for owed, entry in pairs]
        self._outcomes += self._c.erase(wires)

    def settle(self, widest_bank: int) -> None:
        if self._outcomes:
            tree, flag = tree_of(self._starts), self._ctrl[0] if self._ctrl else None
            owed, outcomes = self._owed, self._outcomes
            repair_signs(
                self._c, tree, self._address, flag, owed=owed, outcomes=outcomes, widest=widest_bank
            )
