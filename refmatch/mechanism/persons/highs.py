"""The last resort: an integer program for HiGHS, whose plan is checked in integers."""

import highspy
import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.persons.packing import REFUSED, Answer, Packing
from refmatch.mechanism.solver import Columns, search


def solve(packing: Packing, required: int, nodes: int, *, best: bool) -> Answer:
    """The first plan found that reaches `required` or, with `best`, the highest."""
    # Cases that are alike are counted, not told apart, which spares the solver their permutations.
    kinds, kind_of, counts = np.unique(
        np.column_stack([packing.sizes, packing.scores]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    sizes, scores = kinds[:, 0], kinds[:, 1:]
    allowed = (scores != INELIGIBLE) & (sizes[:, None] <= packing.room)
    if not allowed.any(axis=1).all():
        return REFUSED
    kind, location = np.nonzero(allowed)
    highest = scores.max(axis=1)
    losses = highest[kind] - scores[kind, location]
    model = _program(losses, kind, location, sizes, counts, packing.room)
    columns = Columns(kind_of, kind, location, int(highest @ counts))
    return Answer(*search(packing, model, columns, required, nodes, best=best))


def _program(
    losses: Ints, kind: Ints, location: Ints, sizes: Ints, counts: Ints, room: Ints
) -> highspy.HighsLp:
    """A column counts one kind of case at one location. The rows are the kinds, then the rooms."""
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(losses), len(counts) + len(room)
    program.col_cost_ = losses.astype(np.float64)
    program.col_lower_, program.col_upper_ = np.zeros(len(losses)), counts[kind].astype(np.float64)
    program.integrality_ = [highspy.HighsVarType.kInteger] * len(losses)
    program.row_lower_ = np.concatenate([counts, np.full(len(room), -np.inf)])
    program.row_upper_ = np.concatenate([counts, room]).astype(np.float64)
    matrix = program.a_matrix_
    matrix.start_ = 2 * np.arange(len(losses) + 1)
    matrix.index_ = np.column_stack([kind, len(counts) + location]).ravel()
    matrix.value_ = np.column_stack([np.ones(len(losses)), sizes[kind]]).ravel()
    return program
