import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from prfs_qualtran.catalogue import PRFS
from prfs_qualtran.catalogue.export_formats import DEFAULT_MAX_BYTES, DEPTHS, FORMATS, GATE_FORMATS
from prfs_qualtran.cli.options import (
    Choice,
    Input,
    Json,
    Precompute,
    RotationError,
    Synthesize,
    instance_options,
    typed_rotation_error,
)
from prfs_qualtran.cli.output import note, print_json, progress_bars
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_quantity, shown


@instance_options()
def command(
    choice: Choice,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The file to write.")],
    format: Annotated[
        str,
        Option(
            metavar="F",
            help="qasm: OpenQASM 3. cirq: Cirq's JSON. qref: the call tree, for Bartiq. "
            "logical-counts: the QDK estimator's input.",
        ),
    ] = FORMATS[0],
    depth: Annotated[
        str,
        Option(
            metavar="D",
            help="gate: every elementary gate. level: one-qubit gates and CNOTs on n + m qubits, "
            "for small instances on hardware.",
        ),
    ] = DEPTHS[0],
    x: Input = None,
    precompute: Precompute = False,
    synthesize: Synthesize = False,
    rotation_error: RotationError = None,
    max_bytes: Annotated[
        str, Option(metavar="B", help="Refuse a larger qasm or cirq file. Such as 1e10 or 2^34.")
    ] = f"2^{DEFAULT_MAX_BYTES.bit_length() - 1}",
    as_json: Json = False,
) -> None:
    """Write the circuit, or its counts, for another tool.

    A qasm or cirq file gives away the key, or its states. The other formats need no key.
    """
    format = checked_name(format, "format", FORMATS)
    depth = checked_name(depth, "depth", DEPTHS)
    has_gates = format in GATE_FORMATS
    limit = parse_quantity(max_bytes, "--max-bytes")
    if limit < 1:
        raise ValueError(f"--max-bytes {shown(max_bytes)} is too small: use 1 or more")
    if as_json and output == Path("/dev/stdout"):
        raise ValueError("--json and -o /dev/stdout both write to standard output: leave one out")
    black_box = PRFS[choice.instance.prf].is_black_box
    key = choice.key() if has_gates and not black_box else choice.key_or_instance()
    value, error = choice.input(x), typed_rotation_error(rotation_error)
    from prfs_qualtran.exporting import export
    from prfs_qualtran.exporting.cautions import ExportWarning

    with progress_bars(), warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", ExportWarning)
        bloq = choice.circuit(key, x=value, precompute=precompute)
        export(
            bloq,
            output,
            format=format,
            depth=depth,
            synthesize=synthesize,
            max_bytes=int(limit),
            rotation_error=error,
        )
    if as_json:
        about = {"file": str(output), "format": format, "depth": depth, "contains_key": has_gates}
        about["rotation_error"] = None if error is None else float(error)
        print_json(about | {"instance": choice.instance.as_dict()})
    else:
        # Not on standard output, which may be the file.
        note(f"Wrote {output} in the format {format}: {choice.instance}")
    if error is not None and synthesize:
        note(f"The rotations share an error of {rotation_error}: prfs estimate gives the bound.")
    for caution in cautions:
        note(f"Warning: {caution.message}.")
    if has_gates:
        holds = "its key" if depth == "gate" else "its key's states"
        note(f"Warning: this circuit contains {holds}. Keep the file as secret as a key file.")
        choice.note_fresh_key()
    elif black_box:
        note("The black box's own gates and work qubits are left out of these counts.")
