"""This is a last check of the assignments, before anyone sees them.

It reads the very bytes that will be published, and looks everything up by name in the agency's own
tables and in what the register carried over. It uses neither the batch nor the mechanism's arrays,
so a slip in making those shows here too.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats
from refmatch.common.csv_files import stored_records
from refmatch.common.numbers import number
from refmatch.common.wording import listed
from refmatch.domain.carryover import Carryover
from refmatch.domain.families import without_labels
from refmatch.domain.rounds import Round
from refmatch.domain.schema import LIFTED_NEEDS
from refmatch.errors import RefmatchError
from refmatch.intake import cases
from refmatch.intake.table import Tables, case_ids, roster_among
from refmatch.mechanism.arithmetic import MILLION
from refmatch.placement.safeguard_rounds import Row, faults_of_round, stays
from refmatch.settings import Settings


@dataclass(frozen=True)
class Sources:
    """This is all that the last check goes by. Each part is labelled by name."""

    tables: Tables
    carryover: Carryover
    predicted: pd.DataFrame | None = None  # a model's scores, if none were supplied
    unscored: frozenset[str] = frozenset()
    inferred: Mapping[str, tuple[str, ...]] | None = None  # a model's lists
    round: Round | None = None  # of an amendment
    cancelled: Collection[str] = ()


def confirm(assignments: bytes, sources: Sources, settings: Settings, best_total: int) -> None:
    """Raise an error unless the assignments keep every rule."""
    rows = stored_records(assignments)
    placed = [row for row in rows if row["basis"] != "deferred"]
    untied = [row for row in placed if row["basis"] != "tie"]
    given, ties = sources.round, cases.ties(sources.tables)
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
        or list(_faults_of_total(untied, sources, settings, best_total))
        or list(_faults_of_choices(_new_rows(untied, sources), sources))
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
    for basis, decided in {"tie": cases.ties(tables), "override": cases.overrides(tables)}.items():
        new = {r["case_id"]: r["location"] for r in _new_rows(rows, sources) if r["basis"] == basis}
        if new != {case: at for case, at in decided.items() if (case, at) not in staying}:
            yield f"the cases placed by {basis} are not those given, where given"
    if sources.round:
        pins = cases.ties(tables) | cases.overrides(tables)
        sizes = _sizes(sources) if settings.capacity.in_persons else {}
        yield from faults_of_round(rows, sources.round, sources.cancelled, pins, sizes)


def _new_rows(rows: list[Row], sources: Sources) -> list[Row]:
    """Return the rows that this run decided, which in an amendment are only a few."""
    return [row for row in rows if not (sources.round and stays(row, sources.round))]


def _newly_deferred(deferred: list[Row], sources: Sources) -> list[Row]:
    taken_up = sources.round.taken_up if sources.round else {}
    return [row for row in deferred if row["case_id"] not in taken_up]


def _faults_of_seats(placed: list[Row], sources: Sources, settings: Settings) -> Iterator[str]:
    seats = cases.stated(sources.tables, "capacities", "capacity", key="location")
    sizes = _sizes(sources) if settings.capacity.in_persons else {}
    used = sources.carryover.seats_used
    for row in placed:
        used[row["location"]] += sizes.get(row["case_id"], 1)
    if any(used[name] > number(seats.get(name, "0")) for name in {r["location"] for r in placed}):
        yield "a location is over capacity"


def _sizes(sources: Sources) -> dict[str, int]:
    arrivals, terms = sources.tables["arrivals"], sources.carryover.terms
    given = cases.sizes_of(arrivals)
    recorded = {case: one.family.size for case, one in terms.items() if one.family.size}
    unsaid = cases.sizes_left_unsaid(arrivals, terms)
    return recorded | {case: size for case, size in given.items() if case not in unsaid}


def _faults_of_eligibility(placed: list[Row], sources: Sources) -> Iterator[str]:
    tables, carried = sources.tables, sources.carryover.terms
    flags = np.full(len(placed), -1.0)  # -1 where the table says nothing
    if "eligibility" in tables:
        flags = _looked_up(tables["eligibility"].by_case(), placed, absent=-1)
    offered, needs = cases.services(tables), cases.needs(tables)
    lifted, none = cases.labelled(tables, "arrivals", LIFTED_NEEDS), frozenset[str]()
    banned = unmet = False
    for row, flag in zip(placed, flags.tolist(), strict=True):
        case, location = row["case_id"], row["location"]
        services = offered.get(location, none)
        banned |= flag not in (1, -1)
        unmet |= bool(needs.get(case, none) - services)
        if terms := carried.get(case):
            banned |= flag == -1 and location in (terms.bans or ())
            unmet |= bool(without_labels(terms.family.needs, services | lifted.get(case, none)))
    if banned or np.isnan(_scores(placed, sources)).any():
        yield "a case is at a location for which it is ineligible"
    if unmet:
        yield "a case is at a location that cannot meet its needs"


def _faults_of_total(
    placed: list[Row], sources: Sources, settings: Settings, best_total: int
) -> Iterator[str]:
    def total_of(rows: list[Row]) -> int:
        return sum(map(int, np.rint(_scores(rows, sources) * MILLION)))

    new = _new_rows(placed, sources)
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


def _faults_of_choices(placed: list[Row], sources: Sources) -> Iterator[str]:
    lists = _lists(sources)
    for row in (row for row in placed if row["basis"] in ("choice", "inferred")):
        ranks = {name: str(rank) for rank, name in enumerate(lists.get(row["case_id"], ()), 1)}
        if ranks.get(row["location"]) != row["choice_rank"]:
            yield "a case placed by choice is not at that choice"
            return


def _lists(sources: Sources) -> Mapping[str, tuple[str, ...]]:
    if sources.inferred is not None:
        return sources.inferred
    listed_now = set(sources.tables["capacities"].distinct("location"))
    recorded = {
        case: tuple(name for name in terms.family.choices if name in listed_now)
        for case, terms in sources.carryover.terms.items()
    }
    given = cases.lists_of_choices(sources.tables)
    return recorded | {case: names for case, names in given.items() if names}


def _scores(placed: list[Row], sources: Sources) -> Floats:
    if not placed:
        return np.empty(0)
    scores = sources.tables["scores"].by_case() if sources.predicted is None else sources.predicted
    return _looked_up(scores, placed, absent=np.nan)


def _looked_up(table: pd.DataFrame, placed: list[Row], absent: float) -> Floats:
    """Return the table's number for each row's case and location."""
    rows = table.index.get_indexer(pd.Index([row["case_id"] for row in placed]))
    columns = table.columns.get_indexer(pd.Index([row["location"] for row in placed]))
    found, values = (rows >= 0) & (columns >= 0), np.full(len(placed), absent, np.float64)
    values[found] = table.to_numpy(np.float64)[rows[found], columns[found]]
    return values
