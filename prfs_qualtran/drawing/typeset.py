"""Sets a label such as `B_f^(3)†` as mathematics, in fonts that come with matplotlib."""

import re
from functools import lru_cache
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

_FAMILIES = ["STIXGeneral", "DejaVu Sans"]
_SCRIPT_SIZE, _SUBSCRIPT_DROP, _SUPERSCRIPT_RISE = 0.72, 0.24, 0.42
# An underscore after a whole word is part of a name, and no subscript.
_SCRIPTS = re.compile(
    r"(?:(?<![A-Za-z]{2})_(?P<below>[A-Za-z0-9]+))?"
    r"(?P<above>(?:\^(?:\([^()]*\)|[←-]?[\w…]+))?†?)"
)
_VARIABLE = re.compile(r"((?<![A-Za-z-])[A-Za-zα-ω](?![A-Za-z]))")


class Run(NamedTuple):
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


@lru_cache(maxsize=4096)
def _advance(text: str, italic: bool) -> float:
    """In units of the font size. The bars make spaces and side bearings count."""

    def inked(text: str) -> float:
        return TextToPath().get_text_width_height_descent(text, font(100, italic), False)[0] / 100

    return inked(f"|{text}|") - inked("||")


@lru_cache(maxsize=4096)
def typeset(label: str, size: float, formula: bool) -> tuple[tuple[Run, ...], float]:
    """The runs of `label`, and its width."""
    runs: list[Run] = []

    def place(text: str, right: float, scale: float = 1, down: float = 0) -> float:
        for index, part in enumerate(_VARIABLE.split(text) if formula else [text]):
            if part:
                italic = bool(index % 2)
                runs.append(Run(part, size * scale, italic, right, size * down))
                right += size * scale * (_advance(part, italic) + 0.04 * italic)
        return right

    right, done = 0.0, 0
    if formula:
        label = re.sub(r"\bRy\b", "R_y", label)
        for scripts in _SCRIPTS.finditer(label):
            if scripts[0]:
                right, done = place(label[done : scripts.start()], right), scripts.end()
                above = scripts["above"].removeprefix("^")
                right = max(
                    place(scripts["below"] or "", right, _SCRIPT_SIZE, _SUBSCRIPT_DROP),
                    place(above, right, _SCRIPT_SIZE, -_SUPERSCRIPT_RISE),
                )
    width = place(label[done:], right)
    return tuple(runs), width
