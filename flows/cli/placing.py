"""These commands place families."""

import sys
from pathlib import Path

from flows.cli import terminal
from flows.cli.app import G, Json, Quarter, Seed, Share, Workspace, app
from flows.prefect_api import prefect_api
from refmatch.errors import InfeasibleError, InputError
from refmatch.storage import open_storage


@app.command(sort_key=6)
def run(
    workspace: Workspace,
    quarter: Quarter,
    /,
    *,
    g: G = None,
    share_of_max: Share = None,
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
        reason: Why a published quarter is being revised.
        dry_run: Write a draft report and publish nothing.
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
    Options(g, share_of_max, seed, model).applied_to(load_settings(storage)).require_threshold()
    with prefect_api():
        from flows.quarterly import quarterly_allocation

        why, who = (SecretStr(text) if text else None for text in (reason, reviewer))
        receipt = quarterly_allocation(
            storage.address(), quarter, g, share_of_max, seed, model, why, dry_run, dask, who, draft
        )
    terminal.show_receipt(receipt, json)
    if receipt.draft_code:
        flags = {"--seed": seed, "--model": model, "--reason": reason}
        terminal.show_confirmation(receipt, workspace, flags)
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
    seed: Seed = None,
) -> None:
    """Place the cases in a folder of tables and print the assignments. Stores nothing.

    Args:
        folder: Holds the tables scores, capacities and preferences.
        config: A settings file. By default, the folder's or its workspace's refmatch.toml.
    """
    from expectations.validation import VALIDATOR
    from refmatch.outputs.report.result import result_lines
    from refmatch.pipeline.matching import match_folder
    from refmatch.settings import Options

    options = Options(g, share_of_max, seed)
    assignments, placement, warnings = match_folder(folder, config, options, VALIDATOR)
    terminal.warn(warnings)
    terminal.tell(result_lines(placement.summary))
    sys.stdout.buffer.write(assignments)
