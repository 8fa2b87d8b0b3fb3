"""State vectors from three engines that share as little as they can."""

from typing import Any

import cirq
import numpy as np
from attrs import evolve
from qualtran import Bloq

from bloqs.compiler import Circuit, progress
from bloqs.compiler.control import unwrap
from bloqs.compiler.engine import Branches
from bloqs.stages.base import Generator
from prfs_qualtran.cirq_circuits import register_width, to_cirq
from prfs_qualtran.generators import check_runnable, circuit_of, reference_of, whole_generator
from prfs_qualtran.ideal import ideal_state
from prfs_qualtran.instance import Instance, checked_name
from prfs_qualtran.memory import check_memory

ENGINES = ("cirq", "gates", "ideal")
# Measured peaks with some margin: state vectors, a matrix for each node, and Python integers.
_BYTES_AN_AMPLITUDE = {"cirq": 320, "gates": 640, "ideal": 96}
_NORM_TOLERANCE = 1e-6


def simulate(
    bloq: Bloq, *, engine: str = "cirq", x: int | None = None, initial_state: Any = None
) -> np.ndarray:
    """The state vector after `bloq`, big-endian over its registers.

    Args:
        bloq: A generator or a stage, an adjoint or a controlled one.
        engine: `cirq` runs `cirq.Simulator` on the levels. `gates` runs every elementary gate,
            and fails on a dirty work qubit. `ideal` evaluates the definition with no circuit.
        x: Gives the 2^n amplitudes of ψ_x. Without it, a generator starts from the uniform
            superposition of its inputs, and anything else from zero.
        initial_state: A vector over all the registers to start from, for `cirq` and `gates`.
    """
    checked_name(engine, "engine", ENGINES)
    circuit = circuit_of(bloq)
    check_runnable(circuit)
    if initial_state is not None and (x is not None or engine == "ideal"):
        raise ValueError("initial_state goes with neither x nor the ideal engine: leave one out")
    fixed_bits = 0
    if x is not None:
        x = checked_input(circuit, x)
        assert isinstance(circuit, Generator)
        fixed_bits = circuit.x_bits
    width = register_width(circuit) - fixed_bits
    _check_size(circuit, width, _BYTES_AN_AMPLITUDE[engine])
    if engine == "ideal":
        return _ideal(whole_generator(circuit, "the ideal engine"), x)
    if engine == "cirq" and fixed_bits:
        circuit = evolve(circuit, x=x)  # type: ignore[misc]
    start = (
        _default_start(circuit, width) if initial_state is None else _vector(initial_state, width)
    )
    if engine == "gates":
        return _gates(circuit, start, (x or 0) if fixed_bits else 0)
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    order = cirq.LineQubit.range(width)
    result = simulator.simulate(to_cirq(circuit), qubit_order=order, initial_state=start)
    return result.final_state_vector


def checked_input(circuit: Circuit, x: Any) -> int:
    """`x` as an input of a generator, which may have one built in."""
    if not isinstance(circuit, Generator):
        raise ValueError(f"x needs a generator, not {circuit}: give initial_state instead")
    x = Instance(n=1, m=circuit.m, lam=1, construction="polar").checked_input(x)
    if circuit.x not in (None, x):
        raise ValueError("x differs from the input that the circuit was built for: leave x out")
    return x


def _check_size(circuit: Circuit, width: int, bytes_each: int) -> None:
    stage = unwrap(circuit)[0]
    remedy = "lower n, or ask for one amplitude at a time"
    if isinstance(stage, Generator) and stage.x_bits and width > stage.n:
        remedy = f"give one input, {remedy}"
    check_memory(bytes_each << width, f"a state of {width} qubits", remedy)


def _default_start(circuit: Circuit, width: int) -> np.ndarray:
    start = np.zeros(1 << width, complex)
    stage, _, controls = unwrap(circuit)
    if isinstance(stage, Generator):
        inputs = 1 << (width - controls - stage.n)
        start[: inputs << stage.n : 1 << stage.n] = inputs**-0.5
    else:
        start[0] = 1
    return start


def _vector(state: Any, width: int) -> np.ndarray:
    vector = np.array(state, complex)
    if vector.shape != (1 << width,):
        raise ValueError(f"initial_state has shape {vector.shape}: give 2^{width} amplitudes")
    if not abs((norm := np.linalg.norm(vector)) - 1) <= _NORM_TOLERANCE:
        raise ValueError(f"initial_state has norm {norm:.6g}: normalize it")
    return vector / norm


def _ideal(generator: Generator, x: int | None) -> np.ndarray:
    instance, stream = reference_of(generator)
    x = generator.x if x is None else x
    inputs = range(1 << generator.m) if x is None else [x]
    nodes = len(inputs) * ((1 << generator.n) - 1)
    states = [
        ideal_state(instance, stream, value, on_node=lambda: progress.advance("nodes", 1, nodes))
        for value in inputs
    ]
    return np.concatenate(states) / np.sqrt(len(inputs))


def port_qubits(circuit: Circuit) -> list[int]:
    """The engine's order of register qubits, where qubit i is bit i of the big-endian index."""
    qubits: list[int] = []
    top = register_width(circuit)
    for port in circuit.ports:
        qubits += range(top - port.width, top)
        top -= port.width
    return qubits


def _gates(circuit: Circuit, start: np.ndarray, x: int) -> np.ndarray:
    """Runs from `start` on the low qubits, with the basis state `x` on any above them."""
    width, qubits = len(start).bit_length() - 1, port_qubits(circuit)
    # While a Hadamard doubles the branches, they are held three times over.
    _check_size(circuit, width, _BYTES_AN_AMPLITUDE["gates"] + 3 * circuit.summary.qubits // 8)
    occupied = np.flatnonzero(start)
    branches = Branches(len(qubits), start[occupied])
    branches.states.set_integers(range(len(qubits)), [x << width | i for i in occupied.tolist()])
    branches.run(circuit, qubits)
    final = np.zeros(len(start), complex)
    np.add.at(final, branches.states.integers(range(width)), branches.amplitudes)
    return final
