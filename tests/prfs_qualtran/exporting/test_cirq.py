import subprocess
import sys
from collections import Counter

import cirq
import numpy as np
import pytest
from qualtran import BloqBuilder
from qualtran.bloqs.basic_gates import CNOT

from bloqs.arithmetic.words.add import Add
from bloqs.stages.rotations import PhaseGates
from prfs_qualtran import circuit_gen, estimate, export, keygen, to_cirq
from prfs_qualtran.ideal import ideal_state, key_stream
from prfs_qualtran.support import memory

KEY = keygen(n=2, m=1, lam=3, prf="table", seed=5)
BLOQ = circuit_gen(KEY, precompute=True)
SPECIFIED = np.concatenate([ideal_state(KEY.instance, key_stream(KEY), x) for x in (0, 1)]) / 2**0.5


def run(circuit, width, superposed, seed=0):
    """The state of the first `width` qubits where the others are zero, and the outcomes."""
    qubits = sorted(circuit.all_qubits())
    whole = cirq.Circuit(cirq.H.on_each(qubits[:superposed])) + circuit
    result = cirq.Simulator(dtype=np.complex128, seed=seed).simulate(whole, qubit_order=qubits)
    outcomes = [int(bits[0]) for bits in result.measurements.values()]
    return result.final_state_vector.reshape(1 << width, -1)[:, 0], outcomes


def test_the_stock_simulator_gives_the_specified_state_with_its_phase():
    circuit, cost = to_cirq(BLOQ, depth="gate"), estimate(BLOQ)
    assert sorted(circuit.all_qubits()) == cirq.LineQubit.range(cost.qubits)
    gates = Counter(op.gate for op in circuit.all_operations())
    assert gates[cirq.TOFFOLI] + gates[cirq.CSWAP] == cost.toffoli
    for seed in range(3):
        state, outcomes = run(circuit, 3, 1, seed)
        np.testing.assert_allclose(state, SPECIFIED, atol=1e-9)
        assert len(outcomes) == cost.measurements
        assert set(outcomes) == {0, 1}


def test_an_adder_adds_in_superposition():
    state, _ = run(to_cirq(Add(3, 3), depth="gate"), 6, 3)
    np.testing.assert_allclose(state, np.eye(8).ravel() / 8**0.5, atol=1e-9)


def test_the_users_qubits_come_before_the_work_qubits():
    qubits = [cirq.NamedQubit("x"), cirq.LineQubit(7), cirq.LineQubit(2)]
    work = cirq.LineQubit.range(8, 8 + estimate(BLOQ).qubits - 3)
    renamed = dict(zip(cirq.LineQubit.range(3 + len(work)), qubits + work, strict=True))
    expected = to_cirq(BLOQ, depth="gate").transform_qubits(renamed)
    assert to_cirq(BLOQ, depth="gate", qubits=qubits) == expected


def test_an_idle_qubit_is_still_there(tmp_path):
    builder = BloqBuilder()
    a, idle, b = (builder.add_register(name, 1) for name in ("a", "idle", "b"))
    a, b = builder.add(CNOT(), ctrl=a, target=b)
    bloq = builder.finalize(a=a, idle=idle, b=b)
    export(bloq, tmp_path / "c.json", format="cirq")
    q = cirq.LineQubit.range(3)
    expected = cirq.Circuit(cirq.CNOT(q[0], q[2]), cirq.I(q[1]))
    assert to_cirq(bloq, depth="gate") == cirq.read_json(tmp_path / "c.json") == expected


def test_a_circuit_too_large_for_memory_is_refused(monkeypatch):
    with pytest.raises(ValueError, match=r'oracle of RS.* of memory.*depth="level"'):
        to_cirq(circuit_gen(keygen(n=32, m=32, lam=128, seed=1)), depth="gate")
    monkeypatch.setattr(memory, "available_bytes", lambda: 10_000)
    with pytest.raises(ValueError, match="as Cirq gates needs about"):
        to_cirq(BLOQ, depth="gate")


def test_the_file_is_the_same_circuit_and_runs(tmp_path):
    export(BLOQ, tmp_path / "c.json", format="cirq")
    read = cirq.read_json(tmp_path / "c.json")
    assert cirq.Circuit(read.all_operations()) == to_cirq(BLOQ, depth="gate")
    for moment in read:
        assert not cirq.control_keys(moment) & cirq.measurement_key_objs(moment)
    np.testing.assert_allclose(run(read, 3, 1)[0], SPECIFIED, atol=1e-9)


def test_the_file_opens_in_a_process_that_has_only_cirq(tmp_path):
    export(BLOQ, tmp_path / "c.json", format="cirq")
    script = (
        "import sys; sys.modules.update(bloqs=None, prfs_qualtran=None, qualtran=None);"
        "import cirq; c = cirq.read_json('c.json');"
        "print(len(c.all_qubits()), len(c.all_measurement_key_names()))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == [str(estimate(BLOQ).qubits), str(estimate(BLOQ).measurements)]


def test_a_synthesized_file_has_the_exact_t_count(tmp_path):
    export(BLOQ, tmp_path / "c.json", format="cirq", synthesize=True)
    read, cost = cirq.read_json(tmp_path / "c.json"), estimate(BLOQ, synthesize=True)
    gates = [op.gate for op in read.all_operations() if isinstance(op.gate, cirq.ZPowGate)]
    sizes = Counter(abs(gate.exponent) for gate in gates)
    assert set(sizes) <= {1, 0.5, 0.25}
    assert sizes[0.25] == cost.t_gates + cost.rotation_t_count
    overlap = abs(np.vdot(run(read, 3, 1)[0], SPECIFIED))
    assert 2 - 2 * overlap <= 4.0**-KEY.lam


def test_tiny_angles_keep_their_digits(tmp_path):
    export(PhaseGates(600).adjoint(), tmp_path / "c.json", format="cirq")
    operations = cirq.read_json(tmp_path / "c.json").all_operations()
    exponents = {op.qubits[0].x: op.gate.exponent for op in operations}
    assert exponents == {0: 1} | {index: -(2.0**-index) for index in range(1, 600)}
