import random
from fractions import Fraction

import cirq
import mpmath
import numpy as np
import pytest

from bloqs.arithmetic.words.add import Add
from bloqs.compiler import CircuitError
from bloqs.engine.bitslice import BitSlices, DirtyQubitError
from bloqs.engine.branches import Branches
from bloqs.engine.gates import CX, H_OPEN, UNAND, H, T, X, phase
from tests.bloqs.compiler.scripted import (
    Scripted,
    assert_close,
    matrix,
    random_pair,
    scripted,
    vector,
)
from tests.harness import gate_counts, real


def cirq_state(circuit):
    return cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector


@pytest.mark.parametrize("precision", [None, 100])
@pytest.mark.parametrize("width", [3, 4, 5, 7])
def test_random_circuits_equal_cirq(width, precision):
    ours, theirs = random_pair(width, 90, width)
    branches = Branches(width, [1], precision=precision)
    stream = branches.run(ours, range(width))
    assert_close(vector(branches), cirq_state(theirs))
    assert gate_counts(stream.tally()) == gate_counts(ours.summary.tally)
    branches.run(ours.adjoint(), range(width))
    assert branches.states.integers(range(width)) == [0]


def test_branches_beyond_one_block_equal_cirq():
    ours, theirs = random_pair(11, 300, 0)
    branches = Branches(11, [1])
    branches.run(ours, range(11))
    assert branches.states.count > 1000
    assert_close(vector(branches), cirq_state(theirs))


def test_labels_keep_runs_apart():
    ours, theirs = random_pair(4, 60, 1)
    assert_close(matrix(ours), cirq.unitary(theirs))


def test_far_outside_qubit_stops_interference():
    branches = Branches(200, [0.6, 0.8])
    branches.states.set_integers(range(200), [0, 1 | 1 << 199])
    branches.run(Scripted(1, lambda c, q: c.gate(H, *q)), [0])
    found = dict(zip(branches.states.integers([0, 199]), branches.amplitudes, strict=True))
    assert_close([found[value] for value in range(4)], np.array([0.6, 0.6, 0.8, -0.8]) / 2**0.5)


def test_apply_matrix_on_two_qubits():
    unitary, start = cirq.testing.random_unitary(4, random_state=1), np.arange(1, 9) * (1 + 2j)
    branches = Branches(3, start)
    branches.states.set_integers(range(3), range(8))
    branches.apply_matrix([1, 2], unitary)
    assert_close(vector(branches), np.kron(unitary, np.eye(2)) @ start)


@pytest.mark.parametrize("count", [1, 63, 256, 257, 700])
def test_bit_slices_against_integers(count):
    rng, qubits = random.Random(count), range(150)
    values = [rng.getrandbits(140) | 1 << 145 for _ in range(count)]
    states = BitSlices(150, count)
    states.set_integers(qubits, values)
    assert states.packed(qubits[3:67]).tolist() == [value >> 3 & 2**64 - 1 for value in values]
    assert states.varying().tolist() == [q for q in qubits if len({v >> q & 1 for v in values}) > 1]
    for length in (count, 300, 2):
        indices = rng.choices(range(len(values)), k=length)
        states.gather(np.array(indices))
        values = [values[index] for index in indices]
        assert states.integers(qubits) == values


def gradient(c, width):
    def prepare():
        wires = c.allocate(width)
        c.each(H_OPEN, wires)
        for bit, wire in enumerate(wires):
            c.gate(phase(Fraction(-(2**bit), 2**width)), wire)
        return wires

    return c.within(prepare)


def add_to_gradient(c, addend):
    """Turns the phase by addend / 2^width."""
    with gradient(c, len(addend)) as register:
        c.call(Add(len(addend)), a=addend, b=register)


def test_gradient_register_kicks_back_its_phase():
    circuit = Scripted(4, add_to_gradient)
    expected = np.diag(np.exp(2j * np.pi * np.arange(16) / 16))
    for seed in range(3):
        assert_close(matrix(circuit, seed=seed), expected)
    assert_close(matrix(circuit.adjoint()), expected.conj())
    assert_close(matrix(circuit.controlled())[16:, 16:], expected)
    assert_close(matrix(circuit.controlled())[:16, :16], np.eye(16))


@pytest.mark.parametrize("precision", [None, 80])
def test_gradient_stays_open_across_hadamards(precision):
    @scripted(2)
    def circuit(c, q):
        with gradient(c, 3) as register:
            for qubit in (*q, q[0]):
                c.gate(H, qubit)
                c.call(Add(2, 3), a=q, b=register)

    kick = np.diag(np.exp(2j * np.pi * np.arange(4) / 8))
    low, high = np.kron(np.eye(2), cirq.unitary(cirq.H)), np.kron(cirq.unitary(cirq.H), np.eye(2))
    assert_close(matrix(circuit, precision=precision), kick @ low @ kick @ high @ kick @ low)


