import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.cli.options import Choice, Input, Json, Precompute, instance_options
from prfs_qualtran.cli.output import note, progress_bars
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.files import check_picture
from prfs_qualtran.support.kets import basis_state_text, ket, parse_basis_state
from prfs_qualtran.support.names import one_of


@instance_options()
def command(
    choice: Choice,
    engine: Annotated[
        str,
        Option(
            metavar="E",
            help="cirq: level by level. gates: every elementary gate. ideal: no circuit.",
        ),
    ] = "cirq",
    x: Input = None,
    start: Annotated[
        str | None,
        Option(metavar="Z", help="For a scrambler: the basis state to start from, in place of 0."),
    ] = None,
    precompute: Precompute = False,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also plot magnitudes and phases, to .svg, .png or .pdf."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Print the state vector of a small instance.

    Without --input, the inputs are in uniform superposition. A run that should take over ten
    seconds says so first. A heralded circuit gives the state after a success.
    """
    key, value = choice.key(), choice.input(x)
    first = None if start is None else _checked_start(start, key.instance)
    if plot is not None:
        check_picture(plot)
    from prfs_qualtran.simulation.forecast import forecast
    from prfs_qualtran.simulation.runs import checked_run
    from prfs_qualtran.subjects import examine

    with progress_bars():
        run = checked_run(examine(choice.circuit(key, precompute=precompute)), engine, value)
        run = run.from_basis_state(first) if first else run
        if notice := forecast(run):
            note(notice)
        state, success = run.after_success()
    choice.note_fresh_key()
    about_input = "" if value is None else f"x = {basis_state_text(value, key.m)}"
    if plot is not None:
        _plot(
            state.reshape(-1, 1 << key.n),
            ", ".join(filter(None, [str(key.instance), about_input])),
            plot,
        )
    if as_json:
        fields: dict[str, Any] = {"instance": key.instance.as_dict(), "engine": run.engine}
        fields |= {"x": None if value is None else hex(value), "success_probability": success}
        _print_json(fields, state)
    else:
        if about_input:
            print(about_input)
        if success is not None:
            print(f"After a success, which has the probability {success:.10g}:")
        _print_table(state, key.n, key.m if value is None else 0)


def _checked_start(text: str, instance: Instance) -> int:
    if not CONSTRUCTIONS[instance.construction].scrambles:
        scramblers = one_of([name for name, entry in CONSTRUCTIONS.items() if entry.scrambles])
        raise ValueError(
            f"{instance.construction} is defined only from zero: leave out --start, "
            f"or use {scramblers}"
        )
    return instance.checked_output(parse_basis_state(text, "--start", instance.n, note))


def _plot(by_input: Any, title: str, path: Path) -> None:
    from prfs_qualtran.haar.state_plot import state_picture
    from prfs_qualtran.support.figures import save_figure

    save_figure(state_picture(by_input * len(by_input) ** 0.5, title), path)
    note(f"Wrote {path}")


def _print_json(fields: dict[str, Any], state: Any) -> None:
    """Written a line at a time: as one string it would dwarf the state."""
    print(json.dumps(fields)[:-1] + ', "amplitudes": [')
    sys.stdout.writelines(f"[{a.real!r}, {a.imag!r}],\n" for a in map(complex, state[:-1]))
    last = complex(state[-1])
    print(f"[{last.real!r}, {last.imag!r}]]}}")


def _print_table(state: Any, n: int, m: int) -> None:
    def kets(index: int) -> str:
        return (ket(index >> n, m) if m else "") + ket(index % (1 << n), n)

    print(f"{'|x>|z>' if m else '|z>':{len(kets(0))}}  {'amplitude':>28}  {'probability':>14}")
    for index, a in enumerate(map(complex, state)):
        print(f"{kets(index)}  {a.real:+.10f} {a.imag:+.10f}i  {abs(a) ** 2:14.10f}")
