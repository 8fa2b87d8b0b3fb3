"""Warnings about a file that is right, but that its reader may get wrong."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from bloqs.compiler import Circuit
from bloqs.compiler.census import rotation_gates
from prfs_qualtran.support.files import PathLike

# The QDK keeps an angle as a multiple of this many turns.
_QDK_STEP = Fraction(1, 1 << 53)
_MANY_LINES = 10**6


class ExportWarning(UserWarning):
    """The file was written, but there is something to know before opening it."""


def about_ending(path: PathLike, format: str) -> Iterator[str]:
    ending = Path(path).suffix.lower()
    if format == "qasm" and ending == ".json":
        yield (
            f"{path} holds OpenQASM 3, not JSON: for JSON, choose the format cirq, qref or "
            "logical-counts (--format, or format= in Python)"
        )
    elif format != "qasm" and ending in (".qasm", ".qasm3"):
        yield f"{path} holds JSON in the format {format}: for OpenQASM 3, choose the format qasm"


def about_rotation_error(format: str, synthesized: bool) -> Iterator[str]:
    if not synthesized and format != "qref":
        yield (
            "the rotation error changed nothing, since this file keeps each rotation as it is: "
            "add --synthesize (synthesize=True in Python)"
        )


def about_qasm_gates(circuit: Circuit, synthesized: bool) -> Iterator[str]:
    gates = {} if synthesized else rotation_gates(circuit)
    if lost := sum(times for gate, times in gates.items() if abs(gate.turns) < _QDK_STEP):
        yield (
            f"the QDK reads angles of π/2^53 and below as zero, or rounds them up, and this file "
            f"has {lost:,}. Qiskit keeps them. For the QDK, write them as Clifford+T with "
            "--synthesize (synthesize=True in Python)"
        )
    tally = circuit.summary.tally
    if (lines := tally.gates + 3 * tally.measurements - tally.erasures) >= _MANY_LINES:
        yield (
            f"the file has over {lines:,} lines, and Qiskit's importer takes about an hour for "
            "each million. --precompute or --depth level gives a small instance far fewer"
        )
