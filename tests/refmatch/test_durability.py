"""Faults, kills and races lose no version, double none, and leave none half published."""

import os
import random
import time
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from itertools import count

import pytest
from botocore.awsrequest import AWSResponse

from refmatch.archive.publishing import publish
from refmatch.archive.runs import run_ledger
from refmatch.archive.seeds import fix_seed
from refmatch.audit.verification import verify
from refmatch.errors import StorageError, TransientStorageError
from refmatch.models.store import model_ledger, store_model
from refmatch.pipeline.snapshot import snapshot_of_quarter
from refmatch.settings import Options
from refmatch.storage import open_storage
from tests.support.faults import Faulty
from tests.support.publishers import (
    PROCESSES,
    anew,
    following,
    latest_run,
    start_publisher,
    verified_runs,
)
from tests.support.workspaces import QUARTER, small_model


def each_fault(workspace, takes_effect, work, prepare=None):
    """Storage on which `work` has failed at its first write, at its second, and so on."""
    for at in count(1):
        storage = open_storage(f"{workspace}/try-{at}")
        storage.create("refmatch.toml", b"")
        if prepare:
            prepare(storage)
        with suppress(TransientStorageError):
            work(Faulty(storage, at, takes_effect))
            assert at > 5
            return
        yield storage


@pytest.mark.parametrize(
    ("workspace", "takes_effect"),
    [
        *(("local", False), ("local", True), ("bucket", True)),
        pytest.param("bucket", False, marks=pytest.mark.soak),
    ],
    indirect=["workspace"],
)
def test_a_fault_at_any_write_and_another_run_give_one_version(workspace, takes_effect):
    run = workspace.fill().finished_run()

    def work(storage):
        fix_seed(storage, QUARTER, "test")
        publish(storage, anew(run))

    for storage in each_fault(workspace, takes_effect, work):
        work(storage)
        assert verified_runs(storage) == [f"{QUARTER}/v1"]


@pytest.mark.parametrize("takes_effect", [False, True])
def test_a_fault_at_any_write_of_an_amendment_and_a_retry_give_one_more(local, takes_effect):
    first = local.fill().publish()
    amendment = local.fill(withdrawals="case_id,reason\n7,Ill\n").finished_amendment()

    def prepare(storage):
        fix_seed(storage, QUARTER, "test")
        publish(storage, first)

    for storage in each_fault(
        local, takes_effect, lambda at: publish(at, anew(amendment)), prepare
    ):
        assert latest_run(storage).places in (first.places, amendment.places)
        assert publish(storage, anew(amendment)).run == f"{QUARTER}/v2"
        assert verified_runs(storage) == [f"{QUARTER}/v1", f"{QUARTER}/v2"]


@pytest.mark.parametrize("takes_effect", [False, True])
def test_a_fault_at_any_write_of_a_model_and_a_retry_give_one_version(workspace, takes_effect):
    for storage in each_fault(workspace, takes_effect, lambda at: store_model(at, small_model())):
        store_model(storage, small_model())
        verdict = verify(storage)
        assert (verdict.failures, verdict.unpublished) == ([], [])
        assert len(model_ledger(storage).entries) == len(verdict.models) == 1


def test_a_retry_knows_its_own_entry(local):
    run = local.fill().finished_run()
    with pytest.raises(TransientStorageError):
        publish(Faulty(local.storage, len(run.files) + 3, takes_effect=True), run)
    assert len(run_ledger(local.storage).entries) == 1
    assert publish(local.storage, run).status == "published"
    assert len(run_ledger(local.storage).entries) == 1


@pytest.mark.parametrize(
    "workspace", ["local", pytest.param("bucket", marks=pytest.mark.soak)], indirect=True
)
def test_twenty_kills_at_random_moments(workspace):
    """Every third version is an amendment, which cancels a case. The next revision has it again."""
    runs = [workspace.fill().finished_run("why", g=Decimal(g)) for g in ("0", "0.5")]
    rng, usual = random.Random(0), 0
    for number in range(21):
        run, start = runs[0], PROCESSES.Barrier(2)
        if number == 2:
            runs.append(workspace.fill(withdrawals="case_id,reason\n7,Ill\n").finished_amendment())
        if number:
            run = following(latest_run(workspace.storage), runs[number % 3])
        publisher = start_publisher(workspace.address, anew(run), start, None)
        start.wait(60)
        began = time.perf_counter()
        publisher.join(rng.uniform(0, 1.2 * usual) if number else 60)
        usual = usual or time.perf_counter() - began
        publisher.kill()
        publisher.join()
        assert len(run_ledger(workspace.storage).entries) in (number, number + 1)
        assert publish(workspace.storage, anew(run)).run == f"{QUARTER}/v{number + 1}"
    assert len(verified_runs(workspace.storage)) == 21
    assert sum(entry.is_amendment for entry in run_ledger(workspace.storage).entries) == 7


