"""What a run recorded about one case. Of other cases it takes nothing but counts."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from refmatch.archive.runs import ASSIGNMENTS, DECISIONS, SEATS
from refmatch.audit.explanation.shortfalls import ShortfallFinder
from refmatch.audit.stored import StoredRun
from refmatch.common.numbers import number
from refmatch.intake.cases import needs, services, stated
from refmatch.mechanism.arithmetic import six_decimals
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.lottery import ticket

NOT_CONSIDERED = "not_considered"

_ABOUT_CASES = re.compile(r"(?i)\b(?:cases?|famil\w+|ids?|join\w*|with|near|relat\w+)\b|#")


@dataclass(frozen=True)
class Choice:
    rank: int
    location: str
    decision: str  # as in decisions.csv, or NOT_CONSIDERED
    cause: str | None = None  # "eligibility", "needs" or "no_score"; "no_seats" or "too_small"
    lacks: tuple[str, ...] = ()  # the services
    total_short_by: str | None = None
    mean_short_by: str | None = None


@dataclass(frozen=True)
class Turn:
    position: int
    of: int
    ticket: str
    returning: bool
    priority: int | None
    by_lottery_alone: bool  # no case had a priority, or came back


@dataclass(frozen=True)
class Facts:
    case_id: str
    location: str | None
    basis: str
    choice_rank: int | None
    score: str | None
    size: int | None  # given when capacity counts persons
    turn: Turn | None
    choices: list[Choice]
    inferred: bool  # whether those are a model's guesses
    override_reason: str | None
    deferral: str | None  # "no_location", "too_few_seats", "no_room" or "undecided"


def facts_of(run: StoredRun, case: str, other_cases: Iterable[str] = ()) -> Facts:
    """The case must be in the run. Ids of `other_cases` are withheld, like those of its own."""
    rows = run.rows(ASSIGNMENTS)
    own = next(row for row in rows if row["case_id"] == case)
    quarter, at = run.quarter, run.quarter.cases.tolist().index(case)
    reason = stated(run.tables, "overrides", "reason").get(case)
    others = {*quarter.cases, *other_cases} - {case}
    return Facts(
        case_id=case,
        location=own["location"] or None,
        basis=own["basis"],
        choice_rank=int(own["choice_rank"]) if own["choice_rank"] else None,
        score=own["score"] or None,
        size=None if quarter.sizes is None else int(quarter.sizes[at]),
        turn=_turn(run, own, sum(bool(row["priority"]) for row in rows)),
        choices=_choices(run, case, at),
        inferred=quarter.inferred,
        override_reason=_without(others, reason) if reason and own["basis"] == "override" else None,
        deferral=_deferral(run, case, at) if own["basis"] == "deferred" else None,
    )


def _turn(run: StoredRun, own: dict[str, str], cases: int) -> Turn | None:
    if not own["priority"]:
        return None
    case, quarter = own["case_id"], run.quarter
    priority = stated(run.tables, "arrivals", "priority").get(case)
    return Turn(
        position=int(own["priority"]),
        of=cases,
        ticket=ticket(run.manifest.seed, case),
        returning=case in run.carried.returning,
        priority=int(number(priority)) if priority else None,
        by_lottery_alone=len(set(quarter.tiers[quarter.fixed == NOWHERE])) == 1,
    )


def _choices(run: StoredRun, case: str, at: int) -> list[Choice]:
    quarter, finder = run.quarter, ShortfallFinder(run, at)
    recorded = {
        int(row["choice_rank"]): row for row in run.rows(DECISIONS) if row["case_id"] == case
    }
    offered = {row["location"]: int(row["offered"]) for row in run.rows(SEATS)}
    choices = []
    for rank, place in enumerate(quarter.choices[at][quarter.choices[at] != NOWHERE], 1):
        name, row = quarter.locations[place], recorded.get(rank, {})
        decision = row.get("decision", NOT_CONSIDERED)
        choice = Choice(rank, name, decision)
        if decision == "ineligible":
            choice = _ineligible(run, choice, at, place)
        elif (
            decision == "full"
            and (seats := offered.get(name, quarter.remainder[place])) < quarter.seats_needed[at]
        ):
            choice = Choice(rank, name, decision, "too_small" if seats else "no_seats")
        elif decision == "below_threshold" and quarter.sizes is None:
            short_by = int(Decimal(row["total_short_by"]).scaleb(6))
            choice = _short(choice, short_by, run.manifest.totals.cases_in_mean)
        elif decision == "below_threshold":
            decision, short_by = finder.at(place)
            choice = _short(
                Choice(rank, name, decision), short_by, run.manifest.totals.cases_in_mean
            )
        choices.append(choice)
    return choices


def _ineligible(run: StoredRun, choice: Choice, at: int, place: int) -> Choice:
    wanted = needs(run.tables).get(run.quarter.cases[at], frozenset())
    lacks = tuple(sorted(wanted - services(run.tables).get(choice.location, frozenset())))
    cause = "needs" if lacks else "no_score" if run.quarter.allowed[at, place] else "eligibility"
    if cause == "no_score" and not run.quarter.remainder[place]:  # a closed location needs none
        cause = "no_seats"
    return Choice(choice.rank, choice.location, choice.decision, cause, lacks)


def _short(choice: Choice, total: int, cases_in_mean: int) -> Choice:
    """The mean's shortfall is rounded up, so that it never shows as nothing."""
    if not total:
        return choice
    amounts = six_decimals(total), six_decimals(-(-total // cases_in_mean))
    return Choice(choice.rank, choice.location, choice.decision, None, (), *amounts)


def _deferral(run: StoredRun, case: str, at: int) -> str:
    quarter = run.quarter
    if not quarter.eligible[at].any():
        return "no_location"
    if not (quarter.eligible[at] & (quarter.remainder >= quarter.seats_needed[at])).any():
        return "too_few_seats"
    return "undecided" if case in run.manifest.open_questions.deferrals else "no_room"


def _without(cases: Iterable[str], text: str) -> str:
    """An officer may have named another case. A short number is one only if cases are spoken of."""
    about_cases, lower = _ABOUT_CASES.search(text), text.lower()
    for case in sorted((case for case in cases if case.lower() in lower), key=len, reverse=True):
        if about_cases or not re.fullmatch("[1-9][0-9]{0,3}", case):
            text = re.sub(rf"(?i)(?<!\w){re.escape(case)}(?!\w)", "[withheld]", text)
    return text
