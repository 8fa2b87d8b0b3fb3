"""A formula on the points that its registers can hold within the domain."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any

from attrs import evolve, frozen

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas.compiled import (
    CompiledFunction,
    _bounds,
    _formats,
    _held,
    selecting,
)
from bloqs.arithmetic.formulas.intervals import Box, Interval
from bloqs.arithmetic.formulas.nodes import Node, from_formula
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.arithmetic.formulas.ranges import Ranges


@frozen
class Axis:
    """An input, which takes `count` values of its format from `first` on."""

    name: str
    form: Format
    first: Fraction
    count: int

    @property
    def leaf(self) -> Node:
        return Node("input", value=self.name)

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self.first, self.at(self.count - 1)

    def at(self, index: int) -> Fraction:
        return self.first + index * self.form.unit

    def cut_to(self, start: int, stop: int) -> "Axis":
        return evolve(self, first=self.at(start), count=stop - start)


def box_of(axes: Sequence[Axis]) -> Box:
    return {axis.leaf: Interval.of(*axis.ends) for axis in axes}


@frozen(cache_hash=True)
class Grid:
    formula: Node
    axes: tuple[Axis, ...]

    @staticmethod
    def read(expression: Any, inputs: Mapping[str, Any], domain: Any) -> "Grid":
        formats, axes = _formats(inputs), []
        for name, ends in _bounds(formats, domain).items():
            first, last = _held(name, formats[name], *ends).ends
            axes.append(
                Axis(name, formats[name], first, int((last - first) / formats[name].unit) + 1)
            )
        return Grid(from_formula(parse_formula(expression, formats)), tuple(axes))

    @cached_property
    def formats(self) -> dict[str, Format]:
        return {axis.name: axis.form for axis in self.axes}

    @cached_property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        return {axis.name: axis.ends for axis in self.axes}

    @property
    def bits(self) -> int:
        return sum(axis.form.bits for axis in self.axes)

    @property
    def points(self) -> int:
        return prod(axis.count for axis in self.axes)

    def of(self, formula: Node) -> "Grid":
        return Grid(formula, self.axes)

    @contextmanager
    def ranges(self, tolerance: Fraction) -> Iterator[Ranges]:
        """The ranges of its parts, with flint at a precision that is ample for `tolerance`."""
        with selecting(self.formula, self.formats, self.domain, tolerance) as selector:
            yield selector._ranges

    def function(self, tolerance: Fraction) -> CompiledFunction:
        with selecting(self.formula, self.formats, self.domain, tolerance) as selector:
            plan = selector.result(self.formula, tolerance)
        registers = tuple(self.formats.items()), tuple(self.domain.values())
        return CompiledFunction(self.formula, *registers, plan, tolerance)
