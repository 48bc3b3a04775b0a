"""This alone says which files of a run speak of families, and what an erasure leaves of each.

Sealing, erasing and `refmatch case` all go by it, and an erasure refuses a run with a file that is
not declared here. Seals depend on what is said of a column, so that must never change.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from refmatch.archive import run_files as names
from refmatch.archive.run_files import input_path
from refmatch.common.csv_files import csv_bytes, restored, stored_rows
from refmatch.domain.erased import ERASED


class CaseTable(NamedTuple):
    """Each row of such a table is about one family, whose id is in the first column."""

    kept: tuple[str, ...] = ()  # what a stand-in's row keeps; with nothing, it has no row
    marked: tuple[str, ...] = ()  # what then says "erased"; every other cell is left blank
    texts: tuple[str, ...] = ()  # free text, which may mention another family
    links: tuple[str, ...] = ()  # another family's id

    def left_of(self, header: Sequence[str], row: Sequence[str]) -> list[str]:
        """Return what a stand-in keeps of a row, after the id."""
        return [
            cell if name in self.kept else ERASED if name in self.marked else ""
            for name, cell in zip(header[1:], row[1:], strict=True)
        ]

    @property
    def has_stand_ins(self) -> bool:
        return bool(self.kept or self.marked)

    def naming_others(self, header: Sequence[str]) -> list[int]:
        """Return the positions of the columns that may name another family."""
        return [at for at, name in enumerate(header) if name in self.texts + self.links]


_PLACE = CaseTable(kept=("location", "priority"), marked=("basis",))
# `refmatch case` shows them in this order, each under its heading in explanations.toml.
CASE_TABLES = {
    input_path("arrivals"): CaseTable(links=("linked_to",)),
    names.SIZES: CaseTable(),
    input_path("preferences"): CaseTable(),
    input_path(names.INFERRED): CaseTable(),
    input_path("eligibility"): CaseTable(),
    input_path("scores"): CaseTable(),
    input_path(names.UNSCORED): CaseTable(),
    input_path("overrides"): CaseTable(texts=("reason",)),
    names.ASSIGNMENTS: _PLACE,
    names.DECISIONS: CaseTable(),
    names.LIFTED: CaseTable(),
    input_path("withdrawals"): CaseTable(marked=("reason",), texts=("reason",)),
    input_path(names.CANCELLATIONS): CaseTable(
        kept=("still_listed",), marked=("reason",), texts=("reason",)
    ),
    names.CHANGES: CaseTable(kept=("change", "from", "to")),
    names.PREVIOUS: _PLACE,
    input_path(names.EARLIER): CaseTable(kept=("role", "run", "location", "seats")),
    names.TAKEN_UP: CaseTable(kept=("run",)),
}
# An erasure writes these afresh, so no seal covers their content.
REMADE = (names.WORKBOOK, names.READING, names.REASON, names.STAND_INS, names.SALTS)
_IMPERSONAL = (
    *(names.REPORT, names.SEATS, names.SWEEP, names.LIMITS, names.FLOORS),
    *map(input_path, ("capacities", "quotas", names.COUNTED)),
)

_QUOTED = re.compile(rb'"((?:[^"]|"")*)"')


def is_declared(path: str) -> bool:
    return path in (*CASE_TABLES, *REMADE, *_IMPERSONAL) or path.startswith(names.VALIDATION)


def header_of(data: bytes) -> list[str]:
    """Read the names of a table's columns, and none of its rows."""
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    return list(map(restored, next(csv.reader(text), [])))


class Lines(NamedTuple):
    """This is a stored table cut into its rows, as bytes. Large tables are never parsed further."""

    top: bytes
    by_case: dict[str, list[bytes]]

    @classmethod
    def of(cls, data: bytes) -> "Lines":
        top, *lines = _lines(data)
        by_case = defaultdict(list)
        for line in lines:
            quoted = _QUOTED.match(line)
            case = quoted[1].replace(b'""', b'"') if quoted else line.partition(b",")[0]
            by_case[restored(case.decode())].append(line)
        return cls(top, dict(by_case))

    @property
    def header(self) -> list[str]:
        return header_of(self.top)

    def rows(self, case: str) -> list[list[str]]:
        return stored_rows(b"\n".join(self.by_case.get(case, ())))

    def with_rows(self, rows: Sequence[Sequence[str]]) -> "Lines":
        """Return the table with these rows in the place of any that their cases had."""
        written = Lines.of(csv_bytes(pd.DataFrame(rows, columns=self.header, dtype=object)))
        return Lines(self.top, self.by_case | written.by_case)

    def to_bytes(self) -> bytes:
        lines = (line for case in sorted(self.by_case) for line in self.by_case[case])
        return b"\n".join([self.top, *lines, b""])


def _lines(data: bytes) -> Iterator[bytes]:
    """Yield each row of a CSV file. A line end between quotation marks does not end one."""
    pieces: list[bytes] = []
    is_open = False
    for piece in data.removesuffix(b"\n").split(b"\n"):
        pieces.append(piece)
        is_open ^= b'"' in piece and piece.count(b'"') % 2 == 1
        if not is_open:
            yield b"\n".join(pieces)
            pieces = []
    if pieces:
        raise ValueError("a quotation mark is never closed")
