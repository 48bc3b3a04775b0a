"""A last check of the assignments before anyone sees them.

It reads the very bytes that will be published and looks everything up by name in the agency's
own tables. It uses none of the mechanism's arrays, so a slip in lining those up shows here too.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from refmatch.carryover.carried import Carried
from refmatch.common.csv_files import stored_records
from refmatch.common.numbers import number
from refmatch.common.wording import listed
from refmatch.errors import RefmatchError
from refmatch.intake.cases import needs, overrides, services, sizes_of, ties
from refmatch.intake.table import Table, Tables, case_ids, choice_columns, roster_among
from refmatch.mechanism.arithmetic import MILLION
from refmatch.placement.scores import Scores
from refmatch.settings import Settings

Row = dict[str, str]


def confirm(
    assignments: bytes,
    tables: Tables,
    carried: Carried,
    scores: Scores,
    settings: Settings,
    best_total: int,
) -> None:
    rows = stored_records(assignments)
    placed = [row for row in rows if row["basis"] != "deferred"]
    free = [row for row in placed if row["basis"] != "tie"]
    # Each group of checks relies on those before it.
    faults = (
        list(_faults_of_roster(rows, tables, carried, settings))
        or list(_faults_of_seats(placed, tables, carried, settings))
        or list(_faults_of_scores(free, tables, scores, settings, best_total))
    )
    if faults:
        raise RefmatchError(
            f"The final check found that {listed(faults)}. Nothing was published. This is a "
            "fault in refmatch, not in your files; please report it."
        )


def _faults_of_roster(
    rows: list[Row], tables: Tables, carried: Carried, settings: Settings
) -> Iterator[str]:
    cases = [row["case_id"] for row in rows]
    if cases != sorted(case_ids(tables, roster_among(tables)).union(carried.returning)):
        yield "there is not exactly one row for each case"
    if set(cases).intersection(carried.placed):
        yield "a case already has a place from an earlier quarter"
    deferred = [row for row in rows if row["basis"] == "deferred"]
    if deferred and settings.capacity.shortfall != "defer":
        yield "a case is deferred without leave"
    if any(row["location"] for row in deferred):
        yield "a deferred case has a location"
    for basis, decided in {"tie": ties(tables), "override": overrides(tables)}.items():
        if {row["case_id"]: row["location"] for row in rows if row["basis"] == basis} != decided:
            yield f"the cases placed by {basis} are not those given, where given"


def _faults_of_seats(
    placed: list[Row], tables: Tables, carried: Carried, settings: Settings
) -> Iterator[str]:
    seats = tables["capacities"].cells.set_index("location")["capacity"].map(number).to_dict()
    sizes = sizes_of(tables["arrivals"]) if settings.capacity.unit == "persons" else {}
    used = carried.seats_used
    for row in placed:
        used[row["location"]] += sizes.get(row["case_id"], 1)
    if any(used[row["location"]] > seats.get(row["location"], 0) for row in placed):
        yield "a location is over capacity"


def _faults_of_scores(
    placed: list[Row], tables: Tables, scores: Scores, settings: Settings, best_total: int
) -> Iterator[str]:
    own_scores = [scores.values.at[row["case_id"], row["location"]] for row in placed]
    millionths = np.rint(np.array(own_scores, np.float64) * MILLION)
    if np.isnan(millionths).any() or _any_forbidden(placed, tables):
        yield "a case is at a location for which it is ineligible"
        return
    wanted, offered = needs(tables), services(tables)
    none = frozenset[str]()
    if any(wanted.get(row["case_id"], none) - offered.get(row["location"], none) for row in placed):
        yield "a case is at a location that cannot meet its needs"

    total = sum(map(int, millionths))
    count = sum(row["case_id"] not in scores.unscored for row in placed)
    g, share = settings.threshold.g, settings.threshold.share_of_max
    least = (
        Fraction(share) * best_total if share is not None else Fraction(g or 0) * MILLION * count
    )
    if total < least:
        yield "the mean score is below g"
    if _any_false_choice(placed, scores.preferences_in(tables)):
        yield "a case placed by choice is not at that choice"


def _any_forbidden(placed: list[Row], tables: Tables) -> bool:
    if "eligibility" not in tables:
        return False
    cells = tables["eligibility"].cells.set_index("case_id")
    return any(
        number(cells[row["location"]].at[row["case_id"]]) != 1
        for row in placed
        if row["case_id"] in cells.index and row["location"] in cells.columns
    )


def _any_false_choice(placed: list[Row], preferences: Table | None) -> bool:
    ranked = set()
    if preferences:
        for case, *names in preferences.cells[["case_id", *choice_columns(preferences)]].to_numpy():
            ranked |= {(case, str(rank), name) for rank, name in enumerate(filter(None, names), 1)}
    return any(
        (row["case_id"], row["choice_rank"], row["location"]) not in ranked
        for row in placed
        if row["basis"] in ("choice", "inferred")
    )
