"""These rules are for linked cases, which go to one place or wait together."""

from collections.abc import Iterator

from expectations import rules
from expectations.known import Known
from expectations.suite import Suite
from refmatch.common.wording import listed
from refmatch.domain.batch import Batch
from refmatch.domain.following import anchors_of
from refmatch.domain.links import Party, links_of
from refmatch.intake.findings import Finding, Severity
from refmatch.intake.inbox import file_of
from refmatch.intake.table import has
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.pipeline.validate import Submission


def link_suites(given: Submission, known: Known) -> Iterator[Suite]:
    if not has(given.tables, "arrivals", "linked_to") or known.cases is None:
        return
    arrivals, others = given.tables["arrivals"], given.carryover.standings.keys()
    cases = [*known.cases, *others, *given.withdrawals.cancelled]
    named = arrivals.cells["linked_to"]
    problem = "the link is to a case that is neither arriving nor in an earlier quarter"
    fix = "Give one case's id, exactly as it is written. To name a place, use tied_location."
    rows = named.notna() & ~named.isin(cases)
    yield rules.never(arrivals, "links", "linked_to", rows, problem, fix, suggest_from=cases)


def link_findings(given: Submission, batch: Batch) -> Iterator[Finding]:
    """Check each party, with the links and the lists that its returning members bring."""
    file = given.tables["arrivals"].file if "arrivals" in given.tables else file_of("arrivals")

    def finding(cases: Party, problem: str, fix: str, severity: Severity = "error") -> Finding:
        return Finding(file, problem, fix, severity, value=listed(cases))

    published = batch.round.previous if batch.round else {}
    taken_up = batch.round.taken_up if batch.round else {}
    places = {case: row.location for case, row in published.items() if row.location}
    joined = {case: party for party in batch.parties for case in party}
    for case, other in links_of(batch.families).items():
        if other in joined.get(case, ()) or case in taken_up:
            continue
        if other not in taken_up:
            problem = "the case is linked to one that is not coming, so the link has lapsed"
            fix = "Clear the link, or name a case that is still to go with it."
            yield finding((case,), problem, fix, "warning")
        elif case not in places:
            problem = "the case is linked to one that a later quarter has taken up or withdrawn"
            yield finding((case,), problem, "List it in that quarter, or give it a tied_location.")
    for case, other in given.old_links.items():
        if other in batch.cases and other not in places and case not in joined.get(other, ()):
            problem = "the case already has its place, so its link to a new case is not read"
            yield finding((case,), problem, "Put the link in the new case's row.")
    for party in batch.parties:
        for problem, fix in _faults(batch, party, places, "scores" in given.tables):
            yield finding(party, problem, fix)


def _faults(
    batch: Batch, party: Party, published: dict[str, str], has_scores: bool
) -> Iterator[tuple[str, str]]:
    places = {pin.location for pin in anchors_of(batch, party).values()}
    places = places or {published[case] for case in party if case in published}
    rows = [batch.row_of(case) for case in party if case in batch.cases]
    if len(places) > 1:
        fix = "Take out a link, or have ties and overrides send them all to one place."
        yield "linked cases already have, or are sent to, different places", fix
    elif not places:
        if len({batch.families[row].choices for row in rows}) > 1:
            fix = "Give them all the same list, or give a list to only one of them."
            yield "linked cases have different lists of choices", fix
    elif (place := places.pop()) not in batch.locations:
        fix = "List that location, give its new name in [aliases], or take the link out."
        yield "a linked case has its place at a location that is not listed", fix
    else:
        at, anchors = batch.locations.get_loc(place), anchors_of(batch, party)
        may_go = batch.allowed[:, at] & batch.served[:, at]
        if has_scores:
            may_go &= (batch.scores[:, at] != INELIGIBLE) | ~batch.pinned_by("override")
        following = [case for case in party if case not in anchors and published.get(case) != place]
        if not may_go[list(map(batch.row_of, following))].all():
            fix = "Correct its eligibility, needs or scores, take the link out, or give it a tie."
            yield "a link would send a case to a location for which it is ineligible", fix
