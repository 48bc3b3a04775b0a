"""`erase` leaves no trace of one family and changes no other, and `case` shows what there is."""

import json
import shutil
from pathlib import Path

import pytest

from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.explanation.statement import explain
from refmatch.models.store import load_model, store_model
from tests.support.erasing import (
    CASE,
    LONGER,
    MARKERS,
    SHORTER,
    erase,
    every_byte,
    marked_year,
    rows_of_others,
    traces,
    verified,
    versioned,
    without_suites,
)
from tests.support.workspaces import Workspace, rows, small_model

ARCHIVES = Path(__file__).parents[1] / "archives"
REQUEST = ("--reason", f"{CASE} asked", "--yes")


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    return Path(marked_year(Workspace(str(tmp_path_factory.mktemp("marked")))).address)


@pytest.fixture
def marked(year, local):
    return local.copy_from(year)


def statements(workspace, *gone):
    ledger = run_ledger(workspace.storage)
    return {
        (entry.name, case): explain(workspace.storage, entry.name, case).as_json()
        for entry in ledger.entries
        for case in open_run(workspace.storage, entry).places
        if case not in gone and not case.startswith("erased-")
    }


def with_id_withheld(tables):
    return json.loads(json.dumps(list(tables.items())).replace(f"{CASE} and", "[withheld] and"))


@pytest.mark.parametrize(
    ("workspace", "format_version"),
    [("local", 1), ("local", 2), ("bucket", 1), pytest.param("bucket", 2, marks=pytest.mark.soak)],
    indirect=["workspace"],
)
def test_no_marker_is_left_in_any_byte_or_old_version(
    cli, year, workspace, s3_server, format_version
):
    s3 = s3_server if workspace.address.startswith("s3") else None
    bucket = s3 and versioned(workspace, s3)
    source = Workspace(str(year if format_version == 2 else ARCHIVES / "format-1-marked"))
    workspace.copy_from(Path(source.address))
    first = run_ledger(workspace.storage).entries[0]
    table = workspace.storage.read(f"{first.folder}/assignments.csv")
    workspace.write(f"{first.folder}/.unfinished-abc", table[: table.index(b"\nZQ-7001-2")])
    if s3:  # a file that was restored from a backup, and a draft that was deleted by hand
        workspace.write(f"{first.folder}/assignments.csv", table)
        workspace.write("drafts/2026Q3/deleted/overrides.csv", table)
        s3.delete_object(Bucket=bucket, Key="agency/refmatch/drafts/2026Q3/deleted/overrides.csv")
    planted = {marker for _, marker in traces(source)}
    assert planted >= {CASE, *MARKERS} - {"markorigin", "markwithdrawal"}
    noted, others = run_ledger(source.storage).latest_sha256, rows_of_others(source, CASE)

    reply = cli("erase", workspace, CASE, *REQUEST, "--json").json

    left = {key.partition("@")[0] for key, _ in traces(workspace, s3)}
    # The last release let an id into the ledger, as part of a reason.
    assert left == set(reply["not_reached"]["ledger"])
    assert left == ({"ledger/000002.json"} if format_version == 1 else set())
    assert s3 or with_id_withheld(rows_of_others(workspace)) == with_id_withheld(others)
    assert f"inbox/2026Q3/preferences/{CASE}.csv" in reply["not_reached"]["inbox"]
    assert "inbox/2026Q4/capacities.csv" not in reply["not_reached"]["inbox"]
    assert len(reply["not_reached"]["models"]) == 1
    verdict = cli("verify", workspace, "--expect", noted, "--json").json
    (erasure,) = verdict["erasures"]
    assert (erasure["reason"], erasure["runs"]) == ("[withheld] asked", verdict["rewritten"])
    not_checked = {one["check"]: one["why"] for one in verdict["not_checked"]}
    assert "2026Q3/v1" in not_checked["replay"]
    assert ("seal" in not_checked) == (format_version == 1)


