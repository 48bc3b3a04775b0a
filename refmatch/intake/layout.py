"""Where the table is in its sheet: the header, and what is not data."""

import re
from itertools import islice

import numpy as np

from refmatch.domain.spelling import truth
from refmatch.intake.columns import BY_LOCATION
from refmatch.intake.draft import Draft
from refmatch.intake.formats.grid import TOP_ROWS, Grid, Recogniser, Rows

TOTAL = (
    r"(?i)^(?:(?:grand |sub-?)?totals?|sum|average|avg|mean|median|overall"
    r"|totale|totaal|summe|gesamt)"
    r"(?: (?:cases|persons|capacity|scores?|total|average|général))?"
    r"(?: ?\(.*\))? ?:?$"
)
_DIGITS = re.compile(r"\d+")
_FOOTNOTE = re.compile(
    r"(?i)(?:sources?|notes?) ?:|(?:generated|exported|printed|prepared|downloaded|end of)\b.* "
    r"|page \d+ of \d+|\(?\d+ (?:rows?|records?)\b|[*#]+ \w"
)


def find_header(grid: Grid, recognised: Recogniser) -> int:
    """The first row with the most names that are known; with none, the first with two cells."""

    def fit(number: int) -> tuple[int, bool]:
        row = grid.rows[number]
        names = recognised(row)
        return names, not names and sum(map(bool, row)) > 1

    return max(islice(grid.rows, TOP_ROWS), key=fit)


def skip_title(draft: Draft) -> None:
    """Sorting a sheet can carry rows above its header, and those must not pass for a title."""
    log, rows = draft.log, draft.grid.rows
    top = list(islice(rows, TOP_ROWS))
    above = {number: rows.pop(number) for number in top if number < draft.header_row}
    alike = rows_like_cases(draft, above)
    for number, row in above.items():
        first = draft.key_of(row)
        filled = sum(bool(row[at]) for at in draft.used.values() if at < len(row))
        fix = "Move it below the header if it is data, or else delete it."
        if (first in draft.context.cases and filled > 1) or number in alike:
            log.error("a case's row is above the header", fix, row=number)
        elif first and filled > 1 and not first.endswith(":"):
            log.warn("a row above the header is not read", fix, row=number)
        else:
            log.note("a row above the header is skipped", row=number)


def skip_totals(draft: Draft) -> None:
    """And footnotes, at the end alone; and copies of the header, anywhere."""
    rows = draft.grid.rows
    header = rows.pop(draft.header_row)
    for number in [number for number, row in rows.items() if row == header]:
        del rows[number]
        draft.log.note("a copy of the header is skipped", row=number)
    while rows:
        number = next(reversed(rows))
        filled = list(filter(None, rows[number]))
        own = draft.key_of(rows[number])
        if own in draft.context.cases:
            break
        if re.match(TOTAL, own or filled[0]):
            draft.log.note("a row of totals is skipped", row=number)
        elif _FOOTNOTE.match(filled[0]) and (len(filled) == 1 or _is_prose(draft, rows[number])):
            draft.log.note("a footnote is skipped", row=number)
        else:
            break
        del rows[number]


def line_up(draft: Draft) -> None:
    """A misshapen row stays, so that other tables do not seem to name an unknown case."""
    rows, width, log = draft.grid.rows, len(draft.header), draft.log
    needed = max(draft.used.values(), default=-1) + 1
    draft.rows, draft.texts = list(rows), np.full((len(rows), width), None, object)
    for index, number in enumerate(draft.rows):
        row = rows.pop(number)
        draft.texts[index, : len(row)] = [cell or None for cell in row[:width]]
        if any(row[width:]):
            fix = "Put quotation marks round any cell that holds the separator."
            log.error("the row has more cells than the header", fix, row=number)
        elif len(row) < needed and draft.name != "preferences":
            # A blank there bans a location, so a row that was cut short must not pass.
            report = log.error if draft.name in BY_LOCATION else log.warn
            fix = "Complete it; a blank cell still needs its separator."
            column = draft.title(len(row))
            report("the row has fewer cells than the header", fix, row=number, column=column)


def fill_merged(draft: Draft) -> None:
    """A cell merged down a family's rows is each one's. A merged capacity could be a shared one."""
    index = {number: at for at, number in enumerate(draft.rows)}
    names = {at: name for name, at in draft.used.items()}
    filled = []
    for (number, at), text in draft.grid.covered.items():
        if number not in index or at not in names:
            continue
        if text and draft.name in ("arrivals", "history", "preferences"):
            draft.texts[index[number], at] = text
            filled.append(number)
        else:
            problem, fix = "the cell is merged with another", "Unmerge them, and fill in each."
            draft.log.error(problem, fix, row=number, column=draft.title(at))
    if filled:
        draft.log.note("a merged cell is read for each row", row=min(filled), times=len(filled))


def skip_remarks(draft: Draft) -> None:
    """Beside the locations, a column of words or totals. Never one that could be hiding bans."""
    if draft.name not in BY_LOCATION:
        return
    complete = draft.name == "scores" or draft.context.locations.names <= set(draft.used)
    for at in draft.unused() if complete else ():
        cells = filter(None, draft.texts[:, at])
        in_words = not any(truth(cell) or re.match(r"[-+.,]?\d", cell) for cell in cells)
        if in_words or re.match(TOTAL, draft.header[at]):
            draft.log.note("a column is not used", value=draft.title(at))
            draft.header[at], draft.texts[:, at] = "", None


def rows_like_cases(draft: Draft, rows: Rows) -> list[int]:
    """No earlier table knows a new case, so it shows by an id that differs only in its digits."""
    if draft.name not in ("arrivals", "scores") or not rows:
        return []
    patterns = {_DIGITS.sub("0", case) for case in draft.keys_below_header}
    least = min(2, sum(map(bool, draft.header)))
    return [
        number
        for number, row in rows.items()
        if sum(map(bool, row)) >= least and _DIGITS.sub("0", draft.key_of(row)) in patterns
    ]


def _is_prose(draft: Draft, row: list[str]) -> bool:
    """Whether a line of text was split at its own commas."""
    return bool(draft.grid.delimiter) and len(row) != len(draft.header)
