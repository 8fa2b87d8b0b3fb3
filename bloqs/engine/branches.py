"""The gate engine: a sparse state that every elementary gate is applied to.

Only a few qubits are ever in superposition and the rest are functions of them, so the state is
a short list of basis states ("branches") with amplitudes. Until branches interfere, phases add up
as fixed-point fractions of a turn, well below the amplitudes' own precision.

A phase-gradient register would need 2^w branches, but it is an eigenstate of addition. Each
branch holds one random value of it; the real adder runs on that value, and the phase is read
from the change, with the weights that the register's own phase gates gave its qubits.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from qualtran import Side

from bloqs.engine.bitslice import BitSlices, DirtyQubitError, Qubits, lanes
from bloqs.engine.gates import Gate, H, Kind
from bloqs.engine.record import CircuitError, Routine
from bloqs.engine.stream import GateStream

# What is left of a cancellation within this many of an amplitude's last bits is rounding error.
_NOISY_BITS = 7
_QUARTERS = np.array([1, 1j, -1, -1j])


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
        self.labels = np.zeros(count, np.int64) if labels is None else np.array(labels, np.int64)
        if not count or len(self.labels) != count:
            raise ValueError(
                f"{count} amplitudes and {len(self.labels)} labels: give as many of each, not 0"
            )
        self.states = BitSlices(qubit_count, count, superposed=True, seed=seed)
        self._mp: Any = None
        if precision:
            self._mp = mpmath.mp.clone()
            self._mp.prec = precision
            self._amplitudes = np.array([self._mp.mpc(a) for a in amplitudes], object)
            self._half_root = self._mp.sqrt(0.5)
        else:
            self._amplitudes = np.array(amplitudes, complex)
            self._half_root = math.sqrt(0.5)
        # A whole turn. Machine words wrap round at it by themselves.
        self._turn = 1 << (precision + 64 if precision else 64)
        # Each branch's phase, with that of its gradient value, which is taken out on reading.
        self._turns = np.zeros(count, object if precision else np.uint64)
        self._gradient: dict[int, Fraction] = {}
        self._random = np.random.default_rng(seed)
        # During a run the rows from here on are outcomes, which all branches share.
        self._first_outcome: int | None = None
        # Words at a time when each label was one family, and the qubits that this left open.
        self._settled: tuple[np.ndarray, list[int]] | None = None

    @property
    def amplitudes(self) -> np.ndarray:
        if (signs := self.states.take_signs()) is not None:
            self._amplitudes = np.where(signs, -self._amplitudes, self._amplitudes)
        offset = self._gradient_turns()
        turns, self._turns = self._turns - offset, offset
        if self._mp:
            turned = np.flatnonzero(turns)
            factors = {
                t: self._mp.expjpi(self._mp.mpf(2 * (t % self._turn)) / self._turn)
                for t in set(turns[turned])
            }
            self._amplitudes = self._amplitudes.copy()
            self._amplitudes[turned] *= np.array([factors[t] for t in turns[turned]], object)
        elif turns.any():
            # Whole quarters apart, so that Z and S leave no rounding error behind.
            quarters = (turns + np.uint64(1 << 61)) >> np.uint64(62)
            rest = (turns - (quarters << np.uint64(62))).view(np.int64) / float(self._turn)
            self._amplitudes = self._amplitudes * _QUARTERS[quarters] * np.exp(2j * np.pi * rest)
        return self._amplitudes

    def keep(self, indices: np.ndarray, amplitudes: np.ndarray | None = None) -> None:
        """Keeps the branches at `indices`, with new `amplitudes` if given."""
        current = self.amplitudes
        self._amplitudes = current[indices] if amplitudes is None else amplitudes
        self.labels, self._settled = self.labels[indices], None
        self.states.gather(indices)
        self._randomize(list(self._gradient))
        self._turns = self._gradient_turns()

    def apply_matrix(self, qubits: Qubits, matrix: np.ndarray) -> None:
        """Applies a matrix on `qubits`, least significant first."""
        self._mix(qubits, lambda before: before @ matrix.T)

    def _hadamard(self, before: np.ndarray) -> np.ndarray:
        zero, one = before.T
        return np.stack([zero + one, zero - one], axis=1) * self._half_root

    def _above_noise(self, after: np.ndarray, before: np.ndarray) -> np.ndarray:
        if not self._mp:
            return abs(after) > abs(before).max(axis=1, keepdims=True) * 2.0 ** (_NOISY_BITS - 53)
        # Exponents are enough, and far quicker than moduli.
        exponents = np.vectorize(self._mp.mag, [float])
        floor = exponents(before).max(axis=1, keepdims=True) + _NOISY_BITS - self._mp.prec
        return np.asarray(exponents(after) > floor)

    def _mix(
        self,
        qubits: Qubits,
        linear: Callable[[np.ndarray], np.ndarray],
        outcomes: np.ndarray | None = None,
    ) -> None:
        """`linear` maps a row of amplitudes, one for each value of `qubits`, for each family.

        With `outcomes`, a branch is kept only if it ends with the value `outcomes[label]` there.
        """
        amplitudes = self.amplitudes
        firsts, family = self._families(qubits)
        before = np.zeros((len(firsts), 1 << len(qubits)), amplitudes.dtype)
        slots = family, self.states.packed(qubits).astype(np.int64)
        np.add.at(before, slots, amplitudes)
        after = linear(before)
        if outcomes is not None:
            values = np.asarray(outcomes, np.int64)[self.labels[firsts]]
            after = np.take_along_axis(after, values[:, None], axis=1)
        alive = self._above_noise(after, before)
        after[~alive] *= 0
        # A run of amplitude zero keeps a branch all the same, so that its gates are run.
        labels = self.labels[firsts]
        lost = np.flatnonzero(~np.isin(labels, labels[alive.any(axis=1)]))
        alive[lost[np.unique(labels[lost], return_index=True)[1]], 0] = True
        families, columns = np.nonzero(alive)
        held = np.zeros(before.shape, int)
        np.add.at(held, slots, 1)
        if outcomes is None and np.array_equal(held, alive):
            # The same branches go on, so no qubit has to move.
            self._amplitudes = after[slots]
        else:
            self.keep(firsts[families], after[families, columns])
            values = columns if outcomes is None else values[families]
            self.states.set_bits(qubits, values >> np.arange(len(qubits))[:, None] & 1)
        is_settled = len(np.unique(labels)) == len(labels)
        self._settled = (
            (self._qubit_words.copy(), [*qubits, *self._gradient]) if is_settled else None
        )

    @property
    def _qubit_words(self) -> np.ndarray:
        return self.states.words[:, : self._first_outcome]

    def _may_differ(self) -> np.ndarray:
        """For each qubit, whether two branches with one label may differ there.

        A rotation has hundreds of Hadamards, and meanwhile its angle's junk stays as it is.
        """
        words = self._qubit_words
        if not self._settled or self._settled[0].shape != words.shape:
            return np.asarray(lanes.varies(words))
        differs = lanes.changed(words, self._settled[0])
        differs[self._settled[1]] = True
        return np.asarray(differs)

    def _families(self, qubits: Qubits) -> tuple[np.ndarray, np.ndarray]:
        """Groups branches that differ on `qubits` alone: each group's first, each one's group."""
        may_differ = self._may_differ()
        may_differ[[*qubits, *self._gradient]] = False
        others = np.flatnonzero(may_differ)
        _, firsts, family = np.unique(self.labels, return_index=True, return_inverse=True)
        for start in range(0, len(others), 64):
            if len(firsts) == len(family):
                break
            values = self.states.packed(others[start : start + 64])
            # Most qubits are functions of the first few, and split no group further.
            if not np.array_equal(values, values[firsts[family]]):
                pairs = family * len(family) + np.unique(values, return_inverse=True)[1]
                _, firsts, family = np.unique(pairs, return_index=True, return_inverse=True)
        return firsts, family

    def run(
        self,
        circuit: Routine,
        qubits: Sequence[int],
        outcomes: Mapping[int, np.ndarray | Iterator[np.ndarray | None]] | None = None,
    ) -> GateStream:
        """Runs every gate of a circuit whose registers pass through; returns the spent stream.

        `qubits` lists the registers in port order, each least significant first. `outcomes`
        follows one path: after its last Hadamard, a qubit keeps only the value for the label.
        An iterator gives those values for each Hadamard in turn, or None to keep both.
        """
        if any(port.side is not Side.THRU for port in circuit.summary.ports):
            raise ValueError(f"{circuit} creates or consumes registers, so it has no state map")
        outside = self.states.qubit_count
        stream = GateStream(circuit, qubits, outside)
        to_come = Counter(
            {qubits[i]: n for i, n in _hadamards_by_wire(circuit, {}).items()} if outcomes else {}
        )

        def other_gate(kind: Kind, a: int, b: int, c: int) -> None:
            if kind is Kind.PHASE:
                gate = stream.phase(b, c)
                self._phase([] if gate.is_global else [a], gate.turns)
            elif kind is Kind.CZ:
                self._phase([a, b], Fraction(1, 2))
            elif kind is Kind.H:
                if a in self._gradient:
                    raise CircuitError(f"{circuit}: a Hadamard on phase-gradient qubit {a}")
                to_come[a] -= 1
                kept = (outcomes or {}).get(a)
                if isinstance(kept, Iterator):
                    self._mix([a], self._hadamard, next(kept, None))
                else:
                    self._mix([a], self._hadamard, None if to_come[a] else kept)
            else:
                self._open_or_close(a, kind is Kind.H_OPEN, circuit)

        self._first_outcome = max(outside, stream.qubit_count)
        try:
            self.states.run(stream, other_gate)
        finally:
            self._first_outcome = None
        if self._gradient or self.states.words[:, outside : stream.qubit_count].any():
            raise DirtyQubitError(f"{circuit}: a work qubit is not zero at the end")
        if [qubit for port in stream.registers(Side.RIGHT).values() for qubit in port] != [*qubits]:
            raise CircuitError(f"{circuit}: an input is freed, and comes back on other qubits")
        self.states.resize(outside)
        return stream

    def _fixed_point(self, turns: Fraction) -> int:
        return round(turns * self._turn) % self._turn

    def _phase(self, qubits: list[int], turns: Fraction) -> None:
        amount = self._fixed_point(turns)
        if len(qubits) == 1 and qubits[0] in self._gradient:
            # The difference of two roundings, so that undoing a weight leaves nothing.
            weight = self._gradient[qubits[0]]
            self._gradient[qubits[0]] += turns
            amount = (self._fixed_point(weight + turns) - self._fixed_point(weight)) % self._turn
        chosen = self.states.bits(qubits).all(axis=0)
        if self._mp:
            self._turns[chosen] += amount
        else:
            self._turns += chosen * np.uint64(amount)

    def _open_or_close(self, qubit: int, opening: bool, owner: Routine) -> None:
        if opening:
            clean = qubit not in self._gradient and not self.states.words[:, qubit].any()
            self._gradient[qubit] = Fraction(0)
            self._randomize([qubit])
        else:
            clean = qubit in self._gradient and self._gradient.pop(qubit).denominator == 1
            self.states.words[:, qubit] = 0
        if not clean:
            raise DirtyQubitError(f"{owner}: phase-gradient qubit {qubit} does not return to zero")

    def _randomize(self, qubits: list[int]) -> None:
        if qubits:
            count = self.states.count
            noise = self._random.integers(0, 256, (len(qubits), -(-count // 8)), np.uint8)
            self.states.set_bits(qubits, np.unpackbits(noise, axis=1, count=count))

    def _gradient_turns(self) -> np.ndarray:
        """The phase that the gradient register has at the value that each branch holds."""
        qubits, weights = (
            list(self._gradient),
            list(map(self._fixed_point, self._gradient.values())),
        )
        if not self._mp:
            return self.states.weighted_sums(qubits, np.array(weights, np.uint64))
        turns = np.zeros(self.states.count, object)
        # In pieces of 32 bits, whose sums cannot overflow a word.
        for shift in range(0, max(weights, default=0).bit_length(), 32):
            pieces = np.array([weight >> shift & 0xFFFFFFFF for weight in weights], np.uint64)
            turns += self.states.weighted_sums(qubits, pieces).astype(object) << shift
        return turns


def _hadamards_by_wire(circuit: Routine, known: dict[Routine, Counter[int]]) -> Counter[int]:
    """How many Hadamards act on each qubit of a circuit's registers, by position."""
    if circuit in known or not circuit.summary.tally.hadamards:
        return known.get(circuit, Counter())
    record = circuit.record()
    counts: Counter[int] = Counter()
    for op in record.ops:
        callee: Any = op.callee
        if callee == H:
            counts.update(op.arguments[0])
        elif not isinstance(callee, Gate) and callee.summary.tally.hadamards:
            inner = _hadamards_by_wire(callee, known)
            flat = [wire for wires in op.arguments for wire in wires]
            for position, times in inner.items():
                for wire in flat[position * op.times : (position + 1) * op.times]:
                    counts[wire] += times
    ports = [wire for wires in record.port_wires for wire in wires]
    known[circuit] = Counter({i: counts[wire] for i, wire in enumerate(ports) if wire in counts})
    return known[circuit]
