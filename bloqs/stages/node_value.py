"""A node's value, computed once and kept with its junk until the step is undone."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from attrs import evolve, frozen

from bloqs.compiler import Builder, Outputs, Wires
from bloqs.engine.record import Callee
from bloqs.oracles.calls import OracleCall
from bloqs.oracles.interface import Oracle
from bloqs.stages.steps import Source


class Sampler(Callee, Protocol):
    """A circuit that takes a register `tape` and creates `out`."""

    def sample(self, tapes: Sequence[int]) -> list[int]: ...


@frozen(cache_hash=True)
class NodeValue(Source):
    """Creates `out`: `bits` stream bits of the node, or what `sampler` makes of them."""

    oracle: Oracle
    n: int
    t: int
    bits: int
    sampler: Sampler | None = None
    start: int = 0
    part_names = ("node",)

    @property
    def function(self) -> Oracle:
        return self.oracle

    @property
    def tape_bits(self) -> int:
        return self.bits

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return self.sampler.sample(tapes) if self.sampler else list(tapes)

    def reading(self, function: Oracle) -> "NodeValue":
        return evolve(self, oracle=function)

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.x_bits, "prefix": self.t}

    def define(self, c: Builder, x: Wires, prefix: Wires) -> Outputs:
        this_level = self.oracle.fixing(self.t, self.n + 1 - self.t, 1)
        if self.start:
            this_level = this_level.picking([(self.start, self.bits)])
        tape = c.value_of(OracleCall(this_level, self.bits), argument=[*prefix, *x])
        return {"out": c.compute(self.sampler, tape=tape) if self.sampler else tape}

    def __str__(self) -> str:
        return f"(γ,V)^({self.t})" if self.sampler else "f(2^n+z)"
