"""What officers, offices and families are told as a quarter changes."""

import io
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest

from expectations.validation import VALIDATOR
from refmatch.errors import InputError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from tests.support.workspaces import QUARTER, Workspace, rows
from tests.support.years import SETTINGS, fill, published

Q1, Q2 = "2026Q1", "2026Q2"
TABLES = {
    "settings": SETTINGS,
    "capacities": "location,capacity,services\nNorth,3,ramp\nSouth,2,ramp\nWest,0,\n",
}
ARRIVALS = "case_id,size,needs\nKA,4,ramp\nKB,2,\nKC,1,\nKD,3,\n"


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """All four want the North, where KD may not go. Then KB cancels, KA is moved, and KE comes."""
    workspace = Workspace(str(tmp_path_factory.mktemp("year")))
    cases, tables = ["KA", "KB", "KC", "KD"], TABLES | {"eligibility": "case_id,North\nKD,0\n"}
    published(workspace, Q1, cases, arrivals=ARRIVALS, **tables)
    tables |= {
        "arrivals": ARRIVALS.replace("KC,1,", "KC,2,ramp") + "KE,5,\n",
        "withdrawals": "case_id,reason\nKB,Stays with case KD\n",
        "overrides": "case_id,location,reason\nKA,South,A clinic\n",
    }
    fill(workspace, Q1, [*cases, "KE"], **tables).amend(Q1)
    published(workspace, Q2, ["KF"], withdrawals="case_id,reason\nKC,Left\n", **TABLES)
    return workspace


def sheet_of(path):
    (sheet,) = openpyxl.load_workbook(path)
    return [[cell for cell in row if cell] for row in sheet.values]


def test_an_office_gets_its_own_families_and_what_changed_for_it(cli, year, tmp_path):
    files = cli("offices", year, Q1, "--out", tmp_path, "--json").json["files"]
    assert files == [f"{Q1}-v2 {name}.xlsx" for name in ("North", "South", "West")]
    header, *north = sheet_of(tmp_path / files[0])
    made = datetime.fromisoformat(cli("runs", year, "--json").json[1]["published_at"])
    assert header[-1].startswith(f"{Q1}/v2 of {made.astimezone(UTC):%Y-}")
    assert north == [
        ["KC", "North", "choice", "1", "2", "ramp", "persons and needs corrected"],
        ["KE", "North", "choice", "1", "5", "new"],
        [],
        ["No longer coming here:"],
        ["Case KA has been moved."],
        ["Case KB is withdrawn."],
    ]
    assert sheet_of(tmp_path / files[1])[1:] == [
        ["KA", "South", "override", "4", "ramp", "new, moved from another office"],
        ["KD", "South", "outcome", "3"],
    ]


def test_an_office_hears_of_a_withdrawal_from_an_earlier_quarter(cli, year, tmp_path):
    cli("offices", year, Q2, "--out", tmp_path)
    assert sheet_of(tmp_path / f"{Q2}-v1 North.xlsx")[-1] == [f"Case KC, of {Q1}, is withdrawn."]


def test_the_register_has_one_row_for_each_family(cli, year):
    assert cli("register", year).out.splitlines() == [
        "case_id,status,location,quarter,run,since",
        f"KA,placed,South,{Q1},{Q1}/v2,{Q1}/v2",
        f"KB,withdrawn,,{Q1},{Q1}/v2,{Q1}/v2",
        f"KC,withdrawn,,{Q2},{Q2}/v1,{Q2}/v1",
        f"KD,placed,South,{Q1},{Q1}/v2,{Q1}/v1",
        f"KE,placed,North,{Q1},{Q1}/v2,{Q1}/v2",
        f"KF,placed,North,{Q2},{Q2}/v1,{Q2}/v1",
    ]


def test_an_empty_workspace_has_an_empty_register(cli, local):
    assert rows(cli("register", local.fill()).out) == []


def test_explain_says_that_a_family_was_moved_and_why(cli, year):
    text = cli("explain", year, Q1, "KA").out
    assert "placed in North, which was one of your choices" in text
    assert "moved from North to South. An officer of the agency decided this" in text
    assert "moved" not in cli("explain", year, f"{Q1}/v1", "KA").out


def test_explain_knows_a_cancelled_family_and_withholds_other_ids(cli, year):
    found = cli("explain", year, Q1, "KB", "--json").json
    assert (found["location"], found["basis"]) == (None, "withdrawn")
    assert found["history"][-1]["reason"] == "Stays with case [withheld]"


def test_a_family_that_stayed_is_explained_by_the_round_that_placed_it(cli, year):
    stayed, late = (cli("explain", year, Q1, case, "--json").json for case in ("KD", "KE"))
    assert (stayed["decided_in"], stayed["turn"]["of"]) == (f"{Q1}/v1", 4)
    assert stayed["choices"][0]["cause"] == "eligibility"
    assert (late["decided_in"], late["turn"]["position"], late["turn"]["of"]) == (f"{Q1}/v2", 1, 1)


