"""This says which table a sheet seems to hold, by its headers and by what its cells name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest

from refmatch.domain.schema import ARRIVAL_DATE, COLUMNS
from refmatch.domain.spelling import NO_NUMBER, folded, header_key, truth
from refmatch.intake.context import Context
from refmatch.intake.formats.grid import TOP_ROWS, Grid
from refmatch.intake.headers import Names
from refmatch.intake.table import rank_of_column

# This many rows show what a column holds, so that a look at a large sheet costs little.
_SAMPLE = 200
# A column or a row is one of locations if this share is, which leaves room for misspellings.
_MOSTLY = 0.6
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)? ?%?")
_OUR_HEADERS = {header_key(name): name for columns in COLUMNS.values() for name in columns}


@dataclass(frozen=True)
class Glance:
    """This is what the top of a sheet shows, before anything is known of its layout."""

    rows: dict[int, list[str]]
    columns: list[list[str]]  # the filled cells of each
    names: set[str]  # our names, from any table, for the cells of the row that has most
    across: int | None  # the row that is headed with locations
    down: list[int]  # the columns that list locations


def glance_at(grid: Grid, context: Context) -> Glance:
    rows = dict(islice(grid.rows.items(), _SAMPLE))
    columns = [list(filter(None, column)) for column in zip_longest(*rows.values())]
    top = list(islice(rows, TOP_ROWS))
    readers = [Names(table, context) for table in ("capacities", "arrivals", "preferences")]

    def names_in(row: list[str]) -> set[str]:
        words = [cell for cell in row if cell and not is_number(cell)]
        found = {reader.ours(cell) for reader in readers for cell in words}
        return set(filter(None, found | {_OUR_HEADERS.get(header_key(cell)) for cell in words}))

    def named(cells: Iterable[str]) -> list[str]:
        """Leave out numbers, since any count could pass for a location that is numbered."""
        return [cell for cell in cells if not is_number(cell) and context.locations.find(cell)]

    down = [
        at
        for at, cells in enumerate(columns)
        if len(named(cells)) >= max(_MOSTLY * (len(cells) - 1), 1)
        and named(cells[1:])  # or else it is a location's own column
    ]

    def is_across(row: list[str]) -> bool:
        cells = [cell for at, cell in enumerate(row) if cell and at not in down]
        found = set(filter(None, map(context.locations.find, cells)))
        return len(named(cells)) >= 2 or len(found) >= max(
            _MOSTLY * len(context.locations.names), 3
        )

    across = next((number for number in top if is_across(rows[number])), None)
    names = max((names_in(rows[number]) for number in top), key=len, default=set())
    return Glance(rows, columns, names, across, down)


def table_held(glance: Glance, context: Context) -> str | None:
    """Name the table that the sheet holds, or return None if it is plainly none of them."""
    names = glance.names
    if glance.across is not None:
        header = glance.rows[glance.across]
        places = [at for at, cell in enumerate(header) if context.locations.find(cell)]
        below = [row for number, row in glance.rows.items() if number > glance.across]
        return matrix_held([[row[at] for at in places if at < len(row)] for row in below])
    if "case_id" not in names:
        if {"location", "counts"} <= names and names & {"minimum", "maximum"}:
            return "quotas"
        return "capacities" if "location" in names and names & {"capacity", "share"} else None
    if any(map(rank_of_column, names)) or "choices" in names or {"rank", "location"} <= names:
        return "preferences"
    if "location" in names and names & {ARRIVAL_DATE, "age", "person_id"}:
        return "history"
    if {"location", "reason"} <= names:
        return "overrides"
    if names & (set(COLUMNS["arrivals"]) - {"case_id"}):
        return "arrivals"
    return None


def matrix_held(rows: list[list[str]]) -> str | None:
    """Say what the cells under a row of locations are: yes and no, ranks, or other numbers."""
    given = [[cell for cell in row if cell and folded(cell) not in NO_NUMBER] for row in rows]
    cells = [cell for row in given for cell in row]
    if not cells:
        return None
    amounts = [cell for cell in cells if is_number(cell) and not truth(cell)]
    if not amounts:
        return "eligibility"
    are_ranks = all(set(row) == set(map(str, range(1, len(row) + 1))) for row in given)
    return "preferences" if are_ranks else "scores"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None
