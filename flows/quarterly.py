"""The quarterly flow runs the library's chain of steps, each as a Prefect task."""

from prefect.runtime import deployment

from flows import parameters
from refmatch.archive.publishing import Receipt
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import review, schedule
from tasks.quarter import carry_out
from tasks.step import process


@process("quarterly-allocation", schedule.run_name)
def quarterly_allocation(
    workspace: parameters.Workspace,
    quarter: parameters.ScheduledQuarter = None,
    g: parameters.G = None,
    share_of_max: parameters.ShareOfMax = None,
    seed: parameters.Seed = None,
    model: parameters.ModelId = None,
    reason: parameters.ReasonToRevise = None,
    dry_run: parameters.DryRun = False,
    dask: parameters.Dask = None,
    reviewer: parameters.Reviewer = None,
    draft: parameters.DraftCode = None,
    rule: parameters.Rule = None,
) -> Receipt:
    """Place a quarter's families, and publish the assignments with a g-sweep report.

    It waits for the file READY in the quarter's inbox. To change a quarter that is already
    published, use amend-quarter, which leaves placed families where they are.
    """
    storage = open_storage(workspace)
    quarter = quarter or schedule.scheduled_quarter(storage)
    if deployment.id:
        schedule.wait_for_inbox(storage, quarter)
    options = Options(g, share_of_max, seed, model, rule)
    request = review.request_of(options, reason, dry_run, reviewer, draft)
    return carry_out(storage, quarter, request, dask)
