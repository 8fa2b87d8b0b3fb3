"""The XOR form of a circuit that computes a value, derived from the same description."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen
from qualtran import Side

from bloqs.compiler.builder import Builder
from bloqs.compiler.circuit import Circuit, Function
from bloqs.compiler.sizes import Size
from bloqs.engine.gates import CX
from bloqs.engine.record import Columns, Role, Wires


def value_bits(source: Circuit) -> int:
    """The width of the value that `Builder.lend` gets from `source`."""
    widths = {port.name: port.width for port in source.ports}
    return widths["out"] if "out" in widths else widths["target"]


def argument_widths(source: Circuit) -> dict[str, int]:
    """The registers that `source` computes its value from."""
    return {p.name: p.width for p in source.ports if p.side & Side.LEFT and p.name != "target"}


def xor_columns(columns: Mapping[str, Sequence[int]], values: Sequence[int]) -> Columns:
    """The classical action of an XOR form whose function takes `values`."""
    target = [old ^ value for old, value in zip(columns["target"], values, strict=True)]
    return {name: list(column) for name, column in columns.items()} | {"target": target}


@frozen(cache_hash=True)
class XorInto(Function):
    """|a>|y> → |a>|y ⊕ value(a)>, by computing, copying and uncomputing: twice the cost.

    Args:
        source: A bloq that creates `out`.

    Registers:
        target: The value is XORed into it. The inputs of `source` come before it, and are kept.
    """

    source: Circuit
    self_inverse = plans_itself = True

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return self.source.stage

    def inputs(self) -> Mapping[str, int]:
        return argument_widths(self.source) | {"target": value_bits(self.source)}

    def define(self, c: Builder, /, target: Wires, **arguments: Wires) -> None:
        with c.lend(self.source, **arguments) as value:
            c.each(CX, value, target)

    def value_form(self) -> Circuit | None:
        source = self.source.value_form() or self.source
        roles = {port.name: port.role for port in source.ports if port.side & Side.LEFT}
        keeps_inputs = set(roles.values()) <= {Role.KEPT}
        return source if keeps_inputs else Function.value_form(self)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        lent = Counter([self.source, self.source.adjoint()])
        return {**lent, **self.symbolic_unpaired()}

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {CX: value_bits(self.source)}

    def symbolic_work(self) -> Size:
        lent = sum(port.width for port in self.source.ports) - sum(
            argument_widths(self.source).values()
        )
        return lent + self.source.symbolic_work()

    def __str__(self) -> str:
        return f"⊕{self.source}"
