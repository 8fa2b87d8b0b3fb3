"""The `rejection` construction: a normalized vector of complex Gaussians."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from prfs_qualtran.ideal.precision import context
from prfs_qualtran.ideal.streams import FURTHEST_SEARCH, Stream, oracle_input, uniform_and_turn
from prfs_qualtran.instance import Instance


def leaf(mp: Any, instance: Instance, stream: Stream, x: int, z: int) -> tuple[Any, Any]:
    """The magnitude sqrt(-ln U) and the phase factor of z, to the precision of `mp`."""
    words = mp.prec // 8 + 2
    while True:
        u, turn = uniform_and_turn(stream, oracle_input(instance.n, x, instance.n, z), words)
        # The logarithm needs bits past any leading zeros or ones.
        if min(u, (1 << 24 * words) - u) >> mp.prec or 4 * words > FURTHEST_SEARCH:
            break
        words *= 2
    if not u:
        raise ValueError(f"f gives U = 0 at z = {z:#x}, so it defines no state: use random entries")
    return mp.sqrt(-mp.ln(mp.ldexp(u, -24 * words))), mp.expjpi(mp.ldexp(turn, 1 - 8 * words))


def rejection_state(
    mp: Any, instance: Instance, stream: Stream, x: int, on_node: Callable[[], object]
) -> list[Any]:
    gaussians = []
    for z in range(1 << instance.n):
        gaussians.append(mp.fprod(leaf(mp, instance, stream, x, z)))
        on_node()
    norm = mp.sqrt(mp.fsum(gaussians, absolute=True, squared=True))
    return [gaussian / norm for gaussian in gaussians]


def success_amplitude(
    instance: Instance, stream: Stream, x: int, rounds: int, scale: Fraction
) -> float:
    """c_x, after so many rounds on a flag whose amplitudes are the magnitudes over `scale`."""
    mp, leaves = context(64), 1 << instance.n
    sines = (min(1, leaf(mp, instance, stream, x, z)[0] / float(scale)) for z in range(leaves))
    return float(mp.sin((2 * rounds + 1) * mp.asin(mp.sqrt(mp.fsum(sines, squared=True) / leaves))))
