"""Sorts the qubits of a call list into the horizontal wires of a circuit diagram."""

import re
from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import accumulate, groupby

from attrs import define, field
from qualtran import Side

from bloqs.compiler.circuit import control_values, unwrap
from bloqs.engine.gates import ALLOC, CSWAP, FORGET, FREE, Gate, X
from bloqs.engine.record import Role
from bloqs.stages.base import Generator
from prfs_qualtran.drawing.call_list import Call, CallList, Register
from prfs_qualtran.drawing.folding import WIRE_ENDS
from prfs_qualtran.drawing.labels import notation_of

_MOST_TRACKS, _MOST_PARTS = 22, 8
# The search for a better order grows as the fourth power of this.
_MOST_REORDERED = 12


class End(Enum):
    """How a wire begins or ends."""

    PORT = "at the edge of the picture"
    ZERO = "in |0>"
    ONE = "in |1>"
    CALL = "at the call that creates or consumes it"
    LEFT_OVER = "unused until an inverse runs"
    FORGOTTEN = "where outcomes are given up"


@define(eq=False)
class Wire:
    """Qubits or outcomes drawn as one line, from the column `first` to the column `last`."""

    bundles: frozenset[int]
    begins: End
    is_classical: bool
    ends: End = End.LEFT_OVER
    columns: list[int] = field(factory=list)
    port: Register | None = None
    track: int = 0
    first: int = 0
    last: int = 0
    # At each end it has the name of its register, a ket, both or neither.
    name: str = ""
    ket: str = ""
    last_name: str = ""
    last_ket: str = ""
    width: str = ""


# Tracks that stay together, each a list of wires.
_Block = list[list[Wire]]


def controls_and_targets(call: Call) -> tuple[Sequence[Register], Sequence[Register]]:
    """The registers that are drawn as dots, and the others."""
    inner, values, registers = unwrap(call.callee)[0], control_values(call.callee), call.registers
    if isinstance(inner, Gate):
        if registers[-1].role is Role.OUTCOMES:
            return registers[-1:], registers[:-1]
        controls = 1 if inner == CSWAP else -1
    elif not all(values):
        # A dot would stand for a 1. The label gives the values.
        controls = 0
    else:
        ports = call.callee.ports
        controls = [*accumulate((port.width for port in ports), initial=0)].index(len(values))
        controls += len(ports) > controls + 1 and ports[controls].name in inner.controls
    return registers[:controls], registers[controls:]


def wires_of(listed: CallList) -> tuple[list[Call], list[Wire]]:
    """The calls that take a column, and the wires, each on its track."""
    listed, ones = _without_flips(listed)
    columns = [call for call in listed.calls if call.callee not in WIRE_ENDS]
    for split in (True, False):
        wires = _followed(listed, list(_rows(listed, columns, ones, split)), len(columns))
        for wire in wires:
            if wire.bundles <= ones:
                wire.begins = wire.ends = End.ONE
        _assign_tracks(wires, listed, columns)
        if all(wire.track < _MOST_TRACKS for wire in wires):
            break
    return columns, wires


def _without_flips(listed: CallList) -> tuple[CallList, set[int]]:
    """A work qubit that is flipped first and last is drawn as |1>. Also returns those qubits."""
    calls, ones, dropped = listed.calls, set(), set()
    flips = (call for call in calls if call.callee == X and call.times == 1)
    for bundle in {bundle for call in flips for bundle in call.registers[0].bundles}:
        uses = [
            (index, _use(call, register))
            for index, call in enumerate(calls)
            for register in call.registers
            if bundle in register.bundles
        ]
        history = "".join(use for _, use in uses)
        if re.fullmatch(r"(<XX*u[uX]*X>)+", history):
            ones.add(bundle)
            dropped |= {uses[flip.start()][0] for flip in re.finditer("(?<=<)X|X(?=>)", history)}
    kept = [call for index, call in enumerate(calls) if index not in dropped]
    return listed._replace(calls=kept), ones


def _use(call: Call, register: Register) -> str:
    """One letter: allocated, freed, flipped, used, or else created or consumed."""
    if call.callee in (ALLOC, FREE):
        return "<" if call.callee == ALLOC else ">"
    if call.callee == X and call.times == 1:
        return "X"
    return "u" if register.side is Side.THRU else "?"


def _rows(
    listed: CallList, columns: Sequence[Call], ones: set[int], split: bool
) -> Iterator[frozenset[int]]:
    """Each register, whole or in the parts that the drawn calls treat differently."""
    drawn = [call.registers for call in columns if call.callee]
    outputs = [port for port in listed.ports if port.side is Side.RIGHT and not port.is_leftover]
    uses = [register.bundles for registers in [*drawn, outputs] for register in registers]
    entering = [port for port in listed.ports if port.side & Side.LEFT]
    created = [r for call in listed.calls for r in call.registers if r.side is Side.RIGHT]
    seen: set[int] = set()
    for register in [*entering, *created]:
        whole = register.bundles - seen
        seen |= whole
        yield from (frozenset([bundle]) for bundle in sorted(whole & ones))
        whole -= ones
        parts: dict[tuple[bool, ...], set[int]] = {}
        for bundle in whole:
            parts.setdefault(tuple(bundle in use for use in uses), set()).add(bundle)
        shared = any(sum(not whole.isdisjoint(r.bundles) for r in call) > 1 for call in drawn)
        few = 4 if any(port.bundles == whole for port in outputs) else 2
        scattered = len(parts) > _MOST_PARTS and any(
            max(part) - min(part) >= len(part) for part in parts.values()
        )
        worth_it = (register in entering or shared or len(parts) <= few) and not scattered
        if split and worth_it and not register.is_leftover:
            yield from sorted(map(frozenset, parts.values()), key=max, reverse=True)
        elif whole:
            yield whole


