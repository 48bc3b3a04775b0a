"""This writes a workspace with commented settings and empty tables."""

from importlib.resources import files

from refmatch.domain.schema import columns_of, family_columns
from refmatch.settings import SETTINGS_FILE, parse_settings
from refmatch.storage import Storage
from refmatch.storage.workspace import INBOX, SUITES

_INBOX_NOTE = """\
Put each quarter's tables in a folder here, named like 2026Q3:

    capacities.csv    always
    preferences.csv   the families' choices
    scores.csv        your own scores, or
    arrivals.csv      the persons to score with a stored model; also sizes, ties, priorities, needs
    eligibility.csv   only if some cases may not go to some locations
    quotas.csv        only if a location has minimums, or maximums besides its capacity
    overrides.csv     only if an officer has decided a case's location
    withdrawals.csv   only if a case of a published quarter is not coming
    profiles.csv      only to describe each location on the families' forms

Each may also be TSV, xlsx, xls, ods or Parquet, and a folder named preferences may hold one file
for each office. `refmatch forms` writes a form and a workbook to collect choices with.

A scheduled run waits for an empty file named READY in the quarter's folder. Put it there last.

To train a model, put history.csv beside this file. The templates folder has each table's header.
"""
_SUITES_NOTE = """\
Put any rules of your own here, as Great Expectations suites named for their tables. Every run
checks them. For example, with this in arrivals.json no family may be over 12:

    {"name": "Our rules", "expectations": [
        {"type": "expect_column_values_to_be_between",
         "kwargs": {"column": "size", "max_value": 12}}
    ]}
"""


def write_blank_workspace(storage: Storage) -> dict[str, bool]:
    """Write each file that is not there yet, and say of every one whether it was written."""
    settings = files("refmatch.examples.starter").joinpath(SETTINGS_FILE).read_bytes()
    defaults = parse_settings(settings)
    person = ["case_id", "person_id", *defaults.model.features]
    by_location = ["case_id", "First location", "Second location"]
    ranks = range(1, defaults.preferences.max_choices + 1)
    headers = {
        "arrivals": [*person, *family_columns(in_persons=defaults.capacity.in_persons)],
        "capacities": [name for name in columns_of("capacities") if name != "share"],
        "eligibility": by_location,
        "history": [*person, "location", defaults.model.outcome],
        "preferences": ["case_id", *(f"choice_{rank}" for rank in ranks)],
        "profiles": [*columns_of("profiles"), "Region", "Typical rent", "Communities"],
        "quotas": list(columns_of("quotas")),
        "scores": by_location,
        "overrides": list(columns_of("overrides")),
        "withdrawals": list(columns_of("withdrawals")),
    }
    notes = {f"{INBOX}/README.txt": _INBOX_NOTE, f"{SUITES}/README.txt": _SUITES_NOTE}
    contents = {SETTINGS_FILE: settings} | {key: note.encode() for key, note in notes.items()}
    # Templates stay out of the inbox, where an empty scores.csv would displace the model.
    contents |= {
        f"templates/{name}.csv": f"{','.join(header)}\n".encode()
        for name, header in headers.items()
    }
    return {key: storage.create(key, data) for key, data in contents.items()}
