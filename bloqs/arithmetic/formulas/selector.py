"""Finds the cheapest plan for each part of a formula, among the methods that apply to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial

from bloqs.arithmetic.fixed_point import Format
from bloqs.arithmetic.formulas.fitting import WAVES, Fitter, Recipe, Route, options
from bloqs.arithmetic.formulas.kernels import Kernels, recast
from bloqs.arithmetic.formulas.nodes import Node, minus, mul, number, power
from bloqs.arithmetic.formulas.ranges import Ranges, Undefined, decimal
from bloqs.arithmetic.formulas.sums import Product, is_polynomial, plan_sum, products
from bloqs.arithmetic.formulas.values import Value, cheapest, shortened
from bloqs.arithmetic.piecewise import NoFit, PiecewisePolynomial
from bloqs.arithmetic.piecewise.cells import MOST_SEGMENTS

# A value that was planned for up to this much more accuracy is used again.
_REUSE = 8
_SMALL_COST = 1024


class Refusal(NoFit):
    """No method follows a part of the formula. The text names that part."""


class Selector:
    def __init__(self, formats: Mapping[str, Format], ranges: Ranges) -> None:
        self._formats, self._ranges = formats, ranges
        self._planned: dict[tuple[Node, bool], list[tuple[Fraction, Value]]] = defaultdict(list)
        self._refused: dict[tuple[Node, bool], tuple[Fraction, Refusal]] = {}

    def result(self, formula: Node, tolerance: Fraction) -> Value:
        """A plan that ends in a register of its own, without an offset."""
        try:
            value = Kernels(self._ranges, self.plan).plain(formula, tolerance)
        except NoFit as cause:
            raise ValueError(f"{cause}; narrow the domain, or allow more error") from None
        return value if value.circuit else recast(value, value.form)

    def routes(self, node: Node, tolerance: Fraction, most_segments: int) -> Iterator[Route]:
        """The ways to follow it by one polynomial."""
        fitter = Fitter(self._ranges, self.plan, most_segments)
        for recipe in options(node, tolerance, self._ranges, self.plan) if node.cuts[1:] else ():
            with suppress(NoFit, Undefined):
                yield recipe(fitter, tolerance)

    def bounds(self, constant: Node) -> tuple[Fraction, Fraction]:
        return self._ranges[constant].ends

    def plan(self, node: Node, tolerance: Fraction, *, fitting: bool = True) -> Value:
        """A value within `tolerance` of `node`. Without `fitting`, by the kernels alone."""
        if node.kind == "input":
            return Value(node, self._formats[node.value])
        for asked, value in self._planned[node, fitting]:
            if value.error <= tolerance <= _REUSE * asked:
                return value
        loosest, refusal = self._refused.get((node, fitting), (0, None))
        if refusal and tolerance <= loosest:
            raise refusal
        try:
            value = self._cheapest(node, shortened(tolerance), fitting)
        except NoFit as cause:
            refusal = cause if isinstance(cause, Refusal) else _refusal(node, cause)
            self._refused[node, fitting] = tolerance, refusal
            raise refusal from None
        assert value.error <= tolerance
        self._planned[node, fitting].append((tolerance, value))
        return value

    def _cheapest(self, node: Node, tolerance: Fraction, fitting: bool) -> Value:
        low, high = self._ranges[node].ends
        if high - low <= tolerance / 2:
            constant = Node("between", value=(low, high)) if node.inputs else node
            self._ranges[constant] = self._ranges[node]
            return plan_sum(node, [Product(constant, ())], tolerance, self._ranges, self.plan)
        if not fitting or len(node.cuts) == 1:
            return self._by_operation(node, tolerance, fitting)
        found: list[Value] = []
        with suppress(NoFit):
            if is_polynomial(node) or node.kind in ("pow", "log", "Abs", "Min", "Max"):
                found.append(self._by_operation(node, tolerance, fitting=False))
        cause = None
        for option in options(node, tolerance, self._ranges, self.plan):
            most = min([MOST_SEGMENTS, *(value.toffolis for value in found)])
            try:
                found += [self._fitted(option, tolerance, most)] if most else []
            except NoFit as failure:
                cause = failure
            except Undefined:
                # The formula is defined, but a rewriting of it could not be proved so.
                continue
        if not found or _is_mostly_table(cheapest(found)):
            try:
                found.append(self._by_operation(node, tolerance, fitting))
            except NoFit as failure:
                if not found:
                    raise (cause if cause and isinstance(failure, _NoKernel) else failure) from None
        return cheapest(found)

    def _fitted(self, recipe: Recipe, tolerance: Fraction, most: int = MOST_SEGMENTS) -> Value:
        fitter = Fitter(self._ranges, self.plan, most)
        return fitter.value(recipe(fitter, tolerance), tolerance)

    def _by_operation(self, node: Node, tolerance: Fraction, fitting: bool) -> Value:
        """Plans the outermost operation by itself, on operands that are planned in turn."""
        plan = partial(self.plan, fitting=fitting)
        kernels, found = Kernels(self._ranges, plan), []
        if node.kind in ("Min", "Max"):
            return kernels.extreme(node, tolerance)
        if node.kind == "Abs":
            return kernels.magnitude(node, tolerance)
        if node.kind == "log":
            return kernels.logarithm(node, tolerance)
        if node.kind == "pow" and node.value == Fraction(1, 2):
            return kernels.root(node, tolerance)
        if fraction := self._as_quotient(node):
            with suppress(NoFit):
                found.append(kernels.quotient(node, *fraction, tolerance))
        try:
            if is_polynomial(node):
                found.append(plan_sum(node, list(products(node)), tolerance, self._ranges, plan))
            elif node.kind == "pow" and node.value.denominator == 2 and node.value > 0:
                whole = power(node.args[0], node.value - Fraction(1, 2))
                terms = list(products(mul(whole, power(node.args[0], Fraction(1, 2)))))
                found.append(plan_sum(node, terms, tolerance, self._ranges, plan))
            elif fitting and not found and len(node.cuts) > 2:
                if node.kind in WAVES:
                    return self._fitted(partial(Fitter.wave, node=node), tolerance)
                return self._fitted(partial(Fitter.through, node=node, cut=node.args[0]), tolerance)
        except NoFit:
            if not found:
                raise
        if not found:
            raise _NoKernel("it has no kernel")
        return cheapest(found)

    def _as_quotient(self, node: Node) -> tuple[Node, Node] | None:
        """A dividend and a positive divisor, if it has such."""
        factors = node.args if node.kind == "mul" else (node,)
        below = [f for f in factors if f.kind == "pow" and f.value < 0 and f.inputs]
        if not below:
            return None
        dividend = mul(number(1), *(factor for factor in factors if factor not in below))
        divisor = mul(*(power(factor.args[0], -factor.value) for factor in below))
        if self._ranges[divisor].high < 0:
            dividend, divisor = minus(dividend), minus(divisor)
        return (dividend, divisor) if self._ranges[divisor].low > 0 else None


class _NoKernel(NoFit):
    """The operation can only be fitted."""


def _is_mostly_table(value: Value) -> bool:
    """A sign that the function winds too much for one polynomial, and may be cheaper in parts."""
    fitted = [s.circuit for s in value.steps if isinstance(s.circuit, PiecewisePolynomial)]
    return 3 * sum(len(part.table.entries) for part in fitted) > max(value.toffolis, _SMALL_COST)


def _refusal(node: Node, cause: NoFit) -> Refusal:
    place = "" if cause.place is None else f" near {node.cuts[-1]} = {decimal(cause.place)}"
    return Refusal(f"{node} cannot be compiled{place}: {cause}")
