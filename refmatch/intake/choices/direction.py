"""This settles which end of each answer is the best, or stops until the settings say.

Places to avoid, points and ticked boxes all export like a ranking. Only the question's wording and
the pattern of the answers tell them apart.
"""

import re
from collections import Counter
from itertools import combinations

from refmatch.domain.spelling import header_key
from refmatch.intake.choices.answer import Answer, Layout, Question
from refmatch.intake.choices.headers import choice_header, rank_of
from refmatch.intake.choices.scales import Scale, as_ranks, scale_of
from refmatch.intake.choices.wording import (
    Asks,
    names_the_worst,
    says_best_first,
    speaks_of_order,
    what_it_asks,
)
from refmatch.intake.findings import Finding, Where
from refmatch.intake.raw_table import RawTable

_SET_ORDER = (
    'Set preferences.order: under [preferences], write order = "best-first" if the first or the '
    'lowest number is the best, or order = "best-last" if the last or the highest is.'
)
_CONFIRM = (
    'Confirm it with preferences.order: under [preferences], write order = "best-first", or '
    '"best-last" if it is the wrong way round.'
)
_ASK_AGAIN = (
    "Ask the families to rank the places that they want. "
    "If they did, head the columns choice_1, choice_2 and so on, choices, or by location alone."
)
_UNTIL_SET = {
    Asks.BEST_LAST: "the question seems to put the best location last, or at the highest number",
    Asks.POINTS: "the question seems to ask for points or ratings, and not for ranks",
    Asks.SOMETHING_NEGATED: "the question may ask for refusals, and not for a ranking",
    Asks.REFUSALS: "the question seems to ask for refusals or the least wanted places first",
}
# Our own names say what they hold, after any group's name or label.
_OUR_NAME = re.compile(
    r"(?:^|[/\[-])(?:choice_\d+|choices|rank|location)\]?$|^\S*/_\d+(?:st|nd|rd|th)_choice$"
)
_HIGH_NUMBER = re.compile(r"(?<![\w.])(?:[2-9]|[1-9][0-9]+)\b ?[=:]|= ?(?:[2-9]|[1-9][0-9]+)\b")
# Lists that never disagree are doubted once they have agreed on a pair of locations this often.
_AGREEMENTS_TO_WARN = 5
# Families whose tastes differ at all will hardly agree this often.
_AGREEMENTS_TO_STOP = 40
# Comparing pairs is quadratic in a list's length, and its first few show the pattern.
_COMPARED = 12


def settle_direction(raw: RawTable, question: Question, answers: list[Answer]) -> None:
    """Put each answer's picks in order, best first, or refuse the file."""
    order = raw.context.settings.preferences.order
    has_numbers = question.layout in (Layout.MATRIX, Layout.LONG)
    scale = scale_of(raw, answers) if has_numbers else Scale.RANKS
    wordings = _wordings(question, answers)
    asks, wording = _asked(raw, question, wordings, _must_speak_of_order(question, answers))
    where: Where = {"row": raw.header_row, "value": wording or None}
    if any(answer.picks for answer in answers):
        _require_direction(raw, asks, scale, answers, where)

    best_last = order == "best-last"
    if best_last and asks is Asks.BEST_FIRST and _names_first_choice(question, answers):
        problem = "preferences.order is not applied, because the file names the first choice"
        raw.log.warn(problem, "If that is the worst, write the ranks as plain numbers.", **where)
        best_last = False
    elif _contradicts(order, asks, wording):
        problem = "preferences.order is followed, though the question seems to say the opposite"
        raw.log.warn(problem, "Check the setting against this file.", **where)
    for answer in answers:
        as_ranks(answer, scale, best_last=best_last)
        answer.put_in_order()

    is_worded, example = not all(map(_is_bare, wordings)), _example(raw, question, answers)
    if doubt := _doubt(raw, question, asks, scale, answers, is_worded=is_worded):
        raw.log.warn(*doubt, **example)
    elif example and (is_worded or best_last or scale is not Scale.RANKS):
        problem, fix = "one answer is read as, best first", "" if order else _CONFIRM
        raw.log.findings.append(Finding(raw.log.file, problem, fix, "note", **example))


