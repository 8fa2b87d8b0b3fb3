"""Exact resource counts of a bloq, by stage, with the security bound that they buy."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs
from qualtran import Bloq

from bloqs.compiler import Circuit, Tally
from bloqs.compiler.census import calls_by_stage, census, has_stage
from bloqs.compiler.circuit import unwrap
from bloqs.engine.schedule import toffoli_depth
from bloqs.oracles.black_box import BlackBoxCall
from bloqs.samplers.budgets import SYNTHESIS, Budget
from bloqs.stages import PostSelectedState
from bloqs.stages.base import ErrorBudget, Keyed
from bloqs.stages.steps import Source
from prfs_qualtran.bounds import checked_queries, checked_rotation_error, evaluated, sharp_beside
from prfs_qualtran.estimates import rotation_cost, synthesis
from prfs_qualtran.estimates.parts import Found, find_stage
from prfs_qualtran.estimates.report import Counts, Estimate
from prfs_qualtran.subjects import Subject, examine
from prfs_qualtran.support.text import power_of_two

__all__ = ["Counts", "Estimate", "estimate"]

_STAGES = (
    "oracle",
    "sampler",
    "lookup",
    "rotations",
    "phases",
    "amplification",
    "pairing",
    "other",
)
T_A_TOFFOLI = 4
# About a quarter of an hour.
_MOST_GATES_SCHEDULED = 10**11


def estimate(
    bloq: Bloq,
    *,
    queries: int = 1,
    synthesize: bool = False,
    schedule: bool = False,
    stage: str | None = None,
    sharp: bool = False,
    rotation_error: float | Fraction | None = None,
) -> Estimate:
    """Counts the gates and qubits of a generator, a stage or any other bloq.

    Args:
        bloq: What to count.
        queries: The number of queries that the trace-distance bound is for.
        synthesize: Turn each distinct rotation into Clifford+T, which makes the T count exact.
            It needs the extra `synthesis`.
        schedule: Also find the exact Toffoli depth, by going through every gate.
        stage: Count one call of this part only, such as `RA`, `A_G`, or `B:3` for level 3.
        sharp: For `paper`, report our bound in place of the published one.
        rotation_error: The total error, in operator norm, that all the rotations share. It replaces
            the precisions that they ask for, and the share of synthesis in every bound.
    """
    error = checked_rotation_error(rotation_error)
    if synthesize:
        # If it is missing, say so before compiling.
        synthesis.synthesizer()
    subject = examine(bloq)
    subject.check_numeric("use its call_graph(), or give numbers")
    whole, queries = subject.circuit, checked_queries(queries)
    circuit, level, around = Found(whole) if stage is None else find_stage(subject, stage)
    # The guarantees are the whole bloq's, and so is the precision that its parts need.
    promising = subject.keyed if stage is None else None
    summary, bits_of = circuit.summary, rotation_cost.precision(whole, error)
    bits = sorted(map(bits_of, rotation_cost.rotations_in(circuit) or [None]))
    t_count_of = synthesis.t_cost(whole, synthesize and bool(summary.tally.rotations), error)
    # Where there is no rotation, no bound changes.
    spent = error if summary.tally.rotations else None
    black_box_calls = _black_box_calls(circuit)
    stages = {around: Counter({circuit: 1})} if around else stage_parts(circuit)
    return Estimate(
        **attrs.asdict(counts_of(Counter({circuit: 1}), t_count_of)),
        title=str(circuit) if stage is None else _part_title(circuit, level, subject),
        instance=subject.fields,
        qubits=summary.qubits,
        t_count_exact=bool(synthesize) or not summary.tally.rotations,
        rotation_precision_bits=bits[0],
        rotation_error=None if error is None else float(error),
        toffoli_depth_bound=summary.tally.toffoli_depth,
        toffoli_depth=_scheduled(circuit) if schedule else None,
        stages={name: counts_of(parts, t_count_of) for name, parts in stages.items()},
        oracle_calls=black_box_calls,
        queries=queries,
        **(_guarantees(subject, queries, sharp, spent) if stage is None else {}),
        error_budget=_in_floats(_error_budget(promising, spent) if promising else None),
        differing_tapes=_in_floats(promising.differing_tapes if promising else None),
        assumptions=_assumptions(subject, summary.tally, bits, error, synthesize, black_box_calls),
    )


def _error_budget(stage: Keyed, error: Fraction | None) -> ErrorBudget | None:
    if not (budget := stage.error_budget) or error is None:
        return budget
    return Budget({**budget.terms, SYNTHESIS: _leverage(stage) * error}, budget.allowed)


def _leverage(stage: Keyed) -> Fraction:
    """How far an error of synthesis moves the state, for each unit. Heralding magnifies it."""
    terms = stage.error_budget.terms if stage.error_budget else {}
    return terms.get(SYNTHESIS, stage.synthesis_budget) / stage.synthesis_budget


def _guarantees(
    subject: Subject, queries: int, sharp: bool, error: Fraction | None
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if subject.flag_bits:
        fields["success_probability"] = float(subject.core.mean_success)
    is_selected = subject.flag_bits and isinstance(subject.core, PostSelectedState)
    bounded = examine(subject.core.prs) if is_selected else subject
    if not (entry := bounded.construction):
        return fields
    n, lam = bounded.core.n, bounded.core.lam
    conditions = [entry.credit]
    if is_selected:
        conditions += ["The input is classical, and every attempt counts as a query."]
    if entry.heralded:
        conditions += [
            "The bound is for classical inputs only, and for an adversary who sees neither the "
            "failed states nor the number of attempts."
        ]
    if sharp or is_selected or not entry.is_published:
        conditions += ["The bound is ours, and has had no outside review."]
    added = usual = Fraction(0)
    if error is not None:
        added, usual = (_leverage(bounded.core) * e for e in (error, bounded.core.synthesis_budget))
        conditions += [
            f"The rotation error that was given adds {power_of_two(float(added))} a query, "
            "in place of the usual share of synthesis."
        ]
    # A published bound has no share for synthesis to give back.
    shift = added if entry.is_published and not sharp else added - usual
    bound = min(evaluated(each, n, lam, queries, shift) for each in entry.bounds(sharp))
    return fields | {
        "trace_distance_bound": bound,
        "sharp_bound": sharp_beside(entry.name, n, lam, queries, added - usual),
        "bound_notes": tuple(filter(None, conditions)),
    }


def _scheduled(circuit: Circuit) -> int:
    if (gates := circuit.summary.tally.gates) > _MOST_GATES_SCHEDULED:
        raise ValueError(
            f"{circuit} has {gates:.1e} gates, and scheduling goes through every one, up to "
            f"a limit of {_MOST_GATES_SCHEDULED:.0e}: choose one stage, or a smaller instance"
        )
    return toffoli_depth(circuit)


def _part_title(part: Circuit, level: int | None, whole: Subject) -> str:
    if level is None:
        return f"One call of {part} in {whole.circuit}"
    place = "for the phases" if level == whole.core.n else f"at level {level}"
    return f"One call of {part} {place} of {whole.circuit}"


def counts_of(parts: Counter[Any], t_count_of: synthesis.TCost) -> Counts:
    """The gates of circuits and elementary gates that each run the given number of times."""
    tally = Tally.total((part.summary.tally, times) for part, times in parts.items())
    rotations = Counter[rotation_cost.Rotation]()
    for part, times in parts.items():
        rotations.update({gate: times * n for gate, n in rotation_cost.rotations_in(part).items()})
    rotation_t_count = sum(times * t_count_of(gate) for gate, times in rotations.items())
    return Counts(
        toffoli=tally.toffoli,
        t_gates=tally.t_gates,
        rotations=tally.rotations,
        clifford=tally.cliffords,
        measurements=tally.measurements,
        rotation_t_count=rotation_t_count,
        t_count=T_A_TOFFOLI * tally.toffoli + tally.t_gates + rotation_t_count,
    )


def stage_parts(circuit: Circuit) -> dict[str, Counter[Any]]:
    stages: dict[str, Counter[Any]] = {}
    for part, times in census(
        circuit, lambda callee: _is_keyed(callee) or has_stage(callee)
    ).items():
        own = calls_by_stage(part)
        # Outside every stage, a generator only sets and erases what the oracle reads and gives.
        rest = "oracle" if _is_keyed(part) and "oracle" in own else "other"
        for name, calls in own.items():
            counted = {
                call: times * n for call, n in calls.items() if name or call.summary.tally.gates
            }
            if counted:
                stages.setdefault(name or rest, Counter()).update(counted)
    return {name: stages[name] for name in [*_STAGES, *stages] if name in stages}


def _is_keyed(callee: Any) -> bool:
    return isinstance(unwrap(callee)[0], Keyed | Source)


def _black_box_calls(circuit: Circuit) -> tuple[dict[str, int], ...]:
    calls = census(
        circuit,
        lambda callee: isinstance(callee, BlackBoxCall),
        lambda callee: callee.summary.tally.opaque_calls > 0,
    )
    return tuple(
        {"input_bits": call.input_bits, "output_bits": call.bits, "calls": times}
        for call, times in sorted(calls.items(), key=lambda item: -item[0].bits)
    )


def _in_floats(budget: ErrorBudget | None) -> dict[str, Any] | None:
    if budget is None:
        return None
    terms = {name: float(term) for name, term in budget.terms.items()}
    return {"terms": terms, "total": float(budget.total), "allowed": float(budget.allowed)}


def _assumptions(
    subject: Subject,
    tally: Tally,
    bits: Sequence[int],
    error: Fraction | None,
    synthesize: bool,
    black_box_calls: Sequence[Mapping[str, int]],
) -> str:
    parts = ["logical gates", f"{T_A_TOFFOLI} T a Toffoli", "Ands undone by measurement"]
    if tally.rotations:
        cost = "synthesized by pygridsynth" if synthesize else f"modelled at {rotation_cost.MODEL}"
        span = " … ".join(f"2^-{each}" for each in dict.fromkeys([bits[0], bits[-1]]))
        share = "" if error is None else f" from the given total of {power_of_two(float(error))}"
        parts.append(f"rotations to ε = {span}{share}, {cost}")
    parts += [prf.assumption for prf in subject.prfs if prf.assumption]
    if subject.has_stand_in:
        parts.append("Cliffords are for a fixed stand-in key, on which no other count depends")
    if black_box_calls:
        parts.append("the black box's own gates and work qubits are left out")
    if declared := tally.opaque_calls - sum(call["calls"] for call in black_box_calls):
        parts.append(f"{declared:,} calls to bloqs with no circuit cost what they declare")
    return "; ".join(parts) + "."
