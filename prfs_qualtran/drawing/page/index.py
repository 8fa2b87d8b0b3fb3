"""Every bloq of a page, numbered, with its figures and its callees."""

from collections.abc import Callable, Hashable
from itertools import chain
from typing import Any

from bloqs.compiler.circuit import unwrap
from bloqs.stages.steps import Source
from prfs_qualtran.drawing.families import Entry, Family
from prfs_qualtran.drawing.page.descriptions import description_of, tagged
from prfs_qualtran.drawing.painter import Painter


class Numbering:
    """Lists each value once, as `describe` gives it, so that the page can name it by number."""

    def __init__(self, describe: Callable[..., Any]) -> None:
        self._describe = describe
        self._numbers: dict[Hashable, int] = {}
        self.values: list[Any] = []

    def __call__(self, *value: Any) -> int:
        if value not in self._numbers:
            self._numbers[value] = len(self.values)
            self.values.append(self._describe(*value))
        return self._numbers[value]


def numbered(top: Entry) -> dict[Entry, int]:
    """The top is number 0, and each bloq comes after all its callers. An inverse is a bloq too."""
    finished: dict[Entry, None] = {}

    def visit(entry: Entry) -> None:
        for callee in entry.callees:
            if callee not in finished:
                visit(callee)
        finished[entry] = None

    visit(top)
    return {entry: number for number, entry in enumerate(reversed(finished))}


def index_of(painter: Painter, numbers: dict[Entry, int], labels: Numbering) -> dict[str, Any]:
    kinds, bloqs = Numbering(_kind), []
    families: dict[int, Family] = {}
    for entry in numbers:
        circuit, inner = entry.circuit, unwrap(entry.circuit)[0]
        families.setdefault(entry.family, Family())[entry] = 1
        traits = {
            **{"family": entry.family, "stage": circuit.stage, "names": inner.part_names},
            **{"open": entry.is_open, "cell": entry.is_cell, "steps": inner.applies_steps},
            "modelled": entry.rotations > 0,
        }
        row = (
            labels(painter.lettered(entry.label), True),
            kinds(tuple(description_of(circuit)), *traits.items()),
            inner.t if isinstance(inner, Source) else None,
            # As text, since JavaScript's numbers are not exact above 2^53.
            f"{entry.t_count} {entry.toffoli} {entry.qubits}",
            [(port.name, port.width, port.side.name, port.role.name) for port in circuit.ports],
            list(chain(*((numbers[callee], times) for callee, times in entry.callees.items()))),
        )
        bloqs.append(row)
    titles = {key: painter.lettered(f.name[0]).rstrip("†") for key, f in families.items()}
    return {
        "bloqs": bloqs,
        "kinds": kinds.values,
        "families": {key: [labels(t, True), labels(t + "†", True)] for key, t in titles.items()},
    }


def _kind(description: tuple[str, ...], *traits: tuple[str, Any]) -> dict[str, Any]:
    return dict(traits, description=[list(tagged(paragraph)) for paragraph in description])
