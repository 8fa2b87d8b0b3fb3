"""Compiled phases, rotations and states, run by gates and held to numpy."""

import random
from fractions import Fraction

import attrs
import mpmath
import numpy as np
import pytest
from qualtran import BloqBuilder, QFxp
from qualtran.bloqs.basic_gates import Hadamard

from bloqs.arithmetic import (
    Format,
    Typed,
    compile_phase,
    compile_rotation,
    compile_state,
    share_gradient,
)
from bloqs.arithmetic.unitaries.kicks import Effect, GradientKick, Kick
from bloqs.arithmetic.unitaries.parities import ParityKick, parity_kick
from bloqs.compiler import as_circuit, within_qubits
from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.engine.branches import Branches
from bloqs.engine.gates import Gate
from prfs_qualtran import estimate, simulate

MORSE = "3*(1 - exp(-1.02*(r - 1.4)))**2"
NOISE = 1e-12


def points_of(bloq):
    """The values of each input at every basis state, and which of those are in the domain."""
    formats = bloq.input_formats
    columns = [
        [float(form.value(raw)) for raw in range(1 << form.bits)] for form in formats.values()
    ]
    values = [mesh.ravel() for mesh in np.meshgrid(*columns, indexing="ij")]
    ends = bloq.domain.values()
    inside = [(low <= x) & (x <= high) for x, (low, high) in zip(values, ends, strict=True)]
    return values, np.all(inside, axis=0)


def each_form(bloq):
    return [attrs.evolve(bloq, forms=(form,)) for form in bloq.forms]


def on_every_input(bloq, tail):
    """What the gates make of each basis state of the inputs, with the last qubits in `tail`."""
    count = 1 << sum(form.bits for form in bloq.input_formats.values())
    start = np.kron(np.ones(count), tail) / np.sqrt(count)
    return simulate(bloq, engine="gates", initial_state=start).reshape(count, -1) * np.sqrt(count)


def synthesis_error(bloq):
    gates = census(bloq, lambda callee: isinstance(callee, Gate))
    rotations = {gate: n for gate, n in gates.items() if gate.summary.tally.rotations}
    return sum(times * Fraction(1, 1 << gate.bits) for gate, times in rotations.items())


def exact_part(bloq):
    """What the bound allows the gates, which apply each rotation exactly."""
    return float(bloq.error_bound - synthesis_error(bloq)) + NOISE


def state_error(bloq, function):
    values, inside = points_of(bloq)
    with np.errstate(all="ignore"):
        wanted = np.where(inside, function(*values), 0)
    state = simulate(bloq, engine="gates", after_success=False)
    return np.linalg.norm(state - np.kron(wanted / np.linalg.norm(wanted), [1, 0]))


PHASES = [
    ("sin(3*x) + 40", {"x": Format(9, 7, True)}, None, lambda x: np.sin(3 * x) + 40),
    ("log(x)", {"x": Format(4, 2)}, {"x": (0.25, 3)}, np.log),
    ("-1000*x**2/7 + 1", {"x": Format(7, 3, True)}, None, lambda x: 1 - 1000 * x**2 / 7),
    ("x*y - y/3", {"x": Format(4, 1, True), "y": Format(5, 4)}, None, lambda x, y: x * y - y / 3),
    ("pi*x**3/64", {"x": Format(10)}, None, lambda x: np.pi * (x**3 % 128) / 64),
    ("sqrt(y)", {"x": Format(2), "y": Format(3, 3)}, {"x": (1, 2)}, lambda x, y: np.sqrt(y)),
    ("2", {"x": Format(3)}, None, lambda x: 2 + 0 * x),
]


@pytest.mark.parametrize(("formula", "inputs", "domain", "function"), PHASES)
@pytest.mark.parametrize("error", [0.3, 1e-5])
def test_a_phase_is_within_its_bound_in_every_form(formula, inputs, domain, function, error):
    for bloq in each_form(compile_phase(formula, inputs=inputs, domain=domain, error=error)):
        values, inside = points_of(bloq)
        factors = on_every_input(bloq, [1])[:, 0]
        wanted = np.exp(1j * function(*(x[inside] for x in values)))
        assert abs(factors[inside] - wanted).max() <= exact_part(bloq) + 1e-11
        assert bloq.error_bound <= error
        assert np.allclose(abs(factors), 1)


