"""The tree that the compiler works on. Unlike sympy's, it never simplifies a pole away."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any

from attrs import evolve, field, frozen

COMPARISONS = {"Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=", "Eq": "==", "Ne": "!="}


@frozen(cache_hash=True)
class Node:
    """`kind` is input, number, pi, add, mul, pow, or the name of a function.

    `value` is an input's name, a number, a power's exponent, or a function's table. A formula as it
    was written has the functions of `grammar`, and `definitions` turns those into fewer.
    """

    kind: str
    args: tuple["Node", ...] = ()
    value: Any = None
    # The part of the user's formula that this equals, and the one whose definition it is in.
    origin: "Node | None" = field(default=None, eq=False)
    owner: "Node | None" = field(default=None, eq=False)

    @cached_property
    def inputs(self) -> tuple["Node", ...]:
        if self.kind == "input":
            return (self,)
        return tuple(dict.fromkeys(leaf for argument in self.args for leaf in argument.inputs))

    @cached_property
    def mentions(self) -> int:
        """How often an input occurs in it."""
        return (self.kind == "input") + sum(argument.mentions for argument in self.args)

    @cached_property
    def size(self) -> int:
        """The operations that depend on an input."""
        return bool(self.args and self.inputs) + sum(argument.size for argument in self.args)

    @cached_property
    def depth(self) -> int:
        return 1 + max((argument.depth for argument in self.args), default=0)

    @cached_property
    def jumps(self) -> bool:
        own = self.kind in ("negative", "floor", "entry")
        return bool(self.inputs) and (own or any(argument.jumps for argument in self.args))

    @property
    def label(self) -> str:
        return shortened_text(str(self))

    @cached_property
    def cuts(self) -> tuple["Node", ...]:
        """The parts that all its dependence on the inputs passes through, from itself inward."""
        below = [argument.cuts for argument in self.args if argument.inputs] or [()]
        return (self, *(cut for cut in below[0] if all(cut in other for other in below[1:])))

    def walk(self) -> Iterator["Node"]:
        yield self
        for argument in self.args:
            yield from argument.walk()

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        """With each argument changed. It keeps its spelling if none does."""
        args = tuple(map(change, self.args))
        return self if args == self.args else evolve(self, args=args, origin=None)

    def replacing(self, old: "Node", new: "Node") -> "Node":
        return new if self == old else self.mapped(lambda part: part.replacing(old, new))

    def __str__(self) -> str:
        return str(self.origin) if self.origin else _text(self)


PI = Node("pi")


def number(value: Fraction | int) -> Node:
    return Node("number", value=Fraction(value))


ZERO, ONE, MINUS_ONE, HALF = number(0), number(1), number(-1), number(Fraction(1, 2))


def call(kind: str, *arguments: Node) -> Node:
    return Node(kind, arguments)


def add(*terms: Node) -> Node:
    numbers, others = _split("add", terms)
    return joined("add", others + [number(sum(numbers))] * bool(sum(numbers)))


def mul(*factors: Node) -> Node:
    numbers, others = _split("mul", factors)
    return joined("mul", [number(prod(numbers))] * (prod(numbers) != 1) + others)


def joined(kind: str, parts: Iterable[Node]) -> Node:
    """A sum or a product that keeps each part whole, so that one of them can be a cut."""
    empty = ZERO if kind == "add" else ONE
    kept = tuple(part for part in parts if part != empty)
    return Node(kind, kept) if len(kept) > 1 else kept[0] if kept else empty


def minus(node: Node) -> Node:
    return mul(MINUS_ONE, node)


def power(base: Node, exponent: Fraction | int) -> Node:
    return base if exponent == 1 else Node("pow", (base,), Fraction(exponent))


def inverse(node: Node) -> Node:
    return power(node, -1)


def choice(condition: Node, then: Node, otherwise: Node) -> Node:
    """A condition is 1 or 0. Each branch need be defined only where it is taken."""
    if condition.kind == "if" and condition.args[1:] == (ZERO, ONE):
        return choice(condition.args[0], otherwise, then)
    return condition if (then, otherwise) == (ONE, ZERO) else call("if", condition, then, otherwise)


def difference(left: Node, right: Node) -> Node:
    """It keeps both whole."""
    negated = minus(right) if right.kind == "number" else joined("mul", [MINUS_ONE, right])
    return joined("add", [left, negated])


def nonzero(node: Node) -> Node:
    return call("negative", minus(call("Abs", node)))


def paired(join: Callable[[Any, Any], Any], parts: Sequence[Any]) -> Any:
    """Joins them two at a time, in a tree that is no deeper than it must be."""
    middle = (len(parts) + 1) // 2
    if len(parts) == 1:
        return parts[0]
    return join(paired(join, parts[:middle]), paired(join, parts[middle:]))


def by_inputs(nodes: Iterable[Node]) -> list[list[Node]]:
    groups = defaultdict(list)
    for node in nodes:
        groups[frozenset(node.inputs)].append(node)
    return list(groups.values())


def shortened_text(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _split(kind: str, nodes: tuple[Node, ...]) -> tuple[list[Fraction], list[Node]]:
    flat = [part for node in nodes for part in (node.args if node.kind == kind else [node])]
    return [n.value for n in flat if n.kind == "number"], [n for n in flat if n.kind != "number"]


# How the compiler's own functions are written, with {0} for the first argument.
_SPELLINGS = {
    "softplus": "log(1 + exp({0}))",
    "negative": "{0} < 0",
    "if": "Piecewise(({1}, {0}), ({2}, True))",
    "within": "({0})",
    "required": "{0}",
    "entry": "{value.name}[{0}]",
    "interpolated": "{value.name}({0})",
    "deflated": "(({1})/({0} - {value[0]})**{value[1]})",
} | {kind: f"{{0}} {sign} {{1}}" for kind, sign in COMPARISONS.items()}


def _text(node: Node) -> str:
    kind, args = node.kind, node.args
    if kind in ("input", "number", "text"):
        return str(node.value)
    if kind == "add":
        return " + ".join(map(_bracketed, args)).replace("+ -", "- ")
    if kind == "mul":
        text = "*".join(_bracketed(factor, "add") for factor in args)
        return text.replace("*1/", "/").replace("-1*", "-", text.startswith("-1*"))
    if kind in ("pow", "Pow"):
        size = number(abs(node.value)) if kind == "pow" else args[1]
        base, exponent = (
            _bracketed(x, "add", "mul", "pow", "Pow", "number") for x in (args[0], size)
        )
        text = (
            f"sqrt({args[0]})" if size == HALF else base if size == ONE else f"{base}**{exponent}"
        )
        return f"1/{text}" if kind == "pow" and node.value < 0 else text
    if kind in ("sinpi", "cospi"):
        return f"{kind[:3]}({mul(PI, *args)})"
    if kind == "Piecewise":
        return f"Piecewise({', '.join(map('({}, {})'.format, args[::2], args[1::2]))})"
    if kind in _SPELLINGS:
        return _SPELLINGS[kind].format(*args, value=node.value).replace(" - 0)", ")")
    return f"{kind}({', '.join(map(str, args))})" if args else kind


def _bracketed(node: Node, *kinds: str) -> str:
    text, kinds = str(node), (*kinds, "text", "negative", *COMPARISONS)
    return f"({text})" if (node.origin or node).kind in kinds and not text.isdigit() else text
