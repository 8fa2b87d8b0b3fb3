"""Every public bloq, its adjoint and its controlled forms, in Cirq's and Qualtran's protocols."""

import pickle
import random
from fractions import Fraction
from functools import cache

import cirq
import numpy as np
import pytest
from attrs import frozen
from qualtran import CtrlSpec, QUInt, Side
from qualtran import testing as qualtran_testing
from qualtran.bloqs.arithmetic import AddK
from qualtran.bloqs.basic_gates import Power
from qualtran.resource_counting import QECGatesCost, QubitCount, generalizers, get_cost_value

from bloqs import arithmetic, compiler, oracles, protocols, samplers, stages
from bloqs.arithmetic import Format
from bloqs.compiler.cirq_gate import holds_outcomes
from bloqs.compiler.dense import run_columns
from bloqs.compiler.planner import within_qubits
from bloqs.engine.classical import run_gates
from prfs_qualtran import circuit_gen, keygen
from tests.harness import KNOWN_KEY, gate_counts

PACKAGES = (arithmetic, oracles, protocols, samplers, stages)
# A way to read a register, the oracle whose calls are only counted, and the schemes.
NO_GATES = {"Format", "BlackBox", "BitEncryption", "Mac", "Money", "PublicKeyEncryption"}


@frozen
class OwnCircuit(compiler.Circuit):
    def inputs(self):
        return {"ctrl": 1, "q": 2}

    def define(self, c, ctrl, q):
        c.gate(compiler.H, q[0])
        c.gate(compiler.CCX, *ctrl, *q)
        c.gate(compiler.phase(Fraction(1, 16)), q[1])


def stage(kind, n=1, m=1, lam=2, **options):
    return kind(n=n, m=m, lam=lam, oracle=oracles.KeyedTable(KNOWN_KEY, n + m + 1), **options)


def call(kind):
    return oracles.OracleCall(kind(KNOWN_KEY, 2), 2)


def compiled(expression, **inputs):
    return arithmetic.compile_function(expression, inputs=inputs, error=Fraction(1, 8))


def within_fewer_qubits():
    key = keygen(n=2, lam=4, construction="polar", prf="table", seed=1)
    return circuit_gen(key, max_qubits=circuit_gen(key).summary.qubits - 1)


