"""Turns a canvas into an SVG, PNG or PDF file that needs no font on the reader's machine."""

import io

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import BoxStyle, PathPatch
from matplotlib.path import Path

from prfs_qualtran.drawing.canvas import Canvas, Shape
from prfs_qualtran.drawing.style import WHITE
from prfs_qualtran.drawing.typeset import font, typeset

_POINTS_AN_INCH, _PNG_DOTS_AN_INCH, _MARGIN = 72, 144, 12
_SETTINGS = {
    # The salt makes the same picture the same file.
    "svg.hashsalt": "prfs",
    "text.hinting": "no_hinting",
    "path.snap": False,
    # TrueType, since journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
}
# For each format: the field that lists the labels, and the stamps to leave out.
_METADATA = {
    "svg": ("Description", ["Date", "Creator"]),
    "png": ("Description", ["Software"]),
    "pdf": ("Subject", ["CreationDate", "Creator", "Producer"]),
}


def render(canvas: Canvas, file_format: str, zoom: float) -> bytes:
    """The file. Its description lists every label, one to a line."""
    description, stamps = _METADATA[file_format]
    labels = "\n".join(text.text for text in canvas.texts)
    content = io.BytesIO()
    # No pyplot and none of the user's settings, which are back in place afterwards.
    with matplotlib.style.context(["default", _SETTINGS]):
        _figure(canvas, zoom).savefig(
            content,
            format=file_format,
            dpi=_PNG_DOTS_AN_INCH,
            metadata=dict.fromkeys(stamps) | {description: labels},
        )
    return content.getvalue()


def _figure(canvas: Canvas, zoom: float) -> Figure:
    left, top, right, bottom = np.add(canvas.bounds, (-_MARGIN, -_MARGIN, _MARGIN, _MARGIN))
    inches = zoom * (right - left) / _POINTS_AN_INCH, zoom * (bottom - top) / _POINTS_AN_INCH
    figure = Figure(figsize=inches, facecolor=WHITE)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    for shape in canvas.shapes:
        patch = PathPatch(_path(shape), clip_on=False, linewidth=zoom * shape.width)
        patch.set(facecolor=shape.fill or "none", edgecolor=shape.edge or "none")
        axes.add_artist(patch)
    for text in canvas.texts:
        for part, size, italic, right, down in typeset(
            text.text, text.kind.size, text.kind.formula
        )[0]:
            look = {"color": text.kind.colour, "fontproperties": font(zoom * size, italic)}
            axes.text(text.x + right, text.baseline + down, part, look, parse_math=False)
    return figure


def _path(shape: Shape) -> Path:
    points = shape.points
    if shape.kind == "line":
        return Path(points)
    if shape.kind == "curve":
        return Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
    if shape.kind == "polygon":
        return Path([*points, points[0]], closed=True)
    (left, top), (right, bottom) = points
    style = BoxStyle.Round(0, shape.radius) if shape.radius else BoxStyle.Square(0)
    return style(left, top, right - left, bottom - top, 1)
