"""A bloq that a user passes in, examined once. The layers above pass this description on."""

from functools import cached_property
from typing import Any

from attrs import frozen
from qualtran import Bloq, Side

from bloqs.compiler import Circuit, dense
from bloqs.compiler.circuit import Controlled, Inverse, unwrap
from bloqs.compiler.foreign import as_circuit
from bloqs.oracles import BlackBox, Table
from bloqs.oracles.interface import Oracle
from bloqs.stages.base import Generator, Heralded, Keyed
from bloqs.stages.levels import Contents, contents
from prfs_qualtran.catalogue import (
    CONSTRUCTIONS,
    PRFS,
    Construction,
    Prf,
    resolved,
    runnable_prfs,
)
from prfs_qualtran.ideal import Stream, key_stream
from prfs_qualtran.instance import Instance, checked_input
from prfs_qualtran.keys import Key
from prfs_qualtran.support.names import one_of


def examine(bloq: Bloq) -> "Subject":
    if isinstance(bloq, Key | Instance):
        raise TypeError(f"expected a bloq, not {type(bloq).__name__}: pass circuit_gen(key)")
    circuit = as_circuit(bloq)
    return Subject(circuit, *unwrap(circuit))


def examine_generator(bloq: Any, purpose: str) -> "Subject":
    """For work that needs a whole generator that can run. `purpose` names that work."""
    if not isinstance(bloq, Bloq):
        raise _not_whole(f"a {type(bloq).__name__}", purpose)
    subject = examine(bloq)
    subject.check_whole(purpose)
    subject.check_runnable()
    return subject


def forward_form(circuit: Any) -> Any:
    while isinstance(circuit, Inverse | Controlled):
        circuit = circuit.forward if isinstance(circuit, Inverse) else circuit.inner
    return circuit


def _not_whole(name: str, purpose: str) -> TypeError:
    return TypeError(f"{purpose} needs a whole generator, not {name}: use circuit_gen(key)")


