"""The mechanism as published: one assignment problem for every choice tried.

0. Stop if no assignment reaches the required total.
1. In turn order, give each case its first choice that lets the open cases, later ones and
   held ones, complete an acceptable assignment. If none does, hold the case.
2. Place the held cases to maximise their total score in the capacity left.

Under the paced rule, the k-th of n cases must leave `best - slack * k // n` within reach, and a
held case becomes ineligible wherever it could not then have gone.

It is slow, and shares no logic with the kernel, which makes it the reference.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from refmatch.common.arrays import Ints, Mask
from refmatch.errors import InfeasibleError
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.instance import NOWHERE, Decision, Instance, Outcome
from refmatch.mechanism.pacing import Rule


def complete(instance: Instance, fixed: Ints) -> Ints | None:
    """The best way to place the cases that `fixed` leaves NOWHERE, or None if there is none."""
    open_cases = np.flatnonzero(fixed == NOWHERE)
    used = np.bincount(fixed[fixed != NOWHERE], minlength=len(instance.capacities))
    left = instance.capacities - used
    if (left < 0).any():
        return None
    seats = np.repeat(np.arange(len(left)), np.minimum(left, len(open_cases)))
    if len(seats) < len(open_cases):
        return None
    scores = instance.scores[open_cases]
    try:
        rows, columns = linear_sum_assignment(
            np.where(scores == INELIGIBLE, np.inf, -scores)[:, seats]
        )
    except ValueError:  # SciPy's word that every assignment uses an ineligible pair
        return None
    locations = fixed.copy()
    locations[open_cases[rows]] = seats[columns]
    return locations


def total_of(instance: Instance, locations: Ints) -> int:
    return int(instance.scores[np.arange(len(locations)), locations].sum())


def admitted(
    instance: Instance, complete: Callable[[Instance, Ints], Ints | None] = complete
) -> Mask:
    """Admit each party in turn if it can be placed together with all admitted so far."""
    chosen = np.zeros(len(instance.scores), bool)
    parties = instance.limits.turns if instance.limits else np.arange(len(chosen))
    for party in np.unique(parties):
        chosen[parties == party] = True
        so_far = instance.only(chosen)
        chosen[parties == party] = complete(so_far, np.full(chosen.sum(), NOWHERE)) is not None
    return chosen


def consider(
    instance: Instance, fixed: Ints, case: int, location: int, required_total: int
) -> tuple[Decision, int]:
    """Whether `case` may have `location`, and by how much the total would fall short if not."""
    if instance.scores[case, location] == INELIGIBLE:
        return Decision.INELIGIBLE, 0
    if np.count_nonzero(fixed == location) == instance.capacities[location]:
        return Decision.FULL, 0
    trial = fixed.copy()
    trial[case] = location
    completion = complete(instance, trial)
    if completion is None:
        return Decision.NEEDED_BY_OTHERS, 0
    short_by = required_total - total_of(instance, completion)
    return (Decision.BELOW_THRESHOLD, short_by) if short_by > 0 else (Decision.GRANTED, 0)


def allocate(instance: Instance, required_total: int, rule: Rule = "priority") -> Outcome:
    """Run steps 0 to 2. SciPy picks among equal places; `settle_equals` applies our rule."""
    return allocate_and_narrow(instance, required_total, rule)[0]


def allocate_and_narrow(
    instance: Instance, required_total: int, rule: Rule
) -> tuple[Outcome, Instance]:
    """Also return the instance with each held case confined, as the paced rule leaves it."""
    instance, count = replace(instance, scores=instance.scores.copy()), len(instance.scores)
    fixed = np.full(count, NOWHERE)
    best = complete(instance, fixed)
    if best is None or (best_total := total_of(instance, best)) < required_total:
        raise InfeasibleError("No assignment places every case and reaches the threshold.")

    decisions = np.zeros_like(instance.choices)
    short_by = np.zeros_like(instance.choices)
    for case, choices in enumerate(instance.choices):
        required = required_total
        if rule == "paced":
            required = best_total - (best_total - required_total) * (case + 1) // count
        for rank, location in enumerate(choices[choices != NOWHERE]):
            decision, short_by[case, rank] = consider(instance, fixed, case, location, required)
            decisions[case, rank] = decision
            if decision == Decision.GRANTED:
                fixed[case] = location
                break
        if rule == "paced" and fixed[case] == NOWHERE:
            off_menu = [
                consider(instance, fixed, case, location, required)[0] != Decision.GRANTED
                for location in range(len(instance.capacities))
            ]
            instance.scores[case, off_menu] = INELIGIBLE

    locations = complete(instance, fixed)
    assert locations is not None  # each grant left a completion
    return Outcome(locations, decisions, short_by, total_of(instance, locations)), instance


def settle_equals(instance: Instance, outcome: Outcome) -> Outcome:
    """In turn order, each held case takes the first location that keeps the total."""
    fixed = np.where(outcome.held, NOWHERE, outcome.locations)
    for case in np.flatnonzero(outcome.held).tolist():
        fixed[case] = next(
            location
            for location in range(len(instance.capacities))
            if consider(instance, fixed, case, location, outcome.total)[0] == Decision.GRANTED
        )
    return replace(outcome, locations=fixed)
