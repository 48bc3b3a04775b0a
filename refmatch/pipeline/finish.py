"""This step gathers a run's files and writes its manifest, its report and its workbook."""

import platform
import secrets
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from refmatch.archive.folders import hashes_of
from refmatch.archive.manifests import RunManifest
from refmatch.archive.records import now
from refmatch.archive.run_files import REPORT, SWEEP, WORKBOOK
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.run_inputs import input_files
from refmatch.common.csv_files import csv_bytes
from refmatch.outputs.offices import offices_workbook
from refmatch.outputs.report.page import render_report
from refmatch.pipeline.request import RunRequest
from refmatch.pipeline.review import Proposal
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.validate import Validated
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
    is_draft: bool
    objection: str | None  # why a reviewer's answer does not stand


def finish(
    snapshot: Snapshot,
    valid: Validated,
    proposal: Proposal,
    sweep: pd.DataFrame,
    request: RunRequest,
    *,
    seed_drawn: bool,
) -> Finished:
    placement, model = proposal.placement, snapshot.model
    model_columns = [*(feature.name for feature in model.record.features), "age"] if model else []
    files = {
        **result_files(placement),
        SWEEP: csv_bytes(sweep),
        **input_files(placement.batch, model_columns),
        **valid.results,
    }
    manifest = _manifest(snapshot, valid, proposal, request, hashes_of(files), seed_drawn)
    manifest, objection = proposal.settled(manifest)
    is_draft = request.dry_run or manifest.awaits_review
    scoring = snapshot.scoring_model.record if snapshot.scoring_model else None
    record = RunRecord(manifest, files)
    pages = {
        REPORT: render_report(manifest, placement, sweep, scoring, draft=is_draft),
        WORKBOOK: offices_workbook(record),
    }
    return Finished(record.with_files(pages), sweep, is_draft, objection)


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
    return RunManifest(
        files=hashes,
        quarter=snapshot.quarter,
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
        warnings=[*valid.warnings, *placement.warnings],
        packages=_package_versions(),
        prefect_run_id=request.prefect_run_id,
        raw_inputs=snapshot.raw_sha256,
        open_questions=placement.open_questions,
        earlier_runs=snapshot.register.manifest_hashes if snapshot.register else {},
        depends_on=batch.carryover.depends_on,
        leaves_capacity_to=list(batch.carryover.period.after),
    )


def _package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # XGBoost goes by one of two names
            continue
    return versions
