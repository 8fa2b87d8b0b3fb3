"""The paper's sampler with only the trials and the bits that can matter. See docs/lean.md.

A pair of trials only decides, at the widths that its place in the queue needs, and keeps the X and
Y of a winner. The two winners alone are then evaluated to the precision of the sample.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from attrs import evolve, frozen

from bloqs.arithmetic.words.select import swap_if
from bloqs.compiler import Builder, Function, LibraryCircuit, Outputs, Wires
from bloqs.engine.classical import output_of
from bloqs.engine.gates import CSWAP, X
from bloqs.oracles.calls import OracleCall
from bloqs.oracles.interface import Oracle
from bloqs.oracles.windows import Windows, total_bits
from bloqs.samplers.angle import SampleToAngle, XorsAngle
from bloqs.samplers.beta import (
    GammaRatio,
    RoundHalfUp,
    Rounding,
    is_first,
    keep_winner,
    pair_registers,
    rounding,
    until_both_found,
)
from bloqs.samplers.gamma import GammaTrial, NarrowGammaTrial
from bloqs.samplers.gaussian import NarrowGaussianPair, gaussian_pair
from bloqs.samplers.lean_bounds import PairPlan
from bloqs.samplers.lean_plan import LeanPlan
from bloqs.samplers.widths import Widths


def _leading(seeds: Wires, bits: int) -> Wires:
    """X ‖ Y, each cut to its first `bits` bits."""
    half = len(seeds) // 2
    return [*seeds[half - bits : half], *seeds[len(seeds) - bits :]]


@frozen(cache_hash=True)
class LeanTrialPair(LibraryCircuit):
    """One trial for each side, undone at once. A side's first accepted X ‖ Y goes to `a` or `b`.

    The wide test serves the first side that is still waiting. The other side needs its own test
    only if both are, which is far less likely, so that test is narrower.
    """

    plan: PairPlan
    alpha: int
    # Of the X and the Y in `a` and `b`. A late trial fills only their leading bits.
    winner_bits: int
    granule: int
    stage = "sampler"
    part_names = ("trial",)
    changed_registers = ("found", "a", "b")

    def inputs(self) -> Mapping[str, int]:
        first, _, seed_bits = self.plan
        tape = {"seeds": 2 * seed_bits, "uniforms": 2 * first.uniform_bits if first else 0}
        return tape | {"found": 2, "a": 2 * self.winner_bits, "b": 2 * self.winner_bits}

    def define(
        self, c: Builder, seeds: Wires, uniforms: Wires, found: Wires, a: Wires, b: Wires
    ) -> Outputs:
        with c.within(lambda: self._accepted(c, seeds, uniforms, found[0])) as accepted:
            firsts = [is_first(c, *side) for side in zip(accepted, found, strict=True)]
        kept = min(self.plan.seed_bits, self.winner_bits)
        for first, flag, winner in zip(firsts, found, (a, b), strict=True):
            keep_winner(c, first, flag, _leading(seeds, kept), _leading(winner, kept))
        return {}

    def _accepted(self, c: Builder, seeds: Wires, uniforms: Wires, a_is_found: int) -> Wires:
        """A qubit for each side, which says whether it accepts if that side is waiting."""
        first, second, _ = self.plan
        if not first or not second:
            both = c.allocate(2)
            c.each(X, both)
            return both
        point = c.call(gaussian_pair(first), seeds=_leading(seeds, first.seed_bits))
        half = len(uniforms) // 2
        sides = [*uniforms[half:], *point["first"]], [*uniforms[:half], *point["second"]]
        # Where the tests are equally wide, either can serve either side.
        swapped = sides if first != second else ([], [])
        with c.within(lambda: swap_if(c, a_is_found, *swapped, spare=len(swapped[0]))):
            accepted = [
                *self._test(c, first, first, sides[0][half:], sides[0][:half]),
                *self._test(c, first, second, sides[1][half:], sides[1][:half]),
            ]
        if first != second:
            c.gate(CSWAP, a_is_found, *accepted)
        return accepted

    def _test(self, c: Builder, gaussian: Widths, widths: Widths, x: Wires, u: Wires) -> Wires:
        dropped = len(u) - widths.uniform_bits
        form = evolve(
            gaussian.gaussian_format, bits=len(x) - dropped, fraction_bits=widths.uniform_bits
        )
        trial = GammaTrial(widths.trials, self.alpha)
        if widths.narrowed:
            trial = NarrowGammaTrial(widths.trials, self.alpha, form, self.granule)
        return c.compute(trial, x=x[dropped:], u=u[dropped:])

    def __str__(self) -> str:
        return "TrialPair"


@frozen(cache_hash=True)
class WinnersRatio(Function):
    """Creates `out`, a/(a+b) rounded half up, from the X ‖ Y of each side's winner."""

    widths: Widths
    alpha: int
    stage = "sampler"
    part_names = ("winners",)

    def inputs(self) -> Mapping[str, int]:
        return {"found": 2, "a": 2 * self.widths.seed_bits, "b": 2 * self.widths.seed_bits}

    def define(self, c: Builder, found: Wires, a: Wires, b: Wires) -> Outputs:
        gaussians = gaussian_pair(self.widths)
        x_a, x_b = c.call(gaussians, seeds=a)["first"], c.call(gaussians, seeds=b)["second"]
        return {"out": c.compute(GammaRatio(self.widths, self.alpha), found=found, a=x_a, b=x_b)}

    def __str__(self) -> str:
        return "Winners"


