"""Cirq gates for whole levels and stages. Their action is the stages' own classical action.

In JSON a gate is its labels and its table, so a file holds no key and needs no compiling to read.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from attrs import astuple, evolve, field, frozen

from bloqs.arithmetic.amplitudes.gates import ValueGate
from bloqs.compiler.cirq_gate import apply_to_columns
from bloqs.compiler.dense import adjoints, multiplexed
from bloqs.compiler.forms import value_bits
from bloqs.stages.steps import Source, Step
from prfs_qualtran.cirq_circuits.elementary import gate_circuit
from prfs_qualtran.cirq_circuits.multiplexors import Multiplexor, native_gates
from prfs_qualtran.support.memory import check_memory

_NAMESPACE = "prfs_qualtran"
# Measured peaks with some margin: an entry of a table, and its share of Cirq operations or JSON.
_BYTES_AN_ENTRY, _BYTES_A_WRITTEN_ENTRY = 320, 8000


class _TableGate(cirq.Gate):
    """Reads its first qubits as an address, and acts on the others by that entry of its table.

    An entry is a 2×2 matrix for one more qubit, a 1×1 phase, or a number to XOR into the rest.
    """

    @property
    def labels(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def address_bits(self) -> int:
        raise NotImplementedError

    def _entries(self, addresses: Sequence[int]) -> np.ndarray:
        raise NotImplementedError

    @cached_property
    def table(self) -> np.ndarray:
        self._check_size(_BYTES_AN_ENTRY)
        return self._entries(range(1 << self.address_bits))

    def _check_size(self, bytes_each: int) -> None:
        work = f"the table of {self}, on {self.address_bits} address qubits,"
        check_memory(bytes_each << self.address_bits, work, "use a smaller instance")

    def _num_qubits_(self) -> int:
        return len(self.labels)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> Sequence[str]:
        return self.labels

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        return apply_to_columns(self._applied, args)

    def _applied(self, columns: np.ndarray) -> np.ndarray:
        if self.table.ndim > 1:
            return multiplexed(self.table, columns)
        origins = np.arange(len(columns) >> self.address_bits) ^ self.table[:, None]
        return np.take_along_axis(columns.reshape(*origins.shape, -1), origins[:, :, None], axis=1)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        targets = range(self.address_bits, len(qubits))
        self._check_size(_BYTES_A_WRITTEN_ENTRY * max(1, len(targets)))
        if self.table.ndim > 1:
            parts = [Multiplexor(self.table, range(len(qubits)))]
        else:
            flips = np.array([np.eye(2), np.eye(2)[::-1]])
            address = range(self.address_bits)
            parts = [
                Multiplexor(flips[(self.table >> place & 1).astype(int)], [*address, target])
                for place, target in enumerate(reversed(targets))
            ]
        for part in parts:
            yield from (gate.on(qubits) for gate in native_gates([part], len(qubits)))

    def _inverse(self) -> "_TableGate":
        return self

    def __pow__(self, power: Any) -> Any:
        if power not in (1, -1):
            return NotImplemented
        return self if power == 1 else self._inverse()

    @classmethod
    def _json_namespace_(cls) -> str:
        return _NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        self._check_size(_BYTES_A_WRITTEN_ENTRY)
        return {"labels": self.labels, "entries": self.table}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _TableGate) or self.labels != other.labels:
            return False
        if isinstance(self, StoredGate) or isinstance(other, StoredGate):
            return np.array_equal(self.table, other.table)
        return type(self) is type(other) and _fields(self) == _fields(other)

    def __hash__(self) -> int:
        return hash(self.labels)


def _fields(gate: Any) -> tuple[Any, ...]:
    return astuple(gate, recurse=False)


def _named(name: object, inverted: bool) -> str:
    return f"{name}{'†' * inverted}"


def _labels(name: str, address_bits: int, gate: ValueGate) -> tuple[str, ...]:
    return (*"@" * address_bits, name) if "qubit" in gate.inputs() else (name,) * address_bits


@frozen(eq=False)
class LevelGate(_TableGate):
    """A whole step with no work qubits: on x, the prefix, and the level's qubit if it has one."""

    step: Step
    inverted: bool = False

    @property
    def address_bits(self) -> int:
        return self.step.source.x_bits + self.step.t if self.step.source else 0

    @property
    def labels(self) -> tuple[str, ...]:
        return _labels(str(self), self.address_bits, self.step.gate)

    def _entries(self, addresses: Sequence[int]) -> np.ndarray:
        matrices = self.step.matrices(addresses)
        return adjoints(matrices) if self.inverted else matrices

    def _inverse(self) -> "LevelGate":
        return evolve(self, inverted=not self.inverted)

    def __str__(self) -> str:
        return _named(self.step.gate, self.inverted)


