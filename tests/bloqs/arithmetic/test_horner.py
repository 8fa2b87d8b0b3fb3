"""The bound of a piecewise polynomial is at least the sum of what each step is seen to lose."""

import random
from fractions import Fraction
from itertools import product

import mpmath
import pytest

from bloqs.arithmetic import Format
from bloqs.arithmetic.formulas.curves import Curve
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.nodes import Node, call
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.piecewise import Problem
from bloqs.arithmetic.piecewise.cells import survey
from bloqs.arithmetic.piecewise.fit import _horner
from bloqs.arithmetic.piecewise.search import Search
from bloqs.arithmetic.piecewise.segments import Segment, exactly
from bloqs.engine.classical import output_of
from tests.harness import real

FORM, BITS, WORK_BITS = Format(14), 8, 4
PROBLEM = Problem(None, FORM, 0, 1, Fraction(1, 2**WORK_BITS))
HELD = 2**PROBLEM.held_bits


def at(coefficients, t):
    return sum(Fraction(value) * t**k for k, value in enumerate(coefficients))


def worst_product(step):
    pairs = list(product(*(range(1 << form.bits) for form in step.operands)))
    found = output_of(step, x0=[a for a, _ in pairs], x1=[b for _, b in pairs])
    position, word = step.operands
    exact = (position.value(a) * word.value(b) for a, b in pairs)
    return max(abs(step.out_format.value(raw) - v) for raw, v in zip(found, exact, strict=True))


@pytest.mark.parametrize("degree", [1, 2])
def test_each_step_of_horners_rule_has_its_term(degree):
    rng, fitting = random.Random(degree), Fraction(1, 64)
    segments = [
        Segment(
            start, BITS, False, [rng.randint(-HELD, HELD) for _ in range(degree + 1)], HELD // 64
        )
        for start in range(0, 1 << FORM.bits, 1 << BITS)
    ]
    polynomial = _horner(PROBLEM, segments, WORK_BITS)
    rows = [[Fraction(value, HELD) for value in segment.coefficients] for segment in segments]
    unread = Fraction(1, 2**polynomial.shifter.bits) - Fraction(1, 2**BITS)
    assert unread
    steps = [fitting, *map(worst_product, polynomial.products)]
    # A coefficient may lie halfway between two words, and each partial result meets the position.
    steps += [Fraction(1, 2 << WORK_BITS)] * (degree + 1)
    for k in range(1, degree + 1):
        steps.append(unread * max(abs(at(row[k:], t)) for row in rows for t in (-1, 1)))
    assert sum(steps) <= polynomial.error_bound < sum(steps) + min(steps) / 2

    x = range(0, 1 << FORM.bits, 3)
    for address, raw in zip(x, output_of(polynomial, x=x), strict=True):
        exact = at(rows[address >> BITS], Fraction(2 * (address % 2**BITS) + 1, 2**BITS) - 1)
        assert abs(polynomial.out_format.value(raw) - exact) <= polynomial.error_bound - fitting


@pytest.mark.parametrize("slack", [0, Fraction(1, 2**15)])
def test_a_segments_polynomial_is_within_its_own_error_of_the_function(slack):
    """With a slack, the argument may be that far from the register."""
    x, form, tolerance = Node("input", value="x"), Format(12, 10), Fraction(1, 2**11)
    ranges = Ranges({x: Interval.of(Fraction(0), Fraction(4))}, form.bits)
    curve = Curve.within(tolerance, call("sin", x), x, ranges)
    problem = Problem(curve, form, Fraction(0), Fraction(4), tolerance, slack=slack)
    cells = survey(problem)
    shape, shares = Search(problem, cells).best(Fraction(0)), []
    for start, bits, _, values, error in exactly(cells, shape.segments, shape.flat, shape.degree):
        for step in range(1 << bits):
            found = at(values, Fraction(2 * step + 1, 2**bits) - 1)
            for side in (-slack, slack):
                exact = mpmath.sin(real(form.value(start + step) + side)) * 2**problem.held_bits
                shares.append(abs(real(found) - exact) / error)
    assert 0.8 < max(shares) <= 1
