"""This joins a header of several rows into one, for every table.

A row next to the header is part of it if it is unlike the data: it holds a program's tags, or
words over columns of numbers or locations. A row that could be a case's stays a row.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from itertools import islice, pairwise

from refmatch.domain.schema import BY_LOCATION, MATRICES, columns_of
from refmatch.domain.spelling import NO_NUMBER, NOTHING, folded, header_key
from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.titles import heads_choices
from refmatch.intake.raw_table import RawTable

Namer = Callable[[str], str | None]  # gives our name for a header, or its location

# Codes, groups, labels and tags: no tool puts more rows than this on one side of the names.
_MOST_ROWS = 3
# This many rows of data show what each column holds.
_SAMPLE = 20
# HXL's hashtags with their attributes, or an object in JSON.
_TAG = re.compile(r'#[A-Za-z]\w*(?: *\+\w+)*|\{".*\}')
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d .,:/%TZ+-]*(?:[AP]M)?")  # dates too
_DIGITS = re.compile(r"\d+")


class _Content(Enum):
    NUMBER = auto()
    LOCATION = auto()
    RANK = auto()
    WORDS = auto()


def join_header_rows(raw: RawTable, name_of: Namer) -> None:
    """Take the header's other rows out of the grid, and give each column one header."""
    rows = raw.grid.rows
    after = list(islice((at for at in rows if at > raw.header_row), _MOST_ROWS + _SAMPLE))
    tags = _tag_rows(raw, after)
    below = [number for number in after if tags and number < tags[-1] and number not in tags]
    after = after[len(tags) + len(below) :]
    while after and not tags and len(below) < _MOST_ROWS:
        if not _is_heading(raw, after[0], after[1:], name_of):
            break
        below.append(after.pop(0))
    above: list[int] = []
    for number in range(raw.header_row - 1, raw.header_row - 1 - _MOST_ROWS, -1):
        # A program that writes tags writes a cell for each column in every row of its header.
        is_tagged = bool(tags) or _are_tags(raw.header)
        is_full = is_tagged and all(rows.get(number, [""])) and len(rows[number]) == len(raw.header)
        is_full = is_full and raw.context.cases.isdisjoint(rows[number])
        if number not in rows or not (is_full or _is_heading(raw, number, after, name_of)):
            break
        above.insert(0, number)
    if above or below or tags:
        lines = [*(rows[number] for number in above), raw.header, *(rows[n] for n in below)]
        raw.header[:] = _joined(raw, lines, len(above), name_of)
        for number in (*above, *below, *tags):
            del rows[number]
            raw.log.note("a row is read as part of the header", row=number)


def _tag_rows(raw: RawTable, after: list[int]) -> list[int]:
    """Find a row of tags under the header, with at most one row of labels between them."""
    rows = raw.grid.rows
    found = [number for number in after if _are_tags(rows[number])]
    if len(found) != 1 or found[0] not in after[:2]:
        return []  # if there are more, the data looks like that
    leading = after[: after.index(found[0]) + 1]
    cells = [cell for number in leading[:-1] for cell in rows[number]]
    is_data = any(_content(raw, cell) is _Content.NUMBER for cell in cells)
    names_case = any(not raw.context.cases.isdisjoint(rows[number]) for number in leading)
    is_lone = len(leading) > 1 and sum(map(bool, rows[found[0]])) < 2
    return [] if is_data or names_case or is_lone else found


def _are_tags(row: list[str]) -> bool:
    return all(map(_TAG.fullmatch, filter(None, row)))


def _is_heading(raw: RawTable, number: int, data: list[int], name_of: Namer) -> bool:
    """Say whether a row beside the header is part of it, judging by the rows of `data`."""
    row, body = raw.grid.rows[number], [raw.grid.rows[at] for at in data]
    key_at = _key_position(raw, row, name_of)
    if key_at is None or row == raw.header:
        return False
    key, keys = _cell(row, key_at), {_cell(line, key_at) for line in body} - {""}
    if key in raw.context.cases or _DIGITS.sub("0", key) in {_DIGITS.sub("0", k) for k in keys}:
        return False
    unlike = _unlike_data(raw, row, body, key_at)
    if unlike is None:
        return False
    if key and name_of(key) == _key_name(raw):
        return True
    if number < raw.header_row:
        return not key and bool(unlike)
    if not unlike or (key and (raw.name in BY_LOCATION or _DIGITS.search(key))):
        return False
    if _is_a_programs(raw, row, body, unlike, name_of):
        return True
    if key and not all(map(_DIGITS.search, keys)):
        return False  # the ids are words too
    problem = "a row of words under the header is taken for labels, and not for data"
    raw.log.warn(problem, "If it is data, correct it. If not, you can delete it.", row=number)
    return True


