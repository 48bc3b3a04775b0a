"""A suite is rules in plain words, over a view of a table that can point back to its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from great_expectations.expectations import Expectation
from numpy.typing import ArrayLike, NDArray

from refmatch.common.arrays import Floats
from refmatch.common.numbers import numbers
from refmatch.intake.findings import Severity
from refmatch.intake.table import Table

_LONGEST_NAME = 80


@dataclass(frozen=True)
class Rule:
    expectation: Expectation
    problem: str
    fix: str
    severity: Severity = "error"
    suggest: Callable[[str], str | None] = lambda value: None  # what a bad value may have meant


@dataclass(frozen=True)
class View:
    """A view is what the expectations see. `locate` finds a failure's row and column in the file.

    A very large view gives only the few values that decide its rules, as its `frame`. Its `whole`
    is made only if one of those fails, to find every cell at fault.
    """

    name: str
    table: Table
    frame: pd.DataFrame
    locate: Callable[[int, str], tuple[int, str]]
    whole: Callable[[], pd.DataFrame] | None = None
    size: int | None = None  # the rows of the whole


@dataclass(frozen=True)
class Suite:
    view: View
    rules: Sequence[Rule]

    @property
    def name(self) -> str:
        """Name the suite so that a file can be named after it, whatever header the view has."""
        name = f"{self.view.table.name}.{self.view.name}"
        plain = re.sub(r"[^A-Za-z0-9._-]+", "_", name)[:_LONGEST_NAME]
        return name if plain == name else f"{plain}-{sha256(name.encode()).hexdigest()[:8]}"


def rows_of(table: Table, name: str = "rows") -> View:
    """View the table itself."""
    return View(name, table, table.cells, lambda row, column: (row, column))


def numbers_of(table: Table, columns: Sequence[str]) -> View:
    """View those of `columns` that the table has, read as numbers."""
    cells = table.cells[[column for column in dict.fromkeys(columns) if table.has(column)]]
    frame = pd.DataFrame(numbers(cells), cells.index, cells.columns)
    return View("numbers", table, frame, lambda row, column: (row, column))


def flagged(table: Table, name: str, column: str, rows: ArrayLike) -> View:
    """View a rule across rows or tables: `column` is True in the rows that break it."""
    frame = pd.DataFrame({column: np.asarray(rows, bool)}, table.cells.index)
    return View(name, table, frame, lambda row, _: (row, column))


def header_of(table: Table, columns: Sequence[str]) -> View:
    """View the header, as a row with the `name` of each of `columns`."""
    frame = pd.DataFrame({"name": columns}, dtype=object)
    return View("header", table, frame, lambda index, _: (table.header_row, columns[index]))


def cells_of(table: Table, columns: Sequence[str]) -> View:
    """View the `value` of each filled cell of `columns`, for rules that judge each on its own."""
    values = table.cells[list(columns)].to_numpy()
    return _cells(table, columns, values, pd.unique(values.ravel()))


def matrix_cells_of(
    table: Table, columns: Sequence[str], deciding: Callable[[Floats], Floats]
) -> View:
    """View each number in `columns` as a `value`. `deciding` picks those that settle a rule."""
    matrix = table.matrix if len(columns) == table.matrix.shape[1] else table.matrix[list(columns)]
    values = matrix.to_numpy(np.float64)
    return _cells(table, columns, values, deciding(values))


def extremes(values: Floats) -> Floats:
    """Pick the least and the greatest number. If those are in a range, all are."""
    return np.array([end.reduce(values, axis=None, initial=np.nan) for end in (np.fmin, np.fmax)])


def distinct(values: Floats) -> Floats:
    """Pick each number once. If those are in a set, all are."""
    return pd.unique(values.ravel(order="K"))


def _cells(table: Table, columns: Sequence[str], values: NDArray[Any], deciding: ArrayLike) -> View:
    def filled(cells: ArrayLike) -> pd.DataFrame:
        return pd.DataFrame({"value": np.ravel(cells)}).dropna()

    def locate(index: int, _: str) -> tuple[int, str]:
        row, column = divmod(index, len(columns))
        return int(table.cells.index[row]), columns[column]

    size = values.size - int(np.count_nonzero(pd.isna(values)))
    return View("cells", table, filled(deciding), locate, lambda: filled(values), size)
