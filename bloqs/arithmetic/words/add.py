"""Ripple-carry addition with one And a bit (Gidney, arXiv:1709.06648)."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from attrs import Factory, frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Outputs, Size, Wires, size
from bloqs.compiler.sizes import if_equal, is_symbolic
from bloqs.engine.gates import AND, CCX, CX, UNAND
from bloqs.engine.record import Summary


@frozen(cache_hash=True)
class CarryUp(LibraryCircuit):
    """Creates the majority of three bits, and leaves `carry` XORed into `a` and `b`."""

    is_cell = True
    changed_registers = ("a", "b")

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1}

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> Outputs:
        c.gate(CX, *carry, *a)
        c.gate(CX, *carry, *b)
        next_carry = c.logical_and(*a, *b)
        c.gate(CX, *carry, next_carry)
        return {"next_carry": [next_carry]}


@frozen(cache_hash=True)
class SumDown(LibraryCircuit):
    """Undoes `CarryUp`, but leaves the sum bit in `b`."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1, "next_carry": 1}

    def consumed(self) -> tuple[str, ...]:
        return ("next_carry",)

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires, next_carry: Wires) -> None:
        c.gate(CX, *carry, *next_carry)
        c.gate(UNAND, *a, *b, *next_carry)
        c.gate(CX, *carry, *a)
        c.gate(CX, *a, *b)


