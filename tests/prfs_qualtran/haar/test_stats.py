import json
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import attrs
import matplotlib
import matplotlib.image
import numpy as np
import pytest
from distributed import Client, LocalCluster
from matplotlib import pyplot
from threadpoolctl import threadpool_info

from bloqs.arithmetic.amplitudes.gradient import GradientPhase
from bloqs.oracles import ChaCha20
from bloqs.stages.rotations import PhaseGates
from prfs_qualtran import Instance, circuit_gen, keygen, simulate, stats
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.haar import experiment, samples
from prfs_qualtran.haar.samples import circuit_states

POLAR = Instance(n=2, lam=10, construction="polar")
BINARY = Instance(n=2, lam=10, construction="binary-phase")
PRFS = attrs.evolve(POLAR, m=3)


@pytest.fixture(scope="module")
def every_construction():
    return stats([attrs.evolve(POLAR, construction=name) for name in CONSTRUCTIONS], seed=1)


@pytest.mark.parametrize(
    ("construction", "n", "m", "lam", "prf", "engine"),
    [
        ("paper", 2, 0, 10, "chacha20", "cirq"),
        ("paper", 2, 1, 1, "shake256", "ideal"),
        ("polar", 3, 2, 6, "table", "cirq"),
        ("polar", 2, 100, 4, "chacha20", "gates"),
        ("rejection", 2, 1, 4, "chacha8", "gates"),
        ("kac", 3, 100, 1, "chacha20", "cirq"),
        ("random-phase", 3, 1, 1, "shake256", "cirq"),
        ("binary-phase", 1, 0, 1, "chacha20", "gates"),
    ],
)
def test_the_sampled_states_are_those_that_simulate_gives(
    monkeypatch, construction, n, m, lam, prf, engine
):
    # So that a pass ends in the middle of a key's nodes.
    monkeypatch.setattr(samples, "_NODES_A_PASS", 7)
    sizes = {"n": n, "m": m, "lam": lam, "construction": construction, "prf": prf}
    indices = range(5, 7)
    sample = samples.circuit_states(Instance(**sizes), 9, indices)
    for index, states in zip(indices, sample, strict=True):
        bloq = circuit_gen(keygen(**sizes, seed=9 * 2**32 + index))
        for x, state in zip(samples.inputs_at(m, 9, index), states, strict=True):
            np.testing.assert_allclose(state, simulate(bloq, engine=engine, x=x), atol=1e-12)


def test_input_pairs_cover_every_input_and_every_bit():
    pairs = [samples.inputs_at(3, 0, index) for index in range(200)]
    assert {(x, x ^ y) for x, y in pairs} == {(x, bit) for x in range(8) for bit in (1, 2, 4)}


def test_phase_states_are_far_from_haar_and_the_scalable_ones_at_the_noise_floor(
    every_construction,
):
    distances = [each.figures["two_copy_distance"] for each in every_construction.comparisons]
    assert [each.value for each in distances] == pytest.approx([0.025] * 4 + [0.15, 0.3], abs=0.005)
    assert distances[0].haar_mean == pytest.approx(0.025, abs=0.002)
    marked = [each.distinguished for each in every_construction.comparisons]
    assert marked == [False] * 4 + [True] * 2
    for each in every_construction.comparisons[:4]:
        assert max(abs(figure.deviation) for figure in each.figures.values()) < 3


def test_the_papers_distance_halves_with_each_bit_of_lambda():
    report = stats([Instance(n=2, lam=lam) for lam in (2, 3, 4)], seed=1)
    distances = [each.figures["two_copy_distance"].value for each in report.comparisons]
    assert distances == pytest.approx([0.22, 0.11, 0.06], abs=0.015)
    assert all(each.distinguished for each in report.comparisons)


def test_haar_random_states_are_rarely_marked(monkeypatch):
    def haar(instance, seed, indices, as_printed):
        return samples.haar_states(instance.n, instance.m, len(indices), seed, 100 + instance.lam)

    monkeypatch.setattr(experiment, "circuit_states", haar)
    instances = [attrs.evolve(PRFS, lam=lam) for lam in range(1, 101)]
    results = [
        each for seed in range(5) for each in stats(instances, keys=64, seed=seed).comparisons
    ]
    assert sum(each.distinguished for each in results) <= len(results) / 100
    deviations = np.array([[f.deviation for f in each.figures.values()] for each in results])
    assert deviations.mean(axis=0) == pytest.approx(0, abs=0.3)
    assert deviations.std(axis=0) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("name", "gate"), [("paper", PhaseGates), ("polar", GradientPhase)])
