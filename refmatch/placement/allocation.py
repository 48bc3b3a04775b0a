"""Run the lottery and the mechanism on a quarter."""

import math
from dataclasses import dataclass

import numpy as np

from refmatch.archive.runs import Summary, Totals
from refmatch.errors import InfeasibleError, InputError
from refmatch.mechanism import fast
from refmatch.mechanism.arithmetic import INELIGIBLE, Ints, required_total, six_decimals
from refmatch.mechanism.instance import Instance, Outcome
from refmatch.mechanism.lottery import priority_order
from refmatch.mechanism.shortfall import bottlenecks
from refmatch.mechanism.sweep import measure
from refmatch.placement.quarter import Quarter
from refmatch.settings import Settings
from refmatch.wording import counted


@dataclass(frozen=True)
class Placement:
    """`start` and `outcome` list the cases in priority order; `order` gives their rows."""

    quarter: Quarter
    seed: str
    order: Ints
    start: fast.Start
    outcome: Outcome
    totals: Totals
    warnings: tuple[str, ...]

    @property
    def summary(self) -> Summary:
        totals, measures = self.totals, measure(self.start, self.outcome)
        return Summary(
            cases=len(self.order),
            by_choice=np.count_nonzero(self.outcome.ranks),
            held=np.count_nonzero(self.outcome.held),
            deferred=np.count_nonzero(~self.start.admitted),
            g=six_decimals(totals.required_total, totals.cases_in_mean),
            g_max=six_decimals(totals.best_total, totals.cases_in_mean),
            mean_score=six_decimals(totals.total, totals.cases_in_mean),
            top1_share=_share(measures.top1_share),
            top3_share=_share(measures.top3_share),
        )


def place(quarter: Quarter, settings: Settings, seed: str) -> Placement:
    order = priority_order(seed, quarter.cases)
    scores = np.where(quarter.allowed, quarter.scores, INELIGIBLE)[order]
    start = fast.start(Instance(scores, quarter.capacities, quarter.choices[order]))
    warnings = quarter.warnings
    if deferred := int((~start.admitted).sum()):
        if settings.capacity.shortfall == "stop" or deferred == len(order):
            raise _shortfall(quarter, order, start)
        warnings += (
            f"{counted(deferred, 'case')} deferred for lack of an eligible seat. A deferred case "
            "is placed only if you add it to a later quarter's tables.",
        )

    count = int((quarter.in_mean[order] & start.admitted).sum())
    if count == 0:
        raise InputError(
            "No case that can be placed has a working-age member, so there is no mean score. "
            "Check the ages in arrivals.csv."
        )
    required = required_total(
        start.best_total,
        count,
        g=settings.threshold.g,
        share_of_max=settings.threshold.share_of_max,
    )
    outcome = fast.allocate(start, required, with_reasons=True)
    totals = Totals(
        cases_in_mean=count,
        best_total=start.best_total,
        required_total=required,
        total=outcome.total,
    )
    return Placement(quarter, seed, order, start, outcome, totals, warnings)


def _shortfall(quarter: Quarter, order: Ints, start: fast.Start) -> InfeasibleError:
    cases, locations = quarter.cases[order].tolist(), quarter.locations.tolist()
    left_out = np.count_nonzero(~start.admitted)
    or_defer = ', or set shortfall = "defer" under [capacity]' if start.admitted.any() else ""
    return InfeasibleError(
        f"There is a shortfall: {left_out:,} of {counted(len(cases), 'case')} cannot be placed. "
        f"Add capacity or widen eligibility{or_defer}.",
        [group.describe(cases, locations) for group in bottlenecks(start)],
    )


def _share(share: float) -> float | None:
    return None if math.isnan(share) else round(share, 6)
