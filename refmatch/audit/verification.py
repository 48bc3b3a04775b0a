"""`refmatch verify`: one run from its own folder, or everything that a workspace has published."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from refmatch.archive.folders import MANIFEST
from refmatch.archive.records import digest
from refmatch.archive.runs import ASSIGNMENTS, RunEntry, RunManifest, run_folder, run_ledger
from refmatch.audit import provenance
from refmatch.audit.replay import replay
from refmatch.audit.stored import StoredRun, as_a_run, open_folder, open_run
from refmatch.common import progress
from refmatch.errors import ArchiveError, InputError
from refmatch.models import store
from refmatch.models.record import Model
from refmatch.settings import SETTINGS_FILE
from refmatch.storage import Storage


@dataclass
class Verdict:
    kind: str  # "run" or "workspace"
    sha256: str | None = None  # of the run's manifest, or of the ledger's latest entry
    runs: list[str] = field(default_factory=list)  # that passed
    models: list[str] = field(default_factory=list)
    modelled: list[str] = field(default_factory=list)  # runs whose scores a model confirmed
    unpublished: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # the first difference in each run or model

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except ArchiveError as error:
            self.failures += [] if str(error) in self.failures else [str(error)]


def verify(storage: Storage, *, literal: bool = False, expect: str | None = None) -> Verdict:
    """`expect` is a hash that an earlier verification printed."""
    if expect is not None and not re.fullmatch("[0-9a-f]{64}", expect := expect.lower()):
        raise InputError("--expect takes the whole hash that `refmatch verify` printed.")
    names = set(storage.names(""))
    is_workspace = bool(names & {"ledger/", "runs/", SETTINGS_FILE}) and MANIFEST not in names
    if not is_workspace and not names & {MANIFEST, ASSIGNMENTS, "inputs/"}:
        raise InputError(f"{storage.address()} is neither a fetched run nor a workspace.")
    verdict = Verdict("workspace" if is_workspace else "run")
    with verdict.noting_failure():
        (_workspace if is_workspace else _run)(storage, verdict, literal, expect)
    return verdict


def _run(storage: Storage, verdict: Verdict, literal: bool, expect: str | None) -> None:
    if (data := storage.read(MANIFEST)) is None:
        raise ArchiveError(f"{storage.address(MANIFEST)} is missing. Fetch the run again.")
    verdict.sha256 = digest(data)
    if expect not in (None, verdict.sha256):
        raise ArchiveError(f"{storage.address(MANIFEST)} does not have the hash {expect}.")
    run = open_folder(storage, "", RunManifest.from_bytes(data, storage.address(MANIFEST)))
    verdict.notes += [*_unlisted(storage, "", run), *replay(run, literal=literal)]
    verdict.runs.append(run_folder(run.manifest.quarter, run.manifest.run_id))


def _workspace(storage: Storage, verdict: Verdict, literal: bool, expect: str | None) -> None:
    ledger, models = run_ledger(storage), store.model_ledger(storage).entries
    verdict.sha256 = ledger.latest_sha256
    hashes = [*(entry.previous_sha256 for entry in ledger.entries), ledger.latest_sha256]
    if expect and expect not in (*hashes, *(entry.manifest_sha256 for entry in ledger.entries)):
        verdict.failures.append(
            f"{storage.address(ledger.folder)} has no entry with the hash {expect}, so it has been "
            "cut short or rewritten since that was noted."
        )
    published = {entry.folder for entry in ledger.entries}
    published |= {store.MODEL_LEDGER, *(store.folder_of(entry.model_id) for entry in models)}
    verdict.unpublished = [name for name in _stored_folders(storage) if name not in published]

    model_of = cache(lambda entry: store.open_model(storage, entry))
    for model in models:
        with verdict.noting_failure():
            model_of(model)
            verdict.models += [] if model.model_id in verdict.models else [model.model_id]

    def named(model_id: str | None) -> Model:
        if found := next((model for model in models if model.model_id == model_id), None):
            return model_of(found)
        lacking = storage.address(store.MODEL_LEDGER)
        raise ArchiveError(f"{lacking} has no entry for model {model_id}.")

    entries: tuple[RunEntry, ...] = ledger.entries
    for at, entry in enumerate(progress.track(entries, "Verifying runs", len(entries))):
        with verdict.noting_failure():
            run, where = open_run(storage, entry), storage.address(ledger.key(at + 1))
            provenance.require_seed(storage, run)
            with progress.reporting_to(None):
                notes = replay(run, literal=literal)
            with as_a_run(run):
                provenance.require_entry(storage, where, entry, entries[:at], run)
                provenance.require_past(storage, entries[:at], run)
                if entry.model_id:
                    provenance.require_scores(run, named(entry.model_id))
                    verdict.modelled.append(entry.name)
                else:
                    provenance.require_supplied_scores(run)
                if run.quarter.inferred:
                    provenance.require_inferred(run, named(run.manifest.preferences_model_id))
            verdict.notes += [*_unlisted(storage, entry.folder, run), *notes]
            verdict.runs.append(entry.name)


def _stored_folders(storage: Storage) -> Iterator[str]:
    for parent in (*_inner(storage, "runs"), "models"):
        yield from _inner(storage, parent)


def _inner(storage: Storage, folder: str) -> list[str]:
    return [f"{folder}/{name[:-1]}" for name in storage.names(folder) if name.endswith("/")]


def _unlisted(storage: Storage, folder: str, run: StoredRun) -> Iterator[str]:
    listed = {MANIFEST, *run.files, "inputs/", "validation/"}
    for inner in ("", "inputs/"):
        for name in storage.names(f"{folder}/{inner}".strip("/")):
            if inner + name not in listed and not name.startswith("."):
                yield f"{run.address}/{inner}{name} is no part of the run, and was not checked."