@pytest.mark.parametrize("same", [True, False])
def test_eight_racing_publishers(workspace, same):
    workspace.fill()
    thresholds = [0] if same else range(8)
    runs = [workspace.finished_run("why", g=Decimal(g) / 100) for g in thresholds] * (
        8 if same else 1
    )
    start, results = PROCESSES.Barrier(8), PROCESSES.Queue()
    publishers = [
        start_publisher(workspace.address, anew(run), start, results, persists=True) for run in runs
    ]
    receipts = [results.get(timeout=120) for _ in publishers]
    published = sorted(receipt[1:] for receipt in receipts if receipt[0] == "published")
    assert len(published) == (1 if same else 8)
    entries = run_ledger(workspace.storage).entries
    assert [(entry.name, entry.run_id) for entry in entries] == published
    assert len(verified_runs(workspace.storage)) == len(published)


def test_every_file_and_folder_is_on_disk_before_the_entry_appears(local, monkeypatch):
    run, synced, unsynced = local.fill().finished_run(), set(), []
    fsync, link = os.fsync, os.link

    def syncing(handle):
        fsync(handle)
        synced.add(os.fstat(handle).st_ino)

    def linking(source, target):
        if target.parent.name == "ledger":
            paths = [source, *target.parents[1].glob("runs/**/*")]
            unsynced.append([path for path in paths if os.lstat(path).st_ino not in synced])
        link(source, target)
        synced.discard(target.parent.stat().st_ino)

    monkeypatch.setattr(os, "fsync", syncing)
    monkeypatch.setattr(os, "link", linking)
    publish(local.storage, run)
    assert unsynced == [[]]


def test_a_run_reads_each_input_once(local):
    reads = Counter()

    class Counting(Faulty):
        def read(self, key):
            reads[key] += 1
            return local.storage.read(key)

    snapshot_of_quarter(Counting(local.fill().storage, 0, False), QUARTER, Options())
    assert (set(reads.values()), len(reads)) == ({1}, 5)  # the tables, settings and marker


def answer_puts(storage, *answers):
    """The store's next answers to a put, as a status and a code."""
    waiting = list(answers)

    class Body(bytes):
        def stream(self):
            yield self

    def answer(request, **_):
        if waiting:
            status, code = waiting.pop(0)
            body = f"<Error><Code>{code}</Code><Message>No</Message></Error>"
            return AWSResponse(request.url, status, {}, Body(body.encode()))
        return None

    storage._client.meta.events.register("before-send.s3.PutObject", answer)


def test_a_conflict_on_s3_is_tried_again(bucket):
    answer_puts(bucket.storage, *[(409, "ConditionalRequestConflict")] * 2)
    assert bucket.storage.create("key", b"ours")
    assert bucket.storage.read("key") == b"ours"


def test_denied_access_is_plain_and_not_worth_retrying(bucket):
    answer_puts(bucket.storage, (403, "AccessDenied"))
    with pytest.raises(StorageError, match=r"Cannot write s3://.*s3:PutObject") as raised:
        bucket.storage.create("key", b"")
    assert not isinstance(raised.value, TransientStorageError)


def test_a_refusal_of_our_own_repeated_write_is_no_lost_race(bucket):
    class Repeating(Faulty):
        def create(self, key, data):
            bucket.storage.create(key, data)
            return bucket.storage.create(key, data)

    storage = Repeating(bucket.storage, 0, False)
    assert publish(storage, bucket.fill().finished_run()).status == "published"
    assert store_model(storage, small_model())
    assert verified_runs(bucket.storage) == [f"{QUARTER}/v1"]


def test_a_listing_on_s3_goes_past_its_first_thousand(bucket):
    for number in range(1_005):
        bucket.write(f"ledger/{number:06d}.json", "")
    assert len(bucket.storage.names("ledger")) == 1_005
