"""What the pictures show. The command and its refusals are in test_command.py."""

import shlex
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
from attrs import frozen
from qualtran import Bloq, BloqBuilder, CtrlSpec, Side
from qualtran.bloqs.basic_gates import Hadamard
from qualtran.bloqs.bookkeeping import Allocate, Free, Join, Split
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs.arithmetic.words.add import Add
from bloqs.compiler.census import census
from bloqs.compiler.planner.cleaning import Cleaned
from bloqs.samplers.gaussian import GaussianPair
from prfs_qualtran import Instance, circuit_gen, estimate
from prfs_qualtran.drawing import graph
from prfs_qualtran.drawing.call_list import list_calls
from prfs_qualtran.drawing.canvas import Canvas
from prfs_qualtran.drawing.families import CallGraph
from prfs_qualtran.drawing.style import WHITE, fill_of
from prfs_qualtran.drawing.typeset import typeset
from tests.docs.generate import picture_commands
from tests.prfs_qualtran.drawing.pictures import (
    FULL,
    KINDS,
    Erasing,
    boxes,
    canvas_of,
    find_stage,
    generator,
    labels_in,
    labels_of,
    one_of_each_class,
)

DOCS = Path(__file__).parents[3] / "docs"


def test_the_oracle_keeps_its_colour_where_only_some_samplers_call_it():
    bloq = generator(n=8, m=4, lam=16)
    assert len({len(step.source.reads) > 1 for step in bloq.steps()[:-1]}) == 2
    canvas = canvas_of(bloq, kind="cost")
    fills = {tuple(shape.points): shape.fill for shape in canvas.shapes}
    ciphers = [(x, y) for text, _, x, y in canvas.texts if text.startswith("ChaCha")]
    under = [
        fill
        for ((left, top), (right, bottom)), fill in fills.items()
        for x, y in ciphers
        if left < x < right and top < y < bottom
    ]
    assert set(under) == {fill_of("oracle")}


def test_the_printed_circuit_is_the_papers_figure():
    labels = labels_of(generator(n=3, m=2, lam=4, as_printed=True))
    levels = [name for t in range(3) for name in (f"B_f^({t})", "R", f"B_f^({t})")]
    assert boxes(labels, r"B_f|R$|U_f|P$") == [*levels, "U_f(2^n+z)", "P", "U_f(2^n+z)"]
    assert {"RS^←2", "RA^←2", "RP^←2", "|ψ_x⟩", "state[0]", "state[2]"} <= set(labels)
    # The widths of x, the angle and the phase word.
    assert boxes(labels, r"[1-9]\d*$") == ["2", "7", "4"]
    assert labels.count("|x⟩") == 2
    assert labels.count("|0⟩") == 3 + 2 * 2


def test_the_lean_circuit_creates_each_value_and_undoes_it():
    bloq = generator(n=3, m=2, lam=4)
    levels = [name for t in range(3) for name in (f"B_f^({t})", "θ", "R", f"B_f^({t})†", "θ")]
    phases = ["U_f(2^n+z)", "u_z", "P", "U_f(2^n+z)†", "u_z"]
    assert boxes(labels_of(bloq), r"B_f|R$|U_f|P$|θ|u_z") == levels + phases
    assert set(boxes(labels_of(bloq, kind="calls", stage="RA", depth=1), "B_f|R$")) == {
        *("B_f^(t)", "R", "B_f^(t)†")
    }


def test_no_label_shows_how_the_planner_made_a_bloq():
    graph = CallGraph(whole := generator(n=8, m=4, lam=16), whole)
    reached, seen = [graph.root], set()
    for entry in reached:
        reached += entry.callees.keys() - seen
        seen.update(entry.callees)
    rewritings = {type(e.circuit).__name__ for e in seen if e.circuit.rewrites}
    assert len(rewritings) >= 3
    assert not boxes([entry.label for entry in seen], f".*(††|{'|'.join(rewritings)})")


