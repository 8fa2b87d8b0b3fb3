"""The constructions side by side at one size."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import attrs
from matplotlib.figure import Figure

from bloqs.arithmetic.fixed_point import bits_for
from bloqs.compiler.planner import TooFewQubits
from bloqs.engine.progress import advance
from prfs_qualtran.bounds import smallest_lambda, trace_distance_bound
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, roomiest_construction
from prfs_qualtran.comparison.plot import Bar, bar_chart
from prfs_qualtran.comparison.table_loading import table_loading_cost
from prfs_qualtran.comparison.wording import (
    BLACK_BOX_CAVEAT,
    bound_cell,
    bound_note,
    colour_and_marker,
    count_cell,
    queries_phrase,
    with_form,
)
from prfs_qualtran.estimates import estimate
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.figures import save_figure
from prfs_qualtran.support.files import PathLike
from prfs_qualtran.support.names import checked_name, checked_names, either_spelling
from prfs_qualtran.support.text import TABLE_STYLES, options_suffix, table

_FIGURES = ("qubits", "toffoli", "t_count", "trace_distance_bound")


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
    m: int
    prf: str
    classical_input: bool
    precompute: bool
    queries: int
    advantage: float | None
    max_qubits: int | None = None
    constructions: Mapping[str, Row]
    table_loading: Row

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs compare --json` gives them."""
        return attrs.asdict(self)

    def table(self, style: str = "markdown") -> str:
        """The table alone, as `markdown`, `latex` or `text`."""
        return table(_table(self), style=checked_name(style, "table style", TABLE_STYLES))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draws the counts as bars. It needs no display.

        Args:
            path: A file ending in .svg, .png or .pdf to write the picture to.
        """
        title = _heading(self)
        if self.advantage is None:
            title += f", λ = {next(row.lam for row in self.constructions.values() if row.lam)}"
        else:
            title += f" after {queries_phrase(self.queries)}"
        footnote = "Rotations in T counts are modelled. Table loading is Qualtran's count, not run."
        footnote += f"\n{BLACK_BOX_CAVEAT}" * PRFS[self.prf].is_black_box
        figure = bar_chart(list(_bars(self)), title, footnote)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        return "\n\n".join([_heading(self), self.table("text"), "\n".join(_notes(self))])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def compare(
    *,
    n: int,
    m: int = 0,
    lam: int | None = None,
    queries: float | Fraction = 1,
    advantage: float | Fraction | None = None,
    constructions: str | Iterable[str] | None = None,
    construction: str | Iterable[str] | None = None,
    prf: str = "chacha20",
    x: int | None = None,
    precompute: bool = False,
    as_printed: bool = False,
    max_qubits: int | None = None,
) -> Comparison:
    """Costs each construction at one size, beside loading the whole state from a table.

    A construction that cannot do the size, the target or the budget gets the reason in place of
    its figures. If none can, that is an error.

    Args:
        n: Output qubits.
        m: Input qubits.
        lam: One λ for every construction. Give this or `advantage`.
        queries: The number of queries that the bounds are for.
        advantage: Give each construction the least λ that proves this trace distance.
        constructions: The names of those to compare; by default, all.
        construction: Another spelling of `constructions`.
        prf: The name of a PRF.
        x: A classical input, as in `circuit_gen`.
        precompute: As in `circuit_gen`.
        as_printed: As in `circuit_gen`.
        max_qubits: A budget of qubits for every construction, as in `circuit_gen`.
    """
    if (lam is None) == (advantage is None):
        raise ValueError("give either lambda or an advantage, from which lambda follows")
    chosen = either_spelling("construction", construction, constructions, CONSTRUCTIONS)
    names = checked_names(chosen, "construction", CONSTRUCTIONS)
    rows = {name: Row(dict.fromkeys(("form", "lambda", *_FIGURES, "reason"))) for name in names}
    bloqs: dict[str, Any] = {}
    lambdas: list[int] = []
    errors: dict[str, ValueError] = {}
    for name, row in rows.items():
        row["form"] = CONSTRUCTIONS[name].form(as_printed)
        try:
            least: Any = lam
            if advantage is not None and lambdas and not CONSTRUCTIONS[name].bound:
                # No λ gives these a bound, and theirs only sets the precision of rotations.
                least = max(lambdas)
            elif advantage is not None:
                least = smallest_lambda(name, n=n, queries=queries, advantage=advantage)
            instance = Instance(n=n, m=m, lam=least, construction=name, prf=prf)
            trace_distance_bound(name, n=n, lam=least, queries=queries)
            lambdas.append(instance.lam)
            bloqs[name] = circuit_gen(
                instance, x=x, precompute=precompute, as_printed=as_printed, max_qubits=max_qubits
            )
            row["lambda"] = instance.lam
        except ValueError as error:
            row["reason"], errors[name] = str(error), error
    if not bloqs:
        raise _easiest_to_mend(errors)
    for name, bloq in bloqs.items():
        result = estimate(bloq, queries=int(queries))
        rows[name].update({figure: getattr(result, figure) for figure in _FIGURES})
        advance("constructions", total=len(bloqs))
    if advantage is None:
        error_bits = math.ceil(instance.lam / 2)
    else:
        target = advantage if isinstance(advantage, Fraction) else Fraction(float(advantage))
        error_bits = bits_for(target / int(queries))
    return Comparison(
        n=instance.n,
        m=instance.m,
        prf=instance.prf,
        classical_input=x is not None,
        precompute=bool(precompute),
        queries=int(queries),
        advantage=None if advantage is None else float(advantage),
        max_qubits=None if max_qubits is None else int(max_qubits),
        constructions=rows,
        table_loading=Row(
            table_loading_cost(instance.n, instance.m if x is None else 0, error_bits)
        ),
    )


def _easiest_to_mend(errors: dict[str, ValueError]) -> ValueError:
    if over_budget := [error for error in errors.values() if isinstance(error, TooFewQubits)]:
        return min(over_budget, key=lambda error: error.least)
    return errors.get(roomiest_construction().name, next(iter(errors.values())))


def _heading(result: Comparison) -> str:
    heading = f"n = {result.n}, m = {result.m}, with {result.prf}"
    heading += options_suffix(result.classical_input, result.precompute)
    if result.max_qubits is not None:
        heading += f", within {result.max_qubits:,} qubits"
    if result.advantage is None:
        return heading
    return f"{heading}: the least λ for an advantage of {result.advantage:.3g}"


def _table(result: Comparison) -> list[tuple[object, ...]]:
    def counts(row: Mapping[str, Any]) -> list[str]:
        return [count_cell(row[figure]) for figure in ("toffoli", "t_count", "qubits")]

    lines: list[tuple[object, ...]] = [
        ("Construction", "λ", "Toffolis", "T count", "Qubits", "Bound")
    ]
    for name, row in result.constructions.items():
        figures = (
            "-----" if row.reason else (row.lam, *counts(row), bound_cell(row.trace_distance_bound))
        )
        lines.append((with_form(name, row.form), *figures))
    return [*lines, ("table loading", "", *counts(result.table_loading), "")]


def _bars(result: Comparison) -> Iterable[Bar]:
    for name, row in result.constructions.items():
        label = with_form(name, row.form)
        if result.advantage is not None and not row.reason:
            label += f", λ = {row.lam}" if CONSTRUCTIONS[name].bound else " (no bound)"
        yield Bar(label, colour_and_marker(name)[0], row)
    yield Bar("table loading", "0.6", result.table_loading, is_a_circuit=False)


def _notes(result: Comparison) -> Iterable[str]:
    for name, row in result.constructions.items():
        if row["reason"]:
            yield f"No figures for {name}: {row['reason']}."
    yield bound_note(result.queries)
    costed = [row for row in result.constructions.values() if not row["reason"]]
    if any(row["trace_distance_bound"] is None for row in costed):
        yield "The baselines have no bound that shrinks with λ."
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
