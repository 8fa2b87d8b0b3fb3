import json
import shutil
import sys
from pathlib import Path

import pytest
import sympy
from qualtran.bloqs.arithmetic import Product

from bloqs.arithmetic.words.multiply import Square
from bloqs.stages.rotations import PhaseGates
from prfs_qualtran import Instance, circuit_gen, export, keygen
from prfs_qualtran.exporting import qasm

SMALL = "export -n 2 -m 1 --lambda 4 --precompute -o out"
BLOQ = circuit_gen(keygen(n=2, m=1, lam=4, seed=1), precompute=True)


@pytest.mark.parametrize("format", ["qasm", "cirq"])
def test_a_circuit_is_private_and_comes_with_a_warning(prfs, format):
    Path("out").write_text("old")
    Path("out").chmod(0o644)
    outcome = prfs(f"{SMALL} --format {format} --seed 1")
    assert (outcome.status, outcome.out) == (0, "")
    assert "contains its key" in outcome.err
    assert "fresh key" not in outcome.err
    assert Path("out").stat().st_mode & 0o777 == 0o600
    export(BLOQ, "same", format=format)
    assert Path("out").read_text() == Path("same").read_text()
    assert "fresh key, which is not kept" in prfs(f"{SMALL} --format {format}").err


@pytest.mark.parametrize("format", ["qref", "logical-counts"])
def test_counts_need_no_key(prfs, format):
    outcome = prfs(f"{SMALL} --format {format} --json")
    assert (outcome.json["contains_key"], outcome.err) == (False, "")
    assert json.loads(Path("out").read_text())
    black_box = prfs(f"export -n 2 --lambda 4 --prf oracle --format {format} -o out")
    assert black_box.status == 0
    assert "left out" in black_box.err


def test_the_options_reach_the_file(prfs):
    assert prfs(f"{SMALL} --seed 1 --input 1 --synthesize").status == 0
    text = Path("out").read_text()
    assert "tdg state" in text
    assert "inp" not in text
    assert "p(" not in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SMALL} --format qasm2", "use qasm, cirq, qref or logical-counts"),
        (f"{SMALL} --max-bytes 1000", "over the limit of 1000 bytes: raise --max-bytes"),
        (f"{SMALL} --max-bytes 0", "--max-bytes '0' is too small"),
        (f"{SMALL} --max-bytes much", "--max-bytes"),
        (f"{SMALL} --input 2", "out of range"),
        (f"{SMALL}/deeper", "there is no directory"),
        ("export -n 2 --lambda 4 --json -o /dev/stdout", "leave one out"),
        ("export -n 2 --lambda 4 --prf oracle -o out", "black box with no gates"),
        ("export -n 32 -m 32 --lambda 128 --as-printed -o out", "as qasm takes more than"),
        ("export -n 32 -m 32 --lambda 128 --as-printed --format cirq -o out", "takes more than"),
        ("export -n 8 --lambda 64 -o out", "as qasm takes up to"),
    ],
)
def test_refusals_leave_no_file(prfs, line, words):
    assert words in prfs(line).error
    assert not list(Path().iterdir())


def test_a_key_file_is_never_replaced(prfs):
    prfs("keygen -n 2 --lambda 4 -o key.json")
    before = Path("key.json").read_bytes()
    assert "is a key file" in prfs("export --key key.json --precompute -o key.json").error
    assert Path("key.json").read_bytes() == before


def test_a_full_disk_is_noticed_first(prfs, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    assert "the disk has 100 bytes free" in prfs(SMALL).error


@pytest.mark.parametrize("line", [SMALL, "estimate -n 2 --lambda 4"])
def test_a_missing_extra_names_its_install_command(prfs, monkeypatch, line):
    monkeypatch.setitem(sys.modules, "pygridsynth.gridsynth", None)
    assert "pip install '.[synthesis]'" in prfs(f"{line} --synthesize").error


@pytest.mark.parametrize("format", ["qasm", "cirq"])
@pytest.mark.parametrize("synthesize", [False, True])
def test_the_size_check_is_a_close_upper_bound(tmp_path, format, synthesize):
    path, options = tmp_path / "out", {"format": format, "synthesize": synthesize}
    export(BLOQ, path, **options)
    size = path.stat().st_size
    export(BLOQ, path, max_bytes=size * 5 // 4, **options)
    with pytest.raises(ValueError, match="over the limit"):
        export(BLOQ, path, max_bytes=size - 1, **options)


def test_an_interruption_keeps_the_earlier_file(tmp_path, monkeypatch):
    def interrupted(circuit, words):
        yield "OPENQASM 3.0;\n"
        raise KeyboardInterrupt

    monkeypatch.setattr(qasm, "pieces", interrupted)
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        export(BLOQ, tmp_path / "out")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("format", ["qasm", "cirq"])
@pytest.mark.parametrize(
    ("bloq", "words"),
    [
        (circuit_gen(Instance(n=1, lam=2)), "stand-in key"),
        (Product(2, 2), "no decomposition into gates"),
        (Square(3), "such as XorInto"),
        (PhaseGates(sympy.Symbol("b")), "symbolic"),
    ],
    ids=["no key", "no gates", "creates a register", "symbolic"],
)
def test_a_bloq_that_has_no_flat_circuit_is_refused(tmp_path, format, bloq, words):
    with pytest.raises(ValueError, match=words):
        export(bloq, tmp_path / "out", format=format)
    assert not list(tmp_path.iterdir())


def test_the_depth_level_is_private_and_has_no_work_qubit(prfs):
    outcome = prfs("export -n 2 -m 1 --lambda 4 --construction polar --depth Level -o out --json")
    assert (outcome.json["depth"], outcome.json["contains_key"]) == ("level", True)
    assert "its key's states" in outcome.err
    assert Path("out").stat().st_mode & 0o777 == 0o600
    assert "work" not in Path("out").read_text()
    assert "use gate, level or state" in prfs(f"{SMALL} --depth stage").error


def test_the_format_is_named_and_a_misleading_ending_gets_a_warning(prfs):
    outcome = prfs(f"{SMALL}.JSON")
    assert "in the format qasm" in outcome.err
    assert "holds OpenQASM 3, not JSON" in outcome.err
    assert "holds JSON in the format qref" in prfs(f"{SMALL}.qasm --format qref").err
    assert "holds" not in prfs(f"{SMALL}.qasm").err + prfs(f"{SMALL}.json --format cirq").err


def test_tiny_angles_and_long_files_get_a_warning(prfs, monkeypatch):
    line = "export -n 1 --lambda 112 --construction polar --precompute -o out"
    assert "the QDK reads angles of π/2^53" in (err := prfs(line).err)
    assert "Qiskit's importer" not in err
    monkeypatch.setattr("prfs_qualtran.exporting.cautions._MANY_LINES", 100)
    err, lines = prfs(SMALL).err, Path("out").read_text().splitlines()[2:]
    gates = [line for line in lines if not line.startswith(("qubit", "bit"))]
    assert f"has over {len(gates)} lines, and Qiskit's importer" in err
