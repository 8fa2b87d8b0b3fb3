"""The inputs, formats and numbers of `prfs compile`, as they are typed."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import mpmath

from bloqs.arithmetic.fixed_point import Format, as_fraction, bits_for, two_to
from bloqs.arithmetic.formulas.grammar import MAGNITUDE_BITS, evaluate
from bloqs.arithmetic.formulas.parser import parse_formula
from prfs_qualtran.support.numbers import shown

Bounds = tuple[Fraction, Fraction]

_FORMAT = re.compile(r"([us])([0-9]{1,6})(?:f(-?[0-9]{1,6}))?", re.IGNORECASE)
_INPUT_SYNTAX = "write x=0..1 for a range, x=u12f8 for a format, or x=0..1:u12f8 for both"


def parse_constant(text: str, name: str) -> Fraction:
    """A formula with no input, such as `429/2^32` or `pi/2`. It is exact if it is rational."""
    try:
        term = parse_formula(text, ())
    except ValueError as error:
        raise ValueError(f"{name} must be a number, not {shown(text)}: {error}") from None
    if term.is_Rational:
        return Fraction(term.p, term.q)
    with mpmath.workprec(2 * MAGNITUDE_BITS):
        return as_fraction(evaluate(term, {}))


def parse_format(text: str, name: str) -> Format:
    match = _FORMAT.fullmatch(text.strip())
    if not match or not int(match[2]):
        raise ValueError(
            f"{name} must be a format, not {shown(text)}: u12f8 is unsigned with 12 bits, of "
            "which 8 are fraction bits, and s12f8 is signed"
        )
    return Format(int(match[2]), int(match[3] or 0), signed=match[1].lower() == "s")


def format_name(kind: Format) -> str:
    name = f"{'s' if kind.signed else 'u'}{kind.bits}"
    return f"{name}f{kind.fraction_bits}" if kind.fraction_bits else name


def parse_inputs(
    texts: Sequence[str], error: Fraction
) -> tuple[dict[str, Format], dict[str, Bounds]]:
    """The formats and the domain. With only a range, an input is at least as fine as the error."""
    formats, domain = {}, {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        span, colon, kind = rest.partition(":") if ".." in rest else ("", ":", rest)
        if not name.isidentifier() or not (".." in span or _FORMAT.fullmatch(kind)):
            raise ValueError(f"--input {shown(text)} is not understood: {_INPUT_SYNTAX}")
        if name in formats:
            raise ValueError(f"--input gives {name} twice: {_INPUT_SYNTAX}")
        if span:
            domain[name] = _bounds(span, name)
        if colon:
            formats[name] = parse_format(kind, f"the format of {name}")
        else:
            formats[name] = _narrowest(domain[name], max(0, bits_for(error)))
    return formats, domain


def _bounds(span: str, name: str) -> Bounds:
    low, high = (parse_constant(end, f"a bound of {name}") for end in span.split("..", 1))
    if low > high:
        raise ValueError(f"the range of {name} is empty: put its lower bound first")
    return low, high


def _narrowest(bounds: Bounds, fraction_bits: int) -> Format:
    unit = two_to(-fraction_bits)
    first, last = math.ceil(bounds[0] / unit), math.floor(bounds[1] / unit)
    signed = first < 0
    return Format(max(1, max(last, ~first).bit_length() + signed), fraction_bits, signed)
