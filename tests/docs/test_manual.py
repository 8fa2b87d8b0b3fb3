"""The README and the manual say what the code does now."""

import re
import shlex

import nbformat
import pytest

from tests.docs.generate import BLOCK, PAGES, ROOT, TUTORIAL, executed_tutorial, regenerated


def blocks(page):
    """(language, text, the text of a `text` block that follows directly)."""
    fence = r"^```(\w*)\n(.*?)^```\n"
    pattern = fence + r"(?:\n?^```text\n(.*?)^```\n)?"
    for match in re.finditer(pattern, page.read_text(encoding="utf-8"), re.M | re.S):
        yield match.groups()


def shows(expected, printed):
    """A line `...` stands for any number of lines."""
    lines = (r"(?:.*\n)*?" if s == "..." else re.escape(s) + "\n" for s in expected.splitlines())
    return re.fullmatch("".join(lines), printed) is not None


def test_elided_lines_match_and_wrong_ones_do_not():
    assert shows("a\n...\nd\n", "a\nb\nc\nd\n")
    assert not shows("a\n...\nd\n", "a\nb\nc\n")
    assert not shows("a\n", "a\nb\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, prfs, capsys):
    names = {"__name__": "example"}
    for language, text, expected in blocks(page):
        if language == "python":
            capsys.readouterr()
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
            assert expected is None or shows(expected, printed), printed
        elif language == "console":
            for line, output in re.findall(r"^\$ prfs (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                outcome = prfs("", *shlex.split(line))
                refused = output.startswith("Error:")
                assert (outcome.status != 0) == refused, outcome.err
                printed = outcome.err if refused else outcome.out
                assert shows(output, printed), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.name for page in (ROOT / "docs").iterdir() if page.is_file()]
    assert [name for name in pages if f"(docs/{name})" not in readme] == []


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_generated_blocks_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert regenerated(text) == text, "run python -m tests.docs.generate"


def printed_by(cell):
    streams = [out.text for out in cell.outputs if out.get("name") == "stdout"]
    results = [out.data for out in cell.outputs if out.output_type == "execute_result"]
    return "".join(streams), [data["text/plain"] for data in results if len(data) == 1]


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    stored, fresh = nbformat.read(TUTORIAL, as_version=4), executed_tutorial(tmp_path)
    for old, new in zip(stored.cells, fresh.cells, strict=True):
        if old.cell_type == "code":
            assert printed_by(new) == printed_by(old)
