"""A sweep's costs against each size that varies, or the frontier of its qubit budgets."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from prfs_qualtran.catalogue import PRFS
from prfs_qualtran.comparison.wording import (
    BLACK_BOX_CAVEAT,
    colour_and_marker,
    queries_phrase,
    with_form,
)
from prfs_qualtran.support.figures import save_figure
from prfs_qualtran.support.files import PathLike
from prfs_qualtran.sweeps.grid import Row, misses_advantage

_COUNTS = {"toffoli": "Toffolis", "toffoli_depth": "Toffoli depth", "qubits": "Qubits"}
_SYMBOLS = {"n": "n", "m": "m", "lambda": "λ", "advantage": "advantage"}
_MEANINGS = {"n": "output qubits", "m": "input qubits", "lambda": "security parameter"}
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))
_MOST_TICKS = 9

# For each size, its values from the cheapest to the dearest.
Sizes = dict[str, list[Any]]


def write_plot(rows: list[Row], path: PathLike) -> None:
    budgets = sorted({row["max_qubits"] for row in rows} - {None})
    counted = [row for row in rows if row["toffoli"] is not None]
    if not counted:
        raise ValueError(
            f"there is nothing to plot, since no circuit fits in {budgets[-1]:,} qubits: "
            f"the least budget that works is {min(row['least_qubits'] for row in rows):,}"
        )
    sizes = {
        size: sorted({row[size] for row in counted}, reverse=size == "advantage")
        for size in ("n", "m", "advantage" if rows[0]["advantage"] else "lambda")
    }
    # A bare figure needs no display, and pyplot never learns of it.
    figure = Figure(layout="constrained")
    title = "Logical cost of one query" + ", precomputed" * rows[0]["precompute"]
    if len(budgets) > 1:
        _draw_frontier(figure, counted, sizes)
    else:
        _draw_against_sizes(figure, counted, sizes)
        title += "".join(f", within {budget:,} qubits" for budget in budgets)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(title)
    if any(PRFS[row["prf"]].is_black_box for row in rows):
        figure.supxlabel(BLACK_BOX_CAVEAT, fontsize="small")
    save_figure(figure, path)


def _draw_against_sizes(figure: Figure, rows: list[Row], sizes: Sizes) -> None:
    varied = [size for size, values in sizes.items() if len(values) > 1] or ["n"]
    counts = _counts_in(rows)
    figure.set_size_inches(3.2 + 3.8 * len(varied), 0.8 + 2.8 * len(counts))
    panels = figure.subplots(len(counts), len(varied), sharex="col", sharey="row", squeeze=False)
    for strip, count in zip(panels, counts, strict=True):
        for axes, size in zip(strip, varied, strict=True):
            _draw_lines(axes, rows, size, count, _without(sizes, size))
        _label_counts(strip[0], rows, count)
    for top, bottom, size in zip(panels[0], panels[-1], varied, strict=True):
        top.set_title(_held_fixed(_without(sizes, size)), fontsize="medium")
        if size == "advantage":
            label = f"advantage after {queries_phrase(rows[0]['queries'])}"
            bottom.set(xlabel=label, xscale="log")
            bottom.invert_xaxis()
        else:
            _label_sizes(bottom, size, sizes[size])


def _draw_frontier(figure: Figure, rows: list[Row], sizes: Sizes) -> None:
    """Against the qubits that each circuit uses. It serves every budget up to the next one."""
    counts = [count for count in _counts_in(rows) if count != "qubits"]
    figure.set_size_inches(8.6, 2 + 2.6 * len(counts))
    panels = figure.subplots(len(counts), sharex=True, squeeze=False)[:, 0]
    for axes, count in zip(panels, counts, strict=True):
        _draw_lines(axes, rows, "qubits", count, sizes, drawstyle="steps-post")
        _label_counts(axes, rows, count)
    panels[0].set_title(_held_fixed(sizes), fontsize="medium")
    panels[-1].set_xlabel("Qubits")
    qubits = [row["qubits"] for row in rows]
    if (span := max(qubits) / min(qubits)) > 5:
        panels[-1].set_xscale("log")
        panels[-1].xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 200 else (1,)))
        panels[-1].xaxis.set_minor_formatter(NullFormatter())
    else:
        panels[-1].locator_params(axis="x", integer=True, nbins=6)
    panels[-1].xaxis.set_major_formatter("{x:,.0f}")


def _counts_in(rows: list[Row]) -> list[str]:
    return [count for count in _COUNTS if any(row[count] is not None for row in rows)]


def _without(sizes: Sizes, varied: str) -> Sizes:
    return {size: values for size, values in sizes.items() if size != varied}


def _draw_lines(axes: Any, rows: list[Row], x: str, y: str, others: Sizes, **shared: Any) -> None:
    """A line for each choice of the other sizes: bold for their dearest, faint for the rest."""
    prfs = list(dict.fromkeys(row["prf"] for row in rows))
    lines: dict[Any, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row[y] is not None:
            series = lines[row["construction"], row["form"], row["prf"]]
            series[tuple(row[other] for other in others)].append((row[x], float(row[y])))
    missing = {row["construction"] for row in rows if misses_advantage(row)}
    dearest = tuple(values[-1] for values in others.values())
    for (construction, form, prf), series in lines.items():
        colour, marker = colour_and_marker(construction)
        style = shared | {"color": colour, "linestyle": _DASHES[prfs.index(prf) % len(_DASHES)]}
        label = f"{with_form(construction, form)}, {prf}"
        label += " (misses the advantage)" * (construction in missing)
        style |= {"marker": marker, "fillstyle": "none" if form == "as-printed" else "full"}
        # This line may be empty, where a budget is too small, and still names the series.
        axes.plot(*_coordinates(series.pop(dearest, [])), label=label, markersize=5, **style)
        for points in series.values():
            axes.plot(*_coordinates(points), linewidth=0.8, alpha=0.35, markersize=2, **style)
    axes.grid(alpha=0.3)


def _coordinates(points: list[tuple[Any, float]]) -> tuple[list[Any], list[float]]:
    ordered = sorted(points)
    return [x for x, _ in ordered], [y for _, y in ordered]


def _label_counts(axes: Any, rows: list[Row], count: str) -> None:
    axes.set_ylabel(_COUNTS[count])
    counts = [row[count] for row in rows if row[count] is not None]
    if max(counts) <= 10 * min(counts):
        axes.set_ylim(0, 1.05 * max(1, *counts))
        axes.locator_params(axis="y", integer=True)
        axes.yaxis.set_major_formatter("{x:,.0f}")
    elif min(counts):
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=1)


def _held_fixed(sizes: Sizes) -> str:
    title = ", ".join(f"{_SYMBOLS[size]} = {values[-1]:.4g}" for size, values in sizes.items())
    faint = [
        "larger advantage" if size == "advantage" else f"smaller {_SYMBOLS[size]}"
        for size, values in sizes.items()
        if len(values) > 1
    ]
    return f"{title}\n(faint: {' or '.join(faint)})" if faint else title


def _label_sizes(axes: Any, size: str, values: list[int]) -> None:
    axes.set_xlabel(f"{_SYMBOLS[size]}, {_MEANINGS[size]}")
    # Values that crowd at the low end, as those of a doubling range do, go on a log scale.
    if len(values) > 2 and values[(len(values) - 1) // 2] < 0.3 * values[-1]:
        if values[0]:
            axes.set_xscale("log", base=2)
        else:
            axes.set_xscale("symlog", base=2, linthresh=values[1], linscale=0.5)
        axes.autoscale(axis="x")
    ticks = values[:: -(-len(values) // _MOST_TICKS)]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
