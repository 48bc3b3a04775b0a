"""Which of our columns each of a file's headers is."""

import re
from collections.abc import Iterator, Sequence

from refmatch.common.wording import nearest
from refmatch.domain.spelling import header_key
from refmatch.intake.choices.headers import choice_header, is_choice_column
from refmatch.intake.columns import BY_LOCATION, Context
from refmatch.intake.draft import Draft
from refmatch.intake.findings import Finding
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
        return self._locations.find(header) if self._table in BY_LOCATION else None

    def recognised(self, row: Sequence[str]) -> int:
        names = {self.ours(cell) for cell in row if cell} - {None}
        if self._table == "preferences" and "case_id" not in names:
            return len(names)  # its other rows are full of locations too
        return len(names) + len({self.location(cell) for cell in row if cell} - {None})


def name_columns(draft: Draft) -> None:
    names, log = Names(draft.name, draft.context), draft.log
    if draft.name in BY_LOCATION:
        _make_room_for_ids(draft, names)
    by_setting = {names.by_setting(header) for header in draft.header if header}
    repeated = []
    for at, header in enumerate(draft.header):
        name = header and (names.ours(header) or names.location(header))
        if not name or (name in by_setting and not names.by_setting(header)):
            continue
        if name in draft.used:
            repeated.append(header)
        draft.used.setdefault(name, at)
    if repeated:
        problem, fix = "two columns have the same name or meaning", "Rename or remove one."
        raise log.refusal(problem, fix, row=draft.header_row, column=repeated[0])
    if draft.name in BY_LOCATION:
        _find_ids(draft)
    _note_headers(draft)
    _require_set_columns(draft)


def note_unused_columns(draft: Draft) -> None:
    if draft.name not in BY_LOCATION and (unused := draft.unused()):
        titles = ", ".join(map(draft.title, unused))
        draft.log.note("a column is not used", value=titles, times=len(unused))


def unknown_settings(table: str, context: Context) -> Iterator[Finding]:
    """A misspelt key under [columns.*] would leave a column unread."""
    known = context.possible_columns(table)
    for ours in context.set_columns(table):
        if ours not in known and not (table == "preferences" and is_choice_column(ours)):
            problem = f"a key under [columns.{table}] is no column of that table"
            fix = 'Write our name first: capacity = "Your header".'
            yield Finding(SETTINGS_FILE, problem, fix, value=ours, suggestion=nearest(ours, known))


def _note_headers(draft: Draft) -> None:
    """Those that differ only in form share a note, so that the others stand out."""
    changed = {name: draft.title(at) for name, at in draft.used.items() if draft.title(at) != name}
    in_form = [name for name, title in changed.items() if header_key(title) == header_key(name)]
    for name, title in changed.items():
        if name not in in_form[1:]:
            times = len(in_form) if name in in_form else 1
            draft.log.note("a header", row=draft.header_row, value=title, read_as=name, times=times)


def _make_room_for_ids(draft: Draft, names: Names) -> None:
    """R leaves the header one cell short, with none over the ids."""
    rows = draft.grid.rows
    below = next((row for number, row in rows.items() if number > draft.header_row), [])
    if len(below) == len(draft.header) + 1 and names.location(draft.header[0]):
        draft.header.insert(0, "")


def _find_ids(draft: Draft) -> None:
    """The first column that holds anything, unless another has the name."""
    rows = [row for number, row in draft.grid.rows.items() if number >= draft.header_row]
    first = next(
        at for at in range(len(draft.header)) if any(at < len(row) and row[at] for row in rows)
    )
    if first in draft.used.values():
        return
    if "case_id" not in draft.used:
        draft.used = {"case_id": first} | draft.used
        _require_one_id_column(draft, rows[1:])
    elif _ROW_NUMBERS.fullmatch(draft.header[first]) and _counts_rows(rows[1:], first):
        draft.log.note("a first column of row numbers is skipped")
        for row in rows:
            row[first] = ""
        draft.header[first] = ""


def _require_one_id_column(draft: Draft, rows: list[list[str]]) -> None:
    """A first column of names or row numbers must not pass for the ids that stand beside it."""

    def evidence(at: int) -> tuple[bool, bool]:
        cells = (row[at] for row in rows if at < len(row))
        named = re.search(r"(?i)(?<![a-z])(?:case|id)(?![a-z])", draft.header[at])
        return not draft.context.cases.isdisjoint(cells), named is not None

    first = evidence(draft.used["case_id"])
    for at in set(range(len(draft.header))) - set(draft.used.values()):
        if evidence(at) > first:
            problem = "this column seems to hold the case ids, but is not the first"
            fix = f"Head it case_id, or name it under [columns.{draft.name}] in the settings."
            raise draft.log.refusal(problem, fix, row=draft.header_row, column=draft.title(at))


def _counts_rows(rows: list[list[str]], at: int) -> bool:
    """A location's column that lost its header holds scores, or repeats itself."""
    cells = [row[at] for row in rows if row[at].isdigit()]
    return len(set(cells)) == len(cells) >= max(len(rows) - 1, 1)


def _require_set_columns(draft: Draft) -> None:
    """Offices may head their choices differently, so those need not all be in each file."""
    used = draft.context.columns(draft.name)
    for ours, theirs in draft.context.set_columns(draft.name).items():
        if ours in used and ours not in draft.used and draft.name != "preferences":
            draft.log.error(
                f"the header that [columns.{draft.name}] gives for {ours} is not in the file",
                f"Correct it in {SETTINGS_FILE}, or remove that line.",
                row=draft.header_row,
                value=theirs,
                suggestion=nearest(theirs, draft.header),
            )
