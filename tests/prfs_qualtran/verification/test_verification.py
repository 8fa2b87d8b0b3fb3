import json
import random
from fractions import Fraction

import attrs
import mpmath
import pytest
from qualtran import Bloq, Signature

from bloqs.arithmetic.words.lookup import _Reading
from bloqs.compiler import summaries
from bloqs.engine.gates import CCX, CX, X, phase
from bloqs.engine.record import Pair, spine
from bloqs.oracles import Table
from bloqs.oracles.chacha_block import _QuarterRound
from bloqs.samplers import AngleSampler, GammaTrial, GaussianPair, SampleToAngle, gamma, polar_angle
from bloqs.samplers.beta import GammaRatio, RoundHalfUp, TrialPair
from bloqs.samplers.lean import LeanTrialPair
from bloqs.samplers.polar_budget import polar_plan
from bloqs.stages import PhaseGates, PolarState, RandomPhaseState, RandomState
from bloqs.stages.polar import PolarRotation
from bloqs.stages.rotations import ControlledRy
from bloqs.stages.steps import _table_of
from prfs_qualtran import circuit_gen, estimate, keygen, verification, verify
from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.ideal import paper_sample, paper_theta, paper_widths
from prfs_qualtran.support import memory
from prfs_qualtran.verification import components

POLAR = "verify -n 5 -m 4 --lambda 24 --construction polar --seed 1 --paths 32"
PAPER = "verify -n 2 --lambda 1 --seed 1"
LEAN = "verify -n 2 -m 1 --lambda 3 --seed 1 --paths 64"
COMPONENTS = "verify -n 2 -m 1 --lambda 1 --seed 1 --paths 64 --as-printed"


def test_polar_at_full_size(prfs):
    report = prfs("verify -n 32 -m 32 --lambda 128 --construction polar --seed 1 --json").json
    assert (report["ok"], report["method"], report["paths"]) == (True, "whole", 256)
    assert not report["exhaustive"]
    assert report["faults"] == report["notes"] == []


@pytest.mark.parametrize("prf", ["chacha20", "shake256", "table"])
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_a_small_instance_has_all_its_paths_run(construction, prf):
    m = 0 if construction == "paper" else 2
    key = keygen(n=2, m=m, lam=2, construction=construction, prf=prf, seed=1)
    for options, paths in (({}, 4 << m), ({"precompute": True, "x": m}, 4)):
        bloq = circuit_gen(key, **options)
        report, counts = verify(bloq), estimate(bloq)
        assert report.ok, report
        assert (report.paths, report.exhaustive) == (paths, True)
        others = counts.t_gates + counts.rotations + counts.clifford + bloq.summary.tally.erasures
        assert report.gates == counts.toffoli + others
        assert f"all {paths} paths" in str(report)


