"""This gathers the cases and locations that a quarter's tables are checked against."""

from dataclasses import dataclass

from refmatch.intake.cases import overrides, ties
from refmatch.intake.table import Tables, has, roster_among
from refmatch.pipeline.validate import Submission


@dataclass(frozen=True)
class Known:
    """A value here is None where its table is too broken to say."""

    roster: str  # the table that lists the arriving cases
    cases: list[str] | None  # those, and the deferred ones that come back
    returning: tuple[str, ...]
    locations: list[str] | None
    any_to_score: bool
    any_to_ask: bool  # for their choices
    sized: tuple[str, ...] = ()  # the returning cases that bring a size with them


def known_from(given: Submission) -> Known:
    tables, roster, carried = given.tables, roster_among(given.inbox.tables), given.carryover
    locations = values(tables, "capacities", "location") or None
    listed = values(tables, roster, "case_id")
    if listed is None:
        return Known(roster, None, carried.returning, locations, True, True)
    cases = {*listed, *carried.returning}
    untied = cases.difference(ties(tables))
    to_ask = untied.difference(overrides(tables), carried.returning)
    sized = tuple(case for case, terms in carried.terms.items() if terms.family.size)
    return Known(
        roster, sorted(cases), carried.returning, locations, bool(untied), bool(to_ask), sized
    )


def values(tables: Tables, name: str, column: str) -> list[str] | None:
    return tables[name].distinct(column) if has(tables, name, column) else None
