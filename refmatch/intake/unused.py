"""This judges the columns that are not used, in case one could change who goes where.

Any other unused column only gets a note. Those of preferences, scores and eligibility are judged
where those tables are read.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from refmatch.common.wording import nearest
from refmatch.domain.schema import LIFTED_NEEDS, family_columns
from refmatch.domain.spelling import folded, header_key, plain_text, tag_of, truth
from refmatch.intake.amounts import mostly_numbers
from refmatch.intake.births import doubt_ages
from refmatch.intake.columns import counts_in, numbers_the_rows, sample
from refmatch.intake.findings import setting_line
from refmatch.intake.labels import parted
from refmatch.intake.mentions import holds_locations, mentions_location
from refmatch.intake.quotas import BOUNDS
from refmatch.intake.raw_table import RawTable
from refmatch.intake.sizes import doubt_sizes, names_persons

_RULE_COLUMNS = (*family_columns(in_persons=False), LIFTED_NEEDS)
_LIKE_A_RULE = re.compile(r"(?i)(?<![a-z])(?:ties?|tied|needs?|priority|urgent|urgency)(?![a-z])")
_LIKE_A_BOUND = re.compile(r"(?i)(?<![a-z])(?:(?:min|max)(?:imum)?|quota)(?![a-z])")
_NARROWS = re.compile(r"(?i)(?<![a-z])(?:group|origin|nationality|needs?|quarter|period)(?![a-z])")
_CALLED_OFF = re.compile(r"closed|cancell?ed|withdrawn|suspended|paused|inactive|rejected")
# Another count of seats is within these multiples of the capacity, even in persons for cases.
# A population or a rent is not.
_SEATS_SCALE = (0.05, 8)
# Tiers are few, and count from 1.
_LAST_TIER = 5


class Doubt(NamedTuple):
    """A doubt is a test of an unused column, with what to say if the column meets it."""

    applies: Callable[[RawTable, int], bool]
    problem: str
    fix: str
    could_be: str | None = None  # our column, for the line to paste


def judge_unused_columns(raw: RawTable) -> None:
    """Give each doubtful column one finding, for the first doubt that applies to it."""
    reported, questions = {*doubt_sizes(raw), *doubt_ages(raw)}, set[str]()
    for at in raw.unused():
        title = raw.title(at)
        if at in reported or title.rpartition("/")[0] in questions:
            continue
        if doubt := next((one for one in _DOUBTS.get(raw.name, ()) if one.applies(raw, at)), None):
            questions.add(title)  # its boxes, such as help/ramp, have the same cause
            line = setting_line(doubt.could_be, [title]) if doubt.could_be else None
            raw.log.warn(doubt.problem, doubt.fix, row=raw.header_row, column=title, alias=line)


def _is_headed_by_location(raw: RawTable, at: int) -> bool:
    return mentions_location(raw.header[at], raw.context.locations) and any(raw.texts[:, at])


def _holds_services(raw: RawTable, at: int) -> bool:
    offered = raw.context.services
    cells = sample(raw, at, distinct=True) if offered else []
    return any(parted(cell, offered) & offered for cell in cells)


def _is_like_a_rule(raw: RawTable, at: int) -> bool:
    title = raw.title(at)
    if _LIKE_A_RULE.search(title) or nearest(title, _RULE_COLUMNS, cutoff=0.8):
        return True
    # A form heads each box of a question with its answer, as in help/ramp or Help [ramp].
    answer = folded(tag_of(title) or title.rpartition("/")[2])
    is_box = "needs" not in raw.used and answer in map(folded, raw.context.services)
    return is_box or _holds_services(raw, at)


def _holds_the_only_needs(raw: RawTable, at: int) -> bool:
    return "needs" not in raw.used and _holds_services(raw, at)


def _holds_tiers(raw: RawTable, at: int) -> bool:
    """Say whether a few cases have a small number from 1 up, and the others have none."""
    if "priority" in raw.used or "case_id" not in raw.used or names_persons(raw.header[at]):
        return False
    if (values := counts_in(raw, at)) is None:
        return False
    cases = raw.column("case_id")
    is_sparse = 2 * len(set(cases[~np.isnan(values)])) <= len(set(cases))
    return bool(is_sparse and np.nanmin(values) == 1 and 1 < np.nanmax(values) <= _LAST_TIER)


def _holds_other_cases(raw: RawTable, at: int) -> bool:
    if "case_id" not in raw.used:
        return False
    cases = set(raw.column("case_id"))
    pairs = zip(raw.texts[:, at], raw.column("case_id"), strict=True)
    return any(cell and cell != own and cell in cases and not cell.isdigit() for cell, own in pairs)


def _holds_seats(raw: RawTable, at: int) -> bool:
    """Say whether a column counts on the capacity's scale, unless the settings chose between."""
    if "capacity" not in raw.used or "capacity" in raw.context.set_columns(raw.name):
        return False
    values, seats = counts_in(raw, at), counts_in(raw, raw.used["capacity"])
    if values is None or seats is None or numbers_the_rows(values):
        return False
    least, most = np.nansum(seats) * np.array(_SEATS_SCALE)
    is_flag = set(values.tolist()) == {0, 1}
    is_copy = np.array_equal(values, seats, equal_nan=True)
    return bool(least <= np.nansum(values) <= most) and not is_flag and not is_copy


