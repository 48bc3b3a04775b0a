"""What refmatch asks of storage. Nothing in it can overwrite or delete."""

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

    def address(self, key: str = "") -> str:
        """Where a person would find the key."""
