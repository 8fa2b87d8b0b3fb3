import json
from pathlib import Path

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator

from prfs_qualtran import Instance, circuit_gen, collision_test, keygen, simulate
from prfs_qualtran.haar.counts import runs_in
from prfs_qualtran.haar.experiment import simulated_counts

INSTANCE = "-n 3 --lambda 8 --seed 1 --keys 40 --construction"


def drawn(rng, n, shots, noise, bias=0.0):
    """Counts of Haar-random states, one for each entry of `shots`."""
    weights = abs(rng.standard_normal((len(shots), 2 << n)).view(complex)) ** 2
    chances = (1 - noise) * weights / weights.sum(axis=1, keepdims=True) + noise / 2**n
    chances = (1 - bias) * chances + bias * np.eye(2**n)[0]
    return [dict(enumerate(row)) for row in rng.multinomial(shots, chances).tolist()]


def saved(data, name="counts.json"):
    Path(name).write_text(data if isinstance(data, str) else json.dumps(data))
    return name


def test_the_rate_is_the_share_of_pairs_that_agree():
    shots = [0, 0, 0, 1, 3, 3, 2]
    agree = sum(a == b for index, a in enumerate(shots) for b in shots[:index])
    report = collision_test({z: shots.count(z) for z in shots}, n=2, noise=0.5)
    assert report.rate == pytest.approx(4 * agree / 21)
    assert (report.haar.mean, report.flat.mean) == (pytest.approx(1 + 0.25 * 3 / 5), 1)
    assert (report.keys, report.shots, report.across_keys) == (1, 7, None)


@pytest.mark.parametrize(
    ("n", "shots", "noise"),
    [(1, [30] * 8, 0), (5, [2000], 0), (4, [3, 20, 100, 1000] * 2, 0.3), (6, [40] * 5, 1)],
)
def test_the_spreads_are_right_and_the_error_bars_cover(n, shots, noise):
    rng, is_flat = np.random.default_rng(n), noise == 1
    reports = [
        collision_test(drawn(rng, n, shots, noise), n=n, noise=noise % 1) for _ in range(500)
    ]
    true = [report.flat if is_flat else report.haar for report in reports]
    across = [report.across_keys for report in reports if report.across_keys]
    for tests in filter(None, (true, across)):
        deviations = np.array([each.deviation for each in tests])
        assert (deviations.mean(), deviations.std()) == pytest.approx((0, 1), abs=0.15)
        assert sum(each.rejected for each in tests) <= 5
    misses = np.array([abs(report.rate - true[0].mean) / report.error for report in reports])
    assert 0.6 < np.mean(misses < 1) < 0.82
    assert np.mean(misses < 2) > 0.92


def test_what_it_asks_for_settles_it_and_less_does_not():
    rng = np.random.default_rng(1)

    def run(keys, shots):
        return collision_test(drawn(rng, 5, [shots] * keys, 0.4), n=5, noise=0.4)

    def is_settled(report):
        return report.haar.mean - 1 >= 5 * (report.haar.spread + report.flat.spread)

    first = run(20, 10)
    assert not first.flat.rejected and not first.haar.rejected
    for keys, shots in ((20, first.shots_needed), (first.keys_needed, 10)):
        assert is_settled(report := run(keys, shots))
        assert report.flat.rejected and not report.haar.rejected
        assert report.fitted_noise == pytest.approx(0.4, abs=0.1)
    assert not is_settled(run(20, first.shots_needed - 1))
    assert not is_settled(run(first.keys_needed - 1, 10))
    assert run(1, 10**6).shots_needed is None


def test_a_biased_device_is_noticed_and_one_rare_collision_is_not():
    report = collision_test(drawn(np.random.default_rng(1), 4, [500] * 9, 1, bias=0.24), n=4)
    assert report.flat.rejected and not report.haar.rejected
    assert "biased device" in str(report)
    rare = collision_test([{0: 2, 1: 1}, {0: 1, 2**64 - 1: 1}], n=64)
    assert not any(each.rejected for each in (rare.haar, rare.flat, rare.across_keys))


def test_every_form_that_qiskit_saves_gives_the_first_qubit_the_highest_bit(prfs):
    circuit = QuantumCircuit(3, 2)
    circuit.add_register(ClassicalRegister(1))
    circuit.x(0)
    circuit.h(1)
    circuit.measure(range(3), range(3))
    result = BasicSimulator().run(circuit, shots=20, memory=True, seed_simulator=1).result()
    counts = result.get_counts()
    expected = [{0b100: counts["0 01"], 0b110: counts["0 11"]}]
    for data in (counts, [counts], result.to_dict(), result.get_memory()):
        assert list(runs_in(saved(data), 3)) == expected
        assert "3 bits, but n = 4" in prfs("stats -n 4 counts.json").error
    assert list(runs_in(counts, 3)) == expected
    bits = StatevectorSampler(seed=1).run([circuit], shots=20).result()[0].join_data()
    for data in (bits.get_counts(), bits.get_bitstrings()):
        assert set(*runs_in(saved(data), 3)) == {0b100, 0b110}