def _contradicts(order: str | None, asks: Asks, wording: str) -> bool:
    """Say whether the setting may be meant for another file, since it applies to them all."""
    if order == "best-first":
        return asks in (Asks.BEST_LAST, Asks.REFUSALS, Asks.POINTS)
    is_plain_ranking = asks is Asks.BEST_FIRST and _has_words(wording)
    return order == "best-last" and (is_plain_ranking or says_best_first(wording))


def _must_speak_of_order(question: Question, answers: list[Answer]) -> bool:
    """Say whether only the header can show that the answers are ranks, as `1st` in a cell does."""
    cells = {pick.written for answer in answers for pick in answer.picks}
    are_plain = not any(map(_has_words, cells))
    return question.layout in (Layout.LIST, Layout.MATRIX) and are_plain


def _wordings(question: Question, answers: list[Answer]) -> list[str]:
    """Add to the headers' wording that of the lowest rank, whose cell may say `1 (worst)`."""
    cells = {(pick.rank, pick.written) for answer in answers for pick in answer.picks}
    worded = sorted(cell for cell in cells if _has_words(cell[1]))
    labels = [text for rank, text in worded[:1] if not rank_of(text)]
    return list(dict.fromkeys([*question.wordings, *labels]))


def _asked(
    raw: RawTable, question: Question, wordings: list[str], must_speak_of_order: bool
) -> tuple[Asks, str]:
    """Return the gravest thing that any of the wordings asks for, and that wording."""
    named = set(map(header_key, raw.context.set_columns("preferences").values()))
    found: dict[Asks, str] = {}
    for index, wording in enumerate(wordings):
        asks = what_it_asks(wording)
        is_later_rank = question.layout is Layout.WIDE and index > 0
        if is_later_rank and (asks is not Asks.REFUSALS or names_the_worst(wording)):
            continue  # the last rank may well be called the least preferred
        if _is_bare(wording) or _OUR_NAME.search(wording):
            asks = asks if asks in (Asks.REFUSALS, Asks.BEST_LAST) else Asks.BEST_FIRST
        elif header_key(wording) in named and asks not in (Asks.BEST_LAST, Asks.POINTS):
            is_confirmed = asks is not Asks.REFUSALS or raw.context.settings.preferences.order
            # Naming a column says that it holds the ranks, but not what its `4 = ...` means.
            is_unexplained = asks is Asks.NOTHING_KNOWN and _HIGH_NUMBER.search(wording)
            asks = Asks.BEST_FIRST if is_confirmed and not is_unexplained else asks
        elif must_speak_of_order and asks is Asks.BEST_FIRST:
            asks = asks if speaks_of_order(wording) else Asks.NOTHING_KNOWN
        elif question.layout is not Layout.LIST and asks is Asks.TICKS:
            asks = Asks.NOTHING_KNOWN  # a grid of ranks is filled in by ticking too
        found.setdefault(asks, wording)
    gravest = (Asks.REFUSALS, Asks.TICKS, *_UNTIL_SET, Asks.NOTHING_KNOWN, Asks.BEST_FIRST)
    return next(((asks, found[asks]) for asks in gravest if asks in found), (Asks.BEST_FIRST, ""))


