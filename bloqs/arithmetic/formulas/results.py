"""The last step of a plan: the format of the result, and an error that is a share of its size."""

from fractions import Fraction

from attrs import evolve

from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.formulas.arguments import FINEST_ERROR_BITS
from bloqs.arithmetic.formulas.grid import decimal, place
from bloqs.arithmetic.formulas.intervals import Enclosures, between
from bloqs.arithmetic.formulas.kernels import cut_off
from bloqs.arithmetic.formulas.margins import largest_found, least_size, looseness
from bloqs.arithmetic.formulas.nodes import HALF, Node, call, difference, joined, mul, number
from bloqs.arithmetic.formulas.ranges import Ranges, Undefined
from bloqs.arithmetic.formulas.selector import Selector
from bloqs.arithmetic.formulas.values import WIDEST_REGISTER, Value, holding
from bloqs.arithmetic.piecewise import NoFit


def check_size(formula: Node, ranges: Ranges, tolerance: Fraction) -> None:
    if ranges[formula].magnitude <= (limit := tolerance * two_to(WIDEST_REGISTER)):
        return
    size, point = largest_found(formula, ranges)
    cause = f"at this error needs more than {WIDEST_REGISTER} bits"
    if size > limit:
        reached = f"{formula} reaches {decimal(size)} in size{place('at', point)}"
        raise ValueError(f"{reached}, which {cause}: narrow the domain")
    advice = looseness(formula, ranges) or "narrow the domain"
    raise ValueError(f"the range that is proved for {formula} {cause}; {advice}")


def smallest_value(selector: Selector) -> Fraction:
    """The size of which a relative error is taken: no value but 0 is smaller."""
    formula, ranges = selector.formula, selector.ranges
    try:
        size = least_size(formula, ranges)
    except NoFit:
        size = Fraction(0)
    if size < ranges[formula].magnitude * two_to(-FINEST_ERROR_BITS) or not size:
        raise ValueError(
            f"a relative error needs the values of {formula} that are not 0 to be proved above "
            f"2^-{FINEST_ERROR_BITS} of the largest: narrow the domain, or use an absolute error"
        )
    return size


def with_point_inside(form: Format) -> Format:
    """A format for the same values, with its binary point within its bits, as in a QFxp."""
    fraction_bits = max(0, form.fraction_bits)
    whole_bits = max(form.bits - form.fraction_bits, form.signed)
    return Format(max(whole_bits + fraction_bits, 1 + form.signed), fraction_bits, form.signed)


def planned(
    selector: Selector, tolerance: Fraction, out: Format | None, *, keep_zeros: bool = False
) -> tuple[Value, Format]:
    """The plan for the formula, and the format of its result. It may be asked to keep 0 exact."""
    formula, ranges = selector.formula, selector.ranges
    keep_zeros = keep_zeros and not ranges[formula].least_size
    if out:
        return _into(selector, tolerance, out, keep_zeros), out
    if keep_zeros and not ((unit := ranges.unit(formula)) and tolerance < unit / 2):
        form = holding(ranges[formula], two_to(-bits_for(tolerance)), bits_for(tolerance))
        plan = _into(selector, tolerance, form, keep_zeros)
    else:
        plan = selector.result(formula, tolerance)
    form = plan.form
    if not plan.error and (unit := ranges.unit(formula)):
        form = holding(ranges[formula], plan.error, min(bits_for(unit), form.fraction_bits))
    elif form.signed and form.bits > 1 and ranges[formula].low >= 0:
        form = Format(form.bits - 1, form.fraction_bits)
    return plan, with_point_inside(form)


def _prove_held(
    formula: Node, ranges: Ranges, bottom: Fraction, top: Fraction, tolerance: Fraction
) -> None:
    try:
        ranges.prove(formula, formula, between(bottom - tolerance, top + tolerance, ""))
    except Undefined as fault:
        cause = f"{formula} cannot be proved to stay within the error of that"
        if fault.point is not None:
            value = decimal(Enclosures(fault.point, ranges)[formula].ends[0])
            cause = f"{formula} is {value}{place('at', fault.point)}"
        raise ValueError(f"out holds {decimal(bottom)} to {decimal(top)}, but {cause}") from None


def _into(selector: Selector, tolerance: Fraction, out: Format, keep_zeros: bool) -> Value:
    """Rounded to the nearest value of `out`. Within half a unit, that finds any value it holds."""
    formula, ranges, half = selector.formula, selector.ranges, out.unit / 2
    bottom, top = out.centre - out.radius, out.centre + out.radius

    def exactly(node: Node) -> Value:
        value = selector.result(node, half / 2)
        assert not value.error
        return value

    if keep_zeros and out.value(out.raw(Fraction(0))):
        raise ValueError(f"out cannot hold 0, which a relative error in {formula} may need")
    _prove_held(formula, ranges, bottom, top, tolerance)
    (low, high), node = ranges[formula].ends, formula
    node = call("Max", node, number(bottom)) if low < bottom else node
    node = call("Min", node, number(top)) if high > top else node
    node, clipped = difference(node, number(out.offset)), max(Fraction(0), bottom - low, high - top)
    if (unit := ranges.unit(node)) and unit >= out.unit:
        return cut_off(formula, exactly(node), out, clipped)
    if tolerance < half:
        raise ValueError(
            f"out has steps of {decimal(out.unit)}, so rounding to it takes more than the error "
            f"{decimal(tolerance)}: give it {bits_for(tolerance)} fraction bits or more"
        )
    if tolerance == half:
        steps = call("floor", joined("add", [mul(number(1 / out.unit), node), HALF]))
        return cut_off(formula, exactly(mul(number(out.unit), steps)), out, half)
    left = tolerance - half
    if keep_zeros or low - left < bottom - half or high + left >= top + half:
        left = min(left, half * 15 / 16)
    raised = evolve(joined("add", [node, number(half)]), origin=formula.origin)
    value = selector.result(raised, left)
    return cut_off(formula, value, out, max(clipped, half + value.error))
