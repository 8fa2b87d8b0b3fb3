"""f(v) = SHAKE256(key ‖ v), with v big-endian in whole bytes."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import pairwise

from attrs import field, frozen

from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Wires, size
from bloqs.engine.gates import CX
from bloqs.oracles.interface import KEY_BYTES, Secret, WindowedOracle, as_key, stream_prefix
from bloqs.oracles.keccak import STATE, KeccakF
from bloqs.oracles.windows import (
    Piece,
    Windows,
    copy_pieces,
    picked_from,
    pieces_by_block,
    reach,
    total_bits,
)

RATE_BYTES = 136
RATE = 8 * RATE_BYTES
# SHAKE's suffix with the first bit of the padding. The padding's last bit ends a block.
_SUFFIX = 0x1F


@frozen(cache_hash=True)
class Shake256(WindowedOracle):
    """f(v) = SHAKE256(key ‖ v).

    Its circuits take 1,728 qubits beside input and output, and one Keccak-f each way for every
    136 bytes absorbed and for every 136 bytes squeezed after the first.

    Args:
        key: 32 bytes.
        input_bits: The width of v, which is written big-endian in whole bytes.

    References:
        FIPS 202.
    """

    key: Secret = field(converter=as_key)
    input_bits: int = size(symbolic=True)
    parts = (KeccakF,)

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        length = (self.input_bits + 7) // 8
        self.check_inputs(values)
        messages = (self.key.reveal() + int(value).to_bytes(length, "big") for value in values)
        squeezed = (reach(windows) + 7) // 8
        return [picked_from(hashlib.shake_256(m).digest(squeezed), windows) for m in messages]

    def xor_at(self, windows: Windows) -> Circuit:
        return Shake256Xor(self, windows)

    def __str__(self) -> str:
        return "SHAKE256"


@frozen(cache_hash=True)
class _Skip(LibraryCircuit):
    """Passes over 2^`doublings` blocks, so that a far window takes a few calls to describe."""

    doublings: int

    changed_registers = ("state",)

    def inputs(self) -> Mapping[str, int]:
        return {"state": STATE}

    def define(self, c: Builder, state: Wires) -> None:
        for _ in range(2):
            _advance(c, state, 1 << self.doublings - 1)

    def __str__(self) -> str:
        return f"Keccak-f^{1 << self.doublings}"


def _advance(c: Builder, state: Wires, blocks: int) -> None:
    for doublings in range(blocks.bit_length()):
        if blocks >> doublings & 1:
            c.call(_Skip(doublings) if doublings else KeccakF(), state=state)


@frozen(cache_hash=True)
class Shake256Xor(Function):
    """|v>|y> → |v>|y ⊕ f(v)>. Copies each block as it is squeezed, then runs the sponge back."""

    oracle: Shake256
    windows: Windows

    self_inverse = True

    def _absorb(self, c: Builder, argument: Wires) -> Wires:
        """Returns a new state whose first bytes are the first block of the stream."""
        end = KEY_BYTES + (len(argument) + 7) // 8
        blocks = end // RATE_BYTES + 1
        constant = int.from_bytes(self.oracle.key.reveal(), "little")
        constant |= _SUFFIX << 8 * end | 1 << (blocks * RATE - 1)
        places = [8 * (end - 1 - bit // 8) + bit % 8 for bit in range(len(argument))]
        state = c.allocate(STATE)
        for block in range(blocks):
            c.xor_constant(state[:RATE], constant >> block * RATE)
            here = [bit for bit, place in enumerate(places) if place // RATE == block]
            c.each(CX, [argument[bit] for bit in here], [state[places[bit] % RATE] for bit in here])
            c.call(KeccakF(), state=state)
        return state

    def _steps(self) -> list[tuple[int, list[Piece]]]:
        """For each block that is read, how far it is from the one before, and its pieces."""
        blocks = pieces_by_block(self.windows, RATE)
        return [(index - before, blocks[index]) for before, index in pairwise([0, *blocks])]

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.oracle.input_bits, "target": total_bits(self.windows)}

    def define(self, c: Builder, argument: Wires, target: Wires) -> None:
        with ExitStack() as undo:
            state = undo.enter_context(c.within(lambda: self._absorb(c, argument)))
            block = stream_prefix(state, RATE)
            for distance, pieces in self._steps():
                undo.enter_context(c.within(partial(_advance, c, state, distance)))
                copy_pieces(c, block, pieces, target)

    def __str__(self) -> str:
        return str(self.oracle)
