"""Lookups that are erased by measurement, in every form that a circuit takes."""

import random
from itertools import pairwise

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

from bloqs.arithmetic import Lookup, XorInto
from bloqs.arithmetic.words import lookup, trees
from bloqs.arithmetic.words.lookup import SegmentLookup
from bloqs.compiler import CX, CircuitError, as_circuit, within_qubits
from bloqs.engine.classical import run_gates
from bloqs.engine.counting import summarize
from bloqs.engine.schedule import toffoli_depth
from prfs_qualtran import export, simulate, to_cirq
from tests.bloqs.compiler.scripted import scripted
from tests.harness import assert_counts_agree
from tests.prfs_qualtran.exporting import outside_tools


def table(count, bits, seed=0):
    rng = random.Random(seed)
    return Lookup([rng.getrandbits(bits) for _ in range(count)], bits)


def toffoli(circuit):
    return circuit.summary.tally.toffoli


def segments(seed):
    rng, starts = random.Random(seed), []

    def cut(start, bits):
        if bits and rng.random() < 0.5 + bits / 16:
            cut(start, bits - 1), cut(start + (1 << bits - 1), bits - 1)
        else:
            starts.append(start)

    cut(0, 8)
    return SegmentLookup(tuple(starts), 8, tuple(rng.getrandbits(3) for _ in starts), 3)


@pytest.mark.parametrize(
    "source", [*(table(n, 3) for n in (3, 4, 5, 13, 64, 100)), *map(segments, range(4))], ids=str
)
def test_every_form_gives_the_entry_and_leaves_no_sign(source):
    addresses = list(source.positions)
    plain = run_gates(source, address=addresses, target=[0] * len(addresses))["target"]
    assert plain == list(source.entries)
    every = list(range(1 << source.inputs()["address"]))
    plain = run_gates(source, address=every, target=[0] * len(every))["target"]
    for room in (0, 14, 25, 60, 10**6):
        load = source.value_form().form_within(room)
        out = run_gates(load, address=every)["out"]
        assert [out[at] for at in addresses] == list(source.entries)
        assert run_gates(load.adjoint(), address=every, out=out) == {"address": every}
        xor = run_gates(source.form_within(room), address=addresses, target=[5] * len(addresses))
        assert xor["target"] == [5 ^ entry for entry in source.entries]
        for ctrl in (0, 1):
            given = {"ctrl": [ctrl] * len(every), "address": every}
            made = run_gates(load.controlled(), **given)
            assert made["out"] == [ctrl * entry for entry in out]
            assert run_gates(load.controlled().adjoint(), **made) == given
        for form in (load, load.adjoint(), source.form_within(room)):
            record = form.record()
            counted = summarize(record.ports, record.nodes)
            assert counted.tally[:-1] == form.summary.tally[:-1]
            assert (counted.qubits, counted.bits) == (form.summary.qubits, form.summary.bits)


def test_a_table_of_4096_entries_is_undone_for_fewer_toffolis_than_qualtrans_124():
    source = table(4096, 8)
    assert (toffoli(source), toffoli(source.value_form().adjoint())) == (4094, 119)


def test_a_users_pair_is_erased_and_spreads_where_there_is_room():
    source = table(1024, 6)

    @scripted(16)
    def copied(c, q):
        def load():
            c.call(source, address=q[:10], target=(entry := c.allocate(6)))
            return entry

        with c.within(load) as entry:
            c.each(CX, entry, q[10:])

    forms = [within_qubits(copied, budget) for budget in (31, 40, 60, 100, 1000)]
    assert toffoli(copied) == toffoli(forms[0]) < 1022 + 300
    assert all(toffoli(a) >= toffoli(b) for a, b in pairwise(forms))
    assert toffoli(forms[-1]) < 260
    for form in forms:
        expected = [address | entry << 10 for address, entry in enumerate(source.entries)]
        assert run_gates(form, q=range(1024))["q"] == expected


