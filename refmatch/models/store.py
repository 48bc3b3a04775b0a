"""Immutable model versions, in the order of their own ledger."""

from refmatch.archive.folders import (
    Files,
    Name,
    read_files,
    read_manifest,
    write_with_manifest,
)
from refmatch.archive.ledger import Entry, Ledger, read_ledger
from refmatch.archive.records import digest, now
from refmatch.archive.runs import run_ledger
from refmatch.common.wording import listed
from refmatch.errors import ArchiveError, InputError
from refmatch.models.record import CARD, CASES, Model, ModelRecord
from refmatch.settings import LATEST
from refmatch.storage import Storage

MODEL_LEDGER = "models/ledger"


class ModelEntry(Entry):
    model_id: Name


def named_model(record: ModelRecord, files: Files) -> Model:
    """A model is named after its content, so the same history and settings give the same id."""
    return Model(_id_of(digest(record.to_bytes())), record, files)


def store_model(storage: Storage, model: Model) -> bool:
    """Make `model` the latest. False if it already was. Safe to repeat after a fault."""
    folder = folder_of(model.model_id)
    while True:
        ledger = model_ledger(storage)
        if ledger.entries and ledger.entries[-1].model_id == model.model_id:
            return False
        files = dict(model.files)
        if storage.names(folder) and model.model_id in run_ledger(storage).rewritten_models:
            del files[CASES]  # the list stays as an erasure left it
        manifest_sha256 = write_with_manifest(storage, folder, files, model.record)
        entry = ModelEntry(
            previous_sha256=ledger.latest_sha256,
            published_at=now(),
            manifest_sha256=manifest_sha256,
            model_id=model.model_id,
        )
        if ledger.append(entry):
            return True


def load_model(storage: Storage, version: str) -> Model | None:
    """None if the latest is asked for and there is none."""
    entries = model_ledger(storage).entries
    for entry in reversed(entries):
        if version in (LATEST, entry.model_id):
            return open_model(storage, entry)
    if version == LATEST:
        return None
    stored = listed(dict.fromkeys(entry.model_id for entry in reversed(entries)), most=10)
    raise InputError(f"There is no model {version}. Stored, newest first: {stored or 'none'}.")


def open_model(storage: Storage, entry: ModelEntry) -> Model:
    folder = folder_of(entry.model_id)
    record = read_manifest(storage, folder, entry.manifest_sha256, ModelRecord)
    if entry.model_id != _id_of(entry.manifest_sha256):
        raise ArchiveError(f"{storage.address(folder)} holds another model than its name says.")
    try:
        files = read_files(storage, folder, record.files)
    except ArchiveError:
        if not (shortened := run_ledger(storage).rewritten_models.get(entry.model_id)):
            raise
        files = read_files(storage, folder, record.files | {CASES: shortened})
    return Model(entry.model_id, record, files, entry.published_at)


def _id_of(manifest_sha256: str) -> str:
    return f"m-{manifest_sha256[:12]}"


def card_of(storage: Storage, model: Model) -> str:
    return storage.address(f"{folder_of(model.model_id)}/{CARD}")


def folder_of(model_id: str) -> str:
    return f"models/{model_id}"


def model_ledger(storage: Storage) -> Ledger[ModelEntry]:
    return read_ledger(storage, MODEL_LEDGER, ModelEntry)
