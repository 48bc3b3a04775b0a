"""Step 0 for persons: who can be placed at all."""

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.persons.packing import Answer, Packing
from refmatch.mechanism.persons.plans import any_plan


def admit_in_order(instance: Instance, nodes: int) -> tuple[Ints, tuple[int, ...]]:
    """Admit each case that fits with all admitted before it.

    Returns a plan, with NOWHERE for the others, and those of them whose refusal is not proven.
    """
    possible, sizes = instance.possible, instance.seats_needed
    plan = np.full(len(sizes), NOWHERE)
    candidates = np.flatnonzero(possible.any(axis=1))
    if (everyone := place_all(instance.only(candidates), nodes).plan) is not None:
        plan[candidates] = everyone
        return plan, ()

    refused, undecided = list[int](), list[int]()
    for case in progress.track(candidates.tolist(), "Finding who fits", len(candidates)):
        # A case no smaller than one refused, with nowhere else to go, cannot fit either.
        no_easier = (sizes[refused] <= sizes[case]) & (possible[refused] >= possible[case]).all(1)
        if no_easier.any():
            continue
        cases = np.append(np.flatnonzero(plan != NOWHERE), case)
        answer = any_plan(_unscored(instance.only(cases)), np.maximum(plan[cases], 0), nodes)
        if answer.plan is not None:
            plan[cases] = answer.plan
        else:
            (refused if answer.proven else undecided).append(case)
    return plan, tuple(undecided)


def place_all(instance: Instance, nodes: int) -> Answer:
    return any_plan(_unscored(instance), None, nodes)


def _unscored(instance: Instance) -> Packing:
    return Packing(instance.scores, instance.seats_needed, instance.capacities).unscored()
