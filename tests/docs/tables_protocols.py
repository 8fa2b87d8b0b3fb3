"""The generated blocks of docs/protocols.md."""

from fractions import Fraction

from prfs_qualtran import protocol
from prfs_qualtran.catalogue.schemes import SCHEMES
from prfs_qualtran.comparison.choice import Need, cheapest
from tests.docs.tables import markdown

TARGET = {"queries": 2**32, "advantage": Fraction(1, 2**64)}

# The others are slow to count. The benchmark checks that they never win here.
QUICK = ("polar", "rejection", "random-phase", "binary-phase")


def cheapest_by_need(names=QUICK):
    needs = {
        "n ≥ 4, m = 32, in superposition": {"m": 32, "longer": True},
        "n = 4, m = 4, in superposition": {"m": 4},
        "n = 4, m = 32, classical": {"m": 32, "x": 0},
        "n = 4, m = 32, in superposition": {"m": 32},
    }
    rows = [("Sizes and inputs", "Cheapest", "n", "λ", "T count")]
    for label, asked in needs.items():
        offer = cheapest(Need(n=4, **asked, **TARGET), names)
        found = offer.instance
        name = f"`{found.construction}`" + ", with tables" * offer.precompute
        rows.append((label, name, found.n, found.lam, offer.estimate.t_count))
    return markdown(rows, text_columns=2)


def scheme_costs():
    rows = [("Scheme", "Step", "Construction", "n", "m", "T count", "Qubits")]
    for name in SCHEMES:
        result = protocol(name, **TARGET)
        found = result.instance
        for step, counts in result.steps.items():
            labels = f"`{name}`", f"`{step}`", f"`{found.construction}`"
            rows.append((*labels, found.n, found.m, counts.t_count, counts.qubits))
    return markdown(rows, text_columns=3)
