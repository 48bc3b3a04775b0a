"""`verify` refuses an amendment that moves a family, with every hash and the workbook redone.

A fetched run can only be held against itself. If all of its files tell one false story of the past,
it takes the workspace, or a hash that was noted earlier, to show that.
"""

import shutil
from dataclasses import replace

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.folders import write_with_manifest
from refmatch.archive.registers import changes_from, effect_of, read_register
from refmatch.archive.run_files import (
    ASSIGNMENTS,
    CANCELLATIONS,
    CHANGES,
    PREVIOUS,
    SWEEP,
    TAKEN_UP,
    WORKBOOK,
    input_path,
    run_folder,
)
from refmatch.archive.run_versions import changes_file
from refmatch.archive.runs import run_ledger
from refmatch.archive.seals import sealed
from refmatch.common.csv_files import csv_bytes
from refmatch.outputs.offices import offices_workbook
from refmatch.pipeline.quarterly import work_out_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.placement.allocation import place
from refmatch.placement.keeping import with_kept_rows
from refmatch.placement.results import result_files
from refmatch.placement.tradeoff import sweep_interval
from tests.flows.test_forgeries import entries_of, failure, folder_of, rewrite_ledger
from tests.support.workspaces import Workspace
from tests.support.years import fill

Q1, Q2 = "2026Q1", "2026Q2"
SEATS = {"north": 2, "south": 8}
BAN = "case_id,North,South\nA,{},1\nB,1,1\nD,1,1\n"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """A and B fill the North, and D comes late. This gives the workspace and unpublished runs."""
    workspace = Workspace(str(tmp_path_factory.mktemp("honest")))
    first = fill(workspace, Q1, "AB", north=8, south=0).publish(quarter=Q1)
    assert first.places == {"A": "North", "B": "North"}
    fill(workspace, Q2, "C", **SEATS).publish(quarter=Q2)
    fill(workspace, Q1, "ABD", north=8, eligibility=BAN.format(1))
    runs = {"amendment": workspace.finished_amendment(Q1)}
    assert runs["amendment"].places == first.places | {"D": "South"}
    fill(workspace, Q1, "ABD", north=8, eligibility=BAN.format(0))
    runs["release"] = workspace.finished_amendment(Q1, allow_moves=True)
    request = RunRequest(reason="why", dry_run=True)
    runs["revision"] = work_out_quarter(workspace.storage, Q1, request, VALIDATOR).record
    assert runs["release"].places["A"] == runs["revision"].places["A"] == "South"
    return workspace, runs


def edited(run, path, old, new):
    assert old.encode() in run.files[path]
    return run.with_files({path: run.files[path].replace(old.encode(), new.encode(), 1)})


def claiming(run, **claims):
    return replace(run, manifest=run.manifest.model_copy(update=claims))


def given(run, **claims):
    return claiming(run, amendment=run.manifest.amendment.model_copy(update=claims))


def listing_changes(run):
    return run.with_files(changes_file(run))


def worked_out_again(run):
    """Make all results agree with the forged inputs, as a forger who has refmatch would."""
    placement = place(with_kept_rows(run.batch), run.settings, run.manifest.seed)
    sweep = csv_bytes(sweep_interval(placement, run.settings.sweep))
    run = run.with_files(result_files(placement) | {SWEEP: sweep})
    return listing_changes(claiming(run, totals=placement.totals, summary=placement.summary))


def with_a_moved(run):
    return edited(run, ASSIGNMENTS, "A,North", "A,South")


def with_a_cancelled(run):
    return run.with_files({input_path(CANCELLATIONS): b"case_id,reason,still_listed\nA,Ill,0\n"})


def without_previous_row(run):
    lines = run.files[PREVIOUS].splitlines(keepends=True)
    return run.with_files({PREVIOUS: b"".join(x for x in lines if not x.startswith(b"A,"))})


def with_another_threshold(run):
    threshold = run.manifest.settings["threshold"] | {"share_of_max": "1"}
    return claiming(run, settings=run.manifest.settings | {"threshold": threshold})


def as_an_amendment(revision, amendment):
    return claiming(revision, amendment=amendment.manifest.amendment)


def store(honest, tmp_path, run, **entry_claims):
    """Add the run to a copy of the workspace, with its workbook, its hashes, seal and entry."""
    workspace = Workspace(str(shutil.copytree(honest[0].address, tmp_path / "workspace")))
    run = sealed(run.with_files({WORKBOOK: offices_workbook(run)}))
    register, manifest = read_register(run_ledger(workspace.storage)), run.manifest
    write_with_manifest(workspace.storage, run_folder(Q1, manifest.run_id), run.files, manifest)
    entries = entries_of(workspace)
    entry = entries[0] | manifest.model_dump(include={"version", "run_id", "reason", "summary"})
    entry["changes"] = changes_from(register, effect_of(run)).model_dump()
    entry["is_amendment"] = bool(manifest.amendment)
    rewrite_ledger(workspace, [*entries, entry | entry_claims])
    return workspace, folder_of(workspace, entry)


