"""This works out what the report sets beside a placement: no threshold, the other rule, a ceiling.

None of it is stored outside the report, and none of it changes where a family goes. Each limit
counts cases or steps and never seconds, so the same quarter gets the same report on any machine.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import NO_THRESHOLD, millionths_of
from refmatch.mechanism.ceiling import most_granted
from refmatch.mechanism.instance import BestAssignment, Outcome
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.searching import BestBySearch
from refmatch.mechanism.sweep import Measures, measure
from refmatch.placement.limits.costs import Cost, costs_of
from refmatch.placement.placement import Placement

# The ceiling takes some seconds with this many pairs of a case and a location.
_CEILING_PAIRS = 250_000
# Its rounds grow with the locations, so many of those lower the limit.
_CEILING_PAIRS_BY_LOCATIONS = 15_000_000
# In cases, the other rule's runs together look at about this many pairs.
_CURVE_PAIRS = 20_000_000
_FEWEST_POINTS = 3
# In a search a paced run costs 15 times a priority one, so it is tried briefly, on small quarters.
_PACED_PAIRS_IN_PERSONS = 10_000
_PACED_NODES = 200

Omission = Literal["large", "tight"]


class Ceiling(NamedTuple):
    """No assignment that meets g gives more cases than this. Each is a bound of its own."""

    any: int
    top3: int
    first: int


@dataclass(frozen=True)
class OtherRule:
    """This is what the rule that is not in force gives, in the quarter's own lottery order."""

    outcome: Outcome | None  # at the chosen g
    curve: dict[str, Measures]  # at some or all of the sweep's thresholds
    omitted: Omission | None = None  # why there is no outcome


@dataclass(frozen=True)
class Comparison:
    free: Outcome  # of the priority rule with no threshold
    other: OtherRule | None  # None if no case ranked anything
    ceiling: Ceiling | Literal["large", "unsolved"] | None  # likewise
    costs: list[Cost]


def compare(placement: Placement, sweep: pd.DataFrame) -> Comparison | None:
    """Return None if the sweep is empty, since there is then no g to choose."""
    if sweep.empty:
        return None
    start = placement.start
    free = methods.allocate(start, NO_THRESHOLD)
    if not start.ranked.any():
        return Comparison(free, None, None, costs_of(placement))
    required = placement.totals.required_total - placement.batch.pinned_total
    other = _other_rule(placement, sweep, required)
    return Comparison(free, other, _ceiling(start, required), costs_of(placement))


def other_than(rule: Rule) -> Rule:
    return "paced" if rule == "priority" else "priority"


def _other_rule(placement: Placement, sweep: pd.DataFrame, required: int) -> OtherRule:
    start, thresholds = placement.start, sweep["g"].tolist()
    rule, pairs = other_than(placement.rule), start.instance.scores.size
    points, is_brief = max(_CURVE_PAIRS // pairs, _FEWEST_POINTS), False
    if isinstance(start, BestBySearch) and rule == "paced":
        if pairs > _PACED_PAIRS_IN_PERSONS:
            return OtherRule(None, {}, "large")
        if placement.outcome.undecided or sweep["undecided"].any():
            return OtherRule(None, {}, "tight")
        start, points, is_brief = replace(start, nodes=min(start.nodes, _PACED_NODES)), 2, True

    outcome = methods.explore(start, start.order, required, rule)
    # What a brief search proves is what a whole run would give. What it leaves open may not be.
    if is_brief and outcome.undecided:
        return OtherRule(None, {}, "tight")
    curve = {}
    for at in np.linspace(0, len(thresholds) - 1, min(points, len(thresholds))).round():
        g = thresholds[int(at)]
        total = millionths_of(g) * placement.totals.cases_in_mean - placement.batch.pinned_total
        measures = measure(start, methods.explore(start, start.order, total, rule))
        if not (is_brief and measures.undecided):
            curve[g] = measures
    return OtherRule(outcome, curve)


def _ceiling(start: BestAssignment, required: int) -> Ceiling | Literal["large", "unsolved"]:
    pairs, locations = start.instance.scores.size, len(start.instance.capacities)
    if pairs > min(_CEILING_PAIRS, _CEILING_PAIRS_BY_LOCATIONS // locations):
        return "large"
    counts = []
    for ranks in (start.instance.choices.shape[1], 3, 1):
        if (count := most_granted(start, required, ranks)) is None:
            return "unsolved"
        counts.append(count)
    return Ceiling(*counts)
