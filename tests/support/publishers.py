"""Publishers in processes of their own, to race and to kill."""

import json
import multiprocessing
import secrets
import subprocess
import sys
from dataclasses import replace

from refmatch.archive.publishing import publish
from refmatch.archive.records import digest
from refmatch.archive.run_files import WORKBOOK
from refmatch.archive.run_versions import changes_file, previous_file
from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.verification import verify
from refmatch.errors import InputError, OvertakenError
from refmatch.outputs.offices import offices_workbook
from refmatch.storage import open_storage

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([__name__, "boto3"])


def anew(run):
    """What running again gives: the same result under another run id, which the workbook shows."""
    manifest = run.manifest.model_copy(update={"run_id": secrets.token_hex(8)})
    run = replace(run, manifest=manifest)
    return run.with_files({WORKBOOK: offices_workbook(run)})


def following(before, run):
    """What running again gives once `before` is published, without the cost of working it out."""
    links = {
        "version": before.manifest.version + 1,
        "previous_sha256": digest(before.manifest.to_bytes()),
    }
    run = replace(run, manifest=run.manifest.model_copy(update=links))
    run = run.with_files(previous_file(before))
    return anew(run.with_files(changes_file(run)))


def latest_run(storage):
    return open_run(storage, run_ledger(storage).entries[-1])


def start_publisher(address, run, start, results, persists=False):
    """If the run is overtaken, one that `persists` runs again, and any other reports that."""
    process = PROCESSES.Process(target=_publish, args=(address, run, start, results, persists))
    process.start()
    return process


def _publish(address, run, start, results, persists):
    storage = open_storage(address)
    start.wait(60)
    while True:
        try:
            receipt = publish(storage, run)
            outcome = receipt.status, receipt.run
        except OvertakenError:
            if persists:
                run = following(latest_run(storage), run)
                continue
            outcome = "overtaken", None
        except InputError:
            outcome = "refused", None
        if results:
            results.put((*outcome, run.manifest.run_id))
        return


def verified_runs(storage):
    verdict = verify(storage)
    assert verdict.failures == []
    return verdict.runs


def start_run(workspace, *flags):
    """The whole `refmatch run` command."""
    program = "import sys; from flows.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "run", workspace.address, "2026Q3", "--json"]
    return subprocess.Popen(
        [*command, *map(str, flags)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def statuses(commands):
    replies = [command.communicate() for command in commands]
    assert all(out for out, _ in replies), [err for out, err in replies if not out]
    return sorted(json.loads(out)["status"] for out, _ in replies)
