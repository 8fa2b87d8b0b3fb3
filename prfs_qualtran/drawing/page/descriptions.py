"""What the page says that a bloq does."""

import inspect
import re
from collections.abc import Hashable, Iterator
from decimal import ROUND_CEILING, Context
from functools import cache
from typing import Any

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from prfs_qualtran.drawing.typeset import terms


def description_of(circuit: Circuit) -> Iterator[str]:
    """Its paragraphs, with code in backquotes."""
    inner, inverted, _ = unwrap(circuit)
    if inverted:
        yield "This is the inverse of the following bloq."
    # What adds a formula to an accumulator has a bound of its own, and holds it as `function`.
    holds = hasattr(inner, "error_bound") and not hasattr(inner, "expression")
    if hasattr(formula := getattr(inner, "function", None) if holds else inner, "expression"):
        yield from _facts(inner, formula)
    else:
        yield from _docstring(inner.as_bloq().__class__)
    names = {port.name for port in circuit.ports}
    if circuit is not inner and "out" in names and "target" in (port.name for port in inner.ports):
        yield "In this form the value is a new register `out`, and is not XORed into `target`."


def _facts(bloq: Any, formula: Any) -> Iterator[str]:
    # Rounded up, so that it is still a bound.
    error = float(Context(3, ROUND_CEILING).divide(*bloq.error_bound.as_integer_ratio()))
    measure = "error" if getattr(bloq, "scale", 1) == 1 else "relative error"
    yield f"Its formula is `{formula.expression}`, with a proved {measure} of at most {error:g}."
    result = {"out": bloq.out_format} if hasattr(bloq, "out_format") else {}
    for name, kind in (bloq.input_formats | result).items():
        domain = " to ".join(f"{float(end):.12g}" for end in formula.domain.get(name, ()))
        yield (
            f"`{name}` is {'signed' if kind.signed else 'unsigned'} and has {kind.bits} bits, "
            f"{kind.fraction_bits} of them after the point."
            + (f" Its offset is {float(kind.offset):.12g}." if kind.offset else "")
            + (f" Its domain is {domain}." if domain else "")
        )


@cache
def _docstring(kind: Hashable) -> list[str]:
    """Its first two paragraphs, before any list of arguments or references."""
    text = re.split(r"(?m)^[A-Z]\w+:$", inspect.cleandoc(vars(kind).get("__doc__") or ""))[0]
    kets = re.sub(r"(\|[^|<>]{1,60})>", r"\1⟩", text)
    return [" ".join(paragraph.split()) for paragraph in kets.split("\n\n")[:2] if paragraph]


def tagged(paragraph: str) -> Iterator[tuple[str, str]]:
    """Its code, its scripts and the rest, each with the HTML element for it."""
    for index, part in enumerate(paragraph.split("`")):
        if index % 2:
            yield "code", part
        for term in () if index % 2 else terms(part, True):
            yield from (pair for pair in zip(("span", "sub", "sup"), term, strict=True) if pair[1])
