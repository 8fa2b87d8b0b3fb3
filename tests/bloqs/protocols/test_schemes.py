"""Honest runs and attacks in Cirq, against the rates for Haar-random states and the bounds."""

from fractions import Fraction
from functools import cache
from itertools import permutations, product

import cirq
import numpy as np
import pytest

from bloqs.oracles import ChaCha8, Table
from bloqs.protocols import BitEncryption, Mac, Money, PublicKeyEncryption, SwapTest
from bloqs.stages import BinaryPhaseState, RandomAmplitudes
from prfs_qualtran import (
    Instance,
    circuit_gen,
    estimate,
    keygen,
    simulate,
    to_cirq,
    trace_distance_bound,
)

n, N, LAM = 2, 4, 20
A, B, X, Y, MEASURED = (cirq.NamedQubit.range(2, prefix=name) for name in "abxym")
COINS = cirq.NamedQubit.range(2 * n, prefix="c")
FIRST, SECOND = cirq.NamedQubit.range(2, prefix="passed")


@cache
def generator(m, seed=0, **options):
    key = keygen(n=n, m=m, lam=LAM, construction="polar", prf="table", seed=seed)
    return circuit_gen(key, **options)


def on(bloq, *qubits):
    return to_cirq(bloq, qubits=qubits)


def final_state(*steps, first=(), start=None):
    """As rows for the values of the qubits `first`. Those given in `start` come next."""
    circuit, (held, vector) = cirq.Circuit(steps), start or ((), [1])
    order = [*first, *held, *sorted(circuit.all_qubits() - {*first, *held})]
    state = np.zeros(
        (1 << len(first), len(vector), 1 << len(order) - len(first) - len(held)), complex
    )
    state[0, :, 0] = vector
    final = circuit.final_state_vector(initial_state=state.ravel(), qubit_order=order)
    return final.reshape(len(state), -1)


def chance(*steps, flags=(FIRST,), start=None):
    """That all the flags are set."""
    return np.linalg.norm(final_state(*steps, first=flags, start=start)[-1]) ** 2


def measure(qubits, outcome):
    return [cirq.CNOT(*pair) for pair in zip(qubits, outcome, strict=True)]


def bounds(scheme, uses):
    distance = trace_distance_bound("polar", n=n, lam=LAM, queries=scheme.queries(uses))
    return scheme.bounds(uses, distance)


def check_rate(chances, theory, bound=1):
    """The mean over keys or inputs, to within three standard errors."""
    slack = 3 * np.std(chances) / np.sqrt(len(chances))
    assert abs(np.mean(chances) - theory) <= slack < 0.1
    assert theory <= bound


@pytest.mark.parametrize(
    ("kind", "m"), [(Money, 0), (Mac, 2), (BitEncryption, 2), (PublicKeyEncryption, 1)]
)
def test_an_honest_run_passes_every_shot_and_by_gates(kind, m):
    run = kind(generator(m)).honest_run()
    qubits = cirq.LineQubit.range(run.signature.n_qubits())
    circuit = on(run, *qubits) + cirq.measure(qubits[-1], key="accepted")
    assert cirq.Simulator(seed=1).run(circuit, repetitions=200).measurements["accepted"].all()
    assert np.linalg.norm(simulate(run, engine="gates")[1::2]) == pytest.approx(1)


def test_a_note_can_be_spent_twice_in_turn():
    bank = Money(generator(0))
    steps = on(bank.mint(), *A), on(bank.verify(), *A, FIRST), on(bank.verify(), *A, SECOND)
    assert chance(*steps, flags=(FIRST, SECOND)) == pytest.approx(1)


def test_forging_money_by_guessing_and_by_measuring():
    guessed, resent, copied = [], [], []
    for seed in range(64):
        bank = Money(generator(0, seed))
        mint, spend = on(bank.mint(), *A), on(bank.verify(), *A, FIRST)
        spend_other = on(bank.verify(), *B, SECOND)
        guessed.append(chance(mint, spend, spend_other, flags=(FIRST, SECOND)))
        # The outcome in B is itself the second note.
        rows = final_state(
            mint, measure(A, B), measure(A, MEASURED), spend, spend_other, first=(FIRST, SECOND)
        )
        weights = np.linalg.norm(rows, axis=1) ** 2
        resent.append(weights[2] + weights[3])
        copied.append(weights[3])
        odds = abs(simulate(bank.mint(), engine="ideal")) ** 2
        exact = odds[0], sum(odds**2), sum(odds**3)
        assert np.allclose((guessed[-1], resent[-1], copied[-1]), exact, atol=2**-9)
    check_rate(guessed, 1 / N, bounds(bank, 1).attack)
    check_rate(copied, 6 / ((N + 1) * (N + 2)), bounds(bank, 1).attack)
    # No forgery, since it gives one note for one: measuring only spoils it.
    check_rate(resent, 2 / (N + 1))


