"""The generators that are no trees, and the PRFS by post-selection."""

import random
from pathlib import Path

import cirq
import numpy as np
import pytest
import qiskit.qasm3
from qiskit.quantum_info import Statevector

from bloqs.compiler.dense import run_columns
from bloqs.oracles import Table
from bloqs.oracles.interface import Secret
from bloqs.stages import KacState, PostSelectedState, RandomAmplitudes, RejectionState
from bloqs.stages.pairing import Pairing
from prfs_qualtran import (
    Instance,
    amplitude,
    circuit_gen,
    estimate,
    export,
    keygen,
    simulate,
    to_cirq,
    trace_distance_bound,
)
from prfs_qualtran.catalogue import runnable_prfs

BOTH = pytest.mark.parametrize("construction", ["rejection", "kac"])
FULL = {"n": 32, "m": 32, "lam": 128}


def keyed(construction, seed=1, options=None, **sizes):
    key = keygen(
        **{"n": 2, "m": 1, "lam": 8, "prf": "chacha8"} | sizes, construction=construction, seed=seed
    )
    return circuit_gen(key, **options or {})


def distance(left, right):
    return np.linalg.norm(left - right)


def table(size, length=8192, first=None):
    entries = [random.Random(index).randbytes(length) for index in range(size)]
    return Table([first or entries[0], *entries[1:]])


def test_the_costs_at_full_size():
    rejection, kac = (
        estimate(circuit_gen(Instance(**FULL, construction=name))) for name in ("rejection", "kac")
    )
    assert rejection.toffoli <= 350_000 and rejection.success_probability >= 0.999
    assert kac.toffoli <= 25_000_000 and kac.success_probability is None
    assert "for one attempt" in str(rejection) and "classical inputs only" in str(rejection)
    assert "Brakerski and Shmueli" in str(rejection) and "Lu, Qin" in str(kac)


@BOTH
@pytest.mark.parametrize(("prf", "m"), [*((prf, 1) for prf in runnable_prfs()), ("chacha8", 200)])
def test_every_prf_by_gates(construction, prf, m):
    bloq, x = keyed(construction, prf=prf, m=m, lam=2), 3**200 % 2**m
    by_gates = simulate(bloq, engine="gates", x=x)
    assert distance(by_gates, simulate(bloq, x=x)) < 1e-9
    assert distance(by_gates, simulate(bloq, engine="ideal", x=x)) <= bloq.error_budget.total


@BOTH
def test_no_count_but_the_cliffords_depends_on_the_key(construction):
    counts = [estimate(keyed(construction, seed, n=5, lam=2)) for seed in range(3)]
    assert len({(c.toffoli, c.rotations, c.qubits, c.t_count, c.measurements) for c in counts}) == 1


@BOTH
def test_a_black_box_is_charged_for_the_bits_that_a_step_reads(construction):
    bloq = circuit_gen(Instance(n=3, lam=8, construction=construction, prf="oracle"))
    calls = estimate(bloq).oracle_calls
    assert sum(call["calls"] for call in calls) == 2 * len(bloq.steps())
    assert len(calls) <= 2 and max(call["output_bits"] for call in calls) < 512


def test_an_attempt_keeps_x_and_gives_each_input_a_real_amplitude():
    bloq = keyed("rejection", m=2, lam=40)
    assert [register.name for register in bloq.signature] == ["x", "state", "failed"]
    whole = simulate(bloq, engine="gates", after_success=False).reshape(4, 4, 2)
    assert np.allclose(np.linalg.norm(whole, axis=(1, 2)), 0.5)
    for x in range(4):
        ideal = simulate(bloq, engine="ideal", x=x)
        success = np.vdot(ideal, whole[x, :, 0])
        assert distance(whole[x, :, 0], success.real * ideal) < 2**-21
    assert distance(simulate(bloq), simulate(bloq, engine="ideal")) < 2**-19
    with pytest.raises(ValueError, match="only the state after a success"):
        simulate(bloq, engine="ideal", after_success=False)


