"""A finished picture with its heading, in each format that it can be saved in."""

import html
from functools import cached_property

from qualtran import Bloq

from bloqs.engine.collector import uncollected
from prfs_qualtran.drawing.labels import label_of
from prfs_qualtran.drawing.page import page_of
from prfs_qualtran.drawing.painter import Painter, Picture
from prfs_qualtran.drawing.quantikz import quantikz
from prfs_qualtran.drawing.render import render
from prfs_qualtran.drawing.request import Request
from prfs_qualtran.estimates.parts import Found, find_stage
from prfs_qualtran.subjects import examine
from prfs_qualtran.support.files import PathLike, check_writable, whole_file
from prfs_qualtran.support.text import instance_line

# The frame keeps the page's script and styles apart from the notebook's.
_FRAME = (
    '<iframe title="Circuit explorer" sandbox="allow-scripts allow-downloads" '
    'style="width: 100%; height: 800px; border: 1px solid #c9ced6" srcdoc="{}"></iframe>'
)


class Diagram:
    """A picture of a bloq, or the page to explore it. A notebook displays either."""

    def __init__(self, bloq: Bloq, request: Request, *, is_page: bool) -> None:
        whole = examine(bloq)
        whole.check_numeric("substitute numbers to draw it")
        top = Found(whole.circuit) if request.stage is None else find_stage(whole, request.stage)
        self._request, self._painter = request, Painter(whole, top, request)
        self._is_page = is_page or request.kind == "page"
        # What cannot be drawn is refused now, and not when it is first shown.
        _ = self._page if self._is_page else self._picture

    def save(self, path: PathLike) -> None:
        """Writes a .svg, .png, .pdf, .tex or .html file, whole or not at all."""
        check_writable(path)
        content = self._content(self._request.format_of(path))
        with whole_file(path, binary=True) as file:
            file.write(content)

    def _content(self, file_format: str) -> bytes:
        if file_format == "html":
            return self._page.encode()
        canvas, caveats, _, schematic = self._picture
        if file_format != "tex":
            return render(canvas, file_format, self._painter.style.zoom)
        assert schematic is not None
        heading = filter(None, [label_of(self._painter.top.circuit), self._about])
        return quantikz(
            schematic, [": ".join(heading), *caveats], slides=self._request.slides
        ).encode()

    @cached_property
    def _page(self) -> str:
        return uncollected(lambda: page_of(self._painter, self._about))

    @cached_property
    def _picture(self) -> Picture:
        painter, request, top = self._painter, self._request, self._painter.top
        picture = painter.paint(request.kind, top, request.depth)
        notes = [picture.explanation * (not request.slides), *picture.caveats]
        if not request.slides:
            title = painter.lettered(label_of(top.circuit), top.circuit)
            picture.canvas.add_heading(title, self._about)
        picture.canvas.add_notes([note for note in notes if note], painter.style.small)
        return picture

    @property
    def _about(self) -> str:
        fields, level = self._painter.whole.fields, self._painter.top.level
        if not fields:
            return ""
        if level is None:
            return instance_line(fields)
        place = "for the phases" if level == fields["n"] else f"level {level}"
        return f"{instance_line(fields)}, {place}"

    def _repr_svg_(self) -> str | None:
        return None if self._is_page else self._content("svg").decode()

    def _repr_html_(self) -> str | None:
        return _FRAME.format(html.escape(self._page)) if self._is_page else None

    def __repr__(self) -> str:
        kind = "page" if self._is_page else self._request.kind
        return f"<Diagram: {kind} of {label_of(self._painter.top.circuit)}>"