def test_missing_phases_are_caught(monkeypatch, name, gate):
    monkeypatch.setattr(gate, "matrices", lambda _, values: np.ones((len(values), 1, 1)))
    (result,) = stats(attrs.evolve(POLAR, construction=name), keys=500, seed=1).comparisons
    assert result.distinguished
    *by_phase, by_magnitude = (figure.deviation for figure in result.figures.values())
    assert min(by_phase) > 10
    assert abs(by_magnitude) < 3


def test_inputs_are_independent_unless_the_oracle_ignores_a_bit(monkeypatch):
    def between_inputs():
        (result,) = stats(PRFS, keys=500, seed=1).comparisons
        return [f.deviation for name, f in result.figures.items() if name.startswith("input")]

    assert between_inputs() == pytest.approx([0, 0, 0], abs=3)
    streams, top_bit = ChaCha20.streams, 1 << (PRFS.n + PRFS.m)
    monkeypatch.setattr(
        ChaCha20, "streams", lambda f, values, bits: streams(f, [v % top_bit for v in values], bits)
    )
    assert min(between_inputs()) > 5


@pytest.fixture(scope="module")
def expected():
    return stats([PRFS, attrs.evolve(BINARY, m=3)], keys=300, seed=4)


@pytest.fixture
def again(monkeypatch, expected):
    """Repeats that run on other workers, and in other batches."""
    monkeypatch.setattr(experiment, "_KEYS_A_TASK", 70)
    instances = [each.instance for each in expected.comparisons]
    return lambda **workers: stats(instances, keys=300, seed=4, **workers)


def test_processes_give_the_same_result(expected, again):
    assert again(jobs=2) == expected


def test_threads_give_the_same_result_and_leave_blas_as_it_was(expected, again):
    before = threadpool_info()
    with ThreadPoolExecutor(3) as executor:
        assert again(executor=executor) == expected
    assert threadpool_info() == before


def test_a_dask_cluster_gives_the_same_result(expected, again):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard, the scheduler would take port 8787.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor()
        assert again(executor=executor) == expected
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert min(done.values()) > 0
        assert executor.submit(abs, -1).result() == 1


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first, second = (stats(BINARY, keys=16) for _ in range(2))
    assert first.seed != second.seed
    assert first.comparisons != second.comparisons
    assert stats(BINARY, keys=np.int64(16), seed=np.uint64(first.seed)) == first
    assert f"seed {first.seed}" in str(first)


@pytest.mark.parametrize(
    ("instance", "options", "error", "message"),
    [
        (keygen(n=1, lam=1), {}, TypeError, "not for a Key: .* key.instance"),
        ("polar", {}, TypeError, "not for a str"),
        ([], {}, ValueError, "empty"),
        ([POLAR, PRFS], {}, ValueError, "m = 3 differs .* one size at a time"),
        (POLAR, {"keys": 2.5}, TypeError, "keys must be an integer"),
        (POLAR, {"seed": 2**64}, ValueError, r"use 0 to 2\^64 - 1"),
        (POLAR, {"jobs": 2, "executor": ThreadPoolExecutor()}, ValueError, "not both"),
    ],
)
def test_bad_arguments_are_refused(instance, options, error, message):
    with pytest.raises(error, match=message):
        stats(instance, **options)


def test_a_plot_shows_the_figures_and_leaves_matplotlib_alone(tmp_path):
    instances = [attrs.evolve(each, lam=lam) for each in (POLAR, BINARY) for lam in (10, 4)]
    report = stats(instances, keys=100, seed=1)
    settings, open_figures = matplotlib.rcParams.copy(), pyplot.get_fignums()
    picture = report.plot(tmp_path / "first.svg")
    report.plot(tmp_path / "second.svg")
    assert (tmp_path / "first.svg").read_bytes() == (tmp_path / "second.svg").read_bytes()
    assert ElementTree.parse(tmp_path / "first.svg").getroot().tag.endswith("svg")
    assert dict.__eq__(matplotlib.rcParams, settings)
    assert pyplot.get_fignums() == open_figures

    ten, four = (each.figures["two_copy_distance"].value for each in report.comparisons[:2])
    line = picture.axes[0].lines[0]
    assert (line.get_label(), line.get_xydata().tolist()) == ("polar", [[4, four], [10, ten]])