def double_lines(canvas):
    """Each is a white line on a wider dark one."""
    return [shape.points for shape in canvas.shapes if shape.edge == WHITE]


def test_outcomes_are_double_lines_from_a_meter_to_a_ground():
    canvas = canvas_of(Erasing())
    across = [line for line in double_lines(canvas) if line[0][1] == line[1][1]]
    # One wire for each outcome, and a line to it from each meter and each repair.
    assert (len(across), len(double_lines(canvas))) == (2, 2 + 4)
    assert boxes(labels_of(Erasing()), "[A-Z]") == ["And", "X", "X", "Z", "Erasing"]
    strokes = [shape.points for shape in canvas.shapes if shape.kind == "line"]
    for _, (x, y) in across:
        assert ((x, y - 7), (x, y + 7)) in strokes
    assert len(double_lines(canvas_of(Erasing(), kind="graph"))) == 4
    # Each level hands its outcomes to its inverse. The printed circuit measures nothing.
    assert len(double_lines(canvas_of(generator(n=3)))) == 3
    assert double_lines(canvas_of(generator(n=3, as_printed=True))) == []


def test_a_prs_and_a_classical_input_have_no_wire_x():
    assert "|ψ⟩" in labels_of(generator(m=0))
    labels = labels_of(circuit_gen(Instance(n=2, m=1, lam=2), x=1))
    assert "|x⟩" not in labels
    assert "paper (lean) with chacha20, n = 2, m = 1, λ = 2, classical input" in labels


@pytest.mark.parametrize(
    ("stage", "pattern", "drawn", "fold", "width"),
    [
        (None, "B_f", [f"B_f^({t})" for t in (0, 0, 1, 1, 31, 31)], "levels 2 to 30", "160"),
        ("R", "Ry", ["Ry(π/2^158)", "Ry(π/2^157)", "Ry(2π)"], "157 more", "157"),
        ("P", r"[ZST]$|P\(", ["Z", "S", "P(2π/2^128)"], "125 more", "125"),
        ("A_B3", "TrialPair", ["TrialPair"] * 3, "352 more", "4,314"),
        # The tape of 355·(2·2157 + 2·1071) bits takes 4,476 blocks, and part of one more.
        ("U_f", "⊕", ["⊕ChaChaBlock"] * 3, "4,473 more", "2,290,176"),
    ],
)
def test_repeats_are_folded_at_full_size(stage, pattern, drawn, fold, width):
    labels = labels_of(generator(**FULL, as_printed=True), stage=stage)
    assert boxes(labels, pattern) == drawn
    assert {fold, width} <= set(labels)


@pytest.mark.parametrize(("n", "levels"), [(4, [0, 1, 2, 3]), (5, [0, 1, 4])])
def test_a_fold_stands_for_two_levels_at_least(n, levels):
    labels = labels_of(generator(n=n, m=0, lam=1, prf="oracle"))
    assert boxes(labels, "B_f")[::2] == [f"B_f^({t})" for t in levels]
    assert ("levels 2 to 3" in labels) == (n == 5)


def test_the_other_constructions():
    polar = labels_of(generator(n=2, lam=8, construction="polar"))
    levels = [name for t in (0, 1) for name in (f"(γ,V)^({t})", "H·P·Ry", f"(γ,V)^({t})†")]
    phases = ["f(2^n+z)", "P", "f(2^n+z)†"]
    assert boxes(polar, r"Grad|\(γ|H|f\(|P$") == ["Gradient", *levels, *phases, "Gradient†"]
    for construction in ("random-phase", "binary-phase"):
        labels = labels_of(generator(n=32, construction=construction))
        assert boxes(labels, r"H|\d+ more|f\(|P$") == ["H", "H", "29 more", "H", *phases]
    tables = circuit_gen(Instance(n=2, lam=8, construction="polar"), precompute=True)
    assert {"Table^(1)", "PhaseTable"} <= set(labels_of(tables))


