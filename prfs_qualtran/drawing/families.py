"""The call graph with its costs, and with like bloqs counted together, from summaries alone."""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction
from functools import cached_property
from typing import Any

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import Inverse, unwrap
from bloqs.stages.steps import Source
from prfs_qualtran.drawing.labels import can_open, family_name, family_of, label_of, stage_of
from prfs_qualtran.estimates import T_A_TOFFOLI, counts_of, synthesis

# What a picture can count: the field of an `Entry`, and its name.
COUNTED = {"toffoli": ("toffoli", "Toffolis"), "t": ("t_count", "T count")}


class CallGraph:
    """The bloqs under `root`, which is a part of `whole` or the same. Each is looked at once."""

    def __init__(self, root: Circuit, whole: Circuit) -> None:
        self._roots, self._whole = {root, root.adjoint()}, whole
        self._entries: dict[Hashable, Entry] = {}
        self._families: dict[Hashable, int] = {}
        self.root = self.entry(root)

    @cached_property
    def _t_cost(self) -> synthesis.TCost:
        return synthesis.t_cost(self._whole, False)

    def t_cost(self, turns: Fraction | None) -> int:
        """The whole sets the precision of a rotation, so it is compiled only if there is one."""
        return self._t_cost(turns)

    def entry(self, circuit: Circuit) -> "Entry":
        if (entry := self._entries.get(circuit)) is None:
            is_root = circuit in self._roots
            entry = Entry(self, circuit, can_open(circuit, is_root=is_root))
            if not entry.is_open and not entry.rotations:
                # Whether two tables are equal may depend on the key, so all that look alike are.
                entry = self._entries.setdefault(entry.appearance, entry)
            self._entries[circuit] = entry
        return entry

    def family_number(self, circuit: Circuit) -> int:
        """A bloq and its inverse are of one family, but for the two halves of a step."""
        kind, label = family_of(circuit)
        label = label if isinstance(unwrap(circuit)[0], Source) else label.rstrip("†")
        return self._families.setdefault((kind, label), len(self._families))


class Entry:
    """A bloq, with the costs of one call. Unlike the bloq, it is quick to hash and to compare."""

    def __init__(self, graph: CallGraph, circuit: Circuit, is_open: bool) -> None:
        self._graph, self.circuit, self.is_open = graph, circuit, is_open
        summary, self.label = circuit.summary, label_of(circuit)
        self.toffoli, self.rotations = summary.tally.toffoli, summary.tally.rotations
        self.qubits, self._t_gates = summary.qubits, summary.tally.t_gates
        self.is_cell: bool = unwrap(circuit)[0].is_cell

    @property
    def appearance(self) -> tuple[Any, ...]:
        summary, kind = self.circuit.summary, type(unwrap(self.circuit)[0].as_bloq())
        costs = self.toffoli, self._t_gates, self.qubits, self.circuit.undoes is None
        return kind, self.label, summary.ports, costs

    @cached_property
    def forward(self) -> "Entry":
        """Itself, or the bloq that it is the mirror image of."""
        is_inverse = isinstance(self.circuit, Inverse) and self.circuit.summary.mirrored_tally
        mirrors = is_inverse and not isinstance(unwrap(self.circuit)[0], Source)
        return self._graph.entry(self.circuit.adjoint()) if mirrors else self

    @cached_property
    def family(self) -> int:
        return self._graph.family_number(self.circuit)

    @cached_property
    def t_count(self) -> int:
        if not self.rotations:
            return T_A_TOFFOLI * self.toffoli + self._t_gates
        return counts_of(Counter({self.circuit: 1}), self._graph.t_cost).t_count

    @cached_property
    def callees(self) -> dict["Entry", int]:
        """How often it calls each. Gates are not listed."""
        found: dict[Entry, int] = {}
        for callee, times in self.circuit.calls().items() if self.is_open else ():
            if isinstance(callee, Circuit):
                entry = self._graph.entry(callee)
                found[entry] = found.get(entry, 0) + times
        return found


class Family:
    """How often each member is called."""

    def __init__(self, members: dict[Entry, int] | None = None) -> None:
        self.members = members or {}

    def add(self, other: "Family") -> None:
        for member, times in other.members.items():
            self.members[member] = self.members.get(member, 0) + times

    @property
    def name(self) -> tuple[str, str]:
        """A title, and the range of the members' sizes in words."""
        labels = dict.fromkeys(member.label for member in self.members)
        if not all(label.endswith("†") for label in labels):
            labels = dict.fromkeys(label.rstrip("†") for label in labels)
        return family_name(labels, self.example)

    @property
    def example(self) -> Any:
        return next(iter(self.members)).circuit

    @property
    def qubits(self) -> int:
        return max(member.qubits for member in self.members)

    def stage(self, around: str | None) -> str | None:
        """The line of an estimate that all its members belong to, if there is one."""
        first, *others = {stage_of(member.circuit, around) for member in self.members}
        return None if others else first

    def total(self, field: str) -> int:
        """A count of `Entry`, over all the calls."""
        return sum(getattr(member, field) * times for member, times in self.members.items())

    def costliest(self, field: str) -> Entry:
        """The member whose calls cost most."""
        return max(self.members, key=lambda member: getattr(member, field) * self.members[member])

    def callees(self) -> dict[int, "Family"]:
        """The cells of a few gates that adders are made of are not listed."""
        calls: dict[Entry, int] = {}
        for member, times in self.members.items():
            for callee, each in member.callees.items():
                calls[callee] = calls.get(callee, 0) + times * each
        families: dict[int, dict[Entry, int]] = {}
        for callee, times in calls.items():
            if not callee.is_cell:
                families.setdefault(callee.family, {})[callee] = times
        return {number: Family(members) for number, members in families.items()}
