"""The lottery: an order that depends on the seed and the case ids alone."""

from collections.abc import Iterable
from hashlib import sha256

import numpy as np

from refmatch.common.arrays import Ints


def ticket(seed: str, case_id: str) -> str:
    return _ticket_bytes(seed, case_id).hex()


def other_seed(seed: str, number: int) -> str:
    """The seed of a lottery that might have been, for a sweep's bands."""
    return f"{seed}/{number}"


def turn_order(seed: str, case_ids: Iterable[str], tiers: Ints | None = None) -> Ints:
    """Positions in `case_ids`: lowest tier first and, within a tier, lowest ticket."""
    # A ticket's bytes sort as its hexadecimal digits do, and much faster.
    tickets = np.array([_ticket_bytes(seed, case_id) for case_id in case_ids], np.bytes_)
    order = np.argsort(tickets).astype(np.int64)
    return order if tiers is None else order[np.argsort(tiers[order], kind="stable")]


def _ticket_bytes(seed: str, case_id: str) -> bytes:
    return sha256(f"{seed}:{case_id}".encode()).digest()
