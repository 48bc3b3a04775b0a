"""The rules for a quarter's tables, within each and across them."""

from collections.abc import Callable, Iterable, Iterator

import great_expectations.expectations as gxe
import numpy as np

from expectations import rules
from expectations.codes import coded_numbers, coded_scores, missing_codes
from expectations.ids import absent_rules, mismatches, stranger_rules, total_mismatch_suites
from expectations.known import Known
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
from refmatch.common.wording import nearest
from refmatch.intake.quotas import has_key, seats_column
from refmatch.intake.table import Table, Tables, choice_columns, has, location_columns
from refmatch.models.record import ModelRecord
from refmatch.settings import Settings


def quarter_suites(
    tables: Tables, known: Known, settings: Settings, model: ModelRecord | None
) -> Iterator[Suite]:
    unmatched = mismatches(tables, known)
    yield from total_mismatch_suites(tables, known, unmatched)

    def id_rules(name: str) -> list[Rule]:
        if name == known.roster:
            return [rules.has_rows("warning"), *absent_rules(tables, known, unmatched)]
        return list(stranger_rules(tables[name], tables, known, unmatched))

    if "arrivals" in tables:
        groups = settings.report.groups
        yield from _arrivals(tables["arrivals"], known, id_rules("arrivals"), model, groups)
    if "capacities" in tables:
        yield from _capacities(tables)
    if "preferences" in tables:
        cap = settings.preferences.max_choices
        yield from _preferences(tables["preferences"], known, id_rules("preferences"), cap)
    if "scores" in tables:
        yield from _scores(tables["scores"], known, id_rules("scores"))
    if "eligibility" in tables:
        yield from _eligibility(tables["eligibility"], known, id_rules("eligibility"))
    if "profiles" in tables:
        yield _profiles(tables["profiles"], known)


def _profiles(profiles: Table, known: Known) -> Suite:
    checks = [*rules.filled("location"), rules.unique("location")]
    if known.locations is not None:
        checks.append(rules.known_location("location", "location", known.locations))
    return Suite(rows_of(profiles), checks)


def _arrivals(
    arrivals: Table,
    known: Known,
    id_rules: list[Rule],
    model: ModelRecord | None,
    groups: Iterable[str],
) -> Iterator[Suite]:
    checks = [*rules.identifier("case_id"), rules.unique("person_id"), *id_rules]
    checks += [rules.exists(name, "Add it, or remove it from report.groups.") for name in groups]
    if model and known.any_to_score:
        fix = "The model was trained on it; add it to the export."
        checks += [rules.feature_exists(feature.name, fix) for feature in model.features]
        numeric = [feature.name for feature in model.features if feature.categories is None]
        yield Suite(numbers_of(arrivals, ["age", *numeric]), rules.person_numbers(numeric))
        yield from coded_numbers(arrivals, ["age", *numeric])
    yield Suite(rows_of(arrivals), checks)


def _capacities(tables: Tables) -> Iterator[Suite]:
    whole = rules.whole_number(
        "capacity",
        "the capacity is not a whole number of 0 or more",
        "Give the number that the location can take, in digits.",
    )
    checks = [rules.has_rows(), *rules.key("location")]
    checks += [] if has_key(tables) else [*rules.filled("capacity"), whole]
    yield from (Suite(rows_of(tables["capacities"]), checks), _open_locations(tables))


def _open_locations(tables: Tables) -> Suite:
    capacities, checks = tables["capacities"], []
    if capacities.has(seats := seats_column(tables)):
        is_open = numbers(capacities.cells[seats]) > 0
        capacities = capacities.only(is_open)
    if has(tables, "scores", "case_id") and len(tables["scores"].cells):
        scored = rules.among("location", _accounted_for(tables["scores"], tables["capacities"]))
        problem = "the location is open but has no column in scores"
        checks.append(Rule(scored, problem, f"Add its scores, or set its {seats} to 0."))
    if has(tables, "eligibility", "case_id"):
        listed = rules.among(
            "location", _accounted_for(tables["eligibility"], tables["capacities"])
        )
        problem = "the location has no column in eligibility, so every case may go there"
        checks.append(Rule(listed, problem, "Add one if some may not.", "warning"))
    return Suite(rows_of(capacities, "open"), checks)


def _accounted_for(matrix: Table, capacities: Table) -> list[str]:
    """List the locations that have a column, or whose column is only misspelt."""
    columns = location_columns(matrix)
    names = set(capacities.distinct("location")) if capacities.has("location") else set()
    lacking = sorted(names.difference(columns))
    if columns and names.isdisjoint(columns):
        return lacking  # every header is already an error
    meant = (nearest(column, lacking) for column in columns if column not in names)
    return [*columns, *filter(None, meant)]


def _preferences(
    preferences: Table, known: Known, id_rules: list[Rule], cap: int
) -> Iterator[Suite]:
    checks = [*rules.identifier("case_id"), *id_rules]
    checks += [rules.has_rows("warning")] if known.any_to_ask else []
    columns = choice_columns(preferences)
    if 0 < cap < len(columns):
        problem = f"the list is cut to {cap}, the setting preferences.max_choices"
        past_cap = gxe.ExpectColumnValuesToBeNull(column=columns[cap])
        checks.append(Rule(past_cap, problem, "Raise it to use them all.", "warning"))
    yield Suite(rows_of(preferences), checks)
    if known.locations is not None:
        choices = rules.known_location("value", "choice", known.locations)
        yield Suite(cells_of(preferences, columns), [choices])


def _scores(scores: Table, known: Known, id_rules: list[Rule]) -> Iterator[Suite]:
    values = scores.matrix.to_numpy(np.float64)
    # A column that is no location is an error, and its numbers say nothing of the scale.
    is_sound = set(location_columns(scores)) <= set(known.locations or ())
    codes = missing_codes(values) if is_sound else []
    yield from _by_location(scores, known, id_rules, _score_rules(values, codes), extremes)
    yield from coded_scores(scores, codes)


def _score_rules(scores: Floats, codes: list[float]) -> Iterator[Rule]:
    yield rules.numeric("value", "score")
    filled = scores.size - np.count_nonzero(np.isnan(scores))
    are_chances = np.count_nonzero((scores >= 0) & (scores <= 1)) >= 0.8 * filled > 0
    if are_chances and max(codes, default=0) < 10 and not np.isinf(scores).any():
        problem = "the score is 10 or more, though most are from 0 to 1"
        small = gxe.ExpectColumnValuesToBeBetween(column="value", max_value=10, strict_max=True)
        yield Rule(small, problem, "If it is a percentage, add its % sign.", "warning")


def _eligibility(eligibility: Table, known: Known, id_rules: list[Rule]) -> Iterator[Suite]:
    flag = Rule(
        gxe.ExpectColumnValuesToBeInSet(column="value", value_set=[0, 1]),
        "the cell is not 1, 0, yes, no or blank",
        "Write 1 to allow the case there, or 0 to forbid it.",
    )
    yield from _by_location(eligibility, known, id_rules, [flag], distinct)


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
