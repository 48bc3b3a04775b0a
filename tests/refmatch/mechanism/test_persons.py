"""Capacity in persons, on problems too large to list, and where the search is cut short."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from refmatch.mechanism import methods, plain
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import Decision, Instance
from refmatch.mechanism.persons import highs, plans
from refmatch.mechanism.persons.knapsacks import tighten
from refmatch.mechanism.persons.packing import Packing
from refmatch.mechanism.persons.prices import priced
from refmatch.mechanism.sweep import unconstrained_total
from tests.support.problems import awkward_instance, every_assignment, snug_instance


def a_threshold(start, rng):
    return int(rng.integers(unconstrained_total(start), start.best_total + 1))


def test_with_every_size_1_persons_give_the_answers_of_cases():
    rng = np.random.default_rng(1)
    for most_cases in [8] * 150 + [40] * 40:
        instance = awkward_instance(rng, most_cases)
        cases = methods.start(instance)
        persons = methods.start(replace(instance, sizes=instance.seats_needed))
        assert persons.best_total == cases.best_total
        for required in (NO_THRESHOLD, a_threshold(cases, rng), cases.best_total):
            got, expected = (
                methods.allocate(start, required, with_reasons=True) for start in (persons, cases)
            )
            assert (got.total, got.undecided) == (expected.total, 0)
            assert got.decisions.tolist() == expected.decisions.tolist()
            assert got.locations.tolist() == expected.locations.tolist()


def test_the_search_and_highs_each_agree_with_the_plain_version(monkeypatch):
    rng, asked, solve = np.random.default_rng(2), [], highs.solve
    monkeypatch.setattr(highs, "solve", lambda *a, **k: asked.append(1) or solve(*a, **k))
    for _ in range(6):
        instance = snug_instance(rng, cases=16, locations=4)
        required = a_threshold(methods.start(instance), rng)
        expected = plain.allocate(instance, required)
        ours = methods.allocate(methods.start(instance), required)
        with monkeypatch.context() as without_branching:
            without_branching.setattr(plans, "_NODES_BEFORE_HIGHS", 0)
            without_branching.setattr(plans, "_NODES_ON_A_PART", 0)
            by_highs = methods.allocate(methods.start(instance), required)
        for got in (ours, by_highs):
            assert (got.total, got.undecided) == (expected.total, 0)
            assert got.ranks.tolist() == expected.ranks.tolist()
        assert ours.locations.tolist() == by_highs.locations.tolist()
    assert len(asked) > 12


def test_no_ceiling_is_under_a_plan_that_exists_and_knapsacks_lower_many():
    rng, lowered = np.random.default_rng(3), 0
    for _ in range(300):
        instance = awkward_instance(rng, 7, 4, spreads=(3, 1000, 10**15), largest=5)
        assignments, totals = every_assignment(instance)
        if not len(totals):
            continue
        best = np.full(instance.scores.shape, INELIGIBLE)
        np.maximum.at(best, (np.arange(len(best)), assignments), totals[:, None])
        packing = Packing(instance.scores, instance.sizes, instance.capacities)
        prices = priced(packing)
        ceilings, _ = tighten(packing, prices.worth.astype(float), int(totals.max()), 50)
        exists = best != INELIGIBLE
        assert (prices.ceilings >= best)[exists].all()
        assert (ceilings >= best)[exists].all()
        lowered += (ceilings < prices.ceilings - 1)[exists].any()
    assert lowered > 20


def test_a_search_cut_short_keeps_capacity_and_g_and_says_what_is_open():
    rng, open_choices, gaps = np.random.default_rng(4), 0, 0
    for _ in range(25):
        instance = snug_instance(rng, cases=20, locations=5)
        start, exact = methods.start(instance, max_nodes=0), methods.start(instance)
        assert start.best_total <= exact.best_total <= start.best_total + start.doubts.best_gap
        required = start.best_total * 95 // 100
        got, again = (methods.allocate(start, required, with_reasons=True) for _ in range(2))
        packing = Packing(instance.scores, instance.sizes, instance.capacities)
        assert packing.holds(got.locations)
        assert packing.total(got.locations) == got.total >= required
        assert got.locations.tolist() == again.locations.tolist()

        # Up to the first open question, every decision is the exact one.
        truth = methods.allocate(exact, required, with_reasons=True).decisions.ravel().tolist()
        decisions = [*got.decisions.ravel().tolist(), Decision.UNDECIDED]
        first_open = decisions.index(Decision.UNDECIDED)
        assert decisions[:first_open] == truth[:first_open]
        open_choices += first_open < len(truth)
        gaps += start.doubts.best_gap > 0
        assert got.undecided >= (first_open < len(truth)) + (start.doubts.best_gap > 0)
    assert min(open_choices, gaps) > 5


def test_a_deferral_that_is_not_proven_is_recorded():
    rng, recorded = np.random.default_rng(6), 0
    for _ in range(20):
        instance = snug_instance(rng, cases=14, locations=6, smallest=7, largest=20)
        start = methods.start(instance, max_nodes=0)
        assert methods.start(instance).admitted.all()
        if not start.admitted.all():
            assert start.doubts.deferrals[0] == start.admitted.argmin()
            recorded += 1
    assert recorded > 2


@pytest.mark.parametrize("scale", [1, 10**5])
def test_one_millionth_decides_a_choice_whatever_the_size_of_the_scores(scale):
    rng = np.random.default_rng(5)
    for _ in range(30):
        small = snug_instance(rng, cases=8, locations=3)
        scores = small.scores * scale + rng.integers(10, size=small.scores.shape)
        instance = Instance(scores, small.capacities, small.choices, small.sizes)
        assignments, totals = every_assignment(instance)
        start, first_choice = methods.start(instance), assignments[:, 0] == instance.choices[0, 0]
        assert start.best_total == totals.max()
        if first_choice.any() and (most := int(totals[first_choice].max())) < start.best_total:
            assert methods.allocate(start, most).ranks[0] == 1
            assert methods.allocate(start, most + 1).ranks[0] != 1


def test_the_compiled_parts_stay_inside_their_arrays():
    """Compiled code does not check. As plain Python on NumPy, it raises."""
    program = """
import numpy as np
from refmatch.mechanism import methods
from tests.support.problems import awkward_instance
rng = np.random.default_rng(8)
for _ in range(60):
    start = methods.start(awkward_instance(rng, 8, spreads=[3, 10**15], largest=6))
    required = start.best_total - abs(start.best_total) // 10
    assert methods.allocate(start, required, with_reasons=True).total >= required
"""
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", program],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
