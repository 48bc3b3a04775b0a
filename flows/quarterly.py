"""The quarterly flow."""

from decimal import Decimal

from prefect.runtime import deployment
from pydantic import SecretStr

from refmatch.archive.publishing import Receipt
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import quarter as tasks
from tasks import review, schedule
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
    storage, options = open_storage(workspace), Options(g, share_of_max, seed, model)
    quarter = quarter or schedule.scheduled_quarter(storage)
    if deployment.id:
        schedule.wait_for_inbox(storage, quarter)
    inputs = tasks.pull(storage, quarter, options)
    request = review.request_of(storage, inputs, options, reviewer, draft, reason)
    valid = tasks.validate(inputs)
    scores = tasks.score(inputs, valid)
    cases = tasks.collect_choices(inputs, valid, scores)
    lottery = tasks.draw_lottery(storage, inputs)
    inputs, placement, proposal = tasks.allocate(inputs, cases, lottery, request.answer)
    curve = tasks.sweep(inputs, placement, dask)
    run = tasks.report(inputs, valid, placement, curve, request.reason, proposal, dry_run)
    tasks.check(inputs, valid, scores, run)
    receipt = tasks.save_draft(storage, run) if run.draft else tasks.publish(storage, run)
    tasks.summarise(receipt, curve)
    if receipt.draft_code and not dry_run:
        review.ask(receipt, request)
    return receipt
