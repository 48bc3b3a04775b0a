"""A served run holds its deployment's one slot by a lease, which must outlast a server's restart.

Prefect keeps leases in memory by default. After a restart, the run that held one cannot renew it
and crashes, and the slot stays taken.
"""

LEASE_SETTING = "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE"
LEASES_ON_DISK = "prefect.server.concurrency.lease_storage.filesystem"
_LEASES_IN_MEMORY = "prefect.server.concurrency.lease_storage.memory"


def lease_storage() -> str | None:
    """Ask the server where it keeps leases. Some, such as Prefect Cloud, do not say."""
    from httpx import HTTPStatusError
    from prefect import get_client

    with get_client(sync_client=True) as client:
        try:
            settings = client.request("GET", "/admin/settings").json()
            return str(settings["server"]["concurrency"]["lease_storage"])
        except (HTTPStatusError, LookupError, ValueError):
            return None


def lease_warnings() -> list[str]:
    """Return a warning if the server would forget its leases, and otherwise none."""
    if lease_storage() != _LEASES_IN_MEMORY:
        return []
    return [
        "The Prefect server keeps its leases in memory, so its restart would crash a run that is "
        f"under way or waiting. Start it with {LEASE_SETTING}={LEASES_ON_DISK}."
    ]
