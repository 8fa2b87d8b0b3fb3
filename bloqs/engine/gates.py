"""The elementary gates: one row of facts for each."""

from enum import IntEnum
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import sympy
from attrs import frozen
from qualtran import Bloq, QBit, Side
from qualtran.bloqs import basic_gates, bookkeeping, mcmt

from bloqs.engine.leaves import Erase, ExactZPow, Forget, OnAnyQubit, SignIf
from bloqs.engine.record import Action, CircuitError, Port, Role, Summary, Tally


class Kind(IntEnum):
    """Opcodes, in the order in which the bit-sliced loop tells them apart. It runs up to CZ_IF."""

    CX = 0
    AND = 1
    UNAND = 2
    X = 3
    CCX = 4
    CSWAP = 5
    FREE = 6
    # Measuring in the X basis frees a qubit, and leaves the sign (-1)^(outcome·value) to repair.
    ERASE = 7
    Z_IF = 8
    CZ_IF = 9
    FORGET = 10
    ALLOC = 11
    CZ = 12
    PHASE = 13
    H = 14
    # The Hadamards that open and close a phase-gradient qubit; a simulator need not branch there.
    H_OPEN = 15
    H_CLOSE = 16
    # Not gates: they hand the qubits of a bloq with no circuit to its classical action.
    ARGUMENT = 17
    CALLBACK = 18


class Facts(NamedTuple):
    wires: tuple[tuple[Side, Role], ...]
    # None where a circuit that holds the gate has to build its inverse anew.
    inverse: Kind | None
    action: Action
    tally: Tally
    leaf: Bloq


_KEPT, _XORED, _CHANGED = ((Side.THRU, role) for role in (Role.KEPT, Role.XORED, Role.CHANGED))
_MADE, _USED_UP = (Side.RIGHT, Role.CHANGED), (Side.LEFT, Role.CHANGED)
_NEW_BIT, _BIT, _OLD_BIT = ((side, Role.OUTCOMES) for side in (Side.RIGHT, Side.THRU, Side.LEFT))
_CLASSICAL, _PHASED, _ANY = Action
_NOTHING, _CLIFFORD, _HADAMARD = Tally(), Tally(cliffords=1), Tally(cliffords=1, hadamards=1)
_AND, _UNAND = Tally(ands=1, toffoli_depth=1), Tally(measurements=1, cliffords=1)
_TOFFOLI, _CSWAP = Tally(toffolis=1, toffoli_depth=1), Tally(cswaps=1, toffoli_depth=1)
_ERASURE = Tally(measurements=1, erasures=1)
_B = basic_gates

# The signs of erasures cancel against their repairs, so those gates count as classical.
FACTS = {
    Kind.X: Facts((_XORED,), Kind.X, _CLASSICAL, _CLIFFORD, _B.XGate()),
    Kind.CX: Facts((_KEPT, _XORED), Kind.CX, _CLASSICAL, _CLIFFORD, _B.CNOT()),
    Kind.CCX: Facts((_KEPT, _KEPT, _XORED), Kind.CCX, _CLASSICAL, _TOFFOLI, _B.Toffoli()),
    Kind.CSWAP: Facts(
        (_KEPT, _CHANGED, _CHANGED), Kind.CSWAP, _CLASSICAL, _CSWAP, _B.TwoBitCSwap()
    ),
    Kind.AND: Facts((_KEPT, _KEPT, _MADE), Kind.UNAND, _CLASSICAL, _AND, mcmt.And()),
    Kind.UNAND: Facts((_KEPT, _KEPT, _USED_UP), Kind.AND, _CLASSICAL, _UNAND, mcmt.And().adjoint()),
    Kind.ALLOC: Facts((_MADE,), Kind.FREE, _CLASSICAL, _NOTHING, bookkeeping.Allocate(QBit())),
    Kind.FREE: Facts((_USED_UP,), Kind.ALLOC, _CLASSICAL, _NOTHING, bookkeeping.Free(QBit())),
    Kind.ERASE: Facts((_USED_UP, _NEW_BIT), None, _CLASSICAL, _ERASURE, Erase()),
    Kind.Z_IF: Facts((_KEPT, _BIT), None, _CLASSICAL, _CLIFFORD, SignIf(1)),
    Kind.CZ_IF: Facts((_KEPT, _KEPT, _BIT), None, _CLASSICAL, _CLIFFORD, SignIf(2)),
    Kind.FORGET: Facts((_OLD_BIT,), None, _CLASSICAL, _NOTHING, Forget()),
    Kind.CZ: Facts((_KEPT, _KEPT), Kind.CZ, _PHASED, _CLIFFORD, _B.CZ()),
    Kind.H: Facts((_CHANGED,), Kind.H, _ANY, _HADAMARD, _B.Hadamard()),
    Kind.H_OPEN: Facts((_CHANGED,), Kind.H_CLOSE, _ANY, _HADAMARD, _B.Hadamard()),
    Kind.H_CLOSE: Facts((_CHANGED,), Kind.H_OPEN, _ANY, _HADAMARD, _B.Hadamard()),
}
HADAMARDS = tuple(kind for kind, facts in FACTS.items() if facts.tally.hadamards)

