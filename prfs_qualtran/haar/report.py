"""What `stats` returns, and the tables that it prints as."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
from attrs import field, frozen

from prfs_qualtran.files import PathLike
from prfs_qualtran.haar.figures import NAMES
from prfs_qualtran.instance import Instance
from prfs_qualtran.reports import table

if TYPE_CHECKING:
    import matplotlib.figure

# Wide, since a report has many figures, some are skewed, and their spread is itself estimated.
SPREADS_OF_NOISE = 5


@frozen(kw_only=True)
class Figure:
    """One figure of a sample, beside what sampling noise alone makes of it.

    Attributes:
        value: For the construction's states.
        haar_mean: Its mean over Haar-random samples of the same size.
        haar_spread: Its standard deviation over them.
    """

    value: float
    haar_mean: float
    haar_spread: float

    @property
    def deviation(self) -> float:
        """By how many spreads the value is above the Haar mean."""
        return (self.value - self.haar_mean) / self.haar_spread


@frozen(kw_only=True)
class Comparison:
    """One instance against Haar.

    Attributes:
        instance: What was sampled.
        figures: By name, such as `two_copy_distance`. docs/statistics.md defines them.
        histogram: The share of the values 2^n·|<z|ψ>|² in each of 25 equal bins from 0 to
            min(2^n, 8).
    """

    instance: Instance
    figures: Mapping[str, Figure]
    histogram: tuple[float, ...] = field(repr=False)

    @property
    def distinguished(self) -> bool:
        """Whether any figure is more than five spreads from its Haar mean."""
        return any(map(_stands_out, self.figures.values()))


@frozen(kw_only=True)
class Statistics:
    """What `stats` returns. It prints as a table.

    Attributes:
        keys: The size of each sample.
        seed: Repeats the run.
        haar_samples: How many Haar-random samples the means and spreads come from.
        comparisons: One for each instance, in the order given.
        left_out: The reason for each figure that is missing.
    """

    keys: int
    seed: int
    haar_samples: int
    comparisons: tuple[Comparison, ...]
    left_out: Mapping[str, str]

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs stats --json` gives them."""
        return attrs.asdict(self) | {"comparisons": list(map(_fields, self.comparisons))}

    def plot(self, path: PathLike | None = None) -> "matplotlib.figure.Figure":
        """Draws the distances against λ if there are several, and otherwise every figure.

        It needs no display, and leaves pyplot and matplotlib's settings as they are.

        Args:
            path: A file ending in .svg or .png to write the picture to.
        """
        from prfs_qualtran.haar.plots import plot

        return plot(self, path)

    def __str__(self) -> str:
        first, *others = self.comparisons
        about = first.instance
        subject = f"n = {about.n}, m = {about.m}" if others else str(about)
        notes = [f"{NAMES[name].title} is left out: {why}." for name, why in self.left_out.items()]
        notes.append(
            f"Haar mean and spread are over {self.haar_samples} Haar-random samples of "
            f"{self.keys:,} keys each."
        )
        if any(each.distinguished for each in self.comparisons):
            notes.append(
                f"* More than {SPREADS_OF_NOISE} spreads from the mean, which noise rarely gives."
            )
        else:
            notes.append(
                f"Every figure is within {SPREADS_OF_NOISE} spreads of the mean: "
                "this sample shows no difference from Haar."
            )
        body = _row_an_instance(self.comparisons) if others else _row_a_figure(first)
        return "\n\n".join(
            [f"{subject}: {self.keys:,} keys, seed {self.seed}", body, "\n".join(notes)]
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def series_name(instance: Instance, comparisons: tuple[Comparison, ...]) -> str:
    """The construction, and its PRF if the instances differ in that."""
    one_prf = all(each.instance.prf == instance.prf for each in comparisons)
    return instance.construction if one_prf else f"{instance.construction}, {instance.prf}"


def _stands_out(figure: Figure) -> bool:
    return abs(figure.deviation) > SPREADS_OF_NOISE


def _mark(figure: Figure) -> str:
    return "*" if _stands_out(figure) else " "


def _fields(comparison: Comparison) -> dict[str, Any]:
    return {
        "instance": comparison.instance.as_dict(),
        "distinguished": comparison.distinguished,
        "figures": {
            name: attrs.asdict(figure) | {"deviation": figure.deviation}
            for name, figure in comparison.figures.items()
        },
        "histogram": list(comparison.histogram),
    }


def _row_a_figure(comparison: Comparison) -> str:
    rows = [("Figure", "Value", "Haar mean", "Haar spread", "Deviation ")]
    for name, figure in comparison.figures.items():
        value, mean, spread = (f"{number:z.4f}" for number in attrs.astuple(figure))
        deviation = f"{figure.deviation:+.1f}{_mark(figure)}"
        rows.append((NAMES[name].title, value, mean, spread, deviation))
    return table(rows)


def _row_an_instance(comparisons: tuple[Comparison, ...]) -> str:
    noise = comparisons[0].figures
    rows: list[list[object]] = [["Construction", "λ", *(f"{NAMES[name].short} " for name in noise)]]
    for each in comparisons:
        cells = [f"{figure.value:z.4f}{_mark(figure)}" for figure in each.figures.values()]
        rows.append([series_name(each.instance, comparisons), each.instance.lam, *cells])
    rows.append(["Haar mean", "", *(f"{figure.haar_mean:z.4f} " for figure in noise.values())])
    rows.append(["Haar spread", "", *(f"{figure.haar_spread:z.4f} " for figure in noise.values())])
    legend = "Fk is frame potential k over its Haar value, and P-T the Porter-Thomas distance."
    return f"{table(rows)}\n\n{legend}"