# Each is given the object of its name.
EXAMPLES = {
    "Add": lambda kind: kind(2, 3),
    "AddInto": lambda kind: kind(compiled("x**2", x=Format(3, 3)), Format(3, 3)),
    "AddOrSubtract": lambda kind: kind(1, 2, signed=True),
    "AllEqual": lambda kind: kind(3),
    "ArcCos": lambda kind: kind(3, 3),
    "ControlledAdd": lambda kind: kind(2),
    "Divide": lambda kind: kind(2, 2),
    "LessThan": lambda kind: kind(2),
    "Log": lambda kind: kind(3, 1, 3),
    "Lookup": lambda kind: kind([3, 0, 1, 2], 2),
    "Multiply": lambda kind: kind(3),
    "Select": lambda kind: kind(2),
    "SinCos": lambda kind: kind(3, 3),
    "Square": lambda kind: kind(3),
    "SquareRoot": lambda kind: kind(4),
    "SwapIf": lambda kind: kind(2),
    "Typed": lambda kind: kind(compiled("-x", x=Format(4, 2, True))),
    "XorInto": lambda kind: kind(arithmetic.Square(2)),
    "compile_function": lambda kind: compiled("c*t", c=Format(2, 1), t=Format(3, 1, True)),
    **dict.fromkeys(["Aes256", "ChaCha8", "ChaCha12", "ChaCha20", "KeyedTable", "Shake256"], call),
    "CounterMode": lambda kind: oracles.OracleCall(kind(AddK(QUInt(3), 3), 2, counter_bits=1), 4),
    "OracleCall": lambda kind: kind(oracles.KeyedTable(KNOWN_KEY, 1), 3),
    "OracleCallWithInput": lambda kind: kind(oracles.KeyedTable(KNOWN_KEY, 2), 1, 2),
    "Table": lambda kind: oracles.OracleCall(kind([b"\x80", b"\x40"]), 2),
    "AngleSampler": lambda kind: kind(1, 1, 1),
    "BetaSample": lambda kind: kind(1, 1),
    "GammaTrial": lambda kind: kind(1, 1),
    "GaussianPair": lambda kind: kind(1),
    "PolarAngle": lambda kind: kind(3, 3, Fraction(1, 4)),
    "RoundedBeta": lambda kind: kind(1, 1, 1),
    "SampleToAngle": lambda kind: kind(2, 6),
    "BetaAngle": lambda kind: stage(kind, m=0, lam=1, t=0),
    "BinaryPhaseState": stage,
    "KacState": lambda kind: stage(kind, m=0, lam=1, precompute=True),
    "PostSelectedState": lambda kind: kind(prs=stage(stages.RandomPhaseState, n=2, m=0), m=1, x=1),
    "RejectionState": lambda kind: stage(kind, m=0, precompute=True),
    "PhaseGates": lambda kind: kind(4),
    "PolarState": lambda kind: stage(kind, n=2, m=0),
    "RandomAmplitudes": lambda kind: stage(kind, m=0, lam=1),
    "RandomPhaseState": lambda kind: stage(kind, n=2),
    "RandomPhases": lambda kind: stage(kind, lam=4),
    "RandomState": lambda kind: stage(kind, m=0, lam=1),
    "RotationLadder": lambda kind: kind(3),
    "TreeState": lambda kind: stage(kind, n=2, angles=[None, arithmetic.Square(3)]),
    "compile_phase": lambda make: make("exp(x)", inputs={"x": Format(4, 2)}, error=1e-3),
    "compile_rotation": lambda make: make("x/3", inputs={"x": Format(2)}, error=0.1),
    "compile_state": lambda make: make(
        "x", inputs={"x": Format(2)}, domain={"x": (1, 3)}, error=0.1
    ),
    "share_gradient": lambda share: share(Power(example("compile_phase"), 2)),
    "SwapTest": lambda kind: kind(2),
    "Verify": lambda kind: kind(stage(stages.RandomPhaseState, n=2)),
}
# What users can build beyond one example of each name.
VARIANTS = {
    "in place": lambda: arithmetic.SquareRoot(4, in_place=True),
    "precomputed": lambda: stage(stages.RandomState, m=0, lam=1, precompute=True),
    "own circuit": OwnCircuit,
    "polynomial": lambda: compiled("exp(-x)", x=Format(5, 3)),
    "max_qubits": within_fewer_qubits,
    "budgeted function": lambda: within_qubits(arithmetic.Log(6, 1, 6), 10**4),
}
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
NAMES = [*(name for name in PUBLIC if name not in NO_GATES), *VARIANTS]
MIXED = CtrlSpec((QUInt(2), QUInt(1)), (np.array(1), np.array([0, 1])))
# The form; whether it is inverted; and its control registers' values where it acts and where not.
FORMS = [
    (lambda bloq: bloq, False, [], None),
    (lambda bloq: bloq.adjoint(), True, [], None),
    (lambda bloq: bloq.controlled(), False, [1], [0]),
    (lambda bloq: bloq.adjoint().controlled(CtrlSpec(cvs=0)).controlled(), True, [1, 0], [1, 1]),
    (lambda bloq: bloq.controlled(MIXED), False, [1, np.array([0, 1])], [2, np.array([0, 1])]),
]
COSTS = {}


@cache
def example(name):
    if name in VARIANTS:
        return VARIANTS[name]()
    assert name in EXAMPLES, f"the public name {name} needs an entry in EXAMPLES"
    return EXAMPLES[name](PUBLIC[name])


