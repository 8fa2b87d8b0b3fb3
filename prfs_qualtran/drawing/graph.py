"""The `graph` picture: Qualtran's bloq diagram, a table of registers for each bloq.

Qualtran's own drawer needs a decomposition, with a Split and a Join for each slice of a register.
At full size that has millions of edges, so here each edge goes straight to the next user.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import ceil
from typing import NamedTuple

from qualtran import Side

from bloqs.engine.gates import Gate
from bloqs.engine.record import Role
from prfs_qualtran.drawing.call_list import Call, CallList, Register
from prfs_qualtran.drawing.canvas import Canvas, Point
from prfs_qualtran.drawing.folding import WIRE_ENDS
from prfs_qualtran.drawing.labels import colour_stage
from prfs_qualtran.drawing.layout import Edge, Node, lay_out
from prfs_qualtran.drawing.style import GREY, WHITE, Style, fill_of

_HEADER, _ROW = 26, 18


class _Table(NamedTuple):
    """With no `title` it is a register of the bloq itself, and has no frame."""

    title: str
    fill: str
    registers: Sequence[Register]

    def node(self, style: Style) -> Node:
        names = (
            style.plain.width(r.name) * (1 if r.side is Side.THRU else 1.4) for r in self.registers
        )
        heights = [_HEADER] * bool(self.title) + [_ROW] * len(self.registers)
        return Node(ceil(max([style.label.width(self.title), *names])) + 14, heights)


def draw_graph(listed: CallList, style: Style) -> Canvas:
    entering, leaving = (
        {(side, p.name): _Table("", WHITE, [p._replace(side=side)]) for p in ports}
        for side, ports in (
            (Side.RIGHT, [port for port in listed.ports if port.side & Side.LEFT]),
            (Side.LEFT, [port for port in listed.ports if port.side & Side.RIGHT]),
        )
    )
    calls = enumerate(map(_table_of, listed.calls))
    tables: dict[Hashable, _Table] = dict([*entering.items(), *calls, *leaving.items()])
    canvas = Canvas()
    nodes = {key: table.node(style) for key, table in tables.items()}
    edges = _edges(tables, listed)
    ends = (list(entering), list(leaving))
    corners = lay_out(
        canvas, nodes, edges, style.small, ends=ends, rankdir="LR", ranksep=0.3, nodesep=0.25
    )
    for key, table in tables.items():
        _draw_table(canvas, table, corners[key], style)
    return canvas


def _table_of(call: Call) -> _Table:
    if call.callee is None:
        used = {r.role: frozenset[int]() for r in call.registers}
        for register in call.registers:
            used[register.role] |= register.bundles
        return _Table(
            call.label, WHITE, [Register("· · ·", Side.THRU, *row) for row in used.items()]
        )
    if call.callee in WIRE_ENDS:
        return _Table(call.label, WHITE, [call.registers[0]._replace(name="reg")])
    title = call.label + f" ×{call.times:,}" * (call.times > 1)
    registers = call.registers
    if isinstance(call.callee, Gate):
        names = (
            register.name + "".join(f"[{at}]" for at in index)
            for register in call.callee.as_bloq().signature
            for index in register.all_idxs()
        )
        registers = [r._replace(name=name) for r, name in zip(registers, names, strict=True)]
    return _Table(title, fill_of(colour_stage(call.callee, call.stage)), registers)


def _edges(tables: dict[Hashable, _Table], listed: CallList) -> list[Edge]:
    holder: dict[int, tuple[Hashable, int]] = {}
    widths: Counter[tuple[Hashable, int, Hashable, int, bool]] = Counter()
    for key, table in tables.items():
        rows = list(enumerate(table.registers, bool(table.title)))
        for row, register in rows:
            for bundle in sorted(register.bundles & holder.keys()):
                source = holder.pop(bundle)
                if register.side & Side.LEFT:
                    widths[*source, key, row, register.role is Role.OUTCOMES] += (
                        listed.bundles.width([bundle])
                    )
        for row, register in rows:
            if register.side & Side.RIGHT:
                holder.update(dict.fromkeys(register.bundles, (key, row)))
    return [
        Edge(tail, head, f"{width:,}", (tail_row, head_row), is_classical)
        for (tail, tail_row, head, head_row, is_classical), width in widths.items()
    ]


def _draw_table(canvas: Canvas, table: _Table, corner: Point, style: Style) -> None:
    (left, top), width = corner, table.node(style).width
    if not table.title:
        canvas.text(table.registers[0].name, left + width / 2, top + _ROW / 2, style.plain)
        return
    canvas.box(corner, (left + width, top + _HEADER), table.fill)
    kind = style.label._replace(colour=GREY) if table.fill == WHITE else style.label
    canvas.text(table.title, left + width / 2, top + _HEADER / 2, kind)
    for index, register in enumerate(table.registers):
        # A register that is only consumed or only created keeps to its side.
        start = left + 0.25 * width * (register.side is Side.RIGHT)
        stop = left + width - 0.25 * width * (register.side is Side.LEFT)
        y = top + _HEADER + index * _ROW
        canvas.box((left, y), (left + width, y + _ROW), fill_of(None))
        canvas.box((start, y), (stop, y + _ROW), WHITE)
        canvas.text(register.name, (start + stop) / 2, y + _ROW / 2, style.plain)
