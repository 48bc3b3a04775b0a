"""What the tests need from the machine."""

import os
import socket
import threading
import time
import urllib.request
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from pathlib import Path

import certifi
import pytest

REAL_DATA = Path(os.environ.get("REFMATCH_TEST_DATA", Path(__file__).parents[3] / "shared/data"))


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This test needs {what}.")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def one_certificate(folder):
    """Write a short bundle. Each Prefect client takes long to load one, even for plain HTTP."""
    first, end, _ = certifi.contents().partition("-----END CERTIFICATE-----\n")
    (path := folder / "certificate.pem").write_text(first + end)
    return str(path)


@contextmanager
def http_server(handler):
    """Yield the origin at which `handler` answers, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def wait_until_up(url, process, seconds=180):
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        try:
            with urllib.request.urlopen(url, timeout=5):
                return
        except OSError:
            time.sleep(0.2)
    pytest.fail(f"No answer from {url}.")
