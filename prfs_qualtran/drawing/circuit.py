"""The `circuit` picture: boxes over wires, as in the paper's figures."""

from bisect import bisect
from itertools import accumulate, pairwise
from math import ceil

from qualtran import Side

from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.columns import HALF_BOX, PITCH, GapColumn, SymbolColumn
from prfs_qualtran.drawing.schematic import Schematic
from prfs_qualtran.drawing.style import GREY, GROUP_EDGE, GROUP_FILL, INK, Style, Type
from prfs_qualtran.drawing.symbols import Gap
from prfs_qualtran.drawing.wiring import End, Wire

_SPACE = 12
_WIDEST, _BAND = 1600, 1200


def draw_circuit(schematic: Schematic, style: Style) -> Canvas:
    return _Layout(schematic, style).draw()


class _Layout:
    def __init__(self, schematic: Schematic, style: Style) -> None:
        self._schematic, self._style, self._canvas = schematic, style, Canvas()
        self._small = style.small._replace(formula=schematic.in_letters)
        self._width_type = Type(style.small.size, INK, formula=True)
        self._columns = [
            GapColumn(symbol, schematic.bottom, self._small)
            if isinstance(symbol, Gap)
            else SymbolColumn(symbol, style)
            for symbol in schematic.symbols
        ]
        # The room before and after each column, which the ends of wires need.
        self._before = [0.0] * len(self._columns)
        self._after = [0.0] * len(self._columns)
        for wire in schematic.wires if self._columns else ():
            self._make_room(wire)
        steps = (
            before + column.width + after + _SPACE + self._group_space(index)
            for index, (before, column, after) in enumerate(
                zip(self._before, self._columns, self._after, strict=True)
            )
        )
        self._starts = list(accumulate(steps, initial=0.0))
        self._right = max(self._starts[-1], 40) + _SPACE + 4

    def _group_space(self, column: int) -> float:
        groups = {call.group for call in self._schematic.calls[column : column + 2]}
        return _SPACE * (len(groups) > 1)

    def _make_room(self, wire: Wire) -> None:
        wording = self._schematic.wording[wire]
        slash = self._width_type.width(wording.width) + 12 if wording.width else 0
        if wire.begins is End.CALL:
            tail = self._tail(wire) if wire.first == wire.last else 0
            self._after[wire.first] = max(self._after[wire.first], slash + tail - 6)
        else:
            ket = self._style.label.width(wording.ket) + 6 if wire.first else 0
            self._before[wire.first] = max(self._before[wire.first], slash + ket)
        self._after[wire.last] = max(self._after[wire.last], self._tail(wire))

    def _tail(self, wire: Wire) -> float:
        wording = self._schematic.wording[wire]
        if wire.ends in (End.LEFT_OVER, End.FORGOTTEN):
            return self._small.width(wording.last_name) + 14
        inside = wording.last_ket and wire.last < len(self._columns) - 1
        return self._style.label.width(wording.last_ket) + 12 if inside else 0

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
        canvas, y, text = self._canvas, wire.track * PITCH, self._schematic.wording[wire].width
        start, stop = self._begin(wire, y), self._end(wire, y)
        ends = [start]
        for index in range(wire.first, wire.last + 1) if self._columns else ():
            if isinstance(gap := self._columns[index], GapColumn):
                x, half = self._centre(index), gap.half_width_at(wire.track)
                ends += [x - half, x + half]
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
        """A register's name is small where a ket says more."""
        wording = self._schematic.wording[wire]
        has_ket = wording.ket or any(
            b.top <= wire.track <= b.bottom for b in self._schematic.braces
        )
        kind = self._small if has_ket else self._style.plain
        return kind._replace(formula=self._schematic.in_letters or wording.name.find("[") == 1)

    def _begin(self, wire: Wire, y: float) -> float:
        if wire.begins is End.CALL:
            return self._centre(wire.first) + self._columns[wire.first].half_width_at(wire.track)
        wording, label = self._schematic.wording[wire], self._style.label
        ket = label.width(wording.ket)
        x = self._starts[wire.first] + _SPACE + ket + 3 if wire.first else -4
        self._canvas.text(
            wording.name, x - 4 - (ket and ket + 6), y, self._name_type(wire), align=1
        )
        self._canvas.text(wording.ket, x - 3, y, label, align=1)
        return x

    def _end(self, wire: Wire, y: float) -> float:
        canvas, wording, x = self._canvas, self._schematic.wording[wire], self._right
        if wire.ends is End.PORT:
            canvas.text(wording.last_name, x + 4, y, self._name_type(wire), align=0)
        elif self._columns:
            centre, column = self._centre(wire.last), self._columns[wire.last]
            if wire.ends is End.CALL:
                return centre - column.half_width_at(wire.track)
            if wire.ends in (End.LEFT_OVER, End.FORGOTTEN):
                x = centre + column.width / 2 + self._after[wire.last]
                # The sign for an electrical ground.
                for shift, half in ((0, 7), (3, 4.5), (6, 2)) if wire.ends is End.FORGOTTEN else ():
                    canvas.line((x + shift, y - half), (x + shift, y + half))
                canvas.text(wording.last_name, x + 3, y, self._small, align=1)
                return x - self._small.width(wording.last_name)
            x = centre + column.width / 2 + 10 if self._tail(wire) else x
        canvas.text(wording.last_ket, x + 4, y, self._style.label, align=0)
        return x

    def _draw_braces(self) -> None:
        for first, last, ket, side in self._schematic.braces:
            x, outwards = self._right + 4, 1
            if side is Side.LEFT:
                wires = (wire for wire in self._schematic.wires if first <= wire.track <= last)
                names = (self._name_type(w).width(self._schematic.wording[w].name) for w in wires)
                x, outwards = -10 - max(names), -1
            top, bottom = first * PITCH - 8, last * PITCH + 8
            self._canvas.brace(x, top, bottom, 10 * outwards)
            y = (top + bottom) / 2
            self._canvas.text(ket, x + 14 * outwards, y, self._style.label, align=outwards < 0)
