"""These functions look up what the tables say of each case, even in tables that are not yet valid.

They serve the rules, the making of a Batch and the last check. All else works from the Batch.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from refmatch.common.numbers import number, numbers
from refmatch.domain.families import Terms
from refmatch.domain.kinds import Kind
from refmatch.domain.spelling import header_key, plain_text
from refmatch.intake.table import Table, Tables, choice_columns, has
from refmatch.mechanism.instance import LARGEST_SIZE


def stated(tables: Tables, name: str, column: str, key: str = "case_id") -> dict[str, str]:
    """Return the first value that each case has in a column, if the table has that column."""
    if not (has(tables, name, key) and has(tables, name, column)):
        return {}
    cells = tables[name].cells[[key, column]].dropna().drop_duplicates(key)
    return dict(cells.to_numpy().tolist())


def labelled(
    tables: Tables, name: str, column: str, key: str = "case_id"
) -> dict[str, frozenset[str]]:
    """Return all the labels that each case has in a column, in any of its rows."""
    found: dict[str, frozenset[str]] = defaultdict(frozenset)
    if has(tables, name, key) and has(tables, name, column):
        for owner, cell in tables[name].cells[[key, column]].dropna().to_numpy():
            found[owner] |= labels(cell)
    return dict(found)


def typed(tables: Tables, column: str, kind: Kind) -> Mapping[str, Any]:
    """Return what each case has in a valid column of `arrivals`, as the type of its kind."""
    if kind is Kind.LABELS:
        return labelled(tables, "arrivals", column)
    texts = stated(tables, "arrivals", column)
    if kind is Kind.WHOLE:
        return {case: int(number(text)) for case, text in texts.items()}
    return texts


def labels(cell: str | None) -> frozenset[str]:
    """Split a cell into its needs or services, letter case and spacing aside."""
    return frozenset(filter(None, map(plain_text, re.split(r"[;,|\n]", cell or ""))))


def ties(tables: Tables) -> dict[str, str]:
    return stated(tables, "arrivals", "tied_location")


def links(tables: Tables) -> dict[str, str]:
    return stated(tables, "arrivals", "linked_to")


def overrides(tables: Tables) -> dict[str, str]:
    """Return each override's location. One that only repeats a case's tie leaves it a tie."""
    tied = ties(tables)
    return {k: v for k, v in stated(tables, "overrides", "location").items() if k not in tied}


def sizes_of(arrivals: Table) -> dict[str, int]:
    """Return each case's persons: its `size`, or else its number of rows."""
    if not arrivals.has("size"):
        return {str(case): rows for case, rows in arrivals.cells["case_id"].value_counts().items()}
    sizes = stated({"arrivals": arrivals}, "arrivals", "size")
    return {case: int(number(size)) for case, size in sizes.items()}


def known_sizes(arrivals: Table, headers: Sequence[str]) -> dict[str, int]:
    """Return the persons of each case for which the table leaves no doubt, though no rule has
    checked them. `headers` are those of the columns that add up to the size.
    """
    by_key = {header_key(header): name for name, header in arrivals.headers.items()}
    columns = [by_key[key] for key in map(header_key, headers) if key in by_key]
    if len(columns) < len(headers):
        return {} if is_silent_on_size(arrivals) else sizes_of(arrivals)
    totals = pd.Series(np.nansum(numbers(arrivals.cells[columns]), axis=1), arrivals.cells.index)
    given = totals[totals > 0].groupby(arrivals.cells["case_id"]).agg(["min", "max"])
    return {
        str(case): int(least)
        for case, least, most in given.itertuples()
        if least == most <= LARGEST_SIZE and least.is_integer()
    }


def is_silent_on_size(arrivals: Table) -> bool:
    """Say whether there is no `size` and one row for each case, so that rows may be families."""
    return not arrivals.has("size") and not arrivals.cells["case_id"].duplicated().any()


def sizes_left_unsaid(arrivals: Table, carried: Mapping[str, Terms]) -> set[str]:
    """Return the returning families whose one row, with no `size`, need not mean one person.

    It does mean that only if the family was listed by its persons before, and others now are.
    """
    if arrivals.has("size"):
        return set()
    rows, by_family = arrivals.cells["case_id"].value_counts(), is_silent_on_size(arrivals)
    return {
        case
        for case, terms in carried.items()
        if rows.get(case) == 1
        and terms.family.size
        and (by_family or len(terms.members) < terms.family.size)
    }


def needs(tables: Tables) -> dict[str, frozenset[str]]:
    return labelled(tables, "arrivals", "needs")


def services(tables: Tables) -> dict[str, frozenset[str]]:
    return labelled(tables, "capacities", "services", key="location")


def all_services(tables: Tables) -> frozenset[str]:
    """Return the services of every location, open or closed."""
    return frozenset().union(*services(tables).values())


def lists_of_choices(tables: Tables) -> dict[str, tuple[str, ...]]:
    if "preferences" not in tables:
        return {}
    table = tables["preferences"]
    rows = table.cells[["case_id", *choice_columns(table)]].to_numpy().tolist()
    return {case: tuple(filter(None, names)) for case, *names in rows}
