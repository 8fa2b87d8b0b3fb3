import json
import pickle
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from qualtran.bloqs.state_preparation import StatePreparationViaRotations
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value
from qualtran.symbolics import HasLength

from prfs_qualtran import Instance, circuit_gen, compare, estimate, keygen
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.comparison.table_loading import table_loading_cost


def proved(construction, n, lam, queries):
    """The bound with rotation synthesis, from the printed formulas."""
    step = mpmath.mpf(2) ** -lam
    if construction == "polar":
        return mpmath.sqrt(queries * step) + 2 * queries * step
    first = (1 + mpmath.sqrt(2 * mpmath.pi)) * queries * mpmath.sqrt(n * step)
    return first + 2 * mpmath.pi * queries * step + step + queries * step


def random_state(qubits):
    random = np.random.default_rng(qubits)
    state = random.normal(size=2**qubits) + 1j * random.normal(size=2**qubits)
    return state / np.linalg.norm(state)


@pytest.mark.parametrize(
    ("flags", "prf", "options"),
    [
        ("", "chacha20", {}),
        ("--input 0b1", "chacha20", {"x": 1}),
        ("--precompute --prf table", "table", {"precompute": True}),
    ],
)
def test_each_row_is_that_constructions_estimate(prfs, flags, prf, options):
    report = prfs(f"compare -n 2 -m 1 --lambda 4 --queries 3 --json {flags}").json
    assert tuple(report["constructions"]) == tuple(CONSTRUCTIONS)
    for name, row in report["constructions"].items():
        instance = Instance(n=2, m=1, lam=4, construction=name, prf=prf)
        alone = estimate(circuit_gen(instance, **options), queries=3)
        for field in ("qubits", "toffoli", "t_count", "trace_distance_bound", "sharp_bound"):
            assert row[field] == getattr(alone, field)
        assert (row["form"], row["lambda"], row["reason"]) == (alone.instance["form"], 4, None)
        assert row["success_probability"] == (alone.success_probability or 1)
    assert report["cheapest"] is None
    assert report["table_loading"]["address_bits"] == (2 if "x" in options else 3)
    assert report == compare(n=2, m=1, lam=4, queries=3, prf=prf, **options).as_dict()


def test_the_table_says_what_its_figures_are_worth(prfs):
    text = prfs("compare -n 2 --lambda 4 --prf oracle").out
    lines = {line.split()[0]: line.split()[-5:] for line in text.splitlines()[2:9]}
    assert lines["Construction"] == ["Scalable", "Isometry", "Adaptive", "Quantum", "inputs"]
    assert lines["paper"] == ["nothing)", "yes", "yes", "yes", "yes"]
    assert lines["polar"] == ["0.312", "yes", "yes", "yes", "yes"]
    assert lines["rejection"] == ["0.25", "yes", "no", "yes", "no"]
    assert lines["binary-phase"] == ["0", "no", "yes", "yes", "yes"]
    for caveat in ("truly random f", "not a circuit that we ran", "black box", "modelled"):
        assert caveat in text


def test_an_advantage_gives_each_its_least_lambda(prfs):
    report = prfs("compare -n 2 --queries 2^2 --advantage 1e-1 --json").json
    assert (report["queries"], report["advantage"]) == (4, 0.1)
    for name in ("paper", "polar"):
        lam = report["constructions"][name]["lambda"]
        assert proved(name, 2, lam, 4) <= 0.1 < proved(name, 2, lam - 1, 4)
        line = f"estimate -n 2 --queries 4 --advantage 0.1 --construction {name} --precompute"
        alone = prfs(line, "--json").json
        assert alone["instance"]["lambda"] == lam
        assert alone["toffoli"] == report["constructions"][name]["toffoli"]
    baseline = report["constructions"]["binary-phase"]
    assert (baseline["trace_distance_bound"], baseline["meets"]) == (3, False)
    assert baseline["lambda"] == report["constructions"]["polar"]["lambda"]
    assert report["table_loading"] == table_loading_cost(2, 0, 6)


