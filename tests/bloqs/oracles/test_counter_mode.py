"""A user's block cipher, in each shape that it may have."""

import numpy as np
import pytest
from attrs import frozen
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from qualtran import Bloq, BloqBuilder, QBit, QUInt, Register, Side, Signature
from qualtran.bloqs.arithmetic import Add, Xor
from qualtran.bloqs.basic_gates import CNOT, Hadamard, Toffoli

from bloqs.engine.classical import output_of
from bloqs.oracles import Aes256, CounterMode, OracleCall
from bloqs.stages import PolarState, RandomState
from prfs_qualtran import Instance, draw, estimate, simulate
from prfs_qualtran.ideal import ideal_state
from tests.bloqs.oracles.test_other_oracles import Shaped
from tests.harness import KNOWN_KEY, assert_counts_agree, held_value, run


def encrypt(key, block):
    cipher = Cipher(algorithms.AES(key), modes.ECB()).encryptor()
    return int.from_bytes(cipher.update(block.to_bytes(16)))


@frozen
class Aes(Bloq):
    """Has a classical action and a declared cost, and no circuit."""

    key_bytes: int = 16

    @property
    def signature(self):
        widths = {"key": 8 * self.key_bytes, "plain": 128, "cipher": 128}
        return Signature.build_from_dtypes(**{name: QUInt(n) for name, n in widths.items()})

    def on_classical_vals(self, key, plain, cipher):
        block = encrypt(int(key).to_bytes(self.key_bytes), int(plain))
        return {"key": key, "plain": plain, "cipher": int(cipher) ^ block}

    def build_call_graph(self, ssa):
        return {Toffoli(): 6400}


def toy(key, block):
    """A permutation of 10 bits, whose key schedule changes the key."""
    for _ in range(2):
        block = (block + key) % 1024
        block ^= (block & block >> 1 & 1) << 9
        key ^= key >> 9
        key ^= (key >> 8 & 1) << 9
    return block


@frozen
class Toy(Bloq):
    @property
    def signature(self):
        return Signature([Register("block", QBit(), shape=(10,)), Register("key", QUInt(10))])

    def build_composite_bloq(self, bb, block, key):
        for _ in range(2):
            key, total = bb.add(Add(QUInt(10)), a=key, b=bb.join(block, QUInt(10)))
            block, bits = bb.split(total), bb.split(key)
            block[8:], block[0] = bb.add(Toffoli(), ctrl=block[8:], target=block[0])
            bits[0], bits[9] = bb.add(CNOT(), ctrl=bits[0], target=bits[9])
            bits[1], bits[0] = bb.add(CNOT(), ctrl=bits[1], target=bits[0])
            key = bb.join(bits, QUInt(10))
        return {"block": block, "key": key}


@pytest.mark.parametrize(
    ("mode", "cipher"),
    [
        (
            CounterMode(Toy(), 4, key=b"\x02\xa5", counter_bits=5),
            lambda block: toy(0x2A5, block),
        ),
        (CounterMode(Xor(QUInt(10)), 4, counter_bits=5), lambda block: block),
    ],
    ids=["in place", "into a target"],
)
@pytest.mark.parametrize("windows", [((0, 33),), ((310, 10), (7, 15))])
def test_block_i_encrypts_the_input_above_i(mode, cipher, windows):
    values, bits = list(range(16)), sum(bits for _, bits in windows)
    texts = ["".join(f"{cipher(v << 5 | i):010b}" for i in range(32)) for v in values]
    expected = [int("".join(text[at:][:length] for at, length in windows), 2) for text in texts]
    picked = mode.picking(windows)
    assert picked.streams(values, bits) == expected
    assert output_of(held_value(picked, bits), argument=values) == expected
    results = run(OracleCall(picked, bits), {"argument": values, "target": [5] * 16})
    assert [got["target"] ^ 5 for _, got in results] == expected


def test_counts_agree():
    mode = CounterMode(Toy(), 4, key=bytes(2), counter_bits=5)
    assert_counts_agree(OracleCall(mode, 25))


def test_aes256_in_counter_mode_is_the_built_in_one():
    mode = CounterMode(Aes(32), 65, key=KNOWN_KEY)
    assert mode.streams([2**64 + 3], 351) == Aes256(KNOWN_KEY, 65).streams([2**64 + 3], 351)


