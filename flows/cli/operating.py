"""These commands set up unattended operation."""

import os
from typing import Annotated

from cyclopts import Parameter, validators

from flows.cli import terminal
from flows.cli.app import Workspace, app
from flows.leases import lease_warnings
from flows.prefect_api import CONSOLE_LEVEL, prefect_api
from flows.stopping import keep_interrupts_from_children
from refmatch.errors import InputError
from refmatch.storage import open_storage

Port = Annotated[int, Parameter(validator=validators.Number(gte=1, lte=65535))]


@app.command(sort_key=15)
def serve(workspace: Workspace, /, *, port: Port = 4200, name: str | None = None) -> None:
    """Run each quarter on schedule, with the Prefect UI, until Ctrl-C.

    Args:
        port: For the server that this starts if no Prefect API is configured; 4200 if not given.
        name: The deployments' name, where several workspaces share one Prefect server.
    """
    keep_interrupts_from_children()
    os.environ.setdefault(CONSOLE_LEVEL, "INFO")  # this is a service, so it keeps a log
    import asyncio

    from refmatch.domain.periods import quarter_of
    from refmatch.storage.workspace import load_settings

    if name is not None and not name.replace("-", "").replace("_", "").isalnum():
        raise InputError("--name takes letters, digits, hyphens and underscores.")
    storage = open_storage(workspace)
    schedule = load_settings(storage).require_threshold().schedule
    with prefect_api(port) as alone:
        from prefect.settings import get_current_settings

        from flows import serving
        from flows.deployments import deployments_of, require_no_rival

        moment = serving.next_run(schedule)
        deployments = deployments_of(storage.address(), schedule, name)
        require_no_rival(storage.address(), deployments[0].name, alone=alone)
        terminal.warn(lease_warnings())
        lines = [
            f"Serving {storage.address()}",
            f"Prefect UI: {get_current_settings().ui_url}",
            f"Next run: {moment:%Y-%m-%d %H:%M} {schedule.timezone}, "
            f"for {quarter_of(moment, schedule.timezone)}",
            "Press Ctrl-C to stop.",
        ]
        asyncio.run(serving.serve(deployments, alone=alone, on_ready=lambda: terminal.show(lines)))
    terminal.tell(
        ["Stopped. A run that falls due meanwhile starts with the next `refmatch serve`."]
    )


@app.command(sort_key=16)
def notify(block: str, /) -> None:
    """Have Prefect tell someone of a publication, a failure, a review, or outcomes that fall short.

    Args:
        block: A notification block's type and name, such as slack-webhook/operators.
    """
    with prefect_api():
        from tasks.events import send_events_to

        name = send_events_to(block)
    terminal.show([f'The automation "{name}" is on. To turn it off, see Automations in the UI.'])
