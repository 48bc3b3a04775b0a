"""This is the reference for capacity in persons, and under quotas, links and floors.

It has a witness, a linear bound and whole integer programs, and no limit on its work. It shares no
logic with the judges that it checks, and is slow.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from refmatch.common.arrays import Ints, Mask
from refmatch.errors import InfeasibleError, RefmatchError
from refmatch.mechanism.arithmetic import INELIGIBLE, UNLIMITED
from refmatch.mechanism.instance import NOWHERE, Decision, Instance, Outcome
from refmatch.mechanism.literal import total_of
from refmatch.mechanism.pacing import Rule, grant_paced, releases
from refmatch.mechanism.priority import grant_choices

# These are the two statuses with which `milp` has answered the question.
_OPTIMAL, _INFEASIBLE = 0, 2


def allocate(instance: Instance, required_total: int, rule: Rule = "priority") -> Outcome:
    """Run steps 0 to 2. Refusals go unrecorded, and HiGHS picks among equally good places."""
    instance, leader = replace(instance, scores=instance.scores.copy()), _leaders(instance)
    order = np.unique(leader)
    judge = PlainJudge(instance, required_total)
    decisions, short_by = np.zeros((2, *instance.choices.shape), np.int64)
    if rule == "paced":
        amounts = releases(judge.withhold_slack(), len(order))
        grant_paced(judge, order, amounts, instance.choices, decisions, short_by)
    else:
        grant_choices(judge, order, instance.choices, decisions, short_by)
    locations = complete(instance, judge.fixed)
    assert locations is not None  # the witness is one way
    return Outcome(locations, decisions[leader], short_by, total_of(instance, locations))


class PlainJudge:
    def __init__(self, instance: Instance, required_total: int) -> None:
        self.fixed = np.full(len(instance.scores), NOWHERE)
        self._instance, self._required = instance, required_total
        witness = complete(instance, self.fixed)
        if witness is None or not self._acceptable(witness):
            raise InfeasibleError("No assignment places every case and reaches the threshold.")
        self._witness = witness

    def decide(self, case: int, location: int) -> tuple[int, int]:
        if (plan := self._plan_with(case, location)) is None:
            return Decision.NOT_CONSIDERED, 0
        self.fixed[self._party_of(case)], self._witness = location, plan
        return Decision.GRANTED, 0

    def withhold_slack(self) -> int:
        """Require the best total, and return the slack. The first witness is a best one."""
        slack = total_of(self._instance, self._witness) - self._required
        self._required += slack
        return slack

    def release(self, amount: int) -> None:
        self._required -= int(amount)

    def confine(self, case: int) -> None:
        locations = range(len(self._instance.capacities))
        off_menu = [self._plan_with(case, location) is None for location in locations]
        self._instance.scores[case, off_menu] = INELIGIBLE

    def _party_of(self, case: int) -> Mask:
        party: Mask = _leaders(self._instance) == case
        return party

    def _plan_with(self, case: int, location: int) -> Ints | None:
        """Return an acceptable plan that sends the case there, if there is one."""
        instance, trial = self._instance, self.fixed.copy()
        trial[self._party_of(case)] = location
        if not _fits(instance, trial):
            return None
        plan = self._repaired(case, location)
        if plan is None and _solve(instance, trial, whole=False)[0] + 0.5 >= self._required:
            plan = complete(instance, trial)
        return plan if plan is not None and self._acceptable(plan) else None

    def _repaired(self, case: int, location: int) -> Ints | None:
        """The witness with the case moved there, alone or in exchange for an open case."""
        for partner in [case, *np.flatnonzero((self._witness == location) & (self.fixed < 0))]:
            plan = self._witness.copy()
            plan[partner], plan[case] = plan[case], location
            if self._acceptable(plan):
                return plan
        return None

    def _acceptable(self, plan: Ints) -> bool:
        instance = self._instance
        holds = _fits(instance, plan) and _keeps_limits(instance, plan)
        return holds and total_of(instance, plan) >= self._required


def complete(instance: Instance, fixed: Ints) -> Ints | None:
    """The best way to place the cases that `fixed` leaves NOWHERE, or None if there is none."""
    return _solve(instance, fixed, whole=True)[1]


def _leaders(instance: Instance) -> Ints:
    """Give each case the first member of its party."""
    if instance.limits is None:
        return np.arange(len(instance.scores))
    _, firsts, party = np.unique(instance.limits.party, return_index=True, return_inverse=True)
    return firsts[party]


def _keeps_limits(instance: Instance, plan: Ints) -> bool:
    if (limits := instance.limits) is None:
        return True
    load, scores = limits.load(plan), instance.scores[np.arange(len(plan)), plan]
    within = (limits.least <= load) & (load <= limits.most)
    together = plan == plan[_leaders(instance)]
    return bool(within.all() and together.all() and (scores @ limits.groups >= limits.floors).all())


def _further_rows(
    instance: Instance, fixed: Ints, cases: Ints, locations: Ints
) -> Iterator[LinearConstraint]:
    """State the limits on the pairs of `cases` and `locations`, given the cases that are fixed."""
    if (limits := instance.limits) is None:
        return
    pairs, load, count = np.arange(len(cases)), limits.load(fixed), len(instance.capacities)
    for measure, amounts in enumerate(limits.amounts.T):
        uses = coo_array((amounts[cases], (locations, pairs)), (count, len(pairs)))
        least, most = ((bound - load)[:, measure] for bound in (limits.least, limits.most))
        yield LinearConstraint(uses, least, np.where(most < UNLIMITED // 2, most, np.inf))
    if len(limits.floors):
        so_far = np.where(fixed == NOWHERE, 0, instance.scores[np.arange(len(fixed)), fixed])
        gains = limits.groups[cases].T * instance.scores[cases, locations]
        yield LinearConstraint(gains, limits.floors - so_far @ limits.groups)
    leader = _leaders(instance)
    for case in np.flatnonzero(leader != np.arange(len(leader))):
        signs = (cases == case).astype(np.int64) - (cases == leader[case])
        yield LinearConstraint(coo_array((signs, (locations, pairs)), (count, len(pairs))), 0, 0)


def _room(instance: Instance, plan: Ints) -> Ints:
    placed = plan != NOWHERE
    used = np.bincount(plan[placed], instance.seats_needed[placed], len(instance.capacities))
    return instance.capacities - used.astype(np.int64)


def _fits(instance: Instance, plan: Ints) -> bool:
    placed = plan != NOWHERE
    eligible = instance.scores[placed, plan[placed]] != INELIGIBLE
    return bool(eligible.all() and _room(instance, plan).min() >= 0)


def _solve(instance: Instance, fixed: Ints, *, whole: bool) -> tuple[float, Ints | None]:
    """The best total and its plan. Unless `whole`, families may be split and the plan is void."""
    is_open = fixed == NOWHERE
    so_far = float(instance.scores[~is_open, fixed[~is_open]].sum())
    cases, locations = np.nonzero((instance.scores != INELIGIBLE) & is_open[:, None])
    if not len(cases):
        is_whole = not is_open.any() and _keeps_limits(instance, fixed)
        return (so_far, fixed) if is_whole else (-np.inf, None)
    pairs, room = np.arange(len(cases)), _room(instance, fixed)
    once = coo_array((np.ones(len(pairs)), (cases, pairs)), (len(fixed), len(pairs)))
    seats = coo_array((instance.seats_needed[cases], (locations, pairs)), (len(room), len(pairs)))
    result = milp(
        -instance.scores[cases, locations],
        integrality=np.full(len(pairs), whole),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(once, is_open, is_open),
            LinearConstraint(seats, ub=room),
            *_further_rows(instance, fixed, cases, locations),
        ],
        options={"mip_rel_gap": 0},
    )
    if result.status == _INFEASIBLE:
        return -np.inf, None
    if result.status != _OPTIMAL:
        raise RefmatchError(f"The reference's solver gave no answer: {result.message}")
    plan, chosen = fixed.copy(), result.x > 0.5
    plan[cases[chosen]] = locations[chosen]
    return so_far - result.fun, plan
