"""Draws a graph of cards, placed by Graphviz's engine, which the pygraphviz wheel brings.

Graphviz is given only sizes and no text, so it needs no fonts.
"""

from collections.abc import Hashable, Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pygraphviz
from matplotlib.bezier import BezierSegment

from prfs_qualtran.drawing.canvas import Canvas, Point
from prfs_qualtran.drawing.style import GREY, WHITE, Style

_ARROW_HALF_WIDTH = 0.4
_TITLE_HEIGHT, _PADDING = 26, 6


class Card(NamedTuple):
    """Each row has a text at the left, in the middle and at the right. No title means no frame."""

    title: str
    fill: str
    rows: Sequence[Sequence[str]]
    subtitle: str = ""

    def size(self, style: Style) -> tuple[int, list[int]]:
        """Its width, and the heights of its heading and of each row."""
        texts = [self.subtitle, *("  ".join(row) for row in self.rows)]
        width = max(style.label.width(self.title), *map(style.small.width, texts))
        line = round(1.5 * style.small.size)
        heading = [_TITLE_HEIGHT + (line - 4) * bool(self.subtitle)] if self.title else []
        return ceil(width) + 2 * _PADDING, heading + [line] * len(self.rows)

    def draw(self, canvas: Canvas, centre: Point, style: Style) -> None:
        (width, heights), (x, y), small = self.size(style), centre, style.small
        left, right, y = x - width / 2, x + width / 2, y - sum(heights) / 2
        if self.title:
            canvas.box((left, y), (right, y + sum(heights)), WHITE)
            canvas.box((left, y), (right, y + heights[0]), self.fill)
            canvas.text(self.title, x, y + _TITLE_HEIGHT / 2, style.label)
            y += heights[0]
            kind = small._replace(formula="=" in self.subtitle)
            canvas.text(self.subtitle, x, y - 0.75 * small.size, kind)
        for index, row in enumerate(self.rows):
            for text, align in zip(row, (0, 0.5, 1), strict=True):
                spot = left + _PADDING + align * (width - 2 * _PADDING)
                canvas.text(text, spot, y + (index + 0.5) * heights[-1], small.inked, align)


class Edge(NamedTuple):
    tail: Hashable
    head: Hashable
    label: str
    # The rows of the two cards, for a graph that runs from left to right.
    rows: tuple[int, int] | None = None
    is_classical: bool = False


def draw_cards(
    cards: Mapping[Any, Card],
    edges: Sequence[Edge],
    style: Style,
    ends: Sequence[Sequence[Hashable]] = (),
    **settings: Any,
) -> Canvas:
    """`ends` lists the cards of the first rank and those of the last."""
    canvas, graph = Canvas(), pygraphviz.AGraph(directed=True, strict=False, **settings)
    kind, height = style.small.inked, round(1.25 * style.small.size)
    names = {key: f"n{index}" for index, key in enumerate(cards)}
    for key, card in cards.items():
        graph.add_node(names[key], shape="plain", label=_blank(*card.size(style)))
    for rank, keys in zip(("source", "sink"), ends, strict=False):
        graph.add_subgraph([names[key] for key in keys], name=rank, rank=rank)
    for index, edge in enumerate(edges):
        look: dict[str, Any] = {"arrowsize": 0.6}
        if edge.rows:
            look = {"tailport": f"r{edge.rows[0]}:e", "headport": f"r{edge.rows[1]}:w"}
            look["arrowhead"] = "none"
        room = _blank(round(kind.width(edge.label)) + 8, [height])
        graph.add_edge(names[edge.tail], names[edge.head], str(index), label=room, **look)
    graph.layout("dot")
    for index, edge in enumerate(edges):
        placed = graph.get_edge(names[edge.tail], names[edge.head], str(index)).attr
        curve = _draw_edge(canvas, placed["pos"], edge.is_classical)
        spot = _beside(curve, _point(placed["lp"]), kind.width(edge.label), height)
        canvas.text(edge.label, *spot, kind)
    for key, card in cards.items():
        card.draw(canvas, _point(graph.get_node(names[key]).attr["pos"]), style)
    return canvas


def _blank(width: int, heights: Sequence[int]) -> str:
    rows = "".join(
        f'<TR><TD PORT="r{index}" FIXEDSIZE="TRUE" WIDTH="{width}" HEIGHT="{height}"></TD></TR>'
        for index, height in enumerate(heights)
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