def test_an_adjoint_runs_backwards_and_a_control_is_a_wire():
    labels = labels_of(generator().controlled().adjoint())
    assert boxes(labels, "B_f|[RP]†") == ["P†"] + [
        name for t in (1, 0) for name in (f"B_f^({t})", "R†", f"B_f^({t})†")
    ]
    assert {"C[RS^←1]†", "ctrl"} <= set(labels)
    assert "|ψ_x⟩" not in labels
    assert "B_f^(1)" in labels_of(generator().controlled(CtrlSpec(cvs=[0, 1])))


def test_a_users_own_bloq_round_a_generator():
    builder = BloqBuilder()
    x = builder.add(Hadamard(), q=builder.add_register("my_input", 1))
    x, state = builder.add(generator(), x=x, state=builder.add_register("state", 2))
    labels = labels_of(builder.finalize(my_input=x, state=state))
    assert boxes(labels, "H|B_f")[:2] == ["H", "B_f^(0)"]
    assert "my_input" in labels


@frozen
class ThereAndBack(Bloq):
    inner: Bloq

    @property
    def signature(self):
        return self.inner.signature

    def build_composite_bloq(self, bb, **soqs):
        return bb.add_d(self.inner.adjoint(), **bb.add_d(self.inner, **soqs))


def test_generators_are_opened_however_deep_a_user_wraps_them():
    bloq = ThereAndBack(ThereAndBack(generator(n=1, construction="random-phase")))
    assert boxes(labels_of(bloq), "P") == ["P", "P†"] * 2
    for kind in ("calls", "cost"):
        assert boxes(labels_of(bloq, kind=kind), "ChaChaBlock")


def test_depth_opens_one_layer_at_a_time():
    bloq = generator()
    shown = [set(labels_of(bloq, depth=depth)) for depth in range(4)]
    for depth, label in enumerate(["RS^←1", "RA^←1", "B_f^(0)", "U_f^←1"]):
        assert label in shown[depth]
        assert depth == 0 or label not in shown[depth - 1]
    # That many boxes go in bands, each with the names of its wires.
    assert "x  …" in shown[3]


def test_a_register_made_of_consumed_qubits_is_followed():
    bloq = generator(n=2, lam=16, construction="polar")
    sampler = find_stage(bloq, "sampler").circuit
    angle = sampler.angle.out_format.bits
    assert {
        f"{sampler.turn_bits} of tape",
        f"out[0…{angle - 1}]",
        f"out[{angle}…{angle + sampler.turn_bits - 1}]",
    } <= set(labels_of(sampler))


def test_no_qubit_appears_or_vanishes_in_any_call_list():
    roomy = circuit_gen(Instance(n=2, lam=8, construction="polar"), max_qubits=10**5)
    # A part that keeps its Ands has one more register, which follows its junk.
    keeping = [find_stage(roomy, name).circuit for name in ("node:0", "sampler:0", "block")]
    for bloq in [*one_of_each_class(), *keeping]:
        for form, depth in ((bloq, None), (bloq.adjoint(), 2)):
            try:
                listed = list_calls(form, depth)
            except ValueError as error:
                assert "too many to read" in str(error)
                continue
            widths = [listed.bundles.width(port.bundles) for port in listed.ports]
            assert widths == [port.width for port in form.ports], form
            live = set().union(*(p.bundles for p in listed.ports if p.side & Side.LEFT))
            for register in (r for call in listed.calls for r in call.registers):
                if register.side is Side.RIGHT:
                    assert live.isdisjoint(register.bundles), form
                    live |= register.bundles
                else:
                    assert register.bundles <= live, form
                    live -= register.bundles if register.side is Side.LEFT else set()
            assert live == set().union(*(p.bundles for p in listed.ports if p.side & Side.RIGHT))


def overlapping_labels(canvas: Canvas):
    spans = [(text, x, x + kind.width(text), y, kind.size) for text, kind, x, y in canvas.texts]
    return [
        (a[0], b[0])
        for index, a in enumerate(spans)
        for b in spans[:index]
        if a[1] < b[2] and b[1] < a[2] and abs(a[3] - b[3]) < 0.35 * (a[4] + b[4])
    ]


