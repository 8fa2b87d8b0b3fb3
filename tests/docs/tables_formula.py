"""The generated blocks about compiled formulas."""

from prfs_qualtran import estimate
from prfs_qualtran.compiling import compile_and_check
from tests.bloqs.arithmetic.oracle import TASKS
from tests.docs.tables import markdown


def formula_costs():
    rows = [("Formula", "Error", "Gu and others", "Brown", "Ours", "Ours, in Brown's qubits")]
    for task in TASKS.values():
        ours = estimate(task.added()), estimate(task.added(task.best_known[1]))
        costs = task.theirs, task.best_known, *((c.toffoli, c.qubits) for c in ours)
        cells = (f"{toffoli:,} / {qubits}" for toffoli, qubits in costs)
        rows.append((f"`{task.text}`", f"{float(task.error):.1e}", *cells))
    return markdown(rows)


def compile_report():
    formula, inputs, error = "sqrt(-2*log(u)) * cos(2*pi*v)", ["u=2^-12..1", "v=u12f12"], "2^-12"
    report = compile_and_check(formula, inputs, error, None, None, 4096)
    line = f"$ prfs compile '{formula}' -i {' -i '.join(inputs)} --error {error}"
    return f"```console\n{line}\n{report}\n```\n"
