"""The quarterly flow."""

from decimal import Decimal

from prefect import flow
from pydantic import SecretStr

from refmatch.archive.publishing import Receipt
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import quarter as tasks


@flow(name="quarterly-allocation", flow_run_name="Allocate {quarter}", persist_result=False)
def quarterly_allocation(
    workspace: str,
    quarter: str,
    g: Decimal | None = None,
    share_of_max: Decimal | None = None,
    seed: str | None = None,
    model: str | None = None,
    reason: SecretStr | None = None,  # it may name a family, so Prefect stores only asterisks
    dry_run: bool = False,
    dask: str | None = None,
) -> Receipt:
    """Place a quarter's families, and publish the assignments with a g-sweep report."""
    storage = open_storage(workspace)
    inputs = tasks.pull(storage, quarter, Options(g, share_of_max, seed, model))
    valid = tasks.validate(inputs)
    scores = tasks.score(inputs, valid)
    cases = tasks.collect_choices(inputs, valid, scores)
    placement = tasks.allocate(inputs, cases, tasks.draw_lottery(storage, inputs))
    curve = tasks.sweep(inputs, placement, dask)
    run = tasks.report(inputs, valid, placement, curve, reason, draft=dry_run)
    tasks.check(inputs, valid, scores, run)
    receipt = tasks.save_draft(storage, run) if dry_run else tasks.publish(storage, run)
    tasks.summarise(receipt)
    return receipt
