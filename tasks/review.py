"""Ask a planner for g in the Prefect UI. A suspended run starts from the top when it resumes."""

from dataclasses import replace
from decimal import Decimal

from prefect.flow_runs import suspend_flow_run
from prefect.input import RunInput, keyset_from_paused_state, read_flow_run_input
from prefect.states import Suspended
from pydantic import Field, SecretStr

from refmatch.archive.publishing import Receipt
from refmatch.common.wording import as_markdown
from refmatch.outputs.report.result import cost_lines, highest_g_line, result_lines
from refmatch.pipeline.request import RunRequest, answer_from
from refmatch.settings import Options
from tasks.events import AWAITING_REVIEW, announce, current_run


def request_of(
    options: Options,
    reason: SecretStr | None,
    dry_run: bool,
    reviewer: SecretStr | None,
    draft: str | None,
    *,
    amending: bool = False,
) -> RunRequest:
    """Gather what people have said about this run. Its latest form counts before its parameters."""
    name, why = (text.get_secret_value() if text else None for text in (reviewer, reason))
    asked = _questions()
    request = RunRequest(options, why, dry_run, None, bool(asked), str(current_run().id), amending)
    if not asked:
        return replace(request, answer=answer_from(options.g, name, draft, amending=amending))
    form = read_flow_run_input(keyset_from_paused_state(Suspended(pause_key=asked[-1]))["response"])
    if not isinstance(form, dict):  # with no answer, it asks again
        return request
    g = None if amending else Decimal(repr(round(form["g"], 12)))
    answer = answer_from(g, form["reviewer"], asked[-1].split("-", 2)[2], amending=amending)
    return replace(request, answer=answer, reason=form.get("reason") or why)


def ask(receipt: Receipt, request: RunRequest) -> None:
    """Suspend a deployment's run. Any other run ends here, with its draft."""
    run = current_run()
    lines = [
        *filter(None, [receipt.objection]),
        *cost_lines(receipt),
        *result_lines(receipt.summary),
    ]
    lines += [f"Choose g from the draft report: {receipt.report}"]
    announce(AWAITING_REVIEW, run, "\n".join(lines))
    if run.deployment_id:
        key = f"review-{len(_questions()) + 1}-{receipt.draft_code}"
        suspend_flow_run(wait_for_input=_form(receipt, request, lines), key=key)


def _questions() -> list[str]:
    """The keys of this run's suspensions, in order. Each has its number and its draft's code."""
    keys = current_run().empirical_policy.pause_keys or ()
    ours = (key for key in keys if key.startswith("review-"))
    return sorted(ours, key=lambda key: int(key.split("-")[1]))


def _form(receipt: Receipt, request: RunRequest, lines: list[str]) -> type[RunInput]:
    limit = f"The least acceptable mean score. {highest_g_line(receipt.summary)}"
    public = f"{receipt.quarter} is already published. Prefect keeps this, so name no family."

    class Confirmation(RunInput):
        g: float = Field(
            title="Threshold g",
            description=limit,
            ge=-1e15,
            le=1e15,
            json_schema_extra={"default": float(receipt.summary.g or 0)},  # filled in, yet required
        )
        reviewer: str = Field(title="Your name", pattern=r"\S")

    class Revision(Confirmation):
        reason: str = Field(title="Why it is revised", description=public, pattern=r"\S")

    class Amendment(RunInput):
        reviewer: str = Field(title="Your name", pattern=r"\S")

    if receipt.is_amendment:
        title = f"**Confirm the amendment of {receipt.quarter}.** Resuming publishes it."
        return Amendment.with_initial_data(
            description="\n\n".join([title, *map(as_markdown, lines)])
        )
    form = Revision if receipt.changes and not request.reason else Confirmation
    title = f"**Confirm g for {receipt.quarter}.** Resuming publishes the placements."
    return form.with_initial_data(description="\n\n".join([title, *map(as_markdown, lines)]))
