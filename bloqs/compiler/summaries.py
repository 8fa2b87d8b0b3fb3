"""Keeps the summaries of the circuits used last, within a bound on their memory."""

from typing import Any

from bloqs.engine.collector import uncollected
from bloqs.engine.program import forget_programs
from bloqs.engine.record import Summary

_MOST_BYTES = 1 << 29
# Measured: an entry with its circuit, and each distinct callee that it lists.
_BYTES_AN_ENTRY, _BYTES_A_CALLEE = 1500, 200


class _Generations:
    """What was not used while the young half filled up is dropped. A hit costs one lookup."""

    def __init__(self) -> None:
        self.young: dict[Any, Any] = {}
        self.old: dict[Any, Any] = {}
        self.bytes = 0

    def add(self, key: Any, value: Any, size: int) -> None:
        if 2 * (self.bytes + size) > _MOST_BYTES:
            self.old, self.young, self.bytes = self.young, {}, 0
        self.young[key] = value
        self.bytes += size


_cache = _Generations()


def recent(circuit: Any) -> Summary | None:
    return _cache.young.get(circuit)


def remembered(circuit: Any) -> Summary:
    summary = _cache.old.get(circuit) or uncollected(circuit.fresh_summary)
    size = _BYTES_AN_ENTRY + _BYTES_A_CALLEE * len(summary.calls) + circuit.held_bytes
    _cache.add(circuit, summary, size)
    return summary


def noted(circuit: Any, work: Any) -> Any:
    """`work(circuit)`, which is kept like a summary. The result should be small."""
    key = circuit, work
    if (found := _cache.young.get(key)) is None:
        found = _cache.old.get(key) or (uncollected(lambda: work(circuit)),)
        _cache.add(key, found, _BYTES_AN_ENTRY + circuit.held_bytes)
    return found[0]


def forget() -> None:
    _cache.young, _cache.old, _cache.bytes = {}, {}, 0
    forget_programs()
