"""What the tests need from the machine."""

import os
import socket
import time
import urllib.request
from pathlib import Path

import pytest

REAL_DATA = Path(os.environ.get("REFMATCH_TEST_DATA", Path(__file__).parents[3] / "shared/data"))


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This test needs {what}.")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until_up(url, process, seconds=180):
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        try:
            with urllib.request.urlopen(url, timeout=5):
                return
        except OSError:
            time.sleep(0.2)
    pytest.fail(f"No answer from {url}.")
