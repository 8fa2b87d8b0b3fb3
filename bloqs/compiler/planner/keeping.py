"""Spends qubits to save Toffolis: an And that is kept need not be computed again to undo it.

Where a circuit measures an And away, its inverse pays a Toffoli to make it again. Left standing,
the And costs a qubit until the inverse runs, and no Toffoli.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import frozen
from qualtran import Side

from bloqs.compiler.builder import Builder, Outputs
from bloqs.compiler.circuit import Circuit, LibraryCircuit
from bloqs.compiler.planner.rewriting import Names, Rewriting, unused_name
from bloqs.compiler.scratch import scratch
from bloqs.engine.gates import CSWAP, CX, UNAND, Gate
from bloqs.engine.masks import Scattered, mask_of
from bloqs.engine.record import Action, Op, Port, Record, Role, Summary, Wires

# The overshoot of a form that was counted by formula, and of all that calls its inverse.
_UNKNOWN = 1 << 62


def keepable(callee: Any) -> int:
    """How many Toffolis of its inverse it can save, at a qubit each."""
    summary = callee.summary
    if summary.mirrored_tally is not None and not summary.tally.hadamards:
        return summary.mirrored_tally.toffoli
    return 0 if isinstance(callee, Gate) else _keepable_in_parts(callee)


@scratch
def _keepable_in_parts(circuit: Circuit) -> int:
    calls = circuit.calls()
    measures = any(isinstance(part, Gate) and part.facts.inverse is None for part in calls)
    # An And that is made between Hadamards and kept would spoil their interference.
    if circuit.has_own_inverse or measures or any(p.summary.action is Action.ANY for p in calls):
        return 0
    return sum(times * keepable(part) for part, times in calls.items())


def _is_narrow(callee: Any) -> bool:
    """Whether it can be repeated along columns of wires."""
    return all(port.width == 1 for port in callee.ports)


@frozen(cache_hash=True)
class _KeptToffoli(LibraryCircuit):
    """A Toffoli or a CSwap, from an And that stays."""

    swaps: bool
    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"q0": 1, "q1": 1, "q2": 1}

    def define(self, c: Builder, q0: Wires, q1: Wires, q2: Wires) -> Outputs:
        with c.within(lambda: c.gate(CX, *q2, *q1) if self.swaps else None):
            product = c.logical_and(*q0, *q1)
            c.gate(CX, product, *q2)
        return {"kept": [product]}

    def __str__(self) -> str:
        return "CSwap" if self.swaps else "Toffoli"


@frozen(cache_hash=True)
class Keeping(Rewriting):
    """`original`, leaving its last `count` Ands in a further register for its inverse to use.

    If its registers are single qubits, each And gets one too. A cell passes on a qubit that it
    would have measured away.
    """

    original: Circuit
    count: int

    def _new_port(self, width: int, suffix: str = "") -> Port:
        name = unused_name("kept" + suffix, self.original.ports)
        return Port(name, width, Side.RIGHT, Role.JUNK)

    def rewritten(self) -> Record:
        record = self.original.record()
        names = Names(record.wire_count)
        ops, mask = keep_last(record.ops, self.count, names)
        own = dict(record.registers())
        kept: Wires = Scattered(mask)
        if self.is_cell:
            ops = _without_dead_gates(ops, kept)
            stay = {p: w[0] for p, w in own.items() if p.side is Side.LEFT and w[0] in kept}
            own = {Port(p.name, 1) if p in stay else p: wires for p, wires in own.items()}
            kept = [wire for wire in kept if wire not in stay.values()]
        if _is_narrow(self.original):
            own |= {self._new_port(1, str(index)): [wire] for index, wire in enumerate(kept)}
        else:
            own[self._new_port(self.count)] = kept
        ports = _junk_last(own)
        return Record(ports, tuple(own[port] for port in ports), ops, names.count)

    def derive_summary(self) -> Summary:
        original = self.original
        usual = original.summary
        if not _is_whole(original, self.count):
            return LibraryCircuit.derive_summary(self)
        # By formula, which spares recording most of the arithmetic a second time.
        tally = usual.tally
        # A Toffoli becomes an And and a CNOT, and a CSwap takes two more. An un-And goes.
        added = tally.toffolis + 3 * tally.cswaps - _dead_gates(original)
        cliffords = tally.cliffords - tally.measurements + added
        forward = tally._replace(ands=tally.toffoli, toffolis=0, cswaps=0, measurements=0)
        backward = forward._replace(ands=0, measurements=tally.toffoli, toffoli_depth=0)
        return usual._replace(
            ports=_junk_last([*usual.ports, self._new_port(self.count)]),
            tally=forward._replace(cliffords=cliffords, toffoli_depth=tally.toffoli),
            mirrored_tally=backward._replace(cliffords=cliffords + tally.toffoli),
            qubits=usual.entering + usual.growth + self.count + usual.overshoot,
            growth=usual.growth + self.count,
            gains=False,
            mirrored_overshoot=_UNKNOWN,
        )

    def calls(self) -> Mapping[Any, int]:
        if not _is_whole(self.original, self.count):
            return self.summary.calls
        calls = self.original.calls().items()
        return {_keeping(part, keepable(part)): n for part, n in calls if part != UNAND}


@scratch
def _dead_gates(circuit: Any) -> int:
    """The CNOTs that its cells no longer need once all their Ands are kept."""
    if circuit.is_cell:
        ops = circuit.record().ops
        measured = [wire for op in ops if op.callee == UNAND for wire in op.arguments[-1]]
        others = [op for op in ops if op.callee != UNAND]
        return len(others) - len(_without_dead_gates(others, measured))
    parts = circuit.calls().items()
    return sum([n * _dead_gates(part) for part, n in parts if type(part) is not Gate])


def _is_whole(original: Circuit, count: int) -> bool:
    """Whether every Toffoli of the inverse is saved, by Ands in one register."""
    summary = original.summary
    is_known = (
        summary.mirrored_tally is not None
        and not summary.tally.opaque_calls
        and 2 * summary.overshoot < _UNKNOWN
    )
    return is_known and count == keepable(original) and not _is_narrow(original)


def _junk_last(ports: Iterable[Port]) -> tuple[Port, ...]:
    return tuple(sorted(ports, key=lambda port: port.name == "junk"))


def _keeping(callee: Any, count: int) -> Any:
    if not count:
        return callee
    return _KeptToffoli(callee == CSWAP) if isinstance(callee, Gate) else Keeping(callee, count)


def keep_last(ops: Sequence[Op], count: int, names: Names) -> tuple[list[Op], int]:
    """The calls with their last `count` Ands left standing, and the mask of those."""
    waiting, written, kept = list(ops), list[Op](), 0
    # A wire that is kept cannot be created again, so its earlier life gets another name.
    created_later = 0
    renamed: dict[int, int] = {}
    while waiting and (count or renamed):
        op = waiting.pop()
        most = keepable(op.callee)
        each = min(most, count)
        if op.times > 1 and op.times * most > count > 0:
            waiting += _split(op, max(1, count // each))
            continue
        count -= each * op.times
        callee = None if each and op.callee == UNAND else _keeping(op.callee, each)
        ports = callee.ports if callee else ()
        consumed = {port.name for port in ports if port.side is Side.LEFT}
        given, created = {}, 0
        for port, wires in op.registers():
            if port.side is Side.RIGHT:
                created |= mask_of(wires)
            elif port.side is Side.LEFT and port.name not in consumed:
                if created_later & mask_of(wires):
                    renamed.update((w, names.take(1)[0]) for w in wires if created_later >> w & 1)
                kept |= mask_of([renamed.get(wire, wire) for wire in wires] if renamed else wires)
            given[port.name] = wires
        if renamed:
            given = {name: [renamed.get(w, w) for w in wires] for name, wires in given.items()}
            renamed = {old: new for old, new in renamed.items() if not created >> old & 1}
        created_later |= created
        for port in ports:
            if port.name not in given:
                kept |= mask_of(given.setdefault(port.name, names.take(port.width * op.times)))
        if callee:
            written.append(Op(callee, tuple([given[port.name] for port in ports]), op.times))
    return _fan_outs_in_step(waiting + written[::-1]), kept


def _split(op: Op, last: int) -> list[Op]:
    """Repeated calls, as the earlier ones and the `last`."""
    return [
        Op(op.callee, tuple(wires[part] for wires in op.arguments), times)
        for part, times in ((slice(-last), op.times - last), (slice(-last, None), last))
    ]


def _without_dead_gates(ops: list[Op], kept: Sequence[int]) -> list[Op]:
    """Drops each CNOT that only prepared a measurement. It would tie a sum bit to later carries."""
    unread, needed = set(kept), []
    for op in reversed(ops):
        if op.callee != CX or not unread.issuperset(op.arguments[1]):
            unread.difference_update(*op.arguments)
            needed.append(op)
    return needed[::-1]


def _fan_outs_in_step(ops: list[Op]) -> list[Op]:
    """Undoes a fan-out in the order it was done in, so that low bits need not wait for high."""
    latest: dict[int, Op] = {}
    for index, op in enumerate(ops):
        if op.times > 1 and op.callee == CX and len(set(op.arguments[0])) == 1:
            control = op.arguments[0][0]
            if latest.get(control) == op.inverse():
                ops[index] = latest.pop(control)
            else:
                latest[control] = op
    return ops
