"""A last check of the assignments before anyone sees them.

It reads the very bytes that will be published and looks everything up by name in the agency's
own tables. It uses none of the mechanism's arrays, so a slip in lining those up shows here too.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from refmatch.archive.runs import read_assignments
from refmatch.errors import RefmatchError
from refmatch.intake.numbers import number
from refmatch.intake.table import Tables, choice_columns, roster_among
from refmatch.mechanism.arithmetic import MILLION
from refmatch.placement.scores import Scores
from refmatch.settings import Settings
from refmatch.wording import listed

Row = dict[str, str]


def confirm(
    assignments: bytes, tables: Tables, scores: Scores, settings: Settings, best_total: int
) -> None:
    rows = read_assignments(assignments)
    if faults := dict.fromkeys(_faults(rows, tables, scores, settings, best_total)):
        raise RefmatchError(
            f"The final check found that {listed(faults)}. Nothing was published. This is a "
            "fault in refmatch, not in your files; please report it."
        )


def _faults(
    rows: list[Row], tables: Tables, scores: Scores, settings: Settings, best_total: int
) -> Iterator[str]:
    if [row["case_id"] for row in rows] != tables[roster_among(tables)].distinct("case_id"):
        yield "there is not exactly one row for each case"
        return
    placed = [row for row in rows if row["basis"] != "deferred"]
    if len(placed) < len(rows) and settings.capacity.shortfall != "defer":
        yield "a case is deferred without leave"
    if any(row["location"] for row in rows if row["basis"] == "deferred"):
        yield "a deferred case has a location"

    seats = tables["capacities"].cells.set_index("location")["capacity"].map(number).to_dict()
    used = Counter(row["location"] for row in placed)
    if any(count > seats.get(location, 0) for location, count in used.items()):
        yield "a location is over capacity"
        return

    own_scores = [scores.values.at[row["case_id"], row["location"]] for row in placed]
    millionths = np.rint(np.array(own_scores, np.float64) * MILLION)
    if np.isnan(millionths).any() or _any_forbidden(placed, tables):
        yield "a case is at a location for which it is ineligible"
        return

    total = sum(map(int, millionths))
    count = sum(row["case_id"] not in scores.unscored for row in placed)
    g, share = settings.threshold.g, settings.threshold.share_of_max
    least = (
        Fraction(share) * best_total if share is not None else Fraction(g or 0) * MILLION * count
    )
    if total < least:
        yield "the mean score is below g"
    if _any_false_choice(placed, tables):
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


def _any_false_choice(placed: list[Row], tables: Tables) -> bool:
    ranked = set()
    if preferences := tables.get("preferences"):
        for case, *names in preferences.cells[["case_id", *choice_columns(preferences)]].to_numpy():
            ranked |= {(case, str(rank), name) for rank, name in enumerate(filter(None, names), 1)}
    return any(
        (row["case_id"], row["choice_rank"], row["location"]) not in ranked
        for row in placed
        if row["basis"] == "choice"
    )
