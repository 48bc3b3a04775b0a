"""`refmatch forms`, and the way back from each thing that it writes to the same run."""

import re
from pathlib import Path

import openpyxl
import pytest
from lxml import etree
from pyxform.xls2xform import convert

from refmatch.models.store import store_model
from tests.support.dialects import as_text, as_xlsx, saved
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, SETTINGS, rows, small_model

# Names that a spreadsheet, a page, a form or a file system would act on.
A, B, C, D, E = PLACES = ["../x", "<b>", "=1+1", "${x} *y*", "<r>Zürich</r>"]
OFFERED = {"007": {A, B, C, D, E}, "7": {A, C, D, E}, "=A1": {A, B, D}, "a b<i>": {A, B}}
CHOICES = {"007": [E, C, D], "7": [D], "=A1": [B, A], "a b<i>": []}
TABLES = {
    "capacities": as_text(
        [
            ["location", "capacity", "services"],
            *([place, 1, "clinic" if place in (A, B) else ""] for place in PLACES),
            ["Closed", 0, "clinic"],
        ]
    ).replace(b"../x,1", b"../x,2"),
    "arrivals": as_text(
        [
            ["case_id", "tied_location", "needs"],
            *([case, "", "clinic" * (case == "a b<i>")] for case in OFFERED),
            ["tied", A, ""],
        ]
    ),
    "scores": as_text(
        [
            ["case_id", *PLACES],
            *([case, 0.5, "" if case == "7" else 0.6, 0.7, 0.8, 0.925] for case in OFFERED),
        ]
    ),
    "eligibility": as_text([["case_id", C, E], ["=A1", 0, 0]]),
    "preferences": None,
}
CAP = f"{SETTINGS}[preferences]\nmax_choices = 3\n"


@pytest.fixture
def forms(cli, local, tmp_path):
    """The folder of forms, in English and in a synthetic language."""
    local.fill(CAP, **TABLES)
    assert cli("forms", local, QUARTER, "--out", tmp_path / "first", "--json").json["cases"] == 4
    english = rows((tmp_path / "first/translations.csv").read_text("utf-8-sig"))
    lines = [[row["key"], f"ع {row['English (en)']}"] for row in english]
    (tmp_path / "words.xlsx").write_bytes(as_xlsx([["key", "Arabic (ar)"], *lines]))
    out = tmp_path / "forms"
    reply = cli("forms", local, QUARTER, "--out", out, "--translations", tmp_path / "words.xlsx")
    assert reply.code == 0, reply.err
    assert {path.name for path in out.iterdir()} == {
        *("form.xlsx", "preferences.xlsx", "sheets.html", "sheets-ar.html")
    }
    return out


def sheet_of(path, name):
    header, *body = openpyxl.load_workbook(path)[name].values
    return [dict(zip(header, row, strict=True)) for row in body]


def lists_of(forms, column):
    """What the form has in `column` for each case and location, by its own name."""
    names = [*sorted(PLACES), *sorted(OFFERED)]
    listed = sheet_of(forms / "form.xlsx", "choices")
    return {name: row[column] for name, row in zip(names, listed, strict=True)}


def offered_by(xform, question, answers):
    """Evaluates the compiled form's own expression, as a form tool would."""
    root = etree.fromstring(re.sub(r' xmlns="[^"]*"', "", xform).encode())
    for name, value in answers.items():
        root.find(f".//instance/data/{name}").text = value
    functions = {
        (None, "instance"): lambda _, name: root.xpath(f"//instance[@id='{name}']"),
        (None, "selected"): lambda _, among, one: one[0].text in among[0].text.split(),
    }
    nodeset = root.find(f".//select1[@ref='/data/{question}']/itemset").get("nodeset")
    items = root.xpath(nodeset.replace("/data/", "//instance/data/"), extensions=functions)
    return {item.findtext("name") for item in items}


def test_the_form_compiles_and_offers_each_case_its_own_locations_once(forms):
    compiled, codes = convert(forms / "form.xlsx"), lists_of(forms, "name")
    assert compiled.warnings == []
    assert "<output" not in compiled.xform
    assert 'lang="Arabic (ar)"' in compiled.xform
    for case, places in OFFERED.items():
        answers = {"case_id": codes[case]}
        assert offered_by(compiled.xform, "choice_1", answers) == {codes[name] for name in places}
        answers |= {"choice_1": codes[A], "choice_2": codes[D]}
        left = {codes[name] for name in places - {A, D}}
        assert offered_by(compiled.xform, "choice_3", answers) == left
    survey = sheet_of(forms / "form.xlsx", "survey")
    assert [row["name"] for row in survey if row["required"]] == ["case_id"]
    assert survey[-1]["name"] == "choice_3"


def test_the_workbook_lists_each_cases_locations_and_holds_no_formula(forms):
    book = openpyxl.load_workbook(forms / "preferences.xlsx")
    sheet, offered = book["preferences"], {}
    for rule in sheet.data_validations.dataValidation:
        for area in rule.sqref.ranges if rule.type == "list" else ():
            (listed,) = book["lists"][rule.formula1.removeprefix("lists!").replace("$", "")]
            offered[sheet.cell(area.min_row, 1).value] = {cell.value for cell in listed}
    assert offered == OFFERED
    sheets = [*book, *openpyxl.load_workbook(forms / "form.xlsx")]
    assert {cell.data_type for one in sheets for row in one for cell in row if cell.value} == {"s"}


def filled_workbook(forms):
    book = openpyxl.load_workbook(forms / "preferences.xlsx")
    for case, *blanks in book["preferences"].iter_rows(min_row=2):
        for cell, place in zip(blanks, CHOICES[case.value], strict=False):
            cell.value, cell.data_type = place, "s"
    return saved(book)


