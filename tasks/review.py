"""Ask a planner to confirm a draft in the Prefect UI. A run starts from the top when it resumes."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from prefect.flow_runs import suspend_flow_run
from prefect.input import RunInput, keyset_from_paused_state, read_flow_run_input
from prefect.states import Suspended
from pydantic import Field, SecretStr

from refmatch.archive.publishing import Receipt
from refmatch.common.wording import as_markdown
from refmatch.outputs.report.result import highest_g_line, status_line
from refmatch.pipeline.finish import Finished
from refmatch.pipeline.request import RunRequest, answer_from
from refmatch.settings import Options
from tasks.briefing import findings_of, sweep_rows
from tasks.events import AWAITING_REVIEW, announce, current_run

_MOST_ROWS = 5  # of the sweep, so that the form's fields stay near its text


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
    forms = [_filled_in(key) for key in asked]
    for form in forms:  # a reason is asked for once, however often g is
        why = form.get("reason") or why
    request = RunRequest(options, why, dry_run, None, bool(asked), str(current_run().id), amending)
    if not asked:
        return replace(request, answer=answer_from(options.g, name, draft, amending=amending))
    if not (form := forms[-1]):  # with no answer, it asks again
        return request
    g = None if amending else Decimal(repr(round(form["g"], 12)))
    code, _, version = asked[-1].split("-", 2)[2].partition("-v")
    answer = answer_from(g, form["reviewer"], code, amending=amending)
    if answer and version:
        answer = answer._replace(version=int(version))
    return replace(request, answer=answer)


def ask(receipt: Receipt, draft: Finished, request: RunRequest) -> None:
    """Suspend a deployment's run. Any other run ends here, with its draft."""
    run, lines = current_run(), [status_line(receipt), *findings_of(receipt)]
    how = "To confirm it, resume the run." if run.deployment_id else f"Report: {receipt.report}"
    announce(AWAITING_REVIEW, run, "\n".join([*lines, how]))
    if not run.deployment_id:
        return
    paragraphs = [_heading(receipt), *map(as_markdown, lines)]
    if rows := sweep_rows(receipt, draft.sweep):
        rule = draft.record.settings.threshold.rule
        about = f"**What each g gives** under the {rule} rule. The run's Artifacts tab has more."
        paragraphs += [about, _table(rows)]
    form = _form(receipt, request).with_initial_data(description="\n\n".join(paragraphs))
    key = f"review-{len(_questions()) + 1}-{receipt.draft_code}"
    if receipt.changes or request.reason:  # so the answer could replace a published version
        key += f"-v{draft.record.manifest.version}"
    suspend_flow_run(wait_for_input=form, key=key)


def _questions() -> list[str]:
    """List the keys of this run's suspensions in order, such as review-1-d-0123456789ab-v2."""
    keys = current_run().empirical_policy.pause_keys or ()
    ours = (key for key in keys if key.startswith("review-"))
    return sorted(ours, key=lambda key: int(key.split("-")[1]))


def _filled_in(key: str) -> dict[str, Any]:
    form = read_flow_run_input(keyset_from_paused_state(Suspended(pause_key=key))["response"])
    return form if isinstance(form, dict) else {}


def _heading(receipt: Receipt) -> str:
    what = "g for"
    if receipt.changes:
        what = "the amendment of" if receipt.is_amendment else "g for a revision of"
    return (
        f"**Confirm {what} {receipt.quarter}.** Fill in the form below this text, and resume to "
        "publish. To refuse, close this and choose Cancel in the run's menu."
    )


def _table(rows: list[dict[str, str]]) -> str:
    """Write evenly spaced rows as Markdown, with the first and the last among them."""
    shown = sorted({step * (len(rows) - 1) // (_MOST_ROWS - 1) for step in range(_MOST_ROWS)})
    lines = [[*rows[0]], ["---"] * len(rows[0]), *([*rows[row].values()] for row in shown)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _form(receipt: Receipt, request: RunRequest) -> type[RunInput]:
    limit = f"The least acceptable mean score. {highest_g_line(receipt.summary)}"
    public = f"{receipt.quarter} is already published. Prefect keeps this, so name no family."
    name = Field(title="Your name", description="It goes in the run's record.", pattern=r"\S")

    class Amendment(RunInput):
        reviewer: str = name

    class Confirmation(RunInput):
        g: float = Field(
            title="Threshold g",
            description=limit,
            ge=-1e15,
            le=1e15,
            json_schema_extra={"default": float(receipt.summary.g or 0)},  # filled in, yet required
        )
        reviewer: str = name

    class Revision(Confirmation):
        reason: str = Field(title="Why it is revised", description=public, pattern=r"\S")

    if receipt.is_amendment:
        return Amendment
    return Revision if receipt.changes and not (request.reason or "").strip() else Confirmation
