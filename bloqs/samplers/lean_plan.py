"""How many trials the lean circuit runs at one level, at which widths, and what that proves."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import count, islice
from typing import NamedTuple

from attrs import field, frozen
from flint import arb

from bloqs.arithmetic.constants import above, ball, working_precision
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.oracles.windows import Windows
from bloqs.samplers.gamma import rounded_up
from bloqs.samplers.lean_bounds import (
    PairPlan,
    Waiting,
    across_a_boundary,
    differing_share,
    near_a_boundary,
    rejection_rate,
    wrong_decision,
)
from bloqs.samplers.widths import Widths

# However small s is, the widths aim at this share, so that no key in use changes its states.
_FEWEST_SHARE_BITS = 48
_ANGLE_GUARD_BITS = 64
# A width this near to the printed one becomes the printed one. The definition's own roundings
# then take at most 2^-this of what the narrow parts take.
_NEARLY_PRINTED_BITS = 4
# Of the share. The decisions get what the others leave of `_ALL`.
_ALL, _RUNNING_OUT, _VALUES, _READING = (Fraction(n, 16) for n in (15, 4, 2, 1))
# A test sees the rejections that are typical of its α, however unlikely it is to matter.
_FEWEST_TEST_BITS = 8
# Evaluating the winners again costs about as much as this many pairs of trials.
_PAIRS_TO_SPARE = 3


class DifferingTapes(NamedTuple):
    """Proved bounds on the share of tapes on which a node differs from its definition."""

    terms: Mapping[str, Fraction]
    allowed: Fraction

    @property
    def total(self) -> Fraction:
        return sum(self.terms.values(), Fraction(0))


@frozen(cache_hash=True)
class LeanPlan:
    """The sampler of `precision` bits for one α. Its winners are evaluated at `value`."""

    precision: int
    alpha: int
    pairs: tuple[PairPlan, ...] = field(repr=False)
    value: Widths = field(repr=False)
    granule: int = field(repr=False)

    @property
    def printed(self) -> Widths:
        return Widths(self.value.trials)

    @property
    def angle_bits(self) -> int:
        return min(self.precision + _ANGLE_GUARD_BITS, self.printed.uniform_bits)

    @property
    def reads(self) -> list[Windows]:
        """For each pair, the windows of the tape that hold what it needs of X, Y and both u."""
        return [
            self.printed.trial_windows(index, seed_bits, first.uniform_bits if first else 0)
            for index, (first, _, seed_bits) in enumerate(self.pairs)
        ]

    @property
    def windows(self) -> Windows:
        """All that it reads, pair by pair."""
        return tuple(window for windows in self.reads for window in windows)


@lru_cache(maxsize=4096)
def differing_tapes(
    precision: int, accuracy: int, alpha: int, plan: LeanPlan | None
) -> Mapping[str, Fraction]:
    """Between the definition and the circuit of `plan`, or the printed circuit if there is none.

    Each is compared with the exact process. The definition errs by no more than the printed
    circuit is allowed to.
    """
    printed = Widths.of(precision, accuracy)
    pairs = (PairPlan(printed, printed, printed.seed_bits),) * printed.trials
    definition = differing_share(precision, alpha, pairs, printed)
    circuit = differing_share(precision, alpha, plan.pairs, plan.value) if plan else definition
    return {name: definition[name] + circuit[name] for name in circuit}


def worst_of(nodes: Iterable[Mapping[str, Fraction]], allowed_bits: int) -> DifferingTapes:
    shares = (DifferingTapes(dict(terms), two_to(-allowed_bits)) for terms in nodes)
    return max(shares, key=lambda share: share.total)


@lru_cache(maxsize=4096)
def lean_plan(precision: int, accuracy: int, alpha: int) -> LeanPlan | None:
    """None where the printed circuit has no trials or bits to spare."""
    plan = _planned(precision, accuracy, alpha)
    if sum(differing_tapes(precision, accuracy, alpha, plan).values()) > two_to(-accuracy - 2):
        raise ArithmeticError(
            f"the lean circuit at p = {precision}, s = {accuracy}, α = {alpha} may differ from its "
            f"definition on more than a 2^-{accuracy + 2} share of tapes: take the one as printed"
        )
    return plan


def _planned(precision: int, accuracy: int, alpha: int) -> LeanPlan | None:
    printed, rate = Widths.of(precision, accuracy), rejection_rate(alpha)
    share_bits = max(_FEWEST_SHARE_BITS, accuracy + 2)
    granule = max(4, 1 << (share_bits.bit_length() - 5))
    fewest = rounded_up(bits_for(rate) + _FEWEST_TEST_BITS, granule)
    with working_precision(0):
        goal = ball(two_to(-share_bits))
        waits, tested = _waiting(rate, printed.trials, goal * ball(_RUNNING_OUT))
        value = _value_widths(precision, printed, goal * ball(_VALUES))
        left = goal * ball(_ALL - _RUNNING_OUT - _VALUES - _READING)
        pairs = []
        for index, waiting in enumerate(waits):
            first = second = None
            if index < tested:
                # What rounding a width up saves goes to the later pairs.
                first, second, spent = _tests(printed, waiting, left / (tested - index), granule)
                first, second = (_at_least(widths, fewest) for widths in (first, second))
                left -= spent
            budget = goal * ball(_READING) / len(waits) / waiting.families
            read = value.seed_bits
            if index:
                read = min(read, _read_widths(precision, printed, budget, granule).seed_bits)
            pairs.append(PairPlan(first, second, max(read, first.seed_bits if first else 0)))
    if printed.trials - sum(pair.first == printed for pair in pairs) < _PAIRS_TO_SPARE:
        return None
    return LeanPlan(precision, alpha, tuple(pairs), value, granule)


def _waiting(rate: Fraction, trials: int, budget: arb) -> tuple[list[Waiting], int]:
    """The pairs that run, and how many of them are tested: all, or all but the last."""
    waits = []
    for waiting in islice(Waiting.at_each_pair(rate), trials):
        waits.append(waiting)
        if len(waits) < trials and (waiting.either + waiting.both) * ball(rate) <= budget:
            return waits, len(waits) - 1
    return waits, trials


def _narrowest(
    printed: Widths, share: Callable[[Widths], arb], budget: arb, granule: int
) -> Widths:
    """The narrowest widths whose `share` is within `budget`, or else the printed ones."""
    # A share halves with each bit, apart from a part that does not depend on these widths.
    near, far = (share(Widths(printed.trials, bits)) for bits in (16, 17))
    guess = 16 + bits_for(1 / above((near - far) / budget))
    for bits in count(rounded_up(max(guess, _FEWEST_TEST_BITS), granule), granule):
        widths = _at_most_printed(printed.trials, bits)
        if widths == printed or share(widths) <= budget:
            return widths
    raise AssertionError


def _at_most_printed(trials: int, bits: int) -> Widths:
    printed = Widths(trials)
    return printed if bits > printed.uniform_bits - _NEARLY_PRINTED_BITS else Widths(trials, bits)


def _at_least(widths: Widths, bits: int) -> Widths:
    return widths if widths.uniform_bits >= bits else _at_most_printed(widths.trials, bits)


def _tests(
    printed: Widths, waiting: Waiting, budget: arb, granule: int
) -> tuple[Widths, Widths, arb]:
    """The widths of a pair's two tests, and how much of `budget` they take."""

    def share(first: Widths, second: Widths) -> arb:
        wrong = wrong_decision(first, first), wrong_decision(first, second)
        return waiting.either * wrong[0] + waiting.both * wrong[1]

    first = _narrowest(printed, lambda widths: share(widths, widths), budget, granule)
    second = _narrowest(printed, lambda widths: share(first, widths), budget, granule)
    second = min(first, second, key=lambda widths: widths.uniform_bits)
    return first, second, share(first, second).min(budget)


@lru_cache(maxsize=1)
def _most_families() -> Fraction:
    """The sum of `families` over all pairs, which is largest at α = 1."""
    rate = rejection_rate(1)
    return 2 / (1 - rate) + 1 / (1 - rate**2)


def _value_widths(precision: int, printed: Widths, budget: arb) -> Widths:
    """They do not depend on α, so that all levels share the winners' arithmetic."""

    def share(widths: Widths) -> arb:
        across = across_a_boundary(precision, widths.seed_bits, widths.seed_bits)
        return near_a_boundary(precision, widths) + ball(_most_families()) * across

    return _narrowest(printed, share, budget, 1)


def _read_widths(precision: int, printed: Widths, budget: arb, granule: int) -> Widths:
    def share(widths: Widths) -> arb:
        return across_a_boundary(precision, widths.seed_bits, None)

    return _narrowest(printed, share, budget, granule)
