"""Publish a finished run as its quarter's next version, or keep it as a draft."""

import getpass
from dataclasses import dataclass
from typing import Literal

from refmatch.archive.changes import changed_inputs, changed_settings, moves_between
from refmatch.archive.folders import (
    Files,
    write_folder,
    write_with_manifest,
)
from refmatch.archive.records import now
from refmatch.archive.runs import (
    ASSIGNMENTS,
    REPORT,
    SWEEP,
    Changes,
    RunEntry,
    RunManifest,
    Summary,
    assignments_of,
    manifest_of,
    run_folder,
    run_ledger,
    versions_of,
)
from refmatch.archive.sequence import require_sequence
from refmatch.common.csv_files import stored_records
from refmatch.common.wording import counted, listed
from refmatch.errors import InputError
from refmatch.storage import Storage

Status = Literal["published", "unchanged", "draft"]


@dataclass(frozen=True)
class FinishedRun:
    manifest: RunManifest
    files: Files  # all but the manifest
    draft: bool = False
    objection: str | None = None  # why a reviewer's answer does not stand


@dataclass(frozen=True)
class Receipt:
    """What a run came to. It holds no personal data."""

    status: Status
    quarter: str
    run: str | None  # a draft has no version
    summary: Summary
    changes: Changes | None
    model_id: str | None
    report: str
    warnings: list[str]
    synthetic: bool
    draft_code: str | None  # of a draft that awaits review
    objection: str | None


def publish(storage: Storage, run: FinishedRun) -> Receipt:
    """Safe to repeat after a fault, and to race with another publisher."""
    manifest = run.manifest
    if manifest.awaits_review:
        raise InputError("threshold.review is set, and nobody has confirmed this run's g.")
    folder = run_folder(manifest.quarter, manifest.run_id)
    while True:
        ledger = run_ledger(storage)
        versions = versions_of(ledger, manifest.quarter)
        for entry in versions:
            if entry.run_id == manifest.run_id:  # our write took effect, but its answer was lost
                return _receipt("published", storage, run, folder, entry.name, entry.changes)

        changes = _changes(storage, versions[-1], run) if versions else None
        if changes and not changes.differences:
            return _receipt("unchanged", storage, run, versions[-1].folder, versions[-1].name, None)
        require_sequence(storage, ledger, manifest, run.files[ASSIGNMENTS])
        if changes and not manifest.reason:
            raise InputError(
                f"{versions[-1].name} is already published, and this run differs from it in "
                f"{listed(changes.differences)}; {counted(changes.moved, 'case')} would move. "
                f'To publish v{len(versions) + 1}, say why with --reason "...".'
            )

        manifest_sha256 = write_with_manifest(storage, folder, run.files, manifest)
        entry = RunEntry(
            previous_sha256=ledger.latest_sha256,
            published_at=now(),
            manifest_sha256=manifest_sha256,
            quarter=manifest.quarter,
            version=len(versions) + 1,
            run_id=manifest.run_id,
            started_by=_account(),
            reason=manifest.reason,
            model_id=manifest.model_id,
            summary=manifest.summary,
            changes=changes,
        )
        if ledger.append(entry):
            return _receipt("published", storage, run, folder, entry.name, changes)


def save_draft(storage: Storage, run: FinishedRun) -> Receipt:
    """Keep the report and the sweep, but no list that someone might act on."""
    quarter = run.manifest.quarter
    versions = versions_of(run_ledger(storage), quarter)
    changes = _changes(storage, versions[-1], run) if versions else None
    folder = f"drafts/{quarter}/{run.manifest.run_id}"
    write_folder(storage, folder, {path: run.files[path] for path in (REPORT, SWEEP)})
    return _receipt("draft", storage, run, folder, None, changes)


def _differences(before: RunManifest, after: RunManifest) -> list[str]:
    differences = [path.removeprefix("inputs/") for path in changed_inputs(before, after)]
    for key, (old, _) in changed_settings(before, after).items():
        differences.append(f"{key} (was {'unset' if old is None else old})")
    if not differences and before.files[ASSIGNMENTS] != after.files[ASSIGNMENTS]:
        return [ASSIGNMENTS]  # another release of refmatch has corrected a result
    return differences


def _changes(storage: Storage, latest: RunEntry, run: FinishedRun) -> Changes:
    before = manifest_of(storage, latest)
    old, new = assignments_of(storage, latest, before), stored_records(run.files[ASSIGNMENTS])
    return Changes(differences=_differences(before, run.manifest), **moves_between(old, new).counts)


def _account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None


def _receipt(
    status: Status,
    storage: Storage,
    run: FinishedRun,
    folder: str,
    name: str | None,
    changes: Changes | None,
) -> Receipt:
    manifest = run.manifest
    return Receipt(
        status=status,
        quarter=manifest.quarter,
        run=name,
        summary=manifest.summary,
        changes=changes,
        model_id=manifest.model_id,
        report=storage.address(f"{folder}/{REPORT}"),
        warnings=manifest.warnings,
        synthetic=manifest.synthetic,
        draft_code=manifest.draft_code if manifest.awaits_review else None,
        objection=run.objection,
    )
