"""This finds the most choices that any assignment could grant while it reaches a required total.

The linear program lets a case be split between locations, and knows nothing of the lottery or of
honesty. So its answer is a bound: no rule can pass it, and perhaps none can reach it.

Written out whole, the program takes seconds. So the cases are dealt into blocks, and a column is
one way to place a whole block. It starts with the best assignment, and gains the columns that its
prices favour until none would help (Dantzig-Wolfe decomposition). That has the same optimum.
The bound is worked out from the prices by a formula that holds for any prices, so the solver's
rounding can make it too high, but never too low.
"""

import math

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Instance
from refmatch.mechanism.solver import run_solver, solver_with

# Up to this many cases, it is quickest to make each a block of its own.
_MOST_SINGLE_CASES = 2_000
# More blocks need fewer rounds, but make each one dearer.
_BLOCKS = 100
# Quarters seldom need 70 rounds. A limit on rounds, unlike a clock, is the same everywhere.
_MOST_ROUNDS = 300
# A gain below this, in cases, is the solver's rounding.
_TOLERANCE = 1e-6
# Our own sums are good to this share of their largest terms.
_PRECISION = 1e-14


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
    blocks = len(cases) if len(cases) <= _MOST_SINGLE_CASES else _BLOCKS
    block_of = cases % blocks
    solver = _empty_program(blocks, room, slack)

    def add_columns(plan: Ints, chosen: Mask) -> None:
        """Offer the program `plan` for each chosen block, as the sum of what its cases use."""
        granted, lost = (np.bincount(block_of, one[cases, plan]) for one in (wanted, losses))
        seats = csr_array((sizes, (block_of, plan)), shape=(blocks, len(room)))
        columns = hstack([eye_array(blocks), seats, csr_array(lost[:, None])], "csr")[chosen]
        count, entries = columns.shape[0], (columns.indptr[:-1], columns.indices, columns.data)
        limits = np.zeros(count), np.full(count, np.inf)
        costs = -granted[chosen].astype(np.float64)  # HiGHS minimises
        solver.addCols(count, costs, *limits, columns.nnz, *entries)

    add_columns(best, np.ones(blocks, bool))
    gains, bound = np.where(possible, wanted, -np.inf), int((wanted & possible).any(axis=1).sum())
    for _ in range(_MOST_ROUNDS):
        if run_solver(solver) != highspy.HighsModelStatus.kOptimal:
            return None
        duals = -np.array(solver.getSolution().row_dual)
        seat_prices, slack_price = duals[blocks:-1].clip(min=0), max(duals[-1], 0)
        net = gains - sizes[:, None] * seat_prices - slack_price * losses
        worth = np.bincount(block_of, net.max(axis=1))
        at_these_prices = worth.sum() + seat_prices @ room + slack_price * slack
        rounding = _TOLERANCE + _PRECISION * slack_price * len(cases)
        bound = min(bound, math.floor(at_these_prices + rounding))
        improves = worth > duals[:blocks] + _TOLERANCE
        if bound <= _TOLERANCE - solver.getObjectiveValue() or not improves.any():
            return bound
        add_columns(net.argmax(axis=1), improves)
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


def _empty_program(blocks: int, room: Ints, slack: float) -> highspy.Highs:
    """Make a program with no columns yet. Its rows are the blocks, the locations and the slack."""
    # 4 is the primal simplex, which goes on from its last plan.
    solver = solver_with(presolve="off", simplex_strategy=4)
    lower = np.concatenate([np.ones(blocks), np.full(len(room) + 1, -np.inf)])
    upper = np.concatenate([np.ones(blocks), room, [slack]])
    none = np.empty(0, np.int32)
    solver.addRows(len(lower), lower, upper, 0, none, none, np.empty(0))
    return solver
