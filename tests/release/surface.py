"""The names, flags and JSON fields that programs can rely on."""

import contextlib
import inspect
import io
import json
import pkgutil
import tempfile
from functools import cache
from importlib import import_module

import attrs
import typer

import bloqs
import prfs_qualtran
from prfs_qualtran import cli

RESULTS = (
    "prfs_qualtran.estimates:Estimate",
    "prfs_qualtran.estimates:Counts",
    "prfs_qualtran.comparison:Comparison",
    "prfs_qualtran.protocols:ProtocolCost",
    "prfs_qualtran.physical:PhysicalCost",
    "prfs_qualtran.verification.report:Verification",
    "prfs_qualtran.haar.report:Statistics",
    "prfs_qualtran.haar.report:Comparison",
    "prfs_qualtran.haar.report:Figure",
    "prfs_qualtran.haar:Collisions",
)
SMALL = "-n 2 -m 1 --lambda 4 --construction polar"
SWEEP = "sweep -n 1:2 -m 0:1 --lambda 4"
# A command that is not here is run on `SMALL`.
COMMANDS = (
    f"keygen {SMALL} -o key.json",
    f"estimate {SMALL} --physical",
    f"estimate {SMALL} --prf oracle",
    "estimate -n 2 --lambda 4 --schedule --max-qubits 10000",
    "compile sin(x) -i x=0..1 --error 2^-8",
    "compile sin(x) -i x=0..1 --error 2^-8 --accumulator s12f10",
    "compile x -i x=u3 --error 2^-8 --as state",
    f"compare {SMALL}",
    "protocol public-key --queries 2 --advantage 0.1 --construction binary-phase --physical",
    f"sweep {SMALL}",
    f"draw {SMALL} -o picture.svg",
    f"simulate {SMALL}",
    f"amplitude 1 {SMALL}",
    f"verify {SMALL}",
    f"stats {SMALL} --keys 16",
    f"export {SMALL} --format logical-counts -o counts.json",
)


def parameters(item):
    """(name, whether it can be given by position, whether it must be given)."""
    if not callable(item) or (isinstance(item, type) and issubclass(item, Exception)):
        return []
    return [
        [p.name, p.kind is not p.KEYWORD_ONLY, p.default is p.empty]
        for p in inspect.signature(item).parameters.values()
    ]


def bloq_packages():
    """Those that say what is public in them."""
    found = (import_module(f"bloqs.{part.name}") for part in pkgutil.iter_modules(bloqs.__path__))
    return [package for package in found if hasattr(package, "__all__")]


def names():
    packages = {package.__name__: package for package in (prfs_qualtran, *bloq_packages())}
    items = {f"{p}:{name}": getattr(m, name) for p, m in packages.items() for name in m.__all__}
    return {
        name: {"module": item.__module__, "parameters": parameters(item)}
        for name, item in items.items()
    }


def attributes(reference):
    module, name = reference.split(":")
    kind = getattr(import_module(module), name)
    return sorted(name for name in {*attrs.fields_dict(kind), *dir(kind)} if name[0] != "_")


def flags():
    commands = typer.main.get_command(cli.app).commands
    return {name: [flag for p in c.params for flag in p.opts] for name, c in commands.items()}


def field_paths(value, path=""):
    if isinstance(value, dict):
        return {found for k, v in value.items() for found in field_paths(v, f"{path}.{k}")} | {path}
    if isinstance(value, list):
        return {found for item in value for found in field_paths(item, f"{path}[]")} | {path}
    return {path}


def printed_json(command):
    printed = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as directory,
        contextlib.chdir(directory),
        contextlib.redirect_stdout(printed),
        contextlib.suppress(SystemExit),
    ):
        cli.main([*command.split(), "--json"])
    return json.loads(printed.getvalue()) if printed.getvalue() else None


@cache
def json_fields(command):
    return sorted(field_paths(printed_json(command)) - {""})


def write(path, sections):
    """As JSON with one entry a line."""
    texts = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for section, entries in sections.items()
    )
    path.write_text("{\n" + ",\n".join(texts) + "\n}\n")