def _key_name(raw: RawTable) -> str:
    return next(iter(columns_of(raw.name)))


def _key_position(raw: RawTable, row: list[str], name_of: Namer) -> int | None:
    """Find the column of case ids or, in capacities, of locations. Either row may name it."""
    cells = (*enumerate(raw.header), *enumerate(row))
    named = (at for at, cell in cells if name_of(cell) == _key_name(raw))
    return next(named, 0 if raw.name in MATRICES else None)


def _unlike_data(
    raw: RawTable, row: list[str], body: list[list[str]], key_at: int
) -> list[int] | None:
    """List the cells that are of another kind than those below, or None if any is like data."""
    unlike, is_choices = [], raw.name == "preferences"
    for at, cell in enumerate(row):
        if at == key_at or not (own := _content(raw, cell)):
            continue
        if own is _Content.NUMBER and not is_choices:  # over choices, it may be a rank
            return None
        below = {_cell(line, at) for line in body} - {""}
        kinds = {_content(raw, other) for other in below} - {None}
        # A ticked box is exported as its own label.
        is_box = is_choices and below == {cell} and not all(raw.header) and own is _Content.LOCATION
        if is_box or (kinds and own not in kinds):
            unlike.append(at)
        elif own in kinds and own is not _Content.WORDS:
            return None
    return unlike


def _is_a_programs(
    raw: RawTable, row: list[str], body: list[list[str]], unlike: list[int], name_of: Namer
) -> bool:
    """Say whether a row is surely a second header, and not data in which every cell is wrong."""
    fills_gaps = any(
        not _cell(raw.header, at)
        and (name_of(row[at]) or _content(raw, row[at]) is not _Content.WORDS)
        for at in unlike
    )
    echoes = any(header_key(row[at]) == header_key(_cell(raw.header, at)) for at in unlike)
    # A form tool gives each submission a number and a time, before any question.
    lacks_numbers = not any(row[:2]) and all(
        _NUMERIC.fullmatch(_cell(line, at)) for line in body for at in (0, 1)
    )
    return fills_gaps or echoes or (lacks_numbers and raw.name == "preferences")


def _content(raw: RawTable, cell: str) -> _Content | None:
    if _NUMERIC.fullmatch(cell):
        return _Content.NUMBER
    if not cell or folded(cell) in NOTHING or folded(cell) in NO_NUMBER:
        return None
    if raw.context.locations.find(cell):
        return _Content.LOCATION
    return _Content.RANK if rank_of(cell) else _Content.WORDS


def _joined(raw: RawTable, lines: list[list[str]], main: int, name_of: Namer) -> list[str]:
    """Give each column its header. `main` is the line that has the most known names."""
    width = max(len(raw.header), *(len(line) for line in lines if line[-1]), 0)
    lines = [[_cell(line, at) for at in range(width)] for line in lines]
    groups = [_groups(line, lower) for line, lower in pairwise(lines)]
    header = []
    for at in range(width):
        shared = [(depth, line[at]) for depth, line in enumerate(groups) if line[at]]
        first = shared[-1][0] + 1 if shared else 0
        own = [line[at] for line in (lines[main], *lines[first:]) if line[at]]
        own = own[1:] if main < first and lines[main][at] else own
        # A label says more about a question than its code does.
        plainest = max(own, key=len, default="") if raw.name == "preferences" else "".join(own[:1])
        title = next(filter(name_of, own), plainest)
        if raw.name == "preferences" and name_of(plainest) is None and heads_choices(raw, title):
            title = _under(raw, plainest, title, name_of) if title != plainest else title
        group = " ".join(text for _, text in shared)
        if group and raw.name == "preferences":
            title = _under(raw, group, title, name_of)
        elif group and first > main and not name_of(title):
            title = f"{group} - {title}"
        header.append(title)
    return header


def _groups(line: list[str], lower: list[str]) -> list[str]:
    """Spread each heading over the blank cells after it. One over a single column is no group."""
    spread, heading = [""] * len(line), ""
    for at, cell in enumerate(line):
        heading = (cell or heading) if lower[at] else ""
        spread[at] = heading
    return [
        text if text in (*spread[max(at - 1, 0) : at], *spread[at + 1 : at + 2]) else ""
        for at, text in enumerate(spread)
    ]


def _under(raw: RawTable, question: str, item: str, name_of: Namer) -> str:
    """Write a question and its item as a form tool would, unless the item must stay as it is."""
    is_set = name_of(item) in raw.context.set_columns(raw.name)
    is_twofold = item.isdigit() and raw.context.locations.find(item)
    return item if is_set or is_twofold or "[" in item else f"{question} [{item}]"


def _cell(row: list[str], at: int) -> str:
    return row[at] if at < len(row) else ""
