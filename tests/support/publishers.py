"""Publishers in processes of their own, to race and to kill."""

import json
import multiprocessing
import secrets
import subprocess
import sys
from dataclasses import replace

from refmatch.archive.publishing import publish
from refmatch.archive.run_files import WORKBOOK
from refmatch.audit.verification import verify
from refmatch.outputs.offices import offices_workbook
from refmatch.storage import open_storage

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([__name__, "boto3"])


def anew(run):
    """What running again gives: the same result under another run id, which the workbook shows."""
    manifest = run.manifest.model_copy(update={"run_id": secrets.token_hex(8)})
    run = replace(run, manifest=manifest)
    return run.with_files({WORKBOOK: offices_workbook(run)})


def start_publisher(address, run, start, results):
    process = PROCESSES.Process(target=_publish, args=(address, run, start, results))
    process.start()
    return process


def _publish(address, run, start, results):
    storage = open_storage(address)
    start.wait(60)
    receipt = publish(storage, run)
    if results:
        results.put((receipt.status, receipt.run, run.manifest.run_id))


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
