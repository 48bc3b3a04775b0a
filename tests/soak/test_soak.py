"""`make soak`: whole commands killed and raced, and a long ledger."""

import random
import time
from decimal import Decimal

import pytest

from refmatch.archive.folders import write_with_manifest
from refmatch.archive.manifests import Changes
from refmatch.archive.publishing import publish
from refmatch.archive.records import digest
from refmatch.archive.run_files import run_folder
from refmatch.archive.runs import run_ledger
from refmatch.domain.assignments import moves_between
from tests.support.publishers import following, start_run, statuses, verified_runs
from tests.support.workspaces import QUARTER

pytestmark = [pytest.mark.soak, pytest.mark.usefixtures("prefect_server")]


def test_twenty_commands_killed_while_they_publish(cli, workspace):
    workspace.fill()
    rng, left_behind = random.Random(0), 0
    for number in range(20):
        flags = ("--g", number / 100, "--reason", "why")
        command = start_run(workspace, *flags)
        next(line for line in command.stderr if line.startswith("Publish"))
        time.sleep(rng.uniform(0, 0.4 if "s3:" in workspace.address else 0.05))
        command.kill()
        command.communicate()
        again = cli("run", workspace, QUARTER, *flags, "--json").json
        assert again["run"] == f"{QUARTER}/v{number + 1}"
        left_behind += again["status"] == "published"
    assert len(verified_runs(workspace.storage)) == 20
    assert left_behind


@pytest.mark.parametrize("same", [True, False])
def test_eight_racing_commands(workspace, same):
    workspace.fill()
    thresholds = [0 if same else number / 100 for number in range(8)]
    got = statuses([start_run(workspace, "--g", g, "--reason", "why") for g in thresholds])
    assert got.count("published") == len(verified_runs(workspace.storage)) == (1 if same else 8)


def test_a_ledger_of_over_a_thousand_entries_on_s3(cli, bucket):
    """Entries are appended directly, since each publisher would read all those before it."""
    runs = [bucket.fill().finished_run("why", g=Decimal(g)) for g in ("0", "0.5")]
    publish(bucket.storage, runs[1])
    ledger = run_ledger(bucket.storage)
    entry, latest = ledger.entries[0], ledger.latest_sha256
    moves = moves_between(*(run.places for run in runs))
    run = runs[1]
    for number in range(2, 1_011):
        run = following(run, runs[number % 2])
        folder = run_folder(QUARTER, run.manifest.run_id)
        changed = {
            "previous_sha256": latest,
            "manifest_sha256": write_with_manifest(bucket.storage, folder, run.files, run.manifest),
            "version": number,
            "run_id": run.manifest.run_id,
            "summary": run.manifest.summary,
            "changes": Changes(differences=["threshold.g"], **moves.counts),
        }
        data = entry.model_copy(update=changed).to_bytes()
        assert bucket.storage.create(ledger.key(number), data)
        latest = digest(data)
    assert publish(bucket.storage, following(run, runs[1])).run == f"{QUARTER}/v1011"
    assert len(cli("runs", bucket, "--json").json) == 1_011
    verdict = cli("verify", bucket, "--expect", latest, "--json").json
    assert (len(verdict["runs"]), verdict["unpublished"]) == (1_011, [])
