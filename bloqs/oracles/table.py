"""f by lookup: the truly random function of the ARS and ARFS theorems."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import field, frozen

from bloqs.arithmetic.words.lookup import Lookup
from bloqs.compiler import Builder, Circuit, Function, Wires, size
from bloqs.compiler.sizes import is_symbolic
from bloqs.limits import MAX_TABLE_ADDRESS_BITS
from bloqs.oracles.interface import Fixed, Oracle, Secret, WindowedOracle, as_key
from bloqs.oracles.shake256 import Shake256
from bloqs.oracles.windows import Windows, picked_from, reach, total_bits

# Entries times the bits read of each. Half of these bits are a gate.
MAX_TABLE_BITS = 1 << 31
# Entries times the bits squeezed for each, which takes some seconds for every lookup.
MAX_FILL_BITS = 1 << 34


class _Tabulated(WindowedOracle):
    random_access = True

    def xor_at(self, windows: Windows) -> Circuit:
        return _TableLookup(self, windows)

    def fixing(self, start: int, width: int, value: int) -> Oracle:
        return _Slice(self, start, width, value)

    def __str__(self) -> str:
        return "Table"


def _hidden(entries: Iterable[bytes]) -> tuple[Secret, ...]:
    hidden = []
    for index, entry in enumerate(entries):
        if not isinstance(entry, bytes | bytearray | Secret):
            raise TypeError(f"table entry {index} is a {type(entry).__name__}: give bytes")
        hidden.append(entry if isinstance(entry, Secret) else Secret(entry))
        if index >> MAX_TABLE_ADDRESS_BITS:
            raise ValueError(f"a table holds at most 2^{MAX_TABLE_ADDRESS_BITS} entries: use a PRF")
    if len(hidden) < 2 or len(hidden).bit_count() != 1:
        raise ValueError(f"the table has {len(hidden)} entries: give 2^(n+m+1) of them")
    return tuple(hidden)


@frozen(cache_hash=True)
class Table(_Tabulated):
    """f(v) is `entries[v]`, continued with zeros.

    Args:
        entries: 2^(n+m+1) byte strings. One that is shorter than a circuit reads is refused.
    """

    entries: tuple[Secret, ...] = field(converter=_hidden, repr=False)

    @property
    def input_bits(self) -> int:  # type: ignore[override]
        return len(self.entries).bit_length() - 1

    def target_bits(self, bits: int) -> int:
        for index, entry in enumerate(self.entries):
            if (length := len(entry.reveal())) * 8 < bits:
                raise ValueError(
                    f"table entry {index} has {length} bytes, but the circuit reads {bits} bits: "
                    f"give entries of {(bits + 7) // 8} bytes or more"
                )
        return bits

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        return [picked_from(self.entries[value].reveal(), windows) for value in values]


@frozen(cache_hash=True)
class KeyedTable(_Tabulated):
    """A table filled with the streams of `Shake256`. It is only pseudorandom.

    Args:
        key: 32 bytes.
        input_bits: The width of the input, at most 16.
    """

    key: Secret = field(converter=as_key)
    input_bits: int = size()

    def __attrs_post_init__(self) -> None:
        if self.input_bits > MAX_TABLE_ADDRESS_BITS:
            raise ValueError(
                f"input_bits = {self.input_bits} is too large for a table: "
                f"use {MAX_TABLE_ADDRESS_BITS} or fewer, or a PRF"
            )

    def target_bits(self, bits: int) -> int:
        if not is_symbolic(bits) and bits << self.input_bits > MAX_FILL_BITS:
            raise ValueError(
                f"filling a table of 2^{self.input_bits} entries from a key, as far as bit "
                f"{bits:,}, exceeds 2^{MAX_FILL_BITS.bit_length() - 1} bits: lower n, m or λ, "
                "or use a PRF"
            )
        return bits

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        return Shake256(self.key, self.input_bits).streams_at(values, windows)


@frozen(cache_hash=True)
class _Slice(_Tabulated, Fixed):
    """The rows of a table that a constant selects, which make a smaller table."""


@frozen(cache_hash=True)
class _TableLookup(Function):
    """XORs some windows of the entry at `argument` into `target`."""

    table: _Tabulated
    windows: Windows
    self_inverse = True

    @property
    def bits(self) -> int:
        return total_bits(self.windows)

    def __attrs_post_init__(self) -> None:
        if self.bits << self.table.input_bits > MAX_TABLE_BITS:
            raise ValueError(
                f"a table of 2^{self.table.input_bits} entries of {self.bits:,} bits exceeds "
                f"2^{MAX_TABLE_BITS.bit_length() - 1} bits: lower n, m or λ, use a PRF, "
                "or take the lean circuit in place of the one as printed"
            )
        self.table.target_bits(reach(self.windows))

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.table.input_bits, "target": self.bits}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        entries = self.table.streams_at(range(1 << len(argument)), self.windows)
        c.call(Lookup(entries, self.bits), address=argument, target=target)

    def __str__(self) -> str:
        return f"Table({self.bits})"
