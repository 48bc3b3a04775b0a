"""Run a sweep on a Dask cluster, through Prefect's task runner."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec

from prefect.settings import get_current_settings

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.errors import InputError, RefmatchError
from refmatch.mechanism.instance import BestAssignment
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.sweep import Curves, sweep
from refmatch.placement.tradeoff import Sweeper
from tasks.step import step


def sweeper_for(address: str | None) -> Sweeper:
    """Return the way to sweep: on the Dask cluster at this address, or else on this machine."""
    return partial(sweep_on_cluster, address) if address else sweep


@step("Sweep a batch of lottery orders")
def sweep_batch(
    start: BestAssignment, required_totals: Sequence[int], orders: Sequence[Ints], rule: Rule
) -> Curves:
    return sweep(start, required_totals, orders, rule, workers=1)  # Dask has a thread for each core


def sweep_on_cluster(
    address: str,
    start: BestAssignment,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    rule: Rule,
) -> Curves:
    """The workers get scores, choices and orders as bare arrays, with no ids or names."""
    if find_spec("prefect_dask") is None:
        raise InputError("A sweep on Dask needs the dask extra: pip install '.[dask]' in a clone.")
    if not get_current_settings().api.url:
        raise InputError(
            "Dask's workers report to Prefect, so a temporary server will not do. Set "
            "PREFECT_API_URL to a server that they can reach, or leave out --dask."
        )
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address) as runner:
        try:
            threads = sum(runner.client.nthreads().values())
        except (OSError, ValueError):
            raise RefmatchError(
                f"No Dask scheduler answers at {address}. Check the address, or leave out --dask."
            ) from None
        if not threads:
            raise RefmatchError(f"The Dask cluster at {address} has no workers. Start some.")
        size = -(-len(orders) // threads)
        shared = {"start": start, "required_totals": required_totals, "rule": rule}
        batches = [
            runner.submit(sweep_batch, shared | {"orders": orders[first : first + size]})
            for first in range(0, len(orders), size)
        ]
        done = progress.track(batches, "Batches swept on Dask", len(batches))
        return [curve for batch in done for curve in batch.result()]
