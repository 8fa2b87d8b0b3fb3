"""Runs a compiled function gate by gate, and holds it to mpmath."""

import contextlib
import itertools
import math
import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import mpmath
from attrs import frozen

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas.arguments import tables_of
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.compiler import Circuit, CircuitError, Columns
from bloqs.engine import progress
from bloqs.engine.classical import run_gates
from prfs_qualtran.compiling.reference import NoValue, evaluate, real
from prfs_qualtran.compiling.request import Bounds

SPARE_BITS = 256
# How many times the precision is taken, and whether for a limit: rounding can hide a 0/0.
_EFFORTS = ((1, False), (32, False), (32, True))
# What mpmath's own rounding may add to an error, as a share of the bound.
_NOISE_BITS = 32


@frozen
class Check:
    """For each point that was run: the inputs, the true value, and the gates' value minus that."""

    inputs: Mapping[str, list[Fraction]]
    values: list[float]
    errors: list[float]
    exhaustive: bool
    # Points where the error is above the bound, and where the value does not fit the accumulator.
    beyond_bound: int
    wrapped: int
    # For a state, whose errors are those of single amplitudes: the distance of the whole.
    distance: float | None = None

    @property
    def worst(self) -> int:
        return max(range(len(self.errors)), key=lambda index: abs(self.errors[index]))


def check_gates(
    formula: str,
    function: Any,
    circuit: Circuit,
    accumulator: Format | None,
    bound: Fraction,
    samples: int,
    *,
    tables: Mapping[str, Any] | None = None,
    relative: bool = False,
) -> Check:
    """`circuit` computes `function`, into a register `target` if there is an accumulator.

    If the bound is `relative`, so are the errors.
    """
    formats, (columns, inputs, exhaustive) = function.input_formats, points_of(function, samples)
    raws = _results(circuit, columns, accumulator, random.Random(0))

    # The text as it was typed, so that the compiler's own reading of it is checked too.
    term = parse_formula(formula, formats, tables_of(tables, formats))
    out = accumulator or function.out_format
    bits = sum(kind.bits + abs(kind.fraction_bits) for kind in [out, *formats.values()])
    noise = mpmath.ldexp(real(min(bound or out.unit, out.unit)), -_NOISE_BITS)
    period = out.unit * (1 << out.bits) if accumulator else None
    values, errors, beyond_bound, wrapped = [], [], 0, 0
    for index, raw in enumerate(raws):
        # Cancellation, or a root at a singular end point, can use up any fixed precision.
        for effort, beside in _EFFORTS:
            with mpmath.workprec(effort * (bits + SPARE_BITS)):
                point = {name: real(column[index]) for name, column in inputs.items()}
                value = value_or_limit(term, point, noise, beside=beside)
                error = real(out.value(raw)) - value
                turns = mpmath.nint(error / real(period)) if period else 0
                error -= turns * real(period) if period else 0
                scale = abs(value) if relative else 1
                if holds := abs(error) <= real(bound) * scale + noise:
                    break
        if mpmath.isnan(value):
            raise CircuitError(f"{circuit} was compiled, but mpmath finds no value at {point}")
        beyond_bound, wrapped = beyond_bound + (not holds), wrapped + bool(turns)
        values.append(float(value))
        errors.append(float(error / scale if scale > noise else error))
        progress.advance("checking", 1, len(raws))
    return Check(inputs, values, errors, exhaustive, beyond_bound, wrapped)


def points_of(function: Any, samples: int) -> tuple[Columns, dict[str, list[Fraction]], bool]:
    """The bit patterns and the values of the inputs to run, and whether those are all."""
    formats, rng = function.input_formats, random.Random(0)
    grids = {name: _grid(kind, function.domain[name]) for name, kind in formats.items()}
    exhaustive = math.prod(grid.stop - grid.start for grid in grids.values()) <= samples
    rows = list(itertools.product(*grids.values())) if exhaustive else _sample(grids, samples, rng)
    columns = {
        name: [row[index] % (1 << kind.bits) for row in rows]
        for index, (name, kind) in enumerate(formats.items())
    }
    inputs = {name: list(map(kind.value, columns[name])) for name, kind in formats.items()}
    return columns, inputs, exhaustive


def value_or_limit(term: Node, point: Mapping[str, Any], noise: Any, *, beside: bool) -> Any:
    """The value at the point or at one very near, whichever is found first, or NaN."""
    step, here = mpmath.ldexp(1, -min(mpmath.mp.prec // 3, 640)), [(0,) * len(point)]
    around = [*itertools.islice(itertools.product((1, -1), repeat=len(point)), 64)]
    for sides in around + here if beside else here + around:
        # Unequal steps also leave a line such as x = y.
        moves = (side * step * rank for rank, side in enumerate(sides, 1))
        with contextlib.suppress(NoValue):
            near = {name: x + next(moves) for name, x in point.items()}
            return evaluate(term, near, noise, step * any(sides) / 3)
    return mpmath.nan


def _results(
    circuit: Circuit, columns: Columns, accumulator: Format | None, rng: random.Random
) -> list[int]:
    """The patterns that `circuit` creates, or adds to a random target."""
    before, count = dict(columns), len(next(iter(columns.values())))
    if accumulator:
        before["target"] = [rng.getrandbits(accumulator.bits) for _ in range(count)]
    after = run_gates(circuit, **before)
    kept = all(after[name] == column for name, column in columns.items())
    if not kept or run_gates(circuit.adjoint(), **after) != before:
        raise CircuitError(f"{circuit} changes an input, or its adjoint does not undo it")
    if not accumulator:
        return after["out"]
    pairs = zip(before["target"], after["target"], strict=True)
    return [(new - old) % (1 << accumulator.bits) for old, new in pairs]


def _grid(kind: Format, bounds: Bounds) -> range:
    """The integers, negative ones too, whose bit patterns lie in the domain."""
    low, high = max(bounds[0], kind.centre - kind.radius), min(bounds[1], kind.centre + kind.radius)
    first, last = ((end - kind.offset) / kind.unit for end in (low, high))
    return range(math.ceil(first), math.floor(last) + 1)


def _sample(grids: Mapping[str, range], count: int, rng: random.Random) -> list[tuple[int, ...]]:
    """The corners first. Then half are uniform, and half crowd towards the ends and zero."""

    def pick(grid: range, crowded: bool) -> int:
        if not crowded:
            return rng.randrange(grid.start, grid.stop)
        distance = rng.getrandbits(rng.randrange((grid.stop - grid.start).bit_length()))
        near = [grid[0] + distance, grid[-1] - distance, distance, -distance]
        return rng.choice([step for step in near if step in grid])

    corners = itertools.product(*((grid[0], grid[-1]) for grid in grids.values()))
    rows = dict.fromkeys(itertools.islice(corners, (count + 1) // 2))
    while len(rows) < count:
        crowded = rng.random() < 0.5
        rows[tuple(pick(grid, crowded) for grid in grids.values())] = None
    return list(rows)
