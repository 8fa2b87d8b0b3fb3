"""Exact resource counts of a bloq, by stage, with the security bound that they buy."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import attrs
from attrs import frozen
from qualtran import Bloq

from bloqs.compiler import Circuit, Tally
from bloqs.compiler.census import calls_by_stage, census, rotation_angles
from bloqs.compiler.control import unwrap
from bloqs.oracles import KeyedTable
from bloqs.oracles.black_box import BlackBoxCall
from bloqs.stages import PolarState
from bloqs.stages.base import Stage
from prfs_qualtran import rotation_cost, synthesis
from prfs_qualtran.bounds import trace_distance_bound
from prfs_qualtran.generators import circuit_of, construction_of, instance_fields
from prfs_qualtran.reports import estimate_report

_STAGES = ("oracle", "sampler", "lookup", "rotations", "phases", "other")
_T_A_TOFFOLI = 4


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
    toffoli_depth_bound: int
    stages: Mapping[str, Counts]
    oracle_calls: tuple[Mapping[str, int], ...]
    queries: int
    trace_distance_bound: float | None
    error_budget: Mapping[str, Any] | None
    assumptions: str

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs estimate --json` gives them."""
        return attrs.asdict(self) | {"oracle_calls": [dict(call) for call in self.oracle_calls]}

    def __str__(self) -> str:
        return estimate_report(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def estimate(bloq: Bloq, *, queries: int = 1, synthesize: bool = False) -> Estimate:
    """Counts the gates and qubits of a generator, a stage or any other bloq.

    Args:
        bloq: What to count.
        queries: The number of queries that the trace-distance bound is for.
        synthesize: Turn each distinct rotation into Clifford+T, which makes the T count exact.
            It needs the extra `synthesis`.
    """
    if synthesize:
        # If it is missing, say so before compiling.
        synthesis.synthesizer()
    circuit = circuit_of(bloq)
    if circuit.symbolic:
        raise ValueError(f"{circuit} has symbolic sizes: use its call_graph(), or give numbers")
    construction = construction_of(circuit)
    bound = None
    if construction and isinstance(circuit, Stage):
        bound = trace_distance_bound(construction, n=circuit.n, lam=circuit.lam, queries=queries)
    summary, bits = circuit.summary, rotation_cost.rotation_bits(circuit)
    t_count_of = synthesis.t_cost(circuit, synthesize)
    black_box_calls = _black_box_calls(circuit)
    declared = summary.tally.opaque_calls - sum(call["calls"] for call in black_box_calls)
    exact = bool(synthesize) or not summary.tally.rotations
    return Estimate(
        **attrs.asdict(counts_of(Counter({circuit: 1}), t_count_of)),
        title=str(circuit),
        instance=instance_fields(circuit),
        qubits=summary.qubits,
        t_count_exact=exact,
        rotation_precision_bits=bits,
        toffoli_depth_bound=summary.tally.toffoli_depth,
        stages={name: counts_of(parts, t_count_of) for name, parts in _stages(circuit).items()},
        oracle_calls=black_box_calls,
        queries=int(queries),
        trace_distance_bound=bound,
        error_budget=_error_budget(circuit),
        assumptions=_assumptions(circuit, bits, exact, bool(black_box_calls), declared),
    )


def counts_of(parts: Counter[Any], t_count_of: synthesis.TCost) -> Counts:
    """The gates of circuits and elementary gates that each run the given number of times."""
    tally = Tally.total((part.summary.tally, times) for part, times in parts.items())
    angles: Counter[Fraction | None] = Counter()
    for part, times in parts.items():
        angles.update({turns: times * n for turns, n in rotation_angles(part).items()})
    # A bloq with no decomposition declares its rotations without their angles.
    angles[None] = tally.rotations - angles.total()
    rotation_t_count = sum(times * t_count_of(turns) for turns, times in angles.items() if times)
    return Counts(
        toffoli=tally.toffoli,
        t_gates=tally.t_gates,
        rotations=tally.rotations,
        clifford=tally.cliffords,
        measurements=tally.measurements,
        rotation_t_count=rotation_t_count,
        t_count=_T_A_TOFFOLI * tally.toffoli + tally.t_gates + rotation_t_count,
    )


def _stages(circuit: Circuit) -> dict[str, Counter[Any]]:
    stages = calls_by_stage(circuit)
    # Outside every stage, a generator only sets the constant bits of the oracle's input.
    loose = stages.pop(None, Counter())
    if any(part.summary.tally.gates for part in loose):
        stages.setdefault("oracle" if "oracle" in stages else "other", Counter()).update(loose)
    return {name: stages[name] for name in _STAGES if name in stages}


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


def _error_budget(circuit: Circuit) -> dict[str, Any] | None:
    stage = unwrap(circuit)[0]
    if not isinstance(stage, PolarState):
        return None
    budget = stage.budget
    terms = {name: float(term) for name, term in budget.terms.items()}
    return {"terms": terms, "total": float(budget.total), "allowed": float(budget.allowed)}


def _assumptions(circuit: Circuit, bits: int, exact: bool, black_box: bool, declared: int) -> str:
    parts = ["logical gates", f"{_T_A_TOFFOLI} T a Toffoli", "Ands undone by measurement"]
    if circuit.summary.tally.rotations:
        cost = "synthesized by pygridsynth" if exact else f"modelled at {rotation_cost.MODEL}"
        parts.append(f"rotations to ε = 2^-{bits}, {cost}")
    oracle = getattr(unwrap(circuit)[0], "oracle", None)
    if isinstance(oracle, KeyedTable):
        parts.append("the table is filled from a key, so it is only pseudorandom")
    if oracle is not None and oracle.is_stand_in:
        parts.append("Cliffords are for a fixed stand-in key, on which no other count depends")
    if black_box:
        parts.append("the black box's own gates and work qubits are left out")
    if declared:
        parts.append(f"{declared:,} calls to bloqs with no circuit cost what they declare")
    return "; ".join(parts) + "."
