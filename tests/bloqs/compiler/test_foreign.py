import cirq
import numpy as np
import pytest
import sympy
from attrs import frozen
from qualtran import Bloq, BloqBuilder, QAny, QBit, QInt, QUInt, Register, Side, Signature
from qualtran.bloqs import arithmetic, basic_gates, mcmt
from qualtran.bloqs.data_loading import QROM
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs.arithmetic.words.leading import LeadingBits
from bloqs.compiler.circuit import with_control
from bloqs.compiler.foreign import Imported, NoCircuitError, Opaque, as_circuit
from bloqs.engine.classical import run_gates
from tests.bloqs.compiler.scripted import Scripted, assert_close, matrix
from tests.harness import cases, gate_counts, run

TABLE = [5, 0, 7, 2, 1, 6, 3, 3]
OWN_BLOQS = [
    (arithmetic.Add(QUInt(4)), lambda a, b: (a, (a + b) % 16)),
    (arithmetic.Add(QInt(3)), lambda a, b: (a, (a + b) % 8)),
    (arithmetic.Add(QUInt(70)), lambda a, b: (a, (a + b) % 2**70)),
    (arithmetic.Add(QUInt(3)).adjoint(), lambda a, b: (a, (b - a) % 8)),
    (arithmetic.Xor(QAny(3)), lambda x, y: (x, x ^ y)),
    (arithmetic.XorK(QUInt(5), 0b10110), lambda x: (x ^ 0b10110,)),
    (QROM.build_from_data(TABLE), lambda index, y: (index, y ^ TABLE[index])),
    (mcmt.And(0, 1), lambda a, b: (a, b, (1 - a) * b)),
    (mcmt.And(1, 0), lambda a, b: (a, b, a * (1 - b))),
    (basic_gates.Toffoli(), lambda a, b, t: (a, b, t ^ a & b)),
    (mcmt.MultiControlX((1, 0, 1)), lambda a, b, c, t: (a, b, c, t ^ ((a, b, c) == (1, 0, 1)))),
    (basic_gates.Swap(3), lambda x, y: (y, x)),
    (basic_gates.CSwap(3), lambda c, x, y: (c, y, x) if c else (c, x, y)),
]


def assert_acts_as(circuit, model):
    for given, result in run(circuit):
        assert tuple(result.values()) == model(*given.values())
    if all(port.side is Side.THRU for port in circuit.ports):
        for given, result in run(with_control(circuit)):
            ctrl, *values = given.values()
            assert tuple(result.values()) == (ctrl, *(model(*values) if ctrl else values))


def called_by_ours(circuit):
    def script(c, q):
        registers = {}
        for port in circuit.ports:
            registers[port.name], q = q[: port.width], q[port.width :]
        c.call(circuit, **registers)

    return Scripted(sum(port.width for port in circuit.ports), script)


@pytest.mark.parametrize(("bloq", "model"), OWN_BLOQS, ids=[str(bloq) for bloq, _ in OWN_BLOQS])
def test_qualtran_bloqs_run_by_their_gates(bloq, model):
    circuit = as_circuit(bloq)
    assert circuit.summary.tally.opaque_calls == 0
    assert_acts_as(circuit, model)
    theirs = get_cost_value(bloq, QECGatesCost())
    assert circuit.summary.tally.toffoli == theirs.and_bloq + theirs.toffoli + theirs.cswap


def test_our_decomposition_hands_over_signed_registers():
    outer = called_by_ours(as_circuit(arithmetic.Add(QInt(3))))
    assert outer.decompose_bloq().call_classically(q=0o36) == (0o16,)
    twice = called_by_ours(outer).adjoint()
    assert twice.decompose_bloq().call_classically(q=0o16) == (0o36,)


def test_composite_that_only_relabels_and_has_a_shape():
    bb = BloqBuilder()
    pair = bb.add_register(Register("pair", QUInt(3), shape=(2,)))
    top, middle, low = bb.split(pair[0])
    one = bb.add(basic_gates.OneState())
    one, low = bb.add(basic_gates.CNOT(), ctrl=one, target=low)
    bb.add(basic_gates.OneEffect(), q=one)
    turned = bb.join(np.array([middle, low, top]), QUInt(3))
    circuit = as_circuit(bb.finalize(pair=np.array([pair[1], turned])))
    assert [port.name for port in circuit.ports] == ["pair_0", "pair_1"]
    assert_acts_as(circuit, lambda a, b: (b, (a ^ 1) << 1 & 7 | a >> 2))


def test_composite_with_phases_equals_its_tensor():
    bb = BloqBuilder()
    a, b = bb.add_register("a", 1), bb.add_register("b", 1)
    a = bb.add(basic_gates.Hadamard(), q=a)
    a, b = bb.add(basic_gates.CNOT(), ctrl=a, target=b)
    for exponent in (0.3, -0.75, sympy.Rational(1, 3)):
        b = bb.add(basic_gates.Hadamard(), q=bb.add(basic_gates.ZPowGate(exponent), q=b))
    circuit = as_circuit(bb.finalize(a=a, b=bb.add(basic_gates.TGate().adjoint(), q=b)))
    p, q = cirq.LineQubit.range(2)
    turns = [(cirq.Z(q) ** exponent, cirq.H(q)) for exponent in (0.3, -0.75, 1 / 3)]
    expected = cirq.Circuit(cirq.H(p), cirq.CX(p, q), turns, cirq.T(q) ** -1).unitary()
    assert_close(matrix(circuit), expected)
    assert_close(matrix(circuit.adjoint()), expected.conj().T)


def test_symbolic_angle_can_stand_in_a_call_graph_but_not_run():
    gate = basic_gates.ZPowGate(sympy.Symbol("t"))
    assert as_circuit(gate).adjoint().as_bloq() == gate.adjoint()
    with pytest.raises(ValueError, match="symbolic angle"):
        matrix(as_circuit(gate))


