"""The `circuit` picture as a LaTeX document with one quantikz environment.

The two versions of quantikz draw wires unasked, each by its own rules. So that is switched off in
both, and every piece of wire is written out.
"""

from collections import defaultdict
from collections.abc import Sequence

from qualtran import Side

from prfs_qualtran.drawing.columns import Column
from prfs_qualtran.drawing.latex import in_latex
from prfs_qualtran.drawing.schematic import Schematic
from prfs_qualtran.drawing.style import FILLS, GROUP_EDGE, GROUP_FILL, NO_STAGE_FILL, Style
from prfs_qualtran.drawing.symbols import Box, Symbol
from prfs_qualtran.drawing.wiring import End, Wire

_COLOURS = {**FILLS, "other": NO_STAGE_FILL, "group": GROUP_FILL, "frame": GROUP_EDGE}
# Lengths are measured in the type of the other formats, of which this many points make an em.
_MEASURE, _POINTS_AN_EM = Style(), 11.5
# Each call has up to four columns of the matrix: for kets, for widths, its own, and for what ends.
_KET, _WIDTH, _CALL, _TAIL = range(4)
_Place = tuple[int, int]
_BRACES, _NAMES = (-2, _KET), (-1, _KET)
_FOR_BOTH_VERSIONS = r"\providecommand{\setwiretype}[1]{}\pgfkeys{/quantikz/gates/nwires/.code=}%"
# Not \qwbundle, which in version 1 draws a quantum wire too.
_SLASH = r'\arrow[l, phantom, "/"{scale=0.8}, "{%s}"{scale=0.7, yshift=1.2em}]'
# An unseen frame carries it.
_CAPTION = (
    r"\gategroup[style={draw=none, inner sep=0pt}, "
    "label style={label position=below, yshift=-0.8em}]{$%s$}"
)
_DOT, _RING = "fill, circle, minimum size=3.5pt", "circlewc"
_GROUND = r"\,".join(rf"\vcenter{{\hbox{{\rule{{.4pt}}{{{size}pt}}}}}}" for size in (10, 6, 3))


