"""Generators under `max_qubits`, through everything that takes a bloq."""

import pickle
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
import qiskit.qasm3
from qiskit import QuantumCircuit
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

from bloqs.arithmetic import AddInto, Format, compile_function
from bloqs.compiler.planner import within_qubits
from bloqs.engine.classical import run_gates
from prfs_qualtran import Instance, circuit_gen, draw, estimate, export, keygen, simulate, verify
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS
from tests.bloqs.compiler.budgets import least
from tests.harness import assert_counts_agree, cases, gate_counts

SMALL = {"n": 2, "m": 1, "lam": 12, "construction": "polar"}


def budgets(circuit):
    usual = circuit.summary.qubits
    return sorted({least(circuit), usual, 2 * usual})


@cache
def key_of(seed=1, **fields):
    return keygen(**SMALL | fields, seed=seed)


INSTANCES = [
    *(
        {"construction": name, "n": 1, "m": 0, "lam": 2}
        for name in CONSTRUCTIONS
        if name != "polar"
    ),
    *({"prf": name} for name, entry in PRFS.items() if not entry.is_black_box),
]


@pytest.mark.parametrize("fields", INSTANCES, ids=lambda fields: next(iter(fields.values())))
def test_every_construction_and_prf_verifies(fields):
    key = key_of(**fields)
    costs = [estimate(circuit_gen(key))]
    for budget in budgets(circuit_gen(key)):
        bloq = circuit_gen(key, max_qubits=budget)
        report = verify(bloq, seed=0)
        assert report.ok, report.faults
        assert report.gates == bloq.summary.tally.gates
        costs.append(cost := estimate(bloq))
        assert cost.qubits <= budget
        assert get_cost_value(bloq, QECGatesCost()) == gate_counts(bloq.summary.tally)
        assert get_cost_value(bloq, QubitCount()) == cost.qubits
        assert sum(stage.toffoli for stage in cost.stages.values()) == cost.toffoli
        assert cost.stages.keys() == costs[0].stages.keys()
        assert cost.t_count - 4 * cost.toffoli == costs[0].t_count - 4 * costs[0].toffoli
    assert all(a.toffoli >= b.toffoli for a, b in pairwise(costs[1:]))
    assert costs[-1].toffoli < costs[0].toffoli or not costs[0].toffoli


def test_more_qubits_never_cost_more():
    whole = circuit_gen(Instance(**SMALL | {"prf": "oracle", "lam": 40}))
    low, usual = least(whole), whole.summary.qubits
    steps = [*range(low, usual + 9, 7), *range(usual + 9, 8 * usual, usual // 2)]
    costs = [within_qubits(whole, budget).summary.tally.toffoli for budget in steps]
    assert costs == sorted(costs, reverse=True)
    assert len(set(costs)) > 8


def test_the_leaves_agree_with_both_counts():
    whole = circuit_gen(key_of(prf="table", n=1, m=0, lam=8))
    for budget in budgets(whole):
        assert_counts_agree(within_qubits(whole, budget))


@pytest.mark.parametrize("prf", ["chacha20", "aes256", "table"])
def test_no_count_or_picture_depends_on_the_key(prf):
    first, second = (circuit_gen(key_of(seed, prf=prf)) for seed in (1, 2))
    assert least(first) == least(second)
    for budget in (least(first), 3 * first.summary.qubits):
        a, b = (within_qubits(whole, budget) for whole in (first, second))
        assert (a.summary.tally.toffoli, a.summary.qubits) == (
            b.summary.tally.toffoli,
            b.summary.qubits,
        )
        for options in ({"kind": "calls"}, {"stage": "f", "depth": 3}):
            assert draw(a, **options)._repr_svg_() == draw(b, **options)._repr_svg_()


def test_adjoint_control_and_pickle():
    whole = circuit_gen(key_of())
    for budget in (least(whole), 3 * whole.summary.qubits):
        bloq = pickle.loads(pickle.dumps(within_qubits(whole, budget)))
        assert (bloq.n, bloq.lam, bloq.max_qubits) == (2, 12, budget)
        assert bloq.error_budget == whole.error_budget
        for form in (lambda b: b.adjoint(), lambda b: b.controlled()):
            size = 1 << sum(register.total_bits() for register in form(whole).signature)
            start = np.exp(1j * np.arange(size)) / np.sqrt(size)
            found, expected = (
                simulate(form(b), engine="gates", initial_state=start) for b in (bloq, whole)
            )
            np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_compiled_function_trades_both_ways():
    function = compile_function("exp(-x*y)", inputs=dict.fromkeys("xy", Format(10, 9)), error=1e-4)
    added = AddInto(function, Format(20, 18))
    columns, usual = cases(added), added.summary.tally.toffoli
    narrow, wide = within_qubits(added, least(added)), within_qubits(added, 10**6)
    assert narrow.summary.qubits < added.summary.qubits
    assert wide.summary.tally.toffoli < 0.65 * usual
    for form in (narrow, wide):
        assert run_gates(form, **columns) == run_gates(added, **columns)
        assert form.error_bound == added.error_bound


def qiskit_depth(path):
    """Its feedback gates count by their qubits alone, as the definition says."""
    loaded = qiskit.qasm3.loads(path.read_text())
    flat = QuantumCircuit(loaded.qubits)
    for item in loaded.data:
        if item.name == "if_else":
            (inner,) = item.operation.blocks[0].data
            flat.append(inner.operation, item.qubits)
        elif item.name != "measure":
            flat.append(item)
    return flat.depth(lambda item: item.name in ("ccx", "cswap"))


def test_the_depth_is_that_of_the_export(tmp_path):
    whole = circuit_gen(key_of(prf="table", n=1, m=0, lam=2))
    for index, bloq in enumerate([whole, within_qubits(whole, 10**4)]):
        export(bloq, tmp_path / f"{index}.qasm")
        cost = estimate(bloq, schedule=True)
        assert cost.toffoli_depth == qiskit_depth(tmp_path / f"{index}.qasm") < cost.toffoli
