import numpy as np
import pytest

from refmatch.mechanism import fast, literal
from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.sweep import interval, measure, sweep
from tests.benchmarks.problems import us_like
from tests.support.problems import awkward_instance


def prepared(cases, locations, orders):
    arrays = us_like(cases, locations, spare=0.1, ineligible=0.1)
    start = fast.start(checked_instance(arrays.scores, arrays.capacities, arrays.choices))
    rng = np.random.default_rng(7)
    totals = [g * cases for g in interval(start, cases, 5)]
    return start, totals, [rng.permutation(cases) for _ in range(orders)]


def test_a_shared_start_gives_what_each_order_gives_from_scratch():
    start, totals, orders = prepared(30, 12, orders=4)
    for order, curve in zip(orders, sweep(start, totals, orders), strict=True):
        for required, measures in zip(totals, curve, strict=True):
            expected = literal.allocate(start.instance.only(order), required)
            assert measures.total == expected.total
            assert measures.top1_share == (expected.ranks == 1).mean()
            assert measures.top3_share == np.isin(expected.ranks, (1, 2, 3)).mean()
            assert measures.held_share == expected.held.mean()


def test_the_number_of_workers_changes_nothing():
    start, totals, orders = prepared(561, 40, orders=12)
    assert sweep(start, totals, orders, workers=1) == sweep(start, totals, orders, workers=7)


def boundary_totals(start, order):
    """Return each total that a run reaches, where its last grant just fits, and its neighbours."""
    totals, required = [NO_THRESHOLD], NO_THRESHOLD
    while required <= start.best_total:
        reached = fast.explore(start, order, required).total
        totals += [reached - 1, reached, min(reached + 1, start.best_total)]
        required = reached + 1
    return totals


@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_gives_what_a_fresh_run_gives_at_each_threshold(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        start = fast.start(awkward_instance(rng, most_cases=30, most_locations=6))
        orders = [start.order, rng.permutation(start.order)]
        boundaries = [total for order in orders for total in boundary_totals(start, order)]
        # All of them, and then a few, so that the lowest binds too. Both are unsorted and repeat.
        for totals in (boundaries, rng.choice(boundaries, 4).tolist()):
            fresh = [
                [measure(start, fast.explore(start, order, total)) for total in totals]
                for order in orders
            ]
            np.testing.assert_array_equal(sweep(start, totals, orders, workers=1), fresh)


def test_a_sweep_of_no_thresholds_has_an_empty_curve_for_each_order():
    start, _, orders = prepared(30, 12, orders=2)
    assert sweep(start, [], orders) == [[], []]
