"""The paper's own labels, letters, ranges in words, T counts and the style for slides."""

import pytest
from qualtran import CtrlSpec, QUInt

from bloqs.arithmetic.words.add import Add
from bloqs.arithmetic.words.lookup import Lookup
from bloqs.stages.rotations import ControlledRy
from prfs_qualtran import estimate
from prfs_qualtran.drawing.labels import family_name
from prfs_qualtran.drawing.letters import letters_of
from prfs_qualtran.drawing.style import INK, SLIDES
from tests.prfs_qualtran.drawing.pictures import boxes, canvas_of, generator, labels_of

PRINTED = generator(n=7, m=2, lam=3, as_printed=True)
LEAN = generator(n=12, m=8, lam=40)


def down_the_edges(bloq, **options):
    """The kets at the left and at the right, from the top down."""
    kets = [text for text in canvas_of(bloq, **options).texts if text.text.endswith("⟩")]
    edges = min(ket.x for ket in kets), max(ket.x for ket in kets)
    kets.sort(key=lambda ket: ket.y)
    return [[ket.text for ket in kets if abs(ket.x - edge) < 6] for edge in edges]


def test_b_has_the_wires_of_the_papers_figure():
    node = ["|x⟩", "|z⟩", "|1⟩", "|0⟩"]
    assert down_the_edges(PRINTED, stage="B:3") == [[*node, "|0⟩", "|0⟩"], [*node, "|0⟩", "|θ⟩"]]
    labels = labels_of(PRINTED, stage="B:3")
    assert boxes(labels, r"0$|θ|f\(") == ["0", "f(x‖2^t+z)", "0", "θ", "f(x‖2^t+z)", "0"]
    assert labels.count("2^t+z") == 2
    assert not {"argument", "prefix", "target", "X"} & set(labels)
    assert "f(2^t+z)" in labels_of(generator(m=0), stage="B:1")


def test_the_lean_b_keeps_x_apart_from_the_nodes_number():
    node = ["|x⟩", "|z⟩", "|1⟩", "|0⟩"]
    assert down_the_edges(LEAN, stage="B:11") == [node, [*node, "|θ⟩"]]
    assert boxes(labels_of(LEAN, stage="B:11"), "x$|2\\^t|θ|out$") == ["x", "2^t+z", "θ"]


def test_r_shows_theta_and_two_pi():
    labels = labels_of(PRINTED, stage="R")
    assert {"|θ⟩", "θ[0]", "Ry(2π)", "cos 2πθ |0⟩ + sin 2πθ |1⟩"} <= set(labels)
    # Its inverse does not start from |0>.
    assert not boxes(labels_of(PRINTED.steps()[0].gate.adjoint()), r"\||cos")


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        (None, "RS^←m; B_f^(1); B_f^(n−1); levels 2 to n−2; state[2…n−2]; n−3; m; n+λ; λ"),
        ("B:3", "B_f^(t); U_f^←m; m; t; n−t; n+λ"),
        ("R", "Ry(π/2^{n+λ−2}); Ry(π/2^{n+λ−3}); Ry(2π); θ[n+λ−1]; n+λ−3 more"),
    ],
)
def test_letters(stage, expected):
    assert set(expected.split("; ")) <= set(labels_of(PRINTED, stage=stage, letters=True))


def test_letters_tell_equal_numbers_apart_and_leave_others_alone():
    equal = generator(n=32, m=32, lam=32, construction="random-phase")
    assert boxes(labels_of(equal, letters=True), "[mnλ]$") == ["m", "n"]
    assert "P(2π/2^n)" in labels_of(equal, stage="P", letters=True)
    assert labels_of(equal, stage="block", letters=True) == labels_of(equal, stage="block")
    assert labels_of(Add(32, 32), letters=True) == labels_of(Add(32, 32))


def test_only_levels_are_counted_back_from_n():
    letters = letters_of(PRINTED, PRINTED, folded=True)
    assert letters.positions("levels 2 to 5") == "levels 2 to n−2"
    assert letters.positions("5 more repeats") == "5 more repeats"


def test_ranges_get_words():
    lookups = ["Lookup(16×405)", "Lookup(1742×6)"]
    assert family_name(lookups, Lookup([1], 1)) == ("Lookup", "16 to 1,742 entries, 6 to 405 bits")
    assert family_name(["C[Add(9)]", "C[Add(10)]"], Add(9, 9)) == ("C[Add]", "9 to 10 bits")
    degrees = ["Polynomial(degree 3)", "Polynomial(degree 7)"]
    assert family_name(degrees, Add(9, 9)) == ("Polynomial", "degree 3 to 7")
    turns = [str(ControlledRy(index)) for index in (1, 160)]
    assert family_name(turns, ControlledRy(1)) == ("Ry(4π/2^i)", "i = 1 to 160")
    for kind in ("calls", "cost"):
        assert not [label for label in labels_of(PRINTED, kind=kind) if "…" in label]


def test_the_default_call_graph_opens_what_costs_most():
    labels = labels_of(PRINTED, kind="calls")
    # These are called by A_RN and by A_G, and ArcCos by the cheap angle alone.
    assert {"A_RN", "A_G", "R", "P"} <= set(labels)
    assert boxes(labels, "PolarToCartesian") and boxes(labels, "Log")
    assert not boxes(labels, "ArcCos")


def test_t_counts_are_the_estimates():
    bloq = generator(n=3, lam=8)
    counts, ladder = estimate(bloq), estimate(bloq, stage="R")
    calls = labels_of(bloq, kind="calls", count="T")
    for title, t_count in (("RS^←1", counts.t_count), ("R", 3 * ladder.t_count)):
        assert calls[calls.index(title) + 1 :][:2] == ["T count", f"{t_count:,}"]
    cost = labels_of(bloq, kind="cost", count="t")
    assert {f"{counts.t_count:,} T gates", "The T gates of rotations are modelled."} <= set(cost)
    for stage, part in counts.stages.items():
        assert boxes(cost, f"{stage}: {part.t_count:,} ")
    assert f"{ladder.t_count:,} T gates" in labels_of(bloq, kind="cost", count="t", stage="R")


@pytest.mark.parametrize("kind", ["circuit", "graph", "calls", "cost"])
def test_a_slide_has_no_title_and_larger_type(kind):
    usual, slide = (canvas_of(generator(), kind=kind, slides=slides) for slides in (False, True))
    assert boxes([text.text for text in usual.texts], "paper .*with chacha20")
    assert not boxes([text.text for text in slide.texts], "paper .*with|Calls and|Each bloq")
    assert min(text.kind.size for text in slide.texts) > min(text.kind.size for text in usual.texts)


def test_a_slide_has_short_counts():
    shown = [SLIDES.number(count) for count in (99_999, 999_999, 1_578_713_925_128, 7 * 10**400)]
    assert shown == ["99,999", "1.00×10⁶", "1.58×10¹²", "7.00×10⁴⁰⁰"]
    total = SLIDES.number(estimate(PRINTED).toffoli)
    assert f"{total} Toffolis" in labels_of(PRINTED, kind="cost", slides=True)


def test_only_a_control_on_ones_is_a_dot():
    for value, dots in ((3, 1), (2, 0)):
        controlled = Add(4, 4).controlled(CtrlSpec(QUInt(2), cvs=value))
        canvas = canvas_of(controlled, depth=0)
        assert sum(shape.fill == INK for shape in canvas.shapes) == dots
        assert [text.text for text in canvas.texts].count(str(controlled)) == 2 - dots
