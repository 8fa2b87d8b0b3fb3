"""Undoes work early, so that its qubits are free for what comes after."""

from collections.abc import Sequence

from attrs import frozen
from qualtran import Side

from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.circuit import Circuit
from bloqs.compiler.planner.blocks import Block, analyse, keeps
from bloqs.compiler.planner.rewriting import Names, Rewriting, checked, with_leftovers
from bloqs.engine.gates import CX
from bloqs.engine.masks import mask_of
from bloqs.engine.record import Action, Node, Op, Pair, Record, Role, Wires


@frozen(cache_hash=True)
class Cleaned(Rewriting):
    """Runs `original`, copies its results and undoes it. Only what it consumed is left as junk."""

    original: Circuit

    def rewritten(self) -> Record:
        entering = [port for port in self.original.ports if port.side & Side.LEFT]
        return self.record_from(self.define, entering)

    def define(self, c: Builder, /, **given: Wires) -> Outputs:
        with c.within(lambda: c.call(self.original, **given)) as results:
            copies: Outputs = {}
            for port in self.original.ports:
                if port.side is Side.RIGHT and not port.is_leftover:
                    copies[port.name] = c.allocate(port.width)
                    c.each(CX, results[port.name], copies[port.name])
        return copies


def can_clean(circuit: Circuit) -> bool:
    """Whether copies of the registers that it creates are all that it does."""
    passed = (port for port in circuit.ports if port.side is Side.THRU)
    has_outcomes = any(port.role is Role.OUTCOMES for port in circuit.ports)
    return (
        circuit.as_bloq() is circuit
        and circuit.summary.action is Action.CLASSICAL
        and not has_outcomes
        and all(keeps(circuit, port) for port in passed)
    )


def with_cheap_calls_undone(record: Record, owner: Circuit) -> Record:
    """Undoes a call once its one reader has run, at a Toffoli or less for each qubit freed."""
    blocks, results = analyse(record).blocks, 0
    for port, wires in record.registers():
        results |= 0 if port.is_leftover else mask_of(wires)
    lent: dict[int, list[Node]] = {}
    moved: set[int] = set()
    for index in reversed(range(len(blocks))):
        # Undoing a call needs what it read, so the operands of a lent one stay.
        reader = _one_reader(blocks, index, results)
        if reader is not None and reader not in moved:
            lent.setdefault(reader, []).insert(0, blocks[index].node)
            moved.add(index)
    nodes = [
        Pair.around(lent[index], [block.node]) if index in lent else block.node
        for index, block in enumerate(blocks)
        if index not in moved
    ]
    return checked(with_leftovers(dict(record.registers()), nodes, Names(record.wire_count)), owner)


def _one_reader(blocks: Sequence[Block], index: int, results: int) -> int | None:
    """If the call at `index` is cheap to undo, and can be put off until just before that reader."""
    op, effects = blocks[index].node, blocks[index].effects
    if not isinstance(op, Op) or not effects.only_creates or effects.changed & results:
        return None
    if op.times > 1 or op.callee.adjoint().summary.tally.toffoli > op.callee.summary.growth:
        return None
    later = list(enumerate(blocks))[index + 1 :]
    readers = [at for at, block in later if block.effects.touched & effects.changed]
    if len(readers) != 1 or not all(
        effects.survives(b.effects) for at, b in later if at <= readers[0]
    ):
        return None
    return readers[0]
