"""Questions about a whole call graph: what is called how often, and in which stage."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from bloqs.compiler.circuit import Circuit
from bloqs.engine.collector import uncollected
from bloqs.engine.gates import Gate


def census(
    root: Circuit,
    wanted: Callable[[Any], bool],
    worth_entering: Callable[[Any], bool] | None = None,
) -> Counter[Any]:
    """How often `root` calls each wanted callee. The search stops at those, and at gates."""
    inside: dict[Any, Mapping[Any, int] | None] = {}
    # Each callee comes after all that it calls.
    order: list[Any] = []

    def visit(callee: Any) -> None:
        inside[callee] = None
        if not wanted(callee):
            enters = isinstance(callee, Circuit) and (not worth_entering or worth_entering(callee))
            inside[callee] = calls = callee.calls() if enters else {}
            for child in calls:
                if child not in inside:
                    visit(child)
        order.append(callee)

    uncollected(lambda: visit(root))
    runs = Counter({root: 1})
    for callee in reversed(order):
        for child, times in (inside[callee] or {}).items():
            runs[child] += runs[callee] * times
    return Counter({callee: runs[callee] for callee in order if inside[callee] is None})


def rotation_gates(root: Any) -> Counter[Gate]:
    """The phase gates that are not Clifford or T."""
    return census(
        root,
        lambda callee: isinstance(callee, Gate) and callee.summary.tally.rotations > 0,
        lambda callee: callee.summary.tally.rotations > 0,
    )


def has_stage(callee: Any) -> bool:
    """Whether all of it belongs to one line of a breakdown, or to none."""
    return isinstance(callee, Gate) or bool(callee.stage) or not callee.calls()


def calls_by_stage(root: Any) -> dict[str | None, Counter[Any]]:
    """Splits the circuit into the outermost callees of each stage, and the gates outside all."""
    parts = census(root, has_stage)
    stages: dict[str | None, Counter[Any]] = {}
    for callee, times in parts.items():
        stages.setdefault(getattr(callee, "stage", None), Counter())[callee] = times
    return stages
