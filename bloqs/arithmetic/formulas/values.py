"""A plan: each value in it is a register, made by one circuit from earlier values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import NamedTuple

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, bits_for, flip_if, two_to
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.piecewise import NoFit
from bloqs.compiler import Builder, Circuit, Wires
from bloqs.compiler.circuit import unwrap
from bloqs.engine.record import Record

WIDEST_REGISTER = 1024


class Method(NamedTuple):
    """One step of a compiled function. The errors of all the steps add up to its bound."""

    expression: str
    method: str
    toffolis: int
    error: Fraction


@frozen(cache_hash=True)
class Value:
    """A register in `form` that is within `error` of `node`, on the whole domain."""

    node: Node
    form: Format
    error: Fraction = Fraction(0)
    # None for an input. Its registers are the operands, in order.
    circuit: Circuit | None = None
    operands: tuple["Value", ...] = ()
    method: str = field(default="", eq=False)
    # The part of `error` that is owed to each operand.
    passed: tuple[Fraction, ...] = field(default=(), eq=False)

    @cached_property
    def steps(self) -> tuple["Value", ...]:
        """The values that are computed, each after its operands."""
        earlier = dict.fromkeys(step for operand in self.operands for step in operand.steps)
        return (*earlier, self) if self.circuit else ()

    @cached_property
    def toffolis(self) -> int:
        return sum(step.circuit.summary.tally.toffoli for step in self.steps if step.circuit)

    def arguments(self, c: Builder, inputs: Mapping[str, Wires]) -> dict[str, Wires]:
        """Runs all the steps before this one, and gives the registers of its own circuit."""
        made: dict[Value, Wires] = {}

        def registers(step: Value) -> dict[str, Wires]:
            assert step.circuit
            wires = [made[v] if v.circuit else inputs[v.node.value] for v in step.operands]
            return dict(zip(step.circuit.inputs(), wires, strict=True))

        for step in self.steps[:-1]:
            made[step] = c.compute(step.circuit, **registers(step))  # type: ignore[arg-type]
        return registers(self)

    def compute(self, c: Builder, inputs: Mapping[str, Wires], form: Format) -> Wires:
        """The value in `form`, which has room for its range and drops no bit that can be set."""
        assert self.circuit
        value = c.compute(self.circuit, **self.arguments(c, inputs))
        if self.form.signed and not form.signed:
            # The true value is not negative. Reflected, one that slipped below 0 is no worse.
            flip_if(c, value[-1], value := value[:-1])
        zeros = form.fraction_bits - self.form.fraction_bits
        low, value = c.allocate(max(0, zeros)), value[max(0, -zeros) :]
        high = c.allocate(max(0, form.bits - len(low) - len(value)))
        if self.form.signed and form.signed:
            flip_if(c, value[-1], high)
        return [*low, *value, *high][: form.bits]

    def methods(self, record: Record) -> tuple[Method, ...]:
        """With the Toffolis that each step takes in `record`, which may also undo it."""
        costs: Counter[Value] = Counter()
        waiting, latest = list(self.steps), dict[Circuit, Value]()
        for op in record.ops:
            circuit, inverted, _ = unwrap(op.callee)
            if not inverted and (step := next((s for s in waiting if s.circuit == circuit), None)):
                waiting.remove(step)
                latest[circuit] = step
            if circuit in latest:
                costs[latest[circuit]] += op.callee.summary.tally.toffoli
        shares, rows = {self: self.error}, []
        for step in reversed(self.steps):
            share = left = shares.get(step, Fraction(0))
            for operand, passed in zip(step.operands, step.passed, strict=True):
                if passed and operand.error:
                    shares[operand] = shares.get(operand, 0) + share * passed / step.error
                    left -= share * passed / step.error
            if (toffolis := costs[step]) or left or step is self:
                rows.append(Method(str(step.node), step.method, toffolis, left))
        return tuple(reversed(rows))


def computed(
    node: Node,
    circuit: Circuit,
    form: Format,
    method: str,
    own_error: Fraction,
    *operands: tuple[Value, Fraction],
) -> Value:
    """Each operand comes with the error that it passes on."""
    passed = tuple(error for _, error in operands)
    values = tuple(value for value, _ in operands)
    return Value(node, form, own_error + sum(passed), circuit, values, method, passed)


def holding(values: Interval, error: Fraction, fraction_bits: int) -> Format:
    """The narrowest format without an offset for all that is within `error` of `values`."""
    (low, high), scale = values.ends, two_to(fraction_bits)
    least, greatest = ceil((low - error) * scale), floor((high + error) * scale)
    bits = max(max(greatest, 0).bit_length(), max(~least, 0).bit_length()) + (least < 0)
    if bits > WIDEST_REGISTER:
        raise NoFit(f"it needs a register of more than {WIDEST_REGISTER} bits")
    return Format(max(1, bits), fraction_bits, least < 0)


def shortened(tolerance: Fraction) -> Fraction:
    """Rounded down to a few digits, so that denominators do not pile up."""
    unit = two_to(-bits_for(tolerance) - 12)
    return tolerance // unit * unit


def cheapest(values: Sequence[Value]) -> Value:
    return min(values, key=lambda value: (value.toffolis, len(value.steps)))
