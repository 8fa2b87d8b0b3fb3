"""The arccosine: compiled from its formula up to some width, and by CORDIC at any."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache

from attrs import frozen

from bloqs.arithmetic.constants import ROUNDING, ball, nearest, working_precision
from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if, two_to
from bloqs.arithmetic.formulas.arguments import WIDEST_INPUT
from bloqs.arithmetic.formulas.compiled import compile_function
from bloqs.arithmetic.formulas.values import Value
from bloqs.arithmetic.kernels.cordic import arctan_turns
from bloqs.arithmetic.kernels.square_root import square_root
from bloqs.arithmetic.words.add import add_signed_unless
from bloqs.arithmetic.words.lookup import add_tables
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.compiler import Builder, Function, Outputs, Wires, size

_STEPS_A_TABLE = 4
# Past this precision a polynomial saves little, and takes seconds to find.
_WIDEST_COMPILED = 72


@frozen(cache_hash=True)
class _CordicArcCos(Function):
    """The angle of the point (x, sqrt(1 - x²)), by CORDIC, for about 2·w² Toffolis at w bits."""

    in_format: Format
    precision: int

    @property
    def _last_step(self) -> int:
        return self.precision - 1

    @property
    def _work_bits(self) -> int:
        # With these, rounding cannot push y past the 2^(1-k) that its window holds after step k.
        return self._last_step + (self._last_step + 2).bit_length() + 4

    @property
    def out_format(self) -> Format:
        bits = self.precision + self.precision.bit_length()
        return Format(bits + 2, bits, signed=True)

    @property
    def error_bound(self) -> Fraction:
        # The start and each step turn the point by at most two units. That much is missing from
        # the sum of the steps, and may be left over after the last as well.
        radians = two_to(-self._last_step) + 4 * (self._last_step + 2) * two_to(-self._work_bits)
        tables = -(-(self._last_step + 1) // _STEPS_A_TABLE)
        return radians / 6 + tables * ROUNDING * self.out_format.unit

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.in_format.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        bits, squared_bits = self._work_bits, 2 * self.in_format.fraction_bits + 1
        complement = Quadratic(
            (self.in_format,), (Term(1), Term(-1, (0, 0))), Format(squared_bits + 1, squared_bits)
        )
        root = square_root(c, complement.of(c, x), squared_bits, bits)
        # Turned a quarter, the point is (sqrt(1 - x²), x) at the angle arcsin x.
        across = [*root, *c.allocate(bits + 2 - len(root))]
        up = list(copy_aligned(c, x, bits + 3, bits - self.in_format.fraction_bits))
        flip_if(c, x[-1], up[-1:])
        signs = []
        for step in range(self._last_step + 1):
            # Halfway through, the change in `across` falls below its last place.
            changes = len(up) > step + 1
            shifted_up = copy_aligned(c, up, len(up) - step, -step) if changes else ()
            # The height halves at each step, so its old sign drops out and steers the step.
            below = up.pop()
            signs.append(below)
            add_signed_unless(c, below, across[step:], up[:], opposite=True)
            if changes:
                add_signed_unless(c, below, shifted_up, across)
        return {"out": add_tables(c, (), self._angle_tables(signs), self.out_format.bits)}

    def _angle_tables(self, signs: Wires) -> list[tuple[Wires, list[int]]]:
        """Tables that add up to 1/4 - arcsin(x)/2π, given the sign that each step saw."""
        tables, bits = [], self.out_format.fraction_bits
        with working_precision(bits):
            for first in range(0, len(signs), _STEPS_A_TABLE):
                group = signs[first : first + _STEPS_A_TABLE]
                sums = [ball(Fraction(first == 0, 4))]
                for step in range(first, first + len(group)):
                    angle = arctan_turns(step)
                    sums = [total - angle for total in sums] + [total + angle for total in sums]
                tables.append((group, [nearest(total, bits) for total in sums]))
        return tables

    def __str__(self) -> str:
        return f"ArcCos({self.precision})"


@lru_cache(maxsize=256)
def _compiled(form: Format, precision: int) -> Value | None:
    """The compiler's plan, if it is cheaper than CORDIC."""
    if precision > _WIDEST_COMPILED or form.bits > WIDEST_INPUT:
        return None
    # This leaves room for half a unit of the result.
    error = two_to(-precision) * 15 / 16
    function = compile_function(
        "acos(x)/(2*pi)", inputs={"x": form}, domain={"x": (-1, 1)}, error=error
    )
    cordic = _CordicArcCos(form, precision).summary.tally.toffoli
    return function.plan if function.plan.toffolis < cordic else None


@frozen(cache_hash=True)
class ArcCos(Function):
    """Creates `out ≈ arccos(x)/2π`, for at most about 2·w² Toffolis at w bits.

    Args:
        fraction_bits: Those of x, which has two more bits.
        precision: The error is at most 2^-precision.

    Registers:
        x: A number in [-1, 1], end points included, in two's complement.
        out: In two's complement, with guard bits: see `out_format`.
        junk: What the adjoint takes back.
    """

    fraction_bits: int = size(0)
    precision: int = size()

    @property
    def in_format(self) -> Format:
        return Format(self.fraction_bits + 2, self.fraction_bits, signed=True)

    @property
    def input_formats(self) -> dict[str, Format]:
        return {"x": self.in_format}

    @property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        return {"x": (Fraction(-1), Fraction(1))}

    @property
    def _cordic(self) -> _CordicArcCos:
        return _CordicArcCos(self.in_format, self.precision)

    @property
    def _plan(self) -> Value | None:
        return _compiled(self.in_format, self.precision)

    @property
    def out_format(self) -> Format:
        if not self._plan:
            return self._cordic.out_format
        bits = max(self._plan.form.fraction_bits, self.precision + 3)
        return Format(bits + 2, bits, signed=True)

    @property
    def error_bound(self) -> Fraction:
        return self._plan.error if self._plan else self._cordic.error_bound

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.in_format.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        if self._plan:
            return {"out": self._plan.compute(c, {"x": x}, self.out_format)}
        return self._cordic.define(c, x)

    def __str__(self) -> str:
        return f"ArcCos({self.precision})"
