"""Links a circuit into arrays. Each distinct callee is stored once and called by reference."""

import threading
from array import array
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from qualtran import Side

from bloqs.engine import progress
from bloqs.engine.collector import uncollected
from bloqs.engine.gates import ERASE, FORGET, Gate, Kind
from bloqs.engine.record import CircuitError, Op, Port, Record, Role, Routine, Wires
from bloqs.engine.verifier import verified

# Keeps the gates of one instruction within the slack of a stream's buffer.
MAX_GATES_AN_INSTRUCTION = 4096
_MAX_CELL_GATES = 16
# A range of wires is copied from here, which is far quicker than counting through it.
_COUNTED = 1 << 16
_NUMBERS = array("i", range(_COUNTED))
_MOST_OFFERED = 1 << 14
# A linker that has grown beyond this is given up.
_MOST_BYTES, _BYTES_A_ROUTINE = 1 << 28, 600


class Mode(IntEnum):
    """How an instruction runs its target. A caller that runs backwards turns it round."""

    REPEAT = 0
    FORWARD = 1
    BACKWARD = 2
    SELF_INVERSE = 3


class Program(NamedTuple):
    # (mode, routine or first template row, first argument, times, argument stride, template rows)
    instructions: np.ndarray
    # (first instruction, end instruction, wires, first port wire, port wires)
    routines: np.ndarray
    # (kind, column, column, column); a PHASE has (kind, column, index of its angle, sign).
    templates: np.ndarray
    arguments: np.ndarray
    port_wires: np.ndarray
    port_sides: np.ndarray
    # Like the arrays, these two also hold entries of other circuits.
    phases: tuple[Gate, ...]
    callbacks: tuple[Routine, ...]
    # The last routine is the circuit itself.
    frame_space: int
    nesting: int
    longest_instruction: int


class _Table:
    """Rows of integers that are only ever added to, so that a view of them stays valid."""

    def __init__(self, typecode: str, dtype: type, columns: int = 1) -> None:
        self._new, self._columns = array(typecode), columns
        self._stored: np.ndarray = np.empty(0, dtype)
        self._used = 0
        self.extend = self._new.extend

    def __len__(self) -> int:
        return (self._used + len(self._new)) // self._columns

    @property
    def bytes(self) -> int:
        return self._stored.nbytes

    def add_wires(self, registers: Iterable[Wires]) -> int:
        """Returns where they start."""
        new = self._new
        start = self._used + len(new)
        for wires in registers:
            if type(wires) is list:
                new.fromlist(wires)
            elif (
                type(wires) is range and 0 <= wires.start < _COUNTED and 0 <= wires.stop < _COUNTED
            ):
                new += _NUMBERS[wires.start : wires.stop : wires.step]
            else:
                new.extend(wires)
        return start

    def view(self) -> np.ndarray:
        used = self._used + len(self._new)
        if used > len(self._stored):
            old, self._stored = self._stored, np.empty(used + self._used, self._stored.dtype)
            self._stored[: self._used] = old[: self._used]
        self._stored[self._used : used], self._used = self._new, used
        del self._new[:]
        return self._stored[:used].reshape(-1, self._columns)