@pytest.mark.parametrize(
    ("formula", "form", "domain", "function"),
    [
        ("x", Format(8, 7, True), None, lambda x: x),
        ("Max(0, x - 1/3)", Format(9, 9), None, lambda x: np.maximum(0, x - 1 / 3)),
        ("1/x", Format(4), {"x": (1, 12)}, lambda x: 1 / x),
        ("-exp(-x**2)", Format(8, 6, True), None, lambda x: -np.exp(-(x**2))),
    ],
)
def test_a_rotation_is_ry_of_twice_the_arcsine(formula, form, domain, function):
    for bloq in each_form(compile_rotation(formula, inputs={"x": form}, domain=domain, error=1e-4)):
        (x,), inside = points_of(bloq)
        sine = function(x[inside])
        cosine = np.sqrt(1 - sine**2)
        for tail, wanted in (([1, 0], [cosine, sine]), ([0, 1], [-sine, cosine])):
            gap = on_every_input(bloq, tail)[inside] - np.transpose(wanted)
            assert np.linalg.norm(gap, axis=1).max() <= exact_part(bloq)
        assert bloq.error_bound <= 1e-4
        assert [register.name for register in bloq.signature] == ["x", "target"]


X5, X8 = {"x": Format(5, 3, True)}, {"x": Format(8, 8)}
XY = {"x": Format(4, 2, True), "y": Format(4, 3)}
STATES = [
    ("exp(-16*(x - 1/2)**2)", X8, None, lambda x: np.exp(-16 * (x - 0.5) ** 2)),
    ("exp(-900*(x - 1/3)**2)", X8, None, lambda x: np.exp(-900 * (x - 1 / 3) ** 2)),
    ("1/(1/300 + (x - 1/3)**2)", X8, None, lambda x: 1 / (1 / 300 + (x - 1 / 3) ** 2)),
    ("-1e9*x", X5, {"x": (-1.2, 1.5)}, lambda x: -x),
    ("log(x)", X8, {"x": (0.1, 0.5)}, np.log),
    ("-1", X5, None, lambda x: 0 * x - 1),
    ("pi", X8, {"x": (0.3, 0.4)}, lambda x: 0 * x + 1),
    ("1 + x/1000", X5, None, lambda x: 1 + x / 1000),
    ("x", X5, {"x": (-1, -1)}, lambda x: x),
    ("-y*exp(-(x**2 + y)/2)", XY, None, lambda x, y: -y * np.exp(-(x**2 + y) / 2)),
    ("sin(x + 2*y)", XY, {"x": (-1, 1.5), "y": (0, 1)}, lambda x, y: np.sin(x + 2 * y)),
    ("x", XY, {"y": (0.5, 1)}, lambda x, y: x),
]


@pytest.mark.parametrize(("formula", "inputs", "domain", "function"), STATES)
def test_a_state_is_within_its_bound_in_every_form(formula, inputs, domain, function):
    for bloq in each_form(compile_state(formula, inputs=inputs, domain=domain, error=1e-4)):
        assert state_error(bloq, function) <= exact_part(bloq)
        assert bloq.error_bound <= 1e-4
        # Each call of a kick adds its whole error.
        kicks = census(bloq, lambda callee: isinstance(unwrap(callee)[0], Kick))
        own = sum(times * kick.error_bound for kick, times in kicks.items())
        assert bloq.error_bound >= own + 2 * synthesis_error(bloq.form.gradient)
        assert [register.name for register in bloq.signature] == [*inputs, "failed"]


