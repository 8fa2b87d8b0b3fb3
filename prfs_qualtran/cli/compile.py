import warnings
from typing import Annotated, Any

from typer import Argument, Exit, Option

from prfs_qualtran.catalogue.export_formats import FORMATS, GATE_FORMATS
from prfs_qualtran.cli.options import Json
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.drawing import draw
from prfs_qualtran.drawing.request import FORMATS as PICTURE_FORMATS
from prfs_qualtran.support.files import check_picture, check_writable, expanded
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_integer, shown

_MOST_SAMPLES = 1 << 21
_JOBS = ("value", "phase", "rotation", "state")


def _text(flag: str, metavar: str, explanation: str) -> Any:
    return Option(flag, metavar=metavar, help=explanation)


def command(
    formula: Annotated[str, Argument(help="Such as 'asin(1/(2*x))', in sympy's spelling.")],
    inputs: Annotated[
        list[str],
        Option(
            "-i",
            "--input",
            metavar="NAME=…",
            help="Once for each input: a range x=0..1, a format x=u12f8 (unsigned, 12 bits, 8 of "
            "them fraction bits; s12f8 is signed), or both, x=0..1:u12f8.",
        ),
    ],
    error: Annotated[str, _text("--error", "E", "The largest error, such as 1e-7 or 2^-24.")],
    job: Annotated[
        str, _text("--as", "JOB", f"What to make of the formula: {', '.join(_JOBS)}.")
    ] = _JOBS[0],
    relative: Annotated[
        bool, Option("--relative", help="Take the error as a share of the value's size.")
    ] = False,
    out: Annotated[str | None, _text("--out", "FORMAT", "The format of the result.")] = None,
    tables: Annotated[
        list[str] | None,
        _text(
            "--table",
            "NAME=…",
            "A table for the formula to read: values T=1,4,9, positions and values T=0:1,1/2:4, "
            "or a file of either, T=@FILE.",
        ),
    ] = None,
    accumulator: Annotated[
        str | None,
        _text("--accumulator", "FORMAT", "Add the value to a register target, and leave no junk."),
    ] = None,
    max_qubits: Annotated[
        str | None, _text("--max-qubits", "Q", "Take the fewest Toffolis within this many qubits.")
    ] = None,
    samples: Annotated[
        str | None,
        _text(
            "--samples",
            "N",
            "Run the gates on at most this many inputs: by default 4096, or 65536 for a state.",
        ),
    ] = None,
    export_to: Annotated[
        str | None, _text("--export", "FILE", "Write the circuit for another tool.")
    ] = None,
    format: Annotated[
        str, _text("--format", "F", f"For --export: one of {', '.join(FORMATS)}.")
    ] = FORMATS[0],
    draw_to: Annotated[str | None, _text("--draw", "FILE", "Draw the circuit.")] = None,
    plot: Annotated[
        str | None, _text("--plot", "FILE", "Plot the error, as .svg, .png or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compile a formula to a circuit with a proved error.

    The gates are then run and held to mpmath, and the exit status is 1 if there is a fault. Give a
    formula that begins with a minus sign last, after --.
    """
    format, job = checked_name(format, "format", FORMATS), checked_name(job, "--as", _JOBS)
    usual = 1 << (16 if job == "state" else 12)
    count = usual if samples is None else parse_integer(samples, "--samples")
    budget = None if max_qubits is None else parse_integer(max_qubits, "--max-qubits")
    if not 0 <= count <= _MOST_SAMPLES:
        raise ValueError(f"--samples {shown(count)} is out of range: use 0 to {_MOST_SAMPLES:,}")
    if plot is not None and not count:
        raise ValueError("--plot shows the inputs that are run, so it needs --samples 1 or more")
    _check_outputs(export_to, draw_to, plot)
    from prfs_qualtran.compiling import compile_and_check

    with progress_bars(), warnings.catch_warnings(record=True) as cautions:
        report = compile_and_check(
            formula,
            inputs,
            error,
            accumulator,
            budget,
            count,
            out=out,
            relative=relative,
            tables=tables or (),
            job=job,
        )
    for caution in cautions:
        note(f"Warning: {caution.message}.")
    if as_json:
        print_json(report.as_dict())
    else:
        print(report)
    if plot is not None and report.check:
        from prfs_qualtran.compiling.plot import write_plot

        write_plot(formula, report.check, report.error_bound, plot, relative=relative)
    elif plot is not None:
        note(f"{plot} was not written, since it shows the inputs that are run.")
    if not report.ok:
        raise Exit(1)
    if draw_to is not None:
        draw(report.circuit, draw_to)
    if export_to is not None:
        _export(
            report.circuit, export_to, format, creates_out=job == "value" and accumulator is None
        )


def _check_outputs(export_to: str | None, draw_to: str | None, plot: str | None) -> None:
    files = [expanded(name).resolve() for name in (export_to, draw_to, plot) if name is not None]
    if len(set(files)) < len(files):
        raise ValueError("--export, --draw and --plot each need a file of their own")
    if export_to == "/dev/stdout":
        raise ValueError("the report goes to standard output, so give --export a file")
    if export_to is not None:
        check_writable(export_to)
    if draw_to is not None:
        check_picture(draw_to, PICTURE_FORMATS)
    if plot is not None:
        check_picture(plot)


def _export(circuit: Any, path: str, format: str, *, creates_out: bool) -> None:
    from bloqs.arithmetic import XorInto
    from prfs_qualtran.exporting import export

    # A file of gates has no way to say that a register is created.
    wrapped = format in GATE_FORMATS and creates_out
    written = XorInto(circuit) if wrapped else circuit
    with progress_bars():
        export(written, path, format=format)
    counts = f"{written.summary.tally.toffoli:,} Toffolis on {written.summary.qubits:,} qubits"
    form = " It XORs the value into a register target, and undoes the junk." * wrapped
    note(f"Wrote {path} as {format}: {counts}.{form}")
