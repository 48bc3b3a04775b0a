"""A sweep on a Dask cluster of two worker processes, on loopback."""

from pathlib import Path

import dask
import pytest
from distributed import Client, LocalCluster
from prefect.settings import PREFECT_API_URL, temporary_settings

from refmatch.errors import InputError
from tasks.cluster import sweep_on_cluster
from tests.support.machine import free_port
from tests.support.workspaces import QUARTER

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture(scope="module")
def cluster():
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **on_loopback) as cluster:
        yield cluster


def tasks_run(cluster):
    with Client(cluster, set_as_default=False) as client:
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_cluster_gives_the_same_sweep_as_one_machine(cli, local, cluster):
    local.fill()
    before = tasks_run(cluster)
    reports = [
        Path(cli("run", local, QUARTER, "--dry-run", "--json", *flags).json["report"])
        for flags in ([], ["--dask", cluster.scheduler_address])
    ]
    here, there = (report.with_name("sweep.csv").read_text() for report in reports)
    assert here == there
    assert tasks_run(cluster) == before + 2


def test_a_cluster_needs_a_lasting_prefect_api():
    with (
        temporary_settings(restore_defaults={PREFECT_API_URL}),
        pytest.raises(InputError, match="Set PREFECT_API_URL"),
    ):
        sweep_on_cluster(f"tcp://127.0.0.1:{free_port()}", None, [], [], "priority")


def test_a_scheduler_that_does_not_answer_is_named(cli, local):
    address = f"tcp://127.0.0.1:{free_port()}"
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        reply = cli("run", local.fill(), QUARTER, "--dask", address)
    assert (reply.code, f"No Dask scheduler answers at {address}" in reply.err) == (1, True)
    assert local.files("ledger") == {}