@pytest.mark.parametrize("engine", ["cirq", "gates", "ideal"])
@pytest.mark.parametrize(
    ("kind", "name", "lam"), [(RandomState, "paper", 1), (PolarState, "polar", 24)]
)
def test_aes128_gives_the_state_of_its_counter_stream(kind, name, lam, engine):
    def stream(v, count):
        cipher = Cipher(algorithms.AES(KNOWN_KEY[:16]), modes.CTR(v.to_bytes(12) + bytes(4)))
        return cipher.encryptor().update(bytes(count))

    expected = ideal_state(Instance(n=2, lam=lam, construction=name), stream, 0)
    bloq = kind(n=2, lam=lam, oracle=CounterMode(Aes(), 3, key=KNOWN_KEY[:16]))
    assert np.linalg.norm(simulate(bloq, engine=engine) - expected) < 2**-12


def test_a_whole_block_is_one_call_of_a_cipher_with_a_target():
    mode = CounterMode(Aes(), 65, key=bytes(16))
    assert estimate(OracleCall(mode, 384)).toffoli == 3 * 6400
    assert estimate(held_value(mode, 351)).toffoli == 3 * 6400


def test_nothing_shows_the_key(tmp_path):
    modes = [CounterMode(Toy(), 4, key=key, counter_bits=5) for key in (b"\0\0", b"\3z")]
    files = [tmp_path / "first.svg", tmp_path / "second.svg"]
    for mode, file in zip(modes, files, strict=True):
        draw(mode.xor_circuit(20).value_form(), file, depth=2)
    assert files[0].read_bytes() == files[1].read_bytes()
    assert "key=<secret>" in repr(modes[1])


def test_a_target_that_is_too_short_names_counter_mode():
    narrow = Shaped((Register("v", QUInt(65)), Register("y", QUInt(128))))
    with pytest.raises(ValueError, match=r"reads \d+ bits of f.*CounterMode"):
        estimate(PolarState(n=32, m=32, lam=128, oracle=narrow))


def shaped(**widths):
    return Shaped(tuple(Register(name, QUInt(width)) for name, width in widths.items()))


@pytest.mark.parametrize(
    ("cipher", "options", "message"),
    [
        (encrypt, {}, "bloq, not a function"),
        (Aes(), {}, "give a key of 16 bytes, not 0"),
        (Aes(), {"key": bytes(32)}, "give a key of 16 bytes, not 32"),
        (Aes(), {"key": "0" * 16}, "bytes, not a str"),
        (shaped(p=64), {"key": bytes(16)}, "no register named key"),
        (shaped(p=64, key=7), {"key": b"\x80"}, "does not fit the 7 qubits"),
        (shaped(p=36), {}, "do not fit in the 36-bit block .* lower counter_bits"),
        (shaped(p=64, c=65), {}, "register c .* 65 qubits, but the plaintext has 64"),
        (shaped(a=64, b=64, c=64), {}, "register c .* one too many"),
        (shaped(key=8), {"key": b"a"}, "only the register key"),
        (Shaped((Register("p", QUInt(64), side=Side.RIGHT),)), {}, "p .* is RIGHT"),
    ],
)
def test_a_wrong_cipher_or_key_is_refused(cipher, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        CounterMode(cipher, 5, **options)


def test_a_counter_that_would_wrap_is_refused():
    with pytest.raises(ValueError, match=r"ends after 2\^2 blocks of 10 bits, .* reads 41 bits"):
        estimate(OracleCall(CounterMode(Xor(QUInt(10)), 4, counter_bits=2), 41))


@pytest.mark.parametrize(
    ("gate", "message"), [(CNOT(), "changes its plaintext"), (Hadamard(), "superposition")]
)
def test_a_cipher_that_does_more_than_xor_is_caught(gate, message):
    bb = BloqBuilder()
    plain = bb.add_register(Register("plain", QBit(), shape=(2,)))
    target = bb.add_register("target", 2)
    given = {register.name: plain[at] for at, register in enumerate(gate.signature)}
    plain[: len(given)] = bb.add_t(gate, **given)
    mode = CounterMode(bb.finalize(plain=plain, target=target), 1, counter_bits=1)
    with pytest.raises(ValueError, match=message):
        mode.streams([1], 2)
