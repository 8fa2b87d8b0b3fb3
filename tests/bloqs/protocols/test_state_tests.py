"""`Verify` and the SWAP test, against the states of the definition."""

import cirq
import numpy as np
import pytest
import sympy

from bloqs.oracles import BlackBox
from bloqs.protocols import SwapTest, Verify
from bloqs.stages import PostSelectedState, RandomState
from prfs_qualtran import Instance, circuit_gen, estimate, keygen, simulate

ZERO, ONE = np.eye(2)


def generator_of(construction, lam=20, **options):
    key = keygen(n=2, m=1, lam=lam, construction=construction, prf="table", seed=4)
    return circuit_gen(key, **options)


@pytest.mark.parametrize("engine", ["cirq", "gates"])
@pytest.mark.parametrize(
    ("construction", "options", "error"),
    [
        ("paper", {"precompute": True, "lam": 6}, 1e-9),
        ("polar", {}, 2**-10),
        ("kac", {"precompute": True, "lam": 8}, 2**-6),
        ("random-phase", {}, 1e-9),
    ],
)
def test_the_state_of_another_input_passes_with_their_squared_overlap(
    construction, options, error, engine
):
    generator = generator_of(construction, **options)
    given, expected = (simulate(generator, engine="ideal", x=x) for x in (0, 1))
    overlap = np.vdot(expected, given)
    assert 0.05 < abs(overlap) ** 2 < 0.95
    start = cirq.kron(ONE, given, ZERO, shape_len=1)
    final = simulate(Verify(generator), engine=engine, initial_state=start)
    along = overlap * expected
    ideal = np.kron(ONE, np.kron(along, ONE) + np.kron(given - along, ZERO))
    assert np.linalg.norm(final - ideal) <= 2 * error
    assert np.linalg.norm(final[1::2]) ** 2 == pytest.approx(abs(overlap) ** 2, abs=2 * error)


def test_it_flips_on_each_inputs_own_state_and_does_nothing_else():
    generator = generator_of("random-phase")
    vectors = [np.kron(np.eye(2)[x], simulate(generator, engine="ideal", x=x)) for x in (0, 1)]
    along = sum(np.outer(vector, vector.conj()) for vector in vectors)
    expected = np.kron(along, cirq.unitary(cirq.X)) + np.kron(np.eye(8) - along, np.eye(2))
    assert [register.name for register in Verify(generator).signature] == ["x", "state", "accepted"]
    assert np.allclose(Verify(generator).tensor_contract(), expected)


def test_without_keeping_the_state_it_costs_one_generator_and_leaves_zero():
    generator = generator_of("polar", x=1)
    once, keeping, spending = (
        estimate(bloq).toffoli
        for bloq in (generator, Verify(generator), Verify(generator, keeps_state=False))
    )
    assert (keeping, spending) == (2 * once + 1, once + 1)
    start = np.kron(simulate(generator), ZERO)
    final = simulate(Verify(generator, keeps_state=False), initial_state=start)
    assert final[1] == pytest.approx(1)


def test_what_cannot_verify_is_refused():
    prs = circuit_gen(Instance(n=2, lam=4, construction="polar"))
    for heralded in (generator_of("rejection"), PostSelectedState(prs=prs, m=1, x=0)):
        with pytest.raises(ValueError, match="is heralded"):
            Verify(heralded)
    for other in (prs.adjoint(), prs.controlled(), SwapTest(1), Instance(n=2, lam=4)):
        with pytest.raises(TypeError, match=r"use circuit_gen\(key\)"):
            Verify(other)
    n = sympy.Symbol("n", integer=True, positive=True)
    with pytest.raises(ValueError, match="symbolic sizes"):
        Verify(RandomState(n=n, lam=4, oracle=BlackBox(n + 1)))


def test_the_swap_test_passes_half_of_the_time_and_half_the_squared_overlap_more():
    a, b = (cirq.testing.random_superposition(4, random_state=seed) for seed in (1, 2))
    start = cirq.kron(a, b, ZERO, shape_len=1)
    circuit = cirq.Circuit(SwapTest(2).on(*cirq.LineQubit.range(5)))
    by_cirq = circuit.final_state_vector(initial_state=start, dtype=np.complex128)
    for final in (by_cirq, simulate(SwapTest(2), engine="gates", initial_state=start)):
        assert np.allclose(final[1::2], (np.kron(a, b) + np.kron(b, a)) / 2)
        assert np.linalg.norm(final[1::2]) ** 2 == pytest.approx((1 + abs(np.vdot(a, b)) ** 2) / 2)
    assert estimate(SwapTest(50)).toffoli == 50
