"""The most that one file may hold. A table of 100,000 cases at 350 locations is within each."""

from typing import NamedTuple

from refmatch.intake.findings import Log


class Limit(NamedTuple):
    most: int
    unit: str
    fix: str

    def check(self, log: Log, amount: int, row: int | None = None) -> None:
        if amount > self.most:
            problem = f"the file is past the limit of {self.most:,} {self.unit}"
            raise log.refusal(problem, self.fix, row=row)


_TRIM = "Export only the rows and columns that are needed, and delete any stray cell."

FILE_BYTES = Limit(10**9, "bytes", _TRIM)
UNPACKED_BYTES = Limit(4 * 10**9, "bytes when unpacked", "Save the table alone, as CSV.")
ROWS = Limit(2_000_000, "rows", _TRIM)
COLUMNS = Limit(2_000, "columns", _TRIM)
CELLS = Limit(50_000_000, "cells", _TRIM)
CELL_LENGTH = Limit(
    32_767, "characters in a cell", "Shorten the cell, or close its quotation mark."
)


def check_shape(log: Log, rows: int, columns: int) -> None:
    ROWS.check(log, rows)
    COLUMNS.check(log, columns)
    CELLS.check(log, rows * columns)
