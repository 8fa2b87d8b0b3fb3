"""Shifting a number up to its leading one."""

from collections.abc import Mapping

from attrs import frozen

from bloqs.arithmetic.words.compare import all_equal
from bloqs.arithmetic.words.select import swap_if
from bloqs.compiler import Builder, LibraryCircuit, Outputs, Wires, size


@frozen(cache_hash=True)
class Normalize(LibraryCircuit):
    """Creates `out`, the number of leading zeros of x, and shifts x up by that much in place.

    The domain is at most `max_shift` leading zeros. Only the top `keep` bits of x end in order.
    """

    bits: int = size()
    max_shift: int = size(1)
    keep: int = size()

    changed_registers = ("x",)

    def __attrs_post_init__(self) -> None:
        if self.max_shift >= self.bits:
            raise ValueError(f"max_shift = {self.max_shift} must be below bits = {self.bits}")

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        shift = []
        for level in reversed(range(self.max_shift.bit_length())):
            step = 1 << level
            shift.append(all_equal(c, x[-step:], bit=False))
            # Swapped from the top down, the zeros sink and the rest rises. Later steps can
            # still bring `step - 1` more bits into the part that is kept.
            lowest = max(step, self.bits - (self.keep + step - 1))
            upper, lower = x[lowest:], x[lowest - step : -step]
            # `step` swaps can run side by side, on the work qubits that the test just gave back.
            swap_if(c, shift[-1], upper[::-1], lower[::-1], spare=step - 1)
        return {"out": shift[::-1]}

    def __str__(self) -> str:
        return f"Normalize({self.bits})"
