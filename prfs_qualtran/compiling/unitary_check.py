"""Runs a compiled phase, rotation or state gate by gate, and holds it to mpmath."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import mpmath

from bloqs.arithmetic.fixed_point import bits_for
from bloqs.arithmetic.formulas.arguments import tables_of
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.compiler import CircuitError
from bloqs.engine import progress
from bloqs.engine.branches import Branches
from prfs_qualtran.compiling.check import SPARE_BITS, Check, points_of, value_or_limit
from prfs_qualtran.compiling.reference import real

_FINEST_IN_DOUBLES = 36


def check_unitary(
    formula: str, circuit: Any, samples: int, tables: Mapping[str, Any]
) -> Check | None:
    """None for a state with more points than `samples`, since all its paths interfere."""
    is_state, formats = circuit.qubit == "failed", circuit.input_formats
    if is_state and circuit.profile.points > samples:
        return None
    columns, inputs, exhaustive = points_of(circuit, samples)
    starts, width = [0] * len(next(iter(columns.values()))), 0
    for name, kind in formats.items():
        starts = [start | raw << width for start, raw in zip(starts, columns[name], strict=True)]
        width += kind.bits
    term, bits = (
        parse_formula(formula, formats, tables_of(tables, formats)),
        bits_for(Fraction(circuit.error_bound or 1)),
    )
    found = _amplitudes(circuit, [0] if is_state else starts, bits)
    with mpmath.workprec(2 * bits + width + SPARE_BITS):
        bound, noise, values = real(circuit.error_bound), mpmath.ldexp(1, -max(bits, 24) - 12), []
        for index in range(len(starts)):
            point = {name: real(column[index]) for name, column in inputs.items()}
            values.append(value_or_limit(term, point, noise**2, beside=False))
            if mpmath.isnan(values[-1]):
                raise CircuitError(f"{circuit} was compiled, but mpmath finds no value at {point}")
            progress.advance("checking", 1, len(starts))
        if is_state:
            norm = mpmath.norm(values)
            values = [value / norm for value in values]
            wanted = dict(zip(starts, values, strict=True))
            errors = [abs(found[0].get(start, 0) - wanted[start]) for start in starts]
            distances = [_distance(found[0], wanted)]
        else:
            rows = zip(starts, values, strict=True)
            images = (
                _image(start, value, 1 << width if circuit.qubit else 0) for start, value in rows
            )
            errors = distances = [_distance(found[run], image) for run, image in enumerate(images)]
        beyond_bound = sum(distance > bound + noise for distance in distances)
    whole = float(distances[0]) if is_state else None
    return Check(
        inputs, [*map(float, values)], [*map(float, errors)], exhaustive, beyond_bound, 0, whole
    )


def _image(start: int, value: Any, target: int) -> dict[int, Any]:
    if not target:
        return {start: mpmath.expj(value)}
    return {start: mpmath.sqrt(max(0, 1 - value**2)), start | target: value}


def _distance(found: Mapping[int, Any], wanted: Mapping[int, Any]) -> Any:
    return mpmath.norm([found.get(index, 0) - wanted.get(index, 0) for index in {*found, *wanted}])


def _amplitudes(circuit: Any, starts: list[int], bits: int) -> dict[int, dict[int, Any]]:
    """What the gates make of each basis state, whose lowest bits are the first register."""
    qubits = range(circuit.summary.entering)
    precision = None if bits <= _FINEST_IN_DOUBLES else bits + 32
    branches = Branches(
        len(qubits), [1] * len(starts), labels=range(len(starts)), precision=precision
    )
    branches.states.set_integers(qubits, starts)
    branches.run(circuit, qubits)
    found: dict[int, dict[int, Any]] = defaultdict(dict)
    ends = zip(branches.labels.tolist(), branches.states.integers(qubits), strict=True)
    for (run, index), amplitude in zip(ends, branches.amplitudes.tolist(), strict=True):
        found[run][index] = amplitude
    return found
