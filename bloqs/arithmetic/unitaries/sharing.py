"""One phase gradient for all the compiled phases, rotations and states in a bloq."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from attrs import frozen
from qualtran import Bloq, Side, Signature

from bloqs.arithmetic.amplitudes.gradient import PhaseGradient
from bloqs.arithmetic.unitaries.compiled import CompiledUnitary, Form, modelled_t_gates
from bloqs.compiler import Builder, Circuit, Wires, as_circuit
from bloqs.compiler.census import census
from bloqs.compiler.circuit import Controlled, unwrap, with_control
from bloqs.compiler.planner.rewriting import Names, Rewriting, unused_name
from bloqs.engine.record import Node, Op, Pair, Port, Record, Role, inverted


def _borrowing_form(unitary: CompiledUnitary) -> Form:
    return min(unitary.forms, key=lambda form: modelled_t_gates(form.body))


@lru_cache(maxsize=1024)
def _borrowers(callee: Any) -> tuple[Form, ...]:
    """The forms in it that would use a gradient that is there already."""
    found = census(
        callee,
        lambda part: isinstance(unwrap(part)[0], CompiledUnitary),
        lambda part: part.summary.tally.rotations > 0,
    )
    forms = (_borrowing_form(unwrap(part)[0]) for part in found)
    return tuple(form for form in forms if form.gradient.bits)


class _OnOtherForms(Rewriting):
    @property
    def rewrites(self) -> None:  # type: ignore[override]
        # Its parts may round otherwise, so the original cannot stand for it in a simulation.
        return None


@frozen(cache_hash=True)
class _Borrowing(_OnOtherForms):
    """`original` with a last register for a gradient of `bits` bits, which it passes on."""

    original: Circuit
    bits: int

    def rewritten(self) -> Record:
        original = self.original
        port = Port(unused_name("gradient", original.ports), self.bits, Side.THRU, Role.CHANGED)
        if isinstance(original, CompiledUnitary):

            def define(c: Builder, /, **registers: Wires) -> None:
                original.apply(c, _borrowing_form(original), registers, registers[port.name])

            return original.record_from(define, [*original.ports, port])
        record = original.written_record()
        gradient = (names := Names(record.wire_count)).take(self.bits)
        nodes = _passing(record.nodes, gradient)
        return Record((*record.ports, port), (*record.port_wires, gradient), nodes, names.count)


def _borrowing(callee: Any, bits: int) -> Circuit:
    if callee.undoes:
        return _borrowing(callee.undoes, bits).adjoint()
    if isinstance(callee, Controlled):
        return with_control(_borrowing(callee.inner, bits), callee.spec)  # type: ignore[no-any-return]
    if callee.rewrites and isinstance(unwrap(callee)[0], CompiledUnitary):
        return _borrowing(callee.rewrites, bits)
    return _Borrowing(callee, bits)


def _passing(nodes: Sequence[Node], gradient: Wires) -> list[Node]:
    passed: list[Node] = []
    for node in nodes:
        if isinstance(node, Pair):
            compute, body, undo = (_passing(part, gradient) for part in node[:3])
            passed.append(Pair(compute, body, undo, node.mirrored))
        elif node.times == 1 and _can_borrow(node.callee):
            passed.append(Op(_borrowing(node.callee, len(gradient)), (*node.arguments, gradient)))
        else:
            passed.append(node)
    return passed


def _can_borrow(callee: Any) -> bool:
    return isinstance(callee, Circuit) and bool(_borrowers(callee))


@frozen(cache_hash=True)
class _Shared(_OnOtherForms):
    original: Circuit
    gradient: PhaseGradient
    plans_itself = True

    @property
    def signature(self) -> Signature:
        return self.original.signature

    def rewritten(self) -> Record:
        names, ports = Names(0), self.original.ports
        wires = tuple(names.take(port.width) for port in ports)
        gradient = names.take(self.gradient.bits)
        opening: list[Node] = [Op(self.gradient, (gradient,))]
        call = Op(_borrowing(self.original, len(gradient)), (*wires, gradient))
        return Record(tuple(ports), wires, [Pair(opening, [call], inverted(opening))], names.count)


def share_gradient(bloq: Bloq) -> Circuit:
    """The same operation, with one phase gradient for its compiled phases, rotations and states.

    The gradient's rotations are then paid for once. The result is within the sum, over the calls
    of those parts, of the errors that they were asked for. If sharing would save no T gate, the
    circuit stays as it is.

    Args:
        bloq: Any bloq. One that is no `Circuit` is read through its decomposition.

    Registers:
        Those of `bloq`.
    """
    circuit = as_circuit(bloq)
    if not (forms := _borrowers(circuit)):
        return circuit
    widest = max((form.gradient for form in forms), key=lambda gradient: gradient.bits)
    shared = _Shared(circuit, widest)
    return min(circuit, shared, key=modelled_t_gates)
