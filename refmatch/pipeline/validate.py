"""This step reads a snapshot's tables and has them judged, so that every problem shows at once.

The rules themselves are Great Expectations suites, which live outside the library. The caller
passes them in as a Validator.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from refmatch.archive.folders import Files
from refmatch.archive.records import json_bytes
from refmatch.archive.run_files import validation_path
from refmatch.domain.batch import Batch
from refmatch.domain.carryover import Carryover, carryover_into
from refmatch.domain.effects import RunEffect
from refmatch.domain.following import with_links
from refmatch.domain.rounds import next_round
from refmatch.domain.spelling import Locations
from refmatch.domain.withdrawals import Withdrawals, sort_withdrawals
from refmatch.intake.batching import batch_of
from refmatch.intake.cases import links, stated
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, TableError, in_reading_order, summarise
from refmatch.intake.inbox import Inbox, unread_files
from refmatch.intake.quotas import counts_named
from refmatch.intake.reading import read_tables
from refmatch.intake.returning import without_cancelled, without_placed
from refmatch.intake.table import Tables, case_ids, has, roster_among
from refmatch.models.record import ModelRecord
from refmatch.outputs.report.privacy import without_office_files
from refmatch.pipeline.after_erasure import with_stand_ins, without_erased
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.suites import Suites
from refmatch.pipeline.yearly_limits import forgotten_quotas, with_counts
from refmatch.settings import Settings


@dataclass(frozen=True)
class Submission:
    """This is a quarter's tables as they were read, which need not be valid yet."""

    inbox: Inbox
    tables: Tables  # without the placed cases of a cumulative export
    carryover: Carryover
    settings: Settings
    model: ModelRecord | None
    exported: frozenset[str]  # every case that the export lists, placed ones too
    withdrawals: Withdrawals
    published: RunEffect | None  # the quarter's version in force
    later_cases: frozenset[str]  # those that later quarters have or withdrew
    amending: bool
    # The links that a cumulative export gives to families that already have their place.
    old_links: Mapping[str, str]

    @property
    def context(self) -> Context:
        return Context(self.settings, counts=counts_named(self.tables))


class Judgement(NamedTuple):
    findings: list[Finding]
    results: Mapping[str, object]  # what to archive of each suite, by its name


class Validator(NamedTuple):
    tables: Callable[[Submission], Judgement]
    # Where a family may go is known only once its tables are sound and its terms are back.
    batch: Callable[[Submission, Batch], Judgement]
    history: Callable[[Tables, Inbox, Settings], Judgement]
    agency: Callable[[Suites, Tables, Context], Judgement]  # runs the agency's own suites


@dataclass(frozen=True)
class Validated:
    """These tables meet the rules, so any findings are warnings."""

    tables: Tables
    findings: tuple[Finding, ...]
    notes: tuple[Finding, ...]  # of what reading skipped or reinterpreted
    results: Files  # ready to store

    @property
    def warnings(self) -> list[str]:
        """Sum up the warnings in words that a report or a log may hold."""
        return summarise(without_office_files(self.findings))


def validate_quarter(snapshot: Snapshot, validator: Validator) -> tuple[Validated, Batch]:
    """Return the quarter's valid tables and their batch, or raise TableError with every problem."""
    submission, findings = _read_quarter(snapshot)
    tables, settings = submission.tables, submission.settings
    first = validator.tables(submission)
    own = _judge_by_agency(snapshot, validator, tables, submission.inbox)
    _require_no_error([*findings, *first.findings, *own.findings])
    tables = with_stand_ins(snapshot, tables, submission.withdrawals.cancelled)
    submission = replace(submission, tables=tables)
    batch = _batch_from(submission, snapshot)
    second = validator.batch(submission, batch)
    headers = tables["arrivals"].headers if "arrivals" in tables else {}
    groups = {headers[name] for name in settings.report.groups if name in headers}
    findings += [*first.findings, *second.findings]
    results = {**first.results, **second.results}
    valid = _validated(tables, findings, results, own, lambda note: note.column not in groups)
    return valid, batch


def validate_history(snapshot: Snapshot, validator: Validator) -> Validated:
    """Return the valid history, or raise TableError with every problem."""
    tables, findings = read_tables(snapshot.inbox.files, Context(snapshot.settings))
    tables, findings = without_erased(snapshot, tables, findings)
    broken, results = validator.history(tables, snapshot.inbox, snapshot.settings)
    own = _judge_by_agency(snapshot, validator, tables, snapshot.inbox)
    return _validated(tables, [*findings, *broken], results, own, lambda note: False)


def _judge_by_agency(
    snapshot: Snapshot, validator: Validator, tables: Tables, inbox: Inbox
) -> Judgement:
    suites = snapshot.suites
    context = Context(snapshot.settings, snapshot.features, counts=counts_named(tables))
    broken, results = validator.agency(suites, tables, context)
    return Judgement([*suites.findings, *suites.not_run(inbox.tables), *broken], results)


