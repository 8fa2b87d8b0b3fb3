"""Sine and cosine, by CORDIC or by two polynomials, whichever is cheaper."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, lru_cache

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.formulas.arguments import WIDEST_INPUT
from bloqs.arithmetic.formulas.compiled import compile_function
from bloqs.arithmetic.formulas.values import Value
from bloqs.arithmetic.kernels.cordic import PolarToCartesian
from bloqs.compiler import Builder, Function, Outputs, Wires, size

# Past this precision two polynomials cost more than one rotation.
_WIDEST_COMPILED = 48


@lru_cache(maxsize=256)
def _compiled(rotation: PolarToCartesian) -> dict[str, Value]:
    """The compiler's plan for each result, if together they are cheaper than `rotation`."""
    if rotation.precision > _WIDEST_COMPILED or rotation.turn_bits > WIDEST_INPUT:
        return {}
    inputs = {"turns": Format(rotation.turn_bits, rotation.turn_bits)}
    error = two_to(-rotation.precision)
    plans = {
        name: compile_function(f"{name}(2*pi*turns)", inputs=inputs, error=error).plan
        for name in ("sin", "cos")
    }
    cheaper = sum(plan.toffolis for plan in plans.values()) < rotation.summary.tally.toffoli
    return plans if cheaper else {}


@frozen(cache_hash=True)
class SinCos(Function):
    """Creates `sin ≈ sin 2πθ` and `cos ≈ cos 2πθ`.

    Args:
        turn_bits: The width of θ.
        precision: Each error is at most 2^-precision.

    Registers:
        turns: θ, a fraction in [0, 1).
        sin: In two's complement, with guard bits: see `out_format`.
        cos: Likewise.
        junk: What the adjoint takes back.
    """

    turn_bits: int = size()
    precision: int = size()

    @cached_property
    def _rotation(self) -> PolarToCartesian:
        return PolarToCartesian(Format(0, offset=Fraction(1)), self.turn_bits, self.precision)

    @property
    def input_formats(self) -> dict[str, Format]:
        return {"turns": Format(self.turn_bits, self.turn_bits)}

    @property
    def out_format(self) -> Format:
        if not (plans := _compiled(self._rotation).values()):
            return self._rotation.out_format
        bits = max(self.precision, *(plan.form.fraction_bits for plan in plans))
        return Format(bits + 2, bits, signed=True)

    @property
    def error_bound(self) -> Fraction:
        errors = [plan.error for plan in _compiled(self._rotation).values()]
        return max(errors) if errors else self._rotation.error_bound

    def inputs(self) -> Mapping[str, int]:
        return {"turns": self.turn_bits}

    def define(self, c: Builder, turns: Wires) -> Outputs:
        if plans := _compiled(self._rotation):
            inputs = {"turns": turns}
            return {name: plan.compute(c, inputs, self.out_format) for name, plan in plans.items()}
        point = c.call(self._rotation, turns=turns)
        return {"sin": point["y"], "cos": point["x"]}

    def __str__(self) -> str:
        return f"SinCos({self.precision})"
