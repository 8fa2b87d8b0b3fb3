"""The oracle f: an endless stream of bytes for each input."""

import hashlib
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from prfs_qualtran.catalogue import PRFS, resolved, runnable_prfs
from prfs_qualtran.keys import KEY_BYTES, Key
from prfs_qualtran.support.names import one_of
from prfs_qualtran.support.numbers import as_integer, shown

# Given an input v and a count, returns the first `count` bytes of f(v).
Stream = Callable[[int, int], bytes]

_NONCE_BYTES = 12
# A stream can be zero for ever, so after this many more bytes the rest is taken to be zero.
FURTHEST_SEARCH = 1 << 16


def key_stream(key: Key) -> Stream:
    """The oracle of `key`, on inputs of n + m + 1 bits."""
    if PRFS[key.prf].is_black_box:
        raise ValueError(
            f"prf {key.prf!r} is a black box, which can be costed but defines no state: "
            f"use {one_of(runnable_prfs())}"
        )
    return _KeyStream(key)


def read_bytes(stream: Stream, v: int, count: int) -> bytes:
    data = stream(v, count)
    if len(data) != count:
        raise ValueError(
            f"the stream gave {len(data)} bytes where {count} were asked for: "
            "cut it to that length, or continue it with zeros"
        )
    return data


def read_bits(stream: Stream, v: int, bits: int) -> int:
    """The first `bits` bits of f(v), most significant first."""
    return int.from_bytes(read_bytes(stream, v, -(-bits // 8))) >> (-bits % 8)


def oracle_input(n: int, x: int, t: int, prefix: int) -> int:
    """What the node at level `t` reads. The phases are level n."""
    return (x << (n + 1)) + (1 << t) + prefix


def uniform_and_turn(stream: Stream, v: int, words: int) -> tuple[int, int]:
    """The numerators of U and V. Of each four bytes, V takes the first and U the rest."""
    data = bytearray(read_bytes(stream, v, 4 * words))
    turn = int.from_bytes(data[::4])
    del data[::4]
    return int.from_bytes(data), turn


@attrs.frozen
class _KeyStream:
    """A class, because a closure cannot be pickled and a partial shows the secret in its repr."""

    key: Key

    def __call__(self, v: int, count: int) -> bytes:
        bits, secret = self.key.n + self.key.m + 1, self.key.secret
        v = as_integer(v, "oracle input")
        if not 0 <= v < 1 << bits:
            raise ValueError(f"oracle input {shown(v)} is out of range: use 0 to 2^{bits} - 1")
        definition = PRFS[self.key.prf].stream
        assert definition is not None
        return resolved(definition)(secret, bits, v, count)


def shake256_stream(secret: bytes, input_bits: int, v: int, count: int) -> bytes:
    return hashlib.shake_256(secret + v.to_bytes(-(-input_bits // 8))).digest(count)


def aes256_stream(secret: bytes, input_bits: int, v: int, count: int) -> bytes:
    cipher = Cipher(algorithms.AES(secret), modes.CTR(v.to_bytes(_NONCE_BYTES) + bytes(4)))
    return cipher.encryptor().update(bytes(count))


def chacha20_stream(secret: bytes, input_bits: int, v: int, count: int) -> bytes:
    return _cascade(_chacha20, secret, input_bits, v, count)


def chacha12_stream(secret: bytes, input_bits: int, v: int, count: int) -> bytes:
    return _cascade(partial(_chacha, rounds=12), secret, input_bits, v, count)


def chacha8_stream(secret: bytes, input_bits: int, v: int, count: int) -> bytes:
    return _cascade(partial(_chacha, rounds=8), secret, input_bits, v, count)


def _cascade(
    cipher: Callable[[bytes, bytes, int], bytes], secret: bytes, input_bits: int, v: int, count: int
) -> bytes:
    nonces = v.to_bytes(_NONCE_BYTES * -(-input_bits // (8 * _NONCE_BYTES)))
    for start in range(0, len(nonces) - _NONCE_BYTES, _NONCE_BYTES):
        secret = cipher(secret, nonces[start : start + _NONCE_BYTES], KEY_BYTES)
    return cipher(secret, nonces[-_NONCE_BYTES:], count)


def _chacha(secret: bytes, nonce: bytes, count: int, rounds: int) -> bytes:
    """RFC 8439 with any even number of rounds, on the four rows of all blocks at once."""
    words = np.frombuffer(b"expand 32-byte k" + secret + bytes(4) + nonce, "<u4")
    initial = np.tile(words.reshape(4, 4, 1), -(-count // 64))
    initial[3, 0] = np.arange(initial.shape[2])
    rows = list(initial.copy())
    for index in range(rounds):
        for total, addend, mixed, turn in (
            (0, 1, 3, 16),
            (2, 3, 1, 12),
            (0, 1, 3, 8),
            (2, 3, 1, 7),
        ):
            rows[total] += rows[addend]
            rows[mixed] ^= rows[total]
            rows[mixed] = rows[mixed] << turn | rows[mixed] >> 32 - turn
        # Line the diagonals up as columns, and after their round put them back.
        rows = [np.roll(row, at if index % 2 else -at, axis=0) for at, row in enumerate(rows)]
    return (initial + rows).astype("<u4").transpose(2, 0, 1).tobytes()[:count]


def _chacha20(secret: bytes, nonce: bytes, count: int) -> bytes:
    # This library takes the block counter as four more bytes ahead of the nonce.
    cipher = Cipher(algorithms.ChaCha20(secret, bytes(4) + nonce), mode=None)
    return cipher.encryptor().update(bytes(count))
