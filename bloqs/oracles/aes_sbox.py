"""The S-box of AES, derived from the tower GF(2) ⊂ GF(4) ⊂ GF(16) ⊂ GF(256).

A byte a has the norm N = a^17 in GF(16), and its inverse is a^16 / N. Over GF(16), a has two
coordinates, of which a^16 is a linear function and N is the product plus a linear function. So
the inverse takes three products in GF(16), of nine Ands each, and one inversion there, of five.

Everything between the Ands is linear, and is found by elimination on truth tables.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, partial, reduce
from itertools import combinations
from operator import xor

from attrs import frozen

from bloqs.arithmetic.fixed_point import flip_if
from bloqs.compiler import Builder, Function, Wires
from bloqs.compiler.builder import ones_of
from bloqs.engine.gates import CX

# One bit as a function of the input byte: bit a of the integer is its value at a.
Signal = int
Factors = tuple[Signal, Signal]

_AFFINE_CONSTANT = 0x63


def doubled(byte: int) -> int:
    """The product with x, modulo x^8 + x^4 + x^3 + x + 1."""
    return byte << 1 ^ (0x11B if byte & 0x80 else 0)


def _powers_of_generator() -> Iterator[int]:
    element = 1
    for _ in range(255):
        yield element
        element ^= doubled(element)


_EXP = list(_powers_of_generator())
_LOG = {element: exponent for exponent, element in enumerate(_EXP)}


def _power(byte: int, exponent: int, scale: int = 0) -> int:
    """byte^exponent times the generator to the power `scale`. Zero stays zero."""
    return byte and _EXP[(_LOG[byte] * exponent + scale) % 255]


def substituted(byte: int) -> int:
    """The S-box of FIPS 197: the inverse, then an affine map."""
    inverse = _power(byte, -1)
    spread = reduce(xor, (inverse << shift for shift in range(5)))
    return (spread ^ spread >> 8 ^ _AFFINE_CONSTANT) & 0xFF


def _bits_of(function: Callable[[int], int]) -> list[Signal]:
    values = [function(byte) for byte in range(256)]
    return [sum((value >> bit & 1) << at for at, value in enumerate(values)) for bit in range(8)]


def _karatsuba_forms(function: Callable[[int], int]) -> list[Signal]:
    """Nine sums of the bits of a value in GF(16). The Ands of two such lists span the product.

    Karatsuba's method takes three products in GF(4), and three Ands for each. Each form is the
    trace of a multiple, and g^17 and g^85 generate the units of GF(16) and of GF(4).
    """

    def trace(element: int) -> int:
        return reduce(xor, (_power(element, 1 << step) for step in range(4)))

    values = [function(byte) for byte in range(256)]
    scales = [17 * outer + 85 * inner for outer in range(3) for inner in range(3)]
    return [
        sum(trace(_power(value, 1, scale)) << at for at, value in enumerate(values))
        for scale in scales
    ]


def _span(signals: Iterable[Signal]) -> set[Signal]:
    span = {0}
    for signal in signals:
        span |= {signal ^ other for other in span}
    return span


def _inversion_in_gf16(norm: Sequence[Signal], inverse: Sequence[Signal]) -> list[Factors]:
    """Five Ands: one that helps, and then four that each give one more sum of output bits."""
    for helper in combinations(sorted(_span(norm) - {0}), 2):
        steps, known = [helper], _span([*norm, helper[0] & helper[1]])
        while wanted := _span([*known, *inverse]) - known:
            step = next((p for p in combinations(sorted(known), 2) if p[0] & p[1] in wanted), None)
            if step is None:
                break
            steps.append(step)
            known = _span([*known, step[0] & step[1]])
        else:
            return steps
    raise AssertionError("inversion in GF(16) takes five Ands")


@cache
def _ands() -> tuple[list[Factors], list[Factors]]:
    """The 14 Ands that give 1/N, and the 18 whose sums are the bits of the inverse."""

    def coordinate(scale: int) -> list[Signal]:
        return _karatsuba_forms(lambda a: _power(a, 1, scale) ^ _power(a, 16, 16 * scale))

    first, second = coordinate(0), coordinate(1)
    norm, inverse = (_karatsuba_forms(lambda a, e=e: _power(a, e)) for e in (17, -17))  # type: ignore[misc]
    kept = [*zip(first, second, strict=True), *_inversion_in_gf16(norm, inverse)]
    return kept, [*zip(first, inverse, strict=True), *zip(second, inverse, strict=True)]


def _combination(signals: Sequence[Signal], wanted: Signal) -> int:
    """A mask of those `signals` whose sum is `wanted`."""
    rows: list[tuple[Signal, int]] = []
    for index, signal in enumerate([*signals, wanted]):
        mask = 1 << index
        for row, used in rows:
            if signal ^ row < signal:
                signal, mask = signal ^ row, mask ^ used
        rows.append((signal, mask))
    assert signal == 0
    return mask ^ 1 << len(signals)


class _Workspace:
    """Wires and the signals on them. All that is done to them is undone when `undo` closes."""

    def __init__(self, c: Builder, undo: ExitStack, byte: Wires) -> None:
        self._c, self._undo = c, undo
        self._held = dict(zip(byte, _bits_of(int), strict=True))

    def wires_for(self, factors: Factors) -> tuple[int, int]:
        left = self._form(factors[0])
        return left, self._form(factors[1], spare=left)

    def keep_product(self, factors: Factors) -> None:
        wires = self.wires_for(factors)
        product = self._undo.enter_context(self._c.within(lambda: self._c.logical_and(*wires)))
        self._held[product] = factors[0] & factors[1]

    def _form(self, signal: Signal, spare: int | None = None) -> int:
        """Sums `signal` onto the newest of its terms' wires, other than `spare`."""
        terms = ones_of(_combination(list(self._held.values()), signal), list(self._held))
        wire = max(term for term in terms if term != spare)
        terms.remove(wire)
        c = self._c
        self._undo.enter_context(c.within(lambda: c.each(CX, terms, [wire] * len(terms))))
        self._held[wire] = signal
        return wire


@frozen(cache_hash=True)
class SBox(Function):
    """|a>|y> → |a>|y ⊕ S(a)> on bytes, for 32 Ands and 15 work qubits."""

    self_inverse = True
    part_names = ("sbox", "S-box")

    def inputs(self) -> Mapping[str, int]:
        return {"byte": 8, "target": 8}

    def define(self, c: Builder, byte: Wires, target: Wires) -> None:
        kept, passing = _ands()
        products = [left & right for left, right in passing]
        outputs = _bits_of(lambda a: substituted(a) ^ _AFFINE_CONSTANT)
        sums = [_combination(products, output) for output in outputs]
        with ExitStack() as undo:
            workspace = _Workspace(c, undo, byte)
            for factors in kept:
                workspace.keep_product(factors)
            for index, factors in enumerate(passing):
                takers = [
                    wire for wire, mask in zip(target, sums, strict=True) if mask >> index & 1
                ]
                with c.within(partial(c.logical_and, *workspace.wires_for(factors))) as product:
                    flip_if(c, product, takers)
        c.xor_constant(target, _AFFINE_CONSTANT)

    def __str__(self) -> str:
        return "S-box"
