"""Samples the circuits' states and Haar-random ones, and puts their figures side by side."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from statistics import fmean, stdev
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bloqs.engine import progress
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.haar.figures import MAX_DIMENSION, figures_of, histogram, left_out
from prfs_qualtran.haar.report import Comparison, Figure, Statistics
from prfs_qualtran.haar.samples import (
    KEY_INDEX_BITS,
    checked_noise,
    checked_range,
    circuit_states,
    given_or_drawn,
    haar_states,
    inputs_a_key,
    key_at,
)
from prfs_qualtran.instance import Instance
from prfs_qualtran.subjects import examine
from prfs_qualtran.support.memory import check_memory
from prfs_qualtran.support.workers import check_workers, completed, usable_cores

HAAR_SAMPLES = 32
_FEWEST_KEYS = 16
_KEYS_A_TASK, _AMPLITUDES_A_TASK = 1024, 1 << 15
# An amplitude takes 16 bytes, and the figures' temporary arrays three times that.
_BYTES_AN_AMPLITUDE, _WORKING_COPIES = 16, 4
_BYTES_FOR_MATRICES = 8 * _BYTES_AN_AMPLITUDE * MAX_DIMENSION**2


def stats(
    instance: Instance | Iterable[Instance],
    *,
    keys: int = 2500,
    seed: int | None = None,
    as_printed: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Statistics:
    """Compares the states of many keys with Haar-random states.

    The states come from the circuits' own samplers, run gate by gate. Every figure comes with
    the mean and spread that Haar-random samples of the same size give it.

    Args:
        instance: An `Instance`, or several with the same n and m. All use the same secrets.
        keys: How many keys to sample, at least 16.
        seed: From 0 to 2^64 - 1. It decides the result, whatever the workers. Without it, one is
            drawn and reported. Key i is that of `keygen(..., seed=seed * 2**32 + i)`.
        as_printed: As in `circuit_gen`.
        jobs: The number of processes to use.
        executor: A `concurrent.futures.Executor` to use instead, such as a Dask client's
            `get_executor()`. It is left running.
    """
    instances = _checked_instances(instance)
    keys = checked_range(keys, "keys", _FEWEST_KEYS, KEY_INDEX_BITS)
    seed = given_or_drawn(seed)
    check_workers(jobs, executor)
    for each in instances:
        examine(circuit_gen(key_at(each, seed, 0), as_printed=as_printed)).check_runnable()
    n, m = instances[0].n, instances[0].m
    # Workers can deliver every instance's states before the first are digested.
    waiting = 0 if jobs == 1 and executor is None else len(instances)
    _check_size(
        n, m, keys, _WORKING_COPIES * min(int(jobs), usable_cores(), HAAR_SAMPLES) + waiting
    )

    with _one_blas_thread():
        measured, noise = _measure(instances, keys, seed, as_printed, jobs, executor)
    return Statistics(
        keys=keys,
        seed=seed,
        haar_samples=HAAR_SAMPLES,
        comparisons=tuple(_compared(each, *measured[each], noise) for each in instances),
        left_out=left_out(1 << n, keys, inputs_a_key(m)),
    )


def simulated_counts(
    instance: Instance,
    *,
    keys: int,
    shots: int,
    noise: float = 0,
    seed: int,
    as_printed: bool = False,
) -> Iterator[dict[int, int]]:
    """For each key that `stats` would sample, the counts of measuring its state `shots` times."""
    keys, shots = (
        checked_range(keys, "keys", 1, KEY_INDEX_BITS),
        checked_range(shots, "shots", 2, 62),
    )
    n, noise = instance.n, checked_noise(noise)
    examine(circuit_gen(key_at(instance, seed, 0), as_printed=as_printed)).check_runnable()
    _check_size(n, instance.m, min(keys, _keys_a_task(n)), _WORKING_COPIES)
    generator = np.random.default_rng(seed)
    for batch in _batches(n, keys):
        for state in circuit_states(instance, seed, batch, as_printed)[:, 0]:
            chances = (1 - noise) * abs(state) ** 2 + noise / len(state)
            counts = generator.multinomial(shots, chances / chances.sum())
            yield {int(z): int(counts[z]) for z in np.flatnonzero(counts)}
        progress.advance("keys", len(batch), keys)


def _keys_a_task(n: int) -> int:
    return max(1, min(_KEYS_A_TASK, _AMPLITUDES_A_TASK >> n))


def _batches(n: int, keys: int) -> list[range]:
    size = _keys_a_task(n)
    return [range(keys)[start : start + size] for start in range(0, keys, size)]


def _checked_instances(given: Any) -> list[Instance]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    instances = list(given) if several else [given]
    if not instances:
        raise ValueError("the list of instances is empty: give at least one")
    for each in instances:
        if not isinstance(each, Instance):
            raise TypeError(
                f"stats draws its own keys for an Instance, not for a {type(each).__name__}: "
                "give Instance(n=..., lam=...) or key.instance"
            )
        if (each.n, each.m) != (instances[0].n, instances[0].m):
            raise ValueError(
                f"n = {each.n}, m = {each.m} differs from n = {instances[0].n}, "
                f"m = {instances[0].m}: compare one size at a time"
            )
    return list(dict.fromkeys(instances))


def _check_size(n: int, m: int, keys: int, copies: int) -> None:
    sample = _BYTES_AN_AMPLITUDE * keys * inputs_a_key(m) << n
    work = f"a sample of {keys:,} key{'s' * (keys != 1)} at n = {n}"
    check_memory(copies * sample + _BYTES_FOR_MATRICES, work, "lower n, keys or jobs")


def _one_blas_thread() -> threadpool_limits:
    """On busy cores, threads that wait for each other make these matrices tens of times slower."""
    return threadpool_limits(1, user_api="blas")


def _haar_figures(n: int, m: int, keys: int, seed: int, sample: int) -> dict[str, float]:
    with _one_blas_thread():
        return figures_of(haar_states(n, m, keys, seed, sample))


def _measure(
    instances: list[Instance],
    keys: int,
    seed: int,
    as_printed: bool,
    jobs: int,
    executor: Executor | None,
) -> tuple[dict[Instance, tuple[dict[str, float], tuple[float, ...]]], list[dict[str, float]]]:
    """Each instance's figures and histogram, and the figures of each Haar-random sample."""
    n, m = instances[0].n, instances[0].m
    batches = _batches(n, keys)
    tasks: list[Callable[[], Any]] = [
        partial(circuit_states, each, seed, batch, as_printed)
        for each in instances
        for batch in batches
    ]
    state_tasks = len(tasks)
    tasks += [partial(_haar_figures, n, m, keys, seed, sample) for sample in range(HAAR_SAMPLES)]

    parts: dict[Instance, dict[int, np.ndarray]] = defaultdict(dict)
    measured, noise = {}, {}
    with closing(completed(operator.call, tasks, jobs=jobs, executor=executor)) as results:
        for index, result in results:
            if index >= state_tasks:
                noise[index] = result
                progress.advance("Haar-random samples", 1, HAAR_SAMPLES)
                continue
            each = instances[index // len(batches)]
            parts[each][index] = result
            progress.advance("keys", len(result), keys * len(instances))
            if len(parts[each]) == len(batches):
                sample = np.concatenate(_in_order(parts.pop(each)))
                measured[each] = figures_of(sample), histogram(sample[:, 0])
    return measured, _in_order(noise)


def _in_order(by_index: dict[int, Any]) -> list[Any]:
    return [by_index[index] for index in sorted(by_index)]


def _compared(
    instance: Instance,
    values: dict[str, float],
    shares: tuple[float, ...],
    noise: list[dict[str, float]],
) -> Comparison:
    figures = {}
    for name, value in values.items():
        of_haar = [sample[name] for sample in noise]
        figures[name] = Figure(value=value, haar_mean=fmean(of_haar), haar_spread=stdev(of_haar))
    return Comparison(instance=instance, figures=figures, histogram=shares)