def test_the_chances_of_keys_average_to_the_estimates(prfs):
    line = "-n 1 --lambda 12 --construction rejection --prf table --json"
    chances = [
        prfs(f"simulate {line} --seed {seed}").json["success_probability"] for seed in range(30)
    ]
    assert np.mean(chances) == pytest.approx(
        prfs(f"estimate {line}").json["success_probability"], abs=0.1
    )
    for engine in ("gates", "ideal"):
        report = prfs(f"simulate {line} --seed 0 --engine {engine}").json
        assert report["success_probability"] == pytest.approx(chances[0], abs=0.01)
        assert len(report["amplitudes"]) == 2
    assert "After a success" in prfs("simulate -n 1 --lambda 2 --construction rejection").out


@pytest.mark.parametrize("byte", [0x00, 0xFF])
def test_rejection_leaves_no_garbage_on_extreme_streams(byte):
    bloq = RejectionState(n=2, lam=12, oracle=Table([bytes([byte]) * 40] * 8))
    whole = simulate(bloq, engine="gates", after_success=False)
    assert distance(whole, simulate(bloq, after_success=False)) < 1e-9
    if not byte:
        with pytest.raises(ValueError, match="U = 0 at z = 0x0"):
            simulate(bloq, engine="ideal")


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_a_pairing_leaves_a_pair_apart_only_in_the_top_qubit(bits):
    for mask in range(1, 2**bits):
        pairing = Pairing(bits, Secret(bytes([mask])))
        labels = run_columns(pairing, np.eye(2**bits)).argmax(axis=0)
        assert (labels == pairing.relabelled()).all() and not pairing.summary.tally.toffoli
        for z in range(2**bits):
            digits, pivot = f"{min(z, z ^ mask):0{bits}b}", bits - mask.bit_length()
            assert (
                f"{labels[z]:0{bits}b}" == f"{z > z ^ mask:d}{digits[:pivot]}{digits[pivot + 1 :]}"
            )


def test_kac_scrambles_any_state(prfs):
    bloq, start = keyed("kac", lam=20), cirq.testing.random_superposition(8, random_state=1)
    ideal = simulate(bloq, engine="ideal", initial_state=start)
    assert abs(np.vdot(ideal, start)) < 0.9
    for engine in ("cirq", "gates"):
        assert distance(simulate(bloq, engine=engine, initial_state=start), ideal) <= 2**-12
    line = "simulate -n 2 -m 1 --lambda 20 --prf chacha8 --construction kac --seed 1 --input 1"
    column = np.array(prfs(f"{line} --start 0b10 --json").json["amplitudes"]) @ [1, 1j]
    assert (
        distance(column, simulate(bloq, engine="ideal", x=1, initial_state=np.eye(4)[2])) <= 2**-12
    )
    assert "z = 4 is out of range" in prfs(f"{line} --start 4").error
    assert "or use kac" in prfs("simulate -n 2 --lambda 4 --start 1").error


def test_a_walk_whose_matrices_would_not_fit_is_refused(prfs, monkeypatch):
    monkeypatch.setattr("prfs_qualtran.support.memory.available_bytes", lambda: 2**29)
    assert "of memory" in prfs("simulate -n 19 --lambda 16 --construction kac").error


def test_kac_with_tables():
    bloq = KacState(n=2, lam=2, oracle=table(8))
    assert distance(simulate(bloq, engine="gates"), simulate(bloq, engine="ideal")) <= 2**-3
    with pytest.raises(ValueError, match=r"19 words of 2 bits that are not zero .* only 4"):
        KacState(n=2, lam=2, oracle=table(8, first=b"\xff" + bytes(8191)))
    with pytest.raises(ValueError, match="entry 0 has 64 bytes"):
        estimate(KacState(n=2, lam=2, oracle=table(8, 64)))
    with pytest.raises(ValueError, match="lower n, m or λ, or use a PRF"):
        keygen(n=12, lam=128, construction="kac", prf="table")


