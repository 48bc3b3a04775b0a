"""The deployments that publish in one workspace take turns, so that neither has to start again.

This only saves work. The ledger is what keeps two runs from publishing over each other, so a
command does not queue, and a run goes on if Prefect loses its lease.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prefect import get_client, get_run_logger
from prefect.concurrency.sync import concurrency
from prefect.exceptions import ObjectAlreadyExists

from refmatch.archive.records import digest
from refmatch.storage import Storage
from tasks.events import current_run

_LEASE_SECONDS = 60  # the least that Prefect allows; a killed run's turn ends with its lease


def limit_of(address: str) -> str:
    """Name the workspace's concurrency limit. Prefect allows no slash in a name."""
    return f"refmatch-turn-{digest(address.encode())[:12]}"


@contextmanager
def turn_in(storage: Storage) -> Iterator[None]:
    """Wait until no other deployment's run is working in the workspace, and keep them out."""
    if not current_run().deployment_id:
        yield
        return
    limit = limit_of(storage.address())
    with get_client(sync_client=True) as client, suppress(ObjectAlreadyExists):
        client.upsert_global_concurrency_limit_by_name(limit, 1)
    get_run_logger().info("Taking its turn, after any other allocation or amendment (%s)", limit)
    with concurrency(limit, lease_duration=_LEASE_SECONDS, raise_on_lease_renewal_failure=False):
        yield