def check_structure(form):
    qualtran_testing.assert_valid_bloq_decomposition(form)
    ignored = [generalizers.ignore_split_join, generalizers.ignore_alloc_free]
    qualtran_testing.assert_equivalent_bloq_counts(form, ignored)
    cost = get_cost_value(form, QECGatesCost(), costs_cache=COSTS)
    assert cost == gate_counts(form.summary.tally)
    assert get_cost_value(form, QubitCount()) == form.summary.qubits
    assert pickle.loads(pickle.dumps(form)) == form == form.adjoint().adjoint()
    manager = cirq.SimpleQubitManager()
    registers = {
        r.name: np.reshape(manager.qalloc(r.total_bits()), (*r.shape, r.bitsize))
        for r in form.signature.lefts()
    }
    circuit = form.as_composite_bloq().to_cirq_circuit(qubit_manager=manager, cirq_quregs=registers)
    assert circuit.to_text_diagram()
    # One that holds outcomes decomposes to all its gates at once.
    if not (holds_outcomes(form) and form.summary.tally.gates > 20_000):
        assert cirq.decompose_once(*circuit.all_operations())


def check_classical_action(bloq, form, inverted, on, off):
    """By Qualtran's simulator, on the form and on its decomposition, against the plain gates."""
    rng = random.Random(1)
    given = {p.name: [rng.getrandbits(p.width)] for p in bloq.ports if p.side & Side.LEFT}
    before, after = (typed(bloq, values) for values in (given, run_gates(bloq, **given)))
    idle = before | {name: 0 for name in after if name not in before}
    cases = [(on, before, after)]
    # Where the control is off, a consumed register moves into a created one.
    if off and before.keys() <= after.keys():
        cases.append((off, before, idle))
    for controls, start, end in cases:
        start, end = (end, start) if inverted else (start, end)
        values = dict(zip((register.name for register in form.signature), controls, strict=False))
        for version in (form, form.decompose_bloq()):
            found = version.call_classically(**values, **start)
            names = [register.name for register in form.signature.rights()]
            np.testing.assert_equal(dict(zip(names, found, strict=True)), values | end)


def typed(bloq, columns):
    return {
        r.name: r.dtype.from_bits([int(bit) for bit in f"{columns[r.name][0]:0{r.bitsize}b}"])
        for r in bloq.signature
        if r.name in columns
    }


def check_unitary(unitary, form, inverted, on):
    """On Cirq's stock simulator, and by the form's own gates, against the plain gates."""
    registers = zip(form.signature, on, strict=False)
    bits = [bit for r, values in registers for v in np.ravel(values) for bit in r.dtype.to_bits(v)]
    qubits = cirq.LineQubit.range(form.signature.n_qubits())
    start = cirq.testing.random_superposition(1 << len(qubits), random_state=1)
    expected = start.reshape(1 << len(bits), -1).copy()
    active = cirq.big_endian_bits_to_int(bits)
    expected[active] = (unitary.conj().T if inverted else unitary) @ expected[active]
    operation = form.on(*qubits)
    found = cirq.Circuit(operation).final_state_vector(initial_state=start)
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-9)
    np.testing.assert_allclose(run_columns(form, start[:, None]).ravel(), found, atol=1e-9)
    assert cirq.has_unitary(operation)
    assert cirq.inverse(operation) == form.adjoint().on(*qubits)


@pytest.mark.parametrize("name", NAMES)
def test_each_form(name):
    bloq = example(name)
    is_quantum = any(map(bloq.summary.tally.__getattribute__, ("hadamards", "rotations")))
    is_unitary = bloq.signature.thru_registers_only and bloq.signature.n_qubits() <= 6
    assert is_unitary or not is_quantum
    if is_unitary:
        unitary = run_columns(bloq, np.eye(1 << bloq.signature.n_qubits()))
        np.testing.assert_allclose(bloq.tensor_contract(), unitary, atol=1e-9)
    for make, inverted, on, off in FORMS:
        check_structure(form := make(bloq))
        if is_unitary:
            check_unitary(unitary, form, inverted, on)
        if not is_quantum:
            check_classical_action(bloq, form, inverted, on, off)
    in_turn, at_once = bloq.controlled().controlled(), bloq.controlled(CtrlSpec(cvs=[1, 1]))
    assert in_turn.summary.tally.toffoli == at_once.summary.tally.toffoli


def test_no_example_is_left_over():
    assert EXAMPLES.keys() | NO_GATES <= PUBLIC.keys()
