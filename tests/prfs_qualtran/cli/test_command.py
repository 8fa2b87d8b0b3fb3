import json
import os
import subprocess
import sys

import numpy as np
import pytest

from prfs_qualtran import Key, circuit_gen, estimate, simulate

SMALL = "-n 2 -m 1 --lambda 6 --construction polar"
COUNTS = ["qubits", "toffoli", "t_gates", "rotations", "clifford", "measurements", "t_count"]


def amplitudes(outcome):
    return np.array([complex(*pair) for pair in outcome.json["amplitudes"]])


def test_a_key_file_is_costed_and_simulated(prfs, tmp_path):
    assert prfs(f"keygen {SMALL} -o key.json").status == 0
    assert (tmp_path / "key.json").stat().st_mode & 0o777 == 0o600
    bloq = circuit_gen(Key.load("key.json"))
    fields = prfs("estimate --key key.json --json").json
    assert fields == json.loads(json.dumps(estimate(bloq).as_dict()))
    assert all(type(fields[name]) is int for name in COUNTS)
    assert np.array_equal(amplitudes(prfs("simulate --key key.json --json")), simulate(bloq))
    for text in ("1", "0x1", "0b1"):
        state = amplitudes(prfs(f"simulate --key key.json --input {text} --json"))
        assert np.array_equal(state, simulate(bloq, x=1))


def test_an_existing_key_file_is_kept(prfs, tmp_path):
    (tmp_path / "key.json").write_text("precious")
    assert "key.json" in prfs(f"keygen {SMALL} -o key.json").error
    assert (tmp_path / "key.json").read_text() == "precious"


def test_a_seed_repeats_and_says_what_it_is_for(prfs):
    assert "demonstrations" in prfs(f"keygen {SMALL} --seed 7 -o key.json").err
    assert prfs("simulate --key key.json").out == prfs(f"simulate {SMALL} --seed 7").out
    first, second = prfs(f"simulate {SMALL}"), prfs(f"simulate {SMALL}")
    assert first.out != second.out
    assert "fresh key" in first.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("estimate -n 0 --lambda 8", ["n = 0", "use 1 to"]),
        ("estimate -n 2 -m -1 --lambda 8", ["m = -1", "use 0 to"]),
        ("estimate -n 129 --lambda 8", ["n = 129", "polar"]),
        ("estimate -n two --lambda 8", ["-n", "two"]),
        ("estimate -n 2", ["--lambda"]),
        ("estimate -n 2 --lambda 8 --construction haar", ["haar", "polar"]),
        ("estimate -n 2 --lambda 8 --prf aes", ["aes", "chacha20"]),
        ("estimate -n 20 --lambda 8 --prf table", ["2^16"]),
        ("estimate -n 8 -m 7 --lambda 256 --prf table --as-printed", ["table", "lower n"]),
        ("estimate -n 2 --lambda 8 --queries 0", ["queries = 0"]),
        ("estimate -n 2 --lambda 8 --queries 0.5 --construction binary-phase", ["queries"]),
        ("estimate -n 2 --lambda 8 --prf oracle --precompute", ["black-box"]),
        ("estimate --key absent.json", ["absent.json"]),
        ("estimate --key key.json -n 3", ["-n 3", "contradicts"]),
        ("estimate --key key.json --seed 1", ["--seed", "contradicts"]),
        ("estimate --colour", ["--colour"]),
        ("simulate --key key.json --input 2", ["x = 2", "use 0 to 1"]),
        ("simulate --key key.json --engine fast", ["fast", "gates"]),
        ("simulate -n 2 --lambda 8 --prf oracle", ["black box", "chacha20"]),
        ("simulate -n 64 -m 64 --lambda 256", ["128 qubits", "give one input"]),
        ("simulate -n 48 --lambda 256 --engine gates", ["48 qubits", "lower n"]),
        ("simulate -n 512 -m 4096 --lambda 9 --construction polar --engine ideal", ["memory"]),
    ],
)
def test_bad_input_gets_one_line(prfs, line, words):
    prfs(f"keygen {SMALL} -o key.json")
    message = prfs(line).error
    assert [word for word in words if word not in message] == []


def test_options_that_repeat_the_key_file_are_fine(prfs):
    prfs(f"keygen {SMALL} -o key.json")
    assert prfs(f"estimate --key key.json {SMALL}").out == prfs("estimate --key key.json").out


def test_help_needs_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "prfs_qualtran", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "estimate" in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"qualtran", "cirq", "sympy", "numpy", "numba", "matplotlib"}


def test_long_work_shows_progress_on_standard_error(prfs, monkeypatch):
    monkeypatch.setattr("prfs_qualtran.cli.output._QUIET_SECONDS", 0)
    outcome = prfs(f"simulate {SMALL} --seed 1 --engine gates --json")
    assert "running gates" in outcome.err
    assert len(outcome.json["amplitudes"]) == 8
    assert not set(outcome.err) & {"\r", "\x1b"}


def test_a_dash_is_no_file_name(prfs, tmp_path):
    assert "/dev/stdout" in prfs(f"keygen {SMALL} -o -").error
    assert not list(tmp_path.iterdir())


def in_a_process(line, **options):
    command = [sys.executable, "-m", "prfs_qualtran", *line.split()]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


def test_a_key_can_be_piped_and_symbols_are_spelled_out_in_ascii():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = in_a_process(f"keygen {SMALL} -o /dev/stdout", stdout=subprocess.PIPE, env=environment)
    assert json.loads(done.stdout)["lambda"] == 6
    assert "lambda = 6" in done.stderr


@pytest.mark.parametrize("n", [1, 12])
def test_a_closed_pipe_is_not_a_fault(n):
    reader, writer = os.pipe()
    os.close(reader)
    done = in_a_process(
        f"simulate -n {n} --lambda 1 --construction binary-phase --seed 1", stdout=writer
    )
    os.close(writer)
    assert (done.returncode, "Traceback" in done.stderr) == (141, False)


@pytest.mark.skipif(
    not os.path.exists("/dev/full"), reason="there is no device that is always full"
)
@pytest.mark.parametrize("line", ["--version", "estimate --help"])
def test_a_full_standard_output_is_named(line):
    with open("/dev/full", "w") as full:
        done = in_a_process(line, stdout=full)
    assert done.returncode == 2
    assert done.stderr == "Error: cannot write standard output: no space left on device\n"
