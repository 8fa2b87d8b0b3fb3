"""Many basis states side by side, one bit each in a machine word, and gates on all at once."""

from collections.abc import Callable, Sequence

import numpy as np
from numba import njit
from qualtran import Side

from bloqs.compiler.builder import CircuitError
from bloqs.compiler.foreign import Opaque
from bloqs.compiler.gates import Kind
from bloqs.compiler.stream import GateStream

LANES = 256
Qubits = Sequence[int] | np.ndarray


class DirtyQubitError(CircuitError):
    """A work qubit was given back while it still held something."""


class BitSlices:
    """`count` basis states of `qubit_count` qubits. Spare lanes repeat the last state."""

    def __init__(self, qubit_count: int, count: int) -> None:
        self.count = count
        self.words = np.zeros((-(-count // LANES), qubit_count, LANES // 64), np.uint64)

    @property
    def qubit_count(self) -> int:
        return self.words.shape[1]

    def resize(self, qubit_count: int) -> None:
        """Adds qubits in the zero state, or drops the last ones."""
        extra = max(0, qubit_count - self.qubit_count)
        self.words = np.pad(self.words[:, :qubit_count], ((0, 0), (0, extra), (0, 0)))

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
        rows = packed.reshape(len(qubits), blocks, LANES // 64)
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

    def varying(self) -> np.ndarray:
        """The qubits on which the states do not all agree."""
        some = self.words.any(axis=(0, 2))
        return np.flatnonzero(some & (~self.words).any(axis=(0, 2)))

    def gather(self, indices: np.ndarray) -> None:
        """Replaces the states by those at `indices`, which may repeat."""
        varying = self.varying()
        bits = self.bits(varying)[:, indices]
        self.count = len(indices)
        self.words = np.repeat(self.words[:1], -(-self.count // LANES), axis=0)
        self.set_bits(varying, bits)

    def run(self, stream: GateStream, other_gate: Callable[[Kind, int, int, int], None]) -> None:
        """Runs a stream. Gates that do more than permute basis states go to `other_gate`."""
        arguments: list[int] = []
        for chunk in stream:
            start = 0
            for stop in [*np.flatnonzero(chunk[:, 0] > Kind.FREE).tolist(), len(chunk)]:
                self.permute(chunk[start:stop], str(stream.circuit))
                start = stop + 1
                if stop == len(chunk):
                    break
                kind, a, b, c = chunk[stop].tolist()
                if kind == Kind.ARGUMENT:
                    arguments.append(a)
                elif kind == Kind.CALLBACK:
                    self._call_back(stream.program.callbacks[b], arguments)
                    arguments = []
                else:
                    other_gate(Kind(kind), a, b, c)

    def permute(self, gates: np.ndarray, owner: str) -> None:
        """Runs rows of the kinds up to FREE, and checks every qubit that is given back."""
        if len(gates) and (index := _permute(gates.view(np.uint32), self.words)) >= 0:
            kind, first, _, target = gates[index].tolist()
            if kind == Kind.FREE:
                raise DirtyQubitError(f"{owner}: work qubit {first} is freed while not zero")
            raise DirtyQubitError(f"{owner}: work qubit {target} is not the And it is undone as")

    def _call_back(self, opaque: Opaque, qubits: list[int]) -> None:
        registers, start = {}, 0
        for port in opaque.summary.ports:
            registers[port], start = qubits[start : start + port.width], start + port.width
        entering = {p.name: self.integers(q) for p, q in registers.items() if p.side & Side.LEFT}
        leaving = opaque.act(**entering)
        for port, wires in registers.items():
            self.set_integers(wires, leaving.get(port.name, [0] * self.count))


# All four words are loaded before any is stored, which lets the compiler use one vector.
@njit(inline="always")
def _load(words, q):  # type: ignore[no-untyped-def]
    return words[q, 0], words[q, 1], words[q, 2], words[q, 3]


@njit(inline="always")
def _store(words, q, v):  # type: ignore[no-untyped-def]
    words[q, 0], words[q, 1], words[q, 2], words[q, 3] = v


@njit(inline="always")
def _xor(u, v):  # type: ignore[no-untyped-def]
    return u[0] ^ v[0], u[1] ^ v[1], u[2] ^ v[2], u[3] ^ v[3]


@njit(inline="always")
def _and(u, v):  # type: ignore[no-untyped-def]
    return u[0] & v[0], u[1] & v[1], u[2] & v[2], u[3] & v[3]


@njit(cache=True, nogil=True)
def _permute(gates, blocks):  # type: ignore[no-untyped-def]
    """Returns the index of the first gate that meets a dirty qubit, or -1."""
    for block in range(blocks.shape[0]):
        words = blocks[block]
        for index in range(gates.shape[0]):
            kind, a, b, c = gates[index, 0], gates[index, 1], gates[index, 2], gates[index, 3]
            first = _load(words, a)
            if kind == Kind.CX:
                _store(words, b, _xor(first, _load(words, b)))
            elif kind == Kind.X:
                _store(words, a, (~first[0], ~first[1], ~first[2], ~first[3]))
            elif kind == Kind.FREE:
                if first[0] | first[1] | first[2] | first[3]:
                    return index
            elif kind == Kind.CSWAP:
                second, third = _load(words, b), _load(words, c)
                change = _and(first, _xor(second, third))
                _store(words, b, _xor(second, change))
                _store(words, c, _xor(third, change))
            else:
                result = _xor(_and(first, _load(words, b)), _load(words, c))
                _store(words, c, result)
                if kind == Kind.UNAND and result[0] | result[1] | result[2] | result[3]:
                    return index
    return -1
