"""A workspace in a local folder."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from refmatch.errors import InputError, StorageError, TransientStorageError
from refmatch.storage.interface import UNFINISHED, Version, keys_below

# What a network file system reports when it is briefly away.
_PASSING_FAULTS = {errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ESTALE, errno.ETIMEDOUT}
_ADVICE: dict[int | None, str] = {
    errno.ENOSPC: " Free some space and try again; nothing is half published.",
    errno.EACCES: " What refmatch writes is private to the account that wrote it.",
}
# A link fails so where the file system has none: EPERM on Linux, ENOTSUP on macOS, EINVAL on
# Windows, and the others on some mounted drives.
_NO_HARD_LINKS = {errno.EPERM, errno.ENOTSUP, errno.EINVAL, errno.EOPNOTSUPP, errno.ENOSYS}


class NoHardLinksError(StorageError):
    """The file system cannot give a whole file its name without the risk of replacing another."""


class LocalStorage:
    def __init__(self, root: Path) -> None:
        self._root = root.expanduser().resolve()

    def read(self, key: str) -> bytes | None:
        with self._faults("read", key):
            try:
                return (self._root / key).read_bytes()
            except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
                return None

    def size(self, key: str) -> int:
        with self._faults("read", key):
            path = self._root / key
            return path.stat().st_size if path.is_file() else 0

    def create(self, key: str, data: bytes) -> bool:
        path = self._root / key
        with self._faults("write", key):
            _make_folder(path.parent)
            is_new = _write_new(path, data)
            # Also for what was there already, whose writer may have been killed before this point.
            for folder in path.parents[: len(Path(key).parts)]:
                _sync_folder(folder)
        return is_new

    def create_copy(self, key: str, data: bytes) -> bool:
        """Do as `create` does, but also without hard links, since a copy can be made again."""
        try:
            return self.create(key, data)
        except NoHardLinksError:
            with self._faults("write", key):
                return _write_in_place(self._root / key, data)

    def stays_within(self, folder: str, key: str) -> bool:
        inside, target = (os.path.realpath(self._root / name) for name in (folder, key))
        return Path(target).is_relative_to(inside)

    def names(self, folder: str) -> list[str]:
        with self._faults("list", folder):
            try:
                paths = list((self._root / folder).iterdir())
            except (FileNotFoundError, NotADirectoryError):
                return []
            return sorted(path.name + "/" * path.is_dir() for path in paths)

    def address(self, key: str = "") -> str:
        return str(self._root / key)

    def versions(self, folder: str) -> list[Version]:
        return list(map(Version, keys_below(self, folder)))

    def read_version(self, version: Version) -> bytes | None:
        return self.read(version.key)

    def require_deletable(self, version: Version) -> None:
        folder = (self._root / version.key).parent
        if folder.is_dir() and not os.access(folder, os.W_OK | os.X_OK):
            raise StorageError(
                f"Cannot delete {self.address(version.key)}: this account may not change its "
                "folder. Use the account that wrote it."
            )

    def delete(self, version: Version) -> None:
        path = self._root / version.key
        with self._faults("delete", version.key), suppress(FileNotFoundError):
            with _alone_in(path.parent):
                path.unlink()
            _sync_folder(path.parent)
        # The workspace's own top folders stay, since a writer may be about to use one.
        with suppress(OSError):
            for folder in path.parents[: max(len(Path(version.key).parts) - 2, 0)]:
                folder.rmdir()

    def replace(self, key: str, old: bytes, new: bytes) -> None:
        path = self._root / key
        with self._faults("replace", key), _alone_in(path.parent):
            if path.read_bytes() == old:
                with _unfinished(path, new) as whole:
                    whole.replace(path)
                _sync_folder(path.parent)

    @contextmanager
    def _faults(self, action: str, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kind = TransientStorageError if error.errno in _PASSING_FAULTS else StorageError
            advice = _ADVICE.get(error.errno, "")
            raise kind(f"Cannot {action} {self.address(key)}: {error.strerror}.{advice}") from None


def _write_new(path: Path, data: bytes) -> bool:
    """The file takes its name only when whole, and a link, unlike a rename, never replaces."""
    with _unfinished(path, data) as whole:
        try:
            _link(whole, path)
        except FileExistsError:
            return False
    return True


@contextmanager
def _unfinished(path: Path, data: bytes) -> Iterator[Path]:
    """Write and sync a file beside `path`, under a name that it keeps only for the block."""
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=UNFINISHED)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keep other erasures out of a folder, where the system can. A kill ends the lock."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives cannot lock a folder
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _link(unfinished: Path, path: Path) -> None:
    try:
        os.link(unfinished, path)
    except OSError as error:
        if error.errno not in _NO_HARD_LINKS:
            raise
        raise NoHardLinksError(
            f"Cannot write {path}: {error.strerror}. A workspace needs a file system with hard "
            "links, which most USB sticks and some shared drives lack. Move it to a local disk "
            "or to S3. A folder given as --out may be anywhere."
        ) from None


def _write_in_place(path: Path, data: bytes) -> bool:
    """Write a file unless its name is taken. A writer that is killed leaves part of it."""
    try:
        file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    except FileExistsError:
        return False
    try:
        with file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise
    return True


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some drives sync only files
                raise
        finally:
            os.close(handle)


def copy_out(files: Mapping[str, bytes], out: Path) -> None:
    """Write into a command's --out folder, unless that would replace anything."""
    if out.is_file():
        raise InputError(f"{out} is a file. Give a folder as --out.")
    folder = LocalStorage(out)

    def taken(path: str) -> InputError:
        return InputError(f"{folder.address(path)} holds something else. Choose another --out.")

    for path, data in files.items():
        if folder.read(path) not in (None, data):
            raise taken(path)
    for path, data in files.items():
        if not folder.create_copy(path, data) and folder.read(path) != data:
            raise taken(path)
