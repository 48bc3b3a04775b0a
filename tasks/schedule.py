"""What a run does before it starts work: settle on its quarter, and wait for the files."""

import time
from contextlib import suppress

from prefect import get_run_logger
from prefect.runtime import flow_run

from refmatch.common.wording import listed
from refmatch.domain.periods import quarter_of
from refmatch.errors import InputError, RefmatchError, TransientStorageError
from refmatch.intake.inbox import QUARTER_TABLES
from refmatch.storage import Storage, open_storage
from refmatch.storage.workspace import READY, inbox_of, is_ready, load_settings
from tasks.step import step

_LONGEST_PAUSE_SECONDS = 60


def run_name() -> str:
    quarter = flow_run.parameters.get("quarter")
    with suppress(RefmatchError):  # the run itself will meet the fault, and report it
        quarter = quarter or scheduled_quarter.fn(open_storage(flow_run.parameters["workspace"]))
    return f"Allocate {quarter or 'the scheduled quarter'}"


@step("Find the scheduled quarter")
def scheduled_quarter(storage: Storage) -> str:
    """Prefect keeps the time that a run was first due, however late or often it starts."""
    return quarter_of(flow_run.scheduled_start_time, load_settings(storage).schedule.timezone)


@step("Wait for the inbox")
def wait_for_inbox(storage: Storage, quarter: str) -> None:
    hours, folder = load_settings(storage).schedule.wait_hours, inbox_of(quarter)
    if is_ready(storage, quarter):
        return
    mark = storage.address(f"{folder}/{READY}")
    get_run_logger().info("Waiting up to %g hours for %s", hours, mark)
    started = time.time()  # unlike the monotonic clock, it goes on while a machine sleeps
    while (waited := time.time() - started) < hours * 3600:
        time.sleep(min(1 + waited / 10, _LONGEST_PAUSE_SECONDS, hours * 3600 - waited))
        with suppress(TransientStorageError):
            if is_ready(storage, quarter):
                return
    stems = {name.casefold().rstrip("/").partition(".")[0] for name in storage.names(folder)}
    tables = listed(table for table in QUARTER_TABLES if table in stems) or "none"
    raise InputError(
        f"{mark} is still missing after {hours:g} hours. Tables in its folder so far: {tables}. "
        f"When the export is complete, add an empty file {READY} there and retry this run."
    )
