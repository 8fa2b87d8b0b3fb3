import math
import pickle
import random
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from bloqs.arithmetic import (
    Add,
    AddInto,
    Format,
    Log,
    Multiply,
    SinCos,
    SquareRoot,
    Typed,
    compile_function,
)
from bloqs.arithmetic.slopes import AddPolynomial
from bloqs.compiler import CX, within_qubits
from bloqs.engine.classical import output_of, run_gates
from prfs_qualtran import export
from tests.bloqs.arithmetic.oracle import TASKS, assert_added_within_bound, random_formula
from tests.bloqs.compiler.budgets import least
from tests.bloqs.compiler.scripted import scripted
from tests.harness import assert_counts_agree, cases, run
from tests.prfs_qualtran.exporting import outside_tools


def compiled(text, bits, **inputs):
    return compile_function(text, inputs=inputs, error=Fraction(1, 2**bits))


FORMULAS = {
    "odd": ("erf(x)", 14, {"x": Format(15, 13, True)}),
    "even": ("exp(-x**2) - 1/2", 12, {"x": Format(20, 17, True)}),
    "constant and odd": ("1/3 + tanh(x)", 22, {"x": Format(26, 23, True)}),
    "wave": ("cos(40*x)", 14, {"x": Format(16, 14)}),
    "singular": ("x**(1/3)", 13, {"x": Format(12, 12)}),
    "cubic on one segment": ("x**3/7 - x/5", 30, {"x": Format(30, 30)}),
    "table": ("-exp(x)", 9, {"x": Format(3, 2)}),
    "two inputs": ("1/(1 + ((c - d)**2 + e)/99)", 14, dict.fromkeys("cde", Format(5))),
}
FUNCTIONS = {
    "exact": lambda: compiled("x*y - 3*x", 0, x=Format(4, 0, True), y=Format(3)),
    "log": lambda: Log(6, 3, 8),
    "product": lambda: Multiply(4, 4, 6),
    "in place": lambda: SquareRoot(6, 2, in_place=True),
}
TARGETS = [Format(24, 20), Format(18, 15, True), Format(8, 7), Format(3, 12), Format(4, -6)]


def assert_adds_the_rounded_value(function, bloq):
    form, rng = bloq.format, random.Random(0)
    columns = cases(function)
    values = [function.out_format.value(raw) for raw in output_of(function, **columns)]
    columns["target"] = [rng.getrandbits(form.bits) for _ in values]
    for (given, got), value in zip(run(bloq, columns), values, strict=True):
        units = (value / form.unit + Fraction(1, 2)) // 1
        assert got == given | {"target": (given["target"] + units) % 2**form.bits}
        assert abs(units * form.unit - value) <= bloq.error_bound - function.error_bound


@pytest.mark.parametrize("name", FUNCTIONS)
def test_any_function_has_its_rounded_value_added(name):
    function = FUNCTIONS[name]()
    bits = function.out_format.fraction_bits
    for form in [*TARGETS, *(Format(bits + 1, bits - less) for less in (0, 1, 2))]:
        bloq = AddInto(function, form)
        assert bloq.error_bound <= function.error_bound + form.unit / 2
        assert_adds_the_rounded_value(function, bloq)


def by_rows(bloq):
    return any(isinstance(callee, AddPolynomial) for callee in bloq.calls())


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_is_added_within_its_bound(name):
    text, bits, inputs = FORMULAS[name]
    function = compiled(text, bits, **inputs)
    bloqs = [AddInto(function, form) for form in (Format(bits + 8, bits + 4), *TARGETS[2:])]
    for bloq in bloqs:
        assert_added_within_bound(bloq, text, Fraction(1, 2**bits))
    assert by_rows(bloqs[0]) == (name != "table")


@pytest.mark.parametrize("name", TASKS)
def test_the_published_records_are_beaten_in_toffolis_and_in_qubits(name):
    task = TASKS[name]
    toffolis, qubits = task.best_known
    bloq = task.added(qubits)
    assert bloq.summary.tally.toffoli < toffolis
    assert bloq.summary.qubits <= qubits
    assert_added_within_bound(bloq, task.text, task.error - task.accumulator.unit / 2)


