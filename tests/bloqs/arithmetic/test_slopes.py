"""Each rounding of a scheme is made the only coarse one in turn, and held to its own term."""

import random
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from attrs import evolve

from bloqs.arithmetic import Format
from bloqs.arithmetic.piecewise import Problem
from bloqs.arithmetic.piecewise.segments import Segment
from bloqs.arithmetic.piecewise.shifter import Shifter, shift_steps
from bloqs.arithmetic.slopes import AddPolynomial
from bloqs.arithmetic.slopes.polynomial import options_of
from bloqs.arithmetic.slopes.proof import proved
from bloqs.arithmetic.slopes.scheme import Scheme, Word
from bloqs.arithmetic.words.ledger import Ledger
from bloqs.compiler import CircuitError
from bloqs.engine.classical import run_gates
from tests.harness import assert_counts_agree, run

FINE, FORM = -26, Format(11)
PROBLEM = Problem(None, FORM, 0, 1, Fraction(1, 2**8))
HELD = 2**PROBLEM.held_bits


def scheme(degree=3, *, lows=(), widths=(6,), digits=6, **changes):
    """Every rounding is at about 2^FINE, but for the `changes`."""
    lows = dict.fromkeys(range(degree + 1), FINE) | dict(lows)
    words = tuple(Word(low, 4 - k, 0) for k, low in lows.items())
    shifter = Shifter(max(widths), digits, shift_steps(widths))
    updates, inner = digits * (degree > 1), ((digits, FINE),) * max(0, degree - 2)
    usual = Scheme(Word(FINE, 6), words, shifter, (FINE, FINE), digits, updates, FINE - 4, inner)
    return evolve(usual, **changes)


def random_segments(degree, widths, ranges=()):
    rng, segments, start = random.Random(0), [], 0
    while start < 1 << FORM.bits:
        bits = rng.choice([bits for bits in widths if start % (1 << bits) == 0])
        bounds = [dict(ranges).get(k, (-1 / 2**k, 1 / 2**k)) for k in range(degree + 1)]
        values = [int(rng.uniform(*ends) * HELD) for ends in bounds]
        segments.append(Segment(start, bits, False, values, 0))
        start += 1 << bits
    return segments


def shares_of_the_bound(scheme, segments):
    """For each segment, its largest error by gates over its proved bound."""
    table, bounds = proved(scheme, segments, PROBLEM)
    circuit = AddPolynomial(FORM, False, scheme, table, max(bounds), room=200)
    x, form = range(1 << FORM.bits), Format(scheme.target.bits, -scheme.target.low, signed=True)
    sums = run_gates(circuit, x=x, target=[0] * len(x))["target"]
    found, shares = np.array([float(form.value(raw)) for raw in sums]), []
    for (start, bits, _, values, _), bound in zip(segments, bounds, strict=True):
        t = (2 * np.arange(1 << bits) + 1) / 2**bits - 1
        exact = np.polynomial.polynomial.polyval(t, [value / HELD for value in values])
        shares.append(np.abs(found[start : start + len(t)] - exact).max() / float(bound))
    return np.array(shares)


# With each, a share of its bound that the error exceeds. So half of the term would be too little.
COARSE = {
    **{f"c{k}": (scheme(k + (k == 0), lows={k: -8}), 0.7) for k in range(4)},
    "c2 of a cubic": (scheme(lows={2: -8}), 0.55),
    "floor": (scheme(target=Word(-6, 6)), 0.9),
    "position": (scheme(2, digits=3, update_count=3, update_column=FINE), 0.55),
    "rows of one slope": (scheme(1, columns=(FINE, -8), fine_rows=0), 0.8),
    "rows between updates": (scheme(2, columns=(-8, FINE), fine_rows=3), 0.7),
    "late rows": (scheme(2, update_count=2), 0.9),
    "updates": (scheme(2, update_column=-2, update_count=1), 0.8),
    "inner rows": (scheme(inner=((6, -8),)), 0.51),
    "inner digits": (scheme(inner=((2, FINE),)), 0.8),
    "inner digits of a quartic": (scheme(4, inner=((6, FINE), (2, FINE))), 0.8),
}


