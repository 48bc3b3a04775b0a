import numpy as np

from refmatch.mechanism import fast, literal
from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.sweep import interval, sweep
from tests.benchmarks.problems import us_like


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