def test_a_construction_out_of_its_range_does_not_fail_the_rest(prfs):
    line = "compare -n 2 -m 200 --lambda 4 --prf oracle --construction polar,paper"
    rows = prfs(line, "--json").json["constructions"]
    assert list(rows) == ["paper", "polar"]
    assert rows["paper"]["toffoli"] is None
    assert rows["polar"]["toffoli"] > 0
    assert "No figures for paper: m = 200 is too large" in prfs(line).out


def test_a_key_gives_the_sizes(prfs):
    key = keygen(n=2, m=1, lam=4, construction="binary-phase", prf="table", seed=1)
    key.save("key.json")
    assert prfs("compare --key key.json") == prfs("compare -n 2 -m 1 --lambda 4 --prf table")
    rows = prfs("compare --key key.json --advantage 2^-3 --construction polar --json").json
    assert rows["constructions"]["polar"]["lambda"] == 7
    assert "contradicts" in prfs("compare --key key.json -n 3").error
    assert "contradicts --key" in prfs("estimate --key key.json --advantage 0.1").error


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compare --lambda 4", "-n is missing"),
        ("compare -n 2", "--lambda L, or --advantage"),
        ("compare -n 2 --queries 2^40", "--lambda L, or --advantage"),
        ("compare -n 2 --lambda 4 --advantage 0.1", "either"),
        ("compare -n 0 --lambda 4", "n = 0"),
        ("compare -n 600 --lambda 4", "1 to 512"),
        ("compare -n 2 --advantage 2", "advantage = 2"),
        ("compare -n 2 --queries 2 --advantage 2^-900", "above 512"),
        ("compare -n 2 --lambda 4 --queries 0.5", "queries = 0.5"),
        ("compare -n 2 --lambda 4 --construction polar,haar", "'haar'"),
        ("compare -n 2 --lambda 4 --prf aes", "'aes'"),
        ("compare -n 2 -m 1 --lambda 4 --input 2", "x = 2"),
        ("compare -n 2 --lambda 4 --prf oracle --precompute", "black-box"),
        ("estimate -n 2 --lambda 4 --advantage 0.1", "contradicts --lambda"),
        ("estimate --advantage 0.1", "-n is missing"),
        ("estimate -n 2 --queries 2 --advantage 0.1 --construction binary-phase", "n = 5 or more"),
        ("compare -n 2 --min-n 2 --advantage 0.1", "--min-n contradicts -n"),
        ("compare --min-n 0 --advantage 0.1", "n = 0"),
    ],
)
def test_bad_requests_are_refused(prfs, line, cause):
    assert cause in prfs(line).error


def test_python_takes_numpy_integers_and_one_name():
    result = compare(n=np.int64(2), advantage=Fraction(1, 8), constructions="polar", prf="oracle")
    assert type(result.n) is int
    assert list(result.constructions) == ["polar"]
    with pytest.raises(ValueError, match="either"):
        compare(n=2)
    with pytest.raises(ValueError, match="no construction"):
        compare(n=2, lam=4, constructions=[])
    with pytest.raises(TypeError, match="integer"):
        compare(n=2.5, lam=4)


@pytest.mark.parametrize(("n", "m"), [(1, 0), (4, 0), (2, 3), (3, 1)])
def test_table_loading_is_qualtrans_count_for_concrete_data(n, m):
    ours = table_loading_cost(n, m, 8)
    whole = StatePreparationViaRotations(random_state(m + n), ours["phase_bits"])

    def toffolis(bloq):
        return get_cost_value(bloq, QECGatesCost()).total_toffoli_only()

    preparing_x = sum(map(toffolis, whole.prga_prepare_amplitude[:m]))
    assert ours["toffoli"] == toffolis(whole) - preparing_x
    assert ours["t_count"] == 4 * ours["toffoli"]
    assert ours["qubits"] == get_cost_value(whole, QubitCount())


