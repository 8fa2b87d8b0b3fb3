"""Results go to standard output; notes and progress to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

# Work that ends sooner than this shows no progress.
_QUIET_SECONDS = 2


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(fields, indent=2, allow_nan=False))


def note(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Shows a bar for each task that reports to `bloqs.compiler.progress` for long enough."""
    from tqdm import tqdm

    from bloqs.compiler import progress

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
