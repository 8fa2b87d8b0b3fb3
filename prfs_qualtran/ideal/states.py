"""Whole states, and single amplitudes, which a tree gives at any size."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from prfs_qualtran.catalogue import CONSTRUCTIONS, resolved
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.ideal.streams import Stream, oracle_input, read_bits
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.numbers import as_integer, shown

_DOUBLE_BITS = 53
# Covers the rounding at 512 levels, and the exponential of ln U for the smallest U that is read.
_GUARD_BITS = 40
_LARGEST_STATE = 30
_MOST_BITS = 1 << 16


def ideal_state(
    instance: Instance,
    stream: Stream,
    x: int,
    *,
    on_node: Callable[[], object] = lambda: None,
    **start: Any,
) -> NDArray[np.complex128]:
    """The 2^n amplitudes of ψ_x, each rounded to double precision only at the end.

    `on_node` is called after each node, of which a tree has 2^n - 1. A scrambler takes a `start`.
    """
    n, x, mp = instance.n, instance.checked_input(x), context(_DOUBLE_BITS + _GUARD_BITS)
    if CONSTRUCTIONS[instance.construction].state:
        return np.array(_whole(mp, instance, stream, x, on_node, **start), np.complex128)
    _check_length(n, ", or ask for single amplitudes")
    state = np.empty(1 << n, dtype=np.complex128)
    pending = [(0, 0, mp.one)]
    while pending:
        t, prefix, amplitude = pending.pop()
        if t == n:
            state[prefix] = complex(amplitude * _phase(mp, instance, stream, x, prefix))
            continue
        for bit, factor in enumerate(_level(mp, instance, stream, x, t, prefix)):
            pending.append((t + 1, 2 * prefix + bit, amplitude * factor))
        on_node()
    return state


def ideal_amplitude(instance: Instance, stream: Stream, x: int, z: int, *, bits: int) -> mpmath.mpc:
    """<z|ψ_x>, with an error of at most 2^-bits times its modulus.

    The result keeps its bits whatever mpmath's global precision is, but arithmetic on it rounds to
    that precision. A definition on endless streams reads as far as the precision needs, except
    that it takes a stream to have ended once 64 KiB more have not settled the value.
    """
    n, x, z = instance.n, instance.checked_input(x), instance.checked_output(z)
    bits = as_integer(bits, "bits")
    if not 1 <= bits <= _MOST_BITS:
        raise ValueError(f"bits = {shown(bits)} is out of range: use 1 to {_MOST_BITS}")
    mp = context(bits + _GUARD_BITS)
    if CONSTRUCTIONS[instance.construction].state:
        return mpmath.mpmathify(_whole(mp, instance, stream, x, lambda: None)[z])
    amplitude = _phase(mp, instance, stream, x, z)
    for t in range(n):
        amplitude *= _level(mp, instance, stream, x, t, z >> (n - t))[z >> (n - t - 1) & 1]
    return mpmath.mpmathify(amplitude)


def _whole(
    mp: Any, instance: Instance, stream: Stream, x: int, on_node: Callable[[], object], **start: Any
) -> list[Any]:
    """The state of a construction that is no tree, in which each amplitude depends on all of f."""
    _check_length(instance.n)
    definition = resolved(CONSTRUCTIONS[instance.construction].state)
    return definition(mp, instance, stream, x, on_node, **start)


def _check_length(n: int, remedy: str = "") -> None:
    if n > _LARGEST_STATE:
        raise ValueError(
            f"n = {n} is too large for a whole state: use at most {_LARGEST_STATE}{remedy}"
        )


def _level(
    mp: Any, instance: Instance, stream: Stream, x: int, t: int, prefix: int
) -> tuple[Any, Any]:
    level = resolved(CONSTRUCTIONS[instance.construction].level)
    return level(mp, stream, oracle_input(instance.n, x, t, prefix), instance, t)


def even_level(mp: Any, stream: Stream, v: int, instance: Instance, t: int) -> tuple[Any, Any]:
    """A bare Hadamard."""
    hadamard = mp.sqrt(2) / 2
    return hadamard, hadamard


def _phase(mp: Any, instance: Instance, stream: Stream, x: int, z: int) -> Any:
    n = instance.n
    bits = CONSTRUCTIONS[instance.construction].phase_bits(n, instance.lam) or mp.prec
    return mp.expjpi(mp.ldexp(read_bits(stream, oracle_input(n, x, n, z), bits), 1 - bits))
