"""Times the page to explore at full size: `python -m tests.benchmarks.page`.

If the variable EARLIER names a checkout of an earlier release, each page must also take no more
CPU time than it does there.
"""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from tests.benchmarks.measuring import FULL, prfs, python, report

_LIST = "from prfs_qualtran.catalogue import CONSTRUCTIONS; print(*CONSTRUCTIONS)"


def choices(file):
    """The options of each construction. It also fills the bytecode and font caches."""
    prfs(f"draw -n 1 --lambda 1 --construction polar -o {file}")
    return ["--as-printed", *(f"--construction {name}" for name in python("-c", _LIST).out.split())]


def quickest(command):
    """A short run is mostly imports, and noisy, so it is repeated."""
    runs = [prfs(command)]
    runs += [prfs(command) for _ in range(4 if runs[0].cpu < 10 else 0)]
    return min(runs, key=lambda run: run.cpu)


def page():
    earlier = os.environ.get("EARLIER")
    in_earlier = patch.dict(os.environ, {"PYTHONPATH": os.path.abspath(earlier or ".")})
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory, "page.html")
        with in_earlier:
            comparable = choices(file) if earlier else []
        for options in choices(file):
            command = f"draw {FULL} {options} -o {file}"
            now, megabytes = quickest(command), file.stat().st_size / 1e6
            text = f"`{options}`: {now.seconds:.1f} s, {now.cpu:.1f} s of CPU, {megabytes:.2f} MB"
            yield text, now.seconds <= 60 and megabytes < 10
            if options in comparable:
                with in_earlier:
                    before = quickest(command)
                yield f"`{options}`, earlier: {before.cpu:.1f} s of CPU", now.cpu <= before.cpu


if __name__ == "__main__":
    report(page)