@pytest.mark.parametrize("name", COARSE)
def test_each_term_is_needed_and_is_enough(name):
    coarse, least_share = COARSE[name]
    widths = [coarse.shifter.widest]
    shares = shares_of_the_bound(coarse, random_segments(coarse.degree, widths))
    assert least_share < shares.max() <= 1


def test_the_error_of_the_fit_is_added():
    segments = random_segments(3, [6])
    rough = [segment._replace(error=HELD // 8) for segment in segments]
    before, after = (proved(scheme(), each, PROBLEM)[1] for each in (segments, rough))
    assert set(after - before) == {Fraction(1, 8)}


def test_short_segments_allow_for_the_bits_that_follow_them():
    widths = [1, 2, 4, 5, 6]
    fine = scheme(widths=widths, lows={3: -20})
    assert shares_of_the_bound(fine, random_segments(3, widths)).max() <= 1


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1), (0, -1), (1, 0)])
def test_a_word_without_a_sign_bit_never_overflows(signs):
    """The slopes come near 0 and near the top of their register, and some go past."""
    words = Word(-12, 2, 1), Word(-10, 0, signs[0]), Word(-8, -2, signs[1]), Word(-8, -4, 0)
    tight = scheme(words=words, update_column=-9, update_count=3, inner=((4, -9),))
    ends = {1: (0, 1), -1: (-1, 0), 0: (-1, 1)}
    ranges = {0: (0, 4), 1: ends[signs[0]], 2: np.divide(ends[signs[1]], 4), 3: (-0.06, 0.06)}
    segments = random_segments(3, [6], ranges)
    assert shares_of_the_bound(tight, segments).max() <= 1
    narrow = evolve(tight, words=(words[0], Word(-10, -5, 1), *words[2:]))
    assert inf in proved(narrow, segments, PROBLEM)[1]


@pytest.fixture(scope="module")
def circuit():
    widths = [4, 5, 7]
    lows = {0: -9, 1: -8, 2: -7, 3: -6}
    small = scheme(lows=lows, widths=widths, target=Word(-7, 9), columns=(-11, -10), fine_rows=3)
    small = evolve(small, update_count=2, update_column=-10, inner=((5, -9),))
    table, bounds = proved(small, random_segments(3, widths), PROBLEM)
    return AddPolynomial(FORM, False, small, table, max(bounds), room=70)


def test_the_price_is_the_count_and_every_room_adds_the_same(circuit):
    rng, x = random.Random(0), [*range(0, 1 << FORM.bits, 7)]
    columns = {"x": x, "target": [rng.getrandbits(16) for _ in x]}
    prices, expected = options_of(circuit.scheme, circuit.table).toffolis, run(circuit, columns)
    least, counts = int(np.isfinite(prices).argmax()), []
    for room in [*range(least, least + 12), least + 20, least + 40, 300, inf]:
        form = circuit.form_within(room)
        assert form.summary.peak <= room
        assert run(form, columns) == expected
        counts.append(form.summary.tally.toffoli)
    assert counts[:12] == prices[least : least + 12].tolist()
    assert counts == sorted(counts, reverse=True)
    assert counts[-1] < 0.75 * prices[-1]
    assert circuit.form_within(0).summary.peak == least
    assert_counts_agree(circuit.form_within(least + 1))


def test_a_control_costs_only_the_walks_a_few_toffolis(circuit):
    x = [*range(0, 1 << FORM.bits, 5)]
    columns = {"x": x, "target": [12345] * len(x)}
    for form in (circuit, circuit.form_within(0), circuit.adjoint()):
        controlled, sums = form.controlled(), run_gates(form, **columns)["target"]
        for ctrl, expected in enumerate((columns["target"], sums)):
            assert run_gates(controlled, ctrl=[ctrl] * len(x), **columns)["target"] == expected
        assert controlled.summary.qubits <= form.summary.qubits + 2
    assert circuit.controlled().summary.tally.toffoli <= circuit.summary.tally.toffoli + 6


def test_a_sign_that_is_left_out_is_noticed(circuit, monkeypatch):
    erase = Ledger.erase
    monkeypatch.setattr(Ledger, "erase", lambda self, wires, all: erase(self, wires, [0, *all[1:]]))
    with pytest.raises(CircuitError, match="not repaired"):
        run_gates(evolve(circuit, room=71), x=range(64), target=[0] * 64)