@pytest.mark.parametrize(("precision", "error"), [(None, 2**-45), (320, 2**-310)])
def test_wide_gradient(precision, error):
    width, rng = 270, random.Random(0)
    values = [1, *(rng.getrandbits(width) for _ in range(9))]
    branches = Branches(width, [1] * 10, labels=range(10), precision=precision)
    branches.states.set_integers(range(width), values)
    branches.run(Scripted(width, add_to_gradient), range(width))
    with mpmath.workprec(400):
        for value, amplitude in zip(values, branches.amplitudes, strict=True):
            assert abs(mpmath.expjpi(real(Fraction(2 * value, 2**width))) - amplitude) < error


def test_high_precision_resolves_a_tiny_rotation():
    @scripted(1)
    def circuit(c, q):
        with c.within(lambda: c.gate(H, *q)):
            c.gate(phase(Fraction(1, 2**100)), *q)

    branches = Branches(1, [1], precision=200)
    branches.run(circuit, [0], {0: np.array([1])})
    with mpmath.workprec(300):
        expected = (1 - mpmath.expjpi(mpmath.ldexp(1, -99))) / 2
        assert abs(expected - branches.amplitudes[0]) < 2**-195


def tree(angles):
    """Turns each qubit by an angle, the other way round where the one before it is set."""

    def level(c, q):
        def change_basis():
            c.gate(H, q[-1])
            if len(q) > 1:
                c.gate(CX, q[-2], q[-1])

        with c.within(change_basis):
            c.gate(phase(angles[len(q) - 1]), q[-1])

    @scripted(len(angles))
    def circuit(c, q):
        for depth in range(len(q)):
            c.call(Scripted(depth + 1, level), q=q[: depth + 1])

    return circuit


def tree_amplitude(angles, path):
    amplitude = 1
    for bit, angle in enumerate(angles):
        turned, before = np.exp(2j * np.pi * float(angle)), path << 1 >> bit & 1
        amplitude *= (1 - turned) * (-1) ** before / 2 if path >> bit & 1 else (1 + turned) / 2
    return amplitude


@pytest.mark.parametrize(
    "first", [Fraction(1, 5), Fraction(1, 2)], ids=["plain", "zero amplitudes"]
)
def test_each_label_follows_one_path(first):
    angles = [first, Fraction(1, 7), Fraction(2, 9)]
    circuit = tree(angles)
    qubits, paths = [4, 0, 2], np.array([5, 0, 7, 2, 2, 1, 6])
    branches = Branches(5, np.ones(len(paths)), labels=range(len(paths)))
    branches.run(circuit, qubits, {qubit: paths >> bit & 1 for bit, qubit in enumerate(qubits)})
    assert sorted(branches.labels) == list(range(len(paths)))
    assert branches.states.integers(qubits) == paths[branches.labels].tolist()
    assert_close(branches.amplitudes, [tree_amplitude(angles, p) for p in paths[branches.labels]])


def dirty_free(c, q):
    work = c.allocate(1)
    c.gate(CX, q[0], *work)
    c.free(work)


def stale_and(c, q):
    product = c.logical_and(*q)
    c.gate(X, q[1])
    c.gate(UNAND, *q, product)


def turned_gradient(c, q):
    work = c.allocate(1)
    with c.within(lambda: c.gate(H_OPEN, *work)):
        c.gate(T, *work)
    c.free(work)


def gradient_on_set_qubit(c, q):
    with c.within(lambda: c.gate(H_OPEN, q[0])):
        pass


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (dirty_free, "freed while not zero"),
        (stale_and, "not the And it is undone as"),
        (turned_gradient, "does not return to zero"),
        (gradient_on_set_qubit, "does not return to zero"),
    ],
)
@pytest.mark.parametrize("position", [0, 200, 599])
def test_one_dirty_branch_among_many_is_caught(script, message, position):
    branches = Branches(2, np.ones(600), labels=range(600))
    branches.states.set_integers([0], [int(index == position) for index in range(600)])
    with pytest.raises(DirtyQubitError, match=message):
        branches.run(Scripted(2, script), [0, 1])


def test_hadamard_on_a_gradient_qubit_is_refused():
    @scripted(1)
    def circuit(c, q):
        with c.within(lambda: c.gate(H_OPEN, *q)):
            c.gate(H, *q)

    with pytest.raises(CircuitError, match="Hadamard on phase-gradient qubit 0"):
        Branches(1, [1]).run(circuit, [0])


@pytest.mark.parametrize("qubits", [[0], [0, 0], [0, 3], [-1, 0], [0, 1, 2]])
def test_wrong_qubits_are_refused(qubits):
    with pytest.raises(ValueError, match="needs 2 distinct qubits below 3"):
        Branches(3, [1]).run(Add(1), qubits)


def test_other_bad_input_is_refused():
    with pytest.raises(ValueError, match="2 amplitudes and 1 labels"):
        Branches(1, [1, 1], labels=[0])
    with pytest.raises(ValueError, match="creates or consumes"):
        Branches(1, [1]).run(Scripted(1, lambda c, q: {"out": c.allocate(1)}), [0])
