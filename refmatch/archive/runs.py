"""These functions find a published run in the ledger, and open or copy its folder."""

import re
from pathlib import Path

from refmatch.archive.erasures import EitherEntry, RunLedger
from refmatch.archive.folders import MANIFEST, FilesOnDemand, read_files, read_manifest
from refmatch.archive.ledger import Ledger, read_ledger
from refmatch.archive.manifests import RunEntry, RunManifest
from refmatch.archive.run_folder import RunRecord
from refmatch.domain.erased import WITHHELD
from refmatch.errors import InputError
from refmatch.storage import Storage
from refmatch.storage.local import copy_out
from refmatch.storage.workspace import QUARTER_PATTERN

RUN_LEDGER = "ledger"


def run_ledger(storage: Storage) -> RunLedger:
    return RunLedger.of(read_ledger(storage, RUN_LEDGER, EitherEntry()))


def versions_of(ledger: Ledger[RunEntry], quarter: str) -> list[RunEntry]:
    return [entry for entry in ledger.entries if entry.quarter == quarter]


def entry_named(ledger: Ledger[RunEntry], name: str) -> RunEntry:
    """Find a run by its name: `2026Q3/v2` is one version, and `2026Q3` the quarter's latest."""
    if not re.fullmatch(rf"{QUARTER_PATTERN}(/v[0-9]+)?", name):
        raise InputError(f"A run is written like 2026Q3 or 2026Q3/v2, not {name!r}.")
    for entry in reversed(ledger.entries):
        if name in (entry.quarter, entry.name):
            return entry
    raise InputError(f"No run {name} is published. `refmatch runs` lists those that are.")


def manifest_of(storage: Storage, entry: RunEntry) -> RunManifest:
    return read_manifest(storage, entry.folder, entry.stored_sha256, RunManifest)


def reason_as_typed(storage: Storage, entry: RunEntry) -> str | None:
    """Give a run's reason with the ids that the ledger withholds, until they are erased."""
    if entry.reason and WITHHELD in entry.reason:
        return look_into_run(storage, entry).reason
    return entry.reason


def open_folder(storage: Storage, folder: str, manifest: RunManifest) -> RunRecord:
    """Read every file of a run, and check each against its hash."""
    return RunRecord(manifest, read_files(storage, folder, manifest.files), storage.address(folder))


def open_run(storage: Storage, entry: RunEntry) -> RunRecord:
    return open_folder(storage, entry.folder, manifest_of(storage, entry))


def look_into_run(storage: Storage, entry: RunEntry) -> RunRecord:
    """Open a run so that only the files that are used get read and checked."""
    manifest = manifest_of(storage, entry)
    files = FilesOnDemand(storage, entry.folder, manifest.files)
    return RunRecord(manifest, files, storage.address(entry.folder))


def fetch_run(storage: Storage, entry: RunEntry, out: Path) -> list[str]:
    """Copy the run's files into `out`, checking every hash first and replacing nothing."""
    hashes = manifest_of(storage, entry).files | {MANIFEST: entry.stored_sha256}
    files = read_files(storage, entry.folder, hashes)
    copy_out(files, out)
    return sorted(files)
