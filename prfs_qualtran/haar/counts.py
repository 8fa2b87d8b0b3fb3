"""Measured counts, read from what Qiskit and Cirq return or save."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import cirq

from prfs_qualtran.support.files import PathLike, expanded
from prfs_qualtran.support.numbers import shown

BIT_ORDER = (
    "Bit strings and hexadecimal are read with the first qubit last, as Qiskit writes them. "
    "Decimals and Cirq's results have it first."
)
_SAVE = "save Qiskit's get_counts() as JSON, or cirq.to_json(result)"
_OUTCOME = re.compile("[01 ]+|0x[0-9a-f]+|[0-9]{1,20}")


def runs_in(source: Any, n: int) -> Iterator[Counter[int]]:
    """For each circuit that was run, how often each basis state of n qubits came up."""
    if isinstance(source, str | os.PathLike):
        try:
            yield from _runs(_loaded(source), n)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"counts file {expanded(source)}: {error}") from None
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        for each in source:
            yield from runs_in(each, n)
    else:
        yield from _runs(source, n)


def _loaded(path: PathLike) -> Any:
    try:
        return json.loads(expanded(path).read_bytes(), object_pairs_hook=_object)
    except OSError as error:
        cause = (error.strerror or "unreadable").lower()
        raise type(error)(f"cannot read counts file {expanded(path)}: {cause}") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"it is not JSON ({error}): {_SAVE}") from None


def _object(pairs: list[tuple[str, Any]]) -> Any:
    if len(fields := dict(pairs)) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"{shown(name)} appears twice: keep one")
    if fields.get("cirq_type") != "ResultDict":
        return fields
    try:
        return cirq.read_json(json_text=json.dumps(fields))
    except (AttributeError, EOFError, LookupError, TypeError, ValueError):
        raise ValueError("Cirq cannot read a result in it: save that again") from None


def _runs(data: Any, n: int) -> Iterator[Counter[int]]:
    if isinstance(data, cirq.Result):
        yield _counted(_records(data, n), n)
    elif isinstance(data, list) and data and all(isinstance(shot, str) for shot in data):
        yield _counted(Counter(data), n)
    elif isinstance(data, list) and data:
        for each in data:
            yield from _runs(each, n)
    elif not isinstance(data, Mapping):
        raise ValueError(f"expected counts, not {'an empty list' if data == [] else shown(data)}")
    # The next two are Qiskit's Result.to_dict(), and each circuit in it.
    elif "results" in data:
        yield from _runs(data["results"], n)
    elif isinstance(inner := data.get("data"), Mapping) and "counts" in inner:
        header = data.get("header")
        _check_width(header.get("memory_slots", n) if isinstance(header, Mapping) else n, n)
        yield from _runs(inner["counts"], n)
    else:
        yield _counted(data, n)


def _check_width(bits: Any, n: int) -> None:
    if bits != n:
        raise ValueError(
            f"a shot has {shown(bits)} bits, but n = {n}, so which are the state's is ambiguous: "
            "correct n, or keep only the register state"
        )


def _records(result: cirq.Result, n: int) -> Counter[int]:
    """Several measurement keys are joined in the order of their names, with q(2) before q(10)."""
    records = [result.records[key] for key in sorted(result.records, key=lambda k: (len(k), k))]
    _check_width(sum(record.shape[1] * record.shape[2] for record in records), n)
    if any(record.size and not 0 <= record.min() <= record.max() <= 1 for record in records):
        raise ValueError("an outcome is neither 0 nor 1: measure qubits")
    shots = zip(*records, strict=True)
    return Counter(cirq.big_endian_bits_to_int(b for r in shot for b in r.flat) for shot in shots)


def _counted(counts: Mapping[Any, Any], n: int) -> Counter[int]:
    found = Counter[int]()
    for z, (label, times) in zip(_outcomes(list(counts), n), counts.items(), strict=True):
        if not 0 <= z < 1 << n:
            raise ValueError(f"the outcome {shown(label)} does not fit n = {n} qubits: correct n")
        if (
            isinstance(times, bool)
            or not isinstance(times, Integral)
            or not 0 <= int(times) < 2**64
        ):
            raise ValueError(
                f"the count of {shown(label)} is {shown(times)}: "
                "give whole numbers of shots, not probabilities"
            )
        found[z] += int(times)
    if found.total() < 2:
        raise ValueError(f"a collision takes 2 shots of one key, and a key has {found.total()}")
    return found


def _outcomes(labels: list[Any], n: int) -> Iterable[int]:
    if all(isinstance(label, Integral) for label in labels):
        return map(int, labels)
    for label in labels:
        if not isinstance(label, str) or not _OUTCOME.fullmatch(label):
            raise ValueError(f"{shown(label)} is not an outcome: {_SAVE}")
    if all(label.startswith("0x") for label in labels):
        numbers = (int(label, 16) for label in labels)
        return (z if z >> n else int(f"{z:0{n}b}"[::-1], 2) for z in numbers)
    is_decimal = all(re.fullmatch("0|[1-9][0-9]*", label) for label in labels)
    if not all(re.fullmatch("[01 ]+", label) for label in labels):
        if not is_decimal:
            raise ValueError("it mixes bit strings, decimals or hexadecimal: use one of them")
        return map(int, labels)
    # Qiskit puts a space between registers.
    strings = [label.replace(" ", "") for label in labels]
    if is_decimal and max(map(len, strings)) < n:
        raise ValueError(
            f"outcomes such as {shown(labels[0])} are ambiguous, since they may be decimals or "
            f"strings of fewer than n = {n} bits: correct n, or {_SAVE}"
        )
    for string in strings:
        _check_width(len(string), n)
    return (int(string[::-1], 2) for string in strings)
