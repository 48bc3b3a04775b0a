"""This is the last resort: an integer program for HiGHS, whose plan is checked in integers."""

import highspy
import numpy as np

from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.limited.models import model_of
from refmatch.mechanism.limited.program import Program, narrowed
from refmatch.mechanism.persons.packing import REFUSED, Answer
from refmatch.mechanism.solver import Columns, search

# Most of our programs are small and have no plan, so HiGHS's efforts to find one are wasted.
_QUICK: dict[str, float] = {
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
    model = model_of(kinds, losses, counts, np.ones(len(program.most)))
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(losses)
    columns = Columns(kind_of, kind, location, int(highest @ counts))
    return Answer(*search(program, model, columns, required, nodes, best=best, **_QUICK))
