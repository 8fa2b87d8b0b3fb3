"""The colours, the type and the way of writing counts, for a page or for a slide."""

from decimal import Decimal
from typing import NamedTuple

from prfs_qualtran.drawing.typeset import RAISED_DIGITS, typeset

INK, GREY, WHITE = "#1f2430", "#5d6675", "#ffffff"
FILLS = {
    "oracle": "#fde3c0",
    "sampler": "#d3e5fa",
    "lookup": "#fbf3bd",
    "rotations": "#d5f0d9",
    "phases": "#e9dcf7",
    "amplification": "#fadadd",
}
NO_STAGE_FILL = "#eceff3"
GROUP_FILL, GROUP_EDGE = "#f8f9fb", "#c9ced6"
_RAISED = str.maketrans("0123456789", RAISED_DIGITS)
_MOST_WRITTEN_OUT = 99_999


class Type(NamedTuple):
    """A size and colour of text. A `formula` has scripts, and single letters in italics."""

    size: float
    colour: str = INK
    formula: bool = False

    @property
    def inked(self) -> "Type":
        return self._replace(colour=INK)

    def width(self, text: str) -> float:
        return typeset(text, self.size, self.formula)[1]


class Style(NamedTuple):
    """A slide's type is larger against its boxes, and then the whole is enlarged by `zoom`."""

    slides: bool = False
    label: Type = Type(14, formula=True)
    plain: Type = Type(12)
    small: Type = Type(10.5, GREY)
    zoom: float = 1

    def number(self, count: int) -> str:
        """Such as `1,578,713,925,128`, or on a slide `1.58×10¹²`."""
        if not self.slides or count <= _MOST_WRITTEN_OUT:
            return f"{count:,}"
        digits, power = f"{Decimal(count):.2e}".split("e+")
        return f"{digits}×10{power.translate(_RAISED)}"


SLIDES = Style(True, Type(16, formula=True), Type(15), Type(13.5, "#434b59"), zoom=1.5)


def fill_of(stage: str | None) -> str:
    return FILLS.get(stage or "", NO_STAGE_FILL)
