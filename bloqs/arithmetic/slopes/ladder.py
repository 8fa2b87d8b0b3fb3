"""The gates of a scheme's rows, and their cost on any number of qubits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from math import inf
from typing import Any

import numpy as np
from attrs import frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.arithmetic.slopes.scheme import Row, Scheme
from bloqs.arithmetic.words.rounded import Operand, add_rounded
from bloqs.compiler import Builder, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import CSWAP


class _Rows:
    """Writes rows for one position, and knows how much room the sums that it holds have left."""

    def __init__(self, c: Builder, position: Wires, room: float) -> None:
        self._c, self._position, self.room = c, position, room

    def add(self, row: Row, source: Operand, total: Wires, low: int) -> None:
        """`total` starts at the weight 2^low."""
        digit = [self._position[-row.digit]] if row.digit else []
        add_rounded(self._c, source, total[row.column - low :], self.room, row.dropped, digit)

    def summed_apart(self, rows: Sequence[Row], source: Operand) -> Operand:
        """The narrowest rows go first, so that the sum grows with them."""
        c, low = self._c, min(row.column for row in rows)
        largest = (1 << len(source.wires) - source.is_signed) - (not source.is_signed)
        wires, most = list[int](), 0
        for row in reversed(rows):
            most += row.of(largest) << row.column - low
            top = c.allocate(most.bit_length() + 1 - len(wires))
            for sign in wires[-1:]:
                flip_if(c, sign, top)
            wires, self.room = [*wires, *top], self.room - len(top)
            self.add(row, source, wires, low)
        return Operand(wires, is_signed=True)


@frozen(cache_hash=True)
class Ladder(LibraryCircuit):
    """Adds all of a polynomial but c0 to `total`, whose guard bits come back as they were.

    The first `direct` rows go straight into `total`. The others are narrow, and are summed apart.
    Neither that, nor whether it `holds` the inner products until they are undone, changes the sum.
    """

    scheme: Scheme
    direct: int
    holds: bool
    # The most work qubits.
    room: float = inf
    symbolic = False
    changed_registers = ("total",)

    def inputs(self) -> Mapping[str, int]:
        scheme, shifter = self.scheme, self.scheme.shifter
        return {
            "flags": len(shifter.steps),
            "x": shifter.widest - shifter.lowest,
            **{f"c{k}": word.bits for k, word in enumerate(scheme.words) if k},
            "total": scheme.target.bits + scheme.guard_bits,
        }

    def define(self, c: Builder, flags: Wires, x: Wires, total: Wires, **wires: Wires) -> None:
        scheme, address = self.scheme, [*range(self.scheme.shifter.lowest), *x]
        words = {k: word.operand(wires[f"c{k}"]) for k, word in enumerate(scheme.words) if k}
        guard, low = total[: scheme.guard_bits], scheme.target.low - scheme.guard_bits

        def add_to_word(k: int, row: Row, source: Operand) -> None:
            rows.add(row, source.negated(words[k].negative), words[k].wires, scheme.words[k].low)

        def add_product(k: int) -> None:
            product, room = partial(rows.summed_apart, scheme.products[k], words[k + 1]), rows.room
            if self.holds:
                add_to_word(k, scheme.into(k), product())
            else:
                with c.within(product) as source:
                    add_to_word(k, scheme.into(k), source)
                rows.room = room

        def accumulate(row: Row, source: Operand) -> None:
            def restore_guard() -> None:
                rows.room = room
                rows.add(row, source.negated(), guard, low)

            room = rows.room
            rows.add(row, source, total, low)
            later.callback(restore_guard)

        with ExitStack() as later:

            def until_the_end(compute: Callable[..., Any], *arguments: Any) -> Any:
                return later.enter_context(c.within(partial(compute, *arguments)))

            rows = _Rows(c, until_the_end(scheme.shifter.position, c, flags, address), self.room)
            for k in reversed(scheme.products):
                until_the_end(add_product, k)
            for row in scheme.rows[: self.direct]:
                accumulate(row, words[1])
                if row.digit <= scheme.update_count:
                    until_the_end(add_to_word, 1, scheme.updates[row.digit - 1], words[2])
            if narrow := scheme.rows[self.direct :]:
                whole = Row(0, min(row.column for row in narrow), 0)
                accumulate(whole, until_the_end(rows.summed_apart, narrow, words[1]))

    def toffolis(self, rooms: np.ndarray) -> np.ndarray:
        pricer = Pricer()
        self.define(pricer, **{name: range(width) for name, width in self.inputs().items()})
        return pricer.toffolis(rooms)

    def __str__(self) -> str:
        return f"Rows({len(self.scheme.rows)})"


class Pricer(Builder):
    """Takes the calls of rows in place of a builder, and gives their Toffolis in every room."""

    def __init__(self) -> None:
        super().__init__()
        self._times, self._held = 1, 0
        self._toffolis = self._fewest = 0
        # The adders that pay a Toffoli for each qubit below a room, and how often they run.
        self._tight: list[int] = []

    def call(self, callee: Any, /, **given: Wires) -> Outputs:
        whole, plenty, fewest = callee.adder.chain
        self._toffolis += self._times * whole
        self._tight += [self._held + plenty] * self._times
        self._fewest = max(self._fewest, self._held + fewest)
        return {}

    def allocate(self, width: int) -> range:
        self._held += width
        self._fewest = max(self._fewest, self._held)
        return range(width)

    def each(self, cell: Any, *columns: Wires) -> None:
        self._toffolis += self._times * len(columns[0]) * (cell is CSWAP)

    @contextmanager
    def within(self, compute: Callable[[], Any]) -> Iterator[Any]:  # type: ignore[override]
        before, self._times = self._held, 2 * self._times
        result = compute()
        self._times //= 2
        yield result
        self._held = before

    def toffolis(self, rooms: np.ndarray) -> np.ndarray:
        """Infinite where the room is too small."""
        short = np.maximum(np.array(self._tight, int)[:, None] - rooms, 0).sum(axis=0)
        return np.where(rooms < self._fewest, inf, self._toffolis + short)