@frozen(cache_hash=True)
class _Lean(Function):
    """With an `oracle`, each pair reads its own bits of the node's tape and gives them back.

    With none, the register `tape` holds `plan.windows`, one after the other.
    """

    plan: LeanPlan
    oracle: Oracle | None = None

    @property
    def stage(self) -> str | None:  # type: ignore[override]
        return None if self.oracle else "sampler"

    def inputs(self) -> Mapping[str, int]:
        if self.oracle:
            return {"argument": self.oracle.input_bits}
        return {"tape": total_bits(self.plan.windows)}


def _packed(windows: Windows, start: int = 0) -> Windows:
    """Where the windows are once they have been picked, from `start` on."""
    widths = [bits for _, bits in windows]
    return tuple(zip(accumulate(widths, initial=start), widths, strict=False))


@frozen(cache_hash=True)
class LeanBetaSample(_Lean):
    """A_B3: creates `out`, a sample in [0, 1], from the trials that can matter."""

    part_names = ("A_B3",)

    @property
    def _ratio(self) -> WinnersRatio:
        return WinnersRatio(self.plan.value, self.plan.alpha)

    def _pairs(self) -> Iterator[tuple[LeanTrialPair, Windows]]:
        plan = self.plan
        for pair, windows in zip(plan.pairs, plan.reads, strict=True):
            yield LeanTrialPair(pair, plan.alpha, plan.value.seed_bits, plan.granule), windows

    def define(self, c: Builder, argument: Wires = (), tape: Wires = ()) -> Outputs:
        winners = {name: c.allocate(bits) for name, bits in self._ratio.inputs().items()}
        start = 0
        for pair, windows in self._pairs():
            if self.oracle:
                read = OracleCall(self.oracle.picking(windows), total_bits(windows))
                with c.lend(read, argument=argument) as bits:
                    c.call(pair, **pair_registers(bits, _packed(windows)), **winners)
            else:
                c.call(pair, **pair_registers(tape, _packed(windows, start)), **winners)
                start += total_bits(windows)
        return {"out": c.compute(self._ratio, **winners)}

    def sample(self, tapes: Sequence[int]) -> list[int]:
        """`out` for whole tapes, by the gates of the trials that come in time to change it."""
        bits = self.plan.printed.tape_bits
        winners = until_both_found(self._pairs(), self._ratio.inputs(), tapes, bits)
        return output_of(self._ratio, **winners)

    def __str__(self) -> str:
        return "A_B3"


@frozen(cache_hash=True)
class LeanRoundedBeta(_Lean, Rounding):
    """A_RB: creates `out`, the sample of A_B3 rounded to the bits of the angle."""

    part_names = ("A_RB",)

    @property
    def _finer(self) -> LeanBetaSample:
        return LeanBetaSample(self.plan, self.oracle)

    @property
    def _rounding(self) -> RoundHalfUp | None:
        return rounding(self.plan.printed.trials, self.plan.precision)


@frozen(cache_hash=True)
class LeanSampler(_Lean, XorsAngle):
    """XORs θ = arccos(sqrt(A_RB))/2π into `target`, from the trials and bits that can matter."""

    part_names = ("sampler",)

    @property
    def _parts(self) -> tuple[LeanRoundedBeta, SampleToAngle]:
        to_angle = SampleToAngle(self.plan.precision, self.plan.angle_bits)
        return LeanRoundedBeta(self.plan, self.oracle), to_angle

    def inputs(self) -> Mapping[str, int]:
        return {**super().inputs(), "target": self.plan.precision}


LEAN_PARTS = (
    LeanSampler,
    LeanRoundedBeta,
    LeanBetaSample,
    LeanTrialPair,
    NarrowGaussianPair,
    NarrowGammaTrial,
    WinnersRatio,
)
