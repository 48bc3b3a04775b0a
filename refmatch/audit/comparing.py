"""These functions name the first place where something stored is not what it should be."""

import csv
from collections.abc import Iterable, Mapping
from itertools import zip_longest

from refmatch.common.csv_files import stored_rows
from refmatch.domain.spelling import trimmed
from refmatch.errors import ArchiveError
from refmatch.intake.findings import Log
from refmatch.intake.formats.workbook import read_workbook

REPLAY = "the replay gives"


def require_rows(address: str, stored: bytes, expected: bytes, source: str) -> None:
    """Compare two CSV files. `source` leads up to the expected value, as REPLAY does."""
    try:
        header, *rows = stored_rows(stored) or [[]]
    except (UnicodeError, csv.Error):
        raise ArchiveError(f"{address} is not a CSV file.") from None
    columns, *wanted = stored_rows(expected)
    if header != columns:
        raise ArchiveError(f"{address}, row 1: the header should be {','.join(columns)}.")
    for number, (row, right) in enumerate(zip_longest(rows, wanted), start=2):
        if row == right:
            continue
        if row is None or right is None or len(row) != len(right):
            theirs, ours = (",".join(one) if one else "no such row" for one in (row, right))
            raise ArchiveError(f"{address}, row {number}: it has {theirs}, but {source} {ours}.")
        where = f"{address}, row {number} ({columns[0]} {row[0]})"
        cells = (dict(zip(columns, one, strict=True)) for one in (row, right))
        require_values(where, *cells, source=source)


def require_sheets(
    address: str, stored: bytes, expected: Mapping[str, list[list[str]]], source: str
) -> None:
    found = {grid.sheet: grid.rows.items() for grid in read_workbook(Log(address), stored)}
    wanted = {name: enumerate(rows, start=1) for name, rows in expected.items()}
    require_values(address, _cells(found), _cells(wanted), source=source)


def _cells(sheets: Mapping[str, Iterable[tuple[int, list[str]]]]) -> dict[str, str]:
    return {
        f"sheet {name}, row {number}, column {column}": trimmed(text)
        for name, rows in sheets.items()
        for number, row in rows
        for column, text in enumerate(row, start=1)
        if text
    }


def require_values(
    where: str, stored: Mapping[str, object], expected: Mapping[str, object], *, source: str
) -> None:
    for key in dict.fromkeys([*expected, *stored]):
        theirs, ours = stored.get(key), expected.get(key)
        if theirs != ours:
            raise ArchiveError(f"{where}: {key} is {_shown(theirs)}, but {source} {_shown(ours)}.")


def _shown(value: object) -> str:
    return "nothing" if value in (None, "") else f'"{value}"'
