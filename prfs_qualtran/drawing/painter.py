"""Draws any kind of picture of any part of one bloq, with the notes that belong under it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from bloqs.compiler import Circuit
from prfs_qualtran.drawing import calls, cost
from prfs_qualtran.drawing.call_list import CallList, list_calls
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.circuit import draw_circuit
from prfs_qualtran.drawing.families import COUNTED, CallGraph
from prfs_qualtran.drawing.graph import draw_graph
from prfs_qualtran.drawing.labels import label_of, stage_of
from prfs_qualtran.drawing.letters import Letters, letters_of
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

    @property
    def notes(self) -> list[str]:
        return [note for note in (self.explanation, *self.caveats) if note]


class Painter:
    """`top` is the part of `whole` that was asked for."""

    def __init__(self, whole: Subject, top: Found, request: Request) -> None:
        self.whole, self.top, self.request = whole, top, request
        self._lettered = whole.keyed if request.letters else None
        self.style = SLIDES if request.slides else Style()

    @cached_property
    def graph(self) -> CallGraph:
        return CallGraph(self.top.circuit, self.whole.circuit)

    def title(self, circuit: Circuit) -> str:
        return self._letters(circuit).label(label_of(circuit))

    def common_label(self, label: str) -> str:
        """With only the letters that hold for every bloq."""
        return letters_of(self._lettered, None).label(label)

    def circuit(self, part: Found, depth: int | None) -> Picture:
        listed, letters = self._listed(part, depth)
        schematic = Schematic(listed, letters)
        return Picture(draw_circuit(schematic, self.style), listed.notes, schematic=schematic)

    def bloq_graph(self, part: Found, depth: int | None) -> Picture:
        listed, _ = self._listed(part, depth)
        return Picture(draw_graph(listed, self.style), listed.notes)

    def calls(self, part: Found, depth: int | None, counts: Sequence[str]) -> Picture:
        root, reworded = self.graph.entry(part.circuit), self._letters(part.circuit).label
        canvas = calls.draw_calls(root, depth, part.stage, counts, self.style, reworded)
        return Picture(canvas, self.caveats(part.circuit, counts), calls.NOTE)

    def cost(self, part: Found, depth: int | None, count: str) -> Picture:
        root, reworded = self.graph.entry(part.circuit), self._letters(part.circuit).label
        canvas = cost.draw_cost(root, depth, part.stage, count, self.style, reworded)
        if not stage_of(part.circuit, part.stage):
            stages = {
                name: getattr(counts_of(parts, self.graph.t_cost), COUNTED[count][0])
                for name, parts in stage_parts(part.circuit).items()
            }
            cost.draw_legend(canvas, stages, self.style)
        return Picture(canvas, self.caveats(part.circuit, [count]), cost.note(count))

    def _letters(self, circuit: Circuit, *, folded: bool = False) -> Letters:
        return letters_of(self._lettered, circuit, folded=folded)

    def _listed(self, part: Found, depth: int | None) -> tuple[CallList, Letters]:
        listed = list_calls(part.circuit, depth, part.stage)
        letters = self._letters(part.circuit, folded=any(not c.callee for c in listed.calls))
        return letters.reworded(listed), letters

    def caveats(self, circuit: Circuit, counts: Sequence[str]) -> list[str]:
        tally, caveats = circuit.summary.tally, []
        if tally.rotations and "t" in counts:
            caveats.append(MODELLED_NOTE)
        if tally.opaque_calls and self.whole.has_black_box:
            caveats.append("The black box's own gates and work qubits are left out.")
        elif tally.opaque_calls:
            caveats.append("Bloqs with no circuit cost what they declare.")
        return caveats
