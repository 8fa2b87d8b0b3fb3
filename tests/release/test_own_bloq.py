"""A bloq written from the manual of 0.2.0, with each method and gate of its builder."""

from fractions import Fraction

import cirq
import numpy as np
import pytest
from attrs import frozen
from qualtran import QFxp
from qualtran.bloqs.mcmt import MultiControlX

from bloqs import compiler
from bloqs.arithmetic import Add, Format, Square, Typed, XorInto
from bloqs.compiler import CCX, CSWAP, CX, Circuit, CircuitError, as_circuit, phase
from prfs_qualtran import estimate


@frozen
class Mixed(Circuit):
    """Creates a² + 5, with its lowest bit flipped where the two low bits of a are set."""

    input_formats = property(lambda self: {"a": Format(3, 1)})
    out_format = Format(6, 2)

    def inputs(self):
        return {"a": 3}

    def define(self, c, a):
        out, five = c.allocate(6), c.allocate(3)
        with c.within(lambda: c.call(Square(3), x=a)) as made:
            c.each(CX, made["out"], out)
        c.xor_constant(five, 5)
        c.call(Add(3, 6), a=five, b=out)
        c.xor_constant(five, 5)
        c.free(five)
        with c.within(lambda: c.logical_and(a[0], a[1])) as both:
            c.gate(CX, both, out[0])
        return {"out": out}


@frozen
class Applying(Circuit):
    width: int
    apply: object

    def inputs(self):
        return {"q": self.width}

    def define(self, c, q):
        self.apply(c, q[::-1])


def test_the_methods_do_what_the_table_said():
    for a in range(8):
        expected = (a * a + 5) % 64 ^ (a % 4 == 3)
        assert Mixed().call_classically(a=a) == (a, expected)
        assert Mixed().adjoint().call_classically(a=a, out=expected) == (a,)
        assert XorInto(Mixed()).call_classically(a=a, target=9) == (a, expected ^ 9)
    assert [register.dtype for register in Typed(Mixed()).signature] == [QFxp(3, 1), QFxp(6, 2)]
    assert estimate(Mixed()).toffoli == 2 * estimate(Square(3)).toffoli + 5 + 1


@pytest.mark.parametrize(
    ("gate", "theirs"),
    [
        *((getattr(compiler, name), getattr(cirq, name)) for name in ("X", "Z", "H", "S", "T")),
        (CX, cirq.CX),
        (compiler.CZ, cirq.CZ),
        (CCX, cirq.CCX),
        (CSWAP, cirq.CSWAP),
        (phase(Fraction(1, 3)), cirq.Z ** (2 / 3)),
    ],
    ids=str,
)
def test_a_gate_takes_its_controls_first_and_has_an_adjoint(gate, theirs):
    for ours, power in ((gate, 1), (gate.adjoint(), -1)):
        bloq = Applying(theirs.num_qubits(), lambda c, q, ours=ours: c.gate(ours, *q))
        assert np.allclose(bloq.tensor_contract(), cirq.unitary(theirs**power))


def test_a_shaped_register_of_a_qualtran_bloq_is_numbered():
    toffoli = as_circuit(MultiControlX(cvs=(1, 0)))
    bloq = Applying(
        3, lambda c, q: c.call(toffoli, controls_0=q[:1], controls_1=q[1:2], target=q[2:])
    )
    assert [bloq.call_classically(q=q)[0] for q in range(8)] == [0, 1, 2, 3, 5, 4, 6, 7]


def test_a_misused_wire_is_a_circuit_error():
    with pytest.raises(CircuitError):
        estimate(Applying(2, lambda c, q: c.gate(CX, q[0], q[0])))