_NAMED_PHASES: dict[Fraction, Bloq] = {
    Fraction(1, 2): _B.ZGate(),
    Fraction(1, 4): _B.SGate(),
    Fraction(-1, 4): _B.SGate().adjoint(),
    Fraction(1, 8): _B.TGate(),
    Fraction(-1, 8): _B.TGate().adjoint(),
}


def _facts_of_phase(gate: "Gate") -> Facts:
    turns = gate.turns
    options = {} if gate.bits is None else {"eps": 2.0**-gate.bits}
    leaf: Bloq = ExactZPow(sympy.Rational(2 * turns.numerator, turns.denominator), **options)
    if gate.is_global:
        leaf, tally = OnAnyQubit(leaf.exponent), _NOTHING  # type: ignore[attr-defined]
    elif turns in _NAMED_PHASES:
        leaf, tally = (
            _NAMED_PHASES[turns],
            Tally(t_gates=1) if turns.denominator == 8 else _CLIFFORD,
        )
    else:
        tally = Tally(rotations=1)
    return Facts((_KEPT,), Kind.PHASE, _PHASED, tally, leaf)


@frozen(cache_hash=True)
class Gate:
    """One elementary gate; controls come first. PHASE is diag(1, e^(2πi·turns))."""

    kind: Kind
    turns: Fraction = Fraction(0)
    # A rotation may ask to be synthesized to within 2^-bits.
    bits: int | None = None
    # Whether |0> gets the phase too. It then costs nothing, until it is controlled.
    is_global: bool = False

    declares_adjoint = is_level = False

    @cached_property
    def facts(self) -> Facts:
        return _facts_of_phase(self) if self.kind is Kind.PHASE else FACTS[self.kind]

    @cached_property
    def ports(self) -> tuple[Port, ...]:
        return tuple(Port(f"q{index}", 1, *wire) for index, wire in enumerate(self.facts.wires))

    @cached_property
    def summary(self) -> Summary:
        facts = self.facts
        mirrored = None if facts.inverse is None else self.adjoint().facts.tally
        qubits = sum(port.role is not Role.OUTCOMES for port in self.ports)
        return Summary.of_leaf(self.ports, facts.tally, mirrored, qubits, facts.action)

    def adjoint(self) -> "Gate":
        if self.kind is Kind.PHASE:
            return (global_phase if self.is_global else phase)(-self.turns, self.bits)
        if (inverse := self.facts.inverse) is None:
            raise CircuitError(f"{self} belongs to a measurement, and cannot be run backwards")
        return GATES[inverse]

    def as_bloq(self) -> Bloq:
        return self.facts.leaf

    def __str__(self) -> str:
        return str(self.as_bloq())


@cache
def phase(turns: Fraction, bits: int | None = None) -> Gate:
    """The gate P(2π·turns), with the angle reduced to (-1/2, 1/2]."""
    turns = Fraction(1, 2) - (Fraction(1, 2) - turns) % 1
    return Gate(Kind.PHASE, turns, None if turns in _NAMED_PHASES else bits)


def global_phase(turns: Fraction, bits: int | None = None) -> Gate:
    return Gate(Kind.PHASE, phase(turns).turns, bits, is_global=True)


def phase_gates(turns: Fraction, bits: int | None) -> tuple[Gate, ...]:
    """P(2π·turns) as one rotation, or as T, S and Z where those are exact."""
    if (8 * turns).denominator > 1:
        return (phase(turns, bits),)
    return tuple(gate for gate, bit in ((T, 1), (S, 2), (Z, 4)) if int(8 * turns) & bit)


GATES = {kind: Gate(kind) for kind in FACTS}
X, CX, CZ, CCX, CSWAP = (GATES[k] for k in (Kind.X, Kind.CX, Kind.CZ, Kind.CCX, Kind.CSWAP))
AND, UNAND, ALLOC, FREE = (GATES[k] for k in (Kind.AND, Kind.UNAND, Kind.ALLOC, Kind.FREE))
ERASE, Z_IF, CZ_IF, FORGET = (GATES[k] for k in (Kind.ERASE, Kind.Z_IF, Kind.CZ_IF, Kind.FORGET))
H, H_OPEN = GATES[Kind.H], GATES[Kind.H_OPEN]
Z, S, T = (phase(Fraction(1, denominator)) for denominator in (2, 4, 8))
