"""What a picture says of a bloq, and what it must not show."""

import re
from collections.abc import Callable, Collection, Hashable
from functools import lru_cache
from itertools import cycle
from typing import Any

import attrs

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.compiler.foreign import Imported
from bloqs.compiler.notation import Notation
from bloqs.engine.gates import Gate, Kind
from bloqs.oracles.interface import Secret
from bloqs.stages.base import Keyed
from bloqs.stages.levels import contents
from bloqs.stages.steps import Source
from prfs_qualtran.drawing.style import FILLS

_LONGEST_LABEL = 40
_NUMBER = re.compile(r"\d+")
_SIZES = re.compile(r"(?<!\^)\((?P<word>[a-z]+ )?\d+(?:(?:×|, ?)\d+)*\)")
_GATE_NAMES = {"ZGate": "Z", "TwoBitCSwap": "CSwap"}


def label_of(callee: Any) -> str:
    if isinstance(callee, Gate):
        return _gate_label(callee)
    whole = " ".join(str(callee).split())
    # The planner may rewrite an inverse, and then invert that.
    name = whole.rstrip("†")
    dagger = "†" * ((len(whole) - len(name)) % 2)
    return (name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…") + dagger


def _gate_label(gate: Gate) -> str:
    if gate.kind is not Kind.PHASE or not gate.summary.tally.rotations:
        return _GATE_NAMES.get(str(gate), str(gate))
    if abs(gate.turns.numerator) == gate.turns.denominator.bit_count() == 1:
        return f"P({'−' * (gate.turns < 0)}2π/2^{gate.turns.denominator.bit_length() - 1})"
    return f"P(2π·{float(gate.turns):.4g})"


@lru_cache(maxsize=1 << 16)
def family_of(callee: Any) -> tuple[Hashable, str]:
    """The same for bloqs that differ only in their numbers, such as the levels of one stage."""
    if isinstance(callee, Gate):
        return callee.kind, ""
    return type(unwrap(callee)[0]).__qualname__, _NUMBER.sub("#", label_of(callee))


def family_name(labels: Collection[str], example: Circuit) -> tuple[str, str]:
    """What labels that differ only in their numbers share, and those numbers in words.

    Such as `Lookup` and `16 to 742 entries, 6 to 405 bits`, or `B_f^(t)` and `t = 0 to 31`.
    """
    first, inner = next(iter(labels)), unwrap(example)[0]
    if len(labels) == 1:
        return first, ""
    columns = zip(*map(_NUMBER.findall, labels), strict=True)
    ends = [(min(numbers), max(numbers)) for numbers in ([*map(int, c)] for c in columns)]
    spans = [f"{low:,}" if low == high else f"{low:,} to {high:,}" for low, high in ends]
    if sizes := _SIZES.search(first):
        before = len(_NUMBER.findall(first[: sizes.start()]))
        listed = spans[before : before + len(_NUMBER.findall(sizes[0]))]
        if sum(" " in span for span in listed) == sum(" " in span for span in spans):
            return without_sizes(first), _sizes_in_words(listed, sizes["word"], inner)
    letters, ranges = cycle("tij" if isinstance(inner, Source) else "ijk"), []

    def lettered(number: re.Match[str]) -> str:
        if " " not in (span := spans.pop(0)):
            return number[0]
        ranges.append(f"{(letter := next(letters))} = {span}")
        return letter

    return _NUMBER.sub(lettered, first), ", ".join(ranges)


def without_sizes(label: str) -> str:
    return _SIZES.sub("", label, count=1) or label


def _sizes_in_words(spans: list[str], word: str | None, bloq: Circuit) -> str:
    units = bloq.notation.units
    if len(units) == len(spans):
        return ", ".join(map(" ".join, zip(spans, units, strict=True)))
    # Nothing is known of the numbers in the name of a user's bloq.
    word = word or ("size " if bloq.as_bloq() is not bloq else "")
    return word + " by ".join(spans) + " bits" * (not word)


def notation_of(callee: Any) -> Notation:
    """The symbols of a bloq, which hold for neither its inverse nor its controlled form."""
    inner, inverted, controls = unwrap(callee)
    is_plain = isinstance(inner, Circuit) and not inverted and not controls
    return callee.notation if is_plain else Notation()


def stage_of(callee: Any, around: str | None) -> str | None:
    """The line of an estimate that a bloq belongs to, when its caller belongs to `around`."""
    return around or getattr(callee, "stage", None)


def colour_stage(callee: Any, around: str | None) -> str | None:
    """The same, but a node's value has the colour of the last thing that makes it."""
    inner = unwrap(callee)[0]
    if isinstance(inner, Source) and not inner.stage:
        return "sampler" if inner.t < inner.n or getattr(inner, "sampler", None) else "oracle"
    # A sampler that calls the oracle itself is in no one line of an estimate.
    return stage_of(callee, around) or next(
        (name for name in getattr(inner, "part_names", ()) if name in FILLS), None
    )


def is_source(callee: Any) -> bool:
    """Whether it computes the value of a generator's step, or undoes that."""
    return isinstance(unwrap(callee)[0], Source)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def can_open(callee: Any, *, is_root: bool = False) -> bool:
    """Whether a picture may show the inside of a bloq.

    The gates of a lookup spell out its entries, and those of a user's oracle may spell out a key.
    """
    inner = unwrap(callee)[0]
    if not isinstance(inner, Circuit) or inner.spells_table:
        return False
    if isinstance(inner, Imported):
        is_wanted = is_root or contents(inner).has_steps
        # Qualtran's own controlled form of a private bloq decomposes into the same gates.
        if not is_wanted or _holds(inner, _is_private):
            return False
    return bool(callee.calls())


def may_load_key(circuit: Circuit) -> bool:
    """Whether the circuit's own X gates may spell out a key."""
    return _holds(circuit, lambda value: isinstance(value, Secret))


def _is_private(value: Any) -> bool:
    return isinstance(value, Secret) or (isinstance(value, Circuit) and value.spells_table)


def _holds(value: Any, wanted: Callable[[Any], bool]) -> bool:
    """A stage does not count: it only hands its oracle on."""
    if wanted(value):
        return True
    fields = attrs.fields(type(value)) if attrs.has(type(value)) else ()
    inside = (getattr(value, field.name) for field in fields)
    return not isinstance(value, Keyed) and any(_holds(item, wanted) for item in inside)
