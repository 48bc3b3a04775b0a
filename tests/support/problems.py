"""Synthetic problems with everything that makes the mechanism awkward."""

from itertools import product

import numpy as np

from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.arithmetic import INELIGIBLE


def awkward_instance(
    rng, most_cases=12, most_locations=5, spreads=(1, 3, 1000, 10**6), largest=None
):
    """Ties, negative scores, ineligible pairs, spare seats, closed locations and empty lists.

    With `largest`, capacity is in persons and a case has up to that many.
    """
    cases, locations = rng.integers(1, most_cases + 1), rng.integers(1, most_locations + 1)
    spread = rng.choice(spreads)
    scores = rng.integers(-spread * rng.integers(2), spread + 1, (cases, locations)) / 1e6
    scores[rng.random(scores.shape) < rng.choice([0, 0, 0.15, 0.4, 0.7])] = np.nan
    sizes = rng.integers(1, largest + 1, cases) if largest else None
    needed = sizes.sum() if largest else cases
    seats = max(needed + rng.choice([-1, 0, 0, 0, 1, needed]), 0)
    seats += rng.integers(locations + 1) if largest else 0
    capacities = rng.multinomial(seats, rng.dirichlet(np.ones(locations)))
    lists = [rng.permutation(locations)[: rng.integers(locations + 1)] for _ in range(cases)]
    return checked_instance(scores, capacities, lists, sizes)


def every_assignment(instance):
    """Each way to place all cases within capacity and eligibility, and its total."""
    cases, locations = instance.scores.shape
    plans = np.array(list(product(range(locations), repeat=cases)), int)
    at = plans[:, :, None] == np.arange(locations)
    used = (at * instance.seats_needed[:, None]).sum(axis=1)
    scores = instance.scores[np.arange(cases), plans]
    possible = (used <= instance.capacities).all(axis=1) & (scores != INELIGIBLE).all(axis=1)
    return plans[possible], scores[possible].sum(axis=1)


def snug_instance(rng, cases, locations, smallest=1, largest=7):
    """Families that fit, with hardly a seat to spare."""
    sizes = rng.integers(smallest, largest + 1, cases)
    capacities = np.bincount(rng.integers(locations, size=cases), sizes, locations)
    capacities[0] += rng.integers(3)
    scores = rng.random((cases, locations)) * np.sqrt(sizes)[:, None]
    lists = [rng.permutation(locations)[:3] for _ in range(cases)]
    return checked_instance(scores, capacities, lists, sizes)
