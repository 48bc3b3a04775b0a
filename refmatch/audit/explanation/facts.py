"""This gathers what a run recorded about one case. Of other cases it takes nothing but counts."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from refmatch.archive.run_folder import RunRecord
from refmatch.audit.explanation.shortfalls import ShortfallFinder
from refmatch.domain.batch import Batch
from refmatch.domain.families import Family
from refmatch.mechanism.arithmetic import rounded_up, six_decimals
from refmatch.mechanism.lottery import ticket
from refmatch.placement.keeping import with_kept_rows

NOT_CONSIDERED = "not_considered"

_ABOUT_CASES = re.compile(r"(?i)\b(?:cases?|famil\w+|ids?|join\w*|with|near|relat\w+)\b|#")


@dataclass(frozen=True)
class Choice:
    rank: int
    location: str
    decision: str  # as in decisions.csv, or NOT_CONSIDERED
    # "eligibility", "needs" or "no_score"; "no_seats" or "too_small"; or "link"
    cause: str | None = None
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
class Lifted:
    kind: str  # "ban" or "need"
    name: str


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
    held_best_is_proven: bool  # that no other placing of the held cases scores more
    override_reason: str | None
    # "no_location", "no_shared_location", "too_few_seats", "no_room", "limits" or "undecided"
    deferral: str | None
    link: str | None  # "shared_turn", or "followed" if a linked case decided its place
    lifted: list[Lifted]  # what it had brought from an earlier quarter, and no longer has
    in_amendment: bool  # whether all this was in a later round of the quarter


def facts_of(run: RunRecord, case: str, other_cases: Iterable[str] = ()) -> Facts:
    """Gather the facts on a case of this run. Ids of `other_cases` are withheld, like its own."""
    batch = with_kept_rows(run.batch) if run.round else run.batch
    at = batch.row_of(case)
    own = next(row for row in run.assignments if row.case_id == case)
    pin, link = batch.pins.get(case), None
    reason = pin.reason if pin and own.basis == "override" else None
    # Only a link leaves such a row with no pin, once the family that it followed has been erased.
    if pin.follows if pin else own.basis in ("tie", "override"):
        link = "followed"
    elif own.turn and np.count_nonzero(batch.leaders == batch.leaders[at]) > 1:
        link = "shared_turn"
    others = {*batch.cases, *other_cases} - {case}
    return Facts(
        case_id=case,
        location=own.location or None,
        basis=own.basis,
        choice_rank=own.choice_rank,
        score=own.score,
        size=batch.families[at].size,
        turn=_turn(run, batch, batch.families[at], own.turn) if own.turn else None,
        choices=list(_choices(run, batch, at, is_linked=link == "shared_turn")),
        inferred=batch.inferred,
        held_best_is_proven=not run.manifest.open_questions.held_total_gap,
        override_reason=without_cases(others, reason) if reason else None,
        deferral=_deferral(run, case, at) if own.basis == "deferred" else None,
        link=link,
        lifted=[Lifted(kind, name) for who, kind, name in run.lifts if who == case],
        in_amendment=batch.round is not None,
    )


def _turn(run: RunRecord, batch: Batch, family: Family, turn: int) -> Turn:
    return Turn(
        position=turn - (batch.round.last_turn if batch.round else 0),
        of=len(set(batch.leaders[batch.in_lottery].tolist())),
        ticket=ticket(run.manifest.seed, batch.cases[batch.leaders[batch.row_of(family.case_id)]]),
        returning=family.case_id in batch.carryover.returning,
        priority=family.priority,
        by_lottery_alone=len(set(batch.tiers[batch.in_lottery])) == 1,
    )


def _choices(run: RunRecord, batch: Batch, at: int, *, is_linked: bool) -> Iterator[Choice]:
    finder = ShortfallFinder(run, batch, at)
    family, cases_in_mean = batch.families[at], run.manifest.totals.cases_in_mean
    recorded = run.decisions_of(family.case_id)
    for rank, name in enumerate(family.choices, 1):
        place = int(batch.choices[at, rank - 1])
        decision, short_by = recorded.get(rank, (NOT_CONSIDERED, 0))
        seats = run.seats_offered.get(name, batch.remainder[place])
        if decision == "ineligible" and batch.eligible[at, place]:
            yield Choice(rank, name, decision, "link")
        elif decision == "ineligible":
            yield _ineligible(batch, Choice(rank, name, decision), at, place)
        elif decision == "full" and seats < batch.seats_needed[at]:
            yield Choice(rank, name, decision, "too_small" if seats else "no_seats")
        elif decision == "full" and is_linked:
            yield Choice(rank, name, decision, "link")
        elif decision == "below_threshold" and not batch.has_limits:
            if batch.in_persons and run.settings.threshold.rule == "priority":
                decision, short_by = finder.at(place)
            yield _short(Choice(rank, name, decision), short_by, cases_in_mean)
        else:
            yield Choice(rank, name, decision)


def _ineligible(batch: Batch, choice: Choice, at: int, place: int) -> Choice:
    lacks = tuple(sorted(batch.families[at].needs - batch.services[place]))
    cause = "needs" if lacks else "no_score" if batch.allowed[at, place] else "eligibility"
    if cause == "no_score" and not batch.remainder[place]:  # a closed location needs none
        cause = "no_seats"
    return Choice(choice.rank, choice.location, choice.decision, cause, lacks)


def _short(choice: Choice, total: int, cases_in_mean: int) -> Choice:
    """Add the shortfall. That of the mean is rounded up, so that it never shows as nothing."""
    if not total:
        return choice
    amounts = six_decimals(total), rounded_up(total, cases_in_mean)
    return Choice(choice.rank, choice.location, choice.decision, None, (), *amounts)


def _deferral(run: RunRecord, case: str, at: int) -> str:
    batch = run.batch
    if not batch.eligible[at].any():
        return "no_location"
    party = batch.leaders == batch.leaders[at]
    if not batch.eligible[party].all(axis=0).any():
        return "no_shared_location"
    if not (batch.eligible[at] & (batch.remainder >= batch.seats_needed[at])).any():
        return "too_few_seats"
    if case in run.manifest.open_questions.deferrals:
        return "undecided"
    return "limits" if batch.quotas or party.sum() > 1 else "no_room"


def without_cases(cases: Iterable[str], text: str) -> str:
    """Withhold other cases' ids. A short number counts as one only if the text speaks of cases."""
    about_cases, lower = _ABOUT_CASES.search(text), text.lower()
    for case in sorted((case for case in cases if case.lower() in lower), key=len, reverse=True):
        if about_cases or not re.fullmatch("[1-9][0-9]{0,3}", case):
            text = re.sub(rf"(?i)(?<!\w){re.escape(case)}(?!\w)", "[withheld]", text)
    return text
