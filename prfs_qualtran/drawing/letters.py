"""Writes n, m, λ and t in place of their values, where a number is known to stand for them."""

import re
from collections.abc import Mapping
from typing import Any

from attrs import field, frozen

from bloqs.compiler.circuit import unwrap
from bloqs.stages.base import Generator, Keyed
from bloqs.stages.steps import Source, ValueGate
from prfs_qualtran.drawing.call_list import Call, CallList
from prfs_qualtran.drawing.labels import notation_of

# The calls after a fold are the last few: their numbers are counted back from the end.
_MOST_COUNTED_BACK = 4
_LEADING = 2


@frozen
class Letters:
    """With no fields, it leaves every number as it is.

    Attributes:
        values: The value of each letter.
        ports: The sums of letters that the register of each name may be as wide as.
        widths: The same for any other register or work wire.
        length: The length of the folded repeat, which is a register's width.
    """

    values: Mapping[str, int] = field(factory=dict)
    ports: Mapping[str, tuple[str, ...]] = field(factory=dict)
    widths: tuple[str, ...] = ()
    length: str = ""

    def _value(self, formula: str) -> int | None:
        total = 0
        for sign, term in re.findall("([+−]?)([^+−]+)", formula):
            if not term.isdigit() and term not in self.values:
                return None
            total += (-1 if sign == "−" else 1) * (
                int(term) if term.isdigit() else self.values[term]
            )
        return total

    def formula(self, width: int, port: str = "") -> str:
        """For a whole register, or a work wire. It is empty if none is known."""
        return next((f for f in self.ports.get(port, self.widths) if self._value(f) == width), "")

    def part(self, width: int, port: str, port_width: int) -> str:
        """The same for a part of a register."""
        whole, rest = self.formula(port_width, port), port_width - width
        if whole and not rest:
            return whole
        is_folded = whole and whole == self.length and width > 1 and rest <= _MOST_COUNTED_BACK
        return f"{whole}−{rest}" if is_folded else ""

    def _counted_back(self, digits: str) -> str:
        number = int(digits.replace(",", ""))
        rest = (self._value(self.length) or 0) - number
        if number <= _LEADING or not 0 <= rest <= _MOST_COUNTED_BACK:
            return digits
        return f"{self.length}−{rest}" if rest else self.length

    def positions(self, text: str) -> str:
        """For text whose numbers are all places in the folded repeat, or counts of them."""
        if "repeat" in text:
            # Rounds of several calls are no levels, even where there are about n of them.
            return text
        return re.sub(r"\d+(?:,\d{3})*", lambda number: self._counted_back(number[0]), text)

    def label(self, label: str) -> str:
        if not self.values:
            return label
        label = re.sub(rf"\^←{self.values['m']}\b", "^←m", label)
        if "t" in self.values:
            label = label.replace(f"^({self.values['t']})", "^(t)")
        label = re.sub(r"(?<=\^\()\d+(?=\))", lambda level: self._counted_back(level[0]), label)

        def exponent(number: re.Match[str]) -> str:
            text = self._counted_back(number[0])
            return text if text.isalnum() else f"{{{text}}}"

        return re.sub(r"(?<=\^)\d+", exponent, label)

    def reworded(self, listed: CallList) -> CallList:
        def call_in_letters(call: Call) -> Call:
            label = self.label(call.label) if call.callee else self.positions(call.label)
            group = call.group and call.group._replace(label=self.label(call.group.label))
            return call._replace(label=label, group=group)

        calls = [call_in_letters(call) for call in listed.calls] if self.values else listed.calls
        return listed._replace(calls=calls)


def letters_of(whole: Keyed | None, part: Any, *, folded: bool = False) -> Letters:
    """For a picture of `part`, which belongs to `whole`. With no whole there are no letters."""
    if whole is None:
        return Letters()
    inner = unwrap(part)[0]
    values = {"n": whole.n, "m": whole.m, "λ": whole.lam}
    if isinstance(inner, Source) and inner.t < inner.n:
        values["t"] = inner.t
    if isinstance(inner, ValueGate):
        letters = Letters(values, {"qubit": ()}, whole.notation.widths)
        length = letters.formula(inner.inputs().get("value", 0))
        return Letters(values, letters.ports, letters.widths, length * folded)
    is_stage = isinstance(inner, Keyed | Source)
    ports = {"x": ("m",), "state": ("n",), "prefix": ("t", "n"), "ctrl": ()} if is_stage else {}
    length = "n" if folded and isinstance(inner, Generator) else ""
    return Letters(values, ports, notation_of(inner).widths, length)
