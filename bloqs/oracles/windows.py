"""Parts of a stream. A window is a pair: its first bit's place in the stream, and its length."""

from collections.abc import Iterable
from typing import NamedTuple

from bloqs.compiler import Builder, Wires
from bloqs.compiler.sizes import checked_int
from bloqs.engine.gates import CX

Windows = tuple[tuple[int, int], ...]


def as_windows(windows: Iterable[tuple[int, int]]) -> Windows:
    """Checked, with empty windows dropped and adjoining ones merged."""
    merged: list[tuple[int, int]] = []
    for start, bits in windows:
        start = checked_int("a window's start", start, 0)
        bits = checked_int("a window's length", bits, 0)
        if merged and sum(merged[-1]) == start:
            merged[-1] = merged[-1][0], merged[-1][1] + bits
        elif bits:
            merged.append((start, bits))
    if not merged:
        raise ValueError("the windows hold no bit: give at least one (start, bits) with bits > 0")
    return tuple(merged)


def prefix(bits: int) -> Windows:
    return ((0, bits),)


def is_prefix(windows: Windows) -> bool:
    return len(windows) == 1 and windows[0][0] == 0


def total_bits(windows: Windows) -> int:
    return sum(bits for _, bits in windows)


def reach(windows: Windows) -> int:
    """The length of the shortest prefix that holds them all."""
    return max(start + bits for start, bits in windows)


def composed(outer: Windows, inner: Windows) -> Windows:
    """The `inner` windows of what `outer` picks, as windows of the stream itself."""
    if reach(inner) > total_bits(outer):
        raise ValueError(
            f"the windows hold {total_bits(outer)} bits, but the circuit reads {reach(inner)}"
        )
    parts = []
    for skip, wanted in inner:
        for start, bits in outer:
            if skip < bits and wanted:
                parts.append((start + skip, min(wanted, bits - skip)))
                wanted -= parts[-1][1]
            skip = max(0, skip - bits)
    return as_windows(parts)


def bits_at(data: bytes, start: int, bits: int) -> int:
    """One window of a byte string that is continued with zeros. Its first bit is the top one."""
    first, stop = start // 8, (start + bits + 7) // 8
    number = int.from_bytes(data[first:stop].ljust(stop - first, b"\0"))
    return number >> (-(start + bits) % 8) & ((1 << bits) - 1)


def joined(values: Iterable[int], windows: Windows) -> int:
    """The windows' values one after the other."""
    result = 0
    for value, (_, bits) in zip(values, windows, strict=True):
        result = result << bits | value
    return result


def picked_from(data: bytes, windows: Windows) -> int:
    return joined((bits_at(data, *window) for window in windows), windows)


def wires_at(wires: Wires, start: int, bits: int) -> Wires:
    """One window of a register whose top wire is the stream's first bit."""
    return wires[len(wires) - start - bits : len(wires) - start]


class Piece(NamedTuple):
    """`bits` bits that are at `start` in one block, and at `place` in what is picked."""

    start: int
    bits: int
    place: int


def pieces_by_block(windows: Windows, block_bits: int) -> dict[int, list[Piece]]:
    """The blocks that the windows touch, in the stream's order, and what they take of each."""
    blocks: dict[int, list[Piece]] = {}
    place = 0
    for start, bits in windows:
        while bits:
            index, offset = divmod(start, block_bits)
            taken = min(bits, block_bits - offset)
            blocks.setdefault(index, []).append(Piece(offset, taken, place))
            start, bits, place = start + taken, bits - taken, place + taken
    return dict(sorted(blocks.items()))


def copy_pieces(c: Builder, block: Wires, pieces: Iterable[Piece], target: Wires) -> None:
    for start, bits, place in pieces:
        c.each(CX, wires_at(block, start, bits), wires_at(target, place, bits))
