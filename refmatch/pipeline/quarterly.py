"""This is the whole chain of steps for one quarter, from the workspace's files to a receipt."""

from dataclasses import replace

from refmatch.archive.publishing import Receipt, publish, save_draft
from refmatch.archive.run_files import ASSIGNMENTS
from refmatch.archive.runs import run_ledger
from refmatch.archive.seeds import fix_seed
from refmatch.common import progress
from refmatch.errors import ArchiveError, OvertakenError
from refmatch.mechanism.sweep import sweep
from refmatch.pipeline.erasable import erasable
from refmatch.pipeline.finish import Finished, finish
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.request import RunRequest, require_reason_to_amend
from refmatch.pipeline.review import confirmed_answer, propose
from refmatch.pipeline.snapshot import Snapshot, snapshot_of_quarter
from refmatch.pipeline.steps import Step, directly
from refmatch.pipeline.validate import Validator
from refmatch.placement.comparison import compare
from refmatch.placement.results import claims_of
from refmatch.placement.safeguard.check import confirm
from refmatch.placement.tradeoff import Sweeper, sweep_interval
from refmatch.settings import Options
from refmatch.storage import Storage

# Each attempt that fails means that some other run was published, so only a crowd needs many.
_ATTEMPTS = 20


def run_quarter(
    storage: Storage,
    quarter: str,
    request: RunRequest,
    validator: Validator,
    step: Step = directly,
    sweeper: Sweeper = sweep,
) -> tuple[Finished, Receipt]:
    """Work a run or an amendment out and store it. If another overtakes it, start again."""
    attempt, erasures = 1, 0
    while True:
        try:
            run = work_out_quarter(storage, quarter, request, validator, step, sweeper)
            erasures = run.record.manifest.erasures_seen
            return run, store_run(storage, run, step)
        except OvertakenError:
            if (attempt := attempt + 1) > _ATTEMPTS:
                raise
        except ArchiveError:  # an erasure may have rewritten a file that the run was about to read
            seen, erasures = erasures, len(run_ledger(storage).erasures)
            if erasures == seen:
                raise
        progress.note("Another run was published meanwhile, or a family erased. This starts again.")


def work_out_quarter(
    storage: Storage,
    quarter: str,
    request: RunRequest,
    validator: Validator,
    step: Step = directly,
    sweeper: Sweeper = sweep,
) -> Finished:
    """Make a run and check it. Nothing is stored yet, except the quarter's seed."""
    snapshot = step("Pull the quarter's files", lambda: _pull(storage, quarter, request))
    settings, answer = snapshot.settings, request.answer
    if settings.threshold.review and not (answer or request.sets_threshold or request.amending):
        confirmed = step("Look for an earlier review", lambda: confirmed_answer(storage, quarter))
        if confirmed and request.reopens_review:
            settings = Options(g=confirmed.g).applied_to(settings)  # as the g to propose
        else:
            answer = confirmed
    prepared = prepare(snapshot, validator, step)
    for line in prepared.batch.unmet_needs:
        progress.note(f"Warning: {line}")  # it quotes a cell, so only the terminal may have it
    seed = step("Draw the lottery", lambda: fix_seed(storage, quarter, settings.lottery.seed))
    proposal = step(
        "Allocate", lambda: propose(prepared.batch, settings, seed.seed, answer, quarter)
    )
    placement, settings = proposal.placement, proposal.settings
    curve = step("Sweep g", lambda: sweep_interval(placement, settings.sweep, sweeper))
    comparison = step("Compare the rules", lambda: compare(placement, curve))
    run = step(
        "Write the report",
        lambda: finish(
            snapshot, prepared.valid, proposal, curve, comparison, request, seed_drawn=seed.drawn
        ),
    )
    rows, claims = run.record.files[ASSIGNMENTS], claims_of(placement)
    step("Check the assignments", lambda: confirm(rows, prepared.sources, settings, claims))
    return replace(run, record=erasable(run.record, snapshot))


def store_run(storage: Storage, run: Finished, step: Step = directly) -> Receipt:
    """Publish the run, or save it as a draft if it is a dry run or awaits review."""
    if (workbook := run.proposal) is not None:
        receipt = step(
            "Save the draft", lambda: save_draft(storage, run.record, run.outlook, workbook)
        )
    else:
        receipt = step("Publish", lambda: publish(storage, run.record, run.register))
    # An unchanged run's summary is of the version in force, which may be a later amendment.
    advice = [] if receipt.is_amendment else run.advice
    return replace(receipt, objection=run.objection, declined=run.declined, advice=tuple(advice))


def _pull(storage: Storage, quarter: str, request: RunRequest) -> Snapshot:
    if request.amending:
        require_reason_to_amend(request.reason, request.dry_run)
    snapshot = snapshot_of_quarter(
        storage,
        quarter,
        request.options,
        amending=request.amending,
        allow_moves=request.allow_moves,
    )
    snapshot.settings.require_threshold()
    return snapshot
