"""A suite: rules in plain words, over a view of a table that can point back to its cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from great_expectations.expectations import Expectation

from refmatch.common.numbers import numbers
from refmatch.intake.findings import Severity
from refmatch.intake.table import Table


@dataclass(frozen=True)
class Rule:
    expectation: Expectation
    problem: str
    fix: str
    severity: Severity = "error"
    suggest_from: Sequence[str] = ()


@dataclass(frozen=True)
class View:
    """What the expectations see. `locate` turns a failure's index and column into the file's."""

    name: str
    table: Table
    frame: pd.DataFrame
    locate: Callable[[int, str], tuple[int, str]]


@dataclass(frozen=True)
class Suite:
    view: View
    rules: Sequence[Rule]

    @property
    def name(self) -> str:
        return f"{self.view.table.name}.{self.view.name}"


def rows_of(table: Table, name: str = "rows") -> View:
    """The table itself."""
    return View(name, table, table.cells, lambda row, column: (row, column))


def numbers_of(table: Table, columns: Sequence[str]) -> View:
    """Those of `columns` that the table has, read as numbers."""
    cells = table.cells[[column for column in dict.fromkeys(columns) if table.has(column)]]
    frame = pd.DataFrame(numbers(cells), cells.index, cells.columns)
    return View("numbers", table, frame, lambda row, column: (row, column))


def flagged(table: Table, name: str, column: str, rows: "pd.Series[bool]") -> View:
    """For a rule across rows or tables: `column` is True in the rows that break it."""
    return View(
        name, table, pd.DataFrame({column: rows.astype(bool)}), lambda row, _: (row, column)
    )


def header_of(table: Table, columns: Sequence[str]) -> View:
    """A row for each of `columns`, with its `name`."""
    frame = pd.DataFrame({"name": columns}, dtype=object)
    return View("header", table, frame, lambda index, _: (table.header_row, columns[index]))


def cells_of(table: Table, columns: Sequence[str], *, as_numbers: bool = False) -> View:
    """A row for each filled cell of `columns`, with its `value`."""
    cells = table.cells[list(columns)]
    values = (numbers(cells) if as_numbers else cells.to_numpy()).ravel()
    frame = pd.DataFrame({"value": values}).dropna()

    def locate(index: int, _: str) -> tuple[int, str]:
        row, column = divmod(index, len(columns))
        return int(cells.index[row]), columns[column]

    return View("cells", table, frame, locate)
