"""An angle as phase gates on parities of the input bits, which takes no arithmetic.

That suits a polynomial of low degree, and any function of a few bits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from fractions import Fraction
from itertools import combinations
from math import comb
from typing import Any

from attrs import field, frozen

from bloqs.arithmetic.amplitudes.gates import y_to_z
from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.arithmetic.formulas.intervals import Enclosures, Interval
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.unitaries.kicks import Effect, Kick, in_turns
from bloqs.arithmetic.unitaries.profiles import Profile
from bloqs.compiler import Builder, Wires
from bloqs.engine.gates import CX, global_phase, phase_gates

# Positions in `value`, in rising order. The qubit to turn comes after them.
Bits = tuple[int, ...]

_MOST_TERMS = 600
_SHARE_OF_ANGLES = Fraction(1, 64)


@frozen(cache_hash=True)
class ParityKick(Kick):
    # For each set of bits, the turns that their parity gets. The empty set has a global phase.
    terms: tuple[tuple[Bits, Fraction], ...] = field(repr=False)
    precision: int
    angle_error: Fraction
    method = "rotations on parities"

    @property
    def error_bound(self) -> Fraction:
        return self.angle_error + self.summary.tally.rotations * two_to(-self.precision)

    def define(self, c: Builder, value: Wires, qubit: Wires, gradient: Wires) -> None:
        wires = [*value, *qubit]
        with c.within(lambda: y_to_z(c, qubit)) if qubit else nullcontext():
            for bits, turns in self.terms:
                if not bits:
                    c.gate(global_phase(turns, self.precision), wires[0])
                    continue
                *others, last = (wires[bit] for bit in bits)
                with c.within(lambda: c.each(CX, others, [last] * len(others))):  # noqa: B023
                    for gate in phase_gates(turns, self.precision):
                        c.gate(gate, last)


def parity_kick(angle: Profile, effect: Effect, error: Fraction) -> Kick | None:
    """One within `error`, unless it would take too many rotations."""
    read, start = list[int](), 0
    for axis in angle.axes:
        if axis.leaf in angle.formula.inputs or effect is Effect.TURN_INSIDE:
            read += range(start, start + axis.form.bits)
        start += axis.form.bits
    degree = None if effect is Effect.TURN_INSIDE else _degree(angle.formula)
    most = len(read) if degree is None else min(degree, len(read))
    count = sum(comb(len(read), size) for size in range(most + 1))
    if count > _MOST_TERMS:
        return None
    # Each product's weight is a signed sum of at most 2^most values, each within `fine`. They
    # give at most 2·count + 1 parities, which are rounded to `step` so that noise is no rotation.
    step = two_to(-bits_for(error * _SHARE_OF_ANGLES / TWO_PI_ABOVE / (2 * count + 1)))
    fine = step / (16 * count << most)
    sets = [bits for size in range(most + 1) for bits in combinations(read, size)]
    if (values := _values(angle, sets, fine, everywhere=degree is not None)) is None:
        return None
    weights: dict[Bits, Any] = {
        bits: sum((-1) ** (len(bits) - len(part)) * values[part] for part in _subsets(bits))
        for bits in sets
    }
    weights = {bits: weight - round(weight) for bits, weight in weights.items()}
    if effect is not Effect.PHASE:
        # About Z, the rotation is the phase (2·qubit - 1)·θ.
        turned = {(*bits, angle.bits): 2 * weight for bits, weight in weights.items()}
        weights = {bits: -weight for bits, weight in weights.items()} | turned
    rounded = {bits: round(turns / step) * step % 1 for bits, turns in _parities(weights).items()}
    angle_error = TWO_PI_ABOVE * (len(rounded) * step / 2 + (count << most) * fine)
    terms = tuple((bits, turns) for bits, turns in rounded.items() if turns)
    rotations = sum(bool(bits) and (8 * turns).denominator > 1 for bits, turns in terms)
    precision = bits_for((error - angle_error) / max(1, rotations))
    return ParityKick(angle, effect, terms, precision, angle_error)


def _degree(node: Node) -> int | None:
    """If it is a polynomial in the inputs."""
    if not node.inputs or node.kind == "input":
        return len(node.inputs)
    degrees = [degree for part in node.args if (degree := _degree(part)) is not None]
    if len(degrees) < len(node.args):
        return None
    if node.kind == "pow" and node.value.denominator == 1 and node.value >= 0:
        return degrees[0] * int(node.value)
    return {"add": max(degrees), "mul": sum(degrees)}.get(node.kind)


def _values(
    angle: Profile, sets: Sequence[Bits], within: Fraction, *, everywhere: bool
) -> dict[Bits, Fraction] | None:
    """In turns, where just those bits are set. Outside the domain it may be taken as 0."""
    turns, values = in_turns(angle.formula), {}
    with angle.ranges(within) as ranges:
        for bits in sets:
            pattern, point, inside = sum(1 << bit for bit in bits), {}, True
            for axis in angle.axes:
                pattern, raw = divmod(pattern, 1 << axis.form.bits)
                value = axis.form.value(raw)
                point[axis.leaf] = Interval.of(value, value)
                is_read = axis.leaf in turns.inputs or raw
                inside &= not is_read or axis.ends[0] <= value <= axis.ends[1]
            if not (everywhere or inside):
                values[bits] = Fraction(0)
                continue
            low, high = Enclosures(point, None if everywhere else ranges)[turns].ends
            if high - low > within:
                return None
            values[bits] = round((low + high) / 2 / within) * within
    return values


def _subsets(bits: Bits) -> Iterator[Bits]:
    return (part for size in range(len(bits) + 1) for part in combinations(bits, size))


def _parities(weights: dict[Bits, Fraction]) -> dict[Bits, Fraction]:
    """A product of k bits is 2^(1-k) times the alternating sum of the parities of its parts."""
    parities: dict[Bits, Fraction] = defaultdict(Fraction, {(): weights[()]})
    for bits, weight in weights.items():
        for part in filter(None, _subsets(bits)):
            parities[part] -= (-1) ** len(part) * weight * two_to(1 - len(bits))
    return parities
