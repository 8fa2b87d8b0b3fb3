"""The bits of a number from its leading one on, in a form that is cheap to undo."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from attrs import frozen
from qualtran import Side

from bloqs.compiler import Builder, Circuit, Function, LibraryCircuit, Outputs, Wires, size
from bloqs.compiler.circuit import Controlled
from bloqs.compiler.planner.cleaning import Cleaned
from bloqs.engine.gates import AND, CX, CZ_IF, FORGET, X
from bloqs.engine.record import Port, Record, Role


@frozen(cache_hash=True)
class _ChooseBit(LibraryCircuit):
    is_cell = True
    changed_registers = ()

    def inputs(self) -> Mapping[str, int]:
        return {"choice": 1, "a": 1, "b": 1}

    def define(self, c: Builder, choice: Wires, a: Wires, b: Wires) -> Outputs:
        c.gate(CX, *a, *b)
        out = c.logical_and(*choice, *b)
        c.gate(CX, *a, *b)
        c.gate(CX, *a, out)
        return {"out": [out]}


@frozen(cache_hash=True)
class LeadingBits(Function):
    """Creates `shift`, the leading zeros of x up to `max_shift`, and `out`, the `keep` bits after.

    Once the shift is known, each bit that it has moved is some bit of x. So such bits are measured
    away, and their signs are repaired by CZ gates. The inverse pays only for finding the shift.
    """

    bits: int = size()
    max_shift: int = size(1)
    keep: int = size()
    builds_inverse = True

    def __attrs_post_init__(self) -> None:
        if self.max_shift + self.keep > self.bits:
            raise ValueError(f"max_shift + keep must be at most bits = {self.bits}")

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    @property
    def ports(self) -> Sequence[Port]:
        made = {"shift": self.max_shift.bit_length(), "out": self.keep}
        return [
            *self.input_ports(),
            *(Port(*each, Side.RIGHT, Role.CHANGED) for each in made.items()),
        ]

    def _stages(self) -> Iterator[tuple[int, int, int]]:
        """For each bit of the shift: its weight, the bits that it moves, and those still needed."""
        length = self.bits
        for level in reversed(range(self.max_shift.bit_length())):
            needed = self.keep + (1 << level) - 1
            yield 1 << level, min(needed, length - (1 << level)), needed
            length = needed

    def _views(self, x: Wires) -> Iterator[dict[int, Wires]]:
        """After each stage, and for each shift so far: the bits of x in the word, from the top."""
        views = {0: x[::-1]}
        for step, moved, needed in self._stages():
            shifted = {
                s + step: [*v[step : step + moved], *v[moved:needed]] for s, v in views.items()
            }
            views |= {shift: view for shift, view in shifted.items() if shift <= self.max_shift}
            yield views

    def _zeros(self, c: Builder, x: Wires) -> Wires:
        """Wire s is set where x has at least s leading zeros."""
        zeros, top = [*c.allocate(1), *c.reserve(self.max_shift)], x[::-1][: self.max_shift]
        c.each(X, [zeros[0], *top])
        c.each(AND, zeros[:-1], top, zeros[1:])
        c.each(X, top)
        return zeros

    def _count(self, c: Builder, zeros: Wires, shift: Wires) -> None:
        for level, wire in enumerate(shift):
            multiples = zeros[1 << level :: 1 << level]
            c.each(CX, multiples, [wire] * len(multiples))

    def _erase(
        self, c: Builder, word: Wires, zeros: Wires, step: int, views: dict[int, Wires]
    ) -> None:
        outcomes = c.erase(word)
        for shift, view in views.items():
            beyond = zeros[shift + step : shift + step + 1]
            c.each(CX, beyond, [zeros[shift]] * len(beyond))
            c.each(CZ_IF, [zeros[shift]] * len(word), view[: len(word)], outcomes)
            c.each(CX, beyond, [zeros[shift]] * len(beyond))
        c.each(FORGET, outcomes)

    def define(self, c: Builder, x: Wires) -> Outputs:
        shift, word = c.allocate(self.max_shift.bit_length()), x[::-1]
        erase_last_word = None
        with c.within(lambda: self._zeros(c, x)) as zeros:
            self._count(c, zeros, shift)
            for (step, moved, needed), views in zip(self._stages(), self._views(x), strict=True):
                choice, made = shift[step.bit_length() - 1], c.reserve(moved)
                c.each(_ChooseBit(), [choice] * moved, word[:moved], word[step:][:moved], made)
                if erase_last_word:
                    erase_last_word()
                erase_last_word = partial(self._erase, c, made, zeros, step, dict(views))
                word = [*made, *word[moved:needed]]
        return {"shift": shift, "out": word[::-1]}

    def _undo(self, c: Builder, x: Wires, shift: Wires, out: Wires) -> None:
        *_, views = self._views(x)
        with c.within(lambda: self._zeros(c, x)) as zeros:
            self._count(c, zeros, shift)
            self._erase(c, out[::-1], zeros, 1, views)
        c.free(shift)

    def inverse_record(self) -> Record:
        return self.record_from(self._undo, [port.flipped() for port in self.ports])

    def under_control(self) -> Circuit:
        return Controlled(Cleaned(self))

    def __str__(self) -> str:
        return f"LeadingBits({self.bits})"
