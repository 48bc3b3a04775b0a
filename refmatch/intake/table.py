"""A table as the user sees it: text cells, under their own row numbers."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass

import pandas as pd

_CHOICE_COLUMN = re.compile(r"choice_([1-9][0-9]*)")


@dataclass(frozen=True)
class Table:
    file: str
    header_row: int
    cells: pd.DataFrame  # text, with None for a blank cell

    def has(self, column: str) -> bool:
        return column in self.cells.columns

    def distinct(self, column: str) -> list[str]:
        return sorted(self.cells[column].dropna().unique())


Tables = Mapping[str, Table]


def choice_columns(preferences: Table) -> list[str]:
    """choice_1, choice_2 and so on, by rank, wherever they stand in the file."""
    matches = map(_CHOICE_COLUMN.fullmatch, preferences.cells.columns)
    return [match[0] for match in sorted(filter(None, matches), key=lambda match: int(match[1]))]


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
