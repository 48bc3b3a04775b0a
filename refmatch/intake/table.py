"""A table is what the rules see: clean cells under our names, which can point back to its file."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from refmatch.common.arrays import Mask

_CHOICE_COLUMN = re.compile(r"choice_([1-9][0-9]*)")


class Place(NamedTuple):
    file: str
    row: int
    column: str


@dataclass(frozen=True)
class Table:
    """Both `cells` and `matrix` are indexed by the row numbers that the user sees."""

    name: str
    file: str
    header_row: int
    cells: pd.DataFrame  # text, with None for a blank cell
    headers: Mapping[str, str] = field(default_factory=dict)  # the user's, by our name
    # For a table put together from other layouts or several files: where each cell came from.
    origins: Mapping[int, Mapping[str, Place]] = field(default_factory=dict)
    # In scores and eligibility, every column but the id is here instead, as numbers.
    matrix: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The text of each cell of the matrix that is no number, by row and column.
    unreadable: Mapping[tuple[int, str], str] = field(default_factory=dict)

    def has(self, column: str) -> bool:
        return column in self.cells.columns or column in self.matrix.columns

    def distinct(self, column: str) -> list[str]:
        return sorted(self.cells[column].dropna().unique())

    def by_case(self) -> pd.DataFrame:
        """Return the matrix with each row labelled by its case."""
        return self.matrix.set_axis(pd.Index(self.cells["case_id"], dtype=object))

    def only(self, rows: Mask) -> "Table":
        """Return the table with these rows alone."""
        matrix = self.matrix[rows] if len(self.matrix.index) else self.matrix
        return replace(self, cells=self.cells[rows], matrix=matrix)

    def text_at(self, row: int, column: str) -> str | None:
        """Return one cell as a message should quote it."""
        if column in self.cells.columns:
            text: str | None = self.cells[column].at[row]
            return text
        return self.unreadable.get((row, column)) or f"{self.matrix[column].at[row]:.15g}"

    def place(self, row: int, column: str) -> Place:
        if origin := self.origins.get(row):
            return origin.get(column) or origin["case_id"]
        return Place(self.file, row, self.headers.get(column, column))


Tables = Mapping[str, Table]


def choice_columns(preferences: Table) -> list[str]:
    """List choice_1, choice_2 and so on by rank, wherever they stand in the file."""
    return sorted(filter(rank_of_column, preferences.cells.columns), key=rank_of_column)


def rank_of_column(name: str) -> int:
    """Return the rank that a column holds, or 0 if it is not a choice."""
    return int(match[1]) if (match := _CHOICE_COLUMN.fullmatch(name)) else 0


def location_columns(table: Table) -> list[str]:
    """List the columns of scores or eligibility, which should each name a location."""
    return list(table.matrix.columns)


def case_ids(tables: Tables, name: str) -> set[str]:
    """Return the cases that a table lists, or none if it is absent or has no such column."""
    return set(tables[name].cells["case_id"].dropna()) if has(tables, name, "case_id") else set()


def has(tables: Tables, name: str, column: str) -> bool:
    return name in tables and tables[name].has(column)


def roster_among(names: Container[str]) -> str:
    """Name the table that says which cases arrive."""
    return "arrivals" if "arrivals" in names else "scores"
