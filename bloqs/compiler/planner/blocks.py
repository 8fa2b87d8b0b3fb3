"""A written record with the effects of each node: which wires it uses, and which it may change.

A wire that is not `changed` keeps its value on every basis state, even in a superposition. Where
that cannot be told, the wire counts as changed.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

from qualtran import Side

from bloqs.compiler.scratch import scratch, written
from bloqs.engine.masks import mask_of
from bloqs.engine.record import Action, Node, Op, Pair, Port, Record, Role

# A record with more wires has masks of megabytes, and thousands of them.
_MOST_WIRES_KEPT = 1 << 20


class Effects(NamedTuple):
    """Masks of wires. Those that are `found` exist before the calls do."""

    touched: int = 0
    changed: int = 0
    found: int = 0
    # The wires that are created or consumed, at any time.
    ends: int = 0
    action: Action = Action.CLASSICAL
    # Of a single call: the wires that it creates for its inverse alone.
    leftovers: int = 0

    def then(self, later: "Effects") -> "Effects":
        return Effects(
            self.touched | later.touched,
            self.changed | later.changed,
            self.found | later.found & ~self.touched,
            self.ends | later.ends,
            max(self.action, later.action),
        )

    def survives(self, body: "Effects") -> bool:
        """Whether their inverse, after `body`, meets on each basis state all that they left."""
        return self.action <= Action.PHASED and not self.touched & body.changed

    def around(self, body: "Effects") -> "Effects":
        both = self.then(body)
        if not self.survives(body):
            return both
        # The halves cancel, with their phases.
        return both._replace(changed=body.changed, action=body.action)

    @property
    def only_creates(self) -> bool:
        """Whether all that the calls do is to put functions of their inputs on new wires."""
        return self.action is Action.CLASSICAL and not self.changed & self.found


class Block(NamedTuple):
    """A node, which the planner's edits name by `at`. A pair's parts are blocks too."""

    at: int
    node: Node
    compute: tuple["Block", ...] = ()
    body: tuple["Block", ...] = ()
    # `effects` and `first`, unless they are too large to keep and quick to work out again.
    kept: tuple[Effects, Effects] | None = None

    @property
    def effects(self) -> Effects:
        return (self.kept or self.worked_out())[0]

    @property
    def first(self) -> Effects:
        """The effects of `compute` alone."""
        return self.kept[1] if self.kept else effects_of(self.compute)

    def worked_out(self) -> tuple[Effects, Effects]:
        if isinstance(self.node, Op):
            return call_effects(self.node), Effects()
        first = effects_of(self.compute)
        return first.around(effects_of(self.body)), first


class Analysis(NamedTuple):
    record: Record
    blocks: tuple[Block, ...]
    # Whether the junk of some call is used, other than to undo that call in a pair.
    reads_junk: bool


def effects_of(blocks: Sequence[Block]) -> Effects:
    return reduce(Effects.then, (block.effects for block in blocks), Effects())


def call_effects(op: Op) -> Effects:
    changed = found = created = ends = leftovers = 0
    for port, wires in op.registers():
        mask = mask_of(wires)
        if port.side is Side.RIGHT:
            created |= mask
            leftovers |= mask if port.is_leftover else 0
        else:
            found |= mask
            ends |= mask if port.side is Side.LEFT else 0
            changed |= 0 if keeps(op.callee, port) else mask
    # A later repeat may read what an earlier one creates.
    touched, found = found | created, found & ~created if op.times > 1 else found
    action = op.callee.summary.action
    return Effects(touched, changed | created, found, ends | created, action, leftovers)


def keeps(callee: Any, port: Port) -> bool:
    """By the port's declaration, or else by the gates."""
    if port.side is not Side.THRU:
        return False
    if port.role is not Role.UNDECLARED:
        return port.role is Role.KEPT
    return port.name in _kept_by_gates(callee.undoes or callee)


@scratch
def _kept_by_gates(circuit: Any) -> frozenset[str]:
    if circuit.opaque:
        return frozenset()
    record, blocks, _ = analysed(circuit)
    changed = effects_of(blocks).changed
    return frozenset(p.name for p, wires in record.registers() if not mask_of(wires) & changed)


@scratch
def analysed(circuit: Any) -> Analysis:
    return analyse(written(circuit))


def analyse(record: Record) -> Analysis:
    junk, used, number, is_small = 0, 0, 0, record.wire_count <= _MOST_WIRES_KEPT
    for port, wires in record.registers():
        used |= 0 if port.is_leftover else mask_of(wires)
    # Each entry has the nodes to come, the blocks so far, and the pair that they belong to.
    stack: list[tuple[Iterator[Node], list[Block], Pair | None]] = [(iter(record.nodes), [], None)]
    while True:
        rest, blocks, pair = stack[-1]
        for node in rest:
            if isinstance(node, Pair):
                stack.append((iter([*node.compute, *node.body]), [], node))
                break
            effects = call_effects(node)
            kept = (effects, Effects()) if is_small else None
            blocks.append(Block(number := number + 1, node, kept=kept))
            junk, used = junk | effects.leftovers, used | effects.touched ^ effects.leftovers
        else:
            if pair is None:
                return Analysis(record, tuple(blocks), bool(junk & used))
            stack.pop()
            stack[-1][1].append(_pair_block(number := number + 1, pair, blocks))


def _pair_block(at: int, pair: Pair, parts: Sequence[Block]) -> Block:
    if not pair.mirrored:
        # An earlier plan made it, and no further one may rely on what its halves do.
        return Block(at, pair, kept=(effects_of(parts)._replace(action=Action.ANY), Effects()))
    block = Block(at, pair, tuple(parts[: len(pair.compute)]), tuple(parts[len(pair.compute) :]))
    is_quick = all(isinstance(part.node, Op) and not part.kept for part in parts)
    return block if is_quick else block._replace(kept=block.worked_out())


def calls_in(blocks: Iterable[Block]) -> Iterator[Op]:
    """The calls, in no order, without those that undo another."""
    waiting = list(blocks)
    while waiting:
        block = waiting.pop()
        if isinstance(block.node, Op):
            yield block.node
        waiting += block.compute + block.body
