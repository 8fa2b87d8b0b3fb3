"""From a need to the sizes of each construction, and to the cheapest that meets it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import accumulate
from typing import Any

from attrs import evolve, frozen

from bloqs.compiler import Circuit
from bloqs.compiler.planner import TooFewQubits, within_qubits
from bloqs.engine.progress import advance
from bloqs.limits import MAX_TABLE_ADDRESS_BITS
from bloqs.oracles import OracleCall
from bloqs.stages.steps import Precomputed, Source
from prfs_qualtran.bounds import costing_lambda, is_within, smallest_n
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS, default_prf, roomiest_construction
from prfs_qualtran.estimates import T_A_TOFFOLI, Estimate, estimate
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.instance import Instance

# Up to this n·λ, every construction is counted within seconds.
QUICK_SIZE = 5000
_UNLIMITED_QUBITS = 1 << 60
_FEW_READS = 8


@frozen(kw_only=True)
class Need:
    """What a user asks for. It has a `lam`, or else an `advantage` from which each λ follows.

    Attributes:
        longer: Whether a state of more than n qubits will do.
        x: Any classical input, or None for inputs in superposition. No count depends on its value.
        precompute: Insist on tables. With an advantage they are tried in any case.
    """

    n: int
    longer: bool = False
    m: int = 0
    x: int | None = None
    queries: int
    advantage: Fraction | None = None
    lam: int | None = None
    prf: str = default_prf()
    sharp: bool = False
    precompute: bool = False
    as_printed: bool = False
    max_qubits: int | None = None

    @property
    def has_quantum_inputs(self) -> bool:
        return self.m > 0 and self.x is None

    @property
    def may_precompute(self) -> bool:
        return self.precompute or (self.lam is None and not PRFS[self.prf].is_black_box)


@frozen
class Offer:
    """One construction at the sizes that suit a need. With no `estimate`, it cannot win."""

    instance: Instance
    meets: bool
    precompute: bool = False
    estimate: Estimate | None = None

    @property
    def cost(self) -> float:
        """The T count of a success."""
        assert self.estimate is not None
        return self.estimate.t_count / (self.estimate.success_probability or 1)


def cheapest(need: Need, names: Iterable[str] = CONSTRUCTIONS) -> Offer | None:
    """The offer that meets the need for the fewest T gates. It counts no more than it has to."""
    return best_of(offers(need, names, always_counted=0).values())


def best_of(results: Iterable[Offer | ValueError]) -> Offer | None:
    counted = (each for each in results if isinstance(each, Offer) and each.estimate)
    return min((each for each in counted if each.meets), key=lambda each: each.cost, default=None)


def offers(
    need: Need, names: Iterable[str], always_counted: float
) -> dict[str, Offer | ValueError]:
    """For each name its offer, or why it has none. If none has one, that is an error.

    Where n·λ is above `always_counted`, a circuit that cannot be the cheapest is not counted.
    """
    names, results = list(names), dict[str, Offer | ValueError]()
    # Those that are quick to count come first, and set the cost to beat.
    entries = sorted(
        map(CONSTRUCTIONS.__getitem__, reversed(names)), key=lambda e: (e.scalable, not e.heralded)
    )
    for entry in entries:
        best = best_of(results.values())
        try:
            results[entry.name] = _offer(need, entry.name, best, always_counted)
        except ValueError as error:
            results[entry.name] = error
        advance("constructions", total=len(names))
    errors = {name: each for name, each in results.items() if isinstance(each, ValueError)}
    if len(errors) < len(names):
        return {name: results[name] for name in names}
    if over_budget := [error for error in errors.values() if isinstance(error, TooFewQubits)]:
        raise min(over_budget, key=lambda error: error.least)
    raise errors.get(roomiest_construction().name, errors[names[0]])


def _offer(need: Need, name: str, best: Offer | None, always_counted: float) -> Offer:
    sized = [Offer(instance, _meets(need, instance)) for instance in _instances(need, name)]
    first = sized[0].instance
    if best and first.n * first.lam > always_counted and _costs_more(need, first, best.cost):
        return sized[0]
    counted, refusals = [], []
    for offer in sized:
        for precompute in _table_choices(need, offer.instance):
            try:
                bloq = _circuit(need, offer.instance, precompute, max_qubits=need.max_qubits)
            except TooFewQubits as error:
                refusals.append(error)
                continue
            result = estimate(bloq, queries=need.queries, sharp=need.sharp)
            counted.append(evolve(offer, precompute=precompute, estimate=result))
    if not counted:
        raise min(refusals, key=lambda error: error.least)
    return min(counted, key=lambda offer: offer.cost)


def _instances(need: Need, name: str) -> list[Instance]:
    def at(n: int) -> Instance:
        lam: Any = need.lam
        if need.advantage is not None:
            lam = costing_lambda(name, n, need.queries, need.advantage, need.sharp)
        return Instance(n=n, m=need.m, lam=lam, construction=name, prf=need.prf)

    longer = []
    if need.longer and need.advantage is not None and not CONSTRUCTIONS[name].scalable:
        enough = smallest_n(name, queries=need.queries, advantage=need.advantage)
        # One more qubit can leave far more room for the error of rotations.
        for extra in (0, 1) if enough else ():
            with suppress(ValueError):
                longer.append(at(max(need.n, enough or 0) + extra))
    return longer or [at(need.n)]


def _meets(need: Need, instance: Instance) -> bool:
    entry = CONSTRUCTIONS[instance.construction]
    if need.advantage is None or (entry.heralded and need.has_quantum_inputs):
        return False
    return is_within(entry, instance.n, instance.lam, need.queries, need.advantage, need.sharp)


def _circuit(need: Need, instance: Instance, precompute: bool, **budget: Any) -> Any:
    return circuit_gen(
        instance, x=need.x, precompute=precompute, as_printed=need.as_printed, **budget
    )


def _table_choices(need: Need, instance: Instance) -> Iterator[bool]:
    """A table replaces only what costs more, so the plain circuit matters only under a budget."""
    is_tabled = need.may_precompute and has_tables(_circuit(need, instance, True))
    if not need.precompute and (need.max_qubits is not None or not is_tabled):
        yield False
    if need.precompute or is_tabled:
        yield True


def has_tables(generator: Any) -> bool:
    return any(isinstance(source, Precomputed) for source in generator.sources())


def _costs_more(need: Need, instance: Instance, cost: float) -> bool:
    """Whether a few of its sources alone do, each run once and on as many qubits as it can use."""
    generator = _circuit(need, instance, False)
    sources = list(generator.sources())
    if len(set(sources)) == 1:
        # Its whole count takes no longer.
        return False
    computed = [
        generator.as_built(source)
        for source in sources
        if not need.may_precompute or source.x_bits + source.t > MAX_TABLE_ADDRESS_BITS
    ]
    # Their calls of f often settle it, and need no sampler to be compiled.
    return _exceed(map(_one_bit_read, computed[-_FEW_READS:]), cost) or _exceed(computed, cost)


def _one_bit_read(source: Source) -> Circuit:
    return OracleCall(source.function.fixing(source.t, source.n + 1 - source.t, 1), 1)


def _exceed(parts: Iterable[Circuit], cost: float) -> bool:
    widest = (within_qubits(part.value_form() or part, _UNLIMITED_QUBITS) for part in parts)
    sums = accumulate(each.summary.tally.toffoli for each in widest)
    return any(T_A_TOFFOLI * toffolis > cost for toffolis in sums)
