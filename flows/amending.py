"""The amending flow gives a published quarter a further round, in which placed families stay."""

from dataclasses import replace
from decimal import Decimal

from pydantic import SecretStr

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import Receipt
from refmatch.pipeline.quarterly import run_quarter
from refmatch.settings import Options
from refmatch.storage import open_storage
from tasks import review
from tasks.chain import TaskChain
from tasks.quarter import summarise
from tasks.step import process


@process("amend-quarter", "Amend {quarter}")
def amend_quarter(
    workspace: str,
    quarter: str,
    reason: SecretStr | None = None,
    allow_moves: bool = False,
    dry_run: bool = False,
    reviewer: SecretStr | None = None,
    draft: str | None = None,
    g: Decimal | None = None,
) -> Receipt:
    """Publish late arrivals, cancellations, moves and corrections. No other family moves."""
    storage, step = open_storage(workspace), TaskChain()
    request = review.request_of(Options(g), reason, dry_run, reviewer, draft, amending=True)
    request = replace(request, allow_moves=allow_moves)
    run, receipt = run_quarter(storage, quarter, request, VALIDATOR, step)
    step("Summarise", lambda: summarise(receipt, run.sweep))
    if receipt.draft_code and not dry_run:
        review.ask(receipt, request)
    return receipt
