"""What refmatch asks of storage. Nothing in it can overwrite or delete."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol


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


def put(storage: Storage, key: str, data: bytes) -> bool:
    """Whether the key now holds `data`. A taken key may be our own write, whose answer was lost."""
    return storage.create(key, data) or storage.read(key) == data


def read_many(storage: Storage, keys: Sequence[str]) -> list[bytes | None]:
    """Several at a time, since each is a round trip to a bucket."""
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(storage.read, keys))
