from pathlib import Path
from typing import Annotated

from typer import Option

from prfs_qualtran.catalogue import CONSTRUCTIONS, scalable_constructions
from prfs_qualtran.cli.lists import listed_names
from prfs_qualtran.cli.options import (
    Advantage,
    Choice,
    Input,
    Json,
    Precompute,
    Queries,
    Sharp,
    instance_options,
    typed_input,
)
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.support.files import check_picture
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_integer, parse_quantity
from prfs_qualtran.support.text import TABLE_STYLES

_EXAMPLE = ",".join(scalable_constructions()[:2])


@instance_options("construction", "seed")
def command(
    choice: Choice,
    min_n: Annotated[
        str | None, Option(metavar="N", help="In place of -n, where any longer state will do.")
    ] = None,
    constructions: Annotated[
        list[str] | None,
        Option("--construction", metavar="C,...", help=f"Only these, such as {_EXAMPLE}."),
    ] = None,
    queries: Queries = "1",
    advantage: Advantage = None,
    sharp: Sharp = False,
    classical_input: Annotated[
        bool, Option("--classical-input", help="The inputs are never in superposition.")
    ] = False,
    x: Input = None,
    precompute: Precompute = False,
    style: Annotated[
        str | None,
        Option("--table", metavar="STYLE", help="Print only the table: markdown, latex or text."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the table, to .svg, .png or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Cost the constructions side by side, and name the cheapest.

    With --queries and --advantage each gets its own least λ, and tables where they are cheaper.
    The report ends with the cheapest that meets the advantage. A key file gives only n, m, the
    PRF and, without --advantage, λ.
    """
    given = dict(choice.given)
    if key := choice.stored:
        given |= {"n": key.n, "m": key.m, "prf": key.prf}
        given |= {"lam": key.lam} if advantage is None else {}
    if "n" in given and min_n is not None:
        other = "--key, which has its own n" if choice.stored else "-n"
        raise ValueError(f"--min-n contradicts {other}: leave one out")
    if min_n is not None:
        given["min_n"] = parse_integer(min_n, "--min-n")
    elif "n" not in given:
        raise ValueError("-n is missing: give -n N, --min-n N, or --key FILE")
    given |= {"sharp": sharp, "classical_input": classical_input}
    if ("lam" in given) == (advantage is not None):
        raise ValueError("give either --lambda L, or --advantage A and --queries Q to choose it")
    given["queries"] = parse_quantity(queries, "--queries")
    if advantage is not None:
        given["advantage"] = parse_quantity(advantage, "--advantage")
    if x is not None:
        given["x"] = typed_input(x, given.get("m", 0))
    names = listed_names(constructions or ["all"], "construction", CONSTRUCTIONS)
    if style is not None:
        style = checked_name(style, "table style", TABLE_STYLES)
        if as_json:
            raise ValueError("--table prints the table alone, so it excludes --json: drop one")
    if plot is not None:
        check_picture(plot)
    from prfs_qualtran.comparison import compare

    with progress_bars():
        result = compare(**given, **choice.form, constructions=names, precompute=precompute)
    if as_json:
        print_json(result.as_dict())
    else:
        print(result.table(style) if style else result)
    if plot is not None:
        result.plot(plot)
        note(f"Wrote {plot}")
