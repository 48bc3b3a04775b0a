"""`refmatch verify` checks one run from its own folder, or all that a workspace has published."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from refmatch.archive.folders import MANIFEST, Files
from refmatch.archive.ledger import Ledger
from refmatch.archive.manifests import RunEntry, RunManifest
from refmatch.archive.records import digest
from refmatch.archive.registers import effect_of
from refmatch.archive.run_files import ASSIGNMENTS, INPUTS, RUNS, VALIDATION, run_folder
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.run_versions import previous_file
from refmatch.archive.runs import RUN_LEDGER, open_folder, open_run, run_ledger
from refmatch.archive.seeds import seed_source
from refmatch.audit import provenance
from refmatch.audit.checks import Check
from refmatch.audit.replay import replay
from refmatch.audit.verdict import Verdict
from refmatch.common import progress
from refmatch.domain.register import Register
from refmatch.errors import ArchiveError, InputError
from refmatch.models import store
from refmatch.models.record import Model
from refmatch.settings import SETTINGS_FILE
from refmatch.storage import Storage


def verify(storage: Storage, *, literal: bool = False, expect: str | None = None) -> Verdict:
    """Check a run or a workspace. `expect` is a hash that an earlier verification printed."""
    if expect is not None and not re.fullmatch("[0-9a-f]{64}", expect := expect.lower()):
        raise InputError("--expect takes the whole hash that `refmatch verify` printed.")
    names = set(storage.names(""))
    signs = {f"{RUN_LEDGER}/", f"{RUNS}/", SETTINGS_FILE}
    is_workspace = bool(names & signs) and MANIFEST not in names
    if not is_workspace and not names & {MANIFEST, ASSIGNMENTS, INPUTS}:
        raise InputError(f"{storage.address()} is neither a fetched run nor a workspace.")
    verdict = Verdict("workspace" if is_workspace else "run")
    with verdict.noting_failure():
        (_workspace if is_workspace else _fetched_run)(storage, verdict, literal, expect)
    return verdict


def _fetched_run(storage: Storage, verdict: Verdict, literal: bool, expect: str | None) -> None:
    where = storage.address(MANIFEST)
    if (data := storage.read(MANIFEST)) is None:
        raise ArchiveError(f"{where} is missing. Fetch the run again.")
    verdict.sha256 = digest(data)
    if expect:
        with verdict.checking(Check.NOTED_HASH):
            if expect != verdict.sha256:
                raise ArchiveError(f"{where} does not have the hash {expect}.")
    with verdict.checking(Check.HASHES):
        run = open_folder(storage, "", RunManifest.from_bytes(data, where))
    with as_a_run(run):
        notes = replay(run, verdict.checking, literal=literal)
    verdict.notes += [*_unlisted(storage, "", run), *notes]
    verdict.seeds[run.manifest.quarter] = seed_source(run.manifest.seed_drawn)
    verdict.runs.append(run_folder(run.manifest.quarter, run.manifest.run_id))


def _workspace(storage: Storage, verdict: Verdict, literal: bool, expect: str | None) -> None:
    with verdict.checking(Check.LEDGER):
        ledger, models = run_ledger(storage), store.model_ledger(storage).entries
    verdict.sha256 = ledger.latest_sha256
    if expect:
        with verdict.noting_failure(), verdict.checking(Check.NOTED_HASH):
            _require_noted_hash(ledger, expect)
    published = {entry.folder for entry in ledger.entries}
    published |= {store.MODEL_LEDGER, *(store.folder_of(entry.model_id) for entry in models)}
    verdict.unpublished = [name for name in _stored_folders(storage) if name not in published]

    model_named = _check_models(storage, models, verdict)
    _check_runs(ledger, model_named, verdict, literal)


def _check_models(
    storage: Storage, entries: Sequence[store.ModelEntry], verdict: Verdict
) -> Callable[[str | None], Model]:
    """Check each stored model's files, and return a way to get a model by its id."""
    opened = cache(lambda entry: store.open_model(storage, entry))
    for entry in entries:
        with verdict.noting_failure(), verdict.checking(Check.HASHES):
            opened(entry)
            if entry.model_id not in verdict.models:
                verdict.models.append(entry.model_id)

    def model_named(model_id: str | None) -> Model:
        if found := next((entry for entry in entries if entry.model_id == model_id), None):
            return opened(found)
        lacking = storage.address(store.MODEL_LEDGER)
        raise ArchiveError(f"{lacking} has no entry for model {model_id}.")

    return model_named


