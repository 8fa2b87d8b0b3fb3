"""The pictures of a page. A large generator has too many bloqs to draw all, so it chooses."""

import heapq
import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from bloqs.compiler.circuit import unwrap
from bloqs.engine import progress
from bloqs.stages.steps import Source
from prfs_qualtran.drawing.canvas import Shape
from prfs_qualtran.drawing.families import COUNTED, Entry
from prfs_qualtran.drawing.page.index import Index, Numbering
from prfs_qualtran.drawing.painter import Painter, Picture
from prfs_qualtran.estimates.parts import Found

# The work that each kind of picture may take. It is counted, and not timed, so that the page is the
# same on every machine. A unit is about 30 µs.
_MOST_WORK = {"circuit": 650_000, "calls": 200_000}
_WORK_A_SHAPE = {"circuit": 2, "calls": 10}
_LINKS_A_UNIT = 60
# The order in which bloqs get their pictures. The first of each family always does.
_FIRST_OF_FAMILY, _LEVEL, _ON_A_PICTURE, _OTHER = range(4)


class Album:
    """`pictures` maps the name of a view to the number of a bloq to its picture, as JSON text."""

    def __init__(self, painter: Painter, index: Index) -> None:
        self._painter, self._index = painter, index
        self.looks, self.notes = Numbering(), Numbering(str)
        self._costs = [index.total(number, "t_count") for number in range(len(index.entries))]
        both = sorted(COUNTED, key=lambda count: count != painter.request.count)
        self.pictures = {
            "circuit": self._fill("circuit", painter.circuit),
            "calls": self._fill("calls", partial(painter.calls, counts=both)),
        }

    def _fill(self, kind: str, paint: Callable[[Found, int | None], Picture]) -> dict[int, str]:
        index, request, work = self._index, self._painter.request, 0
        queue = [(rank, -self._costs[number], number) for rank, number in self._ranked()]
        heapq.heapify(queue)
        asked = kind == request.kind or (kind, request.kind) == ("circuit", "page")
        pictures: dict[int, str] = {}
        while queue and (work < _MOST_WORK[kind] or queue[0][0] == _FIRST_OF_FAMILY):
            number = heapq.heappop(queue)[-1]
            if number in pictures:
                continue
            entry = index.entries[number]
            depth = request.depth if asked and not number else None
            part = Found(entry.circuit, stage=index.stages[number])
            picture = paint(part, depth if entry.is_open else 0)
            data = self._data(picture)
            pictures[number] = json.dumps(data, separators=(",", ":"))
            for other, *_ in data["links"]:
                heapq.heappush(queue, (_ON_A_PICTURE, -self._costs[other], other))
            work += _WORK_A_SHAPE[kind] * (len(picture.canvas.shapes) + len(picture.canvas.texts))
            work += _calls_of(entry) if kind == "circuit" else self._links_below(entry)
            progress.advance("drawing")
        return pictures

    def _ranked(self) -> Iterator[tuple[int, int]]:
        yield _FIRST_OF_FAMILY, 0
        for family in self._index.families.values():
            yield _FIRST_OF_FAMILY, self._index.number(family.costliest("t_count"))
        for number, entry in enumerate(self._index.entries):
            yield _LEVEL if isinstance(unwrap(entry.circuit)[0], Source) else _OTHER, number

    def _links_below(self, entry: Entry) -> int:
        """The work of adding up the costs under a bloq."""
        reached, seen = [entry], {entry}
        for caller in reached:
            fresh = caller.callees.keys() - seen
            seen |= fresh
            reached += fresh
        return sum(len(caller.callees) for caller in reached) // _LINKS_A_UNIT

    def _data(self, picture: Picture) -> dict[str, Any]:
        """Lengths are whole tenths of a point."""
        canvas, labels = picture.canvas, self._index.labels
        targets = ((self._index.number_of(path[-1]), area) for area, path in canvas.links if path)
        return {
            "frame": _tenths([canvas.frame]),
            "shapes": [[self._look(shape), *_tenths(shape.points)] for shape in canvas.shapes],
            "texts": [
                [
                    labels(text.text, text.kind.formula),
                    self.looks(round(text.kind.size, 1), text.kind.colour),
                    *_tenths([(text.x, text.baseline)]),
                ]
                for text in canvas.texts
            ],
            "links": [[number, *_tenths(area)] for number, area in targets if number is not None],
            "notes": list(map(self.notes, picture.notes)),
            "caveats": list(map(self.notes, picture.caveats)),
        }

    def _look(self, shape: Shape) -> int:
        return self.looks(shape.kind, shape.fill, shape.edge, shape.width, shape.radius)


def _calls_of(entry: Entry) -> int:
    """The work of reading a bloq's record. Its gates are left out, as some depend on the key."""
    return sum(times for callee, times in entry.callees.items() if not callee.is_cell)


def _tenths(points: Any) -> list[int]:
    return [round(10 * length) for point in points for length in point]
