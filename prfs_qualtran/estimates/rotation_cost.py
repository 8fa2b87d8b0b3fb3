"""The T cost of rotations: the precision that each gets, and a model of its synthesis."""

from fractions import Fraction

from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import bits_for, floor_log2, two_to
from bloqs.compiler import Circuit
from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.stages.base import Keyed

MODEL = "3·log2(1/ε) T each, rising to 4·log2(1/ε) as the angle falls from √ε to 2ε, then 0"
# For rotations outside every stage, which have no λ.
_DEFAULT_ERROR_BITS = 64


def rotation_bits(circuit: Circuit) -> int:
    """Each rotation is made to within 2^-bits, up to a global phase.

    A stage's rotations share its budget in operator norm, wherever the stage is called.
    """
    rotations = circuit.summary.tally.rotations
    stage = unwrap(circuit)[0]
    if isinstance(stage, Keyed):
        return bits_for(stage.synthesis_budget / max(1, rotations))
    stages = census(
        circuit,
        lambda callee: isinstance(unwrap(callee)[0], Keyed),
        lambda callee: callee.summary.tally.rotations > 0,
    )
    needs = list(map(rotation_bits, stages))
    others = rotations - sum(part.summary.tally.rotations * n for part, n in stages.items())
    if others or not needs:
        needs.append(bits_for(two_to(-_DEFAULT_ERROR_BITS) / max(1, others)))
    return max(needs)


def nearest_eighth(turns: Fraction) -> Fraction:
    """The nearest angle whose phase gate is a power of T."""
    return Fraction(round(8 * turns), 8)


def needs_no_word(turns: Fraction, bits: int) -> bool:
    """Whether a power of T is provably within 2^-bits of P(2π·turns), up to a global phase."""
    # Angles δ apart give gates 2·sin(δ/4) ≤ δ/2 apart.
    return TWO_PI_ABOVE * abs(turns - nearest_eighth(turns)) / 2 <= two_to(-bits)


def modelled_t_count(turns: Fraction | None, bits: int) -> int:
    """The T gates of the phase gate P(2π·turns) within 2^-bits. None is a typical angle."""
    if turns is None:
        return 3 * bits
    eighth = nearest_eighth(turns)
    if needs_no_word(turns, bits):
        return int(8 * eighth) % 2
    # Short words keep away from the powers of T, so an angle closer than √ε to one costs more.
    angle_bits = floor_log2(1 / (TWO_PI_ABOVE * abs(turns - eighth)))
    return max(3 * bits, 2 * (bits + angle_bits))