@frozen(eq=False)
class ByValueGate(_TableGate):
    """R or the phase gates: on the value's qubits, and the level's qubit if there is one."""

    gate: ValueGate
    inverted: bool = False

    @property
    def address_bits(self) -> int:
        return self.gate.inputs().get("value", 0)

    @property
    def labels(self) -> tuple[str, ...]:
        return _labels(str(self), self.address_bits, self.gate)

    def _entries(self, addresses: Sequence[int]) -> np.ndarray:
        matrices = self.gate.matrices(addresses)
        return adjoints(matrices) if self.inverted else matrices

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        if self.gate.summary.qubits > len(qubits):
            return super()._decompose_(qubits)
        # With no work qubits, its own gates serve, and they are few.
        own = self.gate.adjoint() if self.inverted else self.gate
        return gate_circuit(own, qubits, 0).all_operations()

    def _inverse(self) -> "ByValueGate":
        return evolve(self, inverted=not self.inverted)

    def __str__(self) -> str:
        return _named(self.gate, self.inverted)


@frozen(eq=False)
class XorValueGate(_TableGate):
    """B_f^(t) or U_f: XORs each node's value into the qubits that follow x and the prefix."""

    source: Source

    @property
    def address_bits(self) -> int:
        return self.source.x_bits + self.source.t

    @property
    def labels(self) -> tuple[str, ...]:
        return (*"@" * self.address_bits, *[str(self)] * value_bits(self.source))

    def _entries(self, addresses: Sequence[int]) -> np.ndarray:
        return np.array(self.source.values(addresses), _integers(value_bits(self.source)))

    def __str__(self) -> str:
        return str(self.source)


@frozen(eq=False)
class StoredGate(_TableGate):
    """Any of these gates, read back from JSON."""

    names: tuple[str, ...]
    entries: np.ndarray = field(repr=False)

    @classmethod
    def _from_json_dict_(cls, labels: list[str], entries: list[Any], **_: Any) -> "StoredGate":
        is_xor = isinstance(entries[0], int)
        kind = _integers(len(labels) - labels.count("@")) if is_xor else complex
        return cls(tuple(labels), np.array(entries, kind))

    @property
    def address_bits(self) -> int:
        return len(self.entries).bit_length() - 1

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names

    def _entries(self, addresses: Sequence[int]) -> np.ndarray:
        return self.entries

    def _inverse(self) -> "StoredGate":
        if self.entries.ndim == 1:
            return self
        name = str(self)
        inverse = _named(name.removesuffix("†"), not name.endswith("†"))
        labels = tuple(inverse if label == name else label for label in self.names)
        return StoredGate(labels, adjoints(self.entries))

    def __str__(self) -> str:
        return self.names[-1]


def _integers(bits: int) -> type:
    return np.int64 if bits < 64 else object


def _json_resolver(cirq_type: str) -> Any:
    kinds = (LevelGate, ByValueGate, XorValueGate, StoredGate)
    return StoredGate if cirq_type in map(cirq.json_cirq_type, kinds) else None


cirq.DEFAULT_RESOLVERS.append(_json_resolver)
