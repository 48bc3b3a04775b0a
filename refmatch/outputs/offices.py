"""The offices' workbook has the assignments again, with a sheet for each location."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from xlsxwriter.utility import xl_range

from refmatch.archive.run_files import PREVIOUS
from refmatch.archive.run_folder import RunRecord
from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.common.wording import natural

Rows = list[list[str]]
Sheets = dict[str, Rows]

_OVERVIEW, _DEFERRED = "Overview", "Deferred"
_LONGEST_NAME = 31  # Excel's limit
_SYNTHETIC = "The data is synthetic."


def office_sheets(run: RunRecord) -> Sheets:
    """Lay out the workbook's cells. Each row names its location, as a sheet's name may be cut."""
    by_location, overview = _sheets_by_location(run), [["location", "cases", "sheet"]]
    sheets = {_OVERVIEW: overview}
    for location, rows in by_location.items():
        name = _sheet_name(location, sheets) if location else _DEFERRED
        sheets[name] = rows
        cases = rows.index([]) - 1 if [] in rows else len(rows) - 1
        overview.append([location or "(deferred)", str(cases), name])
    overview += [[], [f"Placements for {_edition(run)}, from run {run.manifest.run_id}."]]
    if run.manifest.synthetic:
        overview.append([_SYNTHETIC])
    return sheets


def offices_workbook(run: RunRecord) -> bytes:
    return _workbook(run, office_sheets(run))


def workbook_for_each_office(run: RunRecord) -> dict[str, bytes]:
    """Return a workbook for each location, by its file's name, with that location's sheet alone."""
    books: dict[str, bytes] = {}
    for location, rows in _sheets_by_location(run).items():
        if location:
            name = _sheet_name(re.sub(r'[<>"|.]', " ", location), books)
            marked = [*rows, [], [_SYNTHETIC]] if run.manifest.synthetic else rows
            books[name] = _workbook(run, {name: marked})
    prefix = f"{run.manifest.quarter}-v{run.manifest.version}"
    return {f"{prefix} {name}.xlsx": book for name, book in books.items()}


def _edition(run: RunRecord) -> str:
    """Say which quarter and version a sheet is of, and when it was made."""
    manifest = run.manifest
    if manifest.version is None:
        return manifest.quarter
    return f"{manifest.quarter}/v{manifest.version} of {manifest.created_at:%Y-%m-%d}"


def _sheets_by_location(run: RunRecord) -> Sheets:
    """Give each location a header, a row for each of its families, and then any that have left."""
    columns = ["case_id", "location", "persons", "basis", "choice_rank"]
    if not run.sizes:
        columns.remove("persons")
    header, news, gone = columns, {}, defaultdict(list)
    if run.manifest.version is not None:  # a workbook of format 1 has no more than that
        news = dict(_news(run))
        more = {
            "persons": run.persons and not run.sizes,
            "needs": run.needs,
            "change": PREVIOUS in run.files,
        }
        columns += [name for name, is_used in more.items() if is_used]
        header = [*columns, _edition(run)]
        for location, sentence in _departures(run):
            gone[location].append([sentence])
    placed = defaultdict(list)
    for row in run.assignments:
        told: dict[str, Mapping[str, object]] = {
            "persons": run.persons,
            "needs": run.needs,
            "change": news,
        }
        values = row._asdict() | {name: by_case.get(row.case_id) for name, by_case in told.items()}
        cells = [str(values[column] or "") for column in columns]
        placed[row.location].append(cells + [""] * (len(header) - len(cells)))

    sheets = {}
    for location in sorted(
        {*run.locations, *placed, *gone}, key=lambda at: (not at, natural(at), at)
    ):
        sheets[location] = [header, *placed[location]]
        if gone[location]:
            sheets[location] += [[], ["No longer coming here:"], *gone[location]]
    return sheets


def _news(run: RunRecord) -> Iterator[tuple[str, str]]:
    """Yield what is new about each family since the version before, for the office that has it."""
    for old in run.rows(PREVIOUS):
        case = old["case_id"]
        now = {"persons": str(run.persons.get(case, "")), "needs": run.needs.get(case, "")}
        # A size that was not known before is no correction.
        corrected = [
            name for name in now if old[name] != now[name] and (old[name] or name == "needs")
        ]
        if corrected:
            yield case, f"{' and '.join(corrected)} corrected"
    for case, change, source, _ in run.changes:
        if change != "withdrawn":
            yield case, "new, moved from another office" if source else "new"


def _departures(run: RunRecord) -> Iterator[tuple[str, str]]:
    """Yield each location that has lost a family, of this quarter or an earlier one, and why."""
    for case, change, source, target in run.changes:
        if source and change == "withdrawn":
            yield source, f"Case {case} is withdrawn."
        elif source:
            yield source, f"Case {case} {'has been moved' if target else 'has to wait'}."
    for row in run.carryover.taken:
        if row.role == "withdrawn" and row.location:
            yield row.location, f"Case {row.case_id}, of {row.run[:6]}, is withdrawn."


def _workbook(run: RunRecord, sheets: Sheets) -> bytes:
    def fill(book: Any) -> None:
        for name, rows in sheets.items():
            sheet = add_sheet(book, name, rows)
            table = [row for row in rows if len(row) == len(rows[0])]
            for at, column in enumerate(zip(*table, strict=True)):
                sheet.set_column(at, at, min(max(map(len, column)) + 3, 60))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_header(f"&L{_edition(run)}, run {run.manifest.run_id}&R&A")
            sheet.ignore_errors({"number_stored_as_text": xl_range(0, 0, len(rows), len(rows[0]))})
            if run.manifest.version is not None:
                sheet.set_landscape()
                sheet.fit_to_pages(1, 0)

    return workbook_bytes(fill)


def _sheet_name(location: str, others: Iterable[str]) -> str:
    """Choose a name for the location's sheet that Excel allows and no other sheet has."""
    taken = {name.casefold() for name in (*others, _DEFERRED, "History")}
    plain = re.sub(r"[\[\]:*?/\\'_\x00-\x1f\ufffe-\U0010ffff]", " ", location).strip() or "Location"
    name, number = plain[:_LONGEST_NAME].rstrip(), 1
    while name.casefold() in taken:
        number += 1
        name = f"{plain[: _LONGEST_NAME - len(str(number)) - 3]} ({number})"
    return name
