"""Adds up the rows of a product, at one Toffoli a bit."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from attrs import frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.arithmetic.words.add import add, adder
from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import CX, X
from bloqs.engine.record import Op


class Carry(NamedTuple):
    """One more bit in a row's first column: the parity of some (operand, bit), or its inverse."""

    bits: tuple[tuple[int, int], ...]
    inverted: bool


class Row(NamedTuple):
    """± the bits start … stop - 1 of an operand, with bit `start` at `column` of the output."""

    operand: int
    start: int
    stop: int
    column: int
    negative: bool
    # The (operand, bit) that negates the row where it is 0.
    sign_bit: tuple[int, int] | None
    carry: Carry | None = None

    @property
    def top(self) -> int:
        return self.column + self.stop - self.start

    @property
    def inverted(self) -> bool:
        """Whether its bits are inverted where the sign bit is 0, or there is none."""
        return self.negative != bool(self.sign_bit)


def add_rows(
    c: Builder,
    rows: Sequence[Row],
    constant: int,
    operands: Sequence[Wires],
    out: Wires,
    *,
    packed: bool,
) -> None:
    """Adds the rows and the constant into `out`, which is zero, modulo its width."""
    if packed:
        rows, constant = _packed(sorted(rows, key=lambda row: row.top), constant)
    # Low rows first, so that a carry never runs past the top of its own row.
    addends: list[Row | int] = [*_split_constant(constant), *rows]
    addends.sort(key=lambda row: row.top if isinstance(row, Row) else row.bit_length())
    largest = 0
    for row in addends:
        if isinstance(row, Row):
            column, most = row.column, (1 << row.top) - ((not row.carry) << row.column)
        else:
            column, most = (row & -row).bit_length() - 1, row
        untouched = largest >> column == 0
        largest += most
        if target := out[column : largest.bit_length()]:
            if isinstance(row, Row):
                _add_row(c, row, operands, target, untouched)
            elif untouched:
                c.xor_constant(target, row >> column)
            else:
                with c.constant((row >> column).bit_length(), row >> column) as addend:
                    add(c, addend, target)


def _packed(rows: list[Row], constant: int) -> tuple[list[Row], int]:
    """Moves the lowest bit of a row to the carry of a later one, which takes it for nothing."""
    giving: dict[int, int] = {}
    # The first row is copied, not added, and so has no carry.
    for place in range(1, len(rows)):
        taker = place
        while rows[taker].start < rows[taker].stop:
            row = rows[taker]
            if row.column not in giving:
                if constant and constant & -constant == 1 << row.column:
                    rows[taker], constant = (
                        row._replace(carry=Carry((), True)),
                        constant & constant - 1,
                    )
                else:
                    giving[row.column] = taker
                break
            giver, taker = sorted((giving.pop(row.column), taker))
            given = rows[giver]
            bits = (given.operand, given.start), *filter(None, [given.sign_bit])
            rows[taker] = rows[taker]._replace(carry=Carry(bits, given.inverted))
            rows[giver] = given._replace(start=given.start + 1, column=given.column + 1)
            taker = giver
    return [row for row in rows if row.start < row.stop], constant


def _split_constant(value: int) -> list[int]:
    """Cuts a constant at its longest run of zeros, so that its low part can be added early."""
    position, longest, cut = 0, 0, 0
    for digit, run in groupby(bin(value)[:1:-1]):
        length = len(list(run))
        if digit == "0" and position and length > longest:
            longest, cut = length, position
        position += length
    return [part for part in (value % (1 << cut), value >> cut << cut) if part]


def _add_row(
    c: Builder, row: Row, operands: Sequence[Wires], target: Wires, untouched: bool
) -> None:
    def load_carry() -> Wires:
        assert row.carry
        carry = c.allocate(1)
        for operand, bit in row.carry.bits:
            c.gate(CX, operands[operand][bit], *carry)
        c.xor_constant(carry, row.carry.inverted)
        return carry

    operand, start, stop, _, _, sign_bit, _ = row
    bits = operands[operand][start : min(stop, start + len(target))]
    flags = [[operands[sign_bit[0]][sign_bit[1]]]] if sign_bit else []
    shape = len(bits), len(target), bool(sign_bit), row.inverted
    # An estimate makes tens of thousands of rows, so these skip the checks of `Builder.call`.
    if row.carry:
        with c.within(load_carry) as carry:
            c.nodes.append(Op(_row_adder(*shape, False, True), (*flags, carry, bits, target)))
    else:
        c.nodes.append(Op(_row_adder(*shape, untouched), (*flags, bits, target)))


@frozen(cache_hash=True)
class _AddRow(LibraryCircuit):
    """b += a, with every bit of a inverted where `sign ⊕ inverted` is 1."""

    a_bits: int
    b_bits: int
    has_sign: bool
    inverted: bool
    b_is_zero: bool
    has_carry: bool = False

    changed_registers = ("b",)

    def inputs(self) -> Mapping[str, int]:
        flags = {"sign": int(self.has_sign), "carry": int(self.has_carry)}
        return flags | {"a": self.a_bits, "b": self.b_bits}

    def define(self, c: Builder, sign: Wires, carry: Wires, a: Wires, b: Wires) -> None:
        def invert() -> None:
            if self.inverted:
                c.each(X, sign or a)
            if sign:
                flip_if(c, sign[0], a)

        with c.within(invert):
            if self.b_is_zero:
                c.each(CX, a, b[: len(a)])
            else:
                c.call(adder(len(a), len(b), bool(carry)), carry=carry, a=a, b=b)

    def __str__(self) -> str:
        return f"Row({self.b_bits})"


# One instance serves many thousands of rows, and is quicker to look up than an equal one.
_row_adder = lru_cache(maxsize=1 << 14)(_AddRow)
