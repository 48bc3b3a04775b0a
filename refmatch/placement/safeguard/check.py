"""This is a last check of the assignments, before anyone sees them.

It reads the very bytes that will be published, and looks everything up by name in the agency's own
tables and in what the register carried over. It uses neither the batch nor the mechanism's arrays,
so a slip in making those shows here too.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from refmatch.common.csv_files import stored_records
from refmatch.common.numbers import number
from refmatch.common.wording import listed
from refmatch.errors import RefmatchError
from refmatch.intake import cases
from refmatch.intake.quotas import has_key, seats_column
from refmatch.intake.table import case_ids, roster_among
from refmatch.mechanism.arithmetic import MILLION
from refmatch.placement.safeguard.limits import faults_of_limits
from refmatch.placement.safeguard.rounds import Row, faults_of_round, stays
from refmatch.placement.safeguard.sources import (
    Claims,
    Sources,
    barred,
    decided_in,
    new_rows,
    parties_in,
    scores_of,
    sizes_in,
)
from refmatch.settings import Settings


def confirm(assignments: bytes, sources: Sources, settings: Settings, claims: Claims) -> None:
    """Raise an error unless the assignments keep every rule."""
    rows = stored_records(assignments)
    placed = [row for row in rows if row["basis"] != "deferred"]
    untied = [row for row in placed if row["basis"] != "tie"]
    given, ties = sources.round, decided_in(rows, sources)["tie"]
    judged = untied
    if given:  # a family that stays is judged again, unless it now has a tie or has moved on
        judged = [
            r for r in untied if r["case_id"] not in ties and r["case_id"] not in given.taken_up
        ]
    # Each group of checks relies on those before it.
    faults = (
        list(_faults_of_roster(rows, sources, settings))
        or list(_faults_of_seats(placed, sources, settings))
        or list(_faults_of_eligibility(judged, sources))
        or list(_faults_of_total(untied, sources, settings, claims.best_total))
        or list(_faults_of_choices(new_rows(untied, sources), _lists(rows, sources)))
        or list(faults_of_limits(rows, sources, settings, claims))
    )
    if faults:
        raise RefmatchError(
            f"The final check found that {listed(faults)}. Nothing was published. This is a "
            "fault in refmatch, not in your files; please report it."
        )


def _faults_of_roster(rows: list[Row], sources: Sources, settings: Settings) -> Iterator[str]:
    tables, carryover = sources.tables, sources.carryover
    assigned = [row["case_id"] for row in rows]
    if assigned != sorted(case_ids(tables, roster_among(tables)).union(carryover.returning)):
        yield "there is not exactly one row for each case"
    if carryover.placed.intersection(assigned):
        yield "a case already has a place from an earlier quarter"
    deferred = [row for row in rows if row["basis"] == "deferred"]
    if _newly_deferred(deferred, sources) and settings.capacity.shortfall != "defer":
        yield "a case is deferred without leave"
    if any(row["location"] for row in deferred):
        yield "a deferred case has a location"
    previous = sources.round.previous.values() if sources.round else ()
    staying = {(row.case_id, row.location) for row in previous}
    by_basis = decided_in(rows, sources)
    for basis, decided in by_basis.items():
        new = {r["case_id"]: r["location"] for r in new_rows(rows, sources) if r["basis"] == basis}
        if new != {case: at for case, at in decided.items() if (case, at) not in staying}:
            yield f"the cases placed by {basis} are not those given, where given"
    if sources.round:
        pins = by_basis["tie"] | by_basis["override"]
        sizes = sizes_in(sources) if settings.capacity.in_persons else {}
        yield from faults_of_round(rows, sources.round, sources.cancelled, pins, sizes)


def _newly_deferred(deferred: list[Row], sources: Sources) -> list[Row]:
    taken_up = sources.round.taken_up if sources.round else {}
    return [row for row in deferred if row["case_id"] not in taken_up]


def _faults_of_seats(placed: list[Row], sources: Sources, settings: Settings) -> Iterator[str]:
    given = cases.stated(sources.tables, "capacities", seats_column(sources.tables), "location")
    seats = {name: number(text) for name, text in given.items()}
    if has_key(sources.tables):  # whose bounds are checked later
        seats = {name: np.inf for name, share in seats.items() if share}
    sizes = sizes_in(sources) if settings.capacity.in_persons else {}
    used = sources.carryover.seats_used
    for row in placed:
        used[row["location"]] += sizes.get(row["case_id"], 1)
    if any(used[name] > seats.get(name, 0) for name in {r["location"] for r in placed}):
        yield "a location is over capacity"


def _faults_of_eligibility(placed: list[Row], sources: Sources) -> Iterator[str]:
    banned, unmet = barred(placed, sources)
    if banned.any():
        yield "a case is at a location for which it is ineligible"
    if unmet.any():
        yield "a case is at a location that cannot meet its needs"


def _faults_of_total(
    placed: list[Row], sources: Sources, settings: Settings, best_total: int
) -> Iterator[str]:
    def total_of(rows: list[Row]) -> int:
        return sum(map(int, np.rint(scores_of(rows, sources) * MILLION)))

    new = new_rows(placed, sources)
    old = [row["score"] for row in placed if sources.round and stays(row, sources.round)]
    published = [Fraction(score) * MILLION for score in old if score]
    total = total_of(new) + sum(published)
    count = sum(row["case_id"] not in sources.unscored for row in new) + len(published)
    g, share = settings.threshold.g, settings.threshold.share_of_max
    least = Fraction(g or 0) * MILLION * count
    if share is not None:
        # In an amendment the share is of what the round's own lottery can reach.
        overridden = [row for row in new if row["basis"] == "override"]
        fixed = sum(published) + total_of(overridden) if sources.round else 0
        least = fixed + Fraction(share) * (best_total - fixed)
    if total < (min(least, Fraction(best_total)) if sources.round else least):
        yield "the mean score is below g"


def _faults_of_choices(placed: list[Row], lists: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
    for row in (row for row in placed if row["basis"] in ("choice", "inferred")):
        ranks = {name: str(rank) for rank, name in enumerate(lists.get(row["case_id"], ()), 1)}
        if ranks.get(row["location"]) != row["choice_rank"]:
            yield "a case placed by choice is not at that choice"
            return


def _lists(rows: list[Row], sources: Sources) -> Mapping[str, tuple[str, ...]]:
    if sources.inferred is not None:
        return sources.inferred
    listed_now = set(sources.tables["capacities"].distinct("location"))
    recorded = {
        case: tuple(name for name in terms.family.choices if name in listed_now)
        for case, terms in sources.carryover.terms.items()
    }
    given = cases.lists_of_choices(sources.tables)
    lists = recorded | {case: names for case, names in given.items() if names}
    for party in parties_in(rows, sources):
        shared = next(filter(None, map(lists.get, party)), ())
        lists |= {case: lists.get(case) or shared for case in party}
    return lists
