import warnings
from pathlib import Path
from typing import Annotated, Any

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
from prfs_qualtran.support.files import check_writable
from prfs_qualtran.support.names import checked_name
from prfs_qualtran.support.numbers import parse_integer, parse_quantity, shown

_BATCH_BITS = 20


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
            "for small instances on hardware. state: half as many, and right only from zero.",
        ),
    ] = DEPTHS[0],
    keys: Annotated[
        str | None,
        Option(
            metavar="K",
            help="With --depth state: write K numbered files, for the keys that stats samples.",
        ),
    ] = None,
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
    from bloqs.engine import progress
    from prfs_qualtran.exporting import export
    from prfs_qualtran.exporting.cautions import ExportWarning

    files = {output: key}
    if keys is not None:
        files = _batch(
            choice, parse_integer(keys, "--keys"), output, format, depth, value, int(limit)
        )
    with progress_bars(), warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", ExportWarning)
        for path, key in files.items():
            bloq = choice.circuit(key, x=value, precompute=precompute)
            export(
                bloq,
                path,
                format=format,
                depth=depth,
                synthesize=synthesize,
                max_bytes=int(limit),
                rotation_error=error,
            )
            # The other files would only repeat the warnings of the first.
            warnings.simplefilter("ignore", ExportWarning)
            progress.advance("files", 1, len(files))
    first, *others = files
    if as_json:
        about = {"file": str(first), "format": format, "depth": depth, "contains_key": has_gates}
        about["files"] = list(map(str, files))
        about["rotation_error"] = None if error is None else float(error)
        print_json(about | {"instance": choice.instance.as_dict()})
    else:
        # Not on standard output, which may be the file.
        written = f"{first} to {others[-1]}" if others else first
        note(f"Wrote {written} in the format {format}: {choice.instance}")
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


def _batch(
    choice: Choice, count: int, output: Path, format: str, depth: str, x: int | None, limit: int
) -> dict[Path, Any]:
    """Each numbered file with its key. All are checked before the first is written."""
    from prfs_qualtran import circuit_gen
    from prfs_qualtran.exporting import destination, states
    from prfs_qualtran.haar.samples import checked_range, given_or_drawn, key_at
    from prfs_qualtran.subjects import examine

    if depth != "state" or format not in GATE_FORMATS:
        raise ValueError("--keys needs --depth state, and the format qasm or cirq")
    if choice.stored:
        raise ValueError("--keys contradicts --key, which has one key: give -n and --lambda")
    if output.is_relative_to("/dev"):
        raise ValueError(f"--keys writes a file for each key, so not {output}: give a file name")
    checked_range(count, "--keys", 1, _BATCH_BITS)
    check_writable(output)
    size = count * states.most_bytes(examine(circuit_gen(choice.instance, x=x)), format)
    claim, remedy = f"{count:,} files take up to", "choose fewer keys or a smaller instance"
    destination.check_size(output, size, limit, claim, remedy)
    seed, files = None if choice.seed is None else given_or_drawn(choice.seed), {}
    for index in range(count):
        check_writable(path := output.with_stem(f"{output.stem}-{index:0{len(str(count - 1))}}"))
        files[path] = choice.key() if seed is None else key_at(choice.instance, seed, index)
    return files