@frozen
class Subject:
    """Nothing here compiles a generator, so that what is too large can be refused at once.

    Attributes:
        circuit: The bloq as the compiler sees it. These are the gates to count and run.
        core: What is left under its adjoints, controls and rewritings.
    """

    circuit: Circuit
    core: Any
    inverted: bool
    controls: int

    @property
    def forward(self) -> Circuit:
        """The circuit under its adjoints and controls. Unlike `core`, it has the gates that run."""
        return forward_form(self.circuit)

    @property
    def keyed(self) -> Keyed | None:
        return self.core if isinstance(self.core, Keyed) else None

    @property
    def is_generator(self) -> bool:
        """Whether it is a list of steps, neither inverted nor controlled."""
        return isinstance(self.core, Generator) and not self.inverted and not self.controls

    @property
    def generator(self) -> Generator:
        assert isinstance(self.core, Generator)
        return self.core

    @property
    def flag_bits(self) -> int:
        """The last qubits, which say whether an attempt failed; 0 if it is not plainly heralded."""
        is_attempt = isinstance(self.core, Heralded) and not self.inverted and not self.controls
        return self.core.inputs()["failed"] if is_attempt else 0

    @property
    def oracle(self) -> Oracle | None:
        oracle = getattr(self.core, "oracle", None)
        return oracle if isinstance(oracle, Oracle) else None

    @cached_property
    def contents(self) -> Contents:
        return contents(self.circuit)

    @property
    def has_black_box(self) -> bool:
        return any(isinstance(oracle.root, BlackBox) for oracle in self.contents.oracles)

    @property
    def has_stand_in(self) -> bool:
        return any(oracle.is_stand_in for oracle in self.contents.oracles)

    @property
    def prfs(self) -> list[Prf]:
        """Those of all the oracles in it."""
        kinds = {type(oracle.root) for oracle in self.contents.oracles}
        return [entry for entry in PRFS.values() if resolved(entry.oracle) in kinds]

    @cached_property
    def _entry_of_core(self) -> Construction | None:
        kind = type(self.core)
        return next((e for e in CONSTRUCTIONS.values() if resolved(e.generator) is kind), None)

    @property
    def construction(self) -> Construction | None:
        """Its entry, if it is a whole generator of the catalogue's."""
        return self._entry_of_core if self.is_generator else None

    @cached_property
    def prf(self) -> Prf | None:
        """None for a user's own table or bloq."""
        return next((e for e in PRFS.values() if resolved(e.oracle) is type(self.oracle)), None)

    @cached_property
    def fields(self) -> dict[str, Any] | None:
        """What a stage is an instance of, as reports give it; None for any other bloq."""
        if not (stage := self.keyed):
            return None
        name = self._entry_of_core.name if self._entry_of_core else stage.construction_name
        entry = CONSTRUCTIONS.get(name)
        own = "table" if isinstance(stage.oracle, Table) else "bloq"
        return {
            "n": stage.n,
            "m": stage.m,
            "lambda": stage.lam,
            "construction": name,
            "prf": self.prf.name if self.prf else own,
            "classical_input": stage.x is not None,
            "precompute": getattr(stage, "precompute", False),
            "form": entry.form(stage.as_printed) if entry else None,
            "max_qubits": getattr(self.forward, "max_qubits", None),
        }

    @cached_property
    def width(self) -> int:
        """The qubits of its registers, which must all pass through."""
        if isinstance(self.core, Generator):
            return self.controls + sum(self.core.inputs().values())
        if created := [port.name for port in self.circuit.ports if port.side is not Side.THRU]:
            raise ValueError(
                f"{self.circuit} creates or consumes its register {created[0]}: pass a bloq whose "
                "registers are all THRU, such as XorInto of an arithmetic function"
            )
        return sum(port.width for port in self.circuit.ports)

    @cached_property
    def port_qubits(self) -> list[int]:
        """The engine's order of register qubits, where qubit i is bit i of the big-endian index."""
        # Only for its error, which names a register that does not pass through.
        _ = self.width
        return dense.port_qubits(self.circuit.ports)

    @cached_property
    def reference(self) -> tuple[Instance, Stream]:
        """What the ideal engine needs. A PRF is evaluated with none of the circuit's code."""
        assert self.construction is not None
        stage, oracle = self.core, self.core.oracle
        prf = self.prf or next(entry for entry in PRFS.values() if entry.is_black_box)
        sizes = {"n": stage.n, "m": stage.m, "lam": stage.lam}
        instance = Instance(**sizes, construction=self.construction.name, prf=prf.name)
        if not prf.is_black_box:
            return instance, key_stream(Key(instance, oracle.key.reveal()))
        return instance, lambda v, length: oracle.streams([v], 8 * length)[0].to_bytes(length)

    def check_whole(self, purpose: str) -> None:
        if self.is_generator and self.generator.construction_name not in CONSTRUCTIONS:
            raise TypeError(
                f"{purpose} needs a definition to compare with, and {self.circuit} has none: "
                "use simulate, with the engine cirq or gates"
            )
        if self.construction is None:
            raise _not_whole(str(self.circuit), purpose)

    def check_numeric(self, remedy: str = "substitute numbers first") -> None:
        if self.circuit.symbolic:
            raise ValueError(f"{self.circuit} has symbolic sizes: {remedy}")

    def check_runnable(self) -> None:
        """Refuses a bloq that has no state: a symbolic one, or one with no real oracle."""
        self.check_numeric()
        if self.has_black_box:
            raise ValueError(
                "prf = oracle is a black box, which can be counted but not run: "
                f"use {one_of(runnable_prfs())}"
            )
        if self.has_stand_in:
            raise ValueError(f"{self.circuit} has only a stand-in key: build it from keygen(...)")

    def checked_input(self, x: Any) -> int:
        """`x` as an input of a generator, which may have one built in."""
        if not self.is_generator:
            raise ValueError(f"x needs a generator, not {self.circuit}: give initial_state instead")
        x = checked_input(x, self.generator.m)
        if self.generator.x not in (None, x):
            raise ValueError("x differs from the input that the circuit was built for: leave x out")
        return x
