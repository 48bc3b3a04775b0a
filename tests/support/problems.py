"""Synthetic problems with everything that makes the mechanism awkward."""

import numpy as np

from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.instance import Instance


def awkward_instance(rng, most_cases=12, most_locations=5, spreads=(1, 3, 1000, 10**6)):
    """Ties, negative scores, ineligible pairs, spare seats, closed locations and empty lists."""
    cases, locations = rng.integers(1, most_cases + 1), rng.integers(1, most_locations + 1)
    spread = rng.choice(spreads)
    scores = rng.integers(-spread * rng.integers(2), spread + 1, (cases, locations)) / 1e6
    scores[rng.random(scores.shape) < rng.choice([0, 0, 0.15, 0.4, 0.7])] = np.nan
    seats = max(cases + rng.choice([-1, 0, 0, 0, 1, cases]), 0)
    capacities = rng.multinomial(seats, rng.dirichlet(np.ones(locations)))
    lists = [rng.permutation(locations)[: rng.integers(locations + 1)] for _ in range(cases)]
    return checked_instance(scores, capacities, lists)


def only(instance, cases):
    return Instance(instance.scores[cases], instance.capacities, instance.choices[cases])
