import json
from collections import Counter

import attrs
import pytest
from bartiq import compile_routine
from qref import SchemaV1
from qualtran import QUInt
from qualtran.bloqs.arithmetic import XorK

from bloqs.arithmetic.words.multiply import Square
from prfs_qualtran import Instance, circuit_gen, estimate, export, keygen
from prfs_qualtran.estimates import Counts
from prfs_qualtran.exporting import call_tree

TOTALS = ["qubits", *attrs.fields_dict(Counts)]
POLAR = circuit_gen(Instance(n=3, m=2, lam=12, construction="polar"))
PAPER = circuit_gen(Instance(n=1, m=1, lam=2))


@pytest.fixture
def exported(tmp_path):
    def fields(bloq, format, **options):
        export(bloq, tmp_path / "counts.json", format=format, **options)
        return json.loads((tmp_path / "counts.json").read_text())

    return fields


def totals_in_bartiq(fields):
    resources = compile_routine(SchemaV1(**fields)).routine.resources
    return {name: resource.value for name, resource in resources.items()}


def totals_of(bloq, **options):
    cost = estimate(bloq, **options)
    return {name: getattr(cost, name) for name in TOTALS}


def routines(routine):
    return [routine, *(r for child in routine.get("children", ()) for r in routines(child))]


@pytest.mark.parametrize(
    "bloq",
    [POLAR, PAPER, POLAR.controlled().adjoint(), Square(5), XorK(QUInt(4), 5)],
    ids=str,
)
def test_bartiq_adds_up_to_the_estimate(exported, bloq):
    assert totals_in_bartiq(exported(bloq, "qref")) == totals_of(bloq)


def test_bartiq_adds_up_to_the_synthesized_estimate(exported):
    fields = exported(POLAR, "qref", synthesize=True)
    assert totals_in_bartiq(fields) == totals_of(POLAR, synthesize=True) != totals_of(POLAR)
    assert "toffoli" not in {resource["name"] for resource in fields["program"]["resources"]}


def test_the_tree_stops_at_its_limit_with_the_same_totals(exported, monkeypatch):
    monkeypatch.setattr(call_tree, "_MOST_ROUTINES", 40)
    fields = exported(PAPER, "qref")
    assert 20 < len(routines(fields["program"])) <= 40
    assert totals_in_bartiq(fields) == totals_of(PAPER)


def test_a_black_box_is_counted_by_its_calls(exported):
    bloq = circuit_gen(Instance(n=2, m=1, lam=8, construction="polar", prf="oracle"))
    calls = sum(call["calls"] for call in estimate(bloq).oracle_calls)
    assert totals_in_bartiq(exported(bloq, "qref")) == totals_of(bloq) | {"opaque_calls": calls}


@pytest.mark.parametrize(
    "options", [{"prf": "chacha20"}, {"prf": "shake256"}, {"prf": "table"}, {"m": 100}]
)
@pytest.mark.parametrize("precompute", [False, True])
def test_only_the_total_of_cliffords_depends_on_the_key(exported, options, precompute):
    def tree(seed):
        key = keygen(n=2, lam=6, construction="polar", seed=seed, **options)
        root = exported(circuit_gen(key, precompute=precompute), "qref")["program"]
        return root | {"resources": [r for r in root["resources"] if r["name"] != "clifford"]}

    assert tree(1) == tree(2)


def test_a_constant_in_a_users_bloq_is_not_written(exported):
    assert "987654" not in json.dumps(exported(XorK(QUInt(20), 987654), "qref"))


@pytest.mark.filterwarnings("error::DeprecationWarning:qdk")
@pytest.mark.parametrize("synthesize", [False, True])
def test_the_qdk_estimator_counts_each_gate_once(exported, synthesize):
    # After `bloqs` has turned its telemetry off.
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.instruction_ids import CCX, MEAS_Z, RZ, T
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    cost = estimate(POLAR, synthesize=synthesize)
    fields = exported(POLAR, "logical-counts", synthesize=synthesize)
    application = QSharpApplication(LogicalCounts(fields))
    trace = application.get_trace()
    expected = {CCX: cost.toffoli, MEAS_Z: cost.measurements, T: cost.t_gates, RZ: cost.rotations}
    if synthesize:
        expected |= {T: cost.t_gates + cost.rotation_t_count, RZ: 0}
    assert Counter(trace.gate_counts) == Counter(expected)
    assert trace.compute_qubits == cost.qubits
    hardware = GateBased(gate_time=50, measurement_time=100)
    table = qre.estimate(application, hardware, SurfaceCode.q() * RoundBasedFactory.q())
    assert min(entry.qubits for entry in table) > cost.qubits
