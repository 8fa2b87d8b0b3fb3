import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator
from qualtran import BloqBuilder
from qualtran.bloqs.basic_gates import Rx, Ry, Rz

from prfs_qualtran import Instance, circuit_gen, estimate, export, trace_distance_bound

ERROR = Fraction(1, 2**12)


def in_a_row(*gates):
    builder = BloqBuilder()
    qubit = builder.add_register("q", 1)
    for gate in gates:
        qubit = builder.add(gate, q=qubit)
    return builder.finalize(q=qubit)


def test_each_rotation_is_priced_at_its_own_precision_unless_a_total_is_given():
    bloq = in_a_row(Rz(0.3, eps=2**-10), Rx(0.3, eps=2**-100), Ry(-0.3, eps=2**-10))
    for form in (bloq, bloq.adjoint()):
        cost = estimate(form)
        assert (cost.t_count, cost.rotation_precision_bits) == (3 * (10 + 100 + 10), 10)
    assert "ε = 2^-10 … 2^-100," in cost.assumptions
    shared = estimate(bloq, rotation_error=3 * 2**-20)
    assert (shared.t_count, shared.rotation_precision_bits) == (3 * 3 * 20, 20)
    assert estimate(Rz(1e-14, eps=2**-100)).t_count == 3 * 100


def test_a_rotation_beside_a_generator_changes_nothing_in_it():
    generator = circuit_gen(Instance(n=1, lam=12, construction="polar"))
    builder = BloqBuilder()
    state = builder.add(generator, state=builder.add_register("state", 1))
    both = builder.finalize(state=builder.add(Rz(0.3, eps=2**-10), q=state))
    assert estimate(both).t_count == estimate(generator).t_count + 30


@pytest.mark.parametrize(("error", "within"), [(None, 2**-8 + 2**-16), (2**-24, 2**-24)])
def test_an_export_has_the_words_of_the_estimate(tmp_path, error, within):
    bloq = in_a_row(Rz(0.3, eps=2**-8), Rx(0.3, eps=2**-16))
    options = {"synthesize": True, "rotation_error": error}
    export(bloq, tmp_path / "words.qasm", **options)
    circuit, t_count = qasm3.load(tmp_path / "words.qasm"), estimate(bloq, **options).t_count
    assert sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg")) == t_count
    made, wanted = Operator(circuit).data, bloq.tensor_contract()
    overlap = np.vdot(wanted, made)
    assert within / 64 < np.linalg.norm(made - wanted * overlap / abs(overlap), 2) <= within
    export(bloq, tmp_path / "counts.json", format="logical-counts", **options)
    assert json.loads((tmp_path / "counts.json").read_text())["tCount"] == t_count


@pytest.mark.parametrize(
    ("construction", "sharp", "usual"),
    [
        ("paper", False, 0),
        ("paper", True, 0.75 * 2**-10),
        ("polar", False, 2**-10),
        ("kac", False, 2**-12),
        ("random-phase", False, 2**-10),
    ],
)
@pytest.mark.parametrize("error", [2**-40, 2**-4])
def test_the_total_replaces_the_share_of_synthesis(construction, sharp, usual, error):
    sizes = {"n": 6 if construction == "random-phase" else 1, "lam": 10}
    bloq = circuit_gen(Instance(**sizes, construction=construction, prf="oracle"))
    cost = estimate(bloq, queries=3, sharp=sharp, rotation_error=error)
    plain = trace_distance_bound(construction, **sizes, queries=3, sharp=sharp)
    assert cost.trace_distance_bound == pytest.approx(plain + 3 * (error - usual), rel=1e-12)
    assert error / 2 < cost.rotations * 2**-cost.rotation_precision_bits <= error
    assert "in place of the usual share of synthesis" in str(cost)
    if construction == "paper":
        assert (
            cost.sharp_bound
            == estimate(bloq, queries=3, sharp=True, rotation_error=error).trace_distance_bound
        )
    if cost.error_budget:
        assert cost.error_budget["terms"]["rotation synthesis"] == error
        assert ("exceeds what λ allows" in str(cost)) == (error > usual)


def test_heralding_magnifies_it_and_no_rotation_means_no_change():
    bloq = circuit_gen(Instance(n=1, lam=12, construction="rejection", prf="oracle"))
    plain, cost = estimate(bloq), estimate(bloq, rotation_error=ERROR)
    before, after = (c.error_budget["terms"]["rotation synthesis"] for c in (plain, cost))
    assert after == pytest.approx(2 * ERROR / bloq.plan.least_amplitude)
    assert cost.trace_distance_bound == pytest.approx(2**-6 - before + after)
    signs = circuit_gen(Instance(n=4, lam=4, construction="binary-phase", prf="oracle"))
    assert estimate(signs, queries=2, rotation_error=ERROR).trace_distance_bound == 2 / 16


def test_an_advantage_is_met_with_the_rotation_error_or_refused(prfs):
    command = "estimate -n 1 --prf oracle --queries 4 --advantage 2^-6 --json --construction"
    plain, cost = (prfs(f"{command} kac {more}").json for more in ("", "--rotation-error 2^-9"))
    assert (plain["instance"]["lambda"], cost["instance"]["lambda"]) == (16, 18)
    assert (plain["rotation_error"], cost["rotation_error"]) == (None, 2**-9)
    assert cost["trace_distance_bound"] <= 2**-6
    assert "the rotations alone add" in prfs(f"{command} kac --rotation-error 2^-8").error
    assert "magnifies" in prfs(f"{command} rejection --rotation-error 2^-80").error


def test_the_export_says_what_became_of_it(prfs):
    command = "export -n 1 --lambda 3 --precompute --seed 1 --rotation-error 0.01 -o c.qasm"
    assert "changed nothing" in prfs(command).err
    assert "share an error of 0.01" in prfs(f"{command} --synthesize").err
    assert "p(" not in Path("c.qasm").read_text()


@pytest.mark.parametrize("error", [0, 1, -0.1, math.nan, Fraction(1, 2**1001), "0.1", True])
def test_a_bad_total_is_refused(error):
    with pytest.raises((TypeError, ValueError), match="rotation_error"):
        estimate(Rz(0.3), rotation_error=error)
