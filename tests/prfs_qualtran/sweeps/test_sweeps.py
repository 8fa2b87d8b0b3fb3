import csv
import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import matplotlib.image
import matplotlib.pyplot
import numpy as np
import pytest

from prfs_qualtran import Instance, circuit_gen, estimate, sweep
from prfs_qualtran.sweeps import grid

GRID = {"n": [1, 2, 3], "lam": [4, 6], "constructions": "polar", "prfs": "oracle"}
LINE = "sweep -n 1:3 --lambda 4,6 --construction polar --prf oracle"
BOTH_FORMATS = pytest.mark.parametrize("name", ["rows.csv", "rows.json"])


@pytest.fixture(autouse=True)
def empty_directory(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def estimated(monkeypatch):
    """The (n, λ) of each estimate that a sweep makes."""
    made = []

    def watched(bloq):
        made.append((bloq.n, bloq.lam))
        return estimate(bloq)

    monkeypatch.setattr(grid, "estimate", watched)
    return made


def stored(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file)) if name.endswith(".csv") else json.load(file)["rows"]


def uninterrupted(name):
    sweep(**GRID, output=f"whole-{name}")
    return Path(f"whole-{name}").read_bytes()


def test_each_row_is_an_estimate():
    rows = sweep(
        n=np.array([2, 1, 2]),
        m=range(2),
        lam=4,
        constructions=["binary-phase", "polar"],
        prfs=["table", "chacha20"],
        precompute=True,
        queries=2**70,
    )
    points = itertools.product(["polar", "binary-phase"], ["chacha20", "table"], [1, 2], [0, 1])
    for row, (construction, prf, n, m) in zip(rows, points, strict=True):
        instance = Instance(n=n, m=m, lam=4, construction=construction, prf=prf)
        alone = estimate(circuit_gen(instance, precompute=True), queries=2**70).as_dict()
        expected = alone | alone["instance"] | {"version": row["version"]}
        assert row == {name: expected.get(name) for name in grid.COLUMNS}
        assert all(type(row[name]) is int for name in (*grid.SIZES, *grid.COUNTS, "queries"))


def test_the_table_the_files_and_the_json_agree(prfs):
    rows = prfs(LINE, "--json").json["rows"]
    assert rows == sweep(**GRID)
    assert prfs(LINE, "-o", "rows.json").out == "Wrote rows.json: 6 rows\n"
    assert stored("rows.json") == rows
    assert prfs(LINE, "-o", "rows.csv", "--json").json["rows"] == rows
    lines = prfs(LINE).out.splitlines()
    for row, cells, line in zip(rows, stored("rows.csv"), lines[1:7], strict=True):
        assert all(cells[name] == str(row[name]) for name in grid.COUNTS)
        assert float(cells["trace_distance_bound"]) == row["trace_distance_bound"]
        assert line.split()[5] == f"{row['toffoli']:,}"
    assert "black box" in lines[-1]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("16,4,8,4", [4, 8, 16]),
        ("0:2", [0, 1, 2]),
        ("8:32:8", [8, 16, 24, 32]),
        ("8:30:8", [8, 16, 24]),
        ("0,2:16:x2", [0, 2, 4, 8, 16]),
        ("1:26:*3", [1, 3, 9]),
        ("0x10 -m 3", [3, 16]),
    ],
)
def test_lists_and_ranges(prfs, text, values):
    line = f"sweep -n 1 --lambda 1 --construction binary-phase --prf oracle --json -m {text}"
    assert [row["m"] for row in prfs(line).json["rows"]] == values


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-n 8:4", "smaller end first"),
        ("-n 1:99999999999999", "over 10,000 values"),
        ("-n 1:8:0", "never advances"),
        ("-n 1:8:x1", "never advances"),
        ("-n 1 -m 0:8:x2", "never advances"),
        ("-n 1:", "not a range"),
        ("-n 1,,2", "whole number"),
        ("-n 1,129", "n = 129 is too large for paper"),
        ("-n 1,16 --prf table", "table of 2^17"),
        ("-n 1:100 -m 0:100", "10,100 instances"),
        ("-n 1 --construction all,haar", "'haar'"),
        ("-n 1 --prf all --precompute", "black-box"),
        ("-n 1 --queries 0", "queries = 0"),
        ("-n 1 --prf all --schedule", "no gates to schedule"),
        ("-n 1 --jobs 0", "jobs"),
        ("-n 1 --advantage 0.1", "either --lambda"),
        ("-n 1 --max-qubits 0,9", "max_qubits = 0"),
        ("-n 1 -o rows.xlsx", ".csv or .json"),
        ("-n 1 -o missing/rows.csv", "no directory"),
        ("-n 1 --plot cost.gif", ".svg, .png or .pdf"),
        ("-n 1 --plot missing/cost.svg", "no directory"),
    ],
)
def test_everything_is_checked_before_any_work(prfs, estimated, flags, cause):
    assert cause in prfs(f"sweep --lambda 4 -o rows.csv {flags}").error
    assert not estimated
    assert not os.listdir()