@frozen(cache_hash=True)
class HalfSumDown(LibraryCircuit):
    """Undoes the And of two bits, and leaves their sum bit in `b`."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"a": 1, "b": 1, "next_carry": 1}

    def consumed(self) -> tuple[str, ...]:
        return ("next_carry",)

    def define(self, c: Builder, a: Wires, b: Wires, next_carry: Wires) -> None:
        c.gate(UNAND, *a, *b, *next_carry)
        c.gate(CX, *a, *b)


@frozen(cache_hash=True)
class _CarryInPlace(LibraryCircuit):
    """Leaves the majority of three bits in `a` (Cuccaro and others, arXiv:quant-ph/0410184)."""

    is_cell = True

    def inputs(self) -> Mapping[str, int]:
        return {"carry": 1, "a": 1, "b": 1}

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> None:
        c.gate(CX, *a, *b)
        c.gate(CX, *a, *carry)
        c.gate(CCX, *carry, *b, *a)


@frozen(cache_hash=True)
class _SumInPlace(_CarryInPlace):
    """Undoes `_CarryInPlace`, but leaves the sum bit in `b`."""

    def define(self, c: Builder, carry: Wires, a: Wires, b: Wires) -> None:
        c.gate(CCX, *carry, *b, *a)
        c.gate(CX, *a, *carry)
        c.gate(CX, *carry, *b)


_AS_WIDE_AS_A = Factory(lambda self: self.a_bits, takes_self=True)


def _check_widths(a_bits: Size, b_bits: Size) -> None:
    if not is_symbolic(a_bits, b_bits) and a_bits > b_bits:
        raise ValueError(f"a_bits = {a_bits} exceeds b_bits = {b_bits}: drop the top bits of a")


@frozen(cache_hash=True)
class Add(LibraryCircuit):
    """|a>|b> → |a>|b + a mod 2^b_bits>. Exact, for `b_bits - 1` Toffolis. The adjoint subtracts."""

    a_bits: int = size(symbolic=True)
    b_bits: int = size(symbolic=True, default=_AS_WIDE_AS_A)
    changed_registers = ("b",)
    has_forms = True
    # The carries that are held in `a`, for a Toffoli each.
    spared = 0

    def __attrs_post_init__(self) -> None:
        _check_widths(self.a_bits, self.b_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.a_bits, "b": self.b_bits}

    def define(self, c: Builder, a: Wires, b: Wires) -> None:
        top = len(b) - 1
        if top == 0:
            c.gate(CX, *a, *b)
            return
        # carries[i] leaves bit i. Bits 1 … full - 1 have three inputs, and the rest two.
        carries: Wires = c.reserve(top)
        full, cut = min(len(a), top), 1 + self.spared
        if self.spared:
            carries = [carries[0], *a[1:cut], *carries[cut:]]
        in_place = carries[: cut - 1], a[1:cut], b[1:cut]
        three = carries[cut - 1 : full - 1], a[cut:full], b[cut:full], carries[cut:full]
        two = carries[full - 1 : -1], b[full:top], carries[full:]
        c.gate(AND, a[0], b[0], carries[0])
        c.each(_CarryInPlace(), *in_place)
        c.each(CarryUp(), *three)
        c.each(AND, *two)
        c.each(CX, [carries[-1], *a[top:]], [b[top]] * (1 + len(a[top:])))
        c.each(HalfSumDown(), *(column[::-1] for column in two))
        c.each(SumDown(), *(column[::-1] for column in three))
        c.each(_SumInPlace(), *(column[::-1] for column in in_place))
        c.each(HalfSumDown(), a[:1], b[:1], carries[:1])

    @property
    def _most_spared(self) -> int:
        return max(0, min(self.a_bits, self.b_bits - 1) - 1)

    def derive_summary(self) -> Summary:
        summary = LibraryCircuit.derive_summary(self)
        return summary._replace(spare=self._most_spared - self.spared)

    def form_within(self, room: float) -> Circuit:
        spared = int(min(self._most_spared, max(0, self.b_bits - 1 - room)))
        return _NarrowAdd(self.a_bits, self.b_bits, spared) if spared else self

    def symbolic_calls(self) -> Mapping[Any, Size]:
        a, b = self.a_bits, self.b_bits
        cnots = if_equal(a, b, if_equal(b, 1, 1, 6 * b - 9), 5 * a + b - 5)
        return {AND: b - 1, UNAND: b - 1, CX: cnots}

    def symbolic_work(self) -> Size:
        return self.b_bits - 1

    def under_control(self) -> Circuit:
        return ControlledAdd(self.a_bits, self.b_bits)

    def __str__(self) -> str:
        return f"Add({self.b_bits})"


@frozen(cache_hash=True)
class _NarrowAdd(Add):
    spared: int = 1

    @property
    def rewrites(self) -> Circuit:
        return Add(self.a_bits, self.b_bits)


@frozen(cache_hash=True)
class ControlledAdd(LibraryCircuit):
    """|c>|a>|b> → |c>|a>|b + c·a mod 2^b_bits>, for `a_bits + b_bits - 1` Toffolis."""

    a_bits: int = size(symbolic=True)
    b_bits: int = size(symbolic=True, default=_AS_WIDE_AS_A)
    has_control = True
    changed_registers = ("b",)

    def __attrs_post_init__(self) -> None:
        _check_widths(self.a_bits, self.b_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"ctrl": 1, "a": self.a_bits, "b": self.b_bits}

    def define(self, c: Builder, ctrl: Wires, a: Wires, b: Wires) -> None:
        masked = c.reserve(len(a))
        with c.within(lambda: c.each(AND, [*ctrl] * len(a), a, masked)):
            c.call(_adder(len(a), len(b)), a=masked, b=b)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {AND: self.a_bits, UNAND: self.a_bits, Add(self.a_bits, self.b_bits): 1}

    def symbolic_work(self) -> Size:
        return self.a_bits + self.b_bits - 1

    def __str__(self) -> str:
        return f"C[Add({self.b_bits})]"


@frozen(cache_hash=True)
class AddOrSubtract(LibraryCircuit):
    """|s>|a>|b> → |s>|a>|b + (-1)^s·a mod 2^b_bits>, for the Toffolis of one `Add`.

    With `signed`, `a` is in two's complement and is sign-extended.
    """

    a_bits: int = size(symbolic=True)
    b_bits: int = size(symbolic=True, default=_AS_WIDE_AS_A)
    signed: bool = False
    changed_registers = ("b",)

    def __attrs_post_init__(self) -> None:
        _check_widths(self.a_bits, self.b_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"subtract": 1, "a": self.a_bits, "b": self.b_bits}

    @property
    def _extension(self) -> int:
        return self.b_bits - self.a_bits if self.signed else 0

    def define(self, c: Builder, subtract: Wires, a: Wires, b: Wires) -> None:
        def prepare() -> Wires:
            # b - a is the complement of (the complement of b) + a.
            flip_if(c, subtract[0], b)
            extension = c.allocate(self._extension)
            flip_if(c, a[-1], extension)
            return [*a, *extension] if extension else a

        with c.within(prepare) as addend:
            c.call(_adder(len(addend), len(b)), a=addend, b=b)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {CX: 2 * (self.b_bits + self._extension), **self.symbolic_unpaired()}

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {Add(self.a_bits + self._extension, self.b_bits): 1}

    def symbolic_work(self) -> Size:
        return self._extension + self.b_bits - 1

    def __str__(self) -> str:
        return f"Add±({self.b_bits})"


# As for the rows of a product, an instance that is used again is quicker to look up.
_adder, _signed_adder = (lru_cache(maxsize=1 << 14)(kind) for kind in (Add, AddOrSubtract))


def add(c: Builder, a: Wires, b: Wires) -> None:
    """b += a, modulo the width of b."""
    a = a[: len(b)]
    if a:
        c.call(_adder(len(a), len(b)), a=a, b=b)


def subtract(c: Builder, a: Wires, b: Wires) -> None:
    """b -= a, modulo the width of b."""
    a = a[: len(b)]
    c.call(_adder(len(a), len(b)).adjoint(), a=a, b=b)


def add_constant(c: Builder, value: int, b: Wires) -> None:
    """b += value. Its Toffolis depend on the width alone, so the value may be a secret."""
    with c.constant(len(b), value) as addend:
        add(c, addend, b)


def add_signed_unless(
    c: Builder, negate: int, a: Wires, b: Wires, *, opposite: bool = False
) -> None:
    """b += a, or b -= a where the wire `negate` is set; the other way round if `opposite`."""
    a = a[: len(b)]
    adder = _signed_adder(len(a), len(b), signed=True)
    c.call(adder.adjoint() if opposite else adder, subtract=[negate], a=a, b=b)
