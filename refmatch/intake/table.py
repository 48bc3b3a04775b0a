"""A table as the rules see it: clean text under our names, which can point back to its file."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from refmatch.common.csv_files import stored_rows

_CHOICE_COLUMN = re.compile(r"choice_([1-9][0-9]*)")


class Place(NamedTuple):
    file: str
    row: int
    column: str


@dataclass(frozen=True)
class Table:
    name: str
    file: str
    header_row: int
    cells: pd.DataFrame  # text, with None for a blank cell, under the user's row numbers
    headers: Mapping[str, str] = field(default_factory=dict)  # the user's, by our name
    # For a table put together from other layouts or several files: where each cell came from.
    origins: Mapping[int, Mapping[str, Place]] = field(default_factory=dict)

    def has(self, column: str) -> bool:
        return column in self.cells.columns

    def distinct(self, column: str) -> list[str]:
        return sorted(self.cells[column].dropna().unique())

    def place(self, row: int, column: str) -> Place:
        if origin := self.origins.get(row):
            return origin.get(column) or origin["case_id"]
        return Place(self.file, row, self.headers.get(column, column))


Tables = Mapping[str, Table]


def stored_table(name: str, data: bytes) -> Table:
    """Exactly as a run wrote it: nothing that is archived is ever reinterpreted."""
    header, *rows = stored_rows(data)
    texts = [[text or None for text in row] for row in rows]
    cells = pd.DataFrame(texts, pd.RangeIndex(2, len(rows) + 2), header, dtype=object)
    return Table(name, f"inputs/{name}.csv", 1, cells)


def choice_columns(preferences: Table) -> list[str]:
    """choice_1, choice_2 and so on, by rank, wherever they stand in the file."""
    return sorted(filter(rank_of_column, preferences.cells.columns), key=rank_of_column)


def rank_of_column(name: str) -> int:
    """0 for a column that is not a choice."""
    return int(match[1]) if (match := _CHOICE_COLUMN.fullmatch(name)) else 0


def location_columns(table: Table) -> list[str]:
    """The columns of scores or eligibility that should each name a location."""
    return [column for column in table.cells.columns if column != "case_id"]


def case_ids(tables: Tables, name: str) -> set[str]:
    """The cases that a table lists; none if it is absent or has no such column."""
    return set(tables[name].distinct("case_id")) if has(tables, name, "case_id") else set()


def has(tables: Tables, name: str, column: str) -> bool:
    return name in tables and tables[name].has(column)


def roster_among(names: Container[str]) -> str:
    """The table that says which cases arrive."""
    return "arrivals" if "arrivals" in names else "scores"
