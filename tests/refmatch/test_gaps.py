"""The intervals, the alarm and the hiding behind `outcomes`, with a quick `make study`."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from refmatch.audit.outcomes.comparison import compare
from refmatch.audit.outcomes.gaps import Pairs, clearly_short
from refmatch.outputs.report.subtraction import showable_together
from tests.benchmarks.agencies import Agency, watched


def test_with_shared_luck_the_interval_covers_and_a_sound_model_seldom_raises_the_alarm():
    _, covered, alarms = np.sum([watched(seed, Agency(150, 10)) for seed in range(80)], axis=0)
    assert 72 <= covered < 80
    assert alarms <= 4


def test_a_shortfall_at_one_location_raises_the_alarm():
    agency = Agency(600, 6, shortfall=0.8, at_one_location=True)
    assert all(watched(seed, agency)[2] for seed in range(5))


def test_an_amounts_interval_is_that_of_a_paired_t_test():
    predicted, observed = np.random.default_rng(0).normal(450, 30, (2, 15))
    gap = Pairs(predicted, observed, binary=False).gap()
    assert (gap.low, gap.high) == pytest.approx(
        ttest_rel(observed, predicted).confidence_interval()
    )


def test_ten_families_out_of_work_are_no_proof_against_a_chance_of_a_fifth():
    """That happens one time in nine, though their outcomes show no spread at all."""
    pairs = Pairs(np.full(10, 0.2), np.zeros(10), binary=True)
    assert pairs.gap().high > 0
    assert pairs.chance_of_shortfall(pairs) == pytest.approx(0.8**10)


def test_a_part_needs_more_evidence_among_many():
    """Twelve failures at a chance of a half happen once in 4,096 times."""
    pairs = Pairs(np.full(1200, 0.5), np.array([0.0] * 12 + [0, 1] * 594), binary=True)
    parts = [np.arange(1200) // 12 == number for number in range(100)]
    assert clearly_short(pairs, parts[:10]) == (False, [True] + [False] * 9)
    assert clearly_short(pairs, parts) == (False, [False] * 100)


@pytest.mark.parametrize(
    ("quarters", "locations", "shown"),
    [
        # The whole less A and B would be one family.
        ([41], [25, 15, 1], {"2026Q1", "A", "(the others)"}),
        # Each table is safe, but the first quarter less A would be one family.
        ([21, 40], [20, 41], {"A", "B"}),
        ([23, 40], [20, 43], {"2026Q1", "2026Q2", "A", "B"}),
    ],
)
def test_no_subtraction_gives_a_family_away(quarters, locations, shown):
    families = pd.DataFrame(
        {
            "quarter": np.repeat(["2026Q1", "2026Q2"][: len(quarters)], quarters),
            "location": np.repeat(["A", "B", "C"][: len(locations)], locations),
        }
    ).assign(basis="choice", predicted=0.5, observed=1.0, is_whole=True)
    _, tables = compare(families, families[[]], binary=True)
    assert {row.name for table in tables[:2] for row in table.rows} == shown


def test_the_others_are_pooled_so_that_one_override_hides_no_shortfall():
    bases = np.repeat(["choice", "outcome", "override"], [60, 20, 1])
    families = pd.DataFrame({"basis": bases, "observed": (bases == "choice") * 1.0})
    families = families.assign(quarter="2026Q1", location="A", predicted=0.5, is_whole=True)
    _, (_, _, by_basis, _) = compare(families, families[[]], binary=True)
    rows = [(row.name, row.cases, row.falls_short) for row in by_basis.rows]
    assert (rows, by_basis.hidden) == ([("choice", 60, False), ("(the others)", 21, True)], 2)


def gives_away(totals):
    """Some total is of two families at most if the others alone cannot tell the totals apart."""
    rank, everyone = np.linalg.matrix_rank(totals), range(totals.shape[1])
    without = (np.delete(totals, pair, axis=1) for pair in combinations(everyone, 2))
    return any(np.linalg.matrix_rank(rest) < rank for rest in without)


def test_exactly_the_groups_that_would_give_a_family_away_are_hidden():
    hidden = 0
    for seed in range(30):
        groups = np.random.default_rng(seed).random((7, 12)) < 0.5
        shown = np.array(showable_together(list(groups)))
        totals = np.vstack([np.ones(12), groups[shown]])
        assert not gives_away(totals)
        assert all(gives_away(np.vstack([totals, group])) for group in groups[~shown])
        hidden += np.count_nonzero(~shown)
    assert 30 < hidden < 180
