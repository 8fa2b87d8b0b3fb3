"""The call graph with its costs, in QREF.

QREF is a tree, so a shared callee is written once for each caller. Routines are opened level by
level, the costliest first, up to a limit. The others stay leaves that carry their whole cost.

The Clifford counts of small parts, and the labels of a user's bloqs, can give away a key or a
table. So only the root has a Clifford count, and routines are named after their classes.
"""

import heapq
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

from qualtran import Side

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import Gate
from bloqs.stages.steps import Source
from prfs_qualtran.estimates import counts_of
from prfs_qualtran.estimates.synthesis import TCost
from prfs_qualtran.support.names import ascii_name

Routine = dict[str, Any]

# Bartiq compiles this many in a few seconds. Its time is quadratic in a routine's children.
_MOST_ROUTINES, _MOST_CHILDREN = 5000, 200
_FIELDS = ("toffoli", "t_gates", "rotations", "measurements", "rotation_t_count", "t_count")


def program(circuit: Circuit, t_cost: TCost) -> dict[str, Any]:
    def cost_of(parts: Counter[Any]) -> tuple[int, ...]:
        counts = counts_of(parts, t_cost)
        opaque = sum(times * part.summary.tally.opaque_calls for part, times in parts.items())
        return (*(getattr(counts, field) for field in _FIELDS), opaque)

    cost_of_one = cache(lambda callee: cost_of(Counter({callee: 1})))
    root = _leaf(_name(circuit), cost_of_one(circuit), circuit)
    order, routines = count(), 1
    pending = [(0, 0, next(order), 1, circuit, root)]
    while pending:
        depth, _, _, runs, parent, routine = heapq.heappop(pending)
        groups = _alike_callees(parent, cost_of_one)
        added = 1 + len(groups) + sum(times > 1 for times in groups.values())
        fits = routines + added <= _MOST_ROUTINES and len(groups) <= _MOST_CHILDREN
        if not groups or not (fits or routine is root):
            continue
        routines += added
        children: dict[str, Routine] = {}
        for callee, times in groups.items():
            leaf = _leaf(_name(callee), cost_of_one(callee), callee)
            name = _unused(leaf["name"] + f"_x{times}" * (times > 1), children)
            children[name] = _repeated(name, leaf, times)
            weight = runs * times * sum(cost_of_one(callee))
            heapq.heappush(pending, (depth + 1, -weight, next(order), runs * times, callee, leaf))
        gates = Counter({gate: n for gate, n in parent.calls().items() if isinstance(gate, Gate)})
        if any(cost := cost_of(gates)):
            name = _unused("gates", children)
            children[name] = _leaf(name, cost)
        # Bartiq adds up the children's costs by itself.
        routine["resources"] = [r for r in routine["resources"] if r["type"] != "additive"]
        routine["children"] = list(children.values())
    absent = (field for field, n in zip(_FIELDS, cost_of_one(circuit), strict=False) if not n)
    root["resources"] += [_resource(field, 0) for field in absent]
    root["resources"].append(_resource("clifford", circuit.summary.tally.cliffords))
    # A port that is not passed through would need wires to the children.
    if all(port.side is Side.THRU for port in circuit.ports):
        ports: dict[str, int] = {}
        for port in circuit.ports:
            ports[_unused(_identifier(port.name), ports)] = port.width
        root["ports"] = [{"name": p, "direction": "through", "size": n} for p, n in ports.items()]
    return {"version": "v1", "program": root}


def _alike_callees(parent: Circuit, cost_of: Callable[[Any], tuple[int, ...]]) -> Counter[Circuit]:
    """Calls to one of each group of circuits that differ in nothing that is written."""
    first: dict[tuple[object, ...], Circuit] = {}
    groups: Counter[Circuit] = Counter()
    for callee, times in parent.calls().items():
        if isinstance(callee, Circuit) and any(cost := cost_of(callee)):
            looks = (_name(callee), cost, callee.summary.qubits)
            groups[first.setdefault(looks, callee)] += times
    return groups


def _leaf(name: str, cost: tuple[int, ...], circuit: Circuit | None = None) -> Routine:
    amounts = zip((*_FIELDS, "opaque_calls"), cost, strict=True)
    resources = [_resource(field, amount) for field, amount in amounts if amount]
    if circuit is None:
        return {"name": name, "resources": resources}
    resources.append(_resource("qubits", circuit.summary.qubits, "qubits"))
    return {"name": name, "type": name, "resources": resources}


def _repeated(name: str, routine: Routine, times: int) -> Routine:
    if times == 1:
        routine["name"] = name
        return routine
    repetition = {"count": times, "sequence": {"type": "constant", "multiplier": 1}}
    return {"name": name, "repetition": repetition, "children": [routine]}


def _resource(name: str, value: int, kind: str = "additive") -> dict[str, Any]:
    return {"name": name, "type": kind, "value": value}


def _name(circuit: Circuit) -> str:
    inner, inverted, controls = unwrap(circuit)
    name = "Controlled" * controls + type(inner.as_bloq()).__name__.lstrip("_")
    level = f"_t{inner.t}" if isinstance(inner, Source) else ""
    return _identifier(name + level + "_inverse" * inverted)


def _identifier(name: str) -> str:
    return re.sub(r"^(?=\d)|^$", "_", ascii_name(name))


def _unused(name: str, taken: dict[str, Any]) -> str:
    candidates = (name if index == 1 else f"{name}_{index}" for index in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)
