"""`make soak`: the commands and settings of deploy/compose.yaml, as processes on loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from refmatch.archive.runs import run_ledger
from tests.support.machine import free_port, lacking, wait_until_up
from tests.support.publishers import verified_runs
from tests.support.served import Api
from tests.support.workspaces import QUARTER, REVIEW, TABLES

pytestmark = pytest.mark.soak

ROOT = Path(__file__).parents[2]
LOGIN, PASSWORD = ("operator", "synthetic"), "synthetic p@ss/word"


@pytest.fixture
def postgres():
    """The port of a new cluster from Debian's package, which will not run as root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None) or lacking("PostgreSQL")
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as home:
        if user:
            shutil.chown(home, user)
        Path(home, "password").write_text(PASSWORD)

        def call(program, *arguments):
            command = [programs / program, *arguments]
            environment = {"PGPASSWORD": PASSWORD, "PGPORT": str(port), "PGDATA": f"{home}/data"}
            subprocess.run(command, user=user, cwd=home, env=environment, check=True)

        call("initdb", "--username=prefect", "--pwfile=password", "--auth=scram-sha-256")
        call("pg_ctl", "start", "--log=log", "-o", f"-h 127.0.0.1 -k {home}")
        try:
            call("createdb", "--host=127.0.0.1", "--username=prefect", "prefect")
            yield port
        finally:
            call("pg_ctl", "stop", "--mode=immediate")


def services(given, on_this_machine):
    text = (ROOT / "deploy/compose.yaml").read_text()
    text = re.sub(r"\$\{(\w+):[?-](.*)\}", lambda m: given.get(m[1], m[2]), text)
    for old, new in on_this_machine.items():
        assert old in text
        text = text.replace(old, new)
    return yaml.safe_load(text)["services"]


def amend_then_revise(api, bucket, settings):
    """An amendment overtakes a suspended revision, which asks again and keeps its reason."""
    bucket.fill(settings, capacities=TABLES["capacities"].replace("South,1", "South,3"))
    revision = api.start(quarter=QUARTER)
    assert "with g = 0.700000" in api.question(revision)
    assert (
        api.deployment("amend-quarter")["parameter_openapi_schema"]["properties"]["reason"]["title"]
        != "reason"
    )
    amendment = api.start("amend-quarter", quarter=QUARTER, reason="More room")
    assert "Confirm the amendment" in api.question(amendment)
    assert api.resume(amendment, reviewer="Planner") == "ACCEPT"
    assert api.outcome(amendment)["name"] == "Completed"

    assert api.resume(revision, g=0.3, reviewer="Planner", reason="A lower g") == "ACCEPT"
    assert f"{QUARTER}/v2 was published after the draft" in api.question(revision)
    assert api.resume(revision, g=0.3, reviewer="Planner") == "ACCEPT"
    assert api.outcome(revision)["name"] == "Completed"
    assert api.run(revision)["name"] == f"Allocate {QUARTER}: published v3, a revision"
    assert run_ledger(bucket.storage).entries[-1].reason == "A lower g"


def test_a_worker_from_prefect_yaml_publishes_after_a_review(postgres, bucket, tmp_path):
    port, schedule = free_port(), '[schedule]\ncron = "30 7 2 2,5 *"\ntimezone = "Asia/Tokyo"\n'
    bucket.fill(REVIEW + schedule).write(f"inbox/{QUARTER}/READY", "")
    given = {"PREFECT_LOGIN": ":".join(LOGIN), "POSTGRES_PASSWORD": PASSWORD}
    compose = services(
        given | {"REFMATCH_WORKSPACE": str(bucket)},
        {
            "//server:": "//127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "HOST: database": "HOST: 127.0.0.1",
            "4200": str(port),
            '"5432"': f'"{postgres}"',
            "/opt/refmatch": str(ROOT),
            "/home/refmatch": str(tmp_path),
        },
    )

    def start(name):
        (tmp_path / name).mkdir()
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        environment |= {k: v for k, v in compose[name]["environment"].items() if v is not None}
        environment["PREFECT_HOME"] = str(tmp_path / name)
        environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        return subprocess.Popen(
            compose[name]["command"], env=environment, cwd=tmp_path / name, start_new_session=True
        )

    def stop(process):
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    with ExitStack() as running:
        url = f"http://127.0.0.1:{port}/api"
        running.callback(stop, server := start("server"))
        wait_until_up(f"{url}/health", server)
        assert httpx.post(f"{url}/flows/filter").status_code == 401
        assert start("deploy").wait() == 0
        running.callback(stop, start("worker"))

        api = Api(url, LOGIN)
        (cron,) = (entry["schedule"] for entry in api.deployment()["schedules"])
        assert (cron["cron"], cron["timezone"]) == ("30 7 2 2,5 *", "Asia/Tokyo")
        assert api.deployment()["global_concurrency_limit"]["limit"] == 1
        run = api.start(quarter=QUARTER)
        assert "Confirm g" in api.question(run)
        assert api.resume(run, g=0.7, reviewer="Planner") == "ACCEPT"
        assert api.outcome(run)["name"] == "Completed"
        assert verified_runs(bucket.storage) == [f"{QUARTER}/v1"]
        amend_then_revise(api, bucket, REVIEW + schedule)
        check = api.start("verify-archive")
        assert api.outcome(check)["name"] == "Completed"
        assert "Verified: 3 runs" in api.artifacts(check)["verification"]
    assert not list(tmp_path.rglob("prefect.db")), "the server should have used PostgreSQL"
