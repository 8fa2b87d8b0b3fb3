"""Each of the library's records passes the verifier, and does what its ports declare."""

import random

import cirq
import numpy as np
import pytest
from qualtran import Side
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs import arithmetic
from bloqs.arithmetic import AddInto, Format, compile_function
from bloqs.compiler import Circuit, as_circuit, within_qubits
from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.engine.branches import Branches
from bloqs.engine.classical import run_gates
from bloqs.engine.gates import FACTS, GATES, Kind
from bloqs.engine.record import Action, Role
from bloqs.engine.verifier import verified
from prfs_qualtran import circuit_gen, keygen
from prfs_qualtran.catalogue import CONSTRUCTIONS, runnable_prfs
from tests.bloqs.compiler.budgets import least
from tests.bloqs.compiler.scripted import matrix, scripted
from tests.harness import gate_counts


def generator(construction="random-phase", prf="chacha8", m=1, lam=8, **options):
    key = keygen(n=2, m=m, lam=lam, construction=construction, prf=prf, seed=1)
    return circuit_gen(key, **options)


def formula():
    inputs = dict.fromkeys("xy", Format(6, 4, True))
    text = "Max(Abs(x), y)/(3 + y) + sqrt(x*x + y*y) + log(3 + x*y/4) + sin(7*x)"
    return compile_function(text, inputs=inputs, error=2**-8)


WHOLES = {
    **{name: lambda name=name: generator(name) for name in CONSTRUCTIONS},
    **{prf: lambda prf=prf: generator(prf=prf) for prf in runnable_prfs()},
    "printed": lambda: generator("paper", lam=1, as_printed=True),
    "cascade": lambda: generator("polar", m=100),
    "tables": lambda: generator("polar", m=6, precompute=True, max_qubits=5000),
    "narrow": lambda: within_qubits(whole := generator("polar"), least(whole)),
    "wide": lambda: generator("polar", max_qubits=10**5),
    "controlled": lambda: generator("polar").controlled(),
    "formula": formula,
    "sum": lambda: AddInto(formula(), Format(12, 8)),
    "dedicated": lambda: arithmetic.XorInto(arithmetic.ArcCos(80, 80)),
    "waves": lambda: arithmetic.SinCos(8, 8),
}


def parts_of(whole):
    """Two of each class, and of each way to rewrite it."""
    found = {}

    def note(callee):
        if isinstance(callee, Circuit):
            inner, inverted, controls = unwrap(callee)
            kind = type(callee.undoes or callee), type(inner), inverted, controls
            found.setdefault(kind, []).append(callee)

    census(whole, note)
    return [part for parts in found.values() for part in dict.fromkeys([parts[0], parts[-1]])]


def check_roles(part):
    rng = random.Random(0)
    entering = [port for port in part.ports if port.side & Side.LEFT]
    before = {port.name: [rng.getrandbits(port.width) for _ in range(8)] for port in entering}
    after = run_gates(part, **before)
    for port in entering:
        if port.role is Role.KEPT:
            assert after[port.name] == before[port.name], (part, port)
        elif port.role is Role.XORED:
            from_zero = run_gates(part, **before | {port.name: [0] * 8})
            assert after == from_zero | {port.name: after[port.name]}, (part, port)
            xored = [a ^ b for a, b in zip(before[port.name], from_zero[port.name], strict=True)]
            assert after[port.name] == xored, (part, port)


def check_kept_in_superposition(part):
    rng, width = random.Random(0), part.summary.entering
    branches = Branches(width, [1] * 4, labels=range(4))
    branches.states.set_integers(range(width), starts := [rng.getrandbits(width) for _ in range(4)])
    branches.run(part, range(width))
    ends, low = branches.states.integers(range(width)), 0
    for port in part.ports:
        mask, low = (1 << port.width) - 1 << low, low + port.width
        if port.role is Role.KEPT:
            assert all(
                not (e ^ starts[k]) & mask for e, k in zip(ends, branches.labels, strict=True)
            )


@pytest.mark.parametrize("name", WHOLES)
def test_records_are_well_formed_and_declarations_hold(name):
    for part in parts_of(WHOLES[name]()):
        record, summary = verified(part.record(), part), part.summary
        assert [port[:3] for port in record.ports] == [port[:3] for port in summary.ports]
        sides = {port.side for port in part.ports}
        entering = [port for port in part.ports if port.side is Side.LEFT]
        # What an inverse or a cell consumes must have been made for it, and cannot be random.
        is_inverse = unwrap(part)[1] or part.is_cell or any(p.role is Role.JUNK for p in entering)
        if Side.LEFT in sides and is_inverse:
            continue
        if summary.action is Action.CLASSICAL and summary.tally.gates < 10**6:
            check_roles(part)
        elif sides == {Side.THRU} and summary.tally.gates < 10**6:
            check_kept_in_superposition(part)


@pytest.mark.parametrize("kind", FACTS, ids=lambda kind: kind.name)
def test_a_gates_row_of_facts(kind):
    gate, facts = GATES[kind], FACTS[kind]
    assert get_cost_value(facts.leaf, QECGatesCost()) == gate_counts(facts.tally)
    assert [p.side for p in as_circuit(facts.leaf).ports] == [side for side, _ in facts.wires]
    if facts.inverse is not None:
        assert [p.flipped() for p in gate.ports] == list(gate.adjoint().ports)
    if any(side is not Side.THRU or role is Role.OUTCOMES for side, role in facts.wires):
        return
    width = len(facts.wires)
    unitary = facts.leaf.tensor_contract()
    if kind not in (Kind.H_OPEN, Kind.H_CLOSE):
        assert np.allclose(matrix(scripted(width)(lambda c, q: c.gate(gate, *q[::-1]))), unitary)
    assert np.allclose(gate.adjoint().as_bloq().tensor_contract() @ unitary, np.eye(1 << width))
    is_sparse, is_positive = np.count_nonzero(unitary) == len(unitary), (unitary.real >= 0).all()
    assert facts.action == (Action.ANY if not is_sparse else Action(int(not is_positive)))
    for place, (_, role) in enumerate(facts.wires):
        z, x = (
            cirq.kron(*(cirq.unitary(pauli if at == place else cirq.I) for at in range(width)))
            for pauli in (cirq.Z, cirq.X)
        )
        assert np.allclose(z @ unitary, unitary @ z) == (role is Role.KEPT)
        assert np.allclose(x @ unitary, unitary @ x) == (role is Role.XORED)