def submissions(forms, column):
    """Each with its time. One family changed its mind, and its first answer comes last."""
    spelt = lists_of(forms, column)
    timed = [*((case, places, 9) for case, places in CHOICES.items()), ("7", [A, C], 8)]
    for case, places, hour in timed:
        answers = [*(spelt[place] for place in places), "", "", ""][:3]
        # The first answer was given offline, and reached the server last.
        given, received = f"2026-07-01T0{hour}:00:00.000+02:00", f"2026-07-0{11 - hour}T10:00:00"
        yield received, [given, spelt[case], "", "", "", *answers]


def odk_export(forms):
    questions = [row["name"] for row in sheet_of(forms / "form.xlsx", "survey")]
    after = "meta-instanceID,KEY,SubmitterID,SubmitterName,AttachmentsPresent,AttachmentsExpected"
    after += ",Status,ReviewState,DeviceID,Edits,FormVersion"
    ending = ["uuid:1", "uuid:1", 5, "Office", 0, 0, "", "", "collect:1", 0, "v1"]
    body = ([f"{time}.000Z", *row, *ending] for time, row in submissions(forms, "name"))
    return as_text([["SubmissionDate", *questions, *after.split(",")], *body])


def kobo_export(forms, column):
    questions = [row[column] or row["name"] for row in sheet_of(forms / "form.xlsx", "survey")]
    after = "_id _uuid _submission_time _validation_status _notes _status _submitted_by"
    after += " __version__ _tags _index"
    body = (
        [*row, index, "u", time, "", "", "submitted_via_web", "", "v1", "", index]
        for index, (time, row) in enumerate(submissions(forms, column), 1)
    )
    return [[*questions, *after.split()], *body]


def with_numbers(rows):
    """As KoboToolbox's workbook stores them."""
    return [[int(cell) if str(cell).isdigit() else cell for cell in row] for row in rows]


def test_the_workbook_and_every_export_give_the_run_of_the_plain_csv(forms, local):
    def run_with(name, data):
        local.write(key := f"inbox/{QUARTER}/{name}", data)
        run = local.finished_run()
        Path(local.address, key).unlink()
        assert not [warning for warning in run.manifest.warnings if "preferences" in warning]
        return {path: data for path, data in run.files.items() if path.endswith(".csv")}

    lines = ([case, *places] for case, places in CHOICES.items())
    plain = as_text([["case_id", "choice_1", "choice_2", "choice_3"], *lines])
    expected = run_with("preferences.csv", plain)
    assert b"'=A1,<b>,choice,1" in expected["assignments.csv"]
    assert run_with("preferences.xlsx", filled_workbook(forms)) == expected
    assert run_with("preferences/odk.csv", odk_export(forms)) == expected
    for column in ("name", "label::English (en)", "label::Arabic (ar)"):
        rows = kobo_export(forms, column)
        # A workbook is KoboToolbox's default, with labels.
        if "English" in column:
            assert run_with("preferences.xlsx", as_xlsx(with_numbers(rows))) == expected
        else:
            assert run_with("preferences.csv", as_text(rows, ";", quote_all=True)) == expected


def test_each_family_has_one_printed_page_with_its_own_figures(forms, browser):
    page = browser.new_page()
    page.goto((forms / "sheets.html").as_uri())
    shown = {
        sheet.locator("header strong").inner_text(): sheet.locator("tbody th").all_inner_texts()
        for sheet in page.locator("section").all()
    }
    assert shown == {case: sorted(places) for case, places in OFFERED.items()}
    first = page.locator("section").first
    assert first.locator("tr", has_text="Zürich").locator(".figure").inner_text() == "0.925"
    assert "An honest order is safest" in first.inner_text()
    assert "If none of your choices can be granted" in first.inner_text()
    assert page.locator("b, i, r").count() == 0
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == len(OFFERED)
    page.goto((forms / "sheets-ar.html").as_uri())
    assert page.evaluate("document.dir") == "rtl"


def test_a_models_chances_are_percentages_and_broken_choices_do_not_matter(cli, local, tmp_path):
    local.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS, preferences=b"\0")
    store_model(local.storage, small_model())
    assert cli("forms", local, QUARTER, "--out", tmp_path / "out").code == 0
    _, french, _, _, elderly = (tmp_path / "out/sheets.html").read_text().split("<section>")
    north, south, _ = map(int, re.findall(r"<bdi>(\d+)%", french))
    assert north > 70 > 40 > south
    assert "no prediction" in elderly
    assert "%</bdi>" not in elderly


def test_a_filled_workbook_is_never_replaced(cli, local, tmp_path):
    command = ("forms", local.fill(), QUARTER, "--out", tmp_path / "out")
    assert (cli(*command).code, cli(*command).code) == (0, 0)
    (tmp_path / "out/preferences.xlsx").write_bytes(b"filled in")
    assert "holds something else" in cli(*command).err
    assert (tmp_path / "out/preferences.xlsx").read_bytes() == b"filled in"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("key,Arabic\ntitle,x\n", "name and code"),
        ("key,Arabic (../x)\ntitle,x\n", "name and code"),
        ("key,Dari (fa-AF),Dari (FA-af)\ntitle,x,y\n", "one more language"),
        ("key,French (fr)\nchoice,Choix {rang}\n", "placeholder"),
        ("key,French (fr)\ntitle,a\ntitle,b\n", "repeated"),
        ("words,French (fr)\ntitle,a\n", "not headed key"),
    ],
)
def test_faulty_translations_write_nothing(cli, local, tmp_path, text, cause):
    (words := tmp_path / "words.csv").write_text(text)
    reply = cli("forms", local.fill(), QUARTER, "--out", tmp_path / "out", "--translations", words)
    assert (reply.code, cause in reply.err, (tmp_path / "out").exists()) == (2, True, False)
