"""A run and an amendment share these tasks, beside those that the pipeline names."""

from prefect import get_client, get_run_logger

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import Receipt
from refmatch.outputs.report.result import result_lines, status_line
from refmatch.pipeline.finish import Finished
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.storage import Storage
from tasks import artifacts, events, review
from tasks.chain import TaskChain
from tasks.cluster import sweeper_for
from tasks.turns import turn_in


def carry_out(
    storage: Storage, quarter: str, request: RunRequest, dask: str | None = None
) -> Receipt:
    """Run the pipeline in the workspace's turn, show its result, and ask for any review."""
    step = TaskChain()
    with turn_in(storage):
        run, receipt = run_quarter(storage, quarter, request, VALIDATOR, step, sweeper_for(dask))
    step("Summarise", lambda: _summarise(receipt, run, request))
    if receipt.draft_code and not request.dry_run:
        review.ask(receipt, run, request)
    return receipt


def _summarise(receipt: Receipt, finished: Finished, request: RunRequest) -> None:
    """Put the result in the run's name, log and artifacts, and announce a publication."""
    result = [*result_lines(receipt.summary), *receipt.advice]
    lines = [status_line(receipt), *result, f"Report: {receipt.report}"]
    get_run_logger().info("%s", " ".join(lines))
    run = events.current_run()
    if receipt.status == "published":
        events.announce(events.PUBLISHED, run, "\n".join(lines))
    artifacts.show_receipt(receipt)
    artifacts.show_sweep(receipt, finished.sweep, finished.record.settings.threshold.rule)
    # The state keeps the name Completed, which scripts and automations may be waiting for.
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(run.id, f"{run.name}: {_outcome(receipt, request)}")


def _outcome(receipt: Receipt, request: RunRequest) -> str:
    if receipt.run:
        version = receipt.run.partition("/")[2]
        if receipt.status == "unchanged":
            return f"unchanged from {version}"
        is_revision = receipt.changes and not receipt.is_amendment
        return f"published {version}{', a revision' if is_revision else ''}"
    if receipt.refusal:
        return "draft that cannot be published"
    return "draft for review" if receipt.draft_code and not request.dry_run else "draft only"
