import hashlib
import random

import pytest

from bloqs.compiler.circuit import with_control
from bloqs.compiler.forms import XorInto
from bloqs.engine.classical import run_gates
from bloqs.oracles import OracleCall
from bloqs.oracles.keccak import Chi, KeccakF, Theta
from bloqs.oracles.shake256 import Shake256
from tests.harness import KNOWN, KNOWN_KEY, assert_counts_agree, held_value, run, samples

PERMUTATION = 46_080


def expected(value, input_bits, bits):
    message = KNOWN_KEY + value.to_bytes(-(-input_bits // 8), "big")
    digest = hashlib.shake_256(message).digest(bits // 8 + 1)
    return int.from_bytes(digest, "big") >> (8 * len(digest) - bits)


# With the key, 816 input bits leave two bytes for the padding, 824 one byte and 832 none.
@pytest.mark.parametrize(
    ("input_bits", "bits", "permutations"),
    [
        (1, 1, 1),
        (7, 13, 1),
        (65, 1087, 1),
        (816, 1088, 1),
        (817, 1080, 1),
        (824, 1089, 2),
        (825, 8, 2),
        (832, 1096, 3),
        (841, 2176, 3),
        (1912, 2177, 4),
        (1913, 64, 3),
    ],
)
def test_both_forms_equal_hashlib(input_bits, bits, permutations):
    oracle, rng = Shake256(KNOWN_KEY, input_bits), random.Random(bits)
    values = samples(input_bits, 8)
    streams = [expected(value, input_bits, bits) for value in values]
    targets = [rng.getrandbits(bits) for _ in values]
    xor, lending = oracle.xor_circuit(bits), held_value(oracle, bits)
    assert oracle.streams(values, bits) == streams

    xored = {"argument": values, "target": [t ^ s for t, s in zip(targets, streams, strict=True)]}
    assert run_gates(xor, argument=values, target=targets) == xored
    assert xor.adjoint() == xor
    lent = [(out["argument"], out["out"]) for _, out in run(lending, {"argument": values})]
    assert lent == list(zip(values, streams, strict=True))

    assert lending.summary.tally.toffoli == permutations * PERMUTATION
    assert xor.summary.tally.toffoli == 2 * permutations * PERMUTATION
    assert max(xor.summary.qubits, lending.summary.qubits) <= input_bits + bits + 2000


@pytest.mark.parametrize("known", [k for k in KNOWN["streams"] if k["prf"] == "shake256"])
def test_known_streams(known):
    circuit = Shake256(KNOWN_KEY, known["input_bits"]).xor_circuit(4 * len(known["stream"]))
    result = run_gates(circuit, argument=[int(known["value"], 16)], target=[0])
    assert result["target"] == [int(known["stream"], 16)]


def test_fixing_holds_input_bits_constant():
    oracle, values = Shake256(KNOWN_KEY, 12).fixing(3, 5, 0b10110), [0, 5, 0b1011_010, 127]
    streams = [expected(v >> 3 << 8 | 0b10110 << 3 | v & 7, 12, 40) for v in values]
    assert oracle.streams(values, 40) == streams
    for circuit in (oracle.xor_circuit(40), XorInto(held_value(oracle, 40))):
        assert run_gates(circuit, argument=values, target=[0] * 4)["target"] == streams


def test_only_the_copies_are_controlled():
    plain = Shake256(KNOWN_KEY, 9).xor_circuit(1100)
    controlled = with_control(plain)
    assert controlled.summary.tally.toffoli == plain.summary.tally.toffoli + 1100
    result = run_gates(controlled, ctrl=[0, 1], argument=[300, 300], target=[0, 0])
    assert result["target"] == [0, expected(300, 9, 1100)]


def test_permutation_is_within_its_limits_both_ways():
    for form in (KeccakF(), KeccakF().adjoint()):
        assert form.summary.tally.toffoli == PERMUTATION <= 54_000
        assert form.summary.qubits == 1728


@pytest.mark.parametrize("step", [Chi(), Theta()], ids=["chi", "theta"])
def test_counts_agree(step):
    assert_counts_agree(step)


@pytest.mark.parametrize(
    ("form", "bits", "permutations"),
    [(held_value, 70_000, 65), (Shake256.xor_circuit, 2_300_000, 2 * 2114)],
)
def test_long_output_shares_one_permutation(form, bits, permutations):
    summary = form(Shake256(KNOWN_KEY, 65), bits).summary
    assert summary.tally.toffoli == permutations * PERMUTATION
    assert summary.qubits <= 65 + bits + 1728


def test_key_changes_only_cliffords_and_is_never_shown():
    keys = (bytes(32), KNOWN_KEY)
    zero, known = (Shake256(key, 9).xor_circuit(8) for key in keys)
    assert zero.summary.qubits == known.summary.qubits
    assert zero.summary.tally._replace(cliffords=0) == known.summary.tally._replace(cliffords=0)
    shown = repr(known) + str(known)
    assert KNOWN_KEY.hex() not in shown and repr(KNOWN_KEY)[2:-1] not in shown


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="32 bytes long, not 5"):
        Shake256(b"short", 3)
    with pytest.raises(ValueError, match="input_bits = 0"):
        Shake256(KNOWN_KEY, 0)
    with pytest.raises(ValueError, match="bits = 0"):
        OracleCall(Shake256(KNOWN_KEY, 3), 0)
    with pytest.raises(ValueError, match="input 8 is out of range"):
        Shake256(KNOWN_KEY, 3).streams([8], 8)
