"""The inputs, formats and numbers of `prfs compile`, as they are typed."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.formulas.arguments import constant_value
from prfs_qualtran.support.files import expanded
from prfs_qualtran.support.numbers import shown

Bounds = tuple[Fraction, Fraction]

_FORMAT = re.compile(r"([us])([0-9]{1,6})(?:f(-?[0-9]{1,6}))?", re.IGNORECASE)
_LONGEST_FILE = 1 << 20
_INPUT_SYNTAX = "write x=0..1 for a range, x=u12f8 for a format, or x=0..1:u12f8 for both"


def parse_constant(text: str, name: str) -> Fraction:
    """A formula with no input, such as `429/2^32` or `pi/2`. It is exact if it is rational."""
    try:
        return constant_value(text)
    except ValueError as error:
        raise ValueError(f"{name} must be a number, not {shown(text)}: {error}") from None


def parse_tables(texts: Sequence[str]) -> dict[str, Any]:
    """Each is NAME=1,4,9 or NAME=0:1,1/2:4, or NAME=@FILE for a file with such entries."""
    tables: dict[str, Any] = {}
    for text in texts:
        name, equals, entries = (part.strip() for part in text.partition("="))
        if not equals or name in tables:
            raise ValueError(f"--table {shown(text)} is refused: give each once, as in T=1,4,9")
        if entries.startswith("@"):
            with expanded(entries[1:]).open(encoding="utf-8-sig", errors="replace") as file:
                entries = file.read(_LONGEST_FILE + 1)
            if len(entries) > _LONGEST_FILE:
                raise ValueError(f"the file of the table {name} is too long")
        rows = [entry.split(":", 1) for entry in re.split(r"[,\n]", entries) if entry.strip()]
        if len({len(row) for row in rows}) > 1:
            raise ValueError(f"the table {name} must give a position for every value, or for none")
        tables[name] = dict(rows) if rows and len(rows[0]) == 2 else [row[0] for row in rows]
        if len(tables[name]) < len(rows):
            raise ValueError(f"the table {name} gives a position twice")
    return tables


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
