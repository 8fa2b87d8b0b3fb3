"""Choosing between two words."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import cycle, islice
from typing import Any

import sympy
from attrs import frozen
from qualtran import Side

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.compiler import Builder, Function, LibraryCircuit, Outputs, Size, Wires, size
from bloqs.engine.gates import AND, CSWAP, CX
from bloqs.engine.record import Port


@frozen(cache_hash=True)
class Select(Function):
    """Creates `out = b if choice else a`, for `bits` Toffolis. The adjoint needs none.

    Args:
        bits: The width of each word.

    Registers:
        choice: One qubit.
        a: The word for 0.
        b: The word for 1.
        out: A copy of the chosen word.
    """

    bits: int = size(symbolic=True)

    def inputs(self) -> Mapping[str, int]:
        return {"choice": 1, "a": self.bits, "b": self.bits}

    @property
    def ports(self) -> Sequence[Port]:
        return [*self.input_ports(), Port("out", self.bits, Side.RIGHT)]

    def define(self, c: Builder, choice: Wires, a: Wires, b: Wires) -> Outputs:
        with c.within(lambda: c.each(CX, a, b)):
            out = masked(c, choice[0], b)
        c.each(CX, a, out)
        return {"out": out}

    def symbolic_calls(self) -> Mapping[Any, Size]:
        copies = self.bits - sympy.floor(sympy.log(self.bits, 2)) - 1
        return {AND: self.bits, CX: 3 * self.bits + 2 * copies}

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {AND: self.bits, CX: self.bits}

    def symbolic_work(self) -> Size:
        return 0

    def __str__(self) -> str:
        return f"Select({self.bits})"


@frozen(cache_hash=True)
class SwapIf(LibraryCircuit):
    """Exchanges `a` and `b` where `choice` is set, for `bits` Toffolis.

    Args:
        bits: The width of each word.

    Registers:
        choice: One qubit.
        a: One word.
        b: The other.
    """

    bits: int = size(symbolic=True)
    self_inverse = True
    has_control = True
    changed_registers = ("a", "b")

    def inputs(self) -> Mapping[str, int]:
        return {"choice": 1, "a": self.bits, "b": self.bits}

    def define(self, c: Builder, choice: Wires, a: Wires, b: Wires) -> None:
        swap_if(c, choice[0], a, b)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {CSWAP: self.bits}

    def symbolic_work(self) -> Size:
        return 0

    def __str__(self) -> str:
        return f"SwapIf({self.bits})"


def masked(c: Builder, keep: int, wires: Wires) -> Wires:
    """A new register that equals `wires` where `keep` is set, and is zero elsewhere.

    Each round does half of what is left side by side, with copies of `keep` on as many qubits as
    the other half will need. So the depth is logarithmic, for no further qubit.
    """
    out, done = c.reserve(len(wires)), 0
    while left := len(wires) - done:
        part = slice(done, done := done + (left + 1) // 2)
        with _copies(c, keep, len(out[part])) as controls:
            c.each(AND, controls, wires[part], out[part])
    return out


def swap_if(c: Builder, choice: int, a: Wires, b: Wires, *, spare: int = 0) -> None:
    """Exchanges each pair of wires in turn. Copies of `choice` on `spare` qubits cut the depth."""
    with _copies(c, choice, min(len(a), spare + 1)) as controls:
        c.each(CSWAP, [*islice(cycle(controls), len(a))], a, b)


def copies_of(c: Builder, wire: int, count: int) -> Wires:
    copies = c.allocate(count)
    flip_if(c, wire, copies)
    return copies


def _copies(c: Builder, control: int, count: int) -> AbstractContextManager[Wires]:
    """Lends `count` wires with the value of `control`, which is the first of them."""
    return c.within(lambda: [control, *copies_of(c, control, max(0, count - 1))])
