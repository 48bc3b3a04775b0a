"""What refmatch asks of the machines and servers that it is installed on."""

import json
import sys
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from prefect.settings import temporary_settings

from flows.deployments import read_workspace
from flows.leases import LEASE_SETTING, LEASES_ON_DISK, lease_storage, lease_warnings
from refmatch.errors import RefmatchError
from refmatch.models import trees
from tests.support.machine import http_server

DEPLOY = Path(__file__).parents[1] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_one_service_builds_the_image_and_no_other_pulls_its_name():
    ours = {name: service for name, service in SERVICES.items() if service["image"] == "refmatch"}
    assert [name for name, service in ours.items() if "build" in service] == ["server"]
    assert {name: service["pull_policy"] for name, service in ours.items()} == {
        "server": "build",
        "deploy": "never",
        "worker": "never",
    }


@pytest.mark.usefixtures("prefect_server")
def test_our_servers_keep_their_leases_on_disk():
    assert lease_storage() == SERVICES["server"]["environment"][LEASE_SETTING] == LEASES_ON_DISK
    assert lease_warnings() == []


def answering(status, body):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_settings = self.path == "/api/admin/settings"
            self.send_response(status if is_settings else 200)
            self.end_headers()
            self.wfile.write(json.dumps(body if is_settings else "3.9.0").encode())

    return http_server(Handler)


def test_a_server_that_would_forget_its_leases_is_warned_of(local):
    storage = {"lease_storage": "prefect.server.concurrency.lease_storage.memory"}
    with (
        answering(200, {"server": {"concurrency": storage}}) as origin,
        temporary_settings({"api.url": f"{origin}/api"}),
        pytest.warns(UserWarning, match=f"Start it with {LEASE_SETTING}="),
    ):
        read_workspace(local.fill().address)


@pytest.mark.parametrize("status", [200, 404])
def test_a_server_that_does_not_say_is_left_alone(status):
    with answering(status, {}) as origin, temporary_settings({"api.url": f"{origin}/api"}):
        assert lease_warnings() == []


@pytest.mark.parametrize(
    ("system", "machine", "is_held_back"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("win32", "AMD64", False)],
)
def test_only_an_intel_mac_is_held_to_an_older_numba(system, machine, is_held_back):
    pins = map(Requirement, (DEPLOY / "constraints.txt").read_text().splitlines())
    here = {"sys_platform": system, "platform_machine": machine}
    (pin,) = (pin for pin in pins if pin.name == "numba" and pin.marker.evaluate(here))
    assert pin.specifier.contains("0.62.1") == is_held_back


def test_a_mac_without_libomp_is_told_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "xgboost.py").write_text("raise ValueError('libomp.dylib: no such file')")
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("xgboost", "refmatch.models.library"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    with pytest.raises(RefmatchError, match="brew install libomp") as raised:
        trees.version()
    assert raised.value.details == ("libomp.dylib: no such file",)
