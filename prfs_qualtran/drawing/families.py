"""The call graph with its costs, and with like bloqs counted together, from summaries alone."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import cache, cached_property

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from prfs_qualtran.drawing.labels import (
    can_open,
    family_name,
    family_of,
    is_source,
    label_of,
    stage_of,
)
from prfs_qualtran.estimates import T_A_TOFFOLI, counts_of, synthesis

# What a picture can count: the field of an `Entry`, and its name.
COUNTED = {"toffoli": ("toffoli", "Toffolis"), "t": ("t_count", "T count")}


class CallGraph:
    """The bloqs under `root`, which is a part of `whole` or the same. Each is looked at once."""

    def __init__(self, root: Circuit, whole: Circuit) -> None:
        self._roots = {root, root.adjoint()}
        # The whole sets the precision of a rotation, so it is compiled only if there is one.
        pricing = cache(lambda: synthesis.t_cost(whole, False))
        self.t_cost: synthesis.TCost = lambda gate: pricing()(gate)
        self._entries: dict[Hashable, Entry] = {}
        self._families: dict[Hashable, int] = {}
        self.root = self.entry(root)

    def entry(self, circuit: Circuit) -> "Entry":
        if (entry := self._entries.get(circuit)) is None:
            is_root = circuit in self._roots
            entry = Entry(self, circuit, can_open(circuit, is_root=is_root))
            if not entry.is_open and not entry.rotations:
                kind: Hashable = unwrap(circuit)[0].as_bloq().__class__
                costs = entry.toffoli, entry.t_count, entry.qubits
                # Whether two tables are equal may depend on the key, so all that look alike are.
                entry = self._entries.setdefault(
                    (kind, entry.label, circuit.summary.ports, costs), entry
                )
            self._entries[circuit] = entry
        return entry

    def family_number(self, circuit: Circuit) -> int:
        """A bloq and its inverse are of one family, but for the two halves of a step."""
        kind, label = family_of(circuit)
        label = label if is_source(circuit) else label.rstrip("†")
        return self._families.setdefault((kind, label), len(self._families))


class Entry:
    """A bloq, with the costs of one call. Unlike the bloq, it is quick to hash and to compare."""

    def __init__(self, graph: CallGraph, circuit: Circuit, is_open: bool) -> None:
        self._graph, self.circuit, self.is_open = graph, circuit, is_open
        summary, self.label = circuit.summary, label_of(circuit)
        self.toffoli, self.rotations = summary.tally.toffoli, summary.tally.rotations
        self.qubits, self._t_gates = summary.qubits, summary.tally.t_gates
        self.is_cell, self.is_inverse = unwrap(circuit)[0].is_cell, self.label.endswith("†")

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
        found = Counter[Entry]()
        for callee, times in self.circuit.calls().items() if self.is_open else ():
            if isinstance(callee, Circuit):
                found[self._graph.entry(callee)] += times
        return found


class Family(Counter[Entry]):
    """Bloqs that are counted together, with how often each is called."""

    @property
    def name(self) -> tuple[str, str]:
        """A title, and the range of the members' sizes in words."""
        dagger = "†" * all(member.is_inverse for member in self)
        labels = dict.fromkeys(member.label.rstrip("†") + dagger for member in self)
        return family_name(labels, next(iter(self)).circuit)

    def stage(self, around: str | None) -> str | None:
        """The line of an estimate that all its members belong to, if there is one."""
        first, *others = {stage_of(member.circuit, around) for member in self}
        return None if others else first

    def cost(self, field: str) -> int:
        """A count of `Entry`, over all the calls."""
        return sum(getattr(member, field) * times for member, times in self.items())

    def callees(self) -> dict[int, "Family"]:
        """The cells of a few gates that adders are made of are not listed."""
        families: dict[int, Family] = defaultdict(Family)
        for member, times in self.items():
            for callee, each in member.callees.items():
                if not callee.is_cell:
                    families[callee.family][callee] += times * each
        return families