def _check_runs(
    ledger: Ledger[RunEntry],
    model_named: Callable[[str | None], Model],
    verdict: Verdict,
    literal: bool,
) -> None:
    """Check each run in the order of publication, against the register as it then stood."""
    storage = ledger.storage
    register: Register | None = Register()
    rows: dict[str, Files] = {}  # of each quarter's latest version so far
    for at, entry in enumerate(
        progress.track(ledger.entries, "Verifying runs", len(ledger.entries))
    ):
        # Later runs were made after this one even if it fails. Only if it cannot be read at all
        # is there no register to check them against.
        before, register = register, None
        with verdict.noting_failure(), progress.reporting_to(None):
            with verdict.checking(Check.HASHES):
                run = open_run(storage, entry)
            with as_a_run(run):
                effect = effect_of(run, entry)
                rows_before, rows[entry.quarter] = rows.get(entry.quarter), previous_file(run)
                register = before and before.with_run(effect)
                _check_run(storage, run, model_named, verdict, literal)
                verdict.notes += _unlisted(storage, entry.folder, run)
                if before is None:
                    verdict.notes.append(f"{entry.name} was not checked against earlier runs.")
                    continue
                where = storage.address(ledger.key(at + 1))
                with verdict.checking(Check.LEDGER):
                    provenance.require_entry(where, entry, before, run, effect)
                with verdict.checking(Check.SEQUENCE):
                    provenance.require_sequence(where, before, effect)
                with verdict.checking(Check.CARRYOVER):
                    provenance.require_carryover(before, run, effect)
                if rows_before and run.manifest.version:
                    with verdict.checking(Check.VERSIONS):
                        provenance.require_version_before(before, run, rows_before)
            verdict.runs.append(entry.name)
            if entry.model_id:
                verdict.modelled.append(entry.name)


def _check_run(
    storage: Storage,
    run: RunRecord,
    model_named: Callable[[str | None], Model],
    verdict: Verdict,
    literal: bool,
) -> None:
    """Make the checks of a published run that do not depend on the runs before it."""
    manifest = run.manifest
    with verdict.checking(Check.SEED):
        verdict.seeds[manifest.quarter] = provenance.require_seed(storage, run)
    verdict.notes += replay(run, verdict.checking, literal=literal)
    if manifest.model_id or run.batch.inferred:
        with verdict.checking(Check.MODELS):
            if manifest.model_id:
                provenance.require_scores(run, model_named(manifest.model_id))
            if run.batch.inferred:
                provenance.require_inferred(run, model_named(manifest.preferences_model_id))


def _require_noted_hash(ledger: Ledger[RunEntry], expect: str) -> None:
    hashes = {ledger.latest_sha256}
    for entry in ledger.entries:
        hashes |= {entry.previous_sha256, entry.manifest_sha256}
    if expect not in hashes:
        raise ArchiveError(
            f"{ledger.storage.address(ledger.folder)} has no entry with the hash {expect}, so it "
            "has been cut short or rewritten since that was noted."
        )


def _stored_folders(storage: Storage) -> Iterator[str]:
    for parent in (*_inner(storage, RUNS), "models"):
        yield from _inner(storage, parent)


def _inner(storage: Storage, folder: str) -> list[str]:
    return [f"{folder}/{name[:-1]}" for name in storage.names(folder) if name.endswith("/")]


def _unlisted(storage: Storage, folder: str, run: RunRecord) -> Iterator[str]:
    listed = {MANIFEST, *run.files, INPUTS, VALIDATION}
    for inner in ("", INPUTS):
        for name in storage.names(f"{folder}/{inner}".strip("/")):
            if inner + name not in listed and not name.startswith("."):
                yield f"{run.where(inner + name)} is no part of the run, and was not checked."
