"""This is the last resort: an integer program for HiGHS, whose plan is checked in integers."""

import highspy
import numpy as np

from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.limited.models import model_of, solver_with
from refmatch.mechanism.limited.program import Program, narrowed
from refmatch.mechanism.persons.highs import run_solver
from refmatch.mechanism.persons.packing import REFUSED, Answer

_Status = highspy.HighsModelStatus
# Most of our programs are small and have no plan, so HiGHS's efforts to find one are wasted.
_QUICK = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 1,
    "mip_pool_soft_limit": 10,
}


def solve(program: Program, required: int, nodes: int, *, best: bool) -> Answer:
    """Return the first plan found that reaches `required` or, with `best`, the highest."""
    if (part := narrowed(program)) is None:
        return REFUSED
    if not len(part.parties):
        return Answer(part.plan, proven=True) if part.total >= required else REFUSED
    plan, proven = _solve(part.program, max(required - part.total, NO_THRESHOLD), nodes, best)
    return Answer(None if plan is None else part.whole(plan), proven)


def _solve(program: Program, required: int, nodes: int, best: bool) -> Answer:
    # Parties that are alike are counted, which spares the solver their permutations.
    entries = np.concatenate([program.rows, program.uses], axis=2) * program.allowed[:, :, None]
    kind_by_traits: dict[bytes, int] = {}
    kind_of = np.array(
        [
            kind_by_traits.setdefault(scores.tobytes() + uses.tobytes(), len(kind_by_traits))
            for scores, uses in zip(program.scores, entries, strict=True)
        ]
    )
    _, firsts, counts = np.unique(kind_of, return_index=True, return_counts=True)
    kinds = program.only(firsts)
    kind, location = np.nonzero(kinds.allowed)
    highest = kinds.scores.max(axis=1)
    losses = (highest[kind] - kinds.scores[kind, location]).astype(np.float64)
    most_loss = int(highest @ counts) - required + 0.5

    solver = solver_with(
        mip_max_nodes=nodes,
        mip_rel_gap=0.0,
        mip_abs_gap=0.5,
        mip_feasibility_tolerance=1e-9,
        objective_bound=most_loss,
        objective_target=-np.inf if best else most_loss,
        **_QUICK,
    )
    model = model_of(kinds, losses, counts, np.ones(len(program.most)))
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(losses)
    status = run_solver(solver, model)
    finished = status in (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, finished)
    placed = np.rint(solver.getSolution().col_value).astype(np.int64)
    if (np.bincount(kind, placed) != counts).any():
        return Answer(None, proven=False)
    plan = np.empty_like(kind_of)
    plan[np.argsort(kind_of, kind="stable")] = np.repeat(location, placed)
    if not program.holds(plan):
        return Answer(None, proven=False)
    if program.total(plan) < required:
        # If the solver took this plan to be good enough, rounding misled it.
        return Answer(None, finished and solver.getInfo().objective_function_value > most_loss)
    return Answer(plan, finished or not best)
