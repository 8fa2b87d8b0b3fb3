"""Writes the folder of the version in pyproject.toml: `python -m tests.release.record`."""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path
from unittest import mock

from prfs_qualtran import Key, circuit_gen, cli, keygen, simulate
from prfs_qualtran.catalogue import CONSTRUCTIONS, runnable_prfs
from tests.release import members, surface

HERE = Path(__file__).parent


def record_surface(folder):
    named = {command.split()[0] for command in surface.COMMANDS}
    others = [f"{name} {surface.SMALL}" for name in surface.flags() if name not in named]
    fields = {command: surface.json_fields(command) for command in (*surface.COMMANDS, *others)}
    if failed := [command for command, found in fields.items() if not found]:
        sys.exit(f"prfs {failed[0]} printed no JSON: give it a line in COMMANDS of surface.py")
    sections = {
        "names": surface.names(),
        "attributes": {reference: surface.attributes(reference) for reference in surface.RESULTS},
        "flags": surface.flags(),
        "json": fields,
    }
    surface.write(folder / "surface.json", sections)
    surface.write(folder / "members.json", {"members": members.promised()})


def record_keys(folder):
    """For each construction and each PRF that no earlier release has a key of."""
    earlier = [Key.load(path) for path in HERE.glob("*/key-*.json")]
    new = [(c, "chacha20") for c in CONSTRUCTIONS if all(k.construction != c for k in earlier)]
    prfs = [prf for prf in runnable_prfs() if all(key.prf != prf for key in earlier)]
    states = {}
    for seed, (construction, prf) in enumerate([*new, *(("polar", prf) for prf in prfs)]):
        key = keygen(n=2, m=1, lam=32, construction=construction, prf=prf, seed=seed)
        key.save(path := folder / f"key-{construction}-{prf}.json")
        states[path.stem] = [[z.real, z.imag] for z in simulate(circuit_gen(key), x=1).tolist()]
    (folder / "states.json").write_text(json.dumps(states) + "\n")


def record_sweeps(folder, version):
    # The installed metadata may still be that of the last release.
    with mock.patch("prfs_qualtran.sweeps.grid.version", return_value=version):
        for name in ("rows.csv", "rows.json"):
            with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
                cli.main([*f"{surface.SWEEP} --construction all -o".split(), str(folder / name)])
    if not json.loads((folder / "rows.json").read_text())["rows"]:
        sys.exit("the sweep gave no rows")


if __name__ == "__main__":
    version = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text())["project"]["version"]
    if (HERE / version).exists():
        sys.exit(f"{HERE / version} exists, and is never rewritten: raise the version first")
    with tempfile.TemporaryDirectory() as directory:
        record_surface(Path(directory))
        record_keys(Path(directory))
        record_sweeps(Path(directory), version)
        shutil.copytree(directory, HERE / version)
    print(f"Recorded {HERE / version}")