def test_table_loading_stays_exact_at_full_size():
    ours = table_loading_cost(32, 32, 64)
    bits = ours["phase_bits"]
    assert 33 * mpmath.pi / 2**bits <= mpmath.mpf(2) ** -64
    assert ours["toffoli"] == sum(2 * (2**k - 1) + bits - 2 for k in range(32, 65))
    assert all(type(value) is int for value in ours.values())
    merged = get_cost_value(StatePreparationViaRotations(HasLength(2**64), bits), QECGatesCost())
    assert ours["toffoli"] == pytest.approx(merged.total_toffoli_only(), rel=1e-9)


def test_counts_beyond_a_float_are_printed(prfs):
    line = "compare -n 2 -m 4096 --lambda 4 --prf oracle --construction binary-phase"
    assert "e+1234" in prfs(line).out
    assert prfs(line, "--json").json["table_loading"]["toffoli"] > 2**4098


def test_rows_have_attributes_and_stay_dicts():
    result = compare(n=2, lam=4, construction="Polar", prf="oracle")
    row = result.constructions["polar"]
    assert (row.lam, row.toffoli, row.reason) == (4, row["toffoli"], None)
    assert result.table_loading.address_bits == 2
    assert {"lam", "t_count"} <= set(dir(row))
    assert not hasattr(row, "colour")
    assert json.loads(json.dumps(row)) == row
    assert pickle.loads(pickle.dumps(result)) == result
    assert type(result.as_dict()["constructions"]["polar"]) is dict
    with pytest.raises(TypeError, match="give one of them"):
        compare(n=2, lam=4, construction="polar", constructions="paper")


def test_each_form_is_counted_and_named(prfs):
    line = "compare -n 1 --lambda 4 --prf oracle --construction paper,polar"
    for flags, form in (([], "lean"), (["--as-printed"], "as-printed")):
        rows = prfs(line, "--json", *flags).json["constructions"]
        alone = estimate(circuit_gen(Instance(n=1, lam=4, prf="oracle"), as_printed=bool(flags)))
        assert (rows["paper"]["form"], rows["paper"]["toffoli"]) == (form, alone.toffoli)
        assert rows["polar"]["form"] is None
        assert f"paper ({form.replace('-', ' ')})" in prfs(line, *flags).out


def test_tables_for_a_paper(prfs):
    line = "compare -n 2 --lambda 40 --prf oracle --construction polar"
    row = prfs(line, "--json").json["constructions"]["polar"]
    cells = ["polar", "40", *(f"{row[name]:,}" for name in ("toffoli", "t_count", "qubits"))]
    assert f"| {' | '.join(cells)} | 9.54e-07 |" in prfs(line, "--table", "Markdown").out
    latex = prfs(line, "--table", "latex").out
    assert latex.startswith(r"\begin{tabular}") and latex.isascii()
    assert " & ".join(cells) + r" & $9.54 \times 10^{-7}$ & yes" in latex
    assert "markdown" in prfs(line, "--table", "html").error
    assert "excludes --json" in prfs(line, "--table", "latex", "--json").error


def test_the_plot_has_a_bar_for_each_count(prfs):
    result = compare(n=2, m=4096, lam=4, prf="oracle", construction=["paper", "polar"])
    *panels, bounds = result.plot().axes
    assert [bar.get_width() for bar in bounds.patches] == pytest.approx([0, -np.log2(0.3125), 0])
    for axes, name in zip(panels, ("toffoli", "t_count", "qubits"), strict=True):
        paper, polar, _ = (10 ** float(bar.get_width()) for bar in axes.patches)
        assert (paper, polar) == pytest.approx((1, result.constructions["polar"][name]))
        assert axes.texts[0].get_text() == "no figure"
    line = "compare -n 2 --advantage 0.1 --prf oracle --construction polar,binary-phase --plot"
    assert prfs(line, "bars.pdf").status == 0
    content = Path("bars.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content
    assert ".svg, .png or .pdf" in prfs(line, "bars.gif").error
