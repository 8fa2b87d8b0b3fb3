"""Circuits that do the work of another with other gates."""

from collections.abc import Mapping, Sequence
from typing import Any

from qualtran import Side

from bloqs.compiler.circuit import Circuit, LibraryCircuit, unwrap
from bloqs.engine.masks import Scattered, mask_of
from bloqs.engine.record import Node, Op, Port, Record, Role, Wires, spine
from bloqs.engine.verifier import verified


def _of_original(name: str) -> Any:
    return property(lambda self: getattr(self.original, name))


class Rewriting(LibraryCircuit):
    """Has the label and the attributes of `original`."""

    original: Circuit

    stage = _of_original("stage")
    part_names = _of_original("part_names")
    per_level = _of_original("per_level")
    is_cell = _of_original("is_cell")
    controls = _of_original("controls")
    spells_table = _of_original("spells_table")
    notation = _of_original("notation")
    held_bytes = _of_original("held_bytes")
    declared_action = _of_original("declared_action")

    @property
    def rewrites(self) -> Circuit:
        return self.original

    @property
    def symbolic(self) -> bool:
        return False

    def rewritten(self) -> Record:
        raise NotImplementedError

    def written_record(self) -> Record:
        return checked(self.rewritten(), self)

    def inputs(self) -> Mapping[str, int]:
        return {port.name: port.width for port in self.ports if port.side & Side.LEFT}

    def consumed(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.ports if port.side is Side.LEFT)

    def __getattr__(self, name: str) -> Any:
        # A failure in one of its own attributes must not be answered with the original's.
        if name.startswith("_") or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        return getattr(self.original, name)

    def __str__(self) -> str:
        return str(self.original)


def checked(record: Record, owner: Circuit) -> Record:
    """Verifies at once what was made of a user's circuit.

    Ours are too many for that, and are verified when their gates are linked or decomposed.
    """
    is_ours = isinstance(core := unwrap(owner)[0], LibraryCircuit) and core.as_bloq() is core
    return record if is_ours else verified(record, owner)


class Names:
    """Hands out wires that a record does not use yet."""

    def __init__(self, used: int) -> None:
        self.count = used

    def take(self, width: int) -> range:
        self.count += width
        return range(self.count - width, self.count)


def calling(op: Op, callee: Any, names: Names) -> Op:
    """`op` with a callee whose registers are the same, but for those that it leaves over."""
    given = {port[:3]: wires for port, wires in op.registers()}
    # A value form creates as `out` what was XORed into `target`.
    for port, wires in op.registers():
        if port.name == "target":
            given.setdefault(("out", port.width, Side.RIGHT), wires)
    arguments = (given.get(port[:3]) or names.take(port.width) for port in callee.ports)
    return op._replace(callee=callee, arguments=tuple(arguments))


def junk_of(callee: Any) -> int:
    return sum(port.width for port in callee.ports if port.is_leftover and port.role is Role.JUNK)


def unused_name(name: str, ports: Sequence[Port]) -> str:
    while any(port.name == name for port in ports):
        name += "_"
    return name


def with_leftovers(registers: Mapping[Port, Wires], nodes: Sequence[Node], names: Names) -> Record:
    """A record of these calls. What they leave outside `registers` is its outcomes and its junk."""
    own = {port: wires for port, wires in registers.items() if not port.is_leftover}
    live = outcomes = 0
    for port, wires in own.items():
        live |= mask_of(wires) if port.side is not Side.RIGHT else 0
    for op in spine(nodes):
        if isinstance(op, Op):
            ends = [(p, mask_of(wires)) for p, wires in op.registers() if p.side is not Side.THRU]
            for port, mask in ends:
                live &= ~mask if port.side is Side.LEFT else -1
            for port, mask in ends:
                live |= mask if port.side is Side.RIGHT else 0
                outcomes |= mask if port.role is Role.OUTCOMES else 0
    for port, wires in own.items():
        live &= ~mask_of(wires) if port.side is not Side.LEFT else -1
    for role, mask in ((Role.OUTCOMES, live & outcomes), (Role.JUNK, live & ~outcomes)):
        if mask:
            name = unused_name(role.name.lower(), list(own))
            # Junk that has not changed keeps its order, since a caller may undo it by hand.
            same = (w for p, w in registers.items() if p.role is role and mask_of(w) == mask)
            own[Port(name, mask.bit_count(), Side.RIGHT, role)] = next(same, Scattered(mask))
    return Record(tuple(own), tuple(own.values()), nodes, names.count)
