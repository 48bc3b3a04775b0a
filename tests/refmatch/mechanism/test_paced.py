"""The paced rule agrees with its references, and keeps its guarantees on every small problem."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import refmatch
from refmatch.mechanism import fast, literal, methods, plain
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE, Decision
from refmatch.mechanism.persons.witness import WitnessJudge
from refmatch.mechanism.sweep import measure, sweep
from tests.support.problems import awkward_instance, every_assignment, snug_instance

KINDS = pytest.mark.parametrize("largest", [None, 4], ids=["cases", "persons"])


def paced(start, required, **more):
    return methods.allocate(start, required, rule="paced", **more)


def some_total(start, rng):
    spread = np.abs(start.instance.scores[start.instance.possible]).max(initial=1)
    return start.best_total - int(rng.integers(spread * rng.choice([1, 4, 16]) + 1))


def small_problems(count, largest):
    """Yield problems that have a choice to make, each with all its assignments."""
    rng = np.random.default_rng(15)
    while count:
        instance = awkward_instance(rng, 5, 3, spreads=(3, 1000), largest=largest)
        plans, totals = every_assignment(instance)
        if len(plans) > 3:
            count -= 1
            start = methods.start(instance)
            yield start, some_total(start, rng), plans, totals


def by_enumeration(instance, required, plans, totals):
    """Apply the definition to a list of every assignment."""
    best, count = int(totals.max()), len(instance.scores)
    for case, choices in enumerate(instance.choices):
        menu = set(plans[totals >= best - (best - required) * (case + 1) // count, case])
        allowed = next(([choice] for choice in choices if choice in menu), list(menu))
        kept = np.isin(plans[:, case], allowed)
        plans, totals = plans[kept], totals[kept]
    return min(plans[totals == totals.max()].tolist()), totals.max()


@pytest.mark.parametrize(("draws", "most_cases", "most_locations"), [(250, 10, 5), (12, 90, 4)])
def test_in_cases_every_place_and_reason_is_the_literal_ones(draws, most_cases, most_locations):
    rng, seen = np.random.default_rng(most_cases), set()
    for _ in range(draws):
        start = fast.start(awkward_instance(rng, most_cases, most_locations))
        admitted, scores = start.admitted, start.instance.scores.copy()
        for required in (some_total(start, rng), NO_THRESHOLD):
            narrowed = literal.allocate_and_narrow(start.instance.only(admitted), required, "paced")
            expected = literal.settle_equals(*reversed(narrowed))
            explained = paced(start, required, with_reasons=True)
            for outcome in (explained, paced(start, required)):
                assert outcome.total == expected.total
                assert outcome.locations[admitted].tolist() == expected.locations.tolist()
            assert explained.decisions[admitted].tolist() == expected.decisions.tolist()
            assert explained.short_by[admitted].tolist() == expected.short_by.tolist()
            seen.update(expected.decisions.ravel().tolist())
        assert (start.instance.scores == scores).all()
    assert {Decision.GRANTED, Decision.BELOW_THRESHOLD, Decision.FULL} <= seen


def test_in_persons_the_grants_and_the_total_are_the_plain_ones():
    rng, held = np.random.default_rng(2), 0
    for _ in range(8):
        start = methods.start(snug_instance(rng, cases=10, locations=4, largest=4))
        required = int(start.best_total * 0.93)
        ours, theirs = paced(start, required), plain.allocate(start.instance, required, "paced")
        assert (ours.ranks.tolist(), ours.total) == (theirs.ranks.tolist(), theirs.total)
        assert not ours.undecided
        held += ours.held.sum()
    assert held > 3


@KINDS
def test_the_result_is_the_definitions_and_keeps_capacity_and_g(largest):
    differs = 0
    for start, required, plans, totals in small_problems(250, largest):
        outcome = paced(start, required)
        expected = by_enumeration(start.instance, required, plans, totals)
        assert (outcome.locations.tolist(), outcome.total) == expected
        assert outcome.total >= required
        on_own_list = (start.instance.choices == outcome.locations[:, None]).any(axis=1)
        assert on_own_list.tolist() == (~outcome.held).tolist()
        differs += (outcome.ranks != methods.allocate(start, required).ranks).any()
    assert differs > 25


def manipulable(start, required):
    """Say whether some list gets some case a place that it truly prefers."""
    choices, (cases, locations) = start.instance.choices, start.instance.scores.shape
    truth = np.full((cases, locations), NOWHERE)
    truth[:, : choices.shape[1]] = choices

    def rank(case, told):
        lied_to = replace(start, instance=replace(start.instance, choices=told))
        order = [*truth[case][truth[case] != NOWHERE], paced(lied_to, required).locations[case]]
        return order.index(order[-1])

    for case, length in product(range(cases), range(locations + 1)):
        honest = rank(case, truth)
        for lie in permutations(range(locations), length) if honest else ():
            told = truth.copy()
            told[case] = [*lie, *[NOWHERE] * (locations - length)]
            if rank(case, told) < honest:
                return True
    return False


@KINDS
def test_no_false_list_helps(largest):
    problems = small_problems(60 if largest else 250, largest)
    assert not any(manipulable(start, required) for start, required, *_ in problems)


def test_that_search_does_find_a_false_list_once_the_confinement_is_taken_out(monkeypatch):
    """The judge for persons runs as plain Python, so its confinement can be switched off."""
    monkeypatch.setattr(WitnessJudge, "confine", lambda self, case: None)
    problems = small_problems(250, largest=4)
    assert any(manipulable(start, required) for start, required, *_ in problems)


@KINDS
def test_a_sweep_gives_what_fresh_runs_give(largest):
    for start, required, *_ in small_problems(20, largest):
        totals = [required, start.best_total]
        (curve,) = sweep(start, totals, [start.order], "paced")
        fresh = [measure(start, paced(start, total)) for total in totals]
        np.testing.assert_equal(curve, fresh)


def test_the_api_takes_the_rule_and_refuses_an_unknown_one():
    """The slack is 0.4. The first case's choice costs all of it, and each other's a quarter."""
    scores = [[0.9, 0.5], [0.6, 0.5], [0.6, 0.5], [0.6, 0.5]]
    problem = refmatch.Problem(scores, [4, 4], [[1]] * 4)
    assert refmatch.allocate(problem, 0.575).locations.tolist() == [1, 0, 0, 0]
    assert refmatch.allocate(problem, 0.575, rule="paced").locations.tolist() == [0, 1, 1, 1]
    assert refmatch.sweep(problem, [0.575], rule="paced")["top1_share"].tolist() == [0.75]
    with pytest.raises(refmatch.InputError, match="rule must be"):
        refmatch.allocate(problem, 0.5, rule="fair")
