"""Applies an angle that a formula gives: as a phase, or as a plane rotation of a qubit.

Every error here is in operator norm, in which an angle that is δ off costs at most δ.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from enum import Enum
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import ClassVar

from attrs import field, frozen

from bloqs.arithmetic.amplitudes.gates import y_to_z
from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import Format, bits_for, flip_if
from bloqs.arithmetic.formulas.add_into import AddInto
from bloqs.arithmetic.formulas.definitions import over_pi
from bloqs.arithmetic.formulas.nodes import PI, Node, inverse, mul, number
from bloqs.arithmetic.unitaries.profiles import Profile
from bloqs.arithmetic.words.compare import LessThan, all_equal
from bloqs.compiler import Builder, LibraryCircuit, Wires
from bloqs.engine.gates import CSWAP, H_OPEN, X

# The rest of the error is for synthesis, where a further bit costs about half as many T gates.
_SHARE_OF_ARITHMETIC = Fraction(2, 3)


class Effect(Enum):
    PHASE = "e^(iθ)"
    TURN = "|0> → cos θ |0> + sin θ |1>"
    TURN_INSIDE = "the same in the domain, and nothing outside it"


@frozen(cache_hash=True)
class Kick(LibraryCircuit):
    """Has `effect` by the angle of `profile`. `value` is all its inputs, the first one lowest."""

    profile: Profile = field(repr=False)
    effect: Effect
    method: ClassVar[str]
    symbolic = False
    changed_registers = ("qubit", "gradient")

    @property
    def gradient_bits(self) -> int:
        return 0

    @property
    def error_bound(self) -> Fraction:
        """With the synthesis of its own rotations, and for a gradient that is exact."""
        raise NotImplementedError

    def inputs(self) -> Mapping[str, int]:
        turns = int(self.effect is not Effect.PHASE)
        return {"value": self.profile.bits, "qubit": turns, "gradient": self.gradient_bits}

    def __str__(self) -> str:
        angle = self.profile.formula.label
        return f"exp(i·({angle}))" if self.effect is Effect.PHASE else f"R({angle})"


@frozen(cache_hash=True)
class GradientKick(Kick):
    """Adds θ/2π into a phase gradient. For TURN_INSIDE, each axis must start at the pattern 0."""

    adding: AddInto
    method = "added into a phase gradient"

    @property
    def gradient_bits(self) -> int:
        return self.adding.format.bits

    @property
    def error_bound(self) -> Fraction:
        return TWO_PI_ABOVE * self.adding.error_bound

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        inputs = by_input(self.profile, value)
        with ExitStack() as pairs:
            if qubit:
                pairs.enter_context(c.within(lambda: y_to_z(c, qubit)))
            if self.effect is Effect.TURN_INSIDE:
                pairs.enter_context(c.within(lambda: self._set_aside(c, inputs, gradient)))
            if qubit:
                # About Z, the rotation gives |0> the phase -θ. Adding to a complement subtracts.
                pairs.enter_context(c.within(lambda: _flip_unless(c, qubit[0], gradient)))
            c.call(self.adding, **inputs, target=gradient)

    def _set_aside(self, c: Builder, inputs: Mapping[str, Wires], gradient: Wires) -> None:
        """Outside the domain, |+> states take the gradient's place. No addition changes them."""
        partial = [axis for axis in self.profile.axes if axis.count < 1 << axis.form.bits]
        inside = c.allocate(len(partial))
        for axis, flag in zip(partial, inside, strict=True):
            with c.constant(axis.form.bits, axis.count) as count:
                c.call(LessThan(len(count)), a=inputs[axis.name], b=count, target=[flag])
        c.gate(X, outside := all_equal(c, inside, bit=True))
        c.each(H_OPEN, idle := c.allocate(len(gradient)))
        c.each(CSWAP, [outside] * len(idle), gradient, idle)


def _flip_unless(c: Builder, qubit: int, wires: Wires) -> None:
    c.each(X, wires)
    flip_if(c, qubit, wires)


def by_input(profile: Profile, value: Wires) -> dict[str, Wires]:
    ends = pairwise([0, *accumulate(axis.form.bits for axis in profile.axes)])
    return {axis.name: value[slice(*end)] for axis, end in zip(profile.axes, ends, strict=True)}


def gradient_kicks(angles: Sequence[Profile], effect: Effect, error: Fraction) -> list[Kick]:
    """One for each angle, within a part of `error`, on gradients of one width."""
    turns = error * _SHARE_OF_ARITHMETIC / TWO_PI_ABOVE
    bits = bits_for(turns)
    # Rounding to the gradient's last place takes the rest.
    tolerance = turns - Format(bits, bits).unit / 2
    functions = [angle.of(in_turns(angle.formula)).function(tolerance) for angle in angles]
    if not any(function.error_bound for function in functions):
        bits = min(bits, max(1, *(function.out_format.fraction_bits for function in functions)))
    return [
        GradientKick(angle, effect, AddInto(function, Format(bits, bits)))
        for angle, function in zip(angles, functions, strict=True)
    ]


def in_turns(angle: Node) -> Node:
    """angle/2π. Where π cancels, the result may be exact."""
    return mul(number(Fraction(1, 2)), over_pi(angle) or mul(inverse(PI), angle))
