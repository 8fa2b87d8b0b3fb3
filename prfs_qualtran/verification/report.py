"""What a verification found, and how that prints."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
from attrs import field, frozen

from bloqs.stages.base import Generator
from prfs_qualtran.ideal.precision import context
from prfs_qualtran.subjects import Subject
from prfs_qualtran.support.text import heading, table

_MOST_FAULTS = 10


def _first_few(faults: Iterable[str]) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(faults))
    hidden = len(distinct) - _MOST_FAULTS
    return (*distinct[:_MOST_FAULTS], f"and {hidden:,} more") if hidden > 0 else distinct


@frozen(kw_only=True)
class Verification:
    """What `verify` returns. It prints as a report, and is true if there is no fault.

    Attributes:
        title: The circuit and its instance.
        method: `whole`, or `components` where the circuit is too long or its state too large.
        faults: One line for each of the first ten faults.
        paths: Paths that ran through the whole circuit.
        exhaustive: Whether these are all the paths there are.
        gates: Elementary gates that ran, counted once however many paths or inputs they ran on.
        components: For each kind that ran: its `name`, how many `distinct` ones there are, the
            `inputs` that each ran on, and their `gates` with those of the inverses.
        covered: What was checked, in words.
        notes: What was not checked, and differences that the definition allows.
    """

    title: str
    method: str
    faults: tuple[str, ...] = field(converter=_first_few)
    paths: int = 0
    exhaustive: bool = False
    gates: int
    components: tuple[Mapping[str, Any], ...] = ()
    covered: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether no fault was found."""
        return not self.faults

    def as_dict(self) -> dict[str, Any]:
        """The fields as `prfs verify --json` gives them."""
        fields = attrs.asdict(self).items()
        return {"ok": self.ok} | {k: list(v) if isinstance(v, tuple) else v for k, v in fields}

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        rows = [tuple(component.values()) for component in self.components]
        sections = [
            self.title,
            "\n".join(self.covered),
            table([("Component", "Distinct", "Inputs", "Gates run"), *rows]) if rows else "",
            "\n".join(self.notes),
            "\n".join(f"FAULT: {fault}" for fault in self.faults) or "No fault found.",
        ]
        return "\n\n".join(filter(None, sections))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def title_of(subject: Subject) -> str:
    return heading(str(subject.circuit), subject.fields)


def clean_and_counted(generator: Generator) -> Iterator[str]:
    unchanged = ", and that x comes back unchanged" * bool(generator.x_bits)
    yield f"Checked that every work qubit returns to zero{unchanged}."
    yield "Compared the gates of each class, and the qubits, with the estimate."


def power(value: Any) -> str:
    """As a power of two, which can be far below the range of a float."""
    return f"2^{float(context(53).log(value) / context(53).ln2):.1f}" if value else "0"
