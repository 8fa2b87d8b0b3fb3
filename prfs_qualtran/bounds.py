"""Proved bounds on the trace distance from Haar-random states.

Every bound is for a truly random function. With a PRF it holds against efficient adversaries only,
and the PRF's own advantage comes on top.
"""

import bisect
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import mpmath

from prfs_qualtran.catalogue import (
    CONSTRUCTIONS,
    Bound,
    BoundTerms,
    Construction,
    roomiest_construction,
    scalable_constructions,
)
from prfs_qualtran.instance import checked_size
from prfs_qualtran.support.names import checked_name, one_of
from prfs_qualtran.support.numbers import shown

_QUERY_BITS = 512
# Reports give the error as a float.
_ROTATION_BITS = 1000
_FIRST_PRECISION = 128


def trace_distance_bound(
    construction: str, *, n: Any, lam: Any, queries: Any = 1, sharp: bool = False
) -> Any:
    """The trace distance from Haar after l = `queries` queries is at most this.

    docs/security.md gives each construction's formula. A bound of 1 or more says nothing. For
    `paper` it is the published theorem, or with `sharp` our own, which is unreviewed.

    Returns:
        A float, rounded upward, or a sympy expression if an argument holds a symbol.
    """
    construction = checked_name(construction, "construction", CONSTRUCTIONS)
    n = n if _is_symbolic(n) else checked_size(n, "n", construction)
    lam = lam if _is_symbolic(lam) else checked_size(lam, "lam", construction)
    queries = queries if _is_symbolic(queries) else checked_queries(queries)
    bounds = CONSTRUCTIONS[construction].bounds(sharp)
    if not _is_symbolic(n, lam, queries):
        return min(evaluated(bound, n, lam, queries) for bound in bounds)
    sympy = sys.modules["sympy"]
    two, (n, lam, queries) = sympy.Integer(2), map(sympy.S, (n, lam, queries))

    def where(condition: Any, then: Any, otherwise: Any) -> Any:
        return sympy.Piecewise((then, condition), (otherwise, True))

    powers = two**-n, two**-lam, two ** (-lam / two)
    terms = BoundTerms(n, lam, queries, *powers, sympy.pi, sympy.sqrt, where)
    first, *others = (bound(terms) for bound in bounds)
    return sympy.Min(first, *others, evaluate=False) if others else first


def sharp_beside(
    construction: str, n: int, lam: int, queries: int, shift: Fraction = Fraction(0)
) -> float | None:
    """Our bound, for a construction whose default is a published one."""
    entry = CONSTRUCTIONS[construction]
    if not (entry.is_published and entry.sharp_bound):
        return None
    return evaluated(entry.sharp_bound, n, lam, queries, shift)


def evaluated(bound: Bound, n: int, lam: int, queries: int, shift: Fraction = Fraction(0)) -> float:
    """The bound, and `shift` more for each query."""
    return float_above(_enclosure(bound, n, lam, queries, _FIRST_PRECISION)[1] + queries * shift)


def smallest_lambda(
    construction: str,
    *,
    n: int,
    queries: float | Fraction,
    advantage: float | Fraction,
    sharp: bool = False,
) -> int:
    """The least λ whose bound, with the circuit's own error, is at most `advantage`.

    That is decided exactly. `sharp` is as in `trace_distance_bound`.

    Raises:
        ValueError: No λ within the limit is enough. For a baseline it gives the n that would be.
    """
    construction = checked_name(construction, "construction", CONSTRUCTIONS)
    entry = CONSTRUCTIONS[construction]
    n, count = checked_size(n, "n", construction), checked_queries(queries)
    target, most = checked_advantage(advantage), entry.limits.lam
    if lam := _least(most, lambda lam: is_within(entry, n, lam, count, target, sharp)):
        return lam
    goal = f"queries = {_brief(count)} and advantage = {_brief(target)}"
    if not entry.scalable:
        enough = smallest_n(construction, queries=count, advantage=target)
        remedy = f"use n = {enough} or more" if enough else "allow fewer queries or more advantage"
        raise ValueError(
            f"{construction} has no bound at n = {n} for {goal}, whatever lambda is: {remedy}, "
            f"or choose {one_of(scalable_constructions())}"
        )
    roomiest = roomiest_construction()
    other = f", or try {roomiest.name}" if roomiest.limits.lam > most else ""
    raise ValueError(
        f"{goal} need a lambda above {most}, the limit for {construction}: "
        f"allow fewer queries or more advantage{other}"
    )


def costing_lambda(construction: str, n: int, queries: int, advantage: Any, sharp: bool) -> int:
    """`smallest_lambda`, or for a baseline that is too short, one at which to cost it anyway."""
    try:
        return smallest_lambda(construction, n=n, queries=queries, advantage=advantage, sharp=sharp)
    except ValueError:
        if CONSTRUCTIONS[construction].scalable:
            raise
    return smallest_lambda(roomiest_construction().name, n=n, queries=queries, advantage=advantage)


