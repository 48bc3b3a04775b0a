"""This is the judge under quotas, links and floors. It keeps a witness: one acceptable plan."""

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import Decision
from refmatch.mechanism.limited import plans
from refmatch.mechanism.limited.program import Program, narrowed
from refmatch.mechanism.limited.relaxation import Bound, Relaxation
from refmatch.mechanism.limited.repair import repaired, weights_of
from refmatch.mechanism.persons.packing import REFUSED, Answer


class LimitJudge:
    """A grant rules out its party's other pairs, so the program keeps its shape throughout."""

    def __init__(
        self,
        program: Program,
        floors: int,
        plan: Ints,
        required: int,
        nodes: int,
        with_reasons: bool,
    ) -> None:
        self.witness = plan.copy()
        self.left_off_menus = 0
        self._program = program._replace(scores=program.scores.copy())
        self._first_floor = len(program.most) - 1 - floors
        self._required, self._nodes, self._with_reasons = required, nodes, with_reasons
        self._step = program.next_total(1)
        self._weights, self._room = weights_of(program), program.most.copy()
        # The pairs that no bound has ruled out. Only a release of slack brings one back.
        self._hopeful = self._program._replace(scores=program.scores.copy())
        self._relaxation: Relaxation | None = None
        self._is_bounded = False  # whether the linear bound has been used since the last change
        self._untightened: Bound | None = None  # that bound, until the knapsacks have had it
        self._looser: dict[int, Relaxation] = {}  # with no threshold, by the rows that they keep

    def decide(self, party: int, location: int) -> tuple[int, int]:
        program = self._program
        if program.scores[party, location] == INELIGIBLE:
            return Decision.INELIGIBLE, 0
        rows, uses = program.rows[party, location], program.uses[party, location]
        if len(full := rows[(uses > self._room[rows]) & (rows < self._first_floor)]):
            return Decision.FULL if location in full else Decision.QUOTA_FULL, 0
        if self.witness[party] != location:
            answer = self._complete(party, location)
            if not answer.proven:
                return Decision.UNDECIDED, 0
            if answer.plan is None:
                self._hopeful.scores[party, location] = INELIGIBLE
                return self._reason(party, location), 0
            self.witness[:] = answer.plan
        self._restrict(party, np.arange(program.scores.shape[1]) == location)
        self._room[rows] -= uses
        return Decision.GRANTED, 0

    def release(self, amount: int) -> None:
        if amount:
            self._required -= int(amount)
            self._hopeful.scores[:] = self._program.scores
            self._is_bounded = False

    def confine(self, party: int) -> None:
        on_menu = np.arange(self._program.scores.shape[1]) == self.witness[party]
        self._rule_out()
        for location in np.flatnonzero(self._hopeful.allowed[party] & ~on_menu).tolist():
            answer = self._complete(party, location)
            on_menu[location] = answer.plan is not None
            self.left_off_menus += not answer.proven
        self._restrict(party, on_menu)

    def place_held(self) -> int:
        self.witness[:], gap = plans.best_plan(self._hopeful, self.witness, self._nodes)
        self._required = self._program.total(self.witness)
        self._with_reasons = self._is_bounded = False
        return gap

    def _restrict(self, party: int, locations: Mask) -> None:
        self._program.scores[party, ~locations] = INELIGIBLE
        self._hopeful.scores[party, ~locations] = INELIGIBLE
        self._is_bounded = False

    def _complete(self, party: int, location: int) -> Answer:
        if self._hopeful.scores[party, location] == INELIGIBLE:
            return REFUSED
        trial = _sending(self._hopeful, party, location)
        plan = repaired(trial, self.witness, NO_THRESHOLD, self._weights)
        if plan is not None and trial.total(plan) >= self._owed:
            return Answer(plan, proven=True)
        relaxation = self._rule_out()
        if self._hopeful.scores[party, location] == INELIGIBLE:
            return REFUSED
        trial = _sending(self._hopeful, party, location)
        if (bound := relaxation.bound(trial)) is None or bound.total < self._owed:
            return REFUSED
        answer = plans.plan_reaching(trial, bound, self._owed, self._nodes)
        if answer.plan is None and (loose := self._untightened):
            # The slack is now small, so the dearer bound will pay.
            part = narrowed(self._hopeful)
            assert part is not None  # the witness holds
            if len(part.parties):
                owed = self._owed - part.total
                tight = plans.tightened(part.program, loose.of_part(part), owed, thorough=True)
                self._hopeful.scores[part.parties] = part.program.keeping(
                    tight.ceilings >= owed
                ).scores
            self._untightened = None
        return answer

    @property
    def _owed(self) -> int:
        return -(-self._required // self._step) * self._step

    def _rule_out(self) -> Relaxation:
        """Rule out what the linear bound can, and return the relaxation of what is left."""
        hopeful, relaxation = self._hopeful, self._relaxation
        if relaxation is None or not self._is_bounded:
            # Split parties would fit where whole ones cannot, and so loosen the bound.
            part = narrowed(hopeful)
            assert part is not None  # the witness holds
            hopeful.scores[part.parties] = part.program.scores
            if relaxation is None or not relaxation.suits(hopeful):
                relaxation = Relaxation(hopeful, self._weights)
            if bound := relaxation.bound(hopeful):
                hopeful.scores[bound.ceilings < self._owed] = INELIGIBLE
            self._relaxation, self._is_bounded, self._untightened = relaxation, True, bound
        return relaxation

    def _reason(self, party: int, location: int) -> Decision:
        """Drop g, then the floors, then the quotas, and name the first without which it fits."""
        if not self._with_reasons:
            return Decision.NOT_CONSIDERED
        trial, seats = _sending(self._program, party, location), self._program.scores.shape[1]
        kept = {
            Decision.BELOW_THRESHOLD: len(trial.most) - 1,
            Decision.BELOW_FLOOR: self._first_floor,
            Decision.BREAKS_QUOTA: seats,
        }
        refused = set[int]()
        for decision, rows in kept.items():
            if rows not in refused and self._may_hold(trial.first_rows(rows), rows):
                return decision
            refused.add(rows)
        return Decision.NEEDED_BY_OTHERS

    def _may_hold(self, trial: Program, rows: int) -> bool:
        """Say whether some plan keeps the first `rows`, or might."""
        if repaired(trial, self.witness, None, self._weights) is not None:
            return True
        if rows not in self._looser:
            self._looser[rows] = Relaxation(self._program.first_rows(rows), self._weights)
        if (bound := self._looser[rows].bound(trial)) is None:
            return False
        plan, proven = plans.any_plan(trial, bound.guess, self._nodes)
        return plan is not None or not proven


def _sending(program: Program, party: int, location: int) -> Program:
    scores = program.scores.copy()
    scores[party, np.arange(scores.shape[1]) != location] = INELIGIBLE
    return program._replace(scores=scores)
