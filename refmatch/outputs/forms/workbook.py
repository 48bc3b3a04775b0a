"""This writes a workbook with a row for each case, and drop-down lists of what it is offered."""

from collections import defaultdict
from itertools import compress
from typing import Any

from xlsxwriter.utility import xl_range, xl_range_abs, xl_rowcol_to_cell

from refmatch.common.spreadsheet import add_sheet, workbook_bytes
from refmatch.outputs.forms.offers import Offers


def choices_workbook(offers: Offers) -> bytes:
    return workbook_bytes(lambda book: _fill(book, offers))


def _fill(book: Any, offers: Offers) -> None:
    last, bottom = offers.most_choices, len(offers.cases)
    header = ["case_id", *(f"choice_{rank + 1}" for rank in range(last)), "submitted_at"]
    sheet = add_sheet(book, "preferences", [header, *([case] for case in offers.cases)])
    # In a cell that is formatted as text, a name such as 007 or =1+1 stays as it is picked.
    widest = min(max(map(len, [*offers.locations, *offers.cases, "choice_10"])) + 4, 40)
    sheet.set_column(0, last, widest, book.add_format({"num_format": "@"}))
    sheet.set_column(last + 1, last + 1, 18, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
    sheet.freeze_panes(1, 1)
    sheet.ignore_errors({"number_stored_as_text": xl_range(0, 0, bottom, last)})

    rows_offered = defaultdict(list)
    for row, offered in enumerate(offers.offered.tolist(), 1):
        rows_offered[tuple(compress(offers.locations, offered))].append(row)
    add_sheet(book, "lists", rows_offered, header=False).hide()
    for line, (locations, rows) in enumerate(rows_offered.items()):
        drop_down = {
            "validate": "list",
            "source": f"=lists!{xl_range_abs(line, 0, line, len(locations) - 1)}",
            "multi_range": " ".join(xl_range(row, 1, row, last) for row in rows),
            "error_message": "Pick one of the locations that this case is offered.",
        }
        sheet.data_validation(rows[0], 1, rows[0], last, drop_down)

    repeated = {
        "type": "formula",
        "criteria": '=AND(B2<>"",SUMPRODUCT(--EXACT($B2:B2,B2))>1)',
        "format": book.add_format({"bg_color": "#FFC7CE", "font_strikeout": True}),
    }
    sheet.conditional_format(1, 1, bottom, last, repeated)
    when = "Optional. If the family answers more than once, its latest answer counts."
    sheet.data_validation(1, last + 1, bottom, last + 1, {"validate": "any", "input_message": when})
    sheet.set_selection(xl_rowcol_to_cell(1, 1))
