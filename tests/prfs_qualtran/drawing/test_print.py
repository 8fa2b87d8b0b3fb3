"""The formats for a paper: PDF, and LaTeX with quantikz."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from prfs_qualtran import draw
from prfs_qualtran.drawing.latex import in_latex
from tests.prfs_qualtran.drawing.pictures import KINDS, Erasing, awkward_bloq, generator


@pytest.mark.parametrize("kind", KINDS)
def test_a_pdf_has_its_fonts_and_none_of_type_3(kind, prfs):
    command = f"draw -n 2 --lambda 2 --construction binary-phase --kind {kind} --slides -o a.pdf"
    assert prfs(command).status == 0
    content = Path("a.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/FontFile2" in content and b"/Type3" not in content


def test_labels_become_mathematics():
    assert in_latex("B_f^(n−1)†") == r"B_{f}^{(n-1)\dagger}"
    assert in_latex("Ry(π/2^{n+λ})") == r"R_{y}(\pi/2^{n+\lambda})"
    assert in_latex("A_RN") == r"A_{\mathrm{RN}}"
    assert in_latex("|ψ_x⟩") == r"{|}\psi_{x}\rangle"
    assert in_latex(r"\input{a}%", False) == r"\backslash\mathrm{input}\{\mathrm{a}\}\%"


def test_the_matrix_is_the_circuit(prfs):
    assert prfs("draw -n 2 -m 1 --lambda 2 --as-printed -o a.tex").status == 0
    body = re.search(
        r"\\begin\{quantikz\}.*?\n(.*)\\end\{quantikz", Path("a.tex").read_text(), re.S
    )
    rows = [row.split("&") for row in body[1].split("\\\\\n")]
    gates = [
        (track, int(gate[1] or 1), gate[2])
        for column in zip(*rows, strict=True)
        for track, cell in enumerate(column)
        if (gate := re.search(r"\\gate\[(?:wires=(\d+))?.*?em\]\{(.(?:_\{f\}\^\{\(.\)\})?)", cell))
    ]
    # The wires are state[1], state[0], x and the angle.
    first, second = (2, 2, "B_{f}^{(0)}"), (1, 3, "B_{f}^{(1)}")
    levels = [first, (1, 1, "R"), first, second, (0, 1, "R"), second]
    assert gates == [*levels, (0, 4, "U"), (3, 1, "P"), (0, 4, "U")]
    assert re.findall(r"\\vqw\{(\d)\}", body[1]) == ["3", "2"]


def test_outcomes_are_classical_wires_and_every_box_has_a_height(tmp_path):
    draw(Erasing(), tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text()
    assert (text.count("style={meter"), text.count(r"\vcw"), text.count(r"\rule")) == (2, 4, 2 * 3)
    assert sum(r"\cw" in row for row in text.splitlines()) == 2
    draw(generator(construction="polar"), tmp_path / "a.tex")
    gates = re.findall(r"\\gate\[.*?\]\[[\d.]+em\](.{9})", (tmp_path / "a.tex").read_text())
    assert "[1.8em]{}" in gates and all(gate.startswith("[1.8em]") for gate in gates)


def has_quantikz():
    files = ["quantikz.sty", "standalone.cls"]
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    return len(subprocess.run(["kpsewhich", *files], capture_output=True).stdout.split()) == 2


@pytest.mark.parametrize("name", ["generator", "ladder", "awkward", "erasing"])
def test_latex_compiles_it(name, tmp_path):
    """With the quantikz that is installed, or the one in a folder that TEXINPUTS names."""
    if not has_quantikz():
        pytest.skip("no pdflatex with the packages quantikz and standalone")
    bloq = {"awkward": awkward_bloq(), "erasing": Erasing()}.get(name) or generator(n=5, lam=2)
    draw(bloq, tmp_path / "a.tex", stage="R" if name == "ladder" else None, letters=True)
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        "a.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "(1 page" in done.stdout and "quantikz Warning" not in done.stdout
