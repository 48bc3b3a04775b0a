"""What `arrivals` says of each case as a whole. Any one member's row may say it."""

import re
from collections import defaultdict

from refmatch.common.numbers import number
from refmatch.domain.spelling import plain_text
from refmatch.intake.table import Table, Tables, has

CASE_COLUMNS = ("tied_location", "priority", "needs")
DECISION_COLUMNS = {
    "overrides": ["case_id", "location", "reason"],
    "withdrawals": ["case_id", "reason"],
}


def stated(tables: Tables, name: str, column: str, key: str = "case_id") -> dict[str, str]:
    """The first value that each case has in a column, if the table has that column."""
    if not (has(tables, name, key) and has(tables, name, column)):
        return {}
    cells = tables[name].cells[[key, column]].dropna().drop_duplicates(key)
    return dict(cells.to_numpy().tolist())


def ties(tables: Tables) -> dict[str, str]:
    return stated(tables, "arrivals", "tied_location")


def overrides(tables: Tables) -> dict[str, str]:
    """One that only repeats a case's tie leaves it a tie."""
    tied = ties(tables)
    return {k: v for k, v in stated(tables, "overrides", "location").items() if k not in tied}


def sizes_of(arrivals: Table) -> dict[str, int]:
    """From `size`, or else the number of rows."""
    if not arrivals.has("size"):
        return {str(case): rows for case, rows in arrivals.cells["case_id"].value_counts().items()}
    sizes = stated({"arrivals": arrivals}, "arrivals", "size")
    return {case: int(number(size)) for case, size in sizes.items()}


def labels(cell: str | None) -> frozenset[str]:
    """The needs or services in a cell, letter case and spacing aside."""
    return frozenset(filter(None, map(plain_text, re.split(r"[;,|\n]", cell or ""))))


def needs(tables: Tables) -> dict[str, frozenset[str]]:
    """A case needs whatever any of its members needs."""
    return _labels_by(tables, "arrivals", "case_id", "needs")


def services(tables: Tables) -> dict[str, frozenset[str]]:
    return _labels_by(tables, "capacities", "location", "services")


def all_services(tables: Tables) -> frozenset[str]:
    """Of every location, open or closed."""
    return frozenset().union(*services(tables).values())


def needs_not_offered(tables: Tables) -> list[str]:
    return sorted(frozenset().union(*needs(tables).values()) - all_services(tables))


def _labels_by(tables: Tables, name: str, key: str, column: str) -> dict[str, frozenset[str]]:
    found: dict[str, frozenset[str]] = defaultdict(frozenset)
    if has(tables, name, key) and has(tables, name, column):
        cells = tables[name].cells[[key, column]].dropna()
        for owner, cell in cells.to_numpy():
            found[owner] |= labels(cell)
    return dict(found)
