from collections import Counter
from fractions import Fraction

import pytest
import sympy
from attrs import frozen
from qualtran import DecomposeTypeError

from bloqs.arithmetic.words.add import Add
from bloqs.compiler import Builder, Circuit, CircuitError
from bloqs.compiler.census import calls_by_stage, census, rotation_gates
from bloqs.compiler.forms import XorInto
from bloqs.engine.classical import run_gates
from bloqs.engine.gates import AND, CCX, CX, UNAND, H, T, X, phase
from tests.bloqs.compiler.scripted import Scripted, scripted
from tests.harness import assert_counts_agree, run


@pytest.fixture(autouse=True)
def plain_builder(monkeypatch):
    """The project's own circuits get the builder that does not check each wire."""
    monkeypatch.setattr(Circuit, "builder_class", Builder)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (lambda c, q: c.each(CX, q[:1], q[1:]), r"columns of lengths \[1, 2\]"),
        (lambda c, q: c.call(Add(2), a=q[:1], b=q[1:]), "needs 2 wires in a, not 1"),
        (lambda c, q: c.call(Add(1), a=q[:1]), "needs 1 wires in b, not 0"),
        (lambda c, q: c.call(Add(1), a=q[:1], b=q[1:2], d=q[2:]), "has no register d"),
        (lambda c, q: c.allocate(2) and None, "2 work qubits were never freed"),
        (lambda c, q: c.gate(AND, *q), "created twice"),
        (lambda c, q: c.free(q[:1]), "given up twice"),
        (lambda c, q: c.free(c.reserve(2)), "given up twice"),
    ],
)
def test_misused_wires_are_refused_when_counted(script, message):
    with pytest.raises(CircuitError, match=f"^Scripted: .*{message}"):
        _ = Scripted(3, script).summary


@pytest.mark.parametrize(
    "script",
    [
        lambda c, q: c.gate(CX, q[0], q[0]),
        lambda c, q: c.gate(CCX, q[0], q[1], q[1]),
        lambda c, q: c.call(Add(2), a=q[:2], b=[q[0], q[2]]) and None,
    ],
)
def test_one_qubit_given_twice_is_refused_when_run(script):
    with pytest.raises(CircuitError, match=r"stands (twice|in two places)"):
        run_gates(Scripted(3, script), q=[0])


def test_symbolic_circuit_has_no_record():
    with pytest.raises(DecomposeTypeError, match="substitute numbers"):
        Add(sympy.Symbol("w")).record()


@scripted(3)
def ALL_THREE(c, q):
    return {"out": [c.logical_and(c.logical_and(q[0], q[1]), q[2])]}


def test_live_wires_become_junk():
    assert [(p.name, p.width) for p in ALL_THREE.ports] == [("q", 3), ("out", 1), ("junk", 1)]
    for given, result in run(ALL_THREE):
        assert result == given | {"out": given["q"] == 7, "junk": given["q"] & 3 == 3}


@pytest.mark.parametrize(("source", "ands"), [(ALL_THREE, 2), (XorInto(ALL_THREE), 4)])
def test_lend_takes_either_form_and_cleans_up(source, ands):
    @scripted(4)
    def borrower(c, q):
        with c.lend(source, q=q[:3]) as value:
            c.gate(CX, *value, q[3])

    for given, result in run(borrower):
        assert result["q"] == given["q"] ^ 8 * (given["q"] & 7 == 7)
    assert borrower.summary.tally.ands == borrower.summary.tally.measurements == ands
    assert_counts_agree(borrower)


def test_within_undoes_overlapping_gates_in_reverse():
    @scripted(5)
    def parity(c, q):
        with c.within(lambda: c.each(CX, q[:3], q[1:4])), c.constant(2, 0b10) as constant:
            c.gate(CCX, constant[1], q[3], q[4])

    for given, result in run(parity):
        assert result["q"] == given["q"] ^ (given["q"] & 15).bit_count() % 2 << 4
    assert parity.summary.qubits == 7


@frozen
class _Handover(Circuit):
    """Consumes a qubit before it creates one, so it never holds both."""

    def inputs(self):
        return {"a": 1, "b": 1, "old": 1}

    def consumed(self):
        return ("old",)

    def define(self, c, a, b, old):
        c.gate(UNAND, *a, *b, *old)
        c.gate(X, *a)
        return {"new": [c.logical_and(*a, *b)]}


def test_cell_that_frees_and_creates_reuses_its_qubit():
    @scripted(4)
    def handover(c, q):
        old, new = c.reserve(2), c.reserve(2)
        c.each(AND, q[:2], q[2:], old)
        c.each(_Handover(), q[:2], q[2:], old, new)
        return {"out": new}

    for given, result in run(handover):
        assert result["out"] == ~given["q"] & given["q"] >> 2
    assert handover.summary.qubits == 6
    assert_counts_agree(handover)


def test_run_longer_than_a_chunk():
    width = 40_001

    @scripted(width)
    def prefix_parities(c, q):
        c.each(CX, q[:-1], q[1:])

    ((_, result),) = run(prefix_parities, {"q": [1]})
    assert result["q"] == 2**width - 1


class _Turning(Scripted):
    stage = "rotations"


def test_census_multiplies_through_the_call_graph():
    def turn(c, q):
        c.each(phase(Fraction(1, 32)), q)
        c.gate(T, q[0])

    turning = _Turning(2, turn)

    @scripted(4)
    def root(c, q):
        c.gate(H, q[0])
        with c.within(lambda: c.call(turning, q=q[:2])):
            c.call(turning, q=q[2:])
            c.call(Add(2), a=q[:2], b=q[2:])

    forward, backward = phase(Fraction(1, 32)), phase(Fraction(-1, 32))
    assert rotation_gates(root) == {forward: 4, backward: 2}
    assert rotation_gates(root.adjoint()) == {forward: 2, backward: 4}
    assert census(root, lambda callee: isinstance(callee, Add)) == Counter({Add(2): 1})
    stages = calls_by_stage(root)
    assert stages["rotations"] == {turning: 2, turning.adjoint(): 1}
    assert stages[None] == {H: 1, AND: 1, UNAND: 1, CX: 3}
