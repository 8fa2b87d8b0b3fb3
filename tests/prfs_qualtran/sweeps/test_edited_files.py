"""A sweep's file after a spreadsheet, an editor or an earlier release has had it."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from prfs_qualtran import Instance, circuit_gen, estimate, sweep
from prfs_qualtran.sweeps import grid

SMALL = {"lam": 4, "construction": "polar", "prf": "oracle", "output": "rows.csv"}
RELEASE = Path(__file__).parents[2] / "release" / "0.1.0"


@pytest.fixture(autouse=True)
def computed(monkeypatch, tmp_path):
    """The points that sweeps have estimated, in an empty directory."""
    monkeypatch.chdir(tmp_path)
    points, estimated = [], grid.Settings.estimated

    def watched(settings, point):
        points.append(point)
        return estimated(settings, point)

    monkeypatch.setattr(grid.Settings, "estimated", watched)
    return points


def save(table, encoding="utf-8", **dialect):
    with open("rows.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(table)


def load(encoding="utf-8", **dialect):
    return list(csv.reader(io.StringIO(Path("rows.csv").read_bytes().decode(encoding)), **dialect))


def edit(row, **cells):
    table = load()
    for name, cell in cells.items():
        table[row][table[0].index(name)] = cell
    save(table)


@pytest.mark.parametrize(
    ("encoding", "delimiter"),
    [("utf-8-sig", ","), ("cp1252", ";"), ("utf-16", "\t"), ("utf-16-be", ";")],
)
def test_all_that_the_user_added_is_kept(computed, encoding, delimiter):
    whole = sweep(n=[1, 2, 3, 4], **SMALL | {"output": None})
    sweep(n=[1, 3], **SMALL)
    header, first, third = ([cell.upper() for cell in line[::-1]] for line in load())
    notes = ['café, "au lait"; two\r\nlines', "=B2*2"]
    title, remark = ["Costs für a talk"], ["", "so far so good"]
    total = ["Total", *("12" if name in ("N", "TOFFOLI") else "" for name in header)]
    table = [title, ["Notes", *header], [notes[0], *first], remark, [notes[1], *third, "!"], total]
    save(table, encoding, delimiter=delimiter)
    saved = Path("rows.csv").read_bytes()
    computed.clear()
    assert sweep(n=[1, 3], **SMALL) == whole[::2]
    assert Path("rows.csv").read_bytes() == saved

    assert sweep(n=[1, 2, 3, 4], **SMALL) == whole == sweep(n=[1, 2, 3, 4], **SMALL)
    assert [point.instance.n for point in computed] == [2, 4]
    assert Path("rows.csv").read_bytes()[:20] == saved[:20]
    top, heading, one, under, two, three, four, last = load(encoding, delimiter=delimiter)
    assert (top, heading, under, last) == (title, ["Notes", *header, ""], remark, total)
    lines = (one, two, three, four)
    assert [(line[0], line[-1]) for line in lines] == [
        (notes[0], ""),
        ("", ""),
        (notes[1], "!"),
        ("", ""),
    ]
    assert [int(line[heading.index("TOFFOLI")]) for line in lines] == [r["toffoli"] for r in whole]


def test_a_german_spreadsheet_keeps_its_decimal_comma(computed):
    options = SMALL | {"lam": None, "advantage": 2**-10 / 3, "queries": 2**40, "n": 1}
    (row,) = sweep(**options)
    grouped = f"{row['clifford']:,}".replace(",", ".")
    edit(1, advantage="3,26E-04", queries="1,09951E+12", precompute="FALSCH", clifford=grouped)
    save(load(), delimiter=";")
    assert sweep(**options | {"n": [1, 2]})[0] == row
    assert len(computed) == 2
    header, *lines = load(delimiter=";")
    assert all(line[header.index("advantage")].startswith("0,00032552") for line in lines)
    with pytest.raises(ValueError, match="outside this grid"):
        sweep(**options | {"n": [1, 2], "advantage": 3.3e-4})


@pytest.mark.parametrize(
    "cell", ["1.3E+11", "1,3E+11", "130000000000", "130000000000.0", "900.000", "####", ""]
)
def test_a_count_that_may_have_been_rounded_is_computed_again(computed, cell):
    rows = sweep(n=[1, 2], **SMALL)
    edit(1, toffoli=cell)
    save([[*line, f"note {index}"] for index, line in enumerate(load())])
    assert sweep(n=[1, 2], **SMALL) == rows
    assert [point.instance.n for point in computed] == [1, 2, 1]
    assert [line[-1] for line in load()] == ["note 0", "note 1", "note 2"]
    assert str(rows[0]["toffoli"]) in load()[1]


@pytest.mark.parametrize("cell", ["1,234,567", "1 234 567", "1234567.0", "1.234.567,00"])
def test_a_formatted_count_is_read(cell):
    sweep(n=1, **SMALL)
    edit(1, toffoli=cell)
    assert sweep(n=1, **SMALL)[0]["toffoli"] == 1234567


def test_json_keeps_added_fields(computed):
    options, file = SMALL | {"output": "rows.json"}, Path("rows.json")
    (row,) = sweep(n=2, **options)
    mine = {"title": "λ", "rows": [{"note": [1]} | row, {"toffoli": 5}], "z": None}
    file.write_text(json.dumps(mine, indent=1), "utf-16")
    new, old = sweep(n=[1, 2], **options)
    assert (old, len(computed)) == (row, 2)
    assert json.loads(file.read_text()) == mine | {"rows": [new, *mine["rows"]]}


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
def test_released_rows_are_as_printed(prfs, computed, name):
    shutil.copy(RELEASE / name, name)
    released = "paper,polar,random-phase,binary-phase"
    line = f"sweep -n 1:2 -m 0:1 --lambda 4 --construction {released} --json -o {name}"
    old = prfs(line, "--as-printed").json["rows"]
    assert not computed
    assert Path(name).read_bytes() == (RELEASE / name).read_bytes()
    assert [row["form"] for row in old] == ["as-printed"] * 4 + [None] * 12

    outcome = prfs(line)
    both = outcome.json["rows"]
    assert "both forms" in outcome.err
    assert both[:4] + both[8:] == old
    assert [(point.instance.construction, point.as_printed) for point in computed] == [
        ("paper", False)
    ] * 4
    lean = estimate(circuit_gen(Instance(n=2, m=1, lam=4)))
    assert (both[7]["form"], both[7]["toffoli"]) == ("lean", lean.toffoli)
    assert Path(name).read_text().count("as-printed") == 4
    assert prfs(line).json["rows"] == both == prfs(line, "--as-printed").json["rows"]
    assert len(computed) == 4


def test_a_rounded_row_is_computed_again_in_its_own_form():
    Path("rows.csv").write_text("".join((RELEASE / "rows.csv").read_text().splitlines(True)[:2]))
    edit(1, toffoli="9.9E+05")
    printed, lean = sweep(n=1, lam=4, output="rows.csv")
    alone = estimate(circuit_gen(Instance(n=1, lam=4), as_printed=True))
    assert (printed["form"], printed["toffoli"]) == ("as-printed", alone.toffoli)
    assert lean["form"] == "lean"


def test_rows_whose_lambda_came_from_an_older_bound_stay_beside_the_new_ones(prfs):
    """Release 0.2.0 asked λ = 21 of polar here, and gave a baseline that λ and no bound."""
    header = (RELEASE.parent / "0.2.0" / "rows.csv").read_text().splitlines()[0]
    counts = "9,8,0,0,7,6,5"
    lines = [
        f"polar,oracle,16,0,21,{counts},{100 * 2**-10.5 + 2**-21},100,false,0.2.0,,0.08,,,",
        f"binary-phase,oracle,16,0,21,{counts},,100,false,0.2.0,,0.08,,,",
    ]
    Path("rows.csv").write_text("\n".join([header, *lines, ""]))
    line = "sweep -n 16 --queries 100 --advantage 0.08 --prf oracle --json -o rows.csv"
    rows = prfs(line, "--construction", "polar,binary-phase").json["rows"]
    assert [(row["lambda"], row["toffoli"] == 8) for row in rows] == [
        (15, False),
        (21, True),
        (15, False),
        (21, True),
    ]
    assert rows[1]["trace_distance_bound"] == pytest.approx(100 * 2**-10.5 + 2**-21)
    assert (rows[2]["trace_distance_bound"], rows[3]["trace_distance_bound"]) == (
        9900 / 2**16,
        None,
    )
    assert lines[1] in Path("rows.csv").read_text()
