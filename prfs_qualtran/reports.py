"""Plain-text tables, and the report that an estimate prints as."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prfs_qualtran.estimates import Counts, Estimate


PRF_CAVEAT = "With a PRF it holds against efficient adversaries, plus the PRF's advantage."


def table(rows: Sequence[Sequence[object]], *, text_columns: int = 1) -> str:
    """Aligned columns: the first `text_columns` to the left, the rest to the right."""
    cells = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def power_of_two(value: float) -> str:
    """Such as `2^-64.0`, for numbers whose size is the point."""
    return f"2^{math.log2(value):.1f}" if value else "0"


def instance_line(fields: Mapping[str, Any]) -> str:
    prf = "your own oracle" if fields["prf"] == "bloq" else fields["prf"]
    sizes = f"n = {fields['n']}, m = {fields['m']}, λ = {fields['lambda']}"
    options = options_suffix(fields["classical_input"], fields["precompute"])
    return f"{fields['construction']} with {prf}, {sizes}{options}"


def options_suffix(classical_input: bool, precompute: bool) -> str:
    return ", classical input" * classical_input + ", precomputed" * precompute


def heading(title: str, fields: Mapping[str, Any] | None) -> str:
    return f"{title}: {instance_line(fields)}" if fields else title


def estimate_report(estimate: "Estimate") -> str:
    sections = [heading(estimate.title, estimate.instance), _totals(estimate), _by_stage(estimate)]
    return "\n\n".join([*sections, *_details(estimate), f"Assumptions: {estimate.assumptions}"])


def _totals(estimate: "Estimate") -> str:
    return table(
        [
            ("Qubits", estimate.qubits),
            ("Toffolis", estimate.toffoli),
            (f"T count ({'exact' if estimate.t_count_exact else 'modelled'})", estimate.t_count),
            ("Toffoli depth (upper bound)", estimate.toffoli_depth_bound),
        ]
    )


def _by_stage(estimate: "Estimate") -> str:
    def row(name: str, part: "Counts") -> tuple[object, ...]:
        return (name, part.toffoli, part.t_gates, part.rotations, part.clifford, part.measurements)

    header = ("Stage", "Toffolis", "T gates", "Rotations", "Cliffords", "Measurements")
    stages = [row(name, part) for name, part in estimate.stages.items()]
    return table([header, *stages, row("total", estimate)])


def _details(estimate: "Estimate") -> Iterator[str]:
    if estimate.oracle_calls:
        calls = [(c["calls"], c["input_bits"], c["output_bits"]) for c in estimate.oracle_calls]
        yield table([("Oracle calls", "Input bits", "Output bits"), *calls], text_columns=0)
    if budget := estimate.error_budget:
        terms = budget["terms"] | {"total": budget["total"], "allowed": budget["allowed"]}
        rows = [(name, power_of_two(term)) for name, term in terms.items() if term]
        yield table([("Error budget (Euclidean norm, worst case)", ""), *rows])
    if (bound := estimate.trace_distance_bound) is not None:
        queries = "1 query" if estimate.queries == 1 else f"{estimate.queries:,} queries"
        line = f"Trace distance from Haar after {queries}: at most {bound:.3g}"
        if bound >= 1:
            line += ", which exceeds 1 and says nothing: raise λ."
        else:
            line += f" ({power_of_two(bound)})."
        yield f"{line}\nThis is for a truly random f. {PRF_CAVEAT}"
    elif estimate.instance and estimate.instance["construction"].endswith("-phase"):
        yield "This construction's distance from Haar does not shrink with λ."
