"""The T cost of rotations: the precision that each gets, and a model of its synthesis."""

from fractions import Fraction

from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import bits_for, floor_log2, two_to
from bloqs.compiler import Circuit
from bloqs.compiler.control import unwrap
from bloqs.samplers.polar_budget import SYNTHESIS
from bloqs.stages import PolarState
from bloqs.stages.base import Stage

MODEL = "3·log2(1/ε) T each, rising to 4·log2(1/ε) as the angle falls from √ε to 2ε, then 0"
# For a bloq that has no λ of its own.
_DEFAULT_ERROR_BITS = 64


def synthesis_budget(circuit: Circuit) -> Fraction:
    """The error in operator norm that all of a circuit's rotations may add up to."""
    stage = unwrap(circuit)[0]
    if isinstance(stage, PolarState):
        return stage.budget.terms[SYNTHESIS]
    return two_to(-(stage.lam if isinstance(stage, Stage) else _DEFAULT_ERROR_BITS))


def rotation_bits(circuit: Circuit) -> int:
    """Each rotation is made to within 2^-bits, up to a global phase."""
    return bits_for(synthesis_budget(circuit) / max(1, circuit.summary.tally.rotations))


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
