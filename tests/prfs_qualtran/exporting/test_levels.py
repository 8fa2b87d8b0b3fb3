import cirq
import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator
from qualtran import CtrlSpec, QUInt

from bloqs.arithmetic import Add
from bloqs.oracles import Table
from bloqs.stages import TreeState
from prfs_qualtran import circuit_gen, export, keygen, simulate, to_cirq
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.exporting import levels
from prfs_qualtran.subjects import examine
from tests.prfs_qualtran.exporting.outside_tools import distance, run_on_qdk

POLAR = circuit_gen(keygen(n=2, m=1, lam=80, construction="polar", seed=1))


@pytest.fixture
def text(tmp_path):
    def written(bloq, **options):
        export(bloq, tmp_path / "levels", depth="level", **options)
        return (tmp_path / "levels").read_text()

    return written


def big_endian_unitary(circuit):
    return Operator(circuit).reverse_qargs().data


@pytest.mark.parametrize(
    "construction", [name for name in CONSTRUCTIONS if CONSTRUCTIONS[name].level]
)
def test_qiskit_gets_the_ideal_state_of_every_input_with_no_phase(text, construction):
    lam = 80 if construction == "polar" else 2
    bloq = circuit_gen(keygen(n=4, m=2, lam=lam, construction=construction, seed=3))
    circuit = qasm3.loads(written := text(bloq))
    assert [(r.name, r.size) for r in circuit.qregs] == [("inp", 2), ("state", 4)]
    assert set(circuit.count_ops()) <= {"h", "ry", "rz", "p", "cx"}
    assert circuit.count_ops()["cx"] <= 2 ** (4 + 2 + 1)
    assert len(written) <= levels.most_bytes(examine(bloq), "qasm")
    unitary = big_endian_unitary(circuit)
    for x in range(4):
        expected = np.kron(np.eye(4)[x], simulate(bloq, engine="ideal", x=x))
        np.testing.assert_allclose(unitary[:, 16 * x], expected, atol=1e-11)


@pytest.mark.parametrize(
    "bloq",
    [
        POLAR,
        POLAR.controlled(CtrlSpec(QUInt(2), cvs=1)).adjoint(),
        circuit_gen(keygen(n=1, lam=8, construction="polar", seed=2)),
        circuit_gen(keygen(n=2, m=3, lam=1, construction="random-phase", seed=1), x=5).controlled(),
    ],
    ids=str,
)
def test_both_formats_hold_the_whole_unitary_of_the_gates(text, bloq):
    width = examine(bloq).width
    start = np.exp(1j * np.arange(1 << width) ** 2) / 2 ** (width / 2)
    expected = simulate(bloq, engine="gates", initial_state=start)
    np.testing.assert_allclose(
        big_endian_unitary(qasm3.loads(text(bloq))) @ start, expected, atol=1e-11
    )
    written = text(bloq, format="cirq")
    assert "prfs" not in written
    assert len(written) <= levels.most_bytes(examine(bloq), "cirq")
    circuit = cirq.read_json(json_text=written)
    np.testing.assert_allclose(circuit.unitary() @ start, expected, atol=1e-11)


def test_an_input_that_no_level_reads_keeps_its_qubit(text):
    bloq = TreeState(n=1, m=1, lam=1, oracle=Table([b"0"] * 8), angles=[None], phases="none")
    for circuit in (to_cirq(bloq), cirq.read_json(json_text=text(bloq, format="cirq"))):
        np.testing.assert_allclose(circuit.unitary(), np.kron(np.eye(2), cirq.unitary(cirq.H)))


def test_the_qdk_runs_it(text):
    state = run_on_qdk(text(POLAR), superposed=["inp"])
    assert distance(state, simulate(POLAR, engine="ideal")) < 1e-9


def test_ten_qubits_keep_their_precision_and_their_count_of_cnots(text):
    bloq = circuit_gen(keygen(n=6, m=4, lam=16, construction="polar", prf="table", seed=1))
    circuit = cirq.read_json(json_text=text(bloq, format="cirq"))
    assert sum(op.gate == cirq.CNOT for op in circuit.all_operations()) <= 2**11
    start = np.full(2**10, 2.0**-5, complex)
    found, expected = (c.final_state_vector(initial_state=start) for c in (circuit, to_cirq(bloq)))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("bloq", "options", "message"),
    [
        (Add(2), {}, "no levels"),
        (POLAR, {"format": "qref"}, "use qasm or cirq"),
        (POLAR, {"synthesize": True}, "do not synthesize"),
        (POLAR, {"max_bytes": 100}, "over the limit"),
        (circuit_gen(keygen(n=32, m=32, lam=128)), {}, "choose a smaller instance"),
    ],
)
def test_what_has_no_level_file_is_refused(text, bloq, options, message):
    with pytest.raises(ValueError, match=message):
        text(bloq, **options)
