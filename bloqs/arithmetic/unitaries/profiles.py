"""A formula on the points that its registers can hold within the domain."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any

from attrs import evolve, frozen

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas.arguments import bounds_of, formats_of, held_values, read_formula
from bloqs.arithmetic.formulas.compiled import CompiledFunction, selecting
from bloqs.arithmetic.formulas.intervals import Box, Interval
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.results import planned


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
class Profile:
    """A formula, at every combination of the values of its axes."""

    formula: Node
    axes: tuple[Axis, ...]

    @staticmethod
    def read(
        expression: Any,
        inputs: Any,
        domain: Any,
        tables: Any = None,
        tolerance: Fraction = Fraction(1),
    ) -> "Profile":
        """From the arguments of `compile_function`."""
        formats, axes = formats_of(inputs), []
        for name, ends in (bounds := bounds_of(formats, domain)).items():
            form, (first, last) = formats[name], held_values(name, formats[name], *ends).ends
            axes.append(Axis(name, form, first, int((last - first) / form.unit) + 1))
        formula = read_formula(expression, formats, tables)
        with selecting(formula, formats, bounds, tolerance) as selector:
            return Profile(selector.formula, tuple(axes))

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

    def of(self, formula: Node) -> "Profile":
        return Profile(formula, self.axes)

    @contextmanager
    def ranges(self, tolerance: Fraction) -> Iterator[Ranges]:
        """The ranges of its parts, with flint at a precision that is ample for `tolerance`."""
        with selecting(self.formula, self.formats, self.domain, tolerance) as selector:
            yield selector.ranges

    def function(self, tolerance: Fraction) -> CompiledFunction:
        with selecting(self.formula, self.formats, self.domain, tolerance) as selector:
            plan, form = planned(selector, tolerance, None)
        registers = tuple(self.formats.items()), tuple(self.domain.values())
        return CompiledFunction(selector.formula, *registers, plan, tolerance, form)
