"""The rules for what `arrivals` says of a whole case: its size, tie, link, priority and needs."""

from collections.abc import Iterator

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd

from expectations import rules
from expectations.codes import coded_numbers
from expectations.known import Known
from expectations.suite import Rule, Suite, header_of, rows_of
from refmatch.common.numbers import numbers
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import LIFTED_NEEDS, family_columns
from refmatch.intake.cases import (
    all_services,
    is_silent_on_size,
    labels,
    needs,
)
from refmatch.intake.context import Context
from refmatch.intake.table import Table, Tables
from refmatch.mechanism.instance import LARGEST_SIZE

_RULE_COLUMNS = (*family_columns(in_persons=False), LIFTED_NEEDS)


def case_suites(tables: Tables, known: Known, context: Context) -> Iterator[Suite]:
    if "arrivals" not in tables:
        return
    arrivals, in_persons = tables["arrivals"], context.reads_sizes

    fix = "Write a whole number, lowest for the most urgent, or leave it blank."
    checks = [rules.whole_number("priority", "the priority is not a whole number", fix)]
    if known.locations is not None:
        checks.append(rules.known_location("tied_location", "tied_location", known.locations))
    if any(map(arrivals.has, ("priority", "tied_location"))):
        yield Suite(rows_of(arrivals, "cases"), checks)
    if not arrivals.has("case_id"):
        return
    for column, kind in family_columns(in_persons=in_persons).items():
        if arrivals.has(column) and kind is not Kind.LABELS:
            yield _members_agree(arrivals, column, kind)
    if arrivals.has("priority"):
        yield from _tiers(arrivals)
    if in_persons:
        yield from _sizes(arrivals, known)
    if any(needs(tables).values()) and "capacities" in tables:
        yield from _needs(tables)


def _tiers(arrivals: Table) -> Iterator[Suite]:
    """Warn where 0 seems to mean no priority, since as a tier it chooses before all the others."""
    tiers = numbers(arrivals.cells.drop_duplicates(["case_id", "priority"])["priority"])
    tiers = tiers[np.isfinite(tiers)]
    zeros = np.count_nonzero(tiers == 0)
    if set(tiers) == {0, 1}:
        problem = "the priority is only 0 or 1, like a flag, but as tiers 1 chooses after 0"
    elif len(tiers) > zeros > len(tiers) / 2:
        problem = "most cases have priority 0, which chooses before every other tier"
    else:
        return
    fix = "Number the tiers from 1 for the most urgent, and leave other cases blank."
    doubt = Rule(rules.outside("name", ["priority"]), problem, fix, "warning")
    yield Suite(header_of(arrivals, ["priority"]), [doubt])


def _members_agree(arrivals: Table, column: str, kind: Kind) -> Suite:
    """Check that a case has one value in the column. A blank cell disagrees with none."""
    cells = arrivals.cells
    values = cells[column]
    if kind is Kind.WHOLE:
        values = pd.Series(numbers(values), cells.index)
    differ = values.notna() & (values.groupby(cells["case_id"]).transform("nunique") > 1)
    problem, fix = f"members of one case differ in {column}", "Give the case one value."
    return rules.never(arrivals, f"same_{column}", column, differ, problem, fix)


def _sizes(arrivals: Table, known: Known) -> Iterator[Suite]:
    cells = arrivals.cells
    members = cells.groupby("case_id")["case_id"].transform("size")
    if not arrivals.has("size"):
        problem = f"the case has over {LARGEST_SIZE} persons"
        yield rules.never(
            arrivals, "members", "case_id", members > LARGEST_SIZE, problem, "Check its id."
        )
        if len(cells.columns.difference(["case_id", *_RULE_COLUMNS])):
            doubled = cells.duplicated(keep=False).groupby(cells["case_id"]).transform("all")
            problem = "each of the case's rows is repeated, and every row counts as a person"
            fix = "Remove the copies, or add a size column."
            rows = doubled.eq(True) & ~cells["case_id"].duplicated()
            yield rules.never(arrivals, "copies", "case_id", rows, problem, fix, "warning")
        if len(cells) and is_silent_on_size(arrivals):
            problem = (
                "there is no size column and each case has one row, so each counts as 1 person"
            )
            fix = "Add a size column if the rows are families."
            rule = Rule(gxe.ExpectColumnToExist(column="size"), problem, fix, "warning")
            yield Suite(rows_of(arrivals, "size"), [rule])
        return

    problem, fix = (
        f"the size is not a whole number from 1 to {LARGEST_SIZE}",
        "Give the case's persons.",
    )
    written = [str(size) for size in range(1, LARGEST_SIZE + 1)]
    yield Suite(rows_of(arrivals, "size"), [Rule(rules.among("size", written), problem, fix)])
    yield from coded_numbers(arrivals, ["size"])
    sizes = pd.Series(numbers(cells["size"]), cells.index)
    blank = sizes.groupby(cells["case_id"]).transform("count") == 0
    blank &= ~cells["case_id"].isin(known.sized)
    yield rules.never(arrivals, "size_given", "size", blank, "the case has no size", fix)
    problem = "the size is less than the case's number of rows"
    yield rules.never(arrivals, "members", "size", (sizes >= 1) & (sizes < members), problem, fix)


def _needs(tables: Tables) -> Iterator[Suite]:
    arrivals, capacities = tables["arrivals"], tables["capacities"]
    fix = "Some cases have needs, so list what each location offers, separated by semicolons."
    yield Suite(rows_of(capacities, "services"), [rules.exists("services", fix)])
    if capacities.has("services"):
        offered = all_services(tables)
        rows = arrivals.cells["needs"].map(lambda cell: bool(labels(cell) - offered))
        problem = "no location offers a need in this cell, so the case has nowhere to go"
        fix = "Spell it as under services in capacities, or add it there."
        yield rules.never(
            arrivals, "needs", "needs", rows, problem, fix, "warning", sorted(offered)
        )
        yield from _services_run_together(capacities, offered.union(*needs(tables).values()))


def _services_run_together(capacities: Table, known: frozenset[str]) -> Iterator[Suite]:
    """Warn of a service such as "clinic ramp", where each word is also a need or a service."""
    joined = {label for label in known if " " in label and known.issuperset(label.split())}
    rows = capacities.cells["services"].map(lambda cell: bool(labels(cell) & joined))
    if rows.any():
        problem = "the words are read as one service, though each is also a need or a service"
        fix = "If they are several, separate them with semicolons."
        yield rules.never(capacities, "spaces", "services", rows, problem, fix, "warning")
