"""The generated tables of docs/tradeoffs.md."""

from prfs_qualtran import Instance, circuit_gen, estimate
from tests.bloqs.compiler.budgets import least
from tests.docs.tables import FULL, markdown


def _rows(instance, budgets, *, schedule):
    for budget in budgets:
        c = estimate(circuit_gen(instance, max_qubits=budget), schedule=schedule)
        yield (budget or "none", c.qubits, c.toffoli, c.toffoli_depth)[: 3 + schedule]


def polar_budgets():
    instance = Instance(**FULL, construction="polar")
    rows = _rows(instance, (None, 1_600, 25_000), schedule=True)
    return markdown([("`--max-qubits`", "Qubits", "Toffolis", "Toffoli depth"), *rows], 0)


def paper_budgets():
    instance = Instance(n=4, m=4, lam=32)
    whole = circuit_gen(instance)
    usual = estimate(whole).qubits
    rows = _rows(instance, (None, least(whole), 10 * usual), schedule=False)
    return markdown([("`--max-qubits`", "Qubits", "Toffolis"), *rows], 0)
