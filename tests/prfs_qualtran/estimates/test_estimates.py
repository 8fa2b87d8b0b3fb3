import math

import attrs
import numpy as np
import pytest
import sympy
from qualtran import CtrlSpec
from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs.arithmetic import Multiply
from bloqs.compiler.census import census
from bloqs.oracles import BlackBox
from bloqs.stages import RandomState
from prfs_qualtran import Instance, circuit_gen, estimate, keygen
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.estimates import Counts
from prfs_qualtran.estimates.parts import find_stage
from prfs_qualtran.subjects import examine

KEYED = ["chacha20", "shake256", "table"]


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_stages_add_up_to_qualtrans_count(construction):
    bloq = circuit_gen(Instance(n=4, m=1, lam=2, construction=construction))
    cost, theirs = estimate(bloq), get_cost_value(bloq, QECGatesCost())
    assert cost.toffoli == theirs.and_bloq + theirs.toffoli + theirs.cswap
    assert (cost.t_gates, cost.rotations) == (theirs.t, theirs.rotation)
    assert (cost.clifford, cost.measurements) == (theirs.clifford, theirs.measurement)
    assert cost.t_count == 4 * cost.toffoli + cost.t_gates + cost.rotation_t_count
    assert cost.t_count_exact == (cost.rotations == 0)
    for name in attrs.fields_dict(Counts):
        assert type(getattr(cost, name)) is int
        assert sum(getattr(stage, name) for stage in cost.stages.values()) == getattr(cost, name)
    assert set(cost.stages) <= {
        "oracle",
        "sampler",
        "rotations",
        "phases",
        "amplification",
        "pairing",
    }


@pytest.mark.parametrize("precompute", [False, True])
@pytest.mark.parametrize("prf", KEYED)
@pytest.mark.parametrize("construction", ["paper", "polar"])
def test_only_the_cliffords_depend_on_the_key(construction, prf, precompute):
    sizes = {"n": 2, "m": 1, "lam": 2, "construction": construction, "prf": prf}
    keys = Instance(**sizes), keygen(**sizes, seed=1), keygen(**sizes, seed=2)
    costs = [estimate(circuit_gen(key, precompute=precompute)) for key in keys]
    assert len({(c.toffoli, c.rotations, c.qubits, c.measurements, c.t_count) for c in costs}) == 1
    assert ["stand-in" in cost.assumptions for cost in costs] == [True, False, False]
    assert ("pseudorandom" in costs[1].assumptions) == (prf == "table")


def test_a_classical_input_and_precomputation_are_cheaper():
    instance = Instance(n=4, m=200, lam=16, construction="polar")
    options = {}, {"x": 5}, {"x": 5, "precompute": True}
    quantum, classical, tables = (estimate(circuit_gen(instance, **o)) for o in options)
    assert quantum.toffoli > classical.toffoli > 100 * tables.toffoli
    assert quantum.qubits > classical.qubits + 200


def test_the_bound_is_the_papers_and_says_when_it_is_empty():
    cost = estimate(circuit_gen(Instance(n=2, lam=12)), queries=3)
    root = (1 + math.sqrt(2 * math.pi)) * 3 * math.sqrt(2) / 2**6
    assert cost.trace_distance_bound == pytest.approx(root + (6 * math.pi + 1) / 2**12)
    assert "truly random f" in str(cost)
    assert "exceeds 1" not in str(cost)
    assert "exceeds 1" in str(estimate(circuit_gen(Instance(n=2, lam=2))))


def test_the_polar_budget_is_shown_term_by_term():
    cost = estimate(circuit_gen(Instance(n=3, lam=20, construction="polar")))
    budget = cost.error_budget
    assert sum(budget["terms"].values()) == pytest.approx(budget["total"])
    assert budget["total"] <= budget["allowed"] == 2**-10
    synthesis = budget["terms"]["rotation synthesis"]
    assert cost.rotations * 2**-cost.rotation_precision_bits <= synthesis
    assert all(name in str(cost) for name, term in budget["terms"].items() if term)


def test_any_bloq_can_be_estimated():
    cost = estimate(Multiply(8))
    assert (cost.instance, cost.trace_distance_bound, list(cost.stages)) == (None, None, ["other"])
    assert cost.toffoli == get_cost_value(Multiply(8), QECGatesCost()).and_bloq


def test_numpy_integers_give_python_integers():
    key = keygen(n=np.int64(2), m=np.uint8(70), lam=np.int32(8), construction="polar")
    fields = estimate(circuit_gen(key, x=np.int64(3))).as_dict()
    assert {type(fields[name]) for name in ("qubits", "toffoli", "t_count")} == {int}


