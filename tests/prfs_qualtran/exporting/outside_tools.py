"""Reads and runs OpenQASM with no code of the project."""

import math
import os
import random
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
import qblaze
from qiskit import qasm3

os.environ["QDK_PYTHON_TELEMETRY"] = "none"

from qdk import TargetProfile, openqasm, qsharp

_STATEMENT = re.compile(r"(?:if \((\w+) == 1\) )?(?:(\w+)\[0\] = )?(\w+)(?:\((.*)\))? (.+);")


class Statement(NamedTuple):
    name: str
    qubits: tuple
    angles: tuple = ()
    conditional: bool = False
    # The register that it measures into, or that it depends on.
    bit: str | None = None


class Parsed(NamedTuple):
    registers: dict
    statements: list

    @property
    def counts(self):
        """Under the names that an estimate gives them."""
        names = Counter(statement.name for statement in self.statements)
        return {
            "qubits": sum(self.registers.values()),
            "toffoli": names["ccx"] + names["cswap"],
            "measurements": names["measure"],
            "t_gates": names["t"] + names["tdg"],
            "rotations": names["p"],
        }


def parsed_by_qiskit(text):
    circuit = qasm3.loads(text)

    def statement(instruction, bit=None):
        if instruction.name == "if_else":
            (inner,) = instruction.operation.blocks[0].data
            register, value = instruction.operation.condition
            assert (register.size, value) == (1, 1)
            return statement(inner, register.name)
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        measured = [circuit.find_bit(bit).registers[0][0].name for bit in instruction.clbits]
        angles = tuple(instruction.params)
        return Statement(instruction.name, qubits, angles, bool(bit), *(measured or [bit]))

    registers = {register.name: register.size for register in circuit.qregs}
    return Parsed(registers, [statement(instruction) for instruction in circuit.data])


def parsed_by_line(text):
    """For files that Qiskit would take minutes on. A test holds it to Qiskit's reading."""
    registers = {name: int(size) for size, name in re.findall(r"qubit\[(\d+)\] (\w+);", text)}
    names = (f"{name}[{index}]" for name, size in registers.items() for index in range(size))
    places = {name: place for place, name in enumerate(names)}

    @cache
    def statement(line):
        read, written, name, angle, qubits = _STATEMENT.fullmatch(line).groups()
        angles = (eval(angle, {"pi": math.pi}),) if angle else ()
        qubits = tuple(map(places.get, qubits.split(", ")))
        return Statement(name, qubits, angles, bool(read), read or written)

    lines = text.splitlines()[2 + len(registers) :]
    statements = [statement(line) for line in lines if not line.startswith(("bit[", "//"))]
    return Parsed(registers, statements)


def angles_in_qdk(text):
    """The angle of each rotation, from 0 to 2π, once the QDK has compiled the file."""
    compiled = str(openqasm.compile(text, target_profile=TargetProfile.Adaptive_RI))
    return [float(angle) for angle in re.findall(r"__body\(double ([^,]+),", compiled)]


def run_on_qdk(text, *, superposed=()):
    """As `run_on_qblaze`, with the QDK's own reader and simulator."""
    lines, registers = text.splitlines(), parsed_by_line(text).registers
    lines[2 + len(registers) : 2 + len(registers)] = [f"h {name};" for name in superposed]
    qsharp.init()
    openqasm.import_openqasm("\n".join(lines), program_type=openqasm.ProgramType.Fragments)
    dump, work = qsharp.dump_machine(), registers.get("work", 0)
    state = np.zeros((1 << sum(registers.values()) - work) + 1, complex)
    for index in dump:
        if index % (1 << work):
            state[-1] = math.hypot(abs(state[-1]), abs(dump[index]))
        else:
            state[index >> work] = dump[index]
    return state


def run_on_qblaze(parsed, *, superposed=(), draw=None):
    """The big-endian state where `work` is zero, and how often each outcome was measured.

    The state has one more entry: the norm of the part where `work` is not zero.
    The registers in `superposed` start uniform. `draw` is the random word of every measurement.
    """
    simulator = qblaze.Simulator(qubit_count=sum(parsed.registers.values()), thread_count=1)
    owners = [
        name for name, size in parsed.registers.items() if name != "work" for _ in range(size)
    ]
    for qubit, name in enumerate(owners):
        if name in superposed:
            simulator.h(qubit)
    rng, outcomes, bits = random.Random(0), Counter(), {}
    for name, qubits, angles, conditional, bit in parsed.statements:
        if name == "measure":
            bits[bit] = simulator.measure(*qubits, rng.getrandbits(64) if draw is None else draw)
            outcomes[bits[bit]] += 1
        elif not conditional or bits[bit]:
            # Its rz is diag(1, e^iθ), up to a global phase.
            getattr(simulator, "rz" if name == "p" else name)(*qubits, *angles)
    state, dirty = np.zeros(1 << len(owners), complex), 0.0
    for index, amplitude in simulator:
        if index < len(state):
            state[int(f"{index:0{len(owners)}b}"[::-1], 2)] = amplitude
        else:
            dirty += abs(amplitude) ** 2
    return np.append(state, math.sqrt(dirty)), outcomes


def distance(state, expected):
    """Euclidean, up to a global phase, with the work qubits included."""
    expected = np.append(expected, 0)
    overlap = np.vdot(state, expected)
    return np.linalg.norm(state * overlap / abs(overlap) - expected)
