"""The generated blocks about compiled formulas."""

import numpy as np
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
from qualtran.bloqs.rotations import AddIntoPhaseGrad
from qualtran.bloqs.state_preparation import StatePreparationViaRotations
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

from bloqs.arithmetic import Format, compile_phase, compile_state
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


def unitary_costs():
    morse = "3*(1 - exp(-1.02*(r - 1.4)))**2"
    phase = compile_phase(morse, inputs={"r": Format(16, 13)}, domain={"r": (0.5, 7.5)}, error=1e-6)
    state = compile_state("exp(-16*(x - 1/2)**2)", inputs={"x": Format(16, 16)}, error=1e-6)
    bits = phase.form.gradient.bits
    table = QROAMClean.build_from_bitsize((1 << 16,), (bits,))
    gaussian = np.exp(-16 * (np.arange(1 << 16) / (1 << 16) - 0.5) ** 2)
    amplitudes = tuple(gaussian / np.linalg.norm(gaussian))

    def ours(bloq):
        cost = estimate(bloq)
        return f"{cost.toffoli:,}", f"{cost.t_count:,}", f"{cost.qubits:,}"

    def theirs(*bloqs):
        counts = sum((get_cost_value(bloq, QECGatesCost()) for bloq in bloqs), GateCounts())
        t_count = counts.total_t_count(ts_per_cswap=4)
        return f"{t_count // 4:,}", f"{t_count:,}", f"{bloqs[0].signature.n_qubits():,}+"

    lookup = theirs(table, AddIntoPhaseGrad(bits, bits), table.adjoint())
    rotations = theirs(StatePreparationViaRotations(amplitudes, state.form.gradient.bits))
    return markdown(
        [
            ("Job", "Circuit", "Toffolis", "T count", "Qubits"),
            ("Phase", "`compile_phase`", *ours(phase)),
            ("", "Qualtran's `QROAMClean` and `AddIntoPhaseGrad`", *lookup),
            ("State", "`compile_state`", *ours(state)),
            ("", "Qualtran's `StatePreparationViaRotations`", *rotations),
        ],
        text_columns=2,
    )
