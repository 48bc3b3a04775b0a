"""The ceiling, against brute force and against the linear program written out whole."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from refmatch.mechanism import ceiling, methods
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE, Instance


def random_start(seed, cases, locations, scale=1000):
    """Odd seeds count persons. Some pairs are ineligible, and some lists are short or empty."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, cases) if seed % 2 else None
    scores = rng.integers(-scale, scale, (cases, locations))
    scores[rng.random(scores.shape) < 0.15] = INELIGIBLE
    choices = rng.permuted(np.tile(np.arange(locations), (cases, 1)), axis=1)
    choices[np.arange(locations) >= rng.integers(0, locations + 1, (cases, 1))] = NOWHERE
    seats = rng.multinomial(cases * (1 + seed % 2) + 1, np.ones(locations) / locations)
    return methods.start(Instance(scores, seats, choices, sizes))


def whole_program(instance, required, ranks):
    case, place = np.nonzero(instance.possible)
    wanted = [at in instance.choices[one, :ranks] for one, at in zip(case, place, strict=True)]
    seats = (place == np.arange(len(instance.capacities))[:, None]) * instance.seats_needed[case]
    result = linprog(
        -np.array(wanted, float),
        np.vstack([seats, -instance.scores[case, place]]),
        [*instance.capacities, -required],
        case == np.arange(len(instance.scores))[:, None],
        np.ones(len(instance.scores)),
    )
    return math.floor(1e-6 - result.fun)


@pytest.mark.parametrize("in_blocks", [False, True])
def test_it_is_the_optimum_of_the_whole_program(monkeypatch, in_blocks):
    if in_blocks:
        monkeypatch.setattr(ceiling, "_MOST_SINGLE_CASES", 0)
        monkeypatch.setattr(ceiling, "_BLOCKS", 7)
    for seed, ranks, slack in product(range(4), (1, 3), (0, 900, 6000)):
        start = random_start(seed, cases=30, locations=6)
        required = start.best_total - slack
        expected = whole_program(start.instance.only(start.admitted), required, ranks)
        assert ceiling.most_granted(start, required, ranks) == expected


@pytest.mark.parametrize("scale", [3, 10**12])
def test_no_assignment_passes_it_and_some_reach_it(scale):
    reached = []
    for seed in range(20):
        start = random_start(seed, cases=5, locations=3, scale=scale)
        instance = start.instance.only(start.admitted)
        cases = np.arange(len(instance.scores))
        plans = [
            list(plan)
            for plan in product(*map(np.flatnonzero, instance.possible))
            if (np.bincount(plan, instance.seats_needed, 3) <= instance.capacities).all()
        ]
        for required in (start.best_total, start.best_total - scale, NO_THRESHOLD):
            most = max(
                (instance.choices[:, 0] == plan).sum()
                for plan in plans
                if instance.scores[cases, plan].sum() >= required
            )
            bound = ceiling.most_granted(start, required, 1)
            assert bound >= most
            reached.append(bound == most)
    assert np.mean(reached) > 0.8


def test_a_search_cut_short_gives_no_figure(monkeypatch):
    monkeypatch.setattr(ceiling, "_MOST_ROUNDS", 1)
    assert ceiling.most_granted(random_start(0, cases=30, locations=6), NO_THRESHOLD, 1) is None