def test_python_refuses_endless_empty_and_fractional_sizes():
    with pytest.raises(ValueError, match="over 10,000 values"):
        sweep(n=itertools.count(1), lam=4)
    with pytest.raises(ValueError, match="no values"):
        sweep(n=[], lam=4)
    with pytest.raises(TypeError, match="integer"):
        sweep(n=[1.5], lam=4)


@BOTH_FORMATS
def test_an_interrupt_in_the_middle_of_a_write_loses_no_saved_row(monkeypatch, estimated, name):
    replace = os.replace

    def interrupted(draft, final):
        if len(estimated) == 4:
            raise KeyboardInterrupt
        replace(draft, final)
        assert len(stored(name)) == len(estimated)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", interrupted)
        sweep(**GRID, output=name)
    assert len(stored(name)) == 3
    estimated.clear()
    rows = sweep(**GRID, output=name)
    assert estimated == [(2, 6), (3, 4), (3, 6)]
    assert rows == sweep(**GRID)
    assert Path(name).read_bytes() == uninterrupted(name)


def test_ctrl_c_says_how_to_resume(prfs, monkeypatch):
    def interrupted(bloq):
        raise KeyboardInterrupt

    monkeypatch.setattr(grid, "estimate", interrupted)
    outcome = prfs(LINE, "-o", "rows.csv")
    assert outcome.status == 130
    assert "rows.csv. Run the same command again" in outcome.err


def test_a_killed_sweep_resumes(prfs, estimated):
    line = "sweep -n 1 -m 0:299 --lambda 1 --construction binary-phase --prf oracle -o rows.json"
    command = [sys.executable, "-m", "prfs_qualtran", *line.split()]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        # Each look parses the file, so it must be valid whenever it exists.
        while process.poll() is None and not (os.path.exists("rows.json") and stored("rows.json")):
            time.sleep(0.002)
        process.kill()
    saved = len(stored("rows.json"))
    assert prfs(line).status == 0
    assert 0 < saved == 300 - len(estimated)
    assert [row["m"] for row in stored("rows.json")] == list(range(300))


@BOTH_FORMATS
def test_a_wider_grid_computes_only_what_is_new(estimated, name):
    sweep(**GRID | {"n": [3, 1]}, output=name)
    estimated.clear()
    sweep(**GRID, output=name)
    assert estimated == [(2, 4), (2, 6)]
    assert Path(name).read_bytes() == uninterrupted(name)


def test_a_csv_cut_anywhere_in_its_last_row_resumes():
    whole = uninterrupted("rows.csv")
    for end in range(whole.rindex(b"polar"), len(whole)):
        Path("rows.csv").write_bytes(whole[:end])
        sweep(**GRID, output="rows.csv")
        assert Path("rows.csv").read_bytes() == whole


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_csv_that_a_spreadsheet_saved_resumes(estimated, encoding):
    whole = uninterrupted("rows.csv")
    header, *rows = csv.reader(whole.decode().replace("false", "FALSE").splitlines())
    for row in rows:
        row[header.index("trace_distance_bound")] = "3.1E-01"
    rows[0][header.index("clifford")] = "123456789012345000"
    with open("rows.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([header, *rows[::-1], [""] * len(header)])
    estimated.clear()
    sweep(**GRID, output="rows.csv")
    assert estimated == [(1, 4)]
    assert Path("rows.csv").read_bytes() == whole


@BOTH_FORMATS
def test_counts_beyond_a_float_survive_a_resume(name):
    clifford = sweep(**GRID, output=name)[-1]["clifford"]
    long = 2**80 * 10
    Path(name).write_text(Path(name).read_text().replace(f"{clifford},", f"{long},"))
    assert sweep(**GRID, output=name)[-1]["clifford"] == long


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("rows.csv", lambda text: "name,age\nx,1\n", "first line"),
        ("rows.csv", lambda text: "notes", "first line"),
        ("rows.csv", lambda text: "PK\x03\x04" + text, "saved as CSV"),
        ("rows.csv", lambda text: "\xff\xfea", "UTF-16-LE text is damaged"),
        ("rows.csv", lambda text: text.replace("clifford,", "c,"), "lacks the column clifford"),
        ("rows.csv", lambda text: text.replace("form,", "N,"), "two of its columns are called 'n'"),
        ("rows.csv", lambda text: text.replace("polar", '"polar', 1), "line 2 is not valid CSV"),
        ("rows.csv", lambda text: text.replace("polar", "polr"), "line 2, unknown construction"),
        ("rows.csv", lambda text: text.replace(",1,0,4,", ",1,0,4,about "), "qubits = 'about "),
        ("rows.csv", lambda text: text.replace(",1,0,4,", ",one,0,4,"), "n = 'one'"),
        ("rows.csv", lambda text: text.replace("polar", "paper"), "lean or as-printed"),
        ("rows.csv", lambda text: text.replace("oracle,1,0,4,", "oracle,1,0,"), "22 cells"),
        ("rows.csv", lambda text: text.replace("oracle,1,0,6,", "oracle,1,0,4,"), "contradicts"),
        ("rows.json", lambda text: text.replace("false", "true"), "precompute = 'true'"),
        ("rows.json", lambda text: text[:-9], "not valid JSON"),
        ("rows.json", lambda text: '{"notes": "mine"}', "a sweep's rows"),
        ("rows.json", lambda text: text.replace('"clifford":', '"c":'), "row 1, it lacks clifford"),
    ],
)
def test_another_file_is_left_alone(prfs, name, damage, cause):
    content = damage(uninterrupted(name).decode()).encode("latin-1")
    Path(name).write_bytes(content)
    message = prfs(
        LINE, "--construction", "paper" if "lean" in cause else "polar", "-o", name
    ).error
    assert cause in message
    assert "remove" not in message
    assert Path(name).read_bytes() == content


