"""The `graph` picture: Qualtran's bloq diagram, a table of registers for each bloq.

Qualtran's own drawer needs a decomposition, with a Split and a Join for each slice of a register.
At full size that has millions of edges, so here each edge goes straight to the next user.
"""

from collections import Counter
from collections.abc import Hashable, Sequence

from qualtran import Side

from bloqs.engine.gates import Gate
from bloqs.engine.record import Role
from prfs_qualtran.drawing.call_list import Call, CallList, Register
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.folding import WIRE_ENDS
from prfs_qualtran.drawing.labels import colour_stage
from prfs_qualtran.drawing.layout import Card, Edge, draw_cards
from prfs_qualtran.drawing.style import WHITE, Style, fill_of

# Where a register's name stands in its row: one that is consumed or created keeps to its side.
_COLUMNS = (Side.LEFT, Side.THRU, Side.RIGHT)
_Bloqs = dict[Hashable, Call]


def draw_graph(listed: CallList, style: Style) -> Canvas:
    # A register of the bloq itself is like a call with no label, which creates it or consumes it.
    entering, leaving = (
        {
            (end, p.name): Call(None, "", [p._replace(side=end)])
            for p in listed.ports
            if p.side & side
        }
        for side, end in ((Side.LEFT, Side.RIGHT), (Side.RIGHT, Side.LEFT))
    )
    calls = enumerate(call._replace(registers=_registers_of(call)) for call in listed.calls)
    bloqs: _Bloqs = dict([*entering.items(), *calls, *leaving.items()])
    cards = {key: _card_of(call) for key, call in bloqs.items()}
    edges, ends = _edges(bloqs, listed), (list(entering), list(leaving))
    return draw_cards(cards, edges, style, ends, rankdir="LR", ranksep=0.3, nodesep=0.25)


def _registers_of(call: Call) -> Sequence[Register]:
    if call.callee is None:
        used: dict[Role, frozenset[int]] = {}
        for register in call.registers:
            used[register.role] = register.bundles.union(used.get(register.role, ()))
        return [Register("· · ·", Side.THRU, *row) for row in used.items()]
    if not isinstance(call.callee, Gate):
        return call.registers
    names = (
        register.name + "".join(f"[{at}]" for at in index)
        for register in call.callee.as_bloq().signature
        for index in register.all_idxs()
    )
    return [r._replace(name=name) for r, name in zip(call.registers, names, strict=True)]


def _card_of(call: Call) -> Card:
    rows = [[r.name * (r.side is side) for side in _COLUMNS] for r in call.registers]
    is_gates = call.callee and call.callee not in WIRE_ENDS
    fill = fill_of(colour_stage(call.callee, call.stage)) if is_gates else WHITE
    return Card(call.label + f" ×{call.times:,}" * (call.times > 1), fill, rows)


def _edges(bloqs: _Bloqs, listed: CallList) -> list[Edge]:
    holder: dict[int, tuple[Hashable, int]] = {}
    widths: Counter[Edge] = Counter()
    for key, call in bloqs.items():
        rows = list(enumerate(call.registers, bool(call.label)))
        for row, register in rows:
            for bundle in sorted(register.bundles & holder.keys()):
                tail, tail_row = holder.pop(bundle)
                if register.side & Side.LEFT:
                    edge = Edge(tail, key, "", (tail_row, row), register.role is Role.OUTCOMES)
                    widths[edge] += listed.bundles.width([bundle])
        for row, register in rows:
            if register.side & Side.RIGHT:
                holder.update(dict.fromkeys(register.bundles, (key, row)))
    return [edge._replace(label=f"{width:,}") for edge, width in widths.items()]