def smallest_n(construction: str, *, queries: int, advantage: Fraction) -> int | None:
    """The least n at which some λ lets a baseline meet the advantage."""
    entry = CONSTRUCTIONS[construction]
    most, _, lam = entry.limits
    return _least(most, lambda n: is_within(entry, n, lam, queries, advantage, False))


def _least(most: int, holds: Callable[[int], bool]) -> int | None:
    first = 1 + bisect.bisect_left(range(1, most + 1), True, key=holds)
    return first if first <= most else None


def _enclosure(bound: Bound, n: int, lam: int, queries: int, bits: int) -> list[Fraction]:
    """Rationals below and above the bound, good to about `bits` bits, and equal if it is one."""
    step, scale = Fraction(1, 1 << lam), 1 << bits
    scaled_pi = int(mpmath.fmul(mpmath.pi(prec=bits + 8), scale, exact=True))

    def where(condition: bool, then: Fraction, otherwise: Fraction) -> Fraction:
        return then if condition else otherwise

    def side(upper: bool) -> Fraction:
        def sqrt(value: Fraction | int) -> Fraction:
            square = value.numerator * value.denominator * scale**2
            root = math.isqrt(square)
            return Fraction(root + (upper and root**2 < square), value.denominator * scale)

        pi, weight = Fraction(scaled_pi + (2 if upper else -1), scale), Fraction(1, 1 << n)
        return bound(BoundTerms(n, lam, queries, weight, step, sqrt(step), pi, sqrt, where))

    return [side(False), side(True)]


def is_within(
    entry: Construction, n: int, lam: int, queries: int, advantage: Fraction, sharp: bool
) -> bool:
    """Whether its bound, with the circuit's own error, is at most `advantage`."""
    room = advantage - Fraction(queries, 1 << lam) * (entry.is_published and not sharp)

    def holds(bound: Bound) -> bool:
        bits = _FIRST_PRECISION
        # This ends: a rational bound is enclosed exactly, and no other can equal `room`.
        while True:
            low, high = _enclosure(bound, n, lam, queries, bits)
            if high <= room or low > room:
                return high <= room
            bits *= 2

    return any(map(holds, entry.bounds(sharp)))


def float_above(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def _is_symbolic(*values: object) -> bool:
    # Whoever holds a symbol has imported sympy already.
    sympy = sys.modules.get("sympy")
    return sympy is not None and any(isinstance(v, sympy.Expr) and v.free_symbols for v in values)


def checked_queries(queries: Any) -> int:
    count = _fraction(queries, "queries")
    if count.denominator != 1 or not 1 <= count <= 1 << _QUERY_BITS:
        raise ValueError(
            f"queries = {_brief(count)} is out of range: "
            f"use a whole number from 1 to 2^{_QUERY_BITS}"
        )
    return count.numerator


def checked_advantage(advantage: Any) -> Fraction:
    return _below_one(advantage, "advantage")


def checked_rotation_error(error: Any) -> Fraction | None:
    if error is None:
        return None
    if (number := _below_one(error, "rotation_error")) * (1 << _ROTATION_BITS) < 1:
        raise ValueError(
            f"rotation_error = {_brief(number)} is too small: use 2^-{_ROTATION_BITS} or more"
        )
    return number


def left_by_rotations(construction: str, queries: Any, advantage: Any, error: Any) -> Fraction:
    """What remains of `advantage` for λ to meet, if the rotations of each query share `error`."""
    target, count = checked_advantage(advantage), checked_queries(queries)
    taken = count * _below_one(error, "rotation_error")
    if CONSTRUCTIONS[construction].heralded:
        raise ValueError(
            f"{construction} magnifies the error of rotations by a factor that depends on lambda, "
            "so no advantage can be set aside for it: give lambda, or no rotation error"
        )
    if taken >= target:
        raise ValueError(
            f"the rotations alone add queries·rotation_error = {_brief(taken)}, which leaves none "
            f"of advantage = {_brief(target)}: keep rotation_error below {_brief(target / count)}"
        )
    return target - taken


def _below_one(value: Any, name: str) -> Fraction:
    if not 0 < (number := _fraction(value, name)) < 1:
        raise ValueError(
            f"{name} = {_brief(number)} is out of range: "
            "use a value above 0 and below 1, such as 1e-12"
        )
    return number


def _fraction(value: Any, name: str) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be an int, a float or a Fraction, not {shown(value)}")
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise ValueError(f"{name} = {value} is not finite: use a finite number")
    return Fraction(float(value))


def _brief(value: Fraction | int) -> str:
    if value.denominator == 1 and abs(value.numerator) < 10**9:
        return str(value)
    return mpmath.nstr(mpmath.fdiv(value.numerator, value.denominator, prec=53), 10)
