"""The table `profiles` describes places on the forms, and changes nothing else."""

import pytest
from lxml import html
from pyxform.xls2xform import convert

from tests.flows.test_forms import sheet_of
from tests.support.dialects import as_text, as_xlsx
from tests.support.translations import translated
from tests.support.workspaces import QUARTER, SETTINGS

MARKUP = "=1+1 <b>${case_id}</b> *x* {rank} [West]"
PROFILES = [
    ["Location", "Total", "Rent", "capacity", "About"],
    ["north", "unknown", 900, "", MARKUP],
    ["Sud", 1, 900, "large", "Warm; by the sea"],
    ["West", 1, 1800, "", "Hills"],
]
TABLES = {
    "capacities": "location,capacity,services\nNorth,2,clinic;ramp\nSouth,1,\nWest,1,ramp\n",
    "eligibility": "case_id,North,South,West\n007,1,1,0\n7,1,1,1\nA1,1,1,1\nB2,1,1,1\n",
    "preferences": "case_id,choice_1,choice_2\n007,South,North\n7,West,North\n",
}
ALIASED = f'{SETTINGS}[aliases]\nSud = "South"\n'


def test_profiles_are_read_without_complaint_and_change_no_run(cli, local):
    without = local.fill(ALIASED, **TABLES).finished_run()
    local.write(f"inbox/{QUARTER}/profiles.xlsx", as_xlsx([row[:-1] for row in PROFILES]))
    checked = cli("check", local, QUARTER, "--json").json
    assert checked["problems"] == []
    assert {note["problem"] for note in checked["notes"]} == {"a header", "a location"}
    run = local.finished_run()
    assert run.fingerprint == without.fingerprint
    assert run.manifest.draft_code == without.manifest.draft_code


def test_an_unknown_or_repeated_location_is_named_and_no_row_is_a_total(cli, local):
    local.fill(profiles="location,rent\nNorth,1\nnorth,2\nSuoth,3\nTotal,6\n")
    reply = cli("check", local, QUARTER)
    assert reply.code == 2
    assert 'is repeated: "North"' in reply.out
    assert 'not a known location: "Suoth". Did you mean "South"?' in reply.out
    assert 'not a known location: "Total"' in reply.out


def test_a_file_that_is_only_named_like_profiles_stops_nothing(cli, local):
    local.fill().write(f"inbox/{QUARTER}/family profiles.pdf", "x")
    assert cli("check", local, QUARTER, "--json").json["valid"]


@pytest.fixture
def forms(cli, local, tmp_path):
    """The forms in English and in a synthetic language, and what the command printed."""
    local.fill(ALIASED, **TABLES, profiles=as_text(PROFILES))
    words = translated(local, tmp_path, {"profile: About: Hills": ""})
    reply = cli("forms", local, QUARTER, "--out", tmp_path / "out", "--translations", words)
    assert reply.code == 0, reply.err
    return tmp_path / "out", reply.err


def test_a_sheet_describes_only_the_places_open_to_its_family(forms):
    out, warned = forms
    page = html.parse(out / "sheets-ar.html", html.HTMLParser(encoding="utf-8"))
    barred, free, *_ = (one.text_content() for one in page.findall(".//section"))
    assert f"ع About: ع {MARKUP}" in barred
    assert "ع Rent: 900" in barred
    assert "ع Services: ع clinic, ع ramp" in barred
    assert ("Hills" in barred, "ع About: Hills" in free) == (False, True)
    assert page.findall(".//b") == []
    assert 'stays in English: "profile: About: Hills".' in warned


def test_the_form_holds_profiles_as_text_and_its_labels_read_back(forms, local):
    out, _ = forms
    compiled = convert(out / "form.xlsx")
    assert (compiled.warnings, "<output" in compiled.xform) == ([], False)
    expected = local.finished_run().fingerprint
    for column in ("label::English (en)", "label::Arabic (ar)"):
        north, south, west = (row[column] for row in sheet_of(out / "form.xlsx", "choices")[:3])
        assert "clinic" in north
        assert "Warm; by the sea" in south
        assert not set("<$*") & set(north)
        answers = [["case_id", "choice_1", "choice_2"], ["007", south, north], ["7", west, north]]
        local.write(f"inbox/{QUARTER}/preferences.csv", as_text(answers))
        assert local.finished_run().fingerprint == expected


def test_a_changed_profile_loses_its_translation_and_a_missing_one_is_named(cli, local, tmp_path):
    words = translated(local.fill(profiles="location,About\nNorth,Cheap\n"), tmp_path)
    local.fill(profiles="location,About\nNorth,Dear\nSouth,\n")
    reply = cli("forms", local, QUARTER, "--out", tmp_path / "out", "--translations", words)
    assert "profile: About: Dear" in reply.err
    assert "says nothing of South, West" in reply.err
    assert "Cheap" not in (tmp_path / "out/sheets-ar.html").read_text("utf-8")
