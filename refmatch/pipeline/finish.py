"""Gather a run's files and write its manifest."""

import platform
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from refmatch.archive.folders import Files, hashes_of
from refmatch.archive.publishing import FinishedRun
from refmatch.archive.records import now
from refmatch.archive.runs import REPORT, SWEEP, WORKBOOK, RunManifest
from refmatch.common.csv_files import csv_bytes
from refmatch.intake.table import Tables
from refmatch.outputs.offices import offices_workbook
from refmatch.outputs.report.page import render_report
from refmatch.pipeline.review import NO_PROPOSAL, Proposal
from refmatch.pipeline.snapshot import QuarterInputs
from refmatch.placement.outputs import input_files, result_files
from refmatch.placement.placement import Placement
from refmatch.settings import Options

_PACKAGES = (
    *("refmatch", "numpy", "numba", "scipy", "highspy", "pandas"),
    *("xgboost", "xgboost-cpu", "great-expectations", "prefect"),
)


@dataclass(frozen=True)
class RunRequest:
    """Why and how a run was started."""

    reason: str | None
    draft: bool
    prefect_run_id: str | None
    proposal: Proposal = NO_PROPOSAL


def finish_run(
    inputs: QuarterInputs,
    tables: Tables,
    validation: Files,
    warnings: Sequence[str],
    placement: Placement,
    sweep: pd.DataFrame,
    occasion: RunRequest,
) -> FinishedRun:
    record, scoring, created_at = inputs.model_record, inputs.scoring_model, now()
    model_columns = [*(feature.name for feature in record.features), "age"] if record else []
    files = {
        **result_files(placement),
        SWEEP: csv_bytes(sweep),
        **input_files(placement.quarter, tables, model_columns),
        **validation,
    }
    manifest = RunManifest(
        files=hashes_of(files),
        quarter=inputs.quarter,
        run_id=f"{created_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}",
        created_at=created_at,
        reason=(occasion.reason or "").strip() or None,
        synthetic=inputs.synthetic,
        settings=Options(seed=placement.seed).applied_to(inputs.settings).model_dump(mode="json"),
        seed=placement.seed,
        model_id=scoring.model_id if scoring else None,
        preferences_model_id=inputs.model.model_id
        if inputs.model and placement.quarter.inferred
        else None,
        totals=placement.totals,
        summary=placement.summary,
        warnings=[*warnings, *placement.warnings],
        packages=_package_versions(),
        prefect_run_id=occasion.prefect_run_id,
        raw_inputs=inputs.raw_sha256,
        open_questions=placement.open_questions,
        earlier_runs=dict(inputs.earlier.runs),
        depends_on=placement.quarter.carried.depends_on,
        leaves_capacity_to=list(inputs.earlier.quarters_after),
    )
    manifest, objection = occasion.proposal.settled(manifest)
    draft = occasion.draft or manifest.awaits_review
    model = scoring.record if scoring else None
    files[REPORT] = render_report(manifest, placement, sweep, model, tables, draft=draft)
    files[WORKBOOK] = offices_workbook(manifest, files)
    manifest = manifest.model_copy(update={"files": hashes_of(files)})
    return FinishedRun(manifest, files, draft, objection)


def _package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:  # XGBoost goes by one of two names
            continue
    return versions
