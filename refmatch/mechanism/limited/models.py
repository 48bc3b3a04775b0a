"""This writes a program as HiGHS takes it."""

import highspy
import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.limited.program import Program


def model_of(program: Program, costs: Floats, counts: Ints, weights: Floats) -> highspy.HighsLp:
    """Make a column for each allowed pair, in order, which counts up to its party's `counts`.

    The rows are the program's, each times its weight, and then one for each party.
    """
    party, location = np.nonzero(program.allowed)
    rows, uses = program.rows[party, location], program.uses[party, location]
    values = np.column_stack([uses * weights[rows], np.ones(len(party))])
    rows = np.column_stack([rows, len(program.most) + party])
    least = np.where(program.least > 0, program.least * weights, -np.inf)
    most = np.where(program.most < UNLIMITED, program.most * weights, np.inf)

    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(party), len(most) + len(counts)
    model.col_cost_ = costs
    model.col_lower_, model.col_upper_ = np.zeros(len(party)), counts[party].astype(np.float64)
    model.row_lower_, model.row_upper_ = np.append(least, counts), np.append(most, counts)
    matrix, filled = model.a_matrix_, values > 0
    matrix.start_ = np.append(0, filled.sum(axis=1).cumsum())
    matrix.index_, matrix.value_ = rows[filled], values[filled]
    return model
