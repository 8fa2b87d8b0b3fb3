"""Working precision that leaves mpmath's global setting alone."""

from functools import lru_cache

import mpmath


@lru_cache(maxsize=64)
def context(bits: int) -> mpmath.MPContext:
    """An mpmath context of `bits` bits.

    Threads share it, so call nothing that changes its precision for a while, as `expm1` does.
    Its `ldexp` is exact: that is how a fraction keeps every bit that was read.
    """
    private = mpmath.MPContext()
    private.prec = bits
    return private
