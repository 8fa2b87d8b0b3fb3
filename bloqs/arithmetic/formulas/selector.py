"""Finds the cheapest plan for each part of a formula, among the methods that apply to it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial

from attrs import evolve

from bloqs.arithmetic.fixed_point import Format, bits_for
from bloqs.arithmetic.formulas.fitting import WAVES, Fitter, Recipe, Route, options
from bloqs.arithmetic.formulas.grid import decimal
from bloqs.arithmetic.formulas.kernels import Kernels, cut_off, recast
from bloqs.arithmetic.formulas.margins import looseness
from bloqs.arithmetic.formulas.nodes import (
    ONE,
    Node,
    call,
    choice,
    joined,
    minus,
    mul,
    number,
    power,
)
from bloqs.arithmetic.formulas.ranges import Ranges, Undefined
from bloqs.arithmetic.formulas.sums import Product, is_polynomial, plan_sum, products
from bloqs.arithmetic.formulas.values import Value, cheapest, holding, shortened
from bloqs.arithmetic.piecewise import NoFit, PiecewisePolynomial
from bloqs.arithmetic.piecewise.cells import MOST_SEGMENTS

# A value that was planned for up to this much more accuracy is used again.
_REUSE = 8
_SMALL_COST, _FEW_OPERATIONS = 1024, 100
_WITH_KERNELS = ("pow", "log", "Abs", "Min", "Max")


class Refusal(NoFit):
    """No method follows a part of the formula. The text names that part."""


class Selector:
    """Plans `formula`, or any other node on the same inputs."""

    def __init__(self, formula: Node, formats: Mapping[str, Format], ranges: Ranges) -> None:
        self.formula, self._formats, self.ranges = formula, formats, ranges
        self._planned: dict[tuple[Node, bool], list[tuple[Fraction, Value]]] = defaultdict(list)
        self._refused: dict[tuple[Node, bool], tuple[Fraction, Refusal]] = {}
        self._branches = {id(ranges): self}

    def result(self, formula: Node, tolerance: Fraction) -> Value:
        """A plan that ends in a register of its own, without an offset."""
        try:
            value = Kernels(self.ranges, self.plan).plain(formula, tolerance)
        except NoFit as cause:
            advice = looseness(formula, self.ranges) or "narrow the domain, or allow more error"
            # A cause may bring its own advice.
            raise ValueError(str(cause) if "; " in str(cause) else f"{cause}; {advice}") from None
        return value if value.circuit else recast(value, value.form)

    def routes(self, node: Node, tolerance: Fraction, most_segments: int) -> Iterator[Route]:
        """The ways to follow it by one polynomial."""
        fitter = Fitter(self.ranges, self.plan, most_segments)
        for recipe in options(node, tolerance, self.ranges, self.plan) if node.cuts[1:] else ():
            with suppress(NoFit, Undefined):
                yield recipe(fitter, tolerance)

    def bounds(self, constant: Node) -> tuple[Fraction, Fraction]:
        return self.ranges[constant].ends

    def plan(self, node: Node, tolerance: Fraction, *, fitting: bool = True) -> Value:
        """A value within `tolerance` of `node`. Without `fitting`, by the kernels alone."""
        if node.kind == "input":
            return Value(node, self._formats[node.value])
        # Within half of its unit, callers count on a value that is exact.
        allowed = 0 if tolerance < (self.ranges.unit(node) or Fraction(0)) / 2 else tolerance
        for asked, value in self._planned[node, fitting]:
            if value.error <= allowed and tolerance <= _REUSE * asked:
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
        low, high = self.ranges[node].ends
        if high - low <= tolerance / 2:
            constant = Node("between", value=(low, high)) if node.inputs else node
            self.ranges[constant] = self.ranges[node]
            return plan_sum(node, [Product(constant, ())], tolerance, self.ranges, self.plan)
        if node.kind == "within":
            return self.plan(node.args[0], tolerance, fitting=fitting)
        if (unit := self.ranges.unit(node)) and tolerance < unit / 2:
            return self._exact(node, unit, fitting)
        by_operation = partial(self._by_operation, node, tolerance)
        return self._among(node, tolerance, by_operation, fitting)

    def _exact(self, node: Node, unit: Fraction, fitting: bool) -> Value:
        """For values that are multiples of `unit`: within half of that, rounding finds them."""
        raised = evolve(joined("add", [node, number(unit / 2)]), origin=node.origin or node)
        tolerance = unit * 31 / 64

        def by_operation(fitting: bool) -> Value:
            is_exact = all(map(self.ranges.unit, node.args))
            value = self._by_operation(node, unit / (1 << 16 if is_exact else 4), fitting)
            if not value.error:
                return value
            terms = [Product(ONE, (node,)), Product(number(unit / 2), ())]
            return rounded(plan_sum(raised, terms, tolerance, self.ranges, lambda *_: value))

        def rounded(value: Value) -> Value:
            return cut_off(node, value, holding(self.ranges[node], Fraction(0), bits_for(unit)))

        # An even function is fitted through this very Abs.
        if len(node.cuts) == 1 or node == call("Abs", node.cuts[-1]):
            return by_operation(fitting)
        value = self._among(raised, tolerance, by_operation, fitting)
        return rounded(value) if value.error else value

    def _among(
        self, node: Node, tolerance: Fraction, by_operation: Callable[[bool], Value], fitting: bool
    ) -> Value:
        """The cheapest of one polynomial for all of it, and of its outermost operation."""
        if not fitting or len(node.cuts) == 1:
            return by_operation(fitting)
        found: list[Value] = []
        cause: NoFit | None = None
        with suppress(NoFit):
            # A polynomial may spend long on many jumps, unless it has a cost to beat.
            if node.jumps and node.size <= _FEW_OPERATIONS:
                found.append(by_operation(True))
            elif not node.jumps and (is_polynomial(node) or node.kind in _WITH_KERNELS):
                found.append(by_operation(False))
        for option in options(node, tolerance, self.ranges, self.plan):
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
                found.append(by_operation(True))
            except NoFit as failure:
                if not found:
                    raise (cause if cause and isinstance(failure, _NoKernel) else failure) from None
        return cheapest(found)

    def _branch(self, ranges: Ranges, fitting: bool) -> Kernels:
        if id(ranges) not in self._branches:
            self._branches[id(ranges)] = Selector(self.formula, self._formats, ranges)
        return Kernels(ranges, partial(self._branches[id(ranges)].plan, fitting=fitting))

    def _fitted(self, recipe: Recipe, tolerance: Fraction, most: int = MOST_SEGMENTS) -> Value:
        fitter = Fitter(self.ranges, self.plan, most)
        return fitter.value(recipe(fitter, tolerance), tolerance)

    def _by_operation(self, node: Node, tolerance: Fraction, fitting: bool) -> Value:
        """Plans the outermost operation by itself, on operands that are planned in turn."""
        plan = partial(self.plan, fitting=fitting)
        kernels, found = Kernels(self.ranges, plan), []
        if node.kind in ("Min", "Max"):
            return kernels.extreme(node, tolerance)
        if node.kind in ("negative", "floor"):
            return kernels.step(node, tolerance)
        if node.kind == "if":
            parts, inner = zip(*self.ranges.taken(node), strict=True)
            branches = [self._branch(ranges, fitting) for ranges in inner]
            if len(branches) == 1:
                return branches[0].plan(parts[0], tolerance)
            return kernels.choice(node, branches[0], branches[1], tolerance)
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
                found.append(plan_sum(node, list(products(node)), tolerance, self.ranges, plan))
            elif node.kind == "pow" and node.value.denominator == 2 and node.value > 0:
                whole = power(node.args[0], node.value - Fraction(1, 2))
                terms = list(products(mul(whole, power(node.args[0], Fraction(1, 2)))))
                found.append(plan_sum(node, terms, tolerance, self.ranges, plan))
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
        if self.ranges[divisor].high < 0:
            dividend, divisor = minus(dividend), minus(divisor)
        elif self.ranges[divisor].low < 0:
            size, least = call("Abs", divisor), 1 / self.ranges[mul(*below)].magnitude
            self.ranges.narrow(size, least, self.ranges[size].magnitude)
            dividend, divisor = choice(call("negative", divisor), minus(dividend), dividend), size
        return (dividend, divisor) if self.ranges[divisor].low > 0 else None


class _NoKernel(NoFit):
    """The operation can only be fitted."""


def _is_mostly_table(value: Value) -> bool:
    """A sign that the function winds too much for one polynomial, and may be cheaper in parts."""
    fitted = [s.circuit for s in value.steps if isinstance(s.circuit, PiecewisePolynomial)]
    return 3 * sum(len(part.table.entries) for part in fitted) > max(value.toffolis, _SMALL_COST)


def _refusal(node: Node, cause: NoFit) -> Refusal:
    place = "" if cause.place is None else f" near {node.cuts[-1]} = {decimal(cause.place)}"
    return Refusal(f"{node} cannot be compiled{place}: {cause}")
