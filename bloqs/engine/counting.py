"""From the calls of a circuit to its summary. A qubit is reused as soon as it is free."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

from qualtran import Side

from bloqs.engine.gates import ERASE
from bloqs.engine.record import (
    Action,
    Callee,
    Node,
    Op,
    Port,
    Role,
    Summary,
    Tally,
    Wires,
    qubits_on,
)

# What a circuit with junk might spare cannot be told without planning it.
_ANY_NUMBER = 1 << 62
_NOTHING = Tally()


def summarize(ports: tuple[Port, ...], nodes: Sequence[Node]) -> Summary:
    # For each callee: its summary, its calls, and the Ands that it and its inverse could keep.
    seen: dict[Callee, list] = {}
    live = peak = qubits_on(Side.LEFT, ports)
    held = bits = _outcomes(ports, Side.LEFT, Side.THRU)
    overlap = mirrored_overlap = kept = kept_backwards = 0
    peak_if_kept = peak_backwards = entering = live
    undoes_toffolis = False
    stack: list[tuple[Iterator[Node], bool]] = [(iter(nodes), False)]
    while stack:
        rest, is_undoing = stack[-1]
        for node in rest:
            if not isinstance(node, Op):
                stack += (iter(node.undo), True), (chain(node.compute, node.body), is_undoing)
                break
            callee, arguments, times = node
            if (entry := seen.get(callee)) is None:
                part = callee.summary
                ands = (part.mirrored_tally or _NOTHING).toffoli
                entry = seen[callee] = [part, 0, ands, part.tally.toffoli]
            entry[1] += times
            part, _, ands, toffolis = entry
            growth = part.growth
            extra = part.qubits - part.entering + (growth * (times - 1) if growth > 0 else 0)
            if live + extra > peak:
                peak = live + extra
            if part.mirrored_overshoot:
                after_first = max(0, (growth - toffolis) * (times - 1))
                above = live - kept_backwards + part.mirrored_overshoot + after_first
                peak_backwards = max(peak_backwards, above)
            live, kept = live + growth * times, kept + ands * times
            kept_backwards += toffolis * times
            if part.overshoot:
                before_last = max(0, -(growth + ands) * (times - 1))
                peak_if_kept = max(peak_if_kept, live + kept + part.overshoot + before_last)
            if is_undoing and not undoes_toffolis:
                undoes_toffolis = part.tally.toffoli > 0 and ERASE not in part.calls
            if part.bits:
                made = _outcomes(part.ports, Side.RIGHT) - _outcomes(part.ports, Side.LEFT)
                taken = _outcomes(part.ports, Side.LEFT, Side.THRU)
                bits = max(bits, held + max(0, made * (times - 1)) + part.bits - taken)
                held += made * times
            elif times > 1 and part.qubits == 3 and not part.calls and _disjoint(arguments):
                overlap += part.tally.toffoli_depth * (times - 1)
                mirrored_overlap += (part.mirrored_tally or _NOTHING).toffoli_depth * (times - 1)
        else:
            stack.pop()
    calls = {callee: entry[1] for callee, entry in seen.items()}
    summary = _combined(ports, calls, seen.values(), peak, bits, undoes_toffolis)
    if overlap or mirrored_overlap:
        mirrored = summary.mirrored_tally and _shallower(summary.mirrored_tally, mirrored_overlap)
        summary = summary._replace(
            tally=_shallower(summary.tally, overlap), mirrored_tally=mirrored
        )
    overshoot, mirrored_overshoot = max(0, peak_if_kept - live - kept), peak_backwards - entering
    return summary._replace(overshoot=overshoot, mirrored_overshoot=mirrored_overshoot)


def summary_of_calls(
    ports: Iterable[Port], calls: Mapping[Callee, int], qubits: int, bits: int = 0
) -> Summary:
    """For a circuit that is counted without its record."""
    calls = {callee: times for callee, times in calls.items() if times}
    parts = [(callee.summary, times) for callee, times in calls.items()]
    return _combined(tuple(port for port in ports if port.width), calls, parts, qubits, bits, False)


def _combined(
    ports: tuple[Port, ...],
    calls: Mapping[Callee, int],
    parts: Iterable[Sequence],
    qubits: int,
    bits: int,
    gains: bool,
) -> Summary:
    tallies, mirrors, action, spare = [], [], Action.CLASSICAL, 0
    for part, times, *_ in parts:
        tallies.append((part.tally, times))
        if part.mirrored_tally is not None:
            mirrors.append((part.mirrored_tally, times))
        if part.action > action:
            action = part.action
        if part.spare > spare:
            spare = part.spare
        gains |= part.gains
    tally = Tally.total(tallies)
    mirrored = None
    if len(mirrors) == len(tallies):
        mirrored = tally if mirrors == tallies else Tally.total(mirrors)
    if any(port.role is Role.JUNK for port in ports):
        spare = _ANY_NUMBER
    entering = qubits_on(Side.LEFT, ports)
    growth = qubits_on(Side.RIGHT, ports) - entering
    return Summary(
        ports, tally, mirrored, qubits, calls, action, entering, growth, bits, gains, spare
    )


def may_shed_junk(summary: Summary) -> bool:
    """Whether it, or anything that it calls, leaves junk."""
    return summary.spare == _ANY_NUMBER


def as_if_with_junk(summary: Summary) -> Summary:
    return summary._replace(spare=_ANY_NUMBER)


def _outcomes(ports: Iterable[Port], *sides: Side) -> int:
    return sum([p.width for p in ports if p.role is Role.OUTCOMES and p.side in sides])


def _shallower(tally: Tally, overlap: int) -> Tally:
    return tally._replace(toffoli_depth=tally.toffoli_depth - overlap)


def _disjoint(arguments: tuple[Wires, ...]) -> bool:
    first, _, last = arguments
    # Most repeated gates are a ripple, or share their control.
    if first[1] in (first[0], last[0]) or first[0] == last[1]:
        return False
    return len(set().union(*arguments)) == sum(map(len, arguments))
