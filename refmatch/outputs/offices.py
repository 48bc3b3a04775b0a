"""The offices' workbook has the assignments again, with a sheet for each location."""

import re
from collections import defaultdict
from typing import Any

from xlsxwriter.utility import xl_range

from refmatch.archive.run_folder import RunRecord
from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.common.wording import natural

Sheets = dict[str, list[list[str]]]

_OVERVIEW, _DEFERRED = "Overview", "Deferred"
_LONGEST_NAME = 31  # Excel's limit


def office_sheets(run: RunRecord) -> Sheets:
    """Lay out the workbook's cells. Each row names its location, as a sheet's name may be cut."""
    header = ["case_id", "location", "persons", "basis", "choice_rank"]
    if not run.sizes:
        header.remove("persons")
    placed = defaultdict(list)
    for row in run.assignments:
        values = row._asdict() | {"persons": run.sizes.get(row.case_id)}
        placed[row.location].append([str(values[column] or "") for column in header])

    locations = sorted(run.locations, key=natural)
    if "" in placed:
        locations.append("")
    overview = [["location", "cases", "sheet"]]
    sheets = {_OVERVIEW: overview}
    for location in locations:
        name = _sheet_name(location, sheets) if location else _DEFERRED
        sheets[name] = [header, *placed[location]]
        overview.append([location or "(deferred)", str(len(placed[location])), name])
    overview += [[], [f"Placements for {run.manifest.quarter}, from run {run.manifest.run_id}."]]
    if run.manifest.synthetic:
        overview.append(["The data is synthetic."])
    return sheets


def offices_workbook(run: RunRecord) -> bytes:
    def fill(book: Any) -> None:
        for name, rows in office_sheets(run).items():
            sheet = add_sheet(book, name, rows)
            table = [row for row in rows if len(row) == len(rows[0])]
            for at, column in enumerate(zip(*table, strict=True)):
                sheet.set_column(at, at, min(max(map(len, column)) + 3, 60))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_header(f"&L{run.manifest.quarter}, run {run.manifest.run_id}&R&A")
            sheet.ignore_errors({"number_stored_as_text": xl_range(0, 0, len(rows), len(rows[0]))})

    return workbook_bytes(fill)


def _sheet_name(location: str, sheets: Sheets) -> str:
    """Choose a name for the location's sheet that Excel allows and no other sheet has."""
    taken = {name.casefold() for name in (*sheets, _DEFERRED, "History")}
    plain = re.sub(r"[\[\]:*?/\\'_\x00-\x1f\ufffe-\U0010ffff]", " ", location).strip() or "Location"
    name, number = plain[:_LONGEST_NAME].rstrip(), 1
    while name.casefold() in taken:
        number += 1
        name = f"{plain[: _LONGEST_NAME - len(str(number)) - 3]} ({number})"
    return name
