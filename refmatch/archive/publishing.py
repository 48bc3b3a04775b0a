"""This publishes a finished run as its quarter's next version, or keeps it as a draft."""

import getpass
from dataclasses import dataclass, replace
from typing import Literal

from refmatch.archive.deleting import take_back
from refmatch.archive.erasures import RunLedger
from refmatch.archive.folders import write_folder, write_with_manifest
from refmatch.archive.manifests import Changes, RunEntry, Summary
from refmatch.archive.records import now
from refmatch.archive.registers import Outlook, changes_from, effect_of, read_register
from refmatch.archive.run_files import PROPOSAL, REPORT, SWEEP, draft_folder, run_folder
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.runs import run_ledger, versions_of
from refmatch.archive.seals import sealed
from refmatch.domain.register import Register
from refmatch.errors import InputError, OvertakenError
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
    is_amendment: bool
    draft_code: str | None = None  # of a draft that awaits review
    proposal: str | None = None  # the address of a draft's workbook
    refusal: InputError | None = None  # why a draft cannot be published; pickled without details
    declined: bool = False  # whether a person was asked about its moves, and said no
    objection: str | None = None  # why a reviewer's answer does not stand
    advice: tuple[str, ...] = ()  # what would help, if most families get none of their choices


def publish(storage: Storage, run: RunRecord, known: Register | None = None) -> Receipt:
    """Make the run its quarter's next version, unless the register refuses it or nothing changed.

    It is safe to repeat after a fault, and to race with another publisher: the next entry can be
    created only on the very ledger that the run was judged against. A run that another has
    overtaken raises OvertakenError. The register that the run started from, if `known`, saves
    reading the same runs again.
    """
    manifest = run.manifest
    folder = run_folder(manifest.quarter, manifest.run_id)
    while True:
        ledger = run_ledger(storage)
        versions = versions_of(ledger, manifest.quarter)
        for entry in versions:
            if entry.run_id == manifest.run_id:  # our write took effect, but its answer was lost
                return _receipt("published", storage, run, folder, entry.name, entry.changes)
        _require_no_new_erasure(ledger, run, folder)
        register, effect = read_register(ledger, known), effect_of(run)
        if register.repeats(effect):
            latest = versions[-1]
            receipt = _receipt("unchanged", storage, run, latest.folder, latest.name, None)
            return replace(receipt, summary=latest.summary, is_amendment=latest.is_amendment)
        changes = changes_from(register, effect)
        register.apply(effect)
        entry = RunEntry(
            previous_sha256=ledger.latest_sha256,
            published_at=now(),
            manifest_sha256=write_with_manifest(storage, folder, run.files, sealed(run).manifest),
            quarter=manifest.quarter,
            version=effect.version,
            run_id=manifest.run_id,
            started_by=account(),
            reason=manifest.reason,
            model_id=manifest.model_id,
            summary=manifest.summary,
            changes=changes,
            is_amendment=effect.is_amendment,
        )
        if ledger.append(entry):
            return _receipt("published", storage, run, folder, entry.name, changes)


def save_draft(storage: Storage, run: RunRecord, outlook: Outlook, proposal: bytes) -> Receipt:
    """Keep the report, the sweep and the officers' workbook, but no list that looks final."""
    folder = draft_folder(run.manifest.quarter, run.manifest.run_id)
    files = {path: run.files[path] for path in (REPORT, SWEEP)}
    _require_no_new_erasure(run_ledger(storage), run, folder)
    write_folder(storage, folder, files | {PROPOSAL: proposal})
    _require_no_new_erasure(run_ledger(storage), run, folder)
    receipt = _receipt("draft", storage, run, folder, None, outlook.changes)
    invites = run.manifest.awaits_review and not outlook.refusal
    return replace(
        receipt,
        draft_code=run.manifest.draft_code if invites else None,
        proposal=storage.address(f"{folder}/{PROPOSAL}"),
        refusal=outlook.refusal,
    )


def _require_no_new_erasure(ledger: RunLedger, run: RunRecord, folder: str) -> None:
    """Require that nobody was erased since the run began, as it could bring the family back."""
    if len(ledger.erasures) == run.manifest.erasures_seen:
        return
    if ledger.storage.names(folder):
        take_back(ledger.storage, folder)
    raise OvertakenError(
        "A family was erased while this run was under way. Nothing was published; run again."
    )


def account() -> str | None:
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
        is_amendment=bool(manifest.amendment),
    )
