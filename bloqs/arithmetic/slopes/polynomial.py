"""The circuit: one lookup, the constant term, the rows, and one repair of all signs."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.piecewise.shifter import as_address
from bloqs.arithmetic.slopes.ladder import Ladder, Pricer
from bloqs.arithmetic.slopes.scheme import Scheme
from bloqs.arithmetic.words.ledger import Ledger, fewest_flags, load_toffolis, runs_of
from bloqs.arithmetic.words.rounded import add_rounded
from bloqs.arithmetic.words.trees import Tree, bank_qubits, tree_of, widest_bank
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires, within_qubits
from bloqs.engine.gates import X
from bloqs.engine.record import Port, Summary


def rooms_for(scheme: Scheme, tree: Tree) -> np.ndarray:
    """From no work qubit to so many that more would spare no carry or flag."""
    words = sum(word.bits for word in scheme.words) + len(scheme.shifter.steps)
    return np.arange(2 * (words + scheme.target.bits + scheme.guard_bits) + tree.height + 32)


def held_bits(scheme: Scheme) -> int:
    """The qubits that the rows read, and the guard bits."""
    words = sum(word.bits for word in scheme.words[1:])
    return words + len(scheme.shifter.steps) + scheme.guard_bits


def _add_constant_term(c: Builder, scheme: Scheme, c0: Wires, target: Wires, room: float) -> Wires:
    """Returns the bits of c0 below the target, which are the top guard bits."""
    below = scheme.target.low - scheme.words[0].low
    source = scheme.words[0].operand(c0[max(0, below) :])
    add_rounded(c, source, target[max(0, -below) :], room)
    return c0[: max(0, below)]


@lru_cache(maxsize=256)
def _walks(tree: Tree) -> np.ndarray:
    """Its Toffolis for each number of flags."""
    counts = range(tree.flags + 1)
    return np.array([inf if n < fewest_flags(tree) else load_toffolis(tree, n) for n in counts])


def walk_toffolis(tree: Tree, rooms: np.ndarray) -> np.ndarray:
    return _walks(tree)[np.clip(rooms, 0, tree.flags)]


def loading_toffolis(scheme: Scheme, tree: Tree, late: int, rooms: np.ndarray) -> np.ndarray:
    """Of the lookup without the first `late` flags of the shift, and of adding c0."""
    loaded = sum(word.bits for word in scheme.words) + len(scheme.shifter.steps) - late
    pricer, c0 = Pricer(), range(scheme.words[0].bits)
    _add_constant_term(pricer, scheme, c0, range(scheme.target.bits), inf)
    return walk_toffolis(tree, rooms - loaded) + pricer.toffolis(rooms - loaded)


def _bank(tree: Tree, room: float) -> int:
    return min(widest_bank(room - tree.height), (tree.stop.bit_length() + 2) // 2)


def repair_toffolis(tree: Tree, rooms: np.ndarray) -> np.ndarray:
    toffolis = np.full(len(rooms), inf)
    for bits in range(1, _bank(tree, rooms[-1]) + 1):
        toffolis[rooms >= tree.height + bank_qubits(bits)] = tree.repair_from_root(bits)[0]
    return toffolis


@frozen(cache_hash=True)
class Table:
    """For each segment: its first address without the `unread_bits`, its words, and its flags."""

    starts: tuple[int, ...]
    unread_bits: int
    words: tuple[int, ...]
    flags: tuple[int, ...]

    def early(self, scheme: Scheme, late: int) -> tuple[int, ...]:
        """The words, and above them all flags but the first `late`."""
        bits, pairs = (
            sum(word.bits for word in scheme.words),
            zip(self.words, self.flags, strict=True),
        )
        return tuple(words | flags >> late << bits for words, flags in pairs)

    def late(self, late: int) -> tuple[int, ...]:
        return tuple(flags % (1 << late) for flags in self.flags)


class _Options(NamedTuple):
    """For each room: the fewest Toffolis, and the choices that give them."""

    toffolis: np.ndarray
    late: np.ndarray
    ladders: list[Ladder]


@lru_cache(maxsize=64)
def options_of(scheme: Scheme, table: Table) -> _Options:
    """The flags of the shift seldom change, so a short walk can load them once c0 is gone."""
    tree = tree_of(table.starts)
    rooms, loads = rooms_for(scheme, tree), []
    left = rooms - held_bits(scheme)
    for late in range(len(scheme.shifter.steps) + 1):
        first, _ = runs_of(table.starts, table.early(scheme, late))
        second = walk_toffolis(runs_of(table.starts, table.late(late))[0], left) if late else 0
        loads.append(loading_toffolis(scheme, first, late, rooms) + second)
    counts = range(scheme.update_count, len(scheme.rows) + 1)
    holding = (False, True) if scheme.inner else (False,)
    ladders = [Ladder(scheme, *choice) for choice in product(counts, holding)]
    rows = np.array([ladder.toffolis(left) for ladder in ladders])
    toffolis = np.min(loads, axis=0) + rows.min(axis=0) + repair_toffolis(tree, rooms)
    return _Options(toffolis, np.argmin(loads, axis=0), [ladders[at] for at in rows.argmin(axis=0)])


@frozen(cache_hash=True)
class AddPolynomial(LibraryCircuit):
    """Adds to `target` a piecewise polynomial of x, within `error_bound` of the function fitted.

    What it adds is the same in any `room`, which is the number of its work qubits.
    """

    in_format: Format
    # Whether x is first reflected about the centre of its format, for an even function.
    mirrored: bool
    scheme: Scheme = field(repr=False)
    table: Table = field(repr=False)
    error_bound: Fraction = field(repr=False)
    room: int
    subtracts: bool = False
    has_control: bool = False  # type: ignore[misc]

    symbolic = False
    has_forms = True
    changed_registers = ("target",)
    part_names = ("polynomial",)

    def inputs(self) -> Mapping[str, int]:
        widths = {"x": self.in_format.bits, "target": self.scheme.target.bits}
        return {"ctrl": int(self.has_control)} | widths

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def define(self, c: Builder, ctrl: Wires, x: Wires, target: Wires) -> None:
        def prepare() -> Wires:
            c.each(X, target if self.subtracts else ())
            return as_address(c, x, self.in_format, mirrored=self.mirrored)

        with c.within(prepare) as address:
            self._add(c, ctrl, address, target)

    def _add(self, c: Builder, ctrl: Wires, address: Wires, target: Wires) -> None:
        scheme, table, shifter = self.scheme, self.table, self.scheme.shifter
        # Where the control is 0 every word is loaded as 0, and so every row is 0.
        ledger = Ledger(c, table.starts, address[table.unread_bits :], ctrl)
        late = int(self._options.late[self._priced_room])
        entries, widths = table.early(scheme, late), [word.bits for word in scheme.words]
        bits = sum(widths) + len(shifter.steps) - late
        loaded = ledger.load(entries, bits, self.room - bits)
        kept = _add_constant_term(c, scheme, loaded[: widths[0]], target, self.room - bits)
        ledger.erase(loaded[len(kept) : widths[0]], [entry >> len(kept) for entry in entries])
        zeros = c.allocate(scheme.guard_bits - len(kept))
        flags = ledger.load(table.late(late), late, self.room - held_bits(scheme))
        c.call(
            self._ladder(),
            flags=[*flags, *loaded[sum(widths) :]],
            x=address[shifter.lowest : shifter.widest],
            total=[*zeros, *kept, *target],
            **{f"c{k}": loaded[sum(widths[:k]) :][: widths[k]] for k in range(1, len(widths))},
        )
        c.free(zeros)
        ledger.erase(kept, entries)
        ledger.erase(loaded[widths[0] :], [entry >> widths[0] for entry in entries])
        ledger.erase(flags, table.flags)
        ledger.settle(_bank(tree_of(table.starts), self.room))

    @property
    def _options(self) -> _Options:
        return options_of(self.scheme, self.table)

    @property
    def _priced_room(self) -> int:
        return min(self.room, len(self._options.toffolis) - 1)

    def _ladder(self) -> Circuit:
        """Beyond its carries, spare qubits keep the Ands of the rows that are undone."""
        room, scheme = self.room - held_bits(self.scheme), self.scheme
        priced = evolve(self._options.ladders[self._priced_room], room=room)
        roomy = Ladder(scheme, scheme.update_count, holds=bool(scheme.inner))
        if room <= roomy.summary.peak:
            return priced
        kept = within_qubits(roomy, roomy.summary.entering + room)
        return min(priced, kept, key=lambda ladder: ladder.summary.tally.toffoli)

    @property
    def _least_room(self) -> int:
        return int(np.isfinite(self._options.toffolis).argmax())

    def derive_summary(self) -> Summary:
        summary = LibraryCircuit.derive_summary(self)
        return summary._replace(gains=True, spare=max(0, summary.peak - self._least_room))

    def form_within(self, room: float) -> Circuit:
        enough = len(self._options.toffolis) + self._options.toffolis[-1]
        return evolve(self, room=int(max(self._least_room, min(room, enough))))

    def adjoint(self) -> Circuit:
        return evolve(self, subtracts=not self.subtracts)

    def under_control(self) -> Circuit | None:
        return None if self.has_control else evolve(self, has_control=True)

    def __str__(self) -> str:
        label = f"{'−' if self.subtracts else '+'}= Polynomial(degree {self.scheme.degree})"
        return f"C[{label}]" if self.has_control else label
