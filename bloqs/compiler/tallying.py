"""Counts a circuit as it is defined, with no record. Tables hold most of the gates of many."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from qualtran import Side

from bloqs.compiler.builder import Builder
from bloqs.engine.counting import summary_of_calls
from bloqs.engine.gates import CX, ERASE, FORGET, Gate
from bloqs.engine.record import Callee, Port, Summary, Wires, qubits_on


class _Tallier(Builder):
    """For a `define` that applies gates alone, opens no pair, and never compares wires."""

    def __init__(self, live: int) -> None:
        super().__init__()
        self.calls: Counter[Callee] = Counter()
        self.live = self.peak = live
        self.bits = 0

    def reserve(self, width: int) -> range:
        return range(width)

    def gate(self, gate: Gate, *wires: int) -> None:
        self._count(gate, 1)

    def each(self, cell: Callee, *columns: Wires) -> None:
        self._count(cell, len(columns[0]))

    def fan_out(self, control: int, value: int, wires: Wires) -> None:
        self.calls[CX] += value.bit_count()

    def repair(self, gate: Gate, qubits: Wires, which: int, outcomes: Wires) -> None:
        self.calls[gate] += which.bit_count()

    def _count(self, gate: Callee, times: int) -> None:
        self.calls[gate] += times
        if growth := gate.summary.growth:
            self.live += growth * times
            self.peak = max(self.peak, self.live)
            if gate is ERASE:
                self.bits = max(self.bits, self.calls[ERASE] - self.calls[FORGET])


def tallied(define: Callable[..., Any], ports: Sequence[Port]) -> Summary:
    """The summary of the record that `define` would make, if that has these `ports`."""
    c = _Tallier(qubits_on(Side.LEFT, ports))
    define(c, **{port.name: range(port.width) for port in ports if port.side & Side.LEFT})
    return summary_of_calls(ports, c.calls, c.peak, c.bits)
