"""The ChaCha block function (RFC 8439, with any even number of rounds), classically and in place
on 512 qubits."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms

from bloqs.arithmetic.words.add import add
from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import CX
from bloqs.oracles.interface import Secret, byte_swapped, stream_prefix, words_of

BLOCK_BITS, KEY_BITS, NONCE_BITS = 512, 256, 96
WORD = 32
_MASK = (1 << WORD) - 1
_COUNTER_WORD = 12
# How far each half of a quarter round turns its fourth word and its second.
_TURNS = ((16, 12), (8, 7))
# How far a quarter round turns its second and fourth words in all.
_SECOND_TURN, _FOURTH_TURN = 12 + 7, 16 + 8


class Nonce(NamedTuple):
    """96 bits: those set in `wired` come from qubits, and the others from `constant`."""

    wired: int
    constant: int = 0

    @property
    def positions(self) -> list[int]:
        return [position for position in range(NONCE_BITS) if self.wired >> position & 1]


def _initial_words(key: bytes, nonce: int) -> list[Any]:
    memory = b"expand 32-byte k" + key + bytes(4) + nonce.to_bytes(NONCE_BITS // 8)
    return np.frombuffer(memory, "<u4").tolist()


def _quarters(round_index: int) -> list[list[int]]:
    """The words of each quarter round: the columns in an even round, else the diagonals."""
    slant = round_index % 2
    return [[4 * row + (column + slant * row) % 4 for row in range(4)] for column in range(4)]


def _quarter_round(words: list[Any], places: Sequence[int]) -> None:
    """On integers, or on arrays of them."""
    a, b, c, d = (words[place] for place in places)
    for first_turn, second_turn in _TURNS:
        a = a + b & _MASK
        d = d ^ a
        d = d << first_turn & _MASK | d >> WORD - first_turn
        c = c + d & _MASK
        b = b ^ c
        b = b << second_turn & _MASK | b >> WORD - second_turn
    for place, word in zip(places, (a, b, c, d), strict=True):
        words[place] = word


def keystream(key: bytes, nonce: int, rounds: int, length: int, counter: int = 0) -> bytes:
    """`length` bytes, from the block numbered `counter` on."""
    if rounds == 20:
        start = counter.to_bytes(4, "little") + nonce.to_bytes(NONCE_BITS // 8)
        return Cipher(algorithms.ChaCha20(key, start), mode=None).encryptor().update(bytes(length))
    initial, blocks = _initial_words(key, nonce), -(-8 * length // BLOCK_BITS)
    # One block is several times faster on integers than on arrays.
    initial[_COUNTER_WORD] = counter if blocks == 1 else np.arange(counter, counter + blocks)
    words = list(initial)
    for index in range(rounds):
        for places in _quarters(index):
            _quarter_round(words, places)
    sums = [word + start & _MASK for word, start in zip(words, initial, strict=True)]
    return np.array(sums, "<u4").T.tobytes()[:length]


def _turned(word: Wires, places: int) -> list[int]:
    """The word rotated towards its top, which is only a relabelling."""
    cut = -places % WORD
    return [*word[cut:], *word[:cut]]


@frozen(cache_hash=True)
class _QuarterRound(LibraryCircuit):
    """Leaves the rotations of `b` and `d` for its caller to keep track of.

    With `begun`, `a` has had `b` added to it already.
    """

    begun: bool = False

    changed_registers = ("a", "b", "c", "d")

    def inputs(self) -> Mapping[str, int]:
        return dict.fromkeys("abcd", WORD)

    def define(self, builder: Builder, a: Wires, b: Wires, c: Wires, d: Wires) -> None:
        for half, (first_turn, second_turn) in enumerate(_TURNS):
            if half or not self.begun:
                add(builder, b, a)
            builder.each(CX, a, d)
            d = _turned(d, first_turn)
            add(builder, d, c)
            builder.each(CX, c, b)
            b = _turned(b, second_turn)

    def __str__(self) -> str:
        return "QuarterRound"


def _after_rounds(words: list[Wires], rounds: int) -> list[Wires]:
    turns = (0, _SECOND_TURN, 0, _FOURTH_TURN)
    return [_turned(word, rounds * turns[index // 4]) for index, word in enumerate(words)]


def _mix(c: Builder, quarter_round: Circuit, words: list[Wires], places: Sequence[int]) -> None:
    c.call(quarter_round, **{name: words[at] for name, at in zip("abcd", places, strict=True)})


@frozen(cache_hash=True)
class _LaterRounds(LibraryCircuit):
    """All of the `rounds` but the first. The words end where `_after_rounds` says."""

    rounds: int

    changed_registers = ("state",)

    def inputs(self) -> Mapping[str, int]:
        return {"state": BLOCK_BITS}

    def define(self, c: Builder, state: Wires) -> None:
        words = words_of(state, WORD)
        for index in range(1, self.rounds):
            for places in _quarters(index):
                _mix(c, _QuarterRound(), words, places)
            words = _after_rounds(words, 1)

    def __str__(self) -> str:
        return "ChaChaRounds"


def _first_round_folded(
    initial: Sequence[int], wired: set[int]
) -> tuple[list[int], list[tuple[Circuit, list[int]]]]:
    """The words after the additions that no `wired` word enters, and what is left of the round.

    Which additions those are goes by position alone, so no count depends on the key.
    """
    words = list(initial)
    remaining: list[tuple[Circuit, list[int]]] = []
    for places in _quarters(0):
        a, b = places[:2]
        if wired.isdisjoint(places):
            _quarter_round(words, places)
        elif wired.isdisjoint((a, b)):
            words[a] = words[a] + words[b] & _MASK
            remaining.append((_QuarterRound(begun=True), places))
        else:
            remaining.append((_QuarterRound(), places))
    return words, remaining


@frozen(cache_hash=True)
class ChaChaBlock(Function):
    """Creates `out`, the first `bits` bits of one block, for 31 Toffolis an addition.

    With no `key`, the key is a register that holds its 32 bytes as a big-endian number.
    """

    key: Secret | None
    nonce: Nonce
    counter_bits: int
    bits: int
    rounds: int
    part_names = ("block",)

    def inputs(self) -> Mapping[str, int]:
        return {
            "key": 0 if self.key else KEY_BITS,
            "counter": self.counter_bits,
            "nonce": self.nonce.wired.bit_count(),
        }

    def define(self, c: Builder, key: Wires, counter: Wires, nonce: Wires) -> Outputs:
        key_bytes = self.key.reveal() if self.key else bytes(KEY_BITS // 8)
        initial = _initial_words(key_bytes, self.nonce.constant)
        nonce_places = byte_swapped(range(BLOCK_BITS - NONCE_BITS, BLOCK_BITS))
        source = dict(enumerate([*byte_swapped(key)], 4 * WORD))
        source |= dict(enumerate(counter, _COUNTER_WORD * WORD))
        source |= zip((nonce_places[at] for at in self.nonce.positions), nonce, strict=True)

        def load(constants: Sequence[int], start: int) -> Wires:
            wires = c.allocate(WORD * len(constants))
            c.xor_constant(wires, sum(word << WORD * at for at, word in enumerate(constants)))
            places = [place for place in source if start <= place < start + len(wires)]
            c.each(CX, [source[at] for at in places], [wires[at - start] for at in places])
            return wires

        constants, remaining = _first_round_folded(initial, {place // WORD for place in source})
        words = words_of(load(constants, 0), WORD)
        turned = _after_rounds(words, 1)
        for quarter_round, places in remaining:
            _mix(c, quarter_round, words, places)
            for place in places:
                words[place] = turned[place]
        c.call(_LaterRounds(self.rounds), state=[wire for word in words for wire in word])
        words = _after_rounds(words, self.rounds - 1)[: -(-self.bits // WORD)]
        for index, word in enumerate(words):
            with c.within(partial(load, [initial[index]], index * WORD)) as addend:
                add(c, addend, word)
        return {"out": stream_prefix([wire for word in words for wire in word], self.bits)}

    def __str__(self) -> str:
        return "ChaChaBlock"
