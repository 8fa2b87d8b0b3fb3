"""The T cost of rotations: the precision that each gets, and a model of its synthesis."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import bits_for, floor_log2, two_to
from bloqs.compiler import Circuit
from bloqs.compiler.census import census, rotation_gates
from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import Gate
from bloqs.stages.base import Keyed

MODEL = "3·log2(1/ε) T each, rising to 4·log2(1/ε) as the angle falls from √ε to 2ε, then 0"
# For rotations outside every stage that ask for no precision.
_DEFAULT_ERROR_BITS = 64

# None stands for one that a bloq with no decomposition declares, without its angle.
Rotation = Gate | None


def rotations_in(part: Any) -> Counter[Rotation]:
    found = Counter[Rotation]()
    if count := part.summary.tally.rotations:
        found.update(rotation_gates(part))
        found[None] = count - found.total()
    return +found


def precision(circuit: Circuit, error: Fraction | None = None) -> Callable[[Rotation], int]:
    """Gives each rotation its bits: it is made to within 2^-bits, up to a global phase.

    All share `error` if that is given. Otherwise one that asks for a precision gets it.
    """
    if error is not None:
        bits = bits_for(error / max(1, circuit.summary.tally.rotations))
        return lambda gate: bits
    shared = _shared_bits(circuit)
    # A stage's bound must hold whatever the gates of a user's oracle ask for.
    least = shared if isinstance(unwrap(circuit)[0], Keyed) else 0
    return lambda gate: shared if gate is None or gate.bits is None else max(gate.bits, least)


def _shared_bits(circuit: Circuit) -> int:
    """A stage's rotations share its budget in operator norm, wherever the stage is called."""
    stage = unwrap(circuit)[0]
    if isinstance(stage, Keyed):
        return bits_for(stage.synthesis_budget / max(1, circuit.summary.tally.rotations))
    stages = census(
        circuit,
        lambda callee: isinstance(unwrap(callee)[0], Keyed),
        lambda callee: callee.summary.tally.rotations > 0,
    )
    needs = list(map(_shared_bits, stages))
    others = _sharing(circuit) - sum(_sharing(part) * n for part, n in stages.items())
    if others or not needs:
        needs.append(bits_for(two_to(-_DEFAULT_ERROR_BITS) / max(1, others)))
    return max(needs)


def _sharing(circuit: Circuit) -> int:
    return sum(n for gate, n in rotations_in(circuit).items() if not gate or gate.bits is None)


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
