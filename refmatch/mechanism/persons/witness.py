"""The judge for persons. It keeps a *witness*: one acceptable way to place every case."""

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import BestAssignment, Decision
from refmatch.mechanism.persons import plans
from refmatch.mechanism.persons.packing import REFUSED, Answer, Packing
from refmatch.mechanism.persons.repair import repaired


class WitnessJudge:
    def __init__(
        self, start: BestAssignment, required: int, nodes: int, with_reasons: bool
    ) -> None:
        instance = start.instance
        self.witness = start.locations.copy()
        self.left_off_menus = 0  # without proof
        self._scores, self._sizes = instance.scores.copy(), instance.seats_needed
        self._nodes, self._with_reasons = nodes, with_reasons
        self._open, self._room = start.admitted.copy(), instance.capacities.copy()
        self._owed = required  # by the open cases
        # The pairs that no bound has ruled out. Only a release of slack brings one back.
        self._hopeful = instance.possible
        self._bounds_since_grant = set[bool]()

    def decide(self, case: int, location: int) -> tuple[int, int]:
        if self._scores[case, location] == INELIGIBLE:
            return Decision.INELIGIBLE, 0
        if self._room[location] < self._sizes[case]:
            return Decision.FULL, 0
        if self.witness[case] != location:
            others = np.flatnonzero(self._open)
            others = others[others != case]
            answer = self._complete(others, case, location)
            if not answer.proven:
                return Decision.UNDECIDED, 0
            if answer.plan is None:
                self._hopeful[case, location] = False
                return self._reason(others, case, location), 0
            self.witness[others], self.witness[case] = answer.plan, location
        self._open[case] = False
        self._room[location] -= self._sizes[case]
        self._owed -= int(self._scores[case, location])
        self._bounds_since_grant.clear()
        return Decision.GRANTED, 0

    def release(self, amount: int) -> None:
        if amount:
            self._owed -= int(amount)
            self._hopeful = (self._scores != INELIGIBLE) & (self._sizes[:, None] <= self._room)
            self._bounds_since_grant.clear()

    def confine(self, case: int) -> None:
        others = np.flatnonzero(self._open)
        others = others[others != case]
        on_menu = np.arange(len(self._room)) == self.witness[case]
        self._rule_out(by_knapsacks=False)
        fitting = self._hopeful[case] & (self._room >= self._sizes[case])
        for location in np.flatnonzero(fitting & ~on_menu).tolist():
            answer = self._complete(others, case, location)
            on_menu[location] = answer.plan is not None
            self.left_off_menus += not answer.proven
        self._scores[case, ~on_menu] = INELIGIBLE
        self._hopeful[case] = on_menu

    def place_held(self) -> int:
        """Step 2. Returns how much more the held cases might score; 0 if that is proven nothing.

        From here on, only a move that keeps this total is granted.
        """
        held = np.flatnonzero(self._open)
        packing = self._packing(held, self._room).keeping(self._hopeful[held])
        self.witness[held], gap = plans.best_plan(packing, self.witness[held], self._nodes)
        self._owed = packing.total(self.witness[held])
        self._with_reasons = False
        self._bounds_since_grant.clear()
        return gap

    def _complete(self, others: Ints, case: int, location: int) -> Answer:
        if not self._hopeful[case, location]:
            return REFUSED
        owed = self._owed - int(self._scores[case, location])
        packing = self._packing(others, self._room_after(case, location))
        plan = repaired(packing, self.witness[others], NO_THRESHOLD)
        if plan is not None and packing.total(plan) >= owed:
            return Answer(plan, proven=True)
        self._rule_out(by_knapsacks=False)
        if not self._hopeful[case, location]:
            return REFUSED
        answer = plans.plan_reaching(packing.keeping(self._hopeful[others]), owed, self._nodes)
        if answer.plan is None:  # the slack is now small, so the dearer bound will pay
            self._rule_out(by_knapsacks=True)
        return answer

    def _rule_out(self, *, by_knapsacks: bool) -> None:
        if by_knapsacks not in self._bounds_since_grant:
            self._bounds_since_grant.add(by_knapsacks)
            cases = np.flatnonzero(self._open)
            packing = self._packing(cases, self._room).keeping(self._hopeful[cases])
            self._hopeful[cases] = plans.hopeful_pairs(
                packing, self._owed, by_knapsacks=by_knapsacks
            )

    def _reason(self, others: Ints, case: int, location: int) -> Decision:
        if not self._with_reasons:
            return Decision.NOT_CONSIDERED
        packing = self._packing(others, self._room_after(case, location))
        answer = plans.any_plan(packing, self.witness[others], self._nodes)
        if answer.proven and answer.plan is None:
            return Decision.NEEDED_BY_OTHERS
        return Decision.BELOW_THRESHOLD

    def _packing(self, cases: Ints, room: Ints) -> Packing:
        return Packing(self._scores[cases], self._sizes[cases], room)

    def _room_after(self, case: int, location: int) -> Ints:
        room = self._room.copy()
        room[location] -= self._sizes[case]
        return room
