"""A simulation that has been checked, and the three engines that run it."""

from contextvars import copy_context
from functools import partial
from typing import Any

import cirq
import numpy as np
from attrs import evolve, field, frozen

from bloqs.compiler import CircuitError
from bloqs.engine import progress
from bloqs.engine.branches import Branches
from bloqs.oracles.windows import reach
from bloqs.stages.base import Generator
from prfs_qualtran.catalogue import resolved
from prfs_qualtran.cirq_circuits import cirq_circuit
from prfs_qualtran.ideal import ideal_state
from prfs_qualtran.subjects import Subject, examine
from prfs_qualtran.support.memory import check_memory
from prfs_qualtran.support.names import checked_name

ENGINES = ("cirq", "gates", "ideal")
# Measured peaks with some margin: state vectors, a matrix for each node, and Python integers.
_BYTES_AN_AMPLITUDE = {"cirq": 320, "gates": 640, "ideal": 96}
_BYTES_IN_MPMATH, _BYTES_A_MATRIX = 1200, 64
_NORM_TOLERANCE = 1e-6
# A smaller amplitude of success would leave a state that is mostly rounding error.
_LEAST_SUCCESS = 1e-10


@frozen
class Run:
    """`width` is the qubits of the result, which leaves out a register that holds `x`."""

    subject: Subject
    engine: str
    x: int | None
    width: int
    start: np.ndarray | None = field(eq=False)

    @property
    def inputs(self) -> range:
        """The inputs of a generator that are in the state."""
        generator = self.subject.generator
        x = generator.x if self.x is None else self.x
        return range(1 << generator.m) if x is None else range(x, x + 1)

    @property
    def by_levels(self) -> Subject:
        """What the cirq engine runs: a circuit built for `x` has no qubits for it."""
        if self.x is None or not self.subject.generator.x_bits:
            return self.subject
        return examine(evolve(self.subject.generator, x=self.x))

    def from_basis_state(self, z: int) -> "Run":
        """With z in place of zero, beside each input."""
        return evolve(self, start=np.roll(_start(self), z))

    def state(self) -> np.ndarray:
        """Over all the registers. The ideal engine leaves out the part that has failed."""
        return {"cirq": _cirq, "gates": _gates, "ideal": _ideal}[self.engine](self)

    def after_success(self) -> tuple[np.ndarray, float | None]:
        """The state without the flag, if it is heralded, and then also the chance of that."""
        if not (flag_bits := self.subject.flag_bits):
            return self.state(), None
        kept = self.state()[:: 1 << flag_bits]
        if (norm := float(np.linalg.norm(kept))) < _LEAST_SUCCESS:
            raise ValueError(f"{self.subject.circuit} all but never succeeds here: use another key")
        return kept / norm, min(1.0, norm**2)


