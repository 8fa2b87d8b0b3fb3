"""The value of a compiled function and the error of its gates, against each input."""

import textwrap
from fractions import Fraction

from matplotlib.figure import Figure

from prfs_qualtran.compiling.check import Check
from prfs_qualtran.support.files import PathLike, picture_format, whole_file

_BLUE, _RED = "#0072b2", "#d55e00"
_MOST_INCHES = 18


def write_plot(
    title: str, check: Check, bound: Fraction, path: PathLike, *, relative: bool = False
) -> None:
    count = len(check.inputs)
    width = min(_MOST_INCHES, 4 + 3 * count)
    figure = Figure(figsize=(width, 6), layout="constrained")
    values, errors = figure.subplots(2, count, sharex="col", sharey="row", squeeze=False)
    dots = {"s": 16 if len(check.errors) < 300 else 3, "color": _BLUE, "lw": 0, "rasterized": True}
    for top, bottom, (name, column) in zip(values, errors, check.inputs.items(), strict=True):
        places = [float(value) for value in column]
        top.scatter(places, check.values, **dots)
        bottom.scatter(places, check.errors, label=f"{len(places):,} inputs, run by gates", **dots)
        bottom.axhline(float(bound), color=_RED, ls="--", label="proved bound")
        bottom.axhline(-float(bound), color=_RED, ls="--")
        bottom.set_xlabel(name)
        top.grid(alpha=0.3)
        bottom.grid(alpha=0.3)
    values[0].set_ylabel("True value")
    errors[0].set_ylabel("Circuit minus true value" + ", over its size" * relative)
    figure.legend(*errors[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(textwrap.fill(title, 9 * width, max_lines=3))
    with whole_file(path, binary=True) as file:
        figure.savefig(file, format=picture_format(path), dpi=150)
