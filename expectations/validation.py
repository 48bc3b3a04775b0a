"""Read an inbox and apply every rule in one pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from expectations.history import history_suites
from expectations.quarter import quarter_suites
from expectations.runner import run_suites
from expectations.suite import Suite
from refmatch.archive.folders import Files
from refmatch.archive.records import json_bytes
from refmatch.intake.findings import Finding, TableError, in_reading_order, summarise
from refmatch.intake.inbox import Inbox, file_of, read_tables, unread_files
from refmatch.intake.table import Tables, roster_among
from refmatch.models.record import ModelRecord
from refmatch.settings import ModelSettings, Settings


@dataclass(frozen=True)
class Validated:
    """Tables that meet the rules. Any findings are warnings."""

    tables: Tables
    findings: tuple[Finding, ...]
    results: Files  # Great Expectations' results, ready to store

    @property
    def warnings(self) -> list[str]:
        return summarise(self.findings)


def validate_quarter(inbox: Inbox, settings: Settings, model: ModelRecord | None) -> Validated:
    """Raises TableError with every problem. `model` is the one that will score, if any."""
    findings = [*_missing_files(inbox, settings, model), *unread_files(inbox)]
    files = dict(inbox.files)
    if settings.preferences.source == "none" and files.pop("preferences", None) is not None:
        problem = 'the choices are not used, because preferences.source is "none"'
        findings.append(Finding("preferences.csv", problem, "Unset it to use them.", "warning"))
    tables, misread = read_tables(files)
    return _verdict(tables, findings + misread, quarter_suites(tables, roster_among(files), model))


def validate_history(inbox: Inbox, settings: ModelSettings) -> Validated:
    """Raises TableError with every problem."""
    tables, findings = read_tables(inbox.files)
    if "history" not in inbox.files:
        findings.append(_missing("history", "Put past placements and outcomes in inbox/."))
    suites = history_suites(tables["history"], settings) if tables else ()
    return _verdict(tables, findings, suites)


def _verdict(tables: Tables, findings: list[Finding], suites: Iterable[Suite]) -> Validated:
    broken, results = run_suites(suites)
    findings = in_reading_order([*findings, *broken])
    if any(finding.severity == "error" for finding in findings):
        raise TableError(findings)
    files = {f"validation/{name}.json": json_bytes(result) for name, result in results.items()}
    return Validated(tables, tuple(findings), files)


def _missing_files(
    inbox: Inbox, settings: Settings, model: ModelRecord | None
) -> Iterator[Finding]:
    if "capacities" not in inbox.files:
        yield _missing("capacities", "Add it, with each location and its capacity.")
    if "preferences" not in inbox.files and settings.preferences.source == "elicited":
        fix = 'Add it, or set source = "none" under [preferences] to place by score alone.'
        yield _missing("preferences", fix)
    if "scores" not in inbox.files:
        if model is None:
            fix = "Add it, or store a model with `refmatch train` and use `refmatch run`."
            yield _missing("scores", fix)
        if "arrivals" not in inbox.files:
            yield _missing("arrivals", "Add it, with a row for each person, or supply scores.csv.")


def _missing(table: str, fix: str) -> Finding:
    return Finding(file_of(table), "the file is missing", fix)
