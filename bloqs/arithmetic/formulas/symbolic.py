"""A tree as a sympy expression: as it was written, or for sympy to find an exact value."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.codegen import cfunctions
from sympy.logic.boolalg import Boolean

from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.tables import READINGS

# Sympy has no bound on its time, so it is asked only about parts with this many nodes.
LARGEST_ASKED = 60
_LEAVES = {"pi": sympy.pi, "E": sympy.E, "True": sympy.true, "False": sympy.false}
# The compiler's own functions, which are only ever evaluated.
_OWN: dict[str, Any] = {
    "sinpi": lambda u: sympy.sin(sympy.pi * u),
    "cospi": lambda u: sympy.cos(sympy.pi * u),
    "softplus": lambda u: sympy.log(1 + sympy.exp(u)),
    "negative": lambda u: sympy.Piecewise((1, u < 0), (0, True)),
    "if": lambda flag, then, other: sympy.Piecewise((then, sympy.Eq(flag, 1)), (other, True)),
    "within": lambda u, _: u,
    "required": lambda u: u,
    "text": lambda u: u,
}


def to_formula(node: Node, values: Mapping[Node, Any] | None = None) -> Any:
    """Unevaluated, unless it is given the `values` of some parts."""
    evaluate = values is not None
    node = node if evaluate else node.origin or node
    kind = node.kind
    if values and node in values:
        return values[node]
    if not node.args:
        named = {"input": sympy.Symbol, "number": sympy.Rational}
        return _LEAVES[kind] if kind in _LEAVES else named[kind](node.value)
    parts = [to_formula(argument, values) for argument in node.args]
    for place, part in enumerate(parts):
        is_condition = kind in ("And", "Or", "Not") or (kind == "Piecewise" and place % 2)
        if isinstance(part, Boolean) and not part.is_Symbol and not is_condition:
            parts[place] = sympy.Piecewise((1, part), (0, True), evaluate=False)
    if kind in _OWN:
        return _OWN[kind](*parts)
    if kind == "deflated":
        return parts[1] / (parts[0] - node.value[0]) ** node.value[1]
    if kind in READINGS:
        # It carries its table, so that the expression can be compiled again.
        name = node.value.name + "[]" * (kind == "entry")
        return sympy.Function(name, table=node.value)(*parts)
    if kind == "pow":
        parts.append(sympy.Rational(node.value))
    if kind == "Piecewise":
        parts = list(zip(parts[::2], parts[1::2], strict=True))
    name = kind.title() if kind in ("add", "mul", "pow") else kind
    return (getattr(sympy, name, None) or getattr(cfunctions, name))(*parts, evaluate=evaluate)


@lru_cache(maxsize=1 << 12)
def exact_value(node: Node, point: tuple[tuple[Node, Fraction], ...]) -> Fraction | None:
    """If sympy shows that it is rational. No interval can show that log(8)/log(2) is 3."""
    if sum(1 for _ in node.walk()) > 4 * LARGEST_ASKED:
        return None
    try:
        value = to_formula(node, {part: sympy.Rational(value) for part, value in point})
        value = value if value.is_Rational else sympy.expand_log(value, factor=True)
        value = value if value.is_Rational else sympy.simplify(value)
    except (AttributeError, TypeError, ValueError):
        return None
    return Fraction(value.p, value.q) if value.is_Rational else None
