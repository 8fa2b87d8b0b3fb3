import random

import numpy as np
import pytest
import sympy
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from bloqs.engine.classical import output_of
from bloqs.oracles import Aes256, OracleCall
from bloqs.oracles.aes_sbox import SBox
from prfs_qualtran import Instance, circuit_gen, keygen, simulate
from prfs_qualtran.ideal.streams import aes256_stream
from tests.harness import KNOWN_KEY, assert_counts_agree, held_value, run, samples


def reference(key, value, bits):
    plaintext = b"".join(value.to_bytes(12) + i.to_bytes(4) for i in range(bits // 128 + 1))
    stream = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(plaintext)
    return int.from_bytes(stream) >> (8 * len(stream) - bits)


def sbox_by_definition(byte):
    """FIPS 197, section 5.1.1, with the inverse found by trying every byte."""

    def product(a, b):
        total = 0
        for bit in reversed(range(8)):
            total = total << 1 ^ 0x11B * (total >> 7) ^ a * (b >> bit & 1)
        return total

    inverse = next((other for other in range(256) if product(byte, other) == 1), 0)
    bits = [sum(inverse >> (i + j) % 8 & 1 for j in (0, 4, 5, 6, 7)) % 2 for i in range(8)]
    return sum(bit << i for i, bit in enumerate(bits)) ^ 0x63


def test_the_sbox_on_every_byte():
    results = run(SBox(), {"byte": range(256), "target": [0xA5] * 256})
    table = [got["target"] ^ 0xA5 for _, got in results]
    assert table == [sbox_by_definition(byte) for byte in range(256)]
    assert table[0x53] == 0xED
    assert (SBox().summary.tally.toffoli, SBox().summary.qubits) == (32, 16 + 15)


def test_the_example_of_fips_197_by_gates():
    value, counter = 0x00112233445566778899AABB, 0xCCDDEEFF
    block = Aes256(bytes(range(32)), 96).picking([(128 * counter, 128)])
    expected = [0x8EA2B7CA516745BFEAFC49904B496089]
    assert output_of(held_value(block, 128), argument=[value]) == expected
    ((_, got),) = run(OracleCall(block, 128), {"argument": [value], "target": [0]})
    assert [got["target"]] == block.streams([value], 128) == expected


@pytest.mark.parametrize(("input_bits", "bits"), [(1, 1), (8, 128), (9, 129), (65, 351), (96, 256)])
def test_every_form_matches_the_cryptography_package(input_bits, bits):
    key = random.Random(bits).randbytes(32)
    oracle, values = Aes256(key, input_bits), samples(input_bits, 6)
    expected = [reference(key, value, bits) for value in values]
    results = run(OracleCall(oracle, bits), {"argument": values, "target": [1] * len(values)})
    assert [got["target"] ^ 1 for _, got in results] == expected
    assert output_of(held_value(oracle, bits), argument=values) == expected
    assert oracle.streams(values, bits) == expected
    ideal = aes256_stream(key, input_bits, values[-1], 48)
    assert int.from_bytes(ideal) == reference(key, values[-1], 384)


@pytest.mark.parametrize("key", [bytes(32), KNOWN_KEY])
def test_a_block_costs_the_sboxes_that_a_qubit_enters_and_that_are_read(key):
    def sboxes(form, input_bits, bits):
        return form(Aes256(key, input_bits), bits).summary.tally.toffoli / 32

    assert sboxes(held_value, 96, 128) == 12 + 13 * 16
    assert sboxes(held_value, 9, 17) == 2 + 12 * 16 + 3
    assert sboxes(OracleCall, 96, 128) == 2 * (12 + 12 * 16) + 16
    assert OracleCall(Aes256(key, 96), 1024).summary.qubits == 96 + 1024 + 3 + 13 * 128 + 15


def test_counts_agree():
    assert_counts_agree(OracleCall(Aes256(KNOWN_KEY, 5), 130))


@pytest.mark.parametrize("prf", ["aes256", "chacha12", "chacha8"])
@pytest.mark.parametrize(("construction", "lam"), [("polar", 24), ("paper", 1)])
def test_the_gates_give_the_ideal_state(prf, construction, lam):
    bloq = circuit_gen(keygen(n=2, m=1, lam=lam, construction=construction, prf=prf, seed=1))
    gates, ideal = (simulate(bloq, engine=engine, x=1) for engine in ("gates", "ideal"))
    assert np.linalg.norm(gates - ideal) < 2**-12


def test_an_input_of_over_96_bits_is_refused():
    with pytest.raises(ValueError, match="input_bits = 97 and a counter of 32 bits do not fit"):
        Aes256(KNOWN_KEY, 97)
    with pytest.raises(ValueError, match=r"n \+ m at most 95"):
        Instance(n=48, m=48, lam=8, prf="aes256")
    with pytest.raises(ValueError, match="input 8 is out of range"):
        Aes256(KNOWN_KEY, 3).streams([8], 1)
    assert OracleCall(Aes256(KNOWN_KEY, sympy.Symbol("a")), 8).symbolic
