"""The `cost` picture: an icicle graph, where a bloq is as wide as its share of the gates."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from prfs_qualtran.drawing.canvas import Canvas, Point
from prfs_qualtran.drawing.families import COUNTED, Entry, Family
from prfs_qualtran.drawing.labels import without_sizes
from prfs_qualtran.drawing.style import GREY, WHITE, Style, fill_of

_NOUNS = {"toffoli": "Toffoli", "t": "T gate"}
_WIDTH, _THINNEST = 900, 2
_USUAL_DEPTH, _SLIDE_DEPTH = 14, 9
_LABEL_SCALES = (1, 0.86, 0.72)


def note(count: str) -> str:
    return (
        f"Each bloq lies under its caller, as wide as its {COUNTED[count][1]} over all its calls "
        "and inverses. A gap is the caller's own gates, or callees too thin to draw."
    )


def draw_cost(
    root: Entry,
    depth: int | None,
    around: str | None,
    count: str,
    style: Style,
    reworded: Callable[[str], str],
) -> Canvas:
    field = COUNTED[count][0]
    canvas, total = Canvas(), getattr(root, field)
    bars = _Bars(canvas, total, _NOUNS[count], style)
    if depth is None:
        depth = _SLIDE_DEPTH if style.slides else _USUAL_DEPTH

    def draw(family: Family, gates: int, left: float, level: int, stage: str | None) -> None:
        stage = family.stage(stage)
        title, sizes = family.name if level else (root.label, "")
        corners = bars.corners(left, level, gates)
        canvas.box(*corners, fill_of(stage), WHITE)
        bars.caption(corners, reworded(title), sizes, gates, is_root=not level)
        if level == depth or not total:
            return
        callees = [(callee.total(field), callee) for callee in family.callees().values()]
        for part, callee in sorted(callees, key=lambda pair: -pair[0]):
            if (width := _WIDTH * part / total) >= _THINNEST:
                draw(callee, part, left, level + 1, stage)
            left += width

    draw(Family({root: 1}), total, 0, 0, around)
    return canvas


def _share(part: int, total: int) -> str:
    if 0 < 1000 * part < total:
        return "<0.1%"
    return ">99.9%" if 0 < 1000 * (total - part) < total else f"{100 * part / total:.3g}%"


class _Bars(NamedTuple):
    canvas: Canvas
    total: int
    noun: str
    style: Style

    def corners(self, left: float, level: int, gates: int) -> tuple[Point, Point]:
        style = self.style
        width = _WIDTH * gates / self.total if self.total else _WIDTH
        height = style.label.size + style.small.size + (17 if style.slides else 13.5)
        return (left, level * height), (left + width, (level + 1) * height)

    def caption(
        self, corners: tuple[Point, Point], title: str, sizes: str, gates: int, *, is_root: bool
    ) -> None:
        (left, top), (right, bottom) = corners
        label, small = self.style.label, self.style.small
        room, middle = right - left - 4, (left + right) / 2
        # Without its sizes, and then in smaller type, a label may still fit.
        names = (title, without_sizes(title))
        kinds = [label._replace(size=round(label.size * scale)) for scale in _LABEL_SCALES]
        options = [(name, kind) for kind in kinds for name in names]
        if sizes:
            options.insert(0, (f"{title}, {sizes}", label))
        name, kind = next(((n, kind) for n, kind in options if kind.width(n) <= room), ("", label))
        if not name:
            return
        number, share = self.style.number(gates), "" if is_root else _share(gates, self.total)
        counted = f"{number} {self.noun}{'s' * (gates != 1)}"
        figures = (counted,) if is_root else (f"{counted}, {share}", f"{number}, {share}", share)
        self.canvas.text(name, middle, top + label.size - 1, kind)
        fitting = next((text for text in figures if small.width(text) <= room), "")
        self.canvas.text(fitting, middle, bottom - small.size + 1.5, small)


def draw_legend(canvas: Canvas, stages: Mapping[str, int], style: Style) -> None:
    """`stages` are the gates of each line of an estimate."""
    x, y, total = 0.0, canvas.bounds[3] + 20, sum(stages.values())
    if not any(gates for stage, gates in stages.items() if stage != "other"):
        return
    for stage, gates in sorted(stages.items(), key=lambda item: -item[1]):
        if gates:
            text = f"{stage}: {style.number(gates)} ({_share(gates, total)})"
            if x + 17 + style.plain.width(text) > _WIDTH:
                x, y = 0, y + 1.5 * style.plain.size
            canvas.box((x, y - 6), (x + 12, y + 6), fill_of(stage), GREY)
            canvas.text(text, x + 17, y, style.plain, align=0)
            x += style.plain.width(text) + 40
