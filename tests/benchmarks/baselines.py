"""What the mechanism is timed against."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from tests.benchmarks.tables import timed


def one_solve(arrays):
    """Seconds for OR-Tools to solve for the best total, and that total. Set-up is not timed."""
    cases, locations = arrays.scores.shape
    rows, columns = np.nonzero(~np.isnan(arrays.scores))
    costs = -np.rint(arrays.scores[rows, columns] * 1e6).astype(np.int64)
    sink, flow = cases + locations, SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(rows, cases + columns, np.ones_like(costs), costs)
    flow.add_arcs_with_capacity_and_unit_cost(
        np.arange(cases, sink), np.full(locations, sink), arrays.capacities, [0] * locations
    )
    flow.set_nodes_supplies(np.arange(sink + 1), [1] * cases + [0] * locations + [-cases])
    seconds, status = timed(flow.solve)
    assert status == flow.OPTIMAL
    return seconds, -flow.optimal_cost()
