"""`refmatch verify` checks one run from its own folder, or all that a workspace has published."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from refmatch.archive.deleting import unfinished
from refmatch.archive.erasures import RunLedger
from refmatch.archive.folders import MANIFEST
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
from refmatch.audit.rewritten import check_rewritten, require_seal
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
            if expect != verdict.sha256 and expect != _published_sha256(data, where):
                raise ArchiveError(f"{where} does not have the hash {expect}.")
    with verdict.checking(Check.HASHES):
        run = open_folder(storage, "", RunManifest.from_bytes(data, where))
    name = run_folder(run.manifest.quarter, run.manifest.run_id)
    verdict.notes += _unlisted(storage, "", run)
    with as_a_run(run):
        if run.manifest.rewritten:
            _check_rewritten(run, name, verdict)
        else:
            verdict.notes += replay(run, verdict.checking, literal=literal)
    verdict.seeds[run.manifest.quarter] = seed_source(run.manifest.seed_drawn)
    verdict.runs.append(name)


def _published_sha256(manifest: bytes, where: str) -> str | None:
    rewritten = RunManifest.from_bytes(manifest, where).rewritten
    return rewritten.published.sha256 if rewritten else None


def _check_rewritten(run: RunRecord, name: str, verdict: Verdict) -> None:
    verdict.rewritten.append(name)
    if not check_rewritten(run, verdict.checking):
        verdict.unsealed.append(name)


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

    verdict.erasures = ledger.erasures
    verdict.notes += [
        f"The erasure of {entry.published_at:%Y-%m-%d} is not finished. Give its command again."
        for entry in unfinished(ledger)
    ]
    _check_runs(ledger, _check_models(storage, models, verdict), verdict, literal)


def require_sound(ledger: RunLedger, is_wanted: Callable[[RunEntry, RunRecord], bool]) -> None:
    """Verify the runs that an erasure wants, since it must not hide a fault of theirs.

    The others are checked against their hashes. One that follows on from a wanted run is also held
    to the sequence, since it may have lost the very family that is to be erased.
    """
    storage, verdict = ledger.storage, Verdict("workspace")
    model_named = _check_models(storage, store.model_ledger(storage).entries, verdict)
    _check_runs(ledger, model_named, verdict, False, is_wanted)
    if verdict.failures:
        raise ArchiveError(
            "The archive does not verify, and an erasure could hide that. Nothing was erased.",
            verdict.failures,
        )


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
    ledger: RunLedger,
    model_named: Callable[[str | None], Model],
    verdict: Verdict,
    literal: bool,
    is_wanted: Callable[[RunEntry, RunRecord], bool] = lambda entry, run: True,
) -> None:
    """Check each run in the order of publication, against the register as it then stood."""
    storage = ledger.storage
    register: Register | None = Register()
    latest: dict[str, RunRecord] = {}  # each quarter's latest version so far
    wanted: dict[str, bool] = {}  # whether that version is
    numbered = [(at, one) for at, one in enumerate(ledger.chain, 1) if isinstance(one, RunEntry)]
    for number, entry in progress.track(numbered, "Verifying runs", len(numbered)):
        # Later runs were made after this one even if it fails. Only if it cannot be read at all
        # is there no register to check them against.
        before, register = register, None
        with verdict.noting_failure(), progress.reporting_to(None):
            with verdict.checking(Check.HASHES):
                run = open_run(storage, entry)
            with as_a_run(run):
                effect = effect_of(run, entry)
                run_before, latest[entry.quarter] = latest.get(entry.quarter), run
                register = before and before.with_run(effect)
                where = storage.address(ledger.key(number))
                last = max((one for one in wanted if one < entry.quarter), default="")
                follows_on = wanted.get(entry.quarter) or wanted.get(last)
                wanted[entry.quarter] = is_wanted(entry, run)
                if not wanted[entry.quarter]:
                    if before and follows_on:
                        provenance.require_sequence(where, before, effect)
                    continue
                _check_run(storage, entry, run, model_named, verdict, literal)
                verdict.notes += _unlisted(storage, entry.folder, run)
                if before is None:
                    verdict.notes.append(f"{entry.name} was not checked against earlier runs.")
                    continue
                with verdict.checking(Check.LEDGER):
                    provenance.require_entry(where, entry, before, run, effect)
                with verdict.checking(Check.SEQUENCE):
                    provenance.require_sequence(where, before, effect)
                with verdict.checking(Check.CARRYOVER):
                    provenance.require_carryover(before, run, effect)
                if run_before and run.manifest.version:
                    with verdict.checking(Check.VERSIONS):
                        provenance.require_version_before(before, run, previous_file(run_before))
                if not run.manifest.rewritten:
                    with verdict.checking(Check.LEDGER):
                        require_seal(run)
            verdict.runs.append(entry.name)
            if entry.model_id and not run.manifest.rewritten:
                verdict.modelled.append(entry.name)


def _check_run(
    storage: Storage,
    entry: RunEntry,
    run: RunRecord,
    model_named: Callable[[str | None], Model],
    verdict: Verdict,
    literal: bool,
) -> None:
    """Make the checks of a published run that do not depend on the runs before it."""
    manifest = run.manifest
    with verdict.checking(Check.SEED):
        verdict.seeds[manifest.quarter] = provenance.require_seed(storage, run)
    if manifest.rewritten or entry.rewritten_sha256:
        with verdict.checking(Check.ERASURES):
            provenance.require_erasure(entry, run)
        _check_rewritten(run, entry.name, verdict)
        return
    verdict.notes += replay(run, verdict.checking, literal=literal)
    if manifest.model_id or run.batch.inferred:
        with verdict.checking(Check.MODELS):
            if manifest.model_id:
                provenance.require_scores(run, model_named(manifest.model_id))
            if run.batch.inferred:
                provenance.require_inferred(run, model_named(manifest.preferences_model_id))


def _require_noted_hash(ledger: RunLedger, expect: str) -> None:
    hashes = {ledger.latest_sha256, *(entry.previous_sha256 for entry in ledger.chain)}
    hashes |= {
        sha for entry in ledger.entries for sha in (entry.manifest_sha256, entry.stored_sha256)
    }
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
