import pytest
from attrs import frozen
from qualtran import Bloq, QUInt, Signature
from qualtran.bloqs.arithmetic import Add as TheirAdd
from qualtran.bloqs.basic_gates import Toffoli

from bloqs.arithmetic import Add, Format, Typed
from bloqs.compiler import CCX, CX, Circuit, CircuitError, X, as_circuit, within_qubits
from bloqs.engine.classical import run_gates
from tests.bloqs.compiler.scripted import scripted
from tests.harness import assert_counts_agree


@frozen
class Wasteful(Circuit):
    """b += a, with 8 Toffolis that do nothing. Its inverse has the registers in another order."""

    input_formats = {"a": Format(4)}  # noqa: RUF012

    def inputs(self):
        return {"a": 4, "b": 4}

    def define(self, c, a, b):
        c.each(CCX, *([wire] * 8 for wire in b[:3]))
        c.call(Add(4), a=a, b=b)

    def adjoint(self):
        return Thrifty()


@frozen
class Thrifty(Circuit):
    def inputs(self):
        return {"b": 4, "a": 4}

    def define(self, c, b, a):
        c.call(Add(4).adjoint(), a=a, b=b)

    def adjoint(self):
        return Wasteful()


def toffoli(circuit):
    return circuit.summary.tally.toffoli


def around(callee):
    return scripted(8)(lambda c, q: c.call(callee, a=q[:4], b=q[4:]) and None)


@pytest.mark.parametrize(
    "wrap", [lambda bloq: bloq, Typed, lambda bloq: within_qubits(bloq, 11)], ids=range(3)
)
def test_counts_gates_and_decomposition_take_the_declared_inverse(wrap):
    outer = around(around_twice := wrap(Wasteful()))
    assert (toffoli(outer), toffoli(outer.adjoint()), toffoli(around_twice.adjoint())) == (11, 3, 3)
    assert_counts_agree(outer)
    assert run_gates(outer.adjoint(), q=[0x93]) == {"q": [0x63]}


def test_a_pair_is_undone_by_it():
    @scripted(9)
    def pair(c, q):
        with c.within(lambda: c.call(Wasteful(), a=q[:4], b=q[4:8])):
            c.gate(CX, q[7], q[8])

    assert toffoli(pair) == toffoli(pair.adjoint()) == toffoli(within_qubits(pair, 99)) == 14
    assert_counts_agree(pair)
    assert run_gates(pair, q=[0x53]) == {"q": [0x153]}


def test_a_control_takes_it_too():
    undo = around(Wasteful()).controlled().adjoint()
    assert toffoli(undo) == toffoli(Add(4).controlled())
    assert toffoli(Wasteful().controlled().controlled().adjoint()) == toffoli(undo) + 1
    assert_counts_agree(undo)
    assert run_gates(undo, ctrl=[0, 1], q=[0x93, 0x93])["q"] == [0x93, 0x63]


def test_an_inverse_may_call_the_bloq_that_it_undoes():
    @frozen
    class Adder(Wasteful):
        def adjoint(self):
            return Subtracter()

    @frozen
    class Subtracter(Thrifty):
        def define(self, c, b, a):
            with c.within(lambda: c.each(X, b)):
                c.call(Adder(), a=a, b=b)

    assert run_gates(around(Adder()).adjoint(), q=[0x93]) == {"q": [0x63]}


def test_a_qualtran_bloqs_own_adjoint_is_honoured():
    @frozen
    class Theirs(Bloq):
        signature = Signature.build_from_dtypes(a=QUInt(4), b=QUInt(4))

        def build_composite_bloq(self, bb, a, b):
            bits = bb.split(b)
            for _ in range(2):
                bits[:2], bits[2] = bb.add(Toffoli(), ctrl=bits[:2], target=bits[2])
            return bb.add_d(TheirAdd(QUInt(4)), a=a, b=bb.join(bits, QUInt(4)))

        def adjoint(self):
            return Thrifty()

    outer = around(as_circuit(Theirs()))
    assert (toffoli(outer), toffoli(outer.adjoint())) == (5, 3)


@pytest.mark.parametrize(
    ("undo", "cause"),
    [(Add(3), "they differ in the register a"), (TheirAdd(QUInt(4)), "wrap it in as_circuit")],
)
def test_an_adjoint_that_does_not_fit_is_refused_only_when_it_is_needed(undo, cause):
    @frozen
    class Odd(Wasteful):
        def adjoint(self):
            return undo

    assert toffoli(around(Odd())) == 11
    with pytest.raises(CircuitError, match=cause):
        toffoli(around(Odd()).adjoint())
