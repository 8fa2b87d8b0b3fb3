"""Cuts cells into segments: in floats for a search, and then exactly for the circuit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat, fmpz_poly

from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.arithmetic.piecewise.basis import DENSE_BITS, rough_basis, rough_halves, shortening
from bloqs.arithmetic.piecewise.cells import Cell, Problem

# How often a cell may be halved.
DEEPEST = 30


class Segments(NamedTuple):
    """One row for each: piece `index` of the 2^depth pieces of `cell`, with 2^bits addresses."""

    cell: np.ndarray
    depth: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    bits: np.ndarray
    powers: np.ndarray
    # The same polynomial in the segment's basis, and its error if cut after each degree.
    weights: np.ndarray
    errors: np.ndarray

    def where(self, rows: np.ndarray) -> "Segments":
        return Segments(*(column[rows] for column in self))

    def joined(self, *others: "Segments") -> "Segments":
        return Segments(*map(np.concatenate, zip(self, *others, strict=True)))


class Cutter:
    """Its floats count in units of 2^-scale, halfway between the tolerance and the values."""

    def __init__(self, problem: Problem, cells: Sequence[Cell]) -> None:
        self.terms = len(cells[0].coefficients)
        self.scale = bits_for(problem.tolerance) - 1 - problem.significant_bits // 2
        self.tolerance = float(problem.tolerance * two_to(self.scale)) * (1 - 2**-12)
        held = 1 << (problem.held_bits - self.scale)
        self.cell_errors = np.array([cell.error / held for cell in cells])
        # The domain's ends, among the 2^DEEPEST pieces of each cell.
        self._first, self._last = (
            np.array([_piece(cell, address) for cell in cells]) for address in problem.addresses
        )
        zeros = np.zeros(len(cells), np.int64)
        powers = np.array([[value / held for value in cell.coefficients] for cell in cells])
        bits = np.array([cell.bits for cell in cells])
        self.cells = self._described(np.arange(len(cells)), zeros, zeros, bits, powers)

    def halved(self, parents: Segments) -> tuple[Segments, np.ndarray]:
        """The halves that meet the domain, and which those are: all lower ones, then all upper."""
        cell, depth = np.tile(parents.cell, 2), np.tile(parents.depth + 1, 2)
        index = np.concatenate([2 * parents.index, 2 * parents.index + 1])
        powers = np.concatenate([_times(parents.powers, half) for half in rough_halves(self.terms)])
        finer = DEEPEST - depth
        inside = (self._first[cell] >> finer <= index) & (index <= self._last[cell] >> finer)
        columns = cell, depth, index, np.tile(parents.bits - 1, 2), powers
        return self._described(*(column[inside] for column in columns)), inside

    def shortened(self, segments: Segments, degree: int) -> np.ndarray:
        """The coefficients of each polynomial, cut after `degree`."""
        kept = np.empty((len(segments.bits), degree + 1))
        for rows, (powers, _, _) in self._by_basis(segments.bits):
            weights = segments.weights[rows, : degree + 1]
            kept[rows] = _times(weights, powers[: degree + 1, : degree + 1])
        return kept

    def _described(self, *columns: np.ndarray) -> Segments:
        cell, depth, index, bits, powers = columns
        weights, errors = np.empty_like(powers), np.zeros_like(powers)
        for rows, (_, inverse, sizes) in self._by_basis(bits):
            weights[rows] = _times(powers[rows], inverse)
            errors[rows, :-1] = np.cumsum((np.abs(weights[rows]) * sizes)[:, :0:-1], axis=1)[
                :, ::-1
            ]
        errors += self.cell_errors[cell, None]
        return Segments(cell, depth, index, bits, powers, weights, errors)

    def _by_basis(self, bits: np.ndarray) -> Iterator[tuple[np.ndarray, tuple[np.ndarray, ...]]]:
        for kind in range(min(DENSE_BITS, bits.min()), min(DENSE_BITS, bits.max()) + 1):
            yield np.minimum(bits, DENSE_BITS) == kind, rough_basis(kind, self.terms)


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    # Not by BLAS, whose threads cost more than they save here, and whose rounding varies.
    return np.einsum("ij,jk->ik", rows, matrix)


def _piece(cell: Cell, address: int) -> int:
    return max(-1, min(1 << DEEPEST, (address - cell.start) << DEEPEST >> cell.bits))


class Segment(NamedTuple):
    """Like a `Cell`, with a polynomial of the final degree."""

    start: int
    bits: int
    flat: bool
    coefficients: list[int]
    error: int


def exactly(cells: Sequence[Cell], rough: Segments, flats: np.ndarray, most: int) -> list[Segment]:
    """In order, with polynomials of degree `most`, or constants where `flats` is set."""
    terms = len(cells[0].coefficients)

    @cache
    def stretched(number: int, depth: int) -> fmpz_poly:
        """2^(depth·(terms - 1)) times the cell's polynomial at t/2^depth."""
        coefficients = enumerate(cells[number].coefficients)
        return fmpz_poly([value << depth * (terms - 1 - j) for j, value in coefficients])

    groups = defaultdict(list)
    columns = (column.tolist() for column in (*rough[:4], flats))
    for number, depth, index, bits, flat in zip(*columns, strict=True):
        groups[min(bits, DENSE_BITS), flat].append((number, depth, index, bits))
    segments = []
    for (kind, flat), members in groups.items():
        degree = 0 if flat else most
        rows = [
            stretched(number, depth)(fmpz_poly([2 * index + 1 - (1 << depth), 1])).coeffs()
            for number, depth, index, _ in members
        ]
        matrix, denominator = shortening(kind, terms, degree)
        shortened = fmpz_mat([row + [0] * (terms - len(row)) for row in rows]) * matrix
        for (number, depth, index, bits), row in zip(members, shortened.tolist(), strict=True):
            cell, scale = cells[number], denominator << depth * (terms - 1)
            coefficients = [int(value) // scale for value in row[: degree + 1]]
            coefficients += [0] * (most - degree)
            # Each division above, and this one, rounds off less than a unit.
            error = cell.error + int(sum(map(abs, row[degree + 1 :]))) // scale + degree + 2
            segments.append(Segment(cell.start + (index << bits), bits, flat, coefficients, error))
    return sorted(segments)
