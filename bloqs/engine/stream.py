"""Unrolls a circuit into elementary gates on numbered qubits, a chunk at a time.

Simulation, export and verification all read this one stream. Freed qubits are reused, so the
stream touches exactly the number of qubits that the circuit's summary gives.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from qualtran import Side

from bloqs.engine import progress
from bloqs.engine.gates import GATES, Gate, Kind
from bloqs.engine.jit import on_first_use
from bloqs.engine.program import CLASSICAL, ENTERS, link
from bloqs.engine.record import CircuitError, Routine, Tally

unroll = on_first_use("bloqs.engine.unroll")


class GateStream:
    """Iterates once over arrays of rows `(kind, qubit, qubit, qubit)`; unused places hold -1.

    A PHASE row is `(kind, qubit, index, sign)`: see `phase`. The registers that enter sit on
    `inputs`, by default qubits 0, 1, … in port order, each least significant first. Work qubits
    are numbered from `first_work`. A FREE row is no gate: it marks a qubit that must be zero.
    The `bit_count` classical bits for outcomes are numbered after the qubits, and are reused too.

    The qubit freed last is reused first, which keeps a simulator in its cache. With `shallow` it
    is the one freed longest ago, so that calls which could run side by side share no work qubit.
    """

    def __init__(
        self,
        circuit: Routine,
        inputs: Sequence[int] | None = None,
        first_work: int | None = None,
        *,
        shallow: bool = False,
    ) -> None:
        self.circuit, self._shallow = circuit, shallow
        self.program = program = link(circuit)
        entering, self.bit_count = circuit.summary.entering, circuit.summary.bits
        first_work = entering if first_work is None else first_work
        self.qubit_count = first_work + circuit.summary.qubits - entering
        if inputs is not None and not (
            len(inputs) == len(set(inputs)) == entering and all(0 <= q < first_work for q in inputs)
        ):
            raise ValueError(f"{circuit} needs {entering} distinct qubits below {first_work}")
        first_port, port_count = program.routines[-1, 3:5]
        self._ports = program.port_wires[first_port : first_port + port_count]
        sides = program.port_sides[first_port : first_port + port_count]
        self._frames = np.full(program.frame_space, -1, np.int32)
        kinds = sides & (ENTERS | CLASSICAL)
        self._frames[self._ports[kinds == ENTERS]] = range(entering) if inputs is None else inputs
        self._free_bits = np.arange(self.bit_count, dtype=np.int32)[::-1] + self.qubit_count
        given = self._ports[kinds == ENTERS | CLASSICAL]
        spare_bits = self.bit_count - len(given)
        self._frames[given] = self._free_bits[spare_bits:]
        self._work = self.qubit_count - first_work
        # A ring, whose size is a power of two.
        self._free = np.zeros(1 << self.qubit_count.bit_length(), np.int32)
        self._free[: self._work] = np.arange(first_work, self.qubit_count)[:: 1 if shallow else -1]
        self._cursor = np.array([0, self._work, self._work, 0, spare_bits], np.int64)
        self._kind_counts = np.zeros(len(Kind), np.int64)
        self._angle_counts = np.zeros(len(program.phases), np.int64)

    def __iter__(self) -> Iterator[np.ndarray]:
        program = self.program
        stack = np.zeros((program.nesting + 1, 4), np.int64)
        stack[0, 0] = len(program.routines) - 1
        buffer = np.empty((unroll.CHUNK + program.longest_instruction, 4), np.int32)
        total = self.circuit.summary.tally.gates
        while self._cursor[unroll.DEPTH] >= 0:
            freed = self._kind_counts[Kind.FREE]
            count = unroll.unroll(
                *program[:6], stack, self._frames, self._free, self._free_bits, self._cursor,
                buffer, self._kind_counts, self._angle_counts, self._shallow,
            )  # fmt: skip
            if count == unroll.OUT_OF_QUBITS:
                raise CircuitError(f"{self.circuit} needs more qubits than its count says")
            yield buffer[:count]
            progress.advance(
                "running gates", count - int(self._kind_counts[Kind.FREE] - freed), total
            )

    def phase(self, index: int, sign: int) -> Gate:
        """The gate of a PHASE row."""
        gate = self.program.phases[index]
        return gate if sign > 0 else gate.adjoint()

    def registers(self, side: Side) -> dict[str, np.ndarray]:
        """The qubits of the registers that enter (before the run) or leave (after it)."""
        qubits, start = {}, 0
        for port in self.circuit.summary.ports:
            if port.side & side:
                qubits[port.name] = self._frames[self._ports[start : start + port.width]]
            start += port.width
        return qubits

    def tally(self) -> Tally:
        """The gates that have come out so far; its depth counts them all as sequential."""
        terms = [(GATES[kind], self._kind_counts[kind]) for kind in GATES]
        terms += zip(self.program.phases, self._angle_counts, strict=True)
        tally = Tally.total((gate.summary.tally, int(count)) for gate, count in terms)
        return tally._replace(opaque_calls=int(self._kind_counts[Kind.CALLBACK]))

    def qubits_used(self) -> int:
        return self.circuit.summary.entering + self._work - int(self._cursor[unroll.FEWEST_FREE])
