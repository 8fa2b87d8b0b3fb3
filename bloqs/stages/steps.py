"""What all constructions share: a step borrows a value, applies a gate by it, and returns it."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from attrs import frozen

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.arithmetic.amplitudes.gradient import lent_gradient
from bloqs.arithmetic.words.lookup import Lookup
from bloqs.compiler import Builder, Circuit, Columns, Function, LibraryCircuit, Wires
from bloqs.compiler.dense import adjoints, multiplexed
from bloqs.compiler.forms import value_bits, xor_columns
from bloqs.engine import progress
from bloqs.engine.record import Port
from bloqs.limits import MAX_TABLE_ADDRESS_BITS
from bloqs.oracles.calls import OracleCall
from bloqs.oracles.interface import STAND_IN_KEY, Oracle
from bloqs.oracles.windows import Windows, bits_at, reach

# Bounds the memory that tapes take, however many nodes are asked for.
_TAPE_BITS_A_BATCH = 1 << 30
_NODES_A_BATCH = 1 << 14


class Source(Function):
    """A value for each node of level `t`, from the registers `x` and `prefix`. Level n is phases.

    A node's address is x ‖ prefix. Its tape is `tape_bits` bits of f(x·2^(n+1) + 2^t + prefix),
    from bit `start` on.
    """

    n: int
    t: int
    start = 0

    @property
    def function(self) -> Oracle:
        """f, on the input bits that are not classical."""
        raise NotImplementedError

    @property
    def tape_bits(self) -> int:
        raise NotImplementedError

    @property
    def reads(self) -> Sequence[Windows]:
        """The windows of the tape that each of its calls of f gives. It needs no compiling."""
        return [((self.start, self.tape_bits),)]

    def sample(self, tapes: Sequence[int]) -> list[int]:
        """The value for each tape. It does not depend on f, so many keys can share one call."""
        return list(tapes)

    @property
    def fewest_gates(self) -> int:
        """A lower bound that needs no compiling of samplers, which takes long at large sizes."""
        return 0

    def reading(self, function: Oracle) -> "Source | None":
        """The same on another f, if it can share the work that only x enters with other levels."""
        return None

    @property
    def x_bits(self) -> int:
        return self.function.input_bits - self.n - 1

    def oracle_inputs(self, addresses: Sequence[int]) -> list[int]:
        marker = 1 << self.t
        return [at >> self.t << (self.n + 1) | marker | at % marker for at in addresses]

    def tapes(self, function: Oracle, addresses: Sequence[int]) -> list[int]:
        inputs = self.oracle_inputs(addresses)
        if self.start:
            return function.streams_at(inputs, ((self.start, self.tape_bits),))
        return function.streams(inputs, self.tape_bits)

    def values(self, addresses: Sequence[int]) -> list[int]:
        # A stream that is too short for the circuit is refused here as it is there.
        self.function.target_bits(max(map(reach, self.reads)))
        batch = min(_NODES_A_BATCH, max(256, _TAPE_BITS_A_BATCH // self.tape_bits))
        values: list[int] = []
        for start in range(0, len(addresses), batch):
            tapes = self.tapes(self.function, addresses[start : start + batch])
            values += self.sample(tapes)
            progress.advance("evaluating nodes", len(tapes), len(addresses))
        return values


class XorSource(Source):
    """A source that XORs its value into a register `target`."""

    self_inverse = True

    @property
    def bits(self) -> int:
        raise NotImplementedError

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.x_bits, "prefix": self.t, "target": self.bits}

    def act(self, **columns: Sequence[int]) -> Columns:
        zeros = [0] * len(columns["target"])
        pairs = zip(columns.get("x", zeros), columns.get("prefix", zeros), strict=True)
        return xor_columns(columns, self.values([x << self.t | prefix for x, prefix in pairs]))


@frozen(cache_hash=True)
class Precomputed(XorSource):
    """The values of `source`, evaluated classically and looked up."""

    source: Source
    stage = "lookup"
    part_names = ("table",)

    @property
    def n(self) -> int:  # type: ignore[override]
        return self.source.n

    @property
    def t(self) -> int:  # type: ignore[override]
        return self.source.t

    @property
    def function(self) -> Oracle:
        return self.source.function

    @property
    def start(self) -> int:  # type: ignore[override]
        return self.source.start

    @property
    def tape_bits(self) -> int:
        return self.source.tape_bits

    @property
    def reads(self) -> Sequence[Windows]:
        return self.source.reads

    @property
    def bits(self) -> int:
        return value_bits(self.source)

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return self.source.sample(tapes)

    def values(self, addresses: Sequence[int]) -> list[int]:
        if not self.function.is_stand_in:
            return self.source.values(addresses)
        entries = _table_of(self).entries
        return [entries[address] for address in addresses]

    def define(self, c: Builder, x: Wires, prefix: Wires, target: Wires) -> None:
        c.call(_table_of(self), address=[*prefix, *x], target=target)

    def __str__(self) -> str:
        return f"Table^({self.t})" if self.t < self.n else "PhaseTable"


@lru_cache(maxsize=64)
def _table_of(table: Precomputed) -> Lookup:
    size = 1 << (table.x_bits + table.t)
    if table.function.is_stand_in:
        return _stand_in_table(size, table.bits)
    return Lookup(table.values(range(size)), table.bits)


@lru_cache(maxsize=64)
def _stand_in_table(size: int, bits: int) -> Lookup:
    """With no key there are no true entries, and only the Clifford count reads them."""
    data = hashlib.shake_256(STAND_IN_KEY.reveal()).digest(-(-size * bits // 8))
    return Lookup([bits_at(data, at * bits, bits) for at in range(size)], bits)


def table_is_cheaper(address_bits: int, source: Source) -> bool:
    if address_bits > MAX_TABLE_ADDRESS_BITS:
        return False
    toffolis = max(0, (1 << address_bits) - 2)
    # Where even one bit of f costs far more, the sampler need not be compiled.
    one_bit = OracleCall(source.function.fixing(source.t, source.n + 1 - source.t, 1), 1)
    return 2 * toffolis < _toffolis(one_bit) or toffolis < _toffolis(source)


def _toffolis(source: Circuit) -> int:
    return (source.value_form() or source).summary.tally.toffoli


class Step(NamedTuple):
    """`gate`, by the value of `source` at level `t`. In a tree, level n is the phases."""

    t: int
    source: Source | None
    gate: ValueGate

    def matrices(self, addresses: Sequence[int]) -> np.ndarray:
        values = self.source.values(addresses) if self.source else [0] * len(addresses)
        return self.gate.matrices(values)

    def apply(
        self,
        c: Builder,
        x: Wires,
        prefix: Wires,
        qubit: Wires,
        *,
        gradient: Wires = (),
        target: Wires = (),
    ) -> None:
        """The value is held until the gate has run, unless it is XORed into a zero `target`."""
        source = self.source
        if isinstance(c, LevelBuilder):
            c.call(Level(self), qubit=qubit, **({"x": x, "prefix": prefix} if source else {}))
            return

        def borrow() -> Wires:
            if source and target:
                c.call(source, x=x, prefix=prefix, target=target)
            return (target or c.value_of(source, x=x, prefix=prefix)) if source else ()

        with c.within(borrow) as value:
            top = gradient[len(gradient) - self.gate.gradient_bits :]
            c.call(self.gate, value=value, qubit=qubit, gradient=top)


class LevelBuilder(Builder):
    """Takes each step as one call. What only serves the steps' gates should be left out for it."""


