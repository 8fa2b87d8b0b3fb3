"""A construction and a PRF that the product has never heard of, through one entry each."""

import hashlib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from attrs import field, frozen

import prfs_qualtran
from bloqs.arithmetic import Lookup
from bloqs.compiler import Circuit
from bloqs.oracles.interface import Oracle, as_key
from bloqs.stages import PhaseGates, RotationLadder
from bloqs.stages.base import Tree
from bloqs.stages.node_value import NodeValue
from bloqs.stages.steps import Step
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, Construction, Limits, Prf

TOY = "-n 2 -m 1 --lambda 5 --construction toy --prf shake128 --seed 1"


@frozen(cache_hash=True, kw_only=True)
class ToyState(Tree):
    """Each level turns its qubit by the first λ bits of its node, and the phases have two bits."""

    def levels(self):
        gates = [*[RotationLadder(self.lam)] * self.n, PhaseGates(2)]
        nodes = [NodeValue(self.function, self.n, t, gate.bits) for t, gate in enumerate(gates)]
        return [Step(node.t, node, gate) for node, gate in zip(nodes, gates, strict=True)]

    def __str__(self):
        return "Toy"


def toy_level(mp, stream, v, instance, t):
    return mp.cospi_sinpi(mp.ldexp(stream(v, 1)[0] >> (8 - instance.lam), 1 - instance.lam))


def toy_stream(secret, input_bits, v, count):
    return hashlib.shake_128(secret + bytes([v])).digest(count)


@frozen(cache_hash=True)
class ToyOracle(Oracle):
    key: object = field(converter=as_key)
    input_bits: int

    def streams(self, values, bits):
        return [
            int.from_bytes(toy_stream(self.key.reveal(), 0, v, 1)) >> (8 - bits) for v in values
        ]

    def xor_circuit(self, bits):
        return ToyCall(self, bits)


@frozen(cache_hash=True)
class ToyCall(Circuit):
    oracle: ToyOracle
    bits: int
    self_inverse = True
    part_names = ("toy_call",)

    def inputs(self):
        return {"argument": self.oracle.input_bits, "target": self.bits}

    def define(self, c, argument, target):
        entries = self.oracle.streams(range(1 << len(argument)), self.bits)
        c.call(Lookup(entries, self.bits), address=argument, target=target)

    def __str__(self):
        return "ToyCall"


@pytest.fixture(autouse=True)
def entries(monkeypatch):
    construction = Construction(
        name="toy",
        limits=Limits(4, 2, 8),
        generator=ToyState,
        level=toy_level,
        phase_bits=lambda n, lam: 2,
        bound=lambda terms: terms.queries * terms.n * terms.step,
    )
    prf = Prf(name="shake128", oracle=ToyOracle, stream=toy_stream, most_input_bits=6)
    monkeypatch.setitem(CONSTRUCTIONS, construction.name, construction)
    monkeypatch.setitem(PRFS, prf.name, prf)


def test_estimate(prfs):
    result = prfs(f"estimate {TOY} --queries 3 --json").json
    # Three steps each look up 16 entries, and the planner keeps two Ands for the way back.
    assert result["toffoli"] == 3 * (2 * 14 - 2)
    assert result["trace_distance_bound"] == Fraction(3 * 2, 32)
    assert (result["instance"]["construction"], result["instance"]["prf"]) == ("toy", "shake128")


def test_limits(prfs):
    assert "too large for toy: use 1 to 4" in prfs(f"estimate {TOY} -n 5").error
    assert "keep n + m at most 5" in prfs(f"estimate {TOY} -n 4 -m 2").error


@pytest.mark.parametrize("engine", ["cirq", "gates"])
def test_simulate(engine, prfs):
    ideal = prfs(f"simulate {TOY} --engine ideal --json").json["amplitudes"]
    assert np.allclose(prfs(f"simulate {TOY} --engine {engine} --json").json["amplitudes"], ideal)


def test_verify_holds_it_to_its_own_definition(prfs, monkeypatch):
    assert prfs(f"verify {TOY} --json").json["ok"]
    other = Prf(name="shake128", oracle=ToyOracle, stream=lambda *given: bytes(given[-1]))
    monkeypatch.setitem(PRFS, other.name, other)
    assert prfs(f"verify {TOY}").status == 1


def test_draw_finds_a_part_by_the_name_that_it_carries(prfs):
    assert prfs(f"draw {TOY} --stage toy_call:1 -o part.svg").status == 0
    assert "ToyCall" in Path("part.svg").read_text()


def test_compare_and_sweep(prfs):
    sizes = "-n 2 -m 1 --lambda 5 --prf shake128 --construction toy,binary-phase --json"
    assert prfs(f"compare {sizes}").json["constructions"]["toy"]["toffoli"] == 78
    rows = prfs(f"sweep {sizes} -o rows.csv --plot rows.svg").json["rows"]
    assert {row["construction"]: row["toffoli"] for row in rows} == {"toy": 78, "binary-phase": 28}


def test_few_files_know_a_construction_by_name():
    package = Path(prfs_qualtran.__file__).parent
    naming = [path for path in package.rglob("*.py") if "polar" in path.read_text().lower()]
    assert len(naming) <= 3, naming
    assert len(list(package.glob("*.py"))) <= 8
