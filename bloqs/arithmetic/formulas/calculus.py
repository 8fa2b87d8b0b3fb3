"""What can be read off a tree: its derivative and its symmetry."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import prod

from bloqs.arithmetic.formulas.nodes import (
    MINUS_ONE,
    ONE,
    PI,
    ZERO,
    Node,
    add,
    call,
    difference,
    inverse,
    minus,
    mul,
    number,
    power,
)

_HALF = Fraction(1, 2)


def _one_less_square(u: Node) -> Node:
    return add(ONE, minus(power(u, 2)))


_SLOPES: dict[str, Callable[[Node], Node]] = {
    "exp": lambda u: call("exp", u),
    "log": inverse,
    "sin": lambda u: call("cos", u),
    "cos": lambda u: minus(call("sin", u)),
    "sinpi": lambda u: mul(PI, call("cospi", u)),
    "cospi": lambda u: mul(MINUS_ONE, PI, call("sinpi", u)),
    "tan": lambda u: add(ONE, power(call("tan", u), 2)),
    "asin": lambda u: power(_one_less_square(u), -_HALF),
    "acos": lambda u: minus(power(_one_less_square(u), -_HALF)),
    "atan": lambda u: inverse(add(ONE, power(u, 2))),
    "sinh": lambda u: call("cosh", u),
    "cosh": lambda u: call("sinh", u),
    "tanh": lambda u: _one_less_square(call("tanh", u)),
    "asinh": lambda u: power(add(ONE, power(u, 2)), -_HALF),
    "acosh": lambda u: power(minus(_one_less_square(u)), -_HALF),
    "atanh": lambda u: inverse(_one_less_square(u)),
    "erf": lambda u: mul(number(2), power(PI, -_HALF), call("exp", minus(power(u, 2)))),
    "erfc": lambda u: minus(_SLOPES["erf"](u)),
    "erfinv": lambda u: inverse(_SLOPES["erf"](call("erfinv", u))),
    "loggamma": lambda u: call("digamma", u),
    "softplus": lambda u: call("exp", minus(call("softplus", difference(ZERO, u)))),
    "Abs": lambda u: call("if", call("negative", u), MINUS_ONE, ONE),
}
_ODD = {"sin", "sinpi", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf", "erfinv"}
_EVEN = {"cos", "cospi", "cosh", "Abs"}


@lru_cache(maxsize=4096)
def derivative(node: Node, variable: Node) -> Node:
    """With respect to a part of `node`. steady(u) is 0, and has no bound where u jumps."""
    if node == variable:
        return ONE
    inner = [derivative(argument, variable) for argument in node.args]
    if all(slope == ZERO for slope in inner):
        return ZERO
    if node.kind == "add":
        return add(*inner)
    if node.kind == "mul":
        others = ((*node.args[:place], *node.args[place + 1 :]) for place in range(len(inner)))
        return add(*(_times(d, *rest) for d, rest in zip(inner, others, strict=True) if d != ZERO))
    if node.kind in ("Min", "Max"):
        below = call("negative", difference(*node.args))
        return call("if", below, *(inner if node.kind == "Min" else inner[::-1]))
    if node.kind == "if":
        return add(inner[0], call("if", node.args[0], *inner[1:]))
    if node.kind in ("negative", "floor", "entry"):
        return call("steady", node)
    if node.kind in ("within", "required"):
        return inner[0]
    if node.kind == "interpolated":
        return _times(Node("gradient", node.args, node.value), *inner)
    if node.kind == "deflated":
        (u, top), (place, order) = node.args, node.value
        rise = _times(derivative(top, u), difference(u, number(place)))
        top = difference(rise, _times(number(order), top))
        return _times(Node("deflated", (u, top), (place, order + 1)), inner[0])
    if node.kind == "pow":
        return _times(number(node.value), power(node.args[0], node.value - 1), *inner)
    return _times(_SLOPES[node.kind](*node.args), *inner)


def _times(*factors: Node) -> Node:
    """Unlike `mul`, it keeps each factor whole, since one may be the variable."""
    kept = [factor for factor in factors if factor != ONE]
    return Node("mul", tuple(kept)) if kept else ONE


def parity(node: Node, cut: Node) -> int:
    """1 if `node` is plainly even as a function of `cut`, -1 if odd, and otherwise 0."""
    if node == cut:
        return -1
    signs = [parity(argument, cut) for argument in node.args]
    if all(sign == 1 for sign in signs):
        return 1
    if node.kind == "mul":
        return prod(signs)
    if node.kind == "deflated" and signs[0] == -1 and not node.value[0]:
        return signs[1] * (-1) ** node.value[1]
    if node.kind == "deflated" or any(sign != -1 for sign in signs):
        return 0
    if node.kind == "pow":
        return 0 if node.value.denominator > 1 else -1 if node.value % 2 else 1
    return -1 if node.kind in _ODD or node.kind == "add" else int(node.kind in _EVEN)


def odd_part(node: Node, cut: Node) -> tuple[Node, Node] | None:
    """A constant and an odd function of `cut` that add up to `node`, if there plainly are such."""
    if not node.inputs:
        return node, ZERO
    if parity(node, cut) == -1:
        return ZERO, node
    if node.kind == "acos" and parity(node.args[0], cut) == -1:
        return mul(number(_HALF), PI), minus(call("asin", *node.args))
    if node.kind == "erfc" and parity(node.args[0], cut) == -1:
        return ONE, minus(call("erf", *node.args))
    if node.kind == "add":
        parts = [part for term in node.args if (part := odd_part(term, cut))]
        if len(parts) == len(node.args):
            return add(*(part[0] for part in parts)), add(*(part[1] for part in parts))
    if node.kind == "mul":
        varying, *others = sorted(node.args, key=lambda factor: not factor.inputs)
        if not others[0].inputs and (part := odd_part(varying, cut)):
            return mul(*others, part[0]), mul(*others, part[1])
    return None
