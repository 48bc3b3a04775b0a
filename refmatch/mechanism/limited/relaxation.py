"""This is the linear bound: what could be reached if parties could be split.

Put any price on each row. No plan's total passes what the rows' bounds are worth, plus the most
that each party nets after paying for what it uses. HiGHS finds the best prices, but the bound holds
for any, so its rounding can make a bound too high and never too low.
"""

from typing import NamedTuple

import highspy
import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.limited.models import model_of
from refmatch.mechanism.limited.program import Part, Program
from refmatch.mechanism.solver import run_solver, solver_with

# Our own sums are good to this share of the size of their terms.
_PRECISION = 2.0**-40


class Bound(NamedTuple):
    total: float  # no plan passes it
    ceilings: Floats  # the bound if that party must go to that location
    shares: Floats  # how much of each party goes to each location
    prices: Floats  # positive on a maximum, and negative on a minimum
    worth: Floats  # what each party adds to the bound

    @property
    def guess(self) -> Ints:
        return np.asarray(self.shares.argmax(axis=1))

    def of_part(self, part: Part) -> "Bound":
        """Return the same bound, on the total of the parties that still have a choice."""
        total, ceilings, shares, prices, worth = self
        rest = part.parties
        return Bound(
            total - part.total, ceilings[rest] - part.total, shares[rest], prices, worth[rest]
        )


class Relaxation:
    """This keeps one linear program, so that each solve goes on from the one before.

    It bounds any program that is the first one with pairs ruled out.
    """

    def __init__(self, program: Program, weights: Floats) -> None:
        self.pairs = program.allowed
        self._open, self._weights = np.ones(self.pairs.sum(), bool), weights
        losses = program.scores.max(axis=1, keepdims=True) - program.scores
        self._unit = max(float(losses[self.pairs].mean()), 1)
        self._solver = solver_with(presolve="off")
        counts = np.ones(len(program.scores), np.int64)
        self._solver.passModel(model_of(program, losses[self.pairs] / self._unit, counts, weights))

    def suits(self, program: Program) -> bool:
        """Say whether this has all the program's pairs, and not so many more as to be slow."""
        allowed = program.allowed
        return bool((allowed <= self.pairs).all() and 2 * allowed.sum() >= self.pairs.sum())

    def bound(self, program: Program) -> Bound | None:
        """Return None if not even split parties can keep the bounds."""
        allowed, solver = program.allowed, self._solver
        if not allowed.any(axis=1).all():
            return None
        is_open = allowed[self.pairs]
        changed, self._open = np.flatnonzero(is_open != self._open), is_open
        solver.changeColsBounds(
            len(changed), changed, np.zeros(len(changed)), is_open[changed].astype(np.float64)
        )
        status = run_solver(solver)
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        shares, prices = np.where(allowed, 0.0, -1.0), np.zeros(len(program.most))
        if status == highspy.HighsModelStatus.kOptimal:
            solution = solver.getSolution()
            shares[self.pairs] += solution.col_value
            prices = -np.array(solution.row_dual[: len(prices)]) * self._weights * self._unit
        prices[(prices > 0) & (program.most >= UNLIMITED)] = 0
        net, of_rows, margin = net_of(program, prices)
        worth = net.max(axis=1)
        total = worth.sum() + of_rows + margin
        return Bound(total, net + (total - worth)[:, None], shares, prices, worth)


def net_of(program: Program, prices: Floats) -> tuple[Floats, float, float]:
    """Return what each pair nets, what the rows are worth, and more than rounding can have lost."""
    paid = np.einsum("ple,ple->pl", program.uses, prices[program.rows])
    net = np.where(program.allowed, program.scores - paid, -np.inf)
    of_rows = prices * np.where(prices > 0, program.most, program.least)
    size = np.abs(net.max(axis=1)).sum() + np.abs(of_rows).sum() + np.abs(paid).max(axis=1).sum()
    return net, of_rows.sum(), size * _PRECISION + 1e-6
