"""Checks shared by the tests of every kind of bloq."""

import itertools
import json
import random
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath
from attrs import frozen
from qualtran import DecomposeNotImplementedError, DecomposeTypeError, Side
from qualtran.bloqs import basic_gates, bookkeeping, mcmt
from qualtran.resource_counting import GateCounts, QECGatesCost, QubitCount, get_cost_value

from bloqs.compiler import Circuit
from bloqs.engine.classical import run_gates
from bloqs.engine.leaves import SignIf
from bloqs.engine.stream import GateStream
from bloqs.oracles import OracleCall
from prfs_qualtran.ideal.polar import keeps_promise
from prfs_qualtran.ideal.streams import oracle_input

KNOWN = json.loads((Path(__file__).parent / "known_answers.json").read_text())
KNOWN_KEY = bytes.fromhex(KNOWN["key"])
WIDE = [63, 64, 65, 128, 1031]
ELEMENTARY = (
    basic_gates.XGate,
    basic_gates.ZGate,
    basic_gates.Hadamard,
    basic_gates.SGate,
    basic_gates.TGate,
    basic_gates.ZPowGate,
    basic_gates.CNOT,
    basic_gates.CZ,
    basic_gates.Toffoli,
    basic_gates.TwoBitCSwap,
    mcmt.And,
    basic_gates.MeasureX,
    SignIf,
)
BOOKKEEPING = (
    bookkeeping.Split,
    bookkeeping.Join,
    bookkeeping.Allocate,
    bookkeeping.Free,
    basic_gates.Discard,
)


def samples(bits, count=24, seed=0):
    """Edge values of a word, and seeded random ones of every magnitude."""
    rng, top = random.Random(f"{bits} {seed}"), 1 << bits
    edges = {0, 1, 2, 3, top // 2 - 1, top // 2, top // 2 + 1, top // 3, top - 2, top - 1}
    randoms = [rng.getrandbits(bits) >> rng.choice([0, rng.randrange(bits)]) for _ in range(count)]
    return sorted(value for value in edges | set(randoms) if 0 <= value < top)


def cases(bloq, count=24):
    """Columns of inputs: all of them if there are few, otherwise edges and random values."""
    widths = {port.name: port.width for port in bloq.ports if port.side & Side.LEFT}
    if sum(widths.values()) <= 12:
        rows = list(itertools.product(*(range(1 << bits) for bits in widths.values())))
    else:
        pools = [samples(bits, count, seed) for seed, bits in enumerate(widths.values())]
        rng = random.Random(1)
        rows = list(itertools.product(*({0, 1, pool[-1]} for pool in pools)))
        for index, pool in enumerate(pools):
            for value in pool:
                row = [rng.choice(other) for other in pools]
                rows.append((*row[:index], value, *row[index + 1 :]))
    return {name: [row[index] for row in rows] for index, name in enumerate(widths)}


def run(bloq, columns=None):
    """Runs the gates, checks that the inverse undoes them, and returns (input, output) pairs."""
    columns = cases(bloq) if columns is None else columns
    results = run_gates(bloq, **columns)
    assert run_gates(bloq.adjoint(), **results) == {k: list(v) for k, v in columns.items()}
    return list(zip(_rows(columns), _rows(results), strict=True))


def _rows(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def real(value):
    value = Fraction(value)
    return mpmath.mpf(value.numerator) / value.denominator


@cache
def leaves(bloq):
    """The leaves reached by `decompose_bloq` alone."""
    try:
        composite = bloq.decompose_bloq()
    except (DecomposeTypeError, DecomposeNotImplementedError):
        return Counter() if isinstance(bloq, BOOKKEEPING) else Counter({bloq: 1})
    total = Counter()
    for callee, times in Counter(instance.bloq for instance in composite.bloq_instances).items():
        total.update({leaf: times * count for leaf, count in leaves(callee).items()})
    return total


def gate_counts(tally):
    return GateCounts(
        and_bloq=tally.ands,
        toffoli=tally.toffolis,
        cswap=tally.cswaps,
        t=tally.t_gates,
        rotation=tally.rotations,
        clifford=tally.cliffords,
        measurement=tally.measurements,
    )


def assert_counts_agree(bloq):
    """Our count, Qualtran's, the decomposition's leaves and the unrolled gates are all the same."""
    for form in (bloq, bloq.adjoint()):
        ours = gate_counts(form.summary.tally)
        assert get_cost_value(form, QECGatesCost()) == ours
        assert all(isinstance(leaf, ELEMENTARY) for leaf in leaves(form)), leaves(form)
        costs = (get_cost_value(leaf, QECGatesCost()) * n for leaf, n in leaves(form).items())
        assert sum(costs, GateCounts()) == ours
        stream = GateStream(form)
        for _ in stream:
            pass
        assert gate_counts(stream.tally()) == ours
        assert stream.qubits_used() == form.summary.qubits == get_cost_value(form, QubitCount())


def polar_keeps_promise(instance, stream, x, z):
    n = instance.n
    nodes = (oracle_input(n, x, t, z >> (n - t)) for t in range(n))
    return instance.construction != "polar" or all(
        keeps_promise(instance, stream, v) for v in nodes
    )


def held_value(oracle, bits):
    """f's first bits as a new register `out`, in the form that a generator borrows them."""
    return _Holding(OracleCall(oracle, bits))


@frozen
class _Holding(Circuit):
    call: Circuit

    def inputs(self):
        return {"argument": self.call.inputs()["argument"]}

    def define(self, c, argument):
        return {"out": c.value_of(self.call, argument=argument)}
