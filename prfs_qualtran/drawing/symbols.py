"""One column of a circuit diagram: a call as boxes and controls, or a fold."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, groupby, pairwise
from typing import NamedTuple

from qualtran import Side

from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import CCX, CX, CZ, CZ_IF, ERASE, Gate
from bloqs.stages.base import Keyed
from bloqs.stages.rotations import ValueGate
from bloqs.stages.steps import Source
from prfs_qualtran.drawing.call_list import Call, Register
from prfs_qualtran.drawing.labels import colour_stage, label_of, notation_of
from prfs_qualtran.drawing.runs import Bundles
from prfs_qualtran.drawing.wiring import Wire, controls_and_targets

# A meter is marked with its basis.
_BESIDE_DOTS = {"CSwap": "Swap", "Z if": "Z", "MeasureX": "X"}


class Mark(NamedTuple):
    """A register's name or value, at the edge of a box, for the tracks from `top` to `bottom`."""

    top: int
    bottom: int
    text: str
    is_formula: bool


class Box(NamedTuple):
    """It covers the tracks from `top` to `bottom`."""

    top: int
    bottom: int
    label: str
    entering: Sequence[Mark]
    leaving: Sequence[Mark]


class Symbol:
    """A call or a fold, on the wires that cross its column.

    Attributes:
        dots: The tracks of its controls, each with a count if it uses only a part of the wire.
        rings: The same for the targets of a NOT.
        gaps: For a fold, the tracks whose wires break off for three dots.
        caption: What stands under it.
    """

    def __init__(
        self,
        call: Call,
        wires: Sequence[Wire],
        bundles: Bundles,
        passed: Mapping[str, str],
        changed: Mapping[str, tuple[str, str]],
    ) -> None:
        """`passed` are the values of its registers, and `changed` those before and after it."""
        self.callee, self.path, self.is_meter = call.callee, call.path, call.callee == ERASE
        self.stage = colour_stage(call.callee, call.stage)
        self._wires, self._bundles, self._passed, self._changed = wires, bundles, passed, changed
        self.dots: dict[int, str] = {}
        self.rings: dict[int, str] = {}
        self.boxes: list[Box] = []
        self.gaps = [] if call.callee else [wire.track for wire in wires]
        self.caption = f"×{call.times:,}" * (call.times > 1) if call.callee else call.label
        if not call.callee:
            return
        controls, targets = controls_and_targets(call)
        dots, rest = (self._tracks(registers) for registers in (controls, targets))
        if dots.keys() & rest.keys():
            self.boxes = self._boxed(call.registers, call.label)
            return
        self.dots = dots
        if call.callee in (CX, CCX):
            self.rings = rest
        elif call.callee in (CZ, CZ_IF):
            self.dots |= rest
        else:
            self.boxes = self._boxed(targets, _label_beside_dots(call, bool(controls)))

    @property
    def joins(self) -> list[tuple[int, int, bool]]:
        """The vertical lines between its parts: two tracks, and whether outcomes run between."""
        bits = {wire.track for wire in self._wires if wire.is_classical} & self.dots.keys()
        gaps = ((a, b) for a, b in pairwise(self.tracks) if not self.box_at(a + 0.5) and a < b)
        return [(a, b, a in bits or b in bits) for a, b in gaps]

    @property
    def tracks(self) -> list[int]:
        """Those of its dots and rings, and the first and last of each box, from the top down."""
        edges = (track for box in self.boxes for track in (box.top, box.bottom))
        return sorted([*self.dots, *self.rings, *edges])

    @property
    def bottom(self) -> int:
        return max(self.tracks + self.gaps, default=0)

    def box_at(self, track: float) -> Box | None:
        return next((box for box in self.boxes if box.top <= track <= box.bottom), None)

    def _tracks(self, registers: Sequence[Register]) -> dict[int, str]:
        """Where the registers lie, with a count for each wire that is used only in part."""
        used = frozenset().union(*(register.bundles for register in registers))
        return {
            wire.track: f"({self._bundles.width(part):,})"
            if not self.caption and part != wire.bundles
            else ""
            for wire in self._wires
            if (part := wire.bundles & used)
        }

    def _boxed(self, registers: Sequence[Register], label: str) -> list[Box]:
        """One box for each stretch of tracks with no other wire between. One has the label."""
        used = self._tracks(registers)
        crossing = sorted(wire.track for wire in self._wires)
        stretches = [
            list(tracks) for inside, tracks in groupby(crossing, used.__contains__) if inside
        ]
        stretches = [[track] for track in sorted(used)] if self.is_meter else stretches or [[0]]
        qubit = self._tracks([register for register in registers if register.name == "qubit"])
        main = max(stretches, key=lambda tracks: (not qubit.keys().isdisjoint(tracks), len(tracks)))
        is_gate = isinstance(unwrap(self.callee)[0], Gate)
        return [
            Box(
                tracks[0],
                tracks[-1],
                label if tracks is main or is_gate else "",
                *self._marks(registers, tracks, tracks is main),
            )
            for tracks in stretches
        ]

    def _marks(
        self, registers: Sequence[Register], tracks: list[int], is_main: bool
    ) -> tuple[list[Mark], list[Mark]]:
        """For the left edge and for the right. Neighbours with the same text share one mark."""
        inner = unwrap(self.callee)[0]
        # The registers of a stage are plain from its wires, as in the paper.
        plain = is_main and (isinstance(inner, Keyed | Source | ValueGate) or len(registers) == 1)
        inputs = [wire.track for wire in self._wires if wire.port and wire.port.name == "x"]
        left: dict[int, list[str]] = {}
        right: dict[int, list[str]] = {}
        for register in registers:
            obvious = isinstance(inner, Gate) or (plain and register.side is Side.THRU)
            name = "" if obvious else self._passed.get(register.name, register.name)
            texts = ("", name) if register.side is Side.RIGHT else (name, "")
            texts = self._changed.get(register.name, texts)
            for track, part in self._tracks([register]).items():
                # The input x is no part of the value, though it may share its register.
                is_input = register.name in self._passed and track in inputs
                for edge, text in zip((left, right), ("x", "") if is_input else texts, strict=True):
                    counted = (edge is right) == (register.side is Side.RIGHT)
                    if text := f"{text} {part * counted}".strip():
                        edge.setdefault(track, []).append(text)
        formulas = {*self._passed.values(), *chain(*self._changed.values())}

        def merged(edge: dict[int, list[str]]) -> list[Mark]:
            marks = []
            for text, same in groupby(tracks, lambda track: ", ".join(edge.get(track, ()))):
                alike = list(same)
                # A count is that of one wire.
                spans = (
                    [[at] for at in alike]
                    if text.endswith(")") and text not in formulas
                    else [alike]
                )
                is_formula = text in formulas or len(text) == 1
                marks += [Mark(span[0], span[-1], text, is_formula) for span in spans if text]
            return marks

        return merged(left), merged(right)


def _label_beside_dots(call: Call, has_dots: bool) -> str:
    inner, inverted, controls = unwrap(call.callee)
    if isinstance(inner, Gate):
        return _BESIDE_DOTS.get(call.label, call.label)
    if controls and not has_dots:
        return call.label
    if controls or (inverted and notation_of(inner).label):
        return (notation_of(inner).label or label_of(inner)) + "†" * inverted
    return re.sub(r"^C\[(.*?)\]", r"\1", call.label) if has_dots else call.label
