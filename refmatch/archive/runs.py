"""The stored form of a run, and how to find and copy one."""

import json
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from refmatch.archive.folders import (
    MANIFEST,
    FolderManifest,
    Name,
    read_file,
    read_files,
    read_manifest,
)
from refmatch.archive.ledger import Entry, Ledger, read_ledger
from refmatch.archive.records import Part, digest
from refmatch.common.csv_files import stored_records
from refmatch.errors import InputError
from refmatch.storage import Storage
from refmatch.storage.local import copy_out
from refmatch.storage.workspace import QUARTER_PATTERN

ASSIGNMENTS = "assignments.csv"
DECISIONS = "decisions.csv"
REPORT = "report.html"
SEATS = "seats.csv"
SWEEP = "sweep.csv"
WORKBOOK = "assignments.xlsx"


class Summary(Part):
    """Scores are text with six decimals, or None if no case counts in the mean.

    Shares are None if no case ranked anything.
    """

    cases: int
    by_choice: int
    held: int
    deferred: int
    tied: int = 0
    overridden: int = 0
    undecided: int = 0
    inferred: bool = False  # then `by_choice` and the shares are of inferred preferences
    g: str | None
    g_max: str | None
    mean_score: str | None
    top1_share: float | None
    top3_share: float | None

    def as_numbers(self) -> dict[str, Any]:
        values = self.model_dump()
        scores = ("g", "g_max", "mean_score")
        return values | {name: float(values[name]) for name in scores if values[name]}


class Totals(Part):
    """The integers, in millionths, that the mechanism compared. Overrides are in every total."""

    cases_in_mean: int
    best_total: int
    required_total: int
    total: int
    best_total_without_overrides: int | None = None


class OpenQuestions(Part):
    """What the limit on nodes left unproven, with capacity in persons."""

    choices: int = 0
    deferrals: list[str] = []  # the cases
    best_total_gap: int = 0
    held_total_gap: int = 0
    held_ties: int = 0


class Review(Part):
    """A planner's confirmation of g."""

    g: Decimal
    reviewer: str
    draft: str  # the code of the draft that they saw


class RunManifest(FolderManifest):
    quarter: Name
    run_id: Name
    created_at: datetime
    reason: str | None
    synthetic: bool
    settings: dict[str, Any]
    seed: str
    model_id: str | None  # that gave the scores
    preferences_model_id: str | None = None  # that inferred the preferences
    totals: Totals
    summary: Summary
    warnings: list[str]
    packages: dict[str, str]
    prefect_run_id: str | None
    raw_inputs: dict[str, str]
    open_questions: OpenQuestions = OpenQuestions()
    earlier_runs: dict[str, str] = {}  # the manifest hash of each that this run read, by name
    depends_on: list[Name] = []  # the quarters that it took something from
    leaves_capacity_to: list[Name] = []  # the later quarters of its year
    review: Review | None = None

    @property
    def awaits_review(self) -> bool:
        """With no case in the mean, there is no g to confirm."""
        wanted = self.settings["threshold"].get("review")
        return bool(wanted and self.summary.g and not self.review)

    @property
    def draft_code(self) -> str:
        """Names all that a reviewer's choice rests on, so changes with any input but g."""
        sections = ("lottery", "capacity", "preferences", "arrivals", "model")
        basis = {
            "quarter": self.quarter,
            "inputs": {path: sha for path, sha in self.files.items() if path.startswith("inputs/")},
            "settings": {section: self.settings.get(section) for section in sections},
        }
        return f"d-{digest(json.dumps(basis, sort_keys=True).encode())[:12]}"


class Changes(Part):
    """Compared with the quarter's version before."""

    differences: list[str]  # in inputs and settings, in words
    moved: int
    added: int
    removed: int


class RunEntry(Entry):
    quarter: Name
    version: int
    run_id: Name
    started_by: str | None
    reason: str | None
    model_id: str | None
    summary: Summary
    changes: Changes | None

    @property
    def name(self) -> str:
        return f"{self.quarter}/v{self.version}"

    @property
    def folder(self) -> str:
        return run_folder(self.quarter, self.run_id)


def run_folder(quarter: str, run_id: str) -> str:
    return f"runs/{quarter}/{run_id}"


def run_ledger(storage: Storage) -> Ledger[RunEntry]:
    return read_ledger(storage, "ledger", RunEntry)


def versions_of(ledger: Ledger[RunEntry], quarter: str) -> list[RunEntry]:
    return [entry for entry in ledger.entries if entry.quarter == quarter]


def latest_versions(entries: Iterable[RunEntry]) -> list[RunEntry]:
    """The run in force for each quarter, in the order of the quarters."""
    latest = {entry.quarter: entry for entry in entries}
    return [latest[quarter] for quarter in sorted(latest)]


def manifest_of(storage: Storage, entry: RunEntry) -> RunManifest:
    return read_manifest(storage, entry.folder, entry.manifest_sha256, RunManifest)


def assignments_of(
    storage: Storage, entry: RunEntry, manifest: RunManifest
) -> list[dict[str, str]]:
    key = f"{entry.folder}/{ASSIGNMENTS}"
    return stored_records(read_file(storage, key, manifest.files[ASSIGNMENTS]))


def entry_named(ledger: Ledger[RunEntry], name: str) -> RunEntry:
    """`2026Q3/v2` names one run, and `2026Q3` the quarter's latest."""
    if not re.fullmatch(rf"{QUARTER_PATTERN}(/v[0-9]+)?", name):
        raise InputError(f"A run is written like 2026Q3 or 2026Q3/v2, not {name!r}.")
    for entry in reversed(ledger.entries):
        if name in (entry.quarter, entry.name):
            return entry
    raise InputError(f"No run {name} is published. `refmatch runs` lists those that are.")


def fetch_run(storage: Storage, entry: RunEntry, out: Path) -> list[str]:
    """Copy the run's files into `out`, checking every hash first and replacing nothing."""
    hashes = manifest_of(storage, entry).files | {MANIFEST: entry.manifest_sha256}
    files = read_files(storage, entry.folder, hashes)
    copy_out(files, out)
    return sorted(files)
