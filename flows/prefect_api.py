"""Give a command a Prefect API: the configured one, or else a temporary server."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from refmatch import progress
from refmatch.errors import RefmatchError

_COMMAND_DEFAULTS = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # A first start builds the database, which takes longer than Prefect's own limit of 20.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # The command shows its own progress and errors. The API still gets Prefect's full log.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


@contextmanager
def prefect_api() -> Iterator[None]:
    """Enter this before importing a flow, because Prefect reads its settings on import."""
    for name, value in _COMMAND_DEFAULTS.items():
        os.environ.setdefault(name, value)
    from prefect.settings import get_current_settings

    if get_current_settings().api.url:
        _require_answer()
        yield
    else:
        with _temporary_server():
            yield


def send_pending() -> None:
    """Wait for the logs and task states that Prefect sends in the background."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


def _require_answer() -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise RefmatchError(
                f"The Prefect API at {client.api_url.copy_with(userinfo=b'')} does not answer "
                f"({type(error).__name__}). Start it, or unset PREFECT_API_URL to use a "
                "temporary server."
            )


@contextmanager
def _temporary_server() -> Iterator[None]:
    from filelock import FileLock, Timeout
    from prefect.server.api.server import SubprocessASGIServer
    from prefect.settings import get_current_settings

    # Two temporary servers would fight over one SQLite file, so commands take turns.
    lock = FileLock(get_current_settings().home / "refmatch-server.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress.note("Waiting for another refmatch command to finish...")
        lock.acquire()
    # Left to its default, SIGTERM would end this process and orphan the server.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    server = SubprocessASGIServer()  # Prefect's clients share this one instance
    try:
        progress.note("Starting a temporary Prefect server...")
        server.start()
        yield
    finally:
        send_pending()
        server.stop()
        lock.release()
