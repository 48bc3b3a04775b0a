"""Which files a folder holds, read once so that a run cannot mix two versions of one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from refmatch.errors import InputError
from refmatch.intake.csv_file import read_csv
from refmatch.intake.findings import Finding, TableError
from refmatch.intake.table import Table
from refmatch.settings import SETTINGS_FILE
from refmatch.storage import Storage
from refmatch.wording import resembled

QUARTER_TABLES = (
    *("arrivals", "capacities", "eligibility", "overrides"),
    *("preferences", "scores", "withdrawals"),
)


def file_of(table: str) -> str:
    return f"{table}.csv"


@dataclass(frozen=True)
class Inbox:
    files: Mapping[str, bytes]  # by table
    other_names: tuple[str, ...] = ()


def pull(storage: Storage, folder: str) -> Inbox:
    names = [name for name in storage.names(folder) if not name.startswith((".", "~$"))]
    if not names:
        raise InputError(f"{storage.address(folder)} is missing or empty. Put the tables there.")
    read = {
        table: storage.read(f"{folder}/{file_of(table)}".lstrip("/"))
        for table in QUARTER_TABLES
        if file_of(table) in names
    }
    files = {table: data for table, data in read.items() if data is not None}
    known = {*map(file_of, files), "READY", SETTINGS_FILE}
    return Inbox(files, tuple(name for name in names if name not in known))


def read_tables(files: Mapping[str, bytes]) -> tuple[dict[str, Table], list[Finding]]:
    """Each table that can be read, and what is wrong with the files."""
    tables, findings = {}, []
    for name, data in files.items():
        try:
            tables[name], misshapen = read_csv(
                file_of(name), data, short_rows=name == "preferences"
            )
            findings += misshapen
        except TableError as error:
            findings += error.findings
    return tables, findings


def unread_files(inbox: Inbox) -> Iterator[Finding]:
    """An error for a file that may be a table we lack, and a warning for any other."""
    for name in inbox.other_names:
        meant = resembled(name, QUARTER_TABLES)
        if meant and meant not in inbox.files:
            problem = "there is no such file, but there is one like it that is not read"
            fix = f"Move it out of the folder or, to use it, save it as CSV named {file_of(meant)}."
            yield Finding(file_of(meant), problem, fix, value=name)
        elif meant:
            problem, fix = "a file with a similar name is not read", "Keep only the right one."
            yield Finding(file_of(meant), problem, fix, "warning", value=name)
        else:  # its name may be personal, so only the value gives it
            problem, fix = "a file is not read", "Rename it if it is one of the tables."
            yield Finding("The folder", problem, fix, "warning", value=name)
