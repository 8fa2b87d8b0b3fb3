"""The page to explore: one HTML file with its script and its data inside."""

import base64
import gzip
import json
import re
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape

from prfs_qualtran.drawing import calls, cost
from prfs_qualtran.drawing.families import COUNTED
from prfs_qualtran.drawing.labels import stage_of
from prfs_qualtran.drawing.page.circuits import circuits_of
from prfs_qualtran.drawing.page.index import Numbering, index_of, numbered
from prfs_qualtran.drawing.page.lettering import outlines, set_label
from prfs_qualtran.drawing.painter import MODELLED_NOTE, Painter
from prfs_qualtran.drawing.style import FILLS, NO_STAGE_FILL
from prfs_qualtran.estimates import Estimate, estimate, report

_SCRIPTS = ("bloqs.js", "pictures.js", "calls.js", "cost.js", "search.js", "page.js")


def page_of(painter: Painter, about: str) -> str:
    request, top = painter.request, painter.top
    counts = estimate(painter.whole.circuit, stage=request.stage)
    numbers, labels = numbered(painter.graph.root), Numbering(set_label)
    view = request.kind if request.kind in ("calls", "cost") else "circuit"
    notes = {count: cost.note(count) for count in COUNTED}
    data = {
        **index_of(painter, numbers, labels),
        "circuits": circuits_of(painter, numbers, labels),
        "labels": labels.values,
        "letters": outlines([*labels.values, set_label(about, False)]),
        "start": {"view": view, "count": request.count, "depth": request.depth},
        "stage": stage_of(top.circuit, top.stage),
        "fills": FILLS | {"other": NO_STAGE_FILL},
        "notes": notes | {"calls": calls.NOTE, "modelled": MODELLED_NOTE},
        "caveats": painter.caveats(top.circuit, "toffoli"),
        "about": about,
        "titled": not request.slides,
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = _cell
    return environment.from_string(_asset("page.html")).render(
        title=painter.graph.root.label,
        about=about,
        fills=FILLS,
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
        data=_packed(data),
        **_without_cliffords(counts),
    )


def _cell(cell: object) -> Markup:
    """Escaped, with its powers raised."""
    text = str(escape(f"{cell:,}" if type(cell) is int else cell))
    return Markup(
        re.sub(r"\^(-?\d+(?:\.\d+)?)", lambda n: f"<sup>{n[1].replace('-', '−')}</sup>", text)
    )


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _packed(data: Any) -> str:
    """As base64 no label can end the script element that holds it."""
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _without_cliffords(counts: Estimate) -> dict[str, Any]:
    """The report of `prfs estimate`, less what depends on the key."""
    stages = report.by_stage(counts)
    kept = [at for at, name in enumerate(stages[0]) if name != "Cliffords"]
    assumptions = counts.assumptions.removesuffix(".").split("; ")
    return {
        "totals": report.totals(counts),
        "stages": [[row[at] for at in kept] for row in stages],
        "details": list(report.details(counts)),
        "assumptions": "; ".join(part for part in assumptions if "Clifford" not in part),
    }
