"""A bloq's record, opened to some depth and folded: what `circuit` and `graph` both draw."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qualtran import Side

from bloqs.compiler import Circuit
from bloqs.compiler.census import census
from bloqs.engine.gates import X
from bloqs.engine.record import Op, Port, Record, Role
from bloqs.stages.levels import contents
from prfs_qualtran.drawing.folding import WIRE_ENDS, Fold, folded
from prfs_qualtran.drawing.labels import (
    can_open,
    is_source,
    label_of,
    may_load_key,
    notation_of,
    stage_of,
)
from prfs_qualtran.drawing.runs import Bundles, Renumbering, Runs, argument_runs, runs_of, union

_MOST_CALLS = 72
_KEY_NOTE = "The X gates that load constants are left out, since some spell the key."


class Register(NamedTuple):
    """A port with its wires."""

    name: str
    side: Side
    role: Role
    bundles: frozenset[int]

    @property
    def is_leftover(self) -> bool:
        """Whether only an inverse has a use for it, so that its parts are not told apart."""
        return self.role in (Role.JUNK, Role.OUTCOMES)


class Group(NamedTuple):
    """A call that is drawn opened. It begins at the list's call number `start`."""

    start: int
    label: str
    path: tuple[Any, ...]


class Call(NamedTuple):
    """`times` calls of `callee`; with no callee, a fold. It is part of the call `group`."""

    callee: Any
    label: str
    registers: Sequence[Register] = ()
    times: int = 1
    group: Group | None = None
    stage: str | None = None
    # The calls that lead from the root down to this one.
    path: tuple[Any, ...] = ()


class CallList(NamedTuple):
    root: Circuit
    ports: Sequence[Register]
    # The wires of each port, least significant first.
    order: Mapping[str, Runs]
    calls: Sequence[Call]
    bundles: Bundles
    notes: Sequence[str]


def list_calls(root: Circuit, depth: int | None, stage: str | None = None) -> CallList:
    """With no `depth`, goes down to the steps of each generator, and through mere wrappers."""
    if not depth:
        return _Reader(root, depth).read(stage)
    # One layer at a time, so that far too many calls are never read.
    for layers in range(1, depth + 1):
        listed = _Reader(root, layers).read(stage)
        if layers > 1 and sum(call.callee not in WIRE_ENDS for call in listed.calls) > _MOST_CALLS:
            raise ValueError(
                f"depth = {depth} gives {label_of(root)} over {_MOST_CALLS} boxes, too many to "
                f"read: use {layers - 1} or less, or draw one stage"
            )
        if all(len(call.path) < layers for call in listed.calls):
            break
    return listed


_Wired = list[tuple[Port, Runs]]


class _Reader:
    def __init__(self, root: Circuit, depth: int | None) -> None:
        self._root, self._depth = root, depth
        self._calls: list[tuple[Call, _Wired]] = []
        self._wire_count = 0
        self._notes: list[str] = []

    def read(self, stage: str | None) -> CallList:
        root, ports = self._root, _Wired()
        for port in root.ports:
            ports.append((port, [range(self._wire_count, self._wire_count + port.width)]))
            self._wire_count += port.width
        whole = Call(root, label_of(root), stage=stage_of(root, stage))
        if self._depth != 0 and can_open(root, is_root=True):
            final = self._open(whole, [runs for _, runs in ports])
            ports = list(zip(root.ports, final, strict=True))
        else:
            self._calls.append((whole, ports))
        wired = [ports, *(registers for _, registers in self._calls)]
        bundles = Bundles(run for registers in wired for _, runs in registers for run in runs)

        def bundled(registers: _Wired) -> list[Register]:
            return [Register(p.name, p.side, p.role, bundles.of(runs)) for p, runs in registers]

        calls = [call._replace(registers=_outer(bundled(own))) for call, own in self._calls]
        order = {port.name: runs for port, runs in ports}
        return CallList(root, bundled(ports), order, calls, bundles, self._notes)

    def _open(self, caller: Call, arguments: list[Runs]) -> list[Runs]:
        """Adds the calls that `caller` makes, and returns its arguments as they really are.

        A register that it creates may lie on the qubits of one that it consumes.
        """
        record = caller.callee.record()
        own, outer = list(map(runs_of, record.port_wires)), Renumbering(self._wire_count)
        self._wire_count += record.wire_count
        for port, runs, given in zip(record.ports, own, arguments, strict=True):
            if port.side is not Side.RIGHT:
                outer.bind(runs, given)
        ops = record.ops
        for item in folded(self._public_ops(caller.callee, ops)):
            if isinstance(item, Fold):
                fold = Call(None, item.caption, group=caller.group)
                self._calls.append((fold, _touched(item.ops, outer)))
                continue
            label = notation_of(item.callee).label or label_of(item.callee)
            stage, path = stage_of(item.callee, caller.stage), (*caller.path, item.callee)
            call = Call(item.callee, label, (), item.times, caller.group, stage, path)
            ports, local = item.callee.ports, list(argument_runs(item))
            if self._opens(call, record):
                if not call.group and len(ops) > 1:
                    call = call._replace(group=Group(len(self._calls), label, path))
                final = self._open(call, list(map(outer, local)))
                for port, runs, made in zip(ports, local, final, strict=True):
                    if port.side is Side.RIGHT:
                        outer.bind(runs, made)
            else:
                wires = (union(outer(runs)) for runs in local)
                self._calls.append((call, list(zip(ports, wires, strict=True))))
        ends = zip(record.ports, own, arguments, strict=True)
        return [outer(runs) if port.side is Side.RIGHT else given for port, runs, given in ends]

    def _public_ops(self, circuit: Circuit, every: Sequence[Op]) -> Sequence[Op]:
        if not may_load_key(circuit):
            return every
        ops = [op for op in every if op.callee != X]
        if len(ops) < len(every) and _KEY_NOTE not in self._notes:
            self._notes.append(_KEY_NOTE)
        return ops

    def _opens(self, call: Call, caller: Record) -> bool:
        if call.times > 1 or not can_open(call.callee):
            return False
        if self._depth is not None:
            return len(call.path) < self._depth
        names = [[port.name for port in each.ports] for each in (caller, call.callee)]
        is_wrapped = not self._calls and len(caller.ops) == 1 and names[0] == names[1]
        return is_wrapped or (contents(self._root).has_steps and _holds_steps(call.callee))


def _holds_steps(circuit: Circuit) -> bool:
    sources = census(circuit, is_source, lambda callee: not callee.stage)
    return bool(sources) and not is_source(circuit)


def _touched(ops: Sequence[Op], outer: Renumbering) -> _Wired:
    """The registers of a fold: its qubits and its outcomes, by side."""
    found: dict[tuple[Side, bool], set[range]] = {}
    for op in ops:
        for port, runs in zip(op.callee.ports, argument_runs(op), strict=True):
            found.setdefault((port.side, port.role is Role.OUTCOMES), set()).update(runs)
    return [
        (Port("", 0, side, Role.OUTCOMES if bits else Role.UNDECLARED), union(outer(union(runs))))
        for (side, bits), runs in found.items()
    ]


def _outer(registers: list[Register]) -> list[Register]:
    """A fold, or a ripple of gates, also reads wires that it creates or consumes itself."""
    consumed, created = (
        frozenset().union(*(register.bundles for register in registers if register.side is side))
        for side in (Side.LEFT, Side.RIGHT)
    )
    inner = {Side.THRU: consumed | created, Side.LEFT: created, Side.RIGHT: consumed}
    return [r._replace(bundles=r.bundles - inner[r.side]) for r in registers]
