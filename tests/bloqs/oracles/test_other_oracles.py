"""Tables, the black box, and a user's own bloq."""

import hashlib
import random

import numpy as np
import pytest
from attrs import frozen
from qualtran import Bloq, BloqBuilder, QBit, QUInt, Register, Side, Signature
from qualtran.bloqs.arithmetic import Xor
from qualtran.bloqs.basic_gates import CNOT, CZ, Hadamard, Toffoli
from qualtran.bloqs.data_loading import QROM

from bloqs.oracles import BlackBox, KeyedTable, OracleCall, Table
from bloqs.stages import BinaryPhaseState, PolarState, RandomPhaseState, RandomState
from prfs_qualtran import Instance, estimate, simulate
from prfs_qualtran.ideal import ideal_state, paper_widths
from tests.harness import KNOWN_KEY, assert_counts_agree, run


def random_entries(input_bits, length, seed=0):
    rng = random.Random(seed)
    return [rng.randbytes(length) for _ in range(2**input_bits)]


def test_a_table_gives_the_first_bits_of_its_entries():
    entries = random_entries(3, 2)
    for given, got in run(OracleCall(Table(entries), 9)):
        assert got["target"] == given["target"] ^ int.from_bytes(entries[given["argument"]]) >> 7
    assert_counts_agree(OracleCall(Table(entries), 9))


def test_a_keyed_table_holds_the_shake256_streams():
    for given, got in run(OracleCall(KeyedTable(KNOWN_KEY, 4), 8)):
        (byte,) = hashlib.shake_256(KNOWN_KEY + bytes([given["argument"]])).digest(1)
        assert got["target"] == given["target"] ^ byte


@pytest.mark.parametrize("engine", ["cirq", "gates", "ideal"])
@pytest.mark.parametrize(
    ("kind", "name", "lam", "tolerance"),
    [(RandomState, "paper", 1, 1e-12), (PolarState, "polar", 24, 2**-12)],
)
def test_a_users_table_gives_the_state_of_its_own_entries(kind, name, lam, tolerance, engine):
    entries = random_entries(4, 400)
    instance = Instance(n=2, m=1, lam=lam, construction=name)
    expected = ideal_state(instance, lambda v, size: entries[v].ljust(size, b"\0")[:size], 1)
    state = simulate(kind(n=2, m=1, lam=lam, oracle=Table(entries)), engine=engine, x=1)
    assert np.linalg.norm(state - expected) <= tolerance


@pytest.mark.parametrize("work", [estimate, simulate])
@pytest.mark.parametrize("precompute", [False, True])
def test_an_entry_shorter_than_the_circuit_reads_is_refused(work, precompute):
    entries = random_entries(2, 22)
    entries[2] = entries[2][:21]
    with pytest.raises(ValueError, match="entry 2 has 21 bytes, but the circuit reads 176 bits"):
        work(RandomState(n=1, lam=1, oracle=Table(entries), precompute=precompute))


