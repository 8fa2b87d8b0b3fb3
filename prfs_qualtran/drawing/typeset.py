"""Sets a label such as `B_f^(3)†` as mathematics, in fonts that come with matplotlib."""

import re
from functools import lru_cache
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

_FAMILIES = ["STIXGeneral", "DejaVu Sans"]
_SCRIPT_SIZE, _SUBSCRIPT_DROP, _SUPERSCRIPT_RISE = 0.72, 0.24, 0.42
RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(RAISED_DIGITS, "0123456789")
# An underscore after a whole word is part of a name, and no subscript.
_SCRIPTS = re.compile(
    r"(?:(?<![A-Za-z]{2})_(?P<below>[A-Za-z0-9]+))?"
    r"(?P<above>(?:\^(?:-?\([^()]*\)|\{[^{}]*\}|[←-]?[\w…]+))?†?)"
)
_POWER = re.compile(f"(?P<below>)(?P<above>[{RAISED_DIGITS}]+)")
_VARIABLE = re.compile(r"((?<![A-Za-z-])[A-Za-zα-ω](?![A-Za-z])|(?<=π)iu\b)")


class Term(NamedTuple):
    """Text on the line, and the scripts that follow it."""

    base: str
    below: str = ""
    above: str = ""


class Fragment(NamedTuple):
    """Text in one font, at an offset from the start of the label's baseline."""

    text: str
    size: float
    italic: bool
    right: float
    down: float


def font(size: float, italic: bool) -> FontProperties:
    return FontProperties(
        family=_FAMILIES,
        style="italic" if italic else "normal",
        variant="normal",
        weight="normal",
        stretch="normal",
        size=size,
    )


def terms(label: str, formula: bool) -> list[Term]:
    label = re.sub(r"\bRy\b", "R_y", label) if formula else label
    found, done = [], 0
    for scripts in (_SCRIPTS if formula else _POWER).finditer(label):
        if scripts[0]:
            above = re.sub(r"^\^(?:\{(.*)\})?", r"\1", scripts["above"]).translate(_LOWERED)
            found.append(Term(label[done : scripts.start()], scripts["below"] or "", above))
            done = scripts.end()
    return [*found, Term(label[done:])]


def slanted(text: str, formula: bool) -> list[tuple[str, bool]]:
    """The parts of `text`, each with whether it is a variable."""
    parts = _VARIABLE.split(text) if formula else [text]
    return [(part, bool(index % 2)) for index, part in enumerate(parts) if part]


@lru_cache(maxsize=4096)
def advance(letter: str, italic: bool) -> float:
    """In units of the font size. The bars make spaces and side bearings count."""

    def inked(text: str) -> float:
        return TextToPath().get_text_width_height_descent(text, font(100, italic), False)[0] / 100

    return inked(f"|{letter}|") - inked("||")


@lru_cache(maxsize=1 << 15)
def typeset(label: str, size: float, formula: bool) -> tuple[tuple[Fragment, ...], float]:
    """The fragments of `label`, and its width."""
    fragments: list[Fragment] = []

    def place(text: str, right: float, scale: float = 1, down: float = 0) -> float:
        for part, italic in slanted(text, formula):
            fragments.append(Fragment(part, size * scale, italic, right, size * down))
            right += size * scale * (sum(advance(each, italic) for each in part) + 0.04 * italic)
        return right

    right = 0.0
    for base, below, above in terms(label, formula):
        right = place(base, right)
        right = max(
            place(below, right, _SCRIPT_SIZE, _SUBSCRIPT_DROP),
            place(above, right, _SCRIPT_SIZE, -_SUPERSCRIPT_RISE),
        )
    return tuple(fragments), right
