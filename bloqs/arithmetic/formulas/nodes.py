"""The tree that the compiler works on. Unlike sympy's, it never simplifies a pole away."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, reduce
from math import prod
from typing import Any

import sympy
from attrs import evolve, field, frozen

from bloqs.arithmetic.formulas import grammar


@frozen(cache_hash=True)
class Node:
    """`kind` is input, number, pi, add, mul, pow, or a function's name.

    `value` is an input's name, a number, or a power's exponent. sinpi(u) is sin(pi·u).
    """

    kind: str
    args: tuple["Node", ...] = ()
    value: Any = None
    # The part of the user's formula that this stands for, where it is spelled otherwise.
    origin: "Node | None" = field(default=None, eq=False)

    @cached_property
    def inputs(self) -> tuple["Node", ...]:
        """Each as often as it occurs."""
        if self.kind == "input":
            return (self,)
        return tuple(leaf for argument in self.args for leaf in argument.inputs)

    @cached_property
    def size(self) -> int:
        """The operations that depend on an input."""
        return bool(self.args and self.inputs) + sum(argument.size for argument in self.args)

    @property
    def label(self) -> str:
        """Its text, cut short for a box in a picture."""
        text = str(self)
        return text if len(text) <= 40 else f"{text[:39]}…"

    @cached_property
    def cuts(self) -> tuple["Node", ...]:
        """The parts that all its dependence on the inputs passes through, from itself inward."""
        below = [argument.cuts for argument in self.args if argument.inputs] or [()]
        return (self, *(cut for cut in below[0] if all(cut in other for other in below[1:])))

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.args:
            yield from argument.walk()

    def replacing(self, old: "Node", new: "Node") -> "Node":
        if self == old:
            return new
        if not self.args:
            return self
        return Node(self.kind, tuple(a.replacing(old, new) for a in self.args), self.value)

    def __str__(self) -> str:
        return str(self.origin) if self.origin else _text(self)


PI = Node("pi")


def number(value: Fraction | int) -> Node:
    return Node("number", value=Fraction(value))


ZERO, ONE, MINUS_ONE = number(0), number(1), number(-1)


def call(kind: str, *arguments: Node) -> Node:
    return Node(kind, arguments)


def add(*terms: Node) -> Node:
    numbers, others = _split("add", terms)
    return _joined("add", others + [number(sum(numbers))] * bool(sum(numbers)), ZERO)


def mul(*factors: Node) -> Node:
    numbers, others = _split("mul", factors)
    return _joined("mul", [number(prod(numbers))] * (prod(numbers) != 1) + others, ONE)


def minus(node: Node) -> Node:
    return mul(MINUS_ONE, node)


def power(base: Node, exponent: Fraction | int) -> Node:
    return base if exponent == 1 else Node("pow", (base,), Fraction(exponent))


def inverse(node: Node) -> Node:
    return power(node, -1)


def over_pi(node: Node) -> Node | None:
    """node/π, if each of its terms has the factor π."""
    if node == PI:
        return ONE
    if node.kind == "mul" and PI in node.args:
        place = node.args.index(PI)
        return mul(*node.args[:place], *node.args[place + 1 :])
    terms = [over_pi(term) for term in node.args] if node.kind == "add" else [None]
    return add(*filter(None, terms)) if all(terms) else None


def _split(kind: str, nodes: tuple[Node, ...]) -> tuple[list[Fraction], list[Node]]:
    flat = [part for node in nodes for part in (node.args if node.kind == kind else [node])]
    return [n.value for n in flat if n.kind == "number"], [n for n in flat if n.kind != "number"]


def _joined(kind: str, nodes: list[Node], empty: Node) -> Node:
    return Node(kind, tuple(nodes)) if len(nodes) > 1 else nodes[0] if nodes else empty


def _circular(kind: str, angle: Node) -> Node:
    # In half turns, the zeros and peaks are exact.
    return call(f"{kind}pi", turns) if (turns := over_pi(angle)) else call(kind, angle)


def _reciprocal(kind: str) -> Callable[[Node], Node]:
    return lambda u: inverse(_circular(kind, u) if kind in ("sin", "cos") else call(kind, u))


def _of_reciprocal(kind: str) -> Callable[[Node], Node]:
    return lambda u: call(kind, inverse(u))


_DEFINED: dict[str, Callable[[Node], Node]] = {
    "sin": lambda u: _circular("sin", u),
    "cos": lambda u: _circular("cos", u),
    "cot": lambda u: mul(_circular("cos", u), inverse(_circular("sin", u))),
    "sec": _reciprocal("cos"),
    "csc": _reciprocal("sin"),
    "coth": _reciprocal("tanh"),
    "sech": _reciprocal("cosh"),
    "csch": _reciprocal("sinh"),
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "acoth": _of_reciprocal("atanh"),
    "asech": _of_reciprocal("acosh"),
    "acsch": _of_reciprocal("asinh"),
}


def from_formula(term: sympy.Expr) -> Node:
    """Translates what `parse_formula` returns."""
    if term.is_Symbol:
        return Node("input", value=term.name)
    if term.is_Rational:
        return number(Fraction(term.p, term.q))
    if term.is_NumberSymbol:
        return PI if term == sympy.pi else call("exp", ONE)
    kind, arguments = type(term).__name__, [from_formula(argument) for argument in term.args]
    if term.is_Pow:
        return power(arguments[0], arguments[1].value)
    if kind in ("Add", "Mul"):
        return add(*arguments) if term.is_Add else mul(*arguments)
    if kind in ("Min", "Max"):
        return reduce(lambda left, right: call(kind, left, right), arguments)
    written = call(kind, *arguments)
    return _spelled(_DEFINED[kind](*arguments), written) if kind in _DEFINED else written


def to_formula(node: Node) -> sympy.Expr:
    """The inverse of `from_formula`."""
    node = node.origin or node
    if not node.args:
        named = {"input": sympy.Symbol, "number": sympy.Rational, "pi": lambda _: sympy.pi}
        return named[node.kind](node.value)
    arguments = [to_formula(argument) for argument in node.args]
    if node.kind == "pow":
        return grammar.power(arguments[0], sympy.Rational(node.value))
    joined = {"add": grammar.add, "mul": grammar.multiply}.get(node.kind)
    return joined(arguments) if joined else grammar.call(node.kind, arguments)


def _spelled(node: Node, written: Node) -> Node:
    """Makes every error in a definition name the function that was written."""
    if node in written.args or node.kind == "number":
        return node
    if node.kind in ("sinpi", "cospi"):
        return evolve(node, origin=written)
    return Node(node.kind, tuple(_spelled(a, written) for a in node.args), node.value, written)


def _text(node: Node) -> str:
    if node.kind in ("input", "number"):
        return str(node.value)
    if node.kind == "add":
        return " + ".join(map(str, node.args)).replace("+ -", "- ")
    if node.kind == "mul":
        text = "*".join(_bracketed(factor, factor.kind == "add") for factor in node.args)
        return text.replace("*1/", "/").replace("-1*", "-", text.startswith("-1*"))
    if node.kind == "pow":
        (base,), size = node.args, abs(node.value)
        text = _bracketed(base, base.kind in ("add", "mul", "pow", "number") and not base.origin)
        if size == Fraction(1, 2):
            text = f"sqrt({base})"
        elif size != 1:
            text += f"**{_bracketed(size, size.denominator > 1)}"
        return text if node.value >= 0 else f"1/{text}"
    if node.kind in ("sinpi", "cospi"):
        return f"{node.kind[:3]}({mul(PI, *node.args)})"
    return f"{node.kind}({', '.join(map(str, node.args))})" if node.args else node.kind


def _bracketed(part: object, needed: bool) -> str:
    return f"({part})" if needed else str(part)
