"""An estimate, and the report that it prints as."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
from attrs import frozen

from prfs_qualtran.catalogue import CONSTRUCTIONS
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.text import (
    PRF_CAVEAT,
    TABLE_STYLES,
    chance_text,
    heading,
    power_of_two,
    table,
)

Rows = list[tuple[object, ...]]


@frozen(kw_only=True)
class Counts:
    """Gates of one run. A Toffoli is an And, a Toffoli or a CSwap; a measured un-And is not one."""

    toffoli: int
    t_gates: int
    rotations: int
    clifford: int
    measurements: int
    rotation_t_count: int
    t_count: int


@frozen(kw_only=True)
class Estimate(Counts):
    """What `estimate` returns. It prints as a report; docs/estimates.md explains each field."""

    title: str
    instance: Mapping[str, Any] | None
    qubits: int
    t_count_exact: bool
    rotation_precision_bits: int
    rotation_error: float | None = None
    toffoli_depth_bound: int
    toffoli_depth: int | None
    stages: Mapping[str, Counts]
    oracle_calls: tuple[Mapping[str, int], ...]
    queries: int
    trace_distance_bound: float | None = None
    sharp_bound: float | None = None
    bound_notes: tuple[str, ...] = ()
    success_probability: float | None = None
    error_budget: Mapping[str, Any] | None
    differing_tapes: Mapping[str, Any] | None
    assumptions: str

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs estimate --json` gives them."""
        calls = [dict(call) for call in self.oracle_calls]
        return attrs.asdict(self) | {"oracle_calls": calls, "bound_notes": list(self.bound_notes)}

    def table(self, style: str = "markdown") -> str:
        """The counts by stage, as `markdown`, `latex` or `text`."""
        style = checked_name(style, "table style", TABLE_STYLES)
        header, *stages, total = by_stage(self)
        rows = [(*header, "Qubits"), *((*row, "") for row in stages), (*total, self.qubits)]
        return table(rows, style=style)

    def __str__(self) -> str:
        return _report(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _report(estimate: Estimate) -> str:
    sections = [totals(estimate), by_stage(estimate), *details(estimate)]
    texts = (section if isinstance(section, str) else table(section) for section in sections)
    title = heading(estimate.title, estimate.instance)
    return "\n\n".join([title, *texts, f"Assumptions: {estimate.assumptions}"])


def _t_count_label(estimate: Estimate) -> str:
    return f"T count ({'exact' if estimate.t_count_exact else 'modelled'})"


def totals(estimate: Estimate) -> Rows:
    rows = [
        (_t_count_label(estimate), estimate.t_count),
        ("Toffolis", estimate.toffoli),
        ("Qubits", estimate.qubits),
        ("Toffoli depth", estimate.toffoli_depth),
    ]
    return [row for row in rows if row[1] is not None]


def by_stage(estimate: Estimate) -> Rows:
    def row(name: str, part: Counts) -> tuple[object, ...]:
        return (name, part.t_count, part.toffoli, part.rotations, part.clifford, part.measurements)

    header = (
        "Stage",
        _t_count_label(estimate),
        "Toffolis",
        "Rotations",
        "Cliffords",
        "Measurements",
    )
    return [header, *(row(*stage) for stage in estimate.stages.items()), row("total", estimate)]


def _budget_table(title: str, budget: Mapping[str, Any]) -> Rows:
    terms = budget["terms"] | {"total": budget["total"], "allowed": budget["allowed"]}
    return [(title, ""), *((name, power_of_two(t)) for name, t in terms.items() if t)]


def details(estimate: Estimate) -> Iterator[str | Rows]:
    """Paragraphs, and tables with their heading first."""
    if (chance := estimate.success_probability) is not None:
        yield (
            "These counts are for one attempt. Over all keys it succeeds with a mean chance of "
            f"{chance_text(chance)} (modelled)."
            + f" Expect about {1 / chance:,.3g} attempts."
            * (chance < 0.99)
        )
    if estimate.oracle_calls:
        calls = [(c["calls"], c["input_bits"], c["output_bits"]) for c in estimate.oracle_calls]
        yield [("Oracle calls", "Input bits", "Output bits"), *calls]
    if budget := estimate.error_budget:
        yield _budget_table("Error budget (Euclidean norm, worst case)", budget)
        if budget["total"] > budget["allowed"]:
            yield "With the rotation error that was given, the total exceeds what λ allows."
    if share := estimate.differing_tapes:
        yield _budget_table("Share of tapes that differ from the definition (worst node)", share)
    if (bound := estimate.trace_distance_bound) is not None:
        queries = "1 query" if estimate.queries == 1 else f"{estimate.queries:,} queries"
        lines = [f"Trace distance from Haar after {queries}: {_at_most(bound, estimate)}"]
        if (sharp := estimate.sharp_bound) not in (None, bound):
            lines += [
                f"By our own unreviewed proof, which --sharp chooses: {_at_most(sharp, estimate)}"
            ]
        yield "\n".join(
            [*lines, f"This is for a truly random f. {PRF_CAVEAT}", *estimate.bound_notes]
        )


def _at_most(bound: Any, estimate: Estimate) -> str:
    if bound < 1:
        return f"at most {bound:.3g}" + f" ({power_of_two(bound)})" * (bound > 0) + "."
    entry = CONSTRUCTIONS.get(estimate.instance["construction"]) if estimate.instance else None
    remedy = ": raise λ" if entry and entry.scalable else ": raise n" * bool(entry)
    remedy += ", or lower the rotation error" * bool(entry and estimate.rotation_error)
    return (
        f"at most {bound:.3g}, which {'exceeds' if bound > 1 else 'is'} 1 and says nothing{remedy}."
    )
