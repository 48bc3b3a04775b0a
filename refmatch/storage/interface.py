"""This is what refmatch asks of storage. Only an erasure is given a way to replace or delete."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

# A file in a folder has a name that begins so until it is whole. A killed writer leaves it there.
UNFINISHED = ".unfinished-"


class Storage(Protocol):
    """Keys are paths with forward slashes, relative to the workspace."""

    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is no such file."""

    def size(self, key: str) -> int:
        """In bytes, without reading the file; 0 if there is no such file."""

    def create(self, key: str, data: bytes) -> bool:
        """Write the whole file unless the key is taken, and say whether this call wrote it."""

    def names(self, folder: str) -> list[str]:
        """The sorted names directly in a folder. Those of folders end with a slash."""

    def stays_within(self, folder: str, key: str) -> bool:
        """False if a link leads from the key to somewhere outside the folder."""

    def address(self, key: str = "") -> str:
        """Where a person would find the key."""


class Version(NamedTuple):
    """This is one stored state of a file. Only a bucket with versioning keeps any but the last."""

    key: str
    version_id: str = ""  # blank for whatever the key now holds
    is_current: bool = True
    is_marker: bool = False  # then it has no content, and only hides the versions before it

    @property
    def is_unfinished(self) -> bool:
        return self.key.rpartition("/")[2].startswith(UNFINISHED)


class ErasableStorage(Storage, Protocol):
    def versions(self, folder: str) -> list[Version]:
        """List every version of every file at any depth below a folder."""

    def read_version(self, version: Version) -> bytes | None:
        """Return a version's content, or None if it is gone or has none."""

    def require_deletable(self, version: Version) -> None:
        """Raise StorageError if it can be seen beforehand that a deletion would be refused."""

    def delete(self, version: Version) -> None:
        """Delete a version for good. One that is already gone is no error."""

    def replace(self, key: str, old: bytes, new: bytes) -> None:
        """Give a file its new content in one step, but only if it still holds `old`."""


def keys_below(storage: Storage, folder: str) -> Iterator[str]:
    """Yield the key of each file at any depth below a folder."""
    for name in storage.names(folder):
        key = f"{folder}/{name}".strip("/")
        yield from keys_below(storage, key) if name.endswith("/") else [key]


def put(storage: Storage, key: str, data: bytes) -> bool:
    """Whether the key now holds `data`. A taken key may be our own write, whose answer was lost."""
    return storage.create(key, data) or storage.read(key) == data


def read_many(storage: Storage, keys: Sequence[str]) -> list[bytes | None]:
    """Several at a time, since each is a round trip to a bucket."""
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(storage.read, keys))