def test_every_other_family_hears_the_same_and_every_command_still_works(cli, marked, tmp_path):
    told, first = statements(marked, CASE), run_ledger(marked.storage).entries[0]
    register = [row for row in cli("register", marked, "--json").json if row["case_id"] != CASE]
    report = marked.storage.read(f"{first.folder}/report.html")
    erase(marked)
    now = statements(marked)
    # In persons, the amount by which a choice missed g would take the erased family's scores.
    missed = [key for key, one in told.items() if any(c["mean_short_by"] for c in one["choices"])]
    assert 0 < len(missed) < len(told)
    for key in missed:
        told[key]["choices"][0].update(total_short_by=None, mean_short_by=None)
        old, new = (one[key]["text"].pop(3)["lines"][0] for one in (told, now))
        assert new == old.partition(", by 0.")[0] + ", or some family would have had no place."
    assert now == told
    assert cli("register", marked, "--json").json == register
    assert marked.storage.read(f"{first.folder}/report.html") == report
    assert "erased 1 case on request" in cli("runs", marked).out
    assert len(cli("diff", marked, "2026Q4/v1", "2026Q4/v2", "--json").json["moved"]) == 1
    assert cli("offices", marked, "2026Q4", "--out", tmp_path / "offices").code == 0
    assert cli("case", marked, LONGER, "--json").json["status"] == "placed"
    for command in (("case", marked, CASE), ("explain", marked, "2026Q3", CASE)):
        reply = cli(*command)
        assert (reply.code, "has been erased" in reply.err) == (2, True)
    assert cli("fetch", marked, "2026Q3", "--out", tmp_path / "q3").code == 0
    for path in (marked, tmp_path / "q3"):
        assert "rewritten" in cli("verify", path, "--expect", first.manifest_sha256).out
    assert cli("erase", marked, CASE, *REQUEST, "--json").json["status"] == "unchanged"
    assert len(run_ledger(marked.storage).erasures) == 1


@pytest.mark.parametrize("archive", sorted(ARCHIVES.iterdir()), ids=lambda path: path.name)
def test_the_families_of_every_stored_format_can_be_erased_one_after_another(cli, local, archive):
    noted = verified(local.copy_from(archive)).sha256
    cases = [row["case_id"] for row in cli("register", local, "--json").json]
    last = cases[-1]
    told = {key: one for key, one in statements(local).items() if key[1] == last}
    for case in cases[:-1][:2]:
        others = rows_of_others(local, case)
        erase(local, case)
        assert case == CASE or rows_of_others(local) == others
    now = statements(local)
    for key, statement in told.items():
        kept = ("location", "basis", "choice_rank", "score", "turn", "history")
        assert [now[key].get(name) for name in kept] == [statement.get(name) for name in kept]
    quarter = run_ledger(local.storage).entries[-1].quarter
    with without_suites():
        assert local.amend(quarter)[1].status == "unchanged"
    assert len(verified(local, noted).runs) == 2


def test_a_dry_run_and_each_refusal_change_nothing(cli, marked):
    before = every_byte(marked)
    plan = cli("erase", marked, CASE, "--dry-run", "--json").json
    assert plan["runs"] == ["2026Q3/v1", "2026Q4/v1", "2026Q4/v2", "2027Q1/v1"]
    assert [folder.split("/")[0] for folder in plan["folders"]] == ["drafts", "runs"]
    for arguments, message in {
        (CASE, "--reason", "why"): "give --yes",
        (CASE, "--yes"): "--reason",
        ("ZQ-70", *REQUEST): "No run, draft or model has that case",
        ("07", *REQUEST): "No run, draft or model has that case",
    }.items():
        reply = cli("erase", marked, *arguments)
        assert (reply.code, message in reply.err) == (2, True)
    assert every_byte(marked) == before


@pytest.mark.parametrize(("answer", "code"), [("n", 1), ("y", 0)])
def test_a_terminal_is_shown_what_would_go_and_asked(cli, local, monkeypatch, answer, code):
    local.copy_from(ARCHIVES / "format-2")
    monkeypatch.setattr("flows.cli.erasing._has_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin.readline", lambda: answer)
    reply = cli("erase", local, "A1", "--reason", "It asked")
    assert (reply.code, "Runs: 2026Q3/v1, 2026Q3/v2" in reply.err) == (code, True)
    assert len(run_ledger(local.storage).erasures) == 1 - code


