"""Runs components at their true width, forwards and back, against expected values."""

import random
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from attrs import frozen
from qualtran import Side

from bloqs.compiler import Builder, Circuit, CircuitError, LibraryCircuit, Wires
from bloqs.engine.bitslice import BitSlices
from bloqs.engine.branches import Branches
from bloqs.engine.gates import CX
from bloqs.engine.record import Port
from bloqs.engine.stream import GateStream
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.verification.counts import count_faults
from prfs_qualtran.verification.references import Case


def label(part: Circuit) -> str:
    alpha = getattr(part, "alpha", None)
    return f"{part} at α = 2^{alpha.bit_length() - 1}" if alpha else str(part)


def _results(part: Circuit) -> list[Port]:
    leaving = (port for port in part.ports if port.side & Side.RIGHT)
    return [port for port in leaving if not port.is_leftover]


@frozen(cache_hash=True)
class _Bench(LibraryCircuit):
    """Each part in turn: forwards, a copy of its registers, and backwards.

    Linking takes far longer than running, and parts on one bench share their arithmetic.
    """

    parts: tuple[Circuit, ...]

    def inputs(self) -> Mapping[str, int]:
        widths: dict[str, int] = {}
        for index, part in enumerate(self.parts):
            widths |= {f"{name}{index}": width for name, width in part.inputs().items()}
            widths |= {f"{port.name}{index}_copy": port.width for port in _results(part)}
        return widths

    def define(self, c: Builder, **wires: Wires) -> None:
        for index, part in enumerate(self.parts):
            given = {name: wires[f"{name}{index}"] for name in part.inputs()}
            with c.within(lambda: c.call(part, **given)) as created:  # noqa: B023
                for name, *_ in _results(part):
                    c.each(CX, (given | created)[name], wires[f"{name}{index}_copy"])

    def __str__(self) -> str:
        return f"{label(self.parts[0])} with its inverse"


def classical_faults(cases: Mapping[Circuit, Sequence[Case]]) -> list[str]:
    """Every part needs as many cases as the others."""
    bench = _Bench(tuple(cases))
    try:
        wrong_values, stream = _run(bench, list(cases.values()))
        unlocated = list(count_faults(stream))
    except CircuitError as error:
        wrong_values, unlocated = [], [str(error)]
    if unlocated and len(cases) > 1:
        # A dirty qubit or a wrong count does not say which part it came from.
        return [fault for part in cases for fault in classical_faults({part: cases[part]})]
    return [*wrong_values, *unlocated]


def _run(bench: _Bench, cases: list[Sequence[Case]]) -> tuple[list[str], GateStream]:
    stream = GateStream(bench)
    states, qubits = BitSlices(stream.qubit_count, len(cases[0])), stream.registers(Side.LEFT)
    for index, rows in enumerate(cases):
        for name in bench.parts[index].inputs():
            if any(column := [row.given.get(name, 0) for row in rows]):
                states.set_integers(qubits[f"{name}{index}"].tolist(), column)

    try:
        states.run_classical(stream)
    except ValueError as error:
        raise CircuitError(str(error)) from None
    faults = []
    for index, (part, rows) in enumerate(zip(bench.parts, cases, strict=True)):
        for name, width, side, _ in _results(part):
            found = states.integers(qubits[f"{name}{index}_copy"])
            # A form that holds its value creates as `out` what the other XORs into `target`.
            known = "target" if name == "out" and "target" in rows[0].expected else name
            if wrong := sum(map(partial(_misses, known, width), rows, found)):
                faults.append(f"{label(part)}: {name} is wrong on {wrong} of {len(rows)} inputs")
            start = [row.given.get(name, 0) for row in rows]
            if side is Side.THRU and states.integers(qubits[f"{name}{index}"]) != start:
                faults.append(f"{label(part)}: its inverse does not restore {name}")
    return faults, stream


def _misses(name: str, width: int, case: Case, found: int) -> bool:
    slack = case.slack if name in case.expected else 0
    return (found - (case.given | case.expected).get(name, 0) + slack) % (1 << width) > 2 * slack


def rotation_faults(gate: Any, count: int, rng: random.Random) -> list[str]:
    """R or the phase gates against mpmath, on `count` values. R's qubit starts as 0 or as 1."""
    bits, turned = gate.bits, "qubit" in gate.inputs()
    mp, qubits = context(bits + 64), range(bits + turned)
    starts = [rng.getrandbits(len(qubits)) for _ in range(count)]
    after: dict[tuple[int, int], Any] = {}
    for run, start in enumerate(starts):
        cos, sin = mp.cospi_sinpi(mp.ldexp(start % (1 << bits), 1 - bits))
        if turned:
            after[run, start], after[run, start ^ 1 << bits] = cos, -sin if start >> bits else sin
        else:
            after[run, start] = mp.mpc(cos, sin)
    branches = Branches(len(qubits), [1] * count, labels=range(count), precision=mp.prec)
    branches.states.set_integers(qubits, starts)
    faults: list[str] = []
    for form, expected in ((gate, after), (gate.adjoint(), dict.fromkeys(enumerate(starts), 1))):
        try:
            faults += count_faults(branches.run(form, qubits))
        except CircuitError as error:
            return [*faults, str(error)]
        places = zip(branches.labels.tolist(), branches.states.integers(qubits), strict=True)
        found = dict(zip(places, branches.amplitudes, strict=True))
        errors = {at: abs(found.get(at, 0) - expected.get(at, 0)) for at in found | expected}
        if wrong := {run for (run, _), error in errors.items() if error > mp.ldexp(1, -bits - 32)}:
            return [*faults, f"{form}: the amplitudes are wrong on {len(wrong)} of {count} inputs"]
    return faults
