from typing import Annotated

from typer import Option

from prfs_qualtran.cli.options import Choice, Input, Json, Precompute, Synthesize, instance_options
from prfs_qualtran.cli.output import print_json, progress_bars
from prfs_qualtran.numbers import parse_quantity


@instance_options()
def command(
    choice: Choice,
    x: Input = None,
    precompute: Precompute = False,
    queries: Annotated[
        str, Option(metavar="Q", help="Queries that the bound is for, such as 2^40.")
    ] = "1",
    synthesize: Synthesize = False,
    as_json: Json = False,
) -> None:
    """Count qubits and gates exactly. No key is needed."""
    key, value = choice.key_or_instance(), choice.input(x)
    count = parse_quantity(queries, "--queries")
    from prfs_qualtran import circuit_gen, estimate

    with progress_bars():
        bloq = circuit_gen(key, x=value, precompute=precompute)
        result = estimate(bloq, queries=count, synthesize=synthesize)  # type: ignore[arg-type]
    if as_json:
        print_json(result.as_dict())
    else:
        print(result)
