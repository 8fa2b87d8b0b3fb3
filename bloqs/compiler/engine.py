"""The gate engine: a sparse state that every elementary gate is applied to.

Only a few qubits are ever in superposition and the rest are functions of them, so the state is
a short list of basis states ("branches") with amplitudes. Phases are exact fractions of a turn
until branches interfere.

A phase-gradient register would need 2^w branches, but it is an eigenstate of addition. Each
branch holds one random value of it; the real adder runs on that value, and the phase is read
from the change, with the weights that the register's own phase gates gave its qubits.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from qualtran import Side

from bloqs.compiler.bitslice import BitSlices, DirtyQubitError, Qubits
from bloqs.compiler.circuit import Circuit
from bloqs.compiler.gates import H, Kind
from bloqs.compiler.stream import GateStream


class Branches:
    """A sparse state. Branches with different `labels` are separate runs and never interfere.

    Amplitudes are complex doubles, or mpmath numbers of `precision` bits if that is given.
    """

    def __init__(
        self,
        qubit_count: int,
        amplitudes: Sequence[Any] | np.ndarray,
        *,
        labels: Sequence[int] | None = None,
        precision: int | None = None,
        seed: int | None = 0,
    ) -> None:
        count = len(amplitudes)
        self.states = BitSlices(qubit_count, count)
        self.labels = np.zeros(count, np.int64) if labels is None else np.array(labels, np.int64)
        self._mp: Any = None
        if precision:
            self._mp = mpmath.mp.clone()
            self._mp.prec = precision
            self._amplitudes = np.array([self._mp.mpc(a) for a in amplitudes], object)
            self._noise, self._half_root = self._mp.ldexp(1, 24 - precision), self._mp.sqrt(0.5)
        else:
            self._amplitudes = np.array(amplitudes, complex)
            self._noise, self._half_root = 2.0**-50, math.sqrt(0.5)
        self._turns = np.zeros(count, object)
        self._denominator = 2
        self._random = np.random.default_rng(seed)
        # For each open gradient qubit: its phase, and its value when that was last read.
        self._gradient: dict[int, int] = {}
        self._gradient_bits = np.zeros((0, count), np.uint8)

    @property
    def amplitudes(self) -> np.ndarray:
        self._read_gradient()
        if self._turns.any():
            turns = self._turns % self._denominator
            if self._mp:
                factors = [self._mp.expjpi(self._mp.mpf(2 * t) / self._denominator) for t in turns]
                self._amplitudes = self._amplitudes * np.array(factors, object)
            else:
                fractions = (turns / self._denominator).astype(float)
                self._amplitudes = self._amplitudes * np.exp(2j * np.pi * fractions)
            self._turns = np.zeros(len(turns), object)
        return self._amplitudes

    def keep(self, indices: np.ndarray, amplitudes: np.ndarray | None = None) -> None:
        """Keeps the branches at `indices`, with new `amplitudes` if given."""
        current = self.amplitudes
        self._amplitudes = current[indices] if amplitudes is None else amplitudes
        self.labels = self.labels[indices]
        self._turns = np.zeros(len(indices), object)
        self.states.gather(indices)
        self._sample_gradient()

    def apply_matrix(
        self, qubits: Qubits, matrix: np.ndarray, outcomes: np.ndarray | None = None
    ) -> None:
        """Applies a matrix on `qubits`, least significant first.

        With `outcomes`, a branch is kept only if it ends with the value `outcomes[label]` there.
        """
        amplitudes = self.amplitudes
        others = np.setdiff1d(self.states.varying(), [*qubits, *self._gradient])
        packed = np.packbits(self.states.bits(others).T, axis=1)
        keys = np.hstack([self.labels.reshape(-1, 1).view(np.uint8), packed])
        rows = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, firsts, family = np.unique(rows, return_index=True, return_inverse=True)
        before = np.zeros((len(firsts), len(matrix)), amplitudes.dtype)
        weights = 1 << np.arange(len(qubits))
        np.add.at(before, (family, weights @ self.states.bits(qubits)), amplitudes)
        after = before @ matrix.T
        floor = abs(before).max(axis=1, keepdims=True) * self._noise
        alive = (abs(after) > floor).astype(bool)
        if outcomes is not None:
            # A path of amplitude zero is followed all the same, so that its gates are run.
            after = np.where(alive, after, 0 * after)
            alive = np.arange(len(matrix)) == outcomes[self.labels[firsts], None]
        elif not alive.any():
            alive[0, 0] = True
        families, values = np.nonzero(alive)
        self.keep(firsts[families], after[families, values])
        self.states.set_bits(qubits, (values & weights[:, None] > 0).astype(np.uint8))

    def run(
        self,
        circuit: Circuit,
        qubits: Sequence[int],
        outcomes: Mapping[int, np.ndarray] | None = None,
    ) -> GateStream:
        """Runs every gate of a circuit whose registers pass through; returns the spent stream.

        `qubits` lists the registers in port order, each least significant first. `outcomes`
        follows one path: after its last Hadamard, a qubit keeps only the value for the label.
        """
        if any(port.side is not Side.THRU for port in circuit.summary.ports):
            raise ValueError(f"{circuit} creates or consumes registers, so it has no state map")
        outside = self.states.qubit_count
        stream = GateStream(circuit, qubits, outside)
        self.states.resize(stream.qubit_count)
        denominator = math.lcm(self._denominator, *(a.denominator for a in stream.program.angles))
        self._turns *= denominator // self._denominator
        self._denominator = denominator
        to_come = Counter({qubits[i]: n for i, n in _hadamards_by_wire(circuit).items()})
        hadamard = np.array([[1, 1], [1, -1]], object if self._mp else float) * self._half_root

        def other_gate(kind: Kind, a: int, b: int, c: int) -> None:
            if kind is Kind.PHASE:
                self._phase([a], stream.turns(b, c))
            elif kind is Kind.CZ:
                self._phase([a, b], Fraction(1, 2))
            elif kind is Kind.H:
                to_come[a] -= 1
                self.apply_matrix([a], hadamard, None if to_come[a] else (outcomes or {}).get(a))
            else:
                self._open_or_close(a, kind is Kind.H_OPEN, str(circuit))

        self.states.run(stream, other_gate)
        if self._gradient or self.states.words[:, outside:].any():
            raise DirtyQubitError(f"{circuit}: a work qubit is not zero at the end")
        self.states.resize(outside)
        return stream

    def _phase(self, qubits: list[int], turns: Fraction) -> None:
        amount = int(turns * self._denominator)
        if len(qubits) == 1 and qubits[0] in self._gradient:
            self._read_gradient()
            self._gradient[qubits[0]] += amount
        else:
            self._turns[self.states.bits(qubits).all(axis=0)] += amount

    def _open_or_close(self, qubit: int, opening: bool, owner: str) -> None:
        self._read_gradient()
        if opening:
            clean = not self.states.bits([qubit]).any()
            self._gradient[qubit] = 0
        else:
            clean = self._gradient.pop(qubit, 1) % self._denominator == 0
            self.states.words[:, qubit] = 0
        if not clean:
            raise DirtyQubitError(f"{owner}: phase-gradient qubit {qubit} does not return to zero")
        self._sample_gradient()

    def _sample_gradient(self) -> None:
        shape = (len(self._gradient), self.states.count)
        self._gradient_bits = self._random.integers(0, 2, shape, np.uint8)
        self.states.set_bits(list(self._gradient), self._gradient_bits)

    def _read_gradient(self) -> None:
        """Turns the change in each branch's gradient value into the phase it kicked back."""
        bits = self.states.bits(list(self._gradient))
        change = self._gradient_bits.astype(np.int8) - bits.astype(np.int8)
        if change.any():
            self._turns += np.array(list(self._gradient.values()), object) @ change.astype(object)
            self._gradient_bits = bits


def _hadamards_by_wire(circuit: Circuit) -> Counter[int]:
    """How many Hadamards act on each qubit of a circuit's registers, by position."""
    record = circuit.record()
    counts: Counter[int] = Counter()
    for op in record.ops:
        callee: Any = op.callee
        if callee == H:
            counts.update(op.arguments[0])
        elif isinstance(callee, Circuit) and callee.summary.tally.hadamards:
            inner = _hadamards_by_wire(callee)
            flat = [wire for wires in op.arguments for wire in wires]
            for position, times in inner.items():
                for wire in flat[position * op.times : (position + 1) * op.times]:
                    counts[wire] += times
    ports = [wire for wires in record.port_wires for wire in wires]
    return Counter({index: counts[wire] for index, wire in enumerate(ports) if wire in counts})
