"""What the stages decompose into, and what that costs."""

import numpy as np
import pytest
import sympy
from qualtran import Side

from bloqs.oracles import BlackBox, ChaCha20, KeyedTable, OracleCall
from bloqs.samplers import AngleSampler
from bloqs.stages import (
    BetaAngle,
    BinaryPhaseState,
    PhaseGates,
    PolarState,
    RandomAmplitudes,
    RandomPhases,
    RandomPhaseState,
    RandomState,
    RotationLadder,
)
from bloqs.stages.rotations import ControlledRy
from prfs_qualtran import Instance, circuit_gen, estimate, keygen, simulate
from tests.harness import BOOKKEEPING, KNOWN_KEY, assert_counts_agree

FULL = {"n": 32, "m": 32, "lam": 128}


def small(kind, n=2, m=1, lam=1, prf=KeyedTable, **options):
    return kind(n=n, m=m, lam=lam, oracle=prf(KNOWN_KEY, n + m + 1), **options)


def labels(bloq):
    calls = (instance.bloq for instance, _, _ in bloq.decompose_bloq().iter_bloqnections())
    return [str(call) for call in calls if not isinstance(call, BOOKKEEPING)]


def test_the_decompositions_read_like_the_papers_figures():
    assert labels(small(RandomState)) == ["RA^←1", "RP^←1"]
    assert labels(small(RandomState, m=0)) == ["RA", "RP"]
    levels = ["B_f^(0)", "R", "B_f^(0)†", "B_f^(1)", "R", "B_f^(1)†"]
    assert labels(small(RandomAmplitudes)) == levels
    assert labels(small(RandomPhases)) == ["U_f(2^n+z)", "P", "U_f(2^n+z)†"]
    inner = ["X", "U_f^←1", "arccos(√A_RB)/2π", "U_f^←1†", "X"]
    assert labels(small(BetaAngle, t=1)) == inner
    assert labels(RotationLadder(3)) == ["Ry(4π/2^3)", "Ry(4π/2^2)", "Ry(4π/2^1)"]


@pytest.mark.parametrize("construction", ["paper", "polar", "random-phase", "binary-phase"])
def test_registers(construction):
    def registers(m, **options):
        bloq = circuit_gen(keygen(n=3, m=m, lam=2, construction=construction), **options)
        return [(register.name, register.bitsize, register.side) for register in bloq.signature]

    assert registers(2) == [("x", 2, Side.THRU), ("state", 3, Side.THRU)]
    assert registers(0) == registers(2, x=3) == [("state", 3, Side.THRU)]


def test_the_ladder_turns_by_every_angle():
    matrix = RotationLadder(4).tensor_contract()
    for value in range(16):
        cos, sin = np.cos(2 * np.pi * value / 16), np.sin(2 * np.pi * value / 16)
        block = matrix[2 * value : 2 * value + 2, 2 * value : 2 * value + 2]
        np.testing.assert_allclose(block, [[cos, -sin], [sin, cos]], atol=1e-12)


def test_the_phase_gates_give_every_phase():
    expected = np.diag(np.exp(2j * np.pi * np.arange(32) / 32))
    np.testing.assert_allclose(PhaseGates(5).tensor_contract(), expected, atol=1e-12)


def test_tiny_angles_count_as_rotations():
    assert estimate(RotationLadder(200)).rotations == 2 * (200 - 3)


@pytest.mark.parametrize(
    "bloq",
    [
        RotationLadder(50),
        PhaseGates(50),
        small(BetaAngle, n=1, m=0, t=0),
        small(RandomState, n=1, m=0),
        small(RandomState, n=1, m=0, prf=ChaCha20).controlled(),
        small(RandomState, precompute=True),
        small(PolarState, lam=3, prf=ChaCha20),
        small(PolarState, lam=3).controlled(),
        small(PolarState, lam=3, x=1, precompute=True),
        small(RandomPhaseState, n=5),
        small(BinaryPhaseState).controlled(),
    ],
    ids=str,
)
def test_counts_agree(bloq):
    assert_counts_agree(bloq)


@pytest.mark.parametrize("engine", ["cirq", "gates"])
@pytest.mark.parametrize(
    "bloq",
    [
        small(RandomState, n=2, m=0),
        small(RandomAmplitudes, lam=3, precompute=True),
        small(RandomPhases, lam=6),
        small(PolarState, lam=8, prf=ChaCha20),
        small(RandomPhaseState),
        small(BetaAngle, n=2, m=0, t=1),
        RotationLadder(4),
        PhaseGates(4),
    ],
    ids=str,
)
def test_adjoint_and_control_in_either_order(bloq, engine):
    size, rng = 2 ** sum(port.width for port in bloq.ports), np.random.default_rng(0)
    unitary = np.array([simulate(bloq, initial_state=basis) for basis in np.eye(size)]).T
    vector = rng.normal(size=2 * size) + 1j * rng.normal(size=2 * size)
    off, on = np.split(vector / np.linalg.norm(vector), 2)

    def check(form, start, expected):
        scale = np.linalg.norm(start)
        state = simulate(form, engine=engine, initial_state=start / scale)
        np.testing.assert_allclose(state * scale, expected, atol=1e-9)

    check(bloq, on, unitary @ on)
    check(bloq.adjoint(), unitary @ on, on)
    check(bloq.controlled(), np.r_[off, on], np.r_[off, unitary @ on])
    for form in (bloq.adjoint().controlled(), bloq.controlled().adjoint()):
        check(form, np.r_[off, unitary @ on], np.r_[off, on])