def quantikz(schematic: Schematic, comments: Sequence[str], *, slides: bool) -> str:
    matrix = _Matrix(schematic)
    body = matrix.text()
    lines = [
        *(f"% {' '.join(comment.split())}" for comment in comments),
        rf"\documentclass[border=6pt{',12pt' * slides}]{{standalone}}",
        r"\usepackage{quantikz}",
        r"\begin{document}",
        _FOR_BOTH_VERSIONS,
        *(
            rf"\definecolor{{prfs{name}}}{{HTML}}{{{colour[1:].upper()}}}%"
            for name, colour in _COLOURS.items()
            if f"=prfs{name}" in body
        ),
        r"\begin{quantikz}[column sep=0.9em, row sep={2.6em,between origins}, thin lines]",
        body,
        r"\end{quantikz}",
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _ems(points: float) -> str:
    return f"{points / _POINTS_AN_EM:.1f}em"


def _small(text: str, formula: bool) -> str:
    return rf"{{\scriptstyle {in_latex(text, formula)}}}"


class _Matrix:
    def __init__(self, schematic: Schematic) -> None:
        self._schematic, self._last = schematic, (len(schematic.calls), _CALL)
        self._cells: dict[_Place, dict[int, str]] = defaultdict(lambda: defaultdict(str))
        self._spaces: dict[_Place, float] = defaultdict(float)
        for index, symbol in enumerate(schematic.symbols):
            self._add_symbol(index, symbol)
        spans = {wire: (self._begin(wire), self._end(wire)) for wire in schematic.wires}
        for first, last, ket, side in schematic.braces:
            column, command = (_BRACES, "lstick") if side is Side.LEFT else (self._last, "rstick")
            self._cells[column][first] += (
                rf"\{command}[wires={last - first + 1}]{{${in_latex(ket)}$}}"
            )
        slashes = {wire: self._slash(wire, *spans[wire]) for wire in schematic.wires}
        self._columns = sorted({_NAMES, self._last, *self._cells, *filter(None, slashes.values())})
        for wire, (start, stop) in spans.items():
            for column in (column for column in self._columns if start < column <= stop):
                self._cells[column][wire.track] += r"\cw" if wire.is_classical else r"\qw"
                if column == slashes[wire]:
                    self._cells[column][wire.track] += _SLASH % in_latex(wire.width)
        self._add_frames()

    def _begin(self, wire: Wire) -> _Place:
        if wire.begins is End.CALL:
            return wire.first, _CALL
        is_small, is_formula = self._schematic.name_style(wire)
        name = (_small if is_small else in_latex)(wire.name, is_formula) if wire.name else ""
        text = r"\ ".join(filter(None, [name, in_latex(wire.ket)]))
        if wire.first:
            self._cells[wire.first, _KET][wire.track] = rf"{text}\,"
            return wire.first, _KET
        # Under a brace the names take room in the matrix, so that the brace stands left of them.
        inside = is_small and not wire.ket
        self._cells[_NAMES][wire.track] = (
            rf"|[anchor=east]| {text}\," if inside else rf"\lstick{{${text}$}}"
        )
        return _NAMES

    def _end(self, wire: Wire) -> _Place:
        if wire.ends is End.CALL:
            return wire.last, _CALL
        text = in_latex(wire.last_ket) or in_latex(wire.last_name, False)
        if wire.ends in (End.LEFT_OVER, End.FORGOTTEN):
            text = r"\!" + _GROUND if wire.ends is End.FORGOTTEN else _small(wire.last_name, False)
        elif wire.last >= len(self._schematic.calls) - 1:
            self._cells[self._last][wire.track] += rf"\rstick{{${text}$}}" if text else ""
            return self._last
        self._cells[wire.last, _TAIL][wire.track] = rf"\,{text}"
        return wire.last, _TAIL

    def _slash(self, wire: Wire, start: _Place, stop: _Place) -> _Place | None:
        """The column before which the wire's width is written."""
        if not wire.width or start == stop:
            return None
        column = (wire.first, _TAIL if wire.begins is End.CALL else _WIDTH)
        self._spaces[column] = max(self._spaces[column], _MEASURE.small.width(wire.width))
        return column

    def _add_symbol(self, index: int, symbol: Symbol) -> None:
        cells = self._cells[index, _CALL]
        for parts, look in ((symbol.dots, _DOT), (symbol.rings, _RING)):
            for track, part in parts.items():
                label = f", label={{above right:${_small(part, False)}$}}" if part else ""
                cells[track] = f"|[{look}{label}]| {{}}"
                if part:
                    self._cells[index, _TAIL][track] += ""
        cells.update(dict.fromkeys(symbol.gaps, r"\ \cdots\ "))
        for box in symbol.boxes:
            self._add_box(index, symbol, box)
        for top, bottom, is_classical in symbol.joins:
            cells[top] += rf"\v{'c' if is_classical else 'q'}w{{{bottom - top}}}"
        if symbol.caption:
            cells[symbol.bottom] += _CAPTION % _small(symbol.caption, self._schematic.in_letters)

    def _add_box(self, index: int, symbol: Symbol, box: Box) -> None:
        cells, rows = self._cells[index, _CALL], box.bottom - box.top + 1
        measured = Column(symbol, _MEASURE, _MEASURE.small)
        before, after = measured.margins(box)
        options = [f"wires={rows}", f"nwires={{{','.join(map(str, range(1, rows + 1)))}}}"]
        fill = f"fill=prfs{symbol.stage if symbol.stage in FILLS else 'other'}"
        options.append(f"style={{{'meter, ' * symbol.is_meter}{fill}}}")
        label, width = in_latex(box.label), _ems(2 * measured.half_width_at(box.top))
        if symbol.is_meter:
            options.append("label style={scale=0.6, shift={(-1em,0.6em)}}")
        elif before != after:
            options.append(f"label style={{xshift={_ems((before - after) / 2)}}}")
        # With no height given, a box is only as high as its label.
        cells[box.top] = rf"\gate[{', '.join(options)}][{width}][1.8em]{{{label}}}"
        for marks, command in ((box.entering, "gateinput"), (box.leaving, "gateoutput")):
            for top, bottom, text, is_formula in marks:
                wires = f"[wires={bottom - top + 1}]" * (top < bottom)
                cells[top] += rf"\{command}{wires}{{${in_latex(text, is_formula)}$}}"

    def _add_frames(self) -> None:
        """Round the calls that come from one opened bloq."""
        schematic = self._schematic
        for group, indices in schematic.groups:
            first = (indices[0], _KET if indices[0] else _CALL)
            inside = [at for at in self._columns if first <= at <= (indices[-1], _TAIL)]
            self._cells[inside[0]][0] += (
                rf"\gategroup[wires={schematic.bottom + 1}, steps={len(inside)}, background, "
                "style={draw=prfsframe, fill=prfsgroup, rounded corners, inner xsep=0pt, "
                f"inner ysep=0.8em}}]{{${in_latex(group.label)}$}}"
            )
            if following := [at for at in self._columns if at > inside[-1]]:
                self._spaces[following[0]] += 6

    def text(self) -> str:
        rows = []
        for track in range(self._schematic.bottom + 1):
            row = self._cells[self._columns[0]][track] + r"\setwiretype{n}"
            for column in self._columns[1:]:
                space = f"[{_ems(self._spaces[column])}]" if self._spaces[column] > 0 else ""
                row += f" &{space * (not track)} {self._cells[column][track]}"
            rows.append(f"  {row.strip()}")
        return " \\\\\n".join(rows)
