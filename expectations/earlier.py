"""The rules that tie a quarter's tables to the quarters before it."""

from collections.abc import Iterator

from expectations import rules
from expectations.known import Known
from expectations.suite import Rule, Suite, rows_of
from refmatch.carryover.carried import Carried
from refmatch.common.numbers import number
from refmatch.intake.cases import stated, ties
from refmatch.intake.findings import Finding
from refmatch.intake.inbox import file_of
from refmatch.intake.table import Table, Tables, case_ids, has
from refmatch.models.record import ModelRecord
from refmatch.settings import Settings


def earlier_suites(tables: Tables, known: Known, carried: Carried) -> Iterator[Suite]:
    if twice := sorted(case_ids(tables, known.roster).intersection(carried.placed)):
        fix = (
            "Remove it. If it never came, list it in withdrawals; if the export repeats "
            "earlier cases, set cumulative = true under [arrivals]."
        )
        rule = Rule(
            rules.outside("case_id", twice), "the case was placed in an earlier quarter", fix
        )
        yield Suite(rows_of(tables[known.roster], "earlier"), [rule])
    if "withdrawals" in tables:
        yield from _withdrawals(tables["withdrawals"], carried)


def _withdrawals(table: Table, carried: Carried) -> Iterator[Suite]:
    earlier = carried.earlier
    unknown = Rule(
        rules.cases_among(table, earlier.cases),
        "the case was neither placed nor deferred in an earlier quarter",
        "Correct the id. A case of this quarter is simply taken out of its tables.",
    )
    stale = Rule(
        rules.outside("case_id", earlier.with_status("withdrawn")),
        "the case was already withdrawn, so this changes nothing",
        "Remove the row.",
        "warning",
    )
    yield Suite(rows_of(table), [*rules.key("case_id"), *rules.filled("reason"), unknown, stale])
    if table.has("case_id") and table.has("reason"):
        cases = table.cells["case_id"]
        same = cases.isin(carried.withdrawn) & (
            cases.map(earlier.withdrawal_reasons) == table.cells["reason"]
        )
        problem = "the case was withdrawn before with this very reason, and has arrived since"
        fix = "Remove the row if it is the old withdrawal. If it is a new one, give a new reason."
        yield rules.never(table, "repeated", "case_id", same, problem, fix)


def earlier_findings(
    tables: Tables, known: Known, carried: Carried, settings: Settings, model: ModelRecord | None
) -> Iterator[Finding]:
    """What the tables lack, which has no row to point to."""
    if known.locations is not None:
        yield from _locations(tables, known.locations, carried)
    if has(tables, "scores", "case_id"):
        problem = "a case deferred in an earlier quarter comes back, but has no row here"
        fix = "Add its scores, or list it in withdrawals if it is not coming."
        for case in sorted(set(carried.returning) - case_ids(tables, "scores") - set(ties(tables))):
            yield Finding(tables["scores"].file, problem, fix, value=case)

    wanted = [feature.name for feature in model.features] if model else []
    wanted += ["size"] if settings.capacity.unit == "persons" else []
    for case in sorted(set(carried.returning) - case_ids(tables, "arrivals")):
        recorded = carried.earlier.recorded[carried.earlier.cases[case].run]
        if lacking := next((name for name in wanted if not has(recorded, "arrivals", name)), None):
            problem = (
                f"a case deferred in an earlier quarter comes back, with no {lacking} recorded"
            )
            yield Finding(file_of("arrivals"), problem, "Add its rows.", value=case)


def _locations(tables: Tables, locations: list[str], carried: Carried) -> Iterator[Finding]:
    capacities = stated(tables, "capacities", "capacity", key="location")
    for location, used in sorted(carried.seats_used.items()):
        if location not in locations:
            problem = "a location that took cases earlier this year is not listed"
            fix = (
                "List it, with a capacity of 0 if it has closed, or give its new name in [aliases]."
            )
            yield Finding(tables["capacities"].file, problem, fix, value=location)
        elif 0 < number(capacities.get(location)) < used:
            problem = "a location has already taken more than its capacity, so it takes no more"
            fix = "Give the whole year's capacity, not what is left."
            yield Finding(tables["capacities"].file, problem, fix, "warning", value=location)
