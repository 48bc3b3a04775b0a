"""An erasure or an expiry survives any fault, a kill, a race and a locked object."""

import shutil
import uuid
from functools import partial
from pathlib import Path

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import publish
from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.standings import register_rows
from refmatch.errors import OvertakenError, StorageError, TransientStorageError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from tests.support.erasing import (
    CASE,
    Interrupted,
    erase,
    erase_when,
    every_byte,
    expire,
    killed_while,
    rows_of_others,
    traces,
    verified,
    versioned,
    without_suites,
)
from tests.support.faults import Overtaken
from tests.support.publishers import PROCESSES
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS, fill

OLD, OTHERS = "2015Q1", ["AB-0001", "AB-0002", "AB-0003"]
RETAINING = SETTINGS + "[retention]\nyears = 1\n"
COMMANDS = pytest.mark.parametrize("command", [erase, expire])


@pytest.fixture(autouse=True)
def _quickly():
    with without_suites():
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    workspace = Workspace(str(tmp_path_factory.mktemp("original")))
    with without_suites():
        fill(workspace, OLD, [CASE, *OTHERS], RETAINING).publish(quarter=OLD)
        workspace.amend(OLD, dry_run=True)
    return workspace


@pytest.fixture
def home(original, local):
    return local.copy_from(Path(original.address))


@pytest.fixture
def fresh(original, tmp_path):
    return lambda: Workspace(str(shutil.copytree(original.address, tmp_path / uuid.uuid4().hex)))


def drop():
    raise TransientStorageError("The connection dropped.")


def assert_finished_by_running_again(workspace, command, original, s3=None):
    noted = run_ledger(original.storage).latest_sha256
    verified(workspace, noted)
    command(workspace)
    assert traces(workspace, s3) == set()
    assert not any(key.startswith(("erasing/", "drafts/")) for key in every_byte(workspace, s3))
    gone = [CASE] if command is erase else [CASE, *OTHERS]
    assert rows_of_others(workspace) == rows_of_others(original, *gone)
    verdict = verified(workspace, noted)
    assert (len(verdict.erasures), verdict.notes) == (1, [])


def changes_made(command, workspace):
    command(workspace, storage=(counting := Interrupted(workspace.storage, 0, drop)))
    assert counting.changes > 20
    return counting.changes


