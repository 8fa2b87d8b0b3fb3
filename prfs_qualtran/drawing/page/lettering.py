"""A page's labels, and the outlines of their letters, so that its pictures need no font."""

from collections.abc import Iterable
from typing import Any

from matplotlib.path import Path
from matplotlib.textpath import TextToPath

from prfs_qualtran.drawing.typeset import advance, font, typeset

_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
_ASCII = "".join(map(chr, range(32, 127)))


def set_label(text: str, formula: bool) -> dict[str, Any]:
    """With the lengths for type of size 100."""
    fragments, width = typeset(text, 100, formula)
    parts = [
        [f.text, round(f.size), int(f.italic), round(f.right), round(f.down)] for f in fragments
    ]
    return {"text": text, "width": round(width), "fragments": parts}


def outlines(labels: Iterable[dict[str, Any]]) -> list[dict[str, tuple[float, str]]]:
    """The advance and the SVG path of each letter, upright and in italics."""
    # The page writes counts and notes of its own.
    letters: list[set[str]] = [set(_ASCII + "×"), set()]
    for label in labels:
        for text, _, italic, *_ in label["fragments"]:
            letters[italic].update(text)
    return [
        {letter: _outline(letter, bool(italic)) for letter in sorted(used)}
        for italic, used in enumerate(letters)
    ]


def _outline(letter: str, italic: bool) -> tuple[float, str]:
    points, codes = TextToPath().get_text_path(font(100, italic), letter)
    segments = Path(points, codes).iter_segments(simplify=False) if len(points) else ()
    path = "".join(
        _COMMANDS[code] + " ".join(f"{x:.1f}" for x in ends) if code in _COMMANDS else "Z"
        for ends, code in segments
    )
    return round(100 * advance(letter, italic), 1), path
