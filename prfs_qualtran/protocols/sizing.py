"""From a scheme's target to what it needs of its generator, and to the cheapest that gives that."""

from collections.abc import Callable
from fractions import Fraction

from attrs import evolve

from bloqs.compiler.planner import TooFewQubits
from bloqs.protocols.scheme import Bounds, Scheme
from prfs_qualtran.bounds import smallest_n
from prfs_qualtran.catalogue import CONSTRUCTIONS, roomiest_construction, scalable_constructions
from prfs_qualtran.comparison.choice import Need, Offer, cheapest
from prfs_qualtran.comparison.wording import queries_phrase
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.instance import Instance, checked_size
from prfs_qualtran.support.names import one_of
from prfs_qualtran.support.text import power_of_two


def need_of(
    kind: type[Scheme], uses: int, advantage: Fraction, n: int | None, m: int | None
) -> Need:
    """A size that is not given is the least at which Haar-random states take half the advantage.

    If n is given, only the attack is held to the advantage, and the honest error is what it is.
    """
    roomiest = roomiest_construction()
    most_n, most_m, _ = roomiest.limits

    def ideal(n: int, m: int) -> Bounds:
        return kind.bounds_at(n, m, uses, Fraction(0))

    def least(name: str, sizes: range, chance: Callable[[int], Fraction]) -> int:
        if (size := next((s for s in sizes if 2 * chance(s) <= advantage), None)) is None:
            raise ValueError(
                f"this needs an {name} above {sizes[-1]}: allow fewer queries or more advantage"
            )
        return size

    longer = n is None
    if n is None:
        n = least("n", range(1, most_n + 1), lambda n: max(ideal(n, most_m)))
    if m is None:
        m = least("m", range(kind.least_input_bits, most_m + 1), lambda m: ideal(most_n, m).attack)
    n, m = checked_size(n, "n", roomiest.name), checked_size(m, "m", roomiest.name)
    check_suits(kind, roomiest.name, m)
    if (floor := ideal(n, m)).attack >= advantage:
        short, size = ("n", n) if ideal(most_n, m).attack < floor.attack else ("m", m)
        chance = power_of_two(float(min(floor.attack, Fraction(1))))
        raise ValueError(
            f"at {short} = {size} the bound on an attack is {chance} even for Haar-random states, "
            f"whatever lambda is: raise {short}, or leave it out"
        )
    # A bound is convex in the distance, so it lies below its chord from 0 to 1.
    chords = zip(floor, kind.bounds_at(n, m, uses, Fraction(1)), strict=True)
    for_attack, for_error = ((advantage - low) / (high - low) for low, high in chords)
    return Need(
        n=n,
        longer=longer,
        m=m,
        x=None if kind.has_quantum_inputs else 0,
        queries=kind.queries(uses),
        advantage=min(for_attack, for_error) if longer else for_attack,
    )


def check_suits(kind: type[Scheme], construction: str, m: int) -> None:
    """Has the scheme refuse a generator of this kind, before any is counted."""
    kind(circuit_gen(Instance(n=1, m=m, lam=1, construction=construction)))


def chosen(kind: type[Scheme], need: Need, construction: str | None) -> Offer:
    assert need.advantage is not None
    if construction:
        check_suits(kind, construction, need.m)
    goal = (
        f"a generator within {power_of_two(float(need.advantage))} of Haar "
        f"after {queries_phrase(need.queries)}"
    )
    suited = [name for name, entry in CONSTRUCTIONS.items() if not entry.heralded]
    names = [name for name in ([construction] if construction else suited) if _may_meet(need, name)]
    if not names:
        others = one_of(name for name in suited if name in scalable_constructions())
        raise ValueError(
            f"this needs {goal}, for which {construction} is too short at "
            f"{'any n' if need.longer else f'n = {need.n}'}: choose {others}"
            + ", or leave n out"
            * (not need.longer)
        )
    # The verifier's `accepted` is one qubit more than its generator.
    budget = need.max_qubits
    try:
        offer = cheapest(evolve(need, max_qubits=budget and max(1, budget - 1)), names)
    except TooFewQubits as error:
        raise TooFewQubits(kind.__name__, budget or 0, error.least + 1) from None
    except ValueError as error:
        raise ValueError(f"this needs {goal}, but {error}") from None
    if offer is None:
        raise ValueError(f"this needs {goal}, which none gives with {need.prf}: use another prf")
    return offer


def _may_meet(need: Need, name: str) -> bool:
    assert need.advantage is not None
    if CONSTRUCTIONS[name].scalable:
        return True
    enough = smallest_n(name, queries=need.queries, advantage=need.advantage)
    return enough is not None and (need.longer or enough <= need.n)
