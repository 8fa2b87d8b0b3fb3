"""The record of a circuit, and the summary that is kept of it.

Wires are numbered within one record and listed least significant first. Qualtran's registers
are big-endian; the order is turned round where a record becomes a `CompositeBloq`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum, IntEnum
from itertools import chain
from typing import Any, NamedTuple, Protocol

from qualtran import Bloq, Side

Wires = Sequence[int]
# For each register, its value in each of many runs.
Columns = dict[str, list[int]]

_FLIPPED = {Side.LEFT: Side.RIGHT, Side.RIGHT: Side.LEFT, Side.THRU: Side.THRU}


class CircuitError(RuntimeError):
    """A circuit is wrong: it misuses a wire, or leaves a work qubit dirty."""


class Role(Enum):
    """What a circuit declares of one of its registers."""

    UNDECLARED = "its gates must be read to know"
    KEPT = "comes out with the value that it had, on every basis state"
    XORED = "has a function of the other registers XORed into it"
    CHANGED = "may come out with another value"
    JUNK = "is of use only to the inverse"
    OUTCOMES = "holds classical bits, from measurements whose signs are yet to be repaired"


class Action(IntEnum):
    """What a circuit does to basis states. That of several calls is the greatest of theirs."""

    CLASSICAL = 0
    # It takes each basis state to another, with a phase.
    PHASED = 1
    ANY = 2


class Port(NamedTuple):
    """A register: passed through, consumed (LEFT) or created (RIGHT)."""

    name: str
    width: int
    side: Side = Side.THRU
    role: Role = Role.UNDECLARED

    def flipped(self) -> "Port":
        return Port(self.name, self.width, _FLIPPED[self.side], self.role)

    @property
    def is_leftover(self) -> bool:
        """Whether it is created for the inverse alone."""
        return self.side is Side.RIGHT and self.role in (Role.JUNK, Role.OUTCOMES)


class Tally(NamedTuple):
    """Elementary gates, in the classes of Qualtran's `QECGatesCost`."""

    ands: int = 0
    toffolis: int = 0
    cswaps: int = 0
    t_gates: int = 0
    rotations: int = 0
    cliffords: int = 0
    measurements: int = 0
    # These overlap the classes above. An erasure is a measurement that is no un-And.
    hadamards: int = 0
    erasures: int = 0
    opaque_calls: int = 0
    # An upper bound: calls run one after another, and only disjoint gates side by side.
    toffoli_depth: int = 0

    @property
    def toffoli(self) -> int:
        """And, Toffoli and CSwap together. A measured un-And is not one."""
        return self.ands + self.toffolis + self.cswaps

    @property
    def gates(self) -> int:
        """Every gate once: the Clifford of an un-And is not a gate of its own."""
        return self.toffoli + self.t_gates + self.rotations + self.cliffords + self.erasures

    @staticmethod
    def total(terms: Iterable[tuple["Tally", int]]) -> "Tally":
        # Written out, since this is the innermost loop of every estimate.
        ands = toffolis = cswaps = cliffords = measurements = depth = 0
        rare = []
        for tally, times in terms:
            a, b, c, t_gates, rotations, d, e, hadamards, erasures, opaque_calls, f = tally
            ands, toffolis, cswaps = ands + a * times, toffolis + b * times, cswaps + c * times
            cliffords, measurements = cliffords + d * times, measurements + e * times
            depth += f * times
            if t_gates or rotations or hadamards or erasures or opaque_calls:
                rare.append(
                    [n * times for n in (t_gates, rotations, hadamards, erasures, opaque_calls)]
                )
        t_gates, rotations, *others = map(sum, zip(*rare, strict=True)) if rare else (0,) * 5
        return Tally(
            ands, toffolis, cswaps, t_gates, rotations, cliffords, measurements, *others, depth
        )  # type: ignore[call-arg]


class Summary(NamedTuple):
    """All that costing and planning need of a circuit; far smaller than its record."""

    ports: tuple[Port, ...]
    tally: Tally
    # None unless its inverse is its gates in reverse, all the way down.
    mirrored_tally: Tally | None
    qubits: int
    calls: Mapping["Callee", int]
    action: Action
    # The qubits that enter, and how many more leave.
    entering: int
    growth: int
    # At least as many outcomes as are ever held at once.
    bits: int = 0
    # For the planner: whether more qubits might save Toffolis, and the most that it might spare.
    gains: bool = False
    spare: int = 0
    # If it kept every And: how far its peak would lie above the qubits that it then ends with.
    overshoot: int = 0
    mirrored_overshoot: int = 0

    @staticmethod
    def of_leaf(
        ports: Iterable[Port], tally: Tally, mirrored: Tally | None, qubits: int, action: Action
    ) -> "Summary":
        ports = tuple(ports)
        entering, leaving = (qubits_on(side, ports) for side in (Side.LEFT, Side.RIGHT))
        bits = sum(port.width for port in ports if port.role is Role.OUTCOMES)
        calls: dict[Any, int] = {}
        counts = ports, tally, mirrored, qubits, calls, action, entering, leaving - entering, bits
        return Summary(
            *counts,
            overshoot=max(0, qubits - leaving - (mirrored.toffoli if mirrored else 0)),
            mirrored_overshoot=max(0, qubits - entering - tally.toffoli),
        )

    @property
    def peak(self) -> int:
        """The qubits that it needs beyond those that enter."""
        return self.qubits - self.entering


def qubits_on(side: Side, ports: Iterable[Port]) -> int:
    """Those that enter (LEFT) or leave (RIGHT)."""
    other = _FLIPPED[side]
    return sum([p.width for p in ports if p.side is not other and p.role is not Role.OUTCOMES])


