"""Reads a formula from text or from sympy. Text is parsed, and never evaluated as Python."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.codegen import cfunctions

from bloqs.arithmetic.formulas import grammar
from bloqs.arithmetic.formulas.grammar import CONSTANTS, FUNCTIONS, Refused
from bloqs.arithmetic.formulas.nodes import COMPARISONS, MINUS_ONE, ZERO, Node, shortened_text
from bloqs.arithmetic.formulas.tables import Table

LONGEST_TEXT = 20_000
MOST_TERMS = 2000
DEEPEST_NESTING = 50
_LONGEST_QUOTE = 60
_TOO_DEEP = f"a formula is nested at most {DEEPEST_NESTING} deep"
_TOO_MANY = f"a formula has at most {MOST_TERMS} numbers, names and operations"

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|//|[<>=!]=|[-+*/^(),%<>&|~\[\]≤≥≠])|(?P<other>\S)"
)
# A formula copied from a paper has typographic signs.
_PLAIN_SIGNS = str.maketrans("−×·\n\r\t", "-**   ")
_COMPARED = {sign: kind for kind, sign in COMPARISONS.items()} | {"≤": "Le", "≥": "Ge", "≠": "Ne"}

Names = Mapping[str, Node | Table]


def parse_formula(
    expression: str | sympy.Basic, names: Iterable[str], tables: Iterable[Table] = ()
) -> Node:
    """The formula as it was written, in the inputs `names`."""
    known: Names = {name: Node("input", value=name) for name in names} | {t.name: t for t in tables}
    if isinstance(expression, str):
        formula = _Parser(expression, known).formula()
        _check_size(formula)
        return formula
    if isinstance(expression, int | Fraction) and not isinstance(expression, bool):
        expression = sympy.Rational(expression.numerator, expression.denominator)
    elif not isinstance(expression, sympy.Basic):
        kind = type(expression).__name__
        raise TypeError(f"a formula is text or a sympy expression, not a value of type {kind}")
    _check_size(expression)
    return _rebuilt(expression, known)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class _Parser:
    """Recursive descent, with Python's precedence, but a comparison binds before & and |."""

    def __init__(self, text: str, symbols: Names) -> None:
        if len(text) > LONGEST_TEXT:
            raise ValueError(f"the formula has {len(text)} characters: use at most {LONGEST_TEXT}")
        self.text, self.symbols = text.translate(_PLAIN_SIGNS), symbols
        found = [_Token(m.lastgroup or "", m[0], m.start()) for m in _TOKEN.finditer(self.text)]
        self.tokens = [*found, _Token("end", "", len(text))]
        self.index = self.depth = 0

    def formula(self) -> Node:
        if self.next.kind == "end":
            raise ValueError("the formula is empty")
        term = self.either()
        if self.next.kind != "end":
            raise self.unexpected("an operator such as *")
        return term

    def either(self) -> Node:
        first, options = self.next, [[self.comparison()]]
        while sign := self.take("&", "|"):
            options += [[]] * (sign == "|")
            options[-1].append(self.comparison())
        with self.place(first):
            return _linked("Or", [_linked("And", option) for option in options])

    def comparison(self) -> Node:
        first, sides, kinds = self.next, [self.sum()], []
        while sign := self.take(*_COMPARED):
            kinds.append(_COMPARED[sign])
            sides.append(self.sum())
        with self.place(first):
            return _linked("And", [*map(grammar.call, kinds, pairwise(sides))] or sides)

    def sum(self) -> Node:
        first, terms = self.next, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(_signed(sign, self.product()))
        with self.place(first):
            return grammar.add(terms)

    def product(self) -> Node:
        first, term = self.next, self.factor()
        while sign := self.take("*", "/", "//", "%"):
            factor = self.factor()
            with self.place(first):
                term = _PRODUCTS[sign](term, factor)
        return term

    def factor(self) -> Node:
        first = self.next
        if self.depth > DEEPEST_NESTING:
            raise self.error(first.start, _TOO_DEEP)
        self.depth += 1
        if sign := self.take("+", "-", "~"):
            term = self.factor()
            with self.place(first):
                term = _signed(sign, term)
        else:
            term = self.atom()
            if self.take("**", "^"):
                exponent = self.factor()
                with self.place(first):
                    term = grammar.power(term, exponent)
        self.depth -= 1
        return term

    def atom(self) -> Node:
        first = self.next
        if self.take("("):
            term = self.either()
            self.expect(")")
            return term
        if first.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or (")
        self.index += 1
        if first.kind == "name" and self.next.text in ("(", "["):
            return self.call(first)
        with self.place(first):
            if first.kind == "number":
                return _decimal(first.text)
            if first.text in CONSTANTS and first.text not in self.symbols:
                return CONSTANTS[first.text]
            return _symbol(first.text, self.symbols)

    def call(self, name: _Token) -> Node:
        indexed = self.next.text == "["
        with self.place(name):
            function = _function(name.text, self.symbols, indexed=indexed)
        arguments: list[Node] = []
        while self.take(",") if arguments else self.take("(", "["):
            arguments += self.piece() if name.text == "Piecewise" else [self.either()]
        self.expect("]" if indexed else ")")
        with self.place(name):
            return function(arguments)

    def piece(self) -> list[Node]:
        self.expect("(", "a pair (value, condition)")
        value = self.either()
        self.expect(",", "a comma and a condition")
        condition = self.either()
        self.expect(")")
        return [value, condition]

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *signs: str) -> str:
        if self.next.text not in signs:
            return ""
        self.index += 1
        return self.tokens[self.index - 1].text

    def expect(self, sign: str, wanted: str = "") -> None:
        if not self.take(sign):
            raise self.unexpected(wanted or f"an operator or {sign}")

    @contextmanager
    def place(self, first: _Token) -> Iterator[None]:
        """Blames a refusal on the text from `first` to the last token read."""
        try:
            yield
        except Refused as cause:
            piece = _quoted(self.text[first.start : self.next.start].rstrip())
            raise self.error(first.start, f"{piece} is refused: {cause}") from None

    def unexpected(self, wanted: str) -> ValueError:
        found = "the end" if self.next.kind == "end" else _quoted(self.next.text)
        return self.error(self.next.start, f"expected {wanted}, but found {found}")

    def error(self, start: int, cause: str) -> ValueError:
        return ValueError(f"at character {start + 1} of the formula, {cause}")


