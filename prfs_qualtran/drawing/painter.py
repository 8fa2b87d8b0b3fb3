"""Draws any kind of picture of any part of one bloq, with the notes that belong under it."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

from bloqs.compiler import Circuit
from prfs_qualtran.drawing import calls, cost
from prfs_qualtran.drawing.call_list import list_calls
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.circuit import CircuitPicture
from prfs_qualtran.drawing.families import COUNTED, CallGraph
from prfs_qualtran.drawing.graph import draw_graph
from prfs_qualtran.drawing.labels import stage_of
from prfs_qualtran.drawing.letters import letters_of
from prfs_qualtran.drawing.request import Request
from prfs_qualtran.drawing.schematic import Schematic
from prfs_qualtran.drawing.style import SLIDES, Style
from prfs_qualtran.estimates import counts_of, stage_parts
from prfs_qualtran.estimates.parts import Found
from prfs_qualtran.subjects import Subject

MODELLED_NOTE = "The T gates of rotations are modelled."


class Picture(NamedTuple):
    canvas: Canvas
    # What a reader must not miss, which a slide keeps too.
    caveats: Sequence[str]
    explanation: str = ""
    schematic: Schematic | None = None


class Painter:
    """`top` is the part of `whole` that was asked for."""

    def __init__(self, whole: Subject, top: Found, request: Request) -> None:
        self.whole, self.top, self.request = whole, top, request
        self._keyed = whole.keyed if request.letters else None
        self.style = SLIDES if request.slides else Style()

    @cached_property
    def graph(self) -> CallGraph:
        return CallGraph(self.top.circuit, self.whole.circuit)

    def lettered(self, label: str, circuit: Circuit | None = None) -> str:
        """With the letters that hold in `circuit`, or else with those that hold in every bloq."""
        return letters_of(self._keyed, circuit).label(label)

    def paint(self, kind: str, part: Found, depth: int | None) -> Picture:
        if kind in ("calls", "cost"):
            return self._with_costs(kind, part, depth, self.request.count)
        listed = list_calls(part.circuit, depth, part.stage)
        is_folded = any(not call.callee for call in listed.calls)
        letters = letters_of(self._keyed, part.circuit, folded=is_folded)
        if kind == "graph":
            return Picture(draw_graph(letters.reworded(listed), self.style), listed.notes)
        schematic = Schematic(letters.reworded(listed), letters)
        return Picture(CircuitPicture(schematic, self.style).draw(), listed.notes, "", schematic)

    def _with_costs(self, kind: str, part: Found, depth: int | None, count: str) -> Picture:
        root, reworded = (
            self.graph.entry(part.circuit),
            partial(self.lettered, circuit=part.circuit),
        )
        draw = calls.draw_calls if kind == "calls" else cost.draw_cost
        canvas = draw(root, depth, part.stage, count, self.style, reworded)
        if kind == "cost" and not stage_of(part.circuit, part.stage):
            stages = {
                name: getattr(counts_of(parts, self.graph.t_cost), COUNTED[count][0])
                for name, parts in stage_parts(part.circuit).items()
            }
            cost.draw_legend(canvas, stages, self.style)
        note = calls.NOTE if kind == "calls" else cost.note(count)
        return Picture(canvas, self.caveats(part.circuit, count), note)

    def caveats(self, circuit: Circuit, count: str) -> list[str]:
        tally, caveats = circuit.summary.tally, []
        if tally.rotations and count == "t":
            caveats.append(MODELLED_NOTE)
        if tally.opaque_calls and self.whole.has_black_box:
            caveats.append("The black box's own gates and work qubits are left out.")
        elif tally.opaque_calls:
            caveats.append("Bloqs with no circuit cost what they declare.")
        return caveats