def test_no_count_but_the_cliffords_depends_on_the_entries():
    def counts(entries):
        form = within_qubits(XorInto(Lookup(entries, 4)), 60)
        return form.summary.tally._replace(cliffords=0), form.summary.qubits, form.summary.bits

    assert len({counts(entries) for entries in ([0] * 256, [15] * 256, table(256, 4).entries)}) == 1


def test_a_wrong_repair_shows_on_both_engines(monkeypatch):
    def forgetful(c, *arguments, owed, **options):
        trees.repair_signs(c, *arguments, owed=[owed[0] ^ 15, *owed[1:]], **options)

    monkeypatch.setattr(lookup, "repair_signs", forgetful)
    wrong = XorInto(table(8, 4, seed="wrong"))
    with pytest.raises(CircuitError, match="sign of a measurement is not repaired"):
        run_gates(wrong, address=[0] * 64, target=[0] * 64)

    @scripted(7)
    def many_times(c, q):
        for _ in range(7):
            c.call(wrong, address=q[4:], target=q[:4])

    start = np.kron(np.ones(8) / 8**0.5, np.eye(16)[0])
    signs = {
        np.sign(simulate(circuit, engine="gates", initial_state=start).real.min())
        for circuit in (wrong, many_times, many_times.adjoint())
    }
    assert -1 in signs


ERASING = XorInto(table(8, 2, seed=3))
START = np.kron(np.ones(8) / 8**0.5, np.eye(4)[0])
EXPECTED = np.concatenate([np.eye(4)[entry] for entry in ERASING.source.entries]) / 8**0.5


def test_counts_and_qualtrans_own_simulators_agree():
    assert ERASING.summary.tally.erasures == 2
    assert_counts_agree(ERASING)
    assert toffoli_depth(ERASING) <= toffoli(ERASING)
    flat = ERASING.decompose_bloq().flatten()
    assert np.allclose(flat.tensor_contract() @ START, EXPECTED)
    assert flat.call_classically(address=5, target=0) == (5, ERASING.source.entries[5])
    assert np.allclose(simulate(as_circuit(flat), engine="gates", initial_state=START), EXPECTED)


def final_state(circuit, registers, seed):
    start = cirq.Circuit(cirq.H.on_each(registers[:3]))
    order = [*registers, *sorted(circuit.all_qubits() - {*registers})]
    result = cirq.Simulator(seed=seed).simulate(start + circuit, qubit_order=order)
    return result.final_state_vector.reshape(32, -1)[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_cirq_finds_every_sign_repaired(seed, tmp_path):
    line = cirq.LineQubit.range(5)
    decomposed = cirq.Circuit(cirq.decompose_once(ERASING.on(*line)))
    undone = cirq.Circuit(
        decomposed[:-1], cirq.decompose_once(list(decomposed.all_operations())[-1])
    )
    assert any(map(cirq.is_measurement, undone.all_operations()))
    export(ERASING, file := tmp_path / "a.json", format="cirq")
    for circuit in (to_cirq(ERASING, "gate"), cirq.read_json(file)):
        assert np.allclose(final_state(circuit, line, seed), EXPECTED, atol=1e-6)


def test_the_qasm_runs_in_qiskit_the_qdk_and_cirq(tmp_path):
    export(ERASING, file := tmp_path / "a.qasm")
    text = file.read_text()
    parsed = outside_tools.parsed_by_qiskit(text)
    assert parsed == outside_tools.parsed_by_line(text)
    states = [outside_tools.run_on_qdk(text, superposed=["reg_address"])]
    for draw in (None, 0, 2**64 - 1):
        states.append(outside_tools.run_on_qblaze(parsed, superposed=["reg_address"], draw=draw)[0])
    assert all(outside_tools.distance(state, EXPECTED) < 1e-9 for state in states)
    names = [f"reg_address_{i}" for i in range(3)] + [f"reg_target_{i}" for i in range(2)]
    for seed in range(3):
        state = final_state(circuit_from_qasm(text), list(map(cirq.NamedQubit, names)), seed)
        assert np.allclose(state, EXPECTED, atol=1e-6)