@pytest.mark.parametrize("name", ["amendment", "release"])
def test_the_forgers_tools_leave_an_honest_amendment_sound(cli, honest, tmp_path, name):
    workspace, folder = store(honest, tmp_path, worked_out_again(honest[1][name]))
    assert cli("verify", folder).code == 0
    assert cli("verify", workspace, "--json").json["runs"][-1] == f"{Q1}/v2"


# Each forgery takes the honest runs, and comes with what `verify` says of it.
AT_ODDS_WITH_ITSELF = {
    "a move that changes.csv omits": (lambda amendment, **_: with_a_moved(amendment), ASSIGNMENTS),
    "a move that changes.csv lists": (
        lambda amendment, **_: listing_changes(with_a_moved(amendment)),
        ASSIGNMENTS,
    ),
    "a move without cause, under allow_moves": (
        lambda amendment, **_: listing_changes(with_a_moved(given(amendment, allow_moves=True))),
        ASSIGNMENTS,
    ),
    "a move in changes.csv alone": (
        lambda amendment, **_: edited(amendment, CHANGES, "D,", "A,moved,North,South\nD,"),
        CHANGES,
    ),
    "a release that changes.csv omits": (
        lambda release, **_: edited(release, CHANGES, "A,moved,North,South\n", ""),
        CHANGES,
    ),
    "a release without allow_moves": (
        lambda release, **_: given(release, allow_moves=False),
        "can no longer stay in North",
    ),
    "a second turn by a cancellation": (
        lambda release, **_: worked_out_again(with_a_cancelled(release)),
        "a cancelled case has a row",
    ),
    "a revision passed off as an amendment": (
        lambda revision, amendment, **_: as_an_amendment(revision, amendment),
        "can no longer stay in North",
    ),
    "a revision passed off as a release": (
        lambda revision, release, **_: as_an_amendment(revision, release),
        ASSIGNMENTS,
    ),
}


@pytest.mark.parametrize("name", AT_ODDS_WITH_ITSELF)
def test_a_forgery_that_the_fetched_run_gives_away(cli, honest, tmp_path, name):
    forge, words = AT_ODDS_WITH_ITSELF[name]
    for path in store(honest, tmp_path, forge(**honest[1])):
        assert words in failure(cli, path)


FALSE_PASTS = {
    "the family was always there": (
        lambda amendment, **_: edited(amendment, PREVIOUS, "A,North", "A,South"),
        PREVIOUS,
    ),
    "the family is new": (lambda release, **_: without_previous_row(release), PREVIOUS),
    "a later quarter has the family, so its ban does not count": (
        lambda release, **_: release.with_files({TAKEN_UP: f"case_id,run\nA,{Q2}/v1\n".encode()}),
        TAKEN_UP,
    ),
    "a later quarter holds its seat": (
        lambda amendment, **_: given(
            amendment, allow_moves=True, seat_limits={"North": 1, "South": 7}
        ),
        "the later quarters give",
    ),
    "no later quarter holds a seat": (
        lambda amendment, **_: given(amendment, seat_limits={}),
        "the later quarters give",
    ),
    "a location takes nobody": (
        lambda amendment, **_: given(amendment, overfull=["South"]),
        "the later quarters give",
    ),
    "there is no later quarter": (
        lambda amendment, **_: given(amendment, later_runs={}, seat_limits={}),
        "must take account of it",
    ),
    "another threshold": (
        lambda release, **_: with_another_threshold(release),
        "must keep the threshold",
    ),
    "another version before": (
        lambda release, **_: claiming(release, previous_sha256="0" * 64),
        "that the ledger does not have",
    ),
}


@pytest.mark.parametrize("name", FALSE_PASTS)
def test_a_false_past_that_the_workspace_gives_away(cli, honest, tmp_path, name):
    forge, words = FALSE_PASTS[name]
    workspace, folder = store(honest, tmp_path, worked_out_again(forge(**honest[1])))
    assert words in failure(cli, workspace)
    not_checked = cli("verify", folder, "--json").json["not_checked"]
    assert {"versions", "sequence"} <= {one["check"] for one in not_checked}


def test_a_revision_that_only_the_ledger_calls_an_amendment(cli, honest, tmp_path):
    workspace, _ = store(honest, tmp_path, honest[1]["revision"], is_amendment=True)
    assert "is_amendment" in failure(cli, workspace)
