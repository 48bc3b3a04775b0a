"""The workbook for local offices, read back by another library than the one that wrote it."""

import io

import openpyxl

from tests.support.workspaces import SETTINGS, TABLES, rows


def sheets_of(run):
    book = openpyxl.load_workbook(io.BytesIO(run.files["assignments.xlsx"]))
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_each_case_is_on_its_locations_sheet_alone(local):
    settings = SETTINGS + '[capacity]\nshortfall = "defer"\n'
    capacities = "location,capacity\nNorth,2\nSouth,1\nWest,0\n"
    run = local.fill(settings, capacities=capacities).finished_run()
    sheets = sheets_of(run)
    assert list(sheets) == ["Overview", "North", "South", "West", "Deferred"]
    listed = [(row[0], name) for name in list(sheets)[1:] for row in sheets[name][1:]]
    assigned = rows(run.files["assignments.csv"])
    assert sorted(listed) == [(row["case_id"], row["location"] or "Deferred") for row in assigned]


def test_names_that_excel_forbids_still_give_one_sheet_each(local):
    long = "A location whose name is far too long / "
    names = {"North": f"{long}1", "South": f"{long}2", "West": "=overview", "A1": "=1+1"}
    tables = dict(TABLES)
    for old, new in names.items():
        tables = {table: text.replace(old, new) for table, text in tables.items()}
    run = local.fill(**tables).finished_run()
    sheets = sheets_of(run)
    del sheets["Overview"]
    assert [len({row[1] for row in sheet[1:]}) for sheet in sheets.values()] == [1, 1, 1]
    found = {row[0]: row[1] for sheet in sheets.values() for row in sheet[1:]}
    assert set(found) == {"007", "7", "=1+1", "B2"}
    assert set(found.values()) == {names[old] for old in ("North", "South", "West")}
