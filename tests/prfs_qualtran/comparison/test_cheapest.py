"""The answer to "which one do I need?"."""

import shlex
from fractions import Fraction

import pytest

from prfs_qualtran import Instance, circuit_gen, compare, estimate
from prfs_qualtran.comparison import choice
from prfs_qualtran.comparison.choice import Need, cheapest

TARGET = {"m": 32, "queries": 2**24, "advantage": Fraction(1, 2**40)}
SMALL = "--queries 8 --advantage 0.1 --prf chacha8"


@pytest.mark.parametrize(
    ("asked", "construction", "n", "precompute", "most"),
    [
        ({"n": 32, "longer": True}, "binary-phase", 88, False, 45_000),
        ({"n": 32, "x": 0}, "rejection", 32, False, 370_000),
        ({"n": 32}, "polar", 32, False, 1_100_000),
    ],
)
def test_the_cheapest_at_cryptographic_size(asked, construction, n, precompute, most):
    offer = cheapest(Need(**TARGET, **asked))
    assert (offer.instance.construction, offer.instance.n) == (construction, n)
    assert offer.precompute == precompute and offer.estimate.toffoli <= most
    assert offer.estimate.trace_distance_bound <= 2**-40


@pytest.mark.parametrize(
    "flags",
    [
        "-n 2 -m 1",
        "-n 2 -m 20 --classical-input --sharp",
        "--min-n 2 -m 20",
        "-n 2 -m 20 --max-qubits 700 --construction polar,rejection,binary-phase",
    ],
)
def test_the_command_builds_the_cheapest_row_that_meets_the_advantage(prfs, flags):
    report = prfs(f"compare {flags} {SMALL} --json").json
    rows, best = report["constructions"], report["cheapest"]
    quantum = "--classical-input" not in flags
    for name, row in rows.items():
        within = row["trace_distance_bound"] <= 0.1
        assert row["meets"] == (within and not (quantum and name == "rejection"))
    costs = {
        name: row["t_count"] / row["success_probability"]
        for name, row in rows.items()
        if row["meets"]
    }
    assert best == {"construction": (name := min(costs, key=costs.get)), **rows[name]}
    built = prfs("", *shlex.split(best["command"])[1:], "--json").json
    for field in ("toffoli", "t_count", "qubits", "trace_distance_bound"):
        assert built[field] == best[field]
    assert built["instance"]["precompute"] == best["precompute"]
    assert prfs(f"compare {flags} {SMALL}").out.endswith(f"\n  {best['command']}\n")


def test_a_baseline_is_as_long_as_it_must_be_and_no_shorter_than_asked():
    def lengths(min_n, **options):
        result = compare(
            min_n=min_n,
            queries=8,
            advantage=0.1,
            construction=["random-phase", "binary-phase"],
            **options,
        )
        return [(row.n, row.meets) for row in result.constructions.values()]

    assert lengths(2, m=20) == [(9, True), (10, True)]
    assert lengths(40, m=20) == [(40, True), (40, True)]
    # A table has room for n + m = 15.
    assert lengths(2, m=6, prf="table") == [(9, True), (2, False)]


def test_the_report_says_what_another_option_would_give(prfs):
    text = prfs(f"compare -n 2 -m 1 {SMALL}").out
    assert "After 8 queries, the cheapest" in text
    assert "With --sharp, which uses our bound, paper needs only λ = 9" in text
    assert "rejection meets the advantage only with --classical-input" in text
    assert "binary-phase meets the advantage only from n = 10 on: give --min-n" in text
    text = prfs(f"compare -n 2 {SMALL} --construction binary-phase").out
    assert text.endswith("None of these meets the advantage.\n")


def test_tables_are_taken_only_where_they_are_cheaper():
    def row(**options):
        result = compare(n=2, queries=8, advantage=0.1, construction="polar", **options)
        return result.constructions["polar"]

    plain = estimate(circuit_gen(Instance(n=2, m=3, lam=row(m=3).lam, construction="polar")))
    assert row(m=3).precompute and row(m=3).toffoli < plain.toffoli / 100
    assert not row(m=40).precompute and not row(m=3, prf="oracle").precompute
    assert row(m=40, classical_input=True).precompute


def test_only_rows_that_cannot_win_are_left_out_and_only_where_they_are_large(monkeypatch):
    asked = {"min_n": 3, "m": 20, "queries": 8, "advantage": 0.1, "prf": "chacha8"}
    whole = compare(**asked)
    assert all(row.toffoli for row in whole.constructions.values())
    monkeypatch.setattr("prfs_qualtran.comparison.QUICK_SIZE", 0)
    quick = compare(**asked)
    left_out = [name for name, row in quick.constructions.items() if row.toffoli is None]
    assert left_out == ["paper", "polar", "kac"] and quick.cheapest == whole.cheapest
    assert "only --construction kac counts it" in str(quick)
    assert quick.constructions["kac"].lam == whole.constructions["kac"].lam
    named = compare(**asked, construction=["kac", "binary-phase"])
    assert named.constructions["kac"] == whole.constructions["kac"]

    # The floor that rules a row out is never above its cost, even on unlimited qubits.
    need = Need(n=3, m=20, queries=8, advantage=Fraction(1, 10), prf="chacha8")
    for name in ("polar", "paper"):
        instance = Instance(n=3, m=20, lam=4, construction=name, prf="chacha8")
        least = estimate(circuit_gen(instance, max_qubits=10**9)).t_count
        assert not choice._costs_more(need, instance, least)
        assert choice._costs_more(need, instance, least / 8)
