"""f from ChaCha: the input is the nonce, and a longer one goes through a cascade of keys."""

from collections.abc import Sequence
from functools import cached_property

from attrs import field, frozen

from bloqs.compiler import Builder, Circuit, Wires, size
from bloqs.compiler.forms import XorInto
from bloqs.oracles.blocks import BlockOracle
from bloqs.oracles.chacha_block import (
    BLOCK_BITS,
    KEY_BITS,
    NONCE_BITS,
    WORD,
    ChaChaBlock,
    Nonce,
    keystream,
)
from bloqs.oracles.interface import KEY_BYTES, Hoisted, Oracle, Secret, as_key
from bloqs.oracles.windows import Windows, bits_at, joined, reach


def _deposit(value: int, mask: int) -> int:
    """Spreads the low bits of `value` over the set bits of `mask`."""
    result = 0
    while mask:
        lowest = mask & -mask
        run = mask & ~(mask + lowest)
        result |= value * lowest & run
        value >>= run.bit_count()
        mask ^= run
    return result


class _Cascade(BlockOracle):
    """Each nonce but the last makes the next key. With no `key`, the input starts with one."""

    key: Secret | None
    nonces: tuple[Nonce, ...]
    rounds: int
    parts = (ChaChaBlock,)
    block_bits = BLOCK_BITS

    def streams_at(self, values: Sequence[int], windows: Windows) -> list[int]:
        self.target_bits(reach(windows))
        self.check_inputs(values)
        return [self._stream(value, windows) for value in values]

    def _stream(self, value: int, windows: Windows) -> int:
        nonces = []
        for wired, constant in reversed(self.nonces):
            nonces.append(constant | _deposit(value, wired))
            value >>= wired.bit_count()
        key = self.key.reveal() if self.key else value.to_bytes(KEY_BYTES)
        for nonce in reversed(nonces[1:]):
            key = keystream(key, nonce, self.rounds, KEY_BYTES)
        parts = []
        for start, bits in windows:
            counter, skip = divmod(start, BLOCK_BITS)
            data = keystream(key, nonces[0], self.rounds, (skip + bits + 7) // 8, counter)
            parts.append(bits_at(data, skip, bits))
        return joined(parts, windows)

    def block_registers(self, c: Builder, argument: Wires) -> dict[str, Wires]:
        cascade = self._folded
        secret, key = cascade.key, argument[len(argument) :]
        if not secret:
            key, argument = argument[-KEY_BITS:], argument[:-KEY_BITS]
        for nonce in cascade.nonces[:-1]:
            cut = len(argument) - nonce.wired.bit_count()
            step = ChaChaBlock(secret, nonce, 0, KEY_BITS, self.rounds)
            key = c.compute(step, key=key, nonce=argument[cut:])
            secret, argument = None, argument[:cut]
        return {"key": key, "nonce": argument}

    def block_circuit(self, counter_bits: int, bits: int) -> Circuit:
        key, nonces = self._folded.key, self._folded.nonces
        secret, whole_words = key if len(nonces) == 1 else None, bits + -bits % WORD
        return XorInto(ChaChaBlock(secret, nonces[-1], counter_bits, whole_words, self.rounds))

    @cached_property
    def _folded(self) -> "_Partial":
        """With the leading steps that no qubit enters done classically."""
        key, nonces = self.key, self.nonces
        while key and len(nonces) > 1 and not nonces[0].wired:
            key, nonces = (
                Secret(keystream(key.reveal(), nonces[0].constant, self.rounds, KEY_BYTES)),
                nonces[1:],
            )
        return _Partial(key, nonces, self.rounds)

    def fixing(self, start: int, width: int, value: int) -> Oracle:
        chosen, value = ((1 << width) - 1) << start, value << start
        nonces = []
        for wired, constant in reversed(self.nonces):
            nonces.append(Nonce(wired ^ _deposit(chosen, wired), constant | _deposit(value, wired)))
            chosen, value = chosen >> wired.bit_count(), value >> wired.bit_count()
        return _Partial(self.key, tuple(reversed(nonces)), self.rounds)

    def hoisted(self, high_bits: int) -> Hoisted | None:
        steps = taken = 0
        for nonce in self.nonces[:-1]:
            if not nonce.wired or taken + nonce.wired.bit_count() > high_bits:
                break
            steps, taken = steps + 1, taken + nonce.wired.bit_count()
        if not steps or not self.key:
            return None
        shared = _Partial(self.key, self.nonces[:steps], self.rounds)
        return Hoisted(shared, KEY_BITS, _Partial(None, self.nonces[steps:], self.rounds))

    def __str__(self) -> str:
        return f"ChaCha{self.rounds}"


@frozen(cache_hash=True)
class _ChaCha(_Cascade):
    key: Secret = field(converter=as_key)
    input_bits: int = size(symbolic=True)

    @cached_property
    def nonces(self) -> tuple[Nonce, ...]:  # type: ignore[override]
        starts = reversed(range(0, self.input_bits, NONCE_BITS))
        return tuple(Nonce((1 << min(NONCE_BITS, self.input_bits - at)) - 1) for at in starts)


@frozen(cache_hash=True)
class ChaCha20(_ChaCha):
    """The ChaCha20 keystream, with the input as nonce and block counters from 0.

    Args:
        key: 32 bytes.
        input_bits: An input of over 96 bits is cut into chunks of 96, the first padded with zeros.
            Each chunk but the last replaces the key by the first 32 bytes of its keystream.

    References:
        RFC 8439. For the cascade of keys, Song and Yun, ePrint 2017/509.
    """

    rounds = 20


@frozen(cache_hash=True)
class ChaCha12(_ChaCha):
    """`ChaCha20` with 12 rounds: cheaper, with a thinner margin of security.

    Args:
        key: 32 bytes.
        input_bits: The width of the input.
    """

    rounds = 12


@frozen(cache_hash=True)
class ChaCha8(_ChaCha):
    """`ChaCha20` with 8 rounds: the cheapest, with the thinnest margin.

    Args:
        key: 32 bytes.
        input_bits: The width of the input.
    """

    rounds = 8


@frozen(cache_hash=True)
class _Partial(_Cascade):
    key: Secret | None
    nonces: tuple[Nonce, ...]
    rounds: int

    @property
    def input_bits(self) -> int:  # type: ignore[override]
        return sum(nonce.wired.bit_count() for nonce in self.nonces) + KEY_BITS * (not self.key)
