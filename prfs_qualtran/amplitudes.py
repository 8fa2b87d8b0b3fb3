"""Single amplitudes at any size: from the definition, or from every gate along one path."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import mpmath
import numpy as np
from qualtran import Bloq

from bloqs.compiler import Circuit, CircuitError
from bloqs.compiler.census import calls_by_stage
from bloqs.compiler.circuit import unwrap
from bloqs.engine.branches import Branches
from bloqs.engine.stream import GateStream
from bloqs.limits import MAX_TABLE_ADDRESS_BITS
from bloqs.oracles import KeyedTable, Table
from bloqs.stages import RandomState
from bloqs.stages.base import Generator
from prfs_qualtran.catalogue import CONSTRUCTIONS, roomiest_construction
from prfs_qualtran.ideal import ideal_amplitude, paper_widths
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.simulation.runs import check_precise_state
from prfs_qualtran.subjects import Subject, examine_generator
from prfs_qualtran.support.memory import check_memory
from prfs_qualtran.support.names import checked_name

ENGINES = ("ideal", "gates")
_GATES_A_SECOND = 10**8
# A few minutes. Linking a lean circuit of twice this size takes more than ten gigabytes.
MOST_GATES = 4 * 10**10
# Fitted to exact counts: a printed pair of trials or the lean winners, and all the lean pairs.
_GATES_A_SQUARED_BIT, _GATES_A_CUBED_BIT, _GUARD_BITS = 400, 100, 40
# A measured peak with some margin.
_BYTES_A_TABLE_GATE = 80


class Path(NamedTuple):
    """An input, and a basis state of the output."""

    x: int
    z: int

    def __str__(self) -> str:
        return f"x = {self.x:#x}, z = {self.z:#x}"


def amplitude(bloq: Bloq, z: int, *, x: int | None = None, engine: str = "ideal") -> mpmath.mpc:
    """<z|ψ_x>, computed to more than λ/3 + 10 significant digits.

    The result keeps its digits whatever mpmath's precision is, but arithmetic on it rounds to that
    precision: work inside `mpmath.workdps`. A tree may have any n, but `rejection` and `kac` need
    the whole state.

    Args:
        bloq: A generator, from `circuit_gen`.
        z: The basis state, big-endian.
        x: The input. By default it is the one that the circuit was built for, or else 0.
        engine: `ideal` evaluates the definition with no circuit. `gates` runs every elementary
            gate along the path, so it shows the circuit's own small error, if there is one.
    """
    engine = checked_name(engine, "engine", ENGINES)
    subject = examine_generator(bloq, "amplitude")
    generator, (instance, stream) = subject.generator, subject.reference
    x = (generator.x or 0) if x is None else subject.checked_input(x)
    path = Path(x, instance.checked_output(z))
    # An angle or a phase of n + λ bits can make one part that much smaller than the modulus,
    # and can cancel as many bits within a level.
    angle_bits = generator.n + generator.lam
    bits = 4 * significant_digits(generator.lam) + angle_bits
    if is_whole := bool(CONSTRUCTIONS[instance.construction].state):
        check_precise_state(subject, engine)
    if engine == "ideal":
        value = ideal_amplitude(instance, stream, *path, bits=bits + 16)
    else:
        check_gate_count(subject, "the ideal engine")
        check_table_fits(generator)
        if is_whole:
            value = _in_whole_state(subject, path, bits + 64)
        else:
            (value,), _ = run_paths(subject, [path], bits + angle_bits + 64)
    mp = context(bits)
    noise = mp.ldexp(abs(mp.mpc(value)), -bits)
    parts = (part if abs(part) > noise else 0 for part in (value.real, value.imag))
    return mpmath.mpmathify(mp.mpc(*parts))


def significant_digits(lam: int) -> int:
    return max(20, lam // 3 + 12)


def check_gate_count(subject: Subject, *remedies: str) -> None:
    """Refuses a circuit that would run for hours: if that is plain, without compiling it."""
    circuit, modelled = subject.circuit, modelled_gates(subject.core)
    plain = 2 * modelled > 3 * MOST_GATES
    if (gates := modelled if plain else circuit.summary.tally.gates) > MOST_GATES:
        figure = f"about {gates:.0e} gates (modelled)" if plain else f"{gates:.1e} gates"
        remedy = (
            f"use {', '.join([*remedies, roomiest_construction().name])}, or a smaller instance"
        )
        raise ValueError(
            f"{circuit} has {figure}, some {running_time(gates)} for the gate engine, "
            f"whose limit is {MOST_GATES:.0e}: {remedy}"
        )


def check_table_fits(generator: Generator) -> None:
    """Other circuits repeat a few small parts, but each gate of a table is held in memory."""
    if isinstance(generator.oracle, Table | KeyedTable):
        lookups = {unwrap(call)[0] for call in calls_by_stage(generator).get("oracle", ())}
        gates = sum(lookup.summary.tally.gates for lookup in lookups)
        work = f"running a table of {gates:,} gates"
        check_memory(_BYTES_A_TABLE_GATE * gates, work, "lower n, m or λ, or use a PRF")


def modelled_gates(stage: Circuit) -> int:
    """The arithmetic of the levels of `paper` that cannot be tables."""
    if not isinstance(stage, RandomState):
        return 0
    p, q, _, g, _ = paper_widths(stage.n, stage.m, stage.lam)
    s = p + stage.m
    printed = _GATES_A_SQUARED_BIT * q * g * g

    def lean(log_alpha: int) -> int:
        # Each pair of trials has about 5 + log2 α bits fewer than the one before it.
        deciding = _GATES_A_CUBED_BIT * (s + _GUARD_BITS) ** 3 // (5 + log_alpha)
        return deciding + _GATES_A_SQUARED_BIT * (p + s + _GUARD_BITS) ** 2 // 2

    tables = max(0, MAX_TABLE_ADDRESS_BITS + 1 - stage.x_bits) if stage.precompute else 0
    levels = range(stage.n - tables)
    return sum(printed if stage.as_printed else min(printed, lean(level)) for level in levels)


def running_time(gates: int) -> str:
    minutes = gates // (60 * _GATES_A_SECOND)
    return f"{minutes:,} minutes" if minutes < 120 else f"{minutes // 60:,} hours"


def _in_whole_state(subject: Subject, path: Path, precision: int) -> Any:
    """After a success, if the circuit is heralded."""
    mp, flag_bits = context(precision), subject.flag_bits
    (state,), _ = run_from(subject, [Path(path.x, 0)], precision)
    kept = (mp.mpc(value) for index, value in state.items() if not index % (1 << flag_bits))
    if not (norm := mp.sqrt(mp.fsum(kept, absolute=True, squared=True))):
        raise ValueError(f"{subject.circuit} never succeeds here: use another key")
    return mp.mpc(state.get(path.z << flag_bits, 0)) / norm


def run_from(
    subject: Subject,
    starts: Sequence[Path],
    precision: int,
    outcomes: Mapping[int, Any] | None = None,
) -> tuple[list[dict[int, Any]], GateStream]:
    """Runs every gate from all the basis states at once; returns their ends and the spent stream.

    An end has the amplitudes by their index over the registers after x, whose qubits `outcomes`
    counts from the lowest. A work qubit left dirty and a changed x are `CircuitError`s.
    """
    generator, width = subject.generator, subject.width
    below, labels = width - generator.x_bits, range(len(starts))
    branches = Branches(width, [1] * len(starts), labels=labels, precision=precision)
    indices = [(x << below | z << subject.flag_bits) % (1 << width) for x, z in starts]
    branches.states.set_integers(range(width), indices)
    stream = branches.run(subject.circuit, subject.port_qubits, outcomes)
    ends: list[dict[int, Any]] = [{} for _ in starts]
    indices = branches.states.integers(range(width))
    for label, index, value in zip(branches.labels, indices, branches.amplitudes, strict=True):
        x, index = divmod(index, 1 << below)
        if generator.x_bits and x != starts[label].x:
            raise CircuitError(f"{generator}: x comes back as {x:#x} from {starts[label]}")
        ends[label][index] = ends[label].get(index, 0) + value
    return ends, stream


def run_paths(
    subject: Subject, paths: Sequence[Path], precision: int
) -> tuple[list[Any], GateStream]:
    """The amplitudes of a tree, and the spent stream. A path that ends on another z is an error."""
    bits = range(subject.generator.n)
    outcomes = {bit: np.array([path.z >> bit & 1 for path in paths]) for bit in bits}
    ends, stream = run_from(subject, [Path(path.x, 0) for path in paths], precision, outcomes)
    for path, end in zip(paths, ends, strict=True):
        if other := end.keys() - {path.z}:
            raise CircuitError(f"{subject.core}: the path {path} ends on z = {min(other):#x}")
    return [end[path.z] for path, end in zip(paths, ends, strict=True)], stream
