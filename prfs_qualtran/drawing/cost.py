"""The `cost` picture: an icicle graph, where a bloq is as wide as its share of the gates."""

from collections.abc import Callable, Mapping

from prfs_qualtran.drawing.canvas import Canvas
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
    canvas, total, label, small = Canvas(), getattr(root, field), style.label, style.small
    height = label.size + small.size + (17 if style.slides else 13.5)
    if depth is None:
        depth = _SLIDE_DEPTH if style.slides else _USUAL_DEPTH

    def caption(family: Family, gates: int, middle: float, top: float, room: float) -> None:
        title, sizes = reworded(family.name[0]), family.name[1]
        # Without its sizes, and then in smaller type, a label may still fit.
        kinds = [label._replace(size=round(label.size * scale)) for scale in _LABEL_SCALES]
        names = [(f"{title}, {sizes}", label)] if sizes else []
        names += [(name, kind) for kind in kinds for name in (title, without_sizes(title))]
        name, kind = next(((n, kind) for n, kind in names if kind.width(n) <= room), ("", label))
        number = style.number(gates)
        figures = [f"{number} {_NOUNS[count]}{'s' * (gates != 1)}"]
        if top:
            share = _share(gates, total)
            figures = [f"{figures[0]}, {share}", f"{number}, {share}", share]
        fitting = next((text for text in figures if name and small.width(text) <= room), "")
        canvas.text(name, middle, top + label.size - 1, kind)
        canvas.text(fitting, middle, top + height - small.size + 1.5, small)

    def draw(family: Family, gates: int, left: float, level: int, stage: str | None) -> None:
        stage, top = family.stage(stage), level * height
        width = _WIDTH * gates / total if total else _WIDTH
        canvas.box((left, top), (left + width, top + height), fill_of(stage), WHITE)
        caption(family, gates, left + width / 2, top, width - 4)
        if level == depth or not total:
            return
        callees = [(callee.cost(field), callee) for callee in family.callees().values()]
        for part, callee in sorted(callees, key=lambda pair: -pair[0]):
            if (width := _WIDTH * part / total) >= _THINNEST:
                draw(callee, part, left, level + 1, stage)
            left += width

    draw(Family([root]), total, 0, 0, around)
    return canvas


def _share(part: int, total: int) -> str:
    if 0 < 1000 * part < total:
        return "<0.1%"
    return ">99.9%" if 0 < 1000 * (total - part) < total else f"{100 * part / total:.3g}%"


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
