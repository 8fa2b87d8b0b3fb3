"""The long checks of budgets and depth: `python -m tests.benchmarks.budgets [WORD...]`.

With words, only the checks that hold one of them run. The exit status is 1 if one is missed.
"""

from qualtran.resource_counting import QECGatesCost, get_cost_value

from bloqs.compiler.planner import within_qubits
from prfs_qualtran import Instance, circuit_gen
from tests.benchmarks.measuring import FULL, POLAR, prfs, report
from tests.harness import gate_counts

# The most Toffolis, and the most depth, within each budget.
POLAR_TARGETS = {25_000: (720_000, 300_000), 10_000: (1_150_000, None), 1_600: (2_500_000, None)}
PAPER_BUDGETS = (30_000, 100_000)


def polar_points():
    for budget, (most_toffoli, most_depth) in POLAR_TARGETS.items():
        run = prfs(f"estimate {POLAR} --max-qubits {budget} --schedule --json")
        cost, cpu = run.json, run.cpu
        toffoli, depth, qubits = cost["toffoli"], cost["toffoli_depth"], cost["qubits"]
        holds = qubits <= budget and toffoli <= most_toffoli and depth <= (most_depth or toffoli)
        text = f"{qubits:,} qubits: {toffoli:,} Toffolis, depth {depth:,}, {cpu:.0f} s of CPU"
        yield text, holds and cpu <= 30


def monotone():
    whole = circuit_gen(Instance(n=32, m=32, lam=128, construction="polar"))
    budgets = [round(1400 * 1.1**step) for step in range(34)]
    forms = [within_qubits(whole, budget) for budget in budgets]
    costs = [form.summary.tally.toffoli for form in forms]
    yield (
        f"{len(forms)} budgets, from {costs[0]:,} Toffolis to {costs[-1]:,}",
        (costs == sorted(costs, reverse=True)),
    )
    theirs = (get_cost_value(form, QECGatesCost()) for form in forms[::4])
    ours = (gate_counts(form.summary.tally) for form in forms[::4])
    yield "Qualtran's count agrees at every fourth", list(theirs) == list(ours)


def _cases():
    yield from (("polar", POLAR, budget) for budget in POLAR_TARGETS)
    yield from (("paper", FULL, budget) for budget in PAPER_BUDGETS)


def estimate_time():
    plain = {line: prfs(f"estimate {line}").cpu for line in (POLAR, FULL)}
    for name, line, budget in _cases():
        ratio = prfs(f"estimate {line} --max-qubits {budget}").cpu / plain[line]
        yield f"{name} within {budget:,}: {ratio:.1f} times {plain[line]:.1f} s of CPU", ratio <= 3


def verify():
    for name, line, budget in _cases():
        run = prfs(f"verify {line} --max-qubits {budget} --seed 1 --json")
        found, cpu = run.json, run.cpu
        text = f"{name} within {budget:,}: {found['method']}, {found['gates']:,} gates"
        yield f"{text}, {cpu:.0f} s of CPU", found["ok"]


if __name__ == "__main__":
    report(polar_points, monotone, estimate_time, verify)
