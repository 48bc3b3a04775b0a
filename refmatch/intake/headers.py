"""Which of our columns each of a file's headers is."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from refmatch.common.wording import nearest
from refmatch.domain.schema import LONG_VALUE, MATRICES
from refmatch.domain.spelling import header_key
from refmatch.intake.choices.headers import choice_header, is_choice_column
from refmatch.intake.choices.titles import heed_titles
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding
from refmatch.intake.header_rows import join_header_rows
from refmatch.intake.raw_table import RawTable
from refmatch.settings import SETTINGS_FILE

_ROW_NUMBERS = re.compile(r"|Unnamed: 0|__index_level_0__|\.\.\.1")  # as pandas and R head them


class Names:
    """The headers that one table can have."""

    def __init__(self, table: str, context: Context) -> None:
        self._table, self._locations = table, context.locations
        self._exact = context.columns(table)
        self._own = {header_key(name): name for name in self._exact}
        self._set = {
            header_key(theirs): ours
            for ours, theirs in context.set_columns(table).items()
            if ours in self._exact or table == "preferences"
        }

    def by_setting(self, header: str) -> str | None:
        return self._set.get(header_key(header))

    def ours(self, header: str) -> str | None:
        if name := self.by_setting(header):
            return name
        if self._table == "preferences":
            return choice_header(header)
        return header if header in self._exact else self._own.get(header_key(header))

    def location(self, header: str) -> str | None:
        if self._table == "preferences":
            return self._locations.find_label(header)
        return self._locations.find(header) if self._table in MATRICES else None

    def any_name(self, header: str) -> str | None:
        return (self.ours(header) or self.location(header)) if header else None

    def without_groups(self, row: Sequence[str]) -> list[str]:
        """Return the headers, with `group/name` as `name` where no other column has that name."""
        # ODK Central joins with a hyphen, which in any other file is part of a name.
        mark = "-" if "meta-instanceID" in row else "/"
        parts = {at: text.rpartition(mark) for at, text in enumerate(row) if mark in text}
        if not parts:
            return list(row)
        headers, plain = list(row), set(row)
        taken = set(map(self.any_name, row))
        sizes = Counter(group for group, _, _ in parts.values())
        for at, (group, _, last) in parts.items():
            # A question's ticked boxes are headed `question/answer`, beside the question itself.
            is_phrase = group.endswith(" ") and sizes[group] == 1  # such as `Origin / location`
            if group in plain or is_phrase or self.by_setting(row[at]):
                continue
            # One header alone may be a pair of towns, such as Dallas/Fort Worth.
            is_place = self._table in MATRICES and sizes[group] > 1 and self.location(last)
            is_ours = self.by_setting(last) or self.ours(last)
            is_free = self.any_name(last) not in taken and not self.any_name(row[at])
            if (is_ours or is_place) and is_free:
                headers[at] = last.strip()
        return headers

    def recognised(self, row: Sequence[str]) -> int:
        row = self.without_groups(row)
        names = {self.ours(cell) for cell in row if cell} - {None}
        if self._table == "preferences" and "case_id" not in names:
            return len(names)  # its other rows are full of locations too
        return len(names) + len({self.location(cell) for cell in row if cell} - {None})


def name_columns(raw: RawTable) -> None:
    names, log = Names(raw.name, raw.context), raw.log
    join_header_rows(raw, names.any_name)
    if raw.name == "preferences":
        heed_titles(raw)
    if raw.name in MATRICES:
        _make_room_for_ids(raw, names)
    headers = names.without_groups(raw.header)
    by_setting = {names.by_setting(header) for header in headers if header}
    repeated = []
    for at, header in enumerate(headers):
        name = names.any_name(header)
        if raw.name == "profiles" and not name:
            name = raw.header[at]  # whatever has a header describes the place
        if not name or (name in by_setting and not names.by_setting(header)):
            continue
        if name in raw.used:
            repeated.append(raw.header[at])
        raw.used.setdefault(name, at)
    if repeated:
        problem, fix = "two columns have the same name or meaning", "Rename or remove one."
        raise log.refusal(problem, fix, row=raw.header_row, column=repeated[0])
    if raw.name in MATRICES:
        _find_ids(raw)
    _note_headers(raw)
    _require_set_columns(raw)


def note_unused_columns(raw: RawTable) -> None:
    if raw.name not in MATRICES and (unused := raw.unused()):
        titles = ", ".join(map(raw.title, unused))
        raw.log.note("a column is not used", value=titles, times=len(unused))


def unknown_settings(table: str, context: Context) -> Iterator[Finding]:
    """A misspelt key under [columns.*] would leave a column unread."""
    known = context.possible_columns(table)
    known += ["location", LONG_VALUE[table]] if table in LONG_VALUE else []
    for ours in context.set_columns(table):
        if ours not in known and not (table == "preferences" and is_choice_column(ours)):
            problem = f"a key under [columns.{table}] is no column of that table"
            fix = 'Write our name first: capacity = "Your header".'
            yield Finding(SETTINGS_FILE, problem, fix, value=ours, suggestion=nearest(ours, known))


def _note_headers(raw: RawTable) -> None:
    """Those that differ only in form share a note, so that the others stand out."""
    changed = {name: raw.title(at) for name, at in raw.used.items() if raw.title(at) != name}
    in_form = [name for name, title in changed.items() if header_key(title) == header_key(name)]
    for name, title in changed.items():
        if name not in in_form[1:]:
            times = len(in_form) if name in in_form else 1
            raw.log.note("a header", row=raw.header_row, value=title, read_as=name, times=times)


def _make_room_for_ids(raw: RawTable, names: Names) -> None:
    """R leaves the header one cell short, with none over the ids."""
    rows = raw.grid.rows
    below = next((row for number, row in rows.items() if number > raw.header_row), [])
    if len(below) == len(raw.header) + 1 and names.location(raw.header[0]):
        raw.header.insert(0, "")


def _find_ids(raw: RawTable) -> None:
    """The first column that holds anything, unless another has the name."""
    rows = [row for number, row in raw.grid.rows.items() if number >= raw.header_row]
    first = next(
        at for at in range(len(raw.header)) if any(at < len(row) and row[at] for row in rows)
    )
    if first in raw.used.values():
        return
    if "case_id" not in raw.used:
        raw.used = {"case_id": first} | raw.used
        _require_one_id_column(raw, rows[1:])
    elif _ROW_NUMBERS.fullmatch(raw.header[first]) and _counts_rows(rows[1:], first):
        raw.log.note("a first column of row numbers is skipped")
        for row in rows:
            row[first] = ""
        raw.header[first] = ""


def _require_one_id_column(raw: RawTable, rows: list[list[str]]) -> None:
    """A first column of names or row numbers must not pass for the ids that stand beside it."""

    def evidence(at: int) -> tuple[bool, bool]:
        cells = (row[at] for row in rows if at < len(row))
        named = re.search(r"(?i)(?<![a-z])(?:case|id)(?![a-z])", raw.header[at])
        return not raw.context.cases.isdisjoint(cells), named is not None

    first = evidence(raw.used["case_id"])
    for at in set(range(len(raw.header))) - set(raw.used.values()):
        if evidence(at) > first:
            problem = "this column seems to hold the case ids, but is not the first"
            fix = f"Head it case_id, or name it under [columns.{raw.name}] in the settings."
            raise raw.log.refusal(problem, fix, row=raw.header_row, column=raw.title(at))


def _counts_rows(rows: list[list[str]], at: int) -> bool:
    """A location's column that lost its header holds scores, or repeats itself."""
    cells = [row[at] for row in rows if row[at].isdigit()]
    return len(set(cells)) == len(cells) >= max(len(rows) - 1, 1)


def _require_set_columns(raw: RawTable) -> None:
    """Offices may head their choices differently, so those need not all be in each file."""
    used = raw.context.columns(raw.name)
    for ours, theirs in raw.context.set_columns(raw.name).items():
        if ours in used and ours not in raw.used and raw.name != "preferences":
            raw.log.error(
                f"the header that [columns.{raw.name}] gives for {ours} is not in the file",
                f"Correct it in {SETTINGS_FILE}, or remove that line.",
                row=raw.header_row,
                value=theirs,
                suggestion=nearest(theirs, raw.header),
            )
