"""The `cost` picture: an icicle graph, where a bloq is as wide as its share of the Toffolis."""

from collections import Counter

from bloqs.compiler import Circuit
from bloqs.compiler.census import calls_by_stage
from prfs_qualtran.drawing.canvas import GREY, LABEL, PLAIN, SMALL, WHITE, Canvas, fill_of
from prfs_qualtran.drawing.families import Family
from prfs_qualtran.drawing.labels import counted, label_of

NOTE = (
    "Each bloq lies under its caller, as wide as its Toffolis over all its calls and inverses. "
    "A gap is the caller's own gates, or callees too thin to draw."
)
_WIDTH, _HEIGHT, _THINNEST = 900, 38, 2
_USUAL_DEPTH = 14
_LABEL_SIZES = (14, 12, 10)


def draw_cost(root: Circuit, depth: int | None, around: str | None) -> Canvas:
    canvas, total = Canvas(), root.summary.tally.toffoli

    def draw(family: Family, left: float, level: int, stage: str | None) -> None:
        stage = stage or family.stage
        label = family.label if level else label_of(root)
        _draw_bar(canvas, left, level, label, family.total("toffoli"), total, fill_of(stage))
        if level == (_USUAL_DEPTH if depth is None else depth) or not total:
            return
        callees = [(callee.total("toffoli"), callee) for callee in family.callees(root).values()]
        for toffolis, callee in sorted(callees, key=lambda pair: -pair[0]):
            width = _WIDTH * toffolis / total
            if width >= _THINNEST:
                draw(callee, left, level + 1, stage)
            left += width

    draw(Family(Counter({root: 1})), 0, 0, around)
    if not around and not root.stage:
        _draw_legend(canvas, root)
    return canvas


def _share(part: int, total: int) -> str:
    if 0 < 1000 * part < total:
        return "<0.1%"
    return ">99.9%" if 0 < 1000 * (total - part) < total else f"{100 * part / total:.3g}%"


def _draw_bar(
    canvas: Canvas, left: float, level: int, label: str, toffolis: int, total: int, fill: str
) -> None:
    width, top = _WIDTH * toffolis / total if total else _WIDTH, level * _HEIGHT
    canvas.box((left, top), (left + width, top + _HEIGHT), fill, WHITE)
    room, middle = width - 4, left + width / 2
    # Without its sizes, and then in smaller type, a label may still fit.
    names = (label, label.partition("(")[0].removesuffix("^") or label)
    kinds = [LABEL._replace(size=size) for size in _LABEL_SIZES]
    fitting = ((name, kind) for kind in kinds for name in names if kind.width(name) <= room)
    name, kind = next(fitting, ("", LABEL))
    count = counted(toffolis, "Toffoli")
    share = _share(toffolis, total) if level else ""
    figures = (f"{count}, {share}", f"{toffolis:,}, {share}", share) if level else (count,)
    if name:
        canvas.text(name, middle, top + 13, kind)
        canvas.text(
            next((f for f in figures if SMALL.width(f) <= room), ""), middle, top + 29, SMALL
        )


def _draw_legend(canvas: Canvas, root: Circuit) -> None:
    x, y = 0.0, canvas.bounds[3] + 20
    stages = {
        stage: Family(parts).total("toffoli") for stage, parts in calls_by_stage(root).items()
    }
    if not any(toffolis for stage, toffolis in stages.items() if stage):
        return
    for stage, toffolis in sorted(stages.items(), key=lambda item: -item[1]):
        if toffolis:
            share = _share(toffolis, root.summary.tally.toffoli)
            text = f"{stage or 'other'}: {toffolis:,} ({share})"
            canvas.box((x, y - 6), (x + 12, y + 6), fill_of(stage), GREY)
            canvas.text(text, x + 17, y, PLAIN, align=0)
            x += PLAIN.width(text) + 40
