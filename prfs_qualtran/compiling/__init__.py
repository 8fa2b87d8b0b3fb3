"""The work of `prfs compile`: from typed text to a checked circuit. See docs/compile.md."""

from collections.abc import Sequence
from typing import Any

from bloqs.arithmetic import (
    AddInto,
    compile_function,
    compile_phase,
    compile_rotation,
    compile_state,
)
from prfs_qualtran.compiling.check import check_gates
from prfs_qualtran.compiling.report import Report
from prfs_qualtran.compiling.request import parse_constant, parse_format, parse_inputs, parse_tables
from prfs_qualtran.compiling.unitary_check import check_unitary

_UNITARIES = {"phase": compile_phase, "rotation": compile_rotation, "state": compile_state}


def compile_and_check(
    formula: str,
    inputs: Sequence[str],
    error: str,
    accumulator: str | None,
    max_qubits: int | None,
    samples: int,
    *,
    out: str | None = None,
    relative: bool = False,
    tables: Sequence[str] = (),
    job: str = "value",
) -> Report:
    if not 0 < (asked := parse_constant(error, "--error")) <= 1 << 128:
        raise ValueError("--error must be above 0 and at most 2^128, such as 1e-7 or 2^-24")
    formats, domain = parse_inputs(inputs, asked)
    if job != "value":
        if accumulator is not None or out is not None or relative:
            raise ValueError(
                f"a {job} has no result, so it takes no --accumulator, --out or --relative"
            )
        given: dict[str, Any] = {
            "inputs": formats,
            "domain": domain,
            "tables": parse_tables(tables),
        }
        unitary = _UNITARIES[job](formula, error=asked, max_qubits=max_qubits, **given)
        run = check_unitary(formula, unitary, samples, given["tables"]) if samples else None
        return Report(formula, unitary, unitary, None, asked, unitary.error_bound, run, job=job)
    target = None if accumulator is None else parse_format(accumulator, "--accumulator")
    if target and (out is not None or relative):
        raise ValueError("--accumulator leaves no register out, so it takes no --out or --relative")
    more: dict[str, Any] = {"tables": parse_tables(tables), "relative": relative}
    form = None if out is None else parse_format(out, "--out")
    # The budget is for the whole circuit.
    own_budget = None if target else max_qubits
    function = compile_function(
        formula, inputs=formats, domain=domain, error=asked, out=form, max_qubits=own_budget, **more
    )
    circuit = AddInto(function, target, max_qubits=max_qubits) if target else function
    bound = circuit.error_bound
    check = (
        check_gates(formula, function, circuit, target, bound, samples, **more) if samples else None
    )
    return Report(formula, function, circuit, target, asked, bound, check, relative)
