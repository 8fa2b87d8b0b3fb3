"""The word kernels against plain integers."""

import random

import pytest
import sympy
from qualtran import QUInt
from qualtran.bloqs import arithmetic as qualtran_arithmetic
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs.arithmetic import (
    Add,
    AddOrSubtract,
    AllEqual,
    ControlledAdd,
    Format,
    LessThan,
    Lookup,
    Select,
    SwapIf,
)
from bloqs.arithmetic.words.normalize import Normalize
from tests.harness import WIDE, assert_counts_agree, cases, gate_counts, run

WIDTHS = [1, 2, 3, 4, *WIDE]
PAIRS = [(a, b) for b in range(1, 6) for a in range(1, b + 1)]
PAIRS += [(w, w) for w in WIDE] + [(w // 2, w) for w in WIDE]


@pytest.mark.parametrize(("a_bits", "b_bits"), PAIRS)
def test_adders(a_bits, b_bits):
    for given, got in run(Add(a_bits, b_bits)):
        assert got == given | {"b": (given["b"] + given["a"]) % 2**b_bits}
    for given, got in run(ControlledAdd(a_bits, b_bits)):
        assert got == given | {"b": (given["b"] + given["ctrl"] * given["a"]) % 2**b_bits}
    for signed in (False, True):
        for given, got in run(AddOrSubtract(a_bits, b_bits, signed)):
            a = given["a"] - (2**a_bits if signed and given["a"] >> (a_bits - 1) else 0)
            assert got == given | {"b": (given["b"] + (-1) ** given["subtract"] * a) % 2**b_bits}


@pytest.mark.parametrize("bits", [2, 5, 32])
def test_adder_matches_qualtrans(bits):
    theirs = qualtran_arithmetic.Add(QUInt(bits))
    assert Add(bits).summary.tally.toffoli == get_cost_value(theirs, QECGatesCost()).and_bloq
    gates = theirs.decompose_bloq()
    for given, got in run(Add(bits))[::7]:
        assert gates.call_classically(**given) == (got["a"], got["b"])


@pytest.mark.parametrize("bits", WIDTHS)
def test_comparisons(bits):
    columns = cases(LessThan(bits))
    columns = {
        name: values + columns["a" if name == "b" else name] for name, values in columns.items()
    }
    for given, got in run(LessThan(bits), columns):
        assert got == given | {"target": given["target"] ^ (given["a"] < given["b"])}
    for bit in (False, True):
        for given, got in run(AllEqual(bits, bit)):
            assert got == given | {"target": given["target"] ^ (given["x"] == bit * (2**bits - 1))}


@pytest.mark.parametrize("bits", WIDTHS)
def test_select_and_swap(bits):
    for given, got in run(Select(bits)):
        assert got == given | {"out": given["b"] if given["choice"] else given["a"]}
    for given, got in run(SwapIf(bits)):
        assert got == (given | {"a": given["b"], "b": given["a"]} if given["choice"] else given)


@pytest.mark.parametrize("bits", [1, 3, *WIDE])
@pytest.mark.parametrize("length", [1, 2, 3, 5, 8, 37])
def test_lookup(length, bits):
    rng = random.Random(length)
    lookup = Lookup([rng.getrandbits(bits) for _ in range(length)], bits)
    addresses = range(1 << lookup.address_bits)
    columns = {"target": [rng.getrandbits(bits) for _ in addresses]}
    if length > 1:
        columns["address"] = list(addresses)
    for entry, (given, got) in zip(lookup.entries, run(lookup, columns), strict=False):
        assert got == given | {"target": given["target"] ^ entry}


@pytest.mark.parametrize(
    ("bits", "max_shift", "keep"), [(2, 1, 2), (9, 8, 9), (11, 5, 3), (300, 191, 90)]
)
def test_normalize(bits, max_shift, keep):
    for given, got in run(Normalize(bits, max_shift, keep)):
        zeros = bits - given["x"].bit_length()
        if zeros <= max_shift:
            assert got["out"] == zeros
            assert got["x"] >> (bits - keep) == given["x"] << zeros >> (bits - keep)


KERNELS = [
    Add,
    ControlledAdd,
    AddOrSubtract,
    LessThan,
    AllEqual,
    Select,
    SwapIf,
    lambda w: Add(w, w + 3),
    lambda w: AddOrSubtract(w, 2 * w + 1, signed=True),
    lambda w: Lookup([1, 0, 1, 1, 1], w),
    lambda w: Lookup([1], w),
    lambda w: Lookup([0, 1], w),
]


@pytest.mark.parametrize("kernel", KERNELS)
def test_formulas_match_the_gates(kernel):
    w = sympy.Symbol("w", positive=True, integer=True)
    for adjoint in (lambda bloq: bloq, lambda bloq: bloq.adjoint()):
        formula = get_cost_value(adjoint(kernel(w)), QECGatesCost()).asdict()
        for bits in (1, 2, 3, 9, 1031):
            numbers = {name: sympy.sympify(value).subs(w, bits) for name, value in formula.items()}
            concrete = gate_counts(adjoint(kernel(bits)).summary.tally).asdict()
            assert {name: value for name, value in numbers.items() if value} == concrete
    for bits in (1, 2, 5):
        assert_counts_agree(kernel(bits))


def test_format_round_trip():
    form = Format(4, 2, signed=True)
    assert [form.value(raw) * 4 for raw in (0, 7, 8, 15)] == [0, 7, -8, -1]
    assert all(form.raw(form.value(raw)) == raw for raw in range(16))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Add(0), "a_bits = 0 is too small"),
        (lambda: Add(5, 3), "a_bits = 5 exceeds b_bits = 3"),
        (lambda: LessThan(2.5), "bits must be an integer, not 2.5"),
        (lambda: Lookup([4], 2), "wider than bits = 2"),
        (lambda: Lookup([], 2), "at least one entry"),
        (lambda: Add(3).act(a=[8], b=[0]), "8 does not fit a register of 3 qubits"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
