"""The rules for a quarter's tables, within each and across them."""

from collections.abc import Callable, Iterable, Iterator

import great_expectations.expectations as gxe
import numpy as np

from expectations import rules
from expectations.known import Known, values
from expectations.suite import (
    Rule,
    Suite,
    cells_of,
    distinct,
    extremes,
    header_of,
    matrix_cells_of,
    numbers_of,
    rows_of,
)
from refmatch.common.arrays import Floats
from refmatch.common.numbers import numbers
from refmatch.domain.spelling import id_likeness
from refmatch.intake.cases import ties
from refmatch.intake.table import Table, Tables, choice_columns, has, location_columns
from refmatch.models.record import ModelRecord
from refmatch.settings import Settings


def quarter_suites(
    tables: Tables, known: Known, settings: Settings, model: ModelRecord | None
) -> Iterator[Suite]:
    if "arrivals" in tables:
        yield from _arrivals(tables, known, model, settings.report.groups)
    if "capacities" in tables:
        yield from _capacities(tables)
    if "preferences" in tables:
        yield from _preferences(tables["preferences"], known, settings.preferences.max_choices)
    if "scores" in tables:
        yield from _scores(tables, known)
    if "eligibility" in tables:
        yield from _eligibility(tables["eligibility"], known)


def _arrivals(
    tables: Tables, known: Known, model: ModelRecord | None, groups: Iterable[str]
) -> Iterator[Suite]:
    arrivals = tables["arrivals"]
    checks = [rules.has_rows("warning"), *rules.identifier("case_id"), rules.unique("person_id")]
    checks += _cases_are_covered(tables, known)
    checks += [rules.exists(name, "Add it, or remove it from report.groups.") for name in groups]
    if model and known.any_to_score:
        fix = "The model was trained on it; add it to the export."
        checks += [rules.feature_exists(feature.name, fix) for feature in model.features]
        numeric = [feature.name for feature in model.features if feature.categories is None]
        yield Suite(numbers_of(arrivals, ["age", *numeric]), rules.person_numbers(numeric))
    yield Suite(rows_of(arrivals), checks)


def _capacities(tables: Tables) -> Iterator[Suite]:
    whole = rules.whole_number(
        "capacity",
        "the capacity is not a whole number of 0 or more",
        "Give the number that the location can take, in digits.",
    )
    checks = [rules.has_rows(), *rules.key("location"), *rules.filled("capacity"), whole]
    yield from (Suite(rows_of(tables["capacities"]), checks), _open_locations(tables))


def _open_locations(tables: Tables) -> Suite:
    capacities, checks = tables["capacities"], []
    if capacities.has("capacity"):
        is_open = numbers(capacities.cells["capacity"]) > 0
        capacities = capacities.only(is_open)
    if has(tables, "scores", "case_id") and len(tables["scores"].cells):
        scored = rules.among("location", location_columns(tables["scores"]))
        problem = "the location is open but has no column in scores"
        checks.append(Rule(scored, problem, "Add its scores, or set its capacity to 0."))
    if has(tables, "eligibility", "case_id"):
        listed = rules.among("location", location_columns(tables["eligibility"]))
        problem = "the location has no column in eligibility, so every case may go there"
        checks.append(Rule(listed, problem, "Add one if some may not.", "warning"))
    return Suite(rows_of(capacities, "open"), checks)


def _preferences(preferences: Table, known: Known, cap: int) -> Iterator[Suite]:
    checks = rules.identifier("case_id")
    checks += [rules.has_rows("warning")] if known.any_to_ask else []
    if known.cases is not None:
        problem = f"there are choices from a case that is not in {known.roster}"
        fix = "Correct the id, or remove the row."
        checks.append(Rule(rules.cases_among(preferences, known.cases), problem, fix))
    columns = choice_columns(preferences)
    if 0 < cap < len(columns):
        problem = f"the list is cut to {cap}, the setting preferences.max_choices"
        past_cap = gxe.ExpectColumnValuesToBeNull(column=columns[cap])
        checks.append(Rule(past_cap, problem, "Raise it to use them all.", "warning"))
    yield Suite(rows_of(preferences), checks)
    if known.locations is not None:
        choices = rules.known_location("value", "choice", known.locations)
        yield Suite(cells_of(preferences, columns), [choices])


