"""The mechanism's guarantees, against a list of every assignment of small problems."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
import pytest

from refmatch.mechanism import fast
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE, Instance, Outcome
from refmatch.mechanism.sweep import unconstrained_total
from tests.support.problems import awkward_instance, only


def every_assignment(instance):
    """Each way to place all cases within capacity and eligibility, and its total."""
    cases, locations = instance.scores.shape
    plans = np.array(list(product(range(locations), repeat=cases)), int)
    used = (plans[:, :, None] == np.arange(locations)).sum(axis=1)
    scores = instance.scores[np.arange(cases), plans]
    possible = (used <= instance.capacities).all(axis=1) & (scores != INELIGIBLE).all(axis=1)
    return plans[possible], scores[possible].sum(axis=1)


@dataclass
class Example:
    instance: Instance
    start: fast.Start
    required: int
    outcome: Outcome
    acceptable: np.ndarray
    totals: np.ndarray

    def ranks(self, plans):
        """Where each case's location stands on its true list. Unlisted ones tie for last."""
        matches = plans[..., None] == self.instance.choices
        width = self.instance.choices.shape[1]
        return np.where(matches, np.arange(width), width).min(axis=-1, initial=width)


@pytest.fixture(scope="module")
def examples():
    """Each threshold is the total of some assignment, or a millionth more: an exact boundary."""
    rng, found = np.random.default_rng(5), []
    while len(found) < 500:
        instance = awkward_instance(rng, most_cases=6, most_locations=4)
        plans, totals = every_assignment(instance)
        if len(plans) > 1:
            required = int(min(rng.choice(totals) + rng.integers(2), totals.max()))
            start, good = fast.start(instance), totals >= required
            outcome = fast.allocate(start, required)
            found.append(Example(instance, start, required, outcome, plans[good], totals[good]))
    return found


def test_the_examples_are_awkward(examples):
    def share(has):
        return np.mean([bool(has(one.instance, one)) for one in examples])

    assert share(lambda i, _: (i.scores == INELIGIBLE).any()) > 0.2
    assert share(lambda i, _: ((i.scores < 0) & (i.scores != INELIGIBLE)).any()) > 0.2
    assert share(lambda i, _: i.capacities.sum() > len(i.scores)) > 0.2
    assert share(lambda i, _: (i.capacities == 0).any()) > 0.2
    assert share(lambda i, _: (i.choices == NOWHERE).all(axis=1).any()) > 0.2
    assert share(lambda _, one: len(set(one.totals)) < len(one.totals)) > 0.2
    assert share(lambda _, one: unconstrained_total(one.start) < one.required) > 0.2


def test_g_max_is_the_best_of_all_assignments(examples):
    assert [one.start.best_total for one in examples] == [one.totals.max() for one in examples]


def test_the_result_is_acceptable_and_its_total_is_true(examples):
    for one in examples:
        is_ours = (one.acceptable == one.outcome.locations).all(axis=1)
        assert one.totals[is_ours].tolist() == [one.outcome.total]


def test_the_result_is_what_the_definition_picks_from_all_assignments(examples):
    # Best for the first case, then for the second and so on; then the highest total; then the
    # first locations. lexsort takes its most important key last.
    for one in examples:
        keys = [*one.ranks(one.acceptable).T, -one.totals, *one.acceptable.T]
        assert one.acceptable[np.lexsort(keys[::-1])[0]].tolist() == one.outcome.locations.tolist()


def test_no_acceptable_assignment_is_better_for_one_and_worse_for_none(examples):
    for one in examples:
        ours, others = one.ranks(one.outcome.locations), one.ranks(one.acceptable)
        assert not ((others <= ours).all(axis=1) & (others < ours).any(axis=1)).any()


def test_no_list_does_better_for_a_case_than_the_truth(examples):
    for one in examples[:150]:
        cases, locations = one.instance.scores.shape
        honest = one.ranks(one.outcome.locations)
        truth = np.full((cases, locations), NOWHERE)
        truth[:, : one.instance.choices.shape[1]] = one.instance.choices
        for case, length in product(range(cases), range(locations + 1)):
            for lie in permutations(range(locations), length):
                told = truth.copy()
                told[case] = [*lie, *[NOWHERE] * (locations - length)]
                start = replace(one.start, instance=replace(one.instance, choices=told))
                assert one.ranks(fast.allocate(start, one.required).locations)[case] >= honest[case]


def test_a_held_case_never_ends_on_its_own_list(examples):
    for one in examples:
        listed = (one.instance.choices == one.outcome.locations[:, None]).any(axis=1)
        assert listed.tolist() == (~one.outcome.held).tolist()


def test_every_g_up_to_g_low_grants_the_same_and_any_more_does_not(examples):
    for one in examples:
        free = fast.allocate(one.start, NO_THRESHOLD)
        for required in (free.total - 1000, free.total - 1, free.total):
            assert fast.allocate(one.start, required).ranks.tolist() == free.ranks.tolist()
        if free.total < one.start.best_total:
            assert fast.allocate(one.start, free.total + 1).ranks.tolist() != free.ranks.tolist()


def test_a_case_is_deferred_only_if_it_cannot_join_those_admitted_before_it():
    rng, deferred = np.random.default_rng(6), 0
    for _ in range(300):
        instance = awkward_instance(rng, most_cases=6, most_locations=4)
        admitted = []
        for case in range(len(instance.scores)):
            if len(every_assignment(only(instance, [*admitted, case]))[0]):
                admitted.append(case)
        assert fast.start(instance).order.tolist() == admitted
        deferred += len(instance.scores) - len(admitted)
    assert deferred > 100
