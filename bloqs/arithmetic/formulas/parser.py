"""Reads a formula from text or from sympy. Text is parsed, and never evaluated as Python."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import sympy
from sympy import Expr, S

from bloqs.arithmetic.formulas import grammar
from bloqs.arithmetic.formulas.grammar import CONSTANTS, FUNCTIONS, Refused

LONGEST_TEXT = 4000
MOST_TERMS = 500
DEEPEST_NESTING = 50
_LONGEST_QUOTE = 60
_TOO_DEEP = f"a formula is nested at most {DEEPEST_NESTING} deep"
_TOO_MANY = f"a formula has at most {MOST_TERMS} numbers, names and operations"

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
# A formula copied from a paper has typographic signs.
_PLAIN_SIGNS = str.maketrans("−×·\n\r\t", "-**   ")


def parse_formula(expression: str | Expr, names: Iterable[str]) -> Expr:
    """The formula as an unevaluated sympy tree in the inputs `names`.

    The tree holds `Symbol(name)`, rationals, pi, E, Add, Mul, Pow with a rational exponent, Min,
    Max and the functions of `grammar.UNARY`. It is undefined wherever the formula as written is,
    so walk its `args`: `subs`, `doit` and arithmetic on it would simplify such points away.
    """
    symbols = {name: sympy.Symbol(name) for name in names}
    if isinstance(expression, str):
        expression = _Parser(expression, symbols).formula()
    elif isinstance(expression, int | Fraction) and not isinstance(expression, bool):
        expression = sympy.Rational(expression.numerator, expression.denominator)
    elif not isinstance(expression, sympy.Basic):
        kind = type(expression).__name__
        raise TypeError(f"a formula is text or a sympy expression, not a value of type {kind}")
    _check_size(expression)
    return _rebuilt(expression, symbols)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, text: str, symbols: Mapping[str, Expr]) -> None:
        if len(text) > LONGEST_TEXT:
            raise ValueError(f"the formula has {len(text)} characters: use at most {LONGEST_TEXT}")
        self.text, self.symbols = text.translate(_PLAIN_SIGNS), symbols
        found = [_Token(m.lastgroup or "", m[0], m.start()) for m in _TOKEN.finditer(self.text)]
        self.tokens = [*found, _Token("end", "", len(text))]
        self.index = self.depth = 0

    def formula(self) -> Expr:
        if self.next.kind == "end":
            raise ValueError("the formula is empty")
        term = self.sum()
        if self.next.kind != "end":
            raise self.unexpected("an operator such as *")
        return term

    def sum(self) -> Expr:
        first, terms = self.next, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(_signed(sign, self.product()))
        with self.place(first):
            return grammar.add(terms)

    def product(self) -> Expr:
        first, factors = self.next, [self.factor()]
        while sign := self.take("*", "/"):
            factor = self.factor()
            with self.place(first):
                factors.append(factor if sign == "*" else grammar.divide(S.One, factor))
        with self.place(first):
            return grammar.multiply(factors)

    def factor(self) -> Expr:
        first = self.next
        if self.depth > DEEPEST_NESTING:
            raise self.error(first.start, _TOO_DEEP)
        self.depth += 1
        if sign := self.take("+", "-"):
            term = _signed(sign, self.factor())
        else:
            term = self.atom()
            if self.take("**", "^"):
                exponent = self.factor()
                with self.place(first):
                    term = grammar.power(term, exponent)
        self.depth -= 1
        return term

    def atom(self) -> Expr:
        first = self.next
        if self.take("("):
            term = self.sum()
            self.close()
            return term
        if first.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or (")
        self.index += 1
        if first.kind == "name" and self.next.text == "(":
            return self.call(first)
        with self.place(first):
            if first.kind == "number":
                return _decimal(first.text)
            if first.text in CONSTANTS and first.text not in self.symbols:
                return CONSTANTS[first.text]
            return _symbol(first.text, self.symbols)

    def call(self, name: _Token) -> Expr:
        with self.place(name):
            _check_function(name.text, self.symbols)
        self.take("(")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close()
        with self.place(name):
            return grammar.call(name.text, arguments)

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *signs: str) -> str:
        if self.next.text not in signs:
            return ""
        self.index += 1
        return self.tokens[self.index - 1].text

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("an operator or )")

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


def _signed(sign: str, term: Expr) -> Expr:
    return term if sign == "+" else grammar.multiply([S.NegativeOne, term])


def _decimal(text: str) -> Expr:
    digits, _, exponent = text.lower().partition("e")
    if abs(Decimal(exponent or 0)) > LONGEST_TEXT:
        raise grammar.out_of_range()
    value = Fraction(Decimal(digits)) * Fraction(10) ** int(Decimal(exponent or 0))
    return grammar.number(sympy.Rational(value.numerator, value.denominator))


def _symbol(name: str, symbols: Mapping[str, Expr]) -> Expr:
    if name in symbols:
        return symbols[name]
    if name in FUNCTIONS:
        raise Refused(f"it is a function, so write {name}(…)")
    hint = {"e": "; Euler's number is E", "π": "; write pi"}.get(name, "")
    raise Refused(f"it is an unknown name, and the inputs are {', '.join(symbols) or 'none'}{hint}")


def _check_function(name: str, symbols: Mapping[str, Expr]) -> None:
    if name in FUNCTIONS:
        return
    if name in symbols or name in CONSTANTS:
        raise Refused(f"it is no function, so write a product as {name}*(…)")
    if name in ("log2", "log10"):
        raise Refused(f"it is an unknown function; write log(…, {name[3:]})")
    close = difflib.get_close_matches(name.lower().replace("arc", "a"), FUNCTIONS, 1, 0.8)
    hint = f"did you mean {close[0]}?" if close else f"use {', '.join(sorted(FUNCTIONS))}"
    raise Refused(f"it is an unknown function; {hint}")


def _check_size(expression: sympy.Basic) -> None:
    """Level by level, since shared parts can make a small object an enormous tree."""
    level, terms = [expression], 1
    for _ in range(DEEPEST_NESTING + 1):
        level = [argument for term in level for argument in term.args]
        terms += len(level)
        if terms > MOST_TERMS:
            raise ValueError(f"the formula is too large: {_TOO_MANY}")
    if level:
        raise ValueError(f"the formula is too deep: {_TOO_DEEP}")


_OPERATIONS: dict[type, Callable[[list[Expr]], Expr]] = {
    sympy.Add: grammar.add,
    sympy.Mul: grammar.multiply,
    sympy.Pow: lambda arguments: grammar.power(*arguments),
    sympy.UnevaluatedExpr: lambda arguments: arguments[0],
    # Sympy takes a plain symbol for complex, and turns Abs(exp(x)) into exp(re(x)).
    sympy.re: lambda arguments: arguments[0],
    sympy.conjugate: lambda arguments: arguments[0],
    sympy.im: lambda arguments: grammar.multiply([S.Zero, *arguments]),
}


def _rebuilt(term: sympy.Basic, symbols: Mapping[str, Expr]) -> Expr:
    kind = type(term)
    name = place = kind.__name__
    try:
        if term.is_Symbol:
            place = term.name
            return _symbol(term.name, symbols)
        if term.is_Rational or term.is_Float:
            place = "a number"
            return _exact(term)
        if term in CONSTANTS.values():
            return term
        if not term.args:
            place = str(term)
            raise Refused("the constants are finite real numbers, pi and E")
        if kind not in _OPERATIONS:
            _check_function(name, {})
            if kind is not getattr(sympy, name, None):
                raise Refused("it is not sympy's function of that name")
    except Refused as cause:
        raise ValueError(f"in the formula, {place} is refused: {cause}") from None
    arguments = [_rebuilt(argument, symbols) for argument in term.args]
    try:
        return (
            _OPERATIONS[kind](arguments) if kind in _OPERATIONS else grammar.call(name, arguments)
        )
    except Refused as cause:
        # The term itself is not printed, since sympy would evaluate its constants to sort them.
        place = _quoted(f"{name}({', '.join(map(str, arguments))})")
        raise ValueError(f"in the formula, {place} is refused: {cause}") from None


def _exact(value: Expr) -> Expr:
    """A rational, or the binary fraction that a sympy Float holds."""
    limit = S(2) ** grammar.MAGNITUDE_BITS
    if value.is_Float and not value.is_zero and not 1 / limit <= abs(value) <= limit:
        raise grammar.out_of_range()
    return grammar.number(sympy.Rational(value))


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")
