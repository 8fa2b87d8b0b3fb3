"""The paper's tree with angles of the user's own. See docs/own-bloqs.md."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from attrs import field, frozen
from qualtran import Bloq, Side

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas.add_into import AddInto
from bloqs.arithmetic.formulas.typed import register_formats
from bloqs.compiler import Builder, Circuit, Function, Outputs, Wires
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.foreign import as_circuit
from bloqs.compiler.forms import XorInto, argument_widths, value_bits
from bloqs.engine.classical import output_of
from bloqs.engine.gates import CX
from bloqs.stages.base import Tree
from bloqs.stages.node_value import NodeValue
from bloqs.stages.rotations import EvenSplit, PhaseGates, RotationLadder
from bloqs.stages.steps import Step

_NAMED_PHASES = ("random", "signs", "none")


@frozen(cache_hash=True)
class Turns(Function):
    """Creates `out`: the value of `function` modulo 1, with its inputs cut from `tape` in order."""

    function: Circuit
    stage = "sampler"
    part_names = ("angle",)

    @property
    def value_format(self) -> Format:
        formats, bits = register_formats(self.function), value_bits(self.function)
        return formats.get("out") or formats.get("target") or Format(bits, bits)

    @property
    def tape_bits(self) -> int:
        # A constant angle ignores its one bit.
        return max(1, sum(argument_widths(self.function).values()))

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return output_of(self, tape=tapes)

    def inputs(self) -> Mapping[str, int]:
        return {"tape": self.tape_bits}

    def define(self, c: Builder, tape: Wires) -> Outputs:
        arguments = {}
        for name, width in argument_widths(self.function).items():
            tape, arguments[name] = tape[:-width], tape[-width:]
        value, kind = c.value_of(self.function, **arguments), self.value_format
        if kind.fraction_bits < 1:
            return {"out": c.allocate(1)}
        padding = c.allocate(max(0, kind.fraction_bits - kind.bits))
        if kind.signed:
            c.each(CX, [value[-1]] * len(padding), padding)
        return {"out": [*value[: kind.fraction_bits], *padding]}

    def __str__(self) -> str:
        return "θ"


@frozen(cache_hash=True)
class NodeAngle(NodeValue):
    """Creates `out`: the angle that its sampler makes of the node's stream."""

    def __str__(self) -> str:
        return f"θ^({self.t})"


def _domain(circuit: Circuit) -> Mapping[str, tuple[Fraction, Fraction]]:
    core = unwrap(circuit)[0]
    if isinstance(core, AddInto | XorInto):
        return _domain(core.function if isinstance(core, AddInto) else core.source)
    return getattr(core, "domain", {})


def _as_angle(bloq: Any, name: str) -> Circuit:
    if not isinstance(bloq, Bloq):
        given = type(bloq).__name__
        raise TypeError(f"{name} must be a bloq, such as one from compile_function, not a {given}")
    function = as_circuit(bloq)
    sides = {port.name: port.side for port in function.ports}
    gives_value = sides.get("out") is Side.RIGHT or sides.get("target") is Side.THRU
    if not gives_value or Side.LEFT in sides.values():
        raise ValueError(
            f"{name} must keep its inputs, and either create a register `out` or write into a "
            f"register `target`, but {bloq} has the registers {', '.join(sides)}"
        )
    tally = function.summary.tally
    if tally.hadamards or tally.rotations or tally.t_gates:
        raise ValueError(f"{name} must be a classical function, but {bloq} has quantum gates")
    kind = Turns(function).value_format
    if kind.offset:
        raise ValueError(f"{name} must give its value with no offset, not in {kind}")
    formats = register_formats(function)
    for register, (low, high) in _domain(function).items():
        whole = formats[register]
        if low > whole.centre - whole.radius or high < whole.centre + whole.radius:
            raise ValueError(
                f"{name} holds only for {low} ≤ {register} ≤ {high}, but the stream gives "
                f"{register} every value of its format: compile a formula that needs no `domain`"
            )
    return function


def _as_angles(angles: Any) -> tuple[Circuit | None, ...]:
    if isinstance(angles, Bloq | str) or callable(angles):
        raise TypeError("angles must be a list, with a bloq or None for each level")
    return tuple(None if a is None else _as_angle(a, f"angles[{t}]") for t, a in enumerate(angles))


def _as_phases(phases: Any) -> str | Circuit:
    if phases is None:
        return "none"
    if not isinstance(phases, str):
        return _as_angle(phases, "phases")
    if phases.lower() not in _NAMED_PHASES:
        raise ValueError(f"phases must be {', '.join(_NAMED_PHASES)} or a bloq, not {phases!r}")
    return phases.lower()


@frozen(cache_hash=True, kw_only=True)
class TreeState(Tree):
    """Σ α_x |x>|0> → Σ α_x |x>|ψ_x>, where level t makes its qubit cos 2πθ |0> + sin 2πθ |1>.

    No distance from Haar is claimed. The other arguments are those of `RandomState`.

    Args:
        angles: For each level, a function that gives θ, such as one from `compile_function`. Its
            inputs are filled in order from the node's stream. None stands for a Hadamard.
        phases: "random" (λ bits), "signs", "none", or a function that gives each phase in turns.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.
    """

    angles: tuple[Circuit | None, ...] = field(converter=_as_angles)
    phases: str | Circuit = field(default="random", converter=_as_phases)
    construction_name = "tree"
    synthesis_share = Fraction(1)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if len(self.angles) != self.n:
            raise ValueError(f"n = {self.n} levels need {self.n} angles, not {len(self.angles)}")

    def levels(self) -> Sequence[Step]:
        steps = [
            Step(t, None, EvenSplit()) if angle is None else self._step(t, angle)
            for t, angle in enumerate(self.angles)
        ]
        if isinstance(self.phases, Circuit):
            steps.append(self._step(self.n, self.phases))
        elif self.phases != "none":
            bits = 1 if self.phases == "signs" else self.lam
            words = self._or_table(NodeValue(self.function, self.n, self.n, bits))
            steps.append(Step(self.n, words, PhaseGates(bits)))
        return steps

    def _step(self, t: int, function: Circuit) -> Step:
        turns = Turns(function)
        source = self._or_table(NodeAngle(self.function, self.n, t, turns.tape_bits, turns))
        gate = RotationLadder if t < self.n else PhaseGates
        return Step(t, source, gate(max(1, turns.value_format.fraction_bits)))

    def __str__(self) -> str:
        return self._label("Tree")
