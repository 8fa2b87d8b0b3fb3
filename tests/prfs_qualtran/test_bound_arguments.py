"""The arguments of docs/bounds.md, and each bound against the exact distance at small sizes."""

import itertools
import math
from collections import Counter
from functools import cache, reduce

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

from bloqs.engine.classical import output_of
from bloqs.samplers.kac_plan import kac_plan
from bloqs.samplers.polar_budget import polar_plan
from bloqs.samplers.rejection_plan import rejection_plan
from prfs_qualtran import trace_distance_bound


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1, user_api="blas"):
        yield


def trace_distance(left, right):
    return abs(np.linalg.eigvalsh(left - right)).sum() / 2


def mixture(vectors):
    return vectors.T @ vectors.conj() / len(vectors)


def with_phases(weights, values):
    """Each table of weights, indexed by x and z, with every choice of phases from `values`."""
    turns = np.array(list(itertools.product(range(values), repeat=4))).reshape(-1, 2, 2)
    return (np.sqrt(weights)[:, None] * np.exp(2j * np.pi * turns / values)).reshape(-1, 2, 2)


def final_state(oracles, unitaries):
    """The first qubit is the query. Each answer is a new last qubit, and all may be mixed again."""
    states = np.eye(4, dtype=complex)[[0] * len(oracles)]
    for unitary in unitaries:
        asked = (states @ unitary.T).reshape(len(oracles), 2, -1, 1)
        states = (asked * oracles[:, :, None, :]).reshape(len(oracles), -1)
    return mixture(states)


def best_sampler(first, second, queries):
    """The greatest total variation, over every adaptive choice of inputs."""

    def gap(chances, left):
        if not left:
            return abs(chances[0].mean() - chances[1].mean()) / 2
        return max(
            sum(
                gap([chances[0] * first[:, x, z], chances[1] * second[:, x, z]], left - 1)
                for z in (0, 1)
            )
            for x in (0, 1)
        )

    return gap([np.ones(len(first)), np.ones(len(second))], queries)


def random_adversary(queries, rng):
    return [stats.unitary_group.rvs(4 << query, random_state=rng) for query in range(queries)]


@pytest.mark.parametrize("queries", [1, 2, 3])
def test_no_quantum_adversary_beats_the_best_sampler(queries):
    rng, shares = np.random.default_rng(queries), []
    for _ in range(6):
        first, second = rng.dirichlet([0.4, 0.4], (2, 3, 2))
        most = best_sampler(first, second, queries)
        oracles = [with_phases(weights, 4) for weights in (first, second)]
        for _ in range(8):
            adversary = random_adversary(queries, rng)
            shares.append(trace_distance(*(final_state(o, adversary) for o in oracles)) / most)
    assert 0.8 < max(shares) <= 1 + 1e-9


def test_that_needs_more_values_of_the_phase_than_there_are_queries():
    flat, adversary = np.full((1, 2, 2), 0.5), random_adversary(2, np.random.default_rng(0))
    signs, three, four = (final_state(with_phases(flat, k), adversary) for k in (2, 3, 4))
    assert best_sampler(flat, flat, 2) == 0
    assert trace_distance(three, four) < 1e-12 < 0.1 < trace_distance(signs, four)


def haar_copies(size, copies):
    axes = np.arange(size**copies).reshape((size,) * copies)
    orders = [axes.transpose(order).ravel() for order in itertools.permutations(range(copies))]
    symmetric = sum(np.eye(size**copies)[order] for order in orders)
    return symmetric / np.trace(symmetric)


