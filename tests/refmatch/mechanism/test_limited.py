"""The judge under limits, on problems too large to enumerate, against the plain version."""

from dataclasses import replace

import numpy as np
import pytest

from refmatch.errors import InfeasibleError
from refmatch.mechanism import methods, plain
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.limited import plans
from refmatch.mechanism.limited.program import narrowed, program_of
from refmatch.mechanism.limited.relaxation import Relaxation
from refmatch.mechanism.limited.repair import weights_of
from refmatch.mechanism.limits import Limits
from refmatch.mechanism.literal import total_of
from tests.support.problems import every_assignment, snug_instance


def limited_instance(seed, cases, locations):
    """Set narrow bounds round some plan: for odd seeds a key with two groups, and else quotas."""
    rng = np.random.default_rng(seed)
    instance = snug_instance(rng, cases, locations, largest=4)
    party, sizes = np.cumsum(rng.random(cases) < 0.85), instance.sizes
    groups = rng.integers(2, size=cases)[:, None] == np.arange(2)
    amounts = np.column_stack(
        [sizes, sizes[:, None] * groups] if seed % 2 else [rng.integers(sizes)]
    )
    plan, nothing = (
        rng.integers(locations, size=cases + 1)[party],
        np.zeros((locations, amounts.shape[1]), int),
    )
    limits = Limits(party, amounts, nothing, nothing, groups, np.zeros(2, int))
    least, most = (limits.load(plan) + way * rng.integers(3, size=nothing.shape) for way in (-1, 1))
    most[rng.random(most.shape) < 0.1] = UNLIMITED
    floors = instance.scores[np.arange(cases), plan] @ groups
    limits = replace(limits, least=least, most=most, floors=floors)
    seats = np.bincount(plan, sizes, locations).astype(int) + 2
    choices = instance.choices[limits.leaders[limits.turns]]
    limits = limits.without_floors() if seed % 3 else limits
    return replace(instance, capacities=seats, choices=choices, limits=limits)


def compare_with_the_plain_version(seed, cases, locations):
    instance, rule = (
        limited_instance(seed, cases, locations),
        "paced" if seed % 4 > 1 else "priority",
    )
    start = methods.start(instance)
    assert start.best_total == total_of(instance, plain.complete(instance, np.full(cases, NOWHERE)))
    required = int(start.best_total * 0.96)
    ours, theirs = (
        methods.allocate(start, required, rule=rule),
        plain.allocate(instance, required, rule),
    )
    assert (ours.ranks.tolist(), ours.total, ours.undecided) == (
        theirs.ranks.tolist(),
        theirs.total,
        0,
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_plain_version_agrees(seed):
    compare_with_the_plain_version(seed, 14, 4)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(6, 46))
def test_the_plain_version_agrees_on_larger_problems(seed):
    compare_with_the_plain_version(seed, 30, 6)


def test_no_tightened_bound_is_below_a_plan_that_reaches_what_is_required():
    tighter = 0
    for seed in range(120):
        instance = limited_instance(seed, 8, 3)
        whole = program_of(instance)
        part, (all_plans, totals) = narrowed(whole), every_assignment(instance)
        if not len(part.parties):
            continue
        leaders, turns = instance.limits.leaders, instance.limits.turns
        together = (all_plans == all_plans[:, leaders[turns]]).all(axis=1)
        good = [
            (p[leaders], t)
            for p, t in zip(all_plans[together], totals[together], strict=True)
            if whole.holds(p[leaders])
        ]
        required = int(0.9 * max(total for _, total in good)) - part.total
        linear = Relaxation(part.program, weights_of(part.program)).bound(part.program)
        bound = plans.tightened(part.program, linear, required, thorough=True)
        for plan, total in good:
            ceilings = bound.ceilings[np.arange(len(part.parties)), plan[part.parties]]
            assert ceilings.min() >= total - part.total
        tighter += bound.total < linear.total - 1
    assert tighter > 40


def test_minimums_that_cannot_be_met_are_an_error():
    instance = limited_instance(0, 6, 2)
    limits = replace(instance.limits, least=np.full((2, 1), 99), most=np.full((2, 1), UNLIMITED))
    with pytest.raises(InfeasibleError):
        methods.start(replace(instance, limits=limits))