class Shared(NamedTuple):
    """What a generator holds for its steps. With `rest`, `digest` is what f has made of `x`."""

    c: Builder
    x: Wires
    gradient: Wires
    digest: Wires
    rest: Oracle | None

    def _as_built(self, step: Step) -> tuple[Step, Wires]:
        source = self.rest and step.source and step.source.reading(self.rest)
        return (step._replace(source=source), self.digest) if source else (step, self.x)

    def apply(self, step: Step, prefix: Wires, qubit: Wires) -> None:
        step, x = self._as_built(step)
        step.apply(self.c, x, prefix, qubit, gradient=self.gradient)

    def as_circuit(self, step: Step) -> tuple[Circuit, dict[str, Wires]]:
        """For another bloq to call, and its registers other than `prefix` and `qubit`."""
        step, x = self._as_built(step)
        if isinstance(self.c, LevelBuilder):
            return Level(step), {"x": x}
        top = self.gradient[len(self.gradient) - step.gate.gradient_bits :]
        return StepCircuit(step), {"x": x, "gradient": top}


@frozen(cache_hash=True)
class StepCircuit(LibraryCircuit):
    """One step by itself, on its caller's phase gradient."""

    step: Step

    symbolic = False
    changed_registers = ("qubit", "gradient")

    def inputs(self) -> Mapping[str, int]:
        t, source, gate = self.step
        address = {"x": source.x_bits, "prefix": t} if source else {"x": 0, "prefix": 0}
        return address | {"qubit": gate.inputs().get("qubit", 0), "gradient": gate.gradient_bits}

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def define(self, c: Builder, x: Wires, prefix: Wires, qubit: Wires, gradient: Wires) -> None:
        self.step.apply(c, x, prefix, qubit, gradient=gradient)

    def __str__(self) -> str:
        return f"Step[{self.step.gate}]"


@frozen(cache_hash=True)
class Level(StepCircuit):
    """One step by itself, with a phase gradient of its own if it needs one."""

    is_level = True

    @property
    def address_bits(self) -> int:
        return self.step.source.x_bits + self.step.t if self.step.source else 0

    def inputs(self) -> Mapping[str, int]:
        return {**StepCircuit.inputs(self), "gradient": 0}

    def define(self, c: Builder, x: Wires, prefix: Wires, qubit: Wires, gradient: Wires) -> None:
        with lent_gradient(c, self.step.gate.gradient_bits) as own:
            self.step.apply(c, x, prefix, qubit, gradient=own)

    def matrices(self, inverted: bool = False) -> np.ndarray:
        matrices = self.step.matrices(range(1 << self.address_bits))
        return adjoints(matrices) if inverted else matrices

    def applied_to(self, columns: np.ndarray, inverted: bool = False) -> np.ndarray:
        """From the source's classical action, which is far quicker than its gates."""
        return multiplexed(self.matrices(inverted), columns)

    def __str__(self) -> str:
        return f"level {self.step.t}"