def _is_headed(words: re.Pattern[str], raw: RawTable, at: int) -> bool:
    return bool(words.search(raw.header[at])) and any(raw.texts[:, at])


def _holds_bounds(raw: RawTable, at: int) -> bool:
    is_settled = "capacity" in raw.context.set_columns(raw.name)
    return not is_settled and _is_headed(_LIKE_A_BOUND, raw, at) and _holds_numbers(raw, at)


def _may_hold(bound: str, raw: RawTable, at: int) -> bool:
    """Say whether a column could be the one bound that a table of quotas lacks."""
    is_lacking = [name for name in BOUNDS if name not in raw.used] == [bound]
    return is_lacking and _holds_numbers(raw, at) and not _is_headed(_NARROWS, raw, at)


def _holds_numbers(raw: RawTable, at: int) -> bool:
    return any(raw.texts[:, at]) and mostly_numbers(raw.texts[:, at])


def _calls_rows_off(raw: RawTable, at: int) -> bool:
    """Say whether a column marks some rows as void, in its cells or by a yes under its header."""
    cells = set(filter(None, raw.texts[:, at]))
    if _CALLED_OFF.fullmatch(plain_text(raw.header[at])):
        return any(truth(cell) != "0" for cell in cells)
    return any(_CALLED_OFF.fullmatch(cell.lower()) for cell in cells)


def _holds_yes_and_no(raw: RawTable, at: int) -> bool:
    return set(map(truth, filter(None, set(raw.texts[:, at])))) == {"0", "1"}


_VOID = "a column that may call some rows off is not read, so every row counts"
_REMOVE_ROWS = "Remove the rows that no longer hold."
_DOUBTS = {
    "arrivals": (
        Doubt(
            _is_headed_by_location,
            "a column that is headed by a location is not read",
            "Put bans in eligibility, scores in scores, and choices in preferences.",
        ),
        Doubt(
            holds_locations,
            "a column that holds locations is not read",
            "Put bans in eligibility and choices in preferences. If it says where a case must go, "
            "put this line under [columns.arrivals] in the settings:",
            "tied_location",
        ),
        Doubt(
            _holds_the_only_needs,
            "a column that holds the locations' services is not read",
            "If it says what a case needs, put this line under [columns.arrivals] in the settings:",
            "needs",
        ),
        Doubt(
            _is_like_a_rule,
            "a column that may hold ties, priorities or needs is not read",
            "To apply it, name it tied_location, priority or needs, here or in [columns.arrivals].",
        ),
        Doubt(
            _holds_tiers,
            "a column that may hold priority tiers is not read",
            "If its lowest numbers choose first, put this line under [columns.arrivals] in the "
            "settings:",
            "priority",
        ),
        Doubt(
            _holds_other_cases,
            "a column that names other arriving cases is not read",
            "If they must go to the same place, put this line under [columns.arrivals] in the "
            "settings:",
            "linked_to",
        ),
        Doubt(_calls_rows_off, _VOID, _REMOVE_ROWS),
    ),
    "quotas": (
        *(
            Doubt(
                partial(_may_hold, bound),
                f"a column of numbers is not read, and no quota has a {bound}",
                "If it gives that, put this line under [columns.quotas] in the settings:",
                bound,
            )
            for bound in BOUNDS
        ),
        Doubt(
            partial(_is_headed, _NARROWS),
            "a column that may narrow a quota is not read, so every row holds for all it counts",
            "Name a group under counts, as in origin=Syria, and remove other periods' rows.",
        ),
        Doubt(_calls_rows_off, _VOID, _REMOVE_ROWS),
    ),
    "capacities": (
        Doubt(
            lambda raw, at: header_key(raw.header[at]) == "share",
            "the shares are not used, because there are capacities",
            "To use a key, remove the capacities. A fixed limit can then go in quotas.",
        ),
        Doubt(
            _holds_seats,
            "a column that may count seats is not read",
            "The capacity must be the seats on offer. To confirm its column, name it under "
            "[columns.capacities] in the settings. This line would use the unread one:",
            "capacity",
        ),
        Doubt(
            _holds_bounds,
            "a column that may hold minimums or maximums is not read",
            "To apply them, list them in a table named quotas.",
        ),
        Doubt(_calls_rows_off, _VOID, "Set the capacity of a closed location to 0."),
    ),
    "overrides": (
        Doubt(
            holds_locations,
            "a second column of locations is not read",
            "If it says where the case must go, put this line under [columns.overrides] in the "
            "settings:",
            "location",
        ),
        Doubt(_calls_rows_off, _VOID, _REMOVE_ROWS),
        Doubt(_holds_yes_and_no, _VOID, _REMOVE_ROWS),
    ),
    "withdrawals": (Doubt(_holds_yes_and_no, _VOID, _REMOVE_ROWS),),
}
