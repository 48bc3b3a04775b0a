"""Read an inbox and apply every rule in one pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from expectations.cases import case_suites
from expectations.earlier import earlier_findings, earlier_suites
from expectations.history import history_suites
from expectations.known import Known, known_from, values
from expectations.overrides import eligibility_suites, override_suites
from expectations.quarter import quarter_suites
from expectations.runner import run_suites
from expectations.suite import Suite
from refmatch.archive.folders import Files
from refmatch.archive.records import json_bytes
from refmatch.carryover.carried import Carried, carried_into
from refmatch.carryover.earlier import Earlier
from refmatch.carryover.merging import with_returning, without_placed
from refmatch.carryover.respelling import respelt
from refmatch.domain.spelling import Locations
from refmatch.intake.columns import Context
from refmatch.intake.findings import Finding, TableError, in_reading_order, summarise
from refmatch.intake.inbox import Inbox, file_of, unread_files
from refmatch.intake.reading import read_tables
from refmatch.intake.table import Tables, roster_among
from refmatch.models.record import ModelRecord
from refmatch.models.sample import OUT_MIGRATION
from refmatch.settings import SETTINGS_FILE, Settings

READING = "validation/reading.json"


@dataclass(frozen=True)
class Validated:
    """Tables that meet the rules. Any findings are warnings."""

    tables: Tables
    findings: tuple[Finding, ...]
    notes: tuple[Finding, ...]  # of what reading skipped or reinterpreted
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
    used, findings = _files_in_use(inbox, settings, earlier)
    earlier = earlier or Earlier()
    features = {feature.name: feature.categories for feature in model.features} if model else {}
    context = Context(settings, features, cases=frozenset(earlier.cases))
    tables, misread = read_tables(used.files, context)
    locations = Locations(values(tables, "capacities", "location") or (), settings.aliases)
    carried = carried_into(tables, respelt(earlier, locations), settings.arrivals.cumulative)
    if settings.arrivals.cumulative:
        tables = without_placed(tables, carried)
    known = known_from(tables, roster_among(used.tables), carried)
    findings += [*_missing_files(inbox, settings, model, known), *unread_files(inbox), *misread]
    findings += earlier_findings(tables, known, carried, settings, model)
    suites = chain(
        quarter_suites(tables, known, settings, model),
        case_suites(tables, known, settings, model),
        override_suites(tables, known),
        earlier_suites(tables, known, carried),
    )
    given = _verdict(tables, findings, suites)

    # Where a case may go is known only once its tables are sound and its recorded rows are back.
    whole, stale = with_returning(tables, carried, settings)
    findings = [*given.findings, *given.notes, *stale]
    final = _verdict(whole, findings, eligibility_suites(tables, whole))
    headers = whole["arrivals"].headers if "arrivals" in whole else {}
    groups = {headers[name] for name in settings.report.groups if name in headers}
    notes = [_without_values(note) if note.column in groups else note for note in final.notes]
    results = {**given.results, **final.results, READING: _reading_record(notes)}
    return replace(final, results=results, carried=carried)


def validate_history(inbox: Inbox, settings: Settings) -> Validated:
    """Raises TableError with every problem."""
    tables, findings = read_tables(inbox.files, Context(settings))
    if "history" not in inbox.tables:
        findings.append(_missing("history", "Put past placements and outcomes in inbox/."))
    suites = history_suites(tables["history"], settings.model) if tables else ()
    valid = _verdict(tables, findings, suites)
    notes = map(_without_values, valid.notes)
    return replace(valid, results={**valid.results, READING: _reading_record(notes)})


def _verdict(tables: Tables, findings: list[Finding], suites: Iterable[Suite]) -> Validated:
    broken, results = run_suites(suites)
    findings = in_reading_order([*findings, *broken])
    if any(finding.severity == "error" for finding in findings):
        raise TableError(findings)
    files = {f"validation/{name}.json": json_bytes(result) for name, result in results.items()}
    warnings, notes = (
        tuple(finding for finding in findings if finding.severity == severity)
        for severity in ("warning", "note")
    )
    return Validated(tables, warnings, notes, files)


def _without_values(note: Finding) -> Finding:
    """For the history and for the report's groups, whose cells are not archived."""
    return replace(note, value=None, read_as=None)


def _reading_record(notes: Iterable[Finding]) -> bytes:
    keys = ("file", "row", "column", "problem", "value", "read_as", "times")
    records = [{key: getattr(note, key) for key in keys} for note in notes]
    return json_bytes({"format_version": 1, "notes": records})


def _files_in_use(
    inbox: Inbox, settings: Settings, earlier: Earlier | None
) -> tuple[Inbox, list[Finding]]:
    unused = {}
    if (source := settings.preferences.source) != "elicited":
        problem = f'the choices are not used, because preferences.source is "{source}"'
        unused["preferences"] = problem, "Unset it to use them."
    if earlier is None:
        problem = "withdrawals are not applied, because no earlier quarter is read"
        unused["withdrawals"] = problem, "Use `refmatch run`."
    findings = []
    for table, why in unused.items():
        findings += [Finding(file, *why, "warning") for file in inbox.tables.get(table, ())]
        inbox = inbox.without(table)
    return inbox, findings


def _missing_files(
    inbox: Inbox, settings: Settings, model: ModelRecord | None, known: Known
) -> Iterator[Finding]:
    if "capacities" not in inbox.tables:
        yield _missing("capacities", "Add it, with each location and its capacity.")
    elicited = settings.preferences.source == "elicited"
    if "preferences" not in inbox.tables and elicited and known.any_to_ask:
        fix = 'Add it, or set source = "none" under [preferences] to place by score alone.'
        yield _missing("preferences", fix)
    if "scores" not in inbox.tables and model is None and known.any_to_score:
        fix = "Add it, or store a model with `refmatch train` and use `refmatch run`."
        yield _missing("scores", fix)
    inferred = settings.preferences.source == "inferred"
    if inferred and not (model and model.out_migration):
        problem = "preferences are to be inferred, but no stored model predicts out-migration"
        fix = f"Give the history {OUT_MIGRATION}, then use `refmatch train` and `refmatch run`."
        yield Finding(SETTINGS_FILE, problem, fix)
    if "arrivals" not in inbox.tables and (inferred or settings.report.groups):
        yield _missing(
            "arrivals", "Add it: inferred preferences and report.groups read its columns."
        )
    elif "arrivals" not in inbox.tables and settings.capacity.unit == "persons":
        fix = (
            "Capacity is in persons, so add it: a row for each person, or for each case with size."
        )
        yield _missing("arrivals", fix)
    elif "arrivals" not in inbox.tables and "scores" not in inbox.tables:
        yield _missing("arrivals", "Add it, with a row for each person, or supply scores.")


def _missing(table: str, fix: str) -> Finding:
    return Finding(file_of(table), "the file is missing", fix)