class Callee(Protocol):
    """What a record can call: an elementary gate or another circuit."""

    @property
    def ports(self) -> Sequence[Port]: ...

    @property
    def summary(self) -> Summary: ...

    @property
    def declares_adjoint(self) -> bool:
        """Whether `adjoint` gives a bloq of its author's, whose registers may be in any order."""

    def adjoint(self) -> Any: ...

    def as_bloq(self) -> Bloq: ...


class Routine(Callee, Protocol):
    """A callee that is no gate."""

    @property
    def self_inverse(self) -> bool: ...

    @property
    def opaque(self) -> bool:
        """Whether it has no record, and runs by `act`."""

    @property
    def undoes(self) -> "Routine | None":
        """The routine that this one is the inverse of."""

    def __hash__(self) -> int: ...

    def record(self) -> "Record": ...

    def act(self, **columns: Sequence[int]) -> Columns: ...


class Op(NamedTuple):
    """`times` calls of `callee`. If there are several, each takes one wire of every argument."""

    callee: Callee
    arguments: tuple[Wires, ...]
    times: int = 1

    def registers(self) -> Iterator[tuple[Port, Wires]]:
        return zip(self.callee.ports, self.arguments, strict=True)

    def inverse(self) -> "Op":
        callee, arguments, times = self
        if times > 1:
            arguments = tuple([wires[::-1] for wires in arguments])
        undo = callee.adjoint()
        if callee.declares_adjoint:
            check_adjoint(callee, undo)
            named = {port.name: wires for port, wires in zip(callee.ports, arguments, strict=True)}
            arguments = tuple(named[port.name] for port in undo.ports)
        return Op(undo, arguments, times)


def check_adjoint(forward: Callee, undo: Any) -> None:
    if not hasattr(type(undo), "summary"):
        raise CircuitError(f"the adjoint of {forward} is no Circuit: wrap it in as_circuit")
    wanted = {port.flipped()[:3] for port in forward.ports}
    if differing := wanted ^ {port[:3] for port in undo.ports}:
        raise CircuitError(
            f"{undo} cannot be the adjoint of {forward}: they differ in the register "
            f"{min(name for name, *_ in differing)}"
        )


class Pair(NamedTuple):
    """`compute`, then `body`, then `undo`. The halves cancel, so a control reaches the body only.

    Unless it is `mirrored`, `undo` was built anew and is not the calls of `compute` in reverse.
    """

    compute: Sequence["Node"]
    body: Sequence["Node"]
    undo: Sequence["Node"]
    mirrored: bool = True

    @staticmethod
    def around(compute: Sequence["Node"], body: Sequence["Node"]) -> "Pair":
        return Pair(compute, body, inverted(compute))


Node = Op | Pair


class End(NamedTuple):
    """In a `spine`, the place where the body of `pair` is over."""

    pair: Pair


# A sponge nests a pair for each block of its output, so none of these walks is recursive.


def flattened(nodes: Sequence[Node]) -> list[Op]:
    """The calls in the order in which they run."""
    ops: list[Op] = []
    stack = [iter(nodes)]
    while stack:
        for node in stack[-1]:
            if isinstance(node, Pair):
                stack.append(chain(node.compute, node.body, node.undo))
                break
            ops.append(node)
        else:
            stack.pop()
    return ops


def spine(nodes: Sequence[Node]) -> Iterator[Op | Pair | End]:
    """The calls outside the halves of all pairs, with each pair before its body and its `End`."""
    stack: list[Iterator[Op | Pair | End]] = [iter(nodes)]
    while stack:
        for node in stack[-1]:
            yield node
            if isinstance(node, Pair):
                stack.append(chain(node.body, [End(node)]))
                break
        else:
            stack.pop()


def rebuilt(
    nodes: Sequence[Node], change: Callable[[Op], Op], *, backwards: bool = False
) -> list[Node]:
    """With `change` applied to each call of the spine."""
    result: list[Node] = []
    waiting = [(nodes, result)]
    while waiting:
        source, target = waiting.pop()
        for node in reversed(source) if backwards else source:
            if isinstance(node, Pair):
                waiting.append((node.body, body := []))  # type: ignore[var-annotated]
                target.append(Pair(node.compute, body, node.undo, node.mirrored))
            else:
                target.append(change(node))
    return result


def inverted(nodes: Sequence[Node]) -> list[Node]:
    return rebuilt(nodes, Op.inverse, backwards=True)


class Record(NamedTuple):
    ports: tuple[Port, ...]
    port_wires: tuple[Wires, ...]
    nodes: Sequence[Node]
    wire_count: int

    @property
    def ops(self) -> list[Op]:
        return flattened(self.nodes)

    def registers(self) -> Iterator[tuple[Port, Wires]]:
        return zip(self.ports, self.port_wires, strict=True)

    def inverse(self) -> "Record":
        return self.undone_by(inverted(self.nodes))

    def undone_by(self, nodes: Sequence[Node]) -> "Record":
        """The record of its inverse, if these are the calls."""
        ports = tuple(port.flipped() for port in self.ports)
        return Record(ports, self.port_wires, nodes, self.wire_count)

    def with_ports(self, ports: Iterable[Port]) -> "Record":
        """The same registers, with the order and the roles of `ports`."""
        ports, named = tuple(ports), {port.name: wires for port, wires in self.registers()}
        return self._replace(ports=ports, port_wires=tuple(named[port.name] for port in ports))
