"""These commands place families."""

import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from flows.cli import terminal
from flows.cli.advice import Adviser
from flows.cli.app import G, Json, Quarter, Rule, Seed, Share, Workspace, app
from flows.prefect_api import prefect_api
from refmatch.errors import InfeasibleError, InputError, RefmatchError
from refmatch.storage import open_storage

if TYPE_CHECKING:
    from refmatch.archive.publishing import Receipt
    from refmatch.pipeline.request import Answer


@app.command(sort_key=6)
def run(
    workspace: Workspace,
    quarter: Quarter,
    /,
    *,
    g: G = None,
    share_of_max: Share = None,
    rule: Rule = None,
    seed: Seed = None,
    model: str | None = None,
    reason: str | None = None,
    dry_run: bool = False,
    reviewer: str | None = None,
    draft: str | None = None,
    dask: str | None = None,
    json: Json = False,
) -> None:
    """Place a quarter's families, and publish the assignments and the report.

    Args:
        model: The id of a stored model, in place of the latest.
        reason: Why a published quarter is run again. That can move any family; see amend.
        dry_run: Write a draft report and list, and publish nothing.
        reviewer: Under review, the name of the person who confirms --g.
        draft: Under review, the code of the draft that they read.
        dask: Run the sweep on the Dask scheduler at this address, such as tcp://127.0.0.1:8786.
    """
    from pydantic import SecretStr

    from refmatch.pipeline.request import answer_from
    from refmatch.settings import Options
    from refmatch.storage.workspace import inbox_of, load_settings

    # A slip of the keyboard should not have to wait for Prefect to start.
    storage = open_storage(workspace)
    inbox_of(quarter)
    answer = answer_from(g, reviewer, draft)
    Options(g, share_of_max, seed, model, rule).applied_to(
        load_settings(storage)
    ).require_threshold()
    adviser = Adviser(workspace, reason, dry_run)
    with adviser.advising(), prefect_api():
        from flows.quarterly import quarterly_allocation

        why, who = (SecretStr(text) if text else None for text in (reason, reviewer))
        receipt = quarterly_allocation(
            storage.address(),
            quarter,
            g,
            share_of_max,
            seed,
            model,
            why,
            dry_run,
            dask,
            who,
            draft,
            rule,
        )
    terminal.show_receipt(receipt, json)
    if receipt.declined:
        raise RefmatchError("You answered no, so nothing was published.")
    adviser.show_next_steps(receipt, {"--seed": seed, "--model": model, "--rule": rule})
    _require_answer_stands(receipt, answer)


@app.command(sort_key=6.5)
def amend(
    workspace: Workspace,
    quarter: Quarter,
    /,
    *,
    reason: str | None = None,
    dry_run: bool = False,
    allow_moves: bool = False,
    reviewer: str | None = None,
    draft: str | None = None,
    g: Annotated[Decimal | None, Parameter(name="--g")] = None,
    json: Json = False,
) -> None:
    """Publish late arrivals, cancellations, moves and corrections. No other family moves.

    Args:
        reason: What has changed. Only a dry run may go without it.
        dry_run: Write a draft report and list, and publish nothing.
        allow_moves: Release the families who can no longer stay, and place them again.
        reviewer: Under review, the name of the person who confirms the draft.
        draft: Under review, the code of the draft that they read.
        g: Under review, the draft's g, if you wish to state it. An amendment cannot change it.
    """
    from pydantic import SecretStr

    from refmatch.pipeline.request import answer_from, require_reason_to_amend
    from refmatch.storage.workspace import inbox_of, load_settings

    storage = open_storage(workspace)
    inbox_of(quarter)
    require_reason_to_amend(reason, dry_run)
    answer = answer_from(g, reviewer, draft, amending=True)
    load_settings(storage)
    adviser = Adviser(workspace, reason, dry_run)
    with adviser.advising(), prefect_api():
        from flows.amending import amend_quarter

        why, who = (SecretStr(text) if text else None for text in (reason, reviewer))
        receipt = amend_quarter(
            storage.address(), quarter, why, allow_moves, dry_run, who, draft, g
        )
    terminal.show_receipt(receipt, json)
    adviser.show_next_steps(receipt, {"--allow-moves": "" if allow_moves else None})
    _require_answer_stands(receipt, answer)


def _require_answer_stands(receipt: "Receipt", answer: "Answer | None") -> None:
    if receipt.objection and answer:
        raise (InfeasibleError if receipt.draft_code == answer.draft else InputError)(
            receipt.objection
        )
    terminal.warn(filter(None, [receipt.objection]))


@app.command(sort_key=7)
def match(
    folder: str,
    /,
    *,
    config: Path | None = None,
    g: G = None,
    share_of_max: Share = None,
    rule: Rule = None,
    seed: Seed = None,
) -> None:
    """Place the cases in a folder of tables and print the assignments. Stores nothing.

    Args:
        folder: Holds the tables scores, capacities and preferences.
        config: A settings file. By default, the folder's or its workspace's refmatch.toml.
    """
    from expectations.validation import VALIDATOR
    from refmatch.outputs.report.advice import few_choices_briefly
    from refmatch.outputs.report.result import result_lines
    from refmatch.pipeline.matching import match_folder
    from refmatch.settings import Options

    options = Options(g, share_of_max, seed, rule=rule)
    assignments, placement, warnings = match_folder(folder, config, options, VALIDATOR)
    terminal.warn(warnings)
    terminal.tell([*result_lines(placement.summary), *few_choices_briefly(placement)])
    sys.stdout.buffer.write(assignments)
