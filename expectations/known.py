"""What a quarter's tables are checked against."""

from dataclasses import dataclass

from refmatch.carryover.carried import Carried
from refmatch.intake.cases import overrides, ties
from refmatch.intake.table import Tables, has


@dataclass(frozen=True)
class Known:
    """None where the table is too broken to say."""

    roster: str  # the table that lists the arriving cases
    cases: list[str] | None  # those, and the deferred ones that come back
    returning: tuple[str, ...]
    locations: list[str] | None
    any_to_score: bool
    any_to_ask: bool  # for their choices


def known_from(tables: Tables, roster: str, carried: Carried) -> Known:
    locations = values(tables, "capacities", "location") or None
    listed = values(tables, roster, "case_id")
    if listed is None:
        return Known(roster, None, carried.returning, locations, True, True)
    cases = {*listed, *carried.returning}
    untied = cases.difference(ties(tables))
    to_ask = untied.difference(overrides(tables), carried.returning)
    return Known(roster, sorted(cases), carried.returning, locations, bool(untied), bool(to_ask))


def values(tables: Tables, name: str, column: str) -> list[str] | None:
    return tables[name].distinct(column) if has(tables, name, column) else None
