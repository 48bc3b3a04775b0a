"""An append-only list of entries, each holding the hash of the one before.

Creating the next entry is what publishes a folder. Only one writer can create it, so whoever
loses a race reads the ledger again and decides afresh.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from refmatch.archive.records import Record, digest
from refmatch.errors import ArchiveError
from refmatch.storage import Storage


class Entry(Record):
    previous_sha256: str | None
    published_at: datetime
    manifest_sha256: str


Kind = TypeVar("Kind", bound=Entry)


@dataclass(frozen=True)
class Ledger(Generic[Kind]):
    """The ledger as it stood when it was read."""

    storage: Storage
    folder: str
    entries: tuple[Kind, ...]
    latest_sha256: str | None

    def append(self, entry: Kind) -> bool:
        """False if the ledger has grown since it was read."""
        return self.storage.create(_key(self.folder, len(self.entries) + 1), entry.to_bytes())


def read_ledger(storage: Storage, folder: str, kind: type[Kind]) -> Ledger[Kind]:
    numbers = [
        int(match[1])
        for name in storage.names(folder)
        if (match := re.fullmatch(r"([0-9]{6})\.json", name))
    ]
    entries, latest = [], None
    for number in range(1, max(numbers, default=0) + 1):
        key = _key(folder, number)
        data = storage.read(key)
        if data is None:
            raise ArchiveError(f"{storage.address(key)} is missing. Restore it from a backup.")
        entries.append(kind.from_bytes(data, storage.address(key)))
        if entries[-1].previous_sha256 != latest:
            raise ArchiveError(
                f"{storage.address(key)} does not follow from the entry before it, so one of the "
                "two has changed. Restore them from a backup."
            )
        latest = digest(data)
    return Ledger(storage, folder, tuple(entries), latest)


def _key(folder: str, number: int) -> str:
    return f"{folder}/{number:06d}.json"
