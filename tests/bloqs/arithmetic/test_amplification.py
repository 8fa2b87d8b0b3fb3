"""Amplitude amplification, by gates, against its closed form."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from attrs import frozen

from bloqs.arithmetic import Lookup
from bloqs.arithmetic.amplitudes.amplification import (
    Amplification,
    ZeroReflection,
    exact_scale,
    fewest_rounds,
)
from bloqs.arithmetic.amplitudes.gradient import lent_gradient, rotate
from bloqs.compiler import Circuit
from bloqs.compiler.dense import run_columns
from tests.harness import assert_counts_agree, real

# In 1/256 of a turn, for each value of a ‖ b.
ANGLES = (3, 0, -7, 12, 9, 1, 5, -2)


@frozen
class TableTurn(Circuit):
    fraction_bits: int

    def inputs(self):
        return {"a": 2, "b": 1, "qubit": 1}

    def define(self, c, a, b, qubit):
        table = Lookup([angle % 32 for angle in ANGLES], 5)
        with lent_gradient(c, 8) as gradient, c.lend(table, address=[*b, *a]) as angle:
            rotate(c, angle, self.fraction_bits, qubit, gradient)


@pytest.mark.parametrize("rounds", [0, 1, 2, 5, 11])
def test_a_success_leaves_the_sines_with_the_amplified_weight(rounds):
    bloq = Amplification(TableTurn(8), TableTurn(7), ("a", "b"), rounds)
    assert [register.name for register in bloq.signature] == ["a", "b", "failed"]
    final = run_columns(bloq, np.eye(16)[:, :1]).reshape(8, 2)
    sines = np.sin(2 * np.pi * np.array(ANGLES) / 256)
    weight = np.sin((2 * rounds + 1) * np.arcsin(np.sqrt(np.mean(sines**2))))
    assert np.allclose(final[:, 0], weight * sines / np.linalg.norm(sines), atol=1e-12)
    assert bloq.calls().get(TableTurn(7), 0) == rounds


@pytest.mark.parametrize("bits", [2, 3, 6])
def test_the_reflection(bits):
    gate, signs = ZeroReflection(bits), [-1] + [1] * (2**bits - 1)
    assert np.allclose(run_columns(gate, np.eye(2**bits)), np.diag(signs))
    assert gate.matrices(range(2**bits)).ravel().tolist() == signs
    assert gate.summary.tally.toffoli == bits - 2
    assert_counts_agree(gate)


@pytest.mark.parametrize("rounds", [0, 1, 6, 400])
def test_the_exact_scale_needs_just_those_rounds(rounds):
    scale, hair = exact_scale(rounds, 100), Fraction(1, 2**40)
    with mpmath.workprec(200):
        assert abs(real(scale) - mpmath.csc(mpmath.pi / (4 * rounds + 2))) < 2**-100
    assert (fewest_rounds(scale - hair), fewest_rounds(scale + hair)) == (rounds, rounds + 1)
    assert fewest_rounds(scale + hair, Fraction(1, 1000)) == rounds
