"""One answer for each case, from all its submissions in all the files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

import pandas as pd

from refmatch.intake.choices.answer import Answer, Stamp
from refmatch.intake.dates import SET_ORDER, moment
from refmatch.intake.findings import Finding
from refmatch.intake.table import Place, Table


def preferences_from(file: str, answers: Iterable[Answer]) -> tuple[Table, list[Finding]]:
    """A table with a column for each rank, whose cells point back to their files."""
    by_case = defaultdict(list)
    for answer in answers:
        by_case[answer.case or answer.place].append(answer)
    kept = list(map(_standing, by_case.values()))
    width = max((len(answer.picks) for answer in kept), default=0)
    names = ["case_id", *(f"choice_{rank + 1}" for rank in range(width or 1))]
    rows = [[answer.case, *answer.locations, *[None] * len(names)][: len(names)] for answer in kept]
    cells = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), names, dtype=object)
    origins: dict[int, dict[str, Place]] = {
        row: dict(zip(names, [answer.place, *(pick.place for pick in answer.picks)], strict=False))
        for row, answer in enumerate(kept, 1)
    }
    findings = [finding for answer in kept for finding in answer.findings]
    return Table("preferences", file, 0, cells, origins=origins), findings


def _standing(answers: list[Answer]) -> Answer:
    """A row with neither choice nor time is one that nobody filled in."""
    answers = [one for one in answers if one.picks or one.stamp or one.findings] or answers[:1]
    if len(answers) == 1:
        return answers[0]
    winner = _winner(answers)
    if winner is None:
        answers[0].findings += _undecided(answers)
        return answers[0]
    for other in answers:
        if other is not winner:
            same = _content(other) == _content(winner)
            problem = "a copy of an answer is skipped" if same else "a later answer replaces this"
            winner.report(other.place, problem, "", "note", other.case)
    return winner


def _content(answer: Answer) -> object:
    return answer.locations, any(finding.severity == "error" for finding in answer.findings)


def _winner(answers: list[Answer]) -> Answer | None:
    """One that is surely later than every answer that differs from it."""
    best = answers[0]
    for answer in answers:
        if _is_later(answer.stamp, best.stamp) or (answer.stamp and not best.stamp):
            best = answer
    same = [answer for answer in answers if _content(answer) == _content(best)]
    others = (answer for answer in answers if _content(answer) != _content(best))
    beaten = (any(_is_later(one.stamp, other.stamp) for one in [best, *same]) for other in others)
    return best if all(beaten) else None


def _is_later(one: Stamp | None, other: Stamp | None) -> bool:
    return bool(one and other and all(_verdicts(one, other)))


def _verdicts(one: Stamp, other: Stamp) -> Iterator[bool]:
    """Whether `one` is the later, under each order of day and month that the files allow."""
    for first, second in product(one.orders, other.orders):
        if first == second or one.place.file != other.place.file:
            ours, theirs = moment(one.text, first), moment(other.text, second)
            yield bool(ours and theirs and ours.is_after(theirs))


def _undecided(answers: list[Answer]) -> Iterator[Finding]:
    stamps = [answer.stamp for answer in answers if answer.stamp]
    unreadable = [one for one in stamps if not all(moment(one.text, way) for way in one.orders)]
    twofold = [one for one in stamps if len({moment(one.text, way) for way in one.orders}) > 1]
    if len(stamps) < len(answers):
        problem = "the case has different answers, and no submission time says which is the latest"
        fix = "Keep one answer, or give each its time in a column submitted_at."
        blamed = [(answer.place, answer.case) for answer in answers]
    elif unreadable:
        problem, fix = "the submission time is not a date", "Write it like 2026-07-31 14:05."
        blamed = [(stamp.place, stamp.text) for stamp in unreadable]
    elif twofold:
        problem = "the date has two readings, and the case's latest answer depends on which"
        fix = SET_ORDER
        blamed = [(stamp.place, stamp.text) for stamp in twofold]
    else:
        problem = "the case has different answers, and their times do not show which is the latest"
        fix = "Keep one answer, or give each its time of day, all in one time zone."
        blamed = [(answer.place, answer.case) for answer in answers]
    for (file, row, column), value in blamed:
        yield Finding(file, problem, fix, "error", row, column, value)
