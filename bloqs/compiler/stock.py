"""Qualtran's one-qubit gates and states that have no decomposition, as elementary gates."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

import sympy
from qualtran import Bloq
from qualtran.bloqs import basic_gates

from bloqs.compiler.builder import Builder
from bloqs.engine.gates import ALLOC, CX, Gate, H, S, T, X, Z, global_phase, phase_gates
from bloqs.engine.leaves import ExactZPow
from bloqs.engine.record import Wires

_B = basic_gates
# Of an irrational angle; more than the finest simulation resolves.
_ANGLE_DIGITS = 400
# The gates that take each axis to Z.
_AXES: dict[type, tuple[Gate, ...]] = {
    **dict.fromkeys((_B.ZPowGate, _B.Rz), ()),
    **dict.fromkeys((_B.XPowGate, _B.Rx), (H,)),
    **dict.fromkeys((_B.YPowGate, _B.Ry), (S.adjoint(), H)),
}
# The gates that make each state from |0>, and their inverses.
_STATES = {_B.ZeroState: (), _B.OneState: (X,), _B.PlusState: (H,), _B.MinusState: (X, H)}
_EFFECTS = {_B.ZeroEffect: (), _B.OneEffect: (X,), _B.PlusEffect: (H,), _B.MinusEffect: (H, X)}
# The gates that take the target's axis to X.
_CONTROLLED = {_B.CYGate: (S.adjoint(),), _B.CHadamard: (S, H, T)}

STOCK = (*_AXES, _B.GlobalPhase, _B.YGate, *_STATES, *_EFFECTS, *_CONTROLLED)


def _entry(table: dict[Any, Any], bloq: Bloq) -> Any:
    return next((gates for kind, gates in table.items() if isinstance(bloq, kind)), None)


def write_stock(c: Builder, bloq: Any, arguments: tuple[Wires, ...]) -> None:
    def apply(gates: tuple[Gate, ...]) -> None:
        for gate in gates:
            c.each(gate, arguments[-1])

    if (gates := _entry(_STATES, bloq)) is not None:
        apply((ALLOC, *gates))
    elif (gates := _entry(_EFFECTS, bloq)) is not None:
        apply(gates)
        c.free(*arguments)
    elif gates := _entry(_CONTROLLED, bloq):
        with c.within(partial(apply, gates)):
            c.each(CX, *arguments)
    elif isinstance(bloq, _B.YGate):
        apply((Z, X, global_phase(Fraction(1, 4))))
    elif isinstance(bloq, _B.GlobalPhase):
        with c.constant(not c.some_wire()) as spare:
            gate = global_phase(_turns(bloq, bloq.exponent, 2), _own_bits(bloq))
            c.each(gate, spare or c.some_wire())
    else:
        if isinstance(bloq, _B.Rz | _B.Rx | _B.Ry):
            turns, shift = _turns(bloq, bloq.angle, 2 * sympy.pi), Fraction(-1, 2)
        else:
            turns = _turns(bloq, bloq.exponent, 2)
            shift = _turns(bloq, getattr(bloq, "global_shift", 0), 1)
        with c.within(partial(apply, _entry(_AXES, bloq))):
            apply(phase_gates(turns, _own_bits(bloq)))
        apply((global_phase(turns * shift, _own_bits(bloq)),) if turns * shift % 1 else ())


def _turns(bloq: Bloq, angle: Any, whole_turn: Any) -> Fraction:
    value = sympy.sympify(angle)
    if value.free_symbols:
        raise ValueError(f"{bloq} has a symbolic angle: substitute numbers first")
    if not value.is_finite or not value.is_real:
        raise ValueError(f"the angle of {type(bloq).__name__} must be a real number, not {angle}")
    # A float cannot hold a multiple of π/4, so the nearest ones stand for it.
    if value.is_Float and whole_turn == 2 * sympy.pi:
        eighths = round(float(value) * 4 / math.pi)
        if abs(float(value) - eighths * math.pi / 4) <= 2 * math.ulp(float(value)) < 2**-40:
            return Fraction(eighths, 8)
    turns = (sympy.Rational(value) if value.is_Float else value) / whole_turn
    exact = sympy.Rational(turns if turns.is_Number else turns.evalf(_ANGLE_DIGITS))
    return Fraction(exact.p, exact.q)


def _own_bits(bloq: Any) -> int | None:
    """The bits of its `eps`, unless that is none, or only the default on one of our own leaves."""
    eps = sympy.sympify(bloq.eps)
    if not (eps.is_number and eps > 0) or bloq == ExactZPow(getattr(bloq, "exponent", 0)):
        return None
    return max(1, int(sympy.ceiling(-sympy.log(sympy.Rational(eps.evalf()), 2))))
