"""This is the whole chain of an erasure: survey, ask, write the new files, record, and delete."""

import secrets
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Literal

from refmatch.archive import deleting
from refmatch.archive.erasures import ErasureEntry, RunLedger
from refmatch.archive.folders import MANIFEST, read_file, write_folder
from refmatch.archive.manifests import RunEntry, RunManifest
from refmatch.archive.publishing import account
from refmatch.archive.records import digest, now
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.provenance import require_erasure
from refmatch.audit.rewritten import check_rewritten
from refmatch.common import progress
from refmatch.domain.erased import Marks, new_stand_in
from refmatch.errors import ArchiveError, InputError, StorageError, TransientStorageError
from refmatch.models.record import CASES
from refmatch.models.store import folder_of
from refmatch.pipeline.erasure.rewriting import manifest_bytes, rewritten
from refmatch.pipeline.erasure.scope import Scope, scope_of_case, scope_of_expiry
from refmatch.pipeline.erasure.survey import Survey, leftovers_in, new_strays, survey_of
from refmatch.storage import ErasableStorage
from refmatch.storage.workspace import load_settings

# Each attempt that fails means that something else was recorded, so only a crowd needs many.
_ATTEMPTS = 20


@dataclass(frozen=True)
class Outcome:
    status: Literal["planned", "declined", "erased", "unchanged"]
    scope: Scope
    survey: Survey
    stand_ins: dict[str, str] = field(default_factory=dict)  # by case
    ledger_sha256: str | None = None


# It is shown what would go, and says whether to go on.
Consent = Callable[[Outcome], bool]


def erase(
    storage: ErasableStorage, case: str, reason: str, consent: Consent | None = None
) -> Outcome:
    """Erase one family. With no `consent` to ask, this only says what would go."""
    settings = load_settings(storage)
    return _carry_out(
        storage, lambda ledger: scope_of_case(ledger, settings, case), reason, consent
    )


def expire(storage: ErasableStorage, reason: str | None, consent: Consent | None = None) -> Outcome:
    """Erase every family that is past the retention period, as `erase` would."""
    settings, today = load_settings(storage), now()
    reason = reason or f"retention.years is {settings.retention.years}"
    return _carry_out(
        storage, lambda ledger: scope_of_expiry(ledger, settings, today), reason, consent
    )


def _carry_out(
    storage: ErasableStorage,
    scope_in: Callable[[RunLedger], Scope],
    reason: str,
    consent: Consent | None,
) -> Outcome:
    """Start again whenever a run or another erasure gets into the ledger first."""
    if consent and not reason.strip():
        raise InputError('Say why the family is erased, with --reason "...".')
    agreed = None
    for _ in range(_ATTEMPTS):
        ledger = run_ledger(storage)
        try:
            was_unfinished = bool(deleting.unfinished(ledger))
            if consent:  # what the ledger records has been agreed to already
                deleting.finish_erasures(storage, ledger)
            plan = _plan(storage, ledger, scope_in(ledger))
            if consent is None:
                return plan
            if not (plan.survey.needs_entry or plan.survey.old_versions):
                return replace(plan, status="erased" if was_unfinished else "unchanged")
            if agreed != plan.scope.search.cases and not consent(plan):
                return replace(plan, status="declined")
            agreed = plan.scope.search.cases
            done = _record(storage, ledger, plan, reason)
        except (ArchiveError, StorageError) as error:
            is_overtaken = not isinstance(error, TransientStorageError) and (
                run_ledger(storage).length > ledger.length
            )
            if not is_overtaken:
                raise
            continue
        if done:
            return _finish(storage, done, reason)
    raise TransientStorageError("Other commands kept changing the ledger. Nothing was erased.")


def _plan(storage: ErasableStorage, ledger: RunLedger, scope: Scope) -> Outcome:
    survey = survey_of(storage, ledger, scope)
    is_known = survey.needs_entry or survey.old_versions
    if scope.cause == "request" and not (is_known or min(scope.search.cases) in ledger.marks):
        raise InputError(
            "No run, draft or model has that case. Give its id exactly as written.",
            [f"It is named in {key}, which is yours to edit." for key in survey.inbox],
        )
    for version in survey.at_stake:
        storage.require_deletable(version)
    return Outcome("planned", scope, survey, ledger_sha256=ledger.latest_sha256)


def _record(
    storage: ErasableStorage, ledger: RunLedger, plan: Outcome, reason: str
) -> Outcome | None:
    """Write the new files and create the entry. Return None if the ledger has grown meanwhile."""
    scope, survey, erasure_id = plan.scope, plan.survey, deleting.new_erasure_id(ledger)
    cases, waiting = scope.search.cases, deleting.waiting_folder(erasure_id)
    stand_ins, runs = {case: new_stand_in() for case in cases}, {}
    deleting.begin(storage, erasure_id)
    for entry in progress.track(survey.runs, "Rewriting runs", len(survey.runs)):
        run, changed = _rewrite(storage, entry, stand_ins, scope)
        survey.leftovers += leftovers_in(entry, run, scope.search)
        write_folder(storage, f"{waiting}/{entry.folder}", changed)
        runs[entry.name] = digest(changed[MANIFEST])
    for model, left in survey.models.items():
        write_folder(storage, f"{waiting}/{folder_of(model)}", {CASES: left})
    marks = Marks(ledger.marks.key or secrets.token_hex(16), ledger.marks.marks)
    new = [case for case in cases if case not in marks]
    record = ErasureEntry(
        previous_sha256=ledger.latest_sha256,
        published_at=now(),
        erasure=scope.cause,
        erasure_id=erasure_id,
        started_by=account(),
        reason=scope.search.mentions.withheld(reason.strip()),
        families=len(new),
        runs=runs,
        models={model: digest(left) for model, left in survey.models.items()},
        removed=survey.folders,
        expired_until=scope.quarters_until if runs and scope.quarters_until else None,
        mark_key=marks.key,
        marks=marks.of(new) if scope.keeps_marks else [],
    )
    if not ledger.append(record):
        deleting.delete_folder(storage, waiting)
        return None
    return replace(plan, status="erased", stand_ins=stand_ins if runs else {})


def _rewrite(
    storage: ErasableStorage, entry: RunEntry, stand_ins: dict[str, str], scope: Scope
) -> tuple[RunRecord, dict[str, bytes]]:
    """Return the new run as `verify` will read it, once that passes, and its changed files."""
    old = open_run(storage, entry)
    published = read_file(storage, f"{entry.folder}/{MANIFEST}", entry.stored_sha256)
    with as_a_run(old):
        new = rewritten(old, published, stand_ins, scope.search)
        manifest = manifest_bytes(new.manifest)
        new = replace(new, manifest=RunManifest.from_bytes(manifest, new.where()))
        require_erasure(entry.model_copy(update={"rewritten_sha256": digest(manifest)}), new)
        check_rewritten(new, lambda check: nullcontext())
    changed = {path: data for path, data in new.files.items() if data != old.files.get(path)}
    return new, changed | {MANIFEST: manifest}


def _finish(storage: ErasableStorage, done: Outcome, reason: str) -> Outcome:
    """Delete what is recorded, and then whatever a run wrote before it could see the entry."""
    ledger = run_ledger(storage)
    deleting.delete_all(storage, done.survey.old_versions)
    deleting.finish_erasures(storage, ledger)
    if new_strays(storage, ledger, done.scope):
        again = _carry_out(storage, lambda ledger: done.scope, reason, lambda plan: True)
        done.survey.folders += again.survey.folders
        return replace(done, ledger_sha256=again.ledger_sha256)
    return replace(done, ledger_sha256=ledger.latest_sha256)
