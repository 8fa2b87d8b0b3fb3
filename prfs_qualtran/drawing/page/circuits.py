"""The circuit pictures of a page. A large generator has too many bloqs to draw them all."""

import json
from collections.abc import Sequence

from bloqs.engine import progress
from prfs_qualtran.drawing.canvas import Point
from prfs_qualtran.drawing.families import Entry
from prfs_qualtran.drawing.labels import is_source
from prfs_qualtran.drawing.page.index import Numbering
from prfs_qualtran.drawing.painter import Painter
from prfs_qualtran.estimates.parts import Found

# The work allowed is counted, and not timed, so that the page is the same on every machine. A unit
# is one call read or half a shape drawn.
_WORK, _WORK_A_BLOQ = 150_000, 5


def circuits_of(painter: Painter, numbers: dict[Entry, int], labels: Numbering) -> dict[int, str]:
    """Each picture is JSON text, read when it is shown."""
    pictures, work, request = {}, _WORK + _WORK_A_BLOQ * len(numbers), painter.request
    families: set[tuple[int, bool]] = set()
    for entry in _costliest_first(numbers):
        # One of each family is drawn in any case, to stand in for the others.
        if (family := (entry.family, entry.is_inverse)) in families and work <= 0:
            continue
        families.add(family)
        asked = not numbers[entry] and request.kind in ("circuit", "page")
        depth = (request.depth if asked else None) if entry.is_open else 0
        canvas, caveats, *_ = painter.paint("circuit", Found(entry.circuit), depth)
        shapes = [(kind, _rounded(points), *look) for kind, points, *look in canvas.shapes]
        texts = [
            (labels(t.text, t.kind.formula), *t.kind[:2], *_rounded([(t.x, t.baseline)]))
            for t in canvas.texts
        ]
        links = [
            ([numbers.get(painter.graph.entry(callee)) for callee in path], _rounded(corners))
            for corners, path in canvas.links
        ]
        pictures[numbers[entry]] = json.dumps(
            [shapes, texts, links, caveats], separators=(",", ":")
        )
        # Its own gates are left out of the work, as some depend on the key.
        work -= sum(times for callee, times in entry.callees.items() if not callee.is_cell)
        work -= 2 * (len(canvas.shapes) + len(canvas.texts))
        progress.advance("drawing")
    return pictures


def _costliest_first(numbers: dict[Entry, int]) -> list[Entry]:
    """The top and a step of each name, and then the rest by their T gates in one run."""
    calls = dict.fromkeys(numbers, 0)
    for entry, number in numbers.items():
        calls[entry] += not number
        for callee, times in entry.callees.items():
            calls[callee] += calls[entry] * times
    steps = {entry.label: entry for entry in numbers if is_source(entry.circuit)}
    first = {next(iter(numbers)), *steps.values()}
    return sorted(numbers, key=lambda entry: (entry not in first, -calls[entry] * entry.t_count))


def _rounded(points: Sequence[Point]) -> list[float]:
    return [round(length, 1) for point in points for length in point]
