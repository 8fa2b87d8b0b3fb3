"""A bloq that holds generators gets all that a generator gets."""

from pathlib import Path

import cirq
import numpy as np
import pytest
import qiskit.qasm3
from attrs import frozen
from qiskit.quantum_info import Operator
from qualtran import BloqBuilder
from qualtran.bloqs.basic_gates import Hadamard

from bloqs.arithmetic import Add, AllEqual, SquareRoot
from bloqs.compiler import CX, Circuit, H, T
from bloqs.oracles import ChaCha8
from bloqs.stages import RandomPhaseState
from prfs_qualtran import Instance, circuit_gen, estimate, export, keygen, simulate, to_cirq


def keyed(seed=1, **choices):
    sizes = {"n": 2, "lam": 12, "construction": "polar", "prf": "chacha8"}
    return circuit_gen(keygen(**sizes | choices, seed=seed))


@frozen
class Busy(Circuit):
    """Around two generators: gates, arithmetic, a pair with junk, an adjoint and a control."""

    first: Circuit
    second: Circuit

    def inputs(self):
        return {"state": 2, "a": 2, "flag": 1}

    def define(self, c, state, a, flag):
        c.each(H, a)
        c.call(self.first, state=state)
        c.call(Add(2), a=state, b=a)
        with c.lend(SquareRoot(2), x=a) as root:
            c.gate(CX, root[0], *flag)
        c.gate(T, *flag)
        with c.within(lambda: c.logical_and(*a)) as both:
            c.call(self.second.controlled(), ctrl=[both], state=state[::-1])
        with c.within(lambda: c.call(self.first.adjoint(), state=state)):
            c.call(AllEqual(2), x=state, target=flag)


def in_qualtran(generator):
    bb = BloqBuilder()
    state = bb.add(generator, state=bb.add_register("state", 2))
    return bb.finalize(state=state, q=bb.add(Hadamard(), q=bb.add_register("q", 1)))


@frozen
class MakesItsOwn(Circuit):
    prf: str

    def inputs(self):
        return {"state": 2}

    def define(self, c, state):
        instance = Instance(n=2, lam=8, construction="random-phase", prf=self.prf)
        c.call(circuit_gen(instance), state=state)


KEYLESS = circuit_gen(Instance(n=2, lam=8, construction="random-phase"))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Busy(keyed(), KEYLESS).adjoint(),
        lambda: in_qualtran(KEYLESS),
        lambda: MakesItsOwn("aes256").controlled(),
    ],
)
def test_the_stand_in_key_never_runs_or_leaves(build, tmp_path):
    bloq = build()
    assert "stand-in key" in estimate(bloq).assumptions
    for action in (
        lambda: export(bloq, tmp_path / "a.qasm"),
        lambda: export(bloq, tmp_path / "a.qasm", depth="level"),
        lambda: simulate(bloq, engine="gates"),
        lambda: to_cirq(bloq),
    ):
        with pytest.raises(ValueError, match="only a stand-in key"):
            action()
    assert not list(tmp_path.iterdir())


def test_a_black_box_and_a_prfs_caveat_are_found_inside():
    with pytest.raises(ValueError, match="black box"):
        simulate(MakesItsOwn("oracle"))
    assert "AES permutes" in estimate(MakesItsOwn("aes256")).assumptions


def test_the_rows_add_up_and_its_own_gates_are_nobody_elses():
    first, second = keyed(), keyed(2, lam=40)
    whole = estimate(Busy(first, second))
    for field in ("t_count", "toffoli", "rotations", "clifford", "measurements"):
        assert sum(getattr(row, field) for row in whole.stages.values()) == getattr(whole, field)
    assert (whole.stages["other"].t_gates, whole.stages["other"].toffoli > 0) == (1, True)
    assert whole.rotation_precision_bits == estimate(second).rotation_precision_bits


@pytest.mark.parametrize("build", [lambda: Busy(keyed(), keyed(2)), lambda: in_qualtran(keyed())])
def test_cirq_the_level_export_and_the_gates_agree(build, tmp_path):
    bloq = build()
    by_gates = simulate(bloq, engine="gates")
    assert np.allclose(simulate(bloq), by_gates, atol=1e-9)
    back = simulate(bloq.adjoint(), initial_state=by_gates)
    assert np.isclose(back[0], 1)
    export(bloq, file := Path(tmp_path, "levels.qasm"), depth="level")
    circuit = qiskit.qasm3.load(file)
    assert {len(op.qubits) for op in circuit.data if op.name != "cx"} == {1}
    column = Operator(circuit.reverse_bits()).data[:, 0].reshape(len(by_gates), -1)[:, 0]
    assert np.allclose(column, by_gates, atol=1e-9)


def test_one_more_gate_in_a_generators_define_shows_at_every_depth():
    @frozen(kw_only=True)
    class Twisted(RandomPhaseState):
        def define(self, c, x, state):
            RandomPhaseState.define(self, c, x, state)
            c.gate(H, state[0])

    sizes = {"n": 2, "lam": 8, "oracle": ChaCha8(bytes(32), 3)}
    expected = np.kron(np.eye(2), cirq.unitary(cirq.H)) @ simulate(RandomPhaseState(**sizes))
    twisted = Twisted(**sizes)
    for state in (simulate(twisted), simulate(twisted, engine="gates")):
        assert np.allclose(state, expected)
    assert np.allclose(twisted.tensor_contract()[:, 0], expected)
