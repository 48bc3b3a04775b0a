"""The last resort: an integer program for HiGHS, whose plan is checked in integers."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from refmatch.common.arrays import Ints
from refmatch.errors import RefmatchError
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.persons.packing import REFUSED, Answer, Packing

_Status = highspy.HighsModelStatus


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
    most_loss = int(highest @ counts) - required + 0.5

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_max_nodes": nodes,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.5,
        "mip_feasibility_tolerance": 1e-9,
        "objective_bound": most_loss,
        "objective_target": -np.inf if best else most_loss,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    losses = highest[kind] - scores[kind, location]
    status = run_solver(solver, _program(losses, kind, location, sizes, counts, packing.room))
    finished = status in (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, finished)
    placed = np.rint(solver.getSolution().col_value).astype(np.int64)
    if (np.bincount(kind, placed) != counts).any():
        return Answer(None, proven=False)
    plan = np.empty_like(kind_of)
    plan[np.argsort(kind_of, kind="stable")] = np.repeat(location, placed)
    if not packing.holds(plan):
        return Answer(None, proven=False)
    if packing.total(plan) < required:
        # If the solver took this plan to be good enough, rounding misled it.
        return Answer(None, finished and solver.getInfo().objective_function_value > most_loss)
    return Answer(plan, finished or not best)


def run_solver(solver: highspy.Highs, program: highspy.HighsLp | None = None) -> _Status:
    """Solve the program and say how the search ended, or raise an error if HiGHS could not search.

    Given no program, the solver goes on with the one that it has.

    HiGHS holds each thread to the `threads` value of its first solve, and fails on any other. So
    it gets a new thread, where a caller's own solves cannot upset ours, nor ours theirs.
    """

    def on_a_new_thread() -> highspy.HighsStatus:
        try:
            return solver.run()
        finally:  # left to the thread's end, this can deadlock on Windows
            highspy.Highs.resetGlobalScheduler(False)

    result = highspy.HighsStatus.kOk if program is None else solver.passModel(program)
    if result != highspy.HighsStatus.kError:
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(on_a_new_thread).result()
    status = solver.getModelStatus()
    # A solve error is a search that rounding spoilt. That recurs on a rerun, and proves nothing.
    if result == highspy.HighsStatus.kError and status != _Status.kSolveError:
        raise RefmatchError(
            f"The solver HiGHS failed with the status {solver.modelStatusToString(status)}, so "
            "there is no result. The fault is not in your files. Run again and, if it recurs, "
            "reinstall highspy."
        )
    return status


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
