"""How near a part comes to a step without being on it, and how near to the ends of its range."""

from fractions import Fraction
from math import floor, prod

from bloqs.arithmetic.formulas.algebra import Lattice, expanded
from bloqs.arithmetic.formulas.grid import decimal, place
from bloqs.arithmetic.formulas.intervals import Box, Enclosures
from bloqs.arithmetic.formulas.nodes import Node, add, minus, mul, number
from bloqs.arithmetic.formulas.ranges import PROVING, Ranges, can_tighten
from bloqs.arithmetic.piecewise import NoFit

_LOOSE, _MOST_CHOICES = 1 << 16, 4


def margin(u: Node, ranges: Ranges, *, whole: bool) -> Fraction:
    """A lower bound on how far u is below 0 wherever it is, or with `whole` below an integer."""
    if (lattice := ranges.lattice(u)) and not whole:
        return lattice.grain
    bound = _separation(u, ranges)
    if bound and (lattice or len(u.inputs) > 1):
        return bound
    choices = [part for part in u.walk() if part.kind == "if"]
    if len(u.inputs) > 1 and 0 < len(choices) <= _MOST_CHOICES:
        cases = ((u.replacing(choices[0], part), inner) for part, inner in ranges.taken(choices[0]))
        return min(margin(*case, whole=whole) for case in cases)
    try:
        return _across_lattice(u, ranges, whole) or _searched(u, ranges, whole)
    except NoFit:
        if not bound:
            raise
        return bound


def least_size(node: Node, ranges: Ranges) -> Fraction:
    """A lower bound on its size wherever it is not 0."""
    if ranges[node].least_size:
        return ranges[node].least_size
    if node.kind == "mul":
        return Fraction(prod(least_size(factor, ranges) for factor in node.args))
    if node.kind == "if":
        return min(least_size(part, inner) for part, inner in ranges.taken(node))
    return min(margin(side, ranges, whole=False) for side in (node, minus(node)))


def largest_found(node: Node, ranges: Ranges) -> tuple[Fraction, Box]:
    """A size that it is proved to reach, and where."""
    points = [ranges.peak(node, sign)[1] for sign in (1, -1)]
    sizes = [Enclosures(point, ranges)[node].least_size for point in points]
    return max(sizes), points[sizes.index(max(sizes))]


def looseness(formula: Node, ranges: Ranges) -> str:
    """A rewrite, if a part's proved range is far wider than any value that was found."""
    for part in sorted(dict.fromkeys(formula.walk()), key=lambda part: part.size):
        if part not in ranges or not can_tighten(part):
            continue
        if (bound := ranges[part].magnitude) > _LOOSE and (
            bound > _LOOSE * (size := largest_found(part, ranges)[0])
        ):
            # It is the argument of a steep function that needs the clamp.
            u = part.args[0] if len(part.args) == 1 else part
            low, high = (Enclosures(ranges.peak(u, s)[1], ranges)[u].ends[s > 0] for s in (-1, 1))
            return (
                f"{part.label} could be bounded only by {decimal(bound)}, though no value above "
                f"{decimal(size)} in size was found: write its u = {u.label} as Max(a, Min(b, u)), "
                f"with true bounds a and b, which may be near {decimal(low)} and {decimal(high)}"
            )
    return ""


def _denominator(node: Node, ranges: Ranges) -> Fraction | None:
    """A bound on that of each value, if they are plainly rational."""
    if lattice := ranges.lattice(node):
        return Fraction(lattice.grain.denominator)
    is_whole_power = node.kind == "pow" and node.value.denominator == 1 and abs(node.value) <= 8
    if node.kind not in ("add", "mul") and not is_whole_power:
        return None
    parts = [bound for part in node.args if (bound := _denominator(part, ranges))]
    if len(parts) < len(node.args):
        return None
    if not is_whole_power:
        return Fraction(prod(parts))
    size = ranges[node.args[0]].magnitude if node.value < 0 else 1
    return Fraction(parts[0] * size) ** abs(int(node.value))


def _separation(u: Node, ranges: Ranges) -> Fraction | None:
    """From every integer that it does not equal, for a rational u or for a·√w + b."""
    if denominator := _denominator(u, ranges):
        return 1 / denominator
    terms = dict(expanded(u, 1))
    shift = terms.pop((), Fraction(0))
    if len(terms) == 1:
        (((root,), scale),) = terms.items()
        is_root = (root.kind, root.value) == ("pow", Fraction(1, 2)) and scale
        if is_root and (denominator := _denominator(root.args[0], ranges)):
            # |y - z| = |y² - z²|/|y + z|, where y = a·√w, and z = n - b is within 1 of y.
            squares = denominator * (scale.denominator * shift.denominator) ** 2
            return 1 / squares / (2 * abs(scale) * ranges[root].magnitude + 1)
    return None


def _across_lattice(u: Node, ranges: Ranges, whole: bool) -> Fraction | None:
    """For f(x) + v, where v has a lattice: by searching x alone, with each step of v as a step."""
    terms = [mul(number(k), *monomial) for monomial, k in expanded(u, 1).items()]
    curved = add(*(term for term in terms if not ranges.lattice(term)))
    rest = ranges.lattice(add(*filter(ranges.lattice, terms)))
    if not rest or not len(curved.inputs) == 1 < len(u.inputs):
        return None
    step, offset = rest.plus(Lattice(Fraction(whole), Fraction(0)))
    return (
        step * _searched(mul(number(1 / step), add(curved, number(offset))), ranges, True)
        if step
        else None
    )


def _searched(u: Node, ranges: Ranges, whole: bool) -> Fraction:
    size, boxes = ranges[u].magnitude, [ranges.grid.around(u)]
    least = Fraction(1) if whole else size + 1
    for _ in range(PROVING * (4 if len(u.inputs) == 1 else 1) // max(1, u.size)):
        if not boxes:
            return least
        if ranges.excludes(box := boxes.pop()):
            continue
        low, high = ranges.extremes(u, box)[0].ends
        is_point = ranges.grid.is_finest(box)
        if is_point and (floor(low) < floor(high) if whole else low < 0 <= high):
            low, high = Enclosures(box, ranges).exactly(u).ends
        gap = (floor(low) + 1 if whole else 0) - high
        if not whole and low >= 0:
            continue
        if gap > 0 and (is_point or gap >= min(least, (high - low) / 4)):
            least = min(least, gap)
        elif is_point:
            break
        else:
            boxes += ranges.grid.halves(box)
    near, step = place("near", ranges.grid.simplest(box)), "a whole number" if whole else "0"
    raise NoFit(
        f"{u} comes too close to {step}{near} to tell its side; compare polynomials in the inputs, "
        "as in x**2 < y for x < sqrt(y)"
    )
