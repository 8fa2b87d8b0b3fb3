"""The leaves of a decomposition that Qualtran does not have.

Qualtran's checks refuse classical wires, and it cannot cost a gate under a classical control. So
the leaves of an erasure are ours. To its tensors and to Cirq they defer the measurement: an outcome
rides on a qubit, which ends in |+> exactly if its sign is repaired. Classically it is always 0.
"""

from functools import cached_property
from typing import Any

import cirq
import numpy as np
from attrs import frozen
from qualtran import Bloq, BloqBuilder, DecomposeTypeError, QBit, QUInt, Register, Side, Signature
from qualtran.bloqs import basic_gates
from qualtran.resource_counting import GateCounts, QECGatesCost


class ExactZPow(basic_gates.ZPowGate):
    """Has a sympy exponent, because Qualtran counts a float below 1e-12 as a Clifford."""

    @property
    def cirq_gate(self) -> cirq.Gate:
        # Cirq takes any sympy number for an unresolved parameter, and gives it no matrix.
        return cirq.ZPowGate(exponent=float(self.exponent))


@frozen
class OnAnyQubit(Bloq):
    """The global phase e^(iπ·exponent), as a gate on a qubit that it leaves alone."""

    exponent: Any
    signature = Signature.build(q=1)

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        bb.add(basic_gates.GlobalPhase(exponent=float(self.exponent)))
        return soqs


class Outcomes(QUInt):
    """The type of a register of measured bits. No count of ours takes them for qubits."""

    def __str__(self) -> str:
        return f"Outcomes({self.bitsize})"


def _tensor(bloq: Bloq, data: np.ndarray, *connections: Any) -> list[Any]:
    from quimb.tensor import Tensor

    return [Tensor(data=data, inds=[(each, 0) for each in connections], tags=[str(bloq)])]


class Erase(basic_gates.MeasureX):
    """Measures `q` in the X basis, and gives the outcome `c`."""

    @cached_property
    def signature(self) -> Signature:
        return Signature(
            [Register("q", QBit(), side=Side.LEFT), Register("c", Outcomes(1), side=Side.RIGHT)]
        )

    def on_classical_vals(self, q: int) -> dict[str, Any]:
        return {"c": 0}

    def basis_state_phase(self, q: int) -> Any:
        return None

    def my_tensors(self, incoming: dict[str, Any], outgoing: dict[str, Any]) -> list[Any]:
        return _tensor(self, cirq.unitary(cirq.H), outgoing["c"], incoming["q"])

    def as_cirq_op(self, qubit_manager: Any, q: Any) -> Any:  # type: ignore[override]
        return cirq.H(*q), {"c": q}

    def __str__(self) -> str:
        return "MeasureX"


class Forget(basic_gates.Discard):
    """Gives up an outcome whose sign has been repaired."""

    @cached_property
    def signature(self) -> Signature:
        return Signature([Register("c", Outcomes(1), side=Side.LEFT)])

    def my_tensors(self, incoming: dict[str, Any], outgoing: dict[str, Any]) -> list[Any]:
        return _tensor(self, np.sqrt([0.5, 0.5]), incoming["c"])

    def as_cirq_op(self, qubit_manager: Any, c: Any) -> Any:  # type: ignore[override]
        qubit_manager.qfree(c)
        return cirq.H(*c), {}


@frozen
class SignIf(Bloq):
    """Z on one qubit or CZ on two, where the outcome `c` is 1."""

    qubits: int

    @cached_property
    def signature(self) -> Signature:
        registers = [Register(f"q{index}", QBit()) for index in range(self.qubits)]
        return Signature([*registers, Register("c", Outcomes(1))])

    @property
    def _deferred(self) -> cirq.Gate:
        return cirq.CZ if self.qubits == 1 else cirq.CCZ

    def decompose_bloq(self) -> Any:
        raise DecomposeTypeError(f"{self} is a leaf")

    def my_static_costs(self, cost_key: Any) -> Any:
        return GateCounts(clifford=1) if isinstance(cost_key, QECGatesCost) else NotImplemented

    def on_classical_vals(self, **values: Any) -> dict[str, Any]:
        return values

    def basis_state_phase(self, **values: Any) -> complex | None:
        return -1 if all(values.values()) else None

    def my_tensors(self, incoming: dict[str, Any], outgoing: dict[str, Any]) -> list[Any]:
        data = cirq.unitary(self._deferred).reshape((2,) * (2 * self.qubits + 2))
        return _tensor(self, data, *(outgoing[name] for name in incoming), *incoming.values())

    def as_cirq_op(self, qubit_manager: Any, **registers: Any) -> Any:
        return self._deferred.on(*(qubits[0] for qubits in registers.values())), registers

    def __str__(self) -> str:
        return f"{'C' * (self.qubits - 1)}Z if"
