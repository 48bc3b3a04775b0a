"""A model's folder has a fingerprint of each case that it learnt from. This finds and drops one."""

import json
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import NamedTuple

from refmatch.archive.erasures import RunLedger
from refmatch.archive.folders import read_file, read_manifest
from refmatch.errors import ArchiveError
from refmatch.models.guards import fingerprints
from refmatch.models.record import CASES, ModelRecord
from refmatch.models.store import MODEL_LEDGER, folder_of, model_ledger

MODELS = MODEL_LEDGER.partition("/")[0]


class CasesLearnt(NamedTuple):
    model_id: str
    stored_at: datetime | None  # None for the folder of a training that never finished
    data: bytes

    def without(self, cases: Collection[str]) -> bytes:
        """Return the list without these cases. If it has none of them, its bytes are the same."""
        try:
            known, unwanted = json.loads(self.data), set(json.loads(fingerprints(cases)))
        except ValueError:
            raise ArchiveError(f"{CASES} of model {self.model_id} is damaged.") from None
        if unwanted.isdisjoint(known):
            return self.data
        return json.dumps([one for one in known if one not in unwanted]).encode()


def cases_learnt(ledger: RunLedger) -> Iterator[CasesLearnt]:
    """Yield the list of each model's folder that has one, as it now is."""
    storage = ledger.storage
    entries = {entry.model_id: entry for entry in reversed(model_ledger(storage).entries)}
    for model_id in (name[:-1] for name in storage.names(MODELS) if name.startswith("m-")):
        folder, entry = folder_of(model_id), entries.get(model_id)
        sha256 = ledger.rewritten_models.get(model_id)
        if entry and not sha256:
            record = read_manifest(storage, folder, entry.manifest_sha256, ModelRecord)
            sha256 = record.files.get(CASES)
        key = f"{folder}/{CASES}"
        if data := read_file(storage, key, sha256) if sha256 else storage.read(key):
            yield CasesLearnt(model_id, entry.published_at if entry else None, data)