@pytest.mark.parametrize("notes", [1, 2])
def test_the_best_cloner_attains_the_bound_for_haar_states(notes):
    """It adds a maximally mixed note, and projects all on their symmetric subspace."""
    bank, count = Money(generator(0)), notes + 1
    held = cirq.kron(*[simulate(bank.mint())] * notes, np.eye(N)).reshape((N,) * (count + 1))
    # The first axis is the mixed note's value.
    clones = sum(held.transpose(0, *order) for order in permutations(range(1, count + 1)))
    places, flags = [A, B, X][:count], cirq.LineQubit.range(count)
    steps = [on(bank.verify(), *place, flag) for place, flag in zip(places, flags, strict=True)]
    start = sum(places, Y), clones.ravel() / np.linalg.norm(clones)
    assert chance(*steps, flags=flags, start=start) == pytest.approx(bank.bounds(notes, 0).attack)


def test_short_flat_notes_are_forged_more_often_than_haar_states_allow():
    """At n = 1 a note is |+> or |->, which can be copied. The distance has to cover that."""
    for signs in product([b"\0", b"\x80"], repeat=2):
        bank = Money(BinaryPhaseState(n=1, lam=1, oracle=Table([b"\0", b"\0", *signs])))
        copy = cirq.H(B[0]), cirq.CNOT(B[0], A[0])
        spend = on(bank.verify(), A[0], FIRST), on(bank.verify(), B[0], SECOND)
        forged = chance(on(bank.mint(), A[0]), copy, *spend, flags=(FIRST, SECOND))
        assert forged == pytest.approx(1)
    distance = trace_distance_bound("binary-phase", n=1, lam=1, queries=bank.queries(1))
    assert bank.bounds(1, 0).attack < 1 <= bank.bounds(1, distance).attack


def test_forging_tags_by_guessing_swapping_and_measuring():
    mac, guessed, swapped, measured = Mac(generator(7)), [], [], []
    for message in range(0, 128, 2):
        tag, verify_other = on(mac.tag(message), *A), on(mac.verify(message + 1), *A, FIRST)
        guessed.append(chance(verify_other))
        swapped.append(chance(tag, verify_other))
        measured.append(chance(tag, measure(A, MEASURED), verify_other))
    for chances in (guessed, swapped, measured):
        check_rate(chances, 1 / N, bounds(mac, 1).attack)
    assert mac.bounds(1, 0).attack == Fraction(1, N)
    assert chance(tag, on(mac.verify(message), *A, FIRST)) == pytest.approx(1)


def test_a_bit_is_decrypted_and_shows_only_when_a_nonce_repeats():
    scheme, nonces, misread, same = BitEncryption(generator(7)), range(64), [], []
    compare = SwapTest(n).on(*A, *B, FIRST)
    for nonce in nonces:
        one = on(scheme.encrypt(nonce, 1), *A)
        misread.append(chance(one, on(scheme.decrypt(nonce), *A, FIRST)))
        same.append(chance(one, on(scheme.encrypt(nonce, 0), *B), compare))
    check_rate(misread, 1 / N, bounds(scheme, 2).error)
    assert scheme.bounds(2, 0).error == Fraction(1, N)
    zero = on(scheme.encrypt(nonce, 0), *A)
    assert chance(zero, on(scheme.decrypt(nonce), *A, FIRST)) == pytest.approx(1)
    assert chance(zero, on(scheme.encrypt(nonce, 0), *B), compare) == pytest.approx(1)
    # The SWAP test tells the bits (0, 0) from (0, 1) whenever the two nonces are equal.
    check_rate(
        [1 - each for each in same], (1 - 1 / N) / 2, scheme.bounds(2, 0).attack * len(nonces)
    )
    assert scheme.bounds(2, 0).attack == Fraction(1, len(nonces))


