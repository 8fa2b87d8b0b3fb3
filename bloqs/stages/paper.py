"""The construction of Batra, Chen, Jain and Zhang: B_f^(t), RA, RP, RS and RS^←m."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from attrs import frozen

from bloqs.compiler import Builder, Circuit, Size, Wires, size
from bloqs.compiler.forms import value_bits
from bloqs.compiler.notation import Notation
from bloqs.compiler.sizes import is_symbolic
from bloqs.engine.gates import X
from bloqs.engine.record import Port
from bloqs.oracles.calls import OracleCall, OracleCallWithInput
from bloqs.oracles.interface import Hoisted, Oracle, WindowedOracle
from bloqs.oracles.windows import Windows, as_windows, reach, total_bits, wires_at
from bloqs.samplers.angle import SAMPLER_PARTS, AngleSampler
from bloqs.samplers.lean import LEAN_PARTS, LeanSampler
from bloqs.samplers.lean_plan import DifferingTapes, LeanPlan, differing_tapes, lean_plan, worst_of
from bloqs.samplers.widths import Widths
from bloqs.stages.base import ErrorBudget, Generator, Keyed, Tree, prefix_and_qubit
from bloqs.stages.rotations import PhaseGates, RotationLadder
from bloqs.stages.steps import LevelBuilder, Step, XorSource

# Stands for each level in a symbolic call graph.
_ANY_LEVEL = sympy.Symbol("t", integer=True, nonnegative=True)


# A level that reads no more of the tape than this reads it once, and holds what it needs.
_MOST_BITS_HELD = 1 << 13


def _kets(target: str) -> dict[str, tuple[str, str]]:
    return {"x": ("|x⟩", "|x⟩"), "prefix": ("|z⟩", "|z⟩"), "target": ("|0⟩", target)}


def _differing_tapes(stage: Keyed, levels: Iterable[int]) -> DifferingTapes | None:
    angles = [BetaAngle(**stage._shared(Keyed), t=t) for t in levels]
    p, s = stage.n + stage.lam, stage.n + stage.m + stage.lam
    nodes = (differing_tapes(p, s, angle.alpha, angle.plan) for angle in angles)
    return worst_of(nodes, Widths.of(p, s).trials + 1 if stage.as_printed else s + 2)


class _Querying(Keyed, XorSource):
    @property
    def ports(self) -> Sequence[Port]:
        return self.passing_ports()

    def _call(self, bits: int, function: Oracle | None = None) -> Circuit:
        if self.x_bits == 0:
            return OracleCall(function or self.function, bits)
        return OracleCallWithInput(function or self.function, self.x_bits, bits)


@frozen(cache_hash=True, kw_only=True)
class BetaAngle(_Querying):
    """B_f^(t): |x>|y>|w> → |x>|y>|w ⊕ θ>.

    θ has n + λ bits, and cos² 2πθ is the sample of Beta(2^(n-t-1), 2^(n-t-1)) that the tape
    f(x·2^(n+1) + 2^t + y) gives. As printed, the circuit is U_f, the sampler, and U_f again. In
    the lean form each trial calls U_f for the bits that it needs.

    Args:
        t: The level, from 0 to n - 1. The others are those of `RandomState`, without `precompute`.

    Registers:
        x: The input, if m > 0.
        prefix: y, of t qubits.
        target: θ is XORed into it.

    References:
        Batra, Chen, Jain and Zhang: the random amplitudes procedure.
    """

    t: int = size(0, symbolic=True)
    part_names = ("B", "B_f")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not is_symbolic(self.t, self.n) and self.t >= self.n:
            raise ValueError(f"t = {self.t} is no level: use 0 to n - 1 = {self.n - 1}")

    @property
    def bits(self) -> int:
        return self.n + self.lam

    @property
    def alpha(self) -> int:
        return 2 ** (self.n - self.t - 1)

    @property
    def plan(self) -> LeanPlan | None:
        """None where the circuit is the printed one."""
        if self.as_printed or self.symbolic:
            return None
        return lean_plan(self.bits, self.bits + self.m, self.alpha)

    @property
    def sampler(self) -> AngleSampler | LeanSampler:
        if not (plan := self.plan):
            return AngleSampler(self.bits, self.bits + self.m, self.alpha)
        if len(self.reads) == 1:
            return LeanSampler(plan)
        return LeanSampler(plan, split.rest if (split := self._hoisted) else self.function)

    @property
    def _hoisted(self) -> Hoisted | None:
        """The work that all reads of a node's stream share, such as a cascade of keys."""
        return self.function.hoisted(self.function.input_bits)

    @property
    def tape_bits(self) -> int:
        return Widths.of(self.bits, self.bits + self.m).tape_bits

    @property
    def _reads_whole_tape(self) -> bool:
        return not self.plan or not isinstance(self.oracle, WindowedOracle)

    @property
    def reads(self) -> Sequence[Windows]:
        if self._reads_whole_tape or not (plan := self.plan):
            return super().reads
        span = len(plan.pairs) * self.tape_bits // plan.printed.trials
        if self.oracle.random_access and span > _MOST_BITS_HELD:
            return [as_windows(windows) for windows in plan.reads]
        return [as_windows(plan.windows)]

    @property
    def differing_tapes(self) -> DifferingTapes | None:
        return None if self.symbolic else _differing_tapes(self, [self.t])

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return self.sampler.sample(tapes)

    @property
    def fewest_gates(self) -> int:
        if self._reads_whole_tape:
            bits = self.function.target_bits(self.tape_bits)
            return self.function.xor_circuit(bits).summary.tally.gates
        # Each read costs no less than that of a single bit.
        last = OracleCall(self.function.picking([(reach(self.reads[0]) - 1, 1)]), 1)
        return len(self.reads) * (last.value_form() or last).summary.tally.gates

    def define(self, c: Builder, x: Wires, prefix: Wires, target: Wires) -> None:
        with c.constant(self.n + 1 - self.t, 1) as marker:
            node = [*prefix, *marker]
            if len(self.reads) > 1:
                with c.within(lambda: self._argument(c, [*node, *x])) as argument:
                    c.call(self.sampler, argument=argument, target=target)
            else:
                with c.within(lambda: self._tape(c, x, node)) as tape:
                    c.call(self.sampler, tape=tape, target=target)

    def _argument(self, c: Builder, whole: Wires) -> Wires:
        """What each of the sampler's own calls of f takes."""
        if not (split := self._hoisted):
            return whole
        cut = len(whole) - split.shared.input_bits
        shared = c.value_of(OracleCall(split.shared, split.shared_bits), argument=whole[cut:])
        return [*whole[:cut], *shared]

    def _tape(self, c: Builder, x: Wires, node: Wires) -> Wires:
        """All that the sampler reads, from one call of f."""
        if self._reads_whole_tape:
            call = self._call(self.function.target_bits(self.tape_bits))
        else:
            call = self._call(total_bits(self.reads[0]), self.function.picking(self.reads[0]))
        tape: Wires
        if self.as_printed or self.oracle.random_access:
            # Where there is room for the junk of all its blocks, the planner holds that.
            c.call(call, x=x, argument=node, target=(tape := c.allocate(value_bits(call))))
        else:
            tape = c.value_of(call, x=x, argument=node)
        if not (self._reads_whole_tape and (plan := self.plan)):
            return tape[-self.tape_bits :]
        tape = tape[-self.tape_bits :]
        return [wire for window in reversed(plan.windows) for wire in wires_at(tape, *window)]

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {X: 2, self._call(self.tape_bits): 2, self.sampler: 1}

    @property
    def notation(self) -> Notation:
        passes, widths = {"argument": "2^t+z"}, ("n+λ", "n−t")
        return Notation(kets=_kets("|θ⟩"), passes=passes, gives="θ", widths=widths)

    def __str__(self) -> str:
        return f"B_f^({self.t})"


