"""The quarterly flow runs the library's chain of steps, each as a Prefect task."""

from decimal import Decimal

from prefect.runtime import deployment
from pydantic import SecretStr

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import Receipt
from refmatch.pipeline.quarterly import run_quarter
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import review, schedule
from tasks.chain import TaskChain
from tasks.cluster import sweeper_for
from tasks.quarter import summarise
from tasks.step import process


@process("quarterly-allocation", schedule.run_name)
def quarterly_allocation(
    workspace: str,
    quarter: str | None = None,
    g: Decimal | None = None,
    share_of_max: Decimal | None = None,
    seed: str | None = None,
    model: str | None = None,
    reason: SecretStr | None = None,  # it may name a family, so a command passes on only asterisks
    dry_run: bool = False,
    dask: str | None = None,
    reviewer: SecretStr | None = None,
    draft: str | None = None,
) -> Receipt:
    """Place a quarter's families, and publish the assignments with a g-sweep report."""
    storage, step = open_storage(workspace), TaskChain()
    quarter = quarter or schedule.scheduled_quarter(storage)
    if deployment.id:
        schedule.wait_for_inbox(storage, quarter)
    options = Options(g, share_of_max, seed, model)
    request = review.request_of(options, reason, dry_run, reviewer, draft)
    run, receipt = run_quarter(storage, quarter, request, VALIDATOR, step, sweeper_for(dask))
    step("Summarise", lambda: summarise(receipt, run.sweep))
    if receipt.draft_code and not dry_run:
        review.ask(receipt, request)
    return receipt