class _Linker:
    """It serves many circuits in turn, which share most of their routines."""

    def __init__(self) -> None:
        self.instructions, self.routines = _Table("q", np.int64, 6), _Table("q", np.int64, 5)
        self.templates = _Table("i", np.int32, 4)
        self.arguments, self.port_wires = _Table("i", np.int32), _Table("i", np.int32)
        self.port_sides = _Table("B", np.uint8)
        self.phases: dict[Gate, int] = {}
        self.callbacks: list[Routine] = []
        self.longest = MAX_GATES_AN_INSTRUCTION
        # For each routine: the frame space and the nesting that it needs with its callees.
        self.needs: list[tuple[int, int]] = []
        # The routines that measure, directly or below, and so cannot run backwards.
        self.one_way: set[int] = set()
        self.is_linking = False
        self.offered: dict[Any, Record] = {}
        self._routine_of: dict[Any, int] = {}
        self._template_of: dict[Any, Any] = {}

    @property
    def bytes(self) -> int:
        return self.instructions.bytes + self.arguments.bytes + _BYTES_A_ROUTINE * len(self.needs)

    def program(self, circuit: Routine) -> Program:
        self.is_linking, was_linking = True, self.is_linking
        try:
            root = self.routine(circuit)
        finally:
            self.is_linking = was_linking
            self.offered.clear()
        return Program(
            instructions=self.instructions.view(),
            routines=self.routines.view()[: root + 1],
            templates=self.templates.view(),
            arguments=self.arguments.view().ravel(),
            port_wires=self.port_wires.view().ravel(),
            port_sides=self.port_sides.view().ravel(),
            phases=tuple(self.phases),
            callbacks=tuple(self.callbacks),
            frame_space=self.needs[root][0],
            nesting=self.needs[root][1],
            longest_instruction=self.longest,
        )

    def routine(self, circuit: Routine) -> int:
        if (known := self._routine_of.get(circuit)) is not None:
            return known
        record = _single_call(circuit) if circuit.opaque else self._record(circuit)
        ops = record.ops
        rows = [row for op in ops for row in self._instructions(op)]
        called = [self.needs[row[1]] for row in rows if row[0] != Mode.REPEAT]
        space, nesting = map(max, zip((0, 0), *called, strict=True))
        self.needs.append((record.wire_count + space, nesting + 1))
        turned = (row[1] for row in rows if row[0] == Mode.FORWARD)
        if any(op.callee in (ERASE, FORGET) for op in ops) or not self.one_way.isdisjoint(turned):
            self.one_way.add(len(self.routines))
        first, first_port = len(self.instructions), len(self.port_wires)
        for row in rows:
            self.instructions.extend(row)
        self.port_wires.add_wires(record.port_wires)
        for port in record.ports:
            self.port_sides.extend(array("B", [_side_code(port)]) * port.width)
        port_count = len(self.port_wires) - first_port
        self.routines.extend((first, first + len(rows), record.wire_count, first_port, port_count))
        self._routine_of[circuit] = len(self.routines) - 1
        progress.advance("linking")
        return len(self.routines) - 1

    def _record(self, circuit: Routine) -> Record:
        counted = circuit.summary.ports
        offered = self.offered.pop(circuit, None)
        record = verified(offered or circuit.record(), circuit)
        if list(map(_shape, record.ports)) != list(map(_shape, counted)):
            raise CircuitError(f"{circuit} has other registers now than when it was counted")
        return record

    def _instructions(self, op: Op) -> list[tuple[int, ...]]:
        callee: Any = op.callee
        if template := self._template(callee):
            first_row, rows = template
            start = self.arguments.add_wires(op.arguments)
            if op.times == 1:
                return [(Mode.REPEAT, first_row, start, 1, 1, rows)]
            step = 1 if _is_opaque(callee) else MAX_GATES_AN_INSTRUCTION // rows
            return [
                (Mode.REPEAT, first_row, start + i, min(step, op.times - i), op.times, rows)
                for i in range(0, op.times, step)
            ]
        mode = Mode.SELF_INVERSE if callee.self_inverse else Mode.FORWARD
        # An inverse that is not the same gates in reverse is linked on its own.
        if callee.undoes and callee.undoes.summary.mirrored_tally is not None:
            mode, callee = Mode.BACKWARD, callee.undoes
        routine = self.routine(callee)
        if mode == Mode.BACKWARD and routine in self.one_way:
            raise CircuitError(f"{callee} measures, but is counted as if it could run backwards")
        calls = (
            [(row,) for row in zip(*op.arguments, strict=True)] if op.times > 1 else [op.arguments]
        )
        return [
            (mode, routine, self.arguments.add_wires(arguments), 1, 1, 0) for arguments in calls
        ]

    def _template(self, callee: Any) -> tuple[int, int] | None:
        """The gates of a callee that needs no frame, over the columns of its arguments."""
        if (template := self._template_of.get(callee, False)) is False:
            rows = self._template_rows(callee)
            template = (len(self.templates), len(rows)) if rows else None
            self._template_of[callee] = template
            for row in rows:
                self.templates.extend(row)
        return template

    def _template_rows(self, callee: Any) -> list[tuple[int, ...]]:
        if isinstance(callee, Gate):
            return [self._gate_row(callee, list(range(len(callee.ports))))]
        if callee.opaque:
            return self._callback_rows(callee)
        summary = callee.summary
        if callee.self_inverse or summary.bits or any(port.width > 1 for port in summary.ports):
            return []
        record = self._record(callee)
        column = {wires[0]: index for index, wires in enumerate(record.port_wires)}
        ops = record.ops
        gates = [
            (o.callee, o.arguments) for o in ops if isinstance(o.callee, Gate) and o.times == 1
        ]
        plain = len(gates) == len(ops)
        has_own_wires = record.wire_count == len(column) == len(record.ports)
        if not plain or not has_own_wires or len(gates) > _MAX_CELL_GATES:
            return []
        # The stream takes a template's new qubits before it gives any back.
        sides = {port.side for op in ops for port in op.callee.ports}
        if sides >= {Side.LEFT, Side.RIGHT}:
            return []
        return [self._gate_row(gate, [column[w[0]] for w in wires]) for gate, wires in gates]

    def _gate_row(self, gate: Gate, columns: list[int]) -> tuple[int, ...]:
        if gate.kind is Kind.PHASE:
            return (gate.kind, columns[0], self.phases.setdefault(gate, len(self.phases)), 1)
        return (gate.kind, *columns, -1, -1)[:4]

    def _callback_rows(self, opaque: Routine) -> list[tuple[int, ...]]:
        sides = [port.side for port in opaque.summary.ports for _ in range(port.width)]
        self.callbacks.append(opaque)
        rows: list[tuple[int, ...]] = [
            *((Kind.ALLOC, i, -1, -1) for i, side in enumerate(sides) if side is Side.RIGHT),
            *((Kind.ARGUMENT, i, -1, -1) for i in range(len(sides))),
            (Kind.CALLBACK, 0, len(self.callbacks) - 1, 1),
            *((Kind.FREE, i, -1, -1) for i, side in enumerate(sides) if side is Side.LEFT),
        ]
        self.longest = max(self.longest, len(rows))
        return rows


