"""This says what the numbers that families gave to locations are: ranks, points or ratings."""

import math
from enum import Enum, auto

from refmatch.intake.choices.answer import Answer
from refmatch.intake.findings import Finding
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Place

LAST = math.inf  # the rank of a cell such as `Last choice`, until the others are counted

_NO_RANK = "the rank is not a whole number of 1 or more"
# Under this share of the answers, ties are slips, and each is reported in its own row.
_SHARE_WITH_TIES = 1 / 3
# A location that has since closed leaves ranks above the number of locations, but not this far.
_TIMES_THE_LOCATIONS = 2


class Scale(Enum):
    RANKS = auto()
    RANKS_FROM_ZERO = auto()
    POINTS = auto()  # any other numbers that give an order, where 0 is a location not chosen


def report_no_rank(answer: Answer, place: Place, cell: str | None) -> None:
    fix = "Write 1 for the first choice, and leave out a location that is not chosen."
    answer.report(place, _NO_RANK, fix, "error", cell)


def number_the_last(answer: Answer, locations: int) -> None:
    """Give `Last choice` its number. Unless every location is ranked, it may mean one to avoid."""
    is_whole = len(answer.picks) == locations
    for last in [pick for pick in answer.picks if pick.rank == LAST]:
        answer.picks.remove(last)
        if is_whole:
            answer.picks.append(last._replace(rank=locations))
        else:
            report_no_rank(answer, last.place, last.written)


def scale_of(raw: RawTable, answers: list[Answer]) -> Scale:
    """Judge all the answers of a file together, and refuse it if they have no order."""
    _refuse_ratings(raw, answers)
    lists = [sorted(pick.rank for pick in answer.picks) for answer in answers if answer.picks]
    # With only 0 and 1, a grid may be one of ticked boxes.
    is_grid = not raw.context.locations.names.isdisjoint(raw.used)
    counts_from_zero = sum(own == list(range(len(own))) for own in lists)
    if all(own[0] == 0 for own in lists) and counts_from_zero > len(lists) / 2:
        is_plain = not is_grid or max(map(len, lists)) > 2
        if is_plain and all(own.count(0) == 1 for own in lists):
            return Scale.RANKS_FROM_ZERO
    highest = _TIMES_THE_LOCATIONS * max(len(raw.context.locations.names), *map(len, lists), 1)
    too_high = sum(own[-1] > highest for own in lists)
    not_from_one = sum(own[0] != 1 or any(number % 1 for number in own) for own in lists)
    if too_high > len(lists) / 2 or not_from_one > max(len(lists) / 2, 1):
        return Scale.POINTS
    # Where families leave locations out, the end of the scale that they keep is the best.
    longest = max((own[-1] for own in lists), default=0)
    partial = [own for own in lists if len(own) < longest]
    keep_the_top = [own for own in partial if own[0] == longest - len(own) + 1]
    return Scale.POINTS if len(keep_the_top) == len(partial) > 1 else Scale.RANKS


def as_ranks(answer: Answer, scale: Scale, *, best_last: bool) -> None:
    """Turn the answer's numbers into ranks from 1. Equal numbers stay equal, and so are refused."""
    picks = answer.picks
    if scale is Scale.RANKS_FROM_ZERO:
        picks = [pick._replace(rank=pick.rank + 1) for pick in picks]
    elif scale is Scale.RANKS and not best_last:
        for pick in picks:
            if not pick.rank or pick.rank % 1:
                report_no_rank(answer, pick.place, pick.written)
        picks = [pick for pick in picks if not pick.rank % 1]
    picks = [pick for pick in picks if pick.rank]
    if best_last or scale is Scale.POINTS:
        numbers = sorted({pick.rank for pick in picks}, reverse=best_last)
        ranks = {number: rank for rank, number in enumerate(numbers, 1)}
        picks = [pick._replace(rank=ranks[pick.rank]) for pick in picks]
    answer.picks = picks


def _refuse_ratings(raw: RawTable, answers: list[Answer]) -> None:
    given = [answer for answer in answers if answer.picks or _unranked(answer)]
    unordered = [answer for answer in given if _has_ties(answer) or _unranked(answer)]
    if len(unordered) > 1 and len(unordered) >= _SHARE_WITH_TIES * len(given):
        cells = {pick.written for answer in given for pick in answer.picks}
        cells |= {finding.value or "" for answer in given for finding in _unranked(answer)}
        examples = sorted(cells - {""})[:5]
        raise raw.log.refusal(
            "the cells are ratings or ticked boxes for each location, and not ranks",
            "Ratings and ticked boxes have no order. Ask each family to rank the locations: "
            "1 for its first choice, no number twice, and a blank for any other.",
            row=unordered[0].place.row,
            value=", ".join(examples),
            times=len(unordered),
        )


def _has_ties(answer: Answer) -> bool:
    chosen = {(pick.rank, pick.location) for pick in answer.picks if pick.rank}
    return len({rank for rank, _ in chosen}) < len(chosen)


def _unranked(answer: Answer) -> list[Finding]:
    return [finding for finding in answer.findings if finding.problem == _NO_RANK]
