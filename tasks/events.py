"""The events that call for a person's attention, and the automation that passes them on."""

from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.events import emit_event
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore, EventTrigger
from prefect.exceptions import ObjectNotFound

from refmatch.errors import InputError

PUBLISHED = "refmatch.run.published"
FAILED = "refmatch.run.failed"
AWAITING_REVIEW = "refmatch.run.awaiting-review"
FELL_SHORT = "refmatch.outcomes.fell-short"


def current_run() -> FlowRun:
    context = FlowRunContext.get()
    assert context
    assert context.flow_run
    return context.flow_run


def announce(event: str, run: FlowRun, message: str) -> None:
    outcome = event.rpartition(".")[2].replace("-", " ")
    resource = {"prefect.resource.id": f"prefect.flow-run.{run.id}"}
    payload = {"subject": f"[refmatch] {run.name}: {outcome}", "message": message}
    emit_event(event, resource | {"prefect.resource.name": run.name}, payload=payload)


def announce_failure(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    announce(FAILED, flow_run, state.message or "Its log in Prefect may give the cause.")


def send_events_to(block: str) -> str:
    """Make the automation for a block such as slack-webhook/operators, and return its name."""
    kind, _, name = block.partition("/")
    with get_client(sync_client=True) as client:
        try:
            document = client.read_block_document_by_name(name, kind, include_secrets=False)
        except (ObjectNotFound, ValueError):
            raise InputError(
                f"Prefect has no block {block}. Create one under Blocks in its UI, and give it as "
                "type/name, such as slack-webhook/operators. `prefect block ls` lists them."
            ) from None
        if not document.block_schema or "notify" not in document.block_schema.capabilities:
            raise InputError(f"The block {block} cannot send notifications. Give one that can.")
        automation = AutomationCore(
            name=f"refmatch notifies {block}",
            trigger=EventTrigger(expect={PUBLISHED, FAILED, AWAITING_REVIEW, FELL_SHORT}),
            actions=[
                SendNotification(
                    block_document_id=document.id,
                    subject="{{ event.payload.subject }}",
                    body="{{ event.payload.message }}\n{{ (flow_run | ui_url) or '' }}",
                )
            ],
        )
        if earlier := client.read_automations_by_name(automation.name):
            client.update_automation(earlier[0].id, automation)
        else:
            client.create_automation(automation)
    return automation.name
