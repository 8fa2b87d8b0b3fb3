"""`prfs draw`: its files, its stages and its refusals."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import sympy
from PIL import Image

from bloqs.compiler import Circuit
from bloqs.oracles import BlackBox
from bloqs.stages import RandomState
from prfs_qualtran import Instance, circuit_gen, draw
from tests.prfs_qualtran.drawing.pictures import KINDS, find_stage, generator, labels_in

SMALL = "draw -n 2 -m 1 --lambda 2"


def labels(name):
    return labels_in(ElementTree.parse(name).getroot())


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_as_svg_and_png(kind, prfs):
    for name in ("a.svg", "a.PNG"):
        outcome = prfs(f"{SMALL} --construction polar --kind {kind} -o {name}")
        assert (outcome.status, outcome.out) == (0, "")
    svg = ElementTree.parse("a.svg").getroot()
    assert svg.tag == "{http://www.w3.org/2000/svg}svg"
    assert {"Polar^←1", "polar with chacha20, n = 2, m = 1, λ = 2"} <= set(labels_in(svg))
    # Outlines, and no text that a viewer would need a font for.
    assert svg.find(".//{*}text") is None and len(svg.findall(".//{*}use")) > 50
    with Image.open("a.PNG") as png:
        assert png.format == "PNG"
        assert png.text["Description"].split("\n") == labels_in(svg)
        assert png.width == pytest.approx(2 * float(svg.get("width").removesuffix("pt")), abs=1)
        pixels = np.asarray(png)
    # White and opaque at the edge, so nothing is clipped and a dark page does no harm.
    assert (pixels[[0, -1]] == 255).all() and (pixels[:, [0, -1]] == 255).all()
    assert (pixels[..., :3].max(axis=-1) < 100).sum() > 1000
    assert sorted(os.listdir()) == ["a.PNG", "a.svg"]


def test_the_options_reach_the_picture(prfs):
    assert prfs("keygen -n 2 -m 1 --lambda 8 --construction polar -o key.json").status == 0
    assert prfs("draw --key key.json --input 0b1 --precompute --stage table:1 -o a.svg").status == 0
    about = "polar with chacha20, n = 2, m = 1, λ = 8, classical input, precomputed, level 1"
    assert {"Table^(1)", about} <= set(labels("a.svg"))
    assert prfs(f"{SMALL} --depth 1 -o a.svg").status == 0
    assert "RA^←1" in labels("a.svg") and "R" not in labels("a.svg")


@pytest.mark.parametrize("prf", ["chacha20", "shake256", "table", "oracle"])
@pytest.mark.parametrize("construction", ["paper", "polar", "random-phase", "binary-phase"])
def test_every_stage_that_is_offered_exists(construction, prf):
    bloq = generator(construction=construction, prf=prf)
    with pytest.raises(ValueError, match="has no stage 'nope': use ") as refusal:
        draw(bloq, stage="nope")
    names = str(refusal.value).split(": use ")[1].split(", ")
    assert len({find_stage(bloq, name).circuit for name in names}) == len(names)
    assert find_stage(bloq.adjoint(), "P") == find_stage(bloq, "P")
    assert ("RA" in names, "block" in names) == (construction == "paper", prf == "chacha20")


def test_a_stage_that_precomputing_removed_is_refused():
    bloq = circuit_gen(Instance(n=2, lam=8, construction="polar"), precompute=True)
    with pytest.raises(ValueError, match="has no stage sampler: use table, R, P, gradient"):
        draw(bloq, stage="sampler")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o a.jpg", r"a\.jpg: end its name in \.svg, \.png, \.pdf, \.tex or \.html"),
        ("-o a", r"end its name in \.svg, "),
        ("-o a.tex --kind cost", r"quantikz draws circuits only, not kind = cost: end .* \.pdf"),
        ("-o a.svg --kind page", r"kind = page cannot be a \.svg file"),
        ("-o a.html --kind graph", "the page has no picture of kind = graph"),
        ("-o a.svg --count clifford", "unknown count 'clifford': use toffoli or t"),
        ("-o missing/a.svg", "there is no directory"),
        ("-o a.svg --kind flame", "unknown kind 'flame': use circuit, graph, calls, cost or page"),
        ("-o a.svg --stage C", "no stage 'C': use RS, RA, RP, B, R, P, U_f, U_fm, block, sampler"),
        ("-o a.svg --stage root", "no stage 'root'"),
        ("-o a.svg --stage B:101", "level 101 is out of range: use 0 to 99, or 100 for the phases"),
        ("-o a.svg --stage B:x", "level of stage"),
        ("-o a.svg --stage RA:1", "has no levels: use RA alone"),
        ("-o a.svg --depth -1", "depth = -1 is negative"),
        ("-o a.svg --depth deep", "--depth"),
        ("-o a.svg --input 4", "out of range"),
        ("", "Missing option '-o'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_compiled(options, message, prfs, monkeypatch):
    monkeypatch.setattr(Circuit, "record", lambda *_, **__: pytest.fail("it compiled"))
    assert re.search(message, prfs(f"draw -n 100 -m 2 --lambda 200 {options}").error)
    assert os.listdir() == []


def test_a_level_without_the_stage_is_refused(prfs):
    assert "level 2 of RS^←1 has no stage B" in prfs(f"{SMALL} --stage B:2 -o a.svg").error


@pytest.mark.parametrize("kind", ["circuit", "graph"])
def test_too_great_a_depth_is_refused_with_the_greatest_that_fits(kind):
    with pytest.raises(ValueError, match=r"depth = 1000 .* too many to read: use \d+") as refusal:
        draw(generator(), kind=kind, depth=1000)
    deepest = int(re.search(r"use (\d+)", str(refusal.value))[1])
    draw(generator(), kind=kind, depth=np.int64(deepest))
    with pytest.raises(ValueError, match="too many to read"):
        draw(generator(), kind=kind, depth=deepest + 1)


def test_too_large_a_call_graph_is_refused(monkeypatch):
    monkeypatch.setattr("prfs_qualtran.drawing.calls._MOST_NODES", 8)
    with pytest.raises(ValueError, match="over 8 boxes, too many to read: use 2 or less"):
        draw(generator(as_printed=True), kind="calls", depth=5)


def test_wrong_types_and_symbols_are_refused():
    for options in ({"stage": 3}, {"depth": 1.5}, {"depth": True}, {"kind": None}, {"path": 7}):
        with pytest.raises(TypeError):
            draw(generator(), **options)
    with pytest.raises(TypeError, match="pass circuit_gen"):
        draw(Instance(n=2, lam=2))
    n = sympy.Symbol("n", integer=True, positive=True)
    with pytest.raises(ValueError, match="symbolic sizes"):
        draw(RandomState(n=n, lam=4, oracle=BlackBox(n + 1)))


def test_a_failure_leaves_the_old_file(prfs, monkeypatch):
    def fail(*_):
        raise KeyboardInterrupt

    Path("a.svg").write_text("old")
    monkeypatch.setattr("prfs_qualtran.drawing.diagram.render", fail)
    assert prfs(f"{SMALL} -o a.svg").status != 0
    assert os.listdir() == ["a.svg"] and Path("a.svg").read_text() == "old"


def test_the_users_matplotlib_settings_neither_matter_nor_change():
    plain = draw(generator())._repr_svg_()
    odd = {"svg.fonttype": "none", "text.usetex": True, "savefig.transparent": True}
    with matplotlib.rc_context(odd | {"font.weight": "bold", "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert draw(generator())._repr_svg_() == plain
        assert matplotlib.rcParams.copy() == before


def test_it_is_silent_with_no_programs_fonts_or_display(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    bare = {"PATH": "", "FONTCONFIG_FILE": str(tmp_path / "fonts.conf"), "MPLBACKEND": "pdf"}
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k} | bare
    program = (
        "import matplotlib, matplotlib.pyplot as plt\n"
        "from prfs_qualtran import Instance, circuit_gen, draw\n"
        "bloq = circuit_gen(Instance(n=2, m=1, lam=2, construction='random-phase'))\n"
        "for kind in ('graph', 'calls'): draw(bloq, kind + '.png', kind=kind)\n"
        "print(matplotlib.get_backend(), plt.get_fignums())"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.stdout.strip(), done.stderr) == (b"pdf []", b"")
    with Image.open(tmp_path / "graph.png") as png:
        assert "f(2^n+z)†" in png.text["Description"]


def test_json_names_the_file(prfs, tmp_path):
    fields = prfs(
        "draw -n 2 --lambda 2 --construction binary-phase --kind Circuit -o picture.svg --json"
    ).json
    assert (fields["kind"], fields["instance"]["n"]) == ("circuit", 2)
    assert (tmp_path / fields["file"]).read_text().count("<svg") == 1
