"""assignments.xlsx: the assignments again, with a sheet for each location's office."""

import re
from collections import defaultdict
from typing import Any

from xlsxwriter.utility import xl_range

from refmatch.archive.folders import Files
from refmatch.archive.runs import ASSIGNMENTS, SEATS, RunManifest
from refmatch.common.csv_files import stored_records
from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.common.wording import natural
from refmatch.intake.cases import sizes_of
from refmatch.intake.table import stored_table

Sheets = dict[str, list[list[str]]]

_OVERVIEW, _DEFERRED = "Overview", "Deferred"
_LONGEST_NAME = 31  # Excel's limit


def office_sheets(manifest: RunManifest, files: Files) -> Sheets:
    """Each row names its location in full, since a sheet's name may have been cut."""
    sizes = {}
    if manifest.settings["capacity"].get("unit") == "persons" and "inputs/arrivals.csv" in files:
        sizes = sizes_of(stored_table("arrivals", files["inputs/arrivals.csv"]))
    header = ["case_id", "location", *["persons"] * bool(sizes), "basis", "choice_rank"]
    placed = defaultdict(list)
    for row in stored_records(files[ASSIGNMENTS]):
        row["persons"] = str(sizes.get(row["case_id"]))
        placed[row["location"]].append([row[column] for column in header])

    locations = sorted((row["location"] for row in stored_records(files[SEATS])), key=natural)
    overview = [["location", "cases", "sheet"]]
    sheets = {_OVERVIEW: overview}
    for location in [*locations, *[""] * ("" in placed)]:
        name = _sheet_name(location, sheets) if location else _DEFERRED
        sheets[name] = [header, *placed[location]]
        overview.append([location or "(deferred)", str(len(placed[location])), name])
    overview += [[], [f"Placements for {manifest.quarter}, from run {manifest.run_id}."]]
    overview += [["The data is synthetic."]] * manifest.synthetic
    return sheets


def offices_workbook(manifest: RunManifest, files: Files) -> bytes:
    def fill(book: Any) -> None:
        for name, rows in office_sheets(manifest, files).items():
            sheet = add_sheet(book, name, rows)
            table = [row for row in rows if len(row) == len(rows[0])]
            for at, column in enumerate(zip(*table, strict=True)):
                sheet.set_column(at, at, min(max(map(len, column)) + 3, 60))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_header(f"&L{manifest.quarter}, run {manifest.run_id}&R&A")
            sheet.ignore_errors({"number_stored_as_text": xl_range(0, 0, len(rows), len(rows[0]))})

    return workbook_bytes(fill)


def _sheet_name(location: str, sheets: Sheets) -> str:
    """One that Excel allows, and that no other sheet has."""
    taken = {name.casefold() for name in (*sheets, _DEFERRED, "History")}
    plain = re.sub(r"[\[\]:*?/\\'_\x00-\x1f\ufffe-\U0010ffff]", " ", location).strip() or "Location"
    name, number = plain[:_LONGEST_NAME].rstrip(), 1
    while name.casefold() in taken:
        number += 1
        name = f"{plain[: _LONGEST_NAME - len(str(number)) - 3]} ({number})"
    return name
