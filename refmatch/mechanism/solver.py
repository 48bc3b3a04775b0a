"""This runs HiGHS for the judges that search, and checks each plan that it gives in integers."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

import highspy
import numpy as np

from refmatch.common.arrays import Ints
from refmatch.errors import RefmatchError

_Status = highspy.HighsModelStatus


class Problem(Protocol):
    def holds(self, plan: Ints) -> bool: ...

    def total(self, plan: Ints) -> int: ...


class Columns(NamedTuple):
    """Each column counts the cases of one kind at one location, and costs what they lose there."""

    kind_of: Ints  # by case
    kind: Ints
    location: Ints
    highest: int  # the total if nothing is lost


def solver_with(**options: float | str) -> highspy.Highs:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def search(
    problem: Problem,
    model: highspy.HighsLp,
    columns: Columns,
    required: int,
    nodes: int,
    *,
    best: bool,
    **options: float,
) -> tuple[Ints | None, bool]:
    """Return the first plan found that reaches `required` or, with `best`, the highest.

    Also say whether that answer is proven.
    """
    most_loss = columns.highest - required + 0.5
    solver = solver_with(
        mip_max_nodes=nodes,
        mip_rel_gap=0.0,
        mip_abs_gap=0.5,
        mip_feasibility_tolerance=1e-9,
        objective_bound=most_loss,
        objective_target=-np.inf if best else most_loss,
        **options,
    )
    status = run_solver(solver, model)
    finished = status in (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, finished
    placed = np.rint(solver.getSolution().col_value).astype(np.int64)
    if (np.bincount(columns.kind, placed) != np.bincount(columns.kind_of)).any():
        return None, False
    plan = np.empty_like(columns.kind_of)
    plan[np.argsort(columns.kind_of, kind="stable")] = np.repeat(columns.location, placed)
    if not problem.holds(plan):
        return None, False
    if problem.total(plan) < required:
        # If the solver took this plan to be good enough, rounding misled it.
        return None, finished and solver.getInfo().objective_function_value > most_loss
    return plan, finished or not best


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
