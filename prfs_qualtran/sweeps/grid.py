"""The points of a sweep, and the row that each gives."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import version
from typing import Any

import attrs

from bloqs.compiler.planner import TooFewQubits
from prfs_qualtran.bounds import checked_queries, costing_lambda, sharp_beside, trace_distance_bound
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS
from prfs_qualtran.estimates import estimate
from prfs_qualtran.generators import circuit_gen
from prfs_qualtran.instance import Instance
from prfs_qualtran.subjects import examine
from prfs_qualtran.support.names import checked_names
from prfs_qualtran.support.numbers import as_integer, shown

Row = dict[str, Any]

NAMES = ("construction", "prf")
SIZES = ("n", "m", "lambda")
COUNTS = ("qubits", "toffoli", "t_gates", "rotations", "clifford", "measurements", "t_count")
# Every file has these. The others are empty where they do not apply, and may then be absent.
REQUIRED = (*NAMES, *SIZES, *COUNTS, "trace_distance_bound", "queries", "precompute", "version")
# These follow from the instance, and are written afresh.
DERIVED = ("sharp_bound", "success_probability")
COLUMNS = (*REQUIRED, "form", "advantage", "max_qubits", "least_qubits", "toffoli_depth", *DERIVED)
RESULTS = (*COUNTS, "least_qubits", "toffoli_depth")

_MOST_ROWS = 10_000


@attrs.frozen
class Point:
    """What one row counts."""

    instance: Instance
    as_printed: bool
    advantage: float | None
    max_qubits: int | None

    def fields(self) -> Row:
        form = CONSTRUCTIONS[self.instance.construction].form(self.as_printed)
        asked = {"form": form, "advantage": self.advantage, "max_qubits": self.max_qubits}
        return self.instance.as_dict() | asked

    def place(self) -> tuple[float, ...]:
        """The order of rows."""
        instance = self.instance
        return (
            list(CONSTRUCTIONS).index(instance.construction),
            not self.as_printed,
            list(PRFS).index(instance.prf),
            instance.n,
            instance.m,
            instance.lam,
            -(self.advantage or 0),
            self.max_qubits or 0,
        )


@attrs.frozen
class Settings:
    """What new rows share. They record the version, since circuits get cheaper."""

    queries: int
    precompute: bool
    schedule: bool
    sharp: bool
    version: str

    def estimated(self, point: Point) -> Row:
        try:
            bloq = circuit_gen(
                point.instance,
                precompute=self.precompute,
                as_printed=point.as_printed,
                max_qubits=point.max_qubits,
            )
        except TooFewQubits as error:
            return self.row(point, {"least_qubits": error.least})
        result = estimate(bloq, schedule=True) if self.schedule else estimate(bloq)
        return self.row(point, {name: getattr(result, name) for name in (*COUNTS, "toffoli_depth")})

    def row(self, point: Point, results: Mapping[str, int | None]) -> Row:
        instance = point.instance
        bound = trace_distance_bound(
            instance.construction,
            n=instance.n,
            lam=instance.lam,
            queries=self.queries,
            sharp=self.sharp,
        )
        fields = {**point.fields(), **results, **attrs.asdict(self), **self.derived(instance)}
        fields["trace_distance_bound"] = bound
        return {name: fields.get(name) for name in COLUMNS}

    def derived(self, instance: Instance) -> Row:
        name, chance = instance.construction, None
        if CONSTRUCTIONS[name].heralded:
            chance = float(examine(circuit_gen(instance)).core.mean_success)
        sharp = sharp_beside(name, instance.n, instance.lam, self.queries)
        return dict(zip(DERIVED, (sharp, chance), strict=True))

    def is_answered_by(self, row: Row) -> bool:
        return not self.schedule or row["toffoli"] is None or row["toffoli_depth"] is not None


def checked_settings(queries: Any, precompute: bool, schedule: bool, sharp: bool) -> Settings:
    count = checked_queries(queries)
    return Settings(count, bool(precompute), bool(schedule), bool(sharp), version("prfs-qualtran"))


def checked_grid(
    settings: Settings,
    *,
    constructions: Any,
    prfs: Any,
    n: Any,
    m: Any,
    lam: Any,
    advantage: Any,
    max_qubits: Any,
    as_printed: bool,
) -> list[Point]:
    """Every point, in order. An instance that cannot be built is an error."""
    if (lam is None) == (advantage is None):
        raise ValueError("give either lambda or an advantage, from which lambda follows")
    axes: list[list[Any]] = [
        checked_names(constructions, "construction", CONSTRUCTIONS),
        checked_names(prfs, "prf", PRFS),
        _values(n, "n", as_integer),
        _values(m, "m", as_integer),
        [None] if lam is None else _values(lam, "lambda", as_integer),
        [None] if advantage is None else _values(advantage, "advantage", lambda value, _: value),
    ]
    if settings.schedule and any(PRFS[name].is_black_box for name in axes[1]):
        raise ValueError(
            "a black-box oracle has no gates to schedule: choose a PRF, or no schedule"
        )
    budgets = [None] if max_qubits is None else _values(max_qubits, "max_qubits", _budget)
    if (size := math.prod(map(len, [*axes, budgets]))) > _MOST_ROWS:
        raise ValueError(
            f"the grid has {size:,} instances, over the limit of {_MOST_ROWS:,}: "
            "take larger steps, or split it into several sweeps"
        )
    points = set()
    for name, prf, outputs, inputs, security, target in itertools.product(*axes):
        if target is not None:
            security = costing_lambda(name, outputs, settings.queries, target, settings.sharp)
            target = float(target)
        instance = Instance(n=outputs, m=inputs, lam=security, construction=name, prf=prf)
        printed = bool(as_printed) and CONSTRUCTIONS[name].has_printed_form
        # This is cheap, and refuses what the estimates would refuse later.
        circuit_gen(instance, precompute=settings.precompute, as_printed=printed)
        points |= {Point(instance, printed, target, budget) for budget in budgets}
    return sorted(points, key=Point.place)


def misses_advantage(row: Row) -> bool:
    """As a baseline does where its n is too small."""
    bound = row["trace_distance_bound"]
    return bool(row["advantage"]) and (bound is None or bound > row["advantage"] * (1 + 1e-12))


def _budget(value: Any, name: str) -> int:
    if (qubits := as_integer(value, name)) < 1:
        raise ValueError(f"{name} = {shown(qubits)} is too small: use 1 or more")
    return qubits


def _values(given: Any, name: str, checked: Callable[[Any, str], Any]) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(itertools.islice(given, _MOST_ROWS + 1)) if several else [given]
    if not values:
        raise ValueError(f"{name} has no values: give at least one")
    if len(values) > _MOST_ROWS:
        raise ValueError(f"{name} has over {_MOST_ROWS:,} values: take larger steps")
    return list(dict.fromkeys(checked(value, name) for value in values))