def _read_quarter(snapshot: Snapshot) -> tuple[Submission, list[Finding]]:
    settings, register = snapshot.settings, snapshot.register
    model = snapshot.model.record if snapshot.model else None
    used, findings = _files_in_use(snapshot)
    published = register.in_force.get(snapshot.quarter) if register else None
    context = Context(
        settings,
        snapshot.features,
        cases=frozenset(register.standings if register else ()),
        modelled=frozenset(place.name for place in model.locations) if model else frozenset(),
        quarter=snapshot.quarter,
    )
    tables, misread = without_erased(snapshot, *read_tables(used.files, context))
    exported, carryover = frozenset(case_ids(tables, roster_among(tables))), Carryover()
    withdrawals = Withdrawals()
    if register:
        reasons = stated(tables, "withdrawals", "reason")
        listed = {case: reasons.get(case, "") for case in case_ids(tables, "withdrawals")}
        withdrawals = sort_withdrawals(
            listed, exported, register, snapshot.quarter, amending=snapshot.amending
        )
        tables = without_cancelled(tables, withdrawals.cancelled)
        has_names = has(tables, "capacities", "location")
        names = tables["capacities"].distinct("location") if has_names else ()
        carryover = carryover_into(
            snapshot.quarter,
            register,
            settings.capacity,
            Locations(names, settings.aliases),
            arriving=exported.difference(withdrawals.cancelled),
            withdrawals=withdrawals.earlier,
            amending=snapshot.amending,
            cumulative=settings.arrivals.cumulative,
            links=links(tables),
        )
    old_links = {case: to for case, to in links(tables).items() if case in carryover.repeated}
    if settings.arrivals.cumulative:
        tables = without_placed(tables, carryover)
    findings += [*unread_files(snapshot.inbox), *misread]
    later = frozenset(register.taken_up(snapshot.quarter) if register else ())
    given = (used, tables, carryover, settings, model, exported)
    return Submission(*given, withdrawals, published, later, snapshot.amending, old_links), findings


def _batch_from(given: Submission, snapshot: Snapshot) -> Batch:
    batch, settings = batch_of(given.tables, given.settings, given.carryover), given.settings
    withdrawals = given.withdrawals
    batch = replace(batch, withdrawals=withdrawals.earlier, cancellations=withdrawals.cancelled)
    batch = replace(batch, still_listed=withdrawals.still_listed)
    if register := snapshot.register:
        quarter, locations = snapshot.quarter, Locations(batch.locations, settings.aliases)
        if snapshot.amending:
            unit, moves = settings.capacity.unit, snapshot.allow_moves
            further = next_round(register, quarter, locations, unit, allow_moves=moves)
            batch = replace(batch, round=further)
        batch = with_counts(batch, register, quarter, locations)
        if "quotas" not in given.tables:
            lapsed = forgotten_quotas(batch, register, quarter)
            batch = replace(batch, warnings=(*batch.warnings, *lapsed))
    return with_links(batch)


def _files_in_use(snapshot: Snapshot) -> tuple[Inbox, list[Finding]]:
    unused = {}
    if (source := snapshot.settings.preferences.source) != "elicited":
        problem = f'the choices are not used, because preferences.source is "{source}"'
        unused["preferences"] = problem, "Unset it to use them."
    if snapshot.register is None:
        problem = "withdrawals are not applied, because no earlier quarter is read"
        unused["withdrawals"] = problem, "Use `refmatch run`."
    inbox, findings = snapshot.inbox, []
    for table, why in unused.items():
        findings += [Finding(file, *why, "warning") for file in inbox.tables.get(table, ())]
        inbox = inbox.without(table)
    return inbox, findings


def _require_no_error(findings: list[Finding]) -> None:
    if any(finding.severity == "error" for finding in findings):
        raise TableError(in_reading_order(findings))


def _validated(
    tables: Tables,
    findings: list[Finding],
    results: Mapping[str, object],
    own: Judgement,
    may_quote: Callable[[Finding], bool],
) -> Validated:
    """Sort the findings. A note may quote its cell in the archive only if that cell is archived.

    The agency's `own` rules may look at any cell, so their notes are not archived.
    """
    of_reading = in_reading_order(finding for finding in findings if finding.severity == "note")
    kept = (n if may_quote(n) else replace(n, value=None, read_as=None) for n in of_reading)
    findings = in_reading_order([*findings, *own.findings])
    _require_no_error(findings)
    warnings = tuple(finding for finding in findings if finding.severity == "warning")
    notes = tuple(finding for finding in findings if finding.severity == "note")
    records = {**results, **own.results, "reading": _reading_record(kept)}
    files = {validation_path(name): json_bytes(record) for name, record in records.items()}
    return Validated(tables, warnings, notes, files)


def _reading_record(notes: Iterable[Finding]) -> object:
    keys = ("file", "row", "column", "problem", "value", "read_as", "times")
    return {"format_version": 1, "notes": [{k: getattr(note, k) for k in keys} for note in notes]}
