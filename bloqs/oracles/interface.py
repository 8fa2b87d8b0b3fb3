"""What the stages ask of a function f from integers to endless bit streams."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from attrs import field, frozen

from bloqs.compiler import Builder, Circuit, Function, Wires
from bloqs.compiler.forms import value_bits
from bloqs.limits import KEY_BYTES
from bloqs.oracles.windows import (
    Windows,
    as_windows,
    composed,
    copy_pieces,
    is_prefix,
    picked_from,
    pieces_by_block,
    prefix,
    reach,
    total_bits,
)


@frozen(cache_hash=True, repr=False)
class Secret:
    """Bytes that no repr, label or diagram shows."""

    _data: bytes = field(converter=bytes)

    def reveal(self) -> bytes:
        return self._data

    def __repr__(self) -> str:
        return "<secret>"


# Costs a circuit that has no key yet. Only the number of Clifford gates depends on the choice.
STAND_IN_KEY = Secret(hashlib.sha256(b"prfs-qualtran stand-in key").digest())


def as_key(key: bytes | Secret) -> Secret:
    if not isinstance(key, Secret | bytes | bytearray):
        raise TypeError(f"a key must be {KEY_BYTES} bytes, not a {type(key).__name__}")
    secret = key if isinstance(key, Secret) else Secret(key)
    if len(secret.reveal()) != KEY_BYTES:
        raise ValueError(f"a key must be {KEY_BYTES} bytes long, not {len(secret.reveal())}")
    return secret


def words_of(wires: Wires, width: int) -> list[Wires]:
    return [wires[start : start + width] for start in range(0, len(wires), width)]


def byte_swapped(wires: Wires) -> list[int]:
    """Turns the wires of a big-endian number into those of its bytes in order, and back."""
    return [wire for byte in reversed(words_of(wires, 8)) for wire in byte]


def stream_prefix(memory: Wires, bits: int) -> list[int]:
    """The first `bits` bits of `memory`, which lists bytes in order, each low bit first."""
    return byte_swapped(memory[: bits + -bits % 8])[-bits:]


class Hoisted(NamedTuple):
    """f(high ‖ low) = rest(shared(high) ‖ low), where `shared` is read to `shared_bits` bits."""

    shared: "Oracle"
    shared_bits: int
    rest: "Oracle"


class Oracle(ABC):
    """A function f on integers of `input_bits` bits, and circuits for its first output bits.

    Each circuit reads a register `argument`. The first bit of the stream is the most
    significant one of its output. The planner derives the form that holds a value for a caller.
    """

    input_bits: int
    # The classes in its circuits that have a name in `--stage`.
    parts: ClassVar[tuple[type[Circuit], ...]] = ()
    # Whether a window costs the same wherever in the stream it lies.
    random_access: ClassVar[bool] = False

    @abstractmethod
    def streams(self, values: Sequence[int], bits: int) -> list[int]:
        """The first `bits` bits of f(v) for each v, computed classically."""

    @abstractmethod
    def xor_circuit(self, bits: int) -> Circuit:
        """XORs the first `bits` bits into a register `target`, and is its own inverse."""

    def target_bits(self, bits: int) -> int:
        """The width to ask for when `bits` bits are needed, or an error if f has too few."""
        return bits

    def check_inputs(self, values: Sequence[int]) -> None:
        if wrong := [value for value in values if not 0 <= value < 1 << self.input_bits]:
            raise ValueError(f"input {wrong[0]} is out of range: use 0 to 2^{self.input_bits} - 1")

    def fixing(self, start: int, width: int, value: int) -> "Oracle":
        """The function of the other input bits, with `width` bits from `start` up at `value`."""
        return Fixed(self, start, width, value)

    def picking(self, windows: Iterable[tuple[int, int]]) -> "Oracle":
        """The function whose stream is these (start, bits) windows of f, one after the other."""
        return Picked(self, as_windows(windows))

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        """`streams` for some windows. By default, all that precedes them is computed too."""
        end = reach(windows)
        streams = (stream << -end % 8 for stream in self.streams(values, end))
        return [picked_from(stream.to_bytes((end + 7) // 8), windows) for stream in streams]

    def xor_at(self, windows: Windows) -> Circuit:
        """`xor_circuit` for some windows."""
        if is_prefix(windows):
            return self.xor_circuit(reach(windows))
        return PickedFromPrefix(self.xor_circuit(self.target_bits(reach(windows))), windows)

    def hoisted(self, high_bits: int) -> Hoisted | None:
        """The work that depends on no more than the top `high_bits` bits, if there is any."""
        return None

    @property
    def input_name(self) -> str:
        """What an error calls the input."""
        return f"the input of {self}"

    @property
    def root(self) -> "Oracle":
        """The function that this one is a part of, or else itself."""
        return self

    @property
    def is_stand_in(self) -> bool:
        """Whether f only stands in for one that is yet to be chosen."""
        return getattr(self.root, "key", None) == STAND_IN_KEY


class WindowedOracle(Oracle):
    """An oracle that is written for any windows, of which a prefix is one case."""

    @abstractmethod
    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]: ...

    @abstractmethod
    def xor_at(self, windows: Windows) -> Circuit: ...

    def streams(self, values: Sequence[int], bits: int) -> list[int]:
        return self.streams_at(values, prefix(bits))

    def xor_circuit(self, bits: int) -> Circuit:
        return self.xor_at(prefix(bits))


class _Derived(WindowedOracle):
    whole: Oracle

    @property
    def random_access(self) -> bool:  # type: ignore[override]
        return self.whole.random_access

    @property
    def root(self) -> Oracle:
        return self.whole.root

    def __str__(self) -> str:
        return str(self.whole)


@frozen(cache_hash=True)
class Picked(_Derived):
    """Some `windows` of the stream of `whole`, one after the other. It ends with the last."""

    whole: Oracle
    windows: Windows

    @property
    def input_bits(self) -> int:  # type: ignore[override]
        return self.whole.input_bits

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        return self.whole.streams_at(values, composed(self.windows, windows))

    def xor_at(self, windows: Windows) -> Circuit:
        return self.whole.xor_at(composed(self.windows, windows))

    def target_bits(self, bits: int) -> int:
        self.whole.target_bits(reach(composed(self.windows, prefix(bits))))
        return bits

    def fixing(self, start: int, width: int, value: int) -> Oracle:
        return Picked(self.whole.fixing(start, width, value), self.windows)

    def hoisted(self, high_bits: int) -> Hoisted | None:
        split = self.whole.hoisted(high_bits)
        return split and split._replace(rest=Picked(split.rest, self.windows))


@frozen(cache_hash=True)
class PickedFromPrefix(Function):
    """XORs some windows of what `source` gives into `target`."""

    source: Circuit
    windows: Windows

    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        argument = self.source.inputs().get("argument", 0)
        return {"argument": argument, "target": total_bits(self.windows)}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        with c.lend(self.source, argument=argument) as stream:
            copy_pieces(c, stream, pieces_by_block(self.windows, len(stream))[0], target)

    def __str__(self) -> str:
        return f"{self.source}|picked"


def with_bits_inserted(argument: int, start: int, width: int, value: int) -> int:
    return ((argument >> start << width | value) << start) | argument % (1 << start)


@frozen(cache_hash=True)
class Fixed(_Derived):
    """`whole` with some input bits held constant on work qubits."""

    whole: Oracle
    start: int
    width: int
    value: int

    @property
    def input_bits(self) -> int:  # type: ignore[override]
        return self.whole.input_bits - self.width

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        inputs = [with_bits_inserted(v, self.start, self.width, self.value) for v in values]
        return self.whole.streams_at(inputs, windows)

    def xor_at(self, windows: Windows) -> Circuit:
        return _WithConstant(self, self.whole.xor_at(windows))

    def target_bits(self, bits: int) -> int:
        return self.whole.target_bits(bits)


@frozen(cache_hash=True)
class _WithConstant(Function):
    """Runs a circuit for f with some bits of its input held constant on work qubits."""

    fixed: Fixed
    inner: Circuit

    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.fixed.input_bits, "target": value_bits(self.inner)}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        start = self.fixed.start
        with c.constant(self.fixed.width, self.fixed.value) as constant:
            whole = [*argument[:start], *constant, *argument[start:]]
            c.call(self.inner, argument=whole, target=target)

    def __str__(self) -> str:
        return f"{self.inner}|fixed"
