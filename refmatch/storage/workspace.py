"""This reads the parts of a workspace that the agency writes: its settings, inbox and suites."""

import re

from refmatch.errors import InputError
from refmatch.settings import SETTINGS_FILE, Settings, parse_settings
from refmatch.storage import Storage, open_storage

INBOX = "inbox"
READY = "READY"
SUITES = "suites"  # outside the inbox, so that the export cannot change the rules that judge it
QUARTER_PATTERN = r"[0-9]{4}Q[1-4]"

# While this file is in a workspace, every report from it says that its data is synthetic.
SYNTHETIC_MARKER = "SYNTHETIC.txt"


def settings_file(storage: Storage) -> bytes:
    data = storage.read(SETTINGS_FILE)
    if data is None:
        raise InputError(
            f"{storage.address()} is not a workspace: it has no {SETTINGS_FILE}. "
            "Check the path, or make one with `refmatch init`."
        )
    return data


def open_workspace(address: str) -> Storage:
    """Open storage that must be a workspace, so that a mistyped path does not look empty."""
    storage = open_storage(address)
    settings_file(storage)
    return storage


def load_settings(storage: Storage) -> Settings:
    return parse_settings(settings_file(storage))


def inbox_of(quarter: str) -> str:
    if not re.fullmatch(QUARTER_PATTERN, quarter):
        raise InputError(f"A quarter is written like 2026Q3, not {quarter!r}.")
    return f"{INBOX}/{quarter}"


def is_ready(storage: Storage, quarter: str) -> bool:
    """Say whether the agency's export has marked the quarter's files as complete."""
    return any(map(is_ready_mark, storage.names(inbox_of(quarter))))


def is_ready_mark(name: str) -> bool:
    """Say whether a file is the mark. Windows adds .txt to a new file's name, and hides it."""
    return name.upper().removesuffix(".TXT") == READY
