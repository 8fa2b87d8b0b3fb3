"""What `compare` returns, and how that prints."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
from matplotlib.figure import Figure

from prfs_qualtran.catalogue import PRFS
from prfs_qualtran.comparison.plot import Bar, bar_chart
from prfs_qualtran.comparison.wording import (
    BLACK_BOX_CAVEAT,
    bound_cell,
    bound_note,
    colour_and_marker,
    count_cell,
    queries_phrase,
    with_form,
)
from prfs_qualtran.support.figures import save_figure
from prfs_qualtran.support.files import PathLike
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.text import TABLE_STYLES, chance_text, options_suffix, table

_TRAITS = {
    "scalable": "Scalable",
    "isometry": "Isometry",
    "adaptive": "Adaptive",
    "quantum_inputs": "Quantum inputs",
}


class Row(dict[str, Any]):
    """A dict whose fields are attributes too. As an attribute, `lambda` is spelled `lam`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self["lambda" if name == "lam" else name]
        except KeyError:
            raise AttributeError(f"a row has no {name!r}, only {', '.join(self)}") from None

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *("lam" if name == "lambda" else name for name in self)]


@attrs.frozen(kw_only=True)
class Comparison:
    """What `compare` returns. It prints as a table; docs/sweeps.md has each field."""

    n: int
    min_n: int | None = None
    m: int
    prf: str
    classical_input: bool
    precompute: bool
    sharp: bool = False
    queries: int
    advantage: float | None
    max_qubits: int | None = None
    constructions: Mapping[str, Row]
    table_loading: Row
    cheapest: Row | None = None
    hints: list[str] = attrs.Factory(list)

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs compare --json` gives them."""
        return attrs.asdict(self)

    def table(self, style: str = "markdown") -> str:
        """The table alone, as `markdown`, `latex` or `text`."""
        return table(list(_table(self)), style=checked_name(style, "table style", TABLE_STYLES))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draws the counts and the bounds as bars. It needs no display.

        Args:
            path: A file ending in .svg, .png or .pdf to write the picture to.
        """
        title = _heading(self)
        if self.advantage is None:
            title += f", λ = {next(row.lam for row in self.constructions.values() if row.lam)}"
        footnote = "Rotations in T counts are modelled. Table loading is Qualtran's count, not run."
        footnote += f"\n{BLACK_BOX_CAVEAT}" * PRFS[self.prf].is_black_box
        bound_label = f"Bound after {queries_phrase(self.queries)}"
        figure = bar_chart(list(_bars(self)), title, footnote, bound_label, self.advantage)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        paragraphs = ("\n".join(lines) for lines in (_notes(self), self.hints, _answer(self)))
        return "\n\n".join(filter(None, [_heading(self), self.table("text"), *paragraphs]))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _heading(result: Comparison) -> str:
    heading = f"n {'≥' if result.min_n else '='} {result.n}, m = {result.m}, with {result.prf}"
    heading += options_suffix(result.classical_input, result.precompute)
    if result.max_qubits is not None:
        heading += f", within {result.max_qubits:,} qubits"
    if result.advantage is None:
        return heading
    return f"{heading}: the least λ for an advantage of {result.advantage:.3g}"


def _label(result: Comparison, name: str, row: Row) -> str:
    return with_form(name, row.form) + options_suffix(
        False, row.precompute and not result.precompute
    )


def _table(result: Comparison) -> Iterator[tuple[object, ...]]:
    def counts(row: Row) -> list[str]:
        figures = (row.toffoli, row.t_count, row.qubits)
        return ["-" if figure is None else count_cell(figure) for figure in figures]

    sizes = {"n": "n", "lambda": "λ"} if result.min_n else {"lambda": "λ"}
    yield (
        "Construction",
        *sizes.values(),
        "Toffolis",
        "T count",
        "Qubits",
        "Bound",
        *_TRAITS.values(),
    )
    for name, row in result.constructions.items():
        yield (
            _label(result, name, row),
            *(row[size] or "-" for size in sizes),
            *counts(row),
            bound_cell(row.trace_distance_bound) if row.lam else "-",
            *("yes" if row[trait] else "no" for trait in _TRAITS),
        )
    yield (
        "table loading",
        *[""] * len(sizes),
        *counts(result.table_loading),
        *[""] * (1 + len(_TRAITS)),
    )


def _bars(result: Comparison) -> Iterator[Bar]:
    for name, row in result.constructions.items():
        label = _label(result, name, row)
        if result.advantage is not None and row.lam:
            label += f", n = {row.n}" * bool(result.min_n) + f", λ = {row.lam}"
        if not row.quantum_inputs and result.m and not result.classical_input:
            label += "\n(classical inputs only)"
        yield Bar(label, colour_and_marker(name)[0], row)
    yield Bar("table loading", "0.6", result.table_loading, is_a_circuit=False)


def _notes(result: Comparison) -> Iterator[str]:
    for name, row in result.constructions.items():
        if row.reason:
            yield f"No figures for {name}: {row.reason}."
        elif not row.isometry:
            yield (
                f"The counts of {name} are for one attempt, whose mean chance of success is "
                f"{chance_text(row.success_probability)}.\nIts bound is for classical inputs only."
            )
    yield bound_note(result.queries)
    yield "Every bound but the paper's own is ours, and has had no outside review."
    if PRFS[result.prf].is_black_box:
        yield BLACK_BOX_CAVEAT
    yield "T counts are 4 a Toffoli, plus T gates, plus the modelled cost of rotations."
    loading = result.table_loading
    yield (
        "Table loading is Qualtran's count for StatePreparationViaRotations, not a circuit that "
        f"we ran:\n{loading['phase_bits']}-bit angles, tables of up to "
        f"2^{loading['address_bits']} entries"
        f"{' addressed by x and z' * (loading['address_bits'] > result.n)}, "
        "and a free phase-gradient state." + " It ignores the budget." * bool(result.max_qubits)
    )


def _answer(result: Comparison) -> Iterator[str]:
    if row := result.cheapest:
        yield f"After {queries_phrase(result.queries)}, the cheapest that meets the advantage is"
        yield (
            f"{_label(result, row.construction, row)}, at n = {row.n} and λ = {row.lam}, "
            f"with {row.toffoli:,} Toffolis. This builds it:"
        )
        yield f"  {row.command}"
    elif result.advantage is not None:
        yield "None of these meets the advantage."
