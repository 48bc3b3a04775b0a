"""Rules that several tables share."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import great_expectations.expectations as gxe
from numpy.typing import ArrayLike

from expectations.suite import Rule, Suite, flagged
from refmatch.common.wording import nearest
from refmatch.domain.schema import OLDEST_AGE
from refmatch.intake.findings import ALIAS_FIX, Severity
from refmatch.intake.layout import TOTAL
from refmatch.intake.table import Table
from refmatch.mechanism.arithmetic import LARGEST_SCORE

_ADD_COLUMN = "Add it, or give its header in the settings, under [columns.*] for this table."


def exists(column: str, fix: str = _ADD_COLUMN) -> Rule:
    return Rule(gxe.ExpectColumnToExist(column=column), f"the column {column} is missing", fix)


def feature_exists(column: str, fix: str) -> Rule:
    from_date = column in ("arrival_year", "arrival_month")
    return exists(column, "Add it, or a column arrival_date." if from_date else fix)


def filled(column: str) -> list[Rule]:
    blank = gxe.ExpectColumnValuesToNotBeNull(column=column)
    return [exists(column), Rule(blank, f"the {column} is blank", "Fill it in.")]


def identifier(column: str) -> list[Rule]:
    """A total in the middle of a table must not pass for a case or a location."""
    total = gxe.ExpectColumnValuesToNotMatchRegex(column=column, regex=TOTAL)
    return [*filled(column), Rule(total, "the row looks like a total", "Remove it.")]


def unique(column: str) -> Rule:
    expectation = gxe.ExpectColumnValuesToBeUnique(column=column)
    return Rule(expectation, f"the {column} is repeated", "Keep one row for each.")


def key(column: str) -> list[Rule]:
    return [*identifier(column), unique(column)]


def has_rows(severity: Severity = "error") -> Rule:
    expectation = gxe.ExpectTableRowCountToBeBetween(min_value=1)
    return Rule(expectation, "there are no rows under the header", "Fill in the table.", severity)


def among(column: str, known: Sequence[object]) -> gxe.ExpectColumnValuesToBeInSet:
    return gxe.ExpectColumnValuesToBeInSet(column=column, value_set=list(known))


def outside(column: str, values: Sequence[str]) -> gxe.ExpectColumnValuesToNotBeInSet:
    return gxe.ExpectColumnValuesToNotBeInSet(column=column, value_set=sorted(values))


def cases_among(table: Table, known: Iterable[str]) -> gxe.ExpectColumnValuesToNotBeInSet:
    """Great Expectations copies a rule's values hundreds of times, so it gets only the others."""
    listed = table.distinct("case_id") if table.has("case_id") else []
    return outside("case_id", list(set(listed).difference(known)))


def never(
    table: Table,
    name: str,
    column: str,
    rows: ArrayLike,
    problem: str,
    fix: str,
    severity: Severity = "error",
    suggest_from: Sequence[str] = (),
) -> Suite:
    """Reports `column` in each of `rows`."""
    unflagged = gxe.ExpectColumnValuesToBeInSet(column=column, value_set=[False])
    rule = Rule(unflagged, problem, fix, severity, _nearest_of(suggest_from))
    return Suite(flagged(table, name, column, rows), [rule])


def _nearest_of(known: Sequence[str]) -> Callable[[str], str | None]:
    return cache(lambda value: nearest(value, known))


def whole_number(column: str, problem: str, fix: str) -> Rule:
    digits = gxe.ExpectColumnValuesToMatchRegex(column=column, regex=r"^[0-9]{1,15}$")
    return Rule(digits, problem, fix)


def known_location(column: str, what: str, locations: Sequence[str]) -> Rule:
    problem = f"the {what} is not a known location"
    return Rule(among(column, locations), problem, ALIAS_FIX, suggest=_nearest_of(locations))


def numeric(column: str, what: str) -> Rule:
    """For a view that reads the column as numbers."""
    return Rule(
        gxe.ExpectColumnValuesToBeBetween(
            column=column, min_value=-LARGEST_SCORE, max_value=LARGEST_SCORE
        ),
        f"the {what} is not a number, or is over {LARGEST_SCORE:,} in size",
        "Write it in digits.",
    )


def person_numbers(numeric_features: Sequence[str]) -> list[Rule]:
    """What a model reads as numbers, in the history and the arrivals alike."""
    age = Rule(
        gxe.ExpectColumnValuesToBeBetween(column="age", min_value=0, max_value=OLDEST_AGE),
        f"the age is not a number from 0 to {OLDEST_AGE}",
        "Give it in years, or leave it blank.",
    )
    others = [numeric(name, f"feature {name}") for name in numeric_features if name != "age"]
    return [age, *others]
