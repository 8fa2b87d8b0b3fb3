"""The object that a circuit's `define` writes its calls into."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import compress
from typing import Any, TypeVar

from qualtran import Side

from bloqs.engine.gates import ALLOC, AND, CX, ERASE, FREE, Gate, X
from bloqs.engine.masks import Scattered, mask_of_flags
from bloqs.engine.record import (
    Callee,
    CircuitError,
    Node,
    Op,
    Pair,
    Port,
    Record,
    Role,
    Wires,
    inverted,
)

Outputs = dict[str, Wires]
Result = TypeVar("Result")
_LEFT, _RIGHT = Side.LEFT, Side.RIGHT
_BIT_OF_DIGIT = bytes.maketrans(b"01", b"\0\1")


class Builder:
    """Collects calls on wires. Slicing, shifting and reordering a list of wires is free.

    Public: `allocate`, `free`, `gate`, `each`, `xor_constant`, `logical_and`, `call` and `within`;
    see docs/own-bloqs.md.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._live = bytearray()
        # Each creation and consumption, so that the second half of a pair can turn them round.
        self._marks: list[tuple[Wires, bool]] = []

    def reserve(self, width: int) -> range:
        """Names for wires that a later call will create."""
        start = len(self._live)
        self._live.extend(bytes(width))
        return range(start, start + width)

    def receive(self, width: int) -> range:
        """Wires that exist when the circuit starts."""
        wires = self.reserve(width)
        self._mark(wires, True)
        return wires

    def some_wire(self) -> Wires:
        """One that is in use, if there is any."""
        return [at] if (at := self._live.find(1)) >= 0 else []

    def allocate(self, width: int) -> range:
        wires = self.reserve(width)
        self.each(ALLOC, wires)
        return wires

    def free(self, wires: Wires) -> None:
        self.each(FREE, wires)

    def gate(self, gate: Gate, *wires: int) -> None:
        self.append(Op(gate, tuple(zip(wires))))

    def logical_and(self, left: int, right: int) -> int:
        (target,) = self.reserve(1)
        self.gate(AND, left, right, target)
        return target

    def each(self, cell: Callee, *columns: Wires) -> None:
        """Applies a gate, or a cell of one-qubit ports, to each row of `columns` in turn."""
        if len(set(map(len, columns))) != 1:
            raise CircuitError(f"{cell} got columns of lengths {[len(c) for c in columns]}")
        if columns[0]:
            self.append(Op(cell, columns, len(columns[0])))

    def xor_constant(self, wires: Wires, value: int) -> None:
        self.each(X, ones_of(value, wires))

    def fan_out(self, control: int, value: int, wires: Wires) -> None:
        """XORs `value` into `wires` where `control` is set."""
        ones = ones_of(value, wires)
        self.each(CX, [control] * len(ones), ones)

    def erase(self, wires: Wires) -> range:
        """Measures `wires` away, and returns the outcomes. Their signs are owed: see `repair`."""
        outcomes = self.reserve(len(wires))
        self.each(ERASE, wires, outcomes)
        return outcomes

    def repair(self, gate: Gate, qubits: Wires, which: int, outcomes: Wires) -> None:
        """Applies `Z_IF` or `CZ_IF` to `qubits`, for each outcome at a set bit of `which`."""
        chosen = ones_of(which, outcomes)
        self.each(gate, *([qubit] * len(chosen) for qubit in qubits), chosen)

    def call(self, callee: Callee, /, **given: Wires) -> Outputs:
        """Applies `callee` and returns the registers that it creates."""
        created: Outputs = {}
        arguments = []
        ports = callee.ports
        for name, width, side, _ in ports:
            if side is _RIGHT:
                wires = created[name] = self.reserve(width)
            else:
                wires = given.pop(name, ())  # type: ignore[assignment]
                if len(wires) != width:
                    raise CircuitError(f"{callee} needs {width} wires in {name}, not {len(wires)}")
            arguments.append(wires)
        if given and (unknown := [name for name, wires in given.items() if wires]):
            raise CircuitError(f"{callee} has no register {unknown[0]}")
        self.append(Op(callee, tuple(arguments)), ports)
        return created

    def compute(self, callee: Callee, /, **given: Wires) -> Wires:
        """Applies `callee` and returns its register `out`."""
        return self.call(callee, **given)["out"]

    def append(self, op: Op, ports: Sequence[Port] | None = None) -> None:
        created = []
        for port, wires in zip(ports or op.callee.ports, op.arguments, strict=True):
            if port.side is _LEFT:
                self._mark(wires, False)
            elif port.side is _RIGHT:
                created.append(wires)
        for wires in created:
            self._mark(wires, True)
        self.nodes.append(op)

    def within(self, compute: Callable[[], Result]) -> AbstractContextManager[Result]:
        """Runs `compute`, then the block, then the inverse of all that `compute` did."""
        return _Within(self, compute)

    def value_of(self, source: Any, /, **given: Wires) -> Wires:
        """Applies a `source` that creates a register `out`, or that XORs into a `target`.

        It may leave junk, and so belongs in the first half of a pair, or in a circuit with junk.
        """
        source = source.value_form() or source
        widths = {port.name: port.width for port in source.ports}
        if "out" in widths:
            return self.compute(source, **given)
        target = self.allocate(widths["target"])
        self.call(source, **given, target=target)
        return target

    def lend(self, source: Callee, /, **given: Wires) -> AbstractContextManager[Wires]:
        """Computes `value_of(source)` for the length of a block, then uncomputes it."""
        return self.within(lambda: self.value_of(source, **given))

    def constant(self, width: int, value: int = 0) -> AbstractContextManager[Wires]:
        """Lends wires that hold `value`."""

        def load() -> Wires:
            wires = self.allocate(width)
            self.xor_constant(wires, value)
            return wires

        return self.within(load)

    def finish(self, inputs: Mapping[Port, Wires], outputs: Outputs | None) -> Record:
        """Closes the record. With `outputs`, every other live wire goes to a register `junk`."""
        registers = dict(inputs)
        for name, wires in (outputs or {}).items():
            registers[Port(name, len(wires), _RIGHT, Role.CHANGED)] = wires
        for port, wires in registers.items():
            if port.side is not _LEFT:
                self._mark(wires, False)
        if junk := self._live.count(1):
            if outputs is None:
                raise CircuitError(f"{junk} work qubits were never freed")
            registers[Port("junk", junk, _RIGHT, Role.JUNK)] = Scattered(mask_of_flags(self._live))
        kept = {port: wires for port, wires in registers.items() if port.width}
        # A recursive `define` leaves the builder in a cycle, which must not hold on to the calls.
        nodes, self.nodes, self._marks = self.nodes, [], []
        return Record(tuple(kept), tuple(kept.values()), nodes, len(self._live))

    def _mark(self, wires: Wires, live: bool) -> None:
        flags = self._live
        if type(wires) is range and wires and abs(wires.step) == 1:
            start = min(wires[0], wires[-1])
            clash = flags.find(live, start, start + len(wires)) >= 0
            flags[start : start + len(wires)] = (b"\1" if live else b"\0") * len(wires)
        else:
            clash = False
            for wire in wires:
                clash |= flags[wire] == live
                flags[wire] = live
        if clash:
            raise CircuitError(f"a wire is {'created' if live else 'given up'} twice")
        self._marks.append((wires, live))

    def _close(self, pair: Pair, marks: list[tuple[Wires, bool]]) -> None:
        for wires, live in reversed(marks):
            self._mark(wires, not live)
        self.nodes.append(pair)


class _Within(AbstractContextManager[Result]):
    def __init__(self, builder: Builder, compute: Callable[[], Result]) -> None:
        self._builder, self._compute = builder, compute

    def __enter__(self) -> Result:
        c = self._builder
        self._outer, c.nodes, first = c.nodes, [], len(c._marks)
        try:
            return self._compute()
        except BaseException:
            self._outer += c.nodes
            raise
        finally:
            self._first_half, self._marks = c.nodes, c._marks[first:]
            c.nodes = self._outer
            self._start = len(self._outer)

    def __exit__(self, error: Any, *_: object) -> None:
        body = self._outer[self._start :]
        if error or not self._first_half:
            self._outer[self._start : self._start] = self._first_half
        else:
            del self._outer[self._start :]
            pair = Pair(self._first_half, body, inverted(self._first_half))
            self._builder._close(pair, self._marks)


def ones_of(value: int, wires: Wires) -> list[int]:
    """The wires at the set bits of `value`, which is taken modulo 2^len(wires)."""
    digits = bin(value % (1 << len(wires)))[:1:-1].encode()
    return list(compress(wires, digits.translate(_BIT_OF_DIGIT)))