def checked_run(subject: Subject, engine: str, x: int | None, initial_state: Any = None) -> Run:
    engine = checked_name(engine, "engine", ENGINES)
    subject.check_runnable()
    entry, fixed_bits = subject.construction, 0
    if initial_state is not None and engine == "ideal" and not (entry and entry.scrambles):
        raise ValueError("the ideal engine takes an initial_state only for a scrambler: use cirq")
    if x is not None:
        x, fixed_bits = subject.checked_input(x), subject.generator.x_bits
    width, bytes_each = subject.width - fixed_bits, _BYTES_AN_AMPLITUDE[engine]
    _check_size(subject, width, bytes_each)
    if engine == "cirq" and entry and entry.state:
        # Each step keeps its matrices, and a walk has hundreds of steps.
        steps = len(set(subject.generator.sources()))
        _check_size(subject, width, bytes_each + steps * _BYTES_A_MATRIX // 2)
    if engine == "ideal":
        subject.check_whole("the ideal engine")
        if entry and entry.state:
            check_precise_state(subject, engine)
    start = None if initial_state is None else _vector(initial_state, width)
    if engine == "gates":
        # While a Hadamard doubles the branches, they are held three times over.
        _check_size(subject, width, bytes_each + 3 * subject.circuit.summary.qubits // 8)
    return Run(subject, engine, x, width, start)


def check_precise_state(subject: Subject, engine: str) -> None:
    """Refuses a whole state in mpmath that would not fit, with the tapes or qubits beside it."""
    width = subject.generator.n + subject.flag_bits
    _check_size(subject, width, _BYTES_IN_MPMATH)
    if engine == "ideal":
        beside = max(reach(source.reads[-1]) for source in subject.generator.sources()) // 16
    else:
        beside = 3 * subject.circuit.summary.qubits // 8
    _check_size(subject, width, _BYTES_IN_MPMATH + beside)


def _check_size(subject: Subject, width: int, bytes_each: int) -> None:
    stage, entry = subject.core, subject.construction
    remedy = "lower n" if entry and entry.state else "lower n, or ask for one amplitude at a time"
    if isinstance(stage, Generator) and stage.x_bits and width > stage.n + subject.flag_bits:
        remedy = f"give one input, {remedy}"
    check_memory(bytes_each << width, f"a state of {width} qubits", remedy)


def _start(run: Run) -> np.ndarray:
    if run.start is not None:
        return run.start
    subject, width = run.subject, run.width
    start = np.zeros(1 << width, complex)
    stage, controls = subject.core, subject.controls
    if isinstance(stage, Generator):
        below = sum(stage.inputs().values()) - stage.x_bits
        inputs = 1 << (width - controls - below)
        start[: inputs << below : 1 << below] = inputs**-0.5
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


def _cirq(run: Run) -> np.ndarray:
    subject = run.by_levels
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    circuit = cirq_circuit(subject, "level")
    order = sorted(circuit.all_qubits())
    _check_size(subject, len(order), _BYTES_AN_AMPLITUDE["cirq"])
    # The work qubits of a bloq around generators come last, and start and end at zero.
    start = np.zeros((1 << run.width, 1 << len(order) - run.width), complex)
    start[:, 0] = _start(run)
    with progress.watched_by(_over_all_levels(subject.core)):
        result = simulator.simulate(circuit, qubit_order=order, initial_state=start.ravel())
    final = result.final_state_vector.reshape(start.shape)
    if np.linalg.norm(final[:, 1:]) > _NORM_TOLERANCE:
        raise CircuitError(f"{subject.circuit}: a work qubit is not zero at the end")
    return final[:, 0]


def _over_all_levels(core: Any) -> progress.Watcher:
    """Turns each level's count of its nodes into one count, against the total of all."""
    steps = set(core.steps()) if isinstance(core, Generator) else ()
    nodes = sum(1 << (core.x_bits + step.t) for step in steps if step.source)
    outside = copy_context()

    def watch(task: str, amount: int, total: int | None) -> None:
        if task == "evaluating nodes":
            outside.run(progress.advance, "nodes", amount, nodes or total)

    return watch


def ideal_nodes(run: Run) -> int:
    entry, generator = run.subject.construction, run.subject.generator
    if entry and entry.state:
        return len(run.inputs) * sum(1 << source.t for source in set(generator.sources()))
    return len(run.inputs) * ((1 << generator.n) - 1)


def _ideal(run: Run) -> np.ndarray:
    instance, stream = run.subject.reference
    entry, count = run.subject.construction, partial(progress.advance, "nodes", 1, ideal_nodes(run))
    state_of = partial(ideal_state, instance, stream, on_node=count)
    if run.start is not None:
        starts = zip(run.inputs, run.start.reshape(len(run.inputs), -1), strict=True)
        return np.concatenate([state_of(x, start=start.tolist()) for x, start in starts])
    states = np.array([state_of(x) for x in run.inputs]) / np.sqrt(len(run.inputs))
    if not (entry and entry.heralded):
        return states.ravel()
    # The definition has no amplitude of success. That follows from the rounds that the circuit has.
    plan = run.subject.core.plan
    success = partial(resolved(entry.success), instance, stream)
    weights = np.array([success(x, plan.rounds, plan.angle.scale) for x in run.inputs])
    # By itself, an input's state keeps the sign of its definition.
    weights = abs(weights) if len(weights) == 1 else weights
    return np.kron((states * weights[:, None]).ravel(), [1, 0])


def _gates(run: Run) -> np.ndarray:
    """Runs from the start on the low qubits, with the basis state `x` on any above them."""
    start, width, qubits = _start(run), run.width, run.subject.port_qubits
    above = (run.x or 0) << width if len(qubits) > width else 0
    occupied = np.flatnonzero(start)
    branches = Branches(len(qubits), start[occupied])
    branches.states.set_integers(range(len(qubits)), [above | i for i in occupied.tolist()])
    branches.run(run.subject.circuit, qubits)
    final = np.zeros(len(start), complex)
    np.add.at(final, branches.states.integers(range(width)), branches.amplitudes)
    return final
