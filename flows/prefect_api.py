"""Give a command a Prefect API: the configured one, that of `refmatch serve`, or a new server."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from flows.leases import LEASE_SETTING, LEASES_ON_DISK
from refmatch.common import progress
from refmatch.errors import RefmatchError

CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"

_COMMAND_DEFAULTS = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # A first start builds the database, which takes longer than Prefect's own limit of 20.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # A temporary server shares its database with that of `serve`, so it must see the same leases.
    LEASE_SETTING: LEASES_ON_DISK,
    # The command shows its own progress and errors. The API still gets Prefect's full log.
    CONSOLE_LEVEL: "CRITICAL",
}
_LOCK, _ADDRESS = "refmatch-server.lock", "refmatch-server.url"


@contextmanager
def prefect_api(port: int | None = None) -> Iterator[bool]:
    """Yield whether this started a server: a temporary one, or with a port, one with the UI.

    Enter this before importing a flow, because Prefect reads its settings on import.
    """
    for name, value in _COMMAND_DEFAULTS.items():
        os.environ.setdefault(name, value)
    from httpx import HTTPError, HTTPStatusError

    try:
        with _api(port) as started:
            yield started
    except HTTPError as error:  # Prefect's client has already retried
        cause = type(error).__name__
        if isinstance(error, HTTPStatusError):
            cause = f"status {error.response.status_code}"
        raise RefmatchError(
            f"The Prefect API failed during the command ({cause}). It may be overloaded or "
            "restarting. Nothing is half published: give the same command again."
        ) from None


@contextmanager
def _api(port: int | None) -> Iterator[bool]:
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url:
        _require_answer()
        yield False
        return
    with ExitStack() as stack:
        if served := stack.enter_context(_turn(settings.home)):
            stack.enter_context(_using(served))
            _require_answer()
        else:
            # Left to its default, SIGTERM would end this process and orphan the server.
            signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.enter_context(
                _lasting_server(port, settings.home) if port else _temporary_server()
            )
        stack.callback(send_pending)
        yield not served


def send_pending() -> None:
    """Wait for the logs and task states that Prefect sends in the background."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


def _require_answer() -> None:
    from prefect import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    with get_client(sync_client=True) as client:
        address = client.api_url.copy_with(userinfo=b"")
        if error := client.api_healthcheck():
            raise RefmatchError(
                f"The Prefect API at {address} does not answer ({type(error).__name__}). Start "
                "it, or unset PREFECT_API_URL to let refmatch start a server."
            )
        try:
            client.read_flows(limit=1)  # a health check needs no password
        except PrefectHTTPStatusError as refusal:
            raise RefmatchError(
                f"The Prefect API at {address} answers with status {refusal.response.status_code}. "
                "Check that PREFECT_API_URL ends in /api, and PREFECT_API_AUTH_STRING if it has a "
                "password."
            ) from None


@contextmanager
def _turn(home: Path) -> Iterator[str | None]:
    """Two servers would fight over one SQLite file, so wait for it, or for a served address."""
    from filelock import FileLock, Timeout

    lock, waiting = FileLock(home / _LOCK), False
    while not lock.is_locked:
        with suppress(Timeout):
            lock.acquire(timeout=0.5)
            break
        if served := _served_address(home):
            yield served
            return
        if not waiting:
            progress.note("Waiting for another refmatch command to finish...")
            waiting = True
    try:
        (home / _ADDRESS).unlink(missing_ok=True)  # left by a `serve` that was killed
        yield None
    finally:
        lock.release()


def _served_address(home: Path) -> str:
    try:
        return (home / _ADDRESS).read_text()
    except FileNotFoundError:
        return ""


@contextmanager
def _using(url: str) -> Iterator[None]:
    from prefect.settings import temporary_settings

    with temporary_settings({"api.url": url, "ui_url": url.removesuffix("/api")}):
        yield


@contextmanager
def _lasting_server(port: int, home: Path) -> Iterator[None]:
    from flows.server import running_server

    progress.note("Starting a Prefect server...")
    with running_server(port, home) as url, _using(url):
        _require_answer()
        (home / _ADDRESS).write_text(url)
        try:
            yield
        finally:
            (home / _ADDRESS).unlink(missing_ok=True)


@contextmanager
def _temporary_server() -> Iterator[None]:
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()  # Prefect's clients share this one instance
    try:
        progress.note("Starting a temporary Prefect server...")
        server.start()
        yield
    finally:
        server.stop()
