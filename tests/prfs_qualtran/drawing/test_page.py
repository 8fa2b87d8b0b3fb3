"""The page to explore, driven in headless Chromium. It is opened as a local file."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from bloqs.compiler import Circuit
from prfs_qualtran import draw, estimate
from prfs_qualtran.drawing.page import album
from prfs_qualtran.support.text import power_of_two
from tests.prfs_qualtran.drawing.pictures import (
    AWKWARD_LABEL,
    FULL,
    awkward_bloq,
    canvas_of,
    find_stage,
    generator,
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


def callees_of(bloq):
    callees = [callee for callee in bloq.calls() if isinstance(callee, Circuit)]
    return callees + [callee.adjoint() for callee in callees]


def costliest_box(page):
    """Its place, by the Toffolis in the boxes' tooltips."""
    tips = page.locator(f"{BOXES} title").all_text_contents()
    costs = [number(re.search(r"([\d,]+) Toffoli", tip)[1]) for tip in tips]
    return costs.index(max(costs))


@pytest.mark.parametrize(
    ("construction", "level", "stage"),
    [("paper", "B_f^(31)", "B:31"), ("polar", "(γ,V)^(1)", "node:1")],
)
def test_from_the_whole_down_to_an_adder(construction, level, stage, visit, tmp_path):
    bloq, file = generator(**FULL, construction=construction), tmp_path / "page.html"
    draw(bloq, file)
    counts, page = estimate(bloq), visit(file)
    assert file.stat().st_size < 10**7
    assert (name(page), figures(page)) == (str(bloq), figures_of(bloq))
    shown = {row[0]: [*map(number, row[1:3])] for row in rows(page, "#stages")}
    parts = {**counts.stages, "total": counts}
    assert shown == {name: [part.t_count, part.toffoli] for name, part in parts.items()}
    budget = counts.error_budget or counts.differing_tapes
    total = power_of_two(budget["total"]).replace("^-", "−")
    assert ["total", total] in rows(page, "#estimate")

    click_box(page, level)
    assert figures(page) == figures_of(bloq, stage=stage)
    part = find_stage(bloq, stage).circuit
    assert page.inner_text("#share") == f"{100 * estimate(part).toffoli / counts.toffoli:.3g}%"
    while not re.fullmatch(r"Add\(\d+\)", name(page)):
        page.locator(BOXES).nth(costliest_box(page)).click()
        # A circuit is drawn through a callee that only wraps another.
        callees = [each for callee in callees_of(part) for each in (callee, *callees_of(callee))]
        alike = [callee for callee in callees if str(callee) == name(page)]
        part = next(c for c in alike if c.summary.tally.toffoli == figures(page)[1])
        assert figures(page) == figures_of(part)
        registers = [(row[0], number(row[1])) for row in rows(page, "#registers")]
        assert registers == [(port.name, port.width) for port in part.ports]
        assert page.inner_text("#description")
        assert page.is_hidden("#substitute")
    assert len(trail(page)) >= 6 and level in trail(page)
    page.locator("#trail a").first.click()
    assert name(page) == str(bloq)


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
    rectangles = page.locator(f"{BOXES} rect").evaluate_all(
        "all => all.map(r => ['x', 'y', 'width'].map(name => Number(r.getAttribute(name))))"
    )
    scale = 900 / rectangles[0][2]
    shown = [(x * scale, y, width * scale) for x, y, width in rectangles if width * scale > 2]
    shapes = canvas_of(SMALL, kind="cost", count=count).shapes
    bars = [shape.points for shape in shapes if shape.edge == "#ffffff"]
    drawn = [(left, top, right - left) for (left, top), (right, _) in bars]
    assert len(drawn) > 20
    assert shown == [pytest.approx(bar) for bar in drawn]


def test_the_callees_add_up_to_their_caller(visit, small):
    page = visit(small)
    table = rows(page, "#callees")
    assert [sum(number(row[at]) for row in table) for at in (2, 3)] == figures(page)[:2]
    page.locator("#callees button").first.click()
    members = rows(page, "#callees")[1 : -len(table) + 1]
    assert sum(number(row[2]) for row in members) == number(table[0][2])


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
    text = "".join(svg.itertext())
    assert "polar with chacha20" in text and "Gradient" in text and "@font-face" in text
    with Image.open(files[1]) as png:
        assert png.width == pytest.approx(3 * float(svg.get("width").removesuffix("pt")), abs=1)
        assert png.convert("L").getextrema()[0] < 80


def test_a_narrow_page_does_not_scroll_sideways(visit, small):
    page = visit(small)
    page.set_viewport_size({"width": 360, "height": 700})
    for key in "123":
        page.keyboard.press(key)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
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
    assert page.inner_text("#name") == page.title() == AWKWARD_LABEL
    assert AWKWARD_LABEL in page.text_content("#picture")
    assert page.inner_text("#description") == "A <i>user's</i> bloq."
    assert rows(page, "#registers")[0][0] == "<b>a_b&c"
    assert page.locator("b").count() == 0


def test_a_bloq_without_its_own_picture_says_so(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(album, "_MOST_WORK", {"circuit": 0, "calls": 0})
    bloq = generator(n=3, lam=8)
    draw(bloq, tmp_path / "a.html", stage="R")
    page = visit(tmp_path / "a.html")
    assert figures(page) == figures_of(bloq, stage="R")
    click_box(page, "Ry(4π/2^1)")
    assert "holds no diagram of this very bloq" in page.inner_text("#substitute")


def test_every_bloq_has_a_description():
    assert [type(bloq) for bloq in one_of_each_class() if not vars(type(bloq))["__doc__"]] == []
