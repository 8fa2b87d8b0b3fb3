"""Sweeps over advantages and budgets of qubits."""

from pathlib import Path

import attrs
import pytest

from prfs_qualtran import Instance, circuit_gen, compare, estimate, sweep
from prfs_qualtran.sweeps import grid, plot


def test_each_advantage_gives_each_construction_its_least_lambda(prfs):
    line = "sweep -n 1 --queries 4 --advantage 2^-7,0.1 --prf oracle --construction "
    line += "paper,polar,random-phase,binary-phase"
    rows = prfs(line, "-o", "rows.csv", "--plot", "cost.svg", "--json").json["rows"]
    assert [row["advantage"] for row in rows] == [0.1, 2**-7] * 4
    for row in rows[:4]:
        alone = compare(
            n=1,
            queries=4,
            advantage=row["advantage"],
            construction=row["construction"],
            prf="oracle",
        ).constructions[row["construction"]]
        assert (row["lambda"], row["toffoli"]) == (alone.lam, alone.toffoli)
        assert row["trace_distance_bound"] <= row["advantage"]
    # 2·2^(-λ/2) + 8·2^-λ is at most 0.1 from λ = 10 on, and at most 2^-7 from 17 on.
    assert [row["lambda"] for row in rows[2:]] == [10, 17] * 3
    assert prfs(line, "-o", "rows.csv", "--json").json["rows"] == rows
    assert "Advantage" in prfs(line).out
    picture = Path("cost.svg").read_text(encoding="utf-8")
    assert "advantage after 4 queries" in picture
    assert "binary-phase, oracle (misses the advantage)" in picture


def test_the_sharp_bound_and_the_chance_of_success(prfs):
    line = "sweep -n 1 --queries 4 --advantage 0.5 --prf oracle --construction paper,rejection"
    published, attempt = prfs(line, "--json", "-o", "rows.csv").json["rows"]
    assert published["sharp_bound"] < published["trace_distance_bound"] / 10
    assert (published["success_probability"], attempt["sharp_bound"]) == (None, None)
    alone = estimate(circuit_gen(Instance(n=1, lam=6, construction="rejection", prf="oracle")))
    assert attempt["success_probability"] == alone.success_probability
    sharp, *others = prfs(line, "--json", "-o", "rows.csv", "--sharp").json["rows"]
    assert others == [published, attempt]
    assert sharp["lambda"] < published["lambda"]
    assert sharp["trace_distance_bound"] == sharp["sharp_bound"] <= 0.5
    assert "counts one attempt" in prfs(line).out


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0.1,2", "advantage = 2"), ("2^-200", "above 256"), ("1e-3:1e-9", "takes no range")],
)
def test_bad_advantages(prfs, text, cause):
    assert cause in prfs(f"sweep -n 1 --advantage {text}").error


def test_a_keyword_in_both_spellings_is_refused():
    with pytest.raises(TypeError, match="prf and prfs"):
        sweep(n=1, lam=1, prf="oracle", prfs="table")


POLAR = Instance(n=2, lam=4, construction="polar", prf="chacha8")
BUDGETS = "sweep -n 2 --lambda 4 --construction polar --prf chacha8 --max-qubits"


def least_qubits(instance):
    with pytest.raises(ValueError) as refusal:
        circuit_gen(instance, max_qubits=1)
    return refusal.value.least


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
def test_too_small_a_budget_costs_only_its_own_row(prfs, monkeypatch, name):
    least = least_qubits(POLAR)
    line = f"{BUDGETS} 1e5,{least},{least - 1}"
    outcome = prfs(line, "-o", name, "--json")
    over, *fitting = rows = outcome.json["rows"]
    assert "too small in 1 of the rows" in outcome.err
    assert (over["max_qubits"], over["least_qubits"], over["toffoli"]) == (least - 1, least, None)
    for row in fitting:
        alone = estimate(circuit_gen(POLAR, max_qubits=row["max_qubits"]))
        assert (row["qubits"], row["toffoli"]) == (alone.qubits, alone.toffoli)
    assert fitting[0]["toffoli"] > fitting[1]["toffoli"]
    assert f"needs {least:,}" in prfs(line).out
    monkeypatch.setattr(grid.Settings, "estimated", None)
    assert prfs(line, "-o", name, "--json").json["rows"] == rows
    assert "max_qubits = 100000 is outside" in prfs(line.replace("1e5,", ""), "-o", name).error


def test_the_frontier_shows_toffolis_against_the_qubits_used(monkeypatch):
    figures = []
    monkeypatch.setattr(plot, "save_figure", lambda figure, path: figures.append(figure))
    options = {"n": 2, "lam": 4, "construction": "polar", "prf": "chacha8", "plot": "a.pdf"}
    rows = sweep(**options, max_qubits=[5, least_qubits(POLAR), 10**5])
    ((line,),) = (axes.lines for axes in figures[0].axes)
    assert line.get_xydata().tolist() == [[row["qubits"], row["toffoli"]] for row in rows[1:]]
    with pytest.raises(ValueError, match=f"nothing to plot.* {least_qubits(POLAR):,}"):
        sweep(**options, max_qubits=[5, 6])


def test_a_schedule_is_added_to_stored_rows(prfs):
    line = "sweep -n 2 --lambda 4 --construction polar --prf chacha8 -o rows.csv --json"
    (plain,) = prfs(line).json["rows"]
    (row,) = prfs(line, "--schedule", "--plot", "cost.svg").json["rows"]
    alone = estimate(circuit_gen(POLAR), schedule=True)
    assert plain["toffoli_depth"] is None
    assert row == plain | {"toffoli_depth": alone.toffoli_depth}
    assert prfs(line).json["rows"] == [row]
    assert "Toffoli depth" in Path("cost.svg").read_text(encoding="utf-8")


def test_a_comparison_within_a_budget(prfs):
    baseline = attrs.evolve(POLAR, construction="binary-phase")
    least = least_qubits(baseline)
    line = "compare -n 2 --lambda 4 --prf chacha8 --construction polar,binary-phase --max-qubits"
    report = prfs(line, least, "--json").json
    polar, binary = report["constructions"].values()
    assert report["max_qubits"] == binary["qubits"] == least
    assert polar["toffoli"] is None
    assert f"{least_qubits(POLAR):,}" in polar["reason"]
    assert f"within {least:,} qubits" in prfs(line, least).out
    assert f"{least:,}" in prfs(line, 5).error
