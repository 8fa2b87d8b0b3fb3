"""One node of the `polar` construction."""

from typing import Any

from prfs_qualtran.ideal.streams import FURTHEST_SEARCH, Stream, uniform_and_turn
from prfs_qualtran.instance import Instance

_SPARE_BITS = 16


def polar_level(mp: Any, stream: Stream, v: int, instance: Instance, t: int) -> tuple[Any, Any]:
    """H · P(2πV) · Ry(γ)|0> with cos γ = U^(1/k), each amplitude to the precision of `mp`."""
    k = (1 << (instance.n - t)) - 1
    words = first = -(-(mp.prec + _SPARE_BITS) // 8)
    while True:
        u, turn = uniform_and_turn(stream, v, words)
        last = 4 * (words - first) >= FURTHEST_SEARCH
        # A small U needs bits past its leading zeros. For U near 1 the root halves the bits that
        # are right, but three times as many of U are read as of V.
        if last or u.bit_length() >= mp.prec:
            pair = _amplitudes(mp, mp.ldexp(u, -24 * words), mp.ldexp(turn, -8 * words), k)
            # The unread bits of V move an amplitude by about their weight, however small it is.
            if last or min(map(mp.mag, pair)) >= mp.prec - 8 * words:
                return pair
        words *= 2


def keeps_promise(instance: Instance, stream: Stream, v: int) -> bool:
    """Whether the error bound covers the node that reads f(v): it has U ≥ 2^-(n+m+λ)."""
    bits = instance.n + instance.m + instance.lam
    words = -(-bits // 24)
    return uniform_and_turn(stream, v, words)[0] >> (24 * words - bits) != 0


def _amplitudes(mp: Any, u: Any, turn: Any, k: int) -> tuple[Any, Any]:
    """(c ± s·e^(2πiV))/√2 with c = cos(γ/2) and s = sin(γ/2), arranged so that nothing cancels."""
    log_cos_gamma = mp.ln(u) / k
    cos_gamma = mp.exp(log_cos_gamma)
    # With r = √2·c and t = s/c, the amplitudes are (c - s)/√2 + r·t·(1 ± e^(2πiV))/2.
    r = mp.sqrt(1 + cos_gamma)
    rt = r * mp.sqrt(-mp.tanh(mp.ldexp(log_cos_gamma, -1)))
    gap = cos_gamma / (r + rt)
    cos, sin = mp.cospi_sinpi(turn)
    rt_cos = rt * cos
    imaginary = rt_cos * sin
    return mp.mpc(gap + rt_cos * cos, imaginary), mp.mpc(gap + rt * sin * sin, -imaginary)
