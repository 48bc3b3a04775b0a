"""The steps of the quarterly flow. Their names are what an operator sees in Prefect."""

from functools import partial

import pandas as pd
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from pydantic import SecretStr

from expectations.validation import Validated, validate_quarter
from refmatch import progress
from refmatch.archive import publishing
from refmatch.archive.publishing import FinishedRun, Receipt
from refmatch.archive.runs import ASSIGNMENTS
from refmatch.archive.seeds import fix_seed
from refmatch.finishing import Occasion, finish_run
from refmatch.inputs import QuarterInputs, read_quarter
from refmatch.placement.allocation import place
from refmatch.placement.placement import Placement
from refmatch.placement.quarter import Quarter, assemble_quarter
from refmatch.placement.safeguard import confirm
from refmatch.placement.scores import Scores, score_cases
from refmatch.placement.tradeoff import sweep_interval
from refmatch.report.result import result_lines, status_line
from refmatch.settings import Options
from refmatch.storage import Storage
from refmatch.wording import as_markdown
from tasks.cluster import sweep_on_cluster
from tasks.step import step, warn


@step("Pull the quarter's files")
def pull(storage: Storage, quarter: str, options: Options) -> QuarterInputs:
    inputs = read_quarter(storage, quarter, options)
    inputs.settings.require_threshold()
    return inputs


@step("Validate the tables")
def validate(inputs: QuarterInputs) -> Validated:
    return validate_quarter(inputs.inbox, inputs.settings, inputs.model_record, inputs.earlier)


@step("Score the cases")
def score(inputs: QuarterInputs, valid: Validated) -> Scores:
    return score_cases(valid.tables, inputs.model, inputs.settings, inputs.quarter)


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
def allocate(inputs: QuarterInputs, cases: Quarter, seed: str) -> Placement:
    return place(cases, inputs.settings, seed)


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
    reason: SecretStr | None,
    draft: bool,
) -> FinishedRun:
    occasion = Occasion(reason.get_secret_value() if reason else None, draft, flow_run.id)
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
def summarise(receipt: Receipt) -> None:
    facts = [*result_lines(receipt.summary), f"Report: {receipt.report}"]
    facts += [f"Warning: {warning}" for warning in receipt.warnings]
    headline = f"**{as_markdown(status_line(receipt))}**"
    create_markdown_artifact(
        "\n".join([headline, "", *(f"- {as_markdown(fact)}" for fact in facts)]),
        key=f"summary-{receipt.quarter.lower()}",
        description=f"Placements for {receipt.quarter}",
    )
