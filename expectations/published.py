"""These rules tie the tables of a published quarter to the version that is in force."""

from collections.abc import Iterator

from expectations.known import Known
from refmatch.domain.batch import Batch
from refmatch.domain.erased import is_stand_in
from refmatch.domain.families import without_labels
from refmatch.domain.spelling import Locations, Lookalikes
from refmatch.intake import cases
from refmatch.intake.findings import Finding, alias_line
from refmatch.intake.inbox import file_of
from refmatch.pipeline.validate import Submission


def published_findings(given: Submission, known: Known) -> Iterator[Finding]:
    """Find what the tables have lost or brought back, which may have no row to point to."""
    if given.published is None or known.cases is None:
        return
    published, file = given.published, given.tables[known.roster].file
    here, withdrawals = set(known.cases), given.withdrawals
    listed_then = {case for case in published.places if not is_stand_in(case)}
    missing = listed_then - here - withdrawals.cancelled.keys()
    for case in sorted(missing if given.amending else missing - withdrawals.earlier.keys()):
        problem = f"a case of {published.name} is no longer listed"
        fix = "Put its rows back, or list it in withdrawals if it is not coming."
        if given.amending:
            yield Finding(file, problem, fix, value=case)
        else:
            problem += ", so `run` drops it and `amend` stops"
            yield Finding(file, problem, fix, "warning", value=case)
    for case in sorted(published.cancellations.keys() & here):
        fix = "If it is not coming, keep its row in withdrawals, or take it out of the tables."
        if case in published.still_listed:
            problem = "a cancelled case has lost its row in withdrawals, but never its other rows"
            fix += " If it is, amend once without its rows, and again with them."
            yield Finding(file, problem, fix, value=case)
        else:
            problem = "a cancelled case is listed and no longer withdrawn, so it is placed anew"
            yield Finding(file, problem, fix, "warning", value=case)
    gone = Lookalikes(withdrawals.cancelled.keys() - given.exported)
    for case in sorted(here - published.places.keys()):
        if gone.of(case):
            problem = "a new id is nearly that of a cancelled case, which could get a place again"
            fix = "Write it exactly as before. If it is another family, list the cancelled one too."
            yield Finding(file, problem, fix, value=case)
    if given.amending:
        yield from _doubtful_withdrawals(given)
        yield from _lost_locations(given, known)


def _doubtful_withdrawals(given: Submission) -> Iterator[Finding]:
    """Stop where a withdrawal could mean either a cancellation or a fresh placement."""
    assert given.published
    published, tables = given.published, given.tables
    listed = cases.stated(tables, "withdrawals", "reason")
    file = tables["withdrawals"].file if "withdrawals" in tables else file_of("withdrawals")
    for case in sorted(listed.keys() & published.withdrawals.keys() & published.places.keys()):
        if case not in given.withdrawals.cancelled and listed[case] != published.withdrawals[case]:
            problem = "the case was withdrawn from an earlier quarter, and now has another reason"
            fix = "To cancel it here too, take it out of the other tables. If not, undo the change."
            yield Finding(file, problem, fix, value=case)
    came_back = given.withdrawals.cancelled.keys() & published.places.keys() & given.exported
    for case in sorted(came_back & given.carryover.with_status("withdrawn")):
        if listed.get(case) == given.carryover.standings[case].withdrawn_for:
            problem = "the case was withdrawn before with this very reason, and has arrived since"
            fix = "Remove the row if it is the old withdrawal. If it is new, give a new reason."
            yield Finding(file, problem, fix, value=case)
    if given.settings.arrivals.cumulative:
        known = {*published.places, *published.cancellations}
        pinned = {*cases.ties(tables), *cases.overrides(tables)}
        for case in sorted(set(given.carryover.again) - known - pinned):
            problem = "a withdrawn case of an earlier quarter is still in the cumulative export"
            fix = "Take it out of the export, or give it an override if it is to be placed anew."
            yield Finding(file, problem, fix, value=case)


def _lost_locations(given: Submission, known: Known) -> Iterator[Finding]:
    assert given.published
    if known.locations is None:
        return
    now = Locations(known.locations, given.settings.aliases)
    leaving = {*given.withdrawals.cancelled, *cases.overrides(given.tables)}
    in_use = {at for case, at in given.published.places.items() if at and case not in leaving}
    new = sorted(now.names - set(map(now.respelt, given.published.capacities)))
    for location in sorted(name for name in in_use if now.find(name) is None):
        yield Finding(
            given.tables["capacities"].file,
            "a location that has families of this quarter is not listed",
            "List it, with a capacity of 0 if it has closed, or give its new name in [aliases].",
            value=location,
            alias=alias_line(location, new[0]) if len(new) == 1 else None,
        )


def dropped_terms(given: Submission, batch: Batch) -> Iterator[Finding]:
    """Warn where corrected tables take a ban or a need from a family that is still waiting."""
    if not (given.amending and given.published):
        return
    now = Locations(batch.locations, given.settings.aliases)
    for case, old in given.published.terms.items():
        if given.published.places[case] or case not in batch.cases:
            continue
        # What the family brought from an earlier quarter stays with it, or ends by a recorded lift.
        row, brought = batch.row_of(case), batch.carryover.terms.get(case)
        bans = {*batch.locations[~batch.allowed[row]], *((brought and brought.bans) or ())}
        needs = batch.families[row].needs.union(brought.family.needs if brought else ())
        lost = {
            "eligibility": ("ban", set(old.respelt(now).bans or ()) - bans),
            "arrivals": ("need", without_labels(old.family.needs, needs)),
        }
        for table, (kind, is_lost) in lost.items():
            if is_lost:
                problem = f"a waiting case no longer has a {kind} that {given.published.name} had"
                fix = "Put it back, unless this is a correction."
                yield Finding(file_of(table), problem, fix, "warning", value=case)