@frozen(cache_hash=True, kw_only=True)
class PhaseWord(_Querying):
    """U_f for the phases: XORs the first λ bits of f(x·2^(n+1) + 2^n + z) into `target`."""

    @property
    def t(self) -> int:  # type: ignore[override]
        return self.n

    @property
    def bits(self) -> int:
        return self.lam

    @property
    def tape_bits(self) -> int:
        return self.lam

    def define(self, c: Builder, x: Wires, prefix: Wires, target: Wires) -> None:
        with c.constant(1, 1) as marker:
            c.call(self._call(self.lam), x=x, argument=[*prefix, *marker], target=target)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {X: 2, self._call(self.lam): 1}

    @property
    def notation(self) -> Notation:
        passes = {"argument": "2^n+z"}
        return Notation(kets=_kets("|u_z⟩"), passes=passes, gives="u_z", widths=("λ",))

    def __str__(self) -> str:
        return "U_f(2^n+z)"


@frozen(cache_hash=True, kw_only=True)
class _Half(Tree):
    """As printed, each value is XORed into one register, and XORed out again."""

    takes_symbols = True

    def define(self, c: Builder, x: Wires, state: Wires) -> None:
        if not self.as_printed or isinstance(c, LevelBuilder):
            Tree.define(self, c, x, state)
            return
        levels = self.levels()
        with c.constant(levels[0].gate.inputs()["value"]) as value:
            for step in levels:
                step.apply(c, x, *prefix_and_qubit(state, step.t), target=value)


