import pickle
import random
from fractions import Fraction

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
from bloqs.engine.classical import output_of
from tests.harness import assert_counts_agree, cases, run


def compiled(text, bits, **inputs):
    return compile_function(text, inputs=inputs, error=Fraction(1, 2**bits))


FUNCTIONS = {
    "odd": lambda: compiled("erf(x)", 10, x=Format(11, 9, True)),
    "even": lambda: compiled("exp(-x**2) - 1/2", 12, x=Format(20, 17, True)),
    "singular": lambda: compiled("x**(1/3)", 13, x=Format(12, 12)),
    "table": lambda: compiled("-exp(x)", 9, x=Format(3, 2)),
    "two inputs": lambda: compiled("1/(1 + (c - d)**2)", 14, c=Format(5), d=Format(5)),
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
def test_it_adds_the_rounded_value_and_leaves_nothing(name):
    function = FUNCTIONS[name]()
    bits = function.out_format.fraction_bits
    for form in [*TARGETS, *(Format(bits + 1, bits - less) for less in (0, 1, 2))]:
        bloq = AddInto(function, form)
        assert bloq.error_bound <= function.error_bound + form.unit / 2
        assert_adds_the_rounded_value(function, bloq)


def test_counts_agree():
    assert_counts_agree(AddInto(FUNCTIONS["singular"](), Format(16, 15)))


def test_spare_qubits_save_toffolis():
    function = FUNCTIONS["even"]()
    plain, roomy = (AddInto(function, TARGETS[0], max_qubits=most) for most in (None, 400))
    assert plain.summary.qubits < roomy.summary.qubits <= 400
    assert roomy.summary.tally.toffoli < 0.75 * plain.summary.tally.toffoli
    assert_adds_the_rounded_value(function, roomy)
    assert pickle.loads(pickle.dumps(roomy)) == roomy != plain
    with pytest.raises(ValueError, match="the least that works"):
        AddInto(function, TARGETS[0], max_qubits=45)


def test_a_typed_function_costs_the_same():
    function = FUNCTIONS["even"]()
    typed, plain = (AddInto(each, TARGETS[0]) for each in (Typed(function), function))
    assert typed.summary.tally == plain.summary.tally


@pytest.mark.parametrize("bloq", [Add(4), SinCos(4, 4), "x", Log(4, 2, 3).adjoint()], ids=str)
def test_it_needs_a_function_with_one_result(bloq):
    with pytest.raises(TypeError, match="creates no register out"):
        AddInto(bloq, TARGETS[0])