@frozen
class Bare(Bloq):
    @property
    def signature(self):
        return Signature.build(x=3, y=3)


@frozen
class CountOnly(Bare):
    def build_call_graph(self, ssa):
        return {basic_gates.Toffoli(): 11, mcmt.And(): 2, mcmt.And().adjoint(): 2}


@frozen
class ActionOnly(Bare):
    def on_classical_vals(self, x, y):
        return {"x": x, "y": y ^ TABLE[x]}


@frozen
class Wrapper(Bare):
    inner: Bloq

    def build_composite_bloq(self, bb, x, y):
        return bb.add_d(self.inner, x=x, y=y)


@frozen
class WrapperWithAction(Wrapper, ActionOnly):
    pass


@frozen
class Reallocating(ActionOnly):
    """Gives `x` back on new qubits."""

    def build_composite_bloq(self, bb, x, y):
        x, y = bb.add(QROM.build_from_data(TABLE), selection=x, target0_=y)
        x, fresh = bb.add(basic_gates.Swap(3), x=x, y=bb.allocate(3))
        bb.free(x)
        return {"x": fresh, "y": y}


@pytest.mark.parametrize(
    ("bloq", "kind"),
    [
        (ActionOnly(), Opaque),
        (Wrapper(ActionOnly()), Imported),
        (WrapperWithAction(CountOnly()), Opaque),
        (Wrapper(WrapperWithAction(Wrapper(CountOnly()))), Imported),
        (Reallocating(), Opaque),
    ],
    ids=repr,
)
def test_classical_action_stands_in_for_missing_gates(bloq, kind):
    circuit = as_circuit(bloq)
    assert isinstance(circuit, kind)
    assert_acts_as(circuit, lambda x, y: (x, y ^ TABLE[x]))
    assert_close(matrix(circuit), np.eye(64)[[x ^ TABLE[x >> 3] for x in range(64)]])


@pytest.mark.parametrize("bloq", [CountOnly(), WrapperWithAction(CountOnly())], ids=repr)
def test_declared_costs_equal_qualtran(bloq):
    outer = called_by_ours(as_circuit(bloq))
    for form in (as_circuit(bloq), outer, outer.adjoint()):
        assert form.summary.tally.toffoli == 13
        assert get_cost_value(form, QECGatesCost()) == gate_counts(form.summary.tally)


def test_control_adds_to_every_declared_gate():
    # One more And for each Toffoli, each And and each un-And.
    assert with_control(as_circuit(CountOnly())).summary.tally.toffoli >= 13 + 11 + 2 + 2


@frozen
class PartlyCounted(Bare):
    def build_call_graph(self, ssa):
        return {CountOnly(): 2, Bare(): 1}


def test_gates_are_preferred_to_the_action():
    circuit = as_circuit(WrapperWithAction(arithmetic.Xor(QAny(3))))
    assert_acts_as(circuit, lambda x, y: (x, x ^ y))


@pytest.mark.parametrize(
    ("bloq", "toffolis"),
    [(Bare(), 0), (CountOnly(), 13), (Wrapper(CountOnly()), 13), (PartlyCounted(), 26)],
    ids=repr,
)
def test_bloq_with_no_action_is_counted_but_not_run(bloq, toffolis):
    outer = called_by_ours(as_circuit(bloq))
    for form in (outer, outer.adjoint()):
        assert (form.summary.tally.toffoli, form.summary.tally.opaque_calls) == (toffolis, 1)
        with pytest.raises(NoCircuitError, match="counted but not simulated"):
            run_gates(form, q=[0])


@frozen
class Shaped(Bloq):
    @property
    def signature(self):
        return Signature(
            [
                Register("bits", QBit(), shape=(2, 2)),
                Register("word", QInt(3)),
                Register("word_sum", QInt(5), side=Side.RIGHT),
            ]
        )

    def on_classical_vals(self, bits, word):
        return {"bits": bits.T, "word": word, "word_sum": word + int(bits.sum())}


def test_action_on_shapes_signs_and_created_registers():
    circuit = as_circuit(Shaped())
    given = cases(circuit)
    result = run_gates(circuit, **given)
    assert (result["bits_0_1"], result["bits_1_0"]) == (given["bits_1_0"], given["bits_0_1"])
    sums = [(sum(bits) + (word ^ 4) - 4) % 32 for *bits, word in zip(*given.values(), strict=True)]
    assert result["word_sum"] == sums


@frozen
class Adding(Bare):
    modulus: int

    def on_classical_vals(self, x, y):
        return {"x": x, "y": (x + y) % self.modulus}


class HalfSwap(Bloq):
    signature = Signature.build(a=1, b=1)


def test_what_cannot_be_run_faithfully_is_refused():
    with pytest.raises(NoCircuitError, match="counted but not simulated"):
        run_gates(as_circuit(Adding(8)).adjoint(), x=[1], y=[1])
    with pytest.raises(ValueError, match="returns 14, which does not fit register y"):
        run_gates(as_circuit(Adding(16)), x=[7], y=[7])
    with pytest.raises(NoCircuitError):
        matrix(as_circuit(HalfSwap()))
    with pytest.raises(ValueError, match=r"register a of .* has a symbolic size"):
        as_circuit(arithmetic.Add(QUInt(sympy.Symbol("n"))))
    with pytest.raises(TypeError, match="not int"):
        as_circuit(3)


def test_qualtrans_adjoint_of_a_decomposed_measurement_is_refused():
    decomposed = LeadingBits(4, 2, 2).decompose_bloq()
    with pytest.raises(ValueError, match="adjoint of a bloq before decomposing"):
        as_circuit(decomposed.adjoint())