def test_the_command_prints_the_same_report_as_json_or_as_a_table(prfs, every_construction):
    line = "stats -n 2 --lambda 10 --construction all --seed 1"
    fields = prfs(line, "--json").json
    assert fields == json.loads(json.dumps(every_construction.as_dict()))
    last = fields["comparisons"][-1]
    assert (last["instance"], last["distinguished"]) == (BINARY.as_dict(), True)
    figure = last["figures"]["two_copy_distance"]
    assert figure["deviation"] == (figure["value"] - figure["haar_mean"]) / figure["haar_spread"]
    (row,) = (row for row in str(every_construction).splitlines() if row.startswith("binary-phase"))
    assert row.split()[:4] == ["binary-phase", "10", "0.3000*", "0.6000*"]


@pytest.mark.parametrize("lambdas", ["4", "4,5"])
def test_the_command_says_what_it_leaves_out_and_still_plots(prfs, lambdas):
    line = "stats -n 6 -m 1 --construction binary-phase --keys 16 --plot OUT.PNG --lambda"
    outcome = prfs(line, lambdas)
    assert outcome.status == 0
    assert "Two-copy distance is left out: its space has dimension 2,080, over" in outcome.out
    assert matplotlib.image.imread("OUT.PNG", "png").std() > 0.05


def test_a_key_file_gives_its_instance_and_no_secret(prfs):
    key = keygen(**attrs.asdict(BINARY))
    key.save("key.json")
    line = "stats --key key.json --keys 20 --seed 3"
    assert prfs(line, "--lambda", 10).out == f"{stats(BINARY, keys=20, seed=3)}\n"
    assert "contradicts the key file, which says 10" in prfs(line, "--lambda", "10,11").error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-n 2", "--lambda is missing"),
        ("-n 2 --lambda 4,", "write a list as 4,8,16"),
        ("-n 2 --lambda 4,0", "lambda = 0 is too small"),
        ("-n 2 --lambda 4 --construction polar,haar", "unknown construction 'haar'"),
        ("-n 2 --lambda 4 --prf oracle", "black box"),
        ("-n 2 --lambda 4 --keys 15", "keys = 15 is out of range: use 16 to"),
        ("-n 2 --lambda 4 --jobs 0", "jobs = 0 is too small"),
        ("-n 2 --lambda 4 --seed -1", "seed = -1 is out of range"),
        ("-n 2 --lambda 4 --plot out.jpg", "end its name in .svg, .png or .pdf"),
        ("-n 2 --lambda 4 --plot nowhere/out.svg", "there is no directory"),
        ("-n 32 --lambda 128", "a sample of 2,500 keys at n = 32 needs about"),
        ("-n 512 --lambda 512 --construction polar", "lower n, keys or jobs"),
    ],
)
def test_the_command_refuses_before_any_work(prfs, monkeypatch, line, message):
    monkeypatch.delattr(experiment, "_measure")
    assert message in prfs(f"stats {line}").error


def test_the_form_reaches_the_samplers_and_changes_no_figure(prfs, monkeypatch):
    forms = []

    def watched(instance, seed, indices, as_printed):
        forms.append(as_printed)
        return circuit_states(instance, seed, indices, as_printed)

    monkeypatch.setattr("prfs_qualtran.haar.experiment.circuit_states", watched)
    line = "stats -n 1 --lambda 9 --keys 16 --seed 1 --json"
    assert prfs(line).json == prfs(line, "--as-printed").json
    assert forms == [False, True]
    baseline = f"{line} --construction binary-phase --max-qubits"
    assert "changes no state" in prfs(baseline, "1e4").err
    assert "qubits" in prfs(baseline, 2).error


def test_a_plot_as_pdf_is_repeatable(tmp_path):
    report = stats(
        [Instance(n=1, lam=lam, construction="binary-phase") for lam in (1, 2)], keys=16, seed=1
    )
    for name in ("a.pdf", "b.pdf"):
        report.plot(tmp_path / name)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
