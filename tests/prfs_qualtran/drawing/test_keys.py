"""No picture shows a key or a table entry, and Qualtran's own drawers give short labels."""

import html
import random
import re

import numpy as np
import pytest
import qualtran
from qualtran import CtrlSpec
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.drawing import GraphvizCallGraph, PrettyGraphDrawer, get_musical_score_data

from bloqs.arithmetic.words.lookup import Lookup
from bloqs.compiler import Circuit
from bloqs.compiler.planner import TooFewQubits, within_qubits
from bloqs.oracles import Table
from bloqs.stages import RandomPhaseState
from prfs_qualtran import circuit_gen, draw, keygen
from prfs_qualtran.catalogue import CONSTRUCTIONS
from tests.prfs_qualtran.drawing.pictures import (
    KINDS,
    canvas_of,
    labels_of,
    one_of_each_class,
    reached_from,
)


def content(bloq, **options):
    """Every shape and label, which is all that a file is made from."""
    try:
        canvas = canvas_of(bloq, **options)
    except ValueError as error:
        return str(error)
    return canvas.texts, canvas.shapes


def keyed(seed, precompute=False, **choices):
    key = keygen(**{"n": 2, "m": 1, "lam": 4, "construction": "polar"} | choices, seed=seed)
    return circuit_gen(key, precompute=precompute)


def tightest(bloq):
    with pytest.raises(TooFewQubits) as refusal:
        within_qubits(bloq, 1)
    return within_qubits(bloq, refusal.value.least)


def with_table(seed):
    entries = [random.Random(16 * seed + index).randbytes(8) for index in range(16)]
    return RandomPhaseState(n=2, m=1, lam=4, oracle=Table(entries))


def with_qrom(seed):
    # Distinct and not zero, or Qualtran's QROM would save Toffolis by them.
    entries = 1 + np.random.default_rng(seed).permutation(8)
    return RandomPhaseState(n=2, lam=4, oracle=QROM.build_from_data(entries, target_bitsizes=(4,)))


BUILDERS = {
    "chacha20": keyed,
    "cascade": lambda seed: keyed(seed, m=100),
    "xor chacha20": lambda seed: keyed(seed, construction="paper", n=1, lam=1),
    "shake256": lambda seed: keyed(seed, prf="shake256"),
    "xor shake256": lambda seed: keyed(seed, construction="paper", n=1, lam=1, prf="shake256"),
    "aes256": lambda seed: keyed(seed, prf="aes256"),
    "xor aes256": lambda seed: keyed(seed, construction="paper", n=1, lam=1, prf="aes256"),
    "keyed table": lambda seed: keyed(seed, prf="table"),
    "precomputed": lambda seed: keyed(seed, precompute=True),
    "fewest qubits": lambda seed: tightest(keyed(seed)),
    "many qubits": lambda seed: within_qubits(keyed(seed), 10**5),
    "own table": with_table,
    "own bloq": with_qrom,
}


@pytest.mark.parametrize("name", BUILDERS)
def test_two_keys_give_one_picture_of_every_part(name):
    first, second = (reached_from(BUILDERS[name](seed)) for seed in (1, 2))
    pairs = [(a, b) for a, b in zip(first, second, strict=False) if a != b]
    # A user who draws their own bloq alone asks for its gates.
    pairs = [(a, b) for a, b in pairs if a.as_bloq() is a]
    assert len(pairs) >= 3
    for a, b in pairs:
        for options in ({}, {"depth": 2}):
            assert content(a, **options) == content(b, **options), a
    for kind in KINDS[1:]:
        assert content(first[0], kind=kind) == content(second[0], kind=kind)


@pytest.mark.parametrize("extension", ["svg", "png", "pdf", "tex"])
def test_the_files_for_two_keys_are_the_same_bytes(extension, tmp_path):
    files = [tmp_path / f"{seed}.{extension}" for seed in (1, 2)]
    for seed, file in enumerate(files):
        picture = draw(keyed(seed), file, stage="block")
    assert files[0].read_bytes() == files[1].read_bytes()
    assert repr(picture) == "<Diagram: circuit of ChaChaBlock>"