def test_symbols_and_other_things_are_refused():
    n = sympy.Symbol("n", integer=True, positive=True)
    with pytest.raises(ValueError, match="symbolic"):
        estimate(RandomState(n=n, lam=8, oracle=BlackBox(n + 1)))
    with pytest.raises(TypeError, match="circuit_gen"):
        estimate(keygen(n=1, lam=1))


@pytest.mark.parametrize("prf", KEYED)
@pytest.mark.parametrize("construction", ["paper", "polar"])
def test_no_bloq_or_report_shows_the_key(construction, prf):
    key = keygen(n=1, lam=1, construction=construction, prf=prf, seed=4)
    bloq, seen = circuit_gen(key), []
    census(bloq, lambda callee: bool(seen.append(callee)))
    cost = estimate(bloq)
    text = " ".join([*map(repr, seen), *map(str, seen), str(cost), repr(cost)])
    pieces = key.secret[:6].hex(), repr(key.secret[:6])[2:-1], str(int.from_bytes(key.secret))[:12]
    assert len(seen) > 20
    assert [piece for piece in pieces if piece in text] == []


@pytest.mark.parametrize("construction", ["polar", "random-phase"])
def test_a_generator_keeps_its_precision_inside_another_bloq(construction):
    bloq = circuit_gen(Instance(n=5, lam=150, construction=construction))
    bits = estimate(bloq).rotation_precision_bits
    assert bits > 80
    assert estimate(bloq.as_composite_bloq()).rotation_precision_bits == bits
    assert estimate(bloq.controlled(CtrlSpec(cvs=0))).rotation_precision_bits >= bits


def test_the_report_gives_the_t_count_of_each_stage_and_no_depth_bound():
    cost = estimate(circuit_gen(Instance(n=3, lam=20, construction="polar")))
    lines = {line.split()[0]: line.split() for line in str(cost).splitlines() if line}
    assert all(lines[name][1] == f"{part.t_count:,}" for name, part in cost.stages.items())
    assert "depth" not in str(cost)
    assert cost.as_dict()["toffoli_depth_bound"] > 0


def test_the_named_parts_add_up_to_the_whole(prfs):
    def cost(option=""):
        return prfs(f"estimate -n 2 -m 1 --lambda 3 --json {option}").json

    whole, amplitudes, phases = cost(), cost("--stage RA"), cost("--stage rp")
    assert amplitudes["t_count"] + phases["t_count"] == whole["t_count"]
    levels = [cost(f"--stage B:{t}") for t in range(2)]
    ladder = cost("--stage R")
    whole_bloq = examine(circuit_gen(Instance(n=2, m=1, lam=3)))
    undone = [estimate(find_stage(whole_bloq, f"B:{t}").circuit.adjoint()) for t in range(2)]
    both_ways = sum(level["t_count"] for level in levels) + sum(back.t_count for back in undone)
    assert both_ways + 2 * ladder["t_count"] == amplitudes["t_count"]
    assert levels[1]["title"] == "One call of B_f^(1) at level 1 of RS^←1"
    assert levels[1]["trace_distance_bound"] is None
    assert list(cost("--stage A_G")["stages"]) == ["sampler"]
    assert "no stage 'C': use RS, RA" in prfs("estimate -n 2 --lambda 3 --stage C").error


def test_tables_for_a_paper(prfs):
    command = "estimate -n 2 --lambda 8 --construction polar"
    cost = prfs(f"{command} --json").json
    markdown = prfs(f"{command} --table markdown").out.splitlines()
    total = [cell.strip() for cell in markdown[-1].split("|")[1:-1]]
    assert total[:3] + total[-1:] == [
        "total",
        *(f"{cost[k]:,}" for k in ("t_count", "toffoli", "qubits")),
    ]
    latex = prfs(f"{command} --table latex").out.splitlines()
    assert (latex[0], latex[-3]) == (r"\begin{tabular}{lrrrrrr}", " & ".join(total) + r" \\")
    assert "excludes --json" in prfs(f"{command} --table latex --json").error
    assert "use text, markdown or latex" in prfs(f"{command} --table word").error


def test_a_budget_and_its_parts_are_counted_as_they_run(prfs):
    command = "estimate -n 2 --lambda 16 --construction polar --json"
    plain, roomy = prfs(command).json, prfs(f"{command} --max-qubits 20000 --schedule").json
    assert roomy["qubits"] <= roomy["instance"]["max_qubits"] == 20000
    assert roomy["toffoli_depth"] < roomy["toffoli"] < 0.6 * plain["toffoli"]
    assert (plain["toffoli_depth"], roomy["error_budget"]) == (None, plain["error_budget"])
    part = prfs(f"{command} --max-qubits 20000 --stage node:1").json
    assert plain["qubits"] < part["qubits"] <= roomy["qubits"]
    assert "the least that works is" in prfs(f"{command} --max-qubits 9").error
