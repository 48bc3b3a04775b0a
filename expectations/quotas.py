"""These rules are for quotas, a distribution key and floors, and for the columns that they read."""

from collections.abc import Iterator
from dataclasses import replace

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd

from expectations import rules
from expectations.codes import coded_numbers
from expectations.known import Known
from expectations.suite import Rule, Suite, numbers_of, rows_of
from refmatch.common.numbers import numbers
from refmatch.domain.batch import Batch
from refmatch.domain.kinds import Kind
from refmatch.domain.quotas import LARGEST_AMOUNT, LARGEST_BOUND, Counts, column_among
from refmatch.domain.schema import DATE_OF_BIRTH
from refmatch.domain.spelling import folded
from refmatch.intake.findings import Finding
from refmatch.intake.measures import cases_in, groups_in
from refmatch.intake.quotas import BOUNDS, has_key
from refmatch.intake.table import Table, Tables, has
from refmatch.pipeline.validate import Submission
from refmatch.settings import SETTINGS_FILE

# A counted column is archived, which a date of birth must never be.
_IDS = ("case_id", "person_id", "linked_to", DATE_OF_BIRTH)


def quota_suites(given: Submission, known: Known) -> Iterator[Suite]:
    tables = given.tables
    if has_key(tables):
        yield from _shares(tables["capacities"])
    if "quotas" in tables:
        yield from _quotas(tables["quotas"], known)
    if has(tables, "quotas", "counts"):
        yield from _counts(given)
    if has(tables, "arrivals", "case_id"):
        yield from _counted_columns(given)


def _between(column: str, most: int, problem: str, fix: str) -> Rule:
    within = gxe.ExpectColumnValuesToBeBetween(column=column, min_value=0, max_value=most)
    return Rule(within, f"{problem} is not a number from 0 to {most:,}", fix)


def _shares(capacities: Table) -> Iterator[Suite]:
    fix = "Give it in any unit, such as population or percent, or 0 if the location is closed."
    yield Suite(
        numbers_of(capacities, ["share"]), [_between("share", LARGEST_BOUND, "the share", fix)]
    )
    shares = numbers(capacities.cells["share"])
    yield rules.never(capacities, "share", "share", np.isnan(shares), "the share is blank", fix)
    if not shares.any():
        first = np.arange(len(shares)) == 0
        yield rules.never(capacities, "shares", "share", first, "every share is 0", fix)


def _quotas(table: Table, known: Known) -> Iterator[Suite]:
    checks = [*rules.filled("location"), *rules.filled("counts")]
    if known.locations is not None:
        checks.append(rules.known_location("location", "location", known.locations))
    if not any(map(table.has, BOUNDS)):
        checks.append(rules.exists("maximum", "Give a column minimum, maximum, or both."))
    yield Suite(rows_of(table), checks)
    fix = "Write it in digits, or leave it blank for no bound."
    ranges = [_between(bound, LARGEST_BOUND, f"the {bound}", fix) for bound in BOUNDS]
    yield Suite(numbers_of(table, BOUNDS), ranges)
    least, most = numbers(table.cells.reindex(columns=BOUNDS).astype(object)).T
    if all(map(table.has, BOUNDS)):
        problem, crossed = "the minimum is over the maximum", np.isfinite(least) & (least > most)
        yield rules.never(table, "crossed", "minimum", crossed, problem, "Correct one of the two.")
    if table.has("location") and table.has("counts"):
        cells = table.cells
        keys = cells[["location"]].assign(counts=cells["counts"].map(folded, na_action="ignore"))
        problem, fix = "the location has a row for this already", "Give both bounds in one row."
        yield rules.never(table, "repeated", "counts", keys.duplicated(), problem, fix)
        problem, fix = "the row has no bound, so limits nothing", "Give one, or remove the row."
        blank = np.isnan(least) & np.isnan(most) & any(map(table.has, BOUNDS))
        yield rules.never(table, "unbounded", "counts", blank, problem, fix, "warning")
        named = [Counts.of(text or "") for text in cells["counts"]]
        is_whole = np.array([one.is_unit or one.group is not None for one in named], bool)
        problem = "the bound is between 0 and 1, and is read as a count and not as a share"
        fix = "Give the number of cases or persons."
        for name, bound in zip(BOUNDS, (least, most), strict=True):
            if (rows := is_whole & (bound > 0) & (bound < 1)).any():
                yield rules.never(table, f"part_{name}", name, rows, problem, fix, "warning")


