"""`verify` on the constructions whose paths interfere: it passes them, and finds planted faults."""

from fractions import Fraction

import pytest

from bloqs.arithmetic.amplitudes.amplification import ZeroReflection
from bloqs.compiler import summaries
from bloqs.engine.gates import CX, Z, phase
from bloqs.oracles import Table
from bloqs.samplers.polar_root import RootOfMinusLog
from bloqs.stages import RejectionState
from bloqs.stages.kac import PairRotation
from bloqs.stages.pairing import Pairing
from bloqs.stages.rejection import FlagRotation
from prfs_qualtran import circuit_gen, keygen, verification, verify

SIZES = {"whole": 2, "components": 9}


def generator(construction, method, lam=12, **options):
    key = keygen(n=SIZES[method], m=3, lam=lam, construction=construction, prf="chacha8", seed=1)
    return circuit_gen(key, **options)


def test_rejection_at_full_size(prfs):
    line = "verify -n 32 -m 32 --lambda 128 --construction rejection --seed 1 --paths 24 --json"
    report = prfs(line).json
    assert (report["ok"], report["method"], report["paths"]) == (True, "components", 24)
    assert [row["name"] for row in report["components"]] == ["angle", "steps", "single paths"]


@pytest.mark.parametrize("construction", ["rejection", "kac"])
def test_every_form_passes_by_components(construction):
    for options in ({}, {"x": 5, "precompute": True}):
        report = verify(generator(construction, "components", lam=1, **options), paths=8, seed=1)
        assert report.ok and report.method == "components", report


def test_a_circuit_that_is_too_long_says_that_it_was_not_run(monkeypatch):
    bloq = generator("kac", "whole", lam=1)
    monkeypatch.setattr(verification, "_MOST_GATES_RUN_WHOLE", bloq.summary.tally.gates - 1)
    report = verify(bloq, paths=8, seed=1)
    assert (report.ok, report.method, report.paths) == (True, "components", 0)
    assert "Not run: the whole circuit" in str(report)


def test_a_leaf_outside_the_promise_is_no_fault():
    tiny = b"\x55\0\0\0" + bytes(range(1, 200))
    report = verify(RejectionState(n=1, lam=12, oracle=Table([tiny] * 4)))
    assert report.ok and "Outside the promise: 1 input" in str(report)


@pytest.fixture
def plant(monkeypatch):
    """Adds gates to the end of a bloq."""

    def planted(kind, extra):
        define = kind.define

        def faulty(self, c, **wires):
            outputs = define(self, c, **wires)
            extra(c, **wires, **outputs or {})
            return outputs

        monkeypatch.setattr(kind, "define", faulty)
        summaries.forget()

    yield planted
    summaries.forget()


FAULTS = {
    "sign of the reflection": ("rejection", ZeroReflection, lambda c, value: c.gate(Z, value[-1])),
    "small phase": (
        "rejection",
        FlagRotation,
        lambda c, qubit, **_: c.gate(phase(Fraction(1, 64)), *qubit),
    ),
    "root": ("rejection", RootOfMinusLog, lambda c, out, **_: c.gate(CX, out[0], out[4])),
    "pairing": ("kac", Pairing, lambda c, state: c.gate(CX, state[-1], state[0])),
    "pair's phase": (
        "kac",
        PairRotation,
        lambda c, qubit, **_: c.gate(phase(Fraction(1, 512)), *qubit),
    ),
}


@pytest.mark.parametrize("method", SIZES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_found(plant, fault, method):
    construction, kind, extra = FAULTS[fault]
    plant(kind, extra)
    report = verify(generator(construction, method), paths=8, seed=1)
    assert report.method == method and not report.ok
