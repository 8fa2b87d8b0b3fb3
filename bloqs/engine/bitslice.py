"""Many basis states side by side, one bit each in a machine word, and gates on all at once."""

import random
from collections.abc import Callable, Sequence

import numpy as np
from qualtran import Side

from bloqs.engine.gates import Kind
from bloqs.engine.jit import on_first_use
from bloqs.engine.record import CircuitError, Role, Routine
from bloqs.engine.stream import GateStream
from bloqs.limits import LANES

lanes = on_first_use("bloqs.engine.lanes")

WORDS = LANES // 64
Qubits = Sequence[int] | np.ndarray


class DirtyQubitError(CircuitError):
    """A work qubit was given back while it still held something."""


class BitSlices:
    """`count` basis states of `qubit_count` qubits. Spare lanes repeat the last state.

    Each has a sign, which erasures and their repairs change. The outcomes are random, and differ
    from state to state unless the states are `superposed`.
    """

    def __init__(
        self, qubit_count: int, count: int, *, superposed: bool = False, seed: int | None = 0
    ) -> None:
        self.count, self._superposed = count, superposed
        self._random = random.Random(seed)
        # The last row holds the signs.
        self.words = _zero_words(-(-count // LANES), qubit_count + 1)

    @property
    def qubit_count(self) -> int:
        return self.words.shape[1] - 1

    def resize(self, qubit_count: int) -> None:
        """Adds qubits in the zero state, or drops the last ones."""
        if qubit_count != self.qubit_count:
            old, kept = self.words, min(qubit_count, self.qubit_count)
            self.words = _zero_words(len(old), qubit_count + 1)
            self.words[:, :kept], self.words[:, -1] = old[:, :kept], old[:, -1]

    def take_signs(self) -> np.ndarray | None:
        """Which states have been negated since the last call, or None if none has."""
        if not self.words[:, -1].any():
            return None
        signs = self.bits([self.qubit_count])[0].astype(bool)
        self.words[:, -1] = 0
        return signs

    def bits(self, qubits: Qubits) -> np.ndarray:
        """A matrix of zeros and ones: a row for each qubit, a column for each state."""
        rows = np.ascontiguousarray(self.words[:, np.asarray(qubits, int)].transpose(1, 0, 2))
        packed = rows.view(np.uint8).reshape(len(qubits), len(self.words) * LANES // 8)
        return np.unpackbits(packed, axis=1, count=self.count, bitorder="little")

    def set_bits(self, qubits: Qubits, bits: np.ndarray) -> None:
        blocks = len(self.words)
        padded = np.empty((len(qubits), blocks * LANES), np.uint8)
        padded[:, : self.count], padded[:, self.count :] = bits, bits[:, -1:]
        packed = np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
        rows = packed.reshape(len(qubits), blocks, WORDS)
        self.words[:, np.asarray(qubits, int)] = rows.transpose(1, 0, 2)

    def integers(self, qubits: Qubits) -> list[int]:
        """The number that each state holds on `qubits`, least significant first."""
        packed = np.packbits(self.bits(qubits).T, axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in packed]

    def set_integers(self, qubits: Qubits, values: Sequence[int]) -> None:
        width, length = len(qubits), -(-len(qubits) // 8)
        if wrong := [value for value in values if value < 0 or value >> width]:
            raise ValueError(f"{wrong[0]} does not fit a register of {width} qubits")
        data = b"".join(int(value).to_bytes(length, "little") for value in values)
        packed = np.frombuffer(data, np.uint8).reshape(len(values), length)
        self.set_bits(qubits, np.unpackbits(packed, axis=1, count=width, bitorder="little").T)

    def packed(self, qubits: Qubits) -> np.ndarray:
        """Like `integers`, as machine words, for at most 64 qubits."""
        return lanes.pack(self.words, np.asarray(qubits, np.int64))[: self.count]

    def weighted_sums(self, qubits: Qubits, weights: np.ndarray) -> np.ndarray:
        """For each state, the sum modulo 2^64 of the weights of the `qubits` that are set."""
        return lanes.weighted_sums(self.words, np.asarray(qubits, np.int64), weights)[: self.count]

    def varying(self) -> np.ndarray:
        """The qubits on which the states do not all agree."""
        return np.flatnonzero(lanes.varies(self.words))

    def gather(self, indices: np.ndarray) -> None:
        """Replaces the states by those at `indices`, which may repeat."""
        varying, old, blocks = self.varying(), self.words, -(-len(indices) // LANES)
        if blocks != len(old):
            self.words = _zero_words(blocks, self.qubit_count + 1)
            self.words[:] = old[0]
        self.count = len(indices)
        sources = np.full(blocks * LANES, indices[-1])
        sources[: self.count] = indices
        for start in range(0, len(varying), 64):
            qubits = varying[start : start + 64]
            lanes.unpack(self.words, qubits, lanes.pack(old, qubits)[sources])

    def run(self, stream: GateStream, other_gate: Callable[[Kind, int, int, int], None]) -> None:
        """Runs a stream. Gates that do more than permute basis states go to `other_gate`."""
        arguments: list[int] = []
        owner = str(stream.circuit)
        self.resize(max(self.qubit_count, stream.qubit_count + stream.bit_count))
        for chunk in stream:
            while (stop := self.permute(chunk, owner)) < len(chunk):
                (kind, a, b, c), chunk = chunk[stop].tolist(), chunk[stop + 1 :]
                if kind == Kind.ARGUMENT:
                    arguments.append(a)
                elif kind == Kind.CALLBACK:
                    self._call_back(stream.program.callbacks[b], arguments)
                    arguments = []
                else:
                    other_gate(Kind(kind), a, b, c)

    def run_classical(self, stream: GateStream) -> None:
        """Runs a stream that may only permute basis states, and checks that it leaves no sign."""
        circuit = stream.circuit

        def refuse(kind: Kind, *_: int) -> None:
            raise ValueError(f"{circuit} is not classical: it holds a gate of kind {kind.name}")

        self.run(stream, refuse)
        is_closed = all(port.role is not Role.OUTCOMES for port in circuit.ports)
        if self.take_signs() is not None and is_closed:
            raise CircuitError(f"{circuit}: the sign of a measurement is not repaired")

    def permute(self, gates: np.ndarray, owner: str) -> int:
        """Runs rows until one of a kind beyond CZ_IF, and returns how many it ran.

        Every qubit that is given back is checked.
        """
        seed = self._random.getrandbits(62)
        stop = lanes.permute(gates.view(np.uint32), self.words, seed, self._superposed)
        if stop < len(gates):
            kind, first, _, target = gates[stop].tolist()
            if kind == Kind.FREE:
                raise DirtyQubitError(f"{owner}: work qubit {first} is freed while not zero")
            if kind == Kind.UNAND:
                raise DirtyQubitError(
                    f"{owner}: work qubit {target} is not the And it is undone as"
                )
        return stop

    def _call_back(self, opaque: Routine, qubits: list[int]) -> None:
        registers, start = {}, 0
        for port in opaque.summary.ports:
            registers[port], start = qubits[start : start + port.width], start + port.width
        entering = {p.name: self.integers(q) for p, q in registers.items() if p.side & Side.LEFT}
        leaving = opaque.act(**entering)
        for port, wires in registers.items():
            values = leaving[port.name] if port.side & Side.RIGHT else [0] * self.count
            self.set_integers(wires, values)


def _zero_words(blocks: int, qubit_count: int) -> np.ndarray:
    """Aligned, so that the words of a qubit never straddle two cache lines."""
    size = blocks * qubit_count * WORDS
    memory = np.zeros(size + WORDS, np.uint64)
    start = -(memory.ctypes.data // 8) % WORDS
    return memory[start : start + size].reshape(blocks, qubit_count, WORDS)
