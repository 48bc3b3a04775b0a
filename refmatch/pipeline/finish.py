"""This step gathers a run's files and writes its manifest, its report and its workbook."""

import platform
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from refmatch.archive.folders import hashes_of
from refmatch.archive.manifests import Amendment, RunManifest
from refmatch.archive.records import now
from refmatch.archive.registers import Outlook, outlook_of
from refmatch.archive.run_files import REPORT, SWEEP, WORKBOOK
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.run_inputs import input_files
from refmatch.archive.run_versions import changes_file, previous_file, sizes_file, taken_up_file
from refmatch.common.csv_files import csv_bytes
from refmatch.common.wording import listed
from refmatch.domain.register import Register
from refmatch.outputs.offices import offices_workbook
from refmatch.outputs.proposal import proposal_workbook
from refmatch.outputs.report.advice import few_choices
from refmatch.outputs.report.page import render_report
from refmatch.outputs.report.stops import trade_off
from refmatch.outputs.report.year import year_so_far
from refmatch.pipeline.request import RunRequest
from refmatch.pipeline.review import Proposal
from refmatch.pipeline.revising import is_declined
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.validate import Validated
from refmatch.placement.comparison import Comparison
from refmatch.placement.placement import Placement
from refmatch.placement.results import result_files
from refmatch.settings import Options

_PACKAGES = (
    *("refmatch", "numpy", "numba", "scipy", "highspy", "pandas"),
    *("xgboost", "xgboost-cpu", "great-expectations", "prefect"),
)


@dataclass(frozen=True)
class Finished:
    """This is a run that is ready to publish, or to keep as a draft."""

    record: RunRecord
    sweep: pd.DataFrame
    outlook: Outlook
    proposal: bytes | None  # the officers' workbook, which only a draft has
    objection: str | None  # why a reviewer's answer does not stand
    declined: bool  # whether a person was asked about its moves, and said no
    register: Register  # as the run found it
    advice: list[str]  # for the run's summary, if most families get none of their choices


def finish(
    snapshot: Snapshot,
    valid: Validated,
    proposal: Proposal,
    sweep: pd.DataFrame,
    comparison: Comparison | None,
    request: RunRequest,
    *,
    seed_drawn: bool,
) -> Finished:
    """Raise InputError if the run could never be published, unless it is a dry run."""
    placement, model, register = proposal.placement, snapshot.model, snapshot.register or Register()
    model_columns = [*(feature.name for feature in model.record.features), "age"] if model else []
    files = {
        **result_files(placement),
        SWEEP: csv_bytes(sweep),
        **input_files(placement.batch, model_columns),
        **valid.results,
        **sizes_file(placement.batch),
        **taken_up_file(placement.batch.round),
        **(previous_file(snapshot.published) if snapshot.published else {}),
    }
    manifest = _manifest(snapshot, valid, proposal, request, hashes_of(files), seed_drawn)
    manifest, objection = proposal.settled(manifest)
    record = RunRecord(manifest, files)
    reopened = request.reopens_review and not request.amending
    outlook = outlook_of(register, record, reopened=reopened)
    if outlook.refusal and not request.dry_run:
        raise outlook.refusal
    # Nothing new needs a review, unless a planner has asked to choose g again.
    is_settled = outlook.is_repeat and not reopened
    is_draft = request.dry_run or (manifest.awaits_review and not is_settled)
    declined = not is_draft and is_declined(record, outlook)
    is_draft = is_draft or declined

    scoring = snapshot.scoring_model.record if snapshot.scoring_model else None
    year = year_so_far(register, outlook.effect, snapshot.settings.capacity)
    pages = {
        REPORT: render_report(
            manifest, placement, sweep, comparison, scoring, outlook, year, draft=is_draft
        ),
        WORKBOOK: offices_workbook(record),
        **changes_file(record),
    }
    workbook = proposal_workbook(record, placement) if is_draft else None
    objection = None if is_settled else objection
    advice = few_choices(trade_off(placement, sweep, comparison), placement.batch.inferred)
    return Finished(
        record.with_files(pages), sweep, outlook, workbook, objection, declined, register, advice
    )


def _manifest(
    snapshot: Snapshot,
    valid: Validated,
    proposal: Proposal,
    request: RunRequest,
    hashes: dict[str, str],
    seed_drawn: bool,
) -> RunManifest:
    placement, created_at = proposal.placement, now()
    batch, model, scoring = placement.batch, snapshot.model, snapshot.scoring_model
    register, quarter, amendment = snapshot.register or Register(), snapshot.quarter, None
    if batch.round:
        amendment = Amendment(
            allow_moves=batch.round.allow_moves,
            later_runs=register.after(quarter).manifest_hashes,
            seat_limits=dict(batch.round.seat_limits),
            overfull=list(batch.round.overfull),
            counted=list(batch.round.counted),
        )
    published = register.in_force.get(quarter)
    return RunManifest(
        files=hashes,
        quarter=quarter,
        version=register.next_version(quarter),
        previous_sha256=published.manifest_sha256 if published else None,
        amendment=amendment,
        run_id=f"{created_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}",
        created_at=created_at,
        reason=(request.reason or "").strip() or None,
        synthetic=snapshot.synthetic,
        settings=Options(seed=placement.seed).applied_to(proposal.settings).model_dump(mode="json"),
        seed=placement.seed,
        seed_drawn=seed_drawn,
        model_id=scoring.model_id if scoring else None,
        preferences_model_id=model.model_id if model and batch.inferred else None,
        totals=placement.totals,
        summary=placement.summary,
        warnings=[
            *valid.warnings,
            *placement.warnings,
            *_parted(placement, register.after(quarter)),
        ],
        packages=_package_versions(),
        prefect_run_id=request.prefect_run_id,
        raw_inputs=snapshot.raw_sha256,
        open_questions=placement.open_questions,
        earlier_runs=register.before(quarter).manifest_hashes,
        depends_on=batch.carryover.depends_on,
        leaves_capacity_to=list(batch.carryover.period.after),
    )


def _parted(placement: Placement, later: Register) -> Iterator[str]:
    """Warn where an amendment moves a family that one of a later quarter has followed."""
    batch = placement.batch
    places = dict(zip(batch.cases, batch.names_of(placement.locations), strict=True))
    before = batch.round.previous if batch.round else {}
    moved = {case for case, row in before.items() if places.get(case, row.location) != row.location}
    if quarters := [run.quarter for run in later.runs if moved.intersection(run.linked)]:
        yield (
            f"A family that moves is linked to one of {listed(quarters)}. Amend that quarter next, "
            "and its family follows."
        )


@cache
def _package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # XGBoost goes by one of two names
            continue
    return versions
