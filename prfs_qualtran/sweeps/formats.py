"""A sweep's file as CSV or JSON. Whatever a user has added to it is written back."""

import codecs
import csv
import io
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from prfs_qualtran.support.names import folded
from prfs_qualtran.support.numbers import shown
from prfs_qualtran.sweeps.grid import COLUMNS, DERIVED, REQUIRED, Row

_COLUMN_CALLED = {folded(name): name for name in COLUMNS} | {"λ": "lambda"}
_DELIMITERS = ",;\t|"
_LINES_TO_SEARCH = 100
_FRACTIONS = ("trace_distance_bound", "advantage", *DERIVED)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class Record(NamedTuple):
    """A row as it was read. It may be the user's own, such as one of totals."""

    place: str
    # Our columns, as text.
    cells: dict[str, str]
    source: Any
    text: str
    is_finished: bool = True
    misfit: str = ""


class Csv:
    def __init__(self, content: bytes) -> None:
        text, self._mark, self._encoding = _decoded(content)
        lines = list(io.StringIO(text if text.strip() else ",".join(COLUMNS) + "\n", newline=""))
        start, self._delimiter = _find_header(lines)
        self._title = "".join(lines[:start])
        self._newline = lines[start][len(lines[start].rstrip("\r\n")) :] or "\n"
        if self._delimiter == "," and text.isascii():
            # Nothing here depends on the encoding, so the file goes back to the plainest.
            self._mark, self._encoding, self._newline = b"", "utf-8", "\n"
        (_, header, _), *rows = self._split(lines, start)
        self._columns = _positions(header)
        self.records = [self._record(*row, len(header)) for row in rows]
        while self.records and not "".join(self.records[-1].source).strip():
            self.records.pop()
        self._header = _padded(header, max((len(each.source) for each in self.records), default=0))
        self._has_decimal_comma = any(
            "," in record.cells.get(name, "") for record in self.records for name in _FRACTIONS
        )

    def add_columns(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._columns:
                self._columns[name] = len(self._header)
                self._header.append(name)

    def line(self, row: Row, record: Record | None) -> str:
        cells = _padded(record.source if record else [], len(self._header))
        for name, index in self._columns.items():
            cells[index] = cell_text(row[name])
            if self._has_decimal_comma and name in _FRACTIONS:
                cells[index] = cells[index].replace(".", ",")
        return self._joined(cells)

    def content(self, lines: Iterable[str]) -> bytes:
        text = self._title + self._newline.join([self._joined(self._header), *lines, ""])
        return self._mark + text.encode(self._encoding, "surrogateescape")

    def _joined(self, cells: list[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter=self._delimiter).writerow(cells)
        return line.getvalue().removesuffix("\r\n")

    def _split(self, lines: list[str], start: int) -> Iterable[tuple[int, list[str], str]]:
        """The line number, cells and text of each row, which may span lines."""
        reader = csv.reader(
            lines[start:], delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        done = start
        try:
            for cells in reader:
                yield done + 1, cells, "".join(lines[done : start + reader.line_num])
                done = start + reader.line_num
        except csv.Error as error:
            raise ValueError(f"line {done + 1} is not valid CSV ({error})") from None

    def _record(self, number: int, cells: list[str], text: str, width: int) -> Record:
        own = {name: cells[i].strip() for name, i in self._columns.items() if i < len(cells)}
        misfit = f"has {len(cells)} cells, and the heading {width}" * (len(cells) != width)
        is_finished = text.endswith(("\n", "\r"))
        return Record(f"line {number}", own, cells, text.rstrip("\r\n"), is_finished, misfit)


class Json:
    def __init__(self, content: bytes) -> None:
        text = _decoded(content)[0]
        try:
            self._whole = json.loads(text) if text.strip() else {"rows": []}
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise ValueError(f"it is not valid JSON ({error.msg}: {place})") from None
        except RecursionError:
            self._whole = None
        rows = self._whole.get("rows") if isinstance(self._whole, dict) else None
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise ValueError("""it does not hold a sweep's rows, as {"rows": [{...}, ...]}""")
        self._added: set[str] = set()
        self.records = [
            Record(
                f"row {number}",
                {name: cell_text(row[name]).strip() for name in COLUMNS if name in row},
                row,
                json.dumps(row),
            )
            for number, row in enumerate(rows, 1)
        ]

    def add_columns(self, names: Iterable[str]) -> None:
        self._added.update(names)

    def line(self, row: Row, record: Record | None) -> str:
        if record is None:
            return json.dumps(row)
        shown_here = (name for name in row if name in record.source or name in self._added)
        return json.dumps(record.source | {name: row[name] for name in shown_here})

    def content(self, lines: Iterable[str]) -> bytes:
        rows = "[" + ",".join(f"\n  {line}" for line in lines) + "\n]"
        fields = (
            f"{json.dumps(name)}: {rows if name == 'rows' else json.dumps(value)}"
            for name, value in self._whole.items()
        )
        return ("{" + ", ".join(fields) + "}\n").encode()


FORMATS: dict[str, type[Csv | Json]] = {".csv": Csv, ".json": Json}


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _decoded(content: bytes) -> tuple[str, bytes, str]:
    """The text, its byte-order mark and its encoding."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet's workbook, which has to be saved as CSV")
    mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or json.detect_encoding(content)
    try:
        # Our own cells are ASCII, so a user's in some code page pass through as they are.
        return content[len(mark) :].decode(encoding, "surrogateescape"), mark, encoding
    except UnicodeDecodeError as error:
        raise ValueError(f"its {encoding.upper()} text is damaged at byte {error.start}") from None


def _find_header(lines: list[str]) -> tuple[int, str]:
    """The index of the first line that names the most of our columns, and its delimiter."""

    def named(candidate: tuple[int, str]) -> int:
        index, delimiter = candidate
        cells = lines[index].replace('"', "").split(delimiter)
        return len({_COLUMN_CALLED.get(folded(cell)) for cell in cells} & set(REQUIRED))

    candidates = [(i, each) for i in range(len(lines))[:_LINES_TO_SEARCH] for each in _DELIMITERS]
    if named(best := max(candidates, key=named)) < len(REQUIRED) // 3:
        raise ValueError(
            "its first lines do not name a sweep's columns, between commas, semicolons or tabs"
        )
    return best


def _positions(header: list[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for index, cell in enumerate(header):
        name = _COLUMN_CALLED.get(folded(cell))
        if name and positions.setdefault(name, index) != index:
            raise ValueError(f"two of its columns are called {shown(name)}")
    if missing := [name for name in REQUIRED if name not in positions]:
        raise ValueError(f"it lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}")
    return positions


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
