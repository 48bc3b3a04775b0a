"""A raw table is on its way from a grid to clean cells. Each step of reading changes it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from refmatch.common.arrays import Mask
from refmatch.common.numbers import numbers
from refmatch.domain.schema import BY_LOCATION, MATRICES
from refmatch.intake.context import Context
from refmatch.intake.findings import Log, Where
from refmatch.intake.formats.grid import Grid
from refmatch.intake.table import Table

Texts = NDArray[np.object_]  # a row for each row and a column for each column; None is blank
_DIGITS = re.compile(r"\d+")


@dataclass
class RawTable:
    name: str
    context: Context
    log: Log
    grid: Grid
    header_row: int
    header: list[str]  # as written
    other_sheets: Sequence[Grid]
    rows: list[int] = field(default_factory=list)
    texts: Texts = field(default_factory=lambda: np.empty((0, 0), object))
    used: dict[str, int] = field(default_factory=dict)  # the position of each, by our name
    locations_at: int | None = None  # the column of locations, in a matrix that is in long form

    def column(self, name: str) -> Texts:
        return self.texts[:, self.used[name]]

    def key_of(self, row: list[str]) -> str:
        """Return the case that a grid's row is about or, in a table of places, the location."""
        at = self.used.get("location" if self.name in BY_LOCATION else "case_id", 0)
        return "".join(row[at : at + 1])

    @cached_property
    def keys_below_header(self) -> set[str]:
        """Give the keys of the rows, for the steps before `skip_totals` takes any out."""
        below = (row for number, row in self.grid.rows.items() if number > self.header_row)
        return set(map(self.key_of, below)) - {""}

    @cached_property
    def _id_patterns(self) -> set[str]:
        return {_DIGITS.sub("0", key) for key in self.keys_below_header}

    def has_familiar_id(self, row: list[str]) -> bool:
        """Say whether a row's id differs only in its digits from one below the header."""
        return _DIGITS.sub("0", self.key_of(row)) in self._id_patterns

    def title(self, position: int) -> str:
        return self.header[position] or f"(unnamed {position + 1})"

    def unused(self) -> list[int]:
        """List the columns that are not used, except those with neither name nor content."""
        taken = {*self.used.values(), self.locations_at}
        return [
            at
            for at, name in enumerate(self.header)
            if at not in taken and (name or any(self.texts[:, at]))
        ]

    def first_of(self, names: Sequence[str], cells: Mask) -> Where:
        """Say where the first of `cells` is, and how many they are. `names` are their columns."""
        row, column = divmod(int(cells.argmax()), len(names))
        at = self.used[names[column]]
        return {
            "row": self.rows[row],
            "column": self.title(at),
            "value": self.texts[row, at],
            "times": int(cells.sum()),
        }

    def rewrite(
        self, name: str, read: Callable[[str], str | None], note: str | None, most: int = 20
    ) -> None:
        """Put `read` of each cell in its place, and note each spelling that this changes.

        The last of the `most` notes stands for all the spellings after it.
        """
        column = self.column(name)
        codes, before = pd.factorize(column)
        after = [read(text) for text in before]
        changed = [code for code, text in enumerate(before) if after[code] != text]
        groups = [*([code] for code in changed[: most - 1]), changed[most - 1 :]]
        for group in filter(None, groups):
            if note:
                where = self.first_of([name], np.isin(codes, group))
                self.log.note(note, read_as=after[group[0]] or "", **where)
        if changed:
            column[:] = np.array([*after, None], object)[codes]

    def table(self) -> Table:
        """Finish the table. Unused columns stay, for the rules that ask if one should be used."""
        positions = dict(self.used)
        for at in self.unused():
            title = self.title(at)
            positions[f"{title} (column {at + 1})" if title in positions else title] = at
        positions = dict(sorted(positions.items(), key=lambda pair: pair[1]))
        headers = {name: self.title(at) for name, at in positions.items()}
        numeric = [name for name in positions if self.name in MATRICES and name != "case_id"]
        cells = self._frame({name: at for name, at in positions.items() if name not in numeric})
        if self.name not in MATRICES:
            return Table(self.name, self.log.file, self.header_row, cells, headers)
        texts = self._frame({name: positions[name] for name in numeric})
        matrix = pd.DataFrame(numbers(texts), texts.index, texts.columns, copy=False)
        unreadable = {
            (self.rows[row], numeric[column]): self.texts[row, positions[numeric[column]]]
            for row, column in np.argwhere(np.isinf(matrix.to_numpy())).tolist()
        }
        return Table(
            self.name, self.log.file, self.header_row, cells, headers, {}, matrix, unreadable
        )

    def _frame(self, positions: dict[str, int]) -> pd.DataFrame:
        return pd.DataFrame(
            self.texts[:, list(positions.values())],
            pd.Index(self.rows, dtype=int),
            pd.Index(list(positions), dtype=object),
            dtype=object,
            copy=False,
        )
