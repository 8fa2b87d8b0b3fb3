"""The `calls` picture: the call graph, with the calls and costs of one run."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import ceil
from typing import NamedTuple

from bloqs.compiler.circuit import unwrap
from bloqs.stages.base import Generator
from prfs_qualtran.drawing.canvas import Canvas, Point
from prfs_qualtran.drawing.families import COUNTED, Entry, Family
from prfs_qualtran.drawing.labels import stage_of
from prfs_qualtran.drawing.layout import Edge, Node, lay_out
from prfs_qualtran.drawing.style import INK, WHITE, Style, fill_of

NOTE = (
    "Calls and gates are totals for one run, over the arrows drawn and with inverses included. "
    "Qubits are the peak of one call."
)
_USUAL_NODES, _SLIDE_NODES, _MOST_NODES = 32, 18, 60
# By default a box stays closed if it has less than one part in so many of the cost.
_LEAST_SHARE = 100


class _Graph:
    """Every call that an opened family makes, however deep it is, so that the totals agree."""

    def __init__(self, root: Entry, around: str | None) -> None:
        self.families = {root.family: Family({root: 1})}
        self.calls: Counter[tuple[int, int]] = Counter()
        # The stage that a family has, or else that of its callers if they agree.
        self.stages = {root.family: stage_of(root.circuit, around)}
        self._opened: set[int] = set()

    @property
    def closed(self) -> list[int]:
        return [key for key in self.families if key not in self._opened]

    def open(self, keys: Sequence[int]) -> None:
        self._opened.update(keys)
        reached = {key: self.families[key].callees() for key in keys}
        while reached:
            below: dict[int, Family] = {}
            for key, callees in reached.items():
                for callee, family in callees.items():
                    self._record(key, callee, family)
                    if callee in self._opened:
                        below.setdefault(callee, Family()).add(family)
            reached = {key: family.callees() for key, family in below.items()}

    def _record(self, caller: int, callee: int, family: Family) -> None:
        self.families.setdefault(callee, Family()).add(family)
        self.calls[caller, callee] += sum(family.members.values())
        stage = family.stage(self.stages[caller])
        self.stages[callee] = stage if self.stages.setdefault(callee, stage) == stage else None


class _Card(NamedTuple):
    title: str
    sizes: str
    rows: dict[str, str]

    def node(self, style: Style) -> Node:
        rows = (style.small.width(f"{name}    {count}") for name, count in self.rows.items())
        widths = style.label.width(self.title), style.small.width(self.sizes), *rows
        line = round(4 / 3 * style.small.size)
        heights = [26 + (line - 2) * bool(self.sizes), line * len(self.rows) + 6]
        return Node(ceil(max(widths)) + 12, heights)


def draw_calls(
    root: Entry,
    depth: int | None,
    around: str | None,
    counts: Sequence[str],
    style: Style,
    reworded: Callable[[str], str],
) -> Canvas:
    """Each box shows the `counts`. The first of them decides what is opened by default."""
    graph, field = _Graph(root, around), COUNTED[counts[0]][0]
    if depth is None:
        _open_costliest(graph, field, _SLIDE_NODES if style.slides else _USUAL_NODES)
    else:
        _open_layers(graph, depth, root.label)
    cards = {}
    for key, family in graph.families.items():
        title, sizes = (root.label, "") if family.members == {root: 1} else family.name
        cards[key] = _Card(reworded(title), sizes, _rows(family, counts, style))
    nodes = {key: card.node(style) for key, card in cards.items()}
    edges = [Edge(*pair, _times(times, style)) for pair, times in graph.calls.items()]
    canvas = Canvas()
    # A slide is wider than it is high.
    spacing = {"rankdir": "LR", "ranksep": 0.1} if style.slides else {"ranksep": 0.25}
    for key, corner in lay_out(canvas, nodes, edges, style.small, nodesep=0.2, **spacing).items():
        opposite = corner[0] + nodes[key].width, corner[1] + sum(nodes[key].row_heights)
        canvas.box(corner, opposite, WHITE)
        _draw_card(canvas, corner, cards[key], fill_of(graph.stages[key]), style)
        canvas.link(corner, opposite, [graph.families[key].costliest(field).circuit])
    return canvas


def _open_costliest(graph: _Graph, field: str, most_nodes: int) -> None:
    """Opens the root and the stages of a generator, and then always the costliest box."""
    (root,) = graph.families.values()
    total = root.total(field)

    def cost(key: int) -> int:
        family = graph.families[key]
        return (
            total + 1 if isinstance(unwrap(family.example)[0], Generator) else family.total(field)
        )

    graph.open(graph.closed)
    while graph.closed:
        key = max(graph.closed, key=cost)
        if _LEAST_SHARE * cost(key) < max(total, 1):
            return
        if len(graph.families.keys() | graph.families[key].callees().keys()) > most_nodes:
            return
        graph.open([key])


def _open_layers(graph: _Graph, depth: int, label: str) -> None:
    for level in range(depth):
        if not graph.closed:
            return
        graph.open(graph.closed)
        if level and len(graph.families) > _MOST_NODES:
            raise ValueError(
                f"depth = {depth} gives {label} over {_MOST_NODES} boxes, too many to "
                f"read: use {level} or less, or draw one stage"
            )


def _times(times: int, style: Style) -> str:
    number = style.number(times)
    return f"{number} calls" if "×" in number else f"×{number}"


def _rows(family: Family, counts: Sequence[str], style: Style) -> dict[str, str]:
    rows = {name: family.total(field) for field, name in map(COUNTED.__getitem__, counts)}
    # A T count has the rotations in it.
    if "t" not in counts and (rotations := family.total("rotations")):
        rows["Rotations"] = rotations
    return {name: style.number(count) for name, count in (rows | {"Qubits": family.qubits}).items()}


def _draw_card(canvas: Canvas, corner: Point, card: _Card, fill: str, style: Style) -> None:
    (left, top), (width, (header, body)) = corner, card.node(style)
    canvas.box(corner, (left + width, top + header), fill)
    canvas.text(card.title, left + width / 2, top + 13, style.label)
    sizes = style.small._replace(formula="=" in card.sizes)
    canvas.text(card.sizes, left + width / 2, top + header - 0.75 * sizes.size, sizes)
    for index, (name, count) in enumerate(card.rows.items()):
        y = top + header + 3 + (body - 6) / len(card.rows) * (index + 0.5)
        canvas.text(name, left + 6, y, style.small, align=0)
        canvas.text(count, left + width - 6, y, style.small._replace(colour=INK), align=1)
