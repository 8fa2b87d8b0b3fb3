"""What `protocol` returns, and how that prints."""

import textwrap
from collections.abc import Mapping
from typing import Any

import attrs

from bloqs.protocols.scheme import Scheme
from prfs_qualtran.catalogue import PRFS
from prfs_qualtran.comparison.wording import BLACK_BOX_CAVEAT, queries_phrase, queries_text
from prfs_qualtran.estimates import Counts, Estimate
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.text import options_suffix, power_of_two, table

_STEP_FIELDS = ("qubits", *attrs.fields_dict(Counts), "t_count_exact")
_LINE = 96


@attrs.frozen(kw_only=True)
class ProtocolCost:
    """What `protocol` returns. It prints as a report; docs/protocols.md has each field."""

    name: str
    scheme: Scheme
    instance: Instance
    precompute: bool
    max_qubits: int | None
    queries: int
    advantage: float | None
    generator_queries: int
    trace_distance_bound: float
    attack_bound: float
    error_bound: float
    parties: Mapping[str, str]
    steps: Mapping[str, Estimate]

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs protocol --json` gives them."""
        fields = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("scheme"))
        steps = {
            step: {name: getattr(counts, name) for name in _STEP_FIELDS}
            for step, counts in self.steps.items()
        }
        return fields | {"instance": self.instance.as_dict(), "steps": steps}

    def __str__(self) -> str:
        uses = f"{queries_text(self.queries)} use{'s' * (self.queries > 1)}"
        heading = (
            f"{self.name}, for {uses}: {self.instance}{options_suffix(False, self.precompute)}"
        )
        heading += f", within {self.max_qubits:,} qubits" if self.max_qubits else ""
        costs: list[tuple[object, ...]] = [("Step", "Party", "T count", "Toffolis", "Qubits")]
        for step, counts in self.steps.items():
            costs.append((step, self.parties[step], counts.t_count, counts.toffoli, counts.qubits))
        distance = f"Distance from Haar after {queries_phrase(self.generator_queries)}"
        bounds = {
            "An attacker's advantage": self.attack_bound,
            "The chance that an honest run fails": self.error_bound,
            distance: self.trace_distance_bound,
        }
        rows = [(label, _bound_text(bound)) for label, bound in bounds.items()]
        tables = table(costs, text_columns=2), table(rows, text_columns=2)
        return "\n\n".join([heading, *tables, textwrap.fill(_notes(self), _LINE), _keygen(self)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _bound_text(bound: float) -> str:
    return f"at most {power_of_two(bound)}" if bound < 1 else "no bound"


def _notes(result: ProtocolCost) -> str:
    prf = PRFS[result.instance.prf]
    notes = [
        result.scheme.game,
        "It may not call the verifier, or learn its answers.",
        "The bounds are ours, and have had no outside review. They are for a truly random f. With "
        "a PRF they hold against efficient attackers, plus up to twice the PRF's advantage.",
        prf.assumption and f"Note that {prf.assumption}.",
        prf.is_black_box and BLACK_BOX_CAVEAT,
        any(counts.rotations for counts in result.steps.values())
        and "T counts include the modelled cost of rotations.",
    ]
    return " ".join(note for note in notes if note)


def _keygen(result: ProtocolCost) -> str:
    chosen = result.instance
    sizes = f"-n {chosen.n} -m {chosen.m} --lambda {chosen.lam}"
    names = f"--construction {chosen.construction} --prf {chosen.prf}"
    return f"This makes a key for it:\n  prfs keygen {sizes} {names} -o key.json"
