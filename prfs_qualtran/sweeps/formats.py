"""A sweep's rows as CSV and as JSON, and back."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any

from prfs_qualtran.sweeps.grid import COLUMNS, Row

# A row as it was read, with every value as text.
Cells = dict[str, str]


class Csv:
    @staticmethod
    def line(row: Row) -> str:
        # No cell can hold a comma or a quote.
        return ",".join(cell_text(row[name]) for name in COLUMNS)

    @staticmethod
    def document(lines: Iterable[str]) -> str:
        return "\n".join([",".join(COLUMNS), *lines, ""])

    @staticmethod
    def parse(text: str, version: str) -> list[Cells]:
        try:
            lines = [[cell.strip() for cell in line] for line in csv.reader(io.StringIO(text, ""))]
        except csv.Error:
            raise ValueError("it is not CSV") from None
        header, *rows = [line for line in lines if any(line)] or [[]]
        if tuple(header) != COLUMNS:
            raise ValueError("its first line is not a sweep's comma-separated columns")
        if rows and not text.endswith(("\n", "\r")) and _is_cut_short(rows[-1], version):
            rows.pop()
        for number, row in enumerate(rows, 1):
            if len(row) != len(COLUMNS):
                raise ValueError(f"row {number} has {len(row)} cells, not {len(COLUMNS)}")
        return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


class Json:
    @staticmethod
    def line(row: Row) -> str:
        return json.dumps(row)

    @staticmethod
    def document(lines: Iterable[str]) -> str:
        return '{"rows": [' + ",".join(f"\n  {line}" for line in lines) + "\n]}\n"

    @staticmethod
    def parse(text: str, version: str) -> list[Cells]:
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise ValueError("it is not valid JSON") from None
        rows = content.get("rows") if isinstance(content, dict) and len(content) == 1 else None
        if not isinstance(rows, list) or not all(
            isinstance(row, dict) and row.keys() == set(COLUMNS) for row in rows
        ):
            raise ValueError("it does not hold a sweep's rows")
        return [{name: cell_text(value) for name, value in row.items()} for row in rows]


FORMATS: dict[str, type[Csv | Json]] = {".csv": Csv, ".json": Json}


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _is_cut_short(row: list[str], version: str) -> bool:
    """Whether a last line is only the start of a row, as in a copy that was interrupted."""
    if len(row) == len(COLUMNS):
        return row[-1] != version and version.startswith(row[-1])
    return len(row) < len(COLUMNS)
