"""Where the table is in its sheet: the header, and what is not data."""

import re
from itertools import islice

import numpy as np

from refmatch.domain.schema import MATRICES
from refmatch.domain.spelling import truth
from refmatch.intake.footnotes import footnote_rows
from refmatch.intake.formats.grid import TOP_ROWS, Grid, Recogniser, Rows
from refmatch.intake.raw_table import RawTable

TOTAL = (
    r"(?i)^(?:(?:grand |sub-?)?totals?|sum|average|avg|mean|median|overall"
    r"|totale|totaal|summe|gesamt)"
    r"(?: (?:cases|persons|capacity|scores?|total|average|général))?"
    r"(?: ?\(.*\))? ?:?$"
)


def find_header(grid: Grid, recognised: Recogniser) -> int:
    """The first row with the most names that are known; with none, the first with two cells."""

    def fit(number: int) -> tuple[int, bool]:
        row = grid.rows[number]
        names = recognised(row)
        return names, not names and sum(map(bool, row)) > 1

    return max(islice(grid.rows, TOP_ROWS), key=fit)


def skip_title(raw: RawTable) -> None:
    """Sorting a sheet can carry rows above its header, and those must not pass for a title."""
    log, rows = raw.log, raw.grid.rows
    top = list(islice(rows, TOP_ROWS))
    above = {number: rows.pop(number) for number in top if number < raw.header_row}
    alike = rows_like_cases(raw, above)
    for number, row in above.items():
        first = raw.key_of(row)
        filled = sum(bool(row[at]) for at in raw.used.values() if at < len(row))
        fix = "Move it below the header if it is data, or else delete it."
        if (first in raw.context.cases and filled > 1) or number in alike:
            log.error("a case's row is above the header", fix, row=number)
        elif first and filled > 1 and not first.endswith(":"):
            log.warn("a row above the header is not read", fix, row=number)
        else:
            log.note("a row above the header is skipped", row=number)


def skip_totals(raw: RawTable) -> None:
    """Skip named totals and footnotes at the end of the table, and any copy of the header."""
    rows = raw.grid.rows
    header = rows.pop(raw.header_row)
    for number in [number for number, row in rows.items() if row == header]:
        del rows[number]
        raw.log.note("a copy of the header is skipped", row=number)
    while rows:
        last = next(reversed(rows))
        own = raw.key_of(rows[last])
        if raw.name == "profiles":  # nothing in it is summed, and a place may have only its name
            is_place = raw.context.locations.find(own)
            skipped, what = [] if is_place else footnote_rows(raw), "a footnote"
        elif own not in raw.context.cases and re.match(
            TOTAL, own or next(filter(None, rows[last]))
        ):
            skipped, what = [last], "a row of totals"
        else:
            skipped, what = footnote_rows(raw), "a footnote"
        if not skipped:
            break
        for number in skipped:
            del rows[number]
            raw.log.note(f"{what} is skipped", row=number)


def line_up(raw: RawTable) -> None:
    """A misshapen row stays, so that other tables do not seem to name an unknown case."""
    rows, width, log = raw.grid.rows, len(raw.header), raw.log
    needed = max(raw.used.values(), default=-1) + 1
    raw.rows, raw.texts = list(rows), np.full((len(rows), width), None, object)
    for index, number in enumerate(raw.rows):
        row = rows.pop(number)
        raw.texts[index, : len(row)] = [cell or None for cell in row[:width]]
        if any(row[width:]):
            fix = "Put quotation marks round any cell that holds the separator."
            log.error("the row has more cells than the header", fix, row=number)
        elif len(row) < needed and raw.name != "preferences":
            # A blank there bans a location, so a row that was cut short must not pass.
            report = log.error if raw.name in MATRICES else log.warn
            fix = "Complete it; a blank cell still needs its separator."
            column = raw.title(len(row))
            report("the row has fewer cells than the header", fix, row=number, column=column)


def fill_merged(raw: RawTable) -> None:
    """A cell merged down a family's rows is each one's. A merged capacity could be a shared one."""
    index = {number: at for at, number in enumerate(raw.rows)}
    names = {at: name for name, at in raw.used.items()}
    filled = []
    for (number, at), text in raw.grid.covered.items():
        if number not in index or at not in names:
            continue
        if text and raw.name in ("arrivals", "history", "preferences", "profiles"):
            raw.texts[index[number], at] = text
            filled.append(number)
        else:
            problem, fix = "the cell is merged with another", "Unmerge them, and fill in each."
            raw.log.error(problem, fix, row=number, column=raw.title(at))
    if filled:
        raw.log.note("a merged cell is read for each row", row=min(filled), times=len(filled))


def skip_remarks(raw: RawTable) -> None:
    """Beside the locations, a column of words or totals. Never one that could be hiding bans."""
    if raw.name not in MATRICES:
        return
    complete = raw.name == "scores" or raw.context.locations.names <= set(raw.used)
    for at in raw.unused() if complete else ():
        cells = filter(None, raw.texts[:, at])
        in_words = not any(truth(cell) or re.match(r"[-+.,]?\d", cell) for cell in cells)
        if in_words or re.match(TOTAL, raw.header[at]):
            raw.log.note("a column is not used", value=raw.title(at))
            raw.header[at], raw.texts[:, at] = "", None


def rows_like_cases(raw: RawTable, rows: Rows) -> list[int]:
    """No earlier table knows a new case, so it shows by an id that differs only in its digits."""
    if raw.name not in ("arrivals", "scores") or not rows:
        return []
    least = min(2, sum(map(bool, raw.header)))
    return [
        number
        for number, row in rows.items()
        if sum(map(bool, row)) >= least and raw.has_familiar_id(row)
    ]
