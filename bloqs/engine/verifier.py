"""Checks that a record is well formed. The engine runs no other, and the planner makes no other.

Whether a freed qubit holds zero, and whether a sign is repaired, shows only when the gates run.
"""

from collections.abc import Sequence
from itertools import combinations, count, repeat
from operator import eq, ge, le

import numpy as np
from qualtran import Side

from bloqs.engine.masks import Scattered, runs_in
from bloqs.engine.record import CircuitError, Op, Port, Record, Role, Wires

_DEAD, _QUBIT, _BIT = b"\0", b"\1", b"\2"
_FEW = 128


def verified(record: Record, owner: object) -> Record:
    """`record`, or a `CircuitError` that names `owner` and the first fault."""
    wires = _Wires(record.wire_count)
    try:
        _check_widths(record.ports, record.port_wires, 1)
        for port, given in record.registers():
            if port.side is not Side.RIGHT:
                wires.change(given, _DEAD, _kind(port))
        for op in record.ops:
            try:
                wires.apply(op)
            except CircuitError as fault:
                raise CircuitError(f"in a call of {op.callee}, {fault}") from None
        for port, given in record.registers():
            if port.side is not Side.LEFT:
                wires.change(given, _kind(port), _DEAD)
        if left := len(wires.state) - wires.state.count(_DEAD):
            raise CircuitError(f"{left} wires are never given up")
    except CircuitError as fault:
        raise CircuitError(f"{owner}: {fault}") from None
    return record


def _kind(port: Port) -> bytes:
    return _BIT if port.role is Role.OUTCOMES else _QUBIT


def _check_widths(ports: Sequence[Port], arguments: Sequence[Wires], times: int) -> None:
    if len(ports) != len(arguments) or times < 1:
        raise CircuitError(f"{len(ports)} registers get {len(arguments)} arguments, {times} times")
    for port, wires in zip(ports, arguments, strict=True):
        if len(wires) != port.width * times or (times > 1 and port.width > 1):
            raise CircuitError(f"the register {port.name} gets {len(wires)} wires")


class _Wires:
    """Which wires are live, and as what."""

    def __init__(self, number: int) -> None:
        self.state = bytearray(number)

    def apply(self, op: Op) -> None:
        ports, arguments = op.callee.ports, op.arguments
        _check_widths(ports, arguments, op.times)
        if op.times > 1:
            self._apply_repeated(ports, arguments)
            return
        # Taking each wire away, and giving it back afterwards, also finds one that stands twice.
        for port, wires in zip(ports, arguments, strict=True):
            if port.side is not Side.RIGHT:
                self.change(wires, _kind(port), _DEAD)
        for port, wires in zip(ports, arguments, strict=True):
            if port.side is not Side.LEFT:
                self.change(wires, _DEAD, _kind(port))

    def _apply_repeated(self, ports: Sequence[Port], columns: Sequence[Wires]) -> None:
        registers = list(zip(ports, columns, strict=True))
        if any(not _apart(*two) and any(map(eq, *two)) for two in combinations(columns, 2)):
            raise CircuitError("one wire stands in two places")
        for port, wires in registers:
            if port.side is Side.RIGHT:
                self.change(wires, _DEAD, _kind(port))
        for port, wires in registers:
            if port.side is Side.THRU:
                self.check(wires, _kind(port))
            else:
                _check_order(port, wires, [other for p, other in registers if p is not port])
        for port, wires in registers:
            if port.side is Side.LEFT:
                self.change(wires, _kind(port), _DEAD)

    def check(self, wires: Wires, kind: bytes) -> None:
        state = self.state
        if type(wires) is range and abs(wires.step) == 1:
            start = min(wires[0], wires[-1])
            if start >= 0 and state.count(kind, start, start + len(wires)) == len(wires):
                return
        if min(wires) < 0 or max(wires) >= len(state):
            raise CircuitError("a wire has a number that the record does not have")
        if (found := bytes(map(state.__getitem__, wires))).count(kind) < len(wires):
            raise _misuse(kind, found)

    def change(self, wires: Wires, before: bytes, after: bytes) -> None:
        state = self.state
        if type(wires) is range and abs(wires.step) == 1 and wires:
            start = min(wires[0], wires[-1])
            stop = start + len(wires)
            if start < 0 or state.count(before, start, stop) < len(wires):
                self.check(wires, before)
            state[start:stop] = after * len(wires)
        elif type(wires) is Scattered:
            for run in runs_in(wires.mask):
                self.change(run, before, after)
        elif len(wires) > _FEW:
            listed, flags = np.array(wires), np.frombuffer(state, np.uint8)
            if listed.min() < 0 or listed.max() >= len(state) or (flags[listed] != before[0]).any():
                self.check(wires, before)
            if len(set(wires)) < len(wires):
                raise _misuse(before, after)
            flags[listed] = after[0]
        else:
            old, new, size = before[0], after[0], len(state)
            for wire in wires:
                if not 0 <= wire < size or state[wire] != old:
                    self.check([wire], before)
                state[wire] = new


def _check_order(port: Port, ends: Wires, others: Sequence[Wires]) -> None:
    """No repeat may use a wire that a later one creates, or that an earlier one consumed."""
    if others := [wires for wires in others if not _apart(ends, wires)]:
        row_of = dict(zip(ends, count()))
        never, is_late = (-1, ge) if port.side is Side.RIGHT else (len(ends), le)
        for wires in others:
            if any(map(is_late, map(row_of.get, wires, repeat(never)), count())):
                raise CircuitError("a wire is used before it is made, or after it is given up")


def _apart(left: Wires, right: Wires) -> bool:
    """Whether they are ranges that plainly share no wire."""
    if type(left) is not range or type(right) is not range:
        return False
    (a, b), (c, d) = sorted((left[0], left[-1])), sorted((right[0], right[-1]))
    return b < c or d < a


def _misuse(wanted: bytes, found: bytes) -> CircuitError:
    if wanted == _DEAD:
        return CircuitError("a wire is created twice")
    if _DEAD in found:
        return CircuitError("a wire stands twice, was never made, or has been given up")
    return CircuitError("an outcome is taken for a qubit, or a qubit for an outcome")
