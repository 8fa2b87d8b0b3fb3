"""Table lookups. No Toffoli and no qubit depends on the entries, which may come from a key."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Any

from attrs import evolve, field, frozen
from qualtran import Side

from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.trees import (
    Tree,
    bank,
    bank_qubits,
    by_products,
    repair_signs,
    tree_of,
    walk,
    widest_bank,
)
from bloqs.compiler import Builder, Circuit, Function, Outputs, Size, Wires, size
from bloqs.compiler.notation import Notation
from bloqs.compiler.tallying import tallied
from bloqs.engine.gates import AND, CCX, CX, UNAND, X
from bloqs.engine.record import Port, Record, Role, Summary

# Fewer entries take no Toffoli in the first place.
_FEWEST_ERASED = 3
# A table that more qubits would help by less is not worth the planner's time.
_FEWEST_SAVED = 96


def _integers(values: Iterable[int]) -> tuple[int, ...]:
    return tuple(map(operator.index, values))


class _Table(Function):
    """XORs the entry at `address` into `target`, for two Toffolis fewer than there are entries."""

    entries: tuple[int, ...]
    bits: int

    self_inverse = spells_table = has_forms = True

    @property
    def positions(self) -> Sequence[int]:
        """For each entry, the first value of the register `address` that gives it."""
        raise NotImplementedError

    @property
    def notation(self) -> Notation:
        return Notation(units=("entries", "bits"))

    @property
    def held_bytes(self) -> int:
        return len(self.entries) * (80 + self.bits // 8)

    def define(self, c: Builder, target: Wires, address: Wires = ()) -> None:
        _Reading(self, creates=False).define(c, address, target=target)

    def derive_summary(self) -> Summary:
        return _Reading(self, creates=False).derive_summary()

    def form_within(self, room: float) -> Circuit:
        form = _Reading(self, creates=False).form_within(room)
        return form if form.spread else self

    def value_form(self) -> Circuit | None:
        if self.symbolic or len(self.entries) < _FEWEST_ERASED:
            return None
        return _Reading(self, creates=True).with_bank(inf)

    def under_control(self) -> Circuit:
        return _Reading(self, creates=False, has_control=True)

    def __str__(self) -> str:
        return f"Lookup({len(self.entries)}×{self.bits})"


@frozen(cache_hash=True)
class Lookup(_Table):
    """|i>|y> → |i>|y ⊕ entries[i]>, for two Toffolis fewer than there are entries.

    An address past the end gives some other entry. The Toffolis do not depend on the entries. In
    the first half of a pair, on new wires, it is undone by measurement for about 2·√entries.

    Args:
        entries: The table, as unsigned integers.
        bits: The width of an entry.

    Registers:
        address: The number of the entry.
        target: The entry is XORed into it.

    References:
        Babbush and others, arXiv:1805.03662, section III.C. Berry and others, arXiv:1902.02134,
        appendices B and C.
    """

    entries: tuple[int, ...] = field(converter=_integers, repr=False)
    bits: int = size(symbolic=True)

    def __attrs_post_init__(self) -> None:
        if not self.entries:
            raise ValueError("a lookup needs at least one entry")
        if min(self.entries) < 0 or (not self.symbolic and max(self.entries) >> self.bits):
            raise ValueError(f"an entry is negative or wider than bits = {self.bits}")

    @property
    def positions(self) -> range:
        return range(len(self.entries))

    @property
    def address_bits(self) -> int:
        return (len(self.entries) - 1).bit_length()

    def inputs(self) -> Mapping[str, int]:
        return {"address": self.address_bits, "target": self.bits}

    def symbolic_calls(self) -> Mapping[Any, Size]:
        ones, forks = sum(map(int.bit_count, self.entries)), len(self.entries) - 2
        return {X: ones} if forks < 0 else {AND: forks, UNAND: forks, CX: ones + 2 * forks, X: 2}

    def symbolic_work(self) -> Size:
        return max(0, self.address_bits - 1)


@frozen(cache_hash=True)
class SegmentLookup(_Table):
    """A `Lookup` with one entry for each aligned run of addresses, which begin at `starts`.

    An address in no run gives some other entry. The register leaves out the `unread_bits`.
    """

    starts: tuple[int, ...] = field(repr=False)
    address_bits: int
    entries: tuple[int, ...] = field(repr=False)
    bits: int

    @cached_property
    def unread_bits(self) -> int:
        """The low bits of the address, on which no choice depends."""
        forks = ((left ^ right).bit_length() - 1 for left, right in pairwise(self.starts))
        return min(forks, default=self.address_bits)

    @cached_property
    def positions(self) -> tuple[int, ...]:
        return tuple(start >> self.unread_bits for start in self.starts)

    def inputs(self) -> Mapping[str, int]:
        return {"address": self.address_bits - self.unread_bits, "target": self.bits}


@frozen(cache_hash=True)
class _Reading(Function):
    """The gates of a table. If it `creates` the entry as `out`, its inverse measures that away.

    With a `spread` of k, one walk loads 2^k entries at a time and the lowest k address bits then
    choose among them: the trade of select-swap (Low and others, arXiv:1812.00954). The choice is
    by Toffolis, not swaps, so that the spare entries stay in place and are cheap to erase.
    """

    table: _Table
    creates: bool
    spread: int = 0
    # The most address bits in a bank, when `out` is erased.
    bank: int = 1
    has_control: bool = False  # type: ignore[misc]

    spells_table = has_forms = True

    @property
    def self_inverse(self) -> bool:  # type: ignore[override]
        return not self.creates

    @property
    def builds_inverse(self) -> bool:  # type: ignore[override]
        return self.creates

    @property
    def rewrites(self) -> Circuit | None:
        return None if self.has_control else self.table

    @property
    def notation(self) -> Notation:
        return self.table.notation

    @property
    def _tree(self) -> Tree:
        return tree_of(self.table.positions)

    def inputs(self) -> Mapping[str, int]:
        address = self.table.inputs()["address"]
        target = {} if self.creates else {"target": self.table.bits}
        return {"ctrl": int(self.has_control), "address": address} | target

    @property
    def ports(self) -> Sequence[Port]:
        out = [Port("out", self.table.bits, Side.RIGHT, Role.CHANGED)] * self.creates
        return [*self.passing_ports(), *out]

    def define(
        self, c: Builder, address: Wires = (), ctrl: Wires = (), target: Wires = ()
    ) -> Outputs | None:
        tree, entries, flag = self._tree, self.table.entries, ctrl[0] if ctrl else None
        word = c.allocate(self.table.bits) if self.creates else target
        if tree.level < 0 and flag is None:
            c.xor_constant(word, entries[0])
        elif self.spread:
            self._spread(c, address, flag, word)
        else:
            walk(
                c, tree, address, flag, 0, lambda leaf, on: c.fan_out(on, entries[leaf.start], word)
            )
        return {"out": word} if self.creates else None

    def _spread(self, c: Builder, address: Wires, flag: int | None, word: Wires) -> None:
        tree, entries, bits = self._tree, self.table.entries, len(word)
        spare = c.allocate(bits * ((1 << self.spread) - 1))
        loaded: dict[int, int] = {}

        def load(part: Tree, active: int) -> None:
            values = [entries[entry] for entry in part.entries_by(0, self.spread)]
            first, *shares = by_products(values)
            loaded[part.start] = sum(share << bits * at for at, share in enumerate(shares))
            c.fan_out(active, first, word)
            c.fan_out(active, loaded[part.start], spare)

        walk(c, tree, address, flag, self.spread, load)
        with bank(c, address[: self.spread]) as products:
            for at, product in enumerate(products):
                c.each(CCX, [product] * bits, spare[at * bits :][:bits], word)
        owed = [loaded[start] for start in sorted(loaded)]
        repair_signs(
            c,
            self._coarse(self.spread),
            address[self.spread :],
            flag,
            owed=owed,
            outcomes=c.erase(spare),
            widest=widest_bank(len(spare)),
        )

    def _coarse(self, spread: int) -> Tree:
        """The tree that is left when the lowest address bits are not read."""
        return tree_of(tuple(dict.fromkeys(start >> spread for start in self.table.positions)))

    def _undo(self, c: Builder, out: Wires, address: Wires, ctrl: Wires = ()) -> None:
        flag, entries = ctrl[0] if ctrl else None, self.table.entries
        outcomes = c.erase(out)
        repair_signs(
            c, self._tree, address, flag, owed=entries, outcomes=outcomes, widest=self.bank
        )

    def inverse_record(self) -> Record:
        return self.record_from(self._undo, [port.flipped() for port in self.ports])

    def derive_inverse_summary(self) -> Summary:
        return tallied(self._undo, [port.flipped() for port in self.ports])

    def derive_summary(self) -> Summary:
        summary = tallied(self.define, self.ports)
        gains = self._toffolis(self.spread) - self._toffolis(self._best_spread(1 << 30))
        return summary._replace(gains=gains >= _FEWEST_SAVED, spare=bank_qubits(self.bank))

    def _toffolis(self, spread: int) -> int:
        spare = self.table.bits * ((1 << spread) - 1)
        repair = self._coarse(spread).repair_from_root(widest_bank(spare))[0] if spread else 0
        return self._tree.forks_from(spread) + spare + bank_qubits(spread) + repair

    def _best_spread(self, work: float) -> int:
        tree, usable = self._tree, [0]
        for spread in range(1, tree.level):
            spare = self.table.bits * ((1 << spread) - 1)
            if spare + max(tree.height, bank_qubits(spread)) > work or spare >= tree.stop:
                break
            usable.append(spread)
        return min(usable, key=self._toffolis)

    def form_within(self, room: float) -> "_Reading":
        spread = self._best_spread(room - self.creates * self.table.bits)
        if not self.creates:
            return evolve(self, spread=spread)
        # The entry is measured before its signs are repaired, so its qubits serve for that.
        free = max(room - self._tree.height + 1 - self.has_control, self.table.bits)
        return evolve(self, spread=spread).with_bank(free)

    def with_bank(self, qubits: float) -> "_Reading":
        """With the bank that saves most Toffolis on so many qubits."""
        tree = self._tree
        widths = range(1, min(widest_bank(qubits), (tree.stop.bit_length() + 1) // 2) + 1)
        return evolve(self, bank=min(widths, key=lambda bits: tree.repair_from_root(bits)[0]))

    def under_control(self) -> Circuit | None:
        return None if self.has_control else evolve(self, has_control=True)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        entries = self.table.entries
        forks, ones = len(entries) - 1, sum(map(int.bit_count, entries))
        return {AND: forks, UNAND: forks, CX: ones + 2 * forks}

    def symbolic_work(self) -> Size:
        return self._tree.height

    def __str__(self) -> str:
        return f"C[{self.table}]" if self.has_control else str(self.table)


def add_tables(
    c: Builder, start: Wires, tables: Sequence[tuple[Wires, Sequence[int]]], bits: int
) -> Wires:
    """Extends `start` to `bits` wires and adds one entry of each (address, entries), of any sign.

    Narrow tables go first, shifted to start at zero, so that no carry runs further than it must.
    """
    total = [*start[:bits], *c.allocate(max(0, bits - len(start)))]
    largest, shifted_by = (1 << len(start)) - 1, 0
    *early, last = sorted(tables, key=lambda table: max(table[1]) - min(table[1]))
    steps = []
    for address, entries in early:
        least = min(entries)
        shifted_by += least
        steps.append((address, [entry - least for entry in entries]))
    steps.append((last[0], [entry + shifted_by for entry in last[1]]))
    for address, entries in steps:
        entries = [entry % (1 << bits) for entry in entries]
        largest += max(entries)
        if width := max(entries).bit_length():
            with c.lend(Lookup(entries, width), address=address) as entry:
                add(c, entry, total[: largest.bit_length()])
    return total
