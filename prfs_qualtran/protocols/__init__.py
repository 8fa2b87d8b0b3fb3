"""What a scheme costs, and what is proved of it. See docs/protocols.md."""

from fractions import Fraction

from attrs import evolve

from bloqs.compiler import within_qubits
from bloqs.compiler.sizes import checked_int
from prfs_qualtran.bounds import (
    checked_advantage,
    checked_queries,
    float_above,
    trace_distance_bound,
)
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, default_prf, resolved
from prfs_qualtran.catalogue.schemes import SCHEMES, USUAL_INPUT_BITS
from prfs_qualtran.comparison.choice import has_tables
from prfs_qualtran.estimates import estimate
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.instance import Instance
from prfs_qualtran.keys import Key
from prfs_qualtran.protocols.report import ProtocolCost
from prfs_qualtran.protocols.sizing import chosen, need_of
from prfs_qualtran.support.names import checked_name

__all__ = ["ProtocolCost", "protocol"]


def protocol(
    name: str,
    key: Key | Instance | None = None,
    *,
    queries: float | Fraction = 1,
    advantage: float | Fraction | None = None,
    n: int | None = None,
    m: int | None = None,
    construction: str | None = None,
    prf: str | None = None,
    sharp: bool = False,
    as_printed: bool = False,
    max_qubits: int | None = None,
) -> ProtocolCost:
    """Chooses the sizes and the cheapest construction for a scheme, and costs each party's step.

    Args:
        name: `money`, `mac`, `encryption` or `public-key`.
        key: A key or an `Instance` to cost, in place of an `advantage` from which one is chosen.
        queries: The uses of one key: notes, tags, ciphertexts, or copies of the public key.
        advantage: The most that an attacker may succeed with, and an honest run fail with.
        n: Insist on states of this length. An honest run may then fail more often.
        m: The bits of the input. A message of the MAC has 128 by default.
        construction: Insist on this one.
        prf: The name of a PRF.
        sharp: As in `compare`.
        as_printed: As in `circuit_gen`.
        max_qubits: A budget of qubits for each step.
    """
    name, uses = checked_name(name, "scheme", SCHEMES), checked_queries(queries)
    kind, offer = resolved(SCHEMES[name]), None
    budget = None if max_qubits is None else checked_int("max_qubits", max_qubits, 1)
    count = checked_queries(kind.queries(uses))
    if key is None and advantage is not None:
        m = USUAL_INPUT_BITS.get(name) if m is None else m
        need = evolve(
            need_of(kind, uses, checked_advantage(advantage), n, m),
            prf=default_prf() if prf is None else checked_name(prf, "prf", PRFS),
            sharp=bool(sharp),
            as_printed=bool(as_printed),
            max_qubits=budget,
        )
        if construction is not None:
            construction = checked_name(construction, "construction", CONSTRUCTIONS)
        key = (offer := chosen(kind, need, construction)).instance
    elif key is None or any(each is not None for each in (advantage, n, m, construction, prf)):
        raise ValueError("give either an advantage, or a key that has its own sizes and names")
    # The scheme refuses what does not suit it. No count is made with a real key, which it can leak.
    kind(circuit_gen(key))
    instance = key.instance if isinstance(key, Key) else key
    precompute = (
        _takes_tables(instance, as_printed) if budget is None else bool(offer and offer.precompute)
    )
    scheme = kind(circuit_gen(instance, precompute=precompute, as_printed=as_printed))
    distance, turns = _distance(instance, count, sharp), scheme.turns()
    attack, error = (
        float_above(min(bound, Fraction(1))) for bound in scheme.bounds(uses, distance)
    )
    return ProtocolCost(
        name=name,
        scheme=scheme,
        instance=instance,
        precompute=precompute,
        max_qubits=budget,
        queries=uses,
        advantage=None if advantage is None else float(advantage),
        generator_queries=count,
        trace_distance_bound=float_above(distance),
        attack_bound=attack,
        error_bound=error,
        parties={step: turn.party for step, turn in turns.items()},
        steps={
            step: estimate(
                turn.bloq if budget is None else within_qubits(turn.bloq, budget),
                queries=count,
                sharp=sharp,
            )
            for step, turn in turns.items()
        },
    )


def _takes_tables(instance: Instance, as_printed: bool) -> bool:
    """Every scheme has a step with a classical input, and that has the smallest tables."""
    return not PRFS[instance.prf].is_black_box and has_tables(
        circuit_gen(instance, x=0, precompute=True, as_printed=as_printed)
    )


def _distance(instance: Instance, queries: int, sharp: bool) -> Fraction:
    """The generator's bound with the circuit's own error, which a published one leaves out."""
    name, n, lam = instance.construction, instance.n, instance.lam
    bound = Fraction(trace_distance_bound(name, n=n, lam=lam, queries=queries, sharp=sharp))
    return bound + Fraction(queries, 1 << lam) * (CONSTRUCTIONS[name].is_published and not sharp)
