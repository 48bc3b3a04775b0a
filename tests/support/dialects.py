"""Rows of cells, saved as other programs save them."""

import csv
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P


def as_text(rows, delimiter=",", encoding="utf-8", line_end="\n", quote_all=False, sep_line=False):
    out = io.StringIO()
    out.write(f"sep={delimiter}{line_end}" * sep_line)
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    csv.writer(out, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows(rows)
    return out.getvalue().encode(encoding)


def as_xlsx(rows, edit=lambda sheet: None, **other_sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, others in other_sheets.items():
        sheet = book.create_sheet(name)
        for row in others:
            sheet.append(row)
    edit(book.active)
    return saved(book)


def as_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            if cell is not None:
                sheet.write(number, at, cell)
    return saved(book)


def as_ods(rows):
    book, sheet = OpenDocumentSpreadsheet(), Table(name="Sheet1")
    for row in rows:
        sheet.addElement(line := TableRow())
        for value in row or [None]:
            if isinstance(value, str):
                cell = TableCell(valuetype="string")
                cell.addElement(P(text=value))
            else:
                cell = TableCell() if value is None else TableCell(valuetype="float", value=value)
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    return saved(book)


def as_parquet(rows):
    header, *body = rows
    out = io.BytesIO()
    pq.write_table(
        pa.table({name: [row[at] for row in body] for at, name in enumerate(header)}), out
    )
    return out.getvalue()


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}
