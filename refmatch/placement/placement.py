"""A placement is the mechanism's result for one batch, by family and in sum."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refmatch.archive.manifests import OpenQuestions, Summary, Totals
from refmatch.common.arrays import Ints, Mask
from refmatch.domain.batch import Batch
from refmatch.mechanism.arithmetic import INELIGIBLE, g_max_bound, six_decimals
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Decision, Outcome
from refmatch.mechanism.sweep import measure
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

    def by_row(self, in_order: Ints) -> Ints:
        """Move values from the order of turns to the batch's rows. A pinned family gets 0."""
        values = np.zeros((len(self.batch.cases), *in_order.shape[1:]), np.int64)
        values[self.order] = in_order
        return values

    @cached_property
    def locations(self) -> Ints:
        pinned = self.batch.pinned
        return np.where(pinned == NOWHERE, self.by_row(self.outcome.locations), pinned)

    @cached_property
    def ranks(self) -> Ints:
        return self.by_row(self.outcome.ranks)

    @cached_property
    def basis(self) -> dict[str, Mask]:
        """Mark the cases under each word of the column `basis` in assignments.csv."""
        return {
            "choice": (self.ranks > 0) & (not self.batch.inferred),
            "inferred": (self.ranks > 0) & self.batch.inferred,
            "outcome": self.by_row(self.outcome.held.astype(np.int64)) > 0,
            "tie": self.batch.pinned_by("tie"),
            "override": self.batch.pinned_by("override"),
            "deferred": self.locations == NOWHERE,
        }

    @property
    def scores(self) -> Ints:
        """Give each case's score at its location, or INELIGIBLE if it is outside the mean."""
        scores = self.batch.scores[np.arange(len(self.locations)), self.locations]
        return np.where(self.batch.in_mean & (self.locations != NOWHERE), scores, INELIGIBLE)

    @property
    def offered(self) -> Ints:
        """Give the seats that this quarter had at each location."""
        return self.start.instance.capacities + seats_taken(self.batch, self.batch.pinned)

    @property
    def summary(self) -> Summary:
        totals, measures = self.totals, measure(self.start, self.outcome)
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
            g=mean(totals.required_total),
            g_max=mean(totals.best_total),
            g_max_bound=g_max_bound(
                totals.best_total, self.start.doubts.best_gap, totals.cases_in_mean
            ),
            mean_score=mean(totals.total),
            top1_share=_share(measures.top1_share),
            top3_share=_share(measures.top3_share),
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
        )


def _share(share: float) -> float | None:
    return None if math.isnan(share) else round(share, 6)
