"""A bloq's record, opened to some depth and folded: what `circuit` and `graph` both draw."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qualtran import Side

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import ALLOC, FREE, X
from bloqs.engine.record import Op, Port, Record
from bloqs.stages.base import Generator
from prfs_qualtran.drawing.folding import Fold, folded
from prfs_qualtran.drawing.labels import can_open, label_of, may_load_key, notation_of, stage_of
from prfs_qualtran.drawing.runs import Bundles, Renumbering, Runs, argument_runs, port_runs, union

_MOST_CALLS = 72
_KEY_NOTE = "The X gates that load constants are left out, since some spell the key."


class Register(NamedTuple):
    """A port with its wires."""

    name: str
    side: Side
    bundles: frozenset[int]


class Group(NamedTuple):
    """A call that is drawn opened. It begins at the list's call number `start`."""

    start: int
    label: str
    callee: Any


class Call(NamedTuple):
    """`times` calls of `callee`; with no callee, a fold. It is part of the call `group`."""

    callee: Any
    label: str
    registers: Sequence[Register]
    times: int = 1
    group: Group | None = None
    stage: str | None = None


class CallList(NamedTuple):
    root: Circuit
    ports: Sequence[Register]
    # The wires of each port, least significant first.
    order: Mapping[str, Runs]
    calls: Sequence[Call]
    bundles: Bundles
    notes: Sequence[str]


class _TooLarge(Exception):
    pass


def list_calls(root: Circuit, depth: int | None, stage: str | None = None) -> CallList:
    """With no `depth`, goes down to the stages of a generator, and through mere wrappers."""
    try:
        return _Reader(depth).read(root, stage)
    except _TooLarge:
        assert depth is not None
    deepest = 1
    while _fits(root, deepest + 1):
        deepest += 1
    raise ValueError(
        f"depth = {depth} gives {label_of(root)} over {_MOST_CALLS} boxes, too many to read: "
        f"use {deepest} or less, or draw one stage"
    )


def _fits(root: Circuit, depth: int) -> bool:
    try:
        _Reader(depth).read(root, None)
    except _TooLarge:
        return False
    return True


class _Wired(NamedTuple):
    name: str
    side: Side
    runs: Runs


class _Reader:
    def __init__(self, depth: int | None) -> None:
        self._depth = depth
        self._calls: list[tuple[Call, list[_Wired]]] = []
        self._wire_count = self._drawn = 0
        self._notes: list[str] = []

    def read(self, root: Circuit, stage: str | None) -> CallList:
        ports = []
        for name, width, side, _ in root.summary.ports:
            ports.append(_Wired(name, side, [range(self._wire_count, self._wire_count + width)]))
            self._wire_count += width
        whole = Call(root, label_of(root), (), stage=stage_of(root, stage))
        if self._depth != 0 and can_open(root, is_root=True):
            final = self._open(whole, [port.runs for port in ports], 1)
            ports = [port._replace(runs=runs) for port, runs in zip(ports, final, strict=True)]
        else:
            self._calls.append((whole, ports))
        wired = [ports, *(registers for _, registers in self._calls)]
        bundles = Bundles(run for registers in wired for each in registers for run in each.runs)

        def bundled(registers: list[_Wired]) -> list[Register]:
            return [Register(name, side, bundles.of(runs)) for name, side, runs in registers]

        calls = []
        for call, registers in self._calls:
            found = _seen_from_outside(bundled(registers))
            calls.append(call._replace(registers=[r for r in found if r.bundles or call.callee]))
        order = {port.name: port.runs for port in ports}
        return CallList(root, bundled(ports), order, calls, bundles, self._notes)

    def _open(self, caller: Call, arguments: list[Runs], level: int) -> list[Runs]:
        """Adds the calls that `caller` makes, and returns its arguments as they really are.

        A register that it creates may lie on the qubits of one that it consumes.
        """
        record = caller.callee.record()
        own, outer = port_runs(record), Renumbering(self._wire_count)
        self._wire_count += record.wire_count
        outer.bind(_pairs(record.ports, own, arguments, (Side.LEFT, Side.THRU)))
        ops = record.ops
        for item in folded(self._public_ops(caller.callee, ops)):
            if isinstance(item, Fold):
                fold = Call(None, item.caption, (), group=caller.group)
                self._add(fold, _touched(item.ops, outer))
                continue
            label = notation_of(item.callee).label or label_of(item.callee)
            stage = stage_of(item.callee, caller.stage)
            call = Call(item.callee, label, (), item.times, caller.group, stage)
            ports, local = item.callee.summary.ports, list(argument_runs(item))
            if self._opens(item, level, record):
                if not call.group and len(ops) > 1:
                    call = call._replace(group=Group(len(self._calls), label, item.callee))
                final = self._open(call, list(map(outer, local)), level + 1)
                outer.bind(_pairs(ports, local, final, (Side.RIGHT,)))
            else:
                pairs = zip(ports, map(outer, local), strict=True)
                self._add(call, [_Wired(p.name, p.side, union(runs)) for p, runs in pairs])
        ends = zip(record.ports, own, arguments, strict=True)
        return [outer(runs) if port.side is Side.RIGHT else given for port, runs, given in ends]

    def _add(self, call: Call, registers: list[_Wired]) -> None:
        self._calls.append((call, registers))
        self._drawn += call.callee not in (ALLOC, FREE)
        if self._depth and self._drawn > _MOST_CALLS:
            raise _TooLarge

    def _public_ops(self, circuit: Circuit, every: Sequence[Op]) -> Sequence[Op]:
        if not may_load_key(circuit):
            return every
        ops = [op for op in every if op.callee != X]
        if len(ops) < len(every) and _KEY_NOTE not in self._notes:
            self._notes.append(_KEY_NOTE)
        return ops

    def _opens(self, op: Op, level: int, caller: Record) -> bool:
        if op.times > 1 or not can_open(op.callee):
            return False
        if self._depth is not None:
            return level < self._depth
        wrapped = (
            len(caller.nodes) == 1
            and isinstance(caller.nodes[0], Op)
            and _names(op.callee.summary.ports) == _names(caller.ports)
        )
        return (wrapped and not self._calls) or isinstance(unwrap(op.callee)[0], Generator)


def _names(ports: Iterable[Port]) -> list[str]:
    return [port.name for port in ports]


def _pairs(
    ports: Sequence[Port], own: list[Runs], whole: list[Runs], sides: tuple[Side, ...]
) -> Iterator[tuple[Runs, Runs]]:
    return ((a, b) for port, a, b in zip(ports, own, whole, strict=True) if port.side in sides)


def _touched(ops: Sequence[Op], outer: Renumbering) -> list[_Wired]:
    by_side: dict[Side, set[range]] = {Side.THRU: set(), Side.LEFT: set(), Side.RIGHT: set()}
    for op in ops:
        for port, runs in zip(op.callee.summary.ports, argument_runs(op), strict=True):
            by_side[port.side].update(runs)
    return [_Wired("", side, union(outer(union(runs)))) for side, runs in by_side.items()]


def _seen_from_outside(registers: list[Register]) -> list[Register]:
    """A fold, or a ripple of gates, also reads wires that it creates or consumes itself."""
    consumed, created = (
        frozenset().union(*(register.bundles for register in registers if register.side is side))
        for side in (Side.LEFT, Side.RIGHT)
    )
    inner = {Side.THRU: consumed | created, Side.LEFT: created, Side.RIGHT: consumed}
    return [r._replace(bundles=r.bundles - inner[r.side]) for r in registers]
