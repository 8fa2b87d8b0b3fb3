"""What the cells of a stored row mean, after a spreadsheet or a person has had them."""

import re
from collections import defaultdict
from collections.abc import Hashable
from decimal import Decimal

import attrs

from prfs_qualtran.bounds import evaluated
from prfs_qualtran.catalogue import CONSTRUCTIONS, PRFS
from prfs_qualtran.instance import Instance
from prfs_qualtran.support.names import checked_name, folded
from prfs_qualtran.support.numbers import shown
from prfs_qualtran.sweeps.formats import Record
from prfs_qualtran.sweeps.grid import COUNTS, REQUIRED, RESULTS, SIZES, Point, Row, Settings

_PLAIN = re.compile(r"([0-9]{1,200})(?:[.,]00?)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'’\s])[0-9]{3}(?:\1[0-9]{3}){0,60}(?:(?!\1)[.,]00?)?")
_REAL = re.compile(r"[0-9]{1,200}(?:[.,][0-9]{0,200})?(?:[eE][+-]?[0-9]{1,3})?")
# A spreadsheet keeps 15 digits of a number, and from 12 digits on it shows and saves only 6.
_KEPT_DIGITS, _SHORTENED_FROM, _SHOWN_DIGITS = 15, 12, 6
# A spreadsheet writes these in its user's language.
_TRUTH_WORDS = {
    True: "true 1 yes wahr vrai verdadero verdadeiro vero waar sant prawda истина",
    False: "false 0 no falsch faux falso onwaar falskt fałsz ложь",
}
_BEFORE_THE_LEAN_FORM = re.compile(r"0\.[01]\b.*")


def is_a_result(record: Record) -> bool:
    """Two signs of three are enough, so that a slip in a row is reported and not passed over."""
    cells = defaultdict(str, record.cells)
    signs = (
        folded(cells["construction"]) in map(folded, CONSTRUCTIONS),
        folded(cells["prf"]) in map(folded, PRFS),
        all(_exact(cells[name]) is not None for name in SIZES),
    )
    return sum(signs) >= 2


def is_cut_short(record: Record) -> bool:
    """Whether a last line is only the start of a row, as in a copy that was interrupted."""
    if record.is_finished or not record.source:
        return False
    start = record.source[0]
    begins_a_row = start and any(name.startswith(start) for name in CONSTRUCTIONS)
    return bool(begins_a_row and record.misfit and len(record.cells) == len(record.source))


def may_be_rounded(row: Row) -> bool:
    """Whether a long count ends in the zeros that a spreadsheet leaves."""
    return any(
        len(digits) >= _SHORTENED_FROM
        and {"0"} in (set(digits[_SHOWN_DIGITS:]), set(digits[_KEPT_DIGITS:]))
        for digits in (str(row[name]) for name in RESULTS)
    )


class RowReader:
    """Finds the point of a grid that a record stands for, in either form, and its row."""

    def __init__(self, points: list[Point], settings: Settings) -> None:
        self._settings = settings
        self._points: dict[Hashable, list[Point]] = defaultdict(list)
        for point in points:
            place = _place(point.instance, point.max_qubits, bool(point.advantage))
            self._points[place].append(point)

    def read(self, record: Record) -> tuple[Point, Row | None]:
        """The row is None if it has to be computed again."""
        cells = defaultdict(str, record.cells)
        try:
            if missing := [name for name in REQUIRED if name not in record.cells]:
                raise ValueError(f"it lacks {', '.join(missing)}")
            self._check_settings(cells)
            point, results = self._point(cells), _results(cells)
        except ValueError as error:
            misfit = f", which {record.misfit}" if record.misfit else ""
            raise ValueError(f"in {record.place}{misfit}, {error}") from None
        # The end of an unfinished line may be missing.
        is_ours = self._settings.version.startswith(cells["version"])
        if results is None or (is_ours and not record.is_finished):
            return point, None
        # A row of another release is kept, and goes on saying which one made it.
        row = self._settings.row(point, results) | {"version": cells["version"]}
        return point, row | self._stored_bound(point.instance, cells["trace_distance_bound"])

    def _stored_bound(self, instance: Instance, cell: str) -> Row:
        """The bound that a row came with, if it is one that holds. A baseline's may be empty."""
        entry, sizes = CONSTRUCTIONS[instance.construction], (instance.n, instance.lam)
        if not cell and not entry.scalable:
            return {"trace_distance_bound": None}
        bounds = filter(None, [entry.bound, entry.sharp_bound])
        values = (evaluated(bound, *sizes, self._settings.queries) for bound in bounds)
        if not (stored := [value for value in values if _stands_for(cell, value)]):
            return {}
        nearest = min(stored, key=lambda value: abs(Decimal(value) - (_real(cell) or 0)))
        return {"trace_distance_bound": nearest}

    def _check_settings(self, cells: dict[str, str]) -> None:
        queries, precompute = self._settings.queries, self._settings.precompute
        if not _stands_for(cells["queries"], queries):
            raise _another_setting(cells, "queries", shown(queries))
        if cells["precompute"].lower() not in _TRUTH_WORDS[precompute].split():
            raise _another_setting(cells, "precompute", str(precompute).lower())

    def _point(self, cells: dict[str, str]) -> Point:
        n, m, lam = (_size(cells, name) for name in SIZES)
        names = {"construction": cells["construction"], "prf": cells["prf"]}
        instance = Instance(n=n, m=m, lam=lam, **names)
        budget = _size(cells, "max_qubits") if cells["max_qubits"] else None
        stored = cells["advantage"]
        matches = [
            point
            for point in self._points.get(_place(instance, budget, bool(stored)), [])
            if (_stands_for(stored, point.advantage) if point.advantage else not stored)
        ]
        if not matches:
            asked = [
                f"{name} = {cells[name]}" for name in ("advantage", "max_qubits") if cells[name]
            ]
            raise ValueError(
                f"{', '.join([str(instance), *asked])} is outside this grid, "
                "which has to include every row of the file"
            )
        value = float(_real(stored) or 0)
        nearest = min(matches, key=lambda point: abs((point.advantage or 0) - value))
        return attrs.evolve(nearest, instance=instance, as_printed=_is_as_printed(cells, instance))


