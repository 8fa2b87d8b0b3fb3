"""A picture as a list of shapes, which matplotlib turns into SVG or PNG.

Lengths are points, and y grows downwards. Letters become outlines, so no viewer needs a font.
"""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import BoxStyle, PathPatch
from matplotlib.path import Path

from prfs_qualtran.drawing.typeset import font, typeset

Point = tuple[float, float]

INK, GREY, WHITE = "#1f2430", "#5d6675", "#ffffff"
_FILLS = {
    "oracle": "#fde3c0",
    "sampler": "#d3e5fa",
    "lookup": "#fbf3bd",
    "rotations": "#d5f0d9",
    "phases": "#e9dcf7",
}
_NO_STAGE_FILL = "#eceff3"
_MARGIN = 12
_POINTS_AN_INCH, _PNG_DOTS_AN_INCH = 72, 144
# The salt makes the same picture the same file.
_STYLE = {"svg.hashsalt": "prfs", "text.hinting": "no_hinting", "path.snap": False}


class Type(NamedTuple):
    """A size and colour of text. A `formula` has scripts, and single letters in italics."""

    size: float
    colour: str = INK
    formula: bool = False

    def width(self, text: str) -> float:
        return typeset(text, self.size, self.formula)[1]


TITLE, LABEL = Type(18, formula=True), Type(14, formula=True)
PLAIN, SMALL = Type(12), Type(10.5, GREY)


def fill_of(stage: str | None) -> str:
    return _FILLS.get(stage or "", _NO_STAGE_FILL)


class Canvas:
    """Later shapes cover earlier ones, and text covers all. The picture fits round them."""

    def __init__(self) -> None:
        self._shapes: list[tuple[Path, dict[str, Any]]] = []
        self._texts: list[tuple[str, Type, float, float]] = []
        self._corners: list[Point] = []

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        xs, ys = zip(*self._corners or [(0, 0)], strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def text(self, text: str, x: float, y: float, kind: Type, align: float = 0.5) -> None:
        """Centred on the height y. `align` is 0 to start at x, and 1 to end there."""
        if text:
            width = kind.width(text)
            left = x - align * width
            self._texts.append((text, kind, left, y))
            self._corners += [(left, y - 0.7 * kind.size), (left + width, y + 0.6 * kind.size)]

    def line(self, *points: Point, width: float = 0.9, colour: str = INK) -> None:
        self._add(Path(points), None, colour, width)

    def curve(self, points: Sequence[Point], colour: str = INK) -> None:
        """Cubic Bézier pieces: a first point, then three for each."""
        self._add(Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1)), None, colour)

    def polygon(self, *points: Point, fill: str = INK) -> None:
        self._add(Path([*points, points[0]], closed=True), fill, None)

    def dot(self, x: float, y: float, radius: float, fill: str = INK) -> None:
        self._add(Path.circle((x, y), radius), fill, INK)

    def box(
        self,
        corner: Point,
        opposite: Point,
        fill: str | None,
        edge: str | None = INK,
        radius: float = 0,
    ) -> None:
        style = BoxStyle.Round(0, radius) if radius else BoxStyle.Square(0)
        size = opposite[0] - corner[0], opposite[1] - corner[1]
        self._add(style(*corner, *size, 1), fill, edge)

    def _add(self, path: Path, fill: str | None, edge: str | None, width: float = 0.9) -> None:
        look = {"facecolor": fill or "none", "edgecolor": edge or "none", "linewidth": width}
        self._place(path, look)

    def _place(self, path: Path, look: dict[str, Any]) -> None:
        self._shapes.append((path, look))
        self._corners += map(tuple, path.get_extents().get_points())

    def paste(self, other: "Canvas", left: float, right: float, shift: Point) -> None:
        """Copies what lies between `left` and `right`. Only wires and frames may cross these."""
        for path, look in other._shapes:
            xs, ys = np.asarray(path.vertices).T
            if xs.min() < right and left < xs.max():
                vertices = np.column_stack([xs.clip(left, right), ys]) + shift
                self._place(Path(vertices, path.codes), look)
        for text, kind, x, y in other._texts:
            if left <= x + min(kind.width(text) / 2, _MARGIN) < right:
                self.text(text, x + shift[0], y + shift[1], kind, align=0)

    def add_heading(self, title: str, about: str, notes: Sequence[str]) -> None:
        """Puts a heading above all that is drawn, and notes below."""
        left, top, _, bottom = self.bounds
        self.text(title, left, top - 22, TITLE, align=0)
        self.text(about, left + TITLE.width(title) + 14, top - 20, Type(12, GREY), align=0)
        for index, note in enumerate(notes):
            self.text(note, left, bottom + 18 + 14 * index, SMALL, align=0)

    def render(self, file_format: str) -> bytes:
        """The file. Its description lists every label, one to a line."""
        labels = "\n".join(text for text, *_ in self._texts)
        unstamped = dict.fromkeys(["Date", "Creator"] if file_format == "svg" else ["Software"])
        content = io.BytesIO()
        # No pyplot and none of the user's settings, which are back in place afterwards.
        with matplotlib.style.context(["default", _STYLE]):
            self._figure().savefig(
                content,
                format=file_format,
                dpi=_PNG_DOTS_AN_INCH,
                metadata=unstamped | {"Description": labels},
            )
        return content.getvalue()

    def _figure(self) -> Figure:
        left, top, right, bottom = self.bounds
        left, top, right, bottom = left - _MARGIN, top - _MARGIN, right + _MARGIN, bottom + _MARGIN
        inches = (right - left) / _POINTS_AN_INCH, (bottom - top) / _POINTS_AN_INCH
        figure = Figure(figsize=inches, facecolor=WHITE)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        for path, look in self._shapes:
            axes.add_artist(PathPatch(path, clip_on=False, **look))
        for text, kind, x, y in self._texts:
            for run in typeset(text, kind.size, kind.formula)[0]:
                axes.text(
                    x + run.right,
                    y + 0.3 * kind.size + run.down,
                    run.text,
                    color=kind.colour,
                    fontproperties=font(run.size, run.italic),
                    parse_math=False,
                )
        return figure
