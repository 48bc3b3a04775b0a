"""The amending flow gives a published quarter a further round, in which placed families stay."""

from dataclasses import replace

from flows import parameters
from refmatch.archive.publishing import Receipt
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import review
from tasks.quarter import carry_out
from tasks.step import process


@process("amend-quarter", "Amend {quarter}")
def amend_quarter(
    workspace: parameters.Workspace,
    quarter: parameters.PublishedQuarter,
    reason: parameters.ReasonToAmend = None,
    allow_moves: parameters.AllowMoves = False,
    dry_run: parameters.DryRun = False,
    reviewer: parameters.Reviewer = None,
    draft: parameters.DraftCode = None,
    g: parameters.DraftsG = None,
) -> Receipt:
    """Publish late arrivals, cancellations, moves and corrections. No other family moves.

    Change the tables in the quarter's inbox first: it reads them at once, without waiting for
    READY.
    """
    request = review.request_of(Options(g), reason, dry_run, reviewer, draft, amending=True)
    return carry_out(open_storage(workspace), quarter, replace(request, allow_moves=allow_moves))
