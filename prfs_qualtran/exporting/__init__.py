"""Files for other tools: a circuit as OpenQASM 3 or Cirq JSON, or its counts alone."""

import json
import warnings
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from qualtran import Bloq

from bloqs.compiler import Circuit
from prfs_qualtran.bounds import checked_rotation_error
from prfs_qualtran.catalogue import runnable_prfs
from prfs_qualtran.catalogue.export_formats import DEFAULT_MAX_BYTES, DEPTHS, FORMATS, GATE_FORMATS
from prfs_qualtran.cirq_circuits.gate_level import fewest_gates, gate_counts
from prfs_qualtran.estimates import counts_of, synthesis
from prfs_qualtran.exporting import call_tree, cautions, cirq_json, levels, qasm, states
from prfs_qualtran.exporting.destination import check_size
from prfs_qualtran.subjects import Subject, examine
from prfs_qualtran.support.files import PathLike, check_writable, whole_file
from prfs_qualtran.support.names import checked_name, one_of
from prfs_qualtran.support.numbers import as_integer, shown

__all__ = ["export"]

# As in `x inp[0];` and its line end.
_FEWEST_BYTES_A_GATE = 10


def export(
    bloq: Bloq,
    path: PathLike,
    *,
    format: str = "qasm",
    depth: str = "gate",
    synthesize: bool = False,
    max_bytes: int = DEFAULT_MAX_BYTES,
    rotation_error: float | Fraction | None = None,
) -> None:
    """Writes a generator, a stage or any other bloq to a file, whole or not at all.

    A `qasm` or `cirq` file contains the key, so only its owner can read it. An existing file is
    replaced, unless it is a key file. A warning says if another tool may misread the file.

    Args:
        bloq: What to write. `qasm` and `cirq` need a real key, and registers that pass through.
        path: The file.
        format: `qasm` is flat OpenQASM 3, and `cirq` is JSON for `cirq.read_json`. `qref` is the
            call tree with its costs, for Bartiq. `logical-counts` is the QDK estimator's input.
        depth: For `qasm` and `cirq`. `gate` has every elementary gate. `level` has a generator's
            unitary as one-qubit gates and CNOTs, with no work qubit. A tree takes at most
            2^(n+m+1) CNOTs. `state` is right only where `state` starts at zero, and takes at
            most 2^(n+m) - n - 1.
        synthesize: Write or count each rotation as Clifford+T. It needs the extra `synthesis`.
        max_bytes: A `qasm` or `cirq` file that could be larger is refused before it is started.
        rotation_error: The total error that all the rotations share, as in `estimate`.
    """
    error = checked_rotation_error(rotation_error)
    format = checked_name(format, "format", FORMATS)
    depth = checked_name(depth, "depth", DEPTHS)
    if depth != "gate" and format not in GATE_FORMATS:
        raise ValueError(
            f"the format {format} counts elementary gates: with the depth {depth}, use "
            f"{one_of(GATE_FORMATS)}"
        )
    if depth != "gate" and synthesize:
        raise ValueError(
            f"the depth {depth} is for hardware that runs rotations itself: do not synthesize "
            "them, or use the depth gate"
        )
    if (limit := as_integer(max_bytes, "max_bytes")) < 1:
        raise ValueError(f"max_bytes = {shown(limit)} is too small: use 1 or more")
    subject = examine(bloq)
    subject.check_numeric()
    circuit = subject.circuit
    check_writable(path)
    if synthesize:
        synthesis.synthesizer()
    pieces: Iterable[str]
    if depth != "gate":
        _check_has_gates(subject, format)
        writer = levels if depth == "level" else states
        claim = f"{circuit} at the depth {depth} as {format} takes up to"
        check_size(
            path, writer.most_bytes(subject, format), limit, claim, "choose a smaller instance"
        )
        pieces = writer.pieces(subject, format)
    elif format in GATE_FORMATS:
        pieces = _gates(subject, path, format, synthesize, error, limit)
    else:
        t_cost = synthesis.t_cost(circuit, synthesize, error)
        if format == "qref":
            fields = call_tree.program(circuit, t_cost)
        else:
            fields = _logical_counts(circuit, t_cost, synthesize)
        pieces = [json.dumps(fields, indent=None if format == "qref" else 2), "\n"]
    with whole_file(path, private=format in GATE_FORMATS) as file:
        file.writelines(pieces)
    messages = list(cautions.about_ending(path, format))
    if (format, depth) == ("qasm", "gate"):
        messages += cautions.about_qasm_gates(circuit, synthesize)
    if error is not None:
        messages += cautions.about_rotation_error(format, synthesize)
    for message in messages:
        warnings.warn(message, cautions.ExportWarning, stacklevel=2)


def _check_has_gates(subject: Subject, format: str) -> None:
    if subject.has_black_box:
        raise ValueError(
            f"prf = oracle is a black box with no gates to write as {format}: "
            f"use {one_of(runnable_prfs())}, or the format qref or logical-counts"
        )
    subject.check_runnable()


def _gates(
    subject: Subject,
    path: PathLike,
    format: str,
    synthesize: bool,
    error: Fraction | None,
    limit: int,
) -> Iterable[str]:
    circuit = subject.circuit
    _check_has_gates(subject, format)
    claim = f"{circuit} as {format} takes"
    check_size(path, _FEWEST_BYTES_A_GATE * fewest_gates(subject.core), limit, f"{claim} more than")
    writer = qasm if format == "qasm" else cirq_json
    counts, gate_bytes = gate_counts(circuit), cache(lambda gate: writer.gate_bytes(circuit, gate))
    # Only for its error: a file has no way to say that a register is created or consumed.
    _ = subject.width

    def check_size_with(words: synthesis.Words) -> None:
        size = sum(
            times * sum(map(gate_bytes, words.get(gate, [gate]))) for gate, times in counts.items()
        )
        check_size(path, size, limit, f"{claim} up to")

    check_size_with({})
    if not synthesize:
        return writer.pieces(circuit, {})
    words = synthesis.synthesized_words(circuit, error)
    check_size_with(words)
    return writer.pieces(circuit, words)


def _logical_counts(circuit: Circuit, t_cost: synthesis.TCost, synthesize: bool) -> dict[str, int]:
    counts = counts_of(Counter({circuit: 1}), t_cost)
    rotations = 0 if synthesize else counts.rotations
    return {
        "numQubits": circuit.summary.qubits,
        # The estimator prices Toffolis and rotations itself, so neither is counted again as T.
        "tCount": counts.t_gates + (counts.rotation_t_count if synthesize else 0),
        "rotationCount": rotations,
        # An upper bound: one rotation after another.
        "rotationDepth": rotations,
        "cczCount": counts.toffoli,
        "ccixCount": 0,
        "measurementCount": counts.measurements,
    }
