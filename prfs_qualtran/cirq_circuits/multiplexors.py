"""Multiplexed gates as one-qubit rotations and CNOTs, with no work qubit.

A multiplexor has one matrix for each value of its k address qubits. Rotations about one axis take
2^k CNOTs (Möttönen and others, 2004). Any matrices take 2^k - 1 and leave a diagonal over (Bergholm
and others, 2005). A diagonal on w qubits takes 2^w - 2.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np
from scipy.linalg import cossin

from bloqs.arithmetic.amplitudes.gates import plane_rotations
from bloqs.compiler.dense import adjoints
from bloqs.stages.rotations import HADAMARD

_CNOT = np.array([np.eye(2), np.eye(2)[::-1]])
_NEGLIGIBLE = 1e-13


class Multiplexor(NamedTuple):
    """2×2 matrices on the last of `qubits`, or 1×1 ones, which are phases on all of them.

    The first qubit is the most significant.
    """

    matrices: np.ndarray
    qubits: Sequence[int]


class Native(NamedTuple):
    """One of OpenQASM's h, cx, ry, rz and p."""

    name: str
    qubits: tuple[int, ...]
    radians: float | None = None

    def inverse(self) -> "Native":
        return self if self.radians is None else self._replace(radians=-self.radians)

    def on(self, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
        gate: cirq.Gate
        if self.radians is None:
            gate = cirq.H if self.name == "h" else cirq.CNOT
        elif self.name == "p":
            gate = cirq.ZPowGate(exponent=self.radians / np.pi)
        else:
            gate = cirq.ry(self.radians) if self.name == "ry" else cirq.rz(self.radians)
        return gate.on(*(qubits[index] for index in self.qubits))


def native_gates(multiplexors: Iterable[Multiplexor], width: int) -> Iterator[Native]:
    """The same unitary, global phase included.

    The diagonals are gathered, and applied only at the end or before a qubit of theirs is turned.
    """
    phases = np.zeros((1,) * width)
    for matrices, qubits in multiplexors:
        *address, target = qubits
        if matrices.shape[-1] > 1 and phases.shape[target] > 1:
            yield from _gathered(phases)
            phases = np.zeros((1,) * width)
        if matrices.shape[-1] == 1:
            left_over = np.angle(matrices)
        elif not address and np.array_equal(matrices[0], HADAMARD):
            yield Native("h", (target,))
            continue
        elif len(address) == 1 and np.array_equal(matrices, _CNOT):
            yield Native("cx", (*address, target))
            continue
        elif _are_plane_rotations(matrices):
            halves = np.arctan2(matrices[:, 1, 0].real, matrices[:, 0, 0].real)
            yield from _rotations("ry", 2 * halves, address, target)
            continue
        else:
            gates, left_over = _up_to_diagonal(matrices, address, target)
            yield from gates
        in_order = left_over.reshape((2,) * len(qubits)).transpose(np.argsort(qubits))
        phases = phases + in_order.reshape([1 + (qubit in qubits) for qubit in range(width)])
    yield from _gathered(phases)


def preparing_gates(states: np.ndarray) -> list[Native]:
    """Takes |x>|0> to |x> and row x of `states`, normalized. For one row that is 2^n - n - 1 CNOTs.

    It is found backwards: each qubit is turned to zero up to a diagonal, which changes only the
    phases of the state that is left for the next.
    """
    inputs, amplitudes = len(states).bit_length() - 1, states.ravel()
    undoing = []
    for target in reversed(range(inputs, states.size.bit_length() - 1)):
        pairs = amplitudes.reshape(-1, 2)
        norms = np.linalg.norm(pairs, axis=1)
        # Any matrix serves a pair with no weight.
        low, high = (np.where(norms[:, None], pairs, [1, 0]) / np.where(norms, norms, 1)[:, None]).T
        to_zero = np.stack([low.conj(), high.conj(), -high, low], axis=1).reshape(-1, 2, 2)
        gates, left_over = _up_to_diagonal(to_zero, range(target), target)
        undoing += gates
        amplitudes = norms * np.exp(-1j * left_over[:, 0])
    # With no input, the one phase is global, and goes on the first qubit.
    phases = np.angle(amplitudes if inputs else amplitudes.repeat(2))
    return [*_diagonal(phases, range(inputs or 1)), *(gate.inverse() for gate in reversed(undoing))]


def _gathered(phases: np.ndarray) -> Iterator[Native]:
    if phases.size > 1:
        yield from _diagonal(phases.ravel(), np.flatnonzero(np.array(phases.shape) > 1).tolist())


def as_multiplexors(
    matrices: np.ndarray, address: Sequence[int], targets: Sequence[int]
) -> Iterator[Multiplexor]:
    """Unitaries on `targets`, one for each address, by the cosine-sine decomposition."""
    size = matrices.shape[-1] // 2
    if not size:
        yield Multiplexor(matrices, address)
        return
    for index, qubit in enumerate(targets):
        # A qubit that is only read joins the address.
        blocks = matrices.reshape(len(matrices), *[1 << index, 2, size >> index] * 2)
        if abs(blocks[:, :, 0, :, :, 1]).max() < _NEGLIGIBLE:
            inner = np.stack([blocks[:, :, bit, :, :, bit] for bit in (0, 1)], axis=1)
            others = [other for other in targets if other != qubit]
            yield from as_multiplexors(inner.reshape(-1, size, size), [*address, qubit], others)
            return
    if size == 1:
        yield Multiplexor(matrices, [*address, *targets])
        return
    parts = [cossin(matrix, p=size, q=size, separate=True) for matrix in matrices]
    after, angles, before = (np.array(column) for column in zip(*parts, strict=True))
    first, *rest = targets
    yield from as_multiplexors(before.reshape(-1, size, size), [*address, first], rest)
    yield Multiplexor(plane_rotations(angles.ravel() / (2 * np.pi)), [*address, *rest, first])
    yield from as_multiplexors(after.reshape(-1, size, size), [*address, first], rest)


def _are_plane_rotations(matrices: np.ndarray) -> bool:
    return not matrices.imag.any() and bool((np.linalg.det(matrices).real > 0).all())


def _flipped_at(step: int, address: Sequence[int]) -> int:
    """The qubit that a Gray code flips to reach `step`. The last step closes the cycle."""
    return address[max(0, len(address) - (step & -step).bit_length())]


def _rotations(
    name: str, radians: np.ndarray, address: Sequence[int], target: int
) -> Iterator[Native]:
    # A CNOT reverses the rotations after it, so each angle is one Walsh coefficient.
    walsh = radians.reshape((2,) * len(address))
    for axis in range(len(address)):
        low, high = walsh.take(0, axis), walsh.take(1, axis)
        walsh = np.stack([low + high, low - high], axis) / 2
    coefficients = walsh.ravel().tolist()
    for step in range(len(coefficients)):
        yield Native(name, (target,), coefficients[step ^ step >> 1])
        if address:
            yield Native("cx", (_flipped_at(step + 1, address), target))


def _diagonal(phases: np.ndarray, qubits: Sequence[int]) -> Iterator[Native]:
    for last in range(len(qubits) - 1, 0, -1):
        low, high = phases[::2], phases[1::2]
        yield from _rotations("rz", high - low, qubits[:last], qubits[last])
        phases = (low + high) / 2
    low, high = phases.tolist()
    yield Native("rz", (qubits[0],), -2 * low)
    yield Native("p", (qubits[0],), low + high)


def _up_to_diagonal(
    matrices: np.ndarray, address: Sequence[int], target: int
) -> tuple[list[Native], np.ndarray]:
    """Gates, and the phases of the diagonal that must follow them."""
    parts, diagonal = _between_czs(matrices.astype(complex))
    # A CZ is a CNOT between Hadamards.
    parts[:-1] = HADAMARD @ parts[:-1]
    parts[1:] = parts[1:] @ HADAMARD
    phases = np.angle(np.linalg.det(parts)) / 2
    top, bottom = (parts[:, :, 0] * np.exp(-1j * phases)[:, None]).T
    mean, spread = -np.angle(top), np.angle(bottom)
    euler = np.stack([mean - spread, 2 * np.arctan2(abs(bottom), abs(top)), mean + spread], axis=1)
    gates = []
    for step, angles in enumerate(euler.tolist()):
        if step:
            gates.append(Native("cx", (_flipped_at(step, address), target)))
        gates += map(Native, ("rz", "ry", "rz"), [(target,)] * 3, angles)
    return gates, np.angle(diagonal * np.exp(1j * phases).prod())


def _between_czs(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One-qubit gates to apply in order with a CZ between each two, and the diagonal left over."""
    if len(matrices) == 1:
        return matrices, np.ones((1, 2))
    # Each pair becomes u·v and r·u·Z·v. The diagonal r makes r†·second·first† a reflection, u·Z·u.
    first, second = np.split(matrices, 2)
    ratio = second @ adjoints(first)
    upper = np.exp(1j * np.angle(ratio[:, 0, 0]))
    r = np.stack([upper, -np.exp(1j * np.angle(np.linalg.det(ratio))) / upper], axis=1)
    cos, sin = 1 + abs(ratio[:, 0, 0]), ratio[:, 1, 0] / r[:, 1]
    u = np.stack([cos, sin.conj(), sin, -cos], axis=1).reshape(-1, 2, 2)
    u /= np.hypot(cos, abs(sin))[:, None, None]
    before, passed_on = _between_czs(u @ first)
    after, diagonal = _between_czs(u * passed_on[:, None, :])
    return np.concatenate([before, after]), np.concatenate([diagonal, r * diagonal])
