"""What every scheme has: a generator that suits it, its parties' steps, and two bounds."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, ClassVar, NamedTuple

from attrs import evolve, field, frozen

from bloqs.compiler import Builder, Circuit, Wires, within_qubits
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.sizes import checked_int
from bloqs.protocols.state_tests import Passing, Verify, as_verifiable
from bloqs.stages import RandomAmplitudes, RandomPhases, TreeState
from bloqs.stages.base import Generator


class Bounds(NamedTuple):
    """On an attacker's success, and on the chance that one honest run goes wrong."""

    attack: Fraction
    error: Fraction


class Turn(NamedTuple):
    """One party's step."""

    party: str
    bloq: Circuit


@frozen(cache_hash=True)
class Run(Passing):
    """Steps in turn. Their registers of one name are one register."""

    name: str
    steps: tuple[Circuit, ...]

    def inputs(self) -> Mapping[str, int]:
        return {port.name: port.width for step in self.steps for port in step.ports}

    def define(self, c: Builder, **registers: Wires) -> None:
        for step in self.steps:
            c.call(step, **{port.name: registers[port.name] for port in step.ports})

    def __str__(self) -> str:
        return self.name


@frozen
class Scheme:
    """Its bounds are ours, and have had no outside review. docs/protocols.md derives them."""

    generator: Circuit = field(converter=as_verifiable)

    # What the attacker gets and must do, and what one use is.
    game: ClassVar[str]
    # The bits of the input that it needs at least, and what it needs them for.
    least_input_bits: ClassVar[int] = 0
    input_use: ClassVar[str] = ""
    has_quantum_inputs: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        core = self._core
        if isinstance(core, RandomAmplitudes | RandomPhases | TreeState):
            raise ValueError(
                f"{self.generator} has no proved distance from Haar-random states, on which a "
                "scheme's bounds rest: use circuit_gen(key)"
            )
        if core.x_bits < (least := self.least_input_bits):
            remedy = "leave x out of circuit_gen" if core.m >= least else f"use m = {least} or more"
            raise ValueError(f"{self} needs a register x for {self.input_use}: {remedy}")

    @property
    def _core(self) -> Generator:
        return unwrap(self.generator)[0]

    @staticmethod
    def queries(uses: int) -> int:
        """The queries for which `bounds` needs the generator's distance."""
        return max(uses, 2)

    @staticmethod
    def bounds_at(n: int, m: int, uses: int, distance: Fraction) -> Bounds:
        """Each is convex in the distance. Neither rises with n or m."""
        raise NotImplementedError

    def bounds(self, uses: int, distance: float | Fraction) -> Bounds:
        """Fractions `attack` and `error`, from the generator's bound after `queries(uses)`."""
        if not isinstance(distance, Real):
            raise TypeError(f"distance must be a number, not {distance!r}")
        if not 0 <= distance < float("inf"):
            raise ValueError(f"distance = {distance} is out of range: use trace_distance_bound")
        core = self._core
        return self.bounds_at(core.n, core.m, checked_int("uses", uses, 1), Fraction(distance))

    def turns(self) -> Mapping[str, Turn]:
        """Each step by its name, for sample values that change no count but the Cliffords."""
        raise NotImplementedError

    def honest_run(self) -> Circuit:
        """The steps of one use as one bloq, with zero for any message, nonce or bit."""
        return Run(str(self), tuple(self._honest_steps()))

    def _honest_steps(self) -> Sequence[Circuit]:
        return [turn.bloq for turn in self.turns().values()]

    def _state_for(self, x: int) -> Circuit:
        """The generator of one classical input, within the same budget of qubits."""
        fixed, budget = evolve(self._core, x=x), getattr(self.generator, "max_qubits", None)
        return fixed if budget is None else within_qubits(fixed, budget)

    def _test_for(self, x: int) -> Circuit:
        return Verify(self._state_for(x), keeps_state=False)

    def __str__(self) -> str:
        return type(self).__name__


def checked_bits(name: str, value: Any, bits: int) -> int:
    if (number := checked_int(name, value, 0)) >> bits:
        raise ValueError(f"{name} is too large: use 0 to {f'2^{bits} - 1' if bits > 1 else 1}")
    return number
