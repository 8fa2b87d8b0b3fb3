"""The generators give the states that their keys define."""

import numpy as np
import pytest

from bloqs.engine.branches import Branches
from bloqs.engine.classical import output_of, run_gates
from bloqs.oracles import ChaCha20, Table
from bloqs.samplers import RoundedBeta
from bloqs.stages import BetaAngle, PolarState, RandomAmplitudes, RandomPhases, RandomState
from prfs_qualtran import Instance, Key, circuit_gen, keygen, simulate
from prfs_qualtran.ideal import key_stream
from prfs_qualtran.subjects import examine
from tests.harness import KNOWN, KNOWN_KEY, polar_keeps_promise

ENGINES = ["cirq", "gates", "ideal"]


def distance(left, right):
    return np.linalg.norm(left - right)


@pytest.mark.parametrize(
    ("entry", "engine"),
    [
        pytest.param(
            entry, engine, id="{construction}-{prf}-{n}-{m}-{x:.6}-".format(**entry) + engine
        )
        for entry in KNOWN["states"]
        for engine in ENGINES
        # The longest walk has 3·10^9 gates, which tests.benchmarks.constructions runs.
        if engine != "gates" or entry["lambda"] < 200
    ],
)
def test_known_states(entry, engine):
    names = {name: entry[name] for name in ("n", "m", "construction", "prf")}
    key = Key(Instance(**names, lam=entry["lambda"]), KNOWN_KEY)
    bloq = circuit_gen(key)
    state = simulate(bloq, engine=engine, x=int(entry["x"], 16))
    error = float(bloq.error_budget.total) if bloq.error_budget and engine != "ideal" else 0
    expected = np.array([complex(*pair) for pair in entry["amplitudes"]])
    assert distance(state, expected) <= error + 1e-12


@pytest.mark.parametrize("entry", KNOWN["paper_nodes"], ids=lambda e: f"{e['n']}-{e['t']}")
def test_known_nodes_by_gates(entry):
    n, m, lam, t = entry["n"], entry["m"], entry["lambda"], entry["t"]
    oracle = ChaCha20(KNOWN_KEY, n + m + 1)
    angle = BetaAngle(n=n, m=m, lam=lam, oracle=oracle, t=t)
    given = {"x": [entry["x"]] * 2, "prefix": [entry["prefix"]] * 2, "target": [0, entry["theta"]]}
    given = {port.name: given[port.name] for port in angle.ports}
    assert run_gates(angle, **given) == given | {"target": [entry["theta"], 0]}
    assert angle.act(**given)["target"] == [entry["theta"], 0]
    tape = oracle.streams([entry["x"] * 2 ** (n + 1) + 2**t + entry["prefix"]], angle.tape_bits)
    beta = RoundedBeta(n + lam, n + m + lam, 2 ** (n - t - 1))
    assert output_of(beta, tape=tape) == [entry["sample"]]


@pytest.mark.parametrize(("n", "m", "lam"), [(3, 0, 8), (2, 1, 4)])
def test_the_engines_agree_on_the_paper(n, m, lam):
    bloq = circuit_gen(keygen(n=n, m=m, lam=lam, seed=n))
    ideal = simulate(bloq, engine="ideal")
    assert distance(simulate(bloq), ideal) < 1e-9
    assert distance(simulate(bloq, engine="gates"), ideal) < 1e-9


@pytest.mark.parametrize(
    ("n", "m", "lam"),
    [(2, 1, lam) for lam in (1, 2, 3, 4, 5, 7, 10, 15, 22, 33, 48, 64)]
    + [(1, 0, 1), (1, 0, 20), (1, 200, 30), (3, 200, 12), (2, 93, 9), (2, 94, 9), (11, 0, 1)],
)
def test_polar_keeps_its_promise_gate_by_gate(n, m, lam):
    kept = 0
    for seed in range(3):
        key, x = keygen(n=n, m=m, lam=lam, construction="polar", seed=seed), 3**200 % 2**m
        bloq = circuit_gen(key)
        state = simulate(bloq, engine="gates", x=x)
        assert distance(state, simulate(bloq, x=x)) < 1e-9
        if all(polar_keeps_promise(key.instance, key_stream(key), x, z) for z in range(0, 2**n, 2)):
            kept += 1
            assert distance(state, simulate(bloq, engine="ideal", x=x)) <= 2 ** (-lam / 2)
    assert kept


@pytest.mark.parametrize("byte", [0x00, 0xFF])
def test_polar_leaves_no_garbage_on_extreme_streams(byte):
    bloq = PolarState(n=3, lam=12, oracle=Table([bytes([byte]) * 40] * 16))
    state = simulate(bloq, engine="gates")
    assert np.linalg.norm(state) == pytest.approx(1)
    assert distance(state, simulate(bloq)) < 1e-9


@pytest.mark.parametrize(
    ("construction", "lam", "tolerance"),
    [("paper", 1, 1e-9), ("polar", 40, 2**-20), ("random-phase", 4, 1e-9)],
)
def test_an_input_entangled_with_an_outside_qubit_gets_no_stray_phase(construction, lam, tolerance):
    bloq = circuit_gen(keygen(n=2, m=2, lam=lam, construction=construction, seed=5))
    start = {(0, 1): 0.6, (1, 2): 0.48j, (1, 3): -0.64}
    branches = Branches(5, list(start.values()))
    branches.states.set_integers(range(5), [outside << 4 | x << 2 for outside, x in start])
    branches.run(bloq, examine(bloq).port_qubits)
    state, expected = np.zeros(32, complex), np.zeros((2, 4, 4), complex)
    state[branches.states.integers(range(5))] = branches.amplitudes
    for (outside, x), weight in start.items():
        expected[outside, x] = weight * simulate(bloq, engine="ideal", x=x)
    assert distance(state, expected.ravel()) <= tolerance


@pytest.mark.parametrize("prf", ["chacha20", "shake256", "table"])
@pytest.mark.parametrize("construction", ["paper", "polar", "random-phase", "binary-phase"])
def test_precomputation_and_a_classical_input_keep_the_state(construction, prf):
    key = keygen(n=2, m=1, lam=2, construction=construction, prf=prf, seed=8)
    expected = simulate(circuit_gen(key), x=1)
    for options in ({"precompute": True}, {"x": 1}, {"x": 1, "precompute": True}):
        assert distance(simulate(circuit_gen(key, **options), engine="gates", x=1), expected) < 1e-9


def test_tables_and_a_hoisted_cascade_work_in_one_circuit():
    key = keygen(n=94, m=2, lam=2, construction="polar", seed=1)
    plain, mixed = circuit_gen(key), circuit_gen(key, precompute=True)
    assert [str(callee) for callee in plain.calls()].count("U_f") == 1
    results = []
    for bloq in (plain, mixed):
        branches, qubits = Branches(96, [1]), examine(bloq).port_qubits
        branches.states.set_integers(range(96), [2 << 94])
        branches.run(bloq, qubits, {qubit: np.array([qubit % 2]) for qubit in range(94)})
        results.append(branches.amplitudes[0] * 2**47)
    assert results[0] == pytest.approx(results[1])
    assert abs(results[0]) > 1e-3


def test_rs_is_ra_and_then_rp():
    sizes = {"n": 3, "lam": 3, "oracle": ChaCha20(KNOWN_KEY, 4)}
    ideal = simulate(RandomState(**sizes), engine="ideal")
    magnitudes = simulate(RandomAmplitudes(**sizes))
    assert distance(magnitudes, abs(ideal)) < 1e-12
    assert distance(simulate(RandomPhases(**sizes), initial_state=magnitudes), ideal) < 1e-12
