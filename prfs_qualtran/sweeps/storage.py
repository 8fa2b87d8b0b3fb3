"""The file of a sweep. Each new row replaces it whole, so it is valid and in order at any time."""

from collections import defaultdict
from collections.abc import Iterator

from prfs_qualtran.support.files import PathLike, check_writable, expanded, whole_file
from prfs_qualtran.sweeps.formats import FORMATS, Record
from prfs_qualtran.sweeps.grid import COLUMNS, RESULTS, Point, Row, Settings
from prfs_qualtran.sweeps.reading import RowReader, is_a_result, is_cut_short, may_be_rounded

_LARGEST_FILE = 1 << 24


class RowFile:
    """The rows of one grid, made with one choice of settings.

    Attributes:
        rows: The rows that can be used again.
        points: Those of the grid, and those that the file has in the other form, in order.
    """

    def __init__(self, path: PathLike, points: list[Point], settings: Settings) -> None:
        self._path = expanded(path)
        check_writable(path)
        if self._path.suffix.lower() not in FORMATS:
            raise ValueError(f"cannot tell the format of {self._path}: end it in .csv or .json")
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"{self._path} is not a file that can be resumed: choose another name")
        self._content = self._read()
        self.rows: dict[Point, Row] = {}
        self._records: dict[Point, list[Record]] = defaultdict(list)
        # The user's own lines stay at the top, under the row that they follow, or at the end.
        self._top: list[str] = []
        self._under: dict[Point, list[str]] = defaultdict(list)
        self._end: list[str] = []
        try:
            if len(self._content) > _LARGEST_FILE:
                raise ValueError("it is too large to be a sweep's")
            self._document = FORMATS[self._path.suffix.lower()](self._content)
            self._take_records(RowReader(points, settings))
        except ValueError as error:
            raise ValueError(
                f"cannot resume {self._path}, which is left as it is: {error}; "
                "mend that, or choose another file"
            ) from None
        self.points = sorted({*points, *self._records}, key=Point.place)
        self._render_lines()
        if self._rendered() != self._content:
            # Another program has saved the file.
            self.rows = {point: row for point, row in self.rows.items() if not may_be_rounded(row)}
        self._document.add_columns(_columns_in_use(self.points, settings))
        self._render_lines()
        if not self._content:
            # A new file is started at once, to claim its name.
            self._write()

    def add(self, point: Point, row: Row) -> None:
        self.rows[point] = row
        self._lines[point] = self._lines_of(point)
        self._write()

    def _take_records(self, reader: RowReader) -> None:
        preceding = self._top
        for record in self._document.records:
            if is_cut_short(record):
                continue
            if not is_a_result(record):
                self._end.append(record.text)
                continue
            point, row = reader.read(record)
            preceding += self._end
            preceding, self._end = self._under[point], []
            if row and any(self.rows.setdefault(point, row)[name] != row[name] for name in RESULTS):
                first = self._records[point][0]
                raise ValueError(f"{record.place} contradicts {first.place}")
            self._records[point].append(record)

    def _render_lines(self) -> None:
        self._lines = {point: self._lines_of(point) for point in self.points}

    def _lines_of(self, point: Point) -> list[str]:
        records = self._records.get(point, [])
        if row := self.rows.get(point):
            lines = [self._document.line(row, record) for record in records or (None,)]
        else:
            lines = [record.text for record in records]
        return [*dict.fromkeys(lines), *self._under.get(point, [])]

    def _read(self) -> bytes:
        try:
            with self._path.open("rb") as file:
                return file.read(_LARGEST_FILE + 1)
        except FileNotFoundError:
            return b""

    def _rendered(self) -> bytes:
        rows = (line for lines in self._lines.values() for line in lines)
        return self._document.content([*self._top, *rows, *self._end])

    def _write(self) -> None:
        if self._read() != self._content:
            raise ValueError(
                f"{self._path} was changed while the sweep ran, so it is left as it is: "
                "give each sweep its own file, and run this one again"
            )
        self._content = self._rendered()
        with whole_file(self._path, binary=True) as file:
            file.write(self._content)


def _columns_in_use(points: list[Point], settings: Settings) -> Iterator[str]:
    """A file that lacks a column gains it only if a row has something to put there."""
    rows = (point.fields() | settings.derived(point.instance) for point in points)
    used = {name for row in rows for name, value in row.items() if value is not None}
    if "max_qubits" in used:
        used.add("least_qubits")
    if settings.schedule:
        used.add("toffoli_depth")
    return (name for name in COLUMNS if name in used)
