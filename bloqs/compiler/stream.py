"""Unrolls a circuit into elementary gates on numbered qubits, a chunk at a time.

Simulation, export and verification all read this one stream. A freed qubit is the next to be
reused, so the stream touches exactly the number of qubits that the circuit's summary gives.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numba import njit
from qualtran import Side

from bloqs.compiler import progress
from bloqs.compiler.builder import CircuitError
from bloqs.compiler.circuit import Circuit
from bloqs.compiler.gates import GATES, INVERSE_KIND, Gate, Kind, phase
from bloqs.compiler.program import ENTERS, LEAVES, Mode, link
from bloqs.compiler.record import Tally

_CHUNK = 1 << 15
_INVERSE = np.array([INVERSE_KIND.get(kind, kind) for kind in Kind], np.int32)
_OUT_OF_QUBITS, _WIRE_USED_TWICE = -1, -2
# Slots of the cursor, which lets the loop below resume where the last chunk ended.
_DEPTH, _FREE_COUNT, _FEWEST_FREE = range(3)


class GateStream:
    """Iterates once over arrays of rows `(kind, qubit, qubit, qubit)`; unused places hold -1.

    A PHASE row is `(kind, qubit, index, sign)`: see `turns`. The registers that enter sit on
    `inputs`, by default qubits 0, 1, … in port order, each least significant first. Work qubits
    are numbered from `first_work`. A FREE row is no gate: it marks a qubit that must be zero.
    """

    def __init__(
        self, circuit: Circuit, inputs: Sequence[int] | None = None, first_work: int | None = None
    ) -> None:
        self.circuit = circuit
        self.program = program = link(circuit)
        entering = circuit.summary.width(Side.LEFT)
        first_work = entering if first_work is None else first_work
        self.qubit_count = first_work + circuit.summary.qubits - entering
        _, _, _, first_port, port_count = program.routines[-1]
        self._ports = program.port_wires[first_port : first_port + port_count]
        sides = program.port_sides[first_port : first_port + port_count]
        self._frames = np.full(program.frame_space, -1, np.int32)
        self._frames[self._ports[sides & ENTERS > 0]] = (
            range(entering) if inputs is None else inputs
        )
        self._work = self.qubit_count - first_work
        self._free = np.zeros(self.qubit_count, np.int32)
        self._free[: self._work] = np.arange(self.qubit_count - 1, first_work - 1, -1)
        self._cursor = np.array([0, self._work, self._work], np.int64)
        self._kind_counts = np.zeros(len(Kind), np.int64)
        self._angle_counts = np.zeros(len(program.angles), np.int64)

    def __iter__(self) -> Iterator[np.ndarray]:
        program = self.program
        stack = np.zeros((program.nesting + 1, 4), np.int64)
        stack[0, 0] = len(program.routines) - 1
        buffer = np.empty((_CHUNK + program.longest_instruction, 4), np.int32)
        total = self.circuit.summary.tally.gates
        while self._cursor[_DEPTH] >= 0:
            freed = self._kind_counts[Kind.FREE]
            count = _unroll(
                *program[:6], stack, self._frames, self._free, self._cursor, buffer,
                self._kind_counts, self._angle_counts,
            )  # fmt: skip
            if count == _OUT_OF_QUBITS:
                raise CircuitError(f"{self.circuit} needs more qubits than its count says")
            if count == _WIRE_USED_TWICE:
                raise CircuitError(f"{self.circuit} gives one qubit to a gate twice")
            yield buffer[:count]
            progress.advance(
                "running gates", count - int(self._kind_counts[Kind.FREE] - freed), total
            )

    def turns(self, index: int, sign: int) -> Fraction:
        """The angle of a PHASE row, in (-1/2, 1/2]."""
        return phase(sign * self.program.angles[index]).turns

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
        angles = zip(self.program.angles, self._angle_counts, strict=True)
        terms += [(Gate(Kind.PHASE, turns), count) for turns, count in angles]
        tally = Tally.total((gate.summary.tally, int(count)) for gate, count in terms)
        return tally._replace(opaque_calls=int(self._kind_counts[Kind.CALLBACK]))

    def qubits_used(self) -> int:
        return self.circuit.summary.width(Side.LEFT) + self._work - int(self._cursor[_FEWEST_FREE])


@njit(cache=True, nogil=True)
def _unroll(  # type: ignore[no-untyped-def]
    instructions, routines, templates, arguments, port_wires, port_sides,
    stack, frames, free, cursor, out, kind_counts, angle_counts,
):  # fmt: skip
    """Fills `out` and returns its rows. A stack row is (routine, position, frame, backwards)."""
    depth, free_count, fewest = cursor[_DEPTH], cursor[_FREE_COUNT], cursor[_FEWEST_FREE]
    count = 0
    while depth >= 0 and count < _CHUNK:
        routine, position, frame, backwards = (
            stack[depth, 0],
            stack[depth, 1],
            stack[depth, 2],
            stack[depth, 3],
        )
        first, end = routines[routine, 0], routines[routine, 1]
        if position == end - first:
            depth -= 1
            if depth >= 0:
                # Hand the qubits that the routine created to its caller.
                caller, done = stack[depth, 0], stack[depth, 1]
                at = (
                    routines[caller, 1] - done
                    if stack[depth, 3]
                    else routines[caller, 0] + done - 1
                )
                start, port, created = (
                    instructions[at, 2],
                    routines[routine, 3],
                    ENTERS if backwards else LEAVES,
                )
                for i in range(routines[routine, 4]):
                    if port_sides[port + i] == created:
                        frames[stack[depth, 2] + arguments[start + i]] = frames[
                            frame + port_wires[port + i]
                        ]
            continue
        stack[depth, 1] += 1
        at = end - 1 - position if backwards else first + position
        mode, target, start = instructions[at, 0], instructions[at, 1], instructions[at, 2]
        if mode != Mode.REPEAT:
            reverse = mode != Mode.SELF_INVERSE and (mode == Mode.BACKWARD) != (backwards == 1)
            inner, port, given = (
                frame + routines[routine, 2],
                routines[target, 3],
                LEAVES if reverse else ENTERS,
            )
            for i in range(routines[target, 4]):
                if port_sides[port + i] & given:
                    frames[inner + port_wires[port + i]] = frames[frame + arguments[start + i]]
            depth += 1
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = (
                target,
                0,
                inner,
                reverse,
            )
            continue
        times, stride, rows = instructions[at, 3], instructions[at, 4], instructions[at, 5]
        for row in range(target, target + rows):
            kind_counts[_INVERSE[templates[row, 0]] if backwards else templates[row, 0]] += times
            if templates[row, 0] == Kind.PHASE:
                angle_counts[templates[row, 2]] += times
        for repeat in range(times):
            base = start + (times - 1 - repeat if backwards else repeat)
            for step in range(rows):
                row = np.uint64(target + (rows - 1 - step if backwards else step))
                kind = _INVERSE[np.uint64(templates[row, 0])] if backwards else templates[row, 0]
                slot = np.uint64(frame + arguments[np.uint64(base + stride * templates[row, 1])])
                a, b, c = frames[slot], templates[row, 2], templates[row, 3]
                if kind == Kind.PHASE or kind == Kind.CALLBACK:
                    c = -c if backwards else c
                elif b >= 0:
                    b = frames[np.uint64(frame + arguments[np.uint64(base + stride * b)])]
                    if c >= 0:
                        slot = np.uint64(frame + arguments[np.uint64(base + stride * c)])
                        c = frames[slot]
                    if a == b or (kind != Kind.AND and (a == c or b == c)):
                        return _WIRE_USED_TWICE
                if kind == Kind.AND or kind == Kind.ALLOC:
                    if free_count == 0:
                        return _OUT_OF_QUBITS
                    free_count -= 1
                    fewest = min(fewest, free_count)
                    c = frames[slot] = free[np.uint64(free_count)]
                    if kind == Kind.ALLOC:
                        continue
                elif kind == Kind.UNAND or kind == Kind.FREE:
                    free[np.uint64(free_count)] = frames[slot]
                    free_count += 1
                line = np.uint64(count)
                out[line, 0], out[line, 1], out[line, 2], out[line, 3] = kind, a, b, c
                count += 1
    cursor[_DEPTH], cursor[_FREE_COUNT], cursor[_FEWEST_FREE] = depth, free_count, fewest
    return count
