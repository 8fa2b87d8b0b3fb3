"""A picture as lists of shapes, texts and links. Lengths are points, and y grows downwards."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from prfs_qualtran.drawing.style import GREY, INK, WHITE, Type

Point = tuple[float, float]

_TITLE, _ABOUT = Type(18, formula=True), Type(12, GREY)


class Shape(NamedTuple):
    """A `line`, `curve` or `polygon` by its points, or a `box` by two of its corners."""

    kind: str
    points: Sequence[Point]
    fill: str | None
    edge: str | None
    width: float = 0.9
    radius: float = 0


class Text(NamedTuple):
    """It starts at x, and is centred on the height y."""

    text: str
    kind: Type
    x: float
    y: float

    @property
    def baseline(self) -> float:
        return self.y + 0.3 * self.kind.size


class Link(NamedTuple):
    """The area that stands for a bloq, by two corners, and the calls that lead down to it."""

    points: Sequence[Point]
    path: Sequence[Any]


class Canvas:
    """Later shapes cover earlier ones, and text covers all. The picture fits round them."""

    def __init__(self) -> None:
        self.shapes: list[Shape] = []
        self.texts: list[Text] = []
        self.links: list[Link] = []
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
            self.texts.append(Text(text, kind, left, y))
            self._corners += [(left, y - 0.7 * kind.size), (left + width, y + 0.6 * kind.size)]

    def line(
        self, *points: Point, width: float = 0.9, colour: str = INK, double: bool = False
    ) -> None:
        """Straight between two points, and otherwise of cubic Bézier pieces, three points each."""
        kind = "line" if len(points) == 2 else "curve"
        for ink, breadth in ((colour, 3.6), (WHITE, 1.8)) if double else ((colour, width),):
            self._add(Shape(kind, points, None, ink, breadth))

    def brace(self, x: float, top: float, bottom: float, reach: float, colour: str = INK) -> None:
        """Its ends are at x, and its tip at x + reach."""
        middle, spine = (top + bottom) / 2, x + reach / 2
        for end, bend in ((top, 0.8 * abs(reach)), (bottom, -0.8 * abs(reach))):
            near, far = (spine, end + bend), (spine, middle - bend)
            tip = [(spine, middle), (spine, middle), (x + reach, middle)]
            corner = spine, end
            self.line((x, end), corner, corner, near, near, far, far, *tip, colour=colour)

    def polygon(self, *points: Point, fill: str = INK) -> None:
        self._add(Shape("polygon", points, fill, None))

    def dot(self, x: float, y: float, radius: float, fill: str = INK) -> None:
        self.box((x - radius, y - radius), (x + radius, y + radius), fill, radius=radius)

    def box(
        self,
        corner: Point,
        opposite: Point,
        fill: str | None,
        edge: str | None = INK,
        radius: float = 0,
    ) -> None:
        self._add(Shape("box", [corner, opposite], fill, edge, radius=radius))

    def link(self, corner: Point, opposite: Point, path: Sequence[Any]) -> None:
        self.links.append(Link([corner, opposite], path))

    def _add(self, shape: Shape) -> None:
        self.shapes.append(shape)
        self._corners += shape.points

    def paste(self, other: "Canvas", left: float, right: float, shift: Point) -> None:
        """Copies what lies between `left` and `right`. Only wires and frames may cross these."""

        def moved(points: Sequence[Point]) -> list[Point]:
            if not (min(points)[0] < right and left < max(points)[0]):
                return []
            return [(min(max(x, left), right) + shift[0], y + shift[1]) for x, y in points]

        for shape in other.shapes:
            if points := moved(shape.points):
                self._add(shape._replace(points=points))
        self.links += [Link(points, path) for area, path in other.links if (points := moved(area))]
        for text, kind, x, y in other.texts:
            if left <= x + min(kind.width(text) / 2, kind.size) < right:
                self.text(text, x + shift[0], y + shift[1], kind, align=0)

    def add_heading(self, title: str, about: str) -> None:
        left, top, *_ = self.bounds
        self.text(title, left, top - 22, _TITLE, align=0)
        self.text(about, left + _TITLE.width(title) + 14, top - 20, _ABOUT, align=0)

    def add_notes(self, notes: Sequence[str], kind: Type) -> None:
        left, *_, bottom = self.bounds
        for index, note in enumerate(notes):
            self.text(note, left, bottom + 18 + 4 / 3 * kind.size * index, kind, align=0)
