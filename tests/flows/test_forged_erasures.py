"""An erasure hides no forgery, even from a forger who redoes every hash that can be redone."""

import json
import shutil
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

import pytest

from refmatch.archive.folders import hashes_of
from refmatch.archive.manifests import RunManifest
from refmatch.archive.publishing import publish
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.runs import run_ledger
from refmatch.archive.seals import seal_of
from refmatch.domain.register import Register
from refmatch.errors import ArchiveError, RefmatchError
from refmatch.outputs.offices import offices_workbook
from tests.flows.test_forgeries import entries_of, rehash, rewrite_ledger
from tests.support.erasing import erase, every_byte, expire, verified, without_suites
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS, fill, published

ARCHIVES = Path(__file__).parents[1] / "archives"
RETAINING = SETTINGS + "[retention]\nyears = 1\n"


@pytest.fixture(scope="module", params=[erase, expire])
def erased(request, tmp_path_factory):
    """Family a has gone either way. b is placed, and w is still waiting."""
    workspace = Workspace(str(tmp_path_factory.mktemp("erased")))
    tables = {
        "eligibility": "case_id,North,South\nw,0,0\n",
        "overrides": "case_id,location,reason\nb,South,The clinic\n",
    }
    with without_suites():
        published(workspace, "2015Q1", "abw", settings=RETAINING, **tables)
        gone = "case_id,reason\nb,Left\n"
        published(workspace, "2099Q1", "c", settings=RETAINING, returning="w", withdrawals=gone)
    noted = run_ledger(workspace.storage)
    request.param(workspace, "a") if request.param is erase else expire(workspace)
    return workspace, noted


def forge(workspace, path, old, new, manifest_edit=lambda run: {}):
    """Change one file of the first run, and redo the workbook, the manifest and the last entry."""
    entry = run_ledger(workspace.storage).entries[0]
    folder = Path(workspace.address, entry.folder)
    assert old in (folder / path).read_text()
    (folder / path).write_text((folder / path).read_text().replace(old, new))
    values = json.loads((folder / "manifest.json").read_text())
    files = {name: (folder / name).read_bytes() for name in values["files"]}
    if "assignments.xlsx" in files:
        run = RunRecord(RunManifest.model_validate(values), files)
        files["assignments.xlsx"] = offices_workbook(run)
        (folder / "assignments.xlsx").write_bytes(files["assignments.xlsx"])
    values["files"] = hashes_of(files)
    values |= manifest_edit(RunRecord(RunManifest.model_validate(values), files))
    (folder / "manifest.json").write_text(json.dumps(values))
    last = max(Path(workspace.address).glob("ledger/*.json"))
    record = json.loads(last.read_text())
    record["runs"][entry.name] = sha256((folder / "manifest.json").read_bytes()).hexdigest()
    last.write_text(json.dumps(record))
    return folder


@pytest.fixture
def home(erased, tmp_path):
    return Workspace(str(shutil.copytree(erased[0].address, tmp_path / "home")))


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [
        ("assignments.csv", "b,South,override", "b,South,outcome"),
        ("assignments.csv", "North,erased,,,", "North,erased,,,9"),
        ("assignments.csv", "North,erased,,", "North,choice,1,"),
        ("inputs/scores.csv", "w,0.600000", "w,0.700000"),
        ("inputs/scores.csv", "North,South", "South,North"),
        ("inputs/eligibility.csv", "w,0,0\n", ""),
        ("inputs/preferences.csv", "w,North\n", "w,North\nz,North\n"),
        ("inputs/overrides.csv", "The clinic", "[withheld] bribed"),
        ("inputs/capacities.csv", "North,4", "North,5"),
        ("report.html", "2015Q1", "2015Q2"),
        ("manifest.json", '"best_total": ', '"best_total": 1'),
        ("erased.csv", "persons\n", "persons\nb,\n"),
    ],
)
def test_a_change_to_what_is_left_fails_with_or_without_the_workspace(cli, home, path, old, new):
    folder = forge(home, path, old, new)
    assert (cli("verify", home).code, cli("verify", folder).code) == (4, 4)