def _require_direction(
    raw: RawTable, asks: Asks, scale: Scale, answers: list[Answer], where: Where
) -> None:
    if asks is Asks.TICKS:
        problem = "the question seems to have ticked boxes, which have no order"
        raise raw.log.refusal(problem, _ASK_AGAIN, **where)
    # In either direction, a few places to avoid would become choices. A whole order can be turned.
    everywhere = len(raw.context.locations.names)
    if asks is Asks.REFUSALS and any(0 < len(answer.picks) < everywhere for answer in answers):
        problem = "the question seems to ask for refusals, which must not become choices"
        raise raw.log.refusal(problem, _ASK_AGAIN, **where)
    if raw.context.settings.preferences.order:
        return
    if asks in _UNTIL_SET:
        raise raw.log.refusal(_UNTIL_SET[asks], _SET_ORDER, **where)
    if scale is Scale.POINTS:
        first = next(answer for answer in answers if answer.picks)
        cells = ", ".join(f"{pick.location} {pick.written}" for pick in first.picks)
        problem = "the numbers look like points or ratings, and not like ranks from 1"
        raise raw.log.refusal(problem, _SET_ORDER, row=first.place.row, value=cells)


def _doubt(
    raw: RawTable,
    question: Question,
    asks: Asks,
    scale: Scale,
    answers: list[Answer],
    *,
    is_worded: bool,
) -> tuple[str, str] | None:
    """Return the problem and the fix of a warning, if the answers may not be what they seem."""
    is_set = raw.context.settings.preferences.order is not None
    is_unsure = asks is not Asks.BEST_FIRST
    if question.layout is Layout.LIST or (question.layout is Layout.WIDE and is_unsure):
        agreements = _agreements(answers)
        problem = "every list is in the same order, so these may be ticked boxes"
        if agreements >= _AGREEMENTS_TO_STOP and is_worded and is_unsure and not is_set:
            raise raw.log.refusal(problem, _ASK_AGAIN, **_example(raw, question, answers))
        if agreements >= _AGREEMENTS_TO_WARN:
            fix = "Ticked boxes have no order, so check that the question asked for a ranking."
            return f"{problem}; one is read as, best first", fix
    if is_set or not any(answer.picks for answer in answers):
        return None
    if scale is Scale.RANKS_FROM_ZERO and question.layout is Layout.MATRIX:
        fix = f"If 0 means not chosen, clear those cells. {_CONFIRM}"
        return "0 is taken for the first choice, so an answer is read as, best first", fix
    if not is_unsure:
        return None
    other = "ticked boxes, refusals" if question.layout is Layout.LIST else "refusals, points"
    problem = f"the answers could be {other} or in reverse, but are read as rankings, best first"
    return problem, _CONFIRM


def _agreements(answers: list[Answer]) -> int:
    """Count how often different lists put a pair in one order, or 0 if any two disagree."""
    lists = {answer.locations[:_COMPARED] for answer in answers}
    pairs = Counter(pair for own in lists for pair in combinations(own, 2))
    disagree = any((second, first) in pairs for first, second in pairs)
    return 0 if disagree else pairs.total() - len(pairs)


def _example(raw: RawTable, question: Question, answers: list[Answer]) -> Where:
    """Show the longest answer as it is read."""
    longest = max(answers, key=lambda answer: len(answer.picks), default=None)
    if longest is None or not longest.picks:
        return {}
    column = raw.title(next(iter(question.columns.values())))
    return {"row": longest.place.row, "column": column, "value": " > ".join(longest.locations)}


def _is_bare(wording: str) -> bool:
    """Say whether a header is only a number or a name for choices, such as `Choice 2`."""
    key = header_key(wording)
    return not key or key.isdigit() or choice_header(re.sub(r"0$", "1", key)) is not None


def _has_words(text: str) -> bool:
    return any(map(str.isalpha, text))


def _names_first_choice(question: Question, answers: list[Answer]) -> bool:
    """Say whether a header such as `choice_1`, or a cell such as `1st choice`, leaves no doubt."""
    firsts = {pick.written for answer in answers for pick in answer.picks if pick.rank == 1}
    if question.layout is Layout.WIDE:
        firsts = set(question.wordings[:1])
    return any(
        _OUR_NAME.search(first) or (_is_bare(first) and "choice" in first.lower())
        for first in firsts
    )
