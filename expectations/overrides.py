"""The rules for cases whose location is decided before the lottery: overrides and ties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from expectations import rules
from expectations.known import Known
from expectations.suite import Rule, Suite, rows_of
from refmatch.common.arrays import Mask
from refmatch.intake.cases import overrides, ties
from refmatch.intake.table import Table, Tables
from refmatch.placement.eligibility import by_location, not_banned, served


def override_suites(tables: Tables, known: Known) -> Iterator[Suite]:
    if "overrides" not in tables:
        return
    table = tables["overrides"]
    checks = [*rules.key("case_id"), *rules.filled("location"), *rules.filled("reason")]
    if known.locations is not None:
        checks.append(rules.known_location("location", "location", known.locations))
    if known.cases is not None:
        problem = "the override is for a case that is not arriving this quarter"
        fix = "Correct the id. To move a case that has a place, withdraw it and list it again."
        checks.append(Rule(rules.cases_among(table, known.cases), problem, fix))
    yield Suite(rows_of(table), checks)
    if table.has("case_id") and table.has("location"):
        tied = table.cells["case_id"].map(ties(tables))
        against = tied.notna() & table.cells["location"].notna() & (tied != table.cells["location"])
        problem, fix = "the override contradicts the case's tie", "Remove one of the two."
        yield rules.never(table, "ties", "case_id", against, problem, fix)


def eligibility_suites(given: Tables, whole: Tables) -> Iterator[Suite]:
    """`given` are the agency's own tables, and `whole` has the deferred cases' rows too."""
    locations = whole["capacities"].distinct("location")
    if decided := overrides(whole):
        cases, table = list(decided), given["overrides"]
        causes = {
            "eligibility": ("is forbidden by eligibility", not_banned(whole, cases, locations)),
            "needs": ("lacks a service that the case needs", served(whole, cases, locations)),
        }
        if "scores" in whole:
            scores = by_location(whole["scores"]).reindex(index=cases, columns=locations)
            causes["scores"] = ("has no score for the case", scores.notna().to_numpy())
        fix = "The case is ineligible there. Choose another location, or correct that table."
        for name, (cause, allowed) in causes.items():
            rows = _refused(table, decided, locations, allowed)
            yield rules.never(table, name, "case_id", rows, f"the override's location {cause}", fix)
    if tied := ties(whole):
        cases, table = list(tied), given["arrivals"]
        allowed = not_banned(whole, cases, locations) & served(whole, cases, locations)
        rows = _refused(table, tied, locations, allowed) & table.cells["tied_location"].notna()
        problem = "the case goes to its tied location, though that is forbidden or lacks a service"
        fix = "Check with its caseworker, and remove the tie if it should not."
        yield rules.never(table, "ties", "case_id", rows, problem, fix, "warning")


def _refused(
    table: Table, places: dict[str, str], locations: list[str], allowed: Mask
) -> "pd.Series[bool]":
    """The rows of the cases that may not go to their place. `allowed` has a row for each."""
    columns = pd.Index(locations).get_indexer(pd.Index(list(places.values())))
    barred = ~allowed[np.arange(len(places)), columns]
    return table.cells["case_id"].isin(pd.Index(list(places))[barred])
