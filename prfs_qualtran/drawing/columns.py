"""Measures and draws one column of the `circuit` picture."""

from collections.abc import Sequence
from itertools import product

from bloqs.compiler import Circuit
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.style import INK, WHITE, Style, Type, fill_of
from prfs_qualtran.drawing.symbols import Box, Mark, Symbol

PITCH = 34
HALF_BOX = 13
_PADDING, _BRACE = 6, 8
_DOT, _RING = 3, 6.5


class Column:
    def __init__(self, symbol: Symbol, style: Style, caption: Type) -> None:
        self._symbol, self._style, self._caption = symbol, style, caption
        self._widths = {box.top: self._box_width(box) for box in symbol.boxes}
        parts = [*symbol.dots.values(), *symbol.rings.values()]
        beside = [2 * (_RING + style.small.width(part)) for part in parts]
        below = caption.width(symbol.caption), 2 * HALF_BOX * bool(symbol.gaps)
        self.width = max([*below, *beside, *self._widths.values()])

    def half_width_at(self, track: int) -> float:
        """How far the symbol reaches along a wire."""
        box = self._symbol.box_at(track)
        return self._widths[box.top] / 2 if box else 0

    def _type(self, mark: Mark) -> Type:
        return Type(self._style.small.size + 1, INK, True) if mark.is_formula else self._style.small

    def _room(self, marks: Sequence[Mark], tracks: Sequence[int]) -> float:
        """The most that the marks on any of these tracks take."""
        here = (mark for mark in marks if any(mark.top <= at <= mark.bottom for at in tracks))
        rooms = (self._type(m).width(m.text) + 5 + _BRACE * (m.top < m.bottom) for m in here)
        return max(rooms, default=0)

    def margins(self, box: Box) -> tuple[float, float]:
        """The room that marks take to the left and to the right of the label."""
        beside = (box.top + box.bottom) // 2, (box.top + box.bottom + 1) // 2
        before, after = self._room(box.entering, beside), self._room(box.leaving, beside)
        return before and before + 4, after and after + 4

    def _box_width(self, box: Box) -> float:
        marked = {at for mark in (*box.entering, *box.leaving) for at in (mark.top, mark.bottom)}
        rows = (self._room(box.entering, [at]) + self._room(box.leaving, [at]) - 4 for at in marked)
        labelled = sum(self.margins(box)) + self._style.label.width(box.label)
        return max(2 * HALF_BOX, max([labelled, *rows]) + 2 * _PADDING)

    def draw(self, canvas: Canvas, x: float) -> None:
        symbol, small = self._symbol, self._style.small
        for top, bottom, is_classical in symbol.joins:
            canvas.line((x, top * PITCH), (x, bottom * PITCH), double=is_classical)
        for track in symbol.dots:
            canvas.dot(x, track * PITCH, _DOT)
        for y in (track * PITCH for track in symbol.rings):
            canvas.dot(x, y, _RING, WHITE)
            canvas.line((x - _RING, y), (x + _RING, y))
            canvas.line((x, y - _RING), (x, y + _RING))
        for track, part in (symbol.dots | symbol.rings).items():
            canvas.text(part, x + _RING - 1, track * PITCH - 9, small, align=0)
        for box in symbol.boxes:
            self._draw_box(canvas, box, x)
        for track, shift in product(symbol.gaps, (-5, 0, 5)):
            canvas.dot(x + shift, track * PITCH, 0.5)
        below = (HALF_BOX if symbol.box_at(symbol.bottom) else _RING) + small.size * 2 / 3
        canvas.text(symbol.caption, x, symbol.bottom * PITCH + below, self._caption)

    def _draw_box(self, canvas: Canvas, box: Box, x: float) -> None:
        left, right = x - self._widths[box.top] / 2, x + self._widths[box.top] / 2
        top, bottom = box.top * PITCH - HALF_BOX, box.bottom * PITCH + HALF_BOX
        canvas.box((left, top), (right, bottom), fill_of(self._symbol.stage), radius=3)
        if isinstance(self._symbol.callee, Circuit):
            canvas.link((left, top), (right, bottom), self._symbol.path)
        (before, after), y = self.margins(box), (top + bottom) / 2
        if self._symbol.is_meter:
            canvas.line((x - 9, y + 8), (x - 6, y - 2), (x + 6, y - 2), (x + 9, y + 8))
            canvas.line((x, y + 8), (x + 8, y - 6))
            canvas.text(box.label, x - 6, y - 6, Type(9, formula=True))
        else:
            canvas.text(box.label, x + (before - after) / 2, y, self._style.label)
        for marks, edge, inwards in ((box.entering, left, 1), (box.leaving, right, -1)):
            for mark in marks:
                first, last, kind = mark.top * PITCH, mark.bottom * PITCH, self._type(mark)
                if first < last:
                    canvas.brace(edge + 4 * inwards, first - 5, last + 5, 7 * inwards, kind.colour)
                start = edge + inwards * (_PADDING + _BRACE * (first < last))
                canvas.text(mark.text, start, (first + last) / 2, kind, align=inwards < 0)