@pytest.mark.parametrize("kind", ["circuit", "calls", "cost"])
def test_every_kind_of_bloq_is_drawn_with_no_label_on_another(kind):
    for bloq in one_of_each_class():
        canvas = canvas_of(bloq, kind=kind)
        assert str(bloq) in [text for text, *_ in canvas.texts]
        assert overlapping_labels(canvas) == [], bloq


def qualtran_edges(bloq):
    """The qubits that go from each register to each other, traced through Split and Join."""
    composite, origins, edges = bloq.decompose_bloq(), {}, Counter()

    def name(soquet):
        owner = getattr(soquet.binst, "bloq", None)
        if isinstance(owner, Allocate | Free):
            return type(owner).__name__, "reg"
        return str(owner or ""), soquet.reg.name

    for connection in composite.connections:
        origins[connection.right] = connection.left

    def sources(soquet):
        """One for each qubit, the most significant first."""
        owner = getattr(soquet.binst, "bloq", None)
        inputs = sorted((s for s in origins if s.binst == soquet.binst), key=lambda s: s.idx)
        if isinstance(owner, Split):
            return [sources(origins[inputs[0]])[soquet.idx[0]]]
        if isinstance(owner, Join):
            return [source for bit in inputs for source in sources(origins[bit])]
        return [name(soquet)] * soquet.reg.bitsize

    for right, left in origins.items():
        if not isinstance(getattr(right.binst, "bloq", None), Split | Join):
            edges.update((source, name(right)) for source in sources(left))
    return edges


@pytest.mark.parametrize(
    ("construction", "stage"), [("paper", "RA"), ("paper", "RP"), ("polar", None)]
)
def test_the_graph_has_the_edges_of_qualtrans_decomposition(construction, stage, monkeypatch):
    bloq = generator(n=3, m=2, lam=4, construction=construction)
    bloq = find_stage(bloq, stage).circuit if stage else bloq
    drawn, real = Counter(), graph._edges

    def watched(bloqs, listed):
        def end(key, row):
            call = bloqs[key]
            return call.label, call.registers[row - bool(call.label)].name

        edges = real(bloqs, listed)
        for tail, head, label, (tail_row, head_row), _ in edges:
            drawn[end(tail, tail_row), end(head, head_row)] += int(label.replace(",", ""))
        return edges

    monkeypatch.setattr(graph, "_edges", watched)
    labels = labels_of(bloq, kind="graph")
    assert drawn == qualtran_edges(bloq)
    assert {part for pair in drawn for end in pair for part in end if part} <= set(labels)


def test_the_graph_folds_and_names_the_registers_of_gates():
    assert {"levels 2 to 30", "B_f^(31)", "160"} <= set(
        labels_of(generator(**FULL, as_printed=True), kind="graph")
    )
    assert {"And", "ctrl[0]", "CarryUp ×6"} <= set(labels_of(Add(8, 8), kind="graph"))


def test_the_call_graph_counts_calls_and_gates():
    bloq = generator(n=3, as_printed=True)
    labels, counts = labels_of(bloq, kind="calls", depth=3), estimate(bloq)

    def rows(title):
        at = labels.index(title)
        return labels[at + 1 : at + 7]

    assert rows("RS^←1") == [
        *("Toffolis", f"{counts.toffoli:,}"),
        *("Rotations", f"{counts.rotations:,}"),
        *("Qubits", f"{counts.qubits:,}"),
    ]
    assert rows("U_f^←1")[1] == f"{counts.stages['oracle'].toffoli:,}"
    assert rows("arccos(√A_RB)/2π")[1] == f"{counts.stages['sampler'].toffoli:,}"
    # RA, RP; 2n B, n R, 2 U_f, P; and in those 4n U_f, 2n samplers, n(n+λ) Ry, 2 U_f.
    assert sorted(int(label[1:]) for label in boxes(labels, "×")) == sorted(
        [1, 1, 6, 3, 2, 1, 12, 6, 15, 2]
    )
    assert labels[labels.index("B_f^(t)") + 1] == "t = 0 to 2"
    assert "A_RB" not in labels


