"""The edges stay exact in trees that are deep, and wider than one word of targets."""

import pytest

from refmatch.mechanism import fast
from refmatch.mechanism.arguments import checked_instance
from refmatch.mechanism.arithmetic import NO_EDGE
from refmatch.mechanism.instance import Decision
from refmatch.mechanism.paced_runs import amounts_of, run_paced
from refmatch.mechanism.sweep import measure, sweep
from tests.benchmarks.problems import us_like


def large_start(spare):
    arrays = us_like(6_000, 70, spare=spare, ineligible=0.1)
    return fast.start(checked_instance(arrays.scores, arrays.capacities, arrays.choices))


@pytest.mark.parametrize("spare", [0, 0.1])
def test_after_a_paced_run_each_edge_is_the_cheapest_move_and_none_gains(spare):
    start = large_start(spare)
    amounts = amounts_of([start.best_total // 30], len(start.order))
    run = run_paced(start.completion, start.order, amounts, start.instance.choices)
    scores, edges, _, location_of, _, _, price = run.completion
    held = start.admitted & ~(run.decisions == Decision.GRANTED).any(axis=1)
    assert 1_000 < held.sum() < 5_000
    for origin in range(len(price)):
        here = scores[held & (location_of == origin)]
        cheapest = (here[:, [origin]] - here).min(axis=0, initial=NO_EDGE)
        assert edges.cost[origin].tolist() == cheapest.tolist()
        assert (cheapest - price[origin] + price).min() >= 0


def test_a_paced_sweep_in_several_pieces_gives_what_fresh_runs_give():
    start = large_start(0.1)
    totals = [start.best_total * percent // 100 for percent in (97, 100, 80, 97, 90)]
    orders = [start.order, start.order[::-1].copy()]
    assert sweep(start, totals, orders, "paced") == [
        [measure(start, fast.explore(start, order, total, "paced")) for total in totals]
        for order in orders
    ]
    assert sweep(start, [], orders, "paced") == [[], []]