def signs_distance(size, copies):
    """Nemoz's formula."""
    kept = sum(math.comb(size, copies - 2 * k) for k in range(copies // 2 + 1))
    return 1 - kept / math.comb(size + copies - 1, copies)


@pytest.mark.parametrize(("n", "copies"), [(1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2)])
def test_the_baselines_against_every_function(n, copies):
    for name, values in (("binary-phase", 2), ("random-phase", 2**n)):
        if values ** (2**n) <= 256:
            turns = np.array(list(itertools.product(range(values), repeat=2**n)))
            states = np.exp(2j * np.pi * turns / values) / 2 ** (n / 2)
            powers = np.array([reduce(np.kron, [state] * copies) for state in states])
            exact = trace_distance(mixture(powers), haar_copies(2**n, copies))
            bound = trace_distance_bound(name, n=n, lam=40, queries=copies)
            assert bound / 5 - 1e-9 <= exact <= bound + 1e-12
            assert values > 2 or exact == pytest.approx(signs_distance(2**n, copies))


@pytest.mark.parametrize(("n", "copies"), [(4, 3), (8, 2), (8, 16), (20, 100), (30, 5)])
def test_the_baselines_at_larger_sizes(n, copies):
    size = 2**n
    signs = signs_distance(size, copies)
    assert signs <= trace_distance_bound("binary-phase", n=n, lam=1, queries=copies) <= 2 * signs
    # Haar states give more weight than flat ones to every multiset with a repeat, here.
    flat = math.prod(1 - j / size for j in range(copies))
    repeats = flat - math.prod((size - j) / (size + j) for j in range(copies))
    assert (
        repeats <= trace_distance_bound("random-phase", n=n, lam=99, queries=copies) <= 3 * repeats
    )


def tree_distance(moments, copies):
    """With uniform phases: the total variation between the multisets that the copies give.

    `moments[t](i, j)` is the mean of b^i·(1 - b)^j for the weight b of level t.
    """
    size, total = 2 ** len(moments), 0
    for outcomes in itertools.combinations_with_replacement(range(size), copies):
        chance = math.factorial(copies) / math.prod(map(math.factorial, Counter(outcomes).values()))
        for t, moment in enumerate(moments):
            below = Counter(z >> len(moments) - t - 1 for z in outcomes)
            chance *= math.prod(moment(below[2 * y], below[2 * y + 1]) for y in range(2**t))
        total += abs(chance - 1 / math.comb(size + copies - 1, copies))
    return total / 2


def moments_of(weights, chances=None):
    return cache(lambda i, j: np.average(weights**i * (1 - weights) ** j, weights=chances))


def paper_angle(sample, p):
    return 2 * np.pi * np.floor(2**p * np.arccos(np.sqrt(sample)) / (2 * np.pi) + 1e-9) / 2**p


@pytest.mark.parametrize(("n", "lam"), [(1, 3), (1, 9), (2, 4), (3, 6)])
def test_the_papers_rounded_angles(n, lam):
    p, moments, mean_square = n + lam, [], 0
    # Each sample stands for 64 slices of the Beta law.
    edges = np.linspace(0, 1, 64 * 2**p + 1)
    exact = (edges[1:] + edges[:-1]) / 2
    angles = paper_angle(np.round(exact * 2**p) / 2**p, p)
    for t in range(n):
        chances = np.diff(stats.beta(*[2 ** (n - t - 1)] * 2).cdf(edges))
        moments.append(moments_of(np.cos(angles) ** 2, chances))
        mean_square += chances @ (angles - np.arccos(np.sqrt(exact))) ** 2
    claimed = (70 * n + 2 * lam + 20) / 4**p
    assert claimed / 16 < mean_square < claimed
    for copies in (1, 2, 4):
        # Beside these, a node may miss the rounded law, and synthesis takes its share.
        rest = copies * (1.25 * n / 2**p + 0.75 / 2**lam)
        assert 0 < tree_distance(moments, copies) <= copies * mean_square**0.5
        sharp = trace_distance_bound("paper", n=n, lam=lam, queries=copies, sharp=True)
        assert copies * claimed**0.5 + rest <= sharp
        assert sharp <= trace_distance_bound("paper", n=n, lam=lam, queries=copies)


def angles_by_gates(angle, most_bits=14):
    """In radians, for all values of U, or for an even grid of them."""
    bits = angle.inputs()["uniform"]
    stride = 1 << max(0, bits - most_bits)
    words = output_of(angle, uniform=range(stride // 2, 2**bits, stride))
    return 2 * np.pi * np.array([float(angle.out_format.value(word)) for word in words])


@pytest.mark.parametrize(("n", "lam"), [(1, 2), (1, 8), (2, 4)])
def test_polars_own_angles(n, lam):
    moments = []
    for sampler in polar_plan(n, 0, lam).samplers:
        assert sampler.angle.inputs()["uniform"] <= 14
        halves, counts = np.unique(angles_by_gates(sampler.angle), return_counts=True)
        turns = np.cos(2 * np.pi * np.arange(2**sampler.turn_bits) / 2**sampler.turn_bits)
        weights = (1 + np.outer(np.sin(2 * halves), turns)).ravel() / 2
        moments.append(moments_of(weights, np.repeat(counts, len(turns))))
    for copies in (2, 3, 8):
        bound = trace_distance_bound("polar", n=n, lam=lam, queries=copies)
        assert 0 < tree_distance(moments, copies) < bound


def test_rejections_own_magnitudes():
    squares = np.sin(angles_by_gates(rejection_plan(1, 12).angle, most_bits=10)) ** 2
    moments = [moments_of((squares / (squares + squares[:, None])).ravel())]
    for copies in (2, 5):
        bound = trace_distance_bound("rejection", n=1, lam=12, queries=copies)
        assert 0 < tree_distance(moments, copies) < bound / 8


@pytest.mark.parametrize(("n", "lam"), [(2, 1), (3, 4), (4, 8)])
def test_two_copies_of_kacs_walk(n, lam):
    size, steps = 2**n, kac_plan(n, lam).steps
    z, identity = np.arange(size), np.eye(size)
    haar = (1 + identity) / (size * (size + 1))

    def step(moments, mask):
        """The means of w_z·w_z' after each pair's weight is split by a uniform number."""
        pairs = identity + identity[z ^ mask]
        return pairs @ moments @ pairs * (1 / 4 + identity / 12 - identity[z ^ mask] / 12)

    moments, excesses = np.outer(identity[0], identity[0]), []
    for _ in range(steps):
        excesses.append(np.trace(moments - haar))
        moments = sum(step(moments, mask) for mask in range(1, size)) / (size - 1)
    assert excesses[3] / excesses[2] == pytest.approx(2 / 3 * (size - 2) / (size - 1))
    exact = abs(moments - haar).sum() / 2
    assert 0 < exact < trace_distance_bound("kac", n=n, lam=lam, queries=2) / 2
