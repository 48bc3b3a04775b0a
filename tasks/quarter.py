"""The steps of the quarterly flow. Their names are what an operator sees in Prefect."""

from functools import partial

import pandas as pd
from prefect import get_run_logger
from prefect.runtime import flow_run

from expectations.validation import Validated, validate_quarter
from refmatch.archive import publishing
from refmatch.archive.publishing import FinishedRun, Receipt
from refmatch.archive.runs import ASSIGNMENTS, Review
from refmatch.archive.seeds import fix_seed
from refmatch.common import progress
from refmatch.outputs.report.result import result_lines, status_line
from refmatch.pipeline.finish import RunRequest, finish_run
from refmatch.pipeline.review import Proposal, propose
from refmatch.pipeline.snapshot import QuarterInputs, read_quarter
from refmatch.placement.placement import Placement
from refmatch.placement.quarter import Quarter, assemble_quarter
from refmatch.placement.safeguard import confirm
from refmatch.placement.scores import Scores, score_cases
from refmatch.placement.tradeoff import sweep_interval
from refmatch.settings import Options
from refmatch.storage import Storage
from tasks import artifacts, events
from tasks.cluster import sweep_on_cluster
from tasks.step import step, warn


@step("Pull the quarter's files")
def pull(storage: Storage, quarter: str, options: Options) -> QuarterInputs:
    inputs = read_quarter(storage, quarter, options)
    inputs.settings.require_threshold()
    return inputs


@step("Validate the tables")
def validate(inputs: QuarterInputs) -> Validated:
    valid = validate_quarter(inputs.inbox, inputs.settings, inputs.model_record, inputs.earlier)
    artifacts.show_validation(valid.findings)
    return valid


@step("Score the cases")
def score(inputs: QuarterInputs, valid: Validated) -> Scores:
    return score_cases(valid.tables, inputs.model, inputs.settings, inputs.quarter, valid.carried)


@step("Collect choices")
def collect_choices(inputs: QuarterInputs, valid: Validated, scores: Scores) -> Quarter:
    cases = assemble_quarter(valid.tables, scores, inputs.settings, valid.carried)
    for line in cases.unmet_needs:
        progress.note(f"Warning: {line}")  # on the terminal, and not in Prefect
    return cases


@step("Draw the lottery")
def draw_lottery(storage: Storage, inputs: QuarterInputs) -> str:
    return fix_seed(storage, inputs.quarter, inputs.settings.lottery.seed)


@step("Allocate")
def allocate(
    inputs: QuarterInputs, cases: Quarter, seed: str, answer: Review | None
) -> tuple[QuarterInputs, Placement, Proposal]:
    return propose(inputs, cases, seed, answer)


@step("Sweep g")
def sweep(inputs: QuarterInputs, placement: Placement, dask: str | None) -> pd.DataFrame:
    if dask:
        return sweep_interval(placement, inputs.settings.sweep, partial(sweep_on_cluster, dask))
    return sweep_interval(placement, inputs.settings.sweep)


@step("Write the report")
def report(
    inputs: QuarterInputs,
    valid: Validated,
    placement: Placement,
    curve: pd.DataFrame,
    reason: str | None,
    proposal: Proposal,
    dry_run: bool,
) -> FinishedRun:
    occasion = RunRequest(reason, dry_run, flow_run.id, proposal)
    run = finish_run(
        inputs, valid.tables, valid.results, valid.warnings, placement, curve, occasion
    )
    warn(run.manifest.warnings)
    return run


@step("Check the assignments")
def check(inputs: QuarterInputs, valid: Validated, scores: Scores, run: FinishedRun) -> None:
    best_total = run.manifest.totals.best_total
    confirm(
        run.files[ASSIGNMENTS], valid.tables, valid.carried, scores, inputs.settings, best_total
    )


@step("Publish")
def publish(storage: Storage, run: FinishedRun) -> Receipt:
    return publishing.publish(storage, run)


@step("Save the draft")
def save_draft(storage: Storage, run: FinishedRun) -> Receipt:
    return publishing.save_draft(storage, run)


@step("Summarise")
def summarise(receipt: Receipt, curve: pd.DataFrame) -> None:
    lines = [status_line(receipt), *result_lines(receipt.summary), f"Report: {receipt.report}"]
    get_run_logger().info("%s", " ".join(lines))
    if receipt.status == "published":
        events.announce(events.PUBLISHED, events.current_run(), "\n".join(lines))
    artifacts.show_receipt(receipt)
    artifacts.show_sweep(receipt, curve)