@BOTH
def test_single_amplitudes_need_the_whole_state(construction, prfs):
    bloq = keyed(construction, lam=24)
    ideal = simulate(bloq, engine="ideal", x=1)[2]
    assert complex(amplitude(bloq, 2, x=1)) == pytest.approx(ideal, abs=1e-15)
    assert complex(amplitude(bloq, 2, x=1, engine="gates")) == pytest.approx(ideal, abs=2**-13)
    for command in ("amplitude 1", "amplitude 1 --engine gates", "simulate --input 1"):
        error = prfs(f"{command} -n 60 -m 1 --lambda 512 --construction {construction}").error
        assert "of memory" in error and error.endswith("lower n")


@BOTH
def test_level_circuits_are_plain_gates_with_no_work_qubit(construction, tmp_path, monkeypatch):
    # A wider call is opened, which would give the reflection work qubits.
    monkeypatch.setattr("prfs_qualtran.exporting.levels._WIDEST_MATRIX", 2)
    bloq = keyed(construction, n=3 if construction == "rejection" else 2, m=0, lam=2)
    whole = simulate(bloq, after_success=False)
    export(bloq, file := Path(tmp_path, "levels.qasm"), depth="level")
    loaded = qiskit.qasm3.load(file)
    assert {len(op.qubits) for op in loaded.data if op.name != "cx"} == {1}
    assert np.allclose(Statevector(loaded.reverse_bits()).data, whole, atol=1e-9)
    text = cirq.to_json(to_cirq(bloq))
    assert np.allclose(cirq.read_json(json_text=text).final_state_vector(), whole, atol=1e-6)


@pytest.mark.parametrize("construction", ["paper", "polar", "rejection", "kac", "binary-phase"])
def test_post_selection_keeps_the_part_that_starts_with_x(construction):
    prs = keyed(construction, n=3, m=0, lam=2, options={"precompute": True})
    parts = simulate(prs).reshape(4, 2)
    for x in (1, 2):
        bloq = PostSelectedState(prs=prs, m=2, x=x)
        for engine in ("cirq", "gates"):
            assert (
                distance(simulate(bloq, engine=engine), parts[x] / np.linalg.norm(parts[x])) < 1e-9
            )
    alone, selected = estimate(prs), estimate(bloq, queries=40)
    assert (selected.t_count, selected.qubits) == (alone.t_count, alone.qubits)
    assert selected.success_probability == (alone.success_probability or 1) / 4
    assert selected.trace_distance_bound == trace_distance_bound(
        construction, n=3, lam=2, queries=40
    )
    assert "every attempt counts as a query" in str(selected)


def test_post_selection_takes_about_two_to_the_m_attempts():
    bloq = PostSelectedState(prs=keyed("binary-phase", n=6, m=0), m=4, x=11)
    whole = simulate(bloq, after_success=False).reshape(4, 16)
    assert np.linalg.norm(whole[:, 0]) ** 2 == pytest.approx(1 / 16)
    assert "about 16 attempts" in str(estimate(bloq))


def test_post_selection_refuses_what_is_no_prs():
    prs = keyed("paper", n=3, m=0)
    half = RandomAmplitudes(n=3, lam=8, oracle=prs.oracle)
    for given, cause in (
        ({"prs": keyed("polar")}, "whose key has m = 0"),
        ({"prs": prs.adjoint()}, "whole generator"),
        ({"prs": half}, "whole generator"),
        ({"prs": keygen(n=3, lam=8)}, "not a Key: use circuit_gen"),
        ({"m": 3}, "leaves none"),
        ({"m": 0}, "m = 0"),
        ({"x": 2}, "does not fit"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            PostSelectedState(**{"prs": prs, "m": 1, "x": 0} | given)
