"""Each folder here was written by the release that it is named after, and is never rewritten."""

import csv
import json
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pytest

from prfs_qualtran import Key, circuit_gen, simulate
from tests.release import members, surface

HERE = Path(__file__).parent
SURFACES = {
    path.parent.name: json.loads(path.read_text())
    | json.loads(path.with_name("members.json").read_text())
    for path in HERE.glob("*/surface.json")
}


def released(section):
    return [
        pytest.param(name, value, id=f"{release} {name}")
        for release, sections in sorted(SURFACES.items())
        for name, value in sections[section].items()
    ]


@pytest.mark.parametrize(("name", "then"), released("names"))
def test_a_name_stays_in_its_module_and_takes_the_same_calls(name, then):
    item = pkgutil.resolve_name(name)
    assert pkgutil.resolve_name(f"{then['module']}:{name.split(':')[1]}") is item
    assert_takes_the_same_calls(item, then["parameters"])


@pytest.mark.parametrize(("name", "then"), released("members"))
def test_an_object_keeps_the_registers_attributes_and_methods_that_the_manual_named(name, then):
    item = members.specimen(name)
    assert members.registers(item) == then["registers"]
    for attribute, kind in then["attributes"].items():
        value = getattr(item, attribute)
        assert kind is None or members.type_of(value) == kind, attribute
    for method, before in then["methods"].items():
        assert_takes_the_same_calls(getattr(item, method), before)


def assert_takes_the_same_calls(item, before):
    assert callable(item) or not before
    now = surface.parameters(item)
    assert {p[0] for p in before} <= {p[0] for p in now}
    positional = [p[0] for p in before if p[1]]
    assert [p[0] for p in now if p[1]][: len(positional)] == positional
    assert {p[0] for p in now if p[2]} <= {p[0] for p in before if p[2]}


@pytest.mark.parametrize(("result", "attributes"), released("attributes"))
def test_a_result_keeps_its_attributes(result, attributes):
    assert set(attributes) <= set(surface.attributes(result))


@pytest.mark.parametrize(("command", "flags"), released("flags"))
def test_a_command_keeps_its_flags(command, flags):
    assert set(flags) <= set(surface.flags()[command])


@pytest.mark.parametrize(("command", "fields"), released("json"))
def test_a_command_keeps_its_json_fields(command, fields):
    assert set(fields) <= set(surface.json_fields(command))


@pytest.mark.parametrize("path", sorted(HERE.glob("*/key-*.json")), ids=lambda path: path.stem)
def test_a_key_file_gives_the_state_that_it_gave(path):
    pairs = json.loads((path.parent / "states.json").read_text())[path.stem]
    state = simulate(circuit_gen(Key.load(path)), x=1)
    # The gates of polar follow its definition only to 2^(-λ/2), and may get cheaper.
    assert np.linalg.norm(state - np.array(pairs) @ [1, 1j]) < 2**-15


@pytest.mark.parametrize("name", ["rows.csv", "rows.json"])
@pytest.mark.parametrize("release", sorted(SURFACES))
def test_a_sweep_file_resumes_with_its_rows_as_they_were(release, name, prfs):
    shutil.copy(HERE / release / name, name)
    stored = json.loads((HERE / release / "rows.json").read_text())["rows"]
    rows = prfs(f"{surface.SWEEP} --construction all --json -o {name}").json["rows"]
    assert all(any(old.items() <= row.items() for row in rows) for old in stored)
    text = Path(name).read_text()
    kept = json.loads(text)["rows"] if name.endswith("json") else csv.DictReader(text.splitlines())
    counts = {(int(row["toffoli"]), row["version"]) for row in kept}
    assert {(old["toffoli"], release) for old in stored} <= counts
