"""All that a circuit diagram shows, by column and track. It has no lengths yet."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from qualtran import Side

from bloqs.compiler.circuit import unwrap
from prfs_qualtran.drawing.call_list import CallList, Group, Register
from prfs_qualtran.drawing.labels import notation_of
from prfs_qualtran.drawing.letters import Letters
from prfs_qualtran.drawing.runs import union
from prfs_qualtran.drawing.symbols import Symbol
from prfs_qualtran.drawing.wiring import End, Wire, wires_of
from prfs_qualtran.subjects import examine

ZERO = "|0⟩"
_KETS = {End.ZERO: ZERO, End.ONE: "|1⟩"}


class Brace(NamedTuple):
    """One ket for the tracks from `top` to `bottom`."""

    top: int
    bottom: int
    ket: str
    side: Side


class Schematic:
    def __init__(self, listed: CallList, letters: Letters) -> None:
        self._listed, self._letters = listed, letters
        self.in_letters = bool(letters.values)
        self._notation, self._kets = notation_of(listed.root), _kets_of(listed)
        self.calls, self.wires = wires_of(listed)
        self.bottom = max((wire.track for wire in self.wires), default=0)
        for wire in self.wires:
            self._name(wire)
        self.symbols = []
        for column, (call, changed) in enumerate(zip(self.calls, self._values(), strict=True)):
            here = [wire for wire in self.wires if wire.first <= column <= wire.last]
            self.symbols.append(Symbol(call, here, listed.bundles, self._notation.passes, changed))

    @property
    def groups(self) -> Iterator[tuple[Group, list[int]]]:
        """Each opened call, with its columns."""
        for group, columns in groupby(range(len(self.calls)), lambda at: self.calls[at].group):
            if group:
                yield group, list(columns)

    @property
    def braces(self) -> Iterator[Brace]:
        for name, (entering, leaving) in self._kets.items():
            if len(tracks := self._tracks_of(name)) > 1:
                if entering != ZERO:
                    yield Brace(min(tracks), max(tracks), entering, Side.LEFT)
                yield Brace(min(tracks), max(tracks), leaving, Side.RIGHT)

    def _tracks_of(self, name: str) -> list[int]:
        return [wire.track for wire in self.wires if wire.port and wire.port.name == name]

    def _name(self, wire: Wire) -> None:
        port, wire.width = wire.port, self._width(wire)
        wire.name = self.part_name(wire, port) if port else ""
        wire.ket, wire.last_ket = _KETS.get(wire.begins, ""), _KETS.get(wire.ends, "")
        ports = [p for p in self._listed.ports if p.side & Side.RIGHT and p.bundles & wire.bundles]
        if port and port.name in self._kets:
            entering, leaving = self._kets[port.name]
            if len(self._tracks_of(port.name)) == 1:
                wire.name, wire.ket, wire.last_ket = "", entering, leaving
            elif entering == ZERO:
                wire.ket = ZERO
            else:
                wire.name = wire.name.replace(port.name, entering.strip("|⟩"))
        elif (
            wire.ends is End.PORT
            and ports[0].name in self._kets
            and ports[0].bundles == wire.bundles
        ):
            wire.last_ket = self._kets[ports[0].name][1]
        elif wire.ends in (End.PORT, End.LEFT_OVER):
            wire.last_name = ", ".join(self.part_name(wire, port) for port in ports)

    def name_style(self, wire: Wire) -> tuple[bool, bool]:
        """Whether its name is small, since a ket says more, and whether it is a formula."""
        has_ket = bool(wire.ket) or any(b.top <= wire.track <= b.bottom for b in self.braces)
        return has_ket, self.in_letters or wire.name.find("[") == 1

    def _width(self, wire: Wire) -> str:
        measure, port = self._listed.bundles.width, wire.port
        width = measure(wire.bundles)
        if port:
            formula = self._letters.part(width, port.name, measure(port.bundles))
        else:
            formula = "" if wire.begins is End.ONE else self._letters.formula(width)
        return formula or (f"{width:,}" if width > 1 else "")

    def part_name(self, wire: Wire, port: Register) -> str:
        """Such as `state[2…30]`. Index 0 is the most significant qubit."""
        bundles, part = self._listed.bundles, wire.bundles & port.bundles
        if part == port.bundles or port.is_leftover:
            return port.name
        places, below = [], 0
        for run in self._listed.order[port.name]:
            shift, below = below - run.start, below + len(run)
            shown = map(bundles.wires, bundles.of([run]) & part)
            places += [range(wires.start + shift, wires.stop + shift) for wires in shown]
        runs = union(places)
        if len(runs) > 1:
            return f"{bundles.width(part):,} of {port.name}"
        first, last = below - runs[0].stop, below - 1 - runs[0].start
        index = str(first) if first == last else f"{first}…{last}"
        if self._letters.formula(below, port.name) == self._letters.length:
            index = self._letters.positions(index)
        return f"{port.name}[{index}]"

    def _values(self) -> Iterator[dict[str, tuple[str, str]]]:
        """For each column: if it makes a named value or clears it, the before and the after."""
        held: dict[frozenset[int], object] = {}
        for call in self.calls:
            gives = notation_of(unwrap(call.callee)[0]).gives
            value, changes = gives.format_map({"argument": "·", **self._notation.passes}), {}
            for name, side, _, bundles in call.registers if gives else ():
                kets = {wire.ket for wire in self.wires if wire.bundles & bundles}
                if name == "out":
                    changes[name] = ("", value) if side is Side.RIGHT else (value, "")
                elif name == "target" and kets == {ZERO} and bundles not in held:
                    held[bundles], changes[name] = call.callee, ("0", value)
                elif name == "target" and held.get(bundles) == call.callee:
                    del held[bundles]
                    changes[name] = value, "0"
            yield changes


def _kets_of(listed: CallList) -> Mapping[str, tuple[str, str]]:
    root, kets = examine(listed.root), notation_of(listed.root).kets
    if kets or not root.is_generator:
        return kets
    state = "|ψ_x⟩" if root.generator.m else "|ψ⟩"
    if root.construction and root.construction.scrambles:
        return {"x": ("|x⟩", "|x⟩"), "state": ("|φ⟩", "U_x|φ⟩" if root.generator.m else "U|φ⟩")}
    return {"x": ("|x⟩", "|x⟩"), "state": (ZERO, state), "failed": (ZERO, "|failed⟩")}
