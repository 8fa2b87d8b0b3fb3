"""The builder that users' circuits get. It checks each wire, which ours are too large to afford."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

from qualtran import Bloq, Side

from bloqs.compiler.builder import Builder, Outputs
from bloqs.engine import gates
from bloqs.engine.gates import Gate
from bloqs.engine.record import Callee, CircuitError, Op, Pair, Port, Record, Wires, flattened


def phase(turns: Fraction) -> Gate:
    """The gate diag(1, e^(2πi·turns)), for an exact fraction of a turn."""
    if not isinstance(turns, Rational):
        raise TypeError(f"turns must be exact, such as Fraction(1, 16), not {turns!r}")
    return gates.phase(Fraction(int(turns.numerator), int(turns.denominator)))


class CheckedBuilder(Builder):
    def reserve(self, width: int) -> range:
        if not isinstance(width, Integral) or width < 0:
            raise CircuitError(f"a width is a whole number, 0 or more, not {width!r}")
        return super().reserve(int(width))

    def gate(self, gate: Gate, *wires: int) -> None:
        if not isinstance(gate, Gate):
            raise CircuitError(f"{gate} is no gate of bloqs.compiler: apply a bloq with `call`")
        super().gate(gate, *wires)

    def each(self, cell: Callee, *columns: Wires) -> None:
        _check_callee(cell)
        if any(port.width != 1 for port in cell.ports):
            raise CircuitError(f"{cell} has a register of several qubits: apply it with `call`")
        super().each(cell, *(_register(wires, f"each argument of {cell}") for wires in columns))

    def xor_constant(self, wires: Wires, value: int) -> None:
        wires = _register(wires, "the target of xor_constant")
        bound = 1 << len(wires)
        if not isinstance(value, Integral) or not -bound <= 2 * int(value) < 2 * bound:
            raise CircuitError(f"{value!r} is no integer that fits {len(wires)} wires")
        super().xor_constant(wires, int(value))

    def call(self, callee: Callee, /, **given: Wires) -> Outputs:
        _check_callee(callee)
        if isinstance(callee, Gate):
            raise CircuitError(f"{callee} is a gate: apply it with `gate` or `each`")
        registers = {name: _register(wires, f"{name} of {callee}") for name, wires in given.items()}
        entering = [port.name for port in callee.ports if port.side & Side.LEFT]
        if unknown := [name for name in registers if name not in entering and registers[name]]:
            raise CircuitError(f"{callee} takes {', '.join(entering)}, but not {unknown[0]}")
        return super().call(callee, **registers)

    def within(self, compute: Callable[[], Any]) -> Any:
        if not callable(compute):
            raise CircuitError("within takes a function, as in c.within(lambda: c.gate(X, wire))")
        return super().within(compute)

    def append(self, op: Op, ports: Sequence[Port] | None = None) -> None:
        ports = op.callee.ports
        if len(op.arguments) != len(ports):
            raise CircuitError(f"{op.callee} acts on {len(ports)} wires, not {len(op.arguments)}")
        entering = [w for p, w in zip(ports, op.arguments, strict=True) if p.side & Side.LEFT]
        rows = zip(*entering, strict=True) if op.times > 1 else [[w for r in entering for w in r]]
        for row in rows:
            self._check_wires(row, str(op.callee) if len(entering) > 1 else None)
        super().append(op)

    def _close(self, pair: Pair, marks: list[tuple[Wires, bool]]) -> None:
        # The block may have given up a wire that the second half needs, so that is checked too.
        nodes, self.nodes = self.nodes, []
        for op in flattened(pair.undo):
            self.append(op)
        self.nodes = nodes
        nodes.append(pair)

    def finish(self, inputs: Mapping[Port, Wires], outputs: Outputs | None) -> Record:
        if not isinstance(outputs, Mapping | None):
            raise CircuitError('define returns nothing, or new registers as in {"out": wires}')
        leaving = [
            wire for port, wires in inputs.items() if port.side & Side.RIGHT for wire in wires
        ]
        if not all(self._live[wire] for wire in leaving):
            raise CircuitError("a wire of an input was freed or consumed, but inputs pass through")
        taken = {"junk", *(port.name for port in inputs if port.side & Side.RIGHT)}
        for name, wires in (outputs or {}).items():
            if name in taken:
                raise CircuitError(f"define returns only new registers, and {name} is taken")
            leaving += _register(wires, f"the new register {name}")
        self._check_wires(leaving, "the result of define, with the inputs,")
        return super().finish(inputs, outputs)

    def _check_wires(self, wires: Sequence[Any], user: str | None) -> None:
        for wire in wires:
            if not isinstance(wire, Integral):
                raise CircuitError(f"{wire!r} is no single wire: index it, or use `each`")
            if not (0 <= int(wire) < len(self._live) and self._live[int(wire)]):
                raise CircuitError(f"wire {wire} is used, but was never made or has been given up")
        if len(set(wires)) < len(wires):
            raise CircuitError(f"{user or 'a register'} holds one wire twice: copy it with CX")


def _register(wires: Any, name: str) -> list[int]:
    if isinstance(wires, str) or not hasattr(wires, "__len__"):
        raise CircuitError(f"{name} must be a list of wires, such as [wire], not {wires!r}")
    return list(wires)


def _check_callee(callee: Any) -> None:
    if isinstance(callee, type):
        raise CircuitError(f"{callee.__name__} is a class: give it its parameters")
    if not hasattr(type(callee), "summary"):
        remedy = "wrap it in as_circuit" if isinstance(callee, Bloq) else "use a gate or a bloq"
        raise CircuitError(f"{callee} cannot be applied as it is: {remedy}")