@BOTH_FORMATS
def test_rows_of_another_sweep_are_neither_mixed_nor_lost(prfs, name):
    content = uninterrupted(name)
    Path(name).write_bytes(content)
    assert "queries = '1'" in prfs(LINE, "-o", name, "--queries", 2).error
    assert "outside this grid" in prfs(LINE.replace("1:3", "2:4"), "-o", name).error
    assert Path(name).read_bytes() == content


def test_a_file_that_changes_under_a_sweep_is_left_alone(monkeypatch):
    def meddling(bloq):
        Path("rows.csv").write_text("mine")
        return estimate(bloq)

    monkeypatch.setattr(grid, "estimate", meddling)
    with pytest.raises(ValueError, match="changed while the sweep ran"):
        sweep(**GRID, output="rows.csv")
    assert Path("rows.csv").read_text() == "mine"


class LastFirst(Executor):
    """Holds the six tasks of the grid, then finishes them in reverse."""

    def __init__(self):
        self.held = []

    def submit(self, function, task):
        self.held.append((Future(), task))
        if len(self.held) == 6:
            for future, held in reversed(self.held):
                future.set_result(function(held))
        return self.held[-1][0]


def test_the_file_does_not_depend_on_the_workers(prfs):
    assert sweep(**GRID, output="reversed.csv", executor=LastFirst()) == sweep(**GRID)
    assert prfs(LINE, "-o", "pool.csv", "--jobs", 2).status == 0
    whole = uninterrupted("rows.csv")
    assert Path("reversed.csv").read_bytes() == Path("pool.csv").read_bytes() == whole


def test_plots_leave_matplotlib_as_it_was(prfs):
    before = matplotlib.rcParams.copy(), matplotlib.pyplot.get_fignums()
    assert prfs(LINE, "--construction", "binary-phase", "--plot", "cost.svg").status == 0
    sweep(**GRID | {"n": 1, "lam": 4}, plot="point.PNG")
    assert (matplotlib.rcParams.copy(), matplotlib.pyplot.get_fignums()) == before
    assert ElementTree.parse("cost.svg").getroot().tag.endswith("svg")
    text = Path("cost.svg").read_text(encoding="utf-8")
    for label in ("polar, oracle", "binary-phase, oracle", "n, output qubits", "λ, security"):
        assert label in text
    assert matplotlib.image.imread("point.PNG").std() > 0


def test_a_file_stored_by_an_earlier_release_resumes_whole(prfs):
    stored = (
        "construction,prf,n,m,lambda,qubits,toffoli,t_gates,rotations,clifford,measurements,"
        "t_count,trace_distance_bound,queries,precompute,version\n"
        "polar,chacha20,1,0,8,900,50000,2,20,400000,49000,200700,0.06640625,1,false,0.0.1\n"
    )
    Path("rows.csv").write_text(stored)
    old, new = prfs("sweep -n 1,2 --lambda 8 --construction polar -o rows.csv --json").json["rows"]
    assert Path("rows.csv").read_text().startswith(stored)
    assert (old["toffoli"], old["version"]) == (50000, "0.0.1")
    assert new["version"] != "0.0.1"