def public_ciphertext(scheme, bit):
    encrypt = to_cirq(scheme.encrypt(bit), "gate", qubits=[*X, *A, *MEASURED, *COINS])
    return on(scheme.public_key(), *X, *A), encrypt


def test_a_public_key_encrypts_the_state_of_a_random_input_or_a_mixed_one():
    scheme = PublicKeyEncryption(generator(2))
    states = [simulate(scheme.generator, engine="ideal", x=x) for x in range(4)]
    for bit, passing in ((0, 1), (1, 1 / N)):
        rows = final_state(*public_ciphertext(scheme, bit), first=(*X, *A))
        blocks = [np.eye(N) / N if bit else np.outer(state, state.conj()) for state in states]
        expected = sum(np.kron(np.diag(np.eye(4)[x]), blocks[x]) for x in range(4)) / 4
        assert np.allclose(rows @ rows.conj().T, expected, atol=2**-10)
        decrypt = on(scheme.decrypt(), *X, *A, FIRST)
        assert chance(*public_ciphertext(scheme, bit), decrypt) == pytest.approx(passing)
    assert scheme.bounds(2, 0).error == Fraction(1, N)
    assert chance(on(scheme.decrypt(3), *A, FIRST), start=(A, states[3])) == pytest.approx(1)


def test_a_second_public_key_helps_only_when_it_gives_the_same_input():
    scheme = PublicKeyEncryption(generator(2))

    def says_zero(bit):
        own = on(scheme.public_key(), *Y, *B), measure(X, Y), cirq.X.on_each(Y)
        compare = SwapTest(n).on(*A, *B, FIRST)
        return chance(*public_ciphertext(scheme, bit), own, compare, flags=(FIRST, *Y))

    advantage = says_zero(0) - says_zero(1)
    assert advantage == pytest.approx((1 - 1 / N) / 2 / 4)
    assert advantage <= scheme.bounds(2, 0).attack == Fraction(1, 4)


def test_each_bound_has_all_its_terms():
    d = Fraction(1, 1000)
    for scheme, queries, attack, error in (
        (Money(generator(0)), 11, Fraction(6, 9) + 3 * d, (2 * d / 11) ** 2),
        (Mac(generator(7)), 6, Fraction(1, 4) + 3 * d, (2 * d / 6) ** 2),
        (BitEncryption(generator(7)), 5, Fraction(10, 64) + 2 * d, Fraction(1, 4) + 3 * d),
        (PublicKeyEncryption(generator(7)), 5, Fraction(10, 128) + 2 * d, Fraction(1, 4) + d),
    ):
        assert (scheme.queries(5), scheme.bounds(5, d)) == (queries, (attack, error))
        assert scheme.queries(1) >= 2


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Money(generator(2)), "one state for all notes.*use m = 0"),
        (lambda: Mac(generator(0)), "for the message: use m = 1"),
        (lambda: Mac(generator(2, x=1)), "leave x out"),
        (lambda: BitEncryption(generator(1)), "a nonce and the bit: use m = 2"),
        (lambda: PublicKeyEncryption(generator(2, x=1)), "superposition of inputs"),
        (lambda: Money(circuit_gen(Instance(n=2, lam=4, construction="rejection"))), "heralded"),
        (lambda: Money(RandomAmplitudes(n=1, lam=1, oracle=ChaCha8(bytes(32), 2))), "no proved"),
        (lambda: Mac(generator(2)).tag(4), r"message is too large: use 0 to 2\^2 - 1"),
        (lambda: BitEncryption(generator(2)).encrypt(2, 0), "nonce is too large: use 0 to 1"),
        (lambda: BitEncryption(generator(2)).encrypt(0, 2), "bit is too large"),
        (lambda: PublicKeyEncryption(generator(2)).decrypt(-1), "x = -1"),
        (lambda: Mac(generator(2)).bounds(0, 0), "uses = 0"),
        (lambda: Mac(generator(2)).bounds(1, float("nan")), "distance = nan"),
    ],
)
def test_what_does_not_suit_is_refused_with_the_reason(build, words):
    with pytest.raises(ValueError, match=words):
        build()


def test_a_step_keeps_to_its_generators_budget():
    instance = Instance(n=8, m=4, lam=1, construction="binary-phase", prf="chacha8")
    budget = estimate(circuit_gen(instance, x=1)).qubits - 20
    assert estimate(Mac(circuit_gen(instance, max_qubits=budget)).tag(1)).qubits <= budget
