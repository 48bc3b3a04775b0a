"""Read one CSV file, in named steps: decode, split, take the header, line up the rows."""

import csv
import io
from collections import Counter

import pandas as pd

from refmatch.intake.findings import Finding, TableError
from refmatch.intake.table import Table

Rows = dict[int, list[str]]


def read_csv(file: str, data: bytes, *, short_rows: bool = False) -> tuple[Table, list[Finding]]:
    """The table and its misshapen rows. Raises TableError if there is no table to be had.

    With `short_rows`, a row may stop early, as a list of choices does.
    """
    rows = _split(file, _decode(file, data))
    header_row, header = _take_header(file, rows)
    findings = _misshapen(file, rows, header, short_rows)
    # A misshapen row stays, so that other tables do not seem to name an unknown case.
    padded = ((row + [""] * len(header))[: len(header)] for row in rows.values())
    cells = pd.DataFrame(
        [[cell or None for cell in row] for row in padded],
        index=pd.Index(list(rows), dtype=int),
        columns=pd.Index(header, dtype=object),
        dtype=object,
    )
    return Table(file, header_row, _name_columns(cells)), findings


def _decode(file: str, data: bytes) -> str:
    try:
        text = data.decode("utf-8-sig")
        if "\0" not in text:
            return text
        row = None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    fix = 'Save it as "CSV UTF-8".'
    raise TableError([Finding(file, "the file is not UTF-8 text", fix, row=row)])


def _split(file: str, text: str) -> Rows:
    """Trimmed cells by row number, without the empty rows."""
    rows = {}
    number = 0
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            if any(cells := [cell.strip() for cell in row]):
                rows[number] = cells
    except csv.Error:
        fix = "Separate cells with commas, and close each quotation mark at the end of its cell."
        raise TableError([Finding(file, "the row is not valid CSV", fix, row=number + 1)]) from None
    return rows


def _take_header(file: str, rows: Rows) -> tuple[int, list[str]]:
    if not rows:
        raise TableError([Finding(file, "the file is empty", "Export it again, with its header.")])
    number = min(rows)
    header = rows.pop(number)
    if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
        problem = "cells are separated by semicolons or tabs"
        raise TableError([Finding(file, problem, "Save the file with commas.", row=number)])
    repeated = [name for name, times in Counter(header).items() if name and times > 1]
    if repeated:
        problem, fix = "two columns have the same name", "Rename or remove one."
        raise TableError([Finding(file, problem, fix, row=number, column=n) for n in repeated])
    return number, header


def _misshapen(file: str, rows: Rows, header: list[str], short_rows: bool) -> list[Finding]:
    findings = []
    for number, row in rows.items():
        if any(row[len(header) :]):
            problem = "the row has more cells than the header"
            fix = "Put quotation marks round any cell that holds a comma."
            findings.append(Finding(file, problem, fix, row=number))
        elif any(header[len(row) :]) and not short_rows:
            problem = "the row has fewer cells than the header"
            fix = "Complete it; a blank cell still needs its comma."
            findings.append(Finding(file, problem, fix, row=number, column=header[len(row)]))
    return findings


def _name_columns(cells: pd.DataFrame) -> pd.DataFrame:
    """Drop columns with neither name nor content, and call other nameless ones by position."""
    kept = (cells.columns != "") | cells.notna().any().to_numpy()
    names = [name or f"(unnamed {place})" for place, name in enumerate(cells.columns, start=1)]
    return cells.set_axis(pd.Index(names, dtype=object), axis="columns").loc[:, kept]
