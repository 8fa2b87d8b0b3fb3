from fractions import Fraction
from typing import Annotated, Any

import attrs
from typer import Option

from prfs_qualtran.catalogue import default_construction
from prfs_qualtran.cli.options import (
    Advantage,
    Choice,
    Input,
    Json,
    Precompute,
    Queries,
    RotationError,
    Sharp,
    Synthesize,
    instance_options,
    typed_rotation_error,
)
from prfs_qualtran.cli.output import print_json, progress_bars
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_integer, parse_quantity
from prfs_qualtran.support.text import TABLE_STYLES


def _hardware_option(metavar: str, explanation: str) -> Any:
    return Option(metavar=metavar, help=f"With --physical: {explanation}")


@instance_options()
def command(
    choice: Choice,
    x: Input = None,
    precompute: Precompute = False,
    queries: Queries = "1",
    advantage: Advantage = None,
    sharp: Sharp = False,
    synthesize: Synthesize = False,
    rotation_error: RotationError = None,
    schedule: Annotated[
        bool, Option("--schedule", help="Also find the exact Toffoli depth, from every gate.")
    ] = False,
    stage: Annotated[
        str | None,
        Option(
            metavar="NAME[:LEVEL]",
            help="Count one call of a part, such as RA, B:3 or A_G. A wrong name lists them all.",
        ),
    ] = None,
    style: Annotated[
        str | None,
        Option("--table", metavar="STYLE", help="Print only the table: markdown, latex or text."),
    ] = None,
    physical: Annotated[
        bool, Option("--physical", help="Also model qubits and run time on a surface code.")
    ] = False,
    error_rate: Annotated[
        str | None, _hardware_option("P", "the physical error rate; 1e-3 by default.")
    ] = None,
    failure_budget: Annotated[
        str | None, _hardware_option("F", "the chance that a run may fail; 0.01 by default.")
    ] = None,
    cycle_time_us: Annotated[
        str | None, _hardware_option("T", "microseconds a code cycle; 1 by default.")
    ] = None,
    factories: Annotated[
        str | None, _hardware_option("K", "magic-state factories; searched for by default.")
    ] = None,
    reaction_time_us: Annotated[
        str | None, _hardware_option("T", "microseconds to react to a measurement; 10 by default.")
    ] = None,
    model: Annotated[str | None, _hardware_option("NAME", "qualtran (default) or qdk.")] = None,
    as_json: Json = False,
) -> None:
    """Count qubits and gates exactly. No key is needed."""
    if style is not None:
        style = checked_name(style, "table style", TABLE_STYLES)
        if as_json or physical:
            other = "--json" if as_json else "--physical"
            raise ValueError(f"--table prints the table alone, so it excludes {other}: drop one")
    count = parse_quantity(queries, "--queries")
    error = typed_rotation_error(rotation_error)
    if advantage is not None:
        target = parse_quantity(advantage, "--advantage")
        choice = _with_least_lambda(choice, count, target, sharp, error)
    key, value = choice.key_or_instance(), choice.input(x)
    hardware = _hardware(
        physical,
        error_rate=error_rate,
        failure_budget=failure_budget,
        cycle_time_us=cycle_time_us,
        factories=factories,
        reaction_time_us=reaction_time_us,
        model=model,
    )
    from prfs_qualtran import estimate

    with progress_bars():
        bloq = choice.circuit(key, x=value, precompute=precompute)
        result = estimate(
            bloq,
            queries=count,  # type: ignore[arg-type]
            synthesize=synthesize,
            schedule=schedule,
            stage=stage,
            sharp=sharp,
            rotation_error=error,
        )
    if physical:
        _print_with_physical(result, hardware, as_json)
    elif as_json:
        print_json(result.as_dict())
    else:
        print(result.table(style) if style else result)


def _with_least_lambda(
    choice: Choice, queries: Fraction, advantage: Fraction, sharp: bool, error: Fraction | None
) -> Choice:
    if choice.stored or "lam" in choice.given:
        other = "--key, which has its own lambda" if choice.stored else "--lambda"
        raise ValueError(f"--advantage chooses lambda, so it contradicts {other}: leave one out")
    if "n" not in choice.given:
        raise ValueError("-n is missing: give -n N beside --advantage")
    from prfs_qualtran.bounds import left_by_rotations, smallest_lambda

    construction = choice.given.get("construction", default_construction())
    if error is not None:
        advantage = left_by_rotations(construction, queries, advantage, error)
    lam = smallest_lambda(
        construction, n=choice.given["n"], queries=queries, advantage=advantage, sharp=sharp
    )
    return attrs.evolve(choice, given=choice.given | {"lam": lam})


def _hardware(physical: bool, **texts: str | None) -> dict[str, Any]:
    """The options of `physical_cost` that were given, checked."""
    options: dict[str, Any] = {}
    for name, text in texts.items():
        if text is not None:
            flag = "--" + name.replace("_", "-")
            if not physical:
                raise ValueError(f"{flag} has no effect without --physical: add that, or drop it")
            parse = parse_integer if name == "factories" else parse_quantity
            options[name] = text if name == "model" else parse(text, flag)
    if options:
        from prfs_qualtran.physical import check_hardware

        check_hardware(**options)
    return options


def _print_with_physical(logical: Any, hardware: dict[str, Any], as_json: bool) -> None:
    from prfs_qualtran.physical import physical_cost

    cost = None
    try:
        cost = physical_cost(logical, **hardware)
    finally:
        # The logical estimate stands even where no design meets the budget.
        if as_json:
            print_json(logical.as_dict() | {"physical": cost and cost.as_dict()})
        else:
            print(f"{logical}\n\n{cost}" if cost else logical, flush=True)
