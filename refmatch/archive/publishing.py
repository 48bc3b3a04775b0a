"""This publishes a finished run as its quarter's next version, or keeps it as a draft."""

import getpass
from dataclasses import dataclass
from typing import Literal

from refmatch.archive.folders import write_folder, write_with_manifest
from refmatch.archive.manifests import Changes, RunEntry, Summary
from refmatch.archive.records import now
from refmatch.archive.registers import changes_from, effect_of, read_register
from refmatch.archive.run_files import REPORT, SWEEP, draft_folder, run_folder
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.runs import run_ledger, versions_of
from refmatch.storage import Storage

Status = Literal["published", "unchanged", "draft"]


@dataclass(frozen=True)
class Receipt:
    """A receipt says what a run came to. It holds no personal data."""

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
    objection: str | None = None  # why a reviewer's answer does not stand


def publish(storage: Storage, run: RunRecord) -> Receipt:
    """Make the run its quarter's next version, unless the register refuses it or nothing changed.

    It is safe to repeat after a fault, and to race with another publisher: the next entry can be
    created only on the very ledger that the run was judged against.
    """
    manifest = run.manifest
    folder = run_folder(manifest.quarter, manifest.run_id)
    while True:
        ledger = run_ledger(storage)
        versions = versions_of(ledger, manifest.quarter)
        for entry in versions:
            if entry.run_id == manifest.run_id:  # our write took effect, but its answer was lost
                return _receipt("published", storage, run, folder, entry.name, entry.changes)
        register = read_register(ledger)
        effect = effect_of(run, register.next_version(manifest.quarter))
        changes = changes_from(register, effect)
        if changes and not changes.differences and not manifest.awaits_review:
            return _receipt("unchanged", storage, run, versions[-1].folder, versions[-1].name, None)
        register.apply(effect)
        entry = RunEntry(
            previous_sha256=ledger.latest_sha256,
            published_at=now(),
            manifest_sha256=write_with_manifest(storage, folder, run.files, manifest),
            quarter=manifest.quarter,
            version=effect.version,
            run_id=manifest.run_id,
            started_by=_account(),
            reason=manifest.reason,
            model_id=manifest.model_id,
            summary=manifest.summary,
            changes=changes,
        )
        if ledger.append(entry):
            return _receipt("published", storage, run, folder, entry.name, changes)


def save_draft(storage: Storage, run: RunRecord) -> Receipt:
    """Keep the report and the sweep, but no list that someone might act on."""
    quarter, register = run.manifest.quarter, read_register(run_ledger(storage))
    changes = changes_from(register, effect_of(run, register.next_version(quarter)))
    folder = draft_folder(quarter, run.manifest.run_id)
    write_folder(storage, folder, {path: run.files[path] for path in (REPORT, SWEEP)})
    return _receipt("draft", storage, run, folder, None, changes)


def _account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None


def _receipt(
    status: Status,
    storage: Storage,
    run: RunRecord,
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
    )