_PRODUCTS: dict[str, Callable[[Node, Node], Node]] = {
    "*": lambda left, right: grammar.multiply([left, right]),
    "/": grammar.divide,
    "//": lambda left, right: grammar.call("floor", [grammar.divide(left, right)]),
    "%": lambda left, right: grammar.call("Mod", [left, right]),
}


def _linked(kind: str, parts: list[Node]) -> Node:
    return grammar.call(kind, parts) if len(parts) > 1 else parts[0]


def _signed(sign: str, term: Node) -> Node:
    if sign == "~":
        return grammar.call("Not", [term])
    return term if sign == "+" else grammar.multiply([MINUS_ONE, term])


def _decimal(text: str) -> Node:
    digits, _, exponent = text.lower().partition("e")
    if abs(Decimal(exponent or 0)) > LONGEST_TEXT:
        raise grammar.out_of_range()
    return grammar.number(Fraction(Decimal(digits)) * Fraction(10) ** int(Decimal(exponent or 0)))


def _symbol(name: str, symbols: Names) -> Node:
    if isinstance(found := symbols.get(name), Node):
        return found
    if found:
        raise Refused(f"it is a table, so write {name}[…] or {name}(…)")
    if name in FUNCTIONS:
        raise Refused(f"it is a function, so write {name}(…)")
    hint = {"e": "; Euler's number is E", "π": "; write pi"}.get(name, "")
    inputs = ", ".join(key for key, each in symbols.items() if isinstance(each, Node)) or "none"
    raise Refused(f"it is an unknown name, and the inputs are {shortened_text(inputs, 200)}{hint}")


