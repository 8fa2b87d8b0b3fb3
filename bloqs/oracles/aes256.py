"""f from AES-256 (FIPS 197) in counter mode.

The key is classical, so the round keys are X gates. Each round writes its S-boxes to 128 new
qubits and does the rest in place. A state lists its 16 bytes in order, each low bit first.
"""

from collections.abc import Mapping, Sequence
from functools import partial

from attrs import field, frozen
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Wires, size
from bloqs.engine.gates import CX
from bloqs.oracles.aes_sbox import SBox, doubled, substituted
from bloqs.oracles.blocks import CipherOracle, filled
from bloqs.oracles.interface import Secret, as_key, byte_swapped, words_of

_BLOCK_BYTES, _BLOCK_BITS, _ROUNDS = 16, 128, 14
# After ShiftRows, byte i of the state is the one that was at this place.
_SHIFTED_FROM = [5 * index % _BLOCK_BYTES for index in range(_BLOCK_BYTES)]


@frozen(cache_hash=True)
class Aes256(CipherOracle):
    """AES-256 in counter mode: block i of f(v) encrypts v in 12 bytes and i in 4, both big-endian.

    Args:
        key: 32 bytes.
        input_bits: The width of v, at most 96.

    References:
        FIPS 197.
    """

    key: Secret = field(converter=as_key)
    input_bits: int = size(symbolic=True)
    block_bits = _BLOCK_BITS

    def __attrs_post_init__(self) -> None:
        self.check_input_fits("use fewer, or ChaCha20 or Shake256")

    @property
    def parts(self) -> tuple[type[Circuit], ...]:  # type: ignore[override]
        return _AesBlock, SBox

    def encrypted(self, plaintexts: Sequence[int]) -> list[int]:
        cipher = Cipher(algorithms.AES(self.key.reveal()), modes.ECB()).encryptor()
        data = cipher.update(b"".join(block.to_bytes(_BLOCK_BYTES) for block in plaintexts))
        starts = range(0, len(data), _BLOCK_BYTES)
        return [int.from_bytes(data[start : start + _BLOCK_BYTES]) for start in starts]

    def block_circuit(self, counter_bits: int, bits: int) -> Circuit:
        return _AesBlock(self, counter_bits, (bits + 7) // 8)

    def __str__(self) -> str:
        return "AES-256"


def _round_keys(key: bytes) -> list[bytes]:
    expanded, constant = bytearray(key), 1
    while len(expanded) < _BLOCK_BYTES * (_ROUNDS + 1):
        word = expanded[-4:]
        if len(expanded) % _BLOCK_BYTES == 0:
            word = bytearray(map(substituted, word))
        if len(expanded) % len(key) == 0:
            word = word[1:] + word[:1]
            word[0] ^= constant
            constant = doubled(constant)
        expanded.extend([new ^ old for new, old in zip(word, expanded[-len(key) :], strict=False)])
    return [bytes(expanded[at : at + _BLOCK_BYTES]) for at in range(0, len(expanded), _BLOCK_BYTES)]


def _xor_bytes(c: Builder, state: Wires, data: bytes) -> None:
    c.xor_constant(state, int.from_bytes(data, "little"))


@frozen(cache_hash=True)
class _SubBytes(Function):
    """XORs the first `length` bytes of ShiftRows(SubBytes(state)) into `target`."""

    length: int = _BLOCK_BYTES
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"state": _BLOCK_BITS, "target": 8 * self.length}

    def define(self, c: Builder, state: Wires, target: Wires) -> None:
        sources = words_of(state, 8)
        for place, byte in zip(_SHIFTED_FROM, words_of(target, 8), strict=False):
            c.call(SBox(), byte=sources[place], target=byte)

    def __str__(self) -> str:
        return "SubBytes"


@frozen(cache_hash=True)
class _MixColumns(LibraryCircuit):
    """MixColumns in place, by CNOTs alone.

    It multiplies a column by 3x³ + x² + x + 2 modulo x⁴ + 1. In powers of y = x + 1 that is
    1 + 2y + 2y² + 3y³ modulo y⁴, which only adds lower coefficients to higher ones.
    """

    changed_registers = ("state",)

    def inputs(self) -> Mapping[str, int]:
        return {"state": _BLOCK_BITS}

    def define(self, c: Builder, state: Wires) -> None:
        # Row r of all four columns at once.
        rows = [[wire for byte in words_of(state, 8)[row::4] for wire in byte] for row in range(4)]
        places = [(at, bit) for at in range(8) for bit in range(8) if doubled(1 << at) >> bit & 1]

        def change_basis() -> None:
            for source, target in ((1, 0), (3, 2), (2, 0), (3, 1)):
                c.each(CX, rows[source], rows[target])

        def add_twice(source: Wires, target: Wires) -> None:
            controls = [wire for at, _ in places for wire in source[at::8]]
            c.each(CX, controls, [wire for _, bit in places for wire in target[bit::8]])

        with c.within(change_basis):
            c.each(CX, rows[0], rows[3])
            for high in (3, 2, 1):
                for low in range(high):
                    add_twice(rows[low], rows[high])

    def __str__(self) -> str:
        return "MixColumns"


@frozen(cache_hash=True)
class _AesBlock(Function):
    """XORs the first `length` bytes of one block into `target`.

    The last round writes there, and so is not undone. Holding the value takes 7,168 Toffolis.
    """

    oracle: Aes256
    counter_bits: int
    length: int

    self_inverse = True
    part_names = ("block",)

    def inputs(self) -> Mapping[str, int]:
        widths = {"argument": self.oracle.input_bits, "counter": self.counter_bits}
        return widths | {"target": 8 * self.length}

    def define(self, c: Builder, argument: Wires, counter: Wires, target: Wires) -> None:
        with c.within(lambda: self._all_but_last(c, argument, counter)) as state:
            in_order = byte_swapped(target)
            c.call(_SubBytes(self.length), state=state, target=in_order)
            _xor_bytes(c, in_order, _round_keys(self.oracle.key.reveal())[-1])

    def _first_substitution(self, c: Builder, argument: Wires, counter: Wires) -> Wires:
        """A byte of the plaintext that no qubit enters is substituted classically."""

        def keyed(wires: Sequence[int | None], key_byte: int) -> Wires:
            c.xor_constant(byte := filled(c, wires), key_byte)
            return byte

        plaintext, key = self.oracle.plaintext(argument, counter), self.oracle.key.reveal()
        state = c.allocate(_BLOCK_BITS)
        for place, target in zip(_SHIFTED_FROM, words_of(state, 8), strict=True):
            wires = plaintext[_BLOCK_BITS - 8 * (place + 1) :][:8]
            if set(wires) == {None}:
                c.xor_constant(target, substituted(key[place]))
            else:
                with c.within(partial(keyed, wires, key[place])) as byte:
                    c.call(SBox(), byte=byte, target=target)
        return state

    def _all_but_last(self, c: Builder, argument: Wires, counter: Wires) -> Wires:
        state = self._first_substitution(c, argument, counter)
        for index, round_key in enumerate(_round_keys(self.oracle.key.reveal())[1:-1]):
            if index:
                state = c.value_of(_SubBytes(), state=state)
            c.call(_MixColumns(), state=state)
            _xor_bytes(c, state, round_key)
        return state

    def __str__(self) -> str:
        return "AesBlock"
