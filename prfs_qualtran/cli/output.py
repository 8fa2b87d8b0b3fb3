"""Results go to standard output; notes and progress to standard error."""

import codecs
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TextIO

# Work that ends sooner than this shows no progress.
_QUIET_SECONDS = 2
_SPELLED = {"λ": "lambda", "ε": "eps", "ψ": "psi", "θ": "theta", "α": "alpha", "γ": "gamma"}
_SPELLED |= {"π": "pi", "µ": "u", "√": "sqrt", "←": "<-", "·": "*", "×": "x", "†": "'"}


def spell_out_symbols() -> None:
    """For a terminal whose encoding lacks the letters of the reports."""

    def spell(error: Any) -> tuple[str, int]:
        letters = error.object[error.start : error.end]
        return "".join(_SPELLED.get(c) or ascii(c)[1:-1] for c in letters), error.end

    codecs.register_error(__name__, spell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=__name__)


class NamedOutput:
    """Standard output, whose errors say that it is the file that could not be written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._cause = stream, ""

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return partial(self._explained, found) if name in ("write", "flush") else found

    def _explained(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            # Typer tries a stream out and hides its errors, so a failure has to last.
            if not self._cause:
                return method(*arguments)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._cause = (error.strerror or str(error)).lower()
            # Otherwise Python would try what is left once more, as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        raise OSError(f"cannot write standard output: {self._cause}")


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, indent=2, allow_nan=False))


def note(message: str) -> None:
    print(message, file=sys.stderr)


class _PlainLines:
    """Gives a log each state of a bar as a line, without a terminal's control codes."""

    def write(self, text: str) -> None:
        if line := re.sub(r"\x1b\[A", "", text).strip():
            note(line)

    def flush(self) -> None:
        sys.stderr.flush()


@contextmanager
def progress_bars() -> Iterator[None]:
    """Shows a bar for each task that reports to `bloqs.engine.progress` for long enough."""
    from tqdm import tqdm

    from bloqs.engine import progress

    bars: dict[str, Any] = {}

    def watch(task: str, amount: int, total: int | None) -> None:
        if task in bars and bars[task].total != total:
            bars.pop(task).close()
        if task not in bars:
            bars[task] = tqdm(
                desc=task,
                total=total,
                unit="",
                unit_scale=True,
                leave=False,
                file=sys.stderr if sys.stderr.isatty() else _PlainLines(),
                miniters=1,
                delay=_QUIET_SECONDS,
                mininterval=0.2 if sys.stderr.isatty() else _QUIET_SECONDS,
            )
        bars[task].update(amount)
        if total is not None and bars[task].n >= total:
            bars.pop(task).close()

    try:
        with progress.watched_by(watch):
            yield
    finally:
        for bar in reversed(bars.values()):
            bar.close()