def test_random_states_hold_their_bounds():
    rng = random.Random(7)
    for _ in range(6):
        a, b, c = (Fraction(rng.randint(-40, 40), 8) for _ in range(3))
        low = Fraction(rng.randint(-64, 40), 32)
        domain, error = (
            {"x": (low, low + Fraction(rng.randint(1, 128), 32))},
            10 ** -rng.uniform(0, 7),
        )
        formula = f"exp({a}*x**2)*cos({b}*x + {c})"
        bloq = compile_state(formula, inputs={"x": Format(7, 5, True)}, domain=domain, error=error)
        a, b, c = map(float, (a, b, c))
        gap = state_error(bloq, lambda x: np.exp(a * x**2) * np.cos(b * x + c))  # noqa: B023
        assert gap <= exact_part(bloq) <= error + NOISE


def test_the_morse_phase_meets_its_cost_and_its_bound_on_all_inputs():
    bloq = compile_phase(MORSE, inputs={"r": Format(16, 13)}, domain={"r": (0.5, 7.5)}, error=1e-6)
    cost = estimate(bloq)
    assert cost.toffoli <= 1_000
    assert cost.t_count <= 8_500
    (r,), inside = points_of(bloq)
    wanted = np.exp(3j * (1 - np.exp(-1.02 * (r - 1.4))) ** 2)
    worst = abs(on_every_input(bloq, [1])[:, 0] - wanted)[inside].max()
    assert exact_part(bloq) / 4 <= worst <= exact_part(bloq)


def test_the_gaussian_meets_its_cost_and_its_bound():
    bloq = compile_state("exp(-16*(x - 1/2)**2)", inputs={"x": Format(16, 16)}, error=1e-6)
    assert estimate(bloq).toffoli <= 2_000
    assert state_error(bloq, lambda x: np.exp(-16 * (x - 0.5) ** 2)) <= exact_part(bloq) <= 1e-6


def test_parities_are_within_the_error_of_their_angles_alone():
    profile = compile_phase("x*x/7 + x/3", inputs={"x": Format(3)}, error=1).profile
    kick = parity_kick(profile, Effect.PHASE, Fraction(1, 2))
    x = np.arange(8)
    worst = abs(np.diag(kick.tensor_contract()) - np.exp(1j * (x * x / 7 + x / 3))).max()
    assert kick.angle_error / 16 <= worst <= kick.angle_error
    assert kick.error_bound == kick.angle_error + synthesis_error(kick) <= Fraction(1, 2)


def test_each_size_gets_the_cheaper_form():
    def body(bits):
        return compile_phase("x**2/7", inputs={"x": Format(bits, 3)}, error=1e-6).form.body

    assert isinstance(body(6), ParityKick)
    assert isinstance(body(20), GradientKick)
    assert estimate(compile_phase("pi*x/4", inputs={"x": Format(30)}, error=1e-9)).t_count == 1
    assert estimate(compile_state("1", inputs={"x": Format(30)}, error=1e-9)).t_count == 0


def test_a_narrow_state_costs_no_more_in_a_wide_register():
    def toffolis(whole_bits):
        inputs = {"x": Format(10 + whole_bits, 10)}
        return compile_state("exp(-(x - 5)**2)", inputs=inputs, error=1e-4).summary.tally.toffoli

    assert toffolis(20) <= 1.2 * toffolis(4)


def test_an_error_far_below_a_double_is_met():

    bloq = compile_phase("exp(x)", inputs={"x": Format(10, 10)}, error=Fraction(1, 1 << 80))
    raws = [0, 1, 333, 1023]
    branches = Branches(10, [1] * 4, labels=range(4), precision=128)
    branches.states.set_integers(range(10), raws)
    branches.run(bloq, range(10))
    with mpmath.workprec(128):
        for raw, factor in zip(raws, branches.amplitudes, strict=True):
            assert abs(factor - mpmath.expj(mpmath.exp(mpmath.mpf(raw) / 1024))) <= 2.0**-80


