"""`refmatch verify` passes what was published, and names the first difference in anything else."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from refmatch.archive.folders import hashes_of
from refmatch.archive.publishing import publish
from refmatch.archive.runs import fetch_run, run_ledger
from refmatch.domain.carryover import Carryover
from refmatch.mechanism import methods
from refmatch.models.candidates import Predictor
from refmatch.models.store import store_model
from tests.support.workspaces import (
    ARRIVALS,
    MODEL_SETTINGS,
    QUARTER,
    SETTINGS,
    Workspace,
    small_model,
)


@pytest.fixture(scope="module")
def three_versions(tmp_path_factory):
    workspace = Workspace(str(tmp_path_factory.mktemp("published"))).fill()
    for g in ("0", "0.6", "0.5"):
        publish(workspace.storage, workspace.finished_run("why", g=Decimal(g)))
    return workspace


@pytest.fixture
def home(three_versions, tmp_path):
    return shutil.copytree(three_versions.address, tmp_path / "home")


@pytest.fixture
def fetched(three_versions, tmp_path):
    storage = three_versions.storage
    fetch_run(storage, run_ledger(storage).entries[-1], tmp_path / "run")
    return tmp_path / "run"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def rehash(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    paths = [path for path in manifest["files"] if (folder / path).exists()]
    manifest["files"] = hashes_of({path: (folder / path).read_bytes() for path in paths})
    (folder / "manifest.json").write_text(json.dumps(manifest))


def failure(cli, *arguments):
    reply = cli("verify", *arguments)
    assert reply.code == 4, reply
    assert "Verified" not in reply.out
    return reply.err


def test_a_fetched_run_verifies_without_prefect_a_network_or_its_workspace(fetched):
    program = (
        "import socket, sys; socket.socket.connect = None; from flows.cli import main; "
        f"assert main(['verify', {str(fetched)!r}, '--literal']) == 0; "
        "assert not {'prefect', 'great_expectations', 'boto3'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sha256((fetched / "manifest.json").read_bytes()).hexdigest() in done.stdout


def test_any_edited_or_missing_file_is_named(cli, fetched):
    for path in [path for path in fetched.rglob("*.*") if path.name != "manifest.json"]:
        whole = path.read_bytes()
        path.write_bytes(whole + b"\n")
        assert f"{path} has changed" in failure(cli, fetched)
        path.unlink()
        assert f"{path} is missing" in failure(cli, fetched)
        path.write_bytes(whole)
    (fetched / "manifest.json").unlink()
    assert "manifest.json is missing" in failure(cli, fetched)


def test_a_workbook_may_be_saved_again_but_not_changed(cli, fetched):
    book = openpyxl.load_workbook(fetched / "assignments.xlsx")
    book.save(fetched / "assignments.xlsx")
    rehash(fetched)
    assert cli("verify", fetched).code == 0
    book["North"]["A2"], book["West"]["A2"] = book["West"]["A2"].value, book["North"]["A2"].value
    book.save(fetched / "assignments.xlsx")
    rehash(fetched)
    assert "sheet North, row 2, column 1" in failure(cli, fetched)


def test_two_cases_swapped_with_all_hashes_redone(cli, fetched):
    header, *lines = (row.split(",") for row in (fetched / "assignments.csv").read_text().split())
    lines[0][1], lines[1][1] = lines[1][1], lines[0][1]
    (fetched / "assignments.csv").write_text("".join(f"{','.join(x)}\n" for x in [header, *lines]))
    rehash(fetched)
    assert (
        'assignments.csv, row 2 (case_id 007): location is "West", but the replay gives "North"'
        in failure(cli, fetched)
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("manifest.json", '"test"', '"other"', "assignments.csv, row"),
        ("manifest.json", '\n  "seed": "test"', '"seed": "other"', "manifest.json: seed"),
        ("manifest.json", '"review": false', '"review": true', "records no review"),
        (
            "manifest.json",
            '"review": null',
            '"review": {"g": "0.5", "reviewer": "Planner", "draft": "d-0"}',
            "review: draft",
        ),
        ("manifest.json", '"held": ', '"held": 1', "manifest.json, summary: held"),
        ("manifest.json", '"g": "0.5"', '"g": "0.99"', "give no valid run"),
        ("manifest.json", '"format_version": 2', '"format_version": 3', "Upgrade refmatch"),
        ("decisions.csv", "below_threshold", "full", "decisions.csv, row"),
        ("sweep.csv", "\n0.", "\n1.", "sweep.csv, row 2"),
        ("seats.csv", "North,2", "North,3", "seats.csv, row 2"),
        ("inputs/capacities.csv", "North,2", "North,2.5", "inputs/capacities.csv, row 2"),
        ("inputs/capacities.csv", "location", "place", "give no valid run"),
        ("inputs/preferences.csv", "B2,,", "B2,Atlantis,", "inputs/preferences.csv, row 5"),
        ("inputs/scores.csv", "\nB2", "\n7,1,1,1\nB2", "give no valid run"),
        ("assignments.csv", "\nB2", "\nC3,North,choice,1,0.5,5\nB2", "assignments.csv, row 5"),
    ],
)
def test_other_forgeries_with_all_hashes_redone(cli, fetched, file, old, new, named):
    edit(fetched / file, old, new)
    rehash(fetched)
    assert named in failure(cli, fetched)


@pytest.mark.parametrize("file", ["decisions.csv", "seats.csv"])
def test_a_file_cannot_be_struck_from_the_manifest(cli, fetched, file):
    (fetched / file).unlink()
    rehash(fetched)
    assert f"does not list {file}" in failure(cli, fetched)


def test_no_path_or_link_leads_out_of_a_run(cli, fetched, tmp_path):
    (fetched / "sweep.csv").rename(tmp_path / "sweep.csv")
    (fetched / "sweep.csv").symlink_to(tmp_path / "sweep.csv")
    assert "leads out of its folder" in failure(cli, fetched)
    edit(fetched / "manifest.json", '"sweep.csv"', '"../sweep.csv"')
    assert "manifest.json is damaged" in failure(cli, fetched)


def test_a_noted_hash_covers_what_a_replay_cannot(cli, fetched):
    noted = cli("verify", fetched, "--json").json["sha256"]
    assert cli("verify", fetched, "--expect", noted.upper()).code == 0
    edit(fetched / "report.html", "2026Q3", "2026Q4")
    rehash(fetched)
    assert "does not have the hash" in failure(cli, fetched, "--expect", noted)


def test_only_the_reference_catches_a_fault_that_the_replay_shares(cli, local, monkeypatch):
    allocate = methods.allocate
    monkeypatch.setattr(
        methods, "allocate", lambda start, _, **how: allocate(start, start.best_total, **how)
    )
    publish(local.storage, local.fill().finished_run())
    assert cli("verify", local).code == 0
    assert "the reference gives case 7 another choice" in failure(cli, local, "--literal")


def test_an_entry_removed_from_the_middle(cli, home):
    (home / "ledger/000002.json").unlink()
    assert "000002.json is missing" in failure(cli, home)
    (home / "ledger/000003.json").rename(home / "ledger/000002.json")
    assert "does not follow" in failure(cli, home)


def test_a_cut_off_end_shows_against_a_noted_hash_and_its_folder_is_listed(cli, home):
    first = sha256((home / "ledger/000001.json").read_bytes()).hexdigest()
    noted = cli("verify", home, "--expect", first, "--json").json["sha256"]
    (home / "ledger/000003.json").unlink()
    verdict = cli("verify", home, "--json").json
    assert (verdict["verified"], len(verdict["runs"]), len(verdict["unpublished"])) == (True, 2, 1)
    assert "cut short or rewritten" in failure(cli, home, "--expect", noted)


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        (f"lottery/{QUARTER}.json", "test", "other", f'lottery/{QUARTER}.json has "other"'),
        ("ledger/000003.json", '"version": 3', '"version": 2', "000003.json: version"),
        ("ledger/000003.json", '"moved": ', '"moved": 1', "000003.json: moved"),
        ("ledger/000003.json", '"why"', '"because"', "000003.json: reason"),
    ],
)
def test_a_changed_seed_or_last_entry(cli, home, file, old, new, named):
    edit(home / file, old, new)
    assert named in failure(cli, home)


def test_scores_must_be_the_stored_models(cli, workspace, monkeypatch):
    store_model(workspace.storage, small_model())
    workspace.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS)
    publish(workspace.storage, workspace.finished_run())
    assert cli("verify", workspace, "--json").json["models"] == [small_model().model_id]
    with monkeypatch.context() as patch:
        patch.setattr(Predictor, "predict", lambda _, inputs: np.full((len(inputs), 4), 0.5))
        publish(workspace.storage, workspace.finished_run("forged"))
    assert re.search(r"inputs/scores.csv, row 2 .* but model m-", failure(cli, workspace))
    run = workspace.finished_run("said to be supplied", g=Decimal(0))
    publish(
        workspace.storage, replace(run, manifest=run.manifest.model_copy(update={"model_id": None}))
    )
    assert "names neither a model nor a file of scores" in failure(cli, workspace)
    workspace.write(f"models/{small_model().model_id}/card.html", "")
    assert "card.html has changed" in failure(cli, workspace)


def test_a_run_must_take_what_the_earlier_ones_left(cli, local, monkeypatch):
    year = f'{SETTINGS}[capacity]\nperiod = "year"\n'
    publish(local.storage, local.fill(year).finished_run())
    tables = {"scores": "case_id,North,South,West\nC3,1,1,1\n", "preferences": "case_id,choice_1\n"}
    local.fill(year, "2026Q4", **tables)
    with monkeypatch.context() as patch:
        patch.setattr(Carryover, "placed", frozenset())
        publish(local.storage, local.finished_run(quarter="2026Q4"))
    assert "inputs/earlier.csv, row 2: it has no such row, but" in failure(cli, local)


def test_a_folder_that_is_neither_is_bad_usage(cli, tmp_path):
    assert cli("verify", tmp_path).code == 2


def test_the_manuals_shell_commands_check_a_run_and_a_ledger(fetched, home):
    page = (Path(__file__).parents[2] / "docs/audit.md").read_text()
    hashes, lottery, ledger = re.findall(r"```sh\n(# .*?)```", page, re.DOTALL)

    def shell(script, folder):
        done = subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, text=True)
        return done.returncode, done.stdout

    code, out = shell(hashes, fetched)
    assert (code, out.count(": OK")) == (0, len(list(fetched.rglob("*.*"))) - 1)
    assert [line.split()[-1] for line in shell(lottery, fetched)[1].splitlines()] == list("1234")
    assert shell(ledger, home)[1].count(": OK") == 2 + 3
    edit(fetched / "seats.csv", "North", "Nord")
    assert shell(hashes, fetched)[0] == 1


def test_diff_shows_what_changed_and_who_moved(cli, home):
    workspace = Workspace(str(home))
    workspace.write(
        f"inbox/{QUARTER}/preferences.csv", "case_id,choice_1,choice_2\n7,South,North\n"
    )
    workspace.write(f"inbox/{QUARTER}/arrivals.csv", "case_id\n007\n7\nA1\n")
    publish(workspace.storage, workspace.finished_run("why", g=Decimal(0)))
    found = cli("diff", home, f"{QUARTER}/v3", QUARTER, "--json").json
    assert found["settings"] == [{"key": "threshold.g", "from": "0.5", "to": "0"}]
    assert found["inputs"][1] == {
        "file": "preferences.csv",
        "added": [],
        "removed": ["B2"],
        "changed": {"007": ["choice_1", "choice_2"], "7": ["choice_1"], "A1": ["choice_1"]},
    }
    assert {"case_id": "7", "from": "West", "to": "South"} in found["moved"]
    assert [move["case_id"] for move in found["removed"]] == ["B2"]
    assert "  7: West -> South\n" in cli("diff", home, f"{QUARTER}/v3", QUARTER).out
    assert "No input or setting changed" in cli("diff", home, QUARTER, QUARTER).out
