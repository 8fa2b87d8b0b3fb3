"""The `prfs` command. Each command imports the heavy libraries only once it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from importlib.metadata import version
from io import StringIO
from typing import Annotated, NoReturn

import typer

from prfs_qualtran.cli.output import NamedOutput, spell_out_symbols

# Each is the function `command` of the module of that name.
_COMMANDS = (
    "keygen",
    "estimate",
    "compare",
    "protocol",
    "sweep",
    "draw",
    "simulate",
    "amplitude",
    "verify",
    "stats",
    "export",
    "compile",
)
_FAULT, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141

# No rich formatting: it is slow to import, and its tracebacks can show a key.
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name in _COMMANDS:
    app.command(_name)(import_module(f"{__name__}.{_name}").command)


@app.callback(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
def _prfs(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Pseudorandom quantum states (PRS) and function-like states (PRFS) as real circuits."""
    if show_version or context.invoked_subcommand is None:
        print(f"prfs-qualtran {version('prfs-qualtran')}" if show_version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        _collect_less_often()
    spell_out_symbols()
    try:
        with redirect_stdout(NamedOutput(sys.stdout or StringIO())):
            status = app(arguments, prog_name="prfs", standalone_mode=False)
            sys.stdout.flush()
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except (BrokenPipeError, SystemExit) as stop:
        # Typer turns a closed pipe into the status that here means a faulty circuit.
        if isinstance(stop, SystemExit) and not isinstance(stop.__context__, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = _PIPE_CLOSED
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
        _fail(f"{message.rstrip('.')} (see --help)", _BAD_INPUT)
    except (ValueError, OSError, ModuleNotFoundError) as error:
        _fail(str(error), _BAD_INPUT)
    except MemoryError:
        _fail("out of memory: choose a smaller instance", _BAD_INPUT)
    except RuntimeError as error:
        from bloqs.compiler import CircuitError

        if not isinstance(error, CircuitError):
            raise
        _fail(f"faulty circuit: {error}", _FAULT)
    if status == _INTERRUPTED:
        _fail("interrupted", _INTERRUPTED)
    sys.exit(status or 0)


def _collect_less_often() -> None:
    """In a process of our own: collections over Qualtran's heap are a fifth of a short command."""
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)


def _fail(message: str, status: int) -> NoReturn:
    print("Error:", " ".join(message.split()), file=sys.stderr)
    sys.exit(status)