@pytest.mark.parametrize("seed", range(24))
def test_random_curves_under_random_budgets(seed):
    rng = random.Random(seed)
    while True:
        text, bits = random_formula(rng, "x", rng.randint(1, 3)), rng.randint(10, 18)
        width = rng.randint(9, 16)
        form = Format(width, width - rng.randint(0, 2), rng.random() < 0.5, rng.choice([0, 0, 1]))
        with suppress(ValueError):
            function = compiled(text, bits, x=form)
            if "polynomial" in function.methods[-1].method:
                break
    fraction_bits = bits + rng.choice([-1, 0, 1, 6])
    target = Format(fraction_bits + rng.randint(-2, 6), fraction_bits)
    usual = AddInto(function, target)
    budget = rng.randint(least(usual), usual.summary.qubits + 30)
    narrow = AddInto(function, target, max_qubits=budget)
    assert narrow.summary.qubits <= budget
    assert_added_within_bound(narrow, text, Fraction(1, 2**bits))


@pytest.fixture(scope="module")
def even():
    text, bits, inputs = FORMULAS["even"]
    return compiled(text, bits, **inputs)


def test_counts_agree(even):
    assert_counts_agree(AddInto(even, Format(16, 15)))


@pytest.mark.parametrize("name", ["even", "two inputs", "table"])
def test_a_budget_changes_the_cost_and_never_the_sum(name):
    text, bits, inputs = FORMULAS[name]
    function = compiled(text, bits, **inputs)
    plain = AddInto(function, TARGETS[0])
    columns, usual = cases(plain), plain.summary.qubits
    budgets = sorted({least(plain), usual - 1, usual, usual + 9, 400} - {least(plain) - 1})
    forms = [AddInto(function, TARGETS[0], max_qubits=budget) for budget in budgets]
    counts = [form.summary.tally.toffoli for form in forms]
    assert counts == sorted(counts, reverse=True)
    assert counts[budgets.index(usual)] == plain.summary.tally.toffoli
    for form in forms:
        assert form.summary.qubits <= form.max_qubits
        assert run(form, columns) == run(plain, columns)
    assert pickle.loads(pickle.dumps(forms[-1])) == forms[-1] != plain
    with pytest.raises(ValueError, match=rf"for \+= .*the least that works is {budgets[0]}"):
        AddInto(function, TARGETS[0], max_qubits=budgets[0] - 1)


def test_inside_a_bloq_it_is_planned_inverted_and_controlled(even):
    inner = AddInto(even, Format(16, 15))

    @scripted(52)
    def outer(c, q):
        def value():
            c.call(inner, x=q[:20], target=(total := c.allocate(16)))
            return total

        with c.within(value) as total:
            c.each(CX, total, q[20:36])
        c.call(inner.adjoint(), x=q[:20], target=q[36:])

    columns = cases(outer)
    expected = run(outer, columns)
    for budget in (least(outer), outer.summary.qubits + 200):
        form = within_qubits(outer, budget)
        assert run(form, columns) == expected
        assert form.summary.tally.toffoli != outer.summary.tally.toffoli
    for ctrl in (0, 1):
        after = run_gates(outer.controlled(), ctrl=[ctrl] * len(expected), **columns)["q"]
        assert after == [pair[ctrl]["q"] for pair in expected]


@pytest.mark.parametrize("draw", [None, 2**64 - 1])
def test_an_outside_simulator_finds_every_sign_equal(draw, tmp_path):
    bloq = AddInto(compiled("erf(x)", 9, x=Format(10, 8, True)), Format(10, 9, True))
    assert by_rows(bloq)
    export(bloq, file := tmp_path / "erf.qasm")
    parsed = outside_tools.parsed_by_line(file.read_text())
    state, outcomes = outside_tools.run_on_qblaze(parsed, superposed=["reg_x"], draw=draw)
    assert sum(outcomes.values()) == bloq.summary.tally.measurements
    amplitudes = state[:-1].reshape(1024, 1024)
    sums = np.abs(amplitudes).argmax(axis=1)
    assert np.allclose(amplitudes[range(1024), sums] / amplitudes[0, sums[0]], 1)
    assert abs(amplitudes[0, sums[0]]) == pytest.approx(1 / 32)
    for x, total in enumerate(sums):
        exact = math.erf(Format(10, 8, True).value(x))
        assert abs((total / 512 - exact + 1) % 2 - 1) <= bloq.error_bound


def test_a_typed_function_costs_the_same(even):
    typed, plain = (AddInto(each, TARGETS[0]) for each in (Typed(even), even))
    assert typed.summary.tally == plain.summary.tally


@pytest.mark.parametrize("bloq", [Add(4), SinCos(4, 4), "x", Log(4, 2, 3).adjoint()], ids=str)
def test_it_needs_a_function_with_one_result(bloq):
    with pytest.raises(TypeError, match="creates no register out"):
        AddInto(bloq, TARGETS[0])
