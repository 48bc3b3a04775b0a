"""A Prefect API as an operator's script would use it, and `refmatch serve` as a process."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from tests.support.machine import free_port, one_certificate

COMMAND = str(Path(sys.executable).with_name("refmatch"))


def eventually(probe, seconds=150):
    """The first true value that `probe` gives."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if found := probe():
            return found
        time.sleep(0.4)
    pytest.fail(f"Still not so after {seconds} seconds.")


class Api:
    def __init__(self, url, auth=None):
        self.http = httpx.Client(base_url=url, auth=auth, timeout=60)

    def get(self, path):
        return self._call("GET", path)

    def post(self, path, **body):
        return self._call("POST", path, body)

    def _call(self, method, path, body=None):
        def unless_busy():  # 503 is how Prefect asks a client to wait for SQLite
            answer = self.http.request(method, path, json=body)
            return answer.status_code != 503 and answer

        return eventually(unless_busy).raise_for_status().json()

    def deployment(self, flow="quarterly-allocation"):
        return self.get(f"/deployments/name/{flow}/{flow}")

    def start(self, flow="quarterly-allocation", due=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
        path = f"/deployments/{self.deployment(flow)['id']}/create_flow_run"
        return self.post(path, parameters=parameters, **{"state": state} if due else {})["id"]

    def run(self, run):
        return self.get(f"/flow_runs/{run}")

    def outcome(self, run):
        """The state in which a run comes to rest."""

        def at_rest():
            state = self.run(run)["state"]
            return state["type"] not in ("SCHEDULED", "PENDING", "RUNNING") and state

        return eventually(at_rest)

    def question(self, run):
        """The text above a suspended run's form."""
        state = self.outcome(run)
        assert state["name"] == "Suspended", state["message"]
        path = f"/flow_runs/{run}/input/{state['state_details']['run_input_keyset']['description']}"
        return eventually(lambda: self.http.get(path).is_success) and self.get(path)

    def resume(self, run, **answer):
        return self.post(f"/flow_runs/{run}/resume", run_input=answer)["status"]

    def log(self, run):
        lines = self.post("/logs/filter", logs={"flow_run_id": {"any_": [run]}})
        return "\n".join(line["message"] for line in lines)

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run]}})
        return {artifact["key"]: artifact["data"] for artifact in found}


class Served(Api):
    """With no Prefect API configured, so on a server of its own."""

    def __init__(self, workspace, folder):
        self.workspace, self.folder, self.port = workspace, folder, free_port()
        self.origin = f"http://127.0.0.1:{self.port}"
        super().__init__(f"{self.origin}/api")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        self.environment |= {
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_API_SSL_CERT_FILE": one_certificate(folder),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_SERVER_DEPLOYMENTS_CONCURRENCY_SLOT_WAIT_SECONDS": "2",
        }

    @property
    def v2_ui(self):
        """Its address, which has a prefix only while Prefect also has its V1 UI."""
        settings = httpx.get(f"{self.origin}/ui-settings").json()
        return self.origin + (settings.get("v2_base_url") or "").rstrip("/")

    def up(self):
        """Start it in a session of its own, as a terminal would, and return what it prints."""
        with (self.folder / "serve.log").open("a") as log:
            self.process = subprocess.Popen(
                [COMMAND, "serve", str(self.workspace), "--port", str(self.port)],
                cwd=self.folder,
                env=self.environment,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                start_new_session=True,
            )
        self.printed = "".join(self.process.stdout.readline() for _ in range(4))
        assert "Ctrl-C" in self.printed, (self.folder / "serve.log").read_text()
        return self.printed

    def interrupt(self):
        """Ctrl-C, which reaches the whole process group. Returns the exit code."""
        os.killpg(self.process.pid, signal.SIGINT)
        self.process.communicate(timeout=90)
        return self.process.returncode

    def survivors(self):
        listing = subprocess.check_output(["ps", "-eo", "sid=,stat=,args="], text=True)
        fields = (line.split(maxsplit=2) for line in listing.splitlines())
        return [
            args for sid, stat, args in fields if int(sid) == self.process.pid and stat[0] != "Z"
        ]

    def command(self, *arguments):
        call = [COMMAND, *map(str, arguments)]
        return subprocess.run(call, env=self.environment, capture_output=True, text=True)


def manifest_of(workspace, quarter):
    (data,) = (v for k, v in workspace.files(f"runs/{quarter}").items() if "manifest" in k)
    return json.loads(data)
