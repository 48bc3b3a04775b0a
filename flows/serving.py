"""Run a workspace's deployments until told to stop. A run that a stop cuts short starts again."""

import asyncio
import os
from collections.abc import Callable, Sequence
from contextlib import chdir
from datetime import datetime
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.server.schemas.schedules import CronSchedule
from prefect.settings import get_current_settings, temporary_settings
from prefect.states import Scheduled

from refmatch.errors import InputError
from refmatch.settings import SETTINGS_FILE, ScheduleSettings

_UNDER_WAY = (StateType.PENDING, StateType.RUNNING)
_CUT_SHORT = "`refmatch serve` stopped during this run, so it starts again."


def next_run(schedule: ScheduleSettings) -> datetime:
    """Give the time of the next allocation, or raise InputError if a schedule cannot be used."""
    _next_time(schedule, "outcomes_cron")
    return _next_time(schedule, "cron")


def _next_time(schedule: ScheduleSettings, key: str) -> datetime:
    try:
        cron = CronSchedule(cron=getattr(schedule, key), timezone=schedule.timezone)
        (moment,) = asyncio.run(cron.get_dates(n=1))
    except ValueError:
        raise InputError(
            f"schedule.{key} in {SETTINGS_FILE} gives no time to run. Write the minute, hour, day, "
            f'month and weekday, such as "{getattr(ScheduleSettings(), key)}".'
        ) from None
    return moment.astimezone(ZoneInfo(schedule.timezone))


async def serve(
    deployments: Sequence[RunnerDeployment], *, alone: bool, on_ready: Callable[[], None]
) -> None:
    """`alone` says that the server has only just started, so no run can really be under way."""
    runner = _Runner(name="refmatch", pause_on_shutdown=False)  # a missed run waits, as late
    runner.served = [await runner.aadd_deployment(deployment) for deployment in deployments]
    if alone:
        await _start_again(await _runs(runner.served, _UNDER_WAY))
    on_ready()
    # A run imports from the current folder first, where an operator may keep a tasks.py.
    os.environ["PREFECT_HOME"] = str(home := get_current_settings().home.resolve())
    with chdir(Path(__file__).parents[1]), temporary_settings({"home": home}):
        await runner.start()


class _Runner(Runner):
    served: Sequence[UUID] = ()

    async def cancel_all(self) -> None:
        """Prefect cancels its runs on a stop, which would lose a quarter without a word."""
        under_way = await _runs(self.served, _UNDER_WAY)
        await super().cancel_all()
        ended = (StateType.CANCELLING, StateType.CANCELLED, StateType.CRASHED)
        await _start_again(under_way & await _runs(self.served, ended))


async def _runs(deployments: Sequence[UUID], states: Sequence[StateType]) -> set[UUID]:
    wanted = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=list(deployments)),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=list(states))),
    )
    async with get_client() as client:
        return {run.id for run in await client.read_flow_runs(flow_run_filter=wanted)}


async def _start_again(runs: set[UUID]) -> None:
    async with get_client() as client:
        for run in runs:
            await client.set_flow_run_state(run, Scheduled(message=_CUT_SHORT), force=True)