def _place(instance: Instance, budget: int | None, has_advantage: bool) -> Hashable:
    """A row that was made for an advantage stays in its grid, whichever bound chose its λ."""
    return attrs.evolve(instance, lam=1) if has_advantage else instance, budget


def _another_setting(cells: dict[str, str], name: str, ours: str) -> ValueError:
    return ValueError(f"{name} = {shown(cells[name])}, and this sweep has {ours}")


def _is_as_printed(cells: dict[str, str], instance: Instance) -> bool:
    entry = CONSTRUCTIONS[instance.construction]
    if not entry.has_printed_form:
        return False
    forms = {str(entry.form(as_printed)): as_printed for as_printed in (False, True)}
    if not cells["form"] and _BEFORE_THE_LEAN_FORM.fullmatch(cells["version"]):
        return True
    if not cells["form"]:
        raise ValueError(f"the column form must say whether the counts are {' or '.join(forms)}")
    return forms[checked_name(cells["form"], "form", forms)]


def _size(cells: dict[str, str], name: str) -> int:
    if (number := _exact(cells[name])) is None:
        raise ValueError(f"{name} = {shown(cells[name])} is not a whole number in plain digits")
    return number


def _results(cells: dict[str, str]) -> dict[str, int | None] | None:
    """None if one that is needed is missing, or was rounded."""
    results = {name: _exact(cells[name]) for name in RESULTS}
    for name, number in results.items():
        # A spreadsheet fills too narrow a column with #.
        if number is None and not re.fullmatch(r"[0-9.,'’\s#]*(?:[eE][+-]?[0-9]+)?", cells[name]):
            raise ValueError(f"{name} = {shown(cells[name])} is not a number")
    if any(number is None and cells[name] for name, number in results.items()):
        return None
    counted = [results[name] is not None for name in COUNTS]
    is_over_budget = cells["max_qubits"] and results["least_qubits"] and not any(counted)
    return results if all(counted) or is_over_budget else None


def _exact(cell: str) -> int | None:
    """The whole number in a cell, unless it was rounded or could be read in two ways."""
    if plain := _PLAIN.fullmatch(cell):
        return int(plain[1])
    # 900.000 and 900,000 are nine hundred in some countries.
    if _GROUPED.fullmatch(cell) and not re.fullmatch("[0-9]+[.,]000", cell):
        return int(re.sub("[.,]00?$|[^0-9]", "", cell))
    return None


def _real(cell: str) -> Decimal | None:
    return Decimal(cell.replace(",", ".")) if _REAL.fullmatch(cell) else None


def _stands_for(cell: str, value: int | float) -> bool:
    """Whether a cell is `value`, or what is left of it after rounding."""
    if (whole := _exact(cell)) is not None:
        return whole == value or (whole >= 10**_KEPT_DIGITS and abs(whole / value - 1) < 1e-14)
    if not (number := _real(cell)):
        return False
    # Zeros at the end may have been dropped, so a short cell is taken to have three digits.
    digits = min(max(len(number.as_tuple().digits), 3), _KEPT_DIGITS - 1)
    return abs(number - Decimal(value)) <= Decimal(5).scaleb(number.adjusted() - digits)
