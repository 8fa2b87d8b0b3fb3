"""f as a black box, whose calls are counted and whose gates are not."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen
from qualtran import DecomposeTypeError

from bloqs.compiler import Circuit, Function, Tally, size
from bloqs.compiler.circuit import with_control
from bloqs.compiler.foreign import NoCircuitError
from bloqs.compiler.forms import XorInto
from bloqs.engine.record import Action, Record, Summary
from bloqs.oracles.interface import Oracle

_ADVICE = "the black-box oracle can be counted but not run: choose a PRF, such as chacha20"


@frozen(cache_hash=True)
class BlackBox(Oracle):
    """Any function f. Circuits on it can be costed and drawn, but not run.

    Args:
        input_bits: The width of its input.
    """

    input_bits: int = size(symbolic=True)

    def streams(self, values: Sequence[int], bits: int) -> list[int]:
        raise NoCircuitError(_ADVICE)

    def xor_circuit(self, bits: int) -> Circuit:
        return BlackBoxCall(self.input_bits, bits)

    def __str__(self) -> str:
        return "BlackBox"


@frozen(cache_hash=True)
class BlackBoxCall(Function):
    """One call of the black box, which XORs `bits` bits of f into `target`."""

    input_bits: int
    bits: int
    self_inverse = True

    def inputs(self) -> Mapping[str, int]:
        return {"argument": self.input_bits, "target": self.bits}

    def derive_summary(self) -> Summary:
        tally = Tally(opaque_calls=1)
        qubits = self.input_bits + self.bits
        return Summary.of_leaf(self.input_ports(), tally, tally, qubits, Action.CLASSICAL)

    def value_form(self) -> None:
        return None

    def under_control(self) -> Circuit:
        return with_control(XorInto(self))

    def written_record(self) -> Record:
        raise NoCircuitError(_ADVICE)

    def decompose_bloq(self) -> Any:
        raise DecomposeTypeError(_ADVICE)

    def __str__(self) -> str:
        return f"f({self.input_bits}→{self.bits})"
