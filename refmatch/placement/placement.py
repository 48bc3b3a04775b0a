"""A placement is the mechanism's result for one batch, by family and in sum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refmatch.archive.manifests import OpenQuestions, Summary, Totals
from refmatch.common.arrays import Ints, Mask
from refmatch.domain.batch import Batch
from refmatch.mechanism.arithmetic import g_max_bound, six_decimals
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Decision, Outcome
from refmatch.mechanism.limits import turns_of
from refmatch.mechanism.lottery import turn_order
from refmatch.mechanism.pacing import Rule
from refmatch.placement.limits.bounds import Bounds
from refmatch.placement.seats import seats_taken


@dataclass(frozen=True)
class Placement:
    """`start` and `outcome` list the lottery's cases in turn, and `order` gives their rows.

    The properties have a value for each of the batch's rows.
    """

    batch: Batch
    seed: str
    order: Ints
    start: BestAssignment
    outcome: Outcome
    totals: Totals
    warnings: tuple[str, ...]
    override_cost_is_proven: bool  # whether the best totals with and without them both are
    rule: Rule
    bounds: Bounds

    def by_row(self, in_order: Ints) -> Ints:
        """Move values from the order of turns to the batch's rows. A pinned family gets 0."""
        values = np.zeros((len(self.batch.cases), *in_order.shape[1:]), np.int64)
        values[self.order] = in_order
        return values

    @cached_property
    def locations(self) -> Ints:
        batch = self.batch
        return np.where(batch.in_lottery, self.by_row(self.outcome.locations), batch.pinned)

    @cached_property
    def ranks(self) -> Ints:
        ranks = self.by_row(self.outcome.ranks)
        for case, row in self.batch.kept.items():
            ranks[self.batch.row_of(case)] = row.choice_rank or 0
        return ranks

    @cached_property
    def turns(self) -> Ints:
        """Give each party's place in the order, or 0. One that is still waiting keeps its row."""
        batch, first = self.batch, 1 + (self.batch.round.last_turn if self.batch.round else 0)
        turns = self.by_row(turns_of(batch.leaders[self.order]) + first)
        for case, row in batch.round.previous.items() if batch.round else ():
            if case in batch.cancellations:
                continue
            at = batch.row_of(case)
            if case in batch.kept or (not row.location and self.locations[at] == NOWHERE):
                turns[at] = row.turn or 0
        return turns

    @cached_property
    def basis(self) -> dict[str, Mask]:
        """Mark the cases under each word of the column `basis` in assignments.csv."""
        batch, granted = self.batch, self.by_row(self.outcome.ranks) > 0
        basis = {
            "choice": granted & (not batch.inferred),
            "inferred": granted & batch.inferred,
            "outcome": self.by_row(self.outcome.held.astype(np.int64)) > 0,
            "tie": batch.pinned_by("tie"),
            "override": batch.pinned_by("override"),
            "deferred": self.locations == NOWHERE,
        }
        for case, row in batch.kept.items():
            basis[row.basis][batch.row_of(case)] = True
        return basis

    @property
    def scores(self) -> Ints:
        """Give each case's score at its location, or INELIGIBLE if it is outside the mean."""
        batch = self.batch
        scores = batch.scores[np.arange(len(self.locations)), self.locations]
        drawn = batch.in_lottery & batch.in_mean & (self.locations != NOWHERE)
        return np.where(drawn, scores, batch.pinned_scores)

    @property
    def ranks_received(self) -> Ints:
        """Give the rank, or 0 for none, of each placed case that had a turn and a list."""
        has_list = self.batch.choices[:, 0] != NOWHERE
        received: Ints = self.ranks[(self.ranks > 0) | (self.basis["outcome"] & has_list)]
        return received

    @property
    def offered(self) -> Ints:
        """Give the seats that this quarter had at each location."""
        return self.start.instance.capacities + seats_taken(self.batch, self.batch.pinned)

    @property
    def capacities(self) -> Ints:
        """Give each location's capacity, which under a key is the most that it could be given."""
        return self.offered + self.batch.used_earlier if self.batch.key else self.batch.capacities

    @property
    def summary(self) -> Summary:
        totals, received = self.totals, self.ranks_received
        count = {basis: np.count_nonzero(cases) for basis, cases in self.basis.items()}

        def mean(total: int) -> str | None:
            return six_decimals(total, totals.cases_in_mean) if totals.cases_in_mean else None

        return Summary(
            cases=len(self.batch.cases),
            by_choice=count["choice"] + count["inferred"],
            inferred=self.batch.inferred,
            held=count["outcome"],
            deferred=count["deferred"],
            tied=count["tie"],
            overridden=count["override"],
            undecided=self.outcome.undecided,
            g=mean(totals.required_total + totals.out_of_reach_by),
            g_max=mean(totals.best_total),
            g_max_bound=g_max_bound(
                totals.best_total, self.start.doubts.best_gap, totals.cases_in_mean
            ),
            mean_score=mean(totals.total),
            top1_share=_share(received == 1),
            top3_share=_share(np.isin(received, (1, 2, 3))),
        )

    @property
    def open_questions(self) -> OpenQuestions:
        doubts = self.outcome.doubts
        return OpenQuestions(
            choices=np.count_nonzero(self.outcome.decisions == Decision.UNDECIDED.value),
            deferrals=sorted(self.batch.cases[self.order[list(doubts.deferrals)]]),
            best_total_gap=doubts.best_gap,
            held_total_gap=doubts.held_gap,
            held_ties=doubts.equals,
            menus=doubts.menus,
            bounds=doubts.bounds,
        )


def lottery_order(batch: Batch, rows: Ints, seed: str) -> Ints:
    """Return positions in `rows` by their turns. Linked cases share a ticket, so stand together."""
    return turn_order(seed, batch.cases[batch.leaders[rows]].tolist(), batch.tiers[rows])


def _share(cases: Mask) -> float | None:
    return round(int(cases.sum()) / len(cases), 6) if len(cases) else None
