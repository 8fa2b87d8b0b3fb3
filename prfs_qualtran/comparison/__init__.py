"""The constructions side by side, and the cheapest of them that meets a need."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from bloqs.arithmetic.fixed_point import bits_for
from prfs_qualtran.bounds import (
    checked_advantage,
    checked_queries,
    sharp_beside,
    smallest_lambda,
    smallest_n,
    trace_distance_bound,
)
from prfs_qualtran.catalogue import (
    CONSTRUCTIONS,
    PRFS,
    Construction,
    default_prf,
    roomiest_construction,
)
from prfs_qualtran.comparison.choice import QUICK_SIZE, Need, Offer, best_of, offers
from prfs_qualtran.comparison.report import Comparison, Row
from prfs_qualtran.comparison.table_loading import table_loading_cost
from prfs_qualtran.comparison.wording import bound_cell, queries_text
from prfs_qualtran.instance import checked_size
from prfs_qualtran.support.names import checked_name, checked_names, either_spelling
from prfs_qualtran.support.numbers import as_integer

__all__ = ["Comparison", "compare"]

_COUNTS = ("qubits", "toffoli", "t_count")
_FIGURES = ("n", "lambda", *_COUNTS, "trace_distance_bound", "sharp_bound", "success_probability")


def compare(
    *,
    n: int | None = None,
    min_n: int | None = None,
    m: int = 0,
    lam: int | None = None,
    queries: float | Fraction = 1,
    advantage: float | Fraction | None = None,
    sharp: bool = False,
    constructions: str | Iterable[str] | None = None,
    construction: str | Iterable[str] | None = None,
    prf: str = "chacha20",
    classical_input: bool = False,
    x: int | None = None,
    precompute: bool = False,
    as_printed: bool = False,
    max_qubits: int | None = None,
) -> Comparison:
    """Costs each construction, and names the cheapest that meets an advantage.

    A construction that cannot do the size, the target or the budget gets the reason in place of
    its figures. If none can, that is an error.

    Args:
        n: Output qubits.
        min_n: In place of `n`, where any longer state will do.
        m: Input qubits.
        lam: One λ for every construction. Give this or `advantage`.
        queries: The number of queries that the bounds are for.
        advantage: Give each construction the least λ that proves this trace distance, and tables
            wherever they are cheaper.
        sharp: For `paper`, use our bound in place of the published one.
        constructions: The names of those to compare; by default, all.
        construction: Another spelling of `constructions`.
        prf: The name of a PRF.
        classical_input: Whether the inputs are classical, and never in superposition.
        x: The same, with a value for the input.
        precompute: As in `circuit_gen`.
        as_printed: As in `circuit_gen`.
        max_qubits: A budget of qubits for every construction, as in `circuit_gen`.
    """
    if (n is None) == (min_n is None):
        raise ValueError("give either n, or min_n where any longer state will do")
    if (lam is None) == (advantage is None):
        raise ValueError("give either lambda or an advantage, from which lambda follows")
    chosen = either_spelling("construction", construction, constructions, CONSTRUCTIONS)
    names = checked_names(chosen, "construction", CONSTRUCTIONS)
    need = Need(
        n=checked_size(min_n if n is None else n, "n", roomiest_construction().name),
        longer=n is None,
        m=as_integer(m, "m"),
        x=0 if x is None and classical_input else x,
        queries=checked_queries(queries),
        advantage=None if advantage is None else checked_advantage(advantage),
        lam=None if lam is None else as_integer(lam, "lambda"),
        prf=checked_name(prf, "prf", PRFS),
        sharp=bool(sharp),
        precompute=bool(precompute),
        as_printed=bool(as_printed),
        max_qubits=max_qubits,
    )
    # Whoever leaves some constructions out wants the figures of the others.
    results = offers(need, names, QUICK_SIZE if len(names) == len(CONSTRUCTIONS) else math.inf)
    rows = {name: _row(need, CONSTRUCTIONS[name], result) for name, result in results.items()}
    winner = (best := best_of(results.values())) and best.instance.construction
    allowed = need.advantage and bits_for(need.advantage / need.queries)
    error_bits = allowed or math.ceil((need.lam or 0) / 2)
    return Comparison(
        n=need.n,
        min_n=need.n if need.longer else None,
        m=need.m,
        prf=need.prf,
        classical_input=need.x is not None,
        precompute=need.precompute,
        sharp=need.sharp,
        queries=need.queries,
        advantage=None if advantage is None else float(advantage),
        max_qubits=None if max_qubits is None else int(max_qubits),
        constructions=rows,
        table_loading=Row(table_loading_cost(need.n, need.m * (need.x is None), error_bits)),
        cheapest=Row({"construction": winner, **rows[winner]}) if winner else None,
        hints=list(_hints(need, rows)),
    )


def _row(need: Need, entry: Construction, result: Offer | ValueError) -> Row:
    row = Row(form=entry.form(need.as_printed), **dict.fromkeys(_FIGURES))
    row.update(precompute=need.precompute, meets=False, command=None, reason=None)
    row.update(scalable=entry.scalable, isometry=not entry.heralded)
    # Every bound is for adaptive queries.
    row.update(adaptive=True, quantum_inputs=not entry.heralded)
    if isinstance(result, ValueError):
        row["reason"] = str(result)
        return row
    n, lam, queries = result.instance.n, result.instance.lam, need.queries
    bound = trace_distance_bound(entry.name, n=n, lam=lam, queries=queries, sharp=need.sharp)
    row.update({"n": n, "lambda": lam, "trace_distance_bound": bound, "meets": result.meets})
    row.update(sharp_bound=sharp_beside(entry.name, n, lam, queries), precompute=result.precompute)
    if counts := result.estimate:
        row.update({name: getattr(counts, name) for name in _COUNTS})
        row.update(
            success_probability=counts.success_probability or 1.0, command=command(need, result)
        )
    else:
        row["reason"] = f"it cannot be the cheapest, and only --construction {entry.name} counts it"
    return row


def command(need: Need, offer: Offer) -> str:
    """The command line that builds an offer's circuit, and counts it."""
    instance, entry = offer.instance, CONSTRUCTIONS[offer.instance.construction]
    options: dict[str, Any] = {
        "-n": instance.n,
        "-m": instance.m or None,
        "--lambda": instance.lam,
        "--construction": entry.name,
        "--prf": None if instance.prf == default_prf() else instance.prf,
        "--input": need.x if instance.m else None,
        "--precompute": offer.precompute,
        "--as-printed": need.as_printed and entry.has_printed_form,
        "--max-qubits": need.max_qubits,
        "--queries": queries_text(need.queries) if need.queries > 1 else None,
        "--sharp": need.sharp and entry.is_published,
    }
    given = {
        flag: value for flag, value in options.items() if value is not None and value is not False
    }
    words = (flag if value is True else f"{flag} {value}" for flag, value in given.items())
    return " ".join(["prfs estimate", *words])


def _hints(need: Need, rows: Mapping[str, Row]) -> Iterator[str]:
    """What another option would give."""
    target = need.advantage
    for name, row in rows.items():
        entry = CONSTRUCTIONS[name]
        if entry.is_published and entry.sharp_bound and not need.sharp:
            if row.sharp_bound is not None:
                yield f"Our bound for {name} at that λ is {bound_cell(row.sharp_bound)}."
            with suppress(ValueError):
                if target:
                    lam = smallest_lambda(
                        name, n=need.n, queries=need.queries, advantage=target, sharp=True
                    )
                    yield f"With --sharp, which uses our bound, {name} needs only λ = {lam}."
        elif not target or row.meets or not row.lam:
            continue
        elif entry.heralded:
            yield f"{name} meets the advantage only with --classical-input."
        elif enough := smallest_n(name, queries=need.queries, advantage=target):
            remedy = "" if need.longer else ": give --min-n if a longer state will do"
            yield f"{name} meets the advantage only from n = {enough} on{remedy}."
