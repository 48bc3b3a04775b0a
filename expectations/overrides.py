"""These rules are for cases whose location is decided before the lottery: overrides and ties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from expectations import rules
from expectations.known import Known
from expectations.suite import Rule, Suite, rows_of
from refmatch.common.arrays import Mask
from refmatch.domain.batch import Batch
from refmatch.intake.cases import ties
from refmatch.intake.table import Table, Tables, has
from refmatch.mechanism.arithmetic import INELIGIBLE


def override_suites(tables: Tables, known: Known) -> Iterator[Suite]:
    if "overrides" not in tables:
        return
    table = tables["overrides"]
    checks = [*rules.key("case_id"), *rules.filled("location"), *rules.filled("reason")]
    if known.locations is not None:
        checks.append(rules.known_location("location", "location", known.locations))
    if known.cases is not None:
        problem = "the override is for a case that is not arriving this quarter"
        fix = "Correct the id. To move a case of an earlier quarter, amend that quarter."
        checks.append(Rule(rules.cases_among(table, known.cases), problem, fix))
    yield Suite(rows_of(table), checks)
    if table.has("case_id") and table.has("location"):
        tied = table.cells["case_id"].map(ties(tables))
        against = tied.notna() & table.cells["location"].notna() & (tied != table.cells["location"])
        problem, fix = "the override contradicts the case's tie", "Remove one of the two."
        yield rules.never(table, "ties", "case_id", against, problem, fix)


def pin_suites(tables: Tables, batch: Batch) -> Iterator[Suite]:
    """Check each pin against its family's bans, needs and scores, those it brings back too."""

    def rows_barred(table: Table, cause: str, allowed: Mask) -> "pd.Series[bool]":
        barred = batch.pinned_by(cause) & ~allowed[np.arange(len(allowed)), batch.pinned]
        return table.cells["case_id"].isin(batch.cases[barred])

    if "overrides" in tables and batch.pinned_by("override").any():
        table = tables["overrides"]
        causes = {
            "eligibility": ("is forbidden by eligibility", batch.allowed),
            "needs": ("lacks a service that the case needs", batch.served),
        }
        if "scores" in tables:
            causes["scores"] = ("has no score for the case", batch.scores != INELIGIBLE)
        fix = "The case is ineligible there. Choose another location, or correct that table."
        for name, (cause, allowed) in causes.items():
            rows = rows_barred(table, "override", allowed)
            yield rules.never(table, name, "case_id", rows, f"the override's location {cause}", fix)
    if has(tables, "arrivals", "tied_location") and batch.pinned_by("tie").any():
        table = tables["arrivals"]
        rows = rows_barred(table, "tie", batch.allowed & batch.served)
        rows &= table.cells["tied_location"].notna()
        problem = "the case goes to its tied location, though that is forbidden or lacks a service"
        fix = "Check with its caseworker, and remove the tie if it should not."
        yield rules.never(table, "ties", "case_id", rows, problem, fix, "warning")
