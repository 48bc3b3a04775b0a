"""This reads the table of quotas, and a key's shares, as typed values."""

from decimal import Decimal

import numpy as np

from refmatch.domain.quotas import UNITS, Counts, Key, Quota, column_among
from refmatch.domain.spelling import plain_text
from refmatch.intake.cases import stated
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Tables, has
from refmatch.settings import CapacitySettings

BOUNDS = ("minimum", "maximum")


def refuse_percentages(raw: RawTable) -> None:
    """A bound is an amount, so 50% would be read as half a family and close the location."""
    if not (names := [name for name in BOUNDS if name in raw.used]):
        return
    cells = np.array([["%" in plain_text(cell or "") for cell in raw.column(one)] for one in names])
    if cells.any():
        problem = "a bound is a percentage, but a quota takes amounts"
        fix = "Give the amount itself. For shares of all who arrive, put share in capacities."
        raw.log.error(problem, fix, **raw.first_of(names, cells.T))


def read_counts(raw: RawTable) -> None:
    """Spell each column that a quota counts in one way, which is ours if we have a name for it."""
    if "counts" not in raw.used:
        return
    context = raw.context
    theirs = {header: ours for ours, header in context.set_columns("arrivals").items()}
    names = [*UNITS, *context.possible_columns("arrivals")]

    def spelt(text: str) -> str:
        column, group = Counts.of(text)
        if header := column_among(column, theirs):
            column = theirs[header]
        if (name := column_among(column, names)) is None:
            names.append(name := plain_text(column))
        return str(Counts("persons" if (name, group) == ("size", None) else name, group))

    raw.rewrite("counts", spelt, "what a quota counts")


def counts_named(tables: Tables) -> tuple[Counts, ...]:
    """List what the quotas count, even if their table is not yet valid."""
    named = tables["quotas"].distinct("counts") if has(tables, "quotas", "counts") else ()
    return tuple(map(Counts.of, named))


def quotas_of(tables: Tables) -> tuple[Quota, ...]:
    """Return the quotas of a valid table. A row with no bound is none."""
    if "quotas" not in tables:
        return ()
    rows = tables["quotas"].cells.to_dict("records")
    quotas = (
        Quota(
            row["location"],
            row["counts"],
            *(_millionths(row.get(bound)) for bound in BOUNDS),
        )
        for row in rows
    )
    bounded = (one for one in quotas if one.minimum or one.maximum is not None)
    return tuple(sorted(bounded, key=lambda quota: quota[:2]))


def has_key(tables: Tables) -> bool:
    return has(tables, "capacities", "share") and not has(tables, "capacities", "capacity")


def seats_column(tables: Tables) -> str:
    """Name the column of `capacities` in which a 0 closes a location."""
    return "share" if has_key(tables) else "capacity"


def key_of(tables: Tables, settings: CapacitySettings) -> Key | None:
    if not has_key(tables):
        return None
    shares = stated(tables, "capacities", "share", key="location")
    return Key(dict(sorted(shares.items())), settings.tolerance, settings.balance)


def _millionths(cell: str | None) -> int | None:
    return None if cell in (None, "NA") else round(Decimal(cell or 0).scaleb(6))
