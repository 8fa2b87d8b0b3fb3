from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from prfs_qualtran.catalogue.schemes import SCHEMES
from prfs_qualtran.cli.options import Advantage, Choice, Json, Sharp, instance_options
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.drawing import draw
from prfs_qualtran.drawing.request import FORMATS
from prfs_qualtran.support.files import check_picture
from prfs_qualtran.support.names import checked_name, one_of
from prfs_qualtran.support.numbers import parse_quantity
from prfs_qualtran.support.text import table


@instance_options("seed")
def command(
    choice: Choice,
    name: Annotated[str, Argument(metavar="NAME", help=f"The scheme: {one_of(SCHEMES)}.")],
    queries: Annotated[
        str, Option(metavar="L", help="The uses of one key, such as 2^32 notes or ciphertexts.")
    ] = "1",
    advantage: Advantage = None,
    sharp: Sharp = False,
    physical: Annotated[
        bool, Option("--physical", help="Also model each step on a surface code.")
    ] = False,
    picture: Annotated[
        Path | None,
        Option("--draw", metavar="FILE", help="Also draw an honest run, in a format of draw."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Cost each party's step of a scheme, and bound its errors and an attacker's success.

    With --queries and --advantage it chooses the sizes and the cheapest construction, but keeps to
    any -n, -m or --construction. With --key or --lambda it costs that instance.
    """
    name = checked_name(name, "scheme", SCHEMES)
    if (choice.stored is not None or "lam" in choice.given) == (advantage is not None):
        raise ValueError("give either --advantage A to choose the sizes, or else --key or --lambda")
    if advantage is None:
        given: dict[str, Any] = {"key": choice.instance}
    else:
        given = choice.given | {"advantage": parse_quantity(advantage, "--advantage")}
    uses = parse_quantity(queries, "--queries")
    if picture is not None:
        check_picture(picture, FORMATS)
    from prfs_qualtran.protocols import protocol

    with progress_bars():
        result = protocol(name, queries=uses, sharp=sharp, **given, **choice.form)
    costs = _physical_costs(result) if physical else {}
    if as_json:
        fields = result.as_dict()
        for step, counts in fields["steps"].items() if physical else ():
            counts["physical"] = costs[step].as_dict() if step in costs else None
        print_json(fields)
    else:
        print(f"{result}\n\n{_physical_table(costs)}" if physical else result)
    if picture is not None:
        with progress_bars():
            draw(result.scheme.honest_run(), picture, depth=1)
        note(f"Wrote {picture}")


def _physical_costs(result: Any) -> dict[str, Any]:
    """The model times only Toffolis and T gates, so a step of Cliffords has no cost in it."""
    from prfs_qualtran.physical import physical_cost

    return {step: physical_cost(counts) for step, counts in result.steps.items() if counts.t_count}


def _physical_table(costs: dict[str, Any]) -> str:
    rows = [("Step", "Physical qubits", "Seconds", "Failure probability")]
    for step, cost in costs.items():
        seconds, failure = f"{cost.run_time_seconds:.3g}", f"{cost.failure_probability:.3g}"
        rows.append((step, cost.physical_qubits, seconds, failure))
    heading = "Surface code (modelled), with the defaults of prfs estimate --physical."
    return f"{heading}\nThe bounds above leave out its failures.\n\n{table(rows)}"
