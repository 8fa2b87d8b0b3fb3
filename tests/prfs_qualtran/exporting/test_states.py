from pathlib import Path

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import qasm3
from qiskit.quantum_info import Operator, Statevector

from bloqs.arithmetic import Add
from bloqs.stages import PostSelectedState
from prfs_qualtran import circuit_gen, export, keygen, simulate
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.cirq_circuits.multiplexors import preparing_gates
from prfs_qualtran.exporting import states
from prfs_qualtran.subjects import examine
from tests.prfs_qualtran.exporting.outside_tools import distance, run_on_qdk

POLAR = circuit_gen(keygen(n=2, m=1, lam=8, construction="polar", seed=1))
BATCH = "export -n 2 --lambda 8 --construction polar --depth state"


@pytest.fixture
def text(tmp_path):
    def written(bloq, format="qasm", **options):
        export(bloq, tmp_path / "state", depth="state", format=format, **options)
        content = (tmp_path / "state").read_text()
        assert len(content) <= states.most_bytes(examine(bloq), format)
        return content

    return written


def state_of(circuit):
    return Statevector(circuit).reverse_qargs().data


@pytest.mark.parametrize("n", [1, 2, 3, 6, 8])
def test_qiskit_gets_the_ideal_state_in_the_fewest_cnots(text, n):
    bloq = circuit_gen(keygen(n=n, lam=16, construction="polar", seed=n))
    circuit = qasm3.loads(text(bloq))
    assert [(r.name, r.size) for r in circuit.qregs] == [("state", n)]
    assert set(circuit.count_ops()) <= {"ry", "rz", "p", "cx"}
    assert circuit.count_ops().get("cx", 0) <= 2**n - n - 1
    np.testing.assert_allclose(state_of(circuit), simulate(bloq, engine="ideal"), atol=1e-12)


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_every_input_gets_its_state_with_no_phase(text, construction):
    key = keygen(n=2, m=2, lam=2, construction=construction, seed=3)
    circuit = qasm3.loads(written := text(bloq := circuit_gen(key)))
    assert [(r.name, r.size) for r in circuit.qregs] == [("inp", 2), ("state", 2)]
    assert circuit.count_ops()["cx"] <= 2**4 - 2 - 1
    assert ("after a success" in written) == (construction == "rejection")
    columns = Operator(circuit).reverse_qargs().data[:, ::4].T
    for x, column in enumerate(columns):
        ideal = simulate(bloq, engine="ideal", x=x)
        np.testing.assert_allclose(column, np.kron(np.eye(4)[x], ideal), atol=1e-12)
    np.testing.assert_allclose(
        state_of(qasm3.loads(text(circuit_gen(key, x=3)))), ideal, atol=1e-12
    )


@pytest.mark.parametrize("rows", [np.eye(8)[[5]], np.eye(4)[[0, 3]], -np.ones((1, 16)) / 4])
def test_states_with_empty_or_equal_branches(rows):
    qubits = cirq.LineQubit.range(rows.size.bit_length() - 1)
    unitary = cirq.Circuit(gate.on(qubits) for gate in preparing_gates(rows)).unitary()
    np.testing.assert_allclose(unitary[:, :: rows.shape[1]].sum(axis=1), rows.ravel(), atol=1e-12)


def test_every_reader_gets_a_heralded_state_that_has_no_definition(text):
    prs = circuit_gen(keygen(n=3, lam=2, construction="random-phase", seed=1))
    bloq = PostSelectedState(prs=prs, m=1, x=1)
    expected = simulate(prs, engine="ideal")[4:] * 2**0.5
    in_cirq = cirq.read_json(json_text=text(bloq, "cirq"))
    assert "after a success" in in_cirq.tags[0]
    for circuit in (in_cirq, circuit_from_qasm(text(bloq))):
        assert abs(np.vdot(circuit.final_state_vector(), expected)) == pytest.approx(1, abs=1e-12)
    assert distance(run_on_qdk(text(bloq)), expected) < 1e-9


@pytest.mark.parametrize(
    ("bloq", "options", "message"),
    [
        (Add(2), {}, "needs a generator"),
        (POLAR.adjoint(), {}, "no adjoint or control"),
        (POLAR, {"format": "qref"}, "depth state, use qasm or cirq"),
        (POLAR, {"synthesize": True}, "do not synthesize"),
        (circuit_gen(keygen(n=32, m=32, lam=128)), {}, "choose a smaller instance"),
    ],
)
def test_what_has_no_state_file_is_refused(text, bloq, options, message):
    with pytest.raises(ValueError, match=message):
        text(bloq, **options)


def test_a_batch_has_the_keys_that_stats_samples(prfs):
    files = prfs(f"{BATCH} --seed 5 --keys 11 -o s.qasm --json").json["files"]
    assert files == sorted(map(str, Path().iterdir())) == [f"s-{i:02}.qasm" for i in range(11)]
    for index in (0, 10):
        key = keygen(n=2, lam=8, construction="polar", seed=5 * 2**32 + index)
        ideal = simulate(circuit_gen(key), engine="ideal")
        np.testing.assert_allclose(state_of(qasm3.load(files[index])), ideal, atol=1e-12)
    assert prfs(f"{BATCH} --keys 2 -o fresh.json").err.count("not JSON") == 1
    assert Path("fresh-0.json").read_text() != Path("fresh-1.json").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--keys 0", "--keys = 0"),
        ("--keys 2 --depth level", "needs --depth state"),
        ("--keys 2 --key s-2.qasm", "contradicts --key"),
        ("--keys 2 -o /dev/stdout", "a file for each key"),
        ("--keys 2 --max-bytes 1000", "2 files take up to"),
        ("--keys 3", "is a key file"),
    ],
)
def test_a_batch_is_refused_before_its_first_file(prfs, options, message):
    keygen(n=2, lam=8, construction="polar").save("s-2.qasm")
    assert message in prfs(f"{BATCH} -o s.qasm {options}").error
    assert list(Path().iterdir()) == [Path("s-2.qasm")]
