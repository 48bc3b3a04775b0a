"""The mechanism's guarantees, against a list of every assignment of small problems."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
import pytest

from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Decision, Instance, Outcome
from refmatch.mechanism.sweep import unconstrained_total
from tests.support.problems import awkward_instance, every_assignment


@dataclass
class Example:
    instance: Instance
    start: BestAssignment
    required: int
    outcome: Outcome
    acceptable: np.ndarray
    totals: np.ndarray

    def ranks(self, plans):
        """Where each case's location stands on its true list. Unlisted ones tie for last."""
        matches = plans[..., None] == self.instance.choices
        width = self.instance.choices.shape[1]
        return np.where(matches, np.arange(width), width).min(axis=-1, initial=width)


@pytest.fixture(scope="module", params=[None, 4], ids=["cases", "persons"])
def largest(request):
    return request.param


@pytest.fixture(scope="module")
def examples(largest):
    """Each threshold is the total of some assignment, or a millionth more: an exact boundary."""
    rng, found = np.random.default_rng(5), []
    while len(found) < 500:
        instance = awkward_instance(rng, most_cases=6, most_locations=4, largest=largest)
        plans, totals = every_assignment(instance)
        if len(plans) > 1:
            required = int(min(rng.choice(totals) + rng.integers(2), totals.max()))
            start, good = methods.start(instance), totals >= required
            outcome = methods.allocate(start, required, with_reasons=True)
            found.append(Example(instance, start, required, outcome, plans[good], totals[good]))
    return found


def test_the_examples_are_awkward(examples):
    def share(has):
        return np.mean([bool(has(one.instance, one)) for one in examples])

    assert share(lambda i, _: (i.scores == INELIGIBLE).any()) > 0.2
    assert share(lambda i, _: ((i.scores < 0) & (i.scores != INELIGIBLE)).any()) > 0.2
    assert share(lambda i, _: i.capacities.sum() > i.seats_needed.sum()) > 0.2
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


def test_each_refusal_has_the_first_reason_that_is_true(examples):
    seen = set()
    for one in examples:
        instance, room = one.instance, one.instance.capacities.copy()
        plans, totals = every_assignment(instance)
        for case, rank in zip(*np.nonzero(one.outcome.decisions), strict=True):
            location = instance.choices[case, rank]
            there = plans[:, case] == location
            reasons = {
                Decision.INELIGIBLE: instance.scores[case, location] == INELIGIBLE,
                Decision.FULL: room[location] < instance.seats_needed[case],
                Decision.NEEDED_BY_OTHERS: not there.any(),
                Decision.BELOW_THRESHOLD: not (totals[there] >= one.required).any(),
                Decision.GRANTED: True,
            }
            reason = next(reason for reason, holds in reasons.items() if holds)
            assert one.outcome.decisions[case, rank] == reason
            seen.add(reason)
            if reason == Decision.GRANTED:
                plans, totals = plans[there], totals[there]
                room[location] -= instance.seats_needed[case]
    assert len(seen) == 5


def test_no_acceptable_assignment_is_better_for_one_and_worse_for_none(examples):
    for one in examples:
        ours, others = one.ranks(one.outcome.locations), one.ranks(one.acceptable)
        assert not ((others <= ours).all(axis=1) & (others < ours).any(axis=1)).any()


def test_no_list_does_better_for_a_case_than_the_truth(examples, largest):
    for one in examples[: 40 if largest else 150]:
        cases, locations = one.instance.scores.shape
        honest = one.ranks(one.outcome.locations)
        truth = np.full((cases, locations), NOWHERE)
        truth[:, : one.instance.choices.shape[1]] = one.instance.choices
        for case, length in product(range(cases), range(locations + 1)):
            for lie in permutations(range(locations), length):
                told = truth.copy()
                told[case] = [*lie, *[NOWHERE] * (locations - length)]
                start = replace(one.start, instance=replace(one.instance, choices=told))
                assert (
                    one.ranks(methods.allocate(start, one.required).locations)[case] >= honest[case]
                )


def test_a_held_case_never_ends_on_its_own_list(examples):
    for one in examples:
        listed = (one.instance.choices == one.outcome.locations[:, None]).any(axis=1)
        assert listed.tolist() == (~one.outcome.held).tolist()


def test_every_g_up_to_g_low_grants_the_same_and_any_more_does_not(examples):
    for one in examples:
        free = methods.allocate(one.start, NO_THRESHOLD)
        for required in (free.total - 1000, free.total - 1, free.total):
            assert methods.allocate(one.start, required).ranks.tolist() == free.ranks.tolist()
        if free.total < one.start.best_total:
            assert methods.allocate(one.start, free.total + 1).ranks.tolist() != free.ranks.tolist()


def test_a_case_is_deferred_only_if_it_cannot_join_those_admitted_before_it(largest):
    rng, deferred = np.random.default_rng(6), 0
    for _ in range(300):
        instance = awkward_instance(rng, most_cases=6, most_locations=4, largest=largest)
        admitted = []
        for case in range(len(instance.scores)):
            if len(every_assignment(instance.only([*admitted, case]))[0]):
                admitted.append(case)
        assert methods.start(instance).order.tolist() == admitted
        deferred += len(instance.scores) - len(admitted)
    assert deferred > 100
