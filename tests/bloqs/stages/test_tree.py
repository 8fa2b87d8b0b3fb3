import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest

from bloqs.arithmetic import Add, AddInto, ArcCos, Format, Log, Lookup, Multiply, compile_function
from bloqs.oracles import Table
from bloqs.stages import RotationLadder, TreeState
from prfs_qualtran import draw, estimate, export, simulate

MANUAL = Path(__file__).parents[3] / "docs" / "own-bloqs.md"
ENTRIES = [random.Random(v).randbytes(2) for v in range(32)]
ANGLES = (1, 2, 7, 12)


def tree(**changes):
    angles = [Multiply(3), None, Lookup(ANGLES, 4)]
    return TreeState(
        **{"n": 3, "m": 1, "lam": 5, "oracle": Table(ENTRIES), "angles": angles} | changes
    )


def stream(x, node, start, bits):
    return int.from_bytes(ENTRIES[16 * x + node]) >> (16 - start - bits) & (1 << bits) - 1


def by_hand(x, z, phase_of):
    first = 2 * np.pi * stream(x, 1, 0, 3) * stream(x, 1, 3, 3) / 64
    last = 2 * np.pi * ANGLES[stream(x, 4 + z // 2, 0, 2)] / 16
    size = (np.sin if z // 4 else np.cos)(first) * (np.sin if z % 2 else np.cos)(last) / np.sqrt(2)
    return size * np.exp(2j * np.pi * phase_of(lambda bits: stream(x, 8 + z, 0, bits)))


@pytest.mark.parametrize(
    "phases, phase_of",
    [
        ("none", lambda read: 0),
        ("signs", lambda read: read(1) / 2),
        ("random", lambda read: read(5) / 32),
        (Lookup(ANGLES, 4), lambda read: ANGLES[read(2)] / 16),
    ],
)
def test_the_state_is_the_one_that_the_manual_defines(phases, phase_of):
    expected = np.array([[by_hand(x, z, phase_of) for z in range(8)] for x in range(2)])
    for engine in ("cirq", "gates"):
        state = simulate(tree(phases=phases), engine=engine)
        assert state == pytest.approx(expected.ravel() / np.sqrt(2), abs=1e-12)
    fixed = tree(phases=phases, x=1, precompute=True)
    assert simulate(fixed, engine="gates") == pytest.approx(expected[1], abs=1e-12)


@pytest.mark.parametrize("accumulator", [None, Format(8, 10, signed=True)])
def test_an_angle_can_be_negative_and_small(accumulator):
    angle = compile_function("-(1 + u)/32", inputs={"u": Format(4, 4)}, error=2**-10)
    angle = AddInto(angle, accumulator) if accumulator else angle
    state = simulate(tree(n=1, m=3, angles=[angle], phases="none"), engine="gates", x=5)
    radians = -2 * np.pi * (1 + (ENTRIES[21][0] >> 4) / 16) / 32
    assert state == pytest.approx([np.cos(radians), np.sin(radians)], abs=7 * 2**-9)


def test_constant_angles():
    angles = [compile_function(text, inputs={}, error=2**-8) for text in ("1/4", "3", "1/2")]
    for engine in ("cirq", "gates"):
        state = simulate(tree(angles=angles, phases=None), engine=engine, x=0)
        assert state == pytest.approx(-np.eye(8)[0b100], abs=1e-12)


def test_reports_claim_nothing_and_every_tool_takes_it(tmp_path):
    report = estimate(tree())
    assert report.instance["construction"] == "tree"
    assert report.trace_distance_bound is None
    assert "paper" not in str(report) and "Haar" not in str(report)
    assert report.stages["sampler"].toffoli == report.toffoli - report.stages["oracle"].toffoli
    draw(tree(), tmp_path / "tree.svg")
    assert "<svg" in (tmp_path / "tree.svg").read_text()
    export(tree(), tmp_path / "tree.qasm")
    assert (tmp_path / "tree.qasm").read_text().count("\nccx ") == report.toffoli


def test_the_manuals_states_have_the_moments_of_real_haar_states():
    (example,) = re.findall(
        r"```python\n(from fractions.*?)\ngenerator =", MANUAL.read_text(), re.S
    )
    names = {}
    exec(example, names)
    m, d = 13, 8
    states = simulate(names["real_haar"](bytes(range(32)), 3, m, 10)).reshape(-1, d) * 2 ** (m / 2)
    assert abs(states.imag).max() < 1e-9
    # E[Π ψ_i^k_i] = Π (k_i - 1)!! / (d·(d+2)·…) if every k_i is even, and otherwise 0.
    for degree in (1, 2, 3, 4):
        for indices in itertools.combinations_with_replacement(range(d), degree):
            powers = np.bincount(indices)
            pairings = np.prod([{0: 1, 2: 1, 4: 3}.get(k, 0) for k in powers])
            exact = pairings / np.prod(range(d, d + degree, 2))
            terms = states.real[:, indices].prod(axis=1)
            assert abs(terms.mean() - exact) < 4.5 * terms.std() / 2 ** (m / 2), indices


def test_what_is_no_angle_is_refused():
    narrow = compile_function("u", inputs={"u": Format(4, 4)}, domain={"u": (0, 0.5)}, error=2**-5)
    for angle, message in [
        (narrow, "no `domain`"),
        (ArcCos(4, 8), "only for -1 ≤ x ≤ 1"),
        (Log(4, 4, 4), "only for 1/16 ≤ x"),
        (AddInto(narrow, Format(4, 4)), "no `domain`"),
        (Add(3), "register `out`"),
        (RotationLadder(3), "register `out`"),
        ("u/4", "must be a bloq"),
    ]:
        with pytest.raises((TypeError, ValueError), match=rf"angles\[1\].*{message}"):
            tree(angles=[None, angle, None])
    with pytest.raises(ValueError, match="need 3 angles, not 1"):
        tree(angles=[None])
    with pytest.raises(TypeError, match="must be a list"):
        tree(angles=Multiply(3))
    with pytest.raises(ValueError, match="random, signs, none"):
        tree(phases="real")
