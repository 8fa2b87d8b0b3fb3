"""The page to explore, driven in headless Chromium. It is opened as a local file."""

import random
import re
import shutil
from fractions import Fraction
from itertools import pairwise, permutations
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from bloqs.arithmetic import AddInto, Format, compile_function
from bloqs.compiler import Circuit
from prfs_qualtran import draw, estimate
from prfs_qualtran.drawing.labels import label_of
from prfs_qualtran.drawing.page import circuits
from prfs_qualtran.drawing.style import WHITE, fill_of
from prfs_qualtran.support.text import power_of_two
from tests.prfs_qualtran.drawing.pictures import (
    AWKWARD_LABEL,
    FULL,
    awkward_bloq,
    canvas_of,
    find_stage,
    generator,
    labels_of,
    one_of_each_class,
)

SMALL = generator(n=3, lam=8, construction="polar")
BOXES = "#picture a"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = (
            "chromium",
            "chromium-browser",
            "google-chrome",
            playwright.chromium.executable_path,
        )
        if not (program := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip("no browser: install chromium, or run `playwright install chromium`")
        chromium = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a file. Any console message, or any request for something else, fails the test."""
    context, troubles = browser.new_context(offline=True), []

    def opened(file, address=""):
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        own = (file.as_uri(), "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(own) or troubles.append(r.url))
        page.goto(file.as_uri() + address)
        page.frames[-1].wait_for_selector("#picture svg")
        return page

    yield opened
    context.close()
    assert troubles == []


@pytest.fixture(scope="module")
def small(browser, tmp_path_factory):
    file = tmp_path_factory.mktemp("page") / "small.html"
    draw(SMALL, file)
    return file


def number(text):
    return int(text.replace(",", ""))


def figures(page):
    return [number(page.inner_text(f"#{name}")) for name in ("t-count", "toffolis", "qubits")]


def figures_of(bloq, **options):
    counts = estimate(bloq, **options)
    return [counts.t_count, counts.toffoli, counts.qubits]


def trail(page):
    return [step.get_attribute("aria-label") for step in page.locator("#trail .label").all()]


def name(page):
    return page.get_attribute("#name .label", "aria-label")


def rows(page, table):
    return [row.split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def click_box(page, label):
    page.locator(f'{BOXES}[aria-label="{label}"]').first.click()
    assert name(page) == label


def find(page, query):
    page.fill("#search", query)
    page.keyboard.press("Enter")


def downloaded(page):
    """The labels of the SVG file."""
    with page.expect_download() as download:
        page.click("#svg")
    return ElementTree.parse(download.value.path()).findtext("{*}desc").split("\n")


def boxes_on(page):
    """The label, left, top and width of each."""
    return page.locator(BOXES).evaluate_all(
        "all => all.map(({ariaLabel, lastChild: r}) => "
        "[ariaLabel, ...['x', 'y', 'width'].map(name => Number(r.getAttribute(name)))])"
    )


def without_sizes(label):
    return re.sub(r"\d+|†", "", label)


def check_place(page, whole):
    """The trail is a chain of real calls, and the figures are those of the bloq at its end."""
    reached = {whole}
    for label in trail(page)[1:]:
        callees = {callee for bloq in reached for callee in bloq.calls()}
        reached = {c for c in callees if isinstance(c, Circuit) and label_of(c) == label}
    t_count, toffolis, qubits = figures(page)
    registers = [(row[0], number(row[1])) for row in rows(page, "#registers")]
    assert (toffolis, qubits, registers) in [
        (bloq.summary.tally.toffoli, bloq.summary.qubits, [port[:2] for port in bloq.ports])
        for bloq in reached
    ]
    return f"{t_count:,}", f"{toffolis:,}", f"{qubits:,}"


@pytest.fixture(scope="module", params=["paper", "polar"])
def full_size(request, browser, tmp_path_factory):
    bloq = generator(**FULL, construction=request.param)
    # Fewer circuits than usual are quicker to draw, and leave more to stand in for.
    with patch.multiple(circuits, _WORK=60_000, _WORK_A_BLOQ=0):
        draw(bloq, file := tmp_path_factory.mktemp("page") / "full.html")
    return bloq, file


def test_the_whole_a_level_and_its_inverse_have_their_estimates(full_size, visit):
    bloq, file = full_size
    counts, page = estimate(bloq), visit(file)
    assert (name(page), figures(page)) == (str(bloq), figures_of(bloq))
    shown = {row[0]: [*map(number, row[1:3])] for row in rows(page, "#stages")}
    parts = {**counts.stages, "total": counts}
    assert shown == {name: [part.t_count, part.toffoli] for name, part in parts.items()}
    budget = counts.error_budget or counts.differing_tapes
    total = power_of_two(budget["total"]).replace("^-", "−")
    assert ["total", total] in rows(page, "#estimate")

    is_paper = "RS" in str(bloq)
    level = find_stage(bloq, "B:31" if is_paper else "node:32").circuit
    assert figures_of(level) != figures_of(level.adjoint())
    for part in (level, level.adjoint()):
        click_box(page, str(part))
        assert figures(page) == figures_of(part)
        share = 100 * estimate(part).toffoli / counts.toffoli
        assert float(page.inner_text("#share")[:-1]) == float(f"{share:.3g}")
        assert not page.inner_text("#substitute")
        assert page.inner_text("#description").startswith("This is the inv") == (part != level)
        page.locator("#trail a").first.click()

    stage = "A_B3:3" if is_paper else "sampler:3"
    find(page, stage)
    page.keyboard.press("2")
    labels = downloaded(page)
    top = labels[labels.index(name(page)) :]
    assert [*map(number, top[2:7:2])] == figures(page) == figures_of(bloq, stage=stage)
    assert str(find_stage(bloq, "B:3" if is_paper else "node:3").circuit) in labels


def test_a_bar_opens_the_column_above_it(full_size, visit):
    bloq, file = full_size
    page = visit(file, "#0/cost/toffoli")
    bars = boxes_on(page)
    adder = next(at for at, bar in enumerate(bars) if bar[0] == "Add(32)")
    for at in [adder, *random.Random(1).sample(range(1, len(bars)), 5)]:
        label, left, top, width = bars[at]
        column = [b[0] for b in bars if b[2] <= top and b[1] < left + width / 2 < b[1] + b[3]]
        page.locator(BOXES).nth(at).click()
        assert name(page) == label
        assert list(map(without_sizes, trail(page))) == list(map(without_sizes, column))
        toffolis, labels = check_place(page, bloq)[1], downloaded(page)
        assert labels[0] == label and labels[1].startswith(f"{toffolis} Toffoli")
        if at == adder:
            assert "QuarterRound" in column and "oracle" in labels and "sampler" not in labels
        page.go_back()
        expect(page.locator("#estimate")).to_be_visible()


@pytest.mark.parametrize("view", ["circuit", "calls"])
def test_a_descent_only_ever_lengthens_the_trail(view, full_size, visit):
    bloq, file = full_size
    page, choices = visit(file, f"#0/{view}/t"), random.Random(2)
    find(page, "sampler:24" if view == "calls" else "sampler")
    steps = 0
    # The first box of a call graph is the bloq itself.
    while len(boxes := boxes_on(page)) > (first := int(view == "calls")) and steps < 5:
        before, at = trail(page), choices.randrange(first, min(first + 2, len(boxes)))
        page.locator(BOXES).nth(at).click()
        assert trail(page)[: len(before)] == before and name(page) == boxes[at][0]
        own, labels = check_place(page, bloq), downloaded(page)
        if view == "calls":
            assert tuple(labels[labels.index(name(page)) :][2:7:2]) == own
        else:
            assert name(page) in labels
            assert bool(page.inner_text("#substitute")) == ("This is the circuit of " in labels)
        steps += 1
    assert steps >= 2


@pytest.mark.parametrize("view", ["Call graph", "Cost"])
def test_a_box_far_down_gets_the_whole_trail(view, visit, small):
    page = visit(small)
    page.get_by_role("button", name=view, exact=True).click()
    click_box(page, "ChaChaBlock")
    steps = trail(page)
    assert steps[0] == "Polar^←1" and "U_f" in steps and steps[-1] == "ChaChaBlock"
    assert page.locator(BOXES).first.get_attribute("aria-label") == "ChaChaBlock"
    page.go_back()
    expect(page.locator("#estimate")).to_be_visible()


@pytest.mark.parametrize("count", ["t", "toffoli"])
def test_the_cost_picture_has_the_bars_of_the_file(count, visit, small):
    page = visit(small, f"#0/cost/{count}")
    rectangles = [box[1:] for box in boxes_on(page)]
    scale = 900 / rectangles[0][2]
    shown = [(x * scale, y, width * scale) for x, y, width in rectangles if width * scale > 2]
    shapes = canvas_of(SMALL, kind="cost", count=count).shapes
    bars = [shape.points for shape in shapes if shape.edge == WHITE]
    drawn = [(left, top, right - left) for (left, top), (right, _) in bars]
    assert len(drawn) > 20
    assert shown == [pytest.approx(bar) for bar in drawn]


@pytest.mark.parametrize("depth", [None, 2])
def test_the_call_graph_has_the_figures_of_the_file(depth, visit, tmp_path):
    options = {"kind": "calls", "count": "t", "depth": depth}
    draw(SMALL, tmp_path / "a.html", **options)
    page = visit(tmp_path / "a.html")

    def figures_in(labels):
        named = [pair for pair in pairwise(labels) if pair[0] in ("T count", "Qubits")]
        return sorted(named), sorted(label for label in labels if label.startswith("×"))

    assert figures_in(downloaded(page)) == figures_in(labels_of(SMALL, **options))
    boxes = boxes_on(page)
    assert len(boxes) > 10
    for (_, left, top, width), (_, other, its_top, _) in permutations(boxes, 2):
        assert top != its_top or not left <= other < left + width


def test_a_family_opens_in_full_and_back_finds_it_open(visit, tmp_path):
    draw(generator(n=2, lam=70), tmp_path / "a.html", stage="R", count="t")
    page = visit(tmp_path / "a.html")
    page.click("#callees button")
    family, *members = [number(row[2]) for row in rows(page, "#callees")]
    assert len(members) == 72 and sum(members) == family == figures(page)[0]
    assert members == sorted(members, reverse=True)
    last = page.locator("#callees a").last
    last.scroll_into_view_if_needed()
    scrolled = page.evaluate("scrollY")
    last.click()
    assert page.evaluate("scrollY") == 0 < scrolled
    page.go_back()
    expect(page.locator("#callees .member")).to_have_count(72)
    assert page.evaluate("scrollY") == scrolled


def test_the_callees_add_up_to_their_caller(visit, small):
    page = visit(small)
    table = rows(page, "#callees")
    assert [sum(number(row[at]) for row in table) for at in (2, 3)] == figures(page)[:2]
    toffolis = [number(row[3]) for row in table]
    assert toffolis == sorted(toffolis, reverse=True)


def test_the_search_knows_the_usual_words_and_gives_the_share_of_a_place(visit, small):
    page = visit(small)
    kinds = {"adder": "Add", "multiplier": "Product|Scale", "QROM": "Lookup", "rotations": "H·P|P"}
    for word, pattern in kinds.items():
        page.fill("#search", word)
        results = page.locator("#found a").evaluate_all("all => all.map(a => a.innerHTML)")
        assert len(set(results)) == len(results) > 0
        figures_shown = page.inner_text("#found .note")
        page.keyboard.press("Enter")
        assert re.match(pattern, name(page))
        noun = page.inner_text("#figures div:last-child dt").removeprefix("Share")
        assert figures_shown.endswith(f": {page.inner_text('#share')}{noun}")
        page.keyboard.press("t")
    page.fill("#search", "add")
    listed = page.locator("#found a").count()
    page.keyboard.press("ArrowUp")
    expect(page.locator("#found a").nth(listed)).to_be_attached()


def test_the_keyboard_alone_and_the_link_to_a_view(visit, small):
    page = visit(small)
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert trail(page) == ["Polar^←1", "(γ,V)^(0)"]
    page.keyboard.press("/")
    page.keyboard.type("Sampler:2")
    page.keyboard.press("Enter")
    assert trail(page) == ["Polar^←1", "(γ,V)^(2)", "(γ, V)"]
    assert figures(page) == figures_of(SMALL, stage="sampler:2")
    for key in ("u", "3", "t"):
        page.keyboard.press(key)
    again = visit(small, "#" + page.url.partition("#")[2])
    assert trail(again) == ["Polar^←1", "(γ,V)^(2)"]
    assert again.locator(".choices [aria-pressed=true]").all_inner_texts() == ["Cost", "T count"]
    again.fill("#search", "no such bloq")
    assert again.inner_text("#found") == "No bloq matches."
    for damaged in ("#0.999999.x/what/constructor", "#%", "#0.0.0"):
        assert name(visit(small, damaged)) == "Polar^←1"


def test_the_picture_downloads(visit, small):
    page, files = visit(small), []
    for button in ("#svg", "#png"):
        with page.expect_download() as download:
            page.click(button)
        files.append(Path(download.value.path()))
    assert download.value.suggested_filename == "Polar-1-circuit.png"
    svg = ElementTree.parse(files[0]).getroot()
    assert {"polar with chacha20, n = 3, m = 1, λ = 8", "Gradient"} <= set(downloaded(page))
    # Outlines, and no text that a viewer would need a font for.
    assert {part.tag.split("}")[1] for part in svg.iter()} == {"svg", "desc", "g", "rect", "path"}
    with Image.open(files[1]) as png:
        assert png.width == pytest.approx(3 * float(svg.get("width").removesuffix("pt")), abs=1)
        assert png.convert("L").getextrema()[0] < 80


def test_a_narrow_page_does_not_scroll_sideways(visit, small):
    page = visit(small)
    page.set_viewport_size({"width": 360, "height": 700})
    for key in "123":
        page.keyboard.press(key)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.keyboard.press("2")
    top = page.locator(BOXES).first.bounding_box()
    assert 0 < top["x"] < top["x"] + top["width"] < 360 < page.evaluate("picture.scrollWidth")
    page.keyboard.press("1")
    page.click("#fit")
    assert page.locator("#picture svg").bounding_box()["width"] < 360


def test_a_notebook_shows_it_in_a_frame(visit, tmp_path):
    picture = draw(generator(construction="binary-phase"), kind="page")
    assert picture._repr_svg_() is None and draw(SMALL)._repr_html_() is None
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<meta charset="utf-8">{picture._repr_html_()}', encoding="utf-8")
    page = visit(notebook)
    click_box(page.frames[-1], "f(2^n+z)")
    assert page.url == notebook.as_uri()


def test_a_users_labels_stay_text(visit, tmp_path):
    draw(awkward_bloq(), tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    page.locator(BOXES).click()
    page.fill("#search", "script")
    assert name(page) == page.title() == AWKWARD_LABEL
    assert AWKWARD_LABEL in downloaded(page)
    assert page.inner_text("#description") == "A <i>user's</i> bloq."
    assert rows(page, "#registers")[0][0] == "<b>a_b&c"
    assert page.locator("b").count() == 0


def test_a_circuit_that_stands_in_says_whose_it_is(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(circuits, "_WORK", -1000)
    bloq = generator(n=3, lam=8)
    draw(bloq, tmp_path / "a.html", stage="R", slides=True)
    page = visit(tmp_path / "a.html")
    assert figures(page) == figures_of(bloq, stage="R")
    click_box(page, "Ry(4π/2^1)")
    other, own = (x.get_attribute("aria-label") for x in page.locator("#substitute .label").all())
    assert own == "Ry(4π/2^1)" != other
    note = "".join(downloaded(page))
    assert f"This is the circuit of {other} (" in note and f"stands in for that of {own} (" in note
    assert page.locator(f'#picture rect[fill="{fill_of("rotations")}"]').count() > 0


def test_a_formula_has_its_facts_and_no_docstring(visit, tmp_path):
    inputs, domain = {"x": Format(8, 4, True)}, {"x": (-2, 2.5)}
    function = compile_function("exp(-x**2)", inputs=inputs, domain=domain, error=2**-8)
    for bloq, result in ((function, "out"), (AddInto(function, Format(9, 6)), "target")):
        draw(bloq, tmp_path / f"{result}.html")
        formula, x, value = (
            visit(tmp_path / f"{result}.html").locator("#description p").all_inner_texts()
        )
        error = re.fullmatch(r"Its formula is exp\(-x\*\*2\), with .* at most (.*)\.", formula)[1]
        assert bloq.error_bound <= Fraction(error) <= 1.01 * bloq.error_bound
        assert (
            x == "x is signed and has 8 bits, 4 of them after the point. Its domain is -2 to 2.5."
        )
        assert re.match(f"{result} is (un)?signed and has {bloq.ports[1].width} bits", value)


def test_every_bloq_has_a_description():
    assert [type(bloq) for bloq in one_of_each_class() if not vars(type(bloq))["__doc__"]] == []
