"""Rotations as words in Clifford+T, found by pygridsynth and checked here."""

import re
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from importlib import import_module
from typing import Any

import mpmath

from bloqs.compiler import Circuit, CircuitError
from bloqs.engine import progress
from bloqs.engine.gates import Gate, H, S, T, X, Z, phase
from prfs_qualtran.estimates.rotation_cost import (
    Rotation,
    modelled_t_count,
    nearest_eighth,
    needs_no_word,
    precision,
    rotations_in,
)

# Gates in the order that they are applied.
Word = tuple[Gate, ...]
Words = dict[Gate, Word]
TCost = Callable[[Rotation], int]

_GUARD_BITS = 64
# pygridsynth keeps its precision and its random numbers in globals, which threads share.
_ONE_SEARCH = threading.Lock()
# pygridsynth's letters. Its W is a global phase, and is dropped.
_LETTERS = {"SSS": S.adjoint(), "SS": Z, "S": S, "H": H, "T": T, "X": X}


def synthesizer() -> Callable[..., str]:
    """pygridsynth's function, or an error that says how to install it."""
    try:
        return import_module("pygridsynth.gridsynth").gridsynth_gates
    except ImportError:
        raise ModuleNotFoundError(
            "synthesis needs pygridsynth: run pip install '.[synthesis]' in a checkout of "
            "prfs-qualtran",
            name="pygridsynth",
        ) from None


def synthesized_words(circuit: Circuit, error: Fraction | None = None) -> Words:
    """A word for each rotation of a circuit and for its inverse. They may share `error`."""
    gates, bits_of = rotations_in(circuit), precision(circuit, error)
    if declared := gates[None]:
        raise ValueError(
            f"{circuit} declares {declared:,} rotations without their angles, so they cannot be "
            "synthesized: leave synthesize out, or give its parts a decomposition"
        )
    forward = dict.fromkeys(phase(abs(gate.turns), gate.bits) for gate in gates if gate)
    words = {}
    for gate in forward:
        words[gate] = word = word_for(gate.turns, bits_of(gate))
        words[gate.adjoint()] = tuple(letter.adjoint() for letter in reversed(word))
        progress.advance("synthesizing rotations", 1, len(forward))
    return words


def t_cost(circuit: Circuit, synthesize: bool, error: Fraction | None = None) -> TCost:
    """Prices a circuit's rotations: by their words, or else by the model."""
    if synthesize:
        words = synthesized_words(circuit, error)
        exact: dict[Rotation, int] = {gate: t_gates_in(word) for gate, word in words.items()}
        return exact.__getitem__
    bits_of = precision(circuit, error)
    return lambda gate: modelled_t_count(gate.turns if gate else None, bits_of(gate))


def t_gates_in(word: Word) -> int:
    return sum(gate.summary.tally.t_gates for gate in word)


@lru_cache(maxsize=1 << 12)
def word_for(turns: Fraction, bits: int) -> Word:
    """P(2π·turns) within 2^-bits in operator norm, up to a global phase. Always the same word."""
    if needs_no_word(turns, bits):
        quarters, odd = divmod(int(8 * nearest_eighth(turns)) % 8, 2)
        letters = "S" * quarters + "T" * odd
    else:
        letters = _search(turns, bits)
    # The letters are a matrix product, whose last factor acts first.
    word = tuple(_LETTERS[run] for run in reversed(re.findall("|".join(_LETTERS), letters)))
    if not _is_within(word, turns, bits):
        raise CircuitError(f"the word for {turns} of a turn is not within 2^-{bits} of it")
    return word


def _search(turns: Fraction, bits: int) -> str:
    with _ONE_SEARCH, mpmath.workprec(4 * bits + _GUARD_BITS):
        angle = 2 * mpmath.pi * turns.numerator / turns.denominator
        error = mpmath.ldexp(1, -bits)
        # pygridsynth's ε is a distance in diamond norm, which is about twice the operator norm.
        epsilon = 2 * error * mpmath.sqrt(1 - error**2 / 4)
        return synthesizer()(angle, epsilon, up_to_phase=True, seed=0)


def _is_within(word: Word, turns: Fraction, bits: int) -> bool:
    mp = mpmath.mp.clone()
    # The trace below holds the error squared.
    mp.prec = 2 * bits + _GUARD_BITS

    def factor(angle: Fraction) -> Any:
        return mp.expjpi(mp.mpf(2 * angle.numerator) / angle.denominator)

    half_root = mp.sqrt(0.5)
    factors = {gate: factor(gate.turns) for gate in set(word)}

    def image(zero: Any, one: Any) -> tuple[Any, Any]:
        for gate in word:
            if gate == H:
                zero, one = (zero + one) * half_root, (zero - one) * half_root
            elif gate == X:
                zero, one = one, zero
            else:
                one *= factors[gate]
        return zero, one

    # Under the best global phase, 2×2 unitaries have ‖U - V‖² = 2 - |tr U†V|.
    trace = image(1, 0)[0] + image(0, 1)[1] * factor(-turns)
    return bool(2 - abs(trace) <= mp.ldexp(1, -2 * bits))
