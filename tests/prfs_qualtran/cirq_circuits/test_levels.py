import math

import cirq
import numpy as np
import pytest

from bloqs.arithmetic import Add, Multiply, SquareRoot
from prfs_qualtran import GateSimulator, Instance, circuit_gen, keygen, simulate, to_cirq


def final_state(circuit, order=cirq.QubitOrder.DEFAULT):
    simulator = cirq.Simulator(dtype=np.complex128)
    return simulator.simulate(circuit, qubit_order=order).final_state_vector


def test_a_level_circuit_is_x_and_then_state():
    bloq = circuit_gen(keygen(n=3, m=2, lam=2, seed=1))
    circuit = to_cirq(bloq)
    qubits = sorted(circuit.all_qubits())
    assert len(qubits) == 5
    state = final_state(cirq.Circuit(cirq.X(qubits[0])) + circuit).reshape(4, 8)
    np.testing.assert_allclose(state[0b10], simulate(bloq, engine="ideal", x=0b10), atol=1e-12)


def test_single_precision_and_named_qubits_with_an_outside_qubit():
    bloq = circuit_gen(keygen(n=2, m=1, lam=30, construction="polar", seed=1))
    outside, x, *state = qubits = [cirq.NamedQubit(name) for name in "dcba"]
    circuit = cirq.Circuit(
        cirq.H(outside), cirq.CNOT(outside, x), to_cirq(bloq, qubits=[x, *state])
    )
    result = cirq.Simulator().simulate(circuit, qubit_order=qubits).final_state_vector
    expected = np.zeros((2, 2, 4), complex)
    for value in (0, 1):
        expected[value, value] = simulate(bloq, engine="ideal", x=value) / np.sqrt(2)
    np.testing.assert_allclose(result, expected.ravel(), atol=2**-15)


@pytest.mark.parametrize("form", ["plain", "adjoint", "controlled"])
@pytest.mark.parametrize(("construction", "lam"), [("paper", 4), ("polar", 1), ("random-phase", 1)])
def test_a_stage_circuit_does_what_the_levels_do(construction, lam, form):
    bloq = circuit_gen(
        keygen(
            n=1 if construction == "polar" else 2, m=1, lam=lam, construction=construction, seed=2
        )
    )
    bloq = bloq if form == "plain" else getattr(bloq, form)()
    levels, stages = to_cirq(bloq), to_cirq(bloq, depth="stage")
    spread = cirq.Circuit(cirq.ry(1).on_each(levels.all_qubits()))
    expected = final_state(spread + levels)
    state = final_state(spread + stages).reshape(len(expected), -1)
    assert state.shape[1] > 1
    np.testing.assert_allclose(state[:, 0], expected, atol=1e-12)


def test_a_stage_circuit_shows_the_papers_stages_and_register():
    circuit = to_cirq(circuit_gen(keygen(n=2, m=1, lam=4, seed=1)), depth="stage")
    names = [str(operation.gate) for operation in circuit.all_operations()]
    assert names == [
        *("B_f^(0)", "R", "B_f^(0)", "B_f^(1)", "R", "B_f^(1)"),
        "U_f(2^n+z)",
        "P",
        "U_f(2^n+z)",
    ]
    assert len(circuit.all_qubits()) == 2 + 1 + (2 + 4)
    assert "B_f^(1)" in circuit.to_text_diagram()


def test_a_circuit_too_large_to_simulate_can_still_be_built():
    circuit = to_cirq(circuit_gen(keygen(n=32, m=32, lam=128)), depth="stage")
    assert len(circuit.all_qubits()) == 64 + 160


def test_the_gates_engine_takes_plain_arithmetic():
    start = np.eye(16)[0b0111]
    assert np.array_equal(simulate(Add(2), engine="gates", initial_state=start), np.eye(16)[0b0100])


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda bloq: to_cirq(bloq, depth="atom"), "atom.*level, stage or gate"),
        (lambda bloq: to_cirq(bloq, qubits=cirq.LineQubit.range(2)), "needs 3 distinct qubits"),
        (lambda bloq: to_cirq(Add(2)), "no levels"),
        (lambda bloq: simulate(Multiply(2), engine="gates"), "creates or consumes .* out"),
        (lambda bloq: simulate(circuit_gen(Instance(n=1, lam=1))), "stand-in key"),
        (lambda bloq: simulate(bloq, x=2), "x = 2 is out of range"),
        (lambda bloq: simulate(bloq, initial_state=[1, 0]), r"give 2\^3 amplitudes"),
        (lambda bloq: simulate(bloq, initial_state=np.ones(8)), "normalize"),
        (lambda bloq: simulate(bloq, engine="ideal", initial_state=np.eye(8)[0]), "a scrambler"),
    ],
)
def test_bad_input(work, message):
    with pytest.raises(ValueError, match=message):
        work(circuit_gen(keygen(n=2, m=1, lam=1)))


@pytest.mark.parametrize("construction", ["paper", "polar", "random-phase"])
def test_the_bloq_itself_has_a_unitary_in_cirq(construction):
    bloq = circuit_gen(keygen(n=2, m=1, lam=1, construction=construction, prf="table", seed=1))
    unitary = cirq.unitary(bloq.on(*cirq.LineQubit.range(3)))
    start = np.exp(1j * np.arange(8)) / np.sqrt(8)
    by_gates = simulate(bloq, engine="gates", initial_state=start)
    np.testing.assert_allclose(unitary @ start, by_gates, atol=1e-9)
    with pytest.raises(ValueError, match="up to 12 qubits"):
        circuit_gen(keygen(n=13, lam=1, construction=construction)).tensor_contract()


def test_cirq_decomposes_a_bloq_that_consumes_one_register_and_creates_another():
    root = SquareRoot(4, in_place=True)
    manager, x = cirq.ops.SimpleQubitManager(), np.array(cirq.LineQubit.range(4))
    operation, leaving = root.as_cirq_op(manager, x=x)
    gates = cirq.decompose(operation)
    for value in (0, 3, 9, 15):
        load = [cirq.X(qubit) for qubit, bit in zip(x, f"{value:04b}", strict=True) if bit == "1"]
        circuit = cirq.Circuit(load, gates, cirq.measure(*leaving["out"], key="out"))
        assert GateSimulator().run(circuit).histogram(key="out") == {math.isqrt(value): 1}
