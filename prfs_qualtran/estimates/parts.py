"""Finds the part of a generator that a name such as `RA`, `B:3` or `A_RN` stands for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from bloqs.compiler import Circuit
from bloqs.compiler.census import census
from bloqs.compiler.circuit import unwrap
from bloqs.stages.base import Generator
from bloqs.stages.steps import Source
from prfs_qualtran.subjects import Subject, forward_form
from prfs_qualtran.support.numbers import parse_integer, shown


class Found(NamedTuple):
    circuit: Circuit
    level: int | None = None
    # The line of an estimate that it belongs to, which sets its colour.
    stage: str | None = None


def find_stage(whole: Subject, text: str) -> Found:
    """`text` is a name, or NAME:LEVEL. With no level it is the last level that has the part."""
    if not isinstance(text, str):
        raise TypeError(f"stage must be a name such as 'RA' or 'B:0', not {shown(text)}")
    root = whole.core
    written, colon, number = text.strip().partition(":")
    # A generator knows its parts, so that a slip is refused before anything is compiled.
    parts = (root.parts() if isinstance(root, Generator) else None) or _parts_in(root)
    part = next((p for p in parts if written.lower() in map(str.lower, p.part_names)), None)
    if part is None:
        raise ValueError(f"{root} has no stage {shown(written)}: {_choices(parts)}")
    name = part.part_names[0]
    levels = _levels(root, part, parse_integer(number, "the level of stage") if colon else None)
    for level in levels:
        for callee, stage in _below(_starts(whole.forward, root, name, level)):
            if name in callee.part_names:
                return Found(callee, level, stage)
    if colon:
        raise ValueError(
            f"level {levels[0]} of {root} has no stage {name}: "
            "choose another level, or leave the level out"
        )
    raise ValueError(f"{root} has no stage {name}: {_choices(_parts_in(root))}")


def _choices(parts: Iterable[type[Circuit]]) -> str:
    names = dict.fromkeys(part.part_names[0] for part in parts)
    return f"use {', '.join(names)}" if names else "leave the stage out"


def _parts_in(root: Circuit) -> list[type[Circuit]]:
    """In the generator's own order, and otherwise the outermost first."""
    named = (callee for callee, _ in _below([root]) if callee.part_names)
    found = dict.fromkeys(type(unwrap(callee)[0]) for callee in named)
    listed = root.parts() if isinstance(root, Generator) else None
    return [part for part in listed or found if part in found]


def _levels(root: Circuit, part: type[Circuit], level: int | None) -> Sequence[int | None]:
    """Where to look, in order. None stands for the whole."""
    name = part.part_names[0]
    if not part.per_level or not (isinstance(root, Generator) and root.has_levels):
        if level is not None:
            raise ValueError(f"stage {name} of {root} has no levels: use {name} alone")
        return [None]
    if level is None:
        return [root.n] if part.stage == "phases" else [*reversed(range(root.n)), root.n]
    if not 0 <= level <= root.n:
        raise ValueError(
            f"level {shown(level)} is out of range: "
            f"use 0 to {root.n - 1}, or {root.n} for the phases"
        )
    return [level]


def _starts(whole: Circuit, root: Any, name: str, level: int | None) -> list[Any]:
    """The level's gate or its source, in the form that the circuit runs."""
    if level is None:
        return [whole]
    gates = [s.gate for s in root.steps() if s.t == level and name in s.gate.part_names]
    calls = census(whole, lambda callee: isinstance(unwrap(callee)[0], Source))
    return gates or [forward_form(call) for call in calls if unwrap(call)[0].t == level][:1]


def _below(starts: Sequence[Any]) -> Iterator[tuple[Any, str | None]]:
    """Each distinct circuit that `starts` reach, the nearest first, with its stage."""
    queue = [(start, start.stage) for start in starts]
    seen = set(starts)
    for circuit, stage in queue:
        yield circuit, stage
        for callee in map(forward_form, circuit.calls()):
            if isinstance(callee, Circuit) and callee not in seen:
                seen.add(callee)
                queue.append((callee, stage or callee.stage))
