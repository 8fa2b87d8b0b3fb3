"""The parameters that a generator and its parts take, and what every generator has."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, ClassVar, Protocol

import numpy as np
import sympy
from attrs import field, fields, frozen

from bloqs.arithmetic.amplitudes.gradient import lent_gradient
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Wires, size
from bloqs.compiler.sizes import checked_int, is_symbolic
from bloqs.engine.record import Port, Role
from bloqs.oracles.black_box import BlackBox
from bloqs.oracles.calls import OracleCall
from bloqs.oracles.from_bloq import as_oracle
from bloqs.oracles.interface import Hoisted, Oracle
from bloqs.stages.levels import applied, level_circuit
from bloqs.stages.pairing import Pairing
from bloqs.stages.steps import LevelBuilder, Precomputed, Shared, Source, Step, table_is_cheaper


class ErrorBudget(Protocol):
    """Proved bounds by cause, their sum, and what that may be at most."""

    @property
    def terms(self) -> Mapping[str, Fraction]: ...

    @property
    def total(self) -> Fraction: ...

    @property
    def allowed(self) -> Fraction: ...


class Heralded:
    """One attempt, which has succeeded if its last register, `failed`, is measured as zero."""

    __slots__ = ()

    @property
    def mean_success(self) -> Fraction:
        """The chance of that over all keys, if each angle were exact."""
        raise NotImplementedError


def _optional_input(x: Any) -> int | None:
    return None if x is None else checked_int("x", x, 0)


@frozen(cache_hash=True, kw_only=True)
class Keyed(LibraryCircuit):
    """A stage of one instance. `RandomState` describes the arguments."""

    n: int = size(symbolic=True)
    m: int = size(0, symbolic=True, default=0)
    lam: int = size(symbolic=True)
    oracle: Oracle = field(converter=as_oracle)
    x: int | None = field(default=None, converter=_optional_input)
    as_printed: bool = field(default=False, converter=bool)
    # What reports call it, where the catalogue of constructions does not list it.
    construction_name: ClassVar[str] = "paper"
    # Of 2^-λ. The paper's circuit leaves the rest to the tapes on which it may differ.
    synthesis_share: ClassVar[Fraction] = Fraction(3, 4)

    def __attrs_post_init__(self) -> None:
        needed, given = self.n + self.m + 1, self.oracle.input_bits
        if sympy.expand(needed - given) != 0:
            raise ValueError(
                f"{self.oracle.input_name} has {given} bits, but n + m + 1 = {needed} are needed"
            )
        if self.x is not None and (is_symbolic(self.n, self.m) or self.x >> self.m):
            raise ValueError(f"x = {self.x:#x} does not fit m = {self.m} bits: use 0 ≤ x < 2^m")

    @property
    def plans_itself(self) -> bool:  # type: ignore[override]
        return not self.as_printed

    @property
    def x_bits(self) -> int:
        """The width of the register x."""
        return self.m if self.x is None else 0

    @property
    def function(self) -> Oracle:
        """f, on the input bits that are not classical."""
        if self.x is None or not self.m:
            return self.oracle
        return self.oracle.fixing(self.n + 1, self.m, self.x)

    @property
    def error_budget(self) -> ErrorBudget | None:
        """On the Euclidean distance from the defined state, if the circuit only approximates it."""
        return None

    @property
    def differing_tapes(self) -> ErrorBudget | None:
        """On the share of tapes at which a node differs from its definition, if one is proved."""
        return None

    @property
    def synthesis_budget(self) -> Fraction:
        """What the synthesis of all its rotations may add, in operator norm."""
        return self.synthesis_share / (1 << self.lam)

    def _shared(self, kind: type["Keyed"] | None = None) -> dict[str, Any]:
        """The arguments that build another stage of the same instance."""
        return {item.name: getattr(self, item.name) for item in fields(kind or Keyed)}


@frozen(cache_hash=True, kw_only=True)
class Generator(Keyed):
    """A circuit on the registers `x` and `state`, whose `define` applies steps and other gates.

    That is its one description: its level circuit, and its list of steps, are read from it.
    """

    precompute: bool = field(default=False, converter=bool)
    per_level = False
    applies_steps = True
    takes_symbols: ClassVar[bool] = False
    # Whether each t stands for one step, so that `--stage NAME:LEVEL` can choose it.
    has_levels: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.symbolic and not self.takes_symbols:
            raise ValueError("only the paper's construction takes symbolic sizes: give numbers")
        if self.precompute and isinstance(self.oracle, BlackBox):
            raise ValueError("a black-box oracle cannot be precomputed: choose a PRF or a table")
        if self.precompute and self.symbolic:
            raise ValueError("a symbolic instance cannot be precomputed: substitute numbers first")

    def steps(self) -> Sequence[Step]:
        parts = level_circuit(self, opens_pairings=False).parts
        return [each.part.step for each in parts if each.part.is_level]

    def sources(self) -> Iterable[Source]:
        """That of each step that has one. Where it can, it plans each only when it is asked for."""
        return (step.source for step in self.steps() if step.source)

    def pairings(self, oracle: Oracle) -> Sequence[Pairing]:
        """Those that it applies, in order, if its f is `oracle`."""
        return ()

    def parts(self) -> Sequence[type[Circuit]] | None:
        """The named classes that it may hold, if they are known without compiling."""
        return None

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.x_bits, "state": self.n}

    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def _role_of(self, name: str) -> Role:
        return Role.KEPT if name == "x" else Role.CHANGED

    def applied_to(self, columns: np.ndarray, inverted: bool = False) -> np.ndarray:
        levels = level_circuit(self)
        if 1 << levels.qubits > len(columns):
            return super().applied_to(columns, inverted)
        return applied(levels, columns, inverted)

    @contextmanager
    def stepping(self, c: Builder, x: Wires, steps: Sequence[Step]) -> Iterator[Shared]:
        """Holds what `steps` share: a phase gradient, and the part of f that only x enters."""
        sharing = [step for step in steps if step.source and step.source.reading(self.function)]
        split = self._hoisted if len(sharing) > 1 and not isinstance(c, LevelBuilder) else None

        def shared_part_of_f() -> Wires:
            if not split:
                return x
            cut = len(x) - split.shared.input_bits
            call = OracleCall(split.shared, split.shared_bits)
            return [*x[:cut], *c.value_of(call, argument=x[cut:])]

        width = max((step.gate.gradient_bits for step in steps), default=0)
        with lent_gradient(c, width) as gradient, c.within(shared_part_of_f) as digest:
            yield Shared(c, x, gradient, digest, split.rest if split else None)

    @property
    def _hoisted(self) -> Hoisted | None:
        return self.function.hoisted(self.x_bits)

    def _or_table(self, source: Source) -> Source:
        if not self.precompute:
            return source
        cheaper = table_is_cheaper(self.x_bits + source.t, self.as_built(source))
        return Precomputed(source) if cheaper else source

    def as_built(self, source: Source) -> Source:
        """Without the work that the steps share."""
        return ((split := self._hoisted) and source.reading(split.rest)) or source

    def _tables(self) -> list[type[Circuit]]:
        return [Precomputed] if self.precompute else []

    def _label(self, name: str) -> str:
        return name if self.x_bits == 0 else f"{name}^←{self.m}"


class Approximate(Generator):
    """It follows its definition to within the `budget` of its plan, which has a `synthesis`."""

    __slots__ = ()

    @property
    def plan(self) -> Any:
        raise NotImplementedError

    @property
    def error_budget(self) -> ErrorBudget:
        return self.plan.budget

    @property
    def synthesis_budget(self) -> Fraction:
        return self.plan.synthesis


@frozen(cache_hash=True, kw_only=True)
class Tree(Generator):
    """Level t turns qubit t by a value of the qubits before it, and level n gives the phases."""

    def levels(self) -> Sequence[Step]:
        raise NotImplementedError

    def define(self, c: Builder, x: Wires, state: Wires) -> None:
        with self.stepping(c, x, levels := self.levels()) as shared:
            for step in levels:
                shared.apply(step, *prefix_and_qubit(state, step.t))


def prefix_and_qubit(state: Wires, t: int) -> tuple[Wires, Wires]:
    cut = len(state) - t
    return state[cut:], state[:cut][-1:]