def _followed(listed: CallList, rows: list[frozenset[int]], columns: int) -> list[Wire]:
    """One wire for each life of each row."""
    row_of = {bundle: row for row in rows for bundle in row}
    wires: list[Wire] = []
    current: dict[frozenset[int], Wire] = {}
    live: set[int] = set()

    def rows_in(register: Register) -> list[frozenset[int]]:
        return sorted({row_of[b] for b in register.bundles if b in row_of}, key=max, reverse=True)

    def begin(row: frozenset[int], how: End, register: Register) -> None:
        port = register if how is End.PORT else None
        current[row] = Wire(row, how, register.role is Role.OUTCOMES, port=port)
        wires.append(current[row])

    for port in listed.ports:
        if port.side & Side.LEFT:
            live |= port.bundles
            for row in rows_in(port):
                begin(row, End.PORT, port)
    column = 0
    for call in listed.calls:
        end = {ALLOC: End.ZERO, FREE: End.ZERO, FORGET: End.FORGOTTEN}.get(call.callee, End.CALL)
        for register in call.registers:
            if register.side is Side.LEFT:
                live -= register.bundles
            else:
                live |= register.bundles
            for row in rows_in(register):
                if row not in current:
                    begin(row, end, register)
                if end is End.CALL:
                    current[row].columns.append(column)
                if register.side is Side.LEFT and live.isdisjoint(row):
                    current.pop(row).ends = end
        column += end is End.CALL
    for port in listed.ports:
        if port.side is Side.THRU or (port.side is Side.RIGHT and not port.is_leftover):
            for row in current.keys() & rows_in(port):
                current[row].ends = End.PORT
    kept = [wire for wire in wires if wire.columns or End.PORT in (wire.begins, wire.ends)]
    for wire in kept:
        used = wire.columns or [0 if wire.port else max(0, columns - 1)]
        wire.first = 0 if wire.begins is End.PORT else used[0]
        wire.last = max(0, columns - 1) if wire.ends is End.PORT else used[-1]
    return kept


def _assign_tracks(wires: list[Wire], listed: CallList, columns: Sequence[Call]) -> None:
    """The ports keep their order, and the parts of each stay side by side."""
    ports = {port.name: [[w] for w in wires if w.port == port] for port in listed.ports}
    made = [wire for wire in wires if not wire.port]
    kets = notation_of(listed.root).kets
    # As in the paper: the result is on the last wire, under the work qubits.
    outs = [port.bundles for port in listed.ports if port.name == "out" and "out" in kets]
    ports["out"] = ports.get("out", []) + [[w] for w in made if any(w.bundles & o for o in outs)]
    work = [[track] for track in _shared_tracks([w for w in made if [w] not in ports["out"]])]
    if isinstance(unwrap(listed.root)[0], Generator):
        # As in the paper: the last qubit of the state on top, and x below the first.
        state, x = ports.pop("state")[::-1], ports.pop("x", [])
        blocks = [*ports.values(), state, x, *work]
    else:
        blocks = [block for block in ports.values() if block]
        place = len(blocks) - ("target" in kets or "out" in kets)
        blocks = _with_whole_boxes(blocks, work, columns, place)
    for index, track in enumerate(track for block in blocks for track in block):
        for wire in track:
            wire.track = index


def _with_whole_boxes(
    ports: list[_Block], work: list[_Block], columns: Sequence[Call], usual: int
) -> list[_Block]:
    """Puts work wires after `usual` ports, or elsewhere if that keeps more boxes in one piece."""
    wires = [wire for block in ports + work for track in block for wire in track]
    # For each box, the wires that cross its column and whether it covers them.
    boxes = []
    for column, call in enumerate(columns):
        if call.callee:
            used = frozenset().union(*(r.bundles for r in controls_and_targets(call)[1]))
            crossing = (wire for wire in wires if wire.first <= column <= wire.last)
            boxes.append({wire: not used.isdisjoint(wire.bundles) for wire in crossing})

    def pieces(blocks: list[_Block]) -> int:
        order = [wire for block in blocks for track in block for wire in track]
        covered = (groupby(box[wire] for wire in order if wire in box) for box in boxes)
        return sum(inside for stretches in covered for inside, _ in stretches)

    def moves(blocks: list[_Block]) -> Iterator[list[_Block]]:
        for moved in work:
            rest = [block for block in blocks if block is not moved]
            for place in range(len(rest), 0, -1):
                yield [*rest[:place], moved, *rest[place:]]

    places = [usual, *range(len(ports), 0, -1)] if work else [usual]
    best = min((ports[:at] + work + ports[at:] for at in places), key=pieces)
    while len(best) <= _MOST_REORDERED and pieces(best) > len(boxes):
        if (better := min([best, *moves(best)], key=pieces)) is best:
            break
        best = better
    return best


def _shared_tracks(wires: list[Wire]) -> list[list[Wire]]:
    """Wires that never meet share a track. The longest come last."""
    tracks: list[list[Wire]] = []
    for wire in sorted(
        wires, key=lambda wire: (wire.last - wire.first, wire.begins is not End.ONE)
    ):
        for track in tracks:
            if all(other.last < wire.first or wire.last < other.first for other in track):
                track.append(wire)
                break
        else:
            tracks.append([wire])
    return tracks
