"""Brings any Qualtran bloq under the compiler: by its decomposition, or as one opaque call."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import qualtran
from attrs import evolve, frozen
from qualtran import Bloq, CompositeBloq, DecomposeNotImplementedError, DecomposeTypeError, Side
from qualtran.bloqs.mcmt import ControlledViaAnd
from qualtran.bloqs.mcmt.classically_controlled import ClassicallyControlled
from qualtran.resource_counting import (
    QECGatesCost,
    QubitCount,
    get_bloq_callee_counts,
    get_cost_value,
)

from bloqs.compiler.circuit import Circuit, LibraryCircuit, with_control
from bloqs.compiler.reader import NoCircuitError, is_elementary, read
from bloqs.compiler.registers import elements, port_values, register_values
from bloqs.engine.gates import ERASE
from bloqs.engine.record import Action, Columns, Port, Record, Summary, Tally

__all__ = ["Imported", "NoCircuitError", "Opaque", "as_circuit"]

_NO_DECOMPOSITION = (DecomposeNotImplementedError, DecomposeTypeError)


def as_circuit(bloq: Bloq) -> Circuit:
    """Reads a bloq through its decomposition, unless only its classical action can be run."""
    if isinstance(bloq, Circuit):
        return bloq
    if not isinstance(bloq, Bloq):
        raise TypeError(f"expected a Qualtran bloq, not {type(bloq).__name__}")
    for register in bloq.signature:
        if register.is_symbolic():
            raise ValueError(
                f"register {register.name} of {bloq} has a symbolic size: substitute numbers first"
            )
    return _circuit_of(bloq)


@lru_cache(maxsize=4096)
def _circuit_of(bloq: Bloq) -> Circuit:
    if type(bloq) is qualtran.Adjoint:
        return as_circuit(bloq.subbloq).adjoint()
    if isinstance(bloq, qualtran.Controlled | ControlledViaAnd) and _wraps_ours(bloq):
        # Qualtran's own wrappers put every gate under control, the pairs that cancel too.
        return with_control(as_circuit(bloq.subbloq), bloq.ctrl_spec)
    if is_elementary(bloq):
        return Imported(bloq)
    if _decomposition(bloq) is None:
        return Opaque(bloq)
    try:
        runs = _can_run(Imported(bloq))
    except NoCircuitError:
        return Opaque(bloq)
    return Imported(bloq) if runs or not _has_action(bloq) else Opaque(bloq)


def _wraps_ours(bloq: Bloq) -> bool:
    while isinstance(bloq, qualtran.Controlled | ControlledViaAnd | qualtran.Adjoint):
        bloq = bloq.subbloq
    return isinstance(bloq, Circuit) or is_elementary(bloq)


class _Foreign(LibraryCircuit):
    """Has one port for each element of each register of a Qualtran bloq."""

    @property
    def symbolic(self) -> bool:
        return False

    def __str__(self) -> str:
        return str(self.as_bloq())


@frozen(cache_hash=True)
class Imported(_Foreign):
    """A bloq read through its decomposition."""

    bloq: Bloq

    def as_bloq(self) -> Bloq:
        return self.bloq

    @property
    def declares_adjoint(self) -> bool:
        if is_elementary(self.bloq) or isinstance(self.bloq, CompositeBloq):
            return False
        return type(self.bloq).adjoint is not Bloq.adjoint

    def adjoint(self) -> Circuit:
        if is_elementary(self.bloq):
            if not is_elementary(adjoint := self.bloq.adjoint()):
                raise ValueError(
                    f"{self} belongs to a measurement, and cannot be run backwards: take the "
                    "adjoint of a bloq before decomposing it"
                )
            return Imported(adjoint)
        return (self.declares_adjoint and _declared_adjoint(self)) or Circuit.adjoint(self)

    def derive_summary(self) -> Summary:
        summary = Circuit.derive_summary(self)
        # Nothing says that another library's measurements have their signs repaired.
        return summary._replace(action=Action.ANY) if ERASE in summary.calls else summary

    def written_record(self) -> Record:
        composite = _decomposition(self.bloq)
        assert composite is not None
        return read(self.bloq, composite, as_circuit)


@lru_cache(maxsize=4096)
def _declared_adjoint(forward: Imported) -> Circuit | None:
    """The adjoint that its bloq names, if that has the right registers and gates that run."""
    try:
        bloq = forward.bloq.adjoint()
    except (NotImplementedError, ValueError):
        return None
    if type(bloq) is qualtran.Adjoint:
        return None
    undo = as_circuit(bloq)
    fits = {port[:3] for port in undo.ports} == {port.flipped()[:3] for port in forward.ports}
    runs = undo.summary.tally.opaque_calls <= forward.summary.tally.opaque_calls
    return undo if fits and runs else None


@frozen(cache_hash=True)
class Opaque(_Foreign):
    """A bloq with no usable gates. It costs what it declares and runs by its classical action."""

    bloq: Bloq
    inverted: bool = False
    opaque = True
    declares_adjoint = False

    def as_bloq(self) -> Bloq:
        return self.bloq.adjoint() if self.inverted else self.bloq

    def adjoint(self) -> Circuit:
        return evolve(self, inverted=not self.inverted)

    def under_control(self) -> Circuit:
        return Opaque(qualtran.Controlled(self.bloq, qualtran.CtrlSpec()), self.inverted)

    def written_record(self) -> Record:
        raise NoCircuitError(f"{self} has no decomposition into gates")

    def decompose_bloq(self) -> CompositeBloq:
        raise DecomposeTypeError(f"{self} has no decomposition into gates")

    def build_call_graph(self, ssa: Any) -> dict[Bloq, Any]:
        return {self.as_bloq(): 1}

    def derive_summary(self) -> Summary:
        ports: tuple[Port, ...] = tuple(
            port.flipped() if self.inverted else port for *_, port in elements(self.bloq.signature)
        )
        qubits = max(int(get_cost_value(self.bloq, QubitCount())), sum(p.width for p in ports))
        return Summary.of_leaf(ports, _declared(self.as_bloq()), None, qubits, Action.ANY)

    def act(self, **columns: Sequence[int]) -> Columns:
        rows = list(zip(*columns.values(), strict=True)) if columns else [()]
        results = {row: self._act_once(dict(zip(columns, row, strict=True))) for row in set(rows)}
        leaving = [port.name for port in self.summary.ports if port.side & Side.RIGHT]
        return {name: [results[row][name] for row in rows] for name in leaving}

    def _act_once(self, values: dict[str, int]) -> dict[str, int]:
        if (result := _evaluate(self.as_bloq(), values)) is not None:
            return result
        if self.inverted and all(port.side is Side.THRU for port in self.summary.ports):
            # Qualtran derives no action for an adjoint, but an oracle is its own inverse.
            result = _evaluate(self.bloq, values)
            if result is not None and _evaluate(self.bloq, result) == values:
                return result
        raise NoCircuitError(
            f"{self} has neither a decomposition nor a classical action, so it can be counted "
            "but not simulated"
        )


def _evaluate(bloq: Bloq, values: Mapping[str, int]) -> dict[str, int] | None:
    """The classical action on the ports' unsigned values, if the bloq has one."""
    given = register_values(bloq, values, Side.LEFT)
    try:
        returned: Any = bloq.on_classical_vals(**given)
    except NotImplementedError:
        return None
    if returned is NotImplemented:
        return None
    if bloq.basis_state_phase(**given) not in (None, 1):
        raise NoCircuitError(f"{bloq} changes a phase or measures: give it a decomposition")
    if missing := [reg.name for reg in bloq.signature.rights() if reg.name not in returned]:
        raise ValueError(f"on_classical_vals of {bloq} must return {missing[0]}")
    return port_values(bloq, returned, Side.RIGHT)


