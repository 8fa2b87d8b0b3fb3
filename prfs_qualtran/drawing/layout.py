"""Places boxes and edges with Graphviz's engine, which the pygraphviz wheel brings.

Graphviz is given only sizes and no text, so it needs no fonts.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pygraphviz
from matplotlib.bezier import BezierSegment

from prfs_qualtran.drawing.canvas import Canvas, Point
from prfs_qualtran.drawing.style import GREY, INK, Type

_ARROW_HALF_WIDTH = 0.4


class Node(NamedTuple):
    """A box of rows. An edge may meet it at one of them."""

    width: int
    row_heights: Sequence[int]


class Edge(NamedTuple):
    tail: Hashable
    head: Hashable
    label: str
    # The rows of the two nodes, for a graph that runs from left to right.
    rows: tuple[int, int] | None = None
    is_classical: bool = False


def lay_out(
    canvas: Canvas,
    nodes: Mapping[Any, Node],
    edges: Sequence[Edge],
    kind: Type,
    *,
    ends: Sequence[Sequence[Hashable]] = (),
    **settings: Any,
) -> dict[Any, Point]:
    """Draws the edges with labels of that `kind`, and returns each node's top left corner.

    `ends` lists the nodes of the first rank and those of the last.
    """
    graph = pygraphviz.AGraph(directed=True, strict=False, **settings)
    height = round(1.25 * kind.size)
    names = {key: f"n{index}" for index, key in enumerate(nodes)}
    for key, node in nodes.items():
        graph.add_node(names[key], shape="plain", label=_blank(node))
    for rank, keys in zip(("source", "sink"), ends, strict=False):
        graph.add_subgraph([names[key] for key in keys], name=rank, rank=rank)
    for index, edge in enumerate(edges):
        look: dict[str, Any] = {"arrowsize": 0.6}
        if edge.rows:
            look = {"tailport": f"r{edge.rows[0]}:e", "headport": f"r{edge.rows[1]}:w"}
            look["arrowhead"] = "none"
        room = Node(round(kind.width(edge.label)) + 8, [height])
        graph.add_edge(names[edge.tail], names[edge.head], str(index), label=_blank(room), **look)
    graph.layout("dot")
    for index, edge in enumerate(edges):
        placed = graph.get_edge(names[edge.tail], names[edge.head], str(index)).attr
        curve = _draw_edge(canvas, placed["pos"], edge.is_classical)
        spot = _beside(curve, _point(placed["lp"]), kind.width(edge.label), height)
        canvas.text(edge.label, *spot, kind._replace(colour=INK))
    corners = {}
    for key, node in nodes.items():
        x, y = _point(graph.get_node(names[key]).attr["pos"])
        corners[key] = x - node.width / 2, y - sum(node.row_heights) / 2
    return corners


def _blank(node: Node) -> str:
    size = f'FIXEDSIZE="TRUE" WIDTH="{node.width}"'
    rows = "".join(
        f'<TR><TD PORT="r{index}" {size} HEIGHT="{height}"></TD></TR>'
        for index, height in enumerate(node.row_heights)
    )
    return f'<<TABLE BORDER="0" CELLBORDER="0" CELLSPACING="0" CELLPADDING="0">{rows}</TABLE>>'


def _point(text: str) -> Point:
    x, y = text.split(",")
    return float(x), -float(y)


def _draw_edge(canvas: Canvas, spline: str, double: bool) -> list[Point]:
    parts = spline.split()
    points = [_point(part) for part in parts if not part.startswith("e,")]
    canvas.line(*points, colour=GREY, double=double)
    if parts[0].startswith("e,"):
        (x, y), tip = points[-1], _point(parts[0].removeprefix("e,"))
        across, down = _ARROW_HALF_WIDTH * (tip[1] - y), _ARROW_HALF_WIDTH * (x - tip[0])
        canvas.polygon(tip, (x + across, y + down), (x - across, y - down), fill=GREY)
    return points


def _beside(curve: list[Point], spot: Point, width: float, height: float) -> Point:
    """Graphviz may straighten an edge away from the place of its label, which then follows it."""
    pieces = (BezierSegment(np.array(curve[at : at + 4])) for at in range(0, len(curve) - 1, 3))
    points = np.concatenate([piece(np.linspace(0, 1, 40)) for piece in pieces])
    # In units of the label's half size, with a margin.
    distances = np.abs((points - spot) / (width / 2 + 4, height / 2 + 1)).max(axis=1)
    nearest = points[distances.argmin()]
    x, y = nearest + (spot - nearest) / max(1, distances.min())
    return x, y
