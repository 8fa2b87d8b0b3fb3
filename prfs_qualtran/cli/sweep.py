from pathlib import Path
from typing import Annotated, Any

from typer import Option

from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, default_construction, default_prf
from prfs_qualtran.cli.lists import listed_budgets, listed_names, listed_quantities, listed_sizes
from prfs_qualtran.cli.options import (
    AsPrinted,
    Jobs,
    Json,
    Precompute,
    Queries,
    Sharp,
    choices_help,
)
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.support.numbers import parse_integer, parse_quantity
from prfs_qualtran.support.text import chance_text, table

_HEADINGS = {
    "construction": "Construction",
    "prf": "PRF",
    "n": "n",
    "m": "m",
    "lambda": "λ",
    "advantage": "Advantage",
    "max_qubits": "Budget",
    "toffoli": "Toffolis",
    "toffoli_depth": "Depth",
    "t_count": "T count",
    "qubits": "Qubits",
    "trace_distance_bound": "Bound",
    "sharp_bound": "Sharp bound",
    "success_probability": "Success",
}


def command(
    n: Annotated[list[str], Option("-n", metavar="LIST", help="Output qubits.")],
    lam: Annotated[
        list[str] | None, Option("--lambda", metavar="LIST", help="The security parameter.")
    ] = None,
    advantage: Annotated[
        list[str] | None,
        Option(metavar="A,...", help="In place of --lambda: the least λ that proves each bound."),
    ] = None,
    m: Annotated[
        list[str] | None, Option("-m", metavar="LIST", help="Input qubits; 0 by default.")
    ] = None,
    constructions: Annotated[
        list[str] | None,
        Option("--construction", metavar="C,...", help=f"all, or {choices_help(CONSTRUCTIONS)}"),
    ] = None,
    prfs: Annotated[
        list[str] | None, Option("--prf", metavar="P,...", help=f"all, or {choices_help(PRFS)}")
    ] = None,
    max_qubits: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="Take the fewest Toffolis within each of these budgets."),
    ] = None,
    as_printed: AsPrinted = False,
    precompute: Precompute = False,
    schedule: Annotated[bool, Option("--schedule", help="Also find each Toffoli depth.")] = False,
    queries: Queries = "1",
    sharp: Sharp = False,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="A .csv or .json file, to write or resume."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot the costs to .svg, .png or .pdf.")
    ] = None,
    jobs: Jobs = "1",
    as_json: Json = False,
) -> None:
    """Estimate a grid of instances, to a table, file or plot.

    A LIST is numbers and ranges with commas between them: 4,8,16 or 1:8, or 8:64:8 in steps
    of 8, or 8:512:x2 doubling. A range includes its end. With -o each row is saved as it
    finishes, and the same command resumes an interrupted sweep.
    """
    if bool(lam) == bool(advantage):
        raise ValueError("give either --lambda LIST, or --advantage A and --queries Q to choose it")
    grid: dict[str, Any] = {
        "n": listed_sizes(n, "-n"),
        "m": listed_sizes(m or ["0"], "-m"),
        "lam": listed_sizes(lam, "--lambda") if lam else None,
        "advantage": listed_quantities(advantage, "--advantage") if advantage else None,
        "max_qubits": listed_budgets(max_qubits, "--max-qubits") if max_qubits else None,
        "constructions": listed_names(
            constructions or [default_construction()], "construction", CONSTRUCTIONS
        ),
        "prfs": listed_names(prfs or [default_prf()], "prf", PRFS),
        "queries": parse_quantity(queries, "--queries"),
        "jobs": parse_integer(jobs, "--jobs"),
    }
    from prfs_qualtran.sweeps import sweep

    try:
        with progress_bars():
            rows = sweep(
                **grid,
                as_printed=as_printed,
                precompute=precompute,
                schedule=schedule,
                sharp=sharp,
                output=output,
                plot=plot,
            )
    except KeyboardInterrupt:
        if output is not None:
            note(f"The finished rows are in {output}. Run the same command again to resume.")
        raise
    if as_json:
        print_json({"rows": rows})
    elif output is None:
        _print_table(rows)
    else:
        print(f"Wrote {output}: {len(rows):,} row{'s' * (len(rows) > 1)}")
    _note_unusual_rows(rows)
    if plot is not None:
        note(f"Wrote {plot}")


def _print_table(rows: list[dict[str, Any]]) -> None:
    from prfs_qualtran.comparison.wording import BLACK_BOX_CAVEAT, bound_cell, bound_note, with_form

    def cells(row: dict[str, Any]) -> dict[str, Any]:
        return row | {
            "construction": with_form(row["construction"], row["form"]),
            "advantage": row["advantage"] and f"{row['advantage']:.3g}",
            "qubits": f"needs {least:,}" if (least := row["least_qubits"]) else row["qubits"],
            "trace_distance_bound": bound_cell(row["trace_distance_bound"]),
            "sharp_bound": row["sharp_bound"] and bound_cell(row["sharp_bound"]),
            "success_probability": (chance := row["success_probability"]) and chance_text(chance),
        }

    filled = list(map(cells, rows))
    names = [name for name in _HEADINGS if any(row[name] is not None for row in filled)]
    lines = [["-" if row[name] is None else row[name] for name in names] for row in filled]
    print(table([[_HEADINGS[name] for name in names], *lines], text_columns=2), end="\n\n")
    print(bound_note(rows[0]["queries"]))
    if "success_probability" in names:
        print("A row with a chance of success counts one attempt, and needs classical inputs.")
    print("T counts include the modelled cost of rotations.")
    if any(PRFS[row["prf"]].is_black_box for row in rows):
        print(BLACK_BOX_CAVEAT)


def _note_unusual_rows(rows: list[dict[str, Any]]) -> None:
    from prfs_qualtran.sweeps.grid import misses_advantage

    if short := sum(map(misses_advantage, rows)):
        note(f"In {short:,} of the rows a baseline misses the advantage, which takes a larger n.")
    if over := sum(row["toffoli"] is None for row in rows):
        note(
            f"The budget is too small in {over:,} of the rows. Those have no counts, and give "
            "the least budget that works."
        )
    if len({row["form"] for row in rows} - {None}) > 1:
        note(
            "The file holds both forms, as printed and lean. Each row's form says which it counts."
        )
