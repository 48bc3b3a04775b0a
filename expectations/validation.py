"""Read an inbox and apply every rule in one pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from expectations.cases import case_suites
from expectations.earlier import earlier_findings, earlier_suites
from expectations.history import history_suites
from expectations.known import Known, known_from
from expectations.overrides import eligibility_suites, override_suites
from expectations.quarter import quarter_suites
from expectations.runner import run_suites
from expectations.suite import Suite
from refmatch.archive.folders import Files
from refmatch.archive.records import json_bytes
from refmatch.carryover.carried import Carried, carried_into
from refmatch.carryover.earlier import Earlier
from refmatch.carryover.merging import with_returning, without_placed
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
    carried: Carried = field(default_factory=Carried)

    @property
    def warnings(self) -> list[str]:
        return summarise(self.findings)


def validate_quarter(
    inbox: Inbox, settings: Settings, model: ModelRecord | None, earlier: Earlier | None
) -> Validated:
    """The quarter's tables, less any repeated cases and with the deferred ones.

    Raises TableError with every problem. `model` is the one that will score, if any, and `earlier`
    is None where there is no archive to read.
    """
    files, findings = _files_in_use(inbox, settings, earlier)
    tables, misread = read_tables(files)
    carried = carried_into(tables, earlier or Earlier(), settings.arrivals.cumulative)
    if settings.arrivals.cumulative:
        tables = without_placed(tables, carried)
    known = known_from(tables, roster_among(files), carried)
    findings += [*_missing_files(inbox, settings, model, known), *unread_files(inbox), *misread]
    findings += earlier_findings(tables, known, carried, settings, model)
    suites = chain(
        quarter_suites(tables, known, model),
        case_suites(tables, known, settings, model),
        override_suites(tables, known),
        earlier_suites(tables, known, carried),
    )
    given = _verdict(tables, findings, suites)

    # Where a case may go is known only once its tables are sound and its recorded rows are back.
    whole, stale = with_returning(tables, carried, settings)
    findings = [*given.findings, *stale]
    final = _verdict(whole, findings, eligibility_suites(tables, whole))
    return Validated(whole, final.findings, {**given.results, **final.results}, carried)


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


def _files_in_use(
    inbox: Inbox, settings: Settings, earlier: Earlier | None
) -> tuple[dict[str, bytes], list[Finding]]:
    files, findings = dict(inbox.files), []
    if settings.preferences.source == "none" and files.pop("preferences", None) is not None:
        problem = 'the choices are not used, because preferences.source is "none"'
        findings.append(Finding("preferences.csv", problem, "Unset it to use them.", "warning"))
    if earlier is None and files.pop("withdrawals", None) is not None:
        problem = "withdrawals are not applied, because no earlier quarter is read"
        findings.append(Finding("withdrawals.csv", problem, "Use `refmatch run`.", "warning"))
    return files, findings


def _missing_files(
    inbox: Inbox, settings: Settings, model: ModelRecord | None, known: Known
) -> Iterator[Finding]:
    if "capacities" not in inbox.files:
        yield _missing("capacities", "Add it, with each location and its capacity.")
    elicited = settings.preferences.source == "elicited"
    if "preferences" not in inbox.files and elicited and known.any_to_ask:
        fix = 'Add it, or set source = "none" under [preferences] to place by score alone.'
        yield _missing("preferences", fix)
    if "scores" not in inbox.files and model is None and known.any_to_score:
        fix = "Add it, or store a model with `refmatch train` and use `refmatch run`."
        yield _missing("scores", fix)
    if "arrivals" not in inbox.files and settings.capacity.unit == "persons":
        fix = (
            "Capacity is in persons, so add it: a row for each person, or for each case with size."
        )
        yield _missing("arrivals", fix)
    elif "arrivals" not in inbox.files and "scores" not in inbox.files:
        yield _missing("arrivals", "Add it, with a row for each person, or supply scores.csv.")


def _missing(table: str, fix: str) -> Finding:
    return Finding(file_of(table), "the file is missing", fix)