@pytest.mark.parametrize(
    ("entries", "message"),
    [([b"a"] * 3, "has 3 entries"), ([b"a"] * 2**17, r"at most 2\^16"), ([1, 2], "0 is a int")],
)
def test_a_malformed_table_is_refused(entries, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Table(entries)


def test_a_tables_toffolis_do_not_depend_on_its_entries():
    tables = Table([bytes(40)] * 16), Table(random_entries(4, 40))
    zeros, noise = (estimate(PolarState(n=2, m=1, lam=8, oracle=table)) for table in tables)
    assert (zeros.toffoli, zeros.qubits) == (noise.toffoli, noise.qubits)


def test_the_black_box_is_counted_by_calls_and_not_run():
    bloq = RandomState(n=3, m=2, lam=4, oracle=BlackBox(6))
    tape_bits = paper_widths(3, 2, 4).tape_bits
    # The planner holds a level's tape until its angle is undone.
    for as_printed, calls_a_level in ((True, 4), (False, 2)):
        cost = estimate(RandomState(n=3, m=2, lam=4, oracle=bloq.oracle, as_printed=as_printed))
        assert cost.oracle_calls == (
            {"input_bits": 6, "output_bits": tape_bits, "calls": calls_a_level * 3},
            {"input_bits": 6, "output_bits": 4, "calls": 2},
        )
    assert cost.stages["oracle"].toffoli == 0 < cost.stages["sampler"].toffoli
    polar = estimate(PolarState(n=3, m=2, lam=16, oracle=BlackBox(6)))
    assert sum(call["calls"] for call in polar.oracle_calls) == 2 * 4
    for engine in ("cirq", "gates", "ideal"):
        with pytest.raises(ValueError, match="black box"):
            simulate(bloq, engine=engine)


def test_a_controlled_black_box_is_called_twice():
    cost = estimate(OracleCall(BlackBox(3), 4).controlled())
    assert (cost.toffoli, [call["calls"] for call in cost.oracle_calls]) == (4, [2])


@frozen
class Hashed(Bloq):
    """Has a classical action and a declared cost, and no circuit."""

    input_bits: int
    length: int

    @property
    def signature(self):
        return Signature.build_from_dtypes(v=QUInt(self.input_bits), y=QUInt(8 * self.length))

    def digest(self, value):
        return hashlib.shake_128(bytes([value])).digest(self.length)

    def on_classical_vals(self, v, y):
        return {"v": v, "y": int(y) ^ int.from_bytes(self.digest(v))}

    def build_call_graph(self, ssa):
        return {Toffoli(): 1000}


@pytest.mark.parametrize("engine", ["cirq", "gates", "ideal"])
@pytest.mark.parametrize(
    ("kind", "name", "lam", "tolerance"),
    [(RandomState, "paper", 2, 1e-12), (PolarState, "polar", 20, 2**-10)],
)
def test_a_bloq_with_only_a_classical_action(kind, name, lam, tolerance, engine):
    oracle = Hashed(3, 100)
    instance = Instance(n=2, lam=lam, construction=name)
    expected = ideal_state(instance, lambda v, n: oracle.digest(v).ljust(n, b"\0")[:n], 0)
    state = simulate(kind(n=2, lam=lam, oracle=oracle), engine=engine)
    assert np.linalg.norm(state - expected) <= tolerance


def test_a_bloq_is_costed_at_what_it_declares():
    cost = estimate(PolarState(n=2, lam=20, oracle=Hashed(3, 100)))
    assert cost.stages["oracle"].toffoli == 2 * 3 * 1000
    assert "6 calls to bloqs with no circuit" in cost.assumptions


@pytest.mark.parametrize("engine", ["cirq", "gates"])
def test_qualtrans_qrom_runs_through_its_decomposition(engine):
    data = [0, 0, 0, 0, 3, 1, 0, 2]
    qrom = QROM.build_from_data(data, target_bitsizes=(2,))
    state = simulate(RandomPhaseState(n=2, lam=4, oracle=qrom), engine=engine)
    np.testing.assert_allclose(state, 1j ** np.array(data[4:]) / 2, atol=1e-12)


def test_registers_of_single_qubits_are_big_endian():
    bb = BloqBuilder()
    target = bb.add_register("target", 1)
    bits = bb.add_register(Register("bits", QBit(), shape=(3,)))
    bits[1], target = bb.add(CNOT(), ctrl=bits[1], target=target)
    oracle = bb.finalize(target=target, bits=bits)
    state = simulate(BinaryPhaseState(n=2, lam=1, oracle=oracle), engine="gates")
    np.testing.assert_allclose(state, [0.5, 0.5, -0.5, -0.5], atol=1e-12)


def oracle_of_gates(*gates):
    """On a two-bit input and a one-bit target; each gate names its qubits by their position."""
    bb = BloqBuilder()
    qubits = [*bb.add_register(Register("v", QBit(), shape=(2,))), bb.add_register("y", 1)]
    for gate, *places in gates:
        given = {r.name: qubits[at] for r, at in zip(gate.signature, places, strict=True)}
        for at, qubit in zip(places, bb.add_t(gate, **given), strict=True):
            qubits[at] = qubit
    return BinaryPhaseState(n=1, lam=1, oracle=bb.finalize(v=np.array(qubits[:2]), y=qubits[2]))


@pytest.mark.parametrize("engine", ["cirq", "gates", "ideal"])
def test_an_oracle_may_be_built_from_hadamards_and_phases(engine):
    bloq = oracle_of_gates((Hadamard(), 2), (CZ(), 1, 2), (Hadamard(), 2))
    np.testing.assert_allclose(simulate(bloq, engine=engine) * 2**0.5, [1, -1], atol=1e-12)


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        ((Hadamard(), 2), "superposition"),
        ((CZ(), 0, 1), "phase"),
        ((CNOT(), 0, 1), "register v of .* is changed"),
    ],
)
def test_an_oracle_that_does_more_than_xor_is_caught(gate, message):
    with pytest.raises(ValueError, match=message):
        simulate(oracle_of_gates(gate))


@frozen
class Shaped(Bloq):
    registers: tuple

    @property
    def signature(self):
        return Signature(self.registers)


@pytest.mark.parametrize(
    ("oracle", "message"),
    [
        (Xor(QUInt(4)), r"register x of .* has 4 bits, but n \+ m \+ 1 = 3"),
        (Xor(QUInt(3)), "register y of .* has 3 qubits, but the circuit reads"),
        (Hadamard(), "only the register q"),
        (Shaped((Register("v", QUInt(3)), Register("w", QUInt(9), side=Side.RIGHT))), "w .* RIGHT"),
        (Shaped(tuple(Register(name, QUInt(3)) for name in "abc")), "register c .* one too many"),
    ],
)
def test_a_wrong_signature_names_the_register(oracle, message):
    with pytest.raises(ValueError, match=message):
        estimate(RandomState(n=2, lam=2, oracle=oracle))
