"""This finds the columns that a suite names, and reads them as numbers, dates or text.

A suite may name a column that refmatch itself has no use for, and so has neither renamed nor read.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from expectations.agency.readings import Reading
from refmatch.common.numbers import numbers
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import columns_of
from refmatch.domain.spelling import header_key
from refmatch.intake.amounts import mostly_numbers, read_numbers
from refmatch.intake.arrival import read_dates
from refmatch.intake.cases import is_silent_on_size
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, Log, TableError
from refmatch.intake.formats.grid import Grid
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Table, rank_of_column

_NUMBER_KINDS = (Kind.WHOLE, Kind.NUMBER)


class Column(NamedTuple):
    values: "pd.Series[Any]"
    unreadable: list[Finding]  # the cells that are blank in `values`, but not in the file


@dataclass(frozen=True)
class Columns:
    """These are a table's columns, by every name that a suite may use for them."""

    table: Table
    context: Context

    @classmethod
    def of(cls, table: Table, context: Context, names: Sequence[str]) -> "Columns":
        """Add those of `names` that the table implies without having them."""
        columns, implied = cls(table, context), dict[str, Any]()
        for name in (name for name in names if not columns.find(name)):
            if table.name == "preferences" and rank_of_column(name):
                implied[name] = None  # no family's list is that long
            elif table.name == "arrivals" and name == "size":
                implied |= columns._implied_size()
        return cls(replace(table, cells=table.cells.assign(**implied)), context)

    @property
    def names(self) -> list[str]:
        return [*self.table.cells.columns, *self.table.matrix.columns]

    def find(self, name: str) -> str | None:
        """Return the table's own name for the column that a suite calls `name`."""
        return name if self.table.has(name) else self._by_key.get(header_key(name))

    def read(self, name: str, reading: Reading) -> Column:
        """Read a column, given by the table's own name for it."""
        table = self.table
        if name in table.matrix.columns:  # the built-in rules report what is not a number there
            return Column(table.matrix[name].where(np.isfinite(table.matrix[name])), [])
        if reading in (Reading.NATURAL, Reading.ORDERED) and self._holds_numbers(name):
            reading = Reading.NUMBER
        if reading is Reading.NUMBER:
            return self._numbers(name)
        if reading in (Reading.TEXT, Reading.NATURAL):
            return Column(table.cells[name], [])
        return self._dates(name, at_midnight=reading is Reading.TIME)

    @cached_property
    def _set_headers(self) -> dict[str, list[str]]:
        """Give the settings' headers for each column, whether or not this run uses the column."""
        by_table = self.context.settings.columns.items()
        given = next((names for table, names in by_table if table == self.table.name), {})
        return {k: [v] if isinstance(v, str) else list(v) for k, v in given.items()}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        table = self.table
        own = {header_key(name): name for name in self.names}
        theirs = {header_key(header): name for name, header in table.headers.items()}
        # Choices have no one header row, so a header counts if it always gave the same column.
        sources = {(at.column, name) for row in table.origins.values() for name, at in row.items()}
        gave = pd.DataFrame(sources, columns=["header", "name"]).dropna()
        for header, name in gave.drop_duplicates("header", keep=False).to_numpy():
            theirs.setdefault(header_key(header), name)
        found = theirs | own
        for ours, (header, *more) in self._set_headers.items():
            if not more and header_key(header) in found and not table.has(ours):
                found[header_key(ours)] = found[header_key(header)]
        return found

    def _implied_size(self) -> dict[str, Any]:
        """Work out a size as a run in persons would: from the settings' columns, or the rows."""
        if headers := self._set_headers.get("size"):
            found = [name for header in headers if (name := self.find(header))]
            if len(found) < len(headers):
                return {}
            parts = [self._numbers(name) for name in found]
            sizes = pd.concat([part.values for part in parts], axis=1).sum(axis=1, min_count=1)
            texts = sizes.map(lambda size: None if pd.isna(size) else f"{size:g}").astype(object)
            for name, part in zip(found, parts, strict=True):
                rows = [finding.row for finding in part.unreadable if finding.row]
                texts[rows] = self.table.cells[name][rows]  # so that the sum is no number either
            return {"size": texts}
        if not self.table.has("case_id") or is_silent_on_size(self.table):
            return {}
        cases = self.table.cells["case_id"]
        counts = cases.map(cases.value_counts()).map(lambda n: None if pd.isna(n) else f"{n:g}")
        return {"size": counts.astype(object)}

    def _holds_numbers(self, name: str) -> bool:
        if kind := columns_of(self.table.name).get(name):
            return kind in _NUMBER_KINDS
        return mostly_numbers(self.table.cells[name].to_numpy(object))

    def _numbers(self, name: str) -> Column:
        raw, index = self._raw(name), self.table.cells.index
        if self._is_read(name):
            values = numbers(self.table.cells[name])
        else:
            read_numbers(raw, [[name]], [name] if name == "size" else [])
            values = numbers(pd.Series(raw.column(name), dtype=object))
        unreadable = [finding for finding in raw.log.findings if finding.severity == "error"]
        for row in index[np.isinf(values)]:
            file, number, header = self.table.place(row, name)
            problem = "the cell is not a number, so the agency's rule cannot be checked"
            fix, text = "Write it in digits.", self.table.text_at(row, name)
            unreadable.append(Finding(file, problem, fix, "error", number, header, text))
        series = pd.Series(np.where(np.isinf(values), np.nan, values), index)
        is_whole = (series % 1 == 0).all() and (series.abs() < 2**53).all()
        return Column(series.astype(np.int64) if is_whole else series, unreadable)

    def _dates(self, name: str, *, at_midnight: bool) -> Column:
        raw, index = self._raw(name), self.table.cells.index
        try:
            read_dates(raw, name)
        except TableError as error:
            return Column(pd.Series(None, index, object), list(error.findings))
        times = pd.to_datetime(pd.Series(raw.column(name), index), format="ISO8601")
        values = times if at_midnight else times.dt.date
        return Column(values.astype(object).where(times.notna(), None), [])

    def _is_read(self, name: str) -> bool:
        """Say whether reading has already put the column's numbers in their plain form."""
        return self.context.columns(self.table.name).get(name) in (*_NUMBER_KINDS, Kind.FEATURE)

    def _raw(self, name: str) -> RawTable:
        """Set a copy of one column up for the steps that read any other numbers or dates."""
        table = self.table
        cells = table.cells[[name]].astype(object)
        return RawTable(
            name=table.name,
            context=self.context,
            log=Log(table.file),
            grid=Grid({}),
            header_row=table.header_row,
            header=[table.headers.get(name, name)],
            other_sheets=(),
            rows=list(cells.index),
            texts=np.where(cells.notna(), cells.to_numpy(), np.array(None)),
            used={name: 0},
        )
