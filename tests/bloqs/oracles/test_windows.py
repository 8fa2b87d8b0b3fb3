"""Oracles that give part of a stream."""

import hashlib
import random

import pytest

from bloqs.engine.classical import output_of
from bloqs.oracles import (
    Aes256,
    BlackBox,
    ChaCha8,
    ChaCha20,
    KeyedTable,
    OracleCall,
    Shake256,
    Table,
)
from bloqs.oracles.from_bloq import as_oracle
from prfs_qualtran.ideal.streams import (
    aes256_stream,
    chacha8_stream,
    chacha20_stream,
    shake256_stream,
)
from tests.bloqs.oracles.test_other_oracles import Hashed, random_entries
from tests.harness import KNOWN_KEY, assert_counts_agree, held_value, run

ENTRIES = random_entries(4, 600)
ORACLES = {
    "chacha20": (ChaCha20(KNOWN_KEY, 4), lambda v: chacha20_stream(KNOWN_KEY, 4, v, 600)),
    "cascade": (ChaCha20(KNOWN_KEY, 99), lambda v: chacha20_stream(KNOWN_KEY, 99, v, 600)),
    "chacha8": (ChaCha8(KNOWN_KEY, 4), lambda v: chacha8_stream(KNOWN_KEY, 4, v, 600)),
    "aes256": (Aes256(KNOWN_KEY, 4), lambda v: aes256_stream(KNOWN_KEY, 4, v, 600)),
    "shake256": (Shake256(KNOWN_KEY, 4), lambda v: shake256_stream(KNOWN_KEY, 4, v, 600)),
    "keyed table": (KeyedTable(KNOWN_KEY, 4), lambda v: shake256_stream(KNOWN_KEY, 4, v, 600)),
    "table": (Table(ENTRIES), ENTRIES.__getitem__),
    "bloq": (as_oracle(Hashed(4, 600)), lambda v: hashlib.shake_128(bytes([v])).digest(600)),
}
# Out of order, across blocks, overlapping, and one whole block.
SCATTERED = ((4400, 7), (500, 30), (3, 9), (5, 2), (1024, 512))


def digits(data, windows):
    text = "".join(f"{byte:08b}" for byte in data)
    return "".join(text[start : start + bits] for start, bits in windows)


@pytest.mark.parametrize("windows", [SCATTERED, ((2300, 41),)], ids=["scattered", "one"])
@pytest.mark.parametrize("name", ORACLES)
def test_every_form_gives_the_windows(name, windows):
    oracle, stream = ORACLES[name]
    values, bits = [0, 5, 15], sum(bits for _, bits in windows)
    expected = [int(digits(stream(value), windows), 2) for value in values]
    picked = oracle.picking(windows)
    assert picked.streams(values, bits) == expected
    assert output_of(held_value(picked, bits), argument=values) == expected
    results = run(OracleCall(picked, bits), {"argument": values, "target": [1] * 3})
    assert [got["target"] ^ 1 for _, got in results] == expected


@pytest.mark.parametrize("name", ORACLES)
def test_picking_goes_with_fixing_and_with_itself(name):
    oracle, stream = ORACLES[name]
    text = digits(stream(0b1101), SCATTERED)
    expected = [int(text[30:45] + text[2:6], 2)]
    for part in (
        oracle.picking(SCATTERED).fixing(1, 2, 0b10),
        oracle.fixing(1, 2, 0b10).picking(SCATTERED),
    ):
        again = part.picking([(30, 15), (2, 9)])
        assert again.random_access == (name not in ("shake256", "bloq"))
        assert again.streams([0b11], 19) == expected
        assert output_of(held_value(again, 19), argument=[0b11]) == expected


def test_a_far_window_costs_its_own_blocks_and_holds_one_at_a_time():
    oracle = ChaCha20(KNOWN_KEY, 65)
    windows = [(4_000_000 - 256 + 500, 12), (1024 + 500, 12), (1024, 3)]
    lent, xored = (form(oracle.picking(windows), 27) for form in (held_value, OracleCall))
    block = held_value(oracle.picking([(512, 512)]), 512).summary.tally.toffoli
    assert xored.summary.tally.toffoli == 2 * lent.summary.tally.toffoli == 4 * block
    assert xored.summary.qubits < 65 + 27 + 512 + 80
    expected = int(digits(chacha20_stream(KNOWN_KEY, 65, 9, 500_100), windows), 2)
    assert output_of(lent, argument=[9]) == oracle.picking(windows).streams([9], 27) == [expected]


def test_the_sponge_keeps_nothing_that_it_passes():
    call = OracleCall(Shake256(KNOWN_KEY, 8).picking([(1088 * 3000, 8), (5, 8)]), 16)
    assert call.summary.tally.toffoli == 2 * 3001 * 46_080
    assert call.summary.qubits == 8 + 16 + 1728


def test_a_tables_limits_go_by_what_is_read():
    table = KeyedTable(KNOWN_KEY, 16)
    assert table.picking([(1 << 17, 8)]).xor_circuit(8).inputs() == {"argument": 16, "target": 8}
    with pytest.raises(ValueError, match=r"entries of 131,072 bits exceeds 2\^31"):
        table.xor_circuit(1 << 17)
    with pytest.raises(ValueError, match=r"as far as bit 1,048,584, exceeds 2\^34"):
        table.picking([(1 << 20, 8)]).xor_circuit(8)
    with pytest.raises(ValueError, match="entry 0 has 600 bytes, but the circuit reads 4801 bits"):
        Table(ENTRIES).picking([(4800, 1)]).xor_circuit(1)


def test_the_black_box_is_asked_for_all_that_precedes_a_window():
    value = held_value(BlackBox(4).picking([(90, 10)]), 10)
    assert (value.summary.tally.opaque_calls, value.summary.qubits) == (1, 104)


@pytest.mark.parametrize("name", ["chacha20", "keyed table"])
def test_counts_agree_and_do_not_depend_on_the_key(name):
    kind = type(ORACLES[name][0])
    keys = bytes(32), random.Random(0).randbytes(32)
    one, other = (OracleCall(kind(key, 4).picking([(700, 9), (702, 2)]), 11) for key in keys)
    assert one.summary.tally.toffoli == other.summary.tally.toffoli
    assert one.summary.qubits == other.summary.qubits
    assert_counts_agree(other)


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        ([], "hold no bit"),
        ([(-1, 8)], "start = -1"),
        ([(0, 7)], "hold 7 bits, but the circuit reads 8"),
        ([(1 << 41, 8)], r"ends after 2\^32 blocks"),
    ],
)
def test_bad_windows_are_refused(windows, message):
    with pytest.raises(ValueError, match=message):
        ChaCha20(KNOWN_KEY, 4).picking(windows).streams([0], 8)
