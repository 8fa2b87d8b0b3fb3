"""The leaves of a decomposition that Qualtran does not have."""

from functools import cached_property
from typing import Any

import cirq
import numpy as np
from attrs import frozen
from qualtran import Bloq, CBit, CUInt, DecomposeTypeError, QBit, Register, Side, Signature
from qualtran.bloqs import basic_gates
from qualtran.resource_counting import GateCounts, QECGatesCost


class ExactZPow(basic_gates.ZPowGate):
    """Has a sympy exponent, because Qualtran counts a float below 1e-12 as a Clifford."""

    @property
    def cirq_gate(self) -> cirq.Gate:
        # Cirq takes any sympy number for an unresolved parameter, and gives it no matrix.
        return cirq.ZPowGate(exponent=float(self.exponent))


class _Leaf(Bloq):
    cliffords = 0

    def decompose_bloq(self) -> Any:
        raise DecomposeTypeError(f"{self} is a leaf")

    def my_static_costs(self, cost_key: Any) -> Any:
        is_gates = isinstance(cost_key, QECGatesCost)
        return GateCounts(clifford=self.cliffords) if is_gates else NotImplemented


@frozen
class SignIf(_Leaf):
    """Z on one qubit or CZ on two, where the bit `c` is 1. Qualtran cannot cost its own."""

    qubits: int

    cliffords = 1

    @cached_property
    def signature(self) -> Signature:
        registers = [Register(f"q{index}", QBit()) for index in range(self.qubits)]
        return Signature([*registers, Register("c", CBit())])

    def on_classical_vals(self, **values: Any) -> dict[str, Any]:
        return values

    def basis_state_phase(self, **values: Any) -> complex:
        return -1 if all(values.values()) else 1

    def adjoint(self) -> Bloq:
        return self

    def __str__(self) -> str:
        return f"{'C' * (self.qubits - 1)}Z if"


@frozen
class Regroup(_Leaf):
    """Splits a classical register into its bits, most significant first, or `joins` them."""

    bits: int
    joins: bool

    @cached_property
    def signature(self) -> Signature:
        whole = Register("reg", CUInt(self.bits), side=Side.RIGHT if self.joins else Side.LEFT)
        parts = Register("reg", CBit(), (self.bits,), Side.LEFT if self.joins else Side.RIGHT)
        return Signature([parts, whole] if self.joins else [whole, parts])

    def on_classical_vals(self, *, reg: Any) -> dict[str, Any]:  # type: ignore[override]
        kind = CUInt(self.bits)
        return {"reg": kind.from_bits(reg) if self.joins else np.array(kind.to_bits(reg))}

    def adjoint(self) -> Bloq:
        return Regroup(self.bits, not self.joins)

    def __str__(self) -> str:
        return "Join" if self.joins else "Split"