def _scores(tables: Tables, known: Known) -> Iterator[Suite]:
    if known.roster == "scores":
        checks = [rules.has_rows("warning"), *_cases_are_covered(tables, known)]
    else:
        checks = list(_unused_rows(tables["scores"], known))
    cell_rules = _score_rules(tables["scores"].matrix.to_numpy(np.float64))
    yield from _by_location(tables["scores"], known, checks, cell_rules, extremes)


def _score_rules(scores: Floats) -> Iterator[Rule]:
    yield rules.numeric("value", "score")
    filled = scores.size - np.count_nonzero(np.isnan(scores))
    are_chances = np.count_nonzero((scores >= 0) & (scores <= 1)) >= 0.8 * filled > 0
    if are_chances and not np.isinf(scores).any():
        problem = "the score is 10 or more, though most are from 0 to 1"
        small = gxe.ExpectColumnValuesToBeBetween(column="value", max_value=10, strict_max=True)
        yield Rule(small, problem, "If it is a percentage, add its % sign.", "warning")


def _eligibility(eligibility: Table, known: Known) -> Iterator[Suite]:
    flag = Rule(
        gxe.ExpectColumnValuesToBeInSet(column="value", value_set=[0, 1]),
        "the cell is not 1, 0, yes, no or blank",
        "Write 1 to allow the case there, or 0 to forbid it.",
    )
    checks = list(_unused_rows(eligibility, known))
    if known.cases is not None and eligibility.has("case_id"):
        listed, arriving = set(eligibility.distinct("case_id")), set(known.cases)
        unlisted = set(map(id_likeness, arriving - listed))
        altered = [case for case in listed - arriving if id_likeness(case) in unlisted]
        problem = "the id is nearly that of an arriving case, whose bans would be lost"
        fix = f"Write it exactly as in {known.roster}, with any leading zeros."
        checks.append(Rule(rules.outside("case_id", altered), problem, fix))
    yield from _by_location(eligibility, known, checks, [flag], distinct)


def _by_location(
    table: Table,
    known: Known,
    checks: list[Rule],
    cell_rules: Iterable[Rule],
    deciding: Callable[[Floats], Floats],
) -> Iterator[Suite]:
    """Check a table that has a row for each case and a column for each location."""
    yield Suite(rows_of(table), [*rules.key("case_id"), *checks])
    columns = location_columns(table)
    if known.locations is not None:
        if table.has("case_id"):
            named = rules.known_location("name", "column", known.locations)
            yield Suite(header_of(table, columns), [named])
        columns = [column for column in columns if column in known.locations]
    yield Suite(matrix_cells_of(table, columns, deciding), list(cell_rules))


def _cases_are_covered(tables: Tables, known: Known) -> Iterator[Rule]:
    """A tied case needs neither row. A deferred one keeps its bans, and has a rule of its own."""
    exempt = [*ties(tables), *known.returning]
    scored = values(tables, "scores", "case_id")
    if known.roster != "scores" and scored is not None:
        problem, fix = (
            "the case has no row in scores",
            "Add a row of scores for it, or correct the id.",
        )
        yield Rule(rules.cases_among(tables[known.roster], scored + exempt), problem, fix)
    if (listed := values(tables, "eligibility", "case_id")) is not None:
        problem = "the case has no row in eligibility, so it may go anywhere"
        fix = "Add one if it may not."
        yield Rule(
            rules.cases_among(tables[known.roster], listed + exempt), problem, fix, "warning"
        )


def _unused_rows(table: Table, known: Known) -> Iterator[Rule]:
    if known.cases is not None:
        problem = f"the row is not used, because its case is not in {known.roster}"
        fix = "Correct the id, or add the case there if it is arriving."
        yield Rule(rules.cases_among(table, known.cases), problem, fix, "warning")