def test_a_bloq_that_runs_another_form_of_itself_is_counted_once():
    bloq = Cleaned(inner := Cleaned(find_stage(generator(as_printed=True), "ratio").circuit))
    labels = labels_of(bloq, kind="calls", depth=3)
    toffolis = inner.summary.tally.toffoli + inner.adjoint().summary.tally.toffoli
    assert labels[labels.index("a/(a+b)") + 2] == f"{toffolis:,}"
    # The heading, the top box, and the form that it runs.
    assert labels_of(inner, kind="calls", depth=1).count("a/(a+b)") == 3


def test_the_cost_picture_agrees_with_qualtran_and_the_estimate():
    bloq = generator(as_printed=True)
    labels, counts = labels_of(bloq, kind="cost"), estimate(bloq)
    assert f"{counts.toffoli:,} Toffolis" in labels
    for stage in ("oracle", "sampler"):
        assert boxes(labels, f"{stage}: {counts.stages[stage].toffoli:,} ")
    gaussians = 0
    for callee, times in census(bloq, lambda callee: str(callee).startswith("A_RN")).items():
        cost = get_cost_value(callee, QECGatesCost())
        gaussians += times * (cost.and_bloq + cost.toffoli + cost.cswap)
    share = f"{100 * gaussians / counts.toffoli:.3g}%"
    assert labels[labels.index("A_RN") + 1] == f"{gaussians:,} Toffolis, {share}"
    assert "A_RN" not in labels_of(bloq, kind="cost", depth=2)
    assert "0 Toffolis" in labels_of(bloq, kind="cost", stage="R")


@pytest.mark.parametrize("kind", KINDS)
def test_a_black_box_is_drawn_and_its_cost_is_disclaimed(kind):
    labels = labels_of(generator(prf="oracle"), kind=kind, stage="U_f:2")
    assert ("f(4→2)" in labels) == (kind != "cost")
    assert bool(boxes(labels, "The black box")) == (kind in ("calls", "cost"))


def test_a_stage_is_the_bloq_that_the_circuit_calls():
    bloq = generator(n=3)
    assert [find_stage(bloq, name).circuit.t for name in ("B", "b:0", " B_f:0x1")] == [2, 0, 1]
    assert find_stage(bloq, "A_G:0").circuit.alpha == 4
    assert find_stage(bloq, "U_f^←m:3").circuit.bits == bloq.lam
    assert isinstance(find_stage(find_stage(bloq, "A_RB").circuit, "A_RN").circuit, GaussianPair)
    # Over 96 bits of input, polar computes a part of f once for all levels.
    hoisting = generator(m=100, lam=4, construction="polar")
    assert find_stage(hoisting, "node:1").circuit in hoisting.calls()


def test_labels_are_set_as_formulas():
    runs, _ = typeset("B_f^(3)†", 10, True)
    assert [(run.text, run.italic, (run.down > 0) - (run.down < 0)) for run in runs] == [
        ("B", True, 0),
        ("f", True, 1),
        ("(3)†", False, -1),
    ]
    assert runs[1].right == runs[2].right
    assert [run.text for run in typeset("my_oracle $5", 10, True)[0]] == ["my_oracle $5"]


@pytest.mark.parametrize(
    "command", picture_commands("drawing.md"), ids=lambda line: line.split("/")[-1]
)
def test_the_manuals_pictures_are_current(command, prfs):
    *arguments, stored = shlex.split(command)
    assert prfs(" ".join(arguments), "fresh.svg").status == 0
    published = ElementTree.parse(DOCS.parent / stored).getroot()
    fresh = ElementTree.parse("fresh.svg").getroot()
    assert labels_in(published) == labels_in(fresh), f"run again: prfs {command}"
