"""`refmatch offices` writes a workbook for each office, with no other office's families."""

from dataclasses import replace
from pathlib import Path

from refmatch.archive.run_folder import as_a_run
from refmatch.archive.run_versions import previous_file
from refmatch.archive.runs import entry_named, open_run, run_ledger, versions_of
from refmatch.outputs.offices import workbook_for_each_office
from refmatch.storage import Storage
from refmatch.storage.local import copy_out


def write_office_files(storage: Storage, run_name: str, out: Path) -> tuple[str, list[str]]:
    """Return the run's whole name, and the files that were written."""
    ledger = run_ledger(storage)
    entry = entry_named(ledger, run_name)
    run = open_run(storage, entry)
    with as_a_run(run):
        if run.manifest.version is None:  # for a run of format 1, the ledger supplies the rest
            run = replace(run, manifest=run.manifest.model_copy(update={"version": entry.version}))
            if entry.version > 1:
                before = versions_of(ledger, entry.quarter)[entry.version - 2]
                run = run.with_files(previous_file(open_run(storage, before)))
        files = workbook_for_each_office(run)
    copy_out(files, out)
    return entry.name, sorted(files)