@pytest.mark.parametrize(
    "build",
    [
        lambda seed: tightest(keyed(seed, construction="random-phase")),
        lambda seed: keyed(seed, construction="binary-phase", prf="aes256"),
        lambda seed: keyed(seed, construction="binary-phase", prf="table", n=3),
        BUILDERS["precomputed"],
        with_qrom,
    ],
    ids=["chacha20 within a budget", "aes256", "table", "precomputed", "own bloq"],
)
def test_two_keys_give_one_page(build):
    first, second = (draw(build(seed), kind="page")._repr_html_() for seed in (1, 2))
    assert len(first) > 50_000
    assert bool(first == second), "the pages differ"
    assert "Clifford" not in first


@pytest.mark.parametrize("construction", [name for name in CONSTRUCTIONS if name != "paper"])
def test_two_keys_give_one_picture_of_each_construction(construction):
    first, second = (keyed(seed, construction=construction, n=3) for seed in (1, 2))
    for options in ({}, {"depth": 2}, {"kind": "calls"}):
        assert content(first, **options) == content(second, **options)


def test_a_picture_says_that_it_leaves_out_the_key():
    labels = labels_of(keyed(1), stage="block")
    assert "X" not in labels
    assert any("X gates that load constants are left out" in label for label in labels)


def test_a_control_does_not_open_a_lookup():
    tables = [Lookup(entries, 4) for entries in ([1, 2, 3, 4], [15, 0, 9, 7])]
    for control in (Circuit.controlled, lambda bloq: qualtran.Controlled(bloq, CtrlSpec())):
        first, second = (content(control(table), depth=3) for table in tables)
        assert first == second


def qualtran_sources(bloq):
    """What Qualtran's three drawers would render."""
    composite = bloq.decompose_bloq()
    yield PrettyGraphDrawer(bloq).get_graph().to_string()
    yield PrettyGraphDrawer(composite).get_graph().to_string()
    yield GraphvizCallGraph.from_bloq(bloq).get_graph().to_string()
    score = get_musical_score_data(composite)
    yield repr([item.symb for item in score.soqs] + [line.label for line in score.vlines])


@pytest.mark.parametrize("prf", ["chacha20", "shake256", "table"])
def test_qualtrans_drawers_show_no_key(prf):
    key = keygen(n=2, m=1, lam=4, construction="random-phase", prf=prf, seed=5)
    pieces = [key.secret[at : at + 6] for at in range(0, 26, 2)]
    traces = [piece.hex() for piece in pieces] + [repr(piece)[2:-1] for piece in pieces]
    for source in qualtran_sources(circuit_gen(key)):
        assert "RandomPhase^←1" in source or "f(2^n+z)" in source
        assert not any(trace in source for trace in traces)
        assert not re.search(r"[0-9a-fA-F]{9}", source)


def test_qualtrans_drawers_show_no_table_entry():
    entries = [123456789012, 987654321098, 555555123456]
    source = GraphvizCallGraph.from_bloq(Lookup(entries, 40)).get_graph().to_string()
    source += PrettyGraphDrawer(Lookup(entries, 40)).get_graph().to_string()
    assert "Lookup(3×40)" in source
    assert not any(form in source for entry in entries for form in (str(entry), f"{entry:x}"))


def test_qualtrans_drawers_give_every_bloq_a_short_label():
    for bloq in one_of_each_class():
        for form in (bloq, bloq.adjoint()):
            label = str(form)
            assert len(label) <= 36 and "=" not in label and not label.startswith("_"), label
            assert html.escape(label) in PrettyGraphDrawer(form).get_graph().to_string()
            assert form.wire_symbol(None).text == label