@frozen(cache_hash=True, kw_only=True)
class RandomAmplitudes(_Half):
    """RA: gives |x>|0> the magnitudes of ψ_x. Level t is B_f^(t), R on qubit t, and its inverse.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.

    References:
        Batra, Chen, Jain and Zhang: the random amplitudes procedure.
    """

    part_names = ("RA",)

    def levels(self) -> Sequence[Step]:
        ladder = RotationLadder(self.n + self.lam)
        angles = (BetaAngle(**self._shared(), t=t) for t in range(self.n))
        return [Step(angle.t, self._or_table(angle), ladder) for angle in angles]

    def symbolic_calls(self) -> Mapping[Any, Size]:
        angle = BetaAngle(**self._shared(), t=_ANY_LEVEL)
        return {angle: 2 * self.n, RotationLadder(self.n + self.lam): self.n}

    @property
    def differing_tapes(self) -> DifferingTapes | None:
        return None if self.symbolic else _differing_tapes(self, range(self.n))

    @property
    def notation(self) -> Notation:
        kets = {"x": ("|x⟩", "|x⟩"), "state": ("|0⟩", "|ξ_x⟩" if self.m else "|ξ⟩")}
        return Notation(kets=kets, widths=("n+λ",))

    def __str__(self) -> str:
        return self._label("RA")


@frozen(cache_hash=True, kw_only=True)
class RandomPhases(_Half):
    """RP: |x>|z> → e^(2πi·u_z)|x>|z>. The circuit is U_f, λ phase gates, and U_f again.

    Args:
        As for `RandomState`.

    Registers:
        x: The input, if m > 0.
        state: z, of n qubits.

    References:
        Batra, Chen, Jain and Zhang: the random phases procedure.
    """

    part_names = ("RP",)

    def levels(self) -> Sequence[Step]:
        return [Step(self.n, self._or_table(PhaseWord(**self._shared())), PhaseGates(self.lam))]

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {PhaseWord(**self._shared()): 2, PhaseGates(self.lam): 1}

    @property
    def notation(self) -> Notation:
        kets = {"x": ("|x⟩", "|x⟩"), "state": ("|z⟩", "e^{2πiu}|z⟩")}
        return Notation(kets=kets, widths=("λ",))

    def __str__(self) -> str:
        return self._label("RP")


@frozen(cache_hash=True, kw_only=True)
class RandomState(Generator):
    """RS^←m: Σ α_x |x>|0> → Σ α_x |x>|ψ_x>, as RA and then RP. With m = 0 it is RS.

    Args:
        n: Output qubits.
        m: Input qubits.
        lam: The security parameter λ.
        oracle: f, on n + m + 1 bits: one of `bloqs.oracles`, or a bloq that XORs f into a target.
        x: A classical input. The bloq then has no register for it.
        as_printed: Run all the trials and bits of the paper's text. Other generators ignore it.
        precompute: Look up each step whose table has at most 2^16 entries and is cheaper than its
            arithmetic. The state is the same.

    Registers:
        x: The input, if m > 0.
        state: The n output qubits, given at zero.

    References:
        Batra, Chen, Jain and Zhang, sections 4 to 6.
    """

    part_names = ("RS", "RS^←m")
    takes_symbols = True

    def parts(self) -> Sequence[type[Circuit]]:
        stages = [RandomState, RandomAmplitudes, RandomPhases, BetaAngle, *self._tables()]
        calls = [OracleCall, OracleCallWithInput] if self.x_bits else [OracleCall]
        samplers = SAMPLER_PARTS if self.as_printed else (*LEAN_PARTS, *SAMPLER_PARTS)
        return [*stages, RotationLadder, PhaseGates, *calls, *self.oracle.parts, *samplers]

    def _halves(self) -> Sequence[Generator]:
        shared = self._shared(Generator)
        return RandomAmplitudes(**shared), RandomPhases(**shared)

    def define(self, c: Builder, x: Wires, state: Wires) -> None:
        for half in self._halves():
            c.call(half, x=x, state=state)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return dict.fromkeys(self._halves(), 1)

    @property
    def differing_tapes(self) -> ErrorBudget | None:
        return self._halves()[0].differing_tapes

    @property
    def notation(self) -> Notation:
        return Notation(widths=("n+λ", "λ"))

    def __str__(self) -> str:
        return self._label("RS")
