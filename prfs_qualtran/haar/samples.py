"""Samples of states, as arrays indexed by key, input and basis state."""

import random
import secrets
import threading
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from numbers import Real
from typing import Any

import attrs
import numpy as np

from bloqs.compiler.dense import multiplexed
from bloqs.oracles.interface import Oracle
from bloqs.stages.levels import level_circuit, matrices_of
from bloqs.stages.pairing import Pairing
from bloqs.stages.steps import Source
from prfs_qualtran.generators import circuit_gen, oracle_of
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key, keygen
from prfs_qualtran.subjects import examine
from prfs_qualtran.support.numbers import as_integer, shown

KEY_INDEX_BITS, _SEED_BITS, _DRAWN_SEED_BITS = 32, 64, 32
_TAPE_BITS_A_PASS = 1 << 28
_NODES_A_PASS = 1 << 14
# Building a circuit sets the precision of mpmath and flint, which threads of an executor share.
_ONE_THREAD = threading.Lock()


def checked_range(value: Any, name: str, least: int, bits: int) -> int:
    number = as_integer(value, name)
    if not least <= number < 1 << bits:
        raise ValueError(f"{name} = {shown(number)} is out of range: use {least} to 2^{bits} - 1")
    return number


def given_or_drawn(seed: Any) -> int:
    if seed is None:
        return secrets.randbits(_DRAWN_SEED_BITS)
    return checked_range(seed, "seed", 0, _SEED_BITS)


def checked_noise(noise: Any) -> float:
    if isinstance(noise, bool) or not isinstance(noise, Real):
        raise TypeError(f"noise must be a number, not {shown(noise)}")
    if noise < 0 or not (noise < 1 and float(noise) < 1):
        raise ValueError("noise is a chance, so it must be at least 0 and below 1, such as 0.2")
    return float(noise)


def inputs_a_key(m: int) -> int:
    return 2 if m else 1


def key_at(instance: Instance, seed: int, index: int) -> Key:
    return keygen(**attrs.asdict(instance), seed=seed << KEY_INDEX_BITS | index)


def inputs_at(m: int, seed: int, index: int) -> tuple[int, ...]:
    """A random input and its neighbour across one bit. The keys take the bits in turn."""
    if not m:
        return (0,)
    x = random.Random(seed << KEY_INDEX_BITS | index).getrandbits(m)
    return x, x ^ 1 << index % m


def circuit_states(
    instance: Instance, seed: int, indices: range, as_printed: bool = False
) -> np.ndarray:
    """The states that the circuits prepare, after a success. The keys share each sampler's pass."""
    queries = []
    for index in indices:
        oracle = oracle_of(key_at(instance, seed, index))
        queries += [(oracle, x) for x in inputs_at(instance.m, seed, index)]
    subject = examine(circuit_gen(instance, as_printed=as_printed))
    generator, m = subject.generator, instance.m
    width = subject.width - m
    states = np.zeros((len(queries), 1 << width), complex)
    states[:, 0] = 1
    pairings = zip(*(generator.pairings(oracle) for oracle, _ in queries), strict=True)
    # The steps of one source follow each other, so only the last values are kept.
    values = lru_cache(maxsize=1)(lambda source: _values(source, queries))
    with _ONE_THREAD:
        for part, qubits, inverted, *_ in level_circuit(generator, opens_pairings=False).parts:
            # Each query has its own x, which is not in the state.
            axes = [1 + qubit - m for qubit in qubits if qubit >= m]
            view = np.moveaxis(states.reshape(-1, *[2] * width), axes, range(1, 1 + len(axes)))
            block = view.reshape(len(queries), 1 << len(axes), -1)
            if isinstance(part, Pairing):
                if not inverted:
                    labels = np.array([pairing.relabelled() for pairing in next(pairings)])
                origins = labels if inverted else np.argsort(labels)
                block = np.take_along_axis(block, origins[:, :, None], axis=1)
            else:
                if part.is_level and part.step.source:
                    matrices = part.step.gate.matrices(values(part.step.source))
                else:
                    matrices = np.tile(matrices_of(part, inverted), (len(queries), 1, 1))
                block = multiplexed(matrices, block)
            view[...] = block.reshape(view.shape)
    if subject.flag_bits:
        states = states[:, :: 1 << subject.flag_bits]
        states = states / np.linalg.norm(states, axis=1, keepdims=True)
    return states.reshape(len(indices), inputs_a_key(instance.m), -1)


def _values(source: Source, queries: Sequence[tuple[Oracle, int]]) -> list[int]:
    """For each query and each prefix."""
    t, values = source.t, list[int]()
    nodes = range(len(queries) << t)
    size = max(1, min(_NODES_A_PASS, _TAPE_BITS_A_PASS // source.tape_bits))
    for start in nodes[::size]:
        tapes = []
        for query, group in groupby(nodes[start : start + size], lambda node: node >> t):
            oracle, x = queries[query]
            tapes += source.tapes(oracle, [x << t | node % (1 << t) for node in group])
        values += source.sample(tapes)
    return values


def haar_states(n: int, m: int, keys: int, seed: int, sample: int) -> np.ndarray:
    """Independent Haar-random states, as normalized complex Gaussian vectors."""
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[sample]))
    states = generator.standard_normal((keys, inputs_a_key(m), 2 << n)).view(complex)
    states /= np.linalg.norm(states, axis=-1, keepdims=True)
    return states