def _function(name: str, symbols: Names, *, indexed: bool) -> Callable[[list[Node]], Node]:
    def read(arguments: list[Node]) -> Node:
        if len(arguments) != 1:
            raise Refused(f"a table takes one argument, not {len(arguments)}")
        return Node("entry" if indexed else "interpolated", tuple(arguments), table)

    if isinstance(table := symbols.get(name), Table):
        return read
    if indexed:
        raise Refused("no table of that name was given")
    if name in FUNCTIONS:
        return lambda arguments: grammar.call(name, arguments)
    if name in symbols or name in CONSTANTS:
        raise Refused(f"it is no function, so write a product as {name}*(…)")
    raise grammar.unknown_function(name)


def _check_size(expression: sympy.Basic | Node) -> None:
    """Level by level, since shared parts can make a small object an enormous tree."""
    level, terms = [expression], 1
    for _ in range(DEEPEST_NESTING + 1):
        level = [argument for term in level for argument in term.args]
        terms += len(level)
        if terms > MOST_TERMS:
            raise ValueError(f"the formula is too large: {_TOO_MANY}")
    if level:
        raise ValueError(f"the formula is too deep: {_TOO_DEEP}")


_NAMED = {sympy.pi: "pi", sympy.E: "E", sympy.true: "True", sympy.false: "False"}
_OPERATIONS: dict[type, Callable[[list[Node]], Node]] = {
    sympy.Add: grammar.add,
    sympy.Mul: grammar.multiply,
    sympy.UnevaluatedExpr: lambda arguments: arguments[0],
    # Sympy takes a plain symbol for complex, and turns Abs(exp(x)) into exp(re(x)).
    sympy.re: lambda arguments: arguments[0],
    sympy.conjugate: lambda arguments: arguments[0],
    sympy.im: lambda arguments: grammar.multiply([ZERO, *arguments]),
    sympy.ITE: lambda parts: grammar.call(
        "Ne", [grammar.call("Piecewise", [parts[1], parts[0], parts[2], CONSTANTS["True"]]), ZERO]
    ),
}


def _rebuilt(term: sympy.Basic, symbols: Names) -> Node:
    kind, parts = type(term), term.args
    name = place = _COMPARED.get(getattr(term, "rel_op", ""), kind.__name__)
    if kind is sympy.Indexed:
        name, parts = f"{parts[0]}[]", parts[1:]
    indexed, name = name.endswith("[]"), name.removesuffix("[]")
    if table := getattr(kind, "table", None):
        symbols = {**symbols, name: table}
    try:
        if kind is not sympy.Indexed and term.is_Symbol:
            place = term.name
            return _symbol(term.name, symbols)
        if term.is_Rational or term.is_Float:
            place = "a number"
            return _exact(term)
        if term in _NAMED:
            return CONSTANTS[_NAMED[term]]
        if not parts:
            place = str(term)
            raise Refused("the constants are finite real numbers, pi and E")
        function = _OPERATIONS.get(kind) or _function(name, symbols, indexed=indexed)
        theirs = getattr(sympy, name, None) or getattr(cfunctions, name, None)
        if name in FUNCTIONS and kind is not theirs:
            raise Refused("it is not sympy's function of that name")
    except Refused as cause:
        raise ValueError(f"in the formula, {place} is refused: {cause}") from None
    parts = [part for pair in parts for part in pair] if kind is sympy.Piecewise else parts
    arguments = [_rebuilt(part, symbols) for part in parts]
    try:
        return function(arguments)
    except Refused as cause:
        # The term itself is not printed, since sympy would evaluate its constants to sort them.
        place = _quoted(f"{name}({', '.join(map(str, arguments))})")
        raise ValueError(f"in the formula, {place} is refused: {cause}") from None


def _exact(value: sympy.Expr) -> Node:
    """A rational, or the binary fraction that a sympy Float holds."""
    limit = sympy.Integer(2) ** grammar.MAGNITUDE_BITS
    if value.is_Float and not value.is_zero and not 1 / limit <= abs(value) <= limit:
        raise grammar.out_of_range()
    exact = sympy.Rational(value)
    return grammar.number(Fraction(exact.p, exact.q))


def _quoted(text: str) -> str:
    return repr(shortened_text(text, _LONGEST_QUOTE))
