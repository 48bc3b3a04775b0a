"""This is the last check of an amendment: that no family's row changes without cause.

Like the rest of that check, it goes by names and by the agency's own tables.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from refmatch.domain.rounds import Round

Row = dict[str, str]


def stays(row: Row, given: Round) -> bool:
    """Say whether a row of assignments.csv is just what the version before had."""
    old = given.previous.get(row["case_id"])
    return old is not None and ["" if cell is None else str(cell) for cell in old] == [
        *row.values()
    ]


def faults_of_round(
    rows: list[Row],
    given: Round,
    cancelled: Collection[str],
    decided: Mapping[str, str],
    sizes: Mapping[str, int],
) -> Iterator[str]:
    """Yield what is wrong. `decided` has the location of each tie and override in the tables."""
    if given.previous.keys() - {row["case_id"] for row in rows} - set(cancelled):
        yield "a published case is lost"
    if any(row["case_id"] in cancelled for row in rows):
        yield "a cancelled case has a row"
    used = Counter[str]()
    for row in rows:
        case, old = row["case_id"], given.previous.get(row["case_id"])
        used[row["location"]] += sizes.get(case, 1)
        if old is None or not old.location or stays(row, given):
            continue
        is_decided = decided.get(case) == row["location"] != old.location
        is_released = given.allow_moves and old.basis not in ("tie", "override")
        if not (is_decided or is_released):
            yield "a family that had a place has another row"
            return
    added_to = {row["location"] for row in rows if not stays(row, given)}
    is_over = any(used[name] > most for name, most in given.seat_limits.items())
    if is_over or added_to.intersection(given.overfull):
        yield "a location has seats that a later quarter holds"