def test_every_form_that_cirq_saves_does_too(prfs):
    a, b, _ = qubits = cirq.LineQubit.range(3)
    whole, each = (
        cirq.Simulator(seed=1).run(cirq.Circuit(cirq.X(a), cirq.H(b), ending), repetitions=20)
        for ending in (cirq.measure(*qubits, key="z"), cirq.measure_each(*qubits))
    )
    for data in (whole, each, [[whole]], whole.histogram(key="z")):
        assert set(*runs_in(data, 3)) == {0b100, 0b110}
        assert list(runs_in(saved(cirq.to_json(data)), 3)) == list(runs_in(data, 3))
    assert "3 bits, but n = 2" in prfs("stats -n 2", saved(cirq.to_json(each))).error


@pytest.mark.parametrize(("construction", "is_flat"), [("polar", False), ("binary-phase", True)])
def test_from_exported_states_through_qiskit_to_a_verdict(prfs, construction, is_flat):
    batch = f"export {INSTANCE} {construction} --keys 16 --depth state -o s.qasm --json"
    circuits = [qasm3.load(name).measure_all(inplace=False) for name in prfs(batch).json["files"]]
    counts = BasicSimulator().run(circuits, shots=500, seed_simulator=1).result().get_counts()
    files = saved(counts[0], "first.json"), saved(counts[1:], "others.json")
    report = prfs("stats -n 3 --json", *files).json
    assert (report["keys"], report["shots"]) == (16, 8000)
    assert (report["haar"]["rejected"], report["flat"]["rejected"]) == (is_flat, not is_flat)
    assert "first qubit last" in prfs("stats -n 3", *files).out
    report = prfs(f"stats {INSTANCE} {construction} --shots 500 --noise 0.3 --json").json
    assert (report["haar"]["rejected"], report["flat"]["rejected"]) == (is_flat, not is_flat)


def test_simulated_shots_follow_the_keys_state_and_the_noise():
    instance = Instance(n=2, lam=16, construction="polar")
    *_, counts = simulated_counts(instance, keys=2, shots=10**9, noise=0.25, seed=3)
    key = keygen(n=2, lam=16, construction="polar", seed=3 * 2**32 + 1)
    chances = 0.75 * abs(simulate(circuit_gen(key))) ** 2 + 0.25 / 4
    np.testing.assert_allclose([counts[z] / 10**9 for z in range(4)], chances, atol=1e-4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not JSON"),
        ("[" * 10**5, "recursion"),
        ("[]", "an empty list"),
        ("7", "expected counts, not 7"),
        ('{"0101": 2, "0101": 3}', "appears twice"),
        ({"0101": 1}, "takes 2 shots"),
        ({"0101": 0.5, "0111": 0.5}, "not probabilities"),
        ({"0101": -1, "0111": 5}, "is -1"),
        ({"10": 3, "11": 4}, "may be decimals"),
        ({"0101": 3, "011": 4}, "3 bits, but n = 4"),
        ({"0101": 3, "7": 4}, "mixes"),
        ({"0x10": 3}, "'0x10' does not fit"),
        ({"16": 3}, "'16' does not fit"),
        ({"format": 1, "key": "ab" * 32}, "'format' is not an outcome"),
        ({"cirq_type": "ResultDict", "records": 3}, "Cirq cannot read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named_with_its_fault(prfs, content, message):
    error = prfs("stats -n 4", saved(content)).error
    assert error.startswith("Error: counts file counts.json: ")
    assert message in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("counts.json", "-n is missing"),
        ("-n 2 absent.json", "cannot read counts file absent.json"),
        ("-n 65 counts.json", "use 1 to 64"),
        ("-n 2 counts.json --seed 1", "--seed has no effect"),
        ("-n 2 counts.json --noise 1", "below 1"),
        ("-n 2 --lambda 4 --noise 0.1", "--noise is for the collision test"),
        ("-n 2 --lambda 4 --shots 1", "shots = 1"),
        ("-n 2 --lambda 4,5 --shots 9", "one instance"),
        ("-n 2 --lambda 4 --shots 9 --plot a.png", "--plot has no effect"),
        ("-n 50 --lambda 4 --shots 9", "memory"),
    ],
)
def test_bad_options(prfs, options, message):
    saved({"01": 2})
    assert message in prfs(f"stats {options}").error