def _is_opaque(callee: Any) -> bool:
    return not isinstance(callee, Gate) and callee.opaque


def _single_call(opaque: Routine) -> Record:
    ports = opaque.summary.ports
    bounds = [0, *accumulate(port.width for port in ports)]
    wires = tuple(range(start, stop) for start, stop in pairwise(bounds))
    return Record(ports, wires, [Op(opaque, wires)], bounds[-1])


ENTERS, LEAVES, CLASSICAL = 1, 2, 4


def _side_code(port: Port) -> int:
    sides = ENTERS * (port.side is not Side.RIGHT) + LEAVES * (port.side is not Side.LEFT)
    return sides + CLASSICAL * (port.role is Role.OUTCOMES)


def _shape(port: Port) -> tuple[str, int, int]:
    return port.name, port.width, _side_code(port)


_linkers: dict[int, _Linker] = {}


@lru_cache(maxsize=16)
def link(circuit: Routine) -> Program:
    thread = threading.get_ident()
    if sum(linker.bytes for linker in [*_linkers.values()]) > _MOST_BYTES:
        _linkers.clear()
    linker = _linkers.setdefault(thread, _Linker())
    return uncollected(lambda: linker.program(circuit))


def offer(circuit: Any, record: Record) -> None:
    """Spares a link that is under way from recording `circuit` a second time."""
    linker = _linkers.get(threading.get_ident())
    is_small = record.wire_count < _COUNTED
    if linker and linker.is_linking and is_small and len(linker.offered) < _MOST_OFFERED:
        linker.offered[circuit] = record


def forget_programs() -> None:
    _linkers.clear()
    link.cache_clear()
