"""The `circuit` picture: boxes over wires, as in the paper's figures."""

from bisect import bisect
from itertools import pairwise
from math import ceil

from qualtran import Side

from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.columns import HALF_BOX, PITCH, Column
from prfs_qualtran.drawing.schematic import Schematic
from prfs_qualtran.drawing.style import GREY, GROUP_EDGE, GROUP_FILL, INK, Style, Type
from prfs_qualtran.drawing.wiring import End, Wire

_SPACE = 12
_WIDEST, _BAND = 1600, 1200


class CircuitPicture:
    def __init__(self, schematic: Schematic, style: Style) -> None:
        self._schematic, self._style, self._canvas = schematic, style, Canvas()
        self._small = style.small._replace(formula=schematic.in_letters)
        self._width_type = Type(style.small.size, INK, formula=True)
        self._columns = [Column(symbol, style, self._small) for symbol in schematic.symbols]
        # The room before and after each column, which the ends of wires need.
        self._before = [0.0] * len(self._columns)
        self._after = [0.0] * len(self._columns)
        for wire in schematic.wires if self._columns else ():
            self._make_room(wire)
        self._starts = [0.0]
        for index, column in enumerate(self._columns):
            room = self._before[index] + self._after[index] + _SPACE + self._group_space(index)
            self._starts.append(self._starts[-1] + column.width + room)
        self._right = max(self._starts[-1], 40) + _SPACE + 4

    def _group_space(self, column: int) -> float:
        groups = {call.group for call in self._schematic.calls[column : column + 2]}
        return _SPACE * (len(groups) > 1)

    def _make_room(self, wire: Wire) -> None:
        slash = self._width_type.width(wire.width) + 12 if wire.width else 0
        if wire.begins is End.CALL:
            tail = self._tail(wire) if wire.first == wire.last else 0
            self._after[wire.first] = max(self._after[wire.first], slash + tail - 6)
        else:
            ket = self._style.label.width(wire.ket) + 6 if wire.first else 0
            self._before[wire.first] = max(self._before[wire.first], slash + ket)
        self._after[wire.last] = max(self._after[wire.last], self._tail(wire))

    def _tail(self, wire: Wire) -> float:
        if wire.ends in (End.LEFT_OVER, End.FORGOTTEN):
            return self._small.width(wire.last_name) + 14
        inside = wire.last_ket and wire.last < len(self._columns) - 1
        return self._style.label.width(wire.last_ket) + 12 if inside else 0

    def _centre(self, column: int) -> float:
        return (
            self._starts[column] + _SPACE + self._before[column] + self._columns[column].width / 2
        )

    def draw(self) -> Canvas:
        self._draw_groups()
        for wire in self._schematic.wires:
            self._draw_wire(wire)
        for index, column in enumerate(self._columns):
            column.draw(self._canvas, self._centre(index))
        self._draw_braces()
        return self._canvas if self._right <= _WIDEST else self._in_bands()

    def _in_bands(self) -> Canvas:
        """Breaks a long circuit between columns, as lines of text are broken."""
        count = ceil(self._right / _BAND)
        firsts = sorted({bisect(self._starts, self._right * at / count) for at in range(1, count)})
        cuts = [self._starts[column] + 5 for column in firsts if column < len(self._columns)]
        left, top, right, bottom = self._canvas.bounds
        bands = Canvas()
        for index, (start, stop) in enumerate(pairwise([left, *cuts, right])):
            down = index * (bottom - top + PITCH / 2)
            bands.paste(self._canvas, start, stop, (-start if index else 0, down))
            for wire in self._schematic.wires if index else ():
                if wire.first < firsts[index - 1] <= wire.last:
                    name = self._schematic.part_name(wire, wire.port) if wire.port else ""
                    y = wire.track * PITCH + down
                    bands.text(f"{name}  …".strip(), -4, y, self._small, align=1)
        return bands

    def _draw_groups(self) -> None:
        """A frame round the calls that come from one opened bloq."""
        for group, columns in self._schematic.groups:
            left = self._starts[columns[0]] + 5 + (0 if columns[0] else self._before[0])
            right = self._starts[columns[-1] + 1] + 7 - self._group_space(columns[-1])
            top = -HALF_BOX - 24
            bottom = self._schematic.bottom * PITCH + HALF_BOX + 1.6 * self._small.size
            self._canvas.box((left, top), (right, bottom), GROUP_FILL, GROUP_EDGE, radius=7)
            self._canvas.link((left, top), (right, top + 22), group.path)
            kind = self._style.label._replace(colour=GREY)
            if (excess := kind.width(group.label) / (right - left - 10)) > 1:
                kind = kind._replace(size=kind.size / excess)
            self._canvas.text(group.label, left + 6, top + 13, kind, align=0)

    def _draw_wire(self, wire: Wire) -> None:
        canvas, y, text = self._canvas, wire.track * PITCH, wire.width
        start, stop = self._begin(wire, y), self._end(wire, y)
        ends = [start]
        for index, symbol in enumerate(self._schematic.symbols):
            if symbol.gaps and wire.first <= index <= wire.last:
                ends += [self._centre(index) - HALF_BOX, self._centre(index) + HALF_BOX]
        for left, right in zip(ends[::2], [*ends[1::2], stop], strict=True):
            if left < right:
                canvas.line(
                    (left, y), (right, y), width=1.7 if text else 0.9, double=wire.is_classical
                )
        if text:
            x = start + self._width_type.width(text) / 2 + (6 if wire.first else 12)
            x -= 6 * (wire.begins is End.CALL and not wire.first)
            canvas.line((x - 3, y + 4.5), (x + 3, y - 4.5))
            canvas.text(text, x, y - 5.5 - self._width_type.size / 2, self._width_type)

    def _name_type(self, wire: Wire) -> Type:
        is_small, is_formula = self._schematic.name_style(wire)
        return (self._small if is_small else self._style.plain)._replace(formula=is_formula)

    def _begin(self, wire: Wire, y: float) -> float:
        if wire.begins is End.CALL:
            return self._centre(wire.first) + self._columns[wire.first].half_width_at(wire.track)
        label = self._style.label
        ket = label.width(wire.ket)
        x = self._starts[wire.first] + _SPACE + ket + 3 if wire.first else -4
        self._canvas.text(wire.name, x - 4 - (ket and ket + 6), y, self._name_type(wire), align=1)
        self._canvas.text(wire.ket, x - 3, y, label, align=1)
        return x

    def _end(self, wire: Wire, y: float) -> float:
        canvas, x = self._canvas, self._right
        if wire.ends is End.PORT:
            canvas.text(wire.last_name, x + 4, y, self._name_type(wire), align=0)
        elif self._columns:
            centre, column = self._centre(wire.last), self._columns[wire.last]
            if wire.ends is End.CALL:
                return centre - column.half_width_at(wire.track)
            if wire.ends in (End.LEFT_OVER, End.FORGOTTEN):
                x = centre + column.width / 2 + self._after[wire.last]
                # The sign for an electrical ground.
                for shift, half in ((0, 7), (3, 4.5), (6, 2)) if wire.ends is End.FORGOTTEN else ():
                    canvas.line((x + shift, y - half), (x + shift, y + half))
                canvas.text(wire.last_name, x + 3, y, self._small, align=1)
                return x - self._small.width(wire.last_name)
            x = centre + column.width / 2 + 10 if self._tail(wire) else x
        canvas.text(wire.last_ket, x + 4, y, self._style.label, align=0)
        return x

    def _draw_braces(self) -> None:
        for first, last, ket, side in self._schematic.braces:
            x, outwards = self._right + 4, 1
            if side is Side.LEFT:
                wires = (wire for wire in self._schematic.wires if first <= wire.track <= last)
                names = (self._name_type(w).width(w.name) for w in wires)
                x, outwards = -10 - max(names), -1
            top, bottom = first * PITCH - 8, last * PITCH + 8
            self._canvas.brace(x, top, bottom, 10 * outwards)
            y = (top + bottom) / 2
            self._canvas.text(ket, x + 14 * outwards, y, self._style.label, align=outwards < 0)
