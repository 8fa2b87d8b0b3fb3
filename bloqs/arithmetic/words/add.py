"""Adders."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from attrs import Factory, frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.arithmetic.words.ripple import Chain, chain, ripple
from bloqs.compiler import Builder, Circuit, LibraryCircuit, Size, Wires, size
from bloqs.compiler.sizes import if_equal, is_symbolic
from bloqs.engine.gates import AND, CX, UNAND
from bloqs.engine.record import Summary

_AS_WIDE_AS_A = Factory(lambda self: self.a_bits, takes_self=True)


def _check_widths(a_bits: Size, b_bits: Size) -> None:
    if not is_symbolic(a_bits, b_bits) and a_bits > b_bits:
        raise ValueError(f"a_bits = {a_bits} exceeds b_bits = {b_bits}: drop the top bits of a")


@frozen(cache_hash=True)
class Add(LibraryCircuit):
    """|a>|b> → |a>|b + a mod 2^b_bits>. Exact, for `b_bits - 1` Toffolis. The adjoint subtracts.

    Args:
        a_bits: The width of `a`.
        b_bits: The width of `b`, which is at least that, and by default the same.

    Registers:
        a: The unsigned addend.
        b: The sum replaces it.

    References:
        Gidney, arXiv:1709.06648.
    """

    a_bits: int = size(symbolic=True)
    b_bits: int = size(symbolic=True, default=_AS_WIDE_AS_A)
    changed_registers = ("b",)
    has_forms = True
    has_carry, spared = False, 0

    def __attrs_post_init__(self) -> None:
        _check_widths(self.a_bits, self.b_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.a_bits, "b": self.b_bits}

    def define(self, c: Builder, a: Wires, b: Wires, carry: Wires = ()) -> None:
        ripple(c, carry, a, b, self.spared)

    @property
    def chain(self) -> Chain:
        return chain(self.a_bits, self.b_bits, self.has_carry)

    def derive_summary(self) -> Summary:
        summary = LibraryCircuit.derive_summary(self)
        return summary._replace(spare=summary.peak - self.chain.fewest)

    def form_within(self, room: float) -> Circuit:
        whole, _, fewest = self.chain
        spared = int(max(0, whole - max(room, fewest)))
        return adder(self.a_bits, self.b_bits, self.has_carry, spared)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        a, b = self.a_bits, self.b_bits
        cnots = if_equal(a, b, if_equal(b, 1, 1, 6 * b - 9), 5 * a + b - 5)
        return {AND: b - 1, UNAND: b - 1, CX: cnots}

    def symbolic_work(self) -> Size:
        return self.b_bits - 1

    def under_control(self) -> Circuit | None:
        return ControlledAdd(self.a_bits, self.b_bits)

    def __str__(self) -> str:
        return f"Add({self.b_bits})"


@frozen(cache_hash=True)
class _OtherAdd(Add):
    """With a register `carry` that is added too, or on `spared` qubits fewer."""

    has_carry: bool = False
    spared: int = 0

    def inputs(self) -> Mapping[str, int]:
        return {"carry": int(self.has_carry), **Add.inputs(self)}

    @property
    def rewrites(self) -> Circuit | None:
        return adder(self.a_bits, self.b_bits, self.has_carry) if self.spared else None

    def under_control(self) -> Circuit | None:
        return None if self.has_carry else Add.under_control(self)


# An instance that is used again is quicker to look up than an equal one.
@lru_cache(maxsize=1 << 14)
def adder(a_bits: int, b_bits: int, has_carry: bool = False, spared: int = 0) -> Add:
    if has_carry or spared:
        return _OtherAdd(a_bits, b_bits, has_carry, spared)
    return Add(a_bits, b_bits)


@frozen(cache_hash=True)
class ControlledAdd(LibraryCircuit):
    """|c>|a>|b> → |c>|a>|b + c·a mod 2^b_bits>, for `a_bits + b_bits - 1` Toffolis.

    Args:
        a_bits: The width of `a`.
        b_bits: The width of `b`, which is at least that, and by default the same.

    Registers:
        ctrl: The qubit c.
        a: The unsigned addend.
        b: The sum replaces it.

    References:
        Gidney, arXiv:1709.06648.
    """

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
            c.call(adder(len(a), len(b)), a=masked, b=b)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {AND: self.a_bits, UNAND: self.a_bits, Add(self.a_bits, self.b_bits): 1}

    def symbolic_work(self) -> Size:
        return self.a_bits + self.b_bits - 1

    def __str__(self) -> str:
        return f"C[Add({self.b_bits})]"


@frozen(cache_hash=True)
class AddOrSubtract(LibraryCircuit):
    """|s>|a>|b> → |s>|a>|b + (-1)^s·a mod 2^b_bits>, for the Toffolis of one `Add`.

    Args:
        a_bits: The width of `a`.
        b_bits: The width of `b`, which is at least that, and by default the same.
        signed: Whether `a` is in two's complement, and so is sign-extended.

    Registers:
        subtract: The qubit s.
        a: The addend.
        b: The result replaces it.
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
            c.call(adder(len(addend), len(b)), a=addend, b=b)

    def symbolic_calls(self) -> Mapping[Any, Size]:
        return {CX: 2 * (self.b_bits + self._extension), **self.symbolic_unpaired()}

    def symbolic_unpaired(self) -> Mapping[Any, Size]:
        return {Add(self.a_bits + self._extension, self.b_bits): 1}

    def symbolic_work(self) -> Size:
        return self._extension + self.b_bits - 1

    def __str__(self) -> str:
        return f"Add±({self.b_bits})"


_signed_adder = lru_cache(maxsize=1 << 14)(AddOrSubtract)


def add(c: Builder, a: Wires, b: Wires) -> None:
    """b += a, modulo the width of b."""
    a = a[: len(b)]
    if a:
        c.call(adder(len(a), len(b)), a=a, b=b)


def subtract(c: Builder, a: Wires, b: Wires) -> None:
    """b -= a, modulo the width of b."""
    a = a[: len(b)]
    c.call(adder(len(a), len(b)).adjoint(), a=a, b=b)


def add_constant(c: Builder, value: int, b: Wires) -> None:
    """b += value. Its Toffolis depend on the width alone, so the value may be a secret."""
    with c.constant(len(b), value) as addend:
        add(c, addend, b)


def add_signed_unless(
    c: Builder, negate: int, a: Wires, b: Wires, *, opposite: bool = False
) -> None:
    """b += a, or b -= a where the wire `negate` is set; the other way round if `opposite`."""
    a = a[: len(b)]
    signed = _signed_adder(len(a), len(b), signed=True)
    c.call(signed.adjoint() if opposite else signed, subtract=[negate], a=a, b=b)