def _counts(given: Submission) -> Iterator[Suite]:
    table, arrivals = given.tables["quotas"], given.tables.get("arrivals")
    if arrivals is None and "arrivals" in given.inbox.tables:
        return  # that file has its own error
    columns = [] if arrivals is None else list(arrivals.cells.columns)
    named = [Counts.of(text or "cases") for text in table.cells["counts"]]

    def never(name: str, rows: list[bool], problem: str, fix: str) -> Suite:
        return rules.never(table, name, "counts", rows, problem, fix, suggest_from=columns)

    is_known = [
        one == Counts("cases")
        or (arrivals is not None and (one.is_unit or one.column in columns))
        # No family may have a need this quarter.
        or (one.column == "needs" and one.group is not None)
        for one in named
    ]
    fix = "Write cases, persons, a column of numbers in arrivals, or column=value."
    problem = "arrivals has no such column" if arrivals else "there is no arrivals to count this in"
    yield never("columns", [not one for one in is_known], problem, fix)
    is_odd = [one.column in _IDS or one.group == "" or one == Counts("needs") for one in named]
    yield never("countable", is_odd, "this is neither an amount nor a group", fix)


def _counted_columns(given: Submission) -> Iterator[Suite]:
    arrivals, context = given.tables["arrivals"], given.context
    if wanted := [name for name in given.settings.group_columns if name != "needs"]:
        fix = "Add it, or take it out of capacity.balance and threshold.floors."
        yield Suite(rows_of(arrivals, "groups"), [rules.exists(name, fix) for name in wanted])
    by_case = arrivals.cells.groupby("case_id")
    for name, kind in context.counted_columns.items():
        if name in (*_IDS, "needs") or not arrivals.has(name):
            continue
        is_first = ~arrivals.cells["case_id"].duplicated()
        blank = is_first & (by_case[name].transform("count") == 0)
        result = "counts as 0" if kind is Kind.NUMBER else "is in no group"
        problem, fix = f"the case has no {name}, so it {result}", "Fill it in if it is known."
        yield rules.never(arrivals, f"blank_{name}", name, blank, problem, fix, "warning")
        if kind is Kind.NUMBER:
            yield from _amounts(arrivals, name)
        else:
            mixed = is_first & (by_case[name].transform("nunique") > 1)
            problem = f"members of one case differ in {name}, so all of it counts in each group"
            fix = "Give the case one value if it should count once."
            yield rules.never(arrivals, f"mixed_{name}", name, mixed, problem, fix, "warning")


def _amounts(arrivals: Table, name: str) -> Iterator[Suite]:
    fix = f"A quota adds this column up. To count one group of it, write {name}=value there."
    rule = _between(name, LARGEST_AMOUNT, f"the amount of {name}", fix)
    yield Suite(replace(numbers_of(arrivals, [name]), name=f"amount_{name}"), [rule])
    yield from coded_numbers(arrivals, [name])
    cases = arrivals.cells["case_id"]
    values = pd.Series(numbers(arrivals.cells[name]), cases.index).groupby(cases)
    is_shared = values.transform("size") > 1
    is_same = (values.transform("nunique", dropna=False) == 1) & (values.transform("max") > 0)
    # One family of twins proves nothing, but a column that never varies within a case does.
    if (values.nunique() <= 1).all() and values.max().max() > 1:
        problem = f"each of the case's rows has the same {name}, and a quota adds them all up"
        fix = "If it is the whole family's number, give it in one of its rows."
        rows = is_shared & is_same & ~cases.duplicated()
        yield rules.never(arrivals, f"same_{name}", name, rows, problem, fix, "warning")


def quota_findings(given: Submission) -> Iterator[Finding]:
    settings, tables = given.settings, given.tables
    if settings.capacity.balance and "capacities" in tables and not has_key(tables):
        problem = "capacity.balance is set, but capacities has no key"
        yield Finding(SETTINGS_FILE, problem, "Give share in place of capacity, or unset it.")
    for name in set(settings.group_columns).intersection(_IDS):
        yield Finding(
            SETTINGS_FILE, "ids and birthdays make no groups", "Name another.", value=name
        )
    columns = given.context.columns("arrivals")
    for name in settings.group_columns:
        if other := column_among(name, (one for one in columns if one != name)):
            problem, fix = "one column is spelt in two ways", "Spell it one way in the settings."
            yield Finding(SETTINGS_FILE, problem, fix, value=name, suggestion=other)


def empty_group_suites(tables: Tables, batch: Batch) -> Iterator[Suite]:
    """Warn of a quota on a group that nobody is in, since that may be a misspelling."""
    if "quotas" not in tables:
        return
    named = [Counts.of(text) for text in tables["quotas"].cells["counts"]]
    groups = {one.column: groups_in(batch.members, one.column) for one in set(named) if one.group}
    empty = {one for one in set(named) if one.group and not cases_in(groups[one.column], one.group)}
    if empty:
        spellings = [str(Counts(column, group)) for column in groups for group in groups[column]]
        problem = "no family of this quarter is in that group"
        fix = "Spell it as in arrivals, if some should be."
        rows = [one in empty for one in named]
        yield rules.never(
            tables["quotas"], "groups", "counts", rows, problem, fix, "warning", spellings
        )
