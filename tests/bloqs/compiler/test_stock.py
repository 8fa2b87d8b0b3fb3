import math

import numpy as np
import pytest
import sympy
from qualtran import Adjoint, BloqBuilder, Controlled, CtrlSpec
from qualtran.bloqs import basic_gates as stock
from qualtran.bloqs.qft import QFTTextBook

from bloqs.compiler import as_circuit
from bloqs.compiler.dense import run_columns

GATES = [
    *(kind(angle) for kind in (stock.Rx, stock.Ry, stock.Rz) for angle in (0.3, -7.0, math.pi)),
    stock.XPowGate(0.3),
    stock.YPowGate(-1.3, global_shift=0.25),
    stock.ZPowGate(0.75),
    stock.SU2RotationGate(0.1, 0.2, 0.3, global_shift=0.4),
    stock.CRz(0.3),
    stock.YGate(),
    stock.CYGate(),
    stock.CHadamard(),
    QFTTextBook(3),
]


def by_gates(circuit):
    return run_columns(circuit, np.eye(1 << circuit.summary.entering, dtype=complex))


@pytest.mark.parametrize("bloq", GATES, ids=str)
def test_the_gates_have_qualtrans_matrix_with_its_global_phase(bloq):
    circuit, matrix = as_circuit(bloq), bloq.tensor_contract()
    controlled = np.kron(np.diag([1, 0]), np.eye(len(matrix))) + np.kron(np.diag([0, 1]), matrix)
    assert not circuit.summary.tally.opaque_calls
    assert np.allclose(by_gates(circuit), matrix)
    assert np.allclose(by_gates(circuit.adjoint()), matrix.conj().T)
    for form in (circuit.controlled(), as_circuit(bloq.controlled())):
        assert np.allclose(by_gates(form), controlled)
    assert np.allclose(
        circuit.controlled().decompose_bloq().flatten().tensor_contract(), controlled
    )


def test_two_controls():
    bloq = stock.Ry(0.3).controlled(CtrlSpec(cvs=[0, 1]))
    assert np.allclose(by_gates(as_circuit(bloq)), bloq.tensor_contract())


def test_states_in_the_x_basis_and_a_global_phase():
    bb = BloqBuilder()
    q = bb.add_register("q", 1)
    q, minus = bb.add(stock.CNOT(), ctrl=q, target=bb.add(stock.MinusState()))
    bb.add(stock.MinusEffect(), q=minus)
    bb.add(stock.PlusEffect(), q=bb.add(stock.PlusState()))
    bb.add(stock.GlobalPhase(exponent=0.3))
    circuit = as_circuit(bb.finalize(q=q))
    assert np.allclose(by_gates(circuit), np.exp(0.3j * np.pi) * np.diag([1, -1]))
    assert circuit.summary.qubits == 2


@pytest.mark.parametrize(
    ("angle", "t_gates", "rotations"),
    [(math.pi / 2, 0, 0), (3 * math.pi / 4, 1, 0), (sympy.pi / 4, 1, 0), (1e-300, 0, 1)],
)
def test_only_a_multiple_of_a_quarter_of_pi_is_no_rotation(angle, t_gates, rotations):
    tally = as_circuit(stock.Rz(angle)).summary.tally
    assert (tally.t_gates, tally.rotations) == (t_gates, rotations)


@pytest.mark.parametrize(("angle", "cause"), [(sympy.Symbol("a"), "symbolic"), (math.inf, "real")])
def test_an_angle_must_be_a_number(angle, cause):
    with pytest.raises(ValueError, match=cause):
        _ = as_circuit(stock.Rz(angle)).summary


@pytest.mark.parametrize(("gate", "toffolis"), [(stock.XGate(), 1), (stock.Ry(0.3), 2)])
def test_qualtrans_wrappers_may_be_nested(gate, toffolis):
    nested = Controlled(Adjoint(Controlled(gate, CtrlSpec(cvs=0))), CtrlSpec())
    expected = np.eye(8, dtype=complex)
    expected[4:6, 4:6] = gate.tensor_contract().conj().T
    assert np.allclose(by_gates(as_circuit(nested)), expected)
    assert as_circuit(nested).summary.tally.toffoli == toffolis
