"""The `calls` picture: the call graph, with the calls and costs of one run."""

from collections import Counter, defaultdict
from collections.abc import Callable

from bloqs.compiler.circuit import unwrap
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.families import COUNTED, Entry, Family
from prfs_qualtran.drawing.labels import stage_of
from prfs_qualtran.drawing.layout import Card, Edge, draw_cards
from prfs_qualtran.drawing.style import Style, fill_of

NOTE = (
    "Calls and gates are totals over the arrows drawn, inverses included, for one call of the top "
    "box. Qubits are the peak of one call."
)
_USUAL_NODES, _SLIDE_NODES, _MOST_NODES = 32, 18, 60
# By default a box stays closed if it has less than one part in so many of the cost.
_LEAST_SHARE = 100
_ROOT = -1


class _Graph:
    """Every call that an opened family makes, however deep it is, so that the totals agree."""

    def __init__(self, root: Entry, around: str | None) -> None:
        self.families: dict[int, Family] = defaultdict(Family, {_ROOT: Family([root])})
        self.calls: Counter[tuple[int, int]] = Counter()
        # The stage that a family has, or else that of its callers if they agree.
        self.stages = {_ROOT: stage_of(root.circuit, around)}
        self._opened: set[int] = set()

    @property
    def closed(self) -> list[int]:
        return [key for key in self.families if key not in self._opened]

    def open(self, key: int, members: Family | None = None) -> None:
        self._opened.add(key)
        for callee, family in (members or self.families[key]).callees().items():
            # A bloq may run another form of itself, whose gates are counted already.
            if callee != key:
                self.families[callee].update(family)
                self.calls[key, callee] += family.total()
                stage = family.stage(self.stages[key])
                self.stages[callee] = stage if self.stages.get(callee, stage) == stage else None
            if callee in self._opened:
                self.open(callee, family)


def draw_calls(
    root: Entry,
    depth: int | None,
    around: str | None,
    count: str,
    style: Style,
    reworded: Callable[[str], str],
) -> Canvas:
    graph, field = _Graph(root, around), COUNTED[count][0]
    if depth is None:
        _open_costliest(graph, field, _SLIDE_NODES if style.slides else _USUAL_NODES)
    else:
        _open_layers(graph, depth, root.label)
    cards = {}
    for key, family in graph.families.items():
        title, sizes = family.name
        cards[key] = Card(
            reworded(title), fill_of(graph.stages[key]), _rows(family, count, style), sizes
        )
    edges = [Edge(*pair, _times(times, style)) for pair, times in graph.calls.items()]
    # A slide is wider than it is high.
    if style.slides:
        return draw_cards(cards, edges, style, nodesep=0.2, rankdir="LR", ranksep=0.1)
    return draw_cards(cards, edges, style, nodesep=0.2, ranksep=0.25)


def _open_costliest(graph: _Graph, field: str, most_nodes: int) -> None:
    """Opens the root and the stages of a generator, and then always the costliest box."""
    total = graph.families[_ROOT].cost(field)

    def cost(key: int) -> int:
        family = graph.families[key]
        is_generator = unwrap(next(iter(family)).circuit)[0].applies_steps
        return total + 1 if is_generator else family.cost(field)

    graph.open(_ROOT)
    while graph.closed:
        key = max(graph.closed, key=cost)
        grown = graph.families.keys() | graph.families[key].callees().keys()
        if _LEAST_SHARE * cost(key) < max(total, 1) or len(grown) > most_nodes:
            return
        graph.open(key)


def _open_layers(graph: _Graph, depth: int, label: str) -> None:
    for level in range(depth):
        if not graph.closed:
            return
        for key in graph.closed:
            graph.open(key)
        if level and len(graph.families) > _MOST_NODES:
            raise ValueError(
                f"depth = {depth} gives {label} over {_MOST_NODES} boxes, too many to "
                f"read: use {level} or less, or draw one stage"
            )


def _times(times: int, style: Style) -> str:
    number = style.number(times)
    return f"{number} calls" if "×" in number else f"×{number}"


def _rows(family: Family, count: str, style: Style) -> list[tuple[str, str, str]]:
    field, name = COUNTED[count]
    rows = {name: family.cost(field)}
    # A T count has the rotations in it.
    if count != "t" and (rotations := family.cost("rotations")):
        rows["Rotations"] = rotations
    rows["Qubits"] = max(member.qubits for member in family)
    return [(name, "", style.number(figure)) for name, figure in rows.items()]
