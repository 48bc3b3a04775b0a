"""This works a run out again from its inputs and its seed, and compares all that it claims."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from decimal import Decimal

import numpy as np

from refmatch.archive.run_files import (
    ASSIGNMENTS,
    CHANGES,
    DECISIONS,
    FLOORS,
    INPUTS,
    LIFTED,
    LIMITS,
    PREVIOUS,
    REASON,
    REPORT,
    SEATS,
    SIZES,
    SWEEP,
    TAKEN_UP,
    UNSCORED,
    VALIDATION,
    WORKBOOK,
    input_path,
)
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.run_inputs import input_files
from refmatch.archive.run_versions import changes_file
from refmatch.audit.checks import Check
from refmatch.audit.comparing import REPLAY, require_rows, require_values
from refmatch.audit.reference import require_reference
from refmatch.audit.workbook import require_workbook
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.families import without_labels
from refmatch.errors import ArchiveError
from refmatch.placement.allocation import place
from refmatch.placement.choices import with_capped_choices
from refmatch.placement.keeping import require_leave_to_move, with_kept_rows
from refmatch.placement.placement import Placement
from refmatch.placement.results import claims_of, result_files
from refmatch.placement.safeguard.check import confirm
from refmatch.placement.safeguard.sources import Sources
from refmatch.placement.tradeoff import sweep_interval

Checking = Callable[[Check], AbstractContextManager[None]]

_REQUIRED = (ASSIGNMENTS, DECISIONS, SWEEP, REPORT, *map(input_path, ("capacities", "scores")))


def replay(run: RunRecord, checking: Checking, *, literal: bool) -> list[str]:
    """Raise ArchiveError at the first difference, or return notes on what was not compared."""
    manifest, settings = run.manifest, run.settings
    with checking(Check.INPUTS):
        _require_files_listed(run)
        seeds = {"seed": manifest.seed}, {"seed": settings.lottery.seed}
        require_values(run.where(), *seeds, source="its settings give")
        if manifest.format_version > 1 and manifest.seed_drawn is None:
            raise ArchiveError(f"{run.where()} does not say whether its seed was drawn.")
        _require_inputs_as_used(run)
        _require_source_of_scores(run)
    with checking(Check.REPLAY):
        batch = run.batch
        if batch.round:
            require_leave_to_move(batch := with_kept_rows(batch), manifest.quarter)
        placement = place(batch, settings, manifest.seed)
        results = result_files(placement)
        _require_files(run, results | changes_file(run), REPLAY)
        if odd := sorted({LIMITS, FLOORS} & (run.files.keys() ^ results.keys())):
            raise ArchiveError(f"{run.where(odd[0])} does not fit the run's limits.")
        _require_claims(run, placement)
        curve = sweep_interval(placement, settings.sweep)
        if _is_early(run):
            curve = curve.drop(columns="undecided")
        _require_files(run, {SWEEP: csv_bytes(curve)}, REPLAY)
    with checking(Check.RULES):
        sources = Sources(run.tables, run.carryover, unscored=batch.unscored)
        sources = replace(sources, round=run.round, cancelled=run.cancellations)
        confirm(run.files[ASSIGNMENTS], sources, settings, claims_of(placement))
    with checking(Check.REVIEW):
        _require_review(run)
    if WORKBOOK in run.files:
        with checking(Check.WORKBOOK):
            require_workbook(run)
    notes = [
        f"{run.where(path)} has its hash, but is not a file that a replay makes."
        for path in run.files
        if path not in (*_REQUIRED, *results, WORKBOOK, PREVIOUS, CHANGES, TAKEN_UP, SIZES)
        and not path.startswith((INPUTS, VALIDATION, REASON))
    ]
    if passed := ", ".join(manifest.suites_passed):
        notes.append(f"{run.address} records that it passed {passed}. No suite is run again here.")
    if literal and placement.outcome.undecided:
        notes.append(f"{run.address} left questions undecided, so the reference need not agree.")
    elif literal:
        with checking(Check.REFERENCE):
            require_reference(run.address, placement)
    return notes


def _is_early(run: RunRecord) -> bool:
    """Say whether the run is of the first in format 1, with no seats.csv or open questions."""
    manifest = run.manifest
    return manifest.format_version == 1 and "open_questions" not in manifest.model_fields_set


def _require_files_listed(run: RunRecord) -> None:
    required = list(_REQUIRED)
    if not _is_early(run):
        required.append(SEATS)
    manifest, of_versions = run.manifest, [PREVIOUS, CHANGES]
    if manifest.format_version > 1:
        required.append(WORKBOOK)
    is_further = (manifest.version or 1) > 1
    claims = (
        manifest.previous_sha256,
        manifest.amendment,
        *(one in run.files for one in of_versions),
    )
    if (manifest.version is None) != (manifest.format_version == 1) or (
        any(claims) and not is_further
    ):
        raise ArchiveError(f"{run.where()} gives a version that does not fit its format or files.")
    if is_further:
        required += of_versions
    if lacking := [path for path in required if path not in run.files]:
        raise ArchiveError(f"{run.where()} does not list {lacking[0]}, which every run has.")


def _require_inputs_as_used(run: RunRecord) -> None:
    """Write the inputs again from their batch, so that no row there can be passed over."""
    batch = with_capped_choices(run.batch, run.settings.preferences.max_choices)
    used = input_files(batch, [] if batch.members is None else list(batch.members.columns))
    inputs = {path for path in run.files if path.startswith(INPUTS)}
    if odd := sorted(inputs ^ set(used)):
        raise ArchiveError(f"{run.where(odd[0])} does not fit the run's other inputs.")
    _require_files(run, used, "the other inputs imply")
    if strangers := {lift.case_id for lift in run.lifts}.difference(run.carryover.returning):
        raise ArchiveError(f"{run.where(LIFTED)}: case {min(strangers)} had not been deferred.")
    lifted = dict(batch.terms_of({lift.case_id for lift in run.lifts}))
    for case, kind, name in run.lifts:
        terms = lifted[case]
        held = frozenset(terms.bans or ()) if kind == "ban" else terms.family.needs
        if not without_labels(frozenset([name]), held):
            raise ArchiveError(f"{run.where(LIFTED)}: case {case} still has the {kind} it lifts.")
    if unknown := {row.run for row in run.carryover.taken} - run.manifest.earlier_runs.keys():
        raise ArchiveError(f"{run.where()} does not list {min(unknown)}, which the run took from.")


def _require_source_of_scores(run: RunRecord) -> None:
    """Check that only a model leaves a family out of the mean, and only one that it scores 0."""
    manifest, batch, where = run.manifest, run.batch, run.where(input_path(UNSCORED))
    supplied = "scores" in run.tables_given
    if supplied and manifest.model_id:
        raise ArchiveError(f"{run.where()} names both a model and a file of scores.")
    if not (supplied or manifest.model_id or batch.pinned_by("tie").all()):
        raise ArchiveError(f"{run.where()} names neither a model nor a file of scores.")
    if batch.unscored and not manifest.model_id:
        raise ArchiveError(
            f"{where} leaves cases out of the mean, though the scores were supplied."
        )
    has_ages = batch.members is not None and "age" in batch.members
    scoring_nothing = batch.cases[np.flatnonzero(~batch.scores.any(axis=1))] if has_ages else ()
    if wrong := batch.unscored.difference(scoring_nothing):
        raise ArchiveError(f"{where}: case {min(wrong)} is not one that a model left unscored.")


def _require_files(run: RunRecord, expected: Mapping[str, bytes], source: str) -> None:
    for path, data in expected.items():
        if path in run.files and run.files[path] != data:
            require_rows(run.where(path), run.files[path], data, source)


def _require_claims(run: RunRecord, placement: Placement) -> None:
    if run.settings.preferences.source == "none" and placement.start.ranked.any():
        raise ArchiveError(f"{run.where()} says that no choices were used, but some were.")
    links = {
        "depends_on": run.carryover.depends_on,
        "leaves_capacity_to": list(run.carryover.period.after),
    }
    require_values(run.where(), run.manifest.model_dump(include=set(links)), links, source=REPLAY)
    for part in ("totals", "summary", "open_questions"):
        claimed, found = (getattr(one, part).model_dump() for one in (run.manifest, placement))
        if part == "summary" and run.manifest.format_version == 1:
            found["g_max_bound"] = None  # that format has the gap only among the open questions
        require_values(f"{run.where()}, {part}", claimed, found, source=REPLAY)


def _require_review(run: RunRecord) -> None:
    manifest = run.manifest
    if manifest.awaits_review:
        raise ArchiveError(f"{run.where()} records no review, though its settings ask for one.")
    if review := manifest.review:
        claimed = review.model_dump(exclude={"reviewer"})
        g = Decimal(manifest.summary.g or 0) if manifest.amendment else run.settings.threshold.g
        found = {"g": g, "draft": manifest.draft_code}
        require_values(f"{run.where()}, review", claimed, found, source="the run has")