@pytest.mark.parametrize("construction", ["paper", "polar"])
def test_control_costs_little_at_full_size(construction):
    bloq = circuit_gen(Instance(**FULL, construction=construction))
    plain = estimate(bloq).toffoli
    for form in (bloq.controlled(), bloq.adjoint().controlled(), bloq.controlled().adjoint()):
        assert plain < estimate(form).toffoli <= plain * 1.01


def test_the_lean_circuit_at_full_size_fits_its_limits():
    cost = estimate(circuit_gen(Instance(**FULL)))
    assert cost.toffoli <= 10**9
    assert cost.qubits <= 75_000
    assert 0.1 < cost.stages["oracle"].toffoli / cost.toffoli < 0.5


def test_a_long_tape_is_read_trial_by_trial_under_the_papers_names():
    def below(bloq):
        return {str(callee) for callee in bloq.call_graph(max_depth=5)[0]}

    angle = small(BetaAngle, lam=48, prf=ChaCha20, t=1)
    assert labels(angle) == ["X", "arccos(√A_RB)/2π", "X"]
    assert {"A_RB", "A_B3", "U_f", "A_RN", "A_G"} <= below(angle)


def test_polar_at_full_size_fits_its_limits():
    cost = estimate(circuit_gen(Instance(**FULL, construction="polar")))
    assert cost.toffoli <= 2_500_000
    assert cost.qubits <= 3_000


def test_the_part_of_the_cascade_that_only_x_enters_is_paid_once():
    def oracle_toffolis(m):
        bloq = PolarState(n=8, m=m, lam=8, oracle=ChaCha20(KNOWN_KEY, m + 9))
        return estimate(bloq).stages["oracle"].toffoli

    block = 336 * 31
    assert 2 * (9 + 2) * block * 0.95 < oracle_toffolis(200) <= 2 * (9 + 2) * block


def test_precomputation_takes_exactly_the_levels_that_are_cheaper():
    key = keygen(n=18, lam=16, construction="polar", seed=0)
    plain, mixed = circuit_gen(key).steps(), circuit_gen(key, precompute=True).steps()
    tables = [step.t for step in mixed if step.source and step.source.stage == "lookup"]
    cheaper = [s.t for s in plain if s.source and 2**s.t - 2 < s.source.summary.tally.toffoli]
    assert tables == cheaper == list(range(14))
    paper = circuit_gen(Instance(n=3, m=15, lam=1), precompute=True).steps()
    assert [step.source.stage for step in paper] == ["lookup", "lookup", None, None]


@pytest.mark.parametrize("sizes", [(3, 0, 5), (2, 3, 4), (1, 1, 1)])
def test_the_symbolic_call_graph_gives_the_counts_of_the_printed_form(sizes):
    symbols = sympy.symbols("n m lambda", integer=True, nonnegative=True)

    def totals(n, m, lam, **form):
        def kind(bloq):
            if isinstance(bloq, OracleCall | AngleSampler | ControlledRy):
                return type(bloq).__name__

        bloq = RandomState(n=n, m=m, lam=lam, oracle=BlackBox(n + m + 1), **form)
        found = dict.fromkeys(["OracleCall", "AngleSampler", "ControlledRy", "bits", "phases"], 0)
        for leaf, times in bloq.call_graph(keep=kind)[1].items():
            if str(leaf) != "X":
                found[kind(leaf) or "phases"] += times
            found["bits"] += times * leaf.bits if isinstance(leaf, OracleCall) else 0
        return found

    values = dict(zip(symbols, sizes, strict=True))
    substituted = {name: formula.subs(values) for name, formula in totals(*symbols).items()}
    assert substituted == totals(*sizes, as_printed=True)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: small(RandomState, n=0), "n = 0 is too small"),
        (lambda: small(BetaAngle, t=2), "t = 2 is no level"),
        (lambda: small(PolarState, x=2), "x = 0x2 does not fit m = 1"),
        (lambda: RandomState(n=2, lam=1, oracle=BlackBox(9)), "has 9 bits"),
        (lambda: RandomState(n=2, lam=1, oracle=BlackBox(3), precompute=True), "black-box"),
        (lambda: PolarState(n=2, lam=sympy.Symbol("L"), oracle=BlackBox(3)), "give numbers"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(ValueError, match=message):
        build()
