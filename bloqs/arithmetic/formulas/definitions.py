"""Each function that a formula may hold, in terms of the few that the compiler knows.

Beside the usual ones, those are sinpi(u) = sin(pi·u), cospi, negative(u), which is 1 or 0, and
if(condition, then, otherwise). required(condition) is undefined where the condition fails, and
within(u, end) is u, which is known to lie between 0 and that end. deflated(u, f) with the value
(p, k) is f/(u - p)^k, for an f that is analytic in u and has a zero of that order at p.
"""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from attrs import evolve

from bloqs.arithmetic.formulas.nodes import (
    HALF,
    MINUS_ONE,
    ONE,
    PI,
    ZERO,
    Node,
    add,
    call,
    choice,
    difference,
    inverse,
    joined,
    minus,
    mul,
    nonzero,
    number,
    paired,
    power,
)

# The functions of one argument that need no definition.
PRIMITIVE = (
    *("exp", "log", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh"),
    *("atanh", "erf", "erfc", "erfinv", "loggamma", "Abs", "floor"),
)
# A definition may name its argument several times, so nesting them multiplies the size.
_LARGEST_SIZE, _GREATEST_DEPTH = 20_000, 102
_LONGEST_CHAIN = 16
_TWO, _RIGHT_ANGLE = number(2), mul(HALF, PI)
_negative, _log, _exp, _size = (partial(call, kind) for kind in ("negative", "log", "exp", "Abs"))


def from_formula(written: Node) -> Node:
    """Translates what `parse_formula` returns."""
    arguments = tuple(map(from_formula, written.args))
    if written.kind in DEFINED:
        node = _owned(DEFINED[written.kind](*arguments), arguments, written)
    elif written.kind == "pow":
        node = _power(arguments[0], written.value)
    else:
        node = evolve(written, args=arguments)
    if node.size > _LARGEST_SIZE or node.depth > _GREATEST_DEPTH:
        raise ValueError(f"{written.label} is too large once its functions are written out")
    return evolve(node, origin=written) if node.args else node


def _owned(node: Node, arguments: tuple[Node, ...], written: Node) -> Node:
    """Makes a refusal inside a definition name the function that was written."""
    if node in arguments or node.origin or written.kind in ("add", "mul") or not node.args:
        return node
    return evolve(node, args=tuple(_owned(a, arguments, written) for a in node.args), owner=written)


def _product(*factors: Node) -> Node:
    # A repeated factor is a power, and a square costs half as much as a product.
    whole = mul(*factors)
    counts = Counter(whole.args if whole.kind == "mul" else [whole])
    return mul(*(power(factor, count) for factor, count in counts.items()))


def _power(base: Node, exponent: Fraction) -> Node:
    if exponent == -1 and base.kind == "pow" and base.value > 0:
        return power(base.args[0], -base.value)
    if base.kind == "number" and base != ZERO and abs(exponent) == 1:
        return number(base.value**exponent)
    return power(base, exponent)


def _ratio(dividend: Node, divisor: Node) -> Node:
    return mul(dividend, _power(divisor, Fraction(-1)))


def over_pi(node: Node) -> Node | None:
    """node/π, if each of its terms has the factor π."""
    if node == PI:
        return ONE
    if node.kind == "mul" and PI in node.args:
        place = node.args.index(PI)
        return mul(*node.args[:place], *node.args[place + 1 :])
    terms = [over_pi(term) for term in node.args] if node.kind == "add" else [None]
    return add(*filter(None, terms)) if all(terms) else None


def _circular(kind: str, angle: Node) -> Node:
    # In half turns, the zeros and peaks are exact.
    return call(f"{kind}pi", turns) if (turns := over_pi(angle)) else call(kind, angle)


def _by_sign(u: Node, below: Node, at_zero: Node, above: Node) -> Node:
    rest = above if at_zero == above else choice(_below(ZERO, u), above, at_zero)
    return rest if below == at_zero != above else choice(_negative(u), below, rest)


def _remainder(dividend: Node, divisor: Node) -> Node:
    rest = difference(dividend, mul(divisor, call("floor", _ratio(dividend, divisor))))
    return Node("within", (rest, divisor), "short of the end")


def _angle(y: Node, x: Node) -> Node:
    """In the first quadrant it is π/4 + atan(2t - 1), where t = |y|/(|x| + |y|)."""
    both = joined("add", [_size(x), _size(y)])
    share = choice(_negative(minus(both)), call("within", _ratio(_size(y), both), ONE), ZERO)
    from_y_axis = add(
        mul(HALF, _RIGHT_ANGLE), minus(call("atan", add(mul(_TWO, share), MINUS_ONE)))
    )

    def signed(u: Node, size: Node) -> Node:
        return choice(_negative(u), minus(size), size)

    return signed(y, joined("add", [_RIGHT_ANGLE, signed(x, minus(from_y_axis))]))


def _gamma(u: Node) -> Node:
    reflected = _exp(minus(call("loggamma", difference(ONE, u))))
    below = mul(PI, inverse(call("sinpi", u)), reflected)
    return choice(_below(ZERO, u), _exp(call("loggamma", u)), below)


def _piecewise(value: Node, condition: Node, *others: Node) -> Node:
    if condition == ONE:
        return value
    if len(others) > 2 * _LONGEST_CHAIN:
        # In halves, so that many pieces make no deep tree.
        first, rest = (
            (value, condition, *others[: len(others) // 4 * 2]),
            others[len(others) // 4 * 2 :],
        )
        in_first = DEFINED["Max"](*first[1::2])
        return choice(in_first, _piecewise(*first[:-1], ONE), _piecewise(*rest))
    if not others:
        return choice(call("required", condition), value, ZERO)
    return choice(condition, value, _piecewise(*others))


def _not(condition: Node) -> Node:
    return choice(condition, ZERO, ONE)


def _below(left: Node, right: Node) -> Node:
    return _negative(difference(left, right))


def _of_many(join: Callable[[Node, Node], Node]) -> Callable[..., Node]:
    return lambda *parts: paired(join, list(dict.fromkeys(parts)))


def _of_reciprocal(kind: str) -> Callable[[Node], Node]:
    return lambda u: call(kind, inverse(u))


def _reciprocal(kind: str) -> Callable[[Node], Node]:
    return lambda u: inverse(_circular(kind, u) if kind in ("sin", "cos") else call(kind, u))


DEFINED: dict[str, Callable[..., Node]] = {
    "E": lambda: _exp(ONE),
    "True": lambda: ONE,
    "False": lambda: ZERO,
    "add": add,
    "mul": _product,
    "Pow": lambda base, u: _exp(u if base == _exp(ONE) else mul(u, _log(base))),
    "sqrt": lambda u: power(u, Fraction(1, 2)),
    "cbrt": lambda u: power(u, Fraction(1, 3)),
    "hypot": lambda u, v: power(add(power(u, 2), power(v, 2)), Fraction(1, 2)),
    "expm1": lambda u: add(_exp(u), MINUS_ONE),
    "log": lambda u, base=None: _ratio(_log(u), _log(base)) if base else _log(u),
    "log2": lambda u: _ratio(_log(u), _log(_TWO)),
    "log10": lambda u: _ratio(_log(u), _log(number(10))),
    "log1p": lambda u: _log(add(u, ONE)),
    "sin": lambda u: _circular("sin", u),
    "cos": lambda u: _circular("cos", u),
    "cot": lambda u: _ratio(_circular("cos", u), _circular("sin", u)),
    "sec": _reciprocal("cos"),
    "csc": _reciprocal("sin"),
    "coth": _reciprocal("tanh"),
    "sech": _reciprocal("cosh"),
    "csch": _reciprocal("sinh"),
    "acot": lambda u: add(
        choice(_negative(u), minus(_RIGHT_ANGLE), _RIGHT_ANGLE), minus(call("atan", u))
    ),
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "acoth": _of_reciprocal("atanh"),
    "asech": _of_reciprocal("acosh"),
    "acsch": _of_reciprocal("asinh"),
    "atan2": _angle,
    "sinc": lambda u: ONE if u == ZERO else Node("deflated", (u, call("sin", u)), (0, 1)),
    "gamma": _gamma,
    "factorial": lambda u: _gamma(add(u, ONE)),
    "sign": lambda u: _by_sign(u, MINUS_ONE, ZERO, ONE),
    "Heaviside": lambda u, at_zero=HALF: _by_sign(u, ZERO, at_zero, ONE),
    "ceiling": lambda u: minus(call("floor", minus(u))),
    "frac": lambda u: _remainder(u, ONE),
    "Mod": _remainder,
    "Min": _of_many(partial(call, "Min")),
    "Max": _of_many(partial(call, "Max")),
    "Piecewise": _piecewise,
    "Lt": _below,
    "Gt": lambda u, v: _below(v, u),
    "Le": lambda u, v: _not(_below(v, u)),
    "Ge": lambda u, v: _not(_below(u, v)),
    "Ne": lambda u, v: nonzero(difference(u, v)),
    "Eq": lambda u, v: _not(nonzero(difference(u, v))),
    "Not": _not,
    "And": _of_many(lambda first, second: choice(first, second, ZERO)),
    "Or": _of_many(lambda first, second: choice(first, ONE, second)),
}
