import random

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms

from bloqs.engine.classical import output_of
from bloqs.oracles import ChaCha8, ChaCha12, ChaCha20, OracleCall, OracleCallWithInput
from prfs_qualtran.ideal import streams
from tests.harness import KNOWN, KNOWN_KEY, assert_counts_agree, cases, held_value, run, samples


def reference(key, input_bits, value, bits):
    data = value.to_bytes(12 * -(-input_bits // 96))
    for start in range(0, len(data), 12):
        cipher = Cipher(algorithms.ChaCha20(key, bytes(4) + data[start : start + 12]), None)
        stream = cipher.encryptor().update(bytes(bits // 8 + 32))
        key = stream[:32]
    return int.from_bytes(stream) >> (8 * len(stream) - bits)


@pytest.mark.parametrize(
    "entry", [e for e in KNOWN["streams"] if e["prf"] == "chacha20"], ids=lambda e: e["input_bits"]
)
def test_known_streams_by_gates(entry):
    call = OracleCall(ChaCha20(KNOWN_KEY, entry["input_bits"]), 4 * len(entry["stream"]))
    ((_, got),) = run(call, {"argument": [int(entry["value"], 16)], "target": [0]})
    assert got["target"] == int(entry["stream"], 16)


@pytest.mark.parametrize(
    ("input_bits", "bits"),
    [(1, 1), (7, 33), (95, 511), (96, 512), (97, 513), (192, 1024), (193, 1537), (300, 9)],
)
def test_both_forms_and_the_classical_action_at_any_length(input_bits, bits):
    key = random.Random(bits).randbytes(32)
    oracle = ChaCha20(key, input_bits)
    call = OracleCall(oracle, bits)
    columns = cases(call, 6)
    expected = [reference(key, input_bits, value, bits) for value in columns["argument"]]
    xored = [old ^ new for old, new in zip(columns["target"], expected, strict=True)]
    assert [got["target"] for _, got in run(call, columns)] == xored
    assert call.act(**columns) == columns | {"target": xored}
    lent = run(held_value(oracle, bits), {"argument": columns["argument"]})
    assert [got["out"] for _, got in lent] == expected


@pytest.mark.parametrize(("start", "width"), [(0, 5), (90, 12), (3, 197), (96, 104), (0, 200)])
def test_constant_input_bits(start, width):
    constant = random.Random(start).getrandbits(width)
    fixed = ChaCha20(KNOWN_KEY, 200).fixing(start, width, constant)
    values = samples(200 - width, 4) if width < 200 else [0]
    whole = [(v >> start << width | constant) << start | v % 2**start for v in values]
    expected = [reference(KNOWN_KEY, 200, value, 70) for value in whole]
    assert fixed.streams(values, 70) == expected
    columns = {"argument": values} if width < 200 else {}
    assert output_of(held_value(fixed, 70), **columns) == expected


def test_the_hoisted_part_and_the_rest_make_the_whole():
    shared, bits, rest = ChaCha20(KNOWN_KEY, 203).hoisted(200)
    assert (shared.input_bits, rest.input_bits) == (107, 256 + 96)
    values = samples(203, 4)
    digests = output_of(held_value(shared, bits), argument=[value >> 96 for value in values])
    arguments = [d << 96 | value % 2**96 for d, value in zip(digests, values, strict=True)]
    expected = [reference(KNOWN_KEY, 203, value, 64) for value in values]
    assert output_of(held_value(rest, 64), argument=arguments) == expected
    assert ChaCha20(KNOWN_KEY, 203).hoisted(10) is None


def test_the_input_register_is_the_first_of_the_oracles():
    call = OracleCallWithInput(ChaCha20(KNOWN_KEY, 7), 4, 5)
    columns = cases(call)
    results = run(call, columns)
    for given, got in results:
        value = reference(KNOWN_KEY, 7, given["x"] << 3 | given["argument"], 5)
        assert got == given | {"target": given["target"] ^ value}
    assert call.act(**columns)["target"] == [got["target"] for _, got in results]


@pytest.mark.parametrize("key", [bytes(32), KNOWN_KEY])
def test_a_block_costs_the_additions_that_a_qubit_enters(key):
    def additions(oracle):
        return held_value(oracle, 512).summary.tally.toffoli / 31

    # The counter's column is classical, and so is the first addition of each other one.
    assert additions(ChaCha20(key, 96)) == 20 * 16 + 16 - 4 - 3
    assert additions(ChaCha20(key, 96).picking([(512, 512)])) == 20 * 16 + 16 - 4
    assert additions(ChaCha12(key, 32)) == 12 * 16 + 16 - 3 * 4 - 1
    assert additions(ChaCha8(key, 33)) == 8 * 16 + 16 - 2 * 4 - 2


@pytest.mark.parametrize(
    ("kind", "start"), [(ChaCha12, 0x9BF49A6A0755F953), (ChaCha8, 0x3E00EF2F895F40D6)]
)
def test_the_short_ciphers_begin_with_the_published_bytes(kind, start):
    assert output_of(held_value(kind(bytes(32), 5), 64), argument=[0]) == [start]


@pytest.mark.parametrize("input_bits", [7, 96, 200])
@pytest.mark.parametrize("kind", [ChaCha12, ChaCha8])
def test_the_short_ciphers_match_their_definition(kind, input_bits):
    definition = getattr(streams, f"{kind.__name__.lower()}_stream")
    oracle, values = kind(KNOWN_KEY, input_bits), samples(input_bits, 3)
    expected = [int.from_bytes(definition(KNOWN_KEY, input_bits, v, 130)) for v in values]
    results = run(OracleCall(oracle, 1040), {"argument": values, "target": [0] * len(values)})
    assert [got["target"] for _, got in results] == oracle.streams(values, 1040) == expected
    top = oracle.fixing(1, input_bits - 1, values[-1] >> 1)
    assert output_of(held_value(top, 1040), argument=[values[-1] & 1]) == expected[-1:]


def test_the_definition_with_twenty_rounds_is_the_cryptography_packages():
    ours = streams._chacha(KNOWN_KEY, (2**95 + 77).to_bytes(12), 200, rounds=20)
    assert int.from_bytes(ours) == reference(KNOWN_KEY, 96, 2**95 + 77, 1600)


def test_counts_agree():
    assert_counts_agree(OracleCallWithInput(ChaCha20(KNOWN_KEY, 98), 95, 520))


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [(bytes(31), ValueError, "32 bytes long, not 31"), ("0" * 64, TypeError, "not a str")],
)
def test_a_wrong_key_is_refused(key, error, message):
    with pytest.raises(error, match=message):
        ChaCha20(key, 8)
