import gc
import json
import os
from typing import NamedTuple

import pytest

# Each worker has one core, on which the idle threads of a BLAS would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# The caches hold millions of objects, which each full collection would visit.
gc.set_threshold(50_000, 20, 50)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The message of a refusal, which must be one line and all that is printed."""
        assert self.status != 0
        assert self.out == ""
        (line,) = self.err.strip().splitlines()
        return line


@pytest.fixture
def prfs(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty directory."""
    from prfs_qualtran.cli import main

    monkeypatch.chdir(tmp_path)
    # What a test sees on standard error must not depend on the machine's speed.
    monkeypatch.setattr("prfs_qualtran.cli.output._QUIET_SECONDS", 10**6)

    def run(line, *more):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