def test_case_tells_one_familys_history_over_all_quarters(cli, year, tmp_path):
    found = cli("case", year, "KC", "--json", "--out", tmp_path / "KC.html").json
    history = [(one["run"], one["happening"]) for one in found["history"]]
    assert (found["status"], history) == (
        "withdrawn",
        [(f"{Q1}/v1", "placed"), (f"{Q2}/v1", "withdrawn")],
    )
    assert "The reason given was: Left" in (tmp_path / "KC.html").read_text()
    assert cli("case", year, "KZ").code == 2


def test_a_family_that_a_revision_moved_or_left_out_is_told_so(cli, local):
    published(local, Q1, "AB", settings=SETTINGS)
    published(local, Q1, "A", "why", settings=SETTINGS, north=0)
    assert "ran the whole quarter's lottery again" in cli("explain", local, Q1, "A").out
    assert "run again without your family" in cli("explain", local, Q1, "B").out
    assert [row["status"] for row in rows(cli("register", local).out)] == ["placed", "withdrawn"]


def test_check_and_diff_know_of_cancellations(cli, year):
    for flags in ([], ["--amend"]):
        assert cli("check", year, Q1, *flags).code == 0
    found = cli("diff", year, f"{Q1}/v1", f"{Q1}/v2", "--json").json
    changed = [[one["case_id"] for one in found[key]] for key in ("moved", "added", "removed")]
    assert changed == [["KA"], ["KE"], ["KB"]]
    assert found["inputs"][-1]["changed"] == {"KC": ["persons"]}


def test_forms_for_an_amendment_ask_only_the_late_family_about_the_seats_left(cli, local, tmp_path):
    published(local, Q1, ["KA"], settings=SETTINGS, north=1)
    fill(local, Q1, ["KA", "KB"], settings=SETTINGS, north=1)
    assert (
        cli("forms", local, Q1, "--amend", "--out", tmp_path / "out", "--json").json["cases"] == 1
    )
    page = (tmp_path / "out/sheets.html").read_text()
    assert ("KB" in page, "South" in page, "KA" in page, "North" in page) == (
        True,
        True,
        False,
        False,
    )


def draft_of(workspace):
    _, receipt = run_quarter(workspace.storage, QUARTER, RunRequest(dry_run=True), VALIDATOR)
    book = openpyxl.load_workbook(receipt.proposal)
    return book, {row[0].value: row for row in book.active.iter_rows()}


def hand_in(workspace, book):
    file = io.BytesIO()
    book.save(file)
    workspace.write(f"inbox/{QUARTER}/overrides.xlsx", file.getvalue())


def test_a_drafts_list_shows_each_other_place_with_its_cost(local):
    local.fill(SETTINGS, preferences="case_id,choice_1,choice_2\n007,North,West\n")
    book, by_case = draft_of(local)
    # 007 scores 0.9 in the North, 0.2 in the South and 0.4 in the West, and all seats are taken.
    assert [cell.value for cell in by_case["007"]] == [
        *("007", "North", "Its choice number 1", None, None),
        *("2. West \u22120.500 full", "South \u22120.700 full"),
    ]
    assert "before publication can move other families" in book.active["A3"].value


def test_a_drafts_list_comes_back_as_the_overrides(cli, local):
    plain = local.fill(SETTINGS).finished_run()
    book, by_case = draft_of(local)
    hand_in(local, book)
    assert local.finished_run().fingerprint == plain.fingerprint

    by_case["007"][3].value = "south"
    hand_in(local, book)
    with pytest.raises(InputError, match="reason"):
        local.finished_run()

    by_case["007"][4].value = "A clinic"
    hand_in(local, book)
    assert cli("check", local, QUARTER, "--json").json["problems"] == []
    assert "007,South,override" in local.finished_run().files["assignments.csv"].decode()

    # The next draft has that override filled in, so handing it in again loses nothing.
    assert [cell.value for cell in draft_of(local)[1]["007"][3:5]] == ["South", "A clinic"]
    assert not list(Path(local.address).glob("drafts/**/assignments.*"))


@pytest.mark.parametrize(
    ("arrivals", "mapping", "persons"),
    [
        ("case_id,Size\nA,3\nB,3-4\n", "", {"A": 3}),
        ("case_id,Kids,Adults\nA,1,2\nB,,1\n", 'size = ["Kids", "Adults"]', {"A": 3, "B": 1}),
        ("case_id,name\nA,x\nA,y\nB,z\n", "", {"A": 2, "B": 1}),
        ("case_id\nA\nB\n", "", {}),
    ],
)
def test_offices_get_each_size_that_is_sure_though_capacity_counts_cases(
    local, arrivals, mapping, persons
):
    settings = f"{SETTINGS}[columns.arrivals]\n{mapping}\n"
    assert published(local, Q1, "AB", settings=settings, arrivals=arrivals).persons == persons