def resealed(run):
    return {"seal": seal_of(run)}


def with_another_ending(run):
    rewritten, seal = run.manifest.rewritten.model_dump(), seal_of(run)
    end = run.manifest.rewritten.published.end.replace(run.manifest.seal.encode(), seal.encode())
    rewritten["published"]["last_bytes"] = end.hex()
    return {"seal": seal, "rewritten": rewritten}


def as_format_1(run):
    return {"seal": None, "format_version": 1, "version": None}


@pytest.mark.parametrize("edit", [resealed, with_another_ending, as_format_1])
def test_a_forged_seal_does_not_fit_either_kind_of_noted_hash(cli, erased, home, edit):
    ledger = erased[1]
    manifest = ledger.entries[0].manifest_sha256
    folder = Path(home.address, ledger.entries[0].folder)
    checks = [(home, ledger.latest_sha256), (home, manifest), (folder, manifest)]
    assert [cli("verify", path, "--expect", noted).code for path, noted in checks] == [0] * 3
    forge(home, "inputs/scores.csv", "w,0.600000", "w,0.700000", edit)
    assert [cli("verify", path, "--expect", noted).code for path, noted in checks] == [4] * 3


def test_an_erasure_cannot_be_taken_out_of_the_ledger(cli, home):
    max(Path(home.address).glob("ledger/*.json")).unlink()
    assert "manifest.json has changed" in cli("verify", home).err


def test_in_format_1_the_counts_and_seats_are_still_checked(cli, local):
    erase(local.copy_from(ARCHIVES / "format-1-year"), "008")
    assert verified(local).unsealed == ["2026Q3/v1", "2026Q4/v1"]
    forge(local, "assignments.csv", "011,South", "011,Upper")
    assert "seats used" in cli("verify", local).err


@pytest.mark.parametrize("command", [erase, expire])
def test_a_run_that_was_forged_before_is_not_rewritten(local, command):
    """Only a replay shows this forgery, and none could be made afterwards."""
    with without_suites():
        run = fill(local, "2015Q1", ["ZQ-7001", "b"], RETAINING).finished_run(quarter="2015Q1")
    wrong = run.files["decisions.csv"].replace(b"granted", b"full")
    publish(local.storage, run.with_files({"decisions.csv": wrong}))
    before = every_byte(local)
    with pytest.raises(ArchiveError, match="could hide") as raised:
        command(local)
    assert ("decisions.csv" in raised.value.details[0], every_byte(local)) == (True, before)


def test_a_later_run_that_lost_the_waiting_family_is_not_covered_up(local):
    with without_suites():
        unaware = fill(local, "2015Q2", "c").finished_run(quarter="2015Q2")
        published(local, "2015Q1", "aw", eligibility="case_id,North,South\nw,0,0\n")
    with patch.object(Register, "require_possible"):
        publish(local.storage, unaware)
    with pytest.raises(ArchiveError, match="could hide") as raised:
        erase(local, "w")
    assert "ledger/000002.json" in raised.value.details[0]


def test_a_seal_that_was_wrong_from_the_start_fails_at_once(cli, local):
    with without_suites():
        published(local, "2015Q1", "ab")
    rehash(Path(local.address, run_ledger(local.storage).entries[0].folder), seal="0" * 64)
    rewrite_ledger(local, entries_of(local))
    assert "does not have the seal" in cli("verify", local).err


def test_a_run_with_a_file_that_is_not_declared_is_not_erased_from(local):
    with without_suites():
        run = fill(local, "2015Q1", "ab").finished_run(quarter="2015Q1")
    publish(local.storage, run.with_files({"later.csv": b"who\na\n"}))
    with pytest.raises(RefmatchError, match=r"does not know what .*later\.csv holds"):
        erase(local, "a")
