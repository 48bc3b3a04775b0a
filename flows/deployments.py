"""These are the deployments of a workspace."""

import warnings
from datetime import UTC, datetime, timedelta

from prefect import get_client
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.amending import amend_quarter
from flows.audit import verify_archive
from flows.leases import lease_warnings
from flows.monitoring import monitor_outcomes
from flows.quarterly import quarterly_allocation
from flows.training import train_model
from refmatch.common import progress
from refmatch.errors import InputError
from refmatch.settings import ScheduleSettings
from refmatch.storage import open_storage
from refmatch.storage.workspace import load_settings

_SILENCE = timedelta(seconds=45)  # a runner or a worker asks for work every 10 seconds


def deployments_of(
    workspace: str, schedule: ScheduleSettings, name: str | None
) -> list[RunnerDeployment]:
    """Each is named like its flow, unless a name tells several workspaces apart."""
    crons = {
        quarterly_allocation.name: Cron(schedule.cron, timezone=schedule.timezone),
        monitor_outcomes.name: Cron(schedule.outcomes_cron, timezone=schedule.timezone),
    }
    flows = (quarterly_allocation, amend_quarter, train_model, verify_archive, monitor_outcomes)
    return [
        RunnerDeployment.from_flow(
            flow,
            name=name or flow.name,
            parameters={"workspace": workspace},
            schedule=crons.get(flow.name),
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in flows
    ]


def read_workspace(address: str) -> dict[str, str]:
    """The step by which deploy/prefect.yaml learns the schedule."""
    for warning in lease_warnings():
        warnings.warn(warning, stacklevel=1)  # `prefect deploy` shows a step's warnings
    storage = open_storage(address)
    schedule = load_settings(storage).require_threshold().schedule
    return {
        "address": storage.address(),
        "cron": schedule.cron,
        "outcomes_cron": schedule.outcomes_cron,
        "timezone": schedule.timezone,
    }


def require_no_rival(workspace: str, name: str, *, alone: bool) -> None:
    """One deployment per workspace keeps allocations to one at a time.

    `alone` says that the server has only just started, so nothing else is serving on it.
    """
    allocation = FlowFilter(name=FlowFilterName(any_=[quarterly_allocation.name]))
    with get_client(sync_client=True) as client:
        existing = client.read_deployments(flow_filter=allocation)
    for other in existing:
        theirs = other.parameters.get("workspace")
        same_name, same_workspace = other.name == name, theirs == workspace
        if not (same_name or same_workspace):
            continue
        if other.work_pool_name:
            raise InputError(
                f"The deployment {other.name} runs {theirs} on the work pool "
                f"{other.work_pool_name}. Delete it first, or give --name for another workspace."
            )
        if same_name and same_workspace:
            continue
        if not alone and other.last_polled and datetime.now(UTC) - other.last_polled < _SILENCE:
            fix = "give this workspace its own --name" if same_name else "leave out this command"
            raise InputError(
                f"The deployment {other.name} is serving {theirs}. Stop that and wait a minute, "
                f"or {fix}."
            )
        if same_name:
            progress.note(f"Warning: the deployment {name} served {theirs}, and no longer will.")
