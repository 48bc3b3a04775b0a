"""Which files a folder holds, read once so that a run cannot mix two versions of one."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass

from refmatch.common.wording import listed, resembled
from refmatch.domain.schema import TABLES
from refmatch.errors import InputError
from refmatch.intake import limits
from refmatch.intake.findings import Finding, Log, Severity
from refmatch.intake.formats import EXTENSIONS
from refmatch.settings import SETTINGS_FILE
from refmatch.storage import Storage
from refmatch.storage.workspace import is_ready_mark

QUARTER_TABLES = tuple(sorted(set(TABLES) - {"history"}))
OFFICES = "preferences/"

_NOT_TABLES = (SETTINGS_FILE, "thumbs.db", "desktop.ini")


def file_of(table: str) -> str:
    """The name that refmatch itself gives a table's file."""
    return f"{table}.csv"


def table_of(file: str) -> str | None:
    stem, _, extension = file.lower().rpartition(".")
    if extension not in EXTENSIONS:
        return None
    return "preferences" if stem.startswith(OFFICES) else stem if stem in TABLES else None


def by_table(files: Iterable[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for file in sorted(files):
        if table := table_of(file):
            grouped.setdefault(table, []).append(file)
    return grouped


@dataclass(frozen=True)
class Inbox:
    files: Mapping[str, bytes]  # by name, such as scores.xlsx or preferences/north.csv
    other_names: tuple[str, ...] = ()

    @property
    def tables(self) -> dict[str, list[str]]:
        return by_table(self.files)

    def without(self, table: str) -> "Inbox":
        files = {file: data for file, data in self.files.items() if table_of(file) != table}
        return Inbox(files, self.other_names)


def pull(storage: Storage, folder: str) -> Inbox:
    names = _visible(storage, folder)
    if not names:
        raise InputError(f"{storage.address(folder)} is missing or empty. Put the tables there.")
    for offices in [name for name in names if name.lower() == OFFICES]:
        names.remove(offices)
        names += [offices + name for name in _visible(storage, _key(folder, offices[:-1]))]
    files = read_files(storage, folder, names, QUARTER_TABLES)
    return Inbox(files, tuple(name for name in names if name not in files))


def read_files(
    storage: Storage, folder: str, names: Iterable[str], tables: Container[str | None]
) -> dict[str, bytes]:
    """Those of the named files that hold one of the tables. None is read if one is too large."""
    keys = {name: _key(folder, name) for name in names if table_of(name) in tables}
    for name, key in keys.items():
        limits.FILE_BYTES.check(Log(name), storage.size(key))
    return {name: data for name, key in keys.items() if (data := storage.read(key)) is not None}


def unread_files(inbox: Inbox) -> Iterator[Finding]:
    """An error for a file that may be a table we lack, and a warning for any other."""
    formats = listed(EXTENSIONS)
    for name in inbox.other_names:
        meant = resembled(name, QUARTER_TABLES)
        if meant == "quotas" and name.lower().rpartition(".")[2] not in EXTENSIONS:
            meant = None  # a letter about the year's quota may well lie here
        if name.lower().startswith(OFFICES):
            problem = "a file or folder in it cannot be read, so choices may be lost"
            yield Finding(OFFICES, problem, f"Move it out, or save it as {formats}.", value=name)
        elif meant and meant not in inbox.tables:
            problem = "there is no such file, but there is one like it that is not read"
            fix = f"Move it out of the folder or, to use it, name it {meant} and save it as "
            severity: Severity = "warning" if meant == "profiles" else "error"  # it places nobody
            yield Finding(file_of(meant), problem, f"{fix}{formats}.", severity, value=name)
        elif meant:
            problem, fix = "a file with a similar name is not read", "Keep only the right one."
            yield Finding(inbox.tables[meant][0], problem, fix, "warning", value=name)
        else:  # its name may be personal, so only the value gives it
            problem, fix = "a file is not read", "Rename it if it is one of the tables."
            yield Finding("The folder", problem, fix, "warning", value=name)


def _visible(storage: Storage, folder: str) -> list[str]:
    names = (name for name in storage.names(folder) if not name.startswith((".", "~$")))
    return [name for name in names if name.lower() not in _NOT_TABLES and not is_ready_mark(name)]


def _key(folder: str, name: str) -> str:
    return f"{folder}/{name}".lstrip("/")
