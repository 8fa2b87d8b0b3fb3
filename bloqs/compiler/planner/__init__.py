"""Decides when work is undone, and so trades qubits for Toffolis. See docs/tradeoffs.md.

A circuit that plans itself gets the qubits that it takes as written. A budget gives it others.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import field, frozen
from qualtran import Bloq, Signature

from bloqs.compiler.circuit import Circuit, inverse_record_of
from bloqs.compiler.foreign import as_circuit
from bloqs.compiler.planner.choices import Choice, best
from bloqs.compiler.planner.edited import Edits, edited_record
from bloqs.compiler.planner.holding import value_form
from bloqs.compiler.planner.rewriting import Rewriting, junk_of
from bloqs.compiler.planner.search import Erasure, calls_of, form_within, ways_of
from bloqs.compiler.scratch import searching, written
from bloqs.compiler.sizes import checked_int
from bloqs.compiler.summaries import noted
from bloqs.engine.collector import uncollected
from bloqs.engine.counting import summarize
from bloqs.engine.record import Callee, CircuitError, Columns, Port, Record, Summary

__all__ = ["TooFewQubits", "planned_record", "usual_edits", "value_form", "within_qubits"]


def planned_record(circuit: Circuit) -> Record:
    """Its record with the fewest Toffolis found, on no more qubits than it takes as written."""
    with searching():
        edits = usual_edits(circuit)
        return edited_record(circuit, edits) if edits else written(circuit)


def usual_edits(circuit: Circuit) -> Edits:
    with searching():
        return noted(circuit, _usual_edits)  # type: ignore[no-any-return]


def _usual_edits(circuit: Circuit) -> Edits:
    record = written(circuit)
    before = summarize(record.ports, record.nodes)
    if not before.gains:
        return ()
    if not (edits := calls_of(circuit, False).within(before.peak, Erasure.INSIDE).edits):
        return ()
    record = edited_record(circuit, edits)
    after = summarize(record.ports, record.nodes)
    # The search takes an adjoint's adjoint to be the circuit itself, which its author may not.
    is_better = after.qubits <= before.qubits and after.tally.toffoli < before.tally.toffoli
    return edits if is_better else ()


class TooFewQubits(ValueError):
    """No circuit was found within the budget. `least` is the smallest budget that has one."""

    def __init__(self, label: str, max_qubits: int, least: int) -> None:
        super().__init__(label, max_qubits, least)
        self.least = least

    def __str__(self) -> str:
        label, max_qubits, least = self.args
        return f"max_qubits = {max_qubits} is too few for {label}: the least that works is {least}"


class Standing(Rewriting):
    """Stands for `chosen`, whose gates and inverse it has."""

    chosen: Circuit

    @property
    def self_inverse(self) -> bool:  # type: ignore[override]
        return self.chosen.self_inverse

    @property
    def opaque(self) -> bool:  # type: ignore[override]
        return self.chosen.opaque

    @property
    def builds_inverse(self) -> bool:  # type: ignore[override]
        return self.chosen.has_own_inverse

    @property
    def ports(self) -> Sequence[Port]:
        return self.chosen.ports

    def written_record(self) -> Record:
        return self.chosen.written_record()

    def record(self) -> Record:
        return self.chosen.record()

    def inverse_record(self) -> Record:
        return inverse_record_of(self.chosen)

    def fresh_summary(self) -> Summary:
        return self.chosen.summary

    def calls(self) -> Mapping[Callee, int]:
        return self.chosen.calls()

    def act(self, **columns: Sequence[int]) -> Columns:
        return self.chosen.act(**columns)

    def under_control(self) -> Circuit | None:
        return self.chosen.under_control()


@frozen(cache_hash=True)
class Budgeted(Standing):
    """`original` within `max_qubits` qubits."""

    original: Circuit
    max_qubits: int
    chosen: Circuit = field(repr=False)

    @property
    def signature(self) -> Signature:
        if junk_of(self.chosen) == junk_of(self.original):
            return self.original.signature
        typed = [register for register in self.original.signature if register.name != "junk"]
        return Signature([*typed, *(reg for reg in self.chosen.signature if reg.name == "junk")])


def within_qubits(bloq: Bloq, max_qubits: int) -> Circuit:
    """The circuit with the fewest Toffolis found that does the same on at most `max_qubits` qubits.

    The registers are the same, except that `junk` may differ. More qubits never cost more
    Toffolis.

    Args:
        bloq: Any bloq. One that is no `Circuit` is read through its decomposition.
        max_qubits: The budget, which counts all qubits at the peak.

    Raises:
        ValueError: The budget is too small. Its attribute `least` is the smallest that works.
    """
    max_qubits, circuit = checked_int("max_qubits", max_qubits, 1), as_circuit(bloq)
    circuit = circuit.original if isinstance(circuit, Budgeted) else circuit
    if circuit.symbolic:
        raise ValueError(f"{circuit} has symbolic sizes, so no budget applies: substitute numbers")
    with searching():
        return uncollected(lambda: _search(circuit, max_qubits))


def _search(circuit: Any, max_qubits: int) -> Budgeted:
    usual = circuit.summary
    room, forward = max_qubits - usual.entering, circuit.undoes or circuit
    choices = [Choice.of(circuit, undone=False)]
    is_written = usual.calls and not forward.builds_inverse
    if forward.has_forms or (is_written and not (circuit.undoes and circuit.has_own_inverse)):
        choices.append(form_within(circuit, room, Erasure.INSIDE, False))
    if is_written and usual.peak > room and junk_of(circuit):
        choices += (way.within(room) for way in ways_of(circuit, Erasure.INSIDE, False))
    choice = best(choices, room, False)
    if choice.peak > room:
        raise TooFewQubits(str(circuit), max_qubits, usual.entering + choice.peak)
    chosen = choice.edits[0][1] if choice.edits else circuit
    # Counted here, while the records are at hand.
    if chosen.summary.qubits > max_qubits:
        raise CircuitError(f"the plan for {circuit} does not keep to {max_qubits} qubits")
    return Budgeted(circuit, max_qubits, chosen)