def _has_action(bloq: Bloq) -> bool:
    # A composite's action is only that of its parts.
    if isinstance(bloq, CompositeBloq):
        return False
    if isinstance(bloq, qualtran.Controlled):
        return _has_action(bloq.subbloq)
    return type(bloq).on_classical_vals is not Bloq.on_classical_vals


def _can_run(callee: Any) -> bool:
    if isinstance(callee, Opaque):
        return _has_action(callee.as_bloq())
    if not callee.summary.tally.opaque_calls:
        return True
    return bool(callee.calls()) and all(map(_can_run, callee.calls()))


@lru_cache(maxsize=256)
def _decomposition(bloq: Bloq) -> CompositeBloq | None:
    if isinstance(bloq, CompositeBloq):
        return bloq
    if is_elementary(bloq):
        return bloq.as_composite_bloq()
    try:
        return bloq.decompose_bloq()
    except _NO_DECOMPOSITION:
        return None


def _declared(bloq: Bloq) -> Tally:
    if isinstance(bloq, ClassicallyControlled):
        # Qualtran has no cost for it. It needs at most the gates that it controls.
        return _declared(bloq.subbloq)
    try:
        cost = get_cost_value(bloq, QECGatesCost())
    except _NO_DECOMPOSITION:
        if isinstance(bloq, qualtran.Controlled) and is_elementary(bloq.subbloq):
            # Qualtran has no cost for a controlled And.
            return as_circuit(bloq).summary.tally
        # Some part declares no cost, which is no reason to drop that of the others.
        parts = [(_declared(callee), int(n)) for callee, n in get_bloq_callee_counts(bloq)]
        return Tally.total(parts)._replace(opaque_calls=1)
    counts = (cost.and_bloq, cost.toffoli, cost.cswap, cost.t, cost.rotation, cost.clifford)
    try:
        tally = Tally(*map(int, (*counts, cost.measurement)))
    except TypeError:
        raise ValueError(f"{bloq} declares the symbolic cost {cost}: use numbers") from None
    return tally._replace(opaque_calls=1, toffoli_depth=tally.toffoli)
