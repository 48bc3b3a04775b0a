"""This writes a synthetic workspace to try refmatch on."""

import json

from refmatch.common.csv_files import csv_bytes
from refmatch.errors import InputError
from refmatch.examples.starter.synthetic import FEATURES, synthetic_tables
from refmatch.intake.inbox import file_of
from refmatch.settings import SETTINGS_FILE
from refmatch.storage import Storage
from refmatch.storage.workspace import INBOX, READY, SYNTHETIC_MARKER, inbox_of

QUARTER = "2026Q3"
DATA_SEED = 5

SETTINGS = f"""\
# A synthetic workspace, made by `refmatch demo`.

[threshold]
share_of_max = 0.95

[lottery]
seed = "synthetic-demo"

[model]
outcome = "employed"
features = {json.dumps(FEATURES)}

[report]
groups = ["origin"]
"""

_MARKER = """\
Every person, place and outcome in this workspace is synthetic.
While this file is here, refmatch says so in each report.
"""
_OF_A_YEAR = "It was made by `refmatch demo --year`.\n"


def start_demo(storage: Storage, settings: str, *, is_year: bool = False) -> None:
    """Take an empty place, or an earlier demo of this kind. Real data never meets synthetic."""
    names = [name for name in storage.names("") if not name.startswith(".")]
    if names and SYNTHETIC_MARKER not in names:
        raise InputError(f"{storage.address()} is not empty. Give the demo a new folder.")
    if names and (_OF_A_YEAR.encode() in (storage.read(SYNTHETIC_MARKER) or b"")) != is_year:
        raise InputError(f"{storage.address()} holds another demo. Give this one a new folder.")
    storage.create(SYNTHETIC_MARKER, (_MARKER + _OF_A_YEAR if is_year else _MARKER).encode())
    storage.create(SETTINGS_FILE, settings.encode())


def write_demo_workspace(storage: Storage) -> None:
    """Write the history and the one quarter of the plain demo, or finish writing them."""
    start_demo(storage, SETTINGS)
    for name, table in synthetic_tables(DATA_SEED).items():
        folder = INBOX if name == "history" else inbox_of(QUARTER)
        storage.create(f"{folder}/{file_of(name)}", csv_bytes(table))
    storage.create(f"{inbox_of(QUARTER)}/{READY}", b"")
