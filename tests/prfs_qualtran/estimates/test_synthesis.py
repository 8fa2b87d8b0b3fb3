import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from attrs import frozen
from qualtran import Bloq, Signature
from qualtran.bloqs.basic_gates import ZPowGate

from bloqs.compiler import CircuitError
from bloqs.engine import progress
from bloqs.engine.gates import H, S, T, X, Z, phase
from bloqs.stages.rotations import RotationLadder
from prfs_qualtran import Instance, circuit_gen, estimate
from prfs_qualtran.estimates import synthesis
from prfs_qualtran.estimates.rotation_cost import modelled_t_count, precision
from prfs_qualtran.estimates.synthesis import synthesized_words, t_gates_in, word_for
from tests.harness import real


def error_of(word, turns):
    """The operator norm of the difference, with both matrices brought to determinant ±1."""
    with mpmath.workprec(400):
        eighth = mpmath.expjpi(0.25)
        diagonals = {T: eighth, T.adjoint(): 1 / eighth, S: 1j, S.adjoint(): -1j, Z: -1}
        matrices = {gate: mpmath.diag([1, entry]) for gate, entry in diagonals.items()}
        matrices[H] = mpmath.matrix([[1, 1], [1, -1]]) / mpmath.sqrt(2)
        matrices[X] = mpmath.matrix([[0, 1], [1, 0]])
        product = mpmath.eye(2)
        for gate in word:
            product = matrices[gate] * product
        product /= mpmath.sqrt(mpmath.det(product))
        target = mpmath.diag([mpmath.expjpi(-real(turns)), mpmath.expjpi(real(turns))])
        differences = (product - target, product + target)
        return min(max(mpmath.svd_c(d, compute_uv=False)) for d in differences)


@pytest.mark.parametrize("bits", [1, 2, 5, 20, 75])
def test_words_are_within_their_precision(bits):
    tiny = [Fraction(1, 2**k) for k in (bits // 2 + 4, bits + 1, bits + 2, bits + 30)]
    near = [Fraction(k, 8) - Fraction(1, 2 ** (bits + 3)) for k in range(-3, 5)]
    for turns in [Fraction(1, 16), Fraction(-3, 7), *tiny, *near]:
        assert error_of(word_for(turns, bits), turns) <= mpmath.ldexp(1, -bits)


def test_an_angle_and_its_negative_share_a_word_and_progress_is_shown():
    ladder, steps = RotationLadder(6), []
    with progress.watched_by(lambda *step: steps.append(step)):
        words = synthesized_words(ladder)
    assert steps.count(("synthesizing rotations", 1, 3)) == 3
    assert set(words) == {phase(Fraction(sign, 2**k)) for sign in (1, -1) for k in (4, 5, 6)}
    for gate, word in words.items():
        assert error_of(word, gate.turns) <= mpmath.ldexp(1, -precision(ladder)(gate))
        assert error_of(word + words[gate.adjoint()], 0) < 1e-100


def test_a_word_depends_on_nothing_but_its_angle_and_precision():
    first = word_for(Fraction(1, 32), 40)
    word_for.cache_clear()
    word_for(Fraction(1, 64), 30)
    with mpmath.workprec(17):
        assert word_for(Fraction(1, 32), 40) == first
        assert mpmath.mp.prec == 17


def test_a_word_that_misses_its_angle_is_caught(monkeypatch):
    search = synthesis._search
    monkeypatch.setattr(synthesis, "_search", lambda turns, bits: search(turns, bits - 4))
    with pytest.raises(CircuitError, match=r"not within 2\^-31"):
        word_for(Fraction(1, 11), 31)


@pytest.mark.parametrize("bits", [3, 30, 142])
def test_only_an_angle_within_its_precision_of_a_clifford_is_free(bits):
    angles = [Fraction(k, 2 ** (bits + 6)) for k in range(1, 65)]
    free = [turns for turns in angles if not modelled_t_count(turns, bits)]
    assert len(free) == 20
    assert all(error_of((), turns) <= mpmath.ldexp(1, -bits) for turns in free)
    assert modelled_t_count(Fraction(1, 8) + free[0], bits) == 1


def test_the_model_follows_each_angle_from_three_to_four_t_a_bit():
    for index in range(4, 45, 4):
        turns = Fraction(1, 2**index)
        exact = t_gates_in(word_for(turns, 43))
        assert modelled_t_count(turns, 43) == pytest.approx(exact, rel=0.06)
    assert exact > 3.8 * 43


@pytest.mark.parametrize(
    "instance", [Instance(n=4, m=2, lam=48, construction="polar"), Instance(n=2, lam=24)], ids=str
)
def test_synthesis_makes_the_t_count_exact_and_the_model_is_near(instance):
    bloq = circuit_gen(instance)
    modelled, exact = estimate(bloq), estimate(bloq, synthesize=True)
    assert (modelled.t_count_exact, exact.t_count_exact) == (False, True)
    assert modelled.rotation_t_count == pytest.approx(exact.rotation_t_count, rel=0.03)
    assert exact.t_count == 4 * exact.toffoli + exact.t_gates + exact.rotation_t_count
    assert sum(stage.t_count for stage in exact.stages.values()) == exact.t_count
    for field in ("qubits", "toffoli", "t_gates", "rotations", "clifford", "measurements"):
        assert getattr(exact, field) == getattr(modelled, field)
    assert "synthesized" in exact.assumptions


def test_rotations_that_are_only_declared_cannot_be_synthesized():
    @frozen
    class Declared(Bloq):
        signature = Signature.build(q=1)

        def build_call_graph(self, ssa):
            return {ZPowGate(0.3): 5}

    with pytest.raises(ValueError, match="declares 5 rotations without their angles"):
        estimate(Declared(), synthesize=True)


def test_threads_get_the_words_that_one_thread_gets(monkeypatch):
    requests = [(Fraction(1, 2**k), bits) for k in (4, 5, 6) for bits in (12, 45)]
    alone = [word_for(*request) for request in requests]
    word_for.cache_clear()
    search, searching, before = synthesis.synthesizer(), threading.Lock(), mpmath.mp.prec

    def watched(*arguments, **options):
        # Two searches at once can hang, so the second fails instead.
        assert searching.acquire(blocking=False)
        try:
            return search(*arguments, **options)
        finally:
            searching.release()

    monkeypatch.setattr(synthesis, "synthesizer", lambda: watched)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(word_for, *zip(*requests, strict=True))) == alone
    assert mpmath.mp.prec == before