def fail_at_each_change(fresh, command, original, stride, s3=None):
    for step in range(stride // 2, 2 * changes_made(command, fresh()), stride):
        workspace = fresh()
        failing = Interrupted(workspace.storage, 1 + step // 2, drop, after=step % 2)
        with pytest.raises(TransientStorageError):
            command(workspace, storage=failing)
        assert_finished_by_running_again(workspace, command, original, s3)


@pytest.mark.parametrize(
    ("command", "stride"),
    [
        (erase, 7),
        (expire, 17),
        *(pytest.param(c, 1, marks=pytest.mark.soak) for c in (erase, expire)),
    ],
)
def test_a_fault_at_any_change_in_a_folder(original, fresh, command, stride):
    fail_at_each_change(fresh, command, original, stride)


@pytest.mark.soak
@COMMANDS
def test_a_fault_at_any_change_in_a_versioned_bucket(original, s3_server, command):
    def fresh():
        s3_server.create_bucket(Bucket=(name := f"test-{uuid.uuid4().hex}"))
        versioned(bucket := Workspace(f"s3://{name}/agency/refmatch", s3_server), s3_server)
        return bucket.copy_from(Path(original.address))

    fail_at_each_change(fresh, command, original, 1, s3_server)


@pytest.mark.parametrize(("command", "at"), [(erase, 5), (expire, 16)])
def test_a_kill_that_leaves_a_temporary_file(home, original, command, at):
    process = PROCESSES.Process(target=killed_while, args=(command, home.address, at))
    process.start()
    process.join()
    assert process.exitcode == -9
    assert list(Path(home.address).rglob(".unfinished-*"))
    assert_finished_by_running_again(home, command, original)
    assert not list(Path(home.address).rglob(".unfinished-*"))


@pytest.mark.soak
def test_erasures_that_race_in_processes_of_their_own(home):
    cases, start = [CASE, CASE, *OTHERS[:2]], PROCESSES.Barrier(4)
    racers = [PROCESSES.Process(target=erase_when, args=(start, home.address, c)) for c in cases]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    assert [racer.exitcode for racer in racers] == [0] * 4
    assert not any(traces(home, case=case) for case in cases)
    assert [row.case_id for row in register_rows(home.storage)] == OTHERS[2:]
    assert (len(verified(home).erasures), home.storage.names("erasing")) == (3, [])


@pytest.mark.parametrize("stride", [6, pytest.param(1, marks=pytest.mark.soak)])
def test_a_whole_erasure_at_any_point_of_another_is_not_undone(fresh, stride):
    for at in range(1, changes_made(erase, fresh()) + 1, stride):
        home = fresh()
        erase(home, storage=Interrupted(home.storage, at, partial(erase, home, OTHERS[0])))
        assert traces(home) | traces(home, case=OTHERS[0]) == set()
        assert (len(verified(home).erasures), home.storage.names("erasing")) == (2, [])


def late_arrival(workspace):
    return fill(workspace, OLD, [CASE, *OTHERS, "late"], RETAINING)


@COMMANDS
def test_an_amendment_that_gets_in_first_is_erased_from_too(home, command):
    rival = partial(late_arrival(home).amend, OLD)
    outcome = command(home, storage=Overtaken(home.storage, rival))
    assert [entry.version for entry in outcome.survey.runs] == [1, 2]
    assert (traces(home), len(verified(home).runs)) == (set(), 2)


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize("at", [1, 3])
def test_an_amendment_that_an_erasure_overtakes_starts_again_without_it(home, at, dry_run):
    """At its first write the erasure sees nothing of the new folder, and later only a part."""
    storage = Interrupted(late_arrival(home).storage, at, partial(erase, home))
    request = RunRequest(reason="why", amending=True, dry_run=dry_run)
    run, receipt = run_quarter(storage, OLD, request, VALIDATOR)
    assert receipt.status == ("draft" if dry_run else "published")
    assert (CASE in run.record.places, "late" in run.record.places) == (False, True)
    assert (traces(home), verified(home).unpublished) == (set(), [])


@COMMANDS
def test_a_run_that_began_before_it_is_never_published(home, command):
    run = late_arrival(home).finished_amendment(OLD)
    command(home)
    with pytest.raises(OvertakenError):
        publish(home.storage, run)
    assert traces(home) == set()


def test_a_draft_that_is_saved_while_it_works_goes_too(home):
    erase(home, storage=Overtaken(home.storage, partial(home.amend, OLD, dry_run=True)))
    assert (traces(home), home.files("drafts")) == (set(), {})


def test_a_run_whose_files_are_rewritten_as_it_reads_them_starts_again(home):
    class Reading(Interrupted):
        def read(self, key):
            if key.endswith("/assignments.csv") and not self.changes:
                self.changes = 1
                erase(home)
            return self._storage.read(key)

    storage = Reading(late_arrival(home).storage, 0, None)
    assert run_quarter(storage, OLD, RunRequest(reason="why", amending=True), VALIDATOR)[1].run
    latest = open_run(home.storage, run_ledger(home.storage).entries[-1])
    assert (traces(home), "late" in latest.places) == (set(), True)


def test_a_locked_object_is_named_before_anything_changes(original, s3_server):
    name = f"test-{uuid.uuid4().hex}"
    s3_server.create_bucket(Bucket=name, ObjectLockEnabledForBucket=True)
    bucket = Workspace(f"s3://{name}/agency/refmatch", s3_server).copy_from(Path(original.address))
    key = f"agency/refmatch/{run_ledger(bucket.storage).entries[0].folder}/inputs/scores.csv"
    s3_server.put_object_legal_hold(Bucket=name, Key=key, LegalHold={"Status": "ON"})
    before = every_byte(bucket, s3_server)
    with pytest.raises(StorageError, match=r"scores\.csv: it is under Object Lock by a legal hold"):
        erase(bucket)
    assert every_byte(bucket, s3_server) == before
