"""This writes workbooks in which every cell is text, and whose bytes depend on content alone."""

import io
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook


def workbook_bytes(fill: Callable[[Any], None]) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        fill(book)
    return file.getvalue()


def add_sheet(book: Any, name: str, rows: Iterable[Sequence[str]], *, header: bool = True) -> Any:
    sheet = book.add_worksheet(name)
    plain, bold = (book.add_format({"num_format": "@", "bold": on}) for on in (False, True))
    for row, texts in enumerate(rows):
        style = bold if header and not row else plain
        for column, text in enumerate(texts):
            if text.startswith("<r>"):  # XlsxWriter would take it for markup of its own
                sheet.write_rich_string(row, column, text[0], style, text[1:], style)
            elif text:
                sheet.write_string(row, column, text, style)
    return sheet