def test_budgets_inverses_and_controls_keep_the_operation():
    bloq = compile_phase("sin(x)", inputs={"x": Format(10, 8)}, error=1e-4)
    factors = on_every_input(bloq, [1])[:, 0]
    narrow = compile_phase(
        "sin(x)", inputs={"x": Format(10, 8)}, error=1e-4, max_qubits=bloq.summary.qubits - 2
    )
    assert narrow.summary.qubits < bloq.summary.qubits
    assert narrow.error_bound == bloq.error_bound
    assert np.allclose(on_every_input(narrow, [1])[:, 0], factors)
    start = np.ones(2048) / np.sqrt(2048)
    undone = simulate(bloq.controlled().adjoint(), engine="gates", initial_state=start)
    assert np.allclose(undone / start, [*np.ones(1024), *factors.conj()])


def test_typed_registers_follow_the_formats():
    bloq = Typed(compile_rotation("x/2", inputs={"x": QFxp(6, 5, True)}, error=1e-3))
    assert bloq.signature[0].dtype == QFxp(6, 5, True)


@pytest.mark.parametrize(
    ("compile_", "formula", "inputs", "message"),
    [
        (compile_rotation, "3*x", X8, r"must be in \[-1, 1\]"),
        (compile_state, "0*x", X8, "cannot be bounded away from zero"),
        (compile_state, "sin(x)**2 + cos(x)**2 - 1", X5, "cannot be bounded away from zero"),
        (compile_state, "1/x", X8, "1/x"),
        (compile_state, "1/(1 + x)**(3/5)", {"x": Format(60)}, "too many rounds"),
        (compile_state, "failed", {"failed": Format(2)}, "failed cannot name an input"),
        (compile_state, "1", {}, "needs a register"),
        (compile_phase, "1", {}, "needs a register"),
    ],
)
def test_refusals_name_the_cause(compile_, formula, inputs, message):
    with pytest.raises(ValueError, match=message):
        compile_(formula, inputs=inputs, error=1e-3)


def sequence_of_all_kinds():
    """On a register that is called gradient, with an inverse, a control and a nested bloq."""
    inputs = {"gradient": Format(6, 5)}
    phase = compile_phase("sin(3*gradient)", inputs=inputs, error=1e-5)
    square = compile_phase("gradient**2", inputs=inputs, error=1e-3)
    turn = compile_rotation("gradient/3", inputs=inputs, error=1e-4)
    bb = BloqBuilder()
    x, qubit = bb.add_register("gradient", 6), bb.add_register("qubit", 1)
    x, qubit = bb.add(
        compile_state("1 + gradient", inputs=inputs, error=1e-4), gradient=x, failed=qubit
    )
    x = bb.add(phase.as_composite_bloq(), gradient=x)
    x, qubit = bb.add(turn.adjoint(), gradient=x, target=qubit)
    qubit, x = bb.add(phase.controlled(), ctrl=bb.add(Hadamard(), q=qubit), gradient=x)
    x = bb.add(within_qubits(square, 100), gradient=x)
    return as_circuit(bb.finalize(gradient=x, qubit=qubit)), 3e-4 + 2e-5 + 1e-3


def test_a_shared_gradient_is_prepared_once_for_the_same_operation():
    circuit, asked = sequence_of_all_kinds()
    shared = share_gradient(circuit)
    assert shared.signature == circuit.signature
    assert estimate(shared).t_count < 0.6 * estimate(circuit).t_count
    assert shared.summary.tally.rotations == 2 * shared.gradient.summary.tally.rotations
    for before, after in ((circuit, shared), (circuit.adjoint(), shared.adjoint())):
        states = [simulate(each, engine="gates", after_success=False) for each in (before, after)]
        assert np.linalg.norm(np.subtract(*states)) <= asked
    kicks = census(shared, lambda callee: isinstance(unwrap(callee)[0], Kick))
    own = sum(times * unwrap(kick)[0].error_bound for kick, times in kicks.items())
    assert own + synthesis_error(shared) <= asked


def test_sharing_leaves_alone_what_it_cannot_make_cheaper():
    for bloq in (compile_phase("x/3", inputs=X5, error=1e-6), as_circuit(Hadamard())):
        assert share_gradient(bloq) == bloq
