"""A Prefect server with its UI on loopback, in a process that cannot outlive its parent."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.leases import LEASE_SETTING, LEASES_ON_DISK
from refmatch.errors import RefmatchError

HOST = "127.0.0.1"
_SECONDS_TO_STOP = 20


@contextmanager
def running_server(port: int, home: Path) -> Iterator[str]:
    """Yield the API's address once it answers. The database and the log are in `home`."""
    _require_free(port)
    origin, log = f"http://{HOST}:{port}", home / "refmatch-server.log"
    defaults = {
        LEASE_SETTING: LEASES_ON_DISK,
        # By default any web page in the operator's browser could use the API.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": origin,
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the package may be read-only
        "PREFECT_SERVER_UI_API_URL": "/api",  # also right through a tunnel on another port
        "PREFECT_UI_URL": origin,
    }
    environment = defaults | dict(os.environ) | {"PREFECT_API_URL": f"{origin}/api"}
    command = [sys.executable, "-P", "-m", __name__, str(port)]
    with log.open("w") as output:
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment
        )
    try:
        while not _listening(port):
            if server.poll() is not None:
                raise RefmatchError(f"The Prefect server did not start. Its log is {log}.")
            time.sleep(0.2)
        yield f"{origin}/api"
    finally:
        try:
            server.communicate(timeout=_SECONDS_TO_STOP)  # closes its input
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise RefmatchError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Give another --port. "
            f"If a Prefect server is there, set PREFECT_API_URL=http://{HOST}:{port}/api to use it."
        ) from None


def _serve(port: int) -> None:
    def stop_with_parent() -> None:
        os.read(0, 1)  # returns when the parent closes the pipe, or dies
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    # Nor may a web page reach it by pointing a name of its own at loopback.
    app = TrustedHostMiddleware(create_app(final=True), allowed_hosts=[HOST, "localhost"])
    uvicorn.run(app, host=HOST, port=port, log_level="warning", timeout_graceful_shutdown=3)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
