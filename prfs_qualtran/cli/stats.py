from pathlib import Path
from typing import Annotated, Any

import attrs
from typer import Argument, Option

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.cli.lists import listed_names, listed_sizes
from prfs_qualtran.cli.options import Choice, Jobs, Json, choices_help, instance_options
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.files import check_picture
from prfs_qualtran.support.numbers import parse_integer, parse_quantity

_KEYS = "2500"


@instance_options("lam", "construction", "seed")
def command(
    choice: Choice,
    counts: Annotated[
        list[Path] | None,
        Argument(metavar="COUNTS", help="JSON files of measured counts, from Qiskit or Cirq."),
    ] = None,
    lambdas: Annotated[
        list[str] | None,
        Option(
            "--lambda", metavar="L,...", help="The security parameter, or a list: 2,4,8 or 1:8."
        ),
    ] = None,
    constructions: Annotated[
        list[str] | None,
        Option(
            "--construction",
            metavar="C,...",
            help=f"{choices_help(CONSTRUCTIONS)} Also a list of them, or all.",
        ),
    ] = None,
    keys: Annotated[
        str | None, Option(metavar="K", help=f"How many keys to sample; {_KEYS} by default.")
    ] = None,
    shots: Annotated[
        str | None, Option(metavar="S", help="Run the collision test on S simulated shots a key.")
    ] = None,
    noise: Annotated[
        str | None,
        Option(metavar="P", help="In the collision test, the chance that a shot is random bits."),
    ] = None,
    seed: Annotated[
        str | None,
        Option(metavar="S", help="Decides the keys and the result. By default one is drawn."),
    ] = None,
    jobs: Jobs = "1",
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the figures, to .svg, .png or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare the states of many keys with Haar-random states.

    Each figure stands beside the sampling noise that Haar-random states show. With several λ,
    the plot shows the distances against λ. Of a key file, only the instance is used.

    With files of counts and -n, or with --shots, it runs the collision test instead.
    """
    unused: dict[str, Any] = {"--plot": plot, "--jobs": jobs != "1"}
    if counts:
        unused |= {"--lambda": lambdas, "--construction": constructions, "--keys": keys}
        unused |= {"--shots": shots, "--seed": seed}
        unused |= {"-m": "m" in choice.given, "--prf": "prf" in choice.given}
        unused |= {"--" + name.replace("_", "-"): True for name in choice.form}
    if (counts or shots is not None) and (flag := next(filter(unused.get, unused), None)):
        raise ValueError(f"{flag} has no effect on {'counts' if counts else '--shots'}: drop it")
    if noise is not None and not counts and shots is None:
        raise ValueError("--noise is for the collision test: give files of counts, or --shots")
    chance = 0 if noise is None else parse_quantity(noise, "--noise")
    if counts:
        return _test_files(choice, counts, chance, as_json)
    instances = _instances(choice, lambdas or [], constructions or [])
    count, processes = (
        parse_integer(_KEYS if keys is None else keys, "--keys"),
        parse_integer(jobs, "--jobs"),
    )
    number = None if seed is None else parse_integer(seed, "--seed")
    if plot is not None:
        check_picture(plot)
    from prfs_qualtran.haar import stats

    with progress_bars():
        if "max_qubits" in choice.form:
            for instance in instances:
                choice.circuit(instance, precompute=False)
            note("The budget can be met. It changes no state, so the figures do not depend on it.")
        as_printed = "as_printed" in choice.form
        if shots is not None:
            options = {"keys": count, "shots": parse_integer(shots, "--shots"), "noise": chance}
            return _test_shots(instances, number, as_json, as_printed=as_printed, **options)
        report = stats(instances, keys=count, seed=number, as_printed=as_printed, jobs=processes)
    if as_json:
        print_json(report.as_dict())
    else:
        print(report)
    if plot is not None:
        report.plot(plot)


def _test_files(choice: Choice, files: list[Path], noise: Any, as_json: bool) -> None:
    if not (choice.stored or "n" in choice.given):
        raise ValueError("-n is missing: give the number of qubits that were measured")
    from prfs_qualtran.haar import collision_test
    from prfs_qualtran.haar.counts import BIT_ORDER

    n = choice.stored.n if choice.stored else choice.given["n"]
    report = collision_test(files, n=n, noise=noise)
    if as_json:
        print_json(report.as_dict() | {"bit_order": BIT_ORDER})
    else:
        print(f"{report}\n{BIT_ORDER}")


def _test_shots(instances: list[Instance], seed: int | None, as_json: bool, **options: Any) -> None:
    instance, *others = instances
    if others:
        raise ValueError("--shots tests one instance at a time: give one lambda and construction")
    from prfs_qualtran.haar import collision_test
    from prfs_qualtran.haar.experiment import simulated_counts
    from prfs_qualtran.haar.samples import given_or_drawn

    counts = simulated_counts(instance, seed=(seed := given_or_drawn(seed)), **options)
    report = collision_test(counts, n=instance.n, noise=options["noise"])
    if as_json:
        print_json(report.as_dict() | {"instance": instance.as_dict(), "seed": seed})
    else:
        print(f"{report}\nThe shots are simulated: {instance}, seed {seed}.")


def _instances(choice: Choice, lambdas: list[str], constructions: list[str]) -> list[Instance]:
    by_lambda = [{"lam": lam} for lam in listed_sizes(lambdas, "--lambda")] or [{}]
    names = listed_names(constructions, "construction", CONSTRUCTIONS)
    by_name = [{"construction": name} for name in names]
    variants: list[dict[str, Any]] = [
        named | sized for named in by_name or [{}] for sized in by_lambda
    ]
    if stored := choice.stored:
        if any(attrs.evolve(stored.instance, **each) != stored.instance for each in variants):
            raise ValueError(
                f"--lambda or --construction contradicts the key file, which says {stored.lam} "
                f"and {stored.construction}: leave them out, or give -n in place of --key"
            )
        return [stored.instance]
    return [attrs.evolve(choice, given=choice.given | each).instance for each in variants]
