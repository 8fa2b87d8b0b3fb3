"""A comparison as bars, on logarithmic scales."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_PANELS = {"toffoli": "Toffolis", "t_count": "T count", "qubits": "Qubits"}
# A modelled bar stops here, so that an astronomical count leaves room to read the others.
_MOST_DECADES = 24
_ROOM_FOR_LABELS = 1.45


class Bar(NamedTuple):
    label: str
    colour: str
    counts: Mapping[str, Any]
    is_a_circuit: bool = True


def bar_chart(
    bars: list[Bar], title: str, footnote: str, bound_label: str, advantage: float | None
) -> Figure:
    figure = Figure((14, 1.7 + 0.55 * len(bars)), layout="constrained")
    *panels, bounds = figure.subplots(1, len(_PANELS) + 1, sharey=True)
    for axes, (name, label) in zip(panels, _PANELS.items(), strict=True):
        # Lengths are logarithms, since a count may be too large for a float.
        lengths = [min(math.log10(bar.counts[name] or 1), _MOST_DECADES) for bar in bars]
        drawn = axes.barh(range(len(bars)), lengths, 0.6, color=[bar.colour for bar in bars])
        for patch, bar in zip(drawn, bars, strict=True):
            patch.set(hatch="" if bar.is_a_circuit else "//", edgecolor="white")
        axes.bar_label(drawn, [_count_label(bar.counts[name]) for bar in bars], padding=3)
        axes.set(xlabel=label, xlim=(0, _ROOM_FOR_LABELS * max(1, *lengths)))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.xaxis.set_major_formatter("$10^{{{x:.0f}}}$")
    _draw_bounds(bounds, bars, bound_label, advantage)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(bars)), [bar.label for bar in bars])
    panels[0].invert_yaxis()
    figure.suptitle(title)
    figure.supxlabel(footnote, fontsize="small")
    return figure


def _draw_bounds(axes: Any, bars: list[Bar], label: str, advantage: float | None) -> None:
    """A longer bar is a smaller bound. One of 0 is as long as the longest."""
    bounds = [bar.counts.get("trace_distance_bound") for bar in bars]
    longest = max(1, *(-math.log2(value or 1) for value in (*bounds, advantage)))
    lengths = [longest if bound == 0 else max(0, -math.log2(bound or 1)) for bound in bounds]
    drawn = axes.barh(range(len(bars)), lengths, 0.6, color=[bar.colour for bar in bars])
    texts = ("" if b is None else "says nothing" if b >= 1 else f"{b:.2g}" for b in bounds)
    axes.bar_label(drawn, list(texts), padding=3)
    if advantage:
        axes.axvline(-math.log2(advantage), color="0.3", linestyle="--", linewidth=1)
    axes.set(xlabel=label + "\n(dashed: the advantage)" * bool(advantage))
    axes.set(xlim=(0, _ROOM_FOR_LABELS * longest))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter(lambda bits, _: f"$2^{{-{bits:.0f}}}$" if bits else "1")


def _count_label(count: int | None) -> str:
    if count is None:
        return "no figure"
    if count < 10**6:
        return f"{count:,}"
    digits, _, exponent = f"{Decimal(count):.2e}".partition("e+")
    return rf"${digits}{{\times}}10^{{{exponent}}}$" + " (cut)" * (count > 10**_MOST_DECADES)