def test_an_id_that_looks_like_a_number_takes_only_its_own_rows(cli, marked):
    others = rows_of_others(marked, "7")
    plan = cli("erase", marked, "7", "--yes", "--reason", "why", "--json").json
    assert (plan["runs"], plan["folders"]) == (["2027Q1/v1"], [])
    assert {key.split("/")[1] for key in plan["not_reached"]["inbox"]} == {"2027Q1"}
    assert rows_of_others(marked) == others
    assert verified(marked).rewritten == ["2027Q1/v1"]


def test_a_family_that_only_a_draft_or_a_model_has(cli, local):
    store_model(local.storage, small_model())
    local.fill().publish()
    local.write(
        "inbox/2026Q3/scores.csv", local.storage.read("inbox/2026Q3/scores.csv") + b"9,1,1,1"
    )
    local.write("inbox/2026Q3/capacities.csv", "location,capacity\nNorth,3\nSouth,1\nWest,1\n")
    local.amend(dry_run=True)
    story = cli("case", local, "9", "--json").json
    assert (story["status"], story["held"]["records"][0]["rows"][0]["proposed"]) == (None, "North")
    assert len(erase(local, "9").survey.folders) == 1
    assert local.files("drafts") == {}

    known = json.loads(small_model().files["cases.json"])
    assert cli("case", local, "N5", "--json").json["held"]["models"] == [small_model().model_id]
    erase(local, "N5")
    assert (
        len(json.loads(load_model(local.storage, "latest").files["cases.json"])) == len(known) - 1
    )
    assert verified(local).rewritten == []


def test_a_copy_that_refmatch_did_not_make_is_left_and_reported_loudly(cli, marked):
    first = run_ledger(marked.storage).entries[0]
    shutil.copy(Path(marked.address, first.folder, "assignments.xlsx"), marked.address)
    marked.write(f"{first.folder}/notes.txt", f"Call {CASE} on Monday")
    reply = cli("erase", marked, CASE, *REQUEST)
    assert reply.code == 1
    left = {key for key, _ in traces(marked)}
    assert left == {"assignments.xlsx", f"{first.folder}/notes.txt"}
    assert all(key in reply.err for key in left)


def test_case_shows_all_that_is_held_and_nothing_of_another_family(cli, marked, tmp_path):
    held = cli("case", marked, CASE, "--out", tmp_path / "page.html", "--json").json["held"]
    page = (tmp_path / "page.html").read_text()
    assert [marker for marker in MARKERS if marker not in page] == ["markorigin"]  # never archived
    assert not any(other in page for other in (LONGER, f"{SHORTER} ", "007", "To be near"))
    shown = {(one["file"], run): one["rows"] for one in held["records"] for run in one["runs"]}
    for entry in run_ledger(marked.storage).entries:
        for path, data in open_run(marked.storage, entry).files.items():
            own = rows(data) if path.endswith(".csv") else []
            own = [row for row in own if row.pop("case_id", None) == CASE]
            filled = [{name: cell for name, cell in row.items() if cell} for row in own]
            assert shown.get((path, entry.name), []) == filled
    assert held["mentioned_in"] == ["2026Q4/v1", "2026Q4/v2"]
    assert "inbox/2026Q3/preferences/" in held["inbox"]
    assert "near [withheld] and [withheld]" in cli("case", marked, SHORTER).out
    assert CASE not in cli("case", marked, SHORTER, "--json").out


def test_a_reason_keeps_its_id_outside_the_ledger_until_the_erasure(cli, marked):
    assert cli("runs", marked, "--json").json[2]["reason"] == f"{CASE} moves"
    erase(marked)
    assert cli("runs", marked, "--json").json[2]["reason"] == "[withheld] moves"
