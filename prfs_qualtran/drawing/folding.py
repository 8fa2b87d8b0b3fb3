"""Chooses the calls of a record that are drawn, and folds away the middle of each long repeat."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import ALLOC, FORGET, FREE
from bloqs.engine.record import Op
from prfs_qualtran.drawing.labels import counted, family_of, is_source

# These take no column: each is the mark at one end of a wire.
WIRE_ENDS = (ALLOC, FREE, FORGET)
_LONGEST_PERIOD = 40
# A pattern of up to this many calls is drawn twice before its fold, as the paper draws levels.
_SHORT_PATTERN = 3
# What has no pattern is cut down to its first and last calls.
_MOST_CALLS, _FIRST_CALLS, _LAST_CALLS = 26, 14, 8


class Fold(NamedTuple):
    ops: Sequence[Op]
    caption: str


def _is_drawn(item: Op | Fold) -> bool:
    return isinstance(item, Fold) or item.callee not in WIRE_ENDS


def folded(ops: Sequence[Op]) -> list[Op | Fold]:
    numbers: dict[Hashable, int] = {}
    callees: set[Any] = {op.callee for op in ops}
    family = {callee: numbers.setdefault(family_of(callee), len(numbers)) for callee in callees}
    items = _fold_repeats(ops, [family[op.callee] for op in ops])
    drawn = [index for index, item in enumerate(items) if _is_drawn(item)]
    if len(drawn) <= _MOST_CALLS:
        return items
    start, stop = drawn[_FIRST_CALLS - 1] + 1, drawn[-_LAST_CALLS]
    middle = items[start:stop]
    hidden = [op for item in middle for op in (item.ops if isinstance(item, Fold) else [item])]
    calls = sum(op.times for op in hidden if _is_drawn(op))
    return [*items[:start], Fold(hidden, counted(calls, "more call")), *items[stop:]]


def _fold_repeats(ops: Sequence[Op], families: list[int]) -> list[Op | Fold]:
    items: list[Op | Fold] = []
    start = 0
    while start < len(ops):
        period, repeats = _longest_repeat(families, start)
        calls = sum(map(_is_drawn, ops[start : start + period]))
        leading = 2 if calls <= _SHORT_PATTERN else 1
        # A fold stands for two repeats at least.
        if not calls or repeats < leading + 3:
            items.append(ops[start])
            start += 1
            continue
        starts = range(start, start + period * repeats, period)
        for index in (*range(leading), repeats - 1):
            if index == repeats - 1:
                hidden = ops[starts[leading] : starts[-1]]
                items.append(Fold(hidden, _caption(hidden, repeats - leading - 1)))
            one = slice(starts[index], starts[index] + period)
            items += _fold_repeats(ops[one], families[one])
        start = starts.stop
    return items


def _longest_repeat(families: list[int], start: int) -> tuple[int, int]:
    """The period and count of the repeat that reaches furthest from `start`."""
    best = (1, 1)
    for period in range(1, min(_LONGEST_PERIOD, (len(families) - start) // 2) + 1):
        if families[start + period] != families[start]:
            continue
        pattern, stop = families[start : start + period], start + period
        while families[stop : stop + period] == pattern:
            stop += period
        if stop - start > max(best[0] * best[1], 3 * period):
            best = (period, (stop - start) // period)
    return best


def _caption(hidden: Sequence[Op], repeats: int) -> str:
    levels = [unwrap(op.callee)[0].t for op in hidden if is_source(op.callee)]
    if len(set(levels)) > 1:
        return f"levels {levels[0]} to {levels[-1]}"
    return f"{repeats:,} more" if len(hidden) == repeats else counted(repeats, "more repeat")
