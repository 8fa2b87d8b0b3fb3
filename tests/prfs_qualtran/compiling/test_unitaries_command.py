"""`prfs compile --as`."""

from pathlib import Path

import pytest

from prfs_qualtran import compiling


@pytest.mark.parametrize(
    ("job", "formula", "inputs"),
    [
        ("phase", "2*pi*Mod(x*y,7)/7", "-i x=u5 -i y=u5"),
        ("rotation", "T[x]/9", "-i x=u2 --table T=1,-4,9,0"),
        ("state", "sin(x)/x", "-i x=-3..5:s7f3"),
        ("state", "Heaviside(1-x**2-y**2)", "-i x=s4f2 -i y=s4f2"),
    ],
)
def test_each_job_is_checked_by_gates(prfs, job, formula, inputs):
    report = prfs(f"compile {formula} {inputs} --error 1e-3 --as {job} --json").json
    assert (report["as"], report["out"], report["junk"]) == (job, None, 0)
    assert report["check"]["ok"]
    assert report["check"]["exhaustive"]
    assert report["check"]["worst_error"] <= report["error_bound"] <= 1e-3
    assert (report["check"]["distance"] is None) == (job != "state")
    assert report["t_count"] > 4 * report["toffoli"]


@pytest.mark.parametrize("job", ["phase", "rotation", "state"])
def test_a_wrong_circuit_is_a_fault(prfs, monkeypatch, job):
    right = compiling._UNITARIES[job]
    monkeypatch.setitem(compiling._UNITARIES, job, lambda f, **more: right(f"{f} + 1/50", **more))
    outcome = prfs(f"compile x/2 -i x=u3f3 --error 1e-3 --as {job} --export out.qasm")
    assert outcome.status == 1
    assert "FAULT" in outcome.out
    assert not Path("out.qasm").exists()


def test_it_plots_draws_and_exports(prfs):
    files = "--plot error.png --draw state.svg --export state.qasm"
    outcome = prfs(f"compile exp(-x**2) -i x=s6f4 --error 1e-3 --as state {files}")
    assert outcome.status == 0, outcome.err
    assert "T count (modelled)" in outcome.out
    assert min(Path(name).stat().st_size for name in ("error.png", "state.svg")) > 1000
    assert "qubit[6] reg_x;" in Path("state.qasm").read_text()


def test_a_state_too_large_to_run_says_what_it_needs(prfs):
    assert "--samples 1048576" in prfs("compile x -i x=u20 --error 0.1 --as state").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--as phase --accumulator u8", "a phase has no result"), ("--as sate", "state")],
)
def test_refusals(prfs, options, cause):
    assert cause in prfs(f"compile x -i x=u3 --error 0.1 {options}").error
