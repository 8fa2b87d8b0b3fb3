"""The figures by which a sample of states is compared with Haar-random ones."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

# Each sample costs an eigendecomposition of this size.
MAX_DIMENSION = 1024
_MOMENTS = (1, 2, 3, 4)
# All pairs of keys would take quadratic time, so only those within a block are taken.
_KEYS_A_BLOCK = 512
# Odd, so that the probability 1/d of a flat state is not on an edge.
_BINS = 25
_WIDEST_HISTOGRAM = 8


class Names(NamedTuple):
    title: str
    short: str


NAMES = {
    "two_copy_distance": Names("Two-copy distance", "2-copy"),
    "three_copy_distance": Names("Three-copy distance", "3-copy"),
    **{f"frame_potential_{k}": Names(f"Frame potential {k}", f"F{k}") for k in _MOMENTS},
    "porter_thomas_distance": Names("Porter-Thomas distance", "P-T"),
    "input_distance": Names("Distance of an input pair", "Pair"),
    "input_overlap": Names("Overlap between inputs", "Overlap"),
    "input_correlation": Names("Correlation between inputs", "Correl."),
}


def symmetric_dimension(dimension: int, copies: int) -> int:
    return math.comb(dimension + copies - 1, copies)


def left_out(dimension: int, keys: int, inputs: int) -> dict[str, str]:
    """The distances that cannot be had for a sample of this shape, each with its reason."""
    sizes = {
        "two_copy_distance": symmetric_dimension(dimension, 2),
        "three_copy_distance": symmetric_dimension(dimension, 3),
    }
    if inputs > 1:
        sizes["input_distance"] = dimension**2
    reasons = {}
    for name, size in sizes.items():
        if size > MAX_DIMENSION:
            reasons[name] = f"its space has dimension {size:,}, over the limit of {MAX_DIMENSION:,}"
        elif size >= keys:
            reasons[name] = f"its space has dimension {size:,}, and needs more keys than that"
    return reasons


def figures_of(sample: np.ndarray) -> dict[str, float]:
    """Every figure that is not left out, for states indexed by key, input and basis state."""
    keys, inputs, dimension = sample.shape
    first, second = sample[:, 0], sample[:, -1]
    omitted = left_out(dimension, keys, inputs)
    values = {f"frame_potential_{k}": value for k, value in frame_potentials(first).items()}
    values["porter_thomas_distance"] = porter_thomas_distance(first)
    for name, copies in (("two_copy_distance", 2), ("three_copy_distance", 3)):
        if name not in omitted:
            values[name] = copy_distance(first, copies)
    if inputs > 1:
        values["input_overlap"] = mean_overlap(first, second)
        values["input_correlation"] = probability_correlation(first, second)
        if "input_distance" not in omitted:
            values["input_distance"] = pair_distance(first, second)
    # The last digits of a matrix product depend on the processor, which varies in a cluster.
    return {name: float(f"{round(values[name], 12):.8g}") for name in NAMES if name in values}


def copy_distance(states: np.ndarray, copies: int) -> float:
    """Trace distance of the mean of ψ^⊗copies from the symmetric subspace's mixed state."""
    basis = list(combinations_with_replacement(range(states.shape[1]), copies))
    orderings = [
        math.factorial(copies) // math.prod(map(math.factorial, Counter(members).values()))
        for members in basis
    ]
    factors, weights = np.array(basis).T, np.sqrt(orderings)
    return _distance_from_mixed(
        lambda keys: weights * states[keys][:, factors].prod(axis=1), len(states)
    )


def pair_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Trace distance of the mean of ψ ⊗ ψ' from the maximally mixed state."""
    size = first.shape[1] ** 2
    return _distance_from_mixed(
        lambda keys: (first[keys, :, None] * second[keys, None, :]).reshape(-1, size), len(first)
    )


def _distance_from_mixed(vectors_of: Callable[[slice], np.ndarray], keys: int) -> float:
    total = sum(vectors.T @ vectors.conj() for vectors in map(vectors_of, _blocks(keys)))
    eigenvalues = np.linalg.eigvalsh(total) / keys
    return float(abs(eigenvalues - 1 / len(eigenvalues)).sum() / 2)


def _blocks(keys: int) -> list[slice]:
    count = -(-keys // _KEYS_A_BLOCK)
    return [slice(keys * i // count, keys * (i + 1) // count) for i in range(count)]


def frame_potentials(states: np.ndarray) -> dict[int, float]:
    """For each k, the mean of |<ψ|φ>|^2k over pairs of different keys, over its Haar value."""
    sums, pairs = dict.fromkeys(_MOMENTS, 0.0), 0
    for keys in _blocks(len(states)):
        block = states[keys]
        products = (block @ block.conj().T)[np.tri(len(block), k=-1, dtype=bool)]
        overlaps = power = _squared(products)
        pairs += len(overlaps)
        for k in _MOMENTS:
            sums[k] += float(power.sum())
            power = power * overlaps
    return {k: total / pairs * symmetric_dimension(states.shape[1], k) for k, total in sums.items()}


def porter_thomas_law(probability: np.ndarray, dimension: int) -> np.ndarray:
    """The chance that |<z|ψ>|² is at most `probability`, exactly, for a Haar-random ψ."""
    return 1 - (1 - probability) ** (dimension - 1)


def porter_thomas_distance(states: np.ndarray) -> float:
    """Kolmogorov's distance between that law and all the probabilities of all the states."""
    gaps = porter_thomas_law(np.sort(_squared(states), axis=None), states.shape[1])
    gaps -= np.arange(states.size) / states.size
    return float(max(gaps.max(), 1 / states.size - gaps.min()))


def histogram_edges(dimension: int) -> np.ndarray:
    """In units of the mean probability."""
    return np.linspace(0, min(dimension, _WIDEST_HISTOGRAM), _BINS + 1)


def histogram(states: np.ndarray) -> tuple[float, ...]:
    """The share of all the probabilities that falls in each bin."""
    dimension = states.shape[1]
    scaled = dimension * np.minimum(_squared(states), 1)
    return tuple((np.histogram(scaled, histogram_edges(dimension))[0] / states.size).tolist())


def mean_overlap(first: np.ndarray, second: np.ndarray) -> float:
    """The mean of |<ψ|ψ'>|², over its value for independent Haar-random states."""
    return float(_squared(np.vecdot(first, second)).mean() * first.shape[1])


def probability_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """The covariance of |<z|ψ>|² and |<z|ψ'>|², over the variance that Haar gives each."""
    dimension = first.shape[1]
    covariance = (_squared(first) * _squared(second)).mean() * dimension**2 - 1
    return float(covariance * (dimension + 1) / (dimension - 1))


def _squared(amplitudes: np.ndarray) -> np.ndarray:
    return amplitudes.real**2 + amplitudes.imag**2
