"""The `calls` picture: the call graph, with the calls and costs of one run."""

from collections import Counter
from collections.abc import Hashable
from math import ceil
from typing import NamedTuple

from bloqs.compiler import Circuit
from prfs_qualtran.drawing.canvas import INK, LABEL, SMALL, WHITE, Canvas, Point, fill_of
from prfs_qualtran.drawing.families import Family, key_of
from prfs_qualtran.drawing.labels import label_of
from prfs_qualtran.drawing.layout import Edge, Node, lay_out

NOTE = (
    "Calls and gates are totals for one run, over the arrows drawn and with inverses included. "
    "Qubits are the peak of one call."
)
_USUAL_NODES, _MOST_NODES = 32, 60
_HEADER, _ROW = 26, 14


class _Graph(NamedTuple):
    families: dict[Hashable, Family]
    calls: Counter[tuple[Hashable, Hashable]]
    # The stage that a family has, or else that of its callers if they agree.
    stages: dict[Hashable, str | None]


def draw_calls(root: Circuit, depth: int | None, stage: str | None) -> Canvas:
    graph = _deepest(root, depth)
    rows = {key: _rows(family) for key, family in graph.families.items()}
    titles = {key: family.label for key, family in graph.families.items()}
    titles[key_of(root)] = label_of(root)
    nodes = {key: _node(titles[key], rows[key]) for key in rows}
    edges = [Edge(*pair, f"×{times:,}") for pair, times in graph.calls.items()]
    canvas = Canvas()
    for key, corner in lay_out(canvas, nodes, edges, ranksep=0.25, nodesep=0.2).items():
        fill = fill_of(stage or graph.stages[key])
        _draw_node(canvas, corner, nodes[key], titles[key], rows[key], fill)
    return canvas


def _deepest(root: Circuit, depth: int | None) -> _Graph:
    """The graph of that depth, or with none the deepest that is easy to read."""
    opened: set[Hashable] = set()
    graph, level = _graph(root, opened), 0
    while level != depth and opened != graph.families.keys():
        opened = set(graph.families)
        deeper = _graph(root, opened)
        if level and depth is None and len(deeper.families) > _USUAL_NODES:
            break
        if level and len(deeper.families) > _MOST_NODES:
            raise ValueError(
                f"depth = {depth} gives {label_of(root)} over {_MOST_NODES} boxes, too many to "
                f"read: use {level} or less, or draw one stage"
            )
        graph, level = deeper, level + 1
    return graph


def _graph(root: Circuit, opened: set[Hashable]) -> _Graph:
    """Every call that an opened family makes, however deep it is, so that the totals agree."""
    graph = _Graph({}, Counter(), {})
    reached = {key_of(root): Family(Counter({root: 1}))}
    graph.stages[key_of(root)] = reached[key_of(root)].stage
    while reached:
        below: dict[Hashable, Family] = {}
        for key, family in reached.items():
            graph.families.setdefault(key, Family()).members.update(family.members)
            for callee_key, callees in family.callees(root).items() if key in opened else ():
                below.setdefault(callee_key, Family()).members.update(callees.members)
                graph.calls[key, callee_key] += callees.members.total()
                stage = callees.stage or graph.stages[key]
                agreed = graph.stages.setdefault(callee_key, stage) == stage
                graph.stages[callee_key] = stage if agreed else None
        reached = below
    return graph


def _rows(family: Family) -> dict[str, str]:
    counts = {"Toffolis": family.total("toffoli"), "Rotations": family.total("rotations")}
    if not counts["Rotations"]:
        del counts["Rotations"]
    return {name: f"{count:,}" for name, count in (counts | {"Qubits": family.qubits}).items()}


def _node(title: str, rows: dict[str, str]) -> Node:
    widths = (SMALL.width(name) + SMALL.width(count) + 10 for name, count in rows.items())
    return Node(ceil(max(LABEL.width(title), *widths)) + 12, [_HEADER, _ROW * len(rows) + 6])


def _draw_node(
    canvas: Canvas, corner: Point, node: Node, title: str, rows: dict[str, str], fill: str
) -> None:
    (left, top), right = corner, corner[0] + node.width
    canvas.box(corner, (right, top + sum(node.row_heights)), WHITE)
    canvas.box(corner, (right, top + _HEADER), fill)
    canvas.text(title, (left + right) / 2, top + _HEADER / 2, LABEL)
    for index, (name, count) in enumerate(rows.items()):
        y = top + _HEADER + 3 + _ROW * (index + 0.5)
        canvas.text(name, left + 6, y, SMALL, align=0)
        canvas.text(count, right - 6, y, SMALL._replace(colour=INK), align=1)
