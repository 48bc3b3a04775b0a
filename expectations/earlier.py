"""These rules tie a quarter's tables to the places and withdrawals of the quarters before it."""

from collections.abc import Iterator

from expectations import rules
from expectations.known import Known
from expectations.suite import Rule, Suite, rows_of
from refmatch.common.numbers import number
from refmatch.domain.spelling import Lookalikes
from refmatch.intake.cases import stated
from refmatch.intake.findings import Finding
from refmatch.intake.table import Table, case_ids
from refmatch.pipeline.validate import Submission


def earlier_suites(given: Submission, known: Known) -> Iterator[Suite]:
    tables, checks = given.tables, list(_altered_ids(given))
    if twice := sorted(case_ids(tables, known.roster) & given.carryover.placed):
        fix = (
            "Remove it. If it never came, list it in withdrawals; if the export repeats "
            "earlier cases, set cumulative = true under [arrivals]."
        )
        problem = "the case was placed in an earlier quarter"
        checks.append(Rule(rules.outside("case_id", twice), problem, fix))
    if checks:
        yield Suite(rows_of(tables[known.roster], "earlier"), checks)
    if "withdrawals" in tables:
        yield from _withdrawals(tables["withdrawals"], given)


def _altered_ids(given: Submission) -> Iterator[Rule]:
    """Find each new id that may be an earlier one which a spreadsheet or an export has altered.

    An earlier case that the export still lists under its own id is surely another family. For a
    quarter that is run late or amended, the cases of later quarters count as earlier ones.
    """
    carryover = given.carryover
    known = {*carryover.standings, *given.later_cases}
    absent, expected = Lookalikes(known - given.exported), set(carryover.returning)
    if given.settings.arrivals.cumulative:
        expected |= carryover.placed | given.later_cases
    twins = {case: found for case in given.exported - known if (found := absent.of(case))}
    likely = [case for case, earlier in twins.items() if expected.intersection(earlier)]
    hints = {case: min(earlier) for case, earlier in twins.items()}
    if likely:
        problem = "the id is nearly that of an earlier case, so one family could get two places"
        fix = (
            "Write it exactly as before, with any leading zeros. If it is another family, list the "
            "earlier case too."
        )
        yield Rule(rules.outside("case_id", likely), problem, fix, suggest=hints.get)
    if possible := sorted(twins.keys() - likely):
        problem = "the id is nearly that of an earlier case, and is taken for a new family"
        fix = "If it is the same family, write its id exactly as before."
        yield Rule(rules.outside("case_id", possible), problem, fix, "warning", hints.get)


def _withdrawals(table: Table, given: Submission) -> Iterator[Suite]:
    carryover, cancelled = given.carryover, given.withdrawals.cancelled
    quarters = "this quarter or an earlier one" if given.published else "an earlier quarter"
    unknown = Rule(
        rules.cases_among(table, [*carryover.standings, *cancelled]),
        f"the case was neither placed nor deferred in {quarters}",
        "Correct the id. A case that no run has published is simply taken out of the tables.",
    )
    stale = Rule(
        rules.outside("case_id", sorted(carryover.with_status("withdrawn") - cancelled.keys())),
        "the case was already withdrawn, so this changes nothing",
        "Remove the row.",
        "warning",
    )
    yield Suite(rows_of(table), [*rules.key("case_id"), *rules.filled("reason"), unknown, stale])
    if table.has("case_id") and table.has("reason"):
        before = {case: carryover.standings[case].withdrawn_for for case in carryover.withdrawn}
        same = table.cells["case_id"].map(before) == table.cells["reason"]
        problem = "the case was withdrawn before with this very reason, and has arrived since"
        fix = "Remove the row if it is the old withdrawal. If it is a new one, give a new reason."
        yield rules.never(table, "repeated", "case_id", same, problem, fix)


def earlier_findings(given: Submission, known: Known) -> Iterator[Finding]:
    """Check the locations that took cases earlier this year, which may have no row to point to."""
    if known.locations is None:
        return
    file = given.tables["capacities"].file
    capacities = stated(given.tables, "capacities", "capacity", key="location")
    for location, used in sorted(given.carryover.seats_used.items()):
        if location not in known.locations:
            problem = "a location that took cases earlier this year is not listed"
            fix = (
                "List it, with a capacity of 0 if it has closed, or give its new name in [aliases]."
            )
            yield Finding(file, problem, fix, value=location)
        elif 0 < number(capacities.get(location)) < used:
            problem = "a location has already taken more than its capacity, so it takes no more"
            fix = "Give the whole year's capacity, not what is left."
            yield Finding(file, problem, fix, "warning", value=location)
