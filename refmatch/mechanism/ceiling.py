"""This finds the most choices that any assignment could grant while it reaches a required total.

The linear program lets a case be split between locations, and knows nothing of the lottery or of
honesty. So its answer is a bound: no rule can pass it, and perhaps none can reach it.

Nearly every pair of a case and a location is of no use, so the program starts with the best
assignment's pairs, and gains those that its prices favour until none is left (column generation).
The bound is worked out from the prices, which holds for any prices. A solver's rounding can
therefore make it too high, but never too low.
"""

import math

import highspy
import numpy as np

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Instance
from refmatch.mechanism.persons.highs import run_solver

# Real quarters need under 30 rounds. A limit on rounds, unlike a clock, is the same everywhere.
_MOST_ROUNDS = 200
# A gain below this, in cases, is the solver's rounding.
_TOLERANCE = 1e-6


def most_granted(start: BestAssignment, required_total: int, ranks: int) -> int | None:
    """Bound how many admitted cases can have one of their first `ranks` choices.

    Return None if the solver does not settle it. `required_total` must not pass the best.
    """
    instance, best = start.instance.only(start.admitted), start.locations[start.admitted]
    cases, possible, wanted = np.arange(len(best)), instance.possible, _wanted(instance, ranks)
    if not (wanted & possible).any():
        return 0
    losses, slack = _losses(instance, best, start.best_total - required_total)
    sizes, room = instance.seats_needed, instance.capacities
    solver = _empty_program(len(cases), room, slack)
    included, rows, columns = np.zeros_like(possible), cases, best
    for _ in range(_MOST_ROUNDS):
        included[rows, columns] = True
        pairs = rows, columns
        _add_pairs(solver, wanted[pairs], rows, len(cases) + columns, sizes[rows], losses[pairs])
        if run_solver(solver) != highspy.HighsModelStatus.kOptimal:
            return None
        duals = -np.array(solver.getSolution().row_dual)
        seat_prices, slack_price = duals[len(cases) : -1].clip(min=0), max(duals[-1], 0)
        net = wanted - sizes[:, None] * seat_prices - slack_price * losses
        net[~possible] = -np.inf
        worth, favoured = net.max(axis=1), net.argmax(axis=1)
        bound = math.floor(worth.sum() + seat_prices @ room + slack_price * slack + _TOLERANCE)
        reached = math.floor(_TOLERANCE - solver.getObjectiveValue())
        rows = cases[(worth > duals[: len(cases)] + _TOLERANCE) & ~included[cases, favoured]]
        if bound <= reached or not len(rows):
            return min(bound, int((wanted & possible).any(axis=1).sum()))
        columns = favoured[rows]
    return None


def _wanted(instance: Instance, ranks: int) -> Mask:
    """Mark the pairs that are among their case's first `ranks` choices."""
    wanted = np.zeros(instance.scores.shape, bool)
    cases, positions = np.nonzero(instance.choices[:, :ranks] != NOWHERE)
    wanted[cases, instance.choices[cases, positions]] = True
    return wanted


def _losses(instance: Instance, best: Ints, slack: int) -> tuple[Floats, float]:
    """Give what each pair loses against the best assignment, and the slack, in a unit near 1."""
    own = instance.scores[np.arange(len(best)), best][:, None]
    losses = own - np.where(instance.possible, instance.scores, own)
    unit = max(int(np.abs(losses).max()), 1)
    return losses / unit, min(slack / unit, len(best))


def _empty_program(cases: int, room: Ints, slack: float) -> highspy.Highs:
    """Make a program with no pairs yet. Its rows are the cases, the locations and the slack."""
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_strategy": 4}
    for name, value in options.items():  # 4 is the primal simplex, which goes on from its last plan
        solver.setOptionValue(name, value)
    lower = np.concatenate([np.ones(cases), np.full(len(room) + 1, -np.inf)])
    upper = np.concatenate([np.ones(cases), room, [slack]])
    none = np.empty(0, np.int32)
    solver.addRows(len(lower), lower, upper, 0, none, none, np.empty(0))
    return solver


def _add_pairs(
    solver: highspy.Highs, wanted: Mask, cases: Ints, rooms: Ints, sizes: Ints, losses: Floats
) -> None:
    """Add a column for each pair, given its case's row and its location's. HiGHS minimises."""
    count = len(cases)
    rows = np.column_stack([cases, rooms, np.full(count, solver.getNumRow() - 1)]).ravel()
    values = np.column_stack([np.ones(count), sizes, losses]).ravel()
    costs, lower, upper = -wanted.astype(np.float64), np.zeros(count), np.full(count, np.inf)
    starts = np.arange(0, len(rows), 3, np.int32)
    solver.addCols(count, costs, lower, upper, len(rows), starts, rows.astype(np.int32), values)