def test_more_paths_than_one_run_holds_and_a_seed_that_fixes_them():
    bloq = circuit_gen(keygen(n=2, m=9, lam=8, construction="binary-phase", seed=1))
    assert verify(bloq, paths=1100).paths == 1100
    polar = circuit_gen(keygen(n=5, m=4, lam=24, construction="polar", seed=1))
    first, again, other = (verify(polar, paths=4, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def polar_table(rng, uniform):
    """Streams whose U is `uniform(rng)` in units of 2^-384, and whose V is often 0 or 1/2."""
    entries = []
    for _ in range(16):
        u, turn = uniform(rng).to_bytes(48), rng.choice([0, 1 << 127, rng.getrandbits(128)])
        words = (bytes([v]) + u[3 * i : 3 * i + 3] for i, v in enumerate(turn.to_bytes(16)))
        entries.append(b"".join(words))
    return Table(entries)


@pytest.mark.parametrize("lam", [1, 3, 16])
def test_polar_raises_no_false_alarm_on_tiny_amplitudes_or_outside_its_promise(lam):
    def uniform(rng):
        small = rng.getrandbits(384 - rng.randrange(lam + 3))
        return rng.choice([small, small, (1 << 384) - 1 - small])

    outside = 0
    for seed in range(8):
        table = polar_table(random.Random(seed), uniform if seed else lambda _: 0)
        report = verify(PolarState(n=3, lam=lam, oracle=table))
        assert report.ok, report
        outside += "Outside the promise" in str(report)
    assert 1 <= outside < 8


def test_paper_raises_no_false_alarm_on_zero_amplitudes():
    reports = (
        verify(circuit_gen(keygen(n=2, lam=1, seed=seed), precompute=True)) for seed in range(10)
    )
    assert all(reports)


def borderline_tape(rng, widths):
    """At α = 1, with the first u nearer to its threshold than the circuit resolves."""
    _, q, m1, g, tape_bits = widths
    tape, place = rng.getrandbits(tape_bits), (2 * q - 1) * m1
    radial, angular = divmod(tape >> (tape_bits - 2 * g), 1 << g)
    with mpmath.workprec(200):
        radius = mpmath.sqrt(-2 * mpmath.ln(mpmath.ldexp(2 * radial + 1, -g - 1)))
        x = mpmath.floor(radius * mpmath.cospi(mpmath.ldexp(angular, 1 - g)) * 2**m1) / 2**m1
        cube = (1 + x / mpmath.sqrt(6)) ** 3
        threshold = mpmath.exp(x * x / 2 + (1 - cube + mpmath.ln(abs(cube))) * 2 / 3)
        u = int(mpmath.nint(threshold * 2**m1)) % 2**m1
    return tape & ~((2**m1 - 1) << place) | u << place


def test_a_tape_on_which_paper_may_differ_is_reported_but_is_no_fault():
    widths, rng = paper_widths(1, 0, 3), random.Random(0)
    tapes = [borderline_tape(rng, widths) for _ in range(512)]
    tape = next(
        tape
        for tape, theta in zip(tapes, AngleSampler(4, 4, 1).sample(tapes), strict=True)
        if theta != paper_theta(paper_sample(tape, p=4, q=4, alpha=1), 4)
    )
    table = Table([tape.to_bytes(widths.tape_bits // 8)] * 4)
    for as_printed, share in ((True, "2^-5"), (False, "2^-6")):
        report = verify(RandomState(n=1, lam=3, oracle=table, as_printed=as_printed), seed=0)
        assert report.ok, report
        assert f"could be the {share} share of tapes" in str(report)


@attrs.frozen
class Scrambler(Bloq):
    @property
    def signature(self):
        return Signature.build(v=4, target=3)

    def on_classical_vals(self, v, target):
        return {"v": v, "target": target ^ v * v % 7}


def test_an_oracle_with_no_gates_is_said_to_have_none():
    report = verify(RandomPhaseState(n=3, lam=4, oracle=Scrambler()))
    assert report.ok, report
    assert "Not run as gates: 2 calls" in str(report)


@pytest.fixture
def plant(monkeypatch):
    """Patches an attribute, with no compiled circuit kept from before or for after."""

    def forget():
        summaries.forget()
        for cached in (polar_plan, _table_of):
            cached.cache_clear()

    def patch(owner, name, changed):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: changed(original, *a, **k))
        forget()

    yield patch
    monkeypatch.undo()
    forget()


def faults_of(prfs, line):
    outcome = prfs(line, "--json")
    report = json.loads(outcome.out)
    assert (outcome.status, report["ok"]) == (1, False)
    return "\n".join(report["faults"])


def then(extra):
    """A `define` that goes on with more gates."""

    def define(original, self, c, /, **wires):
        created = original(self, c, **wires)
        extra(c, **wires, **(created or {}))
        return created

    return define


def dropping(gate):
    """A `define` without the last of its calls of `gate`, or the first row of that call."""

    def define(original, self, c, /, **wires):
        created = original(self, c, **wires)
        bodies = [item.body for item in spine(c.nodes) if isinstance(item, Pair)]
        nodes = next(n for n in [c.nodes, *bodies] if any(node[0] == gate for node in n))
        at = max(i for i, op in enumerate(nodes) if op[0] == gate)
        op = nodes.pop(at)
        if op.times > 1:
            rest = tuple(column[1:] for column in op.arguments)
            nodes.insert(at, op._replace(arguments=rest, times=op.times - 1))
        return created

    return define


def leak(c, state, **_):
    with c.constant(1) as work:
        c.gate(CX, state[0], *work)


def last_bit_phase(name, bits):
    return then(lambda c, **wires: c.gate(phase(Fraction(1, 1 << bits)), wires[name][0]))


def miscounting(**extra):
    def derive_summary(original, self):
        summary = original(self)
        counts = {name: getattr(summary.tally, name) + n for name, n in extra.items()}
        tally = summary.tally._replace(**counts)
        return summary._replace(tally=tally, mirrored_tally=summary.mirrored_tally and tally)

    return derive_summary


def with_qubits(extra):
    return lambda original, self: (s := original(self))._replace(qubits=s.qubits + extra)


def slightly_larger_ball(original, value):
    return original(value * Fraction(2049, 2048))


WRONG_AMPLITUDE = "the amplitude at x = "
IN_THE_WHOLE = {
    "polar: dropped gate": (POLAR, _QuarterRound, "define", dropping(CX), WRONG_AMPLITUDE),
    "polar: dirty work qubit": (POLAR, PolarState, "define", then(leak), "freed while not zero"),
    "polar: wrong constant": (
        POLAR,
        polar_angle.PolarAngle,
        "define",
        then(lambda c, out, **_: c.gate(X, out[5])),
        WRONG_AMPLITUDE,
    ),
    "polar: stray phase": (POLAR, PolarRotation, "define", last_bit_phase("qubit", 12), "is off"),
    "polar: phase on x only": (POLAR, PolarState, "define", last_bit_phase("x", 11), "is off"),
    "polar: x changed": (
        POLAR,
        PolarState,
        "define",
        then(lambda c, x, state: c.gate(CX, state[0], x[3])),
        "x comes back as",
    ),
    "polar: z flipped": (
        POLAR,
        PolarState,
        "define",
        then(lambda c, x, state: c.gate(X, state[0])),
        "ends on z",
    ),
    "polar: wrong count": (POLAR, _Reading, "derive_summary", miscounting(ands=1), "Toffolis ran"),
    "polar: too many qubits": (POLAR, PolarState, "derive_summary", with_qubits(1), "were used"),
    "polar: too few qubits": (POLAR, PolarState, "derive_summary", with_qubits(-1), "more qubits"),
    "paper: dropped gate": (PAPER, TrialPair, "define", dropping(CX), WRONG_AMPLITUDE),
    "lean: dropped gate": (LEAN, LeanTrialPair, "define", dropping(CX), WRONG_AMPLITUDE),
    "paper: dirty work qubit": (PAPER, RandomState, "define", then(leak), "freed while not zero"),
    "paper: wrong constant": (
        "verify -n 4 --lambda 2 --seed 1 --precompute",
        gamma,
        "ball",
        lambda original, value: original(2 * value),
        WRONG_AMPLITUDE,
    ),
    "paper: stray phase": (PAPER, RandomState, "define", last_bit_phase("state", 30), "is off"),
    "paper: wrong count": (
        PAPER,
        PhaseGates,
        "derive_summary",
        miscounting(cliffords=1),
        "Cliffords ran",
    ),
}


@pytest.mark.parametrize("fault", IN_THE_WHOLE)
def test_a_fault_in_the_whole_circuit_is_caught(prfs, plant, fault):
    line, *where, message = IN_THE_WHOLE[fault]
    plant(*where)
    assert message in faults_of(prfs, line)


@pytest.mark.parametrize("line", [POLAR, PAPER, LEAN])
def test_the_same_circuits_pass_with_no_fault_planted(prfs, line):
    outcome = prfs(line)
    assert outcome.status == 0
    assert outcome.out.endswith("No fault found.\n")


def test_errors_that_each_path_allows_can_add_up_to_a_fault(plant):
    plant(PolarState, "define", last_bit_phase("x", 13))
    report = verify(circuit_gen(keygen(n=8, m=1, lam=22, construction="polar", seed=1)), paths=512)
    assert not report
    assert "FAULT: the state at x = 0x1 is off by at least" in str(report)


@pytest.fixture
def too_long(monkeypatch):
    monkeypatch.setattr(verification, "_MOST_GATES_RUN_WHOLE", 0)


@pytest.mark.parametrize(
    ("options", "oracle"),
    [("", "U_f"), ("--prf shake256 --input 1", "U_f"), ("--prf table", "U_f")],
)
def test_a_circuit_too_long_to_run_has_its_components_run(prfs, too_long, options, oracle):
    report = prfs(f"{COMPONENTS} {options} --json").json
    assert (report["ok"], report["method"], report["paths"]) == (True, "components", 0)
    assert {row["name"]: row["distinct"] for row in report["components"]} == {
        oracle: 2,
        "A_RN": 1,
        "A_G": 2,
        "trial pair": 1,
        "a/(a+b)": 2,
        "rounding": 1,
        "arccos(√·)/2π": 1,
        "R": 1,
        "phase gates": 1,
    }
    assert "NOT run" in report["covered"][0]
    assert report["notes"][0].startswith("Not run: the wiring")


def test_a_lean_circuit_too_long_to_run_has_whole_levels_run(prfs, too_long, monkeypatch, plant):
    def levels(report):
        return {row["name"]: row["distinct"] for row in report["components"]}

    report = prfs(f"{LEAN} --json").json
    assert (report["ok"], report["method"]) == (True, "components")
    assert levels(report) == {"U_f": 1, "B_f": 2, "R": 1, "phase gates": 1}
    monkeypatch.setattr(components, "_MOST_GATES_IN_LEVELS", 0)
    report = prfs(f"{LEAN} --json").json
    assert levels(report)["B_f"] == 1
    assert report["notes"][1] == "Not run: B_f at 1 of its 2 levels. It ran at t = 1."
    plant(LeanTrialPair, "define", dropping(CX))
    assert "B_f^(1) at α = 2^0: out is wrong" in faults_of(prfs, LEAN)


def test_precomputed_tables_are_components(prfs, too_long):
    outcome = prfs(f"{COMPONENTS} --precompute")
    assert outcome.status == 0
    assert "tables" in outcome.out
    assert "A_RN" not in outcome.out


def flipping(name):
    return then(lambda c, **wires: c.gate(X, wires[name][0]))


IN_A_COMPONENT = {
    "oracle": (_QuarterRound, "define", dropping(CX), "U_f^←1: target is wrong"),
    "A_RN": (GaussianPair, "define", flipping("second"), "A_RN: second is wrong"),
    "A_G": (gamma, "ball", slightly_larger_ball, "A_G at α = 2^1: out is wrong"),
    "copy": (TrialPair, "define", dropping(CCX), "TrialPair at α = 2^0: b is wrong"),
    "ratio": (GammaRatio, "define", dropping(CX), "a/(a+b) at α = 2^0: out is wrong"),
    "rounding": (RoundHalfUp, "define", flipping("out"), "Round(3): out is wrong"),
    "dirty": (
        SampleToAngle,
        "define",
        then(lambda c, sample, out: leak(c, sample)),
        "arccos(√·)/2π with its inverse: work qubit",
    ),
    "R": (ControlledRy, "define", last_bit_phase("bit", 20), "R: the amplitudes are wrong"),
    "phases": (PhaseGates, "define", last_bit_phase("value", 20), "P: the amplitudes are wrong"),
    "count": (GammaTrial, "derive_summary", miscounting(ands=1), "A_G at α = 2^0 with its inverse"),
    "sum": (RandomState, "derive_summary", miscounting(ands=1), "Toffolis are in its components"),
}


@pytest.mark.parametrize("fault", IN_A_COMPONENT)
def test_a_fault_in_a_component_is_caught(prfs, too_long, plant, fault):
    *where, message = IN_A_COMPONENT[fault]
    plant(*where)
    assert message in faults_of(prfs, COMPONENTS)


@pytest.mark.parametrize("line", [PAPER, "amplitude 0 -n 2 --lambda 1 --engine gates"])
def test_a_table_too_large_for_memory_is_refused(prfs, monkeypatch, line):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1000)
    assert "running a table of" in prfs(f"{line} --prf table").error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--paths 0", "paths = 0 is out of range"),
        ("--paths many", "--paths must be a whole number"),
        ("--prf oracle", "black box"),
        ("--input 1", "out of range for m = 0"),
    ],
)
def test_bad_input_is_refused(prfs, options, message):
    outcome = prfs(f"{PAPER} {options}")
    assert message in outcome.error
    assert outcome.status == 2
