"""An append-only list of entries, each holding the hash of the one before.

Creating the next entry is what publishes a folder. Only one writer can create it, so whoever
loses a race reads the ledger again and decides afresh.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, Protocol, TypeVar

from refmatch.archive.records import Record, digest
from refmatch.errors import ArchiveError
from refmatch.storage import Storage, put, read_many

_ENTRY = re.compile(r"[0-9]{6}\.json")


class Link(Record):
    previous_sha256: str | None
    published_at: datetime


class Entry(Link):
    manifest_sha256: str


Kind = TypeVar("Kind", bound=Link, covariant=True)


class EntryKind(Protocol[Kind]):
    def from_bytes(self, data: bytes, address: str) -> Kind: ...


@dataclass(frozen=True)
class Ledger(Generic[Kind]):
    """The ledger as it stood when it was read."""

    storage: Storage
    folder: str
    entries: tuple[Kind, ...]
    latest_sha256: str | None

    def key(self, number: int) -> str:
        return _key(self.folder, number)

    @property
    def length(self) -> int:
        return len(self.entries)

    def append(self, entry: Link) -> bool:
        """False if the ledger has grown since it was read."""
        return put(self.storage, self.key(self.length + 1), entry.to_bytes())


def read_ledger(storage: Storage, folder: str, kind: EntryKind[Kind]) -> Ledger[Kind]:
    names = [name for name in storage.names(folder) if _ENTRY.fullmatch(name)]
    entries, latest = [], None
    # A gap among these shows any entry that is missing before the last.
    keys = [_key(folder, number + 1) for number in range(len(names))]
    for key, data in zip(keys, read_many(storage, keys), strict=True):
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
