"""Rewrites the usual spellings of a function into ones whose parts stay small and do not cancel."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import starmap

from attrs import evolve
from flint import arb_series

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.formulas.algebra import collected, expanded
from bloqs.arithmetic.formulas.nodes import (
    HALF,
    ONE,
    ZERO,
    Node,
    add,
    call,
    difference,
    joined,
    minus,
    mul,
    number,
    paired,
    power,
)
from bloqs.arithmetic.formulas.series import series_of
from bloqs.arithmetic.formulas.symbolic import LARGEST_ASKED, to_formula

_HIGHEST_ORDER, _MOST_PAIRED = 12, 4
_HALF = Fraction(1, 2)
Power = tuple[Node, Fraction]


def rewritten(node: Node) -> Node:
    """It has the same value wherever the node has one, and no other but at a removable zero."""
    # A product sees its divisors as they were, since what they cancel with is in the product.
    is_product = node.kind == "mul"
    new = node.mapped(
        lambda p: p.mapped(rewritten) if is_product and p.kind == "pow" else rewritten(p)
    )
    if not new.inputs:
        return new
    if new.kind == "log" and new.args[0].kind == "cosh":
        size = call("Abs", *new.args[0].args)
        new = add(size, call("softplus", mul(number(-2), size)), call("log", HALF))
    elif new.kind == "log" and (exponents := _exponents(new.args[0])):
        new = _log_of_sum(exponents)
    elif new.kind in ("mul", "pow"):
        new = _without_common_zeros(_one_exponential(_with_tanh(new)))
    elif new.kind == "add" and new.args[1:] == (ONE,) and (tail := _as_erfc(new.args[0])):
        new = tail
    elif new.kind == "add":
        new = _without_common_poles(new)
    return evolve(new, origin=node.origin, owner=node.owner) if new.args else new


def _powers(node: Node) -> list[Power]:
    factors = node.args if node.kind == "mul" else (node,)
    return [(f.args[0], f.value) if f.kind == "pow" else (f, Fraction(1)) for f in factors]


def _as_erfc(term: Node) -> Node | None:
    """1 + term, if that is 1 ± erf(u)."""
    if term.kind == "erf":
        return call("erfc", difference(ZERO, *term.args))
    return call("erfc", *minus(term).args) if minus(term).kind == "erf" else None


def _with_tanh(node: Node) -> Node:
    powers = _powers(node)
    for base, k in powers:
        if base.kind == "sinh" and k.denominator == 1 and (call("cosh", *base.args), -k) in powers:
            powers.remove((call("cosh", *base.args), -k))
            powers[powers.index((base, k))] = call("tanh", *base.args), k
            return mul(*starmap(power, powers))
    return node


def _tidied(*terms: Node) -> Node:
    """Their sum, in which like terms are joined if there are any."""
    whole = add(*terms)
    joint = expanded(whole, 1)
    return collected(joint) if len(joint) < sum(len(expanded(t, 1)) for t in terms) else whole


def _exponents(node: Node) -> list[Node] | None:
    """u1, u2, … with node = exp(u1) + exp(u2) + …, if it is plainly such a sum."""
    if node.kind == "exp":
        return [node.args[0]]
    if node.kind == "number" and node.value > 0:
        return [ZERO if node == ONE else call("log", node)]
    if node.kind not in ("add", "mul"):
        return None
    parts = [exponents for part in node.args if (exponents := _exponents(part))]
    if len(parts) < len(node.args) or (node.kind == "mul" and max(map(len, parts)) > 1):
        return None
    flat = [exponent for part in parts for exponent in part]
    return flat if node.kind == "add" else [add(*flat)]


def _log_of_sum(exponents: list[Node]) -> Node:
    """One exponent, plus a function of the differences from it."""

    def of_two(u: Node, v: Node) -> Node:
        return add(u, call("softplus", v if u == ZERO else _tidied(v, minus(u))))

    if len(exponents) > _MOST_PAIRED:
        # Pairs would need each exponent at many accuracies. Min and Max only state the ranges.
        top = paired(partial(call, "Max"), exponents)
        terms = (call("exp", call("Min", difference(u, top), ZERO)) for u in exponents)
        return add(top, call("log", call("Max", add(*terms), ONE)))
    first, *others = sorted(exponents, key=lambda u: bool(u.inputs))
    return of_two(first, paired(of_two, others)) if others else first


def _one_exponential(node: Node) -> Node:
    """Joins the exponentials in a product, and the sums of exponentials that it divides by."""
    above, below, others = [], [], []
    for base, exponent in _powers(node):
        exponents = _exponents(base) if base.inputs else None
        if exponents and len(exponents) == 1:
            above.append(mul(number(exponent), *exponents))
        elif exponents and exponent < 0:
            below.append((exponents, exponent))
        else:
            others.append(power(base, exponent))
    if not below and len(above) < 2:
        return node
    for place, factor in enumerate(others if below else ()):
        if factor.kind == "add" and any(
            b.kind == "exp" for t in factor.args for b, _ in _powers(t)
        ):
            # Each term may cancel with another part of the divisor.
            shared = [power(base, k) for base, k in _powers(node) if power(base, k) not in others]
            others[place] = add(*(_one_exponential(mul(term, *shared)) for term in factor.args))
            return mul(*others)
    top = _tidied(*above)
    for exponents, exponent in below:
        # Measured from the term that cancels most of the numerator.
        rests = {u: _tidied(top, mul(number(exponent), u)) for u in exponents}
        first = min(rests, key=lambda u: rests[u].mentions)
        exponents.remove(first)
        spread = _tidied(_log_of_sum(exponents), minus(first))
        top = add(rests[first], mul(number(exponent), call("softplus", spread)))
    return mul(*others, call("exp", top))


def _without_common_zeros(node: Node) -> Node:
    """Divides the factors of a quotient by the powers of u - p with which they vanish together."""
    powers = _powers(node)
    cuts = dict.fromkeys(cut for base, _ in powers if base.inputs for cut in base.cuts)
    # In sin(√w)/√w the root is the variable.
    powers = [
        (power(base, _HALF), 2 * k)
        if k.denominator == 2 and power(base, _HALF) in cuts
        else (base, k)
        for base, k in powers
    ]
    below = (cut for base, k in powers if base.inputs and k < 0 for cut in base.cuts)
    for u in dict.fromkeys(cut for cut in below if cut.kind != "deflated"):
        sharing = [(base, k) for base, k in powers if u in base.cuts and k.denominator == 1]
        for place in dict.fromkeys(_places(u, sharing)) if len(sharing) > 1 else ():
            orders = [_order(base, u, place) * ((base, k) in sharing) for base, k in powers]
            left = sum(order * k for order, (_, k) in zip(orders, powers, strict=True))
            if left >= 0 and any(o and k < 0 for o, (_, k) in zip(orders, powers, strict=True)):
                factors = [
                    power(Node("deflated", (u, base), (place, order)) if order else base, k)
                    for order, (base, k) in zip(orders, powers, strict=True)
                    if not (order and base.kind == "input")
                ]
                factors += [power(difference(u, number(place)), left)] * bool(left)
                return _without_common_zeros(joined("mul", factors))
    return node


def _without_common_poles(node: Node) -> Node:
    """A sum whose terms have poles at u = 0 that cancel, over a power of u."""
    quotients = sum(any(k < 0 and base.inputs for base, k in _powers(t)) for t in node.args)
    for u in node.cuts[1:] if quotients > 1 else ():
        for order in range(1, 5):
            terms = (
                joined("mul", [power(u, order), *starmap(power, _powers(t))]) for t in node.args
            )
            top = joined("add", map(_without_common_zeros, terms))
            if _order(top, u, Fraction(0)) >= order:
                return Node("deflated", (u, top), (0, order))
    return node


def _places(u: Node, powers: list[Power]) -> Iterator[Fraction]:
    """Where they are likely to vanish."""
    yield from map(Fraction, (0, 1, -1))
    for base, _ in powers:
        for cut in base.cuts[: base.cuts.index(u)]:
            terms = expanded(cut, 1)
            if terms.keys() == {(), (u,)} and terms[(u,)]:
                yield -terms[()] / terms[(u,)]


def _order(node: Node, u: Node, place: Fraction) -> int:
    """How many terms of its series in u are proved to be 0 there."""
    with working_precision(0, _HIGHEST_ORDER + 1):
        series = series_of(node, u, arb_series([ball(place), 1]))
    if series is None:
        return 0
    for order in range(_HIGHEST_ORDER + 1):
        term = series[order]
        if not (term.is_zero() or (term.contains(0) and _vanishes(node, u, place, order))):
            return order
    return 0


def _vanishes(node: Node, u: Node, place: Fraction, order: int) -> bool:
    """Whether sympy shows that derivative to be 0. No ball can, as for cos(1) - cos(1)."""
    variable = Node("input", value="the variable")
    node = node.replacing(u, variable)
    if node.size > LARGEST_ASKED or any(part.kind == "deflated" for part in node.walk()):
        return False
    slope = to_formula(node, {}).diff(to_formula(variable), order)
    return bool(slope.subs(to_formula(variable), place) == 0)
