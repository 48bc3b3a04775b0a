"""A synthetic year in which one family has a marker in every field, and ways to look for it."""

import io
import itertools
import os
import re
import signal
import zipfile
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

from refmatch.archive.folders import write_folder
from refmatch.archive.run_files import run_folder
from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.verification import verify
from refmatch.models.store import store_model
from refmatch.pipeline.erasure import erasing
from refmatch.settings import ModelSettings
from tests.support.tables import trained
from tests.support.workspaces import Workspace, history, rows

# The other families' ids contain this one, or are a part of it.
CASE, LONGER, SHORTER = "ZQ-7001", "ZQ-7001-2", "ZQ-700"
MARKERS = ["markperson", "markneed", "markorigin", "markoverride", "markwithdrawal", "0.123457"]
SETTINGS = (
    '[threshold]\nshare_of_max = 0.9\n[lottery]\nseed = "test"\n[sweep]\npoints = 2\n'
    'lotteries = 0\n[capacity]\nshortfall = "defer"\nperiod = "year"\nunit = "persons"\n'
    '[report]\ngroups = ["origin"]\n'
)
CAPACITIES = "location,capacity,services\nNorth,12,ramp\nSouth,12,\n"


@contextmanager
def without_suites():
    """Leave out the suites, which take most of a small run's time and know nothing of erasure."""
    with patch("expectations.validation.run_suites", lambda suites: ([], {})):
        yield


def marked_tables(workspace, quarter, cases, returning=(), settings=SETTINGS, **more):
    """The marked family has a need that no location meets, until an amendment lifts it."""
    arrivals, scores = ["case_id,person_id,size,needs,origin"], ["case_id,North,South"]
    for case in cases:
        own = (
            "markperson,3,markneed,markorigin" if case == CASE else f"p{len(arrivals)},2,,Elsewhere"
        )
        arrivals.append(f"{case},{own}")
    scores += [f"{one},{0.123457 if one == CASE else 0.6},0.5" for one in (*cases, *returning)]
    for case in cases:  # each family's answer is in a file that bears its id
        workspace.write(
            f"inbox/{quarter}/preferences/{case}.csv", f"case_id,choice_1\n{case},South\n"
        )
    tables = {"arrivals": "\n".join(arrivals), "scores": "\n".join(scores), "preferences": None}
    return workspace.fill(settings, quarter, **{"capacities": CAPACITIES} | tables | more)


def marked_year(workspace):
    """The family waits in Q3, is placed and moved in Q4, and is withdrawn in the next Q1."""
    workspace.write("SYNTHETIC.txt", "Every family here is synthetic.\n")
    learnt = history() + f"{CASE},markperson,30,fr,North,1\n"
    store_model(
        workspace.storage, trained(learnt, ModelSettings(features=["age"], method="linear"))
    )
    marked_tables(workspace, "2026Q3", ["007", CASE, LONGER]).publish(quarter="2026Q3")
    reasons = f"case_id,location,reason\n{SHORTER},South,To be near {CASE} and {LONGER}\n"
    lifted = f"case_id,size,lifted_needs,origin\n{CASE},3,markneed,markorigin\n{SHORTER},1,,Far\n"
    marked_tables(workspace, "2026Q4", [SHORTER], [CASE], overrides=reasons, arrivals=lifted)
    killed = workspace.finished_run(quarter="2026Q4")
    write_folder(workspace.storage, run_folder("2026Q4", killed.manifest.run_id), killed.files)
    workspace.publish(quarter="2026Q4")
    workspace.write("inbox/2026Q4/overrides.csv", f"{reasons}{CASE},North,markoverride\n")
    workspace.amend("2026Q4", dry_run=True)
    workspace.amend("2026Q4", reason=f"{CASE} moves")
    gone = f"case_id,reason\n{CASE},markwithdrawal\n"
    marked_tables(workspace, "2027Q1", ["7"], withdrawals=gone).publish(quarter="2027Q1")
    return workspace


def every_byte(workspace, s3=None):
    """Give all that is stored outside the inbox, with old versions, and workbooks unpacked."""
    if s3:
        bucket, _, prefix = workspace.address.removeprefix("s3://").partition("/")
        pages = s3.get_paginator("list_object_versions").paginate(Bucket=bucket)
        versions = [(one["Key"], one["VersionId"]) for page in pages for one in page["Versions"]]
        found = {
            f"{key.removeprefix(prefix + '/')}@{version}": s3.get_object(
                Bucket=bucket, Key=key, VersionId=version
            )["Body"].read()
            for key, version in versions
        }
    else:
        root = Path(workspace.address)
        paths = (path for path in root.rglob("*") if path.is_file())
        found = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}
    for key, data in found.items():
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as book:
                found[key] = b"\n".join(map(book.read, book.namelist()))
    return {key: key.encode() + b"\n" + data for key, data in found.items() if key[:6] != "inbox/"}


def traces(workspace, s3=None, case=CASE, markers=MARKERS):
    """List each file with a marker, the id, the id's fingerprint or its lottery ticket."""
    hashes = [sha256(text.encode()).hexdigest()[:12] for text in (case, f"test:{case}")]
    words = [*map(re.escape, (*markers, *hashes)), rf"{re.escape(case)}(?!-2)"]
    pattern = re.compile("|".join(words).encode(), re.IGNORECASE)
    stored = every_byte(workspace, s3).items()
    return {(key, found.decode()) for key, data in stored for found in pattern.findall(data)}


def erase(workspace, case=CASE, storage=None):
    return erasing.erase(storage or workspace.storage, case, "It asked", lambda plan: True)


def expire(workspace, storage=None):
    return erasing.expire(storage or workspace.storage, None, lambda plan: True)


def rows_of_others(workspace, *gone):
    """Give every other family's rows in every table of every published run."""
    found = {}
    for entry in run_ledger(workspace.storage).entries:
        for path, data in open_run(workspace.storage, entry).files.items():
            if path.endswith(".csv") and path not in ("erased.csv", "salts.csv", "reason.csv"):
                found[entry.name, path] = [
                    row
                    for row in rows(data)
                    if (case := row.get("case_id", "")) not in gone and case[:7] != "erased-"
                ]
    return found


def verified(workspace, expect=None):
    verdict = verify(workspace.storage, expect=expect)
    assert verdict.failures == []
    return verdict


def versioned(bucket, s3):
    name = bucket.address.split("/")[2]
    s3.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": "Enabled"})
    return name


class Interrupted:
    """This storage calls `event` at its `at`-th change, before or after that takes effect."""

    def __init__(self, storage, at, event, after=False):
        self._storage, self._at, self._event, self._after = storage, at, event, after
        self.changes = 0

    def __getattr__(self, name):
        method = getattr(self._storage, name)

        def counted(*arguments):
            self.changes += 1
            is_due = self.changes == self._at
            if is_due and not self._after:
                self._event()
            result = method(*arguments)
            if is_due and self._after:
                self._event()
            return result

        return counted if name in ("create", "replace", "delete") else method


def killed_while(command, address, at):
    """Run in a process of its own, this dies just as a file is about to take its name."""
    calls = itertools.count(1)

    def dying(real):
        def call(*arguments, **options):
            if next(calls) == at:
                os.kill(os.getpid(), signal.SIGKILL)
            return real(*arguments, **options)

        return call

    os.link, Path.replace = dying(os.link), dying(Path.replace)
    command(Workspace(address))


def erase_when(start, address, case):
    start.wait(60)
    erase(Workspace(address), case)
