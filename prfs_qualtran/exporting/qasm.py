"""Flat OpenQASM 3."""

from collections.abc import Iterator
from decimal import Context
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from bloqs.compiler import Circuit
from bloqs.compiler.circuit import unwrap
from bloqs.engine.gates import HADAMARDS, Gate, Kind, S, T, Z
from bloqs.stages.base import Keyed
from prfs_qualtran.cirq_circuits.gate_level import big_endian_stream
from prfs_qualtran.estimates.synthesis import Words
from prfs_qualtran.support.names import ascii_name

# Each kind's text, and the columns of a stream's row that fill it in.
_STATEMENTS = {
    Kind.X: ("x %s;\n", (1,)),
    Kind.CX: ("cx %s, %s;\n", (1, 2)),
    Kind.CZ: ("cz %s, %s;\n", (1, 2)),
    Kind.CSWAP: ("cswap %s, %s, %s;\n", (1, 2, 3)),
    **dict.fromkeys((Kind.AND, Kind.CCX), ("ccx %s, %s, %s;\n", (1, 2, 3))),
    **dict.fromkeys(HADAMARDS, ("h %s;\n", (1,))),
    # Cirq's importer takes feedback only as a comparison with a whole register.
    Kind.UNAND: (
        "h %s;\nc[0] = measure %s;\nif (c == 1) cz %s, %s;\nif (c == 1) x %s;\n",
        (3, 3, 1, 2, 3),
    ),
    Kind.ERASE: ("h %s;\n%s[0] = measure %s;\nif (%s == 1) x %s;\n", (1, 2, 1, 2, 1)),
    Kind.Z_IF: ("if (%s == 1) z %s;\n", (2, 1)),
    Kind.CZ_IF: ("if (%s == 1) cz %s, %s;\n", (3, 1, 2)),
    # Filled in with whole statements, since they depend on the angle.
    Kind.PHASE: ("%s", (1,)),
}
_ROWS = [_STATEMENTS.get(kind, ("", ())) for kind in Kind]
_TEXTS = np.array([text for text, _ in _ROWS], object)
_COLUMNS = np.array([(*columns, 0, 0, 0, 0, 0)[:5] for _, columns in _ROWS])
_NAMED_PHASES = {Z: "z", S: "s", S.adjoint(): "sdg", T: "t", T.adjoint(): "tdg"}
# Parsers refuse large integers, and a double ends at 2^1024.
_INTEGER_BITS, _FLOAT_BITS = 31, 1020
_DOUBLE_DIGITS = 17

Registers = list[tuple[str, int]]


def gate_bytes(circuit: Circuit, gate: Gate) -> int:
    """At most this much text is written for one gate."""
    text, longest = _text(gate), max(len(f"{name}[{n - 1}]") for name, n in _registers(circuit))
    if gate.summary.bits:
        # An erasure may have a bit of its own to declare.
        longest = max(longest, len(f"c{circuit.summary.bits}"))
        text += "bit[1] %s;\n" * (gate.kind is Kind.ERASE)
    return len(text) + text.count("%s") * (longest - len("%s"))


def header(registers: Registers) -> str:
    declarations = "".join(f"qubit[{width}] {name};\n" for name, width in registers)
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\n{declarations}'


def qubit_names(registers: Registers) -> list[str]:
    return [f"{name}[{index}]" for name, width in registers for index in range(width)]


def pieces(circuit: Circuit, words: Words) -> Iterator[str]:
    registers = _registers(circuit)
    yield header(registers)
    tally, bits = circuit.summary.tally, [f"c{bit}" for bit in range(circuit.summary.bits)]
    for_unands = ["c"] * (tally.measurements > tally.erasures)
    yield "".join(f"bit[1] {name};\n" for name in [*for_unands, *bits])
    names = np.array([*qubit_names(registers), *bits], object)
    stream = big_endian_stream(circuit)

    @cache
    def phase_text(index: int, sign: int) -> str:
        gate = stream.phase(index, sign)
        return "".join(map(_text, words.get(gate, [gate])))

    # One formatting call for a whole chunk is several times faster than one a gate.
    for chunk in stream:
        kinds = chunk[:, 0]
        columns = _COLUMNS[kinds]
        used = columns > 0
        operands = names[np.take_along_axis(chunk, columns, axis=1)[used]]
        ends = used.sum(axis=1).cumsum()
        for row in np.flatnonzero(kinds == Kind.PHASE):
            _, qubit, index, sign = chunk[row].tolist()
            operands[ends[row] - 1] = phase_text(index, sign).replace("%s", names[qubit])
        yield "".join(_TEXTS[kinds].tolist()) % tuple(operands.tolist())


def _text(gate: Gate) -> str:
    if gate.kind is not Kind.PHASE:
        return _STATEMENTS[gate.kind][0]
    if gate.is_global:
        return ""
    return f"{_NAMED_PHASES.get(gate) or f'p({_radians(gate.turns)})'} %s;\n"


def _radians(turns: Fraction) -> str:
    """The exact angle, if a parser that works in doubles can hold its two integers."""
    sign, (top, bottom) = "-" * (turns < 0), abs(2 * turns).as_integer_ratio()
    if bottom.bit_length() > _FLOAT_BITS:
        digits = _DOUBLE_DIGITS + top.bit_length() // 3
        return f"{sign}{Context(prec=digits).divide(top, bottom):.{digits - 1}e}*pi"
    point = ".0" * (bottom.bit_length() > _INTEGER_BITS)
    return f"{sign}{f'{top}{point}*' * (top > 1)}pi/{bottom}{point}"


@lru_cache(maxsize=1)
def _registers(circuit: Circuit) -> Registers:
    named = named_registers(circuit)
    work = circuit.summary.qubits - sum(width for _, width in named)
    return [*named, ("work", work)] if work else named


def named_registers(circuit: Circuit) -> Registers:
    """Names and widths. A prefix keeps other names clear of keywords and gates, as `x` is not."""
    inner, _, controls = unwrap(circuit)
    own = {"x": "inp", "state": "state", "failed": "failed"} if isinstance(inner, Keyed) else {}
    widths: dict[str, int] = {"control": controls}
    for port in circuit.ports[len(circuit.ports) - len(inner.ports) :]:
        name = own.get(port.name) or "reg_" + ascii_name(port.name)
        while name in widths:
            name += "_"
        widths[name] = port.width
    return [(name, width) for name, width in widths.items() if width]
